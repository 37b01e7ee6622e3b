"""How the wearer walked: averages, symmetry and gait-cycle curves over the steady strides."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._joints import complete_angles
from limbnet.gait._methods import find_strides
from limbnet.gait._strides import OTHER_SIDE, SIDES, Stride
from limbnet.gait._table import swing_knee_flexion_deg
from limbnet.gait._turns import Turn, find_turns
from limbnet.session import Floats, Session

CYCLE_PERCENT = np.linspace(0.0, 100.0, 101)
MEASURES = (
    "stride_time_s",
    "step_time_s",
    "stance_percent",
    "swing_percent",
    "double_support_percent",
    "stride_length_m",
    "speed_m_s",
    "clearance_m",
    "contact_angle_deg",
    "swing_knee_flexion_deg",
)
# In straight walking both legs share one stride time, length and speed, so only these can differ.
_SIDED = ("step_time_s", "stance_percent", "swing_percent")
_VARIABILITY_STRIDES = 10  # with fewer, a standard deviation is uncertain by over a quarter
_OVERLAP_S = 0.05  # about twice the error of an event
_OVERLAPPING_SHARE = 0.1
_HALF_TURN_DEG = (135.0, 225.0)


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float  # NaN for a single value
    count: int


@dataclass(frozen=True)
class CycleCurve:
    """A joint angle in degrees at each of CYCLE_PERCENT, from contact to contact."""

    mean: Floats
    sd: Floats
    count: int


@dataclass(frozen=True)
class HalfTurn:
    """Turning round, as at the end of a walkway. Turns of other sizes cannot be compared with these."""

    time_s: Spread
    steps: Spread | None  # None unless both legs wear a foot or shank sensor


@dataclass(frozen=True)
class GaitSummary:
    """What the sensors worn cannot support is left out of each dictionary."""

    strides: list[Stride]
    steady: list[Stride]  # those behind every figure below
    cadence_spm: float
    speed_m_s: float  # NaN without lengths
    measures: dict[str, dict[str, Spread]]  # by name of MEASURES, then by side
    asymmetry_percent: dict[str, float]  # left less right, over their mean
    curves: dict[str, CycleCurve]  # by angle name
    # The standard deviation in percent of the mean, of stride time and stride length, then by side.
    variability_percent: dict[str, dict[str, float]] = field(default_factory=dict)
    turns: list[Turn] = field(default_factory=list)  # those in a walk, or at one of its ends
    half_turn: HalfTurn | None = None


def summarise_gait(
    session: Session, strides: list[Stride] | None = None, angles: dict[str, Floats] | None = None
) -> GaitSummary | None:
    """None if no stride is steady. Pass `strides` and `angles` if they are at hand, to save computing them."""
    strides = find_strides(session) if strides is None else strides
    steady = [stride for stride in strides if stride.steady]
    if not steady:
        return None

    found: dict[str, dict[str, Spread]] = defaultdict(dict)
    curves = {}
    angles = complete_angles(session) if angles is None else angles
    in_step = not swings_overlap(steady)
    for side in SIDES:
        own = [stride for stride in steady if stride.side == side]
        opposite = [stride for stride in strides if in_step and stride.side == OTHER_SIDE[side]]
        for name, values in _measures(own, opposite, angles).items():
            if len(known := values[np.isfinite(values)]):
                found[name][side] = _spread(known)
        for name, angle in angles.items():
            if name.startswith(side) and len(cycles := _cycles(angle, own)):
                curves[name] = CycleCurve(cycles.mean(axis=0), _sd(cycles), len(cycles))

    measured = [stride for stride in steady if np.isfinite(stride.length_m)]
    turns = _while_walking(find_turns(session, steady), strides)
    return GaitSummary(
        strides=strides,
        steady=steady,
        cadence_spm=2 * 60 * len(steady) / sum(stride.duration_s for stride in steady),
        speed_m_s=sum(s.length_m for s in measured) / sum(s.duration_s for s in measured) if measured else np.nan,
        measures={name: found[name] for name in MEASURES if found[name]},
        asymmetry_percent={name: _asymmetry_percent(found[name]) for name in _SIDED if len(found[name]) == len(SIDES)},
        curves=curves,
        variability_percent=_variability_percent(strides),
        turns=turns,
        half_turn=_half_turn(turns),
    )


def swings_overlap(steady: Sequence[Stride]) -> bool:
    """Whether both feet often seem to be in the air, which no walk allows. The legs' times cannot then be compared."""
    swings = sorted((stride.toe_off_s, stride.next_contact_s, stride.side) for stride in steady)
    overlaps = sum(
        min(first[1], second[1]) - second[0] > _OVERLAP_S and first[2] != second[2]
        for first, second in pairwise(swings)
    )
    return overlaps > max(_OVERLAPPING_SHARE * len(swings) / 2, 2)


