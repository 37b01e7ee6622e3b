"""Open and close a serial port without resetting an ESP32.

A DevKit is held in reset whenever RTS is raised and DTR is not, and drivers move the two at slightly different times.
So DTR goes up first and comes down last, or the lines do not move at all.
"""

import os
from contextlib import suppress

import serial

_BAUD = 115_200
# Windows lets a program choose the lines' state before it opens a port. Elsewhere, opening raises both.
_OPENS_LOW = os.name == "nt"


def open_quietly(device: str) -> serial.Serial:
    port = serial.serial_for_url(device, do_not_open=True, baudrate=_BAUD, exclusive=True)
    port.dtr = port.rts = not _OPENS_LOW
    port.open()
    if _OPENS_LOW:
        with suppress(OSError):
            port.dtr = True  # a Pyboard sends nothing without it
            port.rts = True
    return port


def _stay_raised(port: serial.Serial) -> bool:
    """Have the system leave the lines up when the port closes, so that opening it again moves nothing."""
    descriptor = getattr(port, "fd", None)
    if _OPENS_LOW or descriptor is None:
        return False
    import termios  # not on Windows

    try:
        attributes = termios.tcgetattr(descriptor)
        attributes[2] &= ~termios.HUPCL
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)
    except termios.error:
        return False
    return True


def close_quietly(port: serial.Serial, hang_up: bool) -> None:
    """`hang_up` is for a Pyboard, which has no such reset, and learns from DTR that nobody is reading."""
    with suppress(OSError):
        if hang_up or not _stay_raised(port):
            port.rts = False
            port.dtr = False
    with suppress(OSError):
        port.close()
