"""Which movements count as repetitions. The live counter and the report both decide it here."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from limbnet.exercises._conditions import POSTURES, Clause, hold_by_frame, may_hold
from limbnet.exercises._cycles import LONGEST_SIT_S, Cycle
from limbnet.exercises._definitions import Definition
from limbnet.exercises._signals import OTHER, Signals
from limbnet.session import Bools, Floats

LONGEST_BREAK_S = 10.0  # between the repetitions of one set
_LEAST_SHARE = 0.4  # of the set's usual size: a tired repetition counts, and a fidget does not
_TOP_SHARE, _LOW_SHARE, _FOOT_SHARE = 0.9, 0.25, 0.02  # of a movement's size
_SLOPE_S, _PAUSE_S = 0.2, 1.5
_SLOWEST = 3.0  # times the usual duration
_ROCKING_DEG, _ROCKING_SHARE = 15.0, 0.6  # a resting leg may move by the lesser of these because the other one works
_PAIRED_SHARE = 0.5
_MOST_STEPS = 4  # each foot out and back


@dataclass(frozen=True)
class Move:
    """One cycle of one leg."""

    side: str
    signal: str
    direction: int
    cycle: Cycle
    start_s: float
    leaves_s: float  # when it left the peak
    after_rest: bool  # only the way back belongs to the repetition, as in rising from a long sit
    alone: bool  # the other leg was seen to keep nearly still

    @property
    def size_deg(self) -> float:
        return self.cycle.size_deg

    @property
    def end_s(self) -> float:
        return self.cycle.back_s


Group = tuple[Move, ...]  # the legs that made one repetition, the larger movement first


def in_position(definition: Definition, signals: Signals, side: str) -> Bools:
    in_posture = np.any([hold_by_frame(POSTURES[name], signals, side) for name in definition.postures], axis=0)
    return in_posture & hold_by_frame(definition.checks, signals, side)


def _span(values: Floats) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _onset(time_s: Floats, share: Floats) -> int:
    """The foot of the slope that leads to the top. The wearer may have shifted about before it."""
    paused = np.abs(share - np.interp(time_s - _PAUSE_S, time_s, share)) < _FOOT_SHARE
    low = np.flatnonzero(((share <= _LOW_SHARE) | (paused & (share < 0.5)))[: int(np.argmax(share >= _TOP_SHARE))])
    before = slice(int(low[-1]) + 1 if len(low) else 1)
    rising = share[before] - np.interp(time_s[before] - _SLOPE_S, time_s, share) > _FOOT_SHARE / 2
    return int(np.flatnonzero(~rising | (share[before] < _FOOT_SHARE)).max(initial=0))


class Shape:
    """What a cycle looked like: gives each clause of a condition its value."""

    def __init__(self, signals: Signals, side: str, signal: str, direction: int, cycle: Cycle) -> None:
        self._signals, self._side = signals, side
        rows = signals.rows(cycle.start_s, cycle.back_s)
        moved = direction * signals(signal, side)[rows]
        share = 1 - (np.fmax.reduce(moved) - moved) / cycle.size_deg
        first = _onset(signals.time_s[rows], share)
        self._rows, self._share = slice(rows.start + first, rows.stop), share[first:]
        self._time_s = signals.time_s[self._rows]
        self._top = np.flatnonzero(self._share >= _TOP_SHARE)
        self._peak = int(self._top[len(self._top) // 2])
        self._rest = 0 if cycle.rest_s == cycle.start_s else -1
        self.start_s = float(self._time_s[0])
        self.leaves_s = float(self._time_s[self._top[-1]])
        self.held_s = self.leaves_s - float(self._time_s[self._top[0]])
        self.facts: Mapping[str, Callable[[], float]] = {}

    def __call__(self, clause: Clause) -> float:
        return self.value(clause.moment, clause.signal)

    def value(self, moment: str | None, signal: str) -> float:
        if moment is None:
            return self._fact(signal)
        values = self._signals(signal, self._side)[self._rows]
        match moment:
            case "start":
                return float(values[self._rest])
            case "peak":
                return float(values[self._peak])
            case "change":
                return float(values[self._peak] - values[self._rest])
            case "early":
                return _span(values[int(np.argmax(self._share >= _LOW_SHARE)) : self._peak + 1])
            case "settle":
                return float(np.fmax.reduce(values) - np.fmin.reduce(values[self._top]))
        return _span(values)

    def _fact(self, name: str) -> float:
        if name == "flatness":
            return len(self._top) / np.count_nonzero(self._share >= 0.5)
        if name == "duration_s":
            return float(self._time_s[-1] - self._time_s[0])
        return self.facts[name]() if name in self.facts else math.nan


def judge(
    definition: Definition, signals: Signals, side: str, signal: str, direction: int, cycle: Cycle
) -> Move | None:
    """The cycle as a move, unless it is plainly something other than this exercise."""
    shape = Shape(signals, side, signal, direction, cycle)
    if after_rest := cycle.rest_s != cycle.start_s and definition.rests_at_peak:
        cycle = cycle._replace(start_s=max(cycle.start_s, shape.leaves_s - _PAUSE_S))
        shape = Shape(signals, side, signal, direction, cycle)
    blind = any(math.isnan(shape.value("peak", needed)) for needed in definition.also_needs)
    if blind or not may_hold(definition.checks, shape):
        return None
    start_s = shape.leaves_s if after_rest else shape.start_s
    alone = (
        not definition.one_sided and shape.value("change", OTHER + signal) * direction < _PAIRED_SHARE * cycle.size_deg
    )
    return Move(side, signal, direction, cycle, start_s, shape.leaves_s, after_rest, alone)


def _together(first: Move, second: Move) -> bool:
    """Whether the legs came back at once, or each was still out when the other left its peak."""
    if abs(first.end_s - second.end_s) < _SLOPE_S:
        return True
    return all(one.cycle.start_s <= other.leaves_s <= one.end_s for one, other in ((first, second), (second, first)))


def _grouped(moves: Iterable[Move]) -> list[Group]:
    groups: list[Group] = []
    for move in sorted(moves, key=lambda move: move.cycle.back_s):
        if groups and groups[-1][0].side != move.side and _together(groups[-1][0], move):
            larger, lesser = sorted((groups.pop()[0], move), key=lambda move: -move.size_deg)
            groups.append((larger, lesser) if lesser.size_deg >= _PAIRED_SHARE * larger.size_deg else (larger,))
        else:
            groups.append((move,))
    return groups


def unbroken(groups: Iterable[Group]) -> list[list[Group]]:
    """Split at each break. A rise from a long sit opens a set, since that sit is a break."""
    runs: list[list[Group]] = []
    for group in groups:
        if not runs or group[0].start_s - runs[-1][-1][0].end_s > LONGEST_BREAK_S:
            runs.append([])
        runs[-1].append(group)
    return runs


def usual_deg(groups: Sequence[Group]) -> float:
    """The upper quartile of the sizes, which neither many fidgets nor one large movement decides."""
    return sorted((group[0].size_deg for group in groups), reverse=True)[(len(groups) + 1) // 4]


def _without_steps(groups: Sequence[Group]) -> list[Group]:
    """In a set on both legs, the few movements that one leg makes once are changes of stance."""
    lone_sides = [None, *(group[0].side if group[0].alone else None for group in groups), None]
    kept = [
        group
        for group, before, side, after in zip(groups, lone_sides, lone_sides[1:], lone_sides[2:], strict=False)
        if side in (None, before, after)
    ]
    on_both = sum(len(group) > 1 for group in groups) > 1
    return kept if on_both and len(groups) - len(kept) <= _MOST_STEPS else list(groups)


def full_sized(groups: Sequence[Group]) -> list[Group]:
    """Without the fidgets, and without rests that were taken away from the starting position."""
    least_deg = _LEAST_SHARE * usual_deg(groups)
    groups = [group for group in _without_steps(groups) if group[0].size_deg >= least_deg]
    durations_s = [group[0].end_s - group[0].start_s for group in groups]
    longest_s = max(LONGEST_SIT_S + 5, _SLOWEST * median_low(durations_s or [0.0]))
    return [group for group, duration_s in zip(groups, durations_s, strict=True) if duration_s <= longest_s]


def _yields_to(run: Sequence[Group], other: Sequence[Group], one_sided: bool) -> bool:
    """Whether a run is only another view of the other one."""
    mine, theirs = run[0][0], other[0][0]
    if mine.start_s >= other[-1][0].end_s or theirs.start_s >= run[-1][0].end_s:
        return False
    if one_sided and mine.side != theirs.side:
        return usual_deg(run) < min(_ROCKING_DEG, _ROCKING_SHARE * usual_deg(other))
    # A movement to and fro shows in both directions, and the fuller count stands.
    return (len(run), mine.direction) < (len(other), theirs.direction)


def sets_of(definition: Definition, moves: Iterable[Move]) -> list[list[Group]]:
    """Each set's repetitions, in order."""
    lanes: dict[tuple[str | None, int], list[Move]] = {}
    for move in moves:
        lanes.setdefault((move.side if definition.one_sided else None, move.direction), []).append(move)
    runs = [part for lane in lanes.values() for run in unbroken(_grouped(lane)) for part in unbroken(full_sized(run))]
    kept = (run for run in runs if not any(_yields_to(run, other, definition.one_sided) for other in runs))
    return sorted(kept, key=lambda run: run[0][0].start_s)
