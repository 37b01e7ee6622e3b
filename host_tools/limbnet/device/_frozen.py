"""Recognise a MicroPython that has the firmware built into it."""

from limbfw import VERSION
from limbnet.device.board import Board
from limbnet.errors import LimbnetError


def is_frozen(board: Board) -> bool:
    """Raises if it is another version's, whose main.py would run in place of any that is copied."""
    board.load("frozen")
    version = board.call("frozen_version")
    if version not in (None, VERSION):
        raise LimbnetError(
            f"This board's MicroPython has limbnet {version} frozen into it, and this is limbnet {VERSION}. "
            "Build it again from this version (docs/boards-setup.md), or install the official MicroPython."
        )
    return version is not None
