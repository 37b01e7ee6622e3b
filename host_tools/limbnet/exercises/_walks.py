"""The tests that have a walk in them."""

import math
from collections.abc import Iterator, Sequence

from limbnet.exercises._chair import Rise, check_unbroken, is_ready, rises
from limbnet.exercises._results import UP_AND_GO, WALK, Assessment, NotInLog
from limbnet.exercises._search import Search, Span
from limbnet.exercises._signals import SIDES
from limbnet.gait import Step, Turn, find_steps, find_turns, summarise_gait
from limbnet.gait._strapdown import frames, runs
from limbnet.gait._strides import SOURCES, worn
from limbnet.session import Session

_HALF_TURN_DEG = 120.0
_LEAST_WALK_S = 1.0  # from upright to the turn
_THERE_AND_BACK_M = (4.0, 9.0)  # a course of 3 m, as the feet cover it
_LONGEST_DAWDLE_S = 3.0
_LONGEST_PAUSE_S = 10.0  # within one walk, unless its span was marked
_LEAST_STEPS = 4
_LOST_S = 0.5


def _distance_m(steps: Sequence[Step]) -> float:
    """Each foot covers the whole way. NaN without a foot sensor."""
    legs_m = [sum(step.length_m for step in steps if step.side == side and step.walking) for side in SIDES]
    known_m = [metres for metres in legs_m if metres > 0]
    return sum(known_m) / len(known_m) if known_m else math.nan


def _counted(session: Session, steps: Sequence[Step]) -> float:
    both = all(any(worn(session, f"{side}_{part}") for part in SOURCES) for side in SIDES)
    return len(steps) if both else math.nan


def _up_and_go(search: Search, rise: Rise, turns: Sequence[Turn]) -> Assessment | None:
    during = [turn for turn in turns if rise.upright_s + _LEAST_WALK_S < turn.start_s < rise.seated_s]
    half_turns = [turn for turn in during if abs(turn.angle_deg) >= _HALF_TURN_DEG]
    if not half_turns or half_turns[0].end_s > rise.sitting_s - _LEAST_WALK_S:
        return None
    check_unbroken(search.signals, rise.start_s, rise.seated_s)
    far = half_turns[0]
    # The last turn runs into sitting down: the time that they share is the sitting's.
    near_s = min(during[-1].start_s, rise.sitting_s) if during[-1] is not far else math.nan
    steps = find_steps(search.session, (rise.start_s, rise.seated_s))
    figures = {
        "rise_s": rise.upright_s - rise.start_s,
        "walk_out_s": far.start_s - rise.upright_s,
        "turn_s": far.duration_s,
        "walk_back_s": (rise.sitting_s if math.isnan(near_s) else near_s) - far.end_s,
        "turn_to_sit_s": rise.sitting_s - near_s,
        "sit_s": rise.seated_s - rise.sitting_s,
        "steps": _counted(search.session, steps),
    }
    least_m, most_m = _THERE_AND_BACK_M
    typical = (
        len(half_turns) <= 2
        and least_m <= _distance_m(steps) <= most_m
        and max(steps[0].toe_off_s - rise.upright_s, rise.sitting_s - steps[-1].contact_s) < _LONGEST_DAWDLE_S
    )
    return Assessment(UP_AND_GO, rise.start_s, rise.seated_s - rise.start_s, figures, typical=typical)


def up_and_go(search: Search, span_s: Span) -> list[Assessment]:
    found = [rise for rise in rises(search, span_s) if is_ready(rise)]
    away = [rise for rise in found if rise.sitting_s - rise.upright_s > 2 * _LEAST_WALK_S]
    turns = find_turns(search.session, search.strides) if away else []
    if results := [result for rise in away if (result := _up_and_go(search, rise, turns))]:
        return results
    if not found:
        raise NotInLog("few_rises", "it has no rise from a seat")
    raise NotInLog("no_course", "no rise from a seat is followed by a walk, a half turn and sitting down again")


def _walks(steps: Sequence[Step], longest_pause_s: float) -> Iterator[list[Step]]:
    walk: list[Step] = []
    for step in steps:
        if walk and step.toe_off_s - walk[-1].contact_s > longest_pause_s:
            yield walk
            walk = []
        walk.append(step)
    yield walk


def _whole_legs(session: Session, start_s: float, end_s: float) -> list[str]:
    """The legs whose steps were all seen."""
    whole = []
    for side in SIDES:
        if part := next((part for part in SOURCES if worn(session, f"{side}_{part}")), None):
            missing = ~session.tracks[f"{side}_{part}"].present[max(frames(start_s), 0) : frames(end_s)]
            whole += [side] * all(last - first <= frames(_LOST_S) for first, last in runs(missing))
    return whole


def _walk(search: Search, steps: Sequence[Step], span_s: Span) -> Assessment | None:
    session, start_s, end_s = search.session, steps[0].toe_off_s, steps[-1].contact_s
    strides = [stride for stride in search.strides if start_s <= stride.contact_s and stride.toe_off_s <= end_s]
    if (gait := summarise_gait(session, strides, {})) is None:
        return None
    # Data lost just before or after may have been more of this walk.
    whole = _whole_legs(session, max(start_s - 2, span_s[0]), min(end_s + 2, span_s[1]))
    figures = {
        "speed_m_s": gait.speed_m_s,
        "cadence_spm": gait.cadence_spm,
        "distance_m": _distance_m([step for step in steps if step.side in whole]),
        "steps": len(steps) if len(whole) == len(SIDES) else math.nan,
    }
    return Assessment(WALK, start_s, end_s - start_s, figures)


def walk(search: Search, span_s: Span) -> list[Assessment]:
    session = search.session
    if not any(worn(session, f"{side}_{part}") for side in SIDES for part in SOURCES):
        raise NotInLog("no_sensor", "it has no data from a foot or a shank")
    steps = [step for step in find_steps(session, span_s) if step.walking]
    walks = _walks(steps, math.inf if math.isfinite(span_s[1]) else _LONGEST_PAUSE_S)
    if results := [result for one in walks if len(one) >= _LEAST_STEPS and (result := _walk(search, one, span_s))]:
        return results
    raise NotInLog("no_walk", "it has no steady, level walking")
