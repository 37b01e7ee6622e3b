"""What assets/gait.html needs beyond the summary."""

from collections import Counter
from typing import Any

from markupsafe import Markup

from limbnet.angles import _anatomy as anatomy
from limbnet.quality._gait import FEW_STRIDES
from limbnet.report import charts, progress
from limbnet.report.summary import Summary
from limbnet.report.wording import Words

# A stride with several marks is counted under the first.
STRIDE_MARKS = ("gap", "climbing", "turning", "starting", "stopping")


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


def _strides_left_out(summary: Summary) -> dict[str, int]:
    marks = Counter(next((mark for mark in STRIDE_MARKS if getattr(each, mark)), "") for each in summary.strides)
    marks["starting"] += marks.pop("stopping", 0)
    return {mark: marks[mark] for mark in STRIDE_MARKS if marks[mark]}


def context(summary: Summary, words: Words) -> dict[str, Any]:
    return {
        "FEW_STRIDES": FEW_STRIDES,
        "GAIT_MEASURES": progress.GAIT_MEASURES,
        "cycle_charts": _cycle_charts(summary, words),
        "strides_left_out": _strides_left_out(summary),
    }
