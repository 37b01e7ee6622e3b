"""A table's lines before they are parsed: what a dialect rearranges."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self


@dataclass(frozen=True)
class Sheet:
    lines: list[str]  # none is blank
    numbers: list[int]  # each one's line in the file, from 1
    # Set by a dialect that has found the header itself. The lines are then rows only.
    labels: Sequence[str] | None = None
    delimiter: str = ""
    titles: Sequence[str] = ()
    rate_hz: float | None = None
    arrived_s: Mapping[int, float] = field(default_factory=dict)  # when a computer received each line, by its number
    companions: Sequence["Sheet"] = ()  # the same sensor's channels that run at other rates

    def only(self, indices: Iterable[int]) -> Self:
        kept = list(indices)
        return replace(self, lines=[self.lines[n] for n in kept], numbers=[self.numbers[n] for n in kept])
