"""The SD card: mounting it, and a new file for each session."""

import os

import micropython
import vfs
from micropython import const

from limbfw.storage.layout import SUFFIX

_TYPING = const(False)
if _TYPING:
    from typing import Any

ROOT = "/sd"
ENOSPC = const(28)
LEAST_FREE_KB = const(10_240)  # ten minutes of seven sensors
_EIO = const(5)

_mounted: list = []


class _Checked:
    """A card whose failures raise. MicroPython 1.23 ignores what a card returns, and 1.24.0 takes success for failure.

    Native code cannot be hit by Ctrl-C, which would leave the file system in mid-operation.
    """

    def __init__(self, card: "Any") -> None:
        self.card = card
        self.ioctl = card.ioctl

    @micropython.native
    def readblocks(self, sector: int, buffer: bytearray) -> None:
        if self.card:
            _check(self.card.readblocks(sector, buffer))

    @micropython.native
    def writeblocks(self, sector: int, buffer: bytearray) -> None:
        if self.card:
            _check(self.card.writeblocks(sector, buffer))


@micropython.native
def _check(result: object) -> None:
    # Success is True up to 1.28, and 0 after.
    if result is False or (result and result is not True):
        raise OSError(_EIO)


def unmount() -> None:
    # A log that could not be closed is closed by the collector some day, and must not then write to another card.
    # Nor may that fail, or MicroPython would print the error.
    while _mounted:
        _mounted.pop().card = False
    try:
        vfs.umount(ROOT)
    except OSError:
        pass


def mount(board: "Any") -> None:
    """Mount afresh, since the card may have been swapped. Raises OSError without a usable card."""
    unmount()
    card = _Checked(board.open_card())
    vfs.mount(vfs.VfsFat(card), ROOT)  # type: ignore[abstract, arg-type]
    _mounted.append(card)


def free_kb() -> int:
    status = os.statvfs(ROOT)
    return status[0] // 512 * status[3] // 2


def _still_mounted() -> bool:
    """A card that has been out has lost its set-up, and answers no read until it is started again."""
    try:
        _mounted[0].readblocks(0, bytearray(512))
    except (IndexError, OSError):
        return False
    return True


def prepare(board: "Any") -> None:
    """Starting a card and counting its free space can take seconds, so that is done once for each insertion."""
    if not _still_mounted():
        mount(board)
    if free_kb() < LEAST_FREE_KB:
        raise OSError(ENOSPC)


def create_log() -> "Any":
    """Open a file numbered after every log on the card. Mode "x" cannot replace one."""
    last = 0
    for entry in os.ilistdir(ROOT):
        name = entry[0].lower()
        if name.startswith("log") and name[8:] == SUFFIX and name[3:8].isdigit():
            last = max(last, int(name[3:8]))
    return open("%s/LOG%05d%s" % (ROOT, last + 1, SUFFIX), "xb")
