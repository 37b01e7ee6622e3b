"""Generated exercises on the spot, written as smooth changes of the joint angles."""

from collections import defaultdict
from typing import Self

import numpy as np

from limbnet.session import Floats
from limbnet.simulation.wearer._skeleton import (
    ANKLE_HEIGHT_M,
    FORWARD,
    HALF_WIDTH_M,
    LEFT,
    SHANK_M,
    SIDES,
    THIGH_M,
    UP,
    Pose,
    TrueStride,
    about,
    chain,
    smooth_step,
)

_ON_THE_BED = np.array([-0.45, 0.0, 0.6])
_ON_THE_SEAT = np.array([-THIGH_M, 0.0, ANKLE_HEIGHT_M + SHANK_M])


class Exercise:
    """A script of changes to the angles of limbfw.model.ANGLES and to a few more values.

    `lean` tips the pelvis forward and `roll` turns it about its long axis to the left, in degrees. `on_bed` goes from
    0, where the `support` foot stays in its place, to 1, where the pelvis does, and `on_seat` does the same for
    a chair. `up_m` lifts the whole body.
    """

    def __init__(self, support: str = "left") -> None:
        self.duration_s = 0.0
        self._support = support
        self._first: dict[str, float] = {}
        self._changes: list[tuple[float, float, dict[str, float]]] = []

    def starting_at(self, values: dict[str, float]) -> Self:
        """Start from these values, and not from standing straight."""
        self._first = values
        return self

    def change(self, seconds: float, amounts: dict[str, float], sign: float = 1) -> Self:
        """Add to some values over the next `seconds`."""
        self.meanwhile(0, seconds, amounts, sign)
        self.duration_s += seconds
        return self

    def meanwhile(self, after_s: float, seconds: float, amounts: dict[str, float], sign: float = 1) -> None:
        """Add a change that runs alongside those that follow."""
        self._changes.append((self.duration_s + after_s, seconds, {k: sign * v for k, v in amounts.items()}))

    def rest(self, seconds: float) -> Self:
        return self.change(seconds, {})

    def repeat(self, count: int, period_s: float, amounts: dict[str, float]) -> Self:
        for _ in range(count):
            self.change(period_s / 2, amounts).change(period_s / 2, amounts, -1)
        return self

    def _values(self, time_s: Floats) -> dict[str, Floats]:
        value: dict[str, Floats] = defaultdict(lambda: np.zeros(len(time_s)))
        for name, first in self._first.items():
            value[name] += first
        for start_s, seconds, amounts in self._changes:
            done = smooth_step((time_s - start_s) / seconds)
            for name, amount in amounts.items():
                value[name] += amount * done
        return value

    def pose(self, time_s: Floats) -> Pose:
        value = self._values(time_s)
        quats = {"pelvis": chain(about(LEFT, value["lean"]), about(UP, value["roll"]))}
        for side, sign in SIDES.items():
            quats[f"{side}_thigh"] = thigh = chain(
                quats["pelvis"],
                about(LEFT, -value[f"{side}_hip_flexion"]),
                about(FORWARD, -sign * value[f"{side}_hip_adduction"]),
                about(UP, -sign * value[f"{side}_hip_rotation"]),
            )
            quats[f"{side}_shank"] = shank = chain(thigh, about(LEFT, value[f"{side}_knee_flexion"]))
            quats[f"{side}_foot"] = chain(shank, about(LEFT, -value[f"{side}_ankle_dorsiflexion"]))

        to_ankle = Pose(np.zeros((len(time_s), 3)), quats).origins()[f"{self._support}_foot"]
        standing = SIDES[self._support] * HALF_WIDTH_M * LEFT + ANKLE_HEIGHT_M * UP - to_ankle
        carried = value["on_bed"][:, None] * (_ON_THE_BED - standing)
        carried += value["on_seat"][:, None] * (_ON_THE_SEAT - standing)
        return Pose(standing + carried + np.outer(value["up_m"], UP), quats)

    def strides(self) -> list[TrueStride]:
        return []


def _crouch(knee_deg: float, ankle_deg: float, lean_deg: float) -> dict[str, float]:
    """Both legs bent with the feet flat."""
    leg = {"hip_flexion": knee_deg - ankle_deg + lean_deg, "knee_flexion": knee_deg, "ankle_dorsiflexion": ankle_deg}
    return {"lean": lean_deg} | {f"{side}_{name}": angle for side in SIDES for name, angle in leg.items()}


def stand(seconds: float) -> Exercise:
    return Exercise().rest(seconds)


def squats(count: int, knee_deg: float = 100, period_s: float = 3) -> Exercise:
    return Exercise().repeat(count, period_s, _crouch(knee_deg, 0.27 * knee_deg, 0.18 * knee_deg))


def sit_to_stands(count: int, knee_deg: float = 90, seated_s: float = 1) -> Exercise:
    """Sit down and get up again, leaning forward on the way."""
    exercise, seated, reach = Exercise(), _crouch(knee_deg, 8, -8), _crouch(0, 12, 28)
    for _ in range(count):
        for sign, pause_s in ((1, seated_s), (-1, 0.6)):
            exercise.meanwhile(0, 0.8, reach)
            exercise.meanwhile(0.8, 0.8, reach, -1)
            exercise.change(1.6, seated, sign).rest(pause_s)
    return exercise


def _lie_down(exercise: Exercise, sign: float = 1) -> Exercise:
    """From standing to supine by way of sitting, or with a sign of -1 back again."""
    seated = _crouch(80, 8, 0)
    supine = {name: -angle for name, angle in seated.items()} | {"lean": -90.0, "on_bed": 1.0}
    for amounts in (seated, supine)[:: int(sign)]:
        exercise.change(2.5, amounts, sign).rest(0.5)
    return exercise


def heel_slides(count: int, side: str = "left", knee_deg: float = 100, period_s: float = 4) -> Exercise:
    """Lie down supine, slide one heel towards the hip and back, and get up. The slides begin 8 s in."""
    slide = {f"{side}_hip_flexion": knee_deg / 2, f"{side}_knee_flexion": knee_deg, f"{side}_ankle_dorsiflexion": -15}
    return _lie_down(_lie_down(Exercise()).rest(2).repeat(count, period_s, slide).rest(2), -1)


def side_lying(count: int, side: str = "left", abduction_deg: float = 30, knee_deg: float = 90) -> Exercise:
    """Lie with `side` on top, raise that leg `count` times from 10 s in, draw it up as often, and get up."""
    roll = {"roll": -90 * SIDES[side]}
    exercise = _lie_down(Exercise()).change(2, roll).rest(2)
    exercise.repeat(count, 3, {f"{side}_hip_adduction": -abduction_deg})
    exercise.repeat(count, 3, {f"{side}_hip_flexion": knee_deg / 2, f"{side}_knee_flexion": knee_deg})
    return _lie_down(exercise.rest(1).change(2, roll, -1), -1)


def leg_swings(count: int, side: str = "left", abduction_deg: float = 30, period_s: float = 2) -> Exercise:
    """Swing one straight leg sideways."""
    support = "right" if side == "left" else "left"
    return Exercise(support).repeat(count, period_s, {f"{side}_hip_adduction": -abduction_deg})
