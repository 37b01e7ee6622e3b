"""A long session in overlapping pieces, so that the memory that gait analysis takes does not grow with its length."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from limbnet.angles._alignment import axes_of
from limbnet.gait._strapdown import FRAME_S, bias_dps, frames, still_seconds
from limbnet.logs import piece
from limbnet.session import Session

PIECE_S = 600.0
_OVERLAP_S = 40.0  # the strides around a stride decide what it is, and the slowest take several seconds
_SLACK_S = 0.5  # two pieces time the same event within this


@dataclass(frozen=True)
class Piece:
    session: Session  # its time starts at 0
    start_s: float  # in the whole session, like the span below
    own_s: tuple[float, float]  # the rest is overlap

    def holds(self, time_s: float) -> bool:
        return self.own_s[0] - _SLACK_S <= time_s < self.own_s[1]


class Cutter:
    """Cuts pieces that keep what only the whole session shows: each sensor's axes, and its gyro's bias."""

    def __init__(self, session: Session) -> None:
        self._frames = len(session.time_s)
        tracks = {name: track for name, track in session.tracks.items() if track.present.any()}
        alignment = {name: axes_of(session, name) for name in tracks}
        self._session = replace(session, tracks=tracks, angles={}, analog={}, alignment=alignment)
        self._still = {name: np.empty((0, 4)) for name in tracks}
        for first in range(0, self._frames, frames(PIECE_S)):
            for name, track in tracks.items():
                still = still_seconds(track.gyr[first : first + frames(PIECE_S)])
                still[:, 0] += first
                self._still[name] = np.concatenate([self._still[name], still])

    def pieces(self, span_s: tuple[float, float] | None = None, overlap_s: float = _OVERLAP_S) -> Iterator[Piece]:
        """Pieces that cover `span_s`, or else the whole session."""
        start_s, end_s = span_s or (0.0, np.inf)
        start, end = frames(max(start_s, 0.0)), frames(min(end_s, self._frames * FRAME_S))
        for first in range(start, end, frames(PIECE_S)):
            last = min(first + frames(PIECE_S), end)
            rows = range(max(first - frames(overlap_s), 0), min(last + frames(overlap_s), self._frames))
            yield Piece(self._cut(rows), rows.start * FRAME_S, (first * FRAME_S, last * FRAME_S))

    def _cut(self, rows: range) -> Session:
        cut, at = piece(self._session, rows.start, rows.stop), np.arange(rows.start, rows.stop)
        unbiased = {name: replace(t, gyr=t.gyr - bias_dps(self._still[name], at)) for name, t in cut.tracks.items()}
        return replace(cut, tracks=unbiased)
