"""The bytes of a hub's status, frames and orders, as docs/console.md lays them out."""

import math
import re
import struct
from dataclasses import dataclass
from typing import NamedTuple, Self

from limbfw import events
from limbfw.hub import live
from limbfw.model import ACC_PER_G, ANGLE_MISSING, ANGLE_PER_DEG, ANGLES, FRAME_RATE_HZ, QUAT_ONE, RECORD, SEGMENTS
from limbnet.logs._marks import Mark

_LONG = struct.Struct(f"<{live.LONG_WORDS}h")
PACKET_BYTES = _LONG.size
_MARKS = re.compile(b"|".join(re.escape(struct.pack("<h", mark)) for mark in (live.STATUS_MARK, live.FRAME_MARK)))
_EVENT_NAMES = {code: name.lower() for name, code in vars(events).items() if name.isupper()}


@dataclass(frozen=True)
class Status:
    phase: int
    time_s: float
    log_id: int  # of the running session, or else of the last
    last_order: int
    heard: tuple[str, ...]
    logged: tuple[str, ...]
    troubles: dict[str, tuple[str, ...]]  # by segment, the names of the events that apply now
    problem: int  # one of limbfw.problems, or 0
    pose: int
    rezeroing: bool
    zeroed_in_pose: bool  # false after a re-zero in another pose, of which a goniometer reading says nothing
    start_angles_deg: dict[str, float]  # what the hub takes the starting pose to be


@dataclass(frozen=True)
class Frame:
    """Has `directions` once the sensors are aligned, and `acc_g` before. Absent segments are left out."""

    phase: int
    time_s: float
    angles_deg: dict[str, float]  # NaN where unknown
    directions: dict[str, tuple[float, ...]]  # how far a segment's forward, left and up axes point up
    acc_g: dict[str, tuple[float, ...]]


class Order(NamedTuple):
    kind: int
    small: int = 0
    large: int = 0

    @classmethod
    def note(cls, mark: Mark) -> Self:
        return cls(live.NOTE, mark.code, mark.segment << 16 | mark.value + 0x8000)

    def encode(self, number: int) -> bytes:
        values = [number, self.kind, self.small, *(self.large >> shift & 63 for shift in (24, 18, 12, 6, 0))]
        values.append((live.ORDER_SUM - sum(values)) & 127)
        return bytes([*(128 | value for value in values), live.WATCH])


def _segments(mask: int) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(SEGMENTS) if mask >> bit & 1)


def _pair(words: tuple[int, ...], low: int) -> int:
    return words[low] | words[low + 1] << 15


def _angles(words: tuple[int, ...]) -> dict[str, float]:
    counts = zip(ANGLES, words[live.LONG_FIRST_ANGLE : -1], strict=True)
    return {name: math.nan if count == ANGLE_MISSING else count / ANGLE_PER_DEG for name, count in counts}


def _status(words: tuple[int, ...]) -> Status:
    masks = {name: _pair(words, live.SEGMENT_WORDS + 2 * index) for index, name in enumerate(SEGMENTS)}
    return Status(
        phase=words[live.PHASE],
        time_s=_pair(words, live.FRAME_LOW) / FRAME_RATE_HZ,
        log_id=_pair(words, live.LOG_ID),
        last_order=words[live.LAST_ORDER],
        heard=_segments(words[live.HEARD]),
        logged=_segments(words[live.LOGGED]),
        troubles={
            segment: tuple(name for code, name in _EVENT_NAMES.items() if mask >> code & 1)
            for segment, mask in masks.items()
            if mask
        },
        problem=words[live.PROBLEM],
        pose=words[live.POSE],
        rezeroing=bool(words[live.ZERO] & 1),
        zeroed_in_pose=not words[live.ZERO] & 2,
        start_angles_deg=_angles(words),
    )


def _frame(words: tuple[int, ...]) -> Frame:
    aligned = words[live.PHASE] == RECORD
    unit = QUAT_ONE if aligned else ACC_PER_G
    values = {
        name: tuple(word / unit for word in words[live.SEGMENT_WORDS + 3 * index :][:3])
        for index, name in enumerate(SEGMENTS)
        if words[live.KNOWN] >> index & 1
    }
    time_s = _pair(words, live.FRAME_LOW) / FRAME_RATE_HZ
    return Frame(words[live.PHASE], time_s, _angles(words), values if aligned else {}, {} if aligned else values)


def take_packets(received: bytearray) -> list[Status | Frame]:
    """Remove every intact packet, and any text or damage around them."""
    packets: list[Status | Frame] = []
    position = 0
    while (found := _MARKS.search(received, position)) and found.start() + _LONG.size <= len(received):
        words = _LONG.unpack_from(received, found.start())
        if sum(words[:-1]) & 0x7FFF == words[-1] and 0 <= words[live.PHASE] <= RECORD:
            packets.append(_status(words) if words[0] == live.STATUS_MARK else _frame(words))
            position = found.start() + _LONG.size
        else:
            position = found.start() + 1
    del received[: max(position, len(received) - _LONG.size)]
    return packets
