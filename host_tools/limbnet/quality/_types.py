"""One finding, and how it is put into words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from typing import Any

from limbnet.quality._wording import Wording

Span = tuple[float, float]

_SPANS_LISTED = 3
_wording = cache(Wording)


class Level(IntEnum):
    NOTE = 0  # minor
    CAUTION = 1  # some are incomplete or less exact
    PROBLEM = 2  # some may be wrong


@dataclass(frozen=True)
class Finding:
    """`kind` names its wording. `angles` are the measured angles that it casts doubt on."""

    kind: str
    level: Level
    segments: tuple[str, ...] = ()
    spans: tuple[Span, ...] = ()
    seconds: float = 0.0
    angles: frozenset[str] = frozenset()
    gait: bool = False  # it touches the gait figures that come from `segments`, or all if none is named
    passing: bool = False  # it touches results only within `spans`
    variant: str = ""  # a table below its wording, whose entries take precedence
    values: Mapping[str, float] = field(default_factory=dict, hash=False)  # an int is worded whole, a float to 0.01
    noted_s: float = 0.0  # when it was noticed, if it has no spans

    @property
    def name(self) -> str:
        return self.kind

    @property
    def time_s(self) -> float:
        return float(self.spans[0][0] if self.spans else self.noted_s)

    @property
    def message(self) -> str:
        return self.text()

    def _worded(self, words: Wording, part: str) -> str:
        key = f"finding.{self.kind}"
        if part in words.entries["finding"][self.kind].get(self.variant, ()):
            key += f".{self.variant}"
        numbers = {name: words.number(value, 2 * isinstance(value, float)) for name, value in self.values.items()}
        return words(f"{key}.{part}", duration=words.duration(self.seconds), **numbers)

    def title(self, words: Wording) -> str:
        named = words.listed([words(f"segment.{segment}") for segment in self.segments])
        return self._worded(words, "title") + (f": {named}" if named else "")

    def effect(self, words: Wording) -> str:
        return self._worded(words, "effect")

    def remedy(self, words: Wording) -> str:
        return self._worded(words, "remedy")

    def text(self, language: str = "en") -> str:
        """What happened and when, what it means and what to do, on one line."""
        words = _wording(language)
        times = [
            f" {words('format.to')} ".join(words.number(time_s, 2) for time_s in dict.fromkeys(span)) + " s"
            for span in self.spans[:_SPANS_LISTED]
        ]
        if more := len(self.spans[_SPANS_LISTED:]):
            times.append(f"+{more}")
        when = f" ({'; '.join(times)})" if times else ""
        return f"{self.title(words)}{when}. {self.effect(words)} {self.remedy(words)}".replace("\u00a0", " ")


def as_rows(findings: Iterable[Finding], language: str = "en") -> list[dict[str, Any]]:
    """The findings as `limbnet info --json` gives them: a row for each segment that one names."""
    return [
        {
            "name": finding.name,
            "level": finding.level.name.lower(),
            "segment": segment,
            "time_s": round(finding.time_s, 2),
            "message": finding.text(language),
        }
        for finding in findings
        for segment in finding.segments or (None,)
    ]


def joined(spans: Iterable[Span], within_s: float) -> tuple[Span, ...]:
    """Spans in order of their starts, with those that overlap or nearly touch made one."""
    result: list[Span] = []
    for start, end in spans:
        if result and start - result[-1][1] <= within_s:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return tuple(result)
