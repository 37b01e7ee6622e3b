"""One board: its clock, its pins, what is wired to it, and the firmware role that it runs."""

import os
import sys

import micropython
from micropython import const

from simulated import costs, here
from simulated.chance import Chance
from simulated.here import NEVER
from simulated.mcp2515 import Mcp2515

_TYPING = const(False)
if _TYPING:
    from typing import Any

_AK8975 = const(0x0C)
_PAUSE_US = const(900_000)  # between two groups of blinks


class Board:
    """`now` is the true time in microseconds. It moves only when the board waits or is charged for work."""

    def __init__(
        self, world: "Any", kind: str, folder: str, seed: int = 0, clock_ppm: int = 0, crystal_hz: int = 16_000_000
    ) -> None:
        """`kind` names a module of boards/; `folder` is the board's flash; `crystal_hz` is an ESP32's MCP2515's."""
        self.world = world
        self.kind = kind
        self.folder = folder
        self.now = world.now
        self.clock_ppm = clock_ppm
        self._chance = Chance(seed)
        self.ticks_offset = 0x40000000 - 3_000_000 - self._chance.below(15_000_000)  # wraps early in every run
        self.unique_id = bytes(self._chance.below(256) for _ in range(12))
        self.calendar = (2015, 1, 1, 0, 0, 0, 3, 1)  # a clock that was never set
        self.chips: dict = {}
        self.can: Any = None
        self.card: Any = None
        self.role: Any = None
        self.analogue: Any = None  # a source of three little-endian readings a millisecond
        self.analogue_from_us = 0
        self.spi_call_us = costs.SPI_CALL_US
        self.pulses: dict = {}  # a controller's PWM outputs and encoder
        self.encoder_counts = 0
        self.after_poll: Any = None
        self.timers: list = []
        self.usb_mode = ""
        self.cpu_hz = 0
        self.button_down = False
        self.on_press: Any = None
        self.stuck_clocks = 0  # SCL pulses until a chip lets go of SDA
        self.masked_from_us = self.masked_until_us = 0
        self.red_groups = 0  # bit n: the red LED has shown a whole group of n blinks
        self._red_blinks = self._red_rose_us = 0
        self.index = world.add(self)

        here.board = self
        __import__("boards." + kind)
        self.wiring: Any = sys.modules["boards." + kind]
        self.sensor_bus = self.wiring.I2C_BUSES[0]
        self.levels = {self.wiring.GREEN_LED: 0, self.wiring.RED_LED: 0, self.sensor_bus[1]: 1, self.sensor_bus[2]: 1}
        if kind == "esp32":
            self.levels[self.wiring.CAN_SELECT] = 1
            self.can = Mcp2515(self, crystal_hz)

    def boot(self) -> None:
        """Start the firmware as main.py does, and let the world poll it."""
        from limbfw import app

        here.board = self
        self.now = max(self.now, self.world.now)
        os.chdir(self.folder)
        self.role = app.start(self.wiring)
        self._waits = "limbfw.bus.queue" in sys.modules
        self._nap_us = costs.NAP_US if self._waits else costs.RELEASED_NAP_US
        self._poll_us = costs.POLL_US if self._waits else costs.RELEASED_POLL_US
        self.world.wakes[self.index] = self.now

    def halt(self) -> None:
        """The processor stops; the sensors keep their state unless they lose power too."""
        self.role = self.on_press = None
        self.timers.clear()
        self.world.wakes[self.index] = NEVER
        if self.can:
            self.can.stop()

    def reset(self) -> None:
        raise SystemExit("the board reset itself")

    @micropython.native
    def step(self, now_us: int) -> None:
        here.board = self
        if self.now < now_us:
            self.now = now_us
        can = self.can
        if self.masked_until_us and can:
            self.masked_until_us = 0
            can.attend()
        self.now += self._poll_us
        wait_us = self.role.poll()
        if self.after_poll:
            self.after_poll()
        if wait_us <= 0 or (self.role.port.wait(0) if self._waits else can.unread()):
            wait_us = 0
        self.world.wakes[self.index] = self.now + wait_us

    @micropython.native
    def notice(self, arrived_us: int) -> None:
        """A frame has come in. The loop is not really waiting, so its port is asked whether that would end the wait."""
        if self.role and (not self._waits or self.role.port.wait(0)):
            wakes = self.world.wakes
            wake_us = max(self.now, arrived_us + costs.LEAST_NOTICE_US + self._chance.below(self._nap_us))
            if wake_us < wakes[self.index]:
                wakes[self.index] = wake_us

    def sleep(self, duration_us: int) -> None:
        self.now += duration_us

    def block(self, duration_us: int) -> None:
        """A card transfer: nothing else runs, interrupts included."""
        if self.masked_until_us <= self.world.now:
            self.masked_from_us = self.now
        self.now += duration_us
        self.masked_until_us = self.now

    def run_timers(self) -> None:
        for timer in self.timers:
            if self.now >= timer.due_us:
                timer.due_us = self.now + timer.period_us
                timer.callback(timer)

    @micropython.native
    def i2c_device(self, address: int) -> "Any":
        if address != _AK8975:
            chip = self.chips.get(address)
            return chip if chip and chip.connected else None
        found = None
        for address in (0x68, 0x69):
            chip = self.i2c_device(address)
            if chip and chip.magnetometer and chip.bypassed():
                if found:
                    raise NotImplementedError("two magnetometers answer at one address")
                found = chip.magnetometer
        return found

    def read_pin(self, name: "Any") -> int:
        if self.kind == "esp32" and name == self.wiring.CAN_INTERRUPT:
            return self.can.interrupt_level() if self.can else 1
        if name == self.wiring.BUTTON:
            return 0 if self.button_down else 1
        if name == self.sensor_bus[2] and self.stuck_clocks:
            return 0
        return self.levels.get(name, 1)

    def drive_pin(self, name: "Any", level: int) -> None:
        rose = level and not self.levels.get(name, 1)
        self.levels[name] = level
        if rose and name == self.wiring.RED_LED:
            if self.now - self._red_rose_us > _PAUSE_US:
                self.red_groups |= 1 << self._red_blinks
                self._red_blinks = 0
            self._red_blinks = min(self._red_blinks + 1, 20)
            self._red_rose_us = self.now
        elif rose and name == self.sensor_bus[1] and self.stuck_clocks:
            self.stuck_clocks -= 1
