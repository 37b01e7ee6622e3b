"""Sentences, numbers and dates in one language."""

import math
import tomllib
from collections.abc import Sequence
from datetime import datetime
from importlib.resources import files
from typing import Any

from limbnet.errors import LimbnetError

LANGUAGES = ("en", "es")
UNKNOWN = "–"


def _merge(entries: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(entries.setdefault(key, {}), value)
        else:
            entries[key] = value


class Wording:
    """`words("section.key", field=...)` is that entry of assets/<language>/*.toml with its fields filled in."""

    packages: tuple[str, ...] = ("limbnet.quality",)

    def __init__(self, language: str) -> None:
        if language not in LANGUAGES:
            raise LimbnetError(f"There is no report in {language!r}. Choose one of: {', '.join(LANGUAGES)}.")
        self.language = language
        self.entries: dict[str, Any] = {}
        for package in self.packages:
            for part in sorted((files(package) / "assets" / language).iterdir(), key=lambda part: part.name):
                if part.name.endswith(".toml"):
                    _merge(self.entries, tomllib.loads(part.read_text(encoding="utf-8")))
        self.decimal_mark: str = self.entries["format"]["decimal_mark"]

    def __call__(self, key: str, **fields: object) -> str:
        entry: Any = self.entries
        for part in key.split("."):
            entry = entry[part]
        if isinstance(entry, list):  # singular, plural
            entry = entry[0 if fields["count"] == 1 else 1]
        return str(entry).format(**fields)

    def number(self, value: float | None, digits: int = 0, unit: str = "", *, signed: bool = False) -> str:
        if value is None or not math.isfinite(value):
            return UNKNOWN
        rounded = round(float(value), digits)
        sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
        text = sign + f"{abs(rounded):.{digits}f}".replace(".", self.decimal_mark)
        return text + unit if unit in ("", "°") else f"{text}\u00a0{unit}"

    def clock(self, time_s: float) -> str:
        """A moment of the session, as on the curves' time axis."""
        minutes, seconds = divmod(round(max(time_s, 0)), 60)
        return f"{minutes}:{seconds:02d}"

    def duration(self, seconds: float) -> str:
        if seconds < 59.5:
            return self.number(seconds, 2 if seconds < 1 else 1 if seconds < 10 else 0, "s")
        minutes, rest = divmod(round(seconds), 60)
        return f"{minutes}\u00a0min" + (f" {rest}\u00a0s" if rest else "")

    def date(self, moment: datetime) -> str:
        month = self.entries["format"]["months"][moment.month - 1]
        return self("format.date", day=moment.day, month=month, year=moment.year, time=f"{moment:%H:%M}")

    def listed(self, items: Sequence[str]) -> str:
        if len(items) < 2:
            return "".join(items)
        return self("format.list", first=", ".join(items[:-1]), last=items[-1])
