"""The figures that are followed from one session to the next."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from limbnet.angles._anatomy import SIDES
from limbnet.report.summary import Summary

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
TREND_MEASURES = {
    "knee_most": _ANGLE,
    "knee_least": _ANGLE,
    "knee_walking": _ANGLE,
    "hip_range": _ANGLE,
    "ankle_range": _ANGLE,
    "speed_m_s": GAIT_MEASURES["speed_m_s"],
    "cadence": Measure("", 0, 25),
    "stride_length_m": GAIT_MEASURES["stride_length_m"],
    "stance_percent": GAIT_MEASURES["stance_percent"],
    "squat": _ANGLE,
    "sit_to_stand": _ANGLE,
    "heel_slide": _ANGLE,
}


class Point(NamedTuple):
    value: float
    doubtful: bool = False


@dataclass
class Trend:
    name: str
    measure: Measure
    sides: dict[str, list[Point]] = field(default_factory=dict)  # a point per session, NaN where it was not measured


def _side_points(summary: Summary, side: str) -> Iterator[tuple[str, Point]]:
    for name, angle in (("hip_range", f"{side}_hip_flexion"), ("ankle_range", f"{side}_ankle_dorsiflexion")):
        if angle in summary.extremes_deg:
            least, most = summary.extremes_deg[angle]
            yield name, Point(most - least, bool(summary.doubts(angle, extremes=True)))
    knee = f"{side}_knee_flexion"
    doubtful = bool(summary.doubts(knee))
    if knee in summary.extremes_deg:
        for name, extreme in zip(("knee_least", "knee_most"), summary.extremes_deg[knee], strict=True):
            yield name, Point(extreme, bool(summary.doubts(knee, extremes=True)))
    if summary.gait:
        if knee in summary.gait.curves:
            peak_deg = float(summary.gait.curves[knee].mean.max())
            yield "knee_walking", Point(peak_deg, doubtful or bool(summary.gait_doubts(side)))
        for name in ("stride_length_m", "stance_percent"):
            if side in summary.gait.measures.get(name, {}):
                yield name, Point(summary.gait.measures[name][side].mean, bool(summary.gait_doubts(side)))
    peaks: dict[str, list[float]] = {}
    for each in summary.sets:
        for repetition in each.repetitions:
            if side in repetition.peak_deg:
                peaks.setdefault(each.exercise, []).append(repetition.peak_deg[side])
    for exercise, degrees in peaks.items():
        yield exercise, Point(fmean(degrees), doubtful)


def _points(summary: Summary) -> dict[tuple[str, str], Point]:
    points = {(name, side): point for side in SIDES for name, point in _side_points(summary, side)}
    if summary.gait:
        doubtful = any(summary.gait_doubts(side) for side in SIDES)
        points["speed_m_s", BOTH] = Point(summary.gait.speed_m_s, doubtful)
        points["cadence", BOTH] = Point(summary.gait.cadence_spm, doubtful)
    return points


def find_trends(summaries: Sequence[Summary]) -> list[Trend]:
    """Every figure that at least two of the sessions have."""
    sessions = [_points(summary) for summary in summaries]
    trends = [Trend(name, measure) for name, measure in TREND_MEASURES.items()]
    for trend in trends:
        for side in (*SIDES, BOTH):
            points = [session.get((trend.name, side), Point(math.nan)) for session in sessions]
            if sum(math.isfinite(point.value) for point in points) > 1:
                trend.sides[side] = points
    return [trend for trend in trends if trend.sides]
