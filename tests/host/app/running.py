"""An app of the test's own, as a process on loopback, and a cable for it that can be pulled."""

import select
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

PATIENCE_S = 240  # only a failing test waits this long


def wait_for(condition):
    until = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < until, "it never happened"
        time.sleep(0.01)
    return result


@contextmanager
def running_app(data, *options, command=(sys.executable, "-m", "limbnet"), **popen):
    """Yields the process, with the `address` that it printed, and its `origin`."""
    arguments = [*command, "app", "--data", data, "--no-browser", *options]
    errors = data.parent / "errors.txt"
    with (
        errors.open("w") as file,
        subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=file, text=True, **popen) as app,
    ):
        try:
            app.address = app.stdout.readline().strip()
            assert app.address.startswith("http://127.0.0.1:"), errors.read_text()
            app.origin = f"http://{urlsplit(app.address).netloc}"
            yield app
        finally:
            app.terminate()
            app.wait(PATIENCE_S)
    assert "Traceback" not in errors.read_text(), errors.read_text()


class Cable:
    """Relays a virtual board's socket. While it is out, the app's connection breaks and new ones are dropped."""

    def __init__(self, board_port):
        self.plugged = True
        self.pull_after_blocks = None  # of a log, as they go by in a copy
        self.from_hub, self.to_hub = bytearray(), bytearray()
        self._server = socket.create_server(("127.0.0.1", 0))
        self._board = socket.create_connection(("127.0.0.1", urlsplit(board_port).port))
        self._board.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._app, self._open = None, True
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def close(self):
        self._open = False
        self._thread.join()
        for end in filter(None, (self._server, self._board, self._app)):
            end.close()

    def _hang_up(self):
        if self._app:
            self._app.close()
        self._app = None

    def _pass_to_app(self, data):
        self.from_hub += data
        if self.pull_after_blocks is not None:
            self.pull_after_blocks -= data.count(b"LB\x01\x02")
            if self.pull_after_blocks < 0:
                self.plugged, self.pull_after_blocks = False, None
        if self._app and self.plugged:
            with suppress(OSError):
                self._app.sendall(data)

    def _relay(self):
        while self._open:
            if not self.plugged:
                self._hang_up()
            ready = select.select([end for end in (self._server, self._board, self._app) if end], [], [], 0.05)[0]
            if self._board in ready:
                self._pass_to_app(self._board.recv(4096))
            if self._app in ready:
                data = b""
                with suppress(OSError):
                    data = self._app.recv(4096)
                self.to_hub += data
                self._board.sendall(data) if data else self._hang_up()
            elif self._server in ready:
                self._hang_up()
                self._app = self._server.accept()[0]
                self._app.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
