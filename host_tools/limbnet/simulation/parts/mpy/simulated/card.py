"""An SD card on an image file. A transfer blocks the board, and on a Pyboard masks its CAN interrupt meanwhile."""

import struct

from micropython import const

from simulated import costs

_TYPING = const(False)
if _TYPING:
    from typing import Any

SECTOR_BYTES = const(512)
SECTORS = const(15_523_840)  # an "8 GB" card, so FAT32; the image file holds only what was written
_INIT = const(1)
_SECTOR_COUNT = const(4)
_SECTOR_SIZE = const(5)


class Card:
    """A failed transfer returns False, as up to MicroPython 1.28. The file system here ignores that, as 1.23's does."""

    def __init__(self, image: "Any", board: "Any" = None) -> None:
        """Without a board it is a card in a reader, and takes no time."""
        self.image = image
        self.board = board
        self._inserted = True
        self._active = False  # the driver believes that it has initialised the card
        self._ready = board is None
        self.start_us = costs.CARD_START_US
        self.stall_us = 0  # added to the next write
        self.dead_from_us = -1  # a power cut: nothing is stored from then on
        self.journal: Any = None  # a file that gets the time, number and content of every sector written
        self.holds_host = False  # on an ESP32
        self._entry = bytearray(12)

    @property
    def inserted(self) -> bool:
        return self._inserted

    @inserted.setter
    def inserted(self, inserted: bool) -> None:
        self._inserted = inserted
        self._ready = self._ready and inserted

    def present(self) -> bool:
        return self.inserted

    def deinit(self) -> None:
        self.holds_host = self._active = False

    def power(self, on: bool) -> bool:
        """As in the Pyboard's driver, switching on does nothing until the card has been switched off."""
        if on and not self._active:
            self.occupy(self.start_us)
            self._ready = self._inserted
        self._active = on and self._inserted
        return self._active or not on

    def readblocks(self, sector: int, buffer: "Any") -> int:
        if not self._ready:
            return False
        self.occupy(costs.CARD_READ_US)
        self.image.seek(sector * SECTOR_BYTES)
        for index in range(self.image.readinto(buffer), len(buffer)):
            buffer[index] = 0
        return 0

    def writeblocks(self, sector: int, buffer: "Any") -> int:
        if not self._ready:
            return False
        if self.begin_write():
            self.image.seek(sector * SECTOR_BYTES)
            self.image.write(buffer)
            if self.journal:
                struct.pack_into("<III", self._entry, 0, self.board.now // 1000, sector, len(buffer))
                self.journal.write(self._entry)
                self.journal.write(buffer)
        return 0

    def ioctl(self, operation: int, _argument: int) -> int:
        if operation == _INIT:
            return 0 if self.power(True) else -1
        if operation == _SECTOR_COUNT:
            return SECTORS
        return SECTOR_BYTES if operation == _SECTOR_SIZE else 0

    def begin_write(self) -> bool:
        """Spend a write's time. False if the power is gone before it ends."""
        if not self.board:
            return True
        self.board.now += costs.BLOCK_US
        self.occupy(costs.CARD_WRITE_US + self.stall_us)
        self.stall_us = 0
        return not 0 <= self.dead_from_us <= self.board.now

    def occupy(self, duration_us: int) -> None:
        if self.board:
            self.board.block(duration_us)
