"""Find and open a board's port for mpremote, and put a time limit on every use of it."""

import argparse
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from mpremote.transport_serial import SerialTransport
from serial import Serial
from serial.tools import list_ports

from limbnet.device._modem_lines import close_quietly, open_quietly
from limbnet.errors import LimbnetError

# The longest silence to sit through. A nearly full card can hold a board up for 4 s.
PATIENCE_S = 5.0

_TICK_S = 0.05
_MICROPYTHON_VENDOR = 0xF055
# MicroPython, Espressif, and the makers of the serial bridges on ESP32 boards.
_BOARD_VENDORS = (_MICROPYTHON_VENDOR, 0x303A, 0x10C4, 0x1A86, 0x0403)
_SHORTCUTS = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}


class LineError(LimbnetError):
    """The port went silent or away."""


class Line:
    """Stands in for mpremote's serial port, several of whose reads would wait for ever on a silent one."""

    def __init__(self, port: Serial, name: str) -> None:
        self.name = name
        self.timeout = PATIENCE_S  # mpremote's name for it
        self.deadline: float | None = None  # on time.monotonic(); ends a read even while bytes keep coming
        self.bytes_heard = 0
        self._port = port
        with self._guarded():
            port.timeout = _TICK_S
            if not name.startswith("rfc2217:"):  # has no such setting, and limits its own writes
                port.write_timeout = PATIENCE_S

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LineError(
                f"The connection to {self.name} was lost ({error}). Check the cable and run the command again."
            ) from None

    def inWaiting(self) -> int:
        with self._guarded():
            return int(self._port.in_waiting)

    def read_briefly(self, size: int) -> bytes:
        """Up to `size` bytes, or none, within a twentieth of a second."""
        with self._guarded():
            data = bytes(self._port.read(size))
        self.bytes_heard += len(data)
        return data

    def read(self, size: int) -> bytes:
        data = b""
        heard_at = time.monotonic()
        while len(data) < size:
            part = self.read_briefly(size - len(data))
            now = time.monotonic()
            if part:
                data += part
                heard_at = now
            if now - heard_at > self.timeout or (self.deadline is not None and now > self.deadline):
                raise LineError(f"The board on {self.name} stopped answering. Reset it and run the command again.")
        return data

    def write(self, data: bytes) -> None:
        with self._guarded():
            self._port.write(data)


def add_port_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--port", help="anything mpremote accepts, such as /dev/ttyACM0, COM3 or id:SERIAL (default: the only board)"
    )


def find_lone_board() -> str:
    usb = sorted((port for port in list_ports.comports() if port.vid is not None), key=lambda port: port.device)
    boards = [port for port in usb if port.vid in _BOARD_VENDORS] or usb
    if not boards:
        raise LimbnetError(
            "No board was found. Plug one in with a USB cable that carries data, or name it with --port. "
            "Without a board, try `limbnet virtual-board`."
        )
    if len(boards) > 1:
        listed = ", ".join(f"{port.device} ({port.description})" for port in boards)
        raise LimbnetError(f"Several boards are plugged in: {listed}. Choose one with --port.")
    return str(boards[0].device)


class _Transport(SerialTransport):
    """mpremote's transport on a port that is already open."""

    def __init__(self, line: Line) -> None:
        self.serial = line
        self.device_name = line.name
        self.in_raw_repl = self.mounted = False
        self.use_raw_paste = True
        self.is_pty = True  # makes mpremote wait in Line.read instead of polling without a limit


def _device(name: str) -> str:
    """What pyserial calls the port that mpremote knows by this name."""
    if shortcut := re.fullmatch(r"([auc])(\d+)", name):
        return _SHORTCUTS[shortcut[1]] + shortcut[2]
    if name.startswith("id:"):
        return next((str(port.device) for port in list_ports.comports() if port.serial_number == name[3:]), name)
    return name.removeprefix("port:")


def _is_pyboard(device: str) -> bool:
    paths = [os.path.realpath(port.device) for port in list_ports.comports() if port.vid == _MICROPYTHON_VENDOR]
    return os.path.realpath(device) in paths


@contextmanager
def open_port(name: str | None) -> Iterator[SerialTransport]:
    """mpremote's transport, whose `serial` is a Line. Nothing is sent, so a running board goes on running."""
    if name in (None, "auto", "list"):
        name = find_lone_board()
    device = _device(name)
    try:
        port = open_quietly(device)
    except (OSError, ValueError, TypeError):  # pyserial raises the last two for a malformed URL
        raise LimbnetError(
            f"Cannot open {device}. Check the name (`mpremote connect list`) and the cable, and close other programs "
            "that use the port. On Linux you must be in the dialout group."
        ) from None
    is_pyboard = _is_pyboard(device)
    try:
        yield _Transport(Line(port, device))
    finally:
        close_quietly(port, hang_up=is_pyboard)
