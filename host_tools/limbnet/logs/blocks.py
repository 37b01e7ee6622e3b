"""Finds a log's intact blocks, and counts the others."""

import struct
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from limbfw.model import SEGMENTS
from limbfw.storage import layout
from limbnet.errors import LimbnetError

_LARGEST_BYTES = 2**32  # FAT32's limit
_HEADER = struct.Struct(layout.HEADER)
_ZEROS = bytes(layout.BLOCK_BYTES)


class Block(NamedTuple):
    kind: int
    frame: int
    segments: int
    items: int
    payload: bytes


@cache
def _item_bytes(kind: int, segments: int) -> int | None:
    sizes = {layout.TEXT: 1, layout.EVENTS: layout.EVENT_BYTES, layout.ANALOGUE: layout.ANALOGUE_BYTES}
    return layout.frame_bytes(segments) if kind == layout.FRAMES else sizes.get(kind)


class BlockScan:
    """Iterates over the blocks of the log that the file begins with. Afterwards `damaged` counts the rest."""

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            raise LimbnetError(f"{path} is a folder. Name a {layout.SUFFIX} log inside it.")
        self.path = path
        self.size = path.stat().st_size
        if self.size >= _LARGEST_BYTES:
            raise LimbnetError(
                f"{path} is larger than any log can be (4 GB). Choose a {layout.SUFFIX} file from the hub."
            )
        self.damaged = 0
        self.damaged_at_end = 0  # of those, the ones after the last intact block
        self.payload_at = 0  # where in the file the payload of the latest block begins

    def __iter__(self) -> Iterator[Block]:
        identity = None
        zeros = read = 0
        with self.path.open("rb", buffering=1 << 20) as file:
            opening = file.read(3)
            file.seek(0)
            while raw := file.read(layout.BLOCK_BYTES):
                found = self._decode(raw)
                if found and found[0] == (identity := identity or found[0]):
                    self.damaged += zeros
                    zeros = self.damaged_at_end = 0
                    self.payload_at = read + layout.HEADER_BYTES
                    yield found[1]
                elif _ZEROS.startswith(raw):
                    zeros += 1  # mere padding, unless more of the log follows
                else:
                    self.damaged += 1
                    self.damaged_at_end += 1
                read += layout.BLOCK_BYTES
        if identity is None:
            if len(opening) == 3 and opening[:2] == layout.MAGIC and layout.FORMAT_VERSION < opening[2] < 32:
                raise self._newer(opening[2])
            if not self.size:
                raise LimbnetError(f"{self.path} is empty: the hub stopped before it stored anything. Use another log.")
            raise LimbnetError(f"{self.path} is not a limbnet log, or none of it is intact. Choose a log from the hub.")

    def _newer(self, version: int) -> LimbnetError:
        return LimbnetError(f"{self.path} has log format {version}, which is newer than this program. Update limbnet.")

    def _decode(self, raw: bytes) -> tuple[tuple[int, int], Block] | None:
        if len(raw) < layout.BLOCK_BYTES or not raw.startswith(layout.MAGIC):
            return None
        if zlib.crc32(raw[: layout.CRC_AT]) != int.from_bytes(raw[layout.CRC_AT :], "little"):
            return None
        _, version, kind, log_id, frame, segments, items = _HEADER.unpack_from(raw)
        if version > layout.FORMAT_VERSION:
            raise self._newer(version)
        size = _item_bytes(kind, segments)
        if size is None or items * size > layout.PAYLOAD_BYTES or not 0 < segments < 1 << len(SEGMENTS):
            return None
        payload = raw[layout.HEADER_BYTES : layout.HEADER_BYTES + items * size]
        return (log_id, segments), Block(kind, frame, segments, items, payload)
