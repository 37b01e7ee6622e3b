"""Builds the boards that a scenario describes, and does to them what its script says."""

import os
import sys

from micropython import const

from simulated import card_reader, costs
from simulated.board import Board
from simulated.mpu import Ak8975, FileSource, Mpu
from simulated.world import World

_TYPING = const(False)
if _TYPING:
    from typing import Any

_BUS_OFF_US = const(100_000)  # a short on the wires, rather than the 1.4 ms that one recovery takes
_OVERFLOW_US = const(600_000)


def build_board(world: World, plan: dict) -> Board:
    board = Board(world, plan["kind"], plan["folder"], plan["seed"], plan["clock_ppm"], plan["can_crystal_hz"])
    for address, sensor in zip((0x68, 0x69), plan["chips"]):
        chip = board.chips[address] = Mpu(board, FileSource(sensor["samples"]), sensor["period_ns"], sensor["identity"])
        if sensor["field"]:
            chip.magnetometer = Ak8975(chip, FileSource(sensor["field"], 6), sensor["trim"])
    if plan.get("analogue"):
        board.analogue = FileSource(plan["analogue"], 6)
    board.spi_call_us = plan.get("spi_call_us", board.spi_call_us)
    return board


def _take_modules(packages: tuple) -> dict:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if name.split(".")[0] in packages}


class Network:
    """The first board is the hub. Each public method from `button` on is an action of the script."""

    def __init__(self, scenario: dict) -> None:
        self.world = World(scenario["seed"])
        self.boards = [build_board(self.world, plan) for plan in scenario["boards"]]
        self.hub = self.boards[0]
        self.agenda: list = []  # (time, action, arguments), latest first
        self._plans = scenario["boards"]
        self._chip_of = {
            sensor["segment"]: chip for board in self.boards for sensor, chip in self._sensors(board.index)
        }

    def _sensors(self, index: int) -> list:
        chips = self.boards[index].chips
        return [(sensor, chips[0x68 + place]) for place, sensor in enumerate(self._plans[index]["chips"])]

    def boot(self) -> None:
        for board, plan in zip(self.boards, self._plans):
            if "firmware" in plan:
                # This board runs another release, from the folder named; the others keep the modules they have.
                packages = ("limbfw", "boards") if "boards" in os.listdir(plan["firmware"]) else ("limbfw",)
                ours = _take_modules(packages)
                sys.path.insert(0, plan["firmware"])
                __import__("boards." + board.kind)
                board.wiring = sys.modules["boards." + board.kind]
                board.boot()
                sys.path.pop(0)
                _take_modules(packages)
                sys.modules.update(ours)
            else:
                board.boot()

    def schedule(self, time_us: int, action: "Any", *arguments: "Any") -> None:
        self.agenda.append((time_us, action, arguments))
        self.agenda.sort(key=lambda entry: -entry[0])

    def start_chips(self, origin_us: int) -> None:
        """Put the recording's time 0 at `origin_us`."""
        for board in self.boards:
            board.analogue_from_us = origin_us
            for sensor, chip in self._sensors(board.index):
                chip.first_sample_us = origin_us + sensor["first_sample_us"]

    def _board_of(self, segment: str) -> Board:
        return self.hub if segment == "hub" else self._chip_of[segment].board

    def button(self, down: bool) -> None:
        self.hub.button_down = down
        if down and self.hub.on_press:
            self.hub.on_press(None)

    def sd_stall(self, milliseconds: float) -> None:
        self.hub.card.stall_us = int(1000 * milliseconds)

    def power_loss(self) -> None:
        self.hub.card.dead_from_us = self.world.now
        self.agenda.clear()
        for board in self.boards:
            board.halt()

    def card_full(self) -> None:
        card_reader.fill(self.hub.card)

    def card_removed(self) -> None:
        self.hub.card.inserted = False

    def card_inserted(self) -> None:
        self.hub.card.inserted = True

    def card_swapped(self, milliseconds: float) -> None:
        """For one that takes that long to start and mount."""
        self.card_removed()
        self.card_inserted()
        self.card_slowed(milliseconds)

    def card_slowed(self, milliseconds: float) -> None:
        self.hub.card.start_us = int(1000 * milliseconds)

    def can_short(self, seconds: float) -> None:
        """No controller can send, receive or start."""
        self.world.bus.shorted_until_us = self.world.now + int(1e6 * seconds)
        for controller in self.world.bus.controllers:
            controller.go_bus_off(self.world.now, int(1e6 * seconds))

    def stray_frame(self, frame_id: int, data: list) -> None:
        """From a device that does not keep to the protocol."""
        for controller in self.world.bus.controllers:
            if controller.accepted[frame_id]:
                controller.deliver(frame_id, bytearray(data), len(data), self.world.now)

    def mcp2515_reset(self, segment: str) -> None:
        self._board_of(segment).can.stop()

    def node_reset(self, segment: str) -> None:
        board = self._board_of(segment)
        if board is self.hub:
            self.sensor_unplug(segment, costs.BOOT_US / 1e6)
        else:
            board.halt()
            self.schedule(self.world.now + costs.BOOT_US, self._boot, board)

    def node_unplug(self, segment: str, seconds: float) -> None:
        """One cable carries power and CAN, so the node boots again when it is back."""
        board = self._board_of(segment)
        if board is self.hub:
            self.sensor_unplug(segment, seconds)
        else:
            board.halt()
            for chip in board.chips.values():
                chip.power_up()
            self.schedule(self.world.now + int(1e6 * seconds) + costs.BOOT_US, self._boot, board)

    def sensor_unplug(self, segment: str, seconds: float) -> None:
        chip = self._chip_of[segment]
        chip.connected = False
        chip.power_up()
        self.schedule(self.world.now + int(1e6 * seconds), setattr, chip, "connected", True)

    def sensor_freeze(self, segment: str, seconds: float) -> None:
        self._chip_of[segment].freeze(self.world.now, max(1, int(1e6 * seconds)))

    def sensor_zeros(self, segment: str, seconds: float) -> None:
        self._chip_of[segment].freeze(self.world.now, max(1, int(1e6 * seconds)), True)

    def sensor_hang(self, segment: str) -> None:
        self._chip_of[segment].freeze(self.world.now, 0)

    def i2c_stuck(self, segment: str) -> None:
        self._board_of(segment).stuck_clocks = 7

    def i2c_glitch(self, segment: str) -> None:
        self._chip_of[segment].lose_byte()

    def fifo_overflow(self, segment: str) -> None:
        board = self._board_of(segment)
        board.now = max(board.now, self.world.now) + _OVERFLOW_US
        if board.role:
            self.world.wakes[board.index] = board.now

    def bus_off(self, segment: str) -> None:
        """Only a sender's errors lead there, so it happens at the board's next frame."""
        self._board_of(segment).can.doomed_us = _BUS_OFF_US

    def can_loss(self, percent: float) -> None:
        self.world.bus.loss_permille = int(10 * percent)

    def can_duplicate(self, percent: float) -> None:
        self.world.bus.duplicate_permille = int(10 * percent)

    def can_reorder(self, percent: float) -> None:
        self.world.bus.reorder_permille = int(10 * percent)

    def _boot(self, board: Board) -> None:
        if not board.role:
            board.boot()
