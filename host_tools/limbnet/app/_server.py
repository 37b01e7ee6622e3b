"""Puts the app together and serves it, on this computer's loopback address only."""

import os
import secrets
import socket
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from limbnet.app._activities import Catalogue
from limbnet.app._broadcast import Broadcast
from limbnet.app._clinic import Clinic
from limbnet.app._demo import Demo
from limbnet.app._guard import Guard
from limbnet.app._hub_api import HubApi
from limbnet.app._hub_port import HubPort
from limbnet.app._records_api import RecordsApi
from limbnet.app._requests import Call, refusals, route
from limbnet.app._results import EXPORTS, Results
from limbnet.app._station import Station
from limbnet.app._words import ASSETS, wording
from limbnet.errors import LimbnetError
from limbnet.logs._marks import OFFSET_RANGE_DEG

# Stated here because Windows looks types up in its registry, where .js is often plain text.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".html": "text/html"}


class AlreadyRunning(LimbnetError):
    def __init__(self, folder: Path, address: str) -> None:
        super().__init__(f"The app is just starting or closing in {folder}. Try again in a moment.")
        self.address = address


@contextmanager
def _claim(folder: Path) -> Iterator[Path]:
    """Yields the file for the address. SQLite's lock works on every system, and ends with a killed process."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    address = folder / ".address"
    with closing(sqlite3.connect(folder / ".lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise AlreadyRunning(folder, address.read_text() if address.exists() else "") from None
        address.unlink(missing_ok=True)
        try:
            yield address
        finally:
            address.unlink(missing_ok=True)


def _listen(number: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", number))
    except OSError as error:
        raise LimbnetError(f"Cannot listen on port {number} ({os.strerror(error.errno or 0)}). Give another.") from None


def _asset_routes() -> list[BaseRoute]:
    def serving(address: str, path: Path) -> Route:
        content = path.read_bytes()

        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=_MEDIA_TYPES[path.suffix])

        return Route(address, endpoint)

    files = [path for path in ASSETS.rglob("*") if path.suffix in _MEDIA_TYPES]
    assets = [serving(f"/assets/{path.relative_to(ASSETS).as_posix()}", path) for path in files]
    return [serving("/", ASSETS / "index.html"), *assets]


class _Server(uvicorn.Server):
    on_serving: Callable[[], object]

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self.on_serving()


def serve(folder: Path, port: HubPort | Demo, on_serving: Callable[[str], object], http_port: int = 0) -> None:
    """Until the page's Quit or a signal. `on_serving` is given the address to open."""
    with ExitStack() as stack:
        address_file = stack.enter_context(_claim(folder))
        listener = stack.enter_context(_listen(http_port))
        clinic, broadcast = Clinic(folder), Broadcast()
        stack.callback(clinic.records.close)
        clinic.recover()
        catalogue = Catalogue(clinic.exercises)
        results = Results(clinic, broadcast, catalogue)
        demo = stack.enter_context(port.running(clinic, broadcast, results)) if isinstance(port, Demo) else None
        station = stack.enter_context(Station(clinic, port, broadcast, catalogue, demo))

        def setup(call: Call) -> dict[str, Any]:
            fixed = {"folder": str(folder), "exports": EXPORTS, "offset_range_deg": OFFSET_RANGE_DEG}
            return {"words": wording(call.language), **fixed, **catalogue.describe(call.language)}

        routes = [
            route("GET", "setup", setup),
            route("POST", "quit", lambda _: setattr(server, "should_exit", True)),
            *HubApi(station, broadcast, catalogue).routes(),
            *RecordsApi(clinic, broadcast, results).routes(),
            *_asset_routes(),
        ]
        if demo:
            routes.append(route("POST", "demo", lambda call: demo.act(call.one_of("action", demo.ACTIONS))))
        number, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = Guard(Starlette(routes=routes, exception_handlers=refusals(LimbnetError, OSError)), number, token)

        def announce() -> None:
            address = f"http://127.0.0.1:{number}/?token={token}"
            address_file.touch(mode=0o600)
            address_file.write_text(address)
            on_serving(address)

        # No pings: a laptop that sleeps would miss one, and lose its page.
        config = uvicorn.Config(
            app,
            log_level="warning",
            lifespan="off",
            proxy_headers=False,
            ws_max_size=4096,
            ws_ping_interval=None,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
        )
        server = _Server(config)
        server.on_serving = announce
        server.run([listener])
