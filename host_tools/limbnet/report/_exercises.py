"""What the sections on repetitions and tests need beyond the summary."""

from typing import Any

from limbnet.report.summary import Summary
from limbnet.report.wording import Words


def context(summary: Summary, words: Words) -> dict[str, Any]:
    """`tests` and `activities` each make their section appear when they are not empty."""
    return {"tests": [], "activities": []}
