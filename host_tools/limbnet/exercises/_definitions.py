"""Exercise definitions, and the files that hold them."""

import re
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from limbnet.errors import LimbnetError
from limbnet.exercises._conditions import POSTURES, SENSED_FACTS, Condition, one_of, parse, signal_named
from limbnet.exercises._signals import OTHER, SIDES, segments_behind
from limbnet.logs._marks import exercise_mark
from limbnet.tables.text import read_text, shown

VERSION = 1
UNNAMED = "unnamed"
MOST_EXERCISES = 200
_MOST_MB = 1
_MOST_TITLE_CHARACTERS = 80
_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")
_DIRECTIONS = {"increases": (1,), "decreases": (-1,), "either": (1, -1)}
_REQUIRED = ("posture", "moves", "direction", "least_deg")
_OPTIONAL = ("title", "shows", "target_deg", "legs", "rests_at_peak", "lag", "needs", "checks", "signs", "variants")

T = TypeVar("T")


@dataclass(frozen=True)
class Variant:
    name: str
    titles: dict[str, str]
    signs: tuple[Condition, ...]


@dataclass(frozen=True)
class Definition:
    """One exercise. docs/exercises.md explains each field under the key that sets it."""

    name: str
    titles: dict[str, str]  # by language
    postures: tuple[str, ...]
    moves: tuple[str, ...]  # the first of these signals that is measured is counted
    directions: tuple[int, ...]
    least_deg: float
    shows: str
    target_deg: float | None = None
    one_sided: bool = True
    rests_at_peak: bool = False
    lag: bool = False
    also_needs: tuple[str, ...] = ()
    checks: tuple[Condition, ...] = ()
    signs: tuple[Condition, ...] | None = None  # None: counted only when named
    variants: tuple[Variant, ...] = ()

    @property
    def posture(self) -> str:
        return self.postures[0]

    @property
    def target_is_below(self) -> bool:
        """Where the wearer rests at the peak, as on a seat, the target lies on the way back."""
        return (self.directions[0] < 0) != self.rests_at_peak

    def title(self, language: str = "en") -> str:
        return in_language(self.titles, language)

    def needs(self, side: str | None = None) -> tuple[str, ...]:
        """The segments without which that leg cannot be counted and its angle shown."""
        signals = (self.moves[-1], self.shows, *self.also_needs)
        legs = [side] if side else SIDES
        return tuple(dict.fromkeys(part for leg in legs for name in signals for part in segments_behind(name, leg)))


def in_language(titles: Mapping[str, str], language: str) -> str:
    return titles.get(language) or titles.get("en") or next(iter(titles.values()))


def _texts(value: object) -> list[str]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise ValueError(f"{shown(value)} is not text. Put it in quotes.")
    return [text.strip().lower() for text in texts]


def _some(value: object, check: Callable[[str], T]) -> tuple[T, ...]:
    if not (texts := _texts(value)):
        raise ValueError("the list is empty. Give at least one entry.")
    return tuple(map(check, texts))


def _single(value: object, check: Callable[[str], T]) -> T:
    first, *others = _some(value, check)
    if others:
        raise ValueError("there are several entries. Give one.")
    return first


def _degrees(value: object, least: float, most: float) -> float:
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value.strip(" °").replace(",", "."))
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise ValueError(f"{shown(value)} will not do. Give a number from {least:g} to {most:g}.")
    return float(value)


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} will not do. Write true or false, without quotes.")
    return value


def _titles(value: object) -> dict[str, str]:
    titles: dict[str, Any] = value if isinstance(value, dict) else {"en": value}
    for title in list(titles.values()) or [None]:
        if not (isinstance(title, str) and 0 < len(title.strip()) <= _MOST_TITLE_CHARACTERS):
            raise ValueError(f"give text of 1 to {_MOST_TITLE_CHARACTERS} characters, in quotes.")
    printable = {key: "".join(c if c.isprintable() else " " for c in title) for key, title in titles.items()}
    return {language.lower(): " ".join(title.split()) for language, title in printable.items()}


def _conditions(value: object) -> tuple[Condition, ...]:
    return tuple(map(parse, _texts(value)))


def _checks(value: object) -> tuple[Condition, ...]:
    checks = _conditions(value)
    if any(clause.signal in SENSED_FACTS for condition in checks for clause in condition):
        raise ValueError(f"the live count does not know {' or '.join(SENSED_FACTS)}. Move that condition to signs.")
    return checks


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("it is not a table. Put its name in square brackets on a line, and its keys below.")
    return value


def _name(name: str) -> str:
    if not _NAME.fullmatch(name) or name == UNNAMED:
        raise ValueError(
            "that name will not do. Use up to 40 small letters, digits and underscores, as in wall_slide, "
            "and put the name that people read in title."
        )
    return name


