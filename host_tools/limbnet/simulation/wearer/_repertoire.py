"""Every exercise and clinical test that limbnet knows, by name."""

import math
from collections.abc import Callable
from typing import NamedTuple

from limbnet.simulation.wearer import _footwork as footwork
from limbnet.simulation.wearer._exercises import _crouch
from limbnet.simulation.wearer._gait import Walk
from limbnet.simulation.wearer._postures import Values, both_legs, change_posture, start_in, still, use_chair
from limbnet.simulation.wearer._routine import Routine
from limbnet.simulation.wearer._skeleton import SIDES, Activity

_PAUSE_S = 0.6  # between repetitions
_TO_TOES_M = 0.2


def _leg(**shares: float) -> Callable[[str, float], Values]:
    """Angles of the working leg, as shares of the exercise's size."""
    return lambda side, size: {f"{side}_{name}": share * size for name, share in shares.items()}


def _squat(_: str, size: float) -> Values:
    return _crouch(size, 0.27 * size, 0.18 * size)


def _one_leg_squat(side: str, size: float) -> Values:
    working = _leg(hip_flexion=0.85, knee_flexion=1, ankle_dorsiflexion=0.4)(side, size)
    return working | {"lean": 0.25 * size, f"{footwork.other(side)}_hip_flexion": 0.4 * size}


def _heel_raise(_: str, size: float) -> Values:
    return both_legs(ankle_dorsiflexion=-size) | {"up_m": _TO_TOES_M * math.sin(math.radians(size))}


def _bridge(_: str, size: float) -> Values:
    legs = both_legs(hip_flexion=-size, knee_flexion=-0.1 * size, ankle_dorsiflexion=0.4 * size)
    return legs | {"lean": -0.5 * size, "up_m": 0.004 * size}


class _Movement(NamedTuple):
    posture: str
    size_deg: float
    amounts: Callable[[str, float], Values]
    ready: Callable[[str], Values] = lambda side: {}  # taken up before the first repetition
    on_working_leg: bool = False


_MOVEMENTS = {
    "squat": _Movement("standing", 90, _squat),
    "one_leg_squat": _Movement(
        "standing", 60, _one_leg_squat, lambda side: {f"{footwork.other(side)}_knee_flexion": 60}, on_working_leg=True
    ),
    "heel_slide": _Movement("lying", 90, _leg(hip_flexion=0.5, knee_flexion=1, ankle_dorsiflexion=-0.15)),
    "knee_extension": _Movement("sitting", 80, _leg(knee_flexion=-1)),
    "straight_leg_raise": _Movement("lying", 40, _leg(hip_flexion=1)),
    "side_leg_raise": _Movement("{side}_up", 30, _leg(hip_adduction=-1)),
    "prone_leg_raise": _Movement("prone", 15, _leg(hip_flexion=-1)),
    "supine_abduction": _Movement("lying", 30, _leg(hip_adduction=-1)),
    "standing_abduction": _Movement("standing", 30, _leg(hip_adduction=-1)),
    "hip_extension": _Movement("standing", 20, _leg(hip_flexion=-1)),
    "hamstring_curl": _Movement("standing", 85, _leg(knee_flexion=1)),
    "march": _Movement("standing", 65, _leg(hip_flexion=1, knee_flexion=1.1)),
    "ankle_pump": _Movement("lying", 35, _leg(ankle_dorsiflexion=-1)),
    "heel_raise": _Movement("standing", 25, _heel_raise),
    "bridge": _Movement(
        "lying", 45, _bridge, lambda side: both_legs(hip_flexion=50, knee_flexion=100, ankle_dorsiflexion=-40)
    ),
}
_STEPPING = {
    "lunge": (footwork.lunges, 85),
    "split_squat": (footwork.split_squats, 85),
    "step_up": (footwork.step_ups, 70),
}
USUAL_SIZES_DEG = {
    **{name: movement.size_deg for name, movement in _MOVEMENTS.items()},
    **{name: size_deg for name, (_, size_deg) in _STEPPING.items()},
    "wide_squat": 90,
    "sit_to_stand": 90,  # fixed by the chair
}
EXERCISES = tuple(USUAL_SIZES_DEG)
TESTS = ("five-chair-stands", "chair-stands-30s", "up-and-go", "walk")


