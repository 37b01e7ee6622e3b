"""Output for a terminal whose encoding lacks some of our characters, as in an ASCII locale."""

import codecs
import io
import sys
import unicodedata

_SPELLED = {"°": " deg", "±": "+/-", "µ": "u", "×": "x", "−": "-", "–": "-", "≥": ">=", "≤": "<=", "·": "-"}


def _plain(character: str) -> str:
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLED.get(character) or unaccented or "?"


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def spell_out_what_cannot_be_printed() -> None:
    codecs.register_error("limbnet", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="limbnet")
