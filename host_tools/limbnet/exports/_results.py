"""A session's sets and tests as plain records, found a piece at a time if it is long."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from limbfw.model import FRAME_RATE_HZ
from limbnet.exercises import find_sets
from limbnet.gait import Stride
from limbnet.logs._pieces import PIECE_FRAMES, pieces
from limbnet.session import Session

Record = dict[str, Any]

WHOLE_FRAMES = 2 * PIECE_FRAMES  # a session up to this long is reprocessed and analysed whole
_LONGEST_SET_FRAMES = 5 * 60 * FRAME_RATE_HZ
_MOMENTS = ("start_s", "peak_s", "end_s")
_STRIDE_MOMENTS = ("contact_s", "foot_flat_s", "heel_off_s", "toe_off_s", "next_contact_s")


def _later(value: Any, by_s: float) -> Any:
    if isinstance(value, list):
        return [_later(item, by_s) for item in value]
    if isinstance(value, dict):
        return {
            key: item + by_s if key in _MOMENTS and item is not None else _later(item, by_s)
            for key, item in value.items()
        }
    return value


def _parts(session: Session, strides: Sequence[Stride]) -> Iterator[tuple[Session, list[Stride], float, slice]]:
    """Each piece, its strides on its own clock, its start and the frames whose results are its to give."""
    frames = PIECE_FRAMES if len(session.time_s) > WHOLE_FRAMES else WHOLE_FRAMES
    for part in pieces(session, frames, _LONGEST_SET_FRAMES):
        start_s = part.start / FRAME_RATE_HZ
        within = [
            replace(stride, **{name: getattr(stride, name) - start_s for name in _STRIDE_MOMENTS})
            for stride in strides
            if start_s <= stride.contact_s and stride.next_contact_s <= start_s + part.session.duration_s
        ]
        yield part.session, within, start_s, part.own


def sets_and_tests(session: Session, strides: Sequence[Stride]) -> tuple[list[Record], list[Record]]:
    """As `limbnet exercises --json` and `limbnet assess --json` give them."""
    sets: list[Record] = []
    tests: list[Record] = []
    for one, own_strides, start_s, own in _parts(session, strides):
        found_sets = [found.as_json() for found in find_sets(one, one.angles, own_strides)]
        found_tests = []
        for records, found in ((sets, found_sets), (tests, found_tests)):
            owned = [record for record in found if own.start <= record["start_s"] * FRAME_RATE_HZ < own.stop]
            records += _later(owned, start_s)
    return sets, tests
