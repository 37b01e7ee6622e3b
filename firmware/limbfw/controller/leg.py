"""One leg's phase, mode and references, each from the best that the bus offers."""

from array import array

from micropython import const

from limbfw.controller.frames import NO_MODE, SWING, UNKNOWN
from limbfw.controller.history import FLAGS, entry_of, file_frame, ticks_from
from limbfw.controller.modes import LOADING_TICKS, Classifier
from limbfw.controller.phases import FootPhases, ForcePhases, ShankPhases
from limbfw.controller.segment import Segment
from limbfw.controller.swing import Swings

_SHANK = const(1)
_FOOT = const(2)
_BOTH_FORCES = const(0x300)  # among an entry's flags
_LONGEST_GAP_TICKS = const(8)
_NEW_SESSION_TICKS = const(300)


class Leg:
    """`phase` is that of `tick`. `mode` is that of the stride under way, from 150 ms after its contact."""

    def __init__(self, classifier: "Classifier | None", mirrored: bool) -> None:
        self.phase = UNKNOWN
        self.mode = NO_MODE
        self.tick = self.strides = 0
        self.segments = [Segment(), Segment(), Segment()]
        self.swings = Swings(classifier.mode_count if classifier else 0)
        self._classifier = classifier
        self._mirrored = mirrored
        self._needs_thigh = classifier and "thigh" in classifier.parts
        self._by_motion = (None, ShankPhases(self.segments[_SHANK]), FootPhases(self.segments[_FOOT]))
        self._by_force = [ForcePhases(segment) for segment in self.segments]
        self._rank = 0  # of the source of `phase`
        self._contact_tick = -1  # of a stride that awaits its mode
        self._walked = False

    def hear(self, place: int, part: int, data: "bytearray | array", near_tick: int) -> bool:
        """Take a sample frame of the thigh, shank or foot. True if `phase` is now that of a newer tick."""
        segment = self.segments[place]
        tick = file_frame(segment.history, data, part, near_tick)
        if tick < 0 or not (place or self._needs_thigh or segment.history[entry_of(tick) + FLAGS] >> 8):
            return False
        ticks = ticks_from(segment.tick, tick) if segment.heard else _NEW_SESSION_TICKS
        if -_NEW_SESSION_TICKS < ticks <= 0:
            return False  # sent again, and kept for the mode's sake
        by_motion, by_force = self._by_motion[place], self._by_force[place]
        if not 0 < ticks <= _LONGEST_GAP_TICKS:
            self._after_gap(place, tick, ticks)
            ticks = 1
        segment.take(tick)
        if place != _FOOT:
            segment.weigh_side_by_swing()
            if not self._walked and not segment.moving:
                segment.learn_up()
        newer = False
        if by_motion:
            by_motion.step(ticks)
        if segment.history[segment.entry + FLAGS] & _BOTH_FORCES == _BOTH_FORCES:
            by_force.step(ticks)
            newer = self._offer(by_force.phase, tick, _FOOT + 1 + place)
        elif by_motion:
            newer = self._offer(by_motion.phase, tick, place)
        if self._contact_tick >= 0 and ticks_from(self._contact_tick, tick) >= LOADING_TICKS and self._classifier:
            self.mode = self._classifier.classify(self.segments, self._mirrored, self._contact_tick)
            self.strides = self.strides + 1 & 0xFF
            self._contact_tick = -1
        return newer

    def _after_gap(self, place: int, tick: int, ticks: int) -> None:
        self._by_force[place].restart()
        by_motion = self._by_motion[place]
        if by_motion:
            by_motion.restart()
        if abs(ticks) >= _NEW_SESSION_TICKS:
            self.segments[place].forget()
            if abs(ticks_from(self.tick, tick)) >= _NEW_SESSION_TICKS:
                self.swings.forget()
                self.mode = NO_MODE
                self._contact_tick = -1
                self._walked = False

    def _offer(self, phase: int, tick: int, rank: int) -> bool:
        """Forces outrank the foot, and the foot the shank. A lesser source takes over from a silent one."""
        silent = abs(ticks_from(self.tick, tick)) > _LONGEST_GAP_TICKS
        if not silent and (rank < self._rank or (rank > self._rank and phase == UNKNOWN and self.phase != UNKNOWN)):
            return False
        if self.phase == SWING and phase != SWING and phase != UNKNOWN and not silent:
            self._contact_tick = tick
            self._walked = True
        self.phase, self.tick, self._rank = phase, tick, rank
        return True
