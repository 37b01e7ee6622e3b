"""Which columns of a table are a sensor's axes, and in what unit."""

import re

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.session import GRAVITY, Floats
from limbnet.tables import units
from limbnet.tables._parts import file_of
from limbnet.tables._sensor_files import kind_named
from limbnet.tables.table import Table
from limbnet.tables.text import shown, warn

Axes = dict[str, tuple[str, str]]

_STEMS = {
    "acc": "accelerometer|acceleration|acelerometro|aceleracion|accel|acel|acc|ac|a",
    "gyr": "gyroscope|giroscopio|angularvelocity|angularrate|gyro|giro|gyr|gy|g|w",
    "mag": "magnetometer|magnetometro|magneticfield|magn|mag|m",
}
_UNITS = {"acc": units.ACCELERATION, "gyr": units.ANGULAR_RATE, "mag": units.FIELD}
_USUAL = {"acc": "m/s2", "gyr": "deg/s"}
_CHOICES = {"acc": "m/s2, g, mg or a scale such as 16384/g", "gyr": "deg/s, rad/s or a scale such as 131/dps"}
_MPU_COUNTS_PER_G = (16384, 8192, 4096, 2048)
_MPU_POWER_ON_GYRO = "131/dps"


def _named(table: Table, kind: str) -> Axes:
    found: Axes = {}
    for name in table:
        match = re.fullmatch(f"(?:{_STEMS[kind]})([xyz])(?:axis)?(.*)", name.replace("_", ""))
        if not match or (match[2] and not units.is_unit(match[2])):
            continue
        if match[1] in found:
            raise LimbnetError(
                f"{table.path}: both {found[match[1]][0]} and {name} could be {kind}_{match[1]}. Remove one of them."
            )
        found[match[1]] = name, table.units[name] or match[2]
    return found


def _unnamed(table: Table, kind: str) -> Axes:
    """Columns such as `X (rad/s)`, known by their unit, or plain `x`, known by the file's name."""
    found = []
    for name, unit in table.units.items():
        if match := re.fullmatch(r"(.*_)?([xyz])(?:_axis)?", name):
            by_file = not unit and not match[1] and kind_named(file_of(table.path)) == kind
            if by_file or units.factor(unit, _UNITS[kind]):
                found.append((match[2], (name, unit)))
    return dict(found) if sorted(axis for axis, _ in found) == list("xyz") else {}


def find_axes(table: Table, kind: str) -> Axes:
    if not table.has_header:
        first = {"acc": 0, "gyr": 3}.get(kind)
        return {} if first is None else {axis: (list(table)[first + n], "") for n, axis in enumerate("xyz")}
    return _named(table, kind) or _unnamed(table, kind)


def _raw(table: Table, kind: str) -> Floats:
    return np.column_stack([table.numbers(name) for name, _ in find_axes(table, kind).values()])


def _whole(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.any() and (known == np.round(known)).all())


def _unit_named(table: Table, kind: str) -> str | None:
    return next((unit for _, unit in find_axes(table, kind).values() if unit), None)  # often on the first axis only


def assumed_units(acc: Table, gyr: Table, acc_unit: str | None, gyr_unit: str | None) -> tuple[str, str]:
    """The units for columns that name none, when none is given."""
    usual = _USUAL | dict(acc.dialect.units)
    in_counts = "/" in (acc_unit or "") and (acc_unit or "").strip()[0].isdigit()
    assumed = []
    if acc.dialect.may_be_counts and not (acc_unit or _unit_named(acc, "acc")) and _whole(raw := _raw(acc, "acc")):
        size = np.nanmedian(np.linalg.norm(raw, axis=1))
        if counts := [counts for counts in _MPU_COUNTS_PER_G if 0.75 < size / counts < 1.33]:
            usual["acc"], in_counts = f"{counts[0]}/g", True
            assumed.append(f"--acc-unit {usual['acc']}")
    if in_counts and not (gyr_unit or _unit_named(gyr, "gyr")) and _whole(_raw(gyr, "gyr")):
        if not acc.dialect.may_be_counts:
            raise LimbnetError(
                f"{gyr.path}: the acceleration is in raw counts, and the gyro's whole numbers look like counts too. "
                "Give their scale, as in --gyr-unit 131/dps, or --gyr-unit deg/s if they are not."
            )
        usual["gyr"] = _MPU_POWER_ON_GYRO
        assumed.append(f"--gyr-unit {_MPU_POWER_ON_GYRO}")
    if assumed:
        warn(f"{acc.path} holds raw counts: taking {' '.join(assumed)}. Give others if the sketch set another range.")
    return usual["acc"], usual["gyr"]


def vectors(table: Table, kind: str, given: str | None, assumed: str) -> Floats:
    """In m/s² or °/s."""
    columns = find_axes(table, kind)
    axes = []
    for name, named in (columns[axis] for axis in "xyz"):
        unit = given or named or _unit_named(table, kind) or assumed
        if (scale := units.factor(unit, _UNITS[kind])) is None:
            raise LimbnetError(
                f"{table.path}: {shown(unit)} is not a known unit for {name}. Give --{kind}-unit {_CHOICES[kind]}."
            )
        if np.isnan(table.numbers(name)).all():
            raise LimbnetError(f"{table.path}: column {name} is empty. Export it again, with that column's values.")
        axes.append(np.clip(table.numbers(name), -1e30, 1e30) * scale)
    return np.column_stack(axes)


def check_range(table: Table, kind: str, values: Floats) -> None:
    """`values` has a row for each of the table's."""
    if len(wild := np.argwhere(np.abs(values) > {"acc": 500 * GRAVITY, "gyr": 20_000.0}[kind])):
        row, name = wild[0, 0], find_axes(table, kind)["xyz"[wild[0, 1]]][0]
        raise LimbnetError(
            f"{table.where(row)}: {name} is {table.numbers(name)[row]:g}, beyond any sensor's range. "
            "Mend or empty that cell, or check the unit."
        )
