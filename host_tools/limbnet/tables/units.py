"""Units as people spell them, and their factors to ours: seconds, m/s², °/s and degrees."""

import math
import re
import unicodedata

from limbnet.session import GRAVITY

RADIAN = math.degrees(1)


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in factors.items() for spelling in spellings.split()}


TIME = _spellings(
    {
        "s sec secs second seconds seg segundos": 1,
        "ms msec millis milliseconds": 1e-3,
        "us μs usec micros microseconds": 1e-6,
        "ns nanoseconds": 1e-9,
        "min minutes": 60,
    }
)
ACCELERATION = _spellings(
    {"ms2 mss mps2 msec2": 1, "g gs": GRAVITY, "mg": GRAVITY / 1000, "mms2": 1e-3, "fts2": 0.3048}
)
ANGULAR_RATE = _spellings(
    {
        "dps degs degs1 degsec degreess degreessec degreessecond gradoss os": 1,
        "rads rads1 radsec radps radianss radianssec radianssecond": RADIAN,
        "mdps": 1e-3,
    }
)
ANGLE = _spellings({"deg degs degree degrees grados o": 1, "rad rads radian radians radianes": RADIAN})
VOLTAGE = _spellings({"v volt volts": 1, "mv": 1e-3})
FIELD = _spellings({"ut μt": 1, "t": 1e6, "gauss": 100})
_OTHERS = {"m", "mm", "cm", "n", "nm", "hz", "ut", "μt", "au", "gauss", "counts", "lsb", "degc"}


def squeezed(unit: str) -> str:
    """`m/s²`, `m/s^2` and `m_s2` all become `ms2`."""
    unit = unit.replace("Â", "")  # left by UTF-8 that was once read as a code page
    unit = re.sub("¡ã|¡Æ|\ufffd‹", "°", unit)  # as the Chinese, Korean and Japanese code pages have it
    unit = re.sub("[°º˚¡ø]", "deg", unit)  # the last two are the degree sign of the Mac and DOS code pages
    return re.sub(r"[\W_]|per", "", unicodedata.normalize("NFKC", unit).lower())


def is_unit(text: str) -> bool:
    return any(squeezed(text) in known for known in (TIME, ACCELERATION, ANGULAR_RATE, ANGLE, _OTHERS))


def factor(unit: str, known: dict[str, float]) -> float | None:
    """What to multiply by, or None for an unknown unit. `16384/g` is raw counts, that many to the g."""
    if match := re.fullmatch(r"(\d+(?:\.\d+)?) */(.+)", unit.strip()):
        counts, whole = float(match[1]), known.get(squeezed(match[2]))
        return whole / counts if whole and counts else None
    return known.get(squeezed(unit))
