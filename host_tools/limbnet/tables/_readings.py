"""Times that a computer's clock gave: written as dates, and late by however long the delivery took."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from limbnet.session import Floats

DAY_S = 86_400
_READING = (
    r"^(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[T _]+)?(?:(?P<h>\d\d?):)?(?P<m>\d\d?):(?P<s>\d\d?)"
    r"(?:(?P<mark>[.,:])(?P<part>\d{1,9}))? ?(?P<half>[AaPp][Mm])? ?(?:Z|(?P<zone>[-+]\d\d):?(?P<zone_m>\d\d)?)?$"
)
_PAUSE_S = 0.5  # no radio or serial port holds samples back for longer
_EVENED_OVER_S = 4.0


def past_midnight(time_s: Floats) -> Floats:
    known = np.isfinite(time_s)
    time_s = time_s.copy()
    time_s[known] += DAY_S * np.cumsum(np.diff(time_s[known], prepend=0) < -0.9 * DAY_S)
    return time_s


def seconds_of(texts: NDArray[np.object_]) -> Floats:
    """Seconds since midnight of the first day, for `12:30:01.25` or `2024-5-1 9:3:1:250`. NaN for anything else."""
    import pandas as pd

    fields = pd.Series(texts).str.extract(_READING)
    hours, minutes, seconds, part, zone, zone_minutes = (
        fields[name].astype(float).to_numpy() for name in ("h", "m", "s", "part", "zone", "zone_m")
    )
    half = fields["half"].fillna("").str.lower().to_numpy()
    hours = np.where(half == "", np.nan_to_num(hours), hours % 12 + 12 * (half == "pm"))
    whole = 3600 * (hours - np.nan_to_num(zone)) + 60 * (minutes - np.nan_to_num(np.copysign(zone_minutes, zone)))
    whole = np.where((minutes < 60) & (seconds < 61), whole + seconds, np.nan)
    dates = fields["date"].dropna()
    if dates.nunique() > 1 and dates.str.match(r"\d{4}").all():
        days = pd.to_datetime(fields["date"].str.replace(r"\D", "-", regex=True), format="%Y-%m-%d", errors="coerce")
        whole = whole + (days - days.min()).dt.total_seconds().to_numpy()
    else:
        whole = past_midnight(whole)  # whichever of day and month comes first

    # Some programs print milliseconds without their leading zeros, so that .5 comes before .45. The order tells.
    digits = fields["part"].fillna("").str.len().to_numpy(dtype=float)
    as_decimals, as_millis = (whole + np.nan_to_num(part) / scale for scale in (10**digits, 1000))
    if digits.max() > 3:
        return as_decimals
    unpadded = (fields["mark"] == ":").any() or (np.diff(as_millis) < 0).sum() < (np.diff(as_decimals) < 0).sum() / 2
    return as_millis if unpadded else as_decimals


def in_bursts(arrived_s: Floats) -> bool:
    steps = np.diff(arrived_s[np.isfinite(arrived_s)])
    steps = steps[steps < _PAUSE_S]
    return bool(len(steps) and np.mean(steps < 0.6 * steps.mean()) > 0.05)


def evened(arrived_s: Floats) -> Floats:
    """When evenly taken samples were sampled, but for a steady delay. A pause stays a gap."""
    time_s = arrived_s.copy()
    known = np.flatnonzero(np.isfinite(arrived_s))
    steps = np.diff(arrived_s[known])
    for rows in np.split(known, np.flatnonzero(np.abs(steps) > _PAUSE_S) + 1):
        if len(rows) > 2 and np.ptp(arrived_s[rows]) > 0:
            since_s = arrived_s[rows] - arrived_s[rows[0]]
            period_s, start_s = np.polyfit(rows - rows[0], since_s, 1)
            line = start_s + period_s * (rows - rows[0])
            # What is left follows lost packets and a rate that wanders.
            span = max(1, min(round(_EVENED_OVER_S / max(period_s, 1e-6)), 2 * len(rows)))
            time_s[rows] = arrived_s[rows[0]] + line + uniform_filter1d(since_s - line, span, mode="reflect")
    return time_s
