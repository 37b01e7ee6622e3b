"""Decides what to ask the nodes for, and when a tick is as complete as it will get."""

from array import array

from micropython import const

from limbfw.hub.window import WINDOW_WORDS, ask, store_own, take
from limbfw.model import RECORD_WORDS, SEGMENTS

_PATIENCE_ROUNDS = const(25)  # then a silent node is given up
_HOLD_OFF_ROUNDS = const(40)  # before it is tried again, so that the others catch up first
_OLDEST_TICKS = const(1024)  # no node remembers more
_WINDOW_TICKS = const(4)


class Collector:
    def __init__(self, budget: int, samplers: list) -> None:
        """`budget` is the most records to ask for in a round."""
        self.window = array("H", bytes(2 * WINDOW_WORDS))
        self.records = array("h", bytes(2 * RECORD_WORDS * len(SEGMENTS)))
        self.wanted = bytearray(_WINDOW_TICKS)  # this round's request, from `tick` on
        self._samplers = samplers
        self._own = sum(1 << sampler.segment for sampler in samplers)
        self._budget = budget
        self.begin(0, 0)

    def begin(self, tick: int, segments: int) -> None:
        for slot in range(_WINDOW_TICKS):
            take(self.window, self.records, slot, 0)
        self.tick = tick  # the oldest that is still being collected
        self.segments = self.awaited = segments
        self._rounds = self._hold_off = 0

    def plan(self, now_tick: int, reachable: int, barred: int) -> int:
        """Fill `wanted` for a new round, and return how far behind its first tick is.

        `reachable` nodes have just answered a roll call; `barred` ones must not be asked.
        """
        tick = self.tick
        own = self._own
        awaited = self.awaited
        lag = ((now_tick - tick + 0x8000) & 0xFFFF) - 0x8000
        self._rounds += 1
        if self._rounds > _PATIENCE_ROUNDS:
            awaited &= self.window[tick & 3] | own
            self._hold_off = _HOLD_OFF_ROUNDS
            self._rounds = 0
        if self._hold_off:
            self._hold_off -= 1
        else:
            awaited |= self.segments & (reachable | own)
        awaited &= ~barred | own
        if lag > _OLDEST_TICKS:
            awaited = 0
            lag = _OLDEST_TICKS
        self.awaited = awaited
        ask(self.window, self.wanted, tick, lag, awaited & ~own, self._budget)
        return lag if lag > 0 else 0

    def ready(self, now_tick: int) -> bool:
        """Whether the oldest tick can be taken."""
        tick = self.tick
        window = self.window
        lacking = self.awaited & ~window[tick & 3]
        if lacking & ~self._own or not self.segments or (now_tick - tick - 1) & 0x8000:
            return False
        for sampler in self._samplers:
            if lacking >> sampler.segment & 1:
                ring = sampler.ring
                start = ring.find(tick)
                if start < 0:
                    return False
                store_own(window, ring.words, start, sampler.segment, tick)
        return True

    def take(self) -> int:
        """Move the oldest tick into `records`, and return its masks."""
        masks = take(self.window, self.records, self.tick, self.segments)
        self.tick = (self.tick + 1) & 0xFFFF
        self._rounds = 0
        return masks
