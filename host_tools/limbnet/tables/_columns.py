"""Columns in memory, which remember where each value stood so that messages can point at it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables._dialects import PLAIN, Dialect
from limbnet.tables._stated_rate import stated_rate
from limbnet.tables.text import shown


@dataclass(frozen=True)
class Column:
    numbers: Floats  # NaN where a cell is empty or holds no number
    texts: NDArray[Any] | None = None  # kept only when some cell holds no number
    problem: str = ""  # why the column cannot be used as numbers


@dataclass(frozen=True, eq=False)
class Columns(Mapping[str, NDArray[Any]]):
    """Columns by plain name: `Acc X (g)` is `acc_x`, with unit `g`. A bad cell is an error only when asked for."""

    path: Path
    columns: dict[str, Column]
    units: dict[str, str]
    titles: list[str]  # the lines above the header
    lines: NDArray[np.int64]  # each row's line in the file, from 1
    has_header: bool
    dialect: Dialect = PLAIN
    own_rate_hz: float | None = None  # where the dialect has a place for it
    arrived_s: Floats | None = None  # when a computer received each row
    row_name: str = "line"

    def __getitem__(self, name: str) -> NDArray[Any]:
        column = self.columns[name]
        if column.texts is not None and np.isfinite(column.numbers).sum() < (column.texts != "").sum() / 2:
            return column.texts
        return self.numbers(name)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    def where(self, row: int) -> str:
        return f"{self.path}, {self.row_name} {self.lines[row]}"

    def listing(self) -> str:
        """What the file has, for a message about what it lacks."""
        if not self.has_header:
            return f"it has {len(self)} columns and no header"
        return "it has " + ", ".join(name[:40] for name in list(self)[:20]) + (", ..." if len(self) > 20 else "")

    def advice(self) -> str:
        """What to add to such a message for this vendor's files."""
        return f" {self.dialect.advice}".rstrip()

    def find(self, *names: str) -> str | None:
        """The first of `names` that is a column, underscores aside."""
        squeezed = {column.replace("_", ""): column for column in self}
        return next((squeezed[key] for name in names if (key := name.replace("_", "")) in squeezed), None)

    def _column(self, name: str) -> Column:
        found = name if name in self else self.find(name)
        if found is None:
            raise LimbnetError(f"{self.path} has no column {shown(name)}: {self.listing()}. Name it in the header.")
        return self.columns[found]

    def numbers(self, name: str) -> Floats:
        column = self._column(name)
        if column.problem:
            raise LimbnetError(column.problem)
        return column.numbers

    def texts(self, name: str) -> NDArray[Any]:
        column = self._column(name)
        if column.texts is not None:
            return column.texts
        return np.array(["" if np.isnan(value) else f"{value:.15g}" for value in column.numbers], dtype=object)

    @property
    def rate_hz(self) -> float | None:
        """The rate that the file states, as in `Fs,100` or `// Update Rate: 40.0Hz`."""
        return self.own_rate_hz or stated_rate(self.titles)
