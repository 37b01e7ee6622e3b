"""Read joint angles that another instrument wrote: a CSV, or an OpenSim .mot."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from limbfw.model import ANGLES
from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables import Table, read_table, units
from limbnet.tables._opensim_names import COORDINATES
from limbnet.tables.clock import find_clock
from limbnet.tables.layout import name_and_unit
from limbnet.tables.sensors import MAX_HOURS
from limbnet.tables.text import shown

_LARGEST_DEG = 1000


@dataclass(frozen=True)
class AngleSeries:
    """Angles in degrees, under our names and with our signs."""

    time_s: Floats
    angles: dict[str, Floats]
    notes: list[str] = field(default_factory=list)  # what was assumed in reading them


def _find(table: Table, angle: str) -> tuple[str, str] | None:
    """An angle's column, and the unit that ends its name."""
    side, _, motion = angle.partition("_")
    for name in (angle, COORDINATES[angle], f"{motion}_{side}", f"{motion}_{side[0]}", f"{side[0]}_{motion}"):
        for suffix in ("", "deg", "rad"):
            if column := table.find(name + suffix):
                return column, suffix
    return None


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


def read_reference(
    path: Path, columns: Mapping[str, str] | None = None, *, rate_hz: float | None = None, radians: bool = False
) -> AngleSeries:
    """`columns` gives the file's name for an angle that has neither ours nor OpenSim's; a leading minus negates it."""
    table = read_table(path)
    radians |= any(re.match(r"\W*indegrees\s*=\s*no", title, re.IGNORECASE) for title in table.titles)
    usual_unit = "rad" if radians else "deg"
    angles, notes = {}, []
    for angle in ANGLES:
        if label := (columns or {}).get(angle):
            name = name_and_unit(label)[0]
            angles[angle] = _degrees(table, table.find(name) or name, usual_unit) * (-1 if label[0] == "-" else 1)
        elif found := _find(table, angle):
            values = angles[angle] = _degrees(table, found[0], found[1] or usual_unit)
            # OpenSim's models differ in the knee's sign, and no knee extends further than it flexes.
            if "angle" in found[0] and "knee" in angle and np.nansum(values**3) < 0:
                angles[angle] = -values
                notes.append(f"{found[0]} is negative in flexion, as in OpenSim's gait2392: its sign was reversed.")
    angles = {name: values for name, values in angles.items() if np.isfinite(values).any()}
    if not angles:
        raise LimbnetError(
            f"{table.path} has no joint angles under names that are known here: {table.listing()}. "
            "Name a column like left_knee_flexion or knee_angle_l, or give --column left_knee_flexion=NAME."
        )
    clock = find_clock(table, np.column_stack(list(angles.values())), rate_hz)
    if clock.time_s[-1] - clock.time_s[0] > MAX_HOURS * 3600 or np.median(np.diff(clock.time_s)) >= 1:
        raise LimbnetError(
            f"{table.path} runs from {clock.time_s[0]:g} to {clock.time_s[-1]:g} s in {len(clock.rows)} rows, past the "
            f"limits of {MAX_HOURS} hours and a step under 1 s. If its times are not seconds, name the column time_ms."
        )
    return AngleSeries(clock.time_s, {name: values[clock.rows] for name, values in angles.items()}, notes)
