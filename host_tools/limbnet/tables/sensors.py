"""Read a sensor's acceleration and angular rate from its file or files, and check that they can be true."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.recording import ANALOG_CHANNELS, SensorData
from limbnet.session import Floats
from limbnet.tables import units
from limbnet.tables._axes import assumed_units, check_range, find_axes, vectors
from limbnet.tables._gathering import at_times, gather, with_gravity
from limbnet.tables.clock import Clock, find_clock, usual_step
from limbnet.tables.plausibility import _scale_doubt, acceleration_doubt, angular_rate_doubt
from limbnet.tables.table import Table
from limbnet.tables.text import warn

MIN_RATE_HZ, MAX_RATE_HZ = 5, 10_000
MAX_HOURS = 12
_HEADERLESS_RATE_HZ = 100.0

_Files = Path | Sequence[Path]


def axis_columns(table: Table, kind: str) -> dict[str, tuple[str, str]]:
    """For each axis that is there, its column and the unit that the header gives it."""
    return find_axes(table, kind)


def _field(table: Table, gyro: Table, rate_hz: float | None, clock: Clock) -> Floats | None:
    columns = find_axes(table, "mag")
    field = np.column_stack([table.numbers(columns[axis][0]) for axis in "xyz"])
    if table is gyro:
        field = field[clock.rows]
    elif np.isfinite(field).all(axis=1).sum() > 1:
        field = at_times(table, field, rate_hz, clock.time_s)
    else:
        return None
    known, time_s = np.isfinite(field).all(axis=1), clock.time_s
    if not known.any():
        return None
    # Magnetometers are often read more slowly than the rest, which leaves cells empty in between.
    return np.column_stack([np.interp(time_s, time_s[known], axis[known]) for axis in field.T])


def _analog(table: Table, clock: Clock) -> dict[str, Floats]:
    """A column that only shares an input's name, such as words under `heel`, is one more column to ignore."""
    scales = {name: units.factor(table.units[name] or "V", units.VOLTAGE) for name in ANALOG_CHANNELS if name in table}
    return {
        name: table.numbers(name)[clock.rows] * scale
        for name, scale in scales.items()
        if scale and table[name].dtype.kind == "f"
    }


def _check_times(table: Table, time_s: Floats, rows: np.ndarray) -> None:
    step_s = usual_step(time_s)
    if not MIN_RATE_HZ * 0.99 <= 1 / step_s <= MAX_RATE_HZ * 1.01:
        raise LimbnetError(
            f"{table.path}: samples are {step_s:g} s apart, outside the limits of {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz. "
            "If the times are not in seconds, name their column time_ms or time_us."
        )
    steps = np.diff(time_s)
    longest = int(np.argmax(steps))
    gap = f"{steps[longest]:.3g} s before line {table.lines[rows[longest + 1]]}"
    if time_s[-1] - time_s[0] > MAX_HOURS * 3600:
        raise LimbnetError(
            f"{table.path} lasts longer than the limit of {MAX_HOURS} hours (its longest step is {gap}). "
            "Mend the time there, or split the file."
        )
    if dropped := int(np.round(steps[steps > 1.75 * step_s] / step_s - 1).sum()):
        warn(f"{table.path}: samples missing: {dropped}; the longest gap is {gap}.")


def _check_units(tables: dict[str, Table], sensor: SensorData, gyr_unit_given: bool, in_folder: bool) -> None:
    if doubt := acceleration_doubt(sensor.acc):
        table = tables["acc"]
        stated = table.dialect.gravity_file or all(unit for _, unit in find_axes(table, "acc").values())
        if stated and "looks like g" in doubt:
            doubt += " If the file's own unit is right, gravity was left out: export acceleration with gravity."
        raise LimbnetError(f"{table.path}: {doubt}")
    sure = angular_rate_doubt(sensor)
    if doubt := sure or _scale_doubt(sensor):
        # A recording folder's units are fixed, and it may hold a faulty sensor on purpose.
        if not gyr_unit_given and (sure or not in_folder):
            raise LimbnetError(f"{tables['gyr'].path}: {doubt}")
        warn(f"{tables['gyr'].path}: {doubt} Going on with the unit that was given.")


def _rate_of(table: Table, given_hz: float | None, usual_hz: float | None) -> float | None:
    if given_hz and table.rate_hz and abs(given_hz / table.rate_hz - 1) > 0.005:
        warn(f"{table.path} states {table.rate_hz:g} Hz, but --rate is {given_hz:g}. Leave it out to go by the file.")
    rate_hz = given_hz or table.rate_hz or usual_hz
    if not rate_hz and not table.has_header and table.arrived_s is None:
        warn(f"{table.path} has no times: taking {_HEADERLESS_RATE_HZ:g} Hz. Give --rate if you know better.")
        return _HEADERLESS_RATE_HZ
    return rate_hz


