"""pyb.CAN on an STM32F405: three mailboxes, two FIFOs of three frames, and an interrupt that a card write masks."""

import micropython
from micropython import const

from simulated import costs, here
from simulated.can_bus import Controller

_TYPING = const(False)
if _TYPING:
    from typing import Any

_CLOCK_HZ = const(42_000_000)
_DEPTH = const(3)
_EBUSY = const(16)
_ETIMEDOUT = const(110)

# The registers of the first FIFO, in bytes from the controller's base.
_RF0R = const(0x00C)
_IER = const(0x014)
_RI0R = const(0x1B0)
_RFOM0 = const(0x20)
_FMPIE0 = const(0x02)


@micropython.viper
def copy_payload(target: ptr8, source: ptr8, length: int) -> object:
    for index in range(length):
        target[index] = source[index]
    return None


@micropython.viper
def show_frame(registers: ptr32, count: int, frame_id: int, length: int, data: ptr32) -> object:
    registers[_RF0R // 4] = count
    registers[_RI0R // 4] = frame_id << 21
    registers[_RI0R // 4 + 1] = length
    registers[_RI0R // 4 + 2] = data[0]
    registers[_RI0R // 4 + 3] = data[1]
    return None


class _Fifo:
    def __init__(self) -> None:
        self.ids = [0] * _DEPTH
        self.lengths = [0] * _DEPTH
        self.data = [bytearray(8) for _ in range(_DEPTH)]
        self.first = self.count = 0
        self.callback: Any = None


class BxCan(Controller):
    def __init__(self, board: "Any") -> None:
        super().__init__(board)
        self._fifos = (_Fifo(), _Fifo())
        self.registers = bytearray(0x1C0)  # true while the receive interrupt runs
        self._views = [memoryview(bytearray(length)) for length in range(9)]

    def stop(self) -> None:
        super().stop()
        self._fifos = (_Fifo(), _Fifo())

    def deinit(self) -> None:
        self.stop()

    def setfilter(self, bank: int, mode: int, fifo: int, params: tuple) -> None:
        if not 0 <= bank < 14 or len(params) != (4 if mode in (CAN.MASK16, CAN.LIST16) else 2):
            raise ValueError("CAN filter parameter error")
        # The 32-bit modes match extended ids only, and there are none here.
        for frame_id in range(0x800):
            if (mode == CAN.LIST16 and frame_id in params) or (
                mode == CAN.MASK16 and not ((frame_id ^ params[0]) & params[1] and (frame_id ^ params[2]) & params[3])
            ):
                self.accepted[frame_id] = fifo + 1

    def rxcallback(self, fifo: int, callback: "Any") -> None:
        if fifo:
            raise NotImplementedError("only the first FIFO interrupts")
        self._fifos[0].callback = callback
        self.registers[_IER] = _FMPIE0

    @micropython.native
    def any(self, fifo: int) -> bool:
        self.board.now += costs.CAN_CALL_US
        return self._fifos[fifo].count > 0

    @micropython.native
    def recv(self, number: int, into: list, *, timeout: int = 5000) -> list:
        fifo = self._fifos[number]
        if not fifo.count:
            self.board.now += 1000 * max(timeout, 1)
            raise OSError(_ETIMEDOUT)
        self.board.now += costs.CAN_RECEIVE_US
        first = fifo.first
        length = fifo.lengths[first]
        if len(into[4]) != length:
            into[4] = self._views[length]  # the real one resizes the view in place
        copy_payload(into[4], fifo.data[first], length)
        into[0] = fifo.ids[first]
        into[1] = into[2] = False
        fifo.first = (first + 1) % _DEPTH
        fifo.count -= 1
        if not fifo.count:
            self.registers[_IER] = _FMPIE0
        return into

    @micropython.native
    def send(self, data: "Any", frame_id: int) -> None:
        self.board.now += costs.CAN_SEND_US
        if self.tx_pending == 3 or not self.bitrate:
            raise OSError(_EBUSY)
        mailbox = self.tx_ids.index(-1)
        copy_payload(self.tx_data[mailbox], data, len(data))
        self.queue(mailbox, frame_id & 0x7FF, len(data))

    @micropython.native
    def info(self, into: list) -> list:
        self.board.now += costs.CAN_CALL_US
        into[0] = min(self.tec, 255)
        into[4] = self.bus_offs
        into[5] = self.tx_pending if self.bitrate else 3  # a stopped controller shows no empty mailbox
        into[6] = self._fifos[0].count
        into[7] = self._fifos[1].count
        return into

    @micropython.native
    def deliver(self, frame_id: int, data: bytearray, length: int, now_us: int) -> None:
        fifo = self._fifos[self.accepted[frame_id] - 1]
        if fifo.count == _DEPTH:
            self.overruns += 1  # the newest frame is overwritten
        else:
            fifo.count += 1
        slot = (fifo.first + fifo.count - 1) % _DEPTH
        fifo.ids[slot] = frame_id
        fifo.lengths[slot] = length
        copy_payload(fifo.data[slot], data, length)
        board = self.board
        if fifo.callback and not board.masked_from_us <= now_us < board.masked_until_us:
            # The board may have run ahead, into a read. The interrupt comes at its true time, and lengthens the read.
            interrupted, ahead_us = here.board, board.now - now_us
            here.board = board
            board.now = now_us
            self.attend()
            if ahead_us > 0:
                board.now += ahead_us
            here.board = interrupted
        board.notice(now_us)

    @micropython.native
    def attend(self) -> None:
        """As in MicroPython 1.28: a full FIFO interrupts too, and the call for its frames comes after that one's."""
        fifo = self._fifos[0]
        registers = self.registers
        pending = registers[_IER] and fifo.count
        if fifo.count == _DEPTH and fifo.callback:
            self._interrupt(fifo, 1)
        while pending and fifo.callback:
            registers[_IER] = 0
            self._interrupt(fifo, 0)
            pending = registers[_IER] and fifo.count

    @micropython.native
    def _interrupt(self, fifo: _Fifo, reason: int) -> None:
        first = fifo.first
        show_frame(self.registers, fifo.count, fifo.ids[first], fifo.lengths[first], fifo.data[first])
        self.board.now += costs.CAN_INTERRUPT_US
        micropython.heap_lock()
        try:
            fifo.callback(self, reason)
        finally:
            micropython.heap_unlock()
        if self.registers[_RF0R] & _RFOM0 and fifo.count:
            fifo.first = (first + 1) % _DEPTH
            fifo.count -= 1
            self.board.now += costs.CAN_FETCH_US

    @micropython.native
    def unread(self) -> bool:
        return self._fifos[0].count > 0 or self._fifos[1].count > 0


class _Constructor:
    """`pyb.CAN(...)` gives the board's one controller, started afresh."""

    NORMAL = 0
    MASK16, LIST16, MASK32, LIST32 = range(4)

    def __call__(
        self, bus: int, mode: int, prescaler: int = 100, *, sjw: int = 1, bs1: int = 6, bs2: int = 8, auto_restart: bool
    ) -> BxCan:
        if bus != 1 or mode != self.NORMAL or not (1 <= bs1 <= 16 and 1 <= sjw <= bs2 <= 8):
            raise ValueError("CAN(%d) init failure" % bus)
        board = here.board
        controller = board.can = board.can or BxCan(board)
        controller.stop()
        if board.now < controller.bus.shorted_until_us:
            raise ValueError("CAN(%d) init failure" % bus)
        controller.bitrate = _CLOCK_HZ // (prescaler * (1 + bs1 + bs2))
        controller.auto_restart = auto_restart
        return controller


CAN = _Constructor()
