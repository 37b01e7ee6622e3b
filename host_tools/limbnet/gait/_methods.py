"""The choice between the two ways of finding strides."""

from limbnet.errors import LimbnetError
from limbnet.gait._shank import track_shanks
from limbnet.gait._strides import Stride, find_walks, strides_of
from limbnet.session import Session

METHODS = ("foot", "shank")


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
    return strides_of(find_walks(session, ("foot", "shank")))
