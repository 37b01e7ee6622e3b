"""A node's optional analogue inputs: read as each tick begins, and kept as long as the records are."""

from array import array
from time import ticks_us

from micropython import const

from limbfw.bus import protocol

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from limbfw.bus.clock import Clock

_TICKS = const(1024)
_SLOT_WORDS = const(4)  # the tick, and a reading for each channel
_FRAME_US = const(10_000)
_LATEST_US = const(5000)  # any later, a reading would be nearer the next tick


class Analogue:
    def __init__(self, board: "Any", channels: list, clock: "Clock") -> None:
        """`channels` are the fitted ones, as 0 heel, 1 forefoot, 2 EMG."""
        self._inputs = [(1 + channel, board.open_analogue(channel)) for channel in channels]
        self._fitted = sum(1 << channel for channel in set(channels))
        self._clock = clock
        self._words = array("H", bytes(2 * _SLOT_WORDS * _TICKS))
        self._words[0] = 1  # no slot holds its own tick yet

    def poll(self) -> int:
        """Returns the microseconds until the next reading is due."""
        phase_us = self._clock.advance(ticks_us())
        tick = self._clock.tick
        slot = tick % _TICKS * _SLOT_WORDS
        if self._words[slot] != tick and phase_us < _LATEST_US:
            self._words[slot] = tick
            for word, read in self._inputs:
                self._words[slot + word] = read()
        return _FRAME_US - phase_us

    def pack(self, frame: bytearray, tick: int) -> bool:
        """False if that tick was missed."""
        slot = tick % _TICKS * _SLOT_WORDS
        frame[0] = tick & 0xFF
        frame[1] = self._fitted
        protocol.copy_triple(frame, 1, self._words, slot + 1)
        return self._words[slot] == tick & 0xFFFF
