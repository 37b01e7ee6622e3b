"""Read joint angles that another instrument wrote: a table in any dialect, a workbook or a C3D file."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from limbfw.model import ANGLES
from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables import Table, units
from limbnet.tables._dialects import DIALECTS
from limbnet.tables._opensim_names import COORDINATES
from limbnet.tables.clock import Clock, _time_column, find_clock, usual_step
from limbnet.tables.layout import name_and_unit
from limbnet.tables.reader import _read_wanted
from limbnet.tables.sensors import MAX_HOURS
from limbnet.tables.text import shown, warn

_LARGEST_DEG = 1000


@dataclass(frozen=True)
class AngleSeries:
    """Angles in degrees, under our names and with our signs."""

    time_s: Floats
    angles: dict[str, Floats]
    notes: list[str] = field(default_factory=list)  # what was assumed in reading them


def _ending_in(table: Table, pattern: str) -> list[str]:
    """Columns named so, perhaps after a subject or a path."""
    return [name for name in table if re.search(f"(^|_){pattern}$", name)]


def _known(table: Table, angle: str) -> list[tuple[str, str]]:
    """The columns that are this angle by their names, each with the unit that ends its name."""
    side, _, motion = angle.partition("_")
    for name in (angle, COORDINATES[angle], f"{motion}_{side}", f"{motion}_{side[0]}", f"{side[0]}_{motion}"):
        for suffix in ("", "deg", "rad"):
            if column := table.find(name + suffix):
                return [(column, suffix)]
    patterns = [dialect.angles[motion].format(s=side[0]) for dialect in DIALECTS if motion in dialect.angles]
    return [(column, "") for pattern in patterns for column in _ending_in(table, pattern)]


def _called(table: Table, label: str) -> list[str]:
    """The columns that a user's label can mean. It may lack the subject, or have one that the file lacks."""
    name = name_and_unit(label)[0]
    for words in (name, name_and_unit(label.rpartition(":")[2])[0]):
        if column := table.find(words):
            return [column]
        if words == name and (found := _ending_in(table, "_?".join(name.replace("_", "")))):
            return found
    return _ending_in(table, f"{name}_(?:[xyz]|value|0)")  # a signal named without its component


def _several(table: Table, angle: str, columns: list[str]) -> str:
    return (
        f"{table.path} has several columns that could be {angle}: {', '.join(columns[:8])}. "
        f"Name one, as in --column {angle}={columns[0]}."
    )


def _chosen(table: Table, angle: str, label: str) -> str:
    found = _called(table, label)
    if len(found) > 1:
        raise LimbnetError(_several(table, angle, found))
    if not found:
        like = difflib.get_close_matches(name_and_unit(label)[0], list(table), 3, 0.6)
        has = f"the nearest are {', '.join(like)}" if like and len(table) > 20 else table.listing()
        raise LimbnetError(
            f"{table.path} has no column {shown(label.lstrip('-'))}: {has}. Give --column one of those.{table.advice()}"
        )
    if np.isnan(table.numbers(found[0])).all():
        raise LimbnetError(f"{table.path}: column {found[0]} is empty. Export it again, with that column's values.")
    return found[0]


def _degrees(table: Table, column: str, unit: str) -> Floats:
    unit = table.units.get(column) or unit
    if (scale := units.factor(unit, units.ANGLE)) is None:
        raise LimbnetError(f"{table.path}: the unit of {column} is {shown(unit)}. Give angles in deg or rad.")
    values = table.numbers(column)
    if (wild := np.flatnonzero(np.abs(values) > _LARGEST_DEG / scale)).size:
        raise LimbnetError(
            f"{table.where(wild[0])}: {column} is {values[wild[0]]:g}, which is no joint angle. "
            "Leave the cell empty where the angle is unknown."
        )
    return values * scale


def _angles(table: Table, columns: Mapping[str, str], unit: str, notes: list[str]) -> dict[str, Floats]:
    angles = {}
    for angle in ANGLES:
        if label := columns.get(angle):
            angles[angle] = _degrees(table, _chosen(table, angle, label), unit) * (-1 if label[0] == "-" else 1)
        elif len(found := _known(table, angle)) > 1:
            if not columns:
                raise LimbnetError(_several(table, angle, [column for column, _ in found]))
            notes.append(f"{angle} was left out, as several columns could be it.")
        elif found:
            column, suffix = found[0]
            values = angles[angle] = _degrees(table, column, suffix or unit)
            # OpenSim's models differ in the knee's sign, and no knee extends further than it flexes.
            if re.search("knee_?angle_?[lr]", column) and np.nansum(values**3) < 0:
                angles[angle] = -values
                notes.append(f"{column} is negative in flexion, as in OpenSim's gait2392: its sign was reversed.")
    return {name: values for name, values in angles.items() if np.isfinite(values).any()}


def _timed(table: Table, values: Floats, rate_hz: float | None, notes: list[str]) -> Clock:
    """What the file says of its own times outranks `rate_hz`."""
    clock = find_clock(table, values, table.rate_hz or rate_hz, cropped=True)
    if clock.time_s[-1] - clock.time_s[0] > MAX_HOURS * 3600 or np.median(np.diff(clock.time_s)) >= 1:
        raise LimbnetError(
            f"{table.path} runs from {clock.time_s[0]:g} to {clock.time_s[-1]:g} s in {len(clock.rows)} rows, past the "
            f"limits of {MAX_HOURS} hours and a step under 1 s. If its times are not seconds, name the column time_ms."
        )
    by_frames = _time_column(table) is None
    own_hz = table.rate_hz if by_frames else 1 / usual_step(clock.time_s)
    if rate_hz and own_hz and abs(rate_hz / own_hz - 1) > (0.001 if by_frames else 0.02):
        warn(f"{table.path}: its own rate is {own_hz:.6g} Hz, so --rate {rate_hz:g} was not used.")
    if by_frames and clock.time_s[0] > 0:
        notes.append(f"The reference begins at {clock.time_s[0]:g} s, by its frame numbers.")
    return clock


def read_reference(
    path: Path, columns: Mapping[str, str] | None = None, *, rate_hz: float | None = None, radians: bool = False
) -> AngleSeries:
    """`columns` gives the file's name for an angle whose name is not known here; a leading minus negates it."""
    named = columns or {}

    def has_angles(sheet: Table) -> bool:
        if named:
            return all(_called(sheet, label) for label in named.values())
        return any(_known(sheet, angle) for angle in ANGLES)

    table = _read_wanted(path, has_angles)
    radians |= any(re.match(r"\W*indegrees\s*=\s*no", title, re.IGNORECASE) for title in table.titles)
    notes: list[str] = []
    angles = _angles(table, named, "rad" if radians else "deg", notes)
    if not angles:
        if empty := [column for angle in ANGLES for column, _ in _known(table, angle)]:
            raise LimbnetError(f"{table.path}: its angles' columns, such as {empty[0]}, are empty. Export it again.")
        raise LimbnetError(
            f"{table.path} has no joint angles under names that are known here: {table.listing()}. Name a column like "
            f"left_knee_flexion or knee_angle_l, or give --column left_knee_flexion=NAME.{table.advice()}"
        )
    clock = _timed(table, np.column_stack(list(angles.values())), rate_hz, notes)
    return AngleSeries(clock.time_s, {name: values[clock.rows] for name, values in angles.items()}, notes)
