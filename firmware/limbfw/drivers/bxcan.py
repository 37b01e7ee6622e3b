"""The STM32's first CAN controller, as a port that never allocates, and blocks only in `wait`.

pyb.CAN sets it up and sends. Frames are fetched from its registers, at under half the cost of `recv`.
"""

from time import sleep_us, ticks_add, ticks_us

import micropython
from machine import idle
from micropython import const
from pyb import CAN

from limbfw.bus.queue import new_queue, pop, time_left

_TYPING = const(False)
if _TYPING:
    from typing import Any

_MAILBOXES = const(3)
_INFO_TEC = const(0)
_INFO_REC = const(1)
_INFO_BUS_OFFS = const(4)
_INFO_TX_PENDING = const(5)

# Registers, in words from the controller's base, and their bits.
_RF0R = const(0x00C // 4)
_IER = const(0x014 // 4)
_RI0R = const(0x1B0 // 4)
_RDT0R = const(0x1B4 // 4)
_RDL0R = const(0x1B8 // 4)
_RDH0R = const(0x1BC // 4)
_FMP0 = const(0x03)
_RFOM0 = const(0x20)
_FMPIE0 = const(0x02)
_IDE_OR_RTR = const(0x06)

# As in bus/queue.py.
_WRITTEN = const(0)
_READ = const(1)
_LAST = const(2)
_HEARD_US = const(2)
_ENTRIES = const(6)
_ENTRY_WORDS = const(5)

_TIMER_US = const(1000)  # the system timer ends every sleep within this
_NAP_US = const(500)

# 14 quanta of the 42 MHz bus clock make a bit, sampled at 79 %. `baudrate=` finds no timing for 1 Mbit/s.
_QUANTA_HZ = const(3_000_000)


@micropython.viper
def fetch_frame(registers: ptr32, queue: ptr16, now_us: int) -> object:
    """Take the oldest frame out of the FIFO, and queue it if it is an 8-byte standard data frame."""
    if registers[_RF0R] & _FMP0:
        following = (queue[_WRITTEN] + 1) & queue[_LAST]
        if registers[_RI0R] & _IDE_OR_RTR == 0 and registers[_RDT0R] & 15 == 8 and following != queue[_READ]:
            entry = _ENTRIES + _ENTRY_WORDS * queue[_WRITTEN]
            queue[entry] = (registers[_RI0R] >> 21) & 0x7FF
            queue[entry + 1] = registers[_RDL0R]
            queue[entry + 2] = registers[_RDL0R] >> 16
            queue[entry + 3] = registers[_RDH0R]
            queue[entry + 4] = registers[_RDH0R] >> 16
            ptr32(queue)[_HEARD_US] = now_us
            queue[_WRITTEN] = following
        registers[_RF0R] = _RFOM0
    # pyb.CAN switches the interrupt off before it calls back, at times with nothing to fetch. On again, it repeats
    # for as long as the FIFO holds a frame.
    registers[_IER] |= _FMPIE0
    return None


class BxCan:
    """An interrupt empties the three-frame FIFO into `queue`, so the owner may compute or sleep meanwhile."""

    buffered = True
    send_us = 0  # how much longer than here `send` takes to start a frame

    def __init__(self, registers: int, config: dict, filters: tuple) -> None:
        """`registers` is the controller's address."""
        self._registers = registers
        self.queue = new_queue(config["role"])
        self.data = bytearray(8)
        self.wake_frames = 1
        self._bitrate = config["bitrate"]
        self._filters = filters
        self._info = [0] * 8
        try:
            self.reset()
        except ValueError:
            raise OSError("the CAN bus is never idle: check the transceiver's power, and the cable for a short")

    def reset(self) -> None:
        """Start afresh, dropping whatever waits to be sent."""
        prescaler = _QUANTA_HZ // self._bitrate
        self._can: Any = CAN(1, CAN.NORMAL, prescaler=prescaler, sjw=2, bs1=10, bs2=3, auto_restart=True)
        self._can.setfilter(0, CAN.MASK16, 0, self._filters)

        # Native code cannot be hit by Ctrl-C, which an interrupt handler would swallow.
        # All it uses is bound as a default, since looking up names would take as long as the rest.
        @micropython.native
        def on_frame(
            _can: object,
            _reason: int,
            fetch: "Any" = fetch_frame,
            registers: "Any" = self._registers,
            queue: "Any" = self.queue,
            now: "Any" = ticks_us,
        ) -> None:
            fetch(registers, queue, now())

        self._can.rxcallback(0, on_frame)

    def receive(self) -> int:
        """The next 8-byte standard data frame's id, with its payload in `data`; -1 if there is none."""
        return pop(self.queue, self.data)

    @micropython.native
    def wait(self, wait_us: int, left: "Any" = time_left, now: "Any" = ticks_us, idle: "Any" = idle) -> bool:
        """Sleep that long, or until `wake_frames` frames are queued. True if they are."""
        queue = self.queue
        frames = self.wake_frames
        end_us = ticks_add(now(), wait_us)
        while True:
            left_us = left(queue, frames, now(), end_us)
            if left_us >= _TIMER_US:
                idle()
                if left_us >= 3 * _TIMER_US:
                    idle()
                    idle()
            elif left_us > 0:
                sleep_us(left_us if left_us < _NAP_US else _NAP_US)  # which spins: only `idle` stops the processor
            else:
                return left_us < 0

    def room(self) -> int:
        """How many frames `send` will take now."""
        return _MAILBOXES - self._can.info(self._info)[_INFO_TX_PENDING]

    def send(self, frame_id: int, data: bytearray) -> None:
        self._can.send(data, frame_id)

    def error_count(self) -> int:
        """The larger of the controller's transmit and receive error counters."""
        info = self._can.info(self._info)
        return max(info[_INFO_TEC], info[_INFO_REC])

    def bus_offs(self) -> int:
        return self._can.info(self._info)[_INFO_BUS_OFFS]
