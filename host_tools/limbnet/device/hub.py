"""What only the hub has: its card and its clock."""

from datetime import datetime
from typing import NamedTuple

from limbnet.device.board import Board, BoardError
from limbnet.errors import LimbnetError

_COUNTING_FREE_SPACE_S = 15.0  # a card that does not know its free space has its whole table read


class Card(NamedTuple):
    folder: str
    free_kb: int
    least_free_kb: int


class Hub:
    def __init__(self, board: Board) -> None:
        self._board = board
        board.load("hub")

    def mount_card(self) -> Card:
        line = self._board.line
        usual_s, line.timeout = line.timeout, _COUNTING_FREE_SPACE_S
        try:
            return Card(*self._board.call("mount_card"))
        except BoardError as error:
            if not error.is_about_a_part:
                raise
            wiring = " Check the socket's wires and its pull-ups." * (self._board.identity.platform == "esp32")
            raise LimbnetError(
                f"The hub cannot read a card ({error.reason}). Push in a card of at most 32 GB, formatted as FAT32."
                + wiring
            ) from None
        finally:
            line.timeout = usual_s

    def read_clock(self) -> datetime:
        year, month, day, hour, minute, second = self._board.call("clock", None)
        return datetime(year, month, day, hour, minute, second)

    def set_clock(self, now: datetime) -> None:
        # The Pyboard counts weekdays from 1; the ESP32 ignores them.
        self._board.call("clock", (now.year, now.month, now.day, now.isoweekday(), now.hour, now.minute, now.second, 0))
