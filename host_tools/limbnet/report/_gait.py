"""What assets/gait.html needs beyond the summary."""

from collections import Counter
from typing import Any, NamedTuple

from markupsafe import Markup

from limbnet.angles import _anatomy as anatomy
from limbnet.gait._strides import SOURCES, Stride
from limbnet.quality._gait import FEW_STRIDES
from limbnet.report import charts
from limbnet.report.summary import Summary
from limbnet.report.wording import Words

# A stride with several marks is counted under the first.
_REASONS = {
    "running": "running",
    "gap": "gap",
    "climbing": "climbing",
    "turning": "turning",
    "irregular": "irregular",
    "starting": "starting",
    "stopping": "starting",
}
_TURNS_LISTED = 12


class _Shown(NamedTuple):
    digits: int
    scale: float = 1.0


_TIME_AND_DISTANCE = {
    "stride_time_s": _Shown(2),
    "step_time_s": _Shown(2),
    "stance_percent": _Shown(1),
    "swing_percent": _Shown(1),
    "double_support_percent": _Shown(1),
    "stride_length_m": _Shown(2),
    "speed_m_s": _Shown(2),
}
_FOOT_AND_KNEE = {"clearance_m": _Shown(1, 100), "contact_angle_deg": _Shown(0), "swing_knee_flexion_deg": _Shown(0)}


def _cycle_charts(summary: Summary, words: Words) -> dict[str, Markup]:
    if summary.gait is None:
        return {}
    curves = summary.gait.curves
    toe_off = {side: spread.mean for side, spread in summary.gait.measures.get("stance_percent", {}).items()}
    by_movement = {
        movement: {side: curves[name] for side in anatomy.SIDES if (name := f"{side}_{movement}") in curves}
        for movement in anatomy.movements_in(curves)
    }
    return {movement: charts.cycle_chart(sides, toe_off, words) for movement, sides in by_movement.items()}


def _stride_counts(strides: list[Stride]) -> dict[str, Counter[str]]:
    """By side: the strides found, those used, and those left out for each reason, which add up to the rest."""
    counts: dict[str, Counter[str]] = {row: Counter() for row in ("found", "analysed", *_REASONS.values())}
    for stride in strides:
        counts["found"][stride.side] += 1
        counts[_REASONS[min(stride.marks, key=list(_REASONS).index)] if stride.marks else "analysed"][stride.side] += 1
    return {row: by_side for row, by_side in counts.items() if by_side or row == "analysed"}


def context(summary: Summary, words: Words) -> dict[str, Any]:
    worn = {segment.split("_")[0] for segment in summary.segments if segment.endswith(SOURCES)}
    return {
        "FEW_STRIDES": FEW_STRIDES,
        "TIME_AND_DISTANCE": _TIME_AND_DISTANCE,
        "FOOT_AND_KNEE": _FOOT_AND_KNEE,
        "TURNS_LISTED": _TURNS_LISTED,
        "cycle_charts": _cycle_charts(summary, words),
        "gait_sides": [side for side in anatomy.SIDES if side in worn],
        "stride_counts": _stride_counts(summary.strides),
    }
