"""A log's frames left in their file, and arrays that read only the rows asked of them."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike, NDArray

from limbnet.errors import LimbnetError
from limbnet.session import Floats

Bytes = NDArray[np.uint8]

_ROWS_AT_ONCE = 8192
_LONGEST_READ_BYTES = 8 << 20
_MOST_REMEMBERED_ROWS = 150_000


class StoredRows:
    """Rows of `size` bytes, found by frame number. A row that no block holds is zeros."""

    def __init__(self, path: Path, size: int, frames: int, runs: ArrayLike) -> None:
        """`runs` gives, flat, each block's first frame, its count of rows and where in the file those begin."""
        self._path, self._size = path, size
        self._places = np.zeros(frames, np.uint32)  # 0 is a header's place, so never a row's
        self._remembered: tuple[range, Bytes] = (range(0), np.zeros((0, size), np.uint8))
        self._first_bytes: Bytes | None = None
        table = np.reshape(runs, (-1, 3))
        for start in range(0, len(table), _ROWS_AT_ONCE):
            first, count, place = table[start : start + _ROWS_AT_ONCE].astype(np.int64).T
            within = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
            self._places[np.repeat(first, count) + within] = np.repeat(place, count) + within * size

    def __len__(self) -> int:
        return len(self._places)

    def beginning_with(self, first_bytes: Bytes) -> Self:
        """The same rows, each with another first byte."""
        changed = copy.copy(self)
        changed._first_bytes, changed._remembered = first_bytes, (range(0), self._remembered[1][:0])
        return changed

    def take(self, frames: range | NDArray[np.intp], decode: Callable[[Bytes], NDArray[Any]]) -> NDArray[Any]:
        """What `decode` makes of these frames' rows, which are never all in memory unless they are few."""
        if isinstance(frames, range) and len(frames) <= _MOST_REMEMBERED_ROWS:
            # Every column of a piece is usually asked for in turn.
            if frames != self._remembered[0]:
                self._remembered = frames, self._in_parts(frames, lambda rows: rows)
            return decode(self._remembered[1])
        return self._in_parts(frames, decode)

    def _in_parts(self, frames: range | NDArray[np.intp], decode: Callable[[Bytes], NDArray[Any]]) -> NDArray[Any]:
        nothing = decode(np.zeros((0, self._size), np.uint8))
        result = np.empty((len(frames), *nothing.shape[1:]), nothing.dtype)
        for start in range(0, len(frames), _ROWS_AT_ONCE):
            part = frames[start : start + _ROWS_AT_ONCE]
            chosen = np.arange(part.start, part.stop, part.step) if isinstance(part, range) else part
            rows = self._read(self._places[chosen])
            if self._first_bytes is not None:
                rows[:, 0] = self._first_bytes[chosen]
            result[start : start + _ROWS_AT_ONCE] = decode(rows)
        return result

    def _read(self, places: NDArray[np.uint32]) -> Bytes:
        rows = np.zeros((len(places), self._size), np.uint8)
        held = places > 0
        if not held.any():
            return rows
        first = int(places[held].min())
        length = int(places.max()) + self._size - first
        if length > _LONGEST_READ_BYTES:
            return np.concatenate([self._read(half) for half in np.array_split(places, 2)])
        content = np.fromfile(self._path, np.uint8, length, offset=first)
        if len(content) < length:
            raise LimbnetError(f"{self._path} became shorter while it was being read. Copy it again.")
        rows[held] = sliding_window_view(content, self._size)[places[held] - first]
        return rows


class StoredArray:
    """Stands for an array with a row for each frame. Index it, or pass it to `np.asarray`, to get numbers."""

    dtype = np.dtype(float)

    def __init__(self, rows: StoredRows, decode: Callable[[Bytes], Floats]) -> None:
        self._rows, self._decode = rows, decode
        self.shape = (len(rows), *rows.take(range(0), decode).shape[1:])
        self.ndim = len(self.shape)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> Any:
        chosen, *within = key if isinstance(key, tuple) else (key,)

        def decode(rows: Bytes) -> Floats:
            return self._decode(rows)[:, *within]

        if isinstance(chosen, slice):
            return self._rows.take(range(len(self))[chosen], decode)
        if isinstance(chosen, int | np.integer):
            return self._rows.take(np.array([chosen]), decode)[0]
        chosen = np.asarray(chosen)
        return self._rows.take(np.flatnonzero(chosen) if chosen.dtype == bool else chosen, decode)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)
