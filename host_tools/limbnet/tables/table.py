"""A table as it was read: its columns, and the times of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from limbnet.session import Floats
from limbnet.tables._columns import Column, Columns
from limbnet.tables.clock import find_clock

__all__ = ["Column", "Table"]


@dataclass(frozen=True, eq=False)
class Table(Columns):
    """Columns by plain name, which can also say when each row was sampled."""

    # The same sensor's channels that run at other rates.
    companions: Sequence["Table"] = field(default=(), kw_only=True)

    def time_series(self, rate_hz: float | None = None) -> tuple[Floats, NDArray[np.intp]]:
        """Times in seconds that rise strictly, and the row of each. `rate_hz` serves a table without times."""
        clock = find_clock(self, np.column_stack([column.numbers for column in self.columns.values()]), rate_hz)
        return clock.time_s, clock.rows
