"""Fills the log's blocks in memory, and writes them when the hub says that the bus can spare it."""

import json
import struct

import micropython
from micropython import const

from limbfw.bus.protocol import copy_triple
from limbfw.heap import unlocked
from limbfw.storage import layout
from limbfw.storage.crc import append_crc, nibble_table

_TYPING = const(False)
if _TYPING:
    from typing import Any

# FAT records a file's length only at a flush, so this bounds what a power cut takes.
_FLUSH_FRAMES = const(50)
_CROWDED_EVENTS = const(30)
_CROWDED_READINGS = const(26)  # a block holds 41


@micropython.viper
def pack_frame(block: ptr32, at: int, masks: int, phase: int, angles: ptr32, records: ptr32, segments: int) -> object:
    """Into block[at:], two values at a time. `masks` is present | clipped << 8 | settling << 16."""
    block[at] = masks | (phase << 24)
    for pair in range(5):
        block[at + 1 + pair] = angles[pair]
    at += 6
    first = 0
    while segments:
        if segments & 1:
            for pair in range(5):
                block[at + pair] = records[first + pair]
            at += 5
        first += 5
        segments >>= 1
    return None


class LogWriter:
    """Whatever touches the file raises OSError when the card is full or gone."""

    def __init__(self) -> None:
        self._table = nibble_table()
        self._frames = bytearray(layout.BLOCK_BYTES)
        self._events = bytearray(layout.BLOCK_BYTES)
        self._readings: Any = None  # a block for analogue inputs, made when the first of them comes
        self.file: Any = None
        self.id = self.frames = 0
        self.full = False  # no room for another frame before `write`
        self.due = False

    def open(self, file: "Any", log_id: int, segments: int) -> None:
        self.file = file
        self.id = log_id
        self._segments = segments
        self._frame_bytes = layout.frame_bytes(segments)
        self.frames = self._flushed_frames = self._frame_count = self._event_count = self._reading_count = 0
        self.full = self.due = False
        # Kept empty for `abandon`: on a full card it is the only place left to say so.
        self._write(self._events, layout.EVENTS, 0, 0)

    def add_frame(self, masks: int, phase: int, angles: "Any", records: "Any") -> None:
        count, size = self._frame_count + 1, self._frame_bytes
        end = layout.HEADER_BYTES + count * size
        pack_frame(self._frames, (end - size) >> 2, masks, phase, angles, records, self._segments)
        frames = self.frames + 1
        # In one statement without a jump, which Ctrl-C cannot split.
        self._frame_count, self.frames = count, frames
        if end + size > layout.CRC_AT:
            self.full = self.due = True
        elif frames - self._flushed_frames >= _FLUSH_FRAMES:
            self.due = True

    def add_event(self, code: int, segment: int = layout.NO_SEGMENT, value: int = 0) -> None:
        end = self._event_count * layout.EVENT_BYTES
        if end + layout.EVENT_BYTES <= layout.PAYLOAD_BYTES:
            struct.pack_into(layout.EVENT, self._events, layout.HEADER_BYTES + end, self.frames, code, segment, value)
            self._event_count += 1
        if self._event_count > _CROWDED_EVENTS:
            self._flushed_frames = -_FLUSH_FRAMES

    def add_reading(self, frame_number: int, segment: int, frame: bytearray) -> None:
        """Keep an analogue frame, as it came over the bus."""
        if not self._readings:
            with unlocked:
                self._readings = bytearray(layout.BLOCK_BYTES)
        start = layout.HEADER_BYTES + self._reading_count * layout.ANALOGUE_BYTES
        if start + layout.ANALOGUE_BYTES <= layout.CRC_AT:
            struct.pack_into("<IBB", self._readings, start, frame_number, segment, frame[1])
            copy_triple(self._readings, start // 2 + 3, frame, 1)
            self._reading_count += 1
        if self._reading_count > _CROWDED_READINGS:
            self.due = True

    def write_text(self, content: dict) -> None:
        text = json.dumps(content, separators=(",", ":")).encode()
        block = bytearray(layout.BLOCK_BYTES)
        memoryview(block)[layout.HEADER_BYTES : layout.CRC_AT][: len(text)] = text
        self._write(block, layout.TEXT, self.frames, len(text))

    def write(self) -> None:
        """Write the full block, or else flush: one at a time, to keep each pause of the bus short."""
        self.due = False
        patience = 10 if self.full or self._reading_count > _CROWDED_READINGS else 0
        if self._reading_count > _CROWDED_READINGS:
            self._write_readings()
        if self.full:
            self._write_frames()
        if self.frames - self._flushed_frames < _FLUSH_FRAMES + patience:
            return
        self._write_events()
        self.file.flush()
        self._flushed_frames = self.frames

    def close(self) -> None:
        self._write_frames()
        self._write_readings()
        self._write_events()
        self.file.close()
        self.file = None
        self.due = False

    def abandon(self) -> None:
        """After a failed write, keep all that the card still allows."""
        try:
            self.file.flush()
            self.file.seek(0)
            self._write_events()
            self.file.close()
        except OSError:
            pass
        self.file = None
        self.full = self.due = False

    def _write_frames(self) -> None:
        if self._frame_count:
            self._write(self._frames, layout.FRAMES, self.frames - self._frame_count, self._frame_count)
        self._frame_count = 0
        self.full = False

    def _write_readings(self) -> None:
        if self._reading_count:
            self._write(self._readings, layout.ANALOGUE, self.frames, self._reading_count)
        self._reading_count = 0

    def _write_events(self) -> None:
        if self._event_count:
            self._write(self._events, layout.EVENTS, self.frames, self._event_count)
        self._event_count = 0

    def _write(self, block: bytearray, kind: int, frame: int, count: int) -> None:
        struct.pack_into(
            layout.HEADER, block, 0, layout.MAGIC, layout.FORMAT_VERSION, kind, self.id, frame, self._segments, count
        )
        append_crc(block, self._table, layout.CRC_AT)
        self.file.write(block)
