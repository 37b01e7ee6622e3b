"""Choose one of several sheets, sections or sensors in a file, as in `trial.csv#Sensor 2`."""

import re
from collections.abc import Collection
from pathlib import Path

from limbnet.errors import LimbnetError
from limbnet.tables.layout import plain_name

_MOST_LISTED = 20


def file_of(source: Path) -> Path:
    """The file itself, without the parts named after it. A file's own name may hold a `#`."""
    text = str(source)
    while "#" in text and not Path(text).exists():
        text = text.rpartition("#")[0]
    return Path(text) if text and Path(text).is_file() else source


class Choice:
    """The parts that the user named, which are used up as the file is opened."""

    def __init__(self, source: Path) -> None:
        self.source = source
        self.file = file_of(source)
        self._wanted = [name for name in str(source).removeprefix(str(self.file)).split("#") if name]
        self._offered: list[str] = []

    def named(self, names: Collection[str]) -> str | None:
        """The one of `names` that was asked for, whole or by some of its words."""
        self._offered += filter(None, names)
        for wanted in self._wanted:
            words = re.compile(f"(^|_){plain_name(wanted)}(_|$)")
            exact = [name for name in names if plain_name(name) == plain_name(wanted)]
            if len(fitting := exact or [name for name in names if words.search(plain_name(name))]) == 1:
                self._wanted.remove(wanted)
                return fitting[0]
        return None

    def one_of(self, names: Collection[str], what: str, usual: str = "", advice: str = "") -> str:
        if (name := self.named(names)) is not None:
            return name
        if len(names) == 1:
            return next(iter(names))
        if usual_names := [name for name in names if usual and plain_name(name) == plain_name(usual)]:
            return usual_names[0]
        self.check_used()
        raise self.undecided(names, what, advice)

    def undecided(self, names: Collection[str], what: str, advice: str = "") -> LimbnetError:
        return LimbnetError(
            f"{self.source} holds several {what}: {_listed(names)}. "
            f'Choose one by adding it to the file\'s name, as in "{self.source}#{next(iter(names))}". {advice}'.strip()
        )

    def check_used(self) -> None:
        if self._wanted:
            remedy = f"Choose one of {_listed(self._offered)}." if self._offered else "Give the file's name alone."
            raise LimbnetError(f"{self.file} has no one sheet, section or sensor named {self._wanted[0]!r}. {remedy}")


def _listed(names: Collection[str]) -> str:
    return ", ".join(name[:60] for name in list(names)[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
