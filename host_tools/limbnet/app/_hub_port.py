"""The two ways to reach the hub: listening while it runs, and stopping it to read its card."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from typing import Protocol

from limbnet.device._hub_link import Wire
from limbnet.device.board import connect
from limbnet.device.files import BoardFiles
from limbnet.device.hub import Hub
from limbnet.device.port import open_port
from limbnet.device.pull import RemoteLog, list_logs


class HubPort(Protocol):
    """Each raises LimbnetError when the hub is away."""

    def line(self) -> AbstractContextManager[Wire]: ...
    def card(self) -> AbstractContextManager[list[RemoteLog]]: ...
    def restart(self) -> None: ...


class SerialHubPort:
    """With no name, the only board that is plugged in, looked for afresh each time."""

    def __init__(self, name: str | None) -> None:
        self._name = name

    @contextmanager
    def line(self) -> Iterator[Wire]:
        with open_port(self._name) as transport:
            yield transport.serial

    @contextmanager
    def card(self) -> Iterator[list[RemoteLog]]:
        with connect(self._name) as board:
            hub = Hub(board)
            hub.set_clock(datetime.now())
            yield list_logs(BoardFiles(board), hub.mount_card().folder)

    def restart(self) -> None:
        with connect(self._name):
            pass
