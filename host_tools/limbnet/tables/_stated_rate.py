"""The sampling rate that the lines above a table state."""

import re
from collections.abc import Sequence

_NUMBER = r"(?:\W*hz|_hz)?(?: is| of)?[^\w-]*(\d+(?:[.,]\d+)?) ?(khz)?(?![\w.]*\d| ?(?:ms|s|%|bpm|baud)\b)"
_RATE = "(?:rate|frequency|freq)"
_OF_SAMPLES = "(?:update|sample|sampling|data|output|frame|acquisition|capture|recording|measurement|logging)"
# The surest first. A bare "frequency" could be a filter's or a metronome's, unless it begins its line.
_STATEMENTS = [
    re.compile(pattern + _NUMBER, re.IGNORECASE)
    for pattern in (
        r"export frame rate",
        rf"^\W*(?:fs|odr|{_OF_SAMPLES}?[ _]?{_RATE}|frecuencia(?: de muestreo)?|abtastrate)",
        rf"\b(?:fs|odr|{_OF_SAMPLES}[ _]?{_RATE}|frecuencia de muestreo|samples per second)",
        r"\b(?:sampled|sampling|recorded|captured|logged|acquired)(?: at|:)(?= *[\d.,]+ ?k?hz)",
    )
]
_OTHER_SIGNAL = re.compile(r"(analog|emg|force|plate|mag\w*|gps|audio|video|baro\w*)\W*$", re.IGNORECASE)
_LONGEST_TITLE = 1000


def stated_rate(titles: Sequence[str]) -> float | None:
    """None too where the titles state several."""
    for statement in _STATEMENTS:
        rates = {
            float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
            for title in titles
            for match in statement.finditer(title[:_LONGEST_TITLE])
            if not _OTHER_SIGNAL.search(title[: match.start()])
        }
        if rates:
            return (rates.pop() or None) if len(rates) == 1 else None
    return None


def mentioned_rate(titles: Sequence[str]) -> str | None:
    """Hertz that a title names without saying clearly of what."""
    matches = (re.search(r"\d[\d.,]{0,12} ?k?hz", title[:_LONGEST_TITLE], re.IGNORECASE) for title in titles)
    return next((match[0] for match in matches if match), None)
