"""The result of a clinical test."""

from dataclasses import dataclass
from typing import Any

from limbnet.exercises._sets import rounded

TESTS = ("five-chair-stands", "chair-stands-30s", "up-and-go", "walk")
FIVE_CHAIR_STANDS, CHAIR_STANDS_30S, UP_AND_GO, WALK = TESTS


class NotInLog(Exception):
    """Says what was found in place of a test. `reason` is a key of the report's wording."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


@dataclass(frozen=True)
class Assessment:
    test: str
    start_s: float
    time_s: float
    figures: dict[str, float]  # the test's own, NaN where the sensors worn cannot give one
    marked: bool = False  # chosen during the session
    typical: bool = False  # so like the protocol that it can be taken for the test without being told

    @property
    def end_s(self) -> float:
        return self.start_s + self.time_s

    def as_json(self) -> dict[str, Any]:
        figures = {name: value if isinstance(value, int) else rounded(value) for name, value in self.figures.items()}
        when = {"start_s": rounded(self.start_s), "end_s": rounded(self.end_s)}
        return {"time_s": rounded(self.time_s), **figures, "test": self.test, **when, "marked": self.marked}
