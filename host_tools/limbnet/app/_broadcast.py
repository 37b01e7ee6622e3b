"""Carries the state and the frames from the app's threads to every open page, without ever waiting for one."""

import asyncio
import json
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_MOST_WAITING_FRAMES = 30


class Listener:
    """One page. If it falls behind it loses the oldest frames, and gets only the latest state."""

    def __init__(self) -> None:
        self.patient_id: int | None = None  # whose visit it shows
        self.frames: deque[str] = deque(maxlen=_MOST_WAITING_FRAMES)
        self.states: deque[str] = deque(maxlen=1)
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()

    def wake(self) -> None:
        with suppress(RuntimeError):  # the server has just stopped
            self._loop.call_soon_threadsafe(self._news.set)

    async def next(self) -> str:
        while not (self.states or self.frames):
            await self._news.wait()
            self._news.clear()
        return (self.states or self.frames).popleft()


class Broadcast:
    def __init__(self) -> None:
        self.state: dict[str, Any] = {}
        self._listeners: list[Listener] = []
        self._lock = threading.Lock()

    @contextmanager
    def listening(self) -> Iterator[Listener]:
        listener = Listener()
        with self._lock:
            listener.states.append(json.dumps({"state": self.state}))
            self._listeners.append(listener)
        try:
            yield listener
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def patient_on_screen(self) -> int | None:
        """Whose visit is open, if the pages leave no doubt."""
        with self._lock:
            shown = {listener.patient_id for listener in self._listeners} - {None}
        return shown.pop() if len(shown) == 1 else None

    def update(self, **parts: Any) -> None:
        with self._lock:
            if (state := self.state | parts) == self.state:
                return
            self.state = state
            message = json.dumps({"state": state})
            for listener in self._listeners:
                listener.states.append(message)
                listener.wake()

    def send_frame(self, frame: dict[str, Any]) -> None:
        message = json.dumps({"frame": frame}, separators=(",", ":"))
        with self._lock:
            for listener in self._listeners:
                listener.frames.append(message)
                listener.wake()
