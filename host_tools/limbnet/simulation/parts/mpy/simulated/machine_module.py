"""`machine`: pins, buses and timers of the board that is running."""

import micropython
from micropython import const

from simulated import costs, here

_TYPING = const(False)
if _TYPING:
    from typing import Any

_ENODEV = const(19)
_ETIMEDOUT = const(110)
_ESP32_FULL_SCALE_UV = const(3_100_000)


class Pin:
    IN = 0
    OUT = 1
    OPEN_DRAIN = 17
    PULL_UP = 1
    IRQ_FALLING = 2

    def __init__(self, name: "Any", mode: int = -1, pull: int = -1, *, value: "int | None" = None) -> None:
        self.name = name
        self._board = here.board
        if value is not None:
            self.value(value)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return self._board.read_pin(self.name)
        self._board.drive_pin(self.name, int(level))
        return None

    def irq(self, handler: "Any", trigger: int) -> None:
        if self.name != self._board.wiring.BUTTON or trigger != Pin.IRQ_FALLING:
            raise NotImplementedError("only a press of the button interrupts")
        self._board.on_press = handler

    def __call__(self, level: "int | None" = None) -> "int | None":
        return self.value(level)


class I2C:
    def __init__(
        self, bus: int, *, scl: "Any" = None, sda: "Any" = None, freq: int = 400_000, timeout: int = 0
    ) -> None:
        board = self._board = here.board
        if board.kind == "pyboard" and (scl or sda):
            raise ValueError("explicit choice of scl/sda is not implemented")
        self._wired = bus == board.sensor_bus[0]
        self._call_us = costs.I2C_CALL_US[board.kind]
        self._byte_ns = 9_000_000_000 // min(freq, costs.I2C_HZ[board.kind])

    @micropython.native
    def _address(self, address: int, header_bytes: int) -> "Any":
        board = self._board
        if self._wired and board.stuck_clocks:
            board.now += costs.I2C_TIMEOUT_US[board.kind]
            raise OSError(_ETIMEDOUT)
        board.now += self._call_us + header_bytes * self._byte_ns // 1000
        device = board.i2c_device(address) if self._wired else None
        if device is None:
            raise OSError(_ENODEV)
        return device

    @micropython.native
    def readfrom_mem_into(self, address: int, register: int, buffer: "Any") -> None:
        self._address(address, 3).read(register, buffer)
        self._board.now += len(buffer) * self._byte_ns // 1000

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        buffer = bytearray(count)
        self.readfrom_mem_into(address, register, buffer)
        return bytes(buffer)

    def writeto(self, address: int, data: "Any") -> int:
        device = self._address(address, 1 + len(data))
        for index in range(1, len(data)):
            device.write(data[0] + index - 1, data[index])
        return len(data)

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes((register,)) + data)

    def scan(self) -> list:
        board = self._board
        if self._wired and board.stuck_clocks:
            board.now += 112 * costs.I2C_TIMEOUT_US[board.kind]
        if not self._wired or board.stuck_clocks:
            return []
        return [address for address in range(8, 120) if board.i2c_device(address)]


class SPI:
    """The ESP32's first SPI host, wired to the MCP2515."""

    def __init__(self, bus: int, baudrate: int, *, sck: Pin, mosi: Pin, miso: Pin) -> None:
        if bus != 1 or baudrate > 10_000_000:
            raise NotImplementedError("the MCP2515 is on SPI 1, and takes at most 10 MHz")
        self._board = here.board
        self._byte_ns = 8_000_000_000 // baudrate

    def write_readinto(self, sent: "Any", received: "Any") -> None:
        board = self._board
        board.now += board.spi_call_us + len(sent) * self._byte_ns // 1000
        if board.can and not board.levels[board.wiring.CAN_SELECT]:
            board.can.transfer(sent, received)

    def write(self, sent: "Any") -> None:
        self.write_readinto(sent, None)


class ADC:
    """Reads what the board's `analogue` source holds for this millisecond; 0 V without one."""

    ATTN_11DB = 3

    def __init__(self, pin: "Any", *, atten: int = 0) -> None:
        board = self._board = here.board
        if board.kind == "esp32" and atten != ADC.ATTN_11DB:
            raise NotImplementedError("only the ESP32's widest range is simulated")
        self._byte = 2 * board.wiring.ANALOGUE.index(getattr(pin, "name", pin))
        self._row = bytearray(6)

    def read_u16(self) -> int:
        board = self._board
        if board.analogue:
            board.analogue.read(6 * max(0, (board.now - board.analogue_from_us + 500) // 1000), self._row)
        board.now += costs.ADC_US[board.kind]
        twelve_bits = self._row[self._byte] >> 4 | self._row[self._byte + 1] << 4
        return twelve_bits << 4 | twelve_bits >> 8

    def read_uv(self) -> int:
        return min(self.read_u16() * 3_300_000 // 0xFFFF, _ESP32_FULL_SCALE_UV)


def SDCard(*, slot: int, sck: Pin, mosi: Pin, miso: Pin, cs: Pin) -> "Any":
    card = here.board.card
    if slot != 2 or card.holds_host:
        raise OSError(-259, "ESP_ERR_INVALID_STATE")  # slot 3 is the MCP2515's SPI host
    card.holds_host = True
    return card


class Timer:
    """Periodic only. It fires from `Board.run_timers`."""

    PERIODIC = 1

    def __init__(self, number: int = -1, **settings: "Any") -> None:
        self._board = here.board
        if settings:
            self.init(**settings)

    def init(self, *, mode: int = 1, period: int = 0, freq: int = 0, callback: "Any" = None) -> None:
        self.period_us = 1_000_000 // freq if freq else 1000 * period
        self.due_us = self._board.now + self.period_us
        self.callback = callback
        self._board.timers.append(self)

    def deinit(self) -> None:
        if self in self._board.timers:
            self._board.timers.remove(self)


def freq(hertz: int) -> None:
    here.board.cpu_hz = hertz


def idle() -> None:
    """Until the next interrupt: the millisecond timer's at the latest. Any sooner one may be a frame's."""
    board = here.board
    board.sleep(min(1000 - board.now % 1000, costs.IDLE_US))


def unique_id() -> bytes:
    return here.board.unique_id


def reset() -> None:
    here.board.reset()
