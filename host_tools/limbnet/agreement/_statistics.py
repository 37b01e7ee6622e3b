"""How well our joint angles agree with another instrument's, as recorded and with the lag between them removed."""

from dataclasses import dataclass, replace

import numpy as np

from limbnet.agreement._lag import Lag, common_lag, find_lag, resampled
from limbnet.agreement._reference import AngleSeries
from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables.units import RADIAN

__all__ = ["Agreement", "AngleSeries", "Comparison", "agreement", "compare", "find_lag", "paired", "zeroed"]

_LIMITS_SD = 1.96
_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class Agreement:
    """Differences are ours minus the reference, in degrees."""

    samples: int
    rmse_deg: float
    centred_rmse_deg: float  # without the bias
    pearson_r: float
    bias_deg: float
    lower_limit_deg: float  # Bland and Altman's 95 % limits of agreement
    upper_limit_deg: float
    range_deg: float
    reference_range_deg: float
    range_error_deg: float


@dataclass(frozen=True)
class Comparison:
    lag: Lag
    as_recorded: dict[str, Agreement]
    lag_removed: dict[str, Agreement]
    notes: list[str]


def pearson(first: Floats, second: Floats) -> float:
    """Pearson's r; NaN when either series is constant."""
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) > 0 and np.ptp(second) > 0 else np.nan


def agreement(measured: Floats, reference: Floats) -> Agreement:
    """The figures for two series of the same instants, with no NaN in them."""
    difference = measured - reference
    bias, spread = float(difference.mean()), _LIMITS_SD * float(difference.std(ddof=1))
    ours, theirs = float(np.ptp(measured)), float(np.ptp(reference))
    return Agreement(
        samples=len(difference),
        rmse_deg=float(np.sqrt(np.mean(difference**2))),
        centred_rmse_deg=float(difference.std()),
        pearson_r=pearson(measured, reference),
        bias_deg=bias,
        lower_limit_deg=bias - spread,
        upper_limit_deg=bias + spread,
        range_deg=ours,
        reference_range_deg=theirs,
        range_error_deg=ours - theirs,
    )


def paired(measured: AngleSeries, reference: AngleSeries, name: str, lag_s: float = 0.0) -> tuple[Floats, Floats]:
    """Our angle and the reference's at each of its samples that both know."""
    ours = resampled(measured.time_s, measured.angles[name], reference.time_s + lag_s)
    both = np.isfinite(ours) & np.isfinite(reference.angles[name])
    return ours[both], reference.angles[name][both]


def _agreements(measured: AngleSeries, reference: AngleSeries, names: list[str], lag_s: float) -> dict[str, Agreement]:
    pairs = ((name, paired(measured, reference, name, lag_s)) for name in names)
    return {name: agreement(*pair) for name, pair in pairs if len(pair[0]) >= _FEWEST_PAIRS}


def zeroed(reference: AngleSeries, stand_s: tuple[float, float]) -> AngleSeries:
    """The reference less its mean while the wearer stands, which is the pose that we call 0°."""
    standing = (reference.time_s >= stand_s[0]) & (reference.time_s <= stand_s[1])
    if unseen := [name for name, values in reference.angles.items() if np.isnan(values[standing]).all()]:
        raise LimbnetError(
            f"the reference has no {unseen[0]} from {stand_s[0]:g} to {stand_s[1]:g} s. "
            "Give --zero a span in which both the wearer stands and the reference sees it."
        )
    angles = {name: values - np.nanmean(values[standing]) for name, values in reference.angles.items()}
    note = f"The reference was zeroed from {stand_s[0]:g} to {stand_s[1]:g} s."
    return replace(reference, angles=angles, notes=[*reference.notes, note])


def _doubts(lag: Lag, as_recorded: dict[str, Agreement], lag_removed: dict[str, Agreement]) -> list[str]:
    notes = []
    if not as_recorded:
        notes.append("As recorded, the two share no time. If their clocks differ by a known amount, give --offset.")
    if lag.ambiguous:
        notes.append("Other lags fit as well, as the movement repeats: this is the one nearest to zero.")
    if lag.at_limit:
        notes.append("The lag is at the end of the search, so the true one may be larger.")
    for name in as_recorded | lag_removed:
        if any(name in figures and figures[name].pearson_r < -0.8 for figures in (as_recorded, lag_removed)):
            notes.append(f"{name} runs against the reference. If their signs differ, give --column {name}=-NAME.")
    return notes


def compare(measured: AngleSeries, reference: AngleSeries, max_lag_s: float = np.inf) -> Comparison:
    known = [name for name, values in measured.angles.items() if np.isfinite(values).any()]
    names = [name for name in known if name in reference.angles]
    if not names:
        raise LimbnetError(
            f"no angle is in both: the log has {', '.join(known) or 'none'}, and the reference has "
            f"{', '.join(reference.angles)}. Check that they are of one session, or give --column."
        )
    ours, theirs = ([series.angles[name] for name in names] for series in (measured, reference))
    lag = common_lag(measured.time_s, ours, reference.time_s, theirs, max_lag_s)
    as_recorded = _agreements(measured, reference, names, 0.0)
    lag_removed = _agreements(measured, reference, names, lag.seconds) if np.isfinite(lag.seconds) else {}
    figures = list((lag_removed or as_recorded).values())
    if not figures:
        raise LimbnetError(
            f"the log ({measured.time_s[0]:g} to {measured.time_s[-1]:g} s) and the reference ({reference.time_s[0]:g} "
            f"to {reference.time_s[-1]:g} s) have no angles at a common time. Give the clocks' difference as --offset."
        )
    widest = max(figures, key=lambda figure: figure.range_deg)
    if widest.range_deg > 10 and 0.5 < widest.reference_range_deg * RADIAN / widest.range_deg < 2:
        raise LimbnetError(
            f"the reference spans {widest.reference_range_deg:.2f} where the log spans {widest.range_deg:.0f}°: "
            "it looks like radians. Give --radians, or name its columns like 'left_knee_flexion (rad)'."
        )
    notes = reference.notes + _doubts(lag, as_recorded, lag_removed)
    if left_out := [name for name in reference.angles if name not in as_recorded | lag_removed]:
        notes.append(f"Not compared, for want of values in the log: {', '.join(left_out)}.")
    return Comparison(lag, as_recorded, lag_removed, notes)
