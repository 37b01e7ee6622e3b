"""Virtual time: always runs whichever of the boards and the bus is furthest behind."""

import micropython
from micropython import const

from simulated.can_bus import Bus
from simulated.here import NEVER

_TYPING = const(False)
if _TYPING:
    from simulated.board import Board


class World:
    def __init__(self, seed: int = 0) -> None:
        self.now = 0
        self.bus = Bus(seed)
        self.boards: list = []
        self.wakes: list = []  # when each board next needs a poll

    def add(self, board: "Board") -> int:
        self.boards.append(board)
        self.wakes.append(NEVER)
        return len(self.boards) - 1

    @micropython.native
    def run_until(self, end_us: int) -> None:
        bus = self.bus
        wakes = self.wakes
        boards = self.boards
        while True:
            wake_us = min(wakes)
            if bus.next_us <= wake_us:
                if bus.next_us > end_us:
                    break
                self.now = bus.next_us
                bus.step()
            elif wake_us > end_us:
                break
            else:
                self.now = wake_us
                boards[wakes.index(wake_us)].step(wake_us)
        self.now = end_us
