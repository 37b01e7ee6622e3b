"""The choice between the two ways of finding strides."""

from dataclasses import replace
from typing import Any

from limbnet.errors import LimbnetError
from limbnet.gait._pieces import Cutter
from limbnet.gait._shank import track_shanks
from limbnet.gait._strides import SOURCES, Stride, find_walks, strides_of
from limbnet.session import Session

METHODS = ("foot", "shank")
_EVENTS = ("contact_s", "foot_flat_s", "heel_off_s", "toe_off_s", "next_contact_s")


def find_strides(session: Session, method: str = "foot", lever_arm_m: float | None = None) -> list[Stride]:
    """Every stride of the session in order of contact, the alignment phases included.

    "foot" uses each leg's foot sensor, or else its shank, which gives no length. "shank" uses the shanks alone, and
    takes lengths from the patented method of _shank.py; `lever_arm_m` is for that method.
    """
    if method not in METHODS:
        raise LimbnetError(f"there is no stride method {method!r}. Use one of: {', '.join(METHODS)}.")
    if method == "shank":
        return track_shanks(session, lever_arm_m).strides
    if lever_arm_m is not None:
        raise LimbnetError("a lever arm is used by the shank method only. Choose that method, or leave it out.")
    strides: list[Stride] = []
    for piece in Cutter(session).pieces():
        # Pieces overlap, and may time the same contact a little differently.
        taken_s = {stride.side: stride.toe_off_s for stride in strides}
        found = (_later(stride, piece.start_s) for stride in strides_of(find_walks(piece.session, SOURCES)))
        strides += [s for s in found if piece.holds(s.contact_s) and s.contact_s > taken_s.get(s.side, -1.0)]
    return sorted(strides, key=lambda stride: stride.contact_s)


def _later(stride: Stride, by_s: float) -> Stride:
    times: dict[str, Any] = {event: getattr(stride, event) + by_s for event in _EVENTS}
    return replace(stride, **times)
