"""Turns a plain function into an endpoint, and checks what a page sends to it."""

import json
import math
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from limbfw.model import ANGLES
from limbnet.app._words import Refused, describe
from limbnet.logs._marks import OFFSET_RANGE_DEG
from limbnet.report import LANGUAGES

_MOST_BODY_BYTES = 1 << 17
_MOST_ID = 2**53


def checked_id(value: object) -> int:
    if type(value) is not int or not 0 < value < _MOST_ID:
        raise Refused("malformed")
    return value


def _number(value: object, least: float, most: float) -> float:
    if not isinstance(value, int | float) or isinstance(value, bool):
        raise Refused("malformed")
    if not least <= value <= most or math.isnan(value):
        raise Refused("out_of_range", least=f"{least:g}", most=f"{most:g}")
    return round(value, 1)


@dataclass(frozen=True)
class Call:
    request: Request
    body: dict[str, Any]

    @property
    def id(self) -> int:
        """The one in the address."""
        return checked_id(self.request.path_params["id"])

    @property
    def language(self) -> str:
        language = self.request.query_params.get("lang", "en")
        if language not in LANGUAGES:
            raise Refused("malformed")
        return language

    def id_of(self, key: str) -> int:
        return checked_id(self.body.get(key))

    def one_of(self, key: str, options: Collection[str]) -> str:
        value = self.body.get(key)
        if not isinstance(value, str) or value not in options:
            raise Refused("malformed")
        return value

    def number(self, key: str, least: float, most: float) -> float:
        return _number(self.body.get(key), least, most)

    def past_time(self, key: str) -> str:
        """Local, in the form that the records keep."""
        try:
            moment = datetime.fromisoformat(self.body[key])
        except (TypeError, ValueError):
            raise Refused("bad_date") from None
        if moment.tzinfo or not datetime(2000, 1, 1) <= moment <= datetime.now():
            raise Refused("bad_date")
        return moment.isoformat(timespec="seconds")

    def offsets(self) -> dict[str, float]:
        offsets = self.body.get("offsets", {})
        if not isinstance(offsets, dict) or not set(offsets) <= set(ANGLES):
            raise Refused("malformed")
        return {angle: _number(degrees, *OFFSET_RANGE_DEG) for angle, degrees in offsets.items()}


async def _body(request: Request) -> dict[str, Any]:
    data = b""
    async for chunk in request.stream():
        data += chunk
        if len(data) > _MOST_BODY_BYTES:
            raise Refused("malformed")
    try:
        body = json.loads(data or b"{}")
    except (ValueError, RecursionError):
        raise Refused("malformed") from None
    if not isinstance(body, dict):
        raise Refused("malformed")
    return body


def route(method: str, path: str, function: Callable[[Call], Any]) -> Route:
    """The function runs on a worker thread, and returns a Response, something for JSON, or nothing."""

    async def endpoint(request: Request) -> Response:
        result = await run_in_threadpool(function, Call(request, await _body(request)))
        return result if isinstance(result, Response) else JSONResponse(result or {})

    return Route(f"/api/{path}", endpoint, methods=[method])


async def _refusal(_: Request, error: Exception) -> Response:
    described = describe(error)
    status = {"malformed": 400, "no_patient": 404, "no_visit": 404}.get(described["key"], 409)
    return JSONResponse(described, status)


def refusals(*errors: type[Exception]) -> dict[Any, Callable[[Request, Exception], Awaitable[Response]]]:
    return dict.fromkeys(errors, _refusal)
