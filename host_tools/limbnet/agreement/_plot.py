"""Draw a comparison: for each angle, both curves and the Bland-Altman plots."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from limbnet.agreement._statistics import Agreement, AngleSeries, Comparison, paired
from limbnet.output import replacing
from limbnet.session import Floats

_OURS, _THEIRS = "#0072b2", "#d55e00"
_MOST_POINTS = 20_000
_CURVES_S = 12.0


def _shown_span(reference: AngleSeries, measured: AngleSeries, name: str) -> tuple[float, float]:
    """A stretch short enough to show single strides, around the widest angle that the log has in the common time."""
    start, end = max(reference.time_s[0], measured.time_s[0]), min(reference.time_s[-1], measured.time_s[-1])
    common = (measured.time_s >= start) & (measured.time_s <= end) & np.isfinite(measured.angles[name])
    times, values = measured.time_s[common], measured.angles[name][common]
    if len(times) < 2:
        return start, end
    first = max(min(times[np.argmax(np.abs(values))] - _CURVES_S / 2, times[-1] - _CURVES_S), times[0])
    return first, min(first + _CURVES_S, times[-1])


def _curves(axes: Axes, measured: AngleSeries, reference: AngleSeries, name: str, span_s: tuple[float, float]) -> None:
    for series, colour, label in ((reference, _THEIRS, "reference"), (measured, _OURS, "limbnet")):
        inside = (series.time_s >= span_s[0]) & (series.time_s <= span_s[1])
        axes.plot(series.time_s[inside], series.angles[name][inside], color=colour, linewidth=1.1, label=label)
    axes.set(xlabel="time (s)", ylabel="angle (°)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, fontsize=8, borderaxespad=0)


def _bland_altman(axes: Axes, ours: Floats, theirs: Floats, figures: Agreement, title: str) -> None:
    every = len(ours) // _MOST_POINTS + 1
    mean, difference = (ours + theirs)[::every] / 2, (ours - theirs)[::every]
    axes.plot(mean, difference, ".", color=_OURS, markersize=2, alpha=0.3, rasterized=True)
    for level, style in ((figures.bias_deg, "-"), (figures.lower_limit_deg, "--"), (figures.upper_limit_deg, "--")):
        axes.axhline(level, color="black", linestyle=style, linewidth=0.8)
        axes.text(1.01, level, f"{level:+.1f}", transform=axes.get_yaxis_transform(), va="center", fontsize=8)
    axes.set(xlabel="mean of both (°)", ylabel="limbnet − reference (°)")
    axes.set_title(f"{title}: RMSE {figures.rmse_deg:.1f}°, r {figures.pearson_r:.3f}", loc="left", fontsize=10)


def draw(measured: AngleSeries, reference: AngleSeries, result: Comparison, path: Path, *inputs: Path) -> None:
    """Write the plots in the format of `path`'s extension."""
    panels = [("As recorded", result.as_recorded, 0.0), ("Lag removed", result.lag_removed, result.lag.seconds)]
    panels = [panel for panel in panels if panel[1]]
    names = list(result.as_recorded | result.lag_removed)
    # The curves keep their lag in sight, unless the clocks are so far apart that nothing could be seen.
    moved_s = result.lag.seconds if result.lag_removed and (abs(result.lag.seconds) > 1 or len(panels) == 1) else 0.0
    moved = AngleSeries(reference.time_s + moved_s, reference.angles)

    figure = Figure(figsize=(6 + 4 * len(panels), 0.5 + 2.5 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 1 + len(panels), squeeze=False, width_ratios=[3] + [2] * len(panels))
    for name, (curves, *scatters) in zip(names, rows, strict=True):
        _curves(curves, measured, moved, name, _shown_span(moved, measured, name))
        curves.set_title(name.replace("_", " ").capitalize(), loc="left", fontsize=10, fontweight="bold")
        scatters[-1].sharey(scatters[0])
        for axes, (title, figures, lag_s) in zip(scatters, panels, strict=True):
            if name in figures:
                _bland_altman(axes, *paired(measured, reference, name, lag_s), figures[name], title)
    lag = f"Lag {result.lag.seconds * 1000:+.1f} ms" if np.isfinite(result.lag.seconds) else "No lag found"
    figure.suptitle(f"{lag}; curves {'with the lag removed' if moved_s else 'as recorded'}; bias and 95 % limits")
    with replacing(path, *inputs) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=110)
