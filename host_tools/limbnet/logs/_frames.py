"""What the bytes of a log's frames mean."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbfw import model
from limbfw.storage import layout
from limbnet.logs._stored import Bytes, StoredArray, StoredRows
from limbnet.session import GRAVITY, Bools, Floats, Track

# A frame's first bytes. One that was never read has phase 0, and no segment present.
PRESENT, CLIPPED, SETTLING, PHASE = range(4)
_ANGLES_AT = 4


def frame_heads(rows: Bytes) -> Bytes:
    return rows[:, :_ANGLES_AT].copy()


def _words(rows: Bytes, start: int, count: int) -> NDArray[np.int16]:
    return rows.view("<i2")[:, start // 2 : start // 2 + count]


def _flag(rows: Bytes, mask: int, segment: str) -> Bools:
    return rows[:, mask] & 1 << model.SEGMENTS.index(segment) != 0


def _angle(index: int, rows: Bytes) -> Floats:
    counts = _words(rows, _ANGLES_AT, len(model.ANGLES))[:, index]
    known = (rows[:, PHASE] != model.IDLE) & (counts != model.ANGLE_MISSING)
    return np.where(known, counts / model.ANGLE_PER_DEG, np.nan)


def stored_angles(rows: StoredRows) -> dict[str, Any]:
    return {name: StoredArray(rows, partial(_angle, index)) for index, name in enumerate(model.ANGLES)}


class _Record:
    """Decodes the record that is at `place` among a frame's."""

    def __init__(self, segment: str, place: int) -> None:
        self._segment = segment
        self._start = layout.FRAME_HEAD_BYTES + place * layout.RECORD_BYTES

    def _counts(self, rows: Bytes) -> NDArray[np.int16]:
        return _words(rows, self._start, model.RECORD_WORDS)

    def _known(self, rows: Bytes) -> Floats:
        return np.where(_flag(rows, PRESENT, self._segment), 1.0, np.nan)[:, None]

    def quat(self, rows: Bytes) -> Floats:
        quat: Floats = self._known(rows) * self._counts(rows)[:, :4]
        quat /= np.maximum(np.sqrt(np.einsum("ij,ij->i", quat, quat)), 1)[:, None]
        return quat

    def acc(self, rows: Bytes) -> Floats:
        return self._counts(rows)[:, 4:7] * (self._known(rows) * (GRAVITY / model.ACC_PER_G))

    def gyr(self, rows: Bytes) -> Floats:
        return self._counts(rows)[:, 7:] * (self._known(rows) / model.GYR_PER_DPS)


class _StoredTrack(Track):
    """Its values stay in the file. Its flags are whole arrays, unpacked whenever they are asked for."""

    def __init__(self, rows: StoredRows, heads: Bytes, segment: str, place: int) -> None:
        record = _Record(segment, place)
        arrays: list[Any] = [StoredArray(rows, decode) for decode in (record.quat, record.acc, record.gyr)]
        self.quat, self.acc, self.gyr = arrays
        self._rows, self._heads, self._segment, self._place = rows, heads, segment, place

    @property
    def present(self) -> Bools:
        return _flag(self._heads, PRESENT, self._segment)

    @property
    def clipped(self) -> Bools:  # type: ignore[override]
        return _flag(self._heads, CLIPPED, self._segment)

    @property
    def settling(self) -> Bools:  # type: ignore[override]
        return _flag(self._heads, SETTLING, self._segment)


def stored_tracks(rows: StoredRows, heads: Bytes, segments: list[str]) -> dict[str, Track]:
    return {segment: _StoredTrack(rows, heads, segment, place) for place, segment in enumerate(segments)}


def track_without(track: Track, missing: Bools) -> Track:
    """Any track, with these frames missing too."""
    if isinstance(track, _StoredTrack):
        heads = track._heads.copy()
        heads[missing, PRESENT] = 0
        return _StoredTrack(track._rows.beginning_with(heads[:, PRESENT]), heads, track._segment, track._place)
    quat, acc, gyr = (np.where(missing[:, None], np.nan, values) for values in (track.quat, track.acc, track.gyr))
    return Track(quat, acc, gyr, track.clipped, track.settling)


def loaded_track(track: Track, frames: slice) -> Track:
    """These frames of any track, in memory."""
    if isinstance(track, _StoredTrack):
        clipped, settling = (_flag(track._heads[frames], mask, track._segment) for mask in (CLIPPED, SETTLING))
    else:
        clipped, settling = track.clipped[frames], track.settling[frames]
    return Track(track.quat[frames], track.acc[frames], track.gyr[frames], clipped, settling)
