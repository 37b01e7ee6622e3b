"""The figures of counted repetitions: when each began and ended, its tempo, peak and range."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from limbnet.exercises._cycles import LONGEST_GAP_S
from limbnet.exercises._definitions import Definition, Variant
from limbnet.exercises._sets import ExerciseSet, Repetition
from limbnet.exercises._signals import SIDES, Signals
from limbnet.exercises._tally import Group, Move
from limbnet.gait._strapdown import FRAME_S, frames, runs
from limbnet.session import Floats

_STOPPED_SHARE = 0.1  # of a movement's top speed
_SMOOTHING_S = 0.05
_MEASURED_GAP_S = 0.1  # a longer gap may hide the peak
TAIL_S = 0.3
_LEAST_LAG_DEG = -10.0  # a knee cannot straighten more than this on being lifted: a sensor moved


class Phases(NamedTuple):
    """The frames at which a movement starts, has arrived, starts back and is back."""

    start: int
    arrived: int
    leaves: int
    end: int


def smoothed(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return ndimage.gaussian_filter1d(np.interp(np.arange(len(values)), known, values[known]), frames(_SMOOTHING_S))


def descent(values: Floats, size: float) -> tuple[int, int]:
    """Where a fall by about `size` from the first value begins and ends."""
    fallen = values[0] - values
    size = min(size, float(fallen.max()))
    if size <= 0:
        return 0, 0
    late = int(np.argmax(fallen >= 0.75 * size))
    early = late - int(np.argmax(fallen[late::-1] < 0.25 * size))
    speed = np.append(np.diff(fallen), 0.0)
    stopped = speed < _STOPPED_SHARE * speed[early:late].max()
    stopped[0] = True
    return early - int(stopped[early::-1].argmax()), late + int(stopped[late:].argmax())


def phases_of(signals: Signals, move: Move, limits_s: tuple[float, float] = (0.0, math.inf)) -> Phases:
    """`limits_s` keep it from reaching into the repetitions before and after."""
    cycle = move.cycle
    # The way back is complete before it has ended, and may be the slower way.
    until_s = cycle.back_s + 1 + 2 * (cycle.back_s - move.leaves_s)
    rows = signals.rows(max(move.start_s - 1, limits_s[0]), min(until_s, max(limits_s[1], cycle.back_s)))
    moved = smoothed(move.direction * signals(move.signal, move.side)[rows])
    first = 0 if move.after_rest else max(frames(move.start_s) - rows.start, 0)
    within = slice(first, frames(cycle.back_s) - rows.start + 1)
    peak = within.start + int(moved[within].argmax())
    arrived, start = descent(moved[peak::-1], move.size_deg)
    leaves, end = descent(moved[peak:], move.size_deg)
    peak += rows.start
    if move.after_rest:
        return Phases(peak + leaves, peak + leaves, peak + leaves, peak + end)
    return Phases(peak - start, peak - arrived, peak + leaves, peak + end)


def _lag_deg(knee_deg: Floats, phases: Phases) -> float:
    lag_deg = float(np.median(knee_deg[phases.arrived : phases.leaves + 1]) - knee_deg[phases.start])
    return max(lag_deg, 0.0) if lag_deg >= _LEAST_LAG_DEG else math.nan


def _repetition(
    definition: Definition, signals: Signals, measure: str, group: Group, limits_s: tuple[float, float]
) -> Repetition:
    """It has the times of the leg that moved further."""
    lead, sign = group[0], definition.directions[0]
    phases = phases_of(signals, lead, limits_s)
    span = slice(phases.start, phases.end + 1)
    # The last degrees of a movement are too slow to be timed, but are part of its range.
    with_tails = slice(max(span.start - frames(TAIL_S), 0), span.stop + frames(TAIL_S))
    peak_deg, range_deg = {}, {}
    for side in sorted(move.side for move in group):
        values = sign * signals(measure, side)[span]
        if np.count_nonzero(np.isnan(values)) <= min(frames(_MEASURED_GAP_S), len(values) - 1):
            peak_deg[side] = sign * float(np.nanmax(values))
            range_deg[side] = float(np.nanmax(values) - np.nanmin(sign * signals(measure, side)[with_tails]))
    moved = np.nan_to_num(lead.direction * signals(lead.signal, lead.side)[span], nan=-np.inf)
    return Repetition(
        start_s=phases.start * FRAME_S,
        peak_s=(phases.start + int(moved.argmax())) * FRAME_S,
        end_s=phases.end * FRAME_S,
        flexing_s=math.nan if lead.after_rest else (phases.arrived - phases.start) * FRAME_S,
        hold_s=math.nan if lead.after_rest else (phases.leaves - phases.arrived) * FRAME_S,
        extending_s=(phases.end - phases.leaves) * FRAME_S,
        peak_deg=peak_deg,
        range_deg=range_deg,
        lag_deg=_lag_deg(signals("knee_flexion", lead.side), phases) if definition.lag else math.nan,
    )


def _reaches(definition: Definition, signals: Signals, one: Repetition, target_deg: float) -> bool:
    rows = signals.rows(one.peak_s if definition.rests_at_peak else one.start_s, one.end_s + TAIL_S)
    sign = -1 if definition.target_is_below else 1
    return any((sign * (signals(definition.shows, side)[rows] - target_deg) >= 0).any() for side in one.peak_deg)


def _interrupted(signals: Signals, measure: str, groups: Sequence[Group], sides: Sequence[str]) -> bool:
    first, last = groups[0][0], groups[-1][0]
    pace_s = (last.end_s - first.start_s) / len(groups)
    rows = signals.rows(first.start_s - pace_s, last.end_s + pace_s)
    unknown = np.all([np.isnan(signals(first.signal, side) + signals(measure, side)) for side in sides], axis=0)
    unknown[: int(unknown.argmin())] = False  # before the stand
    return any(stop - start > frames(LONGEST_GAP_S) for start, stop in runs(unknown[rows]))


def measured(
    definition: Definition,
    signals: Signals,
    groups: Sequence[Group],
    variant: Variant | None = None,
    *,
    named: bool = False,
    target_deg: float | None = None,
) -> ExerciseSet:
    sides = tuple(side for side in SIDES if any(move.side == side for group in groups for move in group))
    rows = signals.rows(groups[0][0].start_s, groups[-1][0].end_s)
    shown = any(np.isfinite(signals(definition.shows, side)[rows]).any() for side in sides)
    measure = definition.shows if shown else definition.moves[-1]
    afters_s = [0.0, *(group[0].end_s for group in groups[:-1])]
    befores_s = [*(group[0].start_s + 0.3 for group in groups[1:]), math.inf]
    repetitions = [
        _repetition(definition, signals, measure, group, (min(after_s, group[0].start_s), before_s))
        for group, after_s, before_s in zip(groups, afters_s, befores_s, strict=True)
    ]
    target_deg = target_deg if shown else None
    return ExerciseSet(
        definition.name,
        repetitions,
        measure=measure,
        variant=variant.name if variant else None,
        named=named,
        target_deg=target_deg,
        on_target=0
        if target_deg is None
        else sum(_reaches(definition, signals, one, target_deg) for one in repetitions),
        peak_is_least=definition.directions[0] < 0,
        interrupted=_interrupted(signals, measure, groups, sides),
        legs=sides,
        titles=definition.titles,
        variant_titles=variant.titles if variant else {},
    )
