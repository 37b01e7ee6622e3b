"""The live count of a named exercise."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from limbfw.model import ANGLES, SEGMENTS
from limbnet.errors import LimbnetError
from limbnet.exercises._cycles import LONGEST_HOLD_S, Cycle, CycleFinder
from limbnet.exercises._definitions import Definition
from limbnet.exercises._signals import SIDES, Signals
from limbnet.exercises._tally import Move, in_position, judge, sets_of
from limbnet.session import Floats

_UNKNOWN = (math.nan,) * 3
_KEPT_S = LONGEST_HOLD_S + 5


def _signals(rows: Floats) -> Signals:
    angles = {name: rows[:, 1 + index] for index, name in enumerate(ANGLES)}
    verticals = rows[:, 1 + len(ANGLES) :].reshape(len(rows), len(SEGMENTS), 3)
    return Signals(rows[:, 0], angles, {name: verticals[:, index] for index, name in enumerate(SEGMENTS)})


class Counter:
    """Counts one exercise as its frames arrive, on the leg given or else on both.

    `count` is the number of repetitions so far; where each leg is counted by itself, it is the higher of `counts`.
    It rises when a movement is most of the way back, and falls only if later repetitions show that the first were
    fidgets. `value_deg` is the exercise's angle on the leg `side`, NaN if unknown.
    """

    def __init__(self, definition: Definition, side: str | None = None) -> None:
        if side not in (None, *SIDES):
            raise LimbnetError(f"there is no side {side!r}. Choose left or right, or none for both.")
        self.definition = definition
        self._sides = (side,) if side else SIDES
        self.side = self._sides[0]
        self.count = 0
        self.counts = dict.fromkeys(self._sides, 0)
        self.value_deg = math.nan
        self.in_position = False
        self._rows: deque[list[float]] = deque()
        self._moves: list[Move] = []
        self._finders: dict[tuple[str, str, int], CycleFinder] = {}

    def add(self, time_s: float, angles: Mapping[str, float], directions: Mapping[str, Sequence[float]]) -> None:
        """Take a frame: joint angles in degrees, and the upward part of each segment's forward, left and up axes."""
        if self._rows and time_s <= self._rows[-1][0]:
            return
        row = [time_s, *(angles.get(name, math.nan) for name in ANGLES)]
        row += [part for name in SEGMENTS for part in directions.get(name, _UNKNOWN)]
        self._rows.append(row)
        while self._rows[0][0] < time_s - _KEPT_S:
            self._rows.popleft()
        now = _signals(np.array([row], float))
        finders = {side: self._follow(now, side) for side in self._sides}

        def activity(side: str) -> tuple[bool, float, bool]:
            excursion_deg = max((finder.excursion_deg for finder in finders[side]), default=0.0)
            return now.measures(self.definition.shows, side), excursion_deg, side == self.side

        self.side = max(self._sides, key=activity)
        self.value_deg = float(now(self.definition.shows, self.side)[0])
        self.in_position = any(finder.ready for side in self._sides for finder in finders[side])

    def _follow(self, now: Signals, side: str) -> list[CycleFinder]:
        definition = self.definition
        # A signal that was once there is kept through a dropout: its stand-in would count the same movement again.
        signal = next((name for name in definition.moves if self._knows(now, name, side)), None)
        if signal is None:
            return []
        time_s, value, placed = float(now.time_s[0]), float(now(signal, side)[0]), in_position(definition, now, side)
        finders = []
        for direction in definition.directions:
            key = side, signal, direction
            if key not in self._finders:
                self._finders[key] = CycleFinder(definition.least_deg, definition.rests_at_peak)
            if cycle := self._finders[key].add(time_s, direction * value, bool(placed[0])):
                self._take(side, signal, direction, cycle)
            finders.append(self._finders[key])
        return [] if math.isnan(value) else finders

    def _knows(self, now: Signals, signal: str, side: str) -> bool:
        return (side, signal, self.definition.directions[0]) in self._finders or now.measures(signal, side)

    def _take(self, side: str, signal: str, direction: int, cycle: Cycle) -> None:
        if move := judge(self.definition, _signals(np.array(self._rows, float)), side, signal, direction, cycle):
            self._moves.append(move)
            groups = [group for run in sets_of(self.definition, self._moves) for group in run]
            self.counts = {leg: sum(any(one.side == leg for one in group) for group in groups) for leg in self._sides}
            self.count = max(self.counts.values()) if self.definition.one_sided else len(groups)
