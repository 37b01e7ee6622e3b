"""Rises from a chair, and the two tests that are made of them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from limbnet.exercises._conditions import hold
from limbnet.exercises._cycles import LONGEST_GAP_S
from limbnet.exercises._definitions import load_definitions
from limbnet.exercises._measuring import descent, phases_of, smoothed
from limbnet.exercises._results import CHAIR_STANDS_30S, FIVE_CHAIR_STANDS, Assessment, NotInLog
from limbnet.exercises._search import Search, Span
from limbnet.exercises._signals import SIDES, Signals
from limbnet.exercises._tally import LONGEST_BREAK_S, Group, sets_of
from limbnet.gait._strapdown import FRAME_S, frames, runs
from limbnet.session import Floats

LONGEST_UP_S = 300.0  # between a rise and sitting down again
_READY_S = 1.0  # seated, before a test
_SURELY_SEATED_S = 4.0  # even without the signs of a seat
_LEAN_S, _LEAST_LEAN_DEG = 2.0, 8.0  # the trunk leans forward before the thighs move
_SEATED_SHARE = 0.75  # of the thighs' angle on the seat
_LONG_PAUSE_S, _PAUSE_TIMES = 2.5, 3.0  # a stay on the seat beyond this, and this many times the usual, ends an attempt
_REACTION_S = 1.0  # the therapist's 30 s began this much before the first movement, at most
_STANDS, _TIMED_S = 5, 30.0


class Rise(NamedTuple):
    """Times in the log. Those of sitting down are NaN if the wearer stayed up."""

    start_s: float  # the first movement
    halfway_s: float
    upright_s: float
    sitting_s: float  # starts to sit down
    seated_s: float
    waited_s: float  # on the seat before it; infinite after a long sit
    from_seat: bool  # it has the signs of a sit-to-stand


def thighs_deg(signals: Signals, rows: slice) -> Floats:
    """The less tilted thigh, so that a step does not look like the start of sitting down."""
    return np.fmin(*(signals("thigh_forward", side)[rows] for side in SIDES))


def _first_movement(signals: Signals, leaves: int, halfway: int) -> int:
    first = max(leaves - frames(_LEAN_S), 0)
    lean_deg = signals("pelvis_lean", SIDES[0])[first : halfway + 1]
    if np.isnan(lean_deg).any():
        return leaves
    # The lean that belongs to this rise is the last one: the wearer also leant to sit down.
    lean_deg = smoothed(lean_deg)
    top = leaves - first + int(lean_deg[leaves - first :].argmax())
    back = lean_deg[top::-1]
    size_deg = float(back[0] - back.min())
    return min(first + top - descent(back, size_deg)[1], leaves) if size_deg >= _LEAST_LEAN_DEG else leaves


def _sitting_down(signals: Signals, upright: int, seat_deg: float) -> tuple[float, float]:
    thigh_deg = thighs_deg(signals, slice(upright, upright + frames(LONGEST_UP_S)))
    down = np.flatnonzero(thigh_deg > _SEATED_SHARE * seat_deg)
    if not len(down):
        return math.nan, math.nan
    thigh_deg = smoothed(thigh_deg[: down[0] + frames(3.0)])
    stops = np.flatnonzero(np.diff(thigh_deg[down[0] :], append=-np.inf) <= 0)
    seat = int(down[0] + stops[0])
    ends, begins = descent(thigh_deg[seat::-1], float(thigh_deg[seat] - max(thigh_deg[: seat + 1].min(), 0)))
    return (upright + seat - begins) * FRAME_S, (upright + seat - ends) * FRAME_S


def rises(search: Search, span_s: Span) -> list[Rise]:
    signals, definition = search.signals, load_definitions()["sit_to_stand"]
    if not any(search.signal_for(definition, side) for side in SIDES):
        raise NotInLog("no_sensor", "it has no data from a thigh, or no stand to give the thigh its zero")

    def rise(group: Group) -> Rise:
        move = group[0]
        phases = phases_of(signals, move)
        thigh_deg = signals(move.signal, move.side)[phases.leaves : phases.end + 1]
        seat_deg = float(np.nanmax(thigh_deg))
        halfway = phases.leaves + int(np.argmax(thigh_deg < (seat_deg + np.nanmin(thigh_deg)) / 2))
        return Rise(
            _first_movement(signals, phases.leaves, halfway) * FRAME_S,
            halfway * FRAME_S,
            phases.end * FRAME_S,
            *_sitting_down(signals, phases.end, seat_deg),
            math.inf if move.after_rest else (phases.leaves - phases.arrived) * FRAME_S,
            hold(definition.signs or (), search.shape(move)),
        )

    return [rise(group) for run in sets_of(definition, search.moves(definition, span_s)) for group in run]


def is_ready(rise: Rise) -> bool:
    return rise.waited_s >= (_READY_S if rise.from_seat else _SURELY_SEATED_S)


def check_unbroken(signals: Signals, start_s: float, end_s: float) -> None:
    rows = signals.rows(start_s, end_s)
    for first, last in runs(np.isnan(thighs_deg(signals, rows))):
        if last - first > frames(LONGEST_GAP_S):
            at_s, for_s = (rows.start + first) * FRAME_S, (last - first) * FRAME_S
            raise NotInLog("gap", f"the thighs' data is missing for {for_s:.1f} s at {at_s:.0f} s, during the test")


def _attempts(found: Sequence[Rise], lenient: bool) -> Iterator[list[Rise]]:
    """Rises in a row, from a seated start. If `lenient`, they need no wait first, and no rest ends them."""
    usual_s = median([rise.waited_s for rise in found if math.isfinite(rise.waited_s)] or [0.0])
    longest_s = math.inf if lenient else max(_LONG_PAUSE_S, _PAUSE_TIMES * usual_s)
    attempt: list[Rise] = []
    for rise in found:
        stayed_up = attempt and not attempt[-1].seated_s - attempt[-1].upright_s < LONGEST_BREAK_S
        if attempt and (stayed_up or rise.waited_s >= longest_s):
            yield attempt
            attempt = []
        if attempt or is_ready(rise) or (lenient and rise.from_seat):
            attempt.append(rise)
    if attempt:
        yield attempt


def _is_brisk(attempt: Sequence[Rise]) -> bool:
    """Whether the wearer waited for the word, and then hardly paused."""
    pauses_s = [after.waited_s + before.sitting_s - before.upright_s for before, after in pairwise(attempt)]
    return attempt[0].waited_s > _LONG_PAUSE_S and median(pauses_s or [math.inf]) < 1.5


def five_chair_stands(search: Search, span_s: Span) -> list[Assessment]:
    found = rises(search, span_s)
    attempts = [one for one in _attempts(found, lenient=False) if len(one) >= _STANDS]
    attempts = attempts or [one for one in _attempts(found, lenient=True) if len(one) >= _STANDS]
    if not attempts:
        if found:
            check_unbroken(search.signals, found[0].start_s, found[-1].upright_s)
        most = max(map(len, _attempts(found, lenient=True)), default=0)
        raise NotInLog("few_rises", f"it has {most or 'no'} rise{'s' * (most != 1)} from a seat in a row, not five")
    results = []
    for attempt in attempts:
        start_s, last = attempt[0].start_s, attempt[_STANDS - 1]
        check_unbroken(search.signals, start_s, last.upright_s)
        # Sitting down belongs to the test only if it follows as promptly as before.
        usual_s = median(rise.seated_s - rise.upright_s for rise in attempt[: _STANDS - 1])
        seated_s = last.seated_s - start_s if last.seated_s - last.upright_s < 2 * usual_s else math.nan
        upright_s = last.upright_s - start_s
        figures = {"time_upright_s": upright_s, "time_seated_s": seated_s, "count": _STANDS}
        time_s = upright_s if math.isnan(seated_s) else seated_s
        typical = len(attempt) == _STANDS and _is_brisk(attempt)
        results.append(Assessment(FIVE_CHAIR_STANDS, start_s, time_s, figures, typical=typical))
    return results


def chair_stands_30s(search: Search, span_s: Span) -> list[Assessment]:
    signals, found = search.signals, rises(search, span_s)
    results: list[Assessment] = []
    left_s = 0.0
    for attempt in _attempts(found, lenient=False):
        start_s = attempt[0].start_s
        left_s = max(left_s, signals.time_s[-1] - start_s)
        if signals.time_s[-1] < start_s + _TIMED_S - _REACTION_S or (
            results and start_s < results[-1].end_s + LONGEST_BREAK_S
        ):
            continue
        counted = [rise for rise in found if start_s <= rise.halfway_s <= start_s + _TIMED_S]
        if len(counted) > 1 or math.isfinite(span_s[1]):
            check_unbroken(signals, start_s, start_s + _TIMED_S)
            typical = abs(attempt[-1].upright_s - start_s - _TIMED_S) < 3 and _is_brisk(attempt)
            results.append(Assessment(CHAIR_STANDS_30S, start_s, _TIMED_S, {"count": len(counted)}, typical=typical))
    if results:
        return results
    if 0 < left_s < _TIMED_S:
        raise NotInLog("cut_short", f"it ends {left_s:.0f} s after the first rise, before the 30 s are over")
    raise NotInLog("few_rises", "it has no repeated rises from a seat")
