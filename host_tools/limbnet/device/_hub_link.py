"""A conversation with a running hub: its status, a stream of frames, and orders that are obeyed exactly once."""

import random
import time
from collections import deque
from collections.abc import Callable
from itertools import cycle, islice
from typing import Literal, Protocol

from limbfw.hub import live
from limbnet.device._hub_packets import PACKET_BYTES, Frame, Order, Status, take_packets
from limbnet.device.live import take_frame

_ASK_EVERY_S = 0.5
_ASK_EVERY_FRAMES = 15  # for a virtual board, whose seconds may be shorter
_SILENCE_S = 3.0
_MOST_BYTES_AT_ONCE = 8 * PACKET_BYTES
_LEAVE_RAW_REPL = b"\x02"  # makes either REPL show its prompt; the firmware ignores it
_PROMPT = b"\r\n>>> "
_OLDER_AFTER_PACKETS = 3

Answer = Literal["waiting", "ready", "silent", "older", "stopped"]


class Wire(Protocol):
    """What this needs of a port.Line."""

    def inWaiting(self) -> int: ...
    def read_briefly(self, size: int) -> bytes: ...
    def write(self, data: bytes) -> None: ...


class HubLink:
    """Call `exchange` over and over. It never sends Ctrl-C, so it cannot end a recording by accident."""

    def __init__(self, line: Wire, clock: Callable[[], float] = time.monotonic) -> None:
        self.orders: deque[Order] = deque()  # the first is being sent
        self._line = line
        self._clock = clock
        self._received = bytearray()
        self._other = bytearray()  # the same bytes, searched for an older hub's packets and for a prompt
        self._last_order: int | None = None
        # Not simply the hub's last number plus one: an order that was given up may yet be obeyed, and take that.
        self._numbers = islice(cycle(range(1, 128)), random.randrange(127), None)
        self._number = 0  # of the first order, once it has been sent
        self._heard_at = clock()
        self._asked_at = -_ASK_EVERY_S
        self._frames_since_asking = self._older_packets = self._phase = 0
        self._at_prompt = False

    @property
    def answer(self) -> Answer:
        """Who is there. An "older" hub knows only `limbnet live`; a "stopped" board is at its REPL."""
        if self._older_packets >= _OLDER_AFTER_PACKETS:
            return "older"
        if self._at_prompt:
            return "stopped"
        if self._clock() - self._heard_at > _SILENCE_S:
            return "silent"
        return "waiting" if self._last_order is None else "ready"

    def drop_orders(self) -> None:
        self.orders.clear()
        self._number = 0

    def exchange(self) -> list[Status | Frame]:
        """What has come, after a moment's wait at most. An order leaves `orders` once the hub has taken it."""
        self._ask()
        data = self._line.read_briefly(PACKET_BYTES - len(self._received) % PACKET_BYTES)
        while data and len(data) < _MOST_BYTES_AT_ONCE and self._line.inWaiting():
            data += self._line.read_briefly(PACKET_BYTES)
        self._received += data
        packets = take_packets(self._received)
        for packet in packets:
            self._hear(packet)
        if not packets:
            self._hear_other(data)
        return packets

    def _ask(self) -> None:
        now = self._clock()
        if self.orders and not self._number and self._last_order is not None:
            self._number = next(number for number in self._numbers if number != self._last_order)
        elif now - self._asked_at < _ASK_EVERY_S and self._frames_since_asking < _ASK_EVERY_FRAMES:
            return
        self._asked_at, self._frames_since_asking = now, 0
        self._line.write(self.orders[0].encode(self._number) if self._number else bytes([live.WATCH]))
        if now - self._heard_at > _SILENCE_S / 3:
            self._line.write(bytes([live.REQUEST]) + _LEAVE_RAW_REPL)

    def _hear(self, packet: Status | Frame) -> None:
        self._heard_at = self._clock()
        self._older_packets, self._at_prompt = 0, False
        self._other.clear()
        if isinstance(packet, Frame):
            # A new phase is worth a status at once.
            self._frames_since_asking += 1 if packet.phase == self._phase else _ASK_EVERY_FRAMES
            self._phase = packet.phase
            return
        self._last_order = packet.last_order
        if self._number and packet.last_order == self._number:
            self.orders.popleft()
            self._number = 0

    def _hear_other(self, data: bytes) -> None:
        self._other += data
        self._at_prompt |= self._other.endswith(_PROMPT)
        while take_frame(self._other):
            self._older_packets += 1
