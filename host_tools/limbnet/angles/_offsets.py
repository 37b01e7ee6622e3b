"""The angles' true values in the starting pose, as a goniometer gave them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from limbfw.model import ANGLES
from limbnet.errors import LimbnetError
from limbnet.logs._marks import OFFSET_RANGE_DEG, entered_offsets
from limbnet.session import Session

AnySession = TypeVar("AnySession", bound=Session)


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


def offset_shifts(session: Session, offsets: Mapping[str, float] | None = None) -> dict[str, float]:
    """What to add to the session's angles. `offsets` replace those marked in the log, and both the flashed ones."""
    applied = session.config.get("stand_offsets_deg", {})
    return {angle: degrees - applied.get(angle, 0) for angle, degrees in _stated(session, offsets).items()}


def with_offsets(session: AnySession, offsets: Mapping[str, float] | None = None) -> AnySession:
    """The session as if its hub had been flashed with those values."""
    shifts = offset_shifts(session, offsets)
    applied = {**session.config.get("stand_offsets_deg", {}), **_stated(session, offsets)}
    return replace(
        session,
        angles={name: angle + shifts[name] if name in shifts else angle for name, angle in session.angles.items()},
        config={**session.config, "stand_offsets_deg": applied},
        events=[event for event in session.events if event.name != "offset_entered"],
    )