def _on_the_gyros_clock(
    tables: dict[str, Table], acc: Floats, gyr: Floats, rates: dict[str, float | None]
) -> tuple[Clock, Floats]:
    """The clock of the rows that have both quantities, and their acceleration."""
    if tables["acc"] is tables["gyr"]:
        clock = find_clock(tables["gyr"], np.hstack([acc, gyr]), rates["gyr"], whole_rows=True)
        return clock, acc[clock.rows]
    clock = find_clock(tables["gyr"], gyr, rates["gyr"], whole_rows=True)
    acc = at_times(tables["acc"], acc, rates["acc"], clock.time_s)
    shared = np.flatnonzero(np.isfinite(acc).all(axis=1))
    if len(shared) < max(2, len(acc) / 2):
        raise LimbnetError(
            f"{tables['acc'].path} has values for only {len(shared)} of the {len(acc)} times of "
            f"{tables['gyr'].path}. Give two files of one recording, on one clock."
        )
    return replace(clock, time_s=clock.time_s[shared], rows=clock.rows[shared]), acc[shared]


def _load(
    files: _Files,
    acc_unit: str | None,
    gyr_unit: str | None,
    rate_hz: float | None,
    usual_rate_hz: float | None,
    in_folder: bool,
) -> tuple[SensorData, float | None]:
    tables = gather([Path(files)] if isinstance(files, str | os.PathLike) else [Path(path) for path in files])
    gyro = tables["gyr"]
    gyro_hz = _rate_of(gyro, rate_hz, usual_rate_hz)
    rates = {kind: gyro_hz if table is gyro else table.rate_hz or gyro_hz for kind, table in tables.items()}
    acc_assumed, gyr_assumed = assumed_units(tables["acc"], gyro, acc_unit, gyr_unit)
    acc = with_gravity(tables["acc"], vectors(tables["acc"], "acc", acc_unit, acc_assumed), rates["acc"])
    gyr = vectors(gyro, "gyr", gyr_unit, gyr_assumed)
    clock, timed_acc = _on_the_gyros_clock(tables, acc, gyr, rates)
    _check_times(gyro, clock.time_s, clock.rows)
    field = _field(tables["mag"], gyro, rates["mag"], clock) if "mag" in tables else None
    sensor = SensorData(clock.time_s, timed_acc, gyr[clock.rows], field)
    _check_units(tables, sensor, gyr_unit is not None, in_folder)
    check_range(tables["acc"], "acc", acc)
    check_range(gyro, "gyr", gyr)
    sensor.analog = _analog(gyro, clock)
    return sensor, clock.wrap_s


def read_sensors(
    paths: Mapping[str, _Files],
    *,
    acc_unit: str | None = None,
    gyr_unit: str | None = None,
    rate_hz: float | None = None,
    usual_rate_hz: float | None = None,
    in_folder: bool = False,
) -> dict[str, SensorData]:
    """Read sensors that were recorded together. Those dated by a shared counter start from 0 at the first of them.

    `rate_hz` outranks a rate that a file states, and `usual_rate_hz` yields to it. Times in a file outrank both.
    """
    sensors, counted = {}, []
    for name, path in paths.items():
        sensors[name], wrap_s = _load(path, acc_unit, gyr_unit, rate_hz, usual_rate_hz, in_folder)
        if wrap_s:
            counted.append(name)
            # The counter may have wrapped between one sensor's first packet and another's.
            wraps = round((sensors[name].time_s[0] - sensors[counted[0]].time_s[0]) / wrap_s)
            sensors[name].time_s = sensors[name].time_s - wraps * wrap_s
    start_s = min((sensors[name].time_s[0] for name in counted), default=0.0)
    return sensors | {name: shifted(sensors[name], -start_s) for name in counted}


def shifted(sensor: SensorData, by_s: float) -> SensorData:
    return replace(sensor, time_s=np.round(sensor.time_s + by_s, 9))


def read_sensor(
    path: _Files, *, acc_unit: str | None = None, gyr_unit: str | None = None, rate_hz: float | None = None
) -> SensorData:
    """Read one sensor's file or files, in m/s² and °/s. A unit given here outranks one that the file names."""
    return read_sensors({"": path}, acc_unit=acc_unit, gyr_unit=gyr_unit, rate_hz=rate_hz)[""]
