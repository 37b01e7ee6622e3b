"""Fills the log's blocks in memory, and writes them when the hub says that the bus can spare it."""

import json
import struct

import micropython
from micropython import const

from limbfw.storage import layout
from limbfw.storage.crc import append_crc, nibble_table

_TYPING = const(False)
if _TYPING:
    from typing import Any

# FAT records a file's length only at a flush, so this bounds what a power cut takes.
_FLUSH_FRAMES = const(50)
_CROWDED_EVENTS = const(30)


@micropython.viper
def pack_frame(block: ptr16, word: int, masks: int, phase: int, angles: ptr16, records: ptr16, segments: int) -> object:
    """`masks` is present | clipped << 8 | settling << 16."""
    block[word] = masks
    block[word + 1] = (masks >> 16) | (phase << 8)
    word += 2
    index = 0
    while index < 10:
        block[word] = angles[index]
        word += 1
        index += 1
    index = 0
    while segments:
        end = index + 10
        while segments & 1 and index < end:
            block[word] = records[index]
            word += 1
            index += 1
        index = end
        segments >>= 1
    return None


class LogWriter:
    """Whatever touches the file raises OSError when the card is full or gone."""

    def __init__(self) -> None:
        self._table = nibble_table()
        self._frames = bytearray(layout.BLOCK_BYTES)
        self._events = bytearray(layout.BLOCK_BYTES)
        self.file: Any = None
        self.id = self.frames = 0
        self.full = False  # no room for another frame before `write`
        self.due = False

    def open(self, file: "Any", log_id: int, segments: int) -> None:
        self.file = file
        self.id = log_id
        self._segments = segments
        self._frame_bytes = layout.frame_bytes(segments)
        self.frames = self._flushed_frames = self._frame_count = self._event_count = 0
        self.full = self.due = False
        # Kept empty for `abandon`: on a full card it is the only place left to say so.
        self._write(self._events, layout.EVENTS, 0, 0)

    def add_frame(self, masks: int, phase: int, angles: "Any", records: "Any") -> None:
        end = self._frame_count * self._frame_bytes
        pack_frame(self._frames, (layout.HEADER_BYTES + end) >> 1, masks, phase, angles, records, self._segments)
        # In one statement without a jump, which Ctrl-C cannot split.
        self._frame_count, self.frames = self._frame_count + 1, self.frames + 1
        self.full = end + 2 * self._frame_bytes > layout.PAYLOAD_BYTES
        self.due = self.full or self.frames - self._flushed_frames >= _FLUSH_FRAMES

    def add_event(self, code: int, segment: int = layout.NO_SEGMENT, value: int = 0) -> None:
        end = self._event_count * layout.EVENT_BYTES
        if end + layout.EVENT_BYTES <= layout.PAYLOAD_BYTES:
            struct.pack_into(layout.EVENT, self._events, layout.HEADER_BYTES + end, self.frames, code, segment, value)
            self._event_count += 1
        if self._event_count > _CROWDED_EVENTS:
            self._flushed_frames = -_FLUSH_FRAMES

    def write_text(self, content: dict) -> None:
        text = json.dumps(content, separators=(",", ":")).encode()
        block = bytearray(layout.BLOCK_BYTES)
        memoryview(block)[layout.HEADER_BYTES : layout.CRC_AT][: len(text)] = text
        self._write(block, layout.TEXT, self.frames, len(text))

    def write(self) -> None:
        """Write the full block, or else flush: one at a time, to keep each pause of the bus short."""
        self.due = False
        if self.full:
            self._write_frames()
            if self.frames - self._flushed_frames < _FLUSH_FRAMES + 10:
                return
        self._write_events()
        self.file.flush()
        self._flushed_frames = self.frames

    def close(self) -> None:
        self._write_frames()
        self._write_events()
        self.file.close()
        self.file = None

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
