"""A Pyboard's parts, reduced to what keeps the firmware running. None of them allocates in use."""

import struct
from array import array
from io import BytesIO
from time import ticks_add, ticks_diff

from micropython import const

from selftest.meter import heap_used

_TYPING = const(False)
if _TYPING:
    from typing import Any

_FIFO_COUNT = const(0x72)
_FIFO_DATA = const(0x74)
_WHO_AM_I = const(0x75)
_USER_CTRL = const(0x6A)
_SAMPLE_US = const(5000)
_LEAST_STEP_US = const(50)
_RING_TICKS = const(16)
_LAST_US = const(0x3FFFFFFF)
_HALF_US = const(0x20000000)

# The CAN controller's registers, by their first bytes.
_FIFO_STATE = const(0x00C)
_FRAME_ID = const(0x1B0)
_FRAME_LENGTH = const(0x1B4)
_FRAME_DATA = const(0x1B8)

LEVEL = (0, 0, 2048, 0, 0, 0)  # what a sensor at rest reads with its z axis up


class Time:
    """Stands still while the firmware works, so that a slow board runs the same steps as a quick one."""

    def __init__(self) -> None:
        self.now_us: Any = _LAST_US - 4_000_000  # so that the count wraps during the test
        self.ticks_add: Any = ticks_add
        self.ticks_diff: Any = ticks_diff
        if self.ticks_add(_LAST_US, 1):  # a PC's ticks run on, where a board's wrap
            self.ticks_add = lambda ticks, more: (ticks + more) & _LAST_US
            self.ticks_diff = lambda later, earlier: ((later - earlier + _HALF_US) & _LAST_US) - _HALF_US

    def ticks_us(self) -> int:
        return self.now_us

    def sleep_us(self, wait_us: int) -> None:
        self.now_us = self.ticks_add(self.now_us, max(wait_us, _LEAST_STEP_US))

    def localtime(self) -> tuple:
        return (2000, 1, 1, 0, 0, 0)


class Pin:
    IN = OUT = OPEN_DRAIN = PULL_UP = IRQ_FALLING = 0
    level = 1  # of every input; the button is the only one that is read once the firmware has started

    def __init__(self, *_: object, **__: object) -> None:
        pass

    irq = __init__

    def value(self, _level: int = 0) -> int:
        return self.level


class Chip:
    """An I2C bus with an MPU-6050 that lies still. Its readings flicker by a count, or it would be taken as frozen."""

    def __init__(self, time: Time) -> None:
        self._time = time
        self._emptied_us = time.now_us
        self._registers = bytearray(128)
        self._registers[_WHO_AM_I] = 0x68
        self._samples = BytesIO((struct.pack(">6h", *LEVEL) + struct.pack(">6h", 0, 0, LEVEL[2] + 1, 0, 0, 1)) * 4)
        self._taken = 0

    def writeto(self, _address: int, data: bytearray) -> None:
        self._registers[data[0]] = data[1]
        if data[0] == _USER_CTRL:
            self._emptied_us = self._time.now_us

    def readfrom_mem_into(self, _address: int, register: int, data: bytearray) -> None:
        if register == _FIFO_COUNT:
            waiting = self._time.ticks_diff(self._time.now_us, self._emptied_us) // _SAMPLE_US * 12
            data[0] = waiting >> 8
            data[1] = waiting & 0xFF
        elif register == _FIFO_DATA:
            self._samples.seek(12 * self._taken)
            count = self._samples.readinto(data) // 12
            self._taken = (self._taken + count) & 1
            self._emptied_us = self._time.ticks_add(self._emptied_us, count * _SAMPLE_US)
        else:
            data[0] = self._registers[register]


class Can:
    """Holds one incoming frame, which a rig writes into `incoming`, and the frames sent since it last looked."""

    NORMAL = MASK16 = 0

    def __init__(self) -> None:
        self.registers = bytearray(_FRAME_DATA + 8)
        self.registers[_FRAME_LENGTH] = 8
        self.incoming = memoryview(self.registers)[_FRAME_DATA:]
        self.callback: Any = None
        self.sent = 0
        self.sent_ids = array("H", bytes(32))
        self._sent_data = BytesIO(bytearray(128))

    def __call__(self, *_: object, **__: object) -> "Can":
        return self

    def setfilter(self, *_: object) -> None:
        pass

    def rxcallback(self, _fifo: int, callback: "Any") -> None:
        self.callback = callback

    def info(self, counters: list) -> list:
        return counters

    def send(self, data: bytearray, frame_id: int) -> None:
        self._sent_data.write(data)
        self.sent_ids[self.sent] = frame_id
        self.sent += 1

    def arrive(self, frame_id: int, meter: "Any") -> None:
        """Raise the receive interrupt, whose time counts."""
        registers, interrupt = self.registers, self.callback
        registers[_FIFO_STATE] = 1
        registers[_FRAME_ID + 2] = frame_id << 5 & 0xFF
        registers[_FRAME_ID + 3] = frame_id >> 3
        meter.start()
        interrupt(self, 0)
        meter.stop()

    def read_sent(self, index: int, frame: "Any") -> int:
        self._sent_data.seek(8 * index)
        self._sent_data.readinto(frame)
        return self.sent_ids[index]

    def forget_sent(self) -> None:
        self._sent_data.seek(0)
        self.sent = 0


class Usb:
    def any(self) -> bool:
        return False


class LogFile:
    def write(self, _block: object = None) -> None:
        pass

    flush = close = write


class Module:
    """An object's attributes as a module's. Before MicroPython 1.27, `from instance import method` is refused."""

    def __init__(self, instance: object) -> None:
        for name in dir(instance):
            if not name.startswith("_"):
                setattr(self, name, getattr(instance, name))


class Parts:
    """Serves as `pyb`, `machine` and `stm`."""

    def __init__(self) -> None:
        self.role: Any = None
        self.role_bytes = 0
        self.time = Time()
        self.CAN = Can()
        self.CAN1 = self.CAN.registers
        self.idle = lambda: None
        self.Pin = Pin
        self.I2C = lambda *_, **__: Chip(self.time)
        self.USB_VCP = Usb
        self.unique_id = lambda: b"self-test"
        self.modules: dict = {"time": Module(self.time), "pyb": self, "machine": self, "stm": self}

    def start(self, role: str) -> None:
        """Start the firmware as main.py does, with settings of the test's own in place of the board's files.

        The hub has no sensor and the node a short ring, which leaves a Pyboard room for the test and its mount.
        """
        before = heap_used()
        from boards import pyboard
        from limbfw import app, calibration, config, sizes

        settings = config.complete({"role": role, "segments": ["pelvis"] * (role == "node"), "move": "button"})
        for axes in settings["mounting"].values():
            axes.update(up="+z", right="-y")
        chips = {"0x68": calibration.complete({})}
        config.load_or_last_good = lambda: (settings, None)
        calibration.load = lambda path="": chips  # type: ignore[misc]
        sizes.ring_ticks = lambda config, board_name: _RING_TICKS
        if role == "hub":
            from limbfw.storage import card

            card.prepare = lambda board: None
            card.unmount = lambda: None
            card.create_log = LogFile
        self.CAN.forget_sent()
        self.role = app.start(pyboard)
        del calibration, config, sizes  # the firmware keeps none of them
        self.role_bytes = heap_used() - before
