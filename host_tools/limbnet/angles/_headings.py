"""How far a joint's lower sensor must be turned about the vertical to share the upper one's heading.

Every function takes tracks in segment axes and gives radians, NaN where the heading is unknown. The heading changes
only on evidence, and is otherwise held; limbfw.body.headings does the same on the hub.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_banded, solveh_banded

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles._evidence import HINGE, REVIEW_FRAMES, Evidence, frames_since, resting_drift
from limbnet.session import Bools, Floats, Track

Turns = NDArray[np.complex128]

# As in limbfw.body.
_SWINGING_GAIN = 164 / 2**15  # 2 s
_RESTING_GAIN = 32 / 2**15  # 10 s
_LAST_RESORT_GAIN = 8 / 2**15  # 40 s
_SWINGING_DPS = 30.0
_SWINGING_FRAMES = 100
_LONG_ABSENCE_FRAMES = 200
_LEVEL_ENOUGH = 0.5
_SHORTEST_MEAN = 0.25
_DRIFT_A_REVIEW_DEG = 0.012
_KEPT_IN_WALKING = 24 / 25
_CERTAIN_DEG = 3.0
_UNCERTAIN_DEG = 5.0
_MOST_DOUBT_DEG = 20.0

_SMOOTHING_S = 5.0
_STAND_WEIGHT = 10.0
_LAST_RESORT_WEIGHT = (_SMOOTHING_S * FRAME_RATE_HZ * _LAST_RESORT_GAIN) ** 2
_RESTING_STIFFNESS = 30.0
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


def _stretches(upper: Track, lower: Track, rezeros: Sequence[int] = ()) -> list[slice]:
    """The spans between new zeros, and the frames at which either sensor may have come back with a new heading."""
    present = upper.present & lower.present
    absent_before = np.concatenate([[0], frames_since(present)[:-1]])
    restarted = (absent_before > 0) & (upper.settling | lower.settling)
    starts = np.flatnonzero(present & (restarted | (absent_before >= _LONG_ABSENCE_FRAMES))).tolist()
    starts = sorted({*starts, *rezeros} - {0})
    return [slice(start, stop) for start, stop in zip([0, *starts], [*starts, len(present)], strict=True)]


def _direction(mean: Turns) -> Floats:
    return np.where(np.abs(mean) > _SHORTEST_MEAN, np.angle(mean), np.nan)


class _Joint:
    """What is known of a joint's heading in each frame."""

    def __init__(self, upper: Track, lower: Track, evidence: Evidence) -> None:
        turn, self.level = _left_axes_turn(upper, lower)
        (upper_drift, upper_rests), (lower_drift, lower_rests) = resting_drift(upper), resting_drift(lower)
        self.drift = upper_drift - lower_drift
        self.turn = turn * np.exp(-1j * self.drift)
        self.moving = ~(upper_rests & lower_rests)
        self.standing = np.zeros(len(turn), bool)
        for stand in evidence.stands:
            self.standing[stand] = self.level[stand]
        # Where the joint is neutral for certain, and where it is so only on average.
        self.neutral = self.level if evidence.walking is None else self.standing
        self.walking = self.level & (False if evidence.walking is None else evidence.walking)
        self.stretches = _stretches(upper, lower, evidence.rezeros)

    def doubt_deg(self, both_ways: bool) -> Floats:
        """How far the heading may have drifted since the last evidence, or since the nearest."""
        doubt = np.empty(len(self.turn))
        for stretch in self.stretches:
            marks = (self.neutral, self.walking, self.moving)
            reviews = list(zip(*(mark[stretch][::REVIEW_FRAMES].tolist() for mark in marks), strict=True))
            grown = _grown_doubt(reviews)
            if both_ways:
                grown = np.minimum(grown, _grown_doubt(reviews[::-1])[::-1])
            doubt[stretch] = np.repeat(grown, REVIEW_FRAMES)[: stretch.stop - stretch.start]
        return doubt


