"""Runs the counter over a whole log, and looks at its moves with what only the log holds."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import ndimage

from limbnet import quaternions
from limbnet.exercises._cycles import LONGEST_HOLD_S, CycleFinder
from limbnet.exercises._definitions import Definition
from limbnet.exercises._measuring import phases_of
from limbnet.exercises._signals import SIDES, Signals
from limbnet.exercises._tally import Move, Shape, in_position, judge
from limbnet.exercises._travel import pedalling, walking
from limbnet.gait._strapdown import FRAME_S, UP, frames, velocity_between_rests
from limbnet.gait._strides import Stride
from limbnet.session import GRAVITY, Bools, Floats, Session

Span = tuple[float, float]
WHOLE_LOG = (0.0, math.inf)

_EVERY = 3  # frames: about the rate at which the hub sends them live
_STILL_EVERY = 21  # a signal that keeps within a step is looked at less often
_SETTING_OFF_S = 4.0  # a repetition may overlap either end of a walk by half of this
_STEP_DEG = 1.0
_LIFT_DOUBT_M_S2 = 0.01  # times the square of the time integrated over


class Search:
    def __init__(self, session: Session, angles: dict[str, Floats], strides: Sequence[Stride]) -> None:
        self.session, self.strides = session, strides
        self.signals = Signals.of(session, angles)

    @cached_property
    def travelling(self) -> Bools:
        return walking(self.signals, self.strides) | pedalling(self.signals)

    @cached_property
    def _well_under_way(self) -> Bools:
        return ndimage.minimum_filter1d(self.travelling, frames(_SETTING_OFF_S))

    def signal_for(self, definition: Definition, side: str) -> str | None:
        if not all(self.signals.measures(signal, side) for signal in definition.also_needs):
            return None
        return next((signal for signal in definition.moves if self.signals.measures(signal, side)), None)

    def moves(self, definition: Definition, span_s: Span = WHOLE_LOG, sides: Sequence[str] = SIDES) -> list[Move]:
        return [move for side in sides for move in self._moves(definition, span_s, side)]

    def _moves(self, definition: Definition, span_s: Span, side: str) -> list[Move]:
        signals, signal = self.signals, self.signal_for(definition, side)
        if signal is None:
            return []
        placed = in_position(definition, signals, side)
        rows = self._worth_a_look(signals(signal, side), placed | definition.rests_at_peak, signals.rows(*span_s))
        rows = rows[~self._well_under_way[rows]]
        times_s, placed_list = signals.time_s[rows].tolist(), placed[rows].tolist()
        moves = []
        for direction in definition.directions:
            finder = CycleFinder(definition.least_deg, definition.rests_at_peak)
            values = (direction * signals(signal, side)[rows]).tolist()
            for cycle in filter(None, map(finder.add, times_s, values, placed_list)):
                if not (self.travelling[peak := frames(cycle.peak_s)] or self._may_be_a_step(definition, side, peak)):
                    moves.append(judge(definition, signals, side, signal, direction, cycle))
        return [move for move in moves if move]

    def _may_be_a_step(self, definition: Definition, side: str, frame: int) -> bool:
        """While a shank's data is lost, so are the strides that would tell walking from an exercise."""
        lost = math.isnan(self.signals("shank_tilt", side)[frame]) and f"{side}_shank" in self.signals.verticals
        return lost and definition.posture == "standing"

    @staticmethod
    def _worth_a_look(values: Floats, placed: Bools, span: slice) -> np.ndarray:
        rows = np.arange(span.start, span.stop, _EVERY)
        last_placed = np.maximum.accumulate(np.where(placed[rows], rows, -(2**30)))
        changed = np.diff(np.floor(values[rows] / _STEP_DEG), prepend=np.nan) != 0
        due = (rows - span.start) % _STILL_EVERY == 0
        return rows[(changed | due) & np.isfinite(values[rows]) & (rows - last_placed <= frames(LONGEST_HOLD_S))]

    def shape(self, move: Move) -> Shape:
        shape = Shape(self.signals, move.side, move.signal, move.direction, move.cycle)
        shape.facts = {"impact_g": lambda: self._impact_g(move), "lift_cm": lambda: self._lift_cm(move)}
        return shape

    def _impact_g(self, move: Move) -> float:
        if (track := self.session.tracks.get(f"{move.side}_shank")) is None:
            return math.nan
        acc = track.acc[self.signals.rows(move.start_s - 0.2, move.end_s + 0.7)]
        return float(np.fmax.reduce(np.linalg.norm(acc, axis=1))) / GRAVITY

    def _lift_cm(self, move: Move) -> float:
        """How much higher the shank surely is at the peak than at rest. On a planted foot it can only sink."""
        if (track := self.session.tracks.get(f"{move.side}_shank")) is None:
            return math.nan
        phases, lifts_m = phases_of(self.signals, move), [math.nan]
        for sign, rows in ((1, slice(phases.start, phases.arrived)), (-1, slice(phases.leaves, phases.end))):
            acc = quaternions.rotate(track.quat[rows], track.acc[rows]) - (0.0, 0.0, GRAVITY)
            if len(acc) > 1:
                risen_m = velocity_between_rests(acc)[:, UP].sum() * FRAME_S
                lifts_m.append(sign * risen_m - _LIFT_DOUBT_M_S2 * (len(acc) * FRAME_S) ** 2)
        return 100 * float(np.fmax.reduce(lifts_m))
