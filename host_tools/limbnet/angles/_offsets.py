"""The angles' true values in the starting pose, as a goniometer gave them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from limbfw.model import ANGLES, FRAME_RATE_HZ
from limbnet.angles._alignment import rezeros
from limbnet.errors import LimbnetError
from limbnet.logs._marks import OFFSET_RANGE_DEG, entered_offsets
from limbnet.session import POSES, Bools, Floats, Session

AnySession = TypeVar("AnySession", bound=Session)

_SEATED_DEG = 90.0


def check_offset(angle: str, degrees: float) -> None:
    least, most = OFFSET_RANGE_DEG
    if angle not in ANGLES:
        raise LimbnetError(f"there is no angle {angle!r}. Choose one of {', '.join(ANGLES)}.")
    if not least <= degrees <= most:
        raise LimbnetError(f"{angle} cannot be {degrees:g}° in the starting pose. Give {least:g} to {most:g}.")


def _stated(session: Session, offsets: Mapping[str, float] | None) -> dict[str, float]:
    for angle, degrees in (offsets or {}).items():
        check_offset(angle, degrees)
    return {**entered_offsets(session), **(offsets or {})}


def _key(session: Session) -> str:
    """Flashed values describe a straight body, and the hub does not apply them to a seated one."""
    return "seated_offsets_deg" if session.pose == "sitting" else "stand_offsets_deg"


def applied_offsets(session: Session) -> dict[str, float]:
    """The values in the starting pose that the session's angles already count from."""
    return dict(session.config.get(_key(session), {}))


def offset_shifts(session: Session, offsets: Mapping[str, float] | None = None) -> dict[str, float]:
    """What to add to the session's angles. `offsets` replace those marked in the log, and both the flashed ones."""
    seated = {angle: _SEATED_DEG for angle in ANGLES if angle.endswith(("hip_flexion", "knee_flexion"))}
    present = {**(seated if session.pose == "sitting" else {}), **applied_offsets(session)}
    return {angle: degrees - present.get(angle, 0) for angle, degrees in _stated(session, offsets).items()}


def in_starting_pose(session: Session, time_s: Floats) -> Bools:
    """Whether the zero in force at each time was taken in the starting pose. A reading holds of no other."""
    holds = np.ones(len(time_s), bool)
    for stand, pose in rezeros(session):
        holds[time_s >= stand.start / FRAME_RATE_HZ] = POSES[pose] == session.pose
    return holds


def check_measured(offsets: Mapping[str, float] | None, measured: Collection[str]) -> None:
    if unmeasured := sorted(set(offsets or ()) - set(measured)):
        has = f"It has {', '.join(measured)}." if measured else "It has no joint angles."
        raise LimbnetError(f"an offset is given for {unmeasured[0]}, which this log does not measure. {has}")


def with_offsets(session: AnySession, offsets: Mapping[str, float] | None = None) -> AnySession:
    """The session with its angles counted from those values."""
    if not (shifts := offset_shifts(session, offsets)):
        return session
    holds = in_starting_pose(session, session.time_s)
    angles = {name: angle + shifts[name] * holds if name in shifts else angle for name, angle in session.angles.items()}
    return replace(
        session,
        angles=angles,
        config={**session.config, _key(session): {**applied_offsets(session), **_stated(session, offsets)}},
        events=[event for event in session.events if event.name != "offset_entered"],
    )
