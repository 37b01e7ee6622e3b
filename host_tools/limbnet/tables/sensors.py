"""Read sensor files: plain tables, Xsens text exports and the headerless six-column data.txt."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.recording import ANALOG_CHANNELS, SensorData
from limbnet.session import GRAVITY, Floats
from limbnet.tables import units
from limbnet.tables.clock import find_clock, usual_step
from limbnet.tables.plausibility import acceleration_doubt, angular_rate_doubt
from limbnet.tables.reader import read_table
from limbnet.tables.table import Table
from limbnet.tables.text import shown, warn

MIN_RATE_HZ, MAX_RATE_HZ = 5, 10_000
MAX_HOURS = 12
_HEADERLESS_RATE_HZ = 100.0

_STEMS = {
    "acc": "accelerometer|acceleration|acelerometro|aceleracion|accel|acel|acc|a",
    "gyr": "gyroscope|giroscopio|angularvelocity|angularrate|gyro|giro|gyr|g|w",
    "mag": "magnetometer|magnetometro|magneticfield|magn|mag|m",
}
_UNITS = {"acc": units.ACCELERATION, "gyr": units.ANGULAR_RATE}
_CHOICES = {"acc": "m/s2, g, mg or a scale such as 16384/g", "gyr": "deg/s, rad/s or a scale such as 131/dps"}
_LARGEST = {"acc": 500 * GRAVITY, "gyr": 20_000.0}


def axis_columns(table: Table, kind: str) -> dict[str, tuple[str, str]]:
    """For each axis that is there, its column and the unit that the header gives it."""
    if not table.has_header:
        first = {"acc": 0, "gyr": 3}.get(kind)
        return {} if first is None else {axis: (list(table)[first + n], "") for n, axis in enumerate("xyz")}
    found: dict[str, tuple[str, str]] = {}
    for name in table:
        match = re.fullmatch(f"(?:{_STEMS[kind]})([xyz])(.*)", name.replace("_", ""))
        if not match or (match[2] and not units.is_unit(match[2])):
            continue
        if match[1] in found:
            raise LimbnetError(
                f"{table.path}: both {found[match[1]][0]} and {name} could be {kind}_{match[1]}. Remove one of them."
            )
        found[match[1]] = name, table.units[name] or match[2]
    return found


def _vectors(table: Table, kind: str, given: str | None, default: str) -> Floats:
    columns = axis_columns(table, kind)
    if missing := [f"{kind}_{axis}" for axis in "xyz" if axis not in columns]:
        raise LimbnetError(
            f"{table.path} has no column {', '.join(missing)}: {table.listing()}. "
            "Export acceleration and angular rate, named acc_x, acc_y, acc_z, gyr_x, gyr_y and gyr_z."
        )
    shared = next((unit for _, unit in columns.values() if unit), default)  # often written on the first axis only
    axes = []
    for name, named in (columns[axis] for axis in "xyz"):
        unit = given or named or shared
        if (scale := units.factor(unit, _UNITS[kind])) is None:
            raise LimbnetError(
                f"{table.path}: {shown(unit)} is not a known unit for {name}. Give --{kind}-unit {_CHOICES[kind]}."
            )
        if np.isnan(table.numbers(name)).all():
            raise LimbnetError(f"{table.path}: column {name} is empty. Export it again, with that column's values.")
        axes.append(np.clip(table.numbers(name), -1e30, 1e30) * scale)
    return np.column_stack(axes)


def _field(table: Table, rows: np.ndarray, time_s: Floats) -> Floats | None:
    columns = axis_columns(table, "mag")
    if len(columns) < 3:
        return None
    field = np.column_stack([table.numbers(columns[axis][0])[rows] for axis in "xyz"])
    known = np.isfinite(field).all(axis=1)
    if not known.any():
        return None
    # Magnetometers are often read more slowly than the rest, which leaves cells empty in between.
    return np.column_stack([np.interp(time_s, time_s[known], axis[known]) for axis in field.T])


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


def _check_values(table: Table, sensor: SensorData, rows: np.ndarray, gyr_unit_given: bool) -> None:
    if doubt := acceleration_doubt(sensor.acc):
        raise LimbnetError(f"{table.path}: {doubt}")
    if doubt := angular_rate_doubt(sensor):
        if not gyr_unit_given:
            raise LimbnetError(f"{table.path}: {doubt}")
        warn(f"{table.path}: {doubt} Going on with the unit that was given.")
    for kind, values in (("acc", sensor.acc), ("gyr", sensor.gyr)):
        if len(wild := np.argwhere(np.abs(values) > _LARGEST[kind])):
            row, name = rows[wild[0, 0]], axis_columns(table, kind)["xyz"[wild[0, 1]]][0]
            raise LimbnetError(
                f"{table.where(row)}: {name} is {table.numbers(name)[row]:g}, beyond any sensor's range. "
                "Mend or empty that cell, or check the unit."
            )


def _load(
    path: Path, acc_unit: str | None, gyr_unit: str | None, rate_hz: float | None, usual_rate_hz: float | None
) -> tuple[SensorData, float | None]:
    table = read_table(path)
    rate_hz = rate_hz or table.rate_hz or usual_rate_hz
    if not table.has_header:
        if len(table) != 6:
            raise LimbnetError(
                f"{path} has {len(table)} columns and no header; only the six of a data.txt can do without one. "
                "Add a first line such as time_s,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z."
            )
        if not rate_hz:
            rate_hz = _HEADERLESS_RATE_HZ
            warn(f"{path} has no times: taking {rate_hz:g} Hz. Give --rate if you know better.")
    from_mt_manager = table.find("packet_counter", "counter", "sample_time_fine") and any(
        title.lstrip('"').startswith("//") for title in table.titles
    )
    acc = _vectors(table, "acc", acc_unit, "m/s2")
    gyr = _vectors(table, "gyr", gyr_unit, "rad/s" if from_mt_manager else "deg/s")
    clock = find_clock(table, np.hstack([acc, gyr]), rate_hz, whole_rows=True)
    _check_times(table, clock.time_s, clock.rows)
    sensor = SensorData(clock.time_s, acc[clock.rows], gyr[clock.rows], _field(table, clock.rows, clock.time_s))
    sensor.analog = {name: table.numbers(name)[clock.rows] for name in ANALOG_CHANNELS if name in table}
    _check_values(table, sensor, clock.rows, gyr_unit is not None)
    return sensor, clock.wrap_s


def read_sensors(
    paths: Mapping[str, Path],
    *,
    acc_unit: str | None = None,
    gyr_unit: str | None = None,
    rate_hz: float | None = None,
    usual_rate_hz: float | None = None,
) -> dict[str, SensorData]:
    """Read sensors that were recorded together. Those dated by a shared counter start from 0 at the first of them.

    `rate_hz` outranks a rate that a file states, and `usual_rate_hz` yields to it. Times in a file outrank both.
    """
    sensors, counted = {}, []
    for name, path in paths.items():
        sensors[name], wrap_s = _load(Path(path), acc_unit, gyr_unit, rate_hz, usual_rate_hz)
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
    path: Path, *, acc_unit: str | None = None, gyr_unit: str | None = None, rate_hz: float | None = None
) -> SensorData:
    """Read one sensor, in m/s² and °/s. A unit given here outranks one that the file names."""
    return read_sensors({"": path}, acc_unit=acc_unit, gyr_unit=gyr_unit, rate_hz=rate_hz)[""]
