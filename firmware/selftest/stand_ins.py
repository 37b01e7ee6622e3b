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

LEVEL = (0, 0, 2048, 0, 0, 0)  # what a sensor at rest reads with its z axis up


class Time:
    """Stands still while the firmware works, so that a slow board runs the same steps as a quick one."""

    def __init__(self) -> None:
        zero: Any = 0
        self.now_us: Any = ticks_add(zero, -4_000_000)  # so that the count wraps during the test
        self.ticks_add = ticks_add
        self.ticks_diff = ticks_diff

    def ticks_us(self) -> int:
        return self.now_us

    def sleep_us(self, wait_us: int) -> None:
        self.now_us = ticks_add(self.now_us, max(wait_us, _LEAST_STEP_US))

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
    """An I2C bus with an MPU-6050 that lies still."""

    def __init__(self, time: Time) -> None:
        self._time = time
        self._emptied_us = time.now_us
        self._registers = bytearray(128)
        self._registers[_WHO_AM_I] = 0x68
        self._samples = BytesIO(struct.pack(">6h", *LEVEL) * 8)

    def writeto(self, _address: int, data: bytearray) -> None:
        self._registers[data[0]] = data[1]
        if data[0] == _USER_CTRL:
            self._emptied_us = self._time.now_us

    def readfrom_mem_into(self, _address: int, register: int, data: bytearray) -> None:
        if register == _FIFO_COUNT:
            waiting = ticks_diff(self._time.now_us, self._emptied_us) // _SAMPLE_US * 12
            data[0] = waiting >> 8
            data[1] = waiting & 0xFF
        elif register == _FIFO_DATA:
            self._samples.seek(0)
            self._emptied_us = ticks_add(self._emptied_us, self._samples.readinto(data) // 12 * _SAMPLE_US)
        else:
            data[0] = self._registers[register]


class Can:
    """Holds one incoming frame, which a rig writes into `incoming`, and the frames sent since it last looked."""

    NORMAL = MASK16 = 0

    def __init__(self) -> None:
        self.incoming = bytearray(8)
        self.callback: Any = None
        self.sent = 0
        self.sent_ids = array("H", bytes(32))
        self._sent_data = BytesIO(bytearray(128))
        self._arrived = BytesIO(bytearray(8))
        self._waiting = {0: 0}
        self.any = self._waiting.get
        take_id, read_into = self._waiting.pop, self._arrived.readinto

        # A closure, because a method would add a tenth to the hub's frame.
        def recv(fifo: int, slot: list) -> None:
            slot[0] = take_id(fifo)
            read_into(slot[4])

        self.recv = recv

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

    def arrive(self, frame_id: int) -> None:
        self._waiting[0] = frame_id
        self._arrived.seek(0)
        self._arrived.write(self.incoming)
        self._arrived.seek(0)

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


def _empty(module: object) -> int:
    """Drop code that the test will not run, since the hub barely fits beside it. Returns the bytes freed."""
    before = heap_used()
    for name in dir(module):
        if not name.startswith("__"):
            delattr(module, name)
    return before - heap_used()


class Parts:
    """Serves as both `pyb` and `machine`."""

    def __init__(self) -> None:
        self.role: Any = None
        self.role_bytes = self.spared_bytes = 0
        self.time = Time()
        self.CAN = Can()
        self.Pin = Pin
        self.I2C = lambda *_, **__: Chip(self.time)
        self.USB_VCP = Usb
        self.unique_id = lambda: b"self-test"
        self.modules: dict = {"time": Module(self.time), "pyb": self, "machine": self}

    def start(self, role: str) -> None:
        """Start the firmware as main.py does, with settings of the test's own in place of the board's files."""
        before = heap_used()
        from boards import pyboard
        from limbfw import app, calibration, config
        from limbfw.node import ring

        settings = config.complete({"role": role, "segments": ["pelvis"], "move": "button"})
        for axes in settings["mounting"].values():
            axes.update(up="+z", right="-y")
        chips = {"0x68": calibration.complete({})}
        _empty(config)
        _empty(calibration)
        config.load_or_last_good = lambda: (settings, None)
        calibration.load = lambda path="": chips  # type: ignore[misc]
        if role == "hub":
            # Short rings, here and for the node, leave room for the test and the mount.
            self._ring = ring.Ring
            ring.Ring = self._short_ring  # type: ignore[assignment, misc]
            from limbfw.storage import card

            self.spared_bytes = _empty(card)
            card.prepare = lambda board: None
            card.unmount = lambda: None
            card.create_log = LogFile
        self.CAN.forget_sent()
        self.role = app.start(pyboard)
        del calibration, config  # the firmware keeps neither
        chips.clear()
        self.role_bytes = heap_used() - before + self.spared_bytes
        _empty(app)

    def _short_ring(self, ticks: int) -> "Any":
        ring = self._ring(_RING_TICKS)
        self.spared_bytes += len(ring.words) // (_RING_TICKS + 1) * (ticks - _RING_TICKS)
        return ring
