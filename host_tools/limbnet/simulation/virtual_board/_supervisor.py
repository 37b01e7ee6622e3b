"""Joins the port to a MicroPython process, and starts a new process for every reset, since a soft reset ends one."""

import json
import os
import queue
import select
import shutil
import socket
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from limbnet.errors import LimbnetError
from limbnet.simulation.run import PARTS_DIR
from limbnet.simulation.virtual_board._plan import POSES, Performance, write_performance, write_plan
from limbnet.simulation.virtual_board._ports import PtyPort, SocketPort
from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR
from limbnet.toolchain._interpreter import find_micropython

# What can be done to the board, with the words that may follow.
ACTIONS: dict[str, Sequence[str]] = {
    "press": (),
    "reset": (),
    "pose": ("worn", "all", *POSES),
    "card": ("in", "out"),
    "sensor": ("in", "out"),
    "wearer": ("walks", "stands"),
    "power": ("steady", "failing"),
    "nodes": ("live", "zeros"),
}

_PACKAGES = (PACKAGE_DIR, BOARDS_DIR, PARTS_DIR / "simulated", Path(__file__).parent / "mpy" / "virtual_board")
_CTRL_A = b"\x01"
_MOST_UNREAD_BYTES = 1 << 18
_START_S = 60
_KEPT_PERFORMANCES = 3


