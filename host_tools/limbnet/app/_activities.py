"""The exercises and tests that the page offers, and one that has been chosen."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from limbnet.app._words import wording
from limbnet.errors import LimbnetError
from limbnet.exercises import TESTS, Counter, load_definitions
from limbnet.logs._marks import Mark, clinical_test_mark, exercise_mark, target_mark
from limbnet.report.wording import Words

TARGET_RANGE_DEG = (-90, 180)
MOST_HOLD_S = 120
_LEAST_SWEEP_DEG = 10


class _TestDisplay(NamedTuple):
    """What the patient sees of a test. Its result is the report's."""

    counts: bool = False
    goal: int | None = None
    limit_s: int | None = None


_DISPLAYS = {"five-chair-stands": _TestDisplay(True, goal=5), "chair-stands-30s": _TestDisplay(True, limit_s=30)}


@dataclass(frozen=True)
class Activity:
    kind: str  # "exercise" or "test"
    name: str
    side: str | None = None
    target_deg: float | None = None
    hold_s: float = 0.0
    target_is_below: bool = False

    @property
    def rest_deg(self) -> float | None:
        """Where the gauge's scale begins."""
        if self.target_deg is None:
            return None
        if self.target_is_below:
            return max(90, self.target_deg + _LEAST_SWEEP_DEG)
        return min(0, self.target_deg - _LEAST_SWEEP_DEG)

    def marks(self) -> list[Mark]:
        if self.target_deg is None:
            return [clinical_test_mark(self.name)]
        return [exercise_mark(self.name, self.side), target_mark(self.target_deg)]


class Catalogue:
    """A mistake in the clinic's own definitions is shown on the page, and the built-in ones stay."""

    def __init__(self, folder: Path) -> None:
        self.tests = tuple(TESTS)
        self.complaint = ""
        try:
            self.exercises = load_definitions(folder)
        except LimbnetError as error:
            self.exercises, self.complaint = load_definitions(), str(error)

    def exercise(self, name: str, side: str | None, target_deg: float, hold_s: float) -> Activity:
        return Activity("exercise", name, side, target_deg, hold_s, self.exercises[name].target_is_below)

    def test(self, name: str) -> Activity:
        return Activity("test", name)

    def _counted(self, activity: Activity) -> str | None:
        if activity.kind == "test":
            return "sit_to_stand" if activity.name in _DISPLAYS else None
        return activity.name if activity.name in self.exercises else None

    def can_follow(self, activity: Activity, segments: Collection[str]) -> bool:
        """With no leg chosen, either will do."""
        counted = self._counted(activity)
        legs = [activity.side] if activity.side else ["left", "right"]
        return not counted or any(set(self.exercises[counted].needs(leg)) <= set(segments) for leg in legs)

    def counter(self, activity: Activity) -> Counter | None:
        counted = self._counted(activity)
        return Counter(self.exercises[counted], activity.side) if counted else None

    def gauge(self, activity: Activity, affected: str) -> Counter | None:
        """Where both legs move together, the gauge stays on the affected one: the other would hide its lack."""
        definition = self.exercises.get(activity.name) if activity.kind == "exercise" else None
        if definition is None or definition.one_sided or activity.side:
            return None
        return Counter(definition, "right" if affected == "right" else "left")

    def describe(self, language: str) -> dict[str, Any]:
        words, reports_words = wording(language), Words(language)
        exercises = [
            {"name": name, "title": _sentence(each.title(language)), "target_deg": each.target_deg}
            | {"one_sided": each.one_sided, "hint": words["posture"][each.posture]}
            | {"shows": _sentence(reports_words(f"signal.{each.shows}"))}
            for name, each in self.exercises.items()
        ]
        tests = [
            {"name": name, "title": words["test"][name], "hint": words["test"][f"{name}_hint"]}
            | _DISPLAYS.get(name, _TestDisplay())._asdict()
            for name in self.tests
        ]
        return {"exercises": exercises, "tests": tests, "complaint": self.complaint}


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
