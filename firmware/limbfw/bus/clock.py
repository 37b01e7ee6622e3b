"""The hub's clock as a board sees it: a 16-bit count of 10 ms ticks, tied to the board's own ticks_us."""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

_FRAME_US = const(10_000)
_FIRST_TICK = const(0xFE00)  # so that every run meets the wrap within seconds
_DEAD_BAND_US = const(120)  # wider than the loop's jitter, so that only real drift moves a settled clock
_JUMP_US = const(3000)
_OBSERVATIONS = const(48)
_NONE_YET = const(0x3FFFFFFF)


def ticks_between(later: int, earlier: int) -> int:
    return ((later - earlier + 0x8000) & 0xFFFF) - 0x8000


class Clock:
    def __init__(self) -> None:
        self.tick = _FIRST_TICK
        self.tick_us = ticks_us()  # when `tick` began
        self.jumps = 0  # changes whenever ticks were renumbered
        self._observations = 0
        self._least_error_us = _NONE_YET
        self._dead_band_us = 0

    def advance(self, now_us: int) -> int:
        """Catch up with `now_us`, and return the time since the present tick began."""
        phase_us = ticks_diff(now_us, self.tick_us)
        ticks = phase_us // _FRAME_US
        if ticks:
            self.tick = (self.tick + ticks) & 0xFFFF
            phase_us -= ticks * _FRAME_US
            self.tick_us = ticks_add(now_us, -phase_us)
        return phase_us

    def time_of(self, tick: int) -> int:
        return ticks_add(self.tick_us, (((tick - self.tick + 0x8000) & 0xFFFF) - 0x8000) * _FRAME_US)

    def follow(self, tick: int, began_us: int) -> None:
        """Take in that the hub's `tick` began no later than `began_us`.

        A frame can be noticed late but never early, so the earliest sighting is the truest.
        """
        error_us = ticks_diff(began_us, self.tick_us)
        if tick != self.tick:
            error_us -= ticks_between(tick, self.tick) * _FRAME_US
        least_us = self._least_error_us
        if error_us < least_us:
            least_us = self._least_error_us = error_us
        self._observations += 1
        enough = self._observations >= _OBSERVATIONS
        if not self.jumps or error_us < -_JUMP_US or (enough and least_us > _JUMP_US):
            self.tick = tick
            self.tick_us = began_us
            self.jumps += 1
            self._dead_band_us = self._observations = self._least_error_us = 0
            return
        if error_us < -self._dead_band_us or (enough and least_us > self._dead_band_us):
            # No crystal falls behind faster than this, so the rest is a busy bus.
            self.tick_us = ticks_add(self.tick_us, min(least_us, _DEAD_BAND_US))
            self._least_error_us = 0
        if enough:
            self._dead_band_us = _DEAD_BAND_US
            self._observations = 0
            self._least_error_us = _NONE_YET
