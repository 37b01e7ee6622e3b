"""Names the sets that the therapist did not name."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from limbnet.exercises._conditions import POSTURE_SIGNS, POSTURES, Condition, hold, parse
from limbnet.exercises._cycles import LONGEST_SIT_S
from limbnet.exercises._definitions import UNNAMED, Definition, Variant
from limbnet.exercises._search import Search, Span
from limbnet.exercises._signals import segments_behind
from limbnet.exercises._tally import Group, Move, Shape, full_sized, sets_of, usual_deg

_VOTERS = 5  # a repetition or two that look like something else go with their neighbours
_FIDGET_DEG = 30.0  # two movements smaller than this do not make a set
_UNRHYTHMIC = 1.8  # the upper quartile of the periods over the lower
_LONGEST_REST_S = 6.5  # enough for the other leg to take its turn
_LEAST_UNNAMED = 4
_UNEVEN = 1.4  # the most that an unnamed set's upper quartile is of its lower, in size and in period

# Any steady to and fro of these, without the other leg walking along, is an exercise of some kind.
_ANYTHING = tuple(
    Definition(
        UNNAMED,
        {"en": "Unnamed exercise", "es": "Ejercicio sin nombre"},
        postures=("any",),
        moves=(signal,),
        directions=(1, -1),
        least_deg=least_deg,
        shows=signal,
        signs=(parse("impact_g <= 2.5"), parse("span other_thigh_tilt <= 15 or start thigh_tilt >= 45")),
    )
    for signal, least_deg in {
        "knee_flexion": 20,
        "thigh_tilt": 12,
        "hip_abduction": 15,
        "hip_rotation": 20,
        "ankle_dorsiflexion": 15,
    }.items()
)


class Found(NamedTuple):
    definition: Definition
    groups: list[Group]

    @property
    def span_s(self) -> Span:
        return self.groups[0][0].start_s, self.groups[-1][0].end_s


def outside(groups: Iterable[Group], spans_s: Sequence[Span]) -> list[Group]:
    return [g for g in groups if not any(start <= g[0].leaves_s <= end for start, end in spans_s)]


def _decidable(conditions: Iterable[Condition], shape: Shape, side: str) -> bool:
    """Whether the working leg's thigh and shank showed all that the conditions ask of them."""
    leg = {f"{side}_thigh", f"{side}_shank"}
    return not any(
        clause.moment and set(segments_behind(clause.signal, side)) <= leg and math.isnan(shape(clause))
        for condition in conditions
        for clause in condition
    )


def _fits(search: Search, definition: Definition, group: Group) -> bool:
    """Whether the repetition has the exercise's signs, on the first of its legs that shows them all."""
    return next((fit for move in group if (fit := _move_fits(search, definition, move)) is not None), False)


def _move_fits(search: Search, definition: Definition, move: Move) -> bool | None:
    signs, shape = definition.signs or (), search.shape(move)
    if shape.held_s > LONGEST_SIT_S and not definition.rests_at_peak:
        return False
    if definition.name != UNNAMED:
        if move.signal != definition.moves[0] or not _decidable((*signs, *definition.checks), shape, move.side):
            return None
        postures = ((*POSTURES[name], *POSTURE_SIGNS.get(name, ())) for name in definition.postures)
        if not (move.after_rest or any(hold(posture, shape) for posture in postures)):
            return False
    return hold(signs, shape)


def _voted(ballots: Sequence[bool]) -> list[bool]:
    width = min(_VOTERS, len(ballots))
    firsts = (min(max(0, index - width // 2), len(ballots) - width) for index in range(len(ballots)))
    return [2 * sum(ballots[first : first + width]) > width for first in firsts]


def enough(groups: Sequence[Group]) -> bool:
    return len(groups) >= (2 if usual_deg(groups) > _FIDGET_DEG else 3)


def _rhythmic(groups: Sequence[Group]) -> bool:
    """Small movements at odd or long intervals are someone shifting about."""
    shorter_s, longer_s = np.percentile(np.diff([group[0].end_s for group in groups]), (25, 75))
    rest_s = median(after[0].start_s - before[0].end_s for before, after in pairwise(groups))
    return usual_deg(groups) > _FIDGET_DEG or bool(longer_s <= _UNRHYTHMIC * shorter_s and rest_s <= _LONGEST_REST_S)


def _even(groups: Sequence[Group]) -> bool:
    if len(groups) < _LEAST_UNNAMED + (usual_deg(groups) < _FIDGET_DEG):
        return False
    sizes = [group[0].size_deg for group in groups]
    periods = np.diff([group[0].end_s for group in groups]).tolist()
    return all(np.percentile(values, 75) <= _UNEVEN * np.percentile(values, 25) for values in (sizes, periods))


def _lingers(groups: Sequence[Group]) -> bool:
    *others_s, last_s = (group[0].end_s - group[0].start_s for group in groups)
    return last_s > _UNEVEN * median(others_s)


def _candidates(search: Search, definition: Definition, taken_s: Sequence[Span]) -> Iterator[Found]:
    moves = [group[0] for group in outside(((move,) for move in search.moves(definition)), taken_s)]
    for run in sets_of(definition, moves):
        if len(run) < 2:
            continue
        fitting = {group: _fits(search, definition, group) for group in run}
        votes = dict(zip(run, _voted(list(fitting.values())), strict=True))
        for vote, part in groupby(run, key=votes.get):
            groups = full_sized(list(part))
            if len(groups) > 2 and not fitting[groups[-1]] and _lingers(groups):
                groups.pop()  # as in sitting down after squats
            sure = sum(fitting[group] for group in groups) >= min(len(groups), 3)
            if vote and sure and groups and enough(groups) and _rhythmic(groups):
                yield Found(definition, groups)


def recognise(search: Search, definitions: Iterable[Definition], taken_s: Sequence[Span] = ()) -> list[Found]:
    """The sets outside the spans `taken_s`."""
    found: list[Found] = []
    for definition in definitions:
        if definition.signs is not None:
            found += list(_candidates(search, definition, [*taken_s, *(one.span_s for one in found)]))

    taken_s = [*taken_s, *(one.span_s for one in found)]
    others = [one for kind in _ANYTHING for one in _candidates(search, kind, taken_s) if _even(one.groups)]
    unnamed: list[Found] = []
    for one in sorted(others, key=lambda one: -len(one.groups) * median(g[0].size_deg for g in one.groups)):
        # The same movement of the other leg is a set of its own; any other signal is this movement seen again.
        rivals = [other.span_s for other in unnamed if other.definition is not one.definition]
        if len(outside(one.groups, rivals)) == len(one.groups):
            unnamed.append(one)
    return found + unnamed


def variant_of(search: Search, definition: Definition, groups: Sequence[Group]) -> Variant | None:
    """The first variant whose signs most repetitions are known to have."""
    shapes = [search.shape(group[0]) for group in groups] if definition.variants else []
    for variant in definition.variants:
        fits = [
            hold(variant.signs, shape)
            and all(any(not math.isnan(shape(clause)) for clause in condition) for condition in variant.signs)
            for shape in shapes
        ]
        if 2 * sum(fits) > len(fits):
            return variant
    return None