def _plain_title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _variants(value: object) -> tuple[Variant, ...]:
    variants = []
    for name, entry in _table(value).items():
        for key in _table(entry):
            one_of(key, ("title", "signs"), "a key of a variant")
        titles = _titles(entry.get("title", _plain_title(name)))
        variants.append(Variant(_name(name), titles, _some(entry.get("signs", []), parse)))
    return tuple(variants)


def _definition(name: str, entry: dict[str, Any]) -> Definition:
    def read(key: str, reader: Callable[[Any], T], default: T | None = None) -> T:
        try:
            return reader(entry[key]) if key in entry else default  # type: ignore[return-value]
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None

    for key in entry:
        one_of(key, _REQUIRED + _OPTIONAL, "a key of an exercise")
    if missing := [key for key in _REQUIRED if key not in entry]:
        raise ValueError(f"{missing[0]} is missing. Every exercise needs {', '.join(_REQUIRED)}.")
    moves = read("moves", lambda value: _some(value, signal_named))
    shows = read("shows", lambda value: _single(value, signal_named), moves[-1])
    if shows.startswith(OTHER) or shows == "heel_drop":
        raise ValueError(f"{shows} cannot be shown. Set shows to an angle of the working leg.")
    direction = read("direction", lambda value: _single(value, lambda word: one_of(word, _DIRECTIONS, "a direction")))
    legs = read("legs", lambda value: _single(value, lambda word: one_of(word, ("each", "both"), "allowed")), "each")
    return Definition(
        name=name,
        titles=read("title", _titles, {"en": _plain_title(name)}),
        postures=read("posture", lambda value: _some(value, lambda word: one_of(word, POSTURES, "a posture"))),
        moves=moves,
        directions=_DIRECTIONS[direction],
        least_deg=read("least_deg", lambda value: _degrees(value, 3, 120)),
        shows=shows,
        target_deg=read("target_deg", lambda value: _degrees(value, -90, 180)),
        one_sided=legs == "each",
        rests_at_peak=read("rests_at_peak", _flag, False),
        lag=read("lag", _flag, False),
        also_needs=read("needs", lambda value: _some(value, signal_named), ()),
        checks=read("checks", _checks, ()),
        signs=read("signs", _conditions),
        variants=read("variants", _variants, ()),
    )


def _parsed(text: str, source: object) -> dict[str, Definition]:
    try:
        entries = tomllib.loads(text.replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        hint = "Use straight quotes." if re.search("=\\s*[“”‘’«]", text) else "Correct that line."
        raise LimbnetError(f"{source} cannot be read as TOML: {error}. {hint}") from None
    version = entries.pop("version", None)
    if version is None:
        raise LimbnetError(f"{source} has no version. Make its first line: version = {VERSION}")
    if str(version).strip() not in (str(VERSION), str(float(VERSION))):
        raise LimbnetError(f"{source} has version {shown(version)}, and this limbnet reads {VERSION}. Update limbnet.")
    if len(entries) > MOST_EXERCISES:
        raise LimbnetError(f"{source} defines more than the limit of {MOST_EXERCISES} exercises. Remove some.")
    definitions = {}
    for name, entry in entries.items():
        try:
            definitions[name] = _definition(_name(name), _table(entry))
        except ValueError as error:
            raise LimbnetError(f"{source}, exercise {shown(name)}: {error}") from None
    return definitions


@cache
def _built_in() -> dict[str, Definition]:
    return _parsed((files("limbnet.exercises") / "exercises.toml").read_text(encoding="utf-8"), "exercises.toml")


def load_definitions(extra: Path | str | None = None) -> dict[str, Definition]:
    """The built-in exercises by name, and those of a clinic's file or folder of *.toml files.

    A folder need not exist. The clinic's exercises are tried first in recognition, and replace those of the same name.
    """
    path = Path(extra) if extra else None
    if path and path.is_dir():
        paths = sorted(one for one in path.iterdir() if one.suffix.lower() == ".toml" and one.name[0] != ".")
    else:
        paths = [path] if path and (path.suffix or path.exists()) else []
    own: dict[str, Definition] = {}
    for one in paths:
        found = _parsed(read_text(one, _MOST_MB), one)
        if twice := sorted(own.keys() & found.keys()):
            raise LimbnetError(f"{one} defines {twice[0]}, and so does another file beside it. Keep one.")
        own |= found
    definitions = own | {name: definition for name, definition in _built_in().items() if name not in own}
    by_mark: dict[int, str] = {}
    for name in definitions:
        if (first := by_mark.setdefault(exercise_mark(name).value, name)) != name:
            raise LimbnetError(f"A log could not tell the exercise {first} from {name}. Rename {first} in {extra}.")
    return definitions


def definition_named(name: str, definitions: Mapping[str, Definition]) -> Definition:
    try:
        return definitions[one_of(re.sub(r"[-\s]+", "_", name.strip().lower()), definitions, "a known exercise")]
    except ValueError as error:
        raise LimbnetError(str(error)) from None
