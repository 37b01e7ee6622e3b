"""Read a configuration file as people type and save it, and give it the one spelling that a board stores."""

import codecs
import re
import tempfile
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from limbfw import config
from limbnet.errors import LimbnetError

_LARGEST_BYTES = 1 << 20
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_PREFIXES = {"": 1, "k": 1_000, "m": 1_000_000}
_QUANTITY = re.compile(r"([-+]?[\d.,]+(?:e[-+]?\d+)?)([km]?)(?:bit/s|bps|bit|hz|°|deg)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_CODE_PAGES = {"cp1252": "Western European", "cp1250": "Central European", "cp1251": "Cyrillic", "cp932": "Japanese"}


def _word(text: str) -> str:
    """Left Thigh and left-thigh are both left_thigh."""
    return re.sub(r"(?<=\w)[\s-]+(?=\w)", "_", unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-"))


def _number(text: str, whole: bool) -> float | str:
    """The text itself if it is no number, for the check that follows to refuse."""
    found = _QUANTITY.fullmatch(re.sub(r"[\s_']", "", text.lower().replace("−", "-")))
    if not found:
        return text
    digits, prefix = found.groups()
    # The settings that are whole numbers are all large, so 500.000 and 500,000 can only be thousands.
    digits = re.sub("[.,]", "", digits) if whole and not prefix and _GROUPED.fullmatch(digits) else digits
    with suppress(ValueError):
        return float(digits.replace(",", ".")) * _PREFIXES[prefix]
    return text


def _tidy_object(typed: dict, like: dict) -> dict:
    tidied: dict[str, Any] = {}
    for key, value in typed.items():
        name = _word(key)
        if value is None:
            continue
        if name == "label":
            value = str(value) if type(value) is int else value
        elif name == "angle":
            value = _tidy(value, "")
        else:
            value = _tidy(value, like.get(name, None if like else 0.0))  # an object with no default holds numbers
        if name in tidied and tidied[name] != value:
            raise config.ConfigError(f"{name} is given twice, with different values: keep one of them")
        tidied[name] = value
    return tidied


def _tidy(value: Any, like: Any) -> Any:
    """`value` in the form of the default `like`, where it can only mean one thing. Anything else is left as it is."""
    if isinstance(like, dict):
        return _tidy_object(value, like) if isinstance(value, dict) else value
    if isinstance(like, list):
        items = re.split("[,;]", value) if isinstance(value, str) else value
        if not isinstance(items, list):
            return value
        return [item for item in (_tidy(item, "") for item in items) if item not in ("", "none")]
    if isinstance(like, bool):
        return _TRUTHS.get(_word(str(value)), value)
    if isinstance(like, int | float):
        value = _number(value, isinstance(like, int)) if isinstance(value, str) else value
        return int(value) if isinstance(like, int) and isinstance(value, float) and value.is_integer() else value
    if isinstance(like, str) and isinstance(value, str):
        word = _word(value)
        return "+" + word if like in config.AXES and word in ("x", "y", "z") else word
    return value


def tidy(typed: dict) -> dict:
    """The same settings, checked, in the spelling of docs/configuration.md. Raises ConfigError."""
    settings = _tidy_object(typed, config.defaults())
    config.complete(settings)
    return settings


def _legacy_line(raw: bytes) -> int | None:
    """The first line that is not Unicode."""
    if b"\0" in raw[:200]:  # UTF-16 or UTF-32
        return None
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        return raw.count(b"\n", 0, error.start) + 1
    return None


def _as_utf8(path: Path, raw: bytes, line: int, encoding: str | None) -> bytes:
    if encoding is None:
        # The bytes do not say which code page they are in, and a guess would garble the label in every log.
        choices = ", ".join(f"{name} for {script}" for name, script in _CODE_PAGES.items())
        raise LimbnetError(
            f"{path}, line {line}: the text is in a legacy code page, not UTF-8. Save the file as UTF-8, "
            f"or name the code page with `limbnet flash --encoding` ({choices}, and so on)."
        )
    try:
        return raw.removeprefix(codecs.BOM_UTF8).decode(encoding).encode()
    except (LookupError, UnicodeError):
        raise LimbnetError(f"{path} cannot be read as {encoding}. Check --encoding, or save it as UTF-8.") from None


def read_settings(path: Path, encoding: str | None = None) -> dict:
    """What the file states, and nothing else. `encoding` is used only if the file is not Unicode."""
    from limbnet.tables import read_json  # slow to import

    if path.is_file() and path.stat().st_size > _LARGEST_BYTES:
        raise LimbnetError(f"{path} is far too large for a configuration. Check that it is the right file.")
    raw = path.read_bytes() if path.is_file() else b""
    if (line := _legacy_line(raw)) is None or b"\0" in raw:
        typed = read_json(path)
    else:
        recoded = _as_utf8(path, raw, line, encoding)
        with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
            copy = Path(folder, path.name)
            copy.write_bytes(recoded)
            try:
                typed = read_json(copy)
            except LimbnetError as error:
                raise LimbnetError(str(error).replace(str(copy), str(path))) from None
    try:
        return tidy(typed)
    except config.ConfigError as error:
        raise LimbnetError(f"{path}: {error}.") from None
