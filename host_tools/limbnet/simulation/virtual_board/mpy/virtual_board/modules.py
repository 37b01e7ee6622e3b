"""What a PC can see of a board, added to the simulator's `pyb`, `machine` and `time`: its name, USB port and clock."""

import sys

from micropython import const
from simulated import machine_module, pyb_module, time_module

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from virtual_board.running import Running
    from virtual_board.wires import Console

_MACHINES = {"pyboard": "Virtual PYBv1.1 with STM32F405RG", "esp32": "Virtual ESP32 module with ESP32"}


class _Copy:
    """The attributes of a built-in object, which itself cannot be changed."""

    def __init__(self, original: object) -> None:
        for name in dir(original):
            if not name.startswith("__"):
                setattr(self, name, getattr(original, name))


class _Rtc:
    def __init__(self, running: "Running") -> None:
        self._running = running

    def datetime(self, now: "tuple | None" = None) -> "tuple | None":
        if now:
            self._running.set_calendar(now[:3] + now[4:7])
            return None
        calendar = self._running.calendar()
        return calendar[:3] + (calendar[6] + 1,) + calendar[3:6] + (0,)


def install(running: "Running", console: "Console") -> "Any":
    """Returns what `import sys` gives from now on. Its `_mpy` stays the PC's, since that is what runs the code."""
    kind = running.board.kind
    system: Any = _Copy(sys)
    system.platform = kind
    system.implementation = _Copy(sys.implementation)
    system.implementation._machine = _MACHINES[kind]
    sys.modules["sys"] = system

    def usb_mode(mode: str = "") -> str:
        if mode:
            running.set_usb_mode(mode)
        return running.usb_mode

    def ticks_us() -> int:
        running.spend_real_time()
        return board_ticks_us()

    board_ticks_us = time_module.ticks_us
    additions = (
        (time_module, "ticks_us", ticks_us),
        (machine_module, "RTC", lambda: _Rtc(running)),
        (pyb_module, "usb_mode", usb_mode),
        (pyb_module, "USB_VCP", lambda: console),
    )
    for module, name, value in additions:
        setattr(module, name, value)
    if kind != "pyboard":
        del sys.modules["pyb"]
    return system
