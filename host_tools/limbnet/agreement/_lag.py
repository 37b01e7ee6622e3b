"""Find how much later one instrument shows a movement than another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import correlate

from limbnet.session import Floats
from limbnet.tables.clock import usual_step

_FINEST_STEP_S = 0.005
_LONGEST_BRIDGED_STEPS = 3.5
# A peak whose misfit (1 - r) is within this of the best is as good: strides repeat.
_TIE_RATIO, _TIE_FLOOR = 1.25, 1e-4


@dataclass(frozen=True)
class Lag:
    seconds: float = np.nan  # positive when the measured series is late; NaN when nothing moves in both
    ambiguous: bool = False  # other lags fit as well, and the one nearest to zero was taken
    at_limit: bool = False  # the fit still improves at the end of the search


def resampled(time_s: Floats, values: Floats, at_s: Floats) -> Floats:
    """Linear interpolation that gives NaN outside the series, beside a NaN, and across dropped samples."""
    at_s, time_s = np.round(at_s, 7), np.round(time_s, 7)
    result = np.interp(at_s, time_s, values, left=np.nan, right=np.nan)
    after = np.searchsorted(time_s, at_s).clip(1, len(time_s) - 1)
    in_gap = np.diff(time_s)[after - 1] > _LONGEST_BRIDGED_STEPS * usual_step(time_s)
    return np.where(in_gap & (time_s[after - 1] < at_s) & (at_s < time_s[after]), np.nan, result)


def _sums(measured: Floats, reference: Floats) -> Floats:
    """At every shift, over the samples that both have: their count, covariance and two variances, unscaled."""
    (a, has_a), (b, has_b) = ((np.nan_to_num(x - np.nanmean(x)), np.isfinite(x) * 1.0) for x in (measured, reference))
    count = np.rint(correlate(has_a, has_b))
    sum_a, sum_b, pairs = correlate(a, has_b), correlate(has_a, b), np.maximum(count, 1)
    return np.stack(
        [
            count,
            correlate(a, b) - sum_a * sum_b / pairs,
            correlate(a * a, has_b) - sum_a**2 / pairs,
            correlate(has_a, b * b) - sum_b**2 / pairs,
        ]
    )


def _best_peak(lags_s: Floats, r: Floats) -> Lag:
    before, after = np.append(np.nan, r[:-1]), np.append(r[1:], np.nan)
    peaks = np.flatnonzero((r > 0) & ~(before >= r) & ~(after > r))
    if not len(peaks):
        return Lag()
    # A parabola through each peak and its neighbours places it between samples.
    slope, bend = (after - before)[peaks] / 2, (2 * r - before - after)[peaks]
    shift = np.nan_to_num(slope / bend)
    misfit = np.maximum(1 - r[peaks] - np.nan_to_num(slope) * shift / 2, 0)
    found_s = lags_s[peaks] + shift * (lags_s[1] - lags_s[0])
    tied = np.flatnonzero(misfit <= misfit.min() * _TIE_RATIO + _TIE_FLOOR)
    chosen = tied[np.argmin(np.abs(found_s[tied]))]
    return Lag(float(found_s[chosen]), bool(np.ptp(found_s[tied]) > 0.1), bool(np.isnan(bend[chosen])))


def common_lag(
    time_s: Floats,
    measured: Sequence[Floats],
    reference_time_s: Floats,
    reference: Sequence[Floats],
    max_lag_s: float = np.inf,
) -> Lag:
    """The one shift that correlates all pairs of series best. Those that move most count most."""
    step_s = max(min(usual_step(time_s), usual_step(reference_time_s)), _FINEST_STEP_S)
    grid, reference_grid = (
        t[0] + np.arange(int((t[-1] - t[0]) / step_s + 1e-6) + 1) * step_s for t in (time_s, reference_time_s)
    )
    lags_s = grid[0] - reference_grid[0] + np.arange(1 - len(reference_grid), len(grid)) * step_s
    total = np.zeros((4, len(lags_s)))
    for ours, theirs in zip(measured, reference, strict=True):
        pair = resampled(time_s, ours, grid), resampled(reference_time_s, theirs, reference_grid)
        if all(np.isfinite(series).any() and np.nanmax(series) - np.nanmin(series) > 1e-9 for series in pair):
            total += _sums(*pair)
    count, covariance, *variances = total
    searched = np.abs(lags_s) <= max_lag_s + 1.5 * step_s
    # A short overlap can fit well by chance, and a still one by rounding.
    most, as_recorded = count[searched].max(initial=0), np.interp(0, lags_s, count, left=0, right=0)
    searched &= count >= max(min(most, as_recorded) / 2 if as_recorded > most / 5 else most / 2, 3)
    for variance in variances:
        searched &= variance > 1e-6 * variance.max()
    r = np.full(len(lags_s), np.nan)
    r[searched] = covariance[searched] / np.sqrt(variances[0][searched] * variances[1][searched])
    return _best_peak(lags_s, r)


def find_lag(
    time_s: Floats, measured: Floats, reference_time_s: Floats, reference: Floats, max_lag_s: float = np.inf
) -> float:
    """Seconds by which `measured` is late, finer than a sample. NaN when the two do not move alike."""
    return common_lag(time_s, [measured], reference_time_s, [reference], max_lag_s).seconds
