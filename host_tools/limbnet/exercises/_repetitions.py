"""Exercise repetitions: the bends of the knee that are squats, sit-to-stands or heel slides, gathered into sets."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median_high, mode

import numpy as np
from scipy import ndimage, signal

from limbnet import quaternions
from limbnet.angles._alignment import in_segment_axes
from limbnet.angles._joints import complete_angles
from limbnet.gait import find_strides
from limbnet.gait._strapdown import (
    FORWARD,
    FRAME_S,
    UP,
    Motion,
    frames,
    velocity_between_rests,
    vertical,
)
from limbnet.gait._strides import SIDES, Stride, worn
from limbnet.session import GRAVITY, Bools, Floats, Session

SQUAT, SIT_TO_STAND, HEEL_SLIDE = "squat", "sit_to_stand", "heel_slide"

SMALLEST_BEND_DEG = 20.0
LONGEST_HOLD_S = 15.0  # a knee that stays bent for longer is at rest
LONGEST_BREAK_S = 10.0  # between the repetitions of one set
_LONGEST_GAP_S = 0.1
_STOPPED_SHARE = 0.1  # of a movement's top speed
_FIDGET_DEG = 45.0  # two bends smaller than this do not make a set
# Of the set's usual range. A seat fixes the depth; a tired squat may be shallow and still count.
_LEAST_DEPTH_SHARE = {SQUAT: 0.4, SIT_TO_STAND: 0.6, HEEL_SLIDE: 0.4}

_UPRIGHT_THIGH_DEG = 45.0
_THIGH_SHARE = 0.35  # of the knee's bend: in a swing the shank does nearly all of it
_PLANTED_SHANK_M = 0.04
_LIFT_DOUBT_M_S2 = 0.01  # times the square of the time integrated over
_LANDING_M_S2 = 3 * GRAVITY
_SLIDING_HEEL_LENGTHS = 0.4  # how far the heel may rise against the hip, in lengths of a thigh or shank
_SEATED_THIGH_DEG = 55.0
_UNBALANCED_SHANK_DEG = 12.0
_SHANK_SETTLES_DEG = 4.0
_PELVIS_SETTLES_DEG = 10.0


@dataclass(frozen=True)
class Repetition:
    """Bend, hold, straighten. A set that starts from a long sit opens with a rise alone: no flexing or hold time."""

    start_s: float
    peak_s: float
    end_s: float
    flexing_s: float
    hold_s: float
    extending_s: float
    peak_deg: dict[str, float]  # knee flexion, for each side that moved and was measured
    range_deg: dict[str, float]

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class ExerciseSet:
    exercise: str  # SQUAT, SIT_TO_STAND or HEEL_SLIDE
    repetitions: list[Repetition]

    @property
    def start_s(self) -> float:
        return self.repetitions[0].start_s

    @property
    def end_s(self) -> float:
        return self.repetitions[-1].end_s

    @property
    def sides(self) -> tuple[str, ...]:
        return tuple(side for side in SIDES if any(side in one.peak_deg for one in self.repetitions))


@dataclass(frozen=True)
class _Bend:
    """The frames at which a knee starts to bend, has bent, starts to straighten and has straightened."""

    start: int
    bent: int
    leaves: int
    end: int


@dataclass(frozen=True)
class _Leg:
    """Leans are from the standing pose, in degrees: the knee ahead of the hip, and ahead of the ankle."""

    thigh_deg: Floats
    shank_deg: Floats
    pelvis_deg: Floats | None  # tipped forward
    shank_acc: Floats  # earth axes, gravity included


_Named = tuple[str, Repetition]


def find_sets(
    session: Session, angles: dict[str, Floats] | None = None, strides: list[Stride] | None = None
) -> list[ExerciseSet]:
    """Every set of two or more repetitions, in order. Needs the thigh and shank of at least one leg.

    Pass `angles` and `strides` if they are at hand, to save computing them.
    """
    angles = complete_angles(session) if angles is None else angles
    walking = np.zeros(len(session.time_s), dtype=bool)
    for stride in find_strides(session) if strides is None else strides:
        walking[max(0, frames(stride.contact_s - stride.swing_s)) : frames(stride.next_contact_s) + 1] = True
    found = [one for side in SIDES for one in _repetitions(session, side, angles[f"{side}_knee_flexion"], walking)]
    found = _pair_knees(sorted(found, key=lambda named: named[1].start_s))

    # Heel slides are counted for each leg, also when the legs take turns.
    series: dict[tuple[str, ...], list[_Named]] = {}
    for exercise, one in found:
        series.setdefault(tuple(one.peak_deg) if exercise == HEEL_SLIDE else (), []).append((exercise, one))
    sets = [one for named in series.values() for run in _unbroken(named) for one in _by_exercise(run)]
    return sorted(sets, key=lambda one: one.start_s)


def _repetitions(session: Session, side: str, knee_deg: Floats, walking: Bools) -> list[_Named]:
    known = np.isfinite(knee_deg)
    if not (known.any() and worn(session, f"{side}_thigh") and worn(session, f"{side}_shank")):
        return []
    filled = np.interp(np.arange(len(known)), np.flatnonzero(known), knee_deg[known])
    leg = _leg(session, side)
    found = []
    for bend in _bends(ndimage.gaussian_filter1d(filled, frames(0.05))):
        resting = (bend.leaves - bend.bent) * FRAME_S > LONGEST_HOLD_S
        if resting:
            bend = replace(bend, start=bend.leaves, bent=bend.leaves)
        span = slice(bend.start, bend.end + 1)
        if walking[bend.bent] or np.count_nonzero(~known[span]) > frames(_LONGEST_GAP_S):
            continue
        exercise = _exercise(leg, bend)
        if exercise is None or (resting and (exercise == HEEL_SLIDE or leg.thigh_deg[bend.leaves] < _SEATED_THIGH_DEG)):
            continue
        repetition = Repetition(
            start_s=bend.start * FRAME_S,
            peak_s=(bend.start + int(filled[span].argmax())) * FRAME_S,
            end_s=bend.end * FRAME_S,
            flexing_s=np.nan if resting else (bend.bent - bend.start) * FRAME_S,
            hold_s=np.nan if resting else (bend.leaves - bend.bent) * FRAME_S,
            extending_s=(bend.end - bend.leaves) * FRAME_S,
            peak_deg={side: float(filled[span].max())},
            range_deg={side: float(np.ptp(filled[span]))},
        )
        found.append((SIT_TO_STAND if resting else exercise, repetition))
    return found


def _leg(session: Session, side: str) -> _Leg:
    def lean_deg(quat: Floats) -> Floats:
        up = vertical(quat)
        return np.degrees(np.arctan2(-up[:, FORWARD], up[:, UP]))

    thigh, shank = (Motion.of(in_segment_axes(session, f"{side}_{part}")) for part in ("thigh", "shank"))
    pelvis_deg = lean_deg(in_segment_axes(session, "pelvis").quat) if worn(session, "pelvis") else None
    # A supine thigh passes the vertical at 180°, so the cut in its angle is put where a prone leg is.
    thigh_deg = (100 - lean_deg(thigh.quat)) % 360 - 100
    return _Leg(thigh_deg, lean_deg(shank.quat), pelvis_deg, quaternions.rotate(shank.quat, shank.acc))


def _bends(knee_deg: Floats) -> list[_Bend]:
    # Without the slight slope, a hold that reaches exactly the same angle twice would be two peaks.
    peaks = signal.find_peaks(knee_deg + np.linspace(0, 1e-4, len(knee_deg)), prominence=SMALLEST_BEND_DEG)[0].tolist()
    edges = [0, *peaks, len(knee_deg) - 1]
    bends = []
    for before, peak, after in zip(edges, peaks, edges[2:], strict=False):
        down, up = _descent(knee_deg[before : peak + 1][::-1]), _descent(knee_deg[peak : after + 1])
        if down and up:
            bends.append(_Bend(peak - down[1], peak - down[0], peak + up[0], peak + up[1]))
    return bends


def _descent(angle_deg: Floats) -> tuple[int, int] | None:
    """Where the main fall from the first value begins and ends. None if it is too small to count."""
    fallen = angle_deg[0] - angle_deg
    far = int(np.argmax(fallen >= SMALLEST_BEND_DEG))
    if far == 0:
        return None
    # Whatever the knee does long afterwards is not part of this movement.
    fallen = fallen[: far + frames(LONGEST_BREAK_S)]
    share = fallen / fallen.max()
    late = int(np.argmax(share > 0.75))
    early = late - int(np.argmax(share[late::-1] < 0.25))
    speed = np.append(np.diff(fallen), 0.0)
    stopped = speed < _STOPPED_SHARE * speed[early:late].max()
    stopped[0] = True
    return early - int(stopped[early::-1].argmax()), late + int(stopped[late:].argmax())


def _exercise(leg: _Leg, bend: _Bend) -> str | None:
    """What the bend was. None for a step, a stair, a jump, a kick and all else."""
    phases = [(a, b) for a, b in ((bend.start, bend.bent), (bend.end, bend.leaves)) if a != b]
    straight = [frame for frame, _ in phases]
    if leg.thigh_deg[straight].min() > _UPRIGHT_THIGH_DEG:
        span = slice(bend.start, bend.end + 1)
        heel_drop = np.cos(np.radians(leg.thigh_deg[span])) + np.cos(np.radians(leg.shank_deg[span]))
        return HEEL_SLIDE if np.ptp(heel_drop) < _SLIDING_HEEL_LENGTHS else None

    for straight_frame, bent_frame in phases:
        thigh_deg = leg.thigh_deg[bent_frame] - leg.thigh_deg[straight_frame]
        knee_deg = thigh_deg + leg.shank_deg[bent_frame] - leg.shank_deg[straight_frame]
        if abs(leg.thigh_deg[straight_frame]) > _UPRIGHT_THIGH_DEG or thigh_deg < _THIGH_SHARE * abs(knee_deg):
            return None
    # The foot is planted: the shank can only sink as the knee bends, and it takes no impact.
    if any(_lifted(leg, straight_frame, bent_frame) for straight_frame, bent_frame in phases):
        return None
    around = leg.shank_acc[max(0, bend.start - frames(0.2)) : bend.end + frames(0.5)]
    if np.linalg.norm(around, axis=1).max() > _LANDING_M_S2:
        return None
    return SIT_TO_STAND if _seated(leg, bend) else SQUAT


def _lifted(leg: _Leg, straight: int, bent: int) -> bool:
    acc = leg.shank_acc[min(straight, bent) : max(straight, bent) + 1] - (0.0, 0.0, GRAVITY)
    lift_m = np.sign(bent - straight) * velocity_between_rests(acc)[:, UP].sum() * FRAME_S
    return bool(lift_m > _PLANTED_SHANK_M + _LIFT_DOUBT_M_S2 * (len(acc) * FRAME_S) ** 2)


def _seated(leg: _Leg, bend: _Bend) -> bool:
    """A squat leans furthest at its deepest, to keep its balance. On a seat, the lean is given up."""
    span, bottom = slice(bend.start, bend.end + 1), slice(bend.bent, bend.leaves + 1)

    def settles_deg(lean_deg: Floats) -> float:
        return float(lean_deg[span].max() - lean_deg[bottom].min())

    return bool(leg.thigh_deg[bottom].max() > _SEATED_THIGH_DEG) and (
        bool(leg.shank_deg[bottom].min() < _UNBALANCED_SHANK_DEG)
        or settles_deg(leg.shank_deg) > _SHANK_SETTLES_DEG
        or (leg.pelvis_deg is not None and settles_deg(leg.pelvis_deg) > _PELVIS_SETTLES_DEG)
    )


def _pair_knees(found: list[_Named]) -> list[_Named]:
    """Make one repetition of two knees that bent together. It has the times of the knee that moved further."""
    paired: list[_Named] = []
    for exercise, one in found:
        if paired and _together(paired[-1][1], one):
            both = sorted((paired.pop(), (exercise, one)), key=lambda named: _depth_deg(named[1]))
            (_, lesser), (exercise, one) = both
            peak_deg, range_deg = lesser.peak_deg | one.peak_deg, lesser.range_deg | one.range_deg
            one = replace(one, peak_deg=dict(sorted(peak_deg.items())), range_deg=dict(sorted(range_deg.items())))
        paired.append((exercise, one))
    return paired


def _together(first: Repetition, second: Repetition) -> bool:
    shared_s = min(first.end_s, second.end_s) - second.start_s
    return first.peak_deg.keys().isdisjoint(second.peak_deg) and shared_s > 0.6 * min(
        first.duration_s, second.duration_s
    )


def _unbroken(found: list[_Named]) -> list[list[_Named]]:
    """Split at each break. A rise from a long sit can only open a set, since that sit is a break."""
    groups: list[list[_Named]] = []
    for named in found:
        if not groups or named[1].start_s - groups[-1][-1][1].end_s > LONGEST_BREAK_S:
            groups.append([])
        groups[-1].append(named)
    return groups


def _by_exercise(run: list[_Named]) -> list[ExerciseSet]:
    """A repetition or two that look like another exercise go with their neighbours, unless far too shallow."""
    names = [exercise for exercise, _ in run]
    width = min(5, len(names))
    nearby = (
        names[(first := min(max(0, i - width // 2), len(names) - width)) : first + width] for i in range(len(names))
    )
    voted = zip((mode(window) for window in nearby), (one for _, one in run), strict=True)
    sets = []
    for exercise, group in groupby(voted, key=lambda named: named[0]):
        found = [one for _, one in group]
        usual_deg = median_high(_depth_deg(one) for one in found)
        kept = [one for one in found if _depth_deg(one) >= _LEAST_DEPTH_SHARE[exercise] * usual_deg]
        if len(kept) >= (2 if usual_deg > _FIDGET_DEG else 3) and not _marching(kept):
            sets.append(ExerciseSet(exercise, kept))
    return sets


def _marching(found: list[Repetition]) -> bool:
    """Whether the knees mostly take turns."""
    return sum(one.peak_deg.keys().isdisjoint(after.peak_deg) for one, after in pairwise(found)) >= len(found) / 2


def _depth_deg(repetition: Repetition) -> float:
    return max(repetition.range_deg.values())
