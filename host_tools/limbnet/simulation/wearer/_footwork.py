"""Generated exercises in which the feet are put somewhere, and the legs reach down to them."""

import numpy as np

from limbnet import quaternions
from limbnet.session import Floats
from limbnet.simulation.wearer._exercises import Exercise
from limbnet.simulation.wearer._gait import _TOES, _leg_length_m, _reach
from limbnet.simulation.wearer._skeleton import (
    ANKLE_HEIGHT_M,
    HALF_WIDTH_M,
    HIP_HEIGHT_M,
    LEFT,
    SIDES,
    UP,
    Pose,
    about,
    chain,
)

_KNEES_UNLOCKED = {"up_m": -0.004}
_STEP_S = 0.8
_TREAD_M = 0.3


class Footwork(Exercise):
    """A script of changes to the pelvis' `forward_m`, `up_m` and `lean`, and to each foot's place.

    That is, after `left_` or `right_`: `forward_m`, `out_m`, `up_m`, and in degrees `toe_out` and `heel_up`.
    """

    def pose(self, time_s: Floats) -> Pose:
        value = self._values(time_s)
        position = np.column_stack([value["forward_m"], 0 * time_s, HIP_HEIGHT_M + value["up_m"]])
        quats = {"pelvis": about(LEFT, value["lean"])}
        for side, sign in SIDES.items():
            ahead, out, up, toe_out, heel_up = (
                value[f"{side}_{name}"] for name in ("forward_m", "out_m", "up_m", "toe_out", "heel_up")
            )
            flat = about(UP, sign * toe_out)
            foot = chain(flat, about(LEFT, heel_up))
            ankle = np.column_stack([ahead, sign * (HALF_WIDTH_M + out), ANKLE_HEIGHT_M + up])
            ankle += quaternions.rotate(flat, _TOES) - quaternions.rotate(foot, _TOES)
            thigh, shank = _reach(position + sign * HALF_WIDTH_M * LEFT, ankle, sign * toe_out)
            quats |= {f"{side}_thigh": thigh, f"{side}_shank": shank, f"{side}_foot": foot}
        return Pose(position, quats)

    def step(self, side: str, seconds: float, amounts: dict[str, float], sign: float = 1) -> "Footwork":
        """A change during which one foot is off the ground."""
        lift = {f"{side}_up_m": 0.07}
        self.meanwhile(0, seconds / 2, lift)
        self.meanwhile(seconds / 2, seconds / 2, lift, -1)
        return self.change(seconds, amounts, sign)


def other(side: str) -> str:
    return "right" if side == "left" else "left"


def _sink_m(knee_deg: float, reach_m: float = 0.0) -> float:
    """How far below its standing height a hip is with this bend, `reach_m` to one side of the ankle."""
    length_m = _leg_length_m(np.array(knee_deg))
    return float(HIP_HEIGHT_M - ANKLE_HEIGHT_M - np.sqrt(length_m**2 - reach_m**2))


def _dip(script: Footwork, down: dict[str, float], hold_s: float, period_s: float) -> Footwork:
    script.change(period_s / 2, down).rest(hold_s + 1e-9)
    return script.change(period_s / 2, down, -1)


def wide_squats(
    count: int, knee_deg: float = 90, hold_s: float = 0, period_s: float = 3, toe_out_deg: float = 35
) -> Footwork:
    """Step out to a wide stance with the toes turned out, squat with the knees over them, and step back."""
    out_m, script = 0.2, Footwork()
    ready = {"up_m": -_sink_m(10, out_m)}
    stance = [(side, {f"{side}_out_m": out_m, f"{side}_toe_out": toe_out_deg}) for side in SIDES]
    down = {"up_m": -_sink_m(knee_deg, out_m) - ready["up_m"], "forward_m": -0.06, "lean": 0.2 * knee_deg}
    script.change(0.6, ready)
    for side, place in stance:
        script.step(side, _STEP_S, place)
    script.rest(1)
    for _ in range(count):
        _dip(script, down, hold_s, period_s).rest(0.5)
    for side, place in stance:
        script.step(side, _STEP_S, place, -1)
    return script.change(0.6, ready, -1)


def _stride_stance(side: str, knee_deg: float) -> tuple[dict[str, float], dict[str, float]]:
    """The step forward into a long stance, and the dip from there."""
    reach_m = 0.32
    stance = {f"{side}_forward_m": 0.88, "forward_m": 0.88 - reach_m, "up_m": -_sink_m(25, reach_m)}
    down = {"up_m": -_sink_m(knee_deg, reach_m) - stance["up_m"], f"{other(side)}_heel_up": 15.0, "lean": 8.0}
    return stance | {f"{other(side)}_heel_up": 45.0}, down


def lunges(count: int, side: str, knee_deg: float, hold_s: float, period_s: float) -> Footwork:
    """Step forward with one leg, dip, and push back to standing, each time."""
    stance, down = _stride_stance(side, knee_deg)
    script = Footwork().change(0.5, _KNEES_UNLOCKED)
    for _ in range(count):
        _dip(script.step(side, 0.25 * period_s, stance), down, hold_s, period_s / 2)
        script.step(side, 0.25 * period_s, stance, -1).rest(0.7)
    return script.change(0.5, _KNEES_UNLOCKED, -1)


def split_squats(count: int, side: str, knee_deg: float, hold_s: float, period_s: float) -> Footwork:
    """Dip again and again in a long stance, with `side` in front."""
    stance, down = _stride_stance(side, knee_deg)
    script = Footwork().change(0.5, _KNEES_UNLOCKED).step(side, 1, stance).rest(1)
    for _ in range(count):
        _dip(script, down, hold_s, period_s).rest(0.5)
    return script.step(side, 1, stance, -1).change(0.5, _KNEES_UNLOCKED, -1)


def step_ups(count: int, side: str, knee_deg: float, hold_s: float, period_s: float) -> Footwork:
    """Up with `side` first, onto a step that bends its knee that far, and down backwards with the other first."""
    height_m, step_s = _sink_m(knee_deg, _TREAD_M) - _sink_m(20, _TREAD_M), period_s / 4
    lead, trail = ({f"{name}_forward_m": _TREAD_M, f"{name}_up_m": height_m} for name in (side, other(side)))
    trail |= {"forward_m": _TREAD_M, "up_m": height_m}
    script = Footwork().change(0.5, _KNEES_UNLOCKED)
    for _ in range(count):
        script.step(side, step_s, lead).step(other(side), step_s, trail).rest(hold_s + 0.2)
        script.step(other(side), step_s, trail, -1).step(side, step_s, lead, -1).rest(0.7)
    return script.change(0.5, _KNEES_UNLOCKED, -1)
