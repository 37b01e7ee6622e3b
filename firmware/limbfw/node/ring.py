"""The last seconds of one segment's records, kept until the hub asks for them."""

from micropython import const

from limbfw.bus.clock import ticks_between
from limbfw.model import PRESENT

_SLOT_WORDS = const(11)  # a record and its flags
_FLAGS_BYTE = const(20)


class Ring:
    def __init__(self, ticks: int) -> None:
        self._size = ticks * _SLOT_WORDS
        # The extra slot stays absent, for ticks long gone.
        self.words = bytearray(2 * (self._size + _SLOT_WORDS))
        self.tick = 0  # to be written next
        self.start = 0  # the word at which its record goes

    def advance(self) -> None:
        self.tick = (self.tick + 1) & 0xFFFF
        self.start = (self.start + _SLOT_WORDS) % self._size

    def find(self, tick: int) -> int:
        """The word at which a tick's record starts, or -1 if it is yet to come."""
        age = (self.tick - 1 - tick) & 0xFFFF
        if age >= 0xFF00:
            return -1
        back = (age + 1) * _SLOT_WORDS
        size = self._size
        return (self.start - back) % size if back <= size else size

    def holds(self, start: int) -> int:
        return self.words[2 * start + _FLAGS_BYTE] & PRESENT

    def skip_to(self, tick: int, cause: int, forget: bool = False) -> None:
        """Mark every tick before `tick` that has no record as absent; with `forget`, those that have one too."""
        slots = self._size // _SLOT_WORDS
        count = slots if forget else ticks_between(tick, self.tick)
        if count > 0:
            for _ in range(min(count, slots)):
                self.words[2 * self.start + _FLAGS_BYTE] = cause
                self.advance()
            self.tick = tick