def _repeated(movement: _Movement, count: int, side: str, size: float, hold_s: float, period_s: float) -> Activity:
    posture = movement.posture.format(side=side)
    script = start_in(posture, side if movement.on_working_leg else footwork.other(side))
    amounts, ready = movement.amounts(side, size), movement.ready(side)
    if ready:
        script.change(1.5, ready).rest(1)
    for _ in range(count):
        script.change(period_s / 2, amounts).rest(hold_s + 1e-9).change(period_s / 2, amounts, -1).rest(_PAUSE_S)
    return script.change(1.5, ready, -1) if ready else script


def _rises(count: int, hold_s: float, period_s: float, seated_s: float) -> Activity:
    script = start_in("sitting")
    for _ in range(count):
        use_chair(script, period_s / 2, -1).rest(hold_s + 1e-9)
        use_chair(script, period_s / 2, 1).rest(seated_s)
    return script


def _from(start: str, posture: str, *activities: Activity, settle_s: float = 2) -> Routine:
    there, back = ([change_posture(start, posture)], [change_posture(posture, start)]) if start != posture else ([], [])
    return Routine([*there, still(settle_s, posture), *activities, still(settle_s, posture), *back])


def exercise(
    name: str,
    count: int = 5,
    side: str = "left",
    size_deg: float | None = None,
    *,
    hold_s: float = 0.5,
    period_s: float = 3,
    start: str = "standing",
) -> Routine:
    """From the posture `start`, get into position, do one of EXERCISES `count` times, and go back to that posture.

    `size_deg` is how far the main joint moves, and `period_s` the time there and back, without the hold. With a
    `side` of "both", the legs take turns at an exercise for one leg, and each does `count`.
    """
    if name not in EXERCISES or side not in (*SIDES, "both"):
        raise ValueError(f"choose a side of left, right or both, and one of {', '.join(EXERCISES)}")
    if name == "sit_to_stand" and start == "standing":
        # Getting up at the end is the last repetition.
        return _from(start, "sitting", _rises(count - 1, hold_s, period_s, seated_s=1), settle_s=0.5)
    if name == "sit_to_stand":
        return _from(start, "sitting", _rises(count, hold_s, period_s, seated_s=1))
    if name == "wide_squat":
        return _from(start, "standing", footwork.wide_squats(count, size_deg or 90, hold_s, period_s))
    in_turn = side == "both" and name not in ("squat", "heel_raise", "bridge", "side_leg_raise")
    side = "left" if side == "both" else side
    turns = [(1, leg) for _ in range(count) for leg in SIDES] if in_turn else [(count, side)]
    if name in _STEPPING:
        build, usual_deg = _STEPPING[name]
        return _from(start, "standing", *(build(*turn, size_deg or usual_deg, hold_s, period_s) for turn in turns))
    movement = _MOVEMENTS[name]
    parts = (_repeated(movement, *turn, size_deg or movement.size_deg, hold_s, period_s) for turn in turns)
    return _from(start, movement.posture.format(side=side), *parts)


def clinical_test(name: str, *, slowness: float = 1, start: str = "standing") -> Routine:
    """One of TESTS, from and back to the posture `start`. `slowness`, from 1 to 3, stretches every movement.

    A chair stand takes 2.4 s times that, including 0.2 s on the seat. The walk is of 10 s.
    """
    rise_s = 1.1 * slowness
    if name in ("five-chair-stands", "chair-stands-30s"):
        count = 5 if name == "five-chair-stands" else math.ceil(30 / (2.4 * slowness))
        return _from(start, "sitting", _rises(count, 0, 2 * rise_s, 0.2 * slowness), settle_s=3)
    if name == "up-and-go":
        turns = [(3.2 * slowness, 180), (7.4 * slowness, 180)]
        walk = Walk(11 * slowness, stride_m=1.1, stride_s=1.1 * slowness, turns=turns, turn_dps=120 / slowness)
        rise, sit = use_chair(start_in("sitting"), rise_s, -1), use_chair(start_in("standing"), 1.4 * rise_s, 1)
        return _from(start, "sitting", rise, walk, sit, settle_s=3)
    if name == "walk":
        return _from(start, "standing", Walk(10 * slowness, stride_s=1.1 * slowness, extra_lift_m=0.05))
    raise ValueError(f"there is no test {name!r}: choose one of {', '.join(TESTS)}")
