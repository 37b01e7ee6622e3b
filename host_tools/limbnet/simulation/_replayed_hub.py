"""A stand-in for the hub where no virtual board can run. It replays one generated session, round and round.

The console that answers is the firmware's own, so a host cannot tell the difference. The wearer takes no orders.
"""

import secrets
import time
from array import array
from collections import deque
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from limbfw import model
from limbfw.hub.live import Live
from limbfw.storage.layout import SUFFIX
from limbnet import quaternions
from limbnet.logs._marks import Mark
from limbnet.session import Session
from limbnet.simulation import wearer
from limbnet.simulation._generated_log import (
    ALL_SEGMENTS,
    FIRST_ANGLE,
    FIRST_RECORD,
    frame_table,
    generated_session,
    write_log,
)

_MOST_TICKS_AT_ONCE = 9
_OPENING_S = 13  # the stand and the move, which are played only once


@cache
def _session() -> Session:
    opening: list[wearer.Activity] = [wearer.stand(3), wearer.Walk(_OPENING_S - 4), wearer.stand(1)]
    walk = wearer.Walk(18, turns=[(5, 180), (12, 180)])
    return generated_session([*opening, wearer.squats(5), wearer.stand(2), walk, wearer.stand(2)])


class ReplayedHub:
    """Has the attributes and methods of the firmware's Hub that its console uses. Logs go into the folder `card`."""

    def __init__(self, card: Path) -> None:
        card.mkdir(parents=True, exist_ok=True)
        self.card = card
        self._replayed = replayed = _session()
        self._table = frame_table(replayed)[:-2]
        self._round_begins = round(_OPENING_S * model.FRAME_RATE_HZ)
        ups = [
            quaternions.to_matrix(replayed.tracks[name].quat)[:, 2] @ replayed.alignment[name].T
            for name in model.SEGMENTS
        ]
        self._directions = np.rint(np.nan_to_num(np.hstack(ups)) * model.QUAT_ONE).astype(np.int16)
        self._marks: list[tuple[int, Mark]] = []
        self._frames = self._row = 0

        self.masks = ALL_SEGMENTS
        self.clock = SimpleNamespace(tick=0)
        self.collector = SimpleNamespace(records=None)
        self.roster = SimpleNamespace(present=ALL_SEGMENTS, troubles=lambda _segment: 0)
        zeros = array("h", [0] * len(model.ANGLES))
        body = SimpleNamespace(
            pose=0, zero_pose=0, segments=ALL_SEGMENTS, start_angles=zeros, read_directions=self._read_directions
        )
        self.session = SimpleNamespace(phase=model.IDLE, problem=0, rezeroing=0, segments=ALL_SEGMENTS, body=body)
        self.session.log, self.session.note = SimpleNamespace(id=0), self._note

    def _read_directions(self, out: Any) -> None:
        out[: self._directions.shape[1]] = array("h", self._directions[self._row].tobytes())

    def _note(self, *mark: int) -> None:
        self._marks.append((self._frames, Mark(*mark)))

    def _rows_of(self, frames: Any) -> Any:
        later = self._round_begins + (frames - self._round_begins) % (len(self._table) - self._round_begins)
        return np.minimum(frames, later)

    def watch(self) -> None:
        """Its sensors always report."""

    def rezero(self) -> None:
        """Its sensors never slip."""

    def start_session(self, _pose: int = 0, log_id: int = 0) -> None:
        if not self.session.phase:
            self._frames, self._marks = 0, []
            self.session.log.id = log_id or secrets.randbits(30)
            self.session.phase = model.STAND

    def stop_session(self) -> None:
        if self.session.phase:
            path = self.card / f"LOG{len(list(self.card.iterdir())) + 1:05d}{SUFFIX}"
            table = self._table[self._rows_of(np.arange(self._frames))]
            write_log(path, self.session.log.id, self._replayed, table, self._marks)
            self.session.phase = model.IDLE

    def press(self) -> None:
        if self.session.phase:
            self.stop_session()
        else:
            self.start_session()

    def step(self, live: Live) -> None:
        """One frame. While idle the wearer moves, so that each sensor can be seen to."""
        self.clock.tick += 1
        self._row = self._rows_of(self._frames if self.session.phase else self._round_begins + self.clock.tick)
        row = self._table[self._row]
        self.collector.records = array("h", row[FIRST_RECORD:].tobytes())
        if self.session.phase:
            self.session.phase = int(row[1]) >> 8
            self._frames += 1
        frame = self._frames - 1 if self.session.phase else 0
        live.offer(frame, self.session.phase, array("h", row[FIRST_ANGLE:FIRST_RECORD].tobytes()))


class ReplayLine:
    """Both ends of that hub's cable. The hub runs while it is read, at `speed` times real time."""

    def __init__(self, hub: ReplayedHub, speed: float = 1.0) -> None:
        self._hub = hub
        self.speed = speed
        self._due_s = time.monotonic()
        self._typed: deque[int] = deque()
        self._sent = bytearray()
        console: Any = SimpleNamespace(read_byte=lambda: self._typed.popleft() if self._typed else -1)
        console.write = lambda words: self._sent.extend(bytes(words))
        self._live = Live(console, hub)

    def write(self, data: bytes) -> None:
        self._typed.extend(data)

    def inWaiting(self) -> int:
        return len(self._sent)

    def read_briefly(self, size: int) -> bytes:
        for _ in range(_MOST_TICKS_AT_ONCE):
            if not self._sent:
                time.sleep(max(0.0, self._due_s - time.monotonic()))
                self._due_s = max(self._due_s, time.monotonic() - 0.1)  # lost time is not made up for
                self._due_s += 1 / (model.FRAME_RATE_HZ * self.speed)
                self._hub.step(self._live)
        data = bytes(self._sent[:size])
        del self._sent[:size]
        return data