def _grown_doubt(reviews: list[tuple[bool, bool, bool]]) -> Floats:
    def grow(doubt: float, review: tuple[bool, bool, bool]) -> float:
        neutral, walking, moving = review
        if neutral or walking:
            return 0.0 if neutral else doubt * _KEPT_IN_WALKING
        return min(doubt + moving * _DRIFT_A_REVIEW_DEG, _MOST_DOUBT_DEG)

    return np.array([*accumulate(reviews, grow, initial=_MOST_DOUBT_DEG)][1:])


def uncertain(upper: Track, lower: Track, evidence: Evidence, both_ways: bool) -> Bools:
    """The frames in which the heading may be 5° off, and those after them until it is within 3° again."""
    doubt = _Joint(upper, lower, evidence).doubt_deg(both_ways)
    present = upper.present & lower.present & ~(upper.settling | lower.settling)
    return frames_since(present & (doubt > _UNCERTAIN_DEG)) < np.minimum(frames_since(doubt < _CERTAIN_DEG), 2**29)


def tracked(upper: Track, lower: Track, evidence: Evidence = HINGE) -> Floats:
    """The hub's estimate: a low-pass, quick while a hinge swings or a hip walks, and slow for a hinge at rest."""
    joint = _Joint(upper, lower, evidence)
    if evidence.walking is None:
        fastest_dps = np.fmax(np.abs(upper.gyr[:, 1]), np.abs(lower.gyr[:, 1]))
        gain = np.where(frames_since(fastest_dps > _SWINGING_DPS) < _SWINGING_FRAMES, _SWINGING_GAIN, _RESTING_GAIN)
    else:
        lost = joint.moving & (joint.doubt_deg(both_ways=False) == _MOST_DOUBT_DEG)
        gain = np.where(joint.neutral | joint.walking, _SWINGING_GAIN, lost * _LAST_RESORT_GAIN)
    gain = gain * joint.level
    keep = np.empty(len(gain))
    for stretch in joint.stretches:
        # With no evidence at all, the joint is taken to be neutral at first.
        gain[stretch.start + np.flatnonzero(joint.level[stretch])[:1]] = 1
        young = stretch.start + np.flatnonzero(gain[stretch])[: len(_YOUNG_GAINS)]
        gain[young] = np.maximum(gain[young], _YOUNG_GAINS[: len(young)])
        keep[stretch] = 1 - gain[stretch]
        keep[stretch][:1] = 0
    # mean[n] = keep[n] mean[n - 1] + gain[n] turn[n], solved for all frames at once.
    mean = solve_banded((1, 0), np.stack([np.ones(len(gain)), np.roll(-keep, -1)]), gain * joint.turn)
    return _direction(mean) + joint.drift


def smoothed(upper: Track, lower: Track, evidence: Evidence = HINGE) -> Floats:
    """A zero-phase low-pass, which a steady drift does not leave behind. It bridges each hold from both ends."""
    joint = _Joint(upper, lower, evidence)
    weight = (joint.neutral | joint.walking).astype(float)
    if evidence.walking is not None:
        weight[joint.standing] = _STAND_WEIGHT
        weight += _LAST_RESORT_WEIGHT * (joint.level & joint.moving & (joint.doubt_deg(True) == _MOST_DOUBT_DEG))
    usable = joint.level & ~(upper.settling | lower.settling)
    weight *= usable
    # What a resting sensor drifted is already known, so the rest of the drift belongs to the movement.
    stiffness = (_SMOOTHING_S * FRAME_RATE_HZ) ** 2 * np.where(joint.moving | (weight > 0), 1, _RESTING_STIFFNESS)
    heading = np.full(len(weight), np.nan)
    for stretch in joint.stretches:
        if np.count_nonzero(usable[stretch]) < 2:
            continue
        if not weight[stretch].any():
            weight[stretch.start + np.flatnonzero(usable[stretch])[:FRAME_RATE_HZ]] = 1
        # Least squares of the misfit plus stiffness times the change from frame to frame.
        used = weight[stretch] > 0
        angle = np.zeros(len(used))
        angle[used] = np.unwrap(np.angle(joint.turn[stretch][used]))
        to_next = np.append(stiffness[stretch][:-1], 0)
        bands = np.stack([weight[stretch] + to_next + np.roll(to_next, 1), -to_next])
        heading[stretch] = solveh_banded(bands, weight[stretch] * angle, lower=True)
    return heading + joint.drift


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
