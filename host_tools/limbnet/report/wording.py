"""The report's sentences, numbers and dates in one language."""

from importlib.resources import files

from limbnet.quality._wording import LANGUAGES, UNKNOWN, Wording

__all__ = ["LANGUAGES", "UNKNOWN", "Words", "read_asset"]


def read_asset(name: str) -> str:
    return (files("limbnet.report") / "assets" / name).read_text(encoding="utf-8")


class Words(Wording):
    """The findings' wording, and that of the page around them."""

    packages = (*Wording.packages, "limbnet.report")
