"""The board's time. While its code sleeps, the rest of the network runs and the wall clock is waited for."""

from micropython import const
from simulated import here

from limbfw.heap import unlocked
from virtual_board.wires import wall

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from virtual_board.motion import Wearer
    from virtual_board.wires import Console, Supervisor

_LOOK_EVERY_US = const(5000)
_TAP_US = const(100_000)
_FIRST_PRESS_US = const(1_500_000)  # the hub has then heard its nodes
_LONGEST_LEAP_US = const(250_000)
_DAY_US = 86_400_000_000
_UNSET_CLOCK = (2015, 1, 1, 0, 0, 0, 0, 0, -1)


class Running:
    def __init__(
        self, board: "Any", wearer: "Wearer", console: "Console", supervisor: "Supervisor", speed: float
    ) -> None:
        self.board = board
        self.usb_mode = ""
        self.power_failing = False
        self._wearer = wearer
        self._console = console
        self._supervisor = supervisor
        self._speed = speed
        self._clock_ahead_s = wall.mktime(_UNSET_CLOCK) - int(wall.time())
        self._look_us = self._presses = 0
        self._button_us = _FIRST_PRESS_US
        self._paced_us = self._paced_wall_us = 0
        self._at_repl = False
        self._spent_wall_us = 0
        self._block = board.block
        board.sleep, board.block, board.reset = self.sleep, self.block, self.reset

    def reach_repl(self) -> None:
        self._at_repl = True
        self._spent_wall_us = wall.ticks_us()

    def spend_real_time(self) -> None:
        """Code at the REPL takes as long as it really does, so a timer that was left running fires during a copy."""
        if self._at_repl:
            now_us = wall.ticks_us()
            self.board.now += min(now_us - self._spent_wall_us, _LONGEST_LEAP_US)
            self._spent_wall_us = now_us
            self.board.run_timers()

    def block(self, duration_us: int) -> None:
        self._block(duration_us)
        self.spend_real_time()

    def sleep(self, duration_us: int) -> None:
        board = self.board
        end_us = board.now + duration_us
        while True:
            until_us = min(end_us, board.now + _LOOK_EVERY_US)
            board.world.run_until(until_us)
            here.board = board
            board.now = max(board.now, until_us)
            if board.masked_until_us and board.can:
                board.masked_until_us = 0
                board.can.attend()
            if board.now >= self._look_us:
                with unlocked:
                    self._look_around()
            if board.now >= end_us:
                return

    def _look_around(self) -> None:
        board = self.board
        self._look_us = board.now + _LOOK_EVERY_US
        self.obey()
        if board.now >= self._button_us and (board.button_down or self._presses):
            board.button_down = not board.button_down
            self._button_us = board.now + _TAP_US
            if board.button_down:
                self._presses -= 1
                self._wearer.notice_press()
        self._wearer.move(board.now)
        board.calendar = self.calendar()
        board.run_timers()
        self._keep_pace()
        self._console.take_in()

    def _keep_pace(self) -> None:
        early_us = self._paced_wall_us + int((self.board.now - self._paced_us) / self._speed) - wall.ticks_us()
        if early_us > 0:
            wall.sleep_us(min(early_us, _LONGEST_LEAP_US))
        if abs(early_us) > _LONGEST_LEAP_US:  # lost time is not made up for
            self._paced_us, self._paced_wall_us = self.board.now, wall.ticks_us()
        self._spent_wall_us = wall.ticks_us()

    def obey(self) -> None:
        for name, value in self._supervisor.orders():
            if name == "press":
                self._presses += 1
            elif name == "pose":
                self._wearer.hold_sensors(value)
            elif name == "card":
                self.board.card.inserted = value == "in"
            elif name == "sensor":
                for chip in self.board.chips.values():
                    chip.connected = value == "in"
                    chip.power_up()
            elif name == "nodes":
                self._zero_neighbours(value == "zeros")
            elif name == "usb_mode":
                self.usb_mode = value
            elif name == "clock_ahead_s":
                self._clock_ahead_s = value
            elif name == "power":
                self.power_failing = value == "failing"
            elif hasattr(self._wearer, "obey"):
                self._wearer.obey(name, value)

    def _zero_neighbours(self, zeros: bool) -> None:
        """Their chips still answer, and no reset cures them."""
        for board in self.board.world.boards:
            for chip in board.chips.values() if board is not self.board else ():
                chip.freeze(self.board.now, _DAY_US if zeros else 1, True)

    def set_usb_mode(self, mode: str) -> None:
        """Only the first choice after a power-up counts."""
        if not self.usb_mode:
            self.usb_mode = mode
            self._supervisor.tell("usb_mode", mode)

    def calendar(self) -> tuple:
        return wall.localtime(int(wall.time()) + self._clock_ahead_s)[:8]

    def set_calendar(self, year_to_second: tuple) -> None:
        self._clock_ahead_s = wall.mktime(year_to_second + (0, 0, -1)) - int(wall.time())
        self._supervisor.tell("clock_ahead_s", self._clock_ahead_s)

    def reset(self) -> None:
        with unlocked:
            self._supervisor.tell("reset")
            self._supervisor.await_end()
