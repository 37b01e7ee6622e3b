"""When each row of a table was sampled, with repeated, swapped and dropped samples sorted out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables import units
from limbnet.tables._columns import Columns
from limbnet.tables._readings import evened, in_bursts, past_midnight, seconds_of
from limbnet.tables._stated_rate import mentioned_rate
from limbnet.tables.text import shown, warn

_TIME_NAMES = ("time", "timestamp", "t", "tiempo", "elapsed", "elapsedtime", "")
_COUNTERS = ("packet_counter", "counter", "sample_counter")
_FRAME_NUMBERS = (
    *(
        f"{stem}{ending}"
        for stem in ("sample", "frame")
        for ending in ("", "s", "number", "num", "no", "nr", "index", "idx", "id", "count")
    ),
    *("fotograma", "muestra", "field", "item"),
)
_NEVER_WRAPS_S = 1e12
_LATE_ROW_S = 0.25  # a row further back than this is a clock that restarted, not a late packet


@dataclass(frozen=True)
class Clock:
    time_s: Floats  # rises strictly
    rows: NDArray[np.intp]  # the table's row for each time
    wrap_s: float | None = None  # set when the times come from a counter or a calendar, whose zero is not the start


def _unwrapped(counts: Floats, modulus: int) -> Floats:
    known = np.isfinite(counts)
    counts = counts.copy()
    counts[known] = np.unwrap(counts[known], period=modulus)
    return counts


def _clock_readings(table: Columns, name: str) -> Floats | None:
    texts = table.columns[name].texts
    if texts is None or ":" not in next(filter(None, texts), ""):
        return None
    time_s = seconds_of(texts)
    if (unread := np.flatnonzero(np.isnan(time_s) & (texts != ""))).size:
        raise LimbnetError(
            f"{table.where(unread[0])}: {name} is {shown(texts[unread[0]])}. "
            "Write times in seconds, or like 12:30:01.25 or 2024-05-01 12:30:01.25."
        )
    return time_s


def _time_column(table: Columns) -> Floats | None:
    for stem in _TIME_NAMES:
        for suffix in ("s", "", *units.TIME) if stem else ("seconds", "millis", "micros"):
            name = table.find(stem + suffix)
            if name is None or (table.columns[name].texts is None and np.isnan(table.numbers(name)).all()):
                continue
            if (readings := _clock_readings(table, name)) is not None:
                return readings
            unit = table.units[name] or suffix or "s"
            if (scale := units.factor(unit, units.TIME)) is None:
                raise LimbnetError(f"{table.path}: the unit of {name} is {shown(unit)}. Use s, ms, us or ns.")
            return table.numbers(name) * scale
    return None


def _frame_numbers(table: Columns) -> Floats | None:
    """Counted from 1, or from 0 if one is 0. A cropped trial begins later."""
    name = table.find(*_FRAME_NUMBERS)
    if name is None or np.isfinite(table.columns[name].numbers).sum() < 2:
        return None
    frames = table.numbers(name)
    frames = frames - min(float(np.nanmin(frames)), 1.0)
    if within := table.find("sub_frame"):  # a device that samples several times in each camera frame
        return frames * (np.nan_to_num(table.numbers(within)).max() + 1) + np.nan_to_num(table.numbers(within))
    return frames if (np.diff(frames) > 0).mean() > 0.5 else None  # else it counts something other than rows


def _from_arrivals(table: Columns, arrived_s: Floats) -> Floats:
    time_s = past_midnight(arrived_s)
    time_s = evened(time_s) if in_bursts(time_s) else time_s
    if len(known := np.unique(time_s[np.isfinite(time_s)])) > 1:
        warn(
            f"{table.path} has no times of its own. Going by the serial monitor's stamps, which give "
            f"{1 / usual_step(known):.4g} Hz. Give --rate if you know better."
        )
        return np.round(time_s - known[0], 9)
    return time_s


def _no_times(table: Columns) -> LimbnetError:
    mentioned = mentioned_rate(table.titles)
    rate = f"it is not clear that the {mentioned} in its title is its rate" if mentioned else "no rate was found in it"
    return LimbnetError(
        f"{table.path} has no times ({table.listing()}), and {rate}. "
        "Add a time_s column, or give the samples per second with --rate."
    )


def _raw_times(table: Columns, rate_hz: float | None, cropped: bool) -> tuple[Floats, float | None]:
    if (time_s := _time_column(table)) is not None:
        if table.dialect.bursts and in_bursts(time_s):
            warn(f"{table.path}: the samples were stamped as they arrived, in bursts. Their times were evened out.")
            time_s = evened(time_s)
        return time_s, _NEVER_WRAPS_S if table.dialect.wall_clock else None
    if name := table.find("sample_time_fine"):
        ticks = _unwrapped(table.numbers(name), 2**32)
        steps = np.diff(ticks)
        if np.isfinite(ticks).mean() > 0.5 and (steps > 0).any():
            # Xsens MT counts at 10 kHz and Xsens DOT at 1 MHz; neither samples so slowly or so fast as to overlap.
            tick_s = 1e-6 if np.median(steps[steps > 0]) > 2000 else 1e-4
            return ticks * tick_s, 2**32 * tick_s
    rate_hz = rate_hz or table.rate_hz
    if not rate_hz:
        if table.arrived_s is None:
            raise _no_times(table)
        return _from_arrivals(table, table.arrived_s), None
    if (name := table.find(*_COUNTERS)) and np.isfinite(counts := table.numbers(name)).any():
        modulus = 2**16 if np.nanmax(counts) < 2**16 else 2**32
        return _unwrapped(counts, modulus) / rate_hz, modulus / rate_hz
    if (frames := _frame_numbers(table)) is not None:
        return (frames if cropped else frames - np.nanmin(frames)) / rate_hz, None
    return np.arange(len(table.lines)) / rate_hz, None


def find_clock(
    table: Columns, values: Floats, rate_hz: float | None = None, *, whole_rows: bool = False, cropped: bool = False
) -> Clock:
    """Date the rows of `values`, which were taken from `table`. `rate_hz` serves a table without times.

    With `whole_rows`, a row that lacks any value counts as a dropped sample. With `cropped`, time 0 is frame 1
    even if the table begins at a later one.
    """
    time_s, wrap_s = _raw_times(table, rate_hz, cropped)
    usable = np.isfinite(time_s) & (np.isfinite(values).all(axis=1) | (not whole_rows))
    rows = np.flatnonzero(usable)
    if len(rows) < len(usable):
        warn(f"{table.where(int(np.argmin(usable)))}: rows with empty cells left out: {len(usable) - len(rows)}.")
    times, first, same_time = np.unique(time_s[rows], return_index=True, return_inverse=True)
    if len(times) < 2:
        raise LimbnetError(f"{table.path} has fewer than two complete samples at different times. Export it again.")

    known = np.nan_to_num(values[rows])
    differs = (known != known[first[same_time]]).any(axis=1)
    is_new = differs | (first[same_time] == np.arange(len(rows)))
    latest = np.maximum.accumulate(time_s[rows])
    if (late := np.flatnonzero(is_new & (time_s[rows] < latest - _LATE_ROW_S))).size:
        raise LimbnetError(
            f"{table.where(rows[late[0]])}: time goes back from {latest[late[0]]:g} s to {time_s[rows[late[0]]]:g} s. "
            "Mend the time there, or split the file if it holds two recordings."
        )
    if differs.sum() > max(3, len(rows) / 10):
        row = rows[np.argmax(differs)]
        raise LimbnetError(
            f"{table.where(row)}: {differs.sum()} different samples share their time with another ({time_s[row]:g} s "
            "here). Export the times with more decimals, or remove that column and give --rate."
        )
    if len(times) < len(rows):
        warn(f"{table.path}: repeated samples left out: {len(rows) - len(times)}.")
    return Clock(times, rows[first], wrap_s)


def usual_step(time_s: Floats) -> float:
    """The sampling period, whatever the gaps and the rounding of the times."""
    steps = np.diff(time_s)
    middle = np.quantile(steps, 0.5, method="lower")
    return float(steps[steps <= 1.6 * middle].mean())
