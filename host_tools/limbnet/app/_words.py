"""The app's wording, and the refusals that it can word in either language."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from limbnet.errors import LimbnetError

ASSETS = Path(__file__).parent / "assets"


@cache
def wording(language: str) -> dict[str, Any]:
    return tomllib.loads((ASSETS / f"{language}.toml").read_text(encoding="utf-8"))


class Refused(LimbnetError):
    """`key` is an entry of the wording's [refused] table."""

    def __init__(self, key: str, **fields: object) -> None:
        self.key = key
        self.fields = fields
        super().__init__(wording("en")["refused"][key].format(**fields))


def describe(error: Exception) -> dict[str, Any]:
    """For the page. What another part of limbnet has to say is passed on in English."""
    if isinstance(error, Refused):
        return {"key": error.key, "fields": error.fields}
    if isinstance(error, OSError):
        return {"key": "disk", "fields": {"detail": error.strerror or str(error)}}
    return {"key": "other", "fields": {"detail": str(error)}}
