"""`pyb`: the Pyboard's CAN controller, card and USB port."""

from micropython import const

from simulated import here
from simulated.bxcan import CAN
from simulated.machine_module import Pin
from simulated.timers import Timer

_TYPING = const(False)
if _TYPING:
    from typing import Any

__all__ = ["CAN", "USB_VCP", "Pin", "SDCard", "Timer", "usb_mode"]


def SDCard() -> "Any":
    return here.board.card


def usb_mode(mode: str) -> None:
    here.board.usb_mode = mode


class USB_VCP:
    """A port with no computer on it."""

    def any(self) -> bool:
        return False

    def recv(self, buffer: bytearray, *, timeout: int = 5000) -> int:
        return 0

    def send(self, buffer: bytearray, *, timeout: int = 5000) -> int:
        return 0
