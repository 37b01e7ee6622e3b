"""A session's sets and tests as plain records, found a piece at a time if it is long."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from limbfw.model import FRAME_RATE_HZ
from limbnet.exercises import Definition, find_sets
from limbnet.exercises._assessments import find_tests
from limbnet.exports._axes import axes_from
from limbnet.gait import Stride
from limbnet.logs._pieces import PIECE_FRAMES, pieces
from limbnet.session import Session

Record = dict[str, Any]

WHOLE_FRAMES = 2 * PIECE_FRAMES  # a session up to this long is reprocessed and analysed whole
_CONTEXT_FRAMES = 3 * 60 * FRAME_RATE_HZ
_SAME_START_S = 1.0  # two pieces may see a test begin a little differently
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


def _overlapping(record: Record, earlier: list[Record], *keys: str) -> Record | None:
    """The one of `earlier` that another piece made of the same set or test."""
    alike = (other for other in earlier if all(record[key] == other[key] for key in keys))
    return next((one for one in alike if record["start_s"] < one["end_s"] and one["start_s"] < record["end_s"]), None)


def _add_sets(sets: list[Record], found: list[Record], start_s: float, end_s: float) -> None:
    """Take the repetitions that peak within this span. A set that began in an earlier piece goes on."""
    earlier = list(sets)
    for one in found:
        if own := [repetition for repetition in one["repetitions"] if start_s <= repetition["peak_s"] < end_s]:
            if (whole := _overlapping(one, earlier, "exercise", "side")) is None:
                sets.append(whole := one | {"start_s": own[0]["start_s"], "repetitions": []})
            whole["repetitions"] += own
            whole |= {"end_s": own[-1]["end_s"], "count": len(whole["repetitions"])}
            whole["interrupted"] |= one["interrupted"]


def _parts(
    session: Session, strides: Sequence[Stride]
) -> Iterator[tuple[Session, list[Stride], float, tuple[float, float]]]:
    """Each piece, its strides on its own clock, its start and the span whose results are its to give."""
    frames = PIECE_FRAMES if len(session.time_s) > WHOLE_FRAMES else WHOLE_FRAMES
    for part in pieces(session, frames, _CONTEXT_FRAMES):
        start_s = part.start / FRAME_RATE_HZ
        within = [
            replace(stride, **{name: getattr(stride, name) - start_s for name in _STRIDE_MOMENTS})
            for stride in strides
            if start_s <= stride.contact_s and stride.next_contact_s <= start_s + part.session.duration_s
        ]
        one = part.session
        if part.start and (session.alignment or "stand" in session.phases):
            aligned = session.alignment or [name for name, track in one.tracks.items() if track.present.any()]
            one = replace(one, alignment={name: axes_from(session, name, part.start) for name in aligned})
        first, last = ((part.start + frame) / FRAME_RATE_HZ for frame in (part.own.start, part.own.stop))
        yield one, within, start_s, (first, last)


def sets_and_tests(
    session: Session, strides: Sequence[Stride], definitions: Mapping[str, Definition] | None
) -> tuple[list[Record], list[Record]]:
    """As `limbnet exercises --json` and `limbnet assess --json` give them."""
    sets: list[Record] = []
    tests: list[Record] = []
    for one, own_strides, start_s, (from_s, to_s) in _parts(session, strides):
        found_sets = [found.as_json() for found in find_sets(one, one.angles, own_strides, definitions=definitions)]
        scored, unscored = find_tests(one, own_strides)
        found_tests = [test.as_json() for test in scored]
        found_tests += [
            {"test": test.test, "start_s": test.start_s, "end_s": test.end_s, "marked": True, "not_scored": test.reason}
            for test in unscored
        ]
        _add_sets(sets, _later(found_sets, start_s), from_s, to_s)
        tests += [
            test
            for test in _later(found_tests, start_s)
            if from_s - _SAME_START_S <= test["start_s"] < to_s and not (from_s and _overlapping(test, tests, "test"))
        ]
    return sets, sorted(tests, key=lambda test: test["start_s"])
