"""The figures that are followed from one session to the next."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from limbnet.angles._anatomy import SIDES
from limbnet.exercises import ExerciseSet, load_definitions
from limbnet.exercises._definitions import UNNAMED
from limbnet.report._exercises import figure, result_doubts, set_doubts
from limbnet.report.summary import Summary
from limbnet.report.wording import LANGUAGES, Words

BOTH = "both"


class Measure(NamedTuple):
    unit: str
    digits: int
    least_span: float  # of its chart's axis, so that noise does not look like progress


GAIT_MEASURES = {
    "stride_time_s": Measure("s", 2, 0.4),
    "step_time_s": Measure("s", 2, 0.2),
    "stance_percent": Measure("%", 1, 12),
    "swing_percent": Measure("%", 1, 12),
    "double_support_percent": Measure("%", 1, 12),
    "stride_length_m": Measure("m", 2, 0.4),
    "speed_m_s": Measure("m/s", 2, 0.4),
}
_ANGLE = Measure("°", 0, 25)
_FIGURES = {
    "five-chair-stands": Measure("s", 1, 6),
    "five_chair_stands_seated": Measure("s", 1, 6),
    "chair-stands-30s": Measure("", 0, 6),
    "up-and-go": Measure("s", 1, 6),
    "walk": GAIT_MEASURES["speed_m_s"],
    "walk_distance_m": Measure("m", 0, 20),
    "knee_most": _ANGLE,
    "knee_least": _ANGLE,
    "knee_walking": _ANGLE,
    "hip_range": _ANGLE,
    "ankle_range": _ANGLE,
    "speed_m_s": GAIT_MEASURES["speed_m_s"],
    "cadence": Measure("", 0, 25),
    "stride_length_m": GAIT_MEASURES["stride_length_m"],
    "stance_percent": GAIT_MEASURES["stance_percent"],
    "swing_knee_flexion_deg": _ANGLE,
    "clearance_m": Measure("cm", 1, 6),
    "contact_angle_deg": _ANGLE,
    "stride_time_variability": Measure("%", 1, 6),
    "turn_time_s": Measure("s", 1, 1.5),
    "turn_steps": Measure("", 1, 6),
}
TREND_MEASURES = _FIGURES | dict.fromkeys(load_definitions(), _ANGLE)
# With the factor from each figure's unit to the one shown.
_PER_LEG = {
    "stride_length_m": 1,
    "stance_percent": 1,
    "swing_knee_flexion_deg": 1,
    "clearance_m": 100,
    "contact_angle_deg": 1,
}
_FROM_TESTS = {
    "five-chair-stands": ("five-chair-stands", "time_upright_s"),
    "five_chair_stands_seated": ("five-chair-stands", "time_seated_s"),
    "chair-stands-30s": ("chair-stands-30s", "count"),
    "up-and-go": ("up-and-go", "time_s"),
    "walk": ("walk", "speed_m_s"),
    "walk_distance_m": ("walk", "distance_m"),
}
_SEPARATOR = "\t"  # no title holds one
_LAG = _SEPARATOR * 2


class Point(NamedTuple):
    value: float
    doubtful: bool = False


@dataclass
class Trend:
    name: str
    measure: Measure
    sides: dict[str, list[Point]] = field(default_factory=dict)  # a point per session, NaN where it was not measured

    def title(self, words: Words) -> str:
        return _trend_title(self.name, words)


def _side_points(summary: Summary, side: str) -> Iterator[tuple[str, Point]]:
    for name, angle in (("hip_range", f"{side}_hip_flexion"), ("ankle_range", f"{side}_ankle_dorsiflexion")):
        if angle in summary.extremes_deg:
            least, most = summary.extremes_deg[angle]
            yield name, Point(most - least, bool(summary.doubts(angle, extremes=True)))
    knee = f"{side}_knee_flexion"
    if knee in summary.extremes_deg:
        for name, extreme in zip(("knee_least", "knee_most"), summary.extremes_deg[knee], strict=True):
            yield name, Point(extreme, bool(summary.doubts(knee, extremes=True)))
    yield from _walking_points(summary, side)
    yield from _set_points(summary, side)


def _walking_points(summary: Summary, side: str) -> Iterator[tuple[str, Point]]:
    if summary.gait is None:
        return
    doubtful, knee = bool(summary.gait_doubts(side)), f"{side}_knee_flexion"
    if knee in summary.gait.curves:
        yield "knee_walking", Point(float(summary.gait.curves[knee].mean.max()), doubtful or bool(summary.doubts(knee)))
    for name, scale in _PER_LEG.items():
        if side in summary.gait.measures.get(name, {}):
            knee_doubt = name == "swing_knee_flexion_deg" and bool(summary.doubts(knee))
            yield name, Point(scale * summary.gait.measures[name][side].mean, doubtful or knee_doubt)
    if side in (variability := summary.gait.variability_percent.get("stride_time_s", {})):
        yield "stride_time_variability", Point(variability[side], doubtful)


def _set_name(one: ExerciseSet) -> str:
    """Sets are compared only with those of the same exercise, variant and angle.

    The name holds what its title needs, since it may be stored and shown without the clinic's definitions.
    """
    usual = load_definitions().get(one.exercise)
    if usual and (one.titles, one.measure, one.variant) == (usual.titles, usual.shows, None):
        return one.exercise
    return _SEPARATOR.join([one.exercise, one.measure, *(one.title(language) for language in LANGUAGES)])


def _set_points(summary: Summary, side: str) -> Iterator[tuple[str, Point]]:
    found: dict[str, list[Point]] = {}
    for one in summary.sets:
        if side in one.sides and one.exercise != UNNAMED:
            name, doubtful = _set_name(one), bool(set_doubts(summary, one, side))
            for each in one.repetitions:
                found.setdefault(name, []).append(Point(each.peak_deg.get(side, math.nan), doubtful))
                found.setdefault(name + _LAG, []).append(Point(each.lag_deg, doubtful))
    for name, points in found.items():
        if known := [point for point in points if math.isfinite(point.value)]:
            yield name, Point(fmean(point.value for point in known), any(point.doubtful for point in known))


def _shared_points(summary: Summary) -> Iterator[tuple[str, Point]]:
    if gait := summary.gait:
        doubtful = any(summary.gait_doubts(side) for side in SIDES)
        yield "speed_m_s", Point(gait.speed_m_s, doubtful)
        yield "cadence", Point(gait.cadence_spm, doubtful)
        if gait.half_turn:
            yield "turn_time_s", Point(gait.half_turn.time_s.mean, doubtful)
            if gait.half_turn.steps:
                yield "turn_steps", Point(gait.half_turn.steps.mean, doubtful)
    # Of several attempts at a test, the last one stands.
    for result in summary.extras.get("tests", ()):
        doubtful = bool(result_doubts(summary, result))
        for name, (test, source) in _FROM_TESTS.items():
            if test == result.test:
                yield name, Point(figure(result, source), doubtful)


def _points(summary: Summary) -> dict[tuple[str, str], Point]:
    points = {(name, side): point for side in SIDES for name, point in _side_points(summary, side)}
    return points | {(name, BOTH): point for name, point in _shared_points(summary)}


def _trend_title(name: str, words: Words) -> str:
    """Plain text, which may be a clinic's own."""
    if name in _FIGURES:
        return words(f"measure.{name}")
    exercise, *rest = name.removesuffix(_LAG).split(_SEPARATOR)
    if rest:
        measure, title = rest[0], dict(zip(LANGUAGES, rest[1:], strict=False)).get(words.language, rest[1])
    else:
        definition = load_definitions()[exercise]
        measure, title = definition.shows, definition.title(words.language)
    return words(
        "progress.lag" if name.endswith(_LAG) else "progress.exercise",
        exercise=title,
        measure=words(f"signal.{measure}"),
    )


def _trends_of(sessions: Sequence[Mapping[tuple[str, str], Point]]) -> list[Trend]:
    exercises = sorted({name for session in sessions for name, _ in session} - _FIGURES.keys())
    trends = [Trend(name, measure) for name, measure in (_FIGURES | dict.fromkeys(exercises, _ANGLE)).items()]
    for trend in trends:
        for side in (*SIDES, BOTH):
            points = [session.get((trend.name, side), Point(math.nan)) for session in sessions]
            if sum(math.isfinite(point.value) for point in points) > 1:
                trend.sides[side] = points
    # The peak of each swing says the same as the peak of the mean curve, and is the figure that clinicians know.
    repeated = "knee_walking" if any(one.sides for one in trends if one.name == "swing_knee_flexion_deg") else None
    return [trend for trend in trends if trend.sides and trend.name != repeated]


def find_trends(summaries: Sequence[Summary]) -> list[Trend]:
    """Every figure that at least two of the sessions have."""
    return _trends_of([_points(summary) for summary in summaries])
