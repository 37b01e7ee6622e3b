"""The postures that exercises start from, and the ways from one to another."""

from itertools import pairwise

from limbnet.simulation.wearer._exercises import Exercise, _crouch
from limbnet.simulation.wearer._skeleton import SIDES

Values = dict[str, float]

_LYING = {"lean": -90.0, "on_bed": 1.0}
POSTURES: dict[str, Values] = {
    "standing": {},
    "sitting": _crouch(90, 0, 0) | {"on_seat": 1.0},
    "lying": _LYING,
    "prone": _LYING | {"roll": 180.0},
    "left_up": _LYING | {"roll": -90.0},
    "right_up": _LYING | {"roll": 90.0},
}
_FROM_STANDING = ("standing", "sitting", "lying")
_CHANGE_S = 2.0


def both_legs(**angles_deg: float) -> Values:
    return {f"{side}_{name}": angle for side in SIDES for name, angle in angles_deg.items()}


def start_in(posture: str, support: str = "left") -> Exercise:
    if posture not in POSTURES:
        raise ValueError(f"there is no posture {posture!r}: choose one of {', '.join(POSTURES)}")
    return Exercise(support).starting_at(POSTURES[posture])


def use_chair(script: Exercise, seconds: float, sign: float) -> Exercise:
    """Sit down, or with a sign of -1 get up, leaning forward on the way."""
    reach = _crouch(0, 12, 28)
    script.meanwhile(0, seconds / 2, reach)
    script.meanwhile(seconds / 2, seconds / 2, reach, -1)
    # The seat takes over from the feet only once the wearer is on it.
    script.meanwhile(0.99 * seconds if sign > 0 else 0, 0.01 * seconds, {"on_seat": 1.0}, sign)
    return script.change(seconds, _crouch(90, 0, 0), sign)


def _route(start: str, end: str) -> list[str]:
    there, back = ([*_FROM_STANDING, name] for name in (start, end))
    there, back = there[: there.index(start) + 1], back[: back.index(end) + 1]
    shared = sum(one == other for one, other in zip(there, back, strict=False))
    return there[shared - 1 :][::-1] + back[shared:]


def move_between(script: Exercise, start: str, end: str) -> Exercise:
    for before, after in pairwise(_route(start, end)):
        if "standing" in (before, after):
            use_chair(script, _CHANGE_S, 1 if before == "standing" else -1)
        else:
            old, new = POSTURES[before], POSTURES[after]
            script.change(_CHANGE_S, {name: new.get(name, 0) - old.get(name, 0) for name in old | new})
        script.rest(0.5)
    return script


def still(seconds: float, posture: str = "standing") -> Exercise:
    return start_in(posture).rest(seconds)


def change_posture(start: str, end: str) -> Exercise:
    return move_between(start_in(start), start, end)


def held(angles_deg: Values, seconds: float, posture: str = "standing", move_s: float = 2) -> Exercise:
    """In a posture, add to some angles over `move_s`, hold that for `seconds`, and go back."""
    support = "right" if any(name.startswith("left") for name in angles_deg) else "left"
    return start_in(posture, support).change(move_s, angles_deg).rest(seconds).change(move_s, angles_deg, -1)


def alignment_move(posture: str) -> Exercise:
    """Eight seconds of bending every joint of both legs, without leaving the posture."""
    bends = {
        "standing": _crouch(70, 20, 25),
        "sitting": both_legs(hip_flexion=20, knee_flexion=-55, ankle_dorsiflexion=10),
        "lying": both_legs(hip_flexion=45, knee_flexion=90, ankle_dorsiflexion=-10),
    }
    return start_in(posture).repeat(4, 2, bends[posture])
