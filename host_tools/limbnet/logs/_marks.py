"""What the therapist chose during a session, as events of the log.

An event holds a code, a segment and an int16, so a name is stored as its checksum and a side as that leg's thigh.
"""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from limbfw import events
from limbfw.model import ANGLES, SEGMENTS
from limbfw.storage.layout import NO_SEGMENT
from limbnet.errors import LimbnetError
from limbnet.session import Session

MARK_NAMES = frozenset({"exercise_chosen", "test_chosen", "target_set", "activity_ended", "offset_entered"})
OFFSET_RANGE_DEG = (-100.0, 180.0)
_TENTHS_PER_ANGLE = 3000


class Mark(NamedTuple):
    """An event as the hub is asked to note it."""

    code: int
    segment: int = NO_SEGMENT
    value: int = 0


@dataclass(frozen=True)
class Choice:
    """A span of the session given to one exercise or test."""

    kind: str  # "exercise" or "test"
    name: str | None  # None if it is none of the names known here
    side: str | None
    start_s: float
    end_s: float
    target_deg: float | None = None


def _checksum(name: str) -> int:
    return zlib.crc32(name.encode()) & 0x7FFF


def exercise_mark(name: str, side: str | None = None) -> Mark:
    return Mark(events.EXERCISE_CHOSEN, SEGMENTS.index(f"{side}_thigh") if side else NO_SEGMENT, _checksum(name))


def clinical_test_mark(name: str) -> Mark:
    return Mark(events.TEST_CHOSEN, value=_checksum(name))


def target_mark(degrees: float) -> Mark:
    return Mark(events.TARGET_SET, value=round(10 * degrees))


def end_mark() -> Mark:
    return Mark(events.ACTIVITY_ENDED)


def offset_mark(angle: str, degrees: float) -> Mark:
    least, most = OFFSET_RANGE_DEG
    if angle not in ANGLES or not least <= degrees <= most:
        raise LimbnetError(f"cannot note {angle}={degrees}. Give a joint angle's name and {least:g} to {most:g}°.")
    return Mark(events.OFFSET_ENTERED, value=ANGLES.index(angle) * _TENTHS_PER_ANGLE + round(10 * (degrees - least)))


def entered_offsets(session: Session) -> dict[str, float]:
    """The goniometer readings of the starting pose; of two for one angle, the later."""
    offsets = {}
    for event in session.events:
        index, tenths = divmod(event.value, _TENTHS_PER_ANGLE)
        if event.name == "offset_entered" and 0 <= index < len(ANGLES):
            offsets[ANGLES[index]] = round(tenths / 10 + OFFSET_RANGE_DEG[0], 1)
    return offsets


def choices(session: Session, known_names: Iterable[str]) -> list[Choice]:
    """Each lasts until it is ended, the next is chosen or the session stops."""
    names = {_checksum(name): name for name in known_names}
    found: list[Choice] = []
    running = False
    for event in session.events:
        if running and event.name == "target_set":
            found[-1] = replace(found[-1], target_deg=event.value / 10)
        if running and event.name in ("exercise_chosen", "test_chosen", "activity_ended"):
            found[-1] = replace(found[-1], end_s=event.time_s)
            running = False
        if event.name in ("exercise_chosen", "test_chosen"):
            side = event.segment.partition("_")[0] if event.segment else None
            kind = event.name.removesuffix("_chosen")
            found.append(Choice(kind, names.get(event.value), side, event.time_s, session.duration_s))
            running = True
    return found
