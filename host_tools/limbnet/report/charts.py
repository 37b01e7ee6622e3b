"""The gait-cycle and progress charts, as inline SVG. No text of the user's reaches them."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from limbnet.gait._figures import CYCLE_PERCENT, CycleCurve
from limbnet.report.progress import BOTH, Trend
from limbnet.report.wording import Words

# Apart in lightness as well as hue, for colour-blind readers and black-and-white printers.
COLOURS = {"left": "#d9640a", "right": "#14508f", BOTH: "#39434d"}
_DASHES = {"left": (0, (4, 1.5)), "right": "solid", BOTH: "solid"}
_MARKERS = {"left": "s", "right": "o", BOTH: "o"}
_NUDGES = {"left": -0.012, "right": 0.012, BOTH: 0.0}  # of the width, so that equal values do not hide each other
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "limbnet",
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#8792a0",
    "axes.labelcolor": "#55606c",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e8ec",
    "xtick.color": "#55606c",
    "ytick.color": "#55606c",
}


@contextmanager
def _axes(height_in: float) -> Iterator[Axes]:
    with matplotlib.style.context(_STYLE, after_reset=True):
        figure = Figure(figsize=(3.2, height_in))
        yield figure.add_axes((0.15, 0.42 / height_in, 0.8, 1 - 0.5 / height_in))


def _scale(axes: Axes, words: Words, least_span: float, unit: str) -> None:
    low, high = axes.get_ylim()
    margin = max(least_span - (high - low), 0) / 2
    axes.set_ylim(low - margin, high + margin)
    digits = 1 if least_span < 2 else 0
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value, digits, "°" * (unit == "°"))))


def _svg(axes: Axes) -> Markup:
    text = io.StringIO()
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    # Group names would repeat from chart to chart, and the font is the page's.
    return Markup(re.sub(r"(?<=<g) id=\"[^\"]*\"|font-family: [^;\"]*;?", "", svg[svg.index("<svg") :]))


def cycle_chart(curves: Mapping[str, CycleCurve], toe_off_percent: Mapping[str, float], words: Words) -> Markup:
    """One movement's mean and standard deviation over the stride. Both mappings are by side."""
    with _axes(2.4) as axes:
        axes.axhline(0, color=_STYLE["axes.edgecolor"], linewidth=0.8)
        for side, curve in curves.items():
            colour, dashes = COLOURS[side], _DASHES[side]
            low, high = curve.mean - curve.sd, curve.mean + curve.sd
            axes.fill_between(CYCLE_PERCENT, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(CYCLE_PERCENT, curve.mean, color=colour, linestyle=dashes, linewidth=1.7)
            if side in toe_off_percent:
                axes.axvline(toe_off_percent[side], color=colour, linestyle=dashes, linewidth=0.8)
        axes.set(xlim=(0, 100), xticks=range(0, 101, 20), xlabel=words("gait.cycle_axis"))
        _scale(axes, words, 30, "°")
        return _svg(axes)


def trend_chart(trend: Trend, words: Words) -> Markup:
    with _axes(1.8) as axes:
        for side, points in trend.sides.items():
            values, doubtful = np.array(points).T
            numbers, colour = np.arange(1, len(points) + 1) + _NUDGES[side] * min(len(points), 20), COLOURS[side]
            axes.plot(numbers, values, color=colour, linestyle=_DASHES[side], linewidth=1.4)
            fills = ["white" if each else colour for each in doubtful]
            axes.scatter(numbers, values, 28, fills, marker=_MARKERS[side], edgecolors=colour, zorder=3)
            axes.set_xlim(0.5, len(points) + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
        axes.set_xlabel(words("progress.session"))
        axes.margins(y=0.12)
        _scale(axes, words, trend.measure.least_span, trend.measure.unit)
        return _svg(axes)
