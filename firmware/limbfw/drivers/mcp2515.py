"""The MCP2515 CAN controller on SPI, as a port like BxCan. Datasheet DS20001801."""

from time import sleep_us, ticks_add, ticks_us

import micropython
from micropython import const

from limbfw.bus import drop_unsent
from limbfw.bus.queue import new_queue, pop, time_left
from limbfw.drivers.mcp2515_timing import timing_for

_TYPING = const(False)
if _TYPING:
    from typing import Any

_WRITE = const(0x02)
_READ = const(0x03)
_LOAD_TX_BUFFER = const(0x40)  # + 2 * buffer
_RTS = const(0x80)  # | 1 << buffer
_READ_RX_BUFFER = const(0x90)  # + 4 * buffer; frees the buffer
_READ_STATUS = const(0xA0)  # RX0IF and RX1IF in bits 0 and 1, the TXREQs in bits 2, 4 and 6
_RESET = const(0xC0)

_RXF0SIDH = const(0x00)
_RXF3SIDH = const(0x10)
_CANSTAT = const(0x0E)
_CANCTRL = const(0x0F)
_TEC = const(0x1C)
_REC = const(0x1D)
_RXM0SIDH = const(0x20)
_CNF3 = const(0x28)  # CNF2, CNF1 and CANINTE follow
_EFLG = const(0x2D)
_RXB0CTRL = const(0x60)
_RXB1CTRL = const(0x70)

_MODE = const(0xE0)
_CONFIGURATION_MODE = const(0x80)
_ROLL_OVER = const(0x04)
_RX_INTERRUPTS = const(0x03)
_TXBO = const(0x20)
_REMOTE_OR_EXTENDED = const(0x18)
_START_UP_US = const(5000)
_NAP_US = const(40)
_LONGEST_FETCH = const(3)  # looks, each of up to two frames: no queue is shorter

# As in bus/queue.py.
_WRITTEN_AT = const(0)
_READ_AT = const(1)
_LAST = const(2)
_HEARD_US = const(2)
_ENTRIES = const(6)
_ENTRY_WORDS = const(5)


def _standard(frame_id: int) -> bytes:
    # The extended bits stay 0: in a mask, they would filter on the first two data bytes.
    return bytes((frame_id >> 3, frame_id << 5 & 0xE0, 0, 0))


@micropython.viper
def pack_load(command: ptr8, buffer: int, frame_id: int, data: ptr8) -> object:
    """The instruction that loads a transmit buffer with an 8-byte standard frame."""
    command[0] = _LOAD_TX_BUFFER + 2 * buffer
    command[1] = frame_id >> 3
    command[2] = frame_id << 5
    command[5] = 8
    for index in range(8):
        command[6 + index] = data[index]
    return None


@micropython.viper
def queue_frame(queue: ptr16, read: ptr8, now_us: int) -> object:
    """Queue what the instruction that reads a receive buffer gave, if it is an 8-byte standard data frame."""
    following = (queue[_WRITTEN_AT] + 1) & queue[_LAST]
    if read[5] & 0x0F == 8 and read[2] & _REMOTE_OR_EXTENDED == 0 and following != queue[_READ_AT]:
        entry = _ENTRIES + _ENTRY_WORDS * queue[_WRITTEN_AT]
        queue[entry] = (read[1] << 3) | (read[2] >> 5)
        for word in range(4):
            queue[entry + 1 + word] = read[6 + 2 * word] | (read[7 + 2 * word] << 8)
        ptr32(queue)[_HEARD_US] = now_us
        queue[_WRITTEN_AT] = following
    return None


