"""The process's two connections: the serial line to the host, and the one to whoever handles the board."""

import io
import json
import select
import sys
import time

from micropython import const

from limbfw.heap import unlocked

_TYPING = const(False)
if _TYPING:
    from typing import Any

wall: "Any" = time  # the real one: this module is imported before the simulated one takes its name

_POLL = const(3)  # the stream protocol's ioctl
_CTRL_C = b"\x03"


class Console(io.IOBase):
    """What the host sends while code runs. It serves as standard input, and as pyb.USB_VCP."""

    def __init__(self) -> None:
        self.buffer = self
        self._received = b""
        self._poll = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)

    def take_in(self) -> None:
        """Raises KeyboardInterrupt at Ctrl-C, and leaves what follows it to the REPL."""
        while self._poll.poll(0):
            byte = sys.stdin.buffer.read(1)
            if byte in (_CTRL_C, b""):
                raise KeyboardInterrupt
            self._received = self._received[-1023:] + byte

    def any(self) -> bool:
        return bool(self._received)

    def readinto(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self._received))
        with unlocked:
            buffer[:count] = self._received[:count]
            self._received = self._received[count:]
        return count

    def ioctl(self, request: int, events: int) -> int:
        if request != _POLL:
            return -1
        return events & select.POLLIN if self._received else 0

    def recv(self, buffer: bytearray, *, timeout: int = 5000) -> int:
        return self.readinto(buffer)

    def send(self, data: bytes, *, timeout: int = 5000) -> int:
        return sys.stdout.buffer.write(data)


class Supervisor:
    """Each message is a line of JSON: a name and a value."""

    def __init__(self, fd: int) -> None:
        self._stream = open(fd, "r+b")
        self._poll = select.poll()
        self._poll.register(self._stream, select.POLLIN)

    def tell(self, name: str, value: object = None) -> None:
        self._stream.write(json.dumps((name, value)) + "\n")

    def orders(self) -> list:
        found = []
        while self._poll.poll(0) and (line := self._stream.readline()):
            found.append(json.loads(line))
        return found

    def await_end(self) -> None:
        """The supervisor ends this process to reset the board."""
        self._stream.read()
