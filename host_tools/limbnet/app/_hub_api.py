"""The page's requests to the hub, and the socket on which it hears from it."""

import asyncio
from contextlib import suppress

from starlette.routing import BaseRoute, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from limbnet.app._activities import MOST_HOLD_S, TARGET_RANGE_DEG, Catalogue
from limbnet.app._broadcast import Broadcast, Listener
from limbnet.app._live_visit import POSES
from limbnet.app._requests import Call, checked_id, route
from limbnet.app._station import Station
from limbnet.app._words import Refused

_CLOSED = (WebSocketDisconnect, RuntimeError)  # the second, if the other direction noticed first
_LEGS = {"left": "left", "right": "right", "both": None}


class HubApi:
    def __init__(self, station: Station, broadcast: Broadcast, catalogue: Catalogue) -> None:
        self._station = station
        self._broadcast = broadcast
        self._catalogue = catalogue

    def routes(self) -> list[BaseRoute]:
        """A request names the visit that its page shows, so that a stale page cannot act on a later one."""
        station = self._station
        return [
            route("POST", "hub/start", self._start),
            route("POST", "hub/stop", lambda call: station.stop(call.id_of("visit"))),
            route("POST", "hub/rezero", lambda call: station.rezero(call.id_of("visit"))),
            route("POST", "hub/begin", self._begin),
            route("POST", "hub/target", self._retarget),
            route("POST", "hub/end", lambda call: station.choose(call.id_of("visit"), None)),
            route("POST", "hub/fetch", lambda call: station.fetch(call.body.get("everything") is True)),
            WebSocketRoute("/live", self._live),
        ]

    def _start(self, call: Call) -> None:
        self._station.start(call.id_of("patient"), call.one_of("pose", POSES), call.offsets())

    def _begin(self, call: Call) -> None:
        catalogue = self._catalogue
        if call.one_of("kind", ("exercise", "test")) == "test":
            activity = catalogue.test(call.one_of("name", catalogue.tests))
        else:
            activity = catalogue.exercise(
                call.one_of("name", catalogue.exercises),
                _LEGS[call.one_of("side", _LEGS)],
                call.number("target_deg", *TARGET_RANGE_DEG),
                call.number("hold_s", 0, MOST_HOLD_S),
            )
        self._station.choose(call.id_of("visit"), activity)

    def _retarget(self, call: Call) -> None:
        self._station.retarget(call.id_of("visit"), call.number("target_deg", *TARGET_RANGE_DEG))

    async def _live(self, socket: WebSocket) -> None:
        await socket.accept()
        with self._broadcast.listening() as listener:
            sending = asyncio.create_task(self._send(socket, listener))
            try:
                with suppress(*_CLOSED, Refused, ValueError, KeyError, TypeError):
                    while True:
                        shown = (await socket.receive_json())["patient"]
                        listener.patient_id = None if shown is None else checked_id(shown)
            finally:
                sending.cancel()

    @staticmethod
    async def _send(socket: WebSocket, listener: Listener) -> None:
        with suppress(*_CLOSED):
            while True:
                await socket.send_text(await listener.next())
