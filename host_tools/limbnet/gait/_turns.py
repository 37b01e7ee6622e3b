"""Turns: when the wearer changed direction, by how much, and in how many steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy import ndimage

from limbnet.gait._pieces import Cutter
from limbnet.gait._steps import steps_in
from limbnet.gait._strapdown import FRAME_S, LEFT, frames, runs, vertical
from limbnet.gait._strides import SIDES, SOURCES, Stride, worn
from limbnet.session import Bools, Floats, Session

LEAST_TURN_DEG = 60.0
_USUAL_STRIDE_S = 1.2
_LEAST_DEG_PER_STRIDE = 10.0  # less is the wander of straight walking
_EDGE_SHARE = 0.05  # of the angle, at each end: a turn fades in and out, so its last degrees cannot be timed
_LEVEL_AXIS = 0.7  # a segment whose sideways axis points up or down by more than this shows no heading
_STEPS_AROUND_S = 6.0
_HARMLESS_GAP_S = 0.1


@dataclass(frozen=True)
class Turn:
    start_s: float
    end_s: float
    angle_deg: float  # left positive
    steps: int | None  # None unless a foot or shank sensor of each leg recorded the turn

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def find_turns(session: Session, strides: Sequence[Stride] | None = None) -> list[Turn]:
    """Every change of direction by 60° or more, while walking or on the spot. `strides` give the wearer's pace."""
    cutter = Cutter(session)
    rates = [_turning_dps(piece.session) for piece in cutter.pieces(overlap_s=0.0)]
    if not rates:
        return []
    stride_s = median(stride.duration_s for stride in strides) if strides else _USUAL_STRIDE_S
    legs = [_stepping_known(session, side) for side in SIDES]
    turns = []
    for start_s, end_s, angle_deg in _turns(np.concatenate(rates), stride_s):
        around = cutter.pieces((start_s - stride_s / 4, end_s + stride_s / 4), _STEPS_AROUND_S)
        rows = slice(frames(start_s), frames(end_s))
        countable = all(present[rows].all() for present in legs)
        turns.append(Turn(start_s, end_s, angle_deg, len(steps_in(around)) if countable else None))
    return turns


def _stepping_known(session: Session, side: str) -> Bools:
    """The frames in which a step of this leg would be seen."""
    source = next((segment for part in SOURCES if worn(session, segment := f"{side}_{part}")), None)
    if source is None:
        return np.zeros(len(session.time_s), bool)
    present = session.tracks[source].present
    return present | ndimage.binary_closing(present, np.ones(frames(_HARMLESS_GAP_S), bool))


def _turning_dps(session: Session) -> Floats:
    """How fast the body turns to the left: the pelvis' rate, or else the mean of the legs' segments."""
    rates = {name: _heading_dps(session, name) for name in session.tracks}
    legs = np.array([rate for name, rate in rates.items() if name != "pelvis"]).reshape(-1, len(session.time_s))
    mean = np.nansum(legs, axis=0) / np.maximum(np.isfinite(legs).sum(axis=0), 1)
    return np.where(np.isfinite(rates["pelvis"]), rates["pelvis"], mean) if "pelvis" in rates else mean


def _heading_dps(session: Session, segment: str) -> Floats:
    """The turning of a segment's sideways axis, which stays level however the joints flex. NaN where unknown."""
    track = session.tracks[segment]
    up, sideways = vertical(track.quat), session.alignment[segment][LEFT]
    slope = up @ sideways
    known = (np.abs(slope) < _LEVEL_AXIS) & ~track.settling
    # From the gyro, whose bias is known, and not from the sensor's heading, which drifts with it.
    return (np.sum(up * track.gyr, axis=1) - slope * (track.gyr @ sideways)) / np.where(known, 1 - slope**2, np.nan)


def _turns(rate_dps: Floats, stride_s: float) -> list[tuple[float, float, float]]:
    """Start, end and angle of each turn."""
    # A mean over one stride takes out the to and fro of every stride.
    size = frames(stride_s)
    smooth = ndimage.uniform_filter1d(ndimage.uniform_filter1d(rate_dps, size, mode="constant"), max(size // 2, 1))
    turns = []
    for sign in (1, -1):
        turning = sign * smooth > _LEAST_DEG_PER_STRIDE / stride_s
        for start, stop in runs(ndimage.binary_closing(turning, np.ones(size, bool)) | turning):
            turned_deg = np.cumsum(sign * smooth[start:stop]) * FRAME_S
            if turned_deg[-1] >= LEAST_TURN_DEG:
                first, last = (np.argmax(turned_deg >= turned_deg[-1] * s) for s in (_EDGE_SHARE, 1 - _EDGE_SHARE))
                turns.append(
                    (float(start + first) * FRAME_S, float(start + last) * FRAME_S, sign * float(turned_deg[-1]))
                )
    return sorted(turns)
