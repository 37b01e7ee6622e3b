"""How far a joint's lower sensor must be turned about the vertical to share the upper one's heading.

Every function takes tracks in segment axes and gives radians, NaN where the heading is unknown.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded, solveh_banded

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.session import Bools, Floats, Track

Turns = NDArray[np.complex128]

# As in limbfw.body.joints.
_SWINGING_GAIN = 164 / 2**15  # 2 s
_RESTING_GAIN = 32 / 2**15  # 10 s
_SWINGING_DPS = 30.0
_SWINGING_FRAMES = 100
_LONG_ABSENCE_FRAMES = 200
_LEVEL_ENOUGH = 0.5
_SHORTEST_MEAN = 0.25

_SMOOTHING_S = 5.0
_LEAST_SWING_DPS = 10.0
_SHARED_SWING = 0.9
_YOUNG_GAINS = np.array([*accumulate(range(2100), lambda gain, _: gain - gain * gain / 2, initial=1.0)])


def _from_above(quat: Floats, vector: Floats) -> Turns:
    in_earth = quaternions.rotate(quat, vector)
    return np.nan_to_num(in_earth[:, 0] + 1j * in_earth[:, 1])


def _left_axes_turn(upper: Track, lower: Track) -> tuple[Turns, Bools]:
    """The turn between the left axes in each frame, and whether they are level enough for it to mean anything."""
    left = np.array([0.0, 1.0, 0.0])
    turn = _from_above(upper.quat, left) * _from_above(lower.quat, left).conj()
    return turn, np.abs(turn) > _LEVEL_ENOUGH


def _frames_since(marks: Bools) -> NDArray[np.int_]:
    frames = np.arange(len(marks))
    return frames - np.maximum.accumulate(np.where(marks, frames, -(2**30)))


def _stretches(upper: Track, lower: Track) -> list[slice]:
    """The spans between the frames at which either sensor may have come back with a new heading."""
    present = upper.present & lower.present
    absent_before = np.concatenate([[0], _frames_since(present)[:-1]])
    restarted = (absent_before > 0) & (upper.settling | lower.settling)
    starts = np.flatnonzero(present & (restarted | (absent_before >= _LONG_ABSENCE_FRAMES))).tolist()
    return [slice(start, stop) for start, stop in zip([0, *starts], [*starts, len(present)], strict=True)]


def _direction(mean: Turns) -> Floats:
    return np.where(np.abs(mean) > _SHORTEST_MEAN, np.angle(mean), np.nan)


def tracked(upper: Track, lower: Track) -> Floats:
    """The hub's estimate: a low-pass that is quick while the joint swings, slow at rest, and held in side-lying."""
    turn, level = _left_axes_turn(upper, lower)
    fastest_dps = np.fmax(np.abs(upper.gyr[:, 1]), np.abs(lower.gyr[:, 1]))
    swinging = _frames_since(fastest_dps > _SWINGING_DPS) < _SWINGING_FRAMES
    gain = np.where(swinging, _SWINGING_GAIN, _RESTING_GAIN) * level
    keep = np.empty(len(turn))
    for stretch in _stretches(upper, lower):
        young = stretch.start + np.flatnonzero(level[stretch])[: len(_YOUNG_GAINS)]
        gain[young] = np.maximum(gain[young], _YOUNG_GAINS[: len(young)])
        keep[stretch] = 1 - gain[stretch]
        keep[stretch][:1] = 0
    # mean[n] = keep[n] mean[n - 1] + gain[n] turn[n], solved for all frames at once.
    return _direction(solve_banded((1, 0), np.stack([np.ones(len(turn)), np.roll(-keep, -1)]), gain * turn))


def smoothed(upper: Track, lower: Track) -> Floats:
    """A zero-phase low-pass, which a steady drift does not leave behind. It bridges side-lying from both ends."""
    turn, level = _left_axes_turn(upper, lower)
    level &= ~(upper.settling | lower.settling)
    stiffness = (_SMOOTHING_S * FRAME_RATE_HZ) ** 2
    heading = np.full(len(turn), np.nan)
    for stretch in _stretches(upper, lower):
        used = level[stretch]
        if np.count_nonzero(used) < 2:
            continue
        # Least squares of the misfit plus stiffness times the change from frame to frame.
        angle = np.zeros(len(used))
        angle[used] = np.unwrap(np.angle(turn[stretch][used]))
        bands = np.stack([used + 2 * stiffness, np.full(len(used), -stiffness)])
        bands[0, [0, -1]] -= stiffness
        heading[stretch] = solveh_banded(bands, angle, lower=True)
    return heading


def from_swing(upper: Track, lower: Track, swing: slice) -> float:
    """Favre's heading: while a straight leg swings sideways, its segments share one angular velocity.

    NaN unless both segments did turn, and alike.
    """
    above, below = (_from_above(track.quat[swing], track.gyr[swing]) for track in (upper, lower))
    turn = above * below.conj()
    seen = np.abs(turn) > 0
    if not seen.any():
        return np.nan
    weight = np.sqrt(np.abs(turn[seen]))
    mean = np.mean(turn[seen] / weight)
    faster = np.maximum(np.abs(above), np.abs(below))[seen].mean()
    return float(np.angle(mean)) if faster > _LEAST_SWING_DPS and abs(mean) > _SHARED_SWING * faster else np.nan


def from_swings(upper: Track, lower: Track, swings: Sequence[slice]) -> Floats:
    """Headings from sideways swings: constant around one, linear between several, and lost when a sensor restarts."""
    heading = np.full(len(upper.quat), np.nan)
    for stretch in _stretches(upper, lower):
        inside = [slice(max(swing.start, stretch.start), min(swing.stop, stretch.stop)) for swing in swings]
        found = sorted(((swing.start + swing.stop) / 2, from_swing(upper, lower, swing)) for swing in inside)
        found = [(middle, angle) for middle, angle in found if np.isfinite(angle)]
        if found:
            middles, angles = np.transpose(found)
            heading[stretch] = np.interp(np.arange(stretch.start, stretch.stop), middles, np.unwrap(angles))
    return heading