class VirtualBoard:
    """A context manager. `folder` keeps the flash and the card; `nodes` defaults to every segment not on the board."""

    def __init__(
        self,
        folder: Path,
        kind: str = "pyboard",
        *,
        nodes: Sequence[str] | None = None,
        speed: float = 1.0,
        socket_number: int | None = None,
    ) -> None:
        micropython = find_micropython()
        if micropython is None or os.name != "posix":
            raise LimbnetError(
                "The virtual board needs a MicroPython that runs viper code, which this computer lacks. "
                "Use Linux on x86-64, or WSL on Windows."
            )
        self.port = ""
        self.own_resets = 0  # by machine.reset(), which is also how the watchdog bites
        self._command = micropython.command
        self._folder = folder.resolve()
        self._plan_options = (kind, nodes, speed)
        self._socket_number = socket_number
        self._orders: queue.SimpleQueue[tuple[str, object]] = queue.SimpleQueue()
        self._performances = 0
        self._retained: dict[str, object] = {}  # what survives a reset
        self._for_host = bytearray()
        self._last_output = b""
        self._ready = threading.Event()
        self._stopping = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._claim_folder(stack)
            number = self._socket_number
            self._port = PtyPort(stack) if number is None else SocketPort(stack, number)
            self.port = self._port.name
            self._scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="limbnet-")))
            plan = write_plan(self._scratch, self._folder, *self._plan_options)
            (self._scratch / "plan.json").write_text(json.dumps(plan, ensure_ascii=False), encoding="utf-8")
            (self._scratch / "modules").mkdir()
            for package in _PACKAGES:
                (self._scratch / "modules" / package.name).symlink_to(package)

            self._start(run_main=True)
            stack.callback(self._end_process)
            relay = threading.Thread(target=self._relay, daemon=True)
            relay.start()
            stack.callback(relay.join)
            stack.callback(self._stopping.set)
            if not self._ready.wait(_START_S) or b"virtual_board" in self._last_output:
                raise LimbnetError(
                    f"The virtual board did not start. If the images in {self._folder} are damaged, move them away.\n"
                    + self._last_output.decode(errors="replace").partition("MicroPython")[0].strip()
                )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def act(self, words: str) -> None:
        """Do one of ACTIONS, such as "pose +x". Returns once the board has been told."""
        action, *rest = words.lower().split() or [""]
        if action not in ACTIONS or rest not in ([[word] for word in ACTIONS[action]] or [[]]):
            known = "; ".join(f"{name} {'|'.join(values)}".strip() for name, values in ACTIONS.items())
            raise LimbnetError(f"That is not understood. Type one of: {known}.")
        self._ready.clear()
        self._orders.put((action, rest[0] if rest else None))
        self._ready.wait(_START_S)

    def _perform(self, performance: Performance | None) -> None:
        """The wearer ends what they are doing as soon as they can, and does this. From now on a press moves nobody."""
        self._performances += 1
        shutil.rmtree(self._scratch / f"performance{self._performances - _KEPT_PERFORMANCES}", ignore_errors=True)
        plan = performance and write_performance(self._scratch / f"performance{self._performances}", performance)
        self._orders.put(("perform", plan))

    def _go_on(self) -> None:
        self._orders.put(("go_on", None))

    def _claim_folder(self, stack: ExitStack) -> None:
        import fcntl  # not on Windows

        self._folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self._folder, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LimbnetError(f"A virtual board is already running in {self._folder}. Give another --dir.") from None

    def _start(self, run_main: bool) -> None:
        self._run_main = run_main
        self._last_output = self._unfinished_message = b""
        self._serial, its_serial = socket.socketpair()
        self._control, its_control = socket.socketpair()
        for name, value in self._retained.items():
            self._tell(name, value)
        with its_serial, its_control:
            code = f"__import__('virtual_board').power_up('plan.json', {its_control.fileno()}, {run_main})"
            self._process = subprocess.Popen(
                [*self._command, "-X", "heapsize=16M", "-i", "-c", code],
                cwd=self._scratch,
                env={**os.environ, "MICROPYPATH": f".frozen:{self._scratch}/modules"},
                stdin=its_serial.fileno(),
                stdout=its_serial.fileno(),
                stderr=its_serial.fileno(),
                pass_fds=[its_control.fileno()],
                start_new_session=True,  # the terminal's Ctrl-C is not the board's
            )

    def _end_process(self) -> None:
        self._process.kill()
        self._process.wait()
        self._serial.close()
        self._control.close()

    def _hard_reset(self) -> None:
        self._end_process()
        self._retained.pop("usb_mode", None)
        self._start(run_main=True)

    def _soft_reset(self) -> None:
        """As on a board, one from the raw REPL skips main.py and returns to the raw REPL."""
        from_raw_repl = self._last_output.endswith(b">OK\r\n")
        self._end_process()
        self._for_host += b"MPY: soft reboot\r\n"
        self._start(run_main=not from_raw_repl)

    def _tell(self, name: str, value: object) -> None:
        with suppress(OSError):  # the process has just ended, and the next is told what is retained
            self._control.sendall(json.dumps([name, value]).encode() + b"\n")

    def _type(self, data: bytes) -> None:
        with suppress(OSError):  # a board that is not reading loses what it is sent
            self._serial.send(data, socket.MSG_DONTWAIT)

    @staticmethod
    def _receive(connection: socket.socket) -> bytes:
        with suppress(ConnectionError):
            return connection.recv(1 << 16)
        return b""

    def _hear_messages(self) -> None:
        *lines, self._unfinished_message = (self._unfinished_message + self._receive(self._control)).split(b"\n")
        for name, value in map(json.loads, lines):
            if name == "ready":
                if not self._run_main:
                    self._type(_CTRL_A)
                self._ready.set()
            elif name == "reset":
                self.own_resets += 1
                self._hard_reset()
            else:
                self._retained[name] = value

    def _hear_output(self) -> None:
        data = self._receive(self._serial)
        if not data:
            self._soft_reset()
            return
        self._for_host += data
        del self._for_host[:-_MOST_UNREAD_BYTES]
        self._last_output = (self._last_output + data)[-2000:]
        if b">>> " in self._last_output:  # also when the start-up has failed
            self._ready.set()

    def _pass_orders(self) -> None:
        while not self._orders.empty():
            action, word = self._orders.get()
            if action == "reset":
                self._hard_reset()
                continue
            if action == "perform":
                self._retained[action] = None
            elif word:
                self._retained[action] = word
            self._tell(action, word)
            if action in ACTIONS:
                self._ready.set()

    def _relay(self) -> None:
        while not self._stopping.is_set():
            self._pass_orders()
            serial, control, ports = self._serial.fileno(), self._control.fileno(), self._port.descriptors()
            ready = select.select([serial, control, *ports], ports[-1:] if self._for_host else [], [], 0.05)[0]
            if serial in ready:
                self._hear_output()
            elif control in ready:
                self._hear_messages()
            for descriptor in set(ready) & set(ports):
                self._type(self._port.read(descriptor))
            if self._for_host:
                del self._for_host[: self._port.write(bytes(self._for_host))]
