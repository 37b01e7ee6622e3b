"""Sets and repetitions, as the report and the commands give them."""

import math
from dataclasses import dataclass, field
from typing import Any

from limbnet.exercises._definitions import in_language
from limbnet.exercises._signals import SIDES, angle_behind


def rounded(value: float | None, digits: int = 2) -> float | None:
    """For JSON, in which an unknown number is null."""
    return round(float(value), digits) + 0.0 if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Repetition:
    """Out, hold, and back. A set that starts from a long sit opens with a rise alone: no time out and no hold.

    The way out is called flexing and the way back extending, whichever way the exercise moves.
    """

    start_s: float
    peak_s: float
    end_s: float
    flexing_s: float
    hold_s: float
    extending_s: float
    peak_deg: dict[str, float]  # of the set's measure, for each side that moved and was measured
    range_deg: dict[str, float]
    lag_deg: float = math.nan  # how much more the knee was bent at the top than at rest

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def as_json(self) -> dict[str, Any]:
        return {
            "start_s": rounded(self.start_s),
            "peak_s": rounded(self.peak_s),
            "end_s": rounded(self.end_s),
            "peak_deg": {side: rounded(degrees, 1) for side, degrees in self.peak_deg.items()},
            "range_deg": {side: rounded(degrees, 1) for side, degrees in self.range_deg.items()},
            "out_s": rounded(self.flexing_s),
            "hold_s": rounded(self.hold_s),
            "back_s": rounded(self.extending_s),
            "duration_s": rounded(self.duration_s),
            "lag_deg": rounded(self.lag_deg, 1),
        }


@dataclass(frozen=True)
class ExerciseSet:
    exercise: str  # a definition's name, or "unnamed"
    repetitions: list[Repetition]
    measure: str = "knee_flexion"  # the signal that peaks and ranges are of
    variant: str | None = None
    named: bool = False  # by the therapist; otherwise it was recognised
    target_deg: float | None = None  # as set during the session
    on_target: int = 0  # the repetitions in which a leg reached it
    peak_is_least: bool = False
    interrupted: bool = False  # data is missing in or next to it, so there may have been more repetitions
    legs: tuple[str, ...] = ()
    titles: dict[str, str] = field(default_factory=dict)  # by language
    variant_titles: dict[str, str] = field(default_factory=dict)

    @property
    def start_s(self) -> float:
        return self.repetitions[0].start_s

    @property
    def end_s(self) -> float:
        return self.repetitions[-1].end_s

    @property
    def count(self) -> int:
        return len(self.repetitions)

    @property
    def sides(self) -> tuple[str, ...]:
        return self.legs or tuple(side for side in SIDES if any(side in one.peak_deg for one in self.repetitions))

    @property
    def side(self) -> str:
        return self.sides[0] if len(self.sides) == 1 else "both"

    @property
    def angles(self) -> tuple[str, ...]:
        """The joint angles whose data quality is also this set's."""
        return tuple(angle_behind(self.measure, side) for side in self.sides)

    def title(self, language: str = "en") -> str:
        """Plain text, which may be a clinic's own."""
        title = in_language(self.titles or {"en": self.exercise}, language)
        return f"{title} ({in_language(self.variant_titles, language)})" if self.variant_titles else title

    def as_json(self) -> dict[str, Any]:
        return {
            "exercise": self.exercise,
            "variant": self.variant,
            "side": self.side,
            "start_s": rounded(self.start_s),
            "end_s": rounded(self.end_s),
            "count": self.count,
            "named": self.named,
            "interrupted": self.interrupted,
            "measure": self.measure,
            "target_deg": self.target_deg,
            "on_target": None if self.target_deg is None else self.on_target,
            "repetitions": [one.as_json() for one in self.repetitions],
        }
