"""Find the other files of a sensor that phones and some loggers save as one file for each quantity."""

import re
from collections.abc import Iterable
from pathlib import Path

from limbnet.errors import LimbnetError
from limbnet.tables._parts import file_of

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# Of two files for one quantity, the earlier word wins: Sensor Logger's "Accelerometer" lacks gravity.
_WORDS = {
    "acc": ("total ?acceleration", "accelerometer", "acceleration", "accel", "acc"),
    "gyr": ("gyroscope", "gyro", "gyr"),
    "mag": ("magnetometer", "mag"),
}
_LONG_WORD = 7  # shorter ones also turn up inside other words and serial numbers


def _reading(name: str) -> tuple[str, int, str] | None:
    """The quantity that a file's name tells, its rank, and the rest of the name without any rate."""
    name = name.casefold()
    for kind, words in _WORDS.items():
        for rank, word in enumerate(words):
            pattern = word if len(word) >= _LONG_WORD else f"(?<![a-z0-9]){word}(?![a-z0-9])"
            if match := re.search(pattern, name):
                return kind, rank, re.sub(r"[\d.]+ ?hz", "", name[: match.start()] + "*" + name[match.end() :])
    return None


def kind_named(path: Path) -> str | None:
    return reading[0] if (reading := _reading(path.name)) else None


def family(path: Path) -> str | None:
    """What the names of one sensor's files have in common."""
    return reading[2] if (reading := _reading(path.name)) else None


def partners(path: Path) -> dict[str, Path]:
    """For each quantity, the file beside `path` whose name differs only in that word."""
    if family(path) is None:
        return {}
    found = sorted(
        (reading[1], reading[0], other)
        for other in path.parent.iterdir()
        if (reading := _reading(other.name)) and reading[2] == family(path) and other.stat().st_size
    )
    return {kind: other for _, kind, other in reversed(found)}


def files_read(sources: Iterable[Path]) -> list[Path]:
    """Every file that these may stand for, so that none is written over."""
    files = [in_folder(source) if source.is_dir() else file_of(source) for source in sources]
    return files + [partner for file in files for partner in partners(file).values()]


def beside(path: Path, word: str) -> Path | None:
    """The file that has `word` where `path` has its quantity."""
    wanted = (family(path) or "").replace("uncalibrated", "").replace("*", word.casefold())
    return next((other for other in path.parent.iterdir() if other.name.casefold() == wanted), None)


def in_folder(folder: Path) -> Path:
    """The gyroscope's file in a folder that holds one sensor's files."""
    found = [path for path in sorted(folder.iterdir()) if kind_named(path) == "gyr" and not path.name.startswith(".")]
    found = [path for path in found if path.suffix.lower() in TABLE_SUFFIXES and "uncalib" not in path.name.lower()]
    if len(found) != 1:
        raise LimbnetError(f"{folder} is a folder, and not of one sensor's files. Give the name of a file.")
    return found[0]
