"""A network with a controller as its last board, the joint on its bench, and a listener to what it sends."""

import struct

from micropython import const

from limbfw.controller import frames
from simulated import costs, here
from simulated.here import NEVER
from simulated.network import Network

_TYPING = const(False)
if _TYPING:
    from typing import Any

_STEP_US = const(1000)
_ROW_STEPS = const(10)
_SILENT_US = const(30_000)

# The joint is T^2 y'' + 2 Z T y' + y = K u. These values are chosen, not measured.
_T_US = const(40_000)
_Z_PERCENT = const(70)
_K_DEG = const(100)
_COUNTS_PER_DEG = const(40)

# The controller's computing, from its instruction counts on an emulated Pyboard.
_RECORD_US = const(1100)
_MODE_US = const(2000)


class Bench:
    """Takes its turn in the world like a board, every millisecond. Angles are in millionths of a degree."""

    def __init__(self, board: "Any", path: str) -> None:
        self.stuck = False
        self._board = board
        _, self._forward, self._backward, _, _, _, self.enable, self.plugged, _ = board.wiring.bench()
        self._angle = self._per_step = self._counts = self._steps = self._origin_us = 0
        self._latest = bytearray(24)
        self._heard_us = [-_SILENT_US] * 3
        self._head = bytearray(12)
        self._file = open(path, "wb")
        self._other_tap: Any = None
        self._index = board.world.add(self)
        board.levels[self.plugged] = 0

    def begin(self) -> None:
        world = self._board.world
        self._origin_us = world.wakes[self._index] = world.now
        self._other_tap, world.bus.tap = world.bus.tap, self._tap

    def end(self) -> None:
        self._board.world.wakes[self._index] = NEVER

    def _tap(self, now_us: int, frame_id: int, data: bytearray, length: int) -> None:
        if frames.LEG_ID <= frame_id <= frames.JOINT_ID:
            self._heard_us[frame_id - frames.LEG_ID] = now_us
            for index in range(8):
                self._latest[8 * (frame_id - frames.LEG_ID) + index] = data[index]
        if self._other_tap:
            self._other_tap(now_us, frame_id, data, length)

    def _effort_thousandths(self) -> int:
        board = self._board
        forward, backward = self._forward, self._backward
        if not board.levels.get(self.enable) or forward not in board.pulses:
            return 0
        return board.pulses[forward].duty_thousandths() - board.pulses[backward].duty_thousandths()

    def step(self, now_us: int) -> None:
        board = here.board = self._board
        # A timer's interrupt runs whatever the loop is doing.
        board.now = max(board.now, now_us)
        board.run_timers()
        effort = self._effort_thousandths()
        pull = 1000 * _K_DEG * effort - self._angle - 2 * _Z_PERCENT * _T_US * self._per_step // (100 * _STEP_US)
        self._per_step += pull // (_T_US // _STEP_US) ** 2
        self._angle += self._per_step
        counts = self._angle * _COUNTS_PER_DEG // 1_000_000
        if not self.stuck:
            board.encoder_counts += counts - self._counts
        self._counts = counts
        if self._steps % _ROW_STEPS == 0:
            heard = 0
            for index in range(3):
                heard |= (now_us - self._heard_us[index] < _SILENT_US) << index
            struct.pack_into("<iihh", self._head, 0, self._steps, self._angle // 1000, effort, heard)
            self._file.write(self._head)
            self._file.write(self._latest)
        self._steps += 1
        board.world.wakes[self._index] = now_us + _STEP_US


class BenchNetwork(Network):
    def __init__(self, scenario: dict) -> None:
        super().__init__(scenario)
        board: Any = self.boards[-1]
        self._controller = board
        board.pulses, board.encoder_counts = {}, 0
        board.after_poll = self._charge
        self._ticks = [0] * 8
        self._bench = Bench(board, scenario["bench"])

    def _charge(self) -> None:
        board, ticks = self._controller, self._ticks
        for side in range(2):
            leg = board.role.legs[side]
            for place in range(3):
                if ticks[4 * side + place] != leg.segments[place].tick:
                    ticks[4 * side + place] = leg.segments[place].tick
                    board.now += _RECORD_US
            if ticks[4 * side + 3] != leg.strides:
                ticks[4 * side + 3] = leg.strides
                board.now += _MODE_US

    def bench_begin(self) -> None:
        self._bench.begin()

    def bench_end(self) -> None:
        self._bench.end()

    def controller_button(self, down: bool) -> None:
        self._controller.button_down = down

    def _unpower_controller(self) -> None:
        """Its pins float, and the resistor on the bridge's enable pulls that low."""
        board = self._controller
        board.halt()
        board.pulses.clear()
        board.levels[self._bench.enable] = 0

    def controller_reset(self) -> None:
        self._unpower_controller()
        self.schedule(self.world.now + costs.BOOT_US, self._boot, self._controller)

    def controller_hang(self, seconds: float) -> None:
        board = self._controller
        role, board.role = board.role, None
        self.world.wakes[board.index] = NEVER
        self.schedule(self.world.now + int(1e6 * seconds), self._resume, role)

    def _resume(self, role: "Any") -> None:
        board = self._controller
        if role and not board.role:
            board.role = role
            self.world.wakes[board.index] = self.world.now

    def encoder_stuck(self) -> None:
        self._bench.stuck = True

    def encoder_unplug(self) -> None:
        self.encoder_stuck()
        self._controller.levels[self._bench.plugged] = 1
