"""What makes a stride unfit for an average. Each mark is judged against the other strides of the same walk."""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from limbnet.gait._events import Swing
from limbnet.gait._strapdown import Motion, frames
from limbnet.gait._walks import TURNING_DEG
from limbnet.session import Bools, Floats

CLIMBING_M = 0.12  # two thirds of a stair
_STAIR_GRADIENT = 0.28  # half of an ordinary stair's
# A foot meets a stair flat or toes first. The brisk strides that drift most land on the heel.
_FLAT_LANDING_DEG = 8.0
_FLAT_LANDING_GRADIENT = 0.17
_TWO_TREADS_M = 0.85  # at most. A longer stride on stairs skips treads, and is far steeper than any drift
_LEAPING_GRADIENT = 0.4
_LEVEL_M = 0.08  # the drift that leaves no trace in a stride's doubt, such as a lag between accelerometer and gyro
_TREAD_M = 0.32
_STEP_TO_STRIDE_S = 1.6  # a slower climber may bring both feet onto each tread

RUNNING_STANCE_SHARE = 0.45
_RUNNING_STRIDE_S = 1.0  # a run bounces, and cannot be done more slowly than this
_RUNNING_M_S = 1.0

_HESITATION = 1.6  # of the strides around it, in time
_UP_TO_SPEED_SHARE = 0.85  # of the walk's usual speed
_SPEEDING_UP_STRIDES = 2


def marks_of(swings: list[Swing], measured: list[bool], motion: Motion) -> dict[str, Bools]:
    """For each mark, a value per stride of a walk. `measured` says which swings have a length, rise and turn."""
    rows = [(s.toe_off_s, s.contact_s, s.length_m, s.rise_m, s.swivel_deg + s.turn_deg, s.doubt_m) for s in swings]
    toe_off_s, contact_s, *travel = np.array(rows).T
    length_m, rise_m, turn_deg, doubt_m = np.where(measured, travel, np.nan)
    duration_s, stance_s = np.diff(contact_s), toe_off_s[1:] - contact_s[:-1]
    speed_m_s = length_m[1:] / duration_s

    cut_short = _cut_short(swings, motion, duration_s)
    filled_in = [motion.doubtful[frames(before.toe_off_s) : s.span.stop].any() for before, s in pairwise(swings)]
    gap = cut_short.any(axis=0) | np.array(filled_in) | ~np.array(measured[1:])
    turning = _turning(turn_deg[1:])
    odd = np.array([not swing.walking for swing in swings[1:]])
    irregular = ~turning & ~gap & (odd | (duration_s > _HESITATION * _among_neighbours(duration_s, 7)))
    slow = ~turning & ~irregular & (speed_m_s < _UP_TO_SPEED_SHARE * _usual(speed_m_s[~turning]))
    # A shank gives no length, so its rise is judged against the length that a stride on stairs would have.
    treads = 1 if np.median(duration_s) > _STEP_TO_STRIDE_S else 2
    ahead_m = np.where(np.isnan(length_m), treads * _TREAD_M, length_m)
    flat = np.array([swing.contact_angle_deg < _FLAT_LANDING_DEG for swing in swings])
    return {
        "turning": turning,
        "starting": _speeding_up(slow, turning | irregular) & ~cut_short[0],
        "stopping": _speeding_up(slow[::-1], (turning | irregular)[::-1])[::-1] & ~cut_short[1],
        "gap": gap,
        "climbing": _climbing(ahead_m, rise_m, doubt_m, flat)[1:],
        "running": _running(stance_s, duration_s, speed_m_s),
        "irregular": irregular,
    }


def _cut_short(swings: list[Swing], motion: Motion, duration_s: Floats) -> Bools:
    """Two rows, for the first stride and the last: beside a gap, nobody knows whether the walk began or ended."""
    first, last = frames(swings[0].toe_off_s), swings[-1].span.stop
    marks = np.zeros((2, len(duration_s)), bool)
    marks[0, 0] = motion.lost[max(0, first - frames(2 * duration_s[0])) : first].any()
    marks[1, -1] = motion.lost[last : last + frames(2 * duration_s[-1])].any()
    return marks


def _turning(turn_deg: Floats) -> Bools:
    """A weak foot may land askew, and straight again next time. That is no turn."""
    with_neighbours_deg = ndimage.convolve1d(np.nan_to_num(turn_deg), np.ones(3), mode="constant")
    return (np.abs(turn_deg) > TURNING_DEG) & (np.sign(turn_deg) * with_neighbours_deg > TURNING_DEG)


def _running(stance_s: Floats, duration_s: Floats, speed_m_s: Floats) -> Bools:
    """A leg that is spared has a short stance too, but not the pace."""
    share = stance_s / duration_s
    brief = np.maximum(share, _among_neighbours(share, 3)) < RUNNING_STANCE_SHARE
    return brief & (duration_s < _RUNNING_STRIDE_S) & ~(speed_m_s < _RUNNING_M_S)


def _usual(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _among_neighbours(values: Floats, count: int) -> Floats:
    """The median of each value and those around it. Unknown values count as 0."""
    return ndimage.median_filter(np.nan_to_num(values), count, mode="mirror")


def _speeding_up(slow: Bools, breaks: Bools) -> Bools:
    """The first stride of a walk, and the slow ones that follow it or any other break in the pace."""
    marked = np.arange(len(slow)) == 0
    for _ in range(_SPEEDING_UP_STRIDES):
        marked[1:] |= slow[1:] & (marked | breaks)[:-1]
    return marked


def _climbing(length_m: Floats, rise_m: Floats, doubt_m: Floats, landed_flat: Bools) -> Bools:
    """Height drifts in proportion to the distance covered, and erratically where samples are poor. Stairs do not.

    So a flight is strides that are steep in a row, with the stride that leads onto it and off it. A kerb or a ramp
    counts where the rise is clear of all doubt.
    """
    high = np.abs(rise_m) > CLIMBING_M
    gradient = np.where(landed_flat, _FLAT_LANDING_GRADIENT, _STAIR_GRADIENT)
    gradient[length_m > _TWO_TREADS_M] = _LEAPING_GRADIENT
    steep = high & (np.abs(rise_m) > gradient * length_m)
    climbing = high & (np.abs(rise_m) > _LEVEL_M + np.maximum(doubt_m, _among_neighbours(doubt_m, 5)))
    for way in (rise_m > 0, rise_m < 0):
        flight = ndimage.binary_opening(steep & way, [True, True])
        climbing |= ndimage.binary_dilation(flight) & high & way
    return climbing