def _spread(values: Floats) -> Spread:
    return Spread(float(values.mean()), float(_sd(values)), len(values))


def _variability_percent(strides: list[Stride]) -> dict[str, dict[str, float]]:
    """Over the stretches in which neither leg is unsteady, or one hesitation would make the legs seem to differ."""
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for side in SIDES:
        unsteady = [(s.contact_s, s.next_contact_s) for s in strides if s.side != side and not s.steady and not s.gap]
        starts_s, ends_s = np.array([(-np.inf, -np.inf), *sorted(unsteady)]).T
        own = [
            (s.duration_s, s.length_m, s.contact_s + s.duration_s / 2) for s in strides if s.side == side and s.steady
        ]
        duration_s, length_m, middle_s = np.array(own).reshape(-1, 3).T
        both_steady = middle_s > ends_s[np.searchsorted(starts_s, middle_s) - 1]
        for name, values in (("stride_time_s", duration_s), ("stride_length_m", length_m)):
            if len(known := values[both_steady & np.isfinite(values)]) >= _VARIABILITY_STRIDES:
                found[name][side] = float(100 * _sd(known) / known.mean())
    return dict(found)


def _while_walking(turns: list[Turn], strides: list[Stride]) -> list[Turn]:
    starts_s, ends_s = np.array([(s.contact_s - s.duration_s, s.next_contact_s + s.duration_s) for s in strides]).T
    return [turn for turn in turns if np.any((starts_s < turn.end_s) & (turn.start_s < ends_s))]


def _half_turn(turns: list[Turn]) -> HalfTurn | None:
    halves = [turn for turn in turns if _HALF_TURN_DEG[0] <= abs(turn.angle_deg) <= _HALF_TURN_DEG[1]]
    if not halves:
        return None
    steps = np.array([turn.steps for turn in halves if turn.steps is not None], float)
    return HalfTurn(_spread(np.array([turn.duration_s for turn in halves])), _spread(steps) if len(steps) else None)


def _measures(own: list[Stride], opposite: list[Stride], angles: dict[str, Floats]) -> dict[str, Floats]:
    """Each of MEASURES for each of one leg's strides."""
    rows = [(stride.contact_s, stride.toe_off_s, stride.next_contact_s, stride.length_m) for stride in own]
    contact, toe_off, next_contact, length_m = np.array(rows).reshape(-1, 4).T
    duration_s = next_contact - contact
    other_off, other_on = _swing_within(contact, next_contact, opposite)
    return {
        "stride_time_s": duration_s,
        "step_time_s": next_contact - other_on,
        "stance_percent": 100 * (toe_off - contact) / duration_s,
        "swing_percent": 100 * (next_contact - toe_off) / duration_s,
        "double_support_percent": 100
        * (np.maximum(other_off - contact, 0) + np.maximum(toe_off - other_on, 0))
        / duration_s,
        "stride_length_m": length_m,
        "speed_m_s": length_m / duration_s,
        "clearance_m": np.array([stride.clearance_m for stride in own]),
        "contact_angle_deg": np.array([stride.contact_angle_deg for stride in own]),
        "swing_knee_flexion_deg": np.array([swing_knee_flexion_deg(stride, angles) for stride in own]),
    }


def _swing_within(start_s: Floats, end_s: Floats, strides: list[Stride]) -> tuple[Floats, Floats]:
    """Toe-off and contact of the swing that lands within each span; NaN unless there is just one."""
    swings = [(stride.toe_off_s, stride.next_contact_s) for stride in strides if not stride.gap]
    toe_off, contact = np.array([*sorted(swings), (np.inf, np.inf)]).T
    first = np.searchsorted(contact, start_s)
    single = np.searchsorted(contact, end_s) == first + 1
    return np.where(single, toe_off[first], np.nan), np.where(single, contact[first], np.nan)


def _cycles(angle: Floats, strides: list[Stride]) -> Floats:
    """A row for each stride over which the angle is known throughout."""
    contact_s, duration_s = np.array([(stride.contact_s, stride.duration_s) for stride in strides]).reshape(-1, 2).T
    times_s = contact_s[:, None] + duration_s[:, None] * CYCLE_PERCENT / 100
    cycles = np.interp(times_s * FRAME_RATE_HZ, np.arange(len(angle)), angle)
    return cycles[np.isfinite(cycles).all(axis=1)]


def _sd(values: Floats) -> Floats:
    return values.std(axis=0, ddof=1) if len(values) > 1 else np.full_like(values[0], np.nan)


def _asymmetry_percent(by_side: dict[str, Spread]) -> float:
    left, right = by_side["left"].mean, by_side["right"].mean
    return 100 * (left - right) / ((left + right) / 2)
