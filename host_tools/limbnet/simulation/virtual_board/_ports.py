"""The virtual board's end of the cable: a pty, or a socket that only this computer can reach."""

import os
import socket
from contextlib import ExitStack, suppress


class PtyPort:
    def __init__(self, stack: ExitStack) -> None:
        import tty  # not on Windows

        # The host's end stays open here too, so that the pty outlives each command.
        self._fd, hosts_end = os.openpty()
        stack.callback(os.close, self._fd)
        stack.callback(os.close, hosts_end)
        tty.setraw(hosts_end)
        os.set_blocking(self._fd, False)
        self.name = os.ttyname(hosts_end)

    def descriptors(self) -> list[int]:
        """To wait on. The last is the one that is written to."""
        return [self._fd]

    def read(self, _ready: int) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._fd, 4096)
        return b""

    def write(self, data: bytes) -> int:
        with suppress(BlockingIOError):
            return os.write(self._fd, data)
        return 0


class SocketPort:
    """Serves one host at a time, the latest to connect. With none, output is dropped."""

    def __init__(self, stack: ExitStack, number: int) -> None:
        self._server = stack.enter_context(socket.create_server(("127.0.0.1", number)))
        self._host: socket.socket | None = None
        stack.callback(self._hang_up)
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None

    def descriptors(self) -> list[int]:
        return [end.fileno() for end in (self._server, self._host) if end]

    def read(self, ready: int) -> bytes:
        if ready == self._server.fileno():
            self._hang_up()
            self._host = self._server.accept()[0]
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif self._host:
            try:
                if data := self._host.recv(4096):
                    if hasattr(socket, "TCP_QUICKACK"):  # mpremote's next small write waits for this acknowledgement
                        self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                    return data
            except BlockingIOError:
                return b""
            except OSError:
                pass
            self._hang_up()
        return b""

    def write(self, data: bytes) -> int:
        try:
            return self._host.send(data) if self._host else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            return len(data)
