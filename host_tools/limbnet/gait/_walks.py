"""Which of a leg's swings make a walk. The wearer's own rhythm decides, so one odd step does not end it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from limbnet.gait._events import Swing
from limbnet.gait._strapdown import FORWARD, UP, Motion, frames, runs
from limbnet.session import Bools, Floats

TURNING_DEG = 20.0

_PAUSE_STANCES = 2.5  # a stance this many times longer than those around it is a pause
_STANCE_S = (0.08, 15.0)
_SLOW_STANCE_S = 3.0  # steps this far apart may be someone shifting about, unless they keep on
_SLOW_WALK_STEPS = 4
_CLEAR_SWING_S = 0.15  # a briefer move has no contact that can be timed
_ODD_STEPS = 3  # this many in a row end a walk
_WALKING_SHARE = 2 / 3
_SHORTEST_WALK_M = 0.25
_TURN_ON_THE_SPOT_STEPS = 5

_AIRBORNE_G = 0.7
_JUMP_HEIGHT_M = 0.05
_TOGETHER_SHARE = 0.8  # of the time that either foot is in the air
_LONGEST_JUMP_S = 0.9
_HEEL_FIRST_DEG = 8.0
_STILL_LEG_DPS = 15.0
_STILL_LEG_M_S2 = 1.5
_SEATED_THIGH_DEG = 30.0  # in every stride the thigh comes nearer to the vertical; on a chair or a saddle, never
_LUNGING_THIGH_DEG = 45.0  # at toe-off
_THIGH_SWING_DEG = 4.0


@dataclass(frozen=True)
class Leg:
    source: str
    motion: Motion
    swings: list[Swing]
    thigh_up: Floats | None  # the vertical in the thigh's axes; NaN where unknown
    borne_g: Floats | None  # what the thigh, or else the shank, feels of the ground's push: 0 in free fall


def walks_of(leg: Leg, other: Leg | None) -> list[list[Swing]]:
    """The leg's swings, in runs that follow each other without a pause."""
    others = np.array([(swing.toe_off_s, swing.contact_s) for swing in other.swings] if other else []).reshape(-1, 2)
    walking = np.array([swing.walking and _thigh_walks(leg, swing) for swing in leg.swings], bool)
    jumps = [_jump(leg, swing, others) for swing in leg.swings]
    stances_s = [
        np.inf if any(jumped) else _stance_s(leg, other, *pair)
        for pair, jumped in zip(pairwise(leg.swings), pairwise(jumps), strict=True)
    ]
    # The walk goes on while the other leg steps, or this foot swivels round a turn instead of stepping.
    passed = np.diff(np.searchsorted(others.mean(axis=1), [swing.mid_swing_s for swing in leg.swings]))
    swivelled = [abs(swing.swivel_deg) > TURNING_DEG for swing in leg.swings[1:]]
    waits_s = (np.array(stances_s) / np.clip(passed, np.add(swivelled, 1), _ODD_STEPS)).tolist()
    joined = np.array([np.isfinite(s) and not _pause(waits_s, index) for index, s in enumerate(waits_s)], bool)
    return [
        _lead_in(leg.swings[first : part.start]) + leg.swings[part]
        for first, last in runs(joined)
        for part in _between_odd_steps(walking, first, last + 1)
        if walking[part].mean() > _WALKING_SHARE and _goes_somewhere(leg.swings[part])
    ]


def _stance_s(leg: Leg, other: Leg | None, before: Swing, after: Swing) -> float:
    """The time on the ground between two swings; infinite if they cannot be steps of one walk."""
    stance_s, both = after.toe_off_s - before.contact_s, slice(before.span.start, after.span.stop)
    alone = other is not None and _stays_still(other.motion, both)
    broken = alone or after.interrupted or leg.motion.lost[both].any()
    return stance_s if _STANCE_S[0] < stance_s < _STANCE_S[1] and not broken else np.inf


def _pause(stances_s: list[float], index: int) -> bool:
    near_s = [s for s in (*stances_s[max(0, index - 3) : index], *stances_s[index + 1 : index + 4]) if s < np.inf]
    return bool(near_s) and stances_s[index] > _PAUSE_STANCES * median(near_s)


def _between_odd_steps(walking: Bools, start: int, stop: int) -> Iterator[slice]:
    """The parts of a run of swings that begin and end with a walking step, and hold no long run of others."""
    steps = start + np.flatnonzero(walking[start:stop])
    for part in np.split(steps, np.flatnonzero(np.diff(steps) > _ODD_STEPS) + 1):
        if len(part) > 1:
            yield slice(part[0], part[-1] + 1)


def _lead_in(before: list[Swing]) -> list[Swing]:
    """An odd step that leads into a walk makes no stride itself, but its contact begins the first."""
    return [swing for swing in before[-1:] if swing.contact_s - swing.toe_off_s > _CLEAR_SWING_S]


def _goes_somewhere(swings: list[Swing]) -> bool:
    """Someone who stands about may shift a foot now and then, or turn on the spot in a few steps."""
    if sum(swing.length_m for swing in swings) < _SHORTEST_WALK_M:
        return False
    straight = sum(swing.walking and abs(swing.turn_deg) <= TURNING_DEG for swing in swings)
    if median(after.toe_off_s - before.contact_s for before, after in pairwise(swings)) > _SLOW_STANCE_S:
        return straight >= max(_SLOW_WALK_STEPS, len(swings) / 2)
    return straight > 1 or len(swings) > _TURN_ON_THE_SPOT_STEPS


def _jump(leg: Leg, swing: Swing, others: Floats) -> bool:
    """Whether the body fell during this swing, or the other leg, with rows (toe-off, contact), was in the air too."""
    in_the_air = slice(frames(swing.toe_off_s), frames(swing.contact_s) + 1)
    if leg.borne_g is not None and leg.borne_g[in_the_air].mean() < _AIRBORNE_G:
        return True
    index = int(np.searchsorted(others[:, 1], swing.mid_swing_s))
    if index == len(others):
        return False
    shared_s = min(swing.contact_s, others[index, 1]) - max(swing.toe_off_s, others[index, 0])
    either_s = max(swing.contact_s, others[index, 1]) - min(swing.toe_off_s, others[index, 0])
    if not 0.5 * either_s < shared_s < _LONGEST_JUMP_S:
        return False
    # Feet that stay low seem to swing together if their sensors' clocks disagree, as in imported data.
    low = swing.clearance_m < _JUMP_HEIGHT_M
    return not (low and (swing.contact_angle_deg > _HEEL_FIRST_DEG or shared_s < _TOGETHER_SHARE * either_s))


def _thigh_walks(leg: Leg, swing: Swing) -> bool:
    """False if the thigh shows that the wearer sits, lies or lunges, or that only the knee moves."""
    if leg.thigh_up is None or np.isnan(up := leg.thigh_up[swing.span]).any():
        return True
    upright = up[:, UP].max() > np.cos(np.radians(_SEATED_THIGH_DEG))
    trailing = leg.thigh_up[frames(swing.toe_off_s), FORWARD] < np.sin(np.radians(_LUNGING_THIGH_DEG))
    return bool(upright and trailing and np.ptp(up[:, FORWARD]) > np.radians(_THIGH_SWING_DEG))


def _stays_still(motion: Motion, span: slice) -> bool:
    """A leg that does not step while the other does is not walking. One that has lost its sensor may be."""
    if motion.doubtful[span].any() or np.abs(motion.gyr[span]).max() > _STILL_LEG_DPS:
        return False
    return bool(np.ptp(motion.acc[span], axis=0).max() < _STILL_LEG_M_S2)
