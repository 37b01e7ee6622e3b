"""Reads the board's files and builds its role. Needed only once: limbfw.app then forgets this module."""

import gc
import sys
from binascii import crc32
from time import sleep_us

import machine
from micropython import const

import limbfw
from limbfw import calibration, events, problems, sizes
from limbfw import config as configuration
from limbfw.bus import protocol
from limbfw.bus.clock import Clock
from limbfw.drivers.panel import OFF, Panel
from limbfw.heap import unlocked
from limbfw.model import SEGMENTS

_TYPING = const(False)
if _TYPING:
    from typing import Any

_RETRY_TENTHS = const(20)


def _complain(message: object) -> None:
    try:
        import logging  # type: ignore[import-not-found]
    except ImportError:
        print("ERROR:limbnet:%s" % message)
    else:
        logging.getLogger("limbnet").error("%s", message)


def _open_sensors(board: "Any", config: dict, clock: Clock, flags: int) -> list:
    if not config["segments"]:
        return []
    from limbfw.drivers.i2c_bus import I2cBus
    from limbfw.drivers.mpu6050 import ADDRESSES, Mpu6050
    from limbfw.node.identity import Identity
    from limbfw.node.sampler import Sampler

    try:
        chips = calibration.load()
    except ValueError as error:
        _complain(error)
        chips = {}
        flags |= protocol.CALIBRATION_DAMAGED
    bus = I2cBus(board)
    ticks = sizes.ring_ticks(config, board.NAME)
    sensors = []
    for name, address in zip(config["segments"], ADDRESSES):
        stored = chips.get(hex(address))
        chip = stored or calibration.complete({})
        gc.collect()
        sampler = Sampler(SEGMENTS.index(name), Mpu6050(bus, address), clock, config["filter"], chip, ticks)
        lacking = 0 if stored or flags & protocol.CALIBRATION_DAMAGED else protocol.UNCALIBRATED
        sensors.append((sampler, Identity(sampler, config["filter"], chip, flags | lacking)))
    if len(sensors) > 1:
        sensors[0][0].partner, sensors[1][0].partner = sensors[1][0], sensors[0][0]
    return sensors


def _build(board: "Any") -> "Any":
    config, damage = configuration.load_or_last_good()
    if damage:
        _complain("%s; using the last good configuration" % damage)
    if config["role"] == "controller":
        from limbfw.controller.controller import Controller

        return Controller(board, config)
    is_hub = config["role"] == "hub"
    if is_hub:
        # First, while the heap still has room for its largest kernels in one piece.
        from limbfw.hub.hub import Hub
    elif not config["segments"]:
        raise ValueError("this node has no segment: run `limbnet flash --segment NAME`")
    port = board.open_can(config, protocol.HUB_HEARS if is_hub else protocol.NODE_HEARS)
    machine.idle()  # ticks then begin just after the system timer's interrupt, so a hub sleeps right up to them
    clock = Clock()
    sensors = _open_sensors(board, config, clock, protocol.CONFIG_DAMAGED if damage else 0)
    if is_hub:
        limits = sizes.most_sensors(config, board.NAME), sizes.round_records(config, board.NAME)
        hub = Hub(board, config, port, Panel(board), clock, sensors, limits)
        if damage and not sensors:
            hub.own_troubles = 1 << events.CONFIG_DAMAGED
        return hub
    from limbfw.node.node import Node

    # Through text, because on MicroPython 1.23 a masked long integer stays one, and allocates at every use.
    unique = int(str(crc32(machine.unique_id()) & 0x3FFFFFFF))
    analogue = None
    if config["analogue"]:
        from limbfw.node.analogue import Analogue

        analogue = Analogue(board, [configuration.ANALOGUE_INPUTS.index(name) for name in config["analogue"]], clock)
    return Node(config, port, Panel(board), clock, sensors, unique, analogue)


class Halted:
    """The role of a board that cannot start: it stays off the bus and blinks the reason. Wiring is tried again."""

    def __init__(self, board: "Any", problem: int, reason: str) -> None:
        self.problem = problem
        self.reason = reason
        self.port = self
        self._board = board
        self._panel = Panel(board)
        self._tenths = 0
        self._role: Any = None

    def poll(self) -> int:
        if self._role:
            return self._role.poll()
        self._panel.show(OFF, self.problem)
        sleep_us(100_000)
        self._tenths = (self._tenths + 1) % _RETRY_TENTHS
        if self.problem == problems.SENSOR and not self._tenths:
            with unlocked:
                try:
                    self._role = _build(self._board)
                    limbfw.announce("running %s" % type(self._role).__name__.lower())
                except OSError:
                    pass
        return 0

    def wait(self, wait_us: int) -> bool:
        return self._role is not None and self._role.port.wait(wait_us)

    def close(self) -> None:
        if self._role:
            self._role.close()
        self._panel.show(OFF, OFF)


def _forget_role() -> None:
    """Drop what was imported before the heap ran out, to have room to say so."""
    for name in ("hub", "node", "body", "storage", "fusion"):
        for module in list(sys.modules):
            if module.startswith("limbfw." + name):
                del sys.modules[module]
        if hasattr(limbfw, name):
            delattr(limbfw, name)
    gc.collect()


def start(board: "Any") -> "Any":
    problem = problems.FILES
    try:
        return _build(board)
    except MemoryError:
        _forget_role()
        reason = "out of memory: flash this board with fewer sensors or no magnetometer, or use the frozen build"
    except (ValueError, OSError) as error:
        reason = str(error)
        if isinstance(error, OSError):
            problem = problems.SENSOR
    _complain(reason)
    return Halted(board, problem, reason)
