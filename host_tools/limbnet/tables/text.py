"""Turn a file into text, however it was saved."""

import codecs
import json
import logging
from pathlib import Path
from typing import Any

from limbnet.errors import LimbnetError

MAX_TABLE_MB = 200
MAX_JSON_MB = 10

# With no logging set up, this prints the bare message on standard error.
warn = logging.getLogger("limbnet").warning

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or an archive. Save the table in it as CSV",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as a plain .xlsx, or as CSV",
    b"MATLAB ": "a MATLAB file, which cannot be read here. Write its table as CSV, with writetable",
    b"\x89HDF": "an HDF5 file, which cannot be read here. Export it as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}


def shown(value: object) -> str:
    """A value from a file, short and free of control characters, for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _wide_encoding(head: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in letters:
            return encoding
    return None


def _decode(raw: bytes) -> str:
    if encoding := _wide_encoding(raw[:200]):
        return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Digits, separators and the names that we look for are the same in every legacy code page.
        return raw.decode("utf-8-sig", errors="surrogateescape").translate(_STRAY_BYTES)


def read_text(path: Path, limit_mb: int) -> str:
    """The file's text, with plain line feeds."""
    if path.is_dir():
        raise LimbnetError(f"{path} is a folder. Give the name of a file.")
    if not path.exists():
        raise LimbnetError(f"{path} does not exist. Check the name and the folder.")
    limit = limit_mb * 1_000_000
    too_large = LimbnetError(f"{path} is larger than the limit of {limit_mb} MB. Split it, or drop unused columns.")
    if path.stat().st_size > limit:
        raise too_large
    with path.open("rb") as stream:
        raw = stream.read(limit + 1)  # a pipe has no size to check
    if len(raw) > limit:
        raise too_large
    for opening, kind in _NOT_TEXT.items():
        if raw.startswith(opening):
            raise LimbnetError(f"{path} is {kind}.")
    text = _decode(raw).rstrip("\0\x1a")  # what a logger that lost power, or DOS, leaves at the end
    if "\0" in text:
        raise LimbnetError(f"{path} is not a text file. Export it as CSV or text from the program that wrote it.")
    if not text or text.isspace():
        raise LimbnetError(f"{path} is empty. Export or copy it again.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object, in any encoding that a table may have."""
    path = Path(path)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value and found[key] != value:
                raise LimbnetError(f"{path} gives {shown(key)} twice, with different values. Keep one of them.")
        return found

    try:
        content = json.loads(read_text(path, MAX_JSON_MB), object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        near = error.doc[error.pos : error.pos + 20].partition("\n")[0]
        raise LimbnetError(
            f"{path}, line {error.lineno}: not valid JSON at {shown(near)} ({error.msg}). "
            "Use straight double quotes and decimal points, with no comments and no comma before a closing bracket."
        ) from None
    except (RecursionError, ValueError):
        raise LimbnetError(f"{path} is nested too deeply or holds an endless number. Write it again.") from None
    if not isinstance(content, dict):
        raise LimbnetError(f'{path} must hold one JSON object. Write it as {{"name": value, ...}}.')
    return content
