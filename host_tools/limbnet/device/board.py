"""A board that has been stopped at its raw REPL, and is started again afterwards."""

import io
import json
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from tqdm import tqdm

from limbnet.device import identity, port
from limbnet.device.port import Line, LineError
from limbnet.errors import LimbnetError

Progress = Callable[[int], object]  # told how many more bytes are done

_SCRIPTS = Path(__file__).parent / "mpy"
_CTRL_C, _CTRL_D = b"\x03", b"\x04"


class BoardError(LimbnetError):
    """Code raised an exception on the board. `reason` is the last line of its traceback."""

    def __init__(self, traceback: str) -> None:
        self.reason = (traceback.strip().splitlines() or ["an error"])[-1]
        # Any other kind of error comes from the firmware's files or its heap, and no wire would mend it.
        self.is_about_a_part = self.reason.startswith(("OSError", "ConfigError"))
        remedy = "Run `limbnet doctor`, or `limbnet flash` again." if self.is_about_a_part else "Run `limbnet flash`."
        super().__init__(f"The board reported {self.reason}. {remedy}")


def say(message: str) -> None:
    """A line of progress, kept clear of any bar."""
    tqdm.write(message, file=sys.stderr)


def byte_bar(label: str, total: int, done: int = 0) -> tqdm:
    return tqdm(desc=label, total=total, initial=done, unit="B", unit_scale=True, file=sys.stderr)


class Board:
    def __init__(self, transport: SerialTransport) -> None:
        self.transport = transport
        self.line: Line = transport.serial
        self.stop_program()
        with self.talking():
            transport.exec("import sys")
            self.identity = identity.Identity(*transport.eval(identity.QUERY))

    def stop_program(self) -> None:
        """Ctrl-C closes any log. The soft reset then stops timers and frees the heap."""
        # An ESP32 that restarts as its port opens misses the first Ctrl-C, and prints its start-up lines instead.
        for _ in range(2):
            heard_before = self.line.bytes_heard
            self.line.deadline = time.monotonic() + port.PATIENCE_S
            try:
                with redirect_stdout(io.StringIO()):  # mpremote prints what it could not understand
                    self.transport.enter_raw_repl()
                return
            except (LineError, TransportError):
                if time.monotonic() < self.line.deadline:
                    raise
                if self.line.bytes_heard == heard_before:
                    break
            finally:
                self.line.deadline = None
        raise LineError(
            f"No MicroPython answers on {self.line.name}. Check that this is the board's port and that MicroPython "
            "is installed on it, press its reset button, and try again."
        )

    @contextmanager
    def talking(self) -> Iterator[SerialTransport]:
        """mpremote's transport, with its exceptions turned into messages."""
        try:
            yield self.transport
        except TransportExecError as error:
            raise BoardError(error.error_output) from None
        except (TransportError, struct.error) as error:
            raise LineError(
                f"The board on {self.line.name} answered out of turn ({error}). Reset it and run the command again."
            ) from None

    def load(self, script: str) -> None:
        """Define the functions of one of the scripts in mpy/ on the board."""
        with self.talking() as transport:
            transport.exec((_SCRIPTS / f"{script}.py").read_bytes())

    def call(self, function: str, *arguments: object, on_dot: Callable[[], object] | None = None) -> Any:
        """Call a loaded function. Arguments travel as literals and the result as JSON, so text stays text.

        A slow function prints a dot now and then, to show that the board is alive.
        """
        output = bytearray()

        def consume(byte: bytes) -> None:
            if byte == b"." and not output and on_dot:
                on_dot()
            elif byte != _CTRL_D:
                output.extend(byte)

        with self.talking() as transport:
            transport.exec(f"import json\nprint(json.dumps({function}(*{arguments!a})))", data_consumer=consume)
        try:
            return json.loads(output.decode(errors="replace").splitlines()[-1].lstrip("."))
        except (ValueError, IndexError):
            raise LineError(f"The answer on {self.line.name} was garbled. Check the cable and try again.") from None

    def restart(self, listen_s: float = 0.0) -> str:
        """Run main.py again, and return what the board prints in its first `listen_s` seconds."""
        self.line.write(_CTRL_C)
        self.transport.exit_raw_repl()
        self.line.write(_CTRL_D)
        with self.talking() as transport:
            transport.read_until(1, b"soft reboot\r\n")
        printed = b""
        until = time.monotonic() + listen_s
        while time.monotonic() < until:
            printed += self.line.read_briefly(4096)
        return printed.decode(errors="replace")

    def power_cycle(self) -> None:
        """A hard reset, which takes a Pyboard's USB port away for a moment."""
        if not self.transport.in_raw_repl:
            self.stop_program()
        with self.talking() as transport:
            transport.exec_raw_no_follow("import machine, time\ntime.sleep_ms(100)\nmachine.reset()")
        self.transport.in_raw_repl = False
        time.sleep(0.3)  # closing the port at once could discard the command


@contextmanager
def connect(name: str | None) -> Iterator[Board]:
    """Stop the board for the length of a command. Whatever happens, it runs its firmware again afterwards."""
    with port.open_port(name) as transport:
        board = Board(transport)
        try:
            yield board
        except LineError:
            board.line.timeout = 0.5  # it is probably gone: one more try must not double the wait
            raise
        finally:
            if transport.in_raw_repl:
                with suppress(LineError):
                    board.restart()