class Mcp2515:
    """The chip holds two received frames and nothing empties them in the background, so the owner must keep looking."""

    buffered = False
    send_us = 150  # two SPI transfers, at their quickest

    def __init__(self, spi: "Any", select: "Any", interrupt: "Any", config: dict, filters: tuple) -> None:
        self._timing = timing_for(config)
        self._spi = spi
        self._select = select
        self._interrupt = interrupt
        self._filters = filters
        self._request = bytearray(1)
        self._short = bytearray(3)
        self._sending = bytearray(14)
        self._received = bytearray(14)
        self.queue = new_queue(config["role"])
        self.data = bytearray(8)
        self.wake_frames = 1  # whatever the owner sets, every frame ends a wait, since each must be fetched
        self._bus_offs = self._looks = 0
        self.reset()

    def reset(self) -> None:
        """Start afresh, dropping whatever waits to be sent."""
        self._exchange(bytearray((_RESET,)))
        sleep_us(_START_UP_US)
        if self._read(_CANSTAT) & _MODE != _CONFIGURATION_MODE:
            raise OSError("no MCP2515 answers on SPI: check its power and its SCK, SI, SO and CS wires")
        first, mask, second, _ = [_standard(value) for value in self._filters]
        self._write(_RXF0SIDH, first + second + first)
        self._write(_RXF3SIDH, second * 3)
        self._write(_RXM0SIDH, mask * 2)
        self._write(_CNF3, self._timing + bytes((_RX_INTERRUPTS,)))
        self._write(_RXB0CTRL, bytes((_ROLL_OVER,)))
        self._write(_RXB1CTRL, b"\0")
        self._write(_CANCTRL, b"\0")  # normal mode, from the next idle moment of the bus
        self._pending = 0
        self._is_off = self._was_empty = False

    def fetch(self) -> None:
        """Move the 8-byte standard data frames that the chip holds into `queue`."""
        frame = self._received
        for _ in range(_LONGEST_FETCH):
            if self._interrupt():
                self._was_empty = True
                return
            now_us = ticks_us()
            # A frame that finds both buffers free takes the first. Not asking halves the transfers.
            full = 1 if self._was_empty else self._status() & 3
            self._was_empty = False
            # Both buffers are read before either is looked at again, so that the second cannot starve.
            for buffer in range(2):
                if full >> buffer & 1:
                    frame[0] = _READ_RX_BUFFER + 4 * buffer
                    self._exchange(frame)
                    queue_frame(self.queue, frame, now_us)

    def receive(self) -> int:
        """The next frame's id, with its payload in `data`; -1 if there is none."""
        frame_id = pop(self.queue, self.data)
        if frame_id < 0:
            self.fetch()
            frame_id = pop(self.queue, self.data)
        return frame_id

    def wait(self, wait_us: int) -> bool:
        """That long, or until a frame has come. True if one has. An ESP32 cannot sleep for less than 10 ms."""
        end_us = ticks_add(ticks_us(), wait_us)
        while self._interrupt():
            left_us = time_left(self.queue, 1, ticks_us(), end_us)
            if left_us <= 0:
                return left_us < 0
            sleep_us(min(left_us, _NAP_US))
        return True

    def room(self) -> int:
        """How many frames `send` will take now."""
        self._looks = (self._looks + 1) & 7
        if not self._looks and self._read(_CANSTAT) & _MODE == _CONFIGURATION_MODE:
            drop_unsent(self)  # the chip has browned out on its own, and needs setting up again
        pending = self._pending = self._status() & 0x54
        # The chip leaves bus-off by itself and keeps no count. It gets there only by sending, so look while it sends.
        is_off = pending != 0 and self._read(_EFLG) & _TXBO != 0
        if is_off and not self._is_off:
            self._bus_offs += 1
        self._is_off = is_off
        return 3 - (pending >> 2 & 1) - (pending >> 4 & 1) - (pending >> 6)

    def send(self, frame_id: int, data: bytearray) -> None:
        """Only as often as the last `room` allowed."""
        buffer = 2  # the chip sends the highest-numbered buffer first
        while self._pending & 4 << 2 * buffer:
            buffer -= 1
        self._pending |= 4 << 2 * buffer
        pack_load(self._sending, buffer, frame_id, data)
        self._select(0)
        self._spi.write(self._sending)
        self._select(1)
        self._request[0] = _RTS | 1 << buffer
        self._exchange(self._request)

    def error_count(self) -> int:
        """The larger of the controller's transmit and receive error counters."""
        return max(self._read(_TEC), self._read(_REC))

    def bus_offs(self) -> int:
        return self._bus_offs

    def _exchange(self, buffer: bytearray) -> None:
        self._select(0)
        self._spi.write_readinto(buffer, buffer)
        self._select(1)

    def _status(self) -> int:
        self._short[0] = _READ_STATUS
        self._exchange(self._short)
        return self._short[1]

    def _read(self, register: int) -> int:
        self._short[0] = _READ
        self._short[1] = register
        self._exchange(self._short)
        return self._short[2]

    def _write(self, register: int, values: bytes) -> None:
        self._exchange(bytearray(bytes((_WRITE, register)) + values))
