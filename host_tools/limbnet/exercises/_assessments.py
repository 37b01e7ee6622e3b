"""The clinic's tests in a session."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from limbnet.angles._joints import complete_angles
from limbnet.errors import LimbnetError
from limbnet.exercises._chair import chair_stands_30s, five_chair_stands
from limbnet.exercises._conditions import one_of
from limbnet.exercises._results import (
    CHAIR_STANDS_30S,
    FIVE_CHAIR_STANDS,
    TESTS,
    UP_AND_GO,
    WALK,
    Assessment,
    NotInLog,
)
from limbnet.exercises._search import WHOLE_LOG, Search, Span
from limbnet.exercises._walks import up_and_go, walk
from limbnet.gait import Stride, find_strides
from limbnet.logs._marks import Choice, choices
from limbnet.session import Session

_SCORERS: dict[str, Callable[[Search, Span], list[Assessment]]] = {
    FIVE_CHAIR_STANDS: five_chair_stands,
    CHAIR_STANDS_30S: chair_stands_30s,
    UP_AND_GO: up_and_go,
    WALK: walk,
}
_EAGER_S = 3.0  # the wearer may start before the therapist has pressed the button


class Unscored(NamedTuple):
    """A test that was chosen during the session, and not found there."""

    test: str
    start_s: float
    end_s: float
    reason: str


def _search(session: Session, strides: Sequence[Stride] | None) -> Search:
    return Search(session, complete_angles(session), find_strides(session) if strides is None else strides)


def _marked(session: Session) -> list[Choice]:
    return [choice for choice in choices(session, TESTS) if choice.kind == "test" and choice.name]


def _scored(search: Search, choice: Choice) -> Assessment:
    lead_s = 0.0 if choice.name == WALK else _EAGER_S
    results = _SCORERS[choice.name or ""](search, (max(choice.start_s - lead_s, 0.0), choice.end_s))
    return replace(results[0], marked=True)


def assess(session: Session, test: str, span_s: Span | None = None) -> list[Assessment]:
    """Each attempt at one of TESTS, in order: within `span_s`, or else where it was marked, or else anywhere.

    There is at least one: otherwise a LimbnetError says what was found instead.
    """
    try:
        test = one_of(re.sub(r"[_\s]+", "-", test.strip().lower()), TESTS, "a known test")
    except ValueError as error:
        raise LimbnetError(str(error)) from None
    search = _search(session, None)
    marked = [] if span_s else [choice for choice in _marked(session) if choice.name == test]
    results = []
    for choice in marked[:-1]:
        with suppress(NotInLog):
            results.append(_scored(search, choice))
    try:
        results += [_scored(search, marked[-1])] if marked else _SCORERS[test](search, span_s or WHOLE_LOG)
    except NotInLog as missing:
        if not results:
            where = f" from {span_s[0]:g} to {span_s[1]:g} s" if span_s else " where it was marked" if marked else ""
            raise LimbnetError(
                f"The test {test} is not in {session.name}{where}: {missing}. "
                "Check that this is the right log and test, or record the test again."
            ) from None
    return results


def find_tests(session: Session, strides: Sequence[Stride] | None = None) -> tuple[list[Assessment], list[Unscored]]:
    """The tests that were marked, with those that are unmistakable without a mark; and the marks that had none."""
    search = _search(session, strides)
    results, unscored = [], []
    for choice in _marked(session):
        try:
            results.append(_scored(search, choice))
        except NotInLog as missing:
            unscored.append(Unscored(choice.name or "", choice.start_s, choice.end_s, missing.reason))
    chosen_s = [(choice.start_s - _EAGER_S, choice.end_s) for choice in choices(session, ())]
    for test in (FIVE_CHAIR_STANDS, CHAIR_STANDS_30S, UP_AND_GO):
        with suppress(NotInLog):
            found = (result for result in _SCORERS[test](search, WHOLE_LOG) if result.typical)
            results += [one for one in found if not any(start <= one.start_s <= end for start, end in chosen_s)]
    return sorted(results, key=lambda result: result.start_s), unscored
