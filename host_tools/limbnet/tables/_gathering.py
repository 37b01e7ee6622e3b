"""Gather the tables that hold one sensor's quantities, and bring those onto one clock."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.session import Floats
from limbnet.tables._axes import find_axes
from limbnet.tables._parts import file_of
from limbnet.tables._sensor_files import beside, in_folder, partners
from limbnet.tables.clock import find_clock, usual_step
from limbnet.tables.layout import split
from limbnet.tables.reader import _read_wanted, read_table
from limbnet.tables.table import Table
from limbnet.tables.text import read_text, warn

_KINDS = ("acc", "gyr", "mag")
_LONGEST_BRIDGED_STEPS = 3.5


def _holds(table: Table, kind: str) -> bool:
    return len(find_axes(table, kind)) == 3


def _read(path: Path) -> dict[str, Table]:
    table = _read_wanted(path, lambda sheet: sheet.has_header and any(_holds(sheet, kind) for kind in _KINDS[:2]))
    if not table.has_header and len(table) != 6:
        header = ",".join(["time_s"] * (len(table) == 7) + [f"{kind}_{axis}" for kind in _KINDS[:2] for axis in "xyz"])
        raise LimbnetError(
            f"{path} has {len(table)} columns and no header; only the six of a data.txt can do without one. "
            f"Add a first line that names each column in its order, such as {header}."
        )
    tables = {kind: one for one in (table, *table.companions) for kind in _KINDS if _holds(one, kind)}
    return tables or {"": table}


def _lacking(tables: dict[str, Table]) -> LimbnetError:
    table = next(iter(tables.values()))
    missing = [
        f"{kind}_{axis}"
        for kind in _KINDS[:2]
        if kind not in tables
        for axis in "xyz"
        if axis not in find_axes(table, kind)
    ]
    second = " If another file has them, give both files." if len(missing) == 3 else ""
    return LimbnetError(
        f"{table.path} has no column {', '.join(missing)}: {table.listing()}. Export acceleration and angular rate, "
        f"named acc_x, acc_y, acc_z, gyr_x, gyr_y and gyr_z.{second}{table.advice()}"
    )


def gather(paths: Sequence[Path]) -> dict[str, Table]:
    """The table of "acc", of "gyr" and perhaps of "mag". A lone file with one of them is joined by its partners."""
    paths = [in_folder(path) if path.is_dir() else path for path in paths]
    tables: dict[str, Table] = {}
    for path in paths:
        for kind, table in _read(path).items():
            if kind in tables and kind:
                raise LimbnetError(
                    f"both {tables[kind].path} and {path} hold {kind}_x, {kind}_y and {kind}_z. "
                    "Give one sensor's file, or one file for each of its quantities."
                )
            tables[kind] = table
    if "" in tables:
        raise _lacking({"": tables[""]})
    if len(paths) == len(tables) == 1:
        found = {kind: path for kind, path in partners(file_of(paths[0])).items() if kind not in tables}
        for kind, path in found.items():
            if kind in (held := _read(path)):
                tables[kind] = held[kind]
                warn(f"{paths[0]}: joined with {path.name}, which is beside it.")
    if not {"acc", "gyr"} <= tables.keys():
        raise _lacking(tables)
    acc = file_of(tables["acc"].path)
    if tables["acc"].dialect.gravity_file and (whole := partners(acc).get("acc", acc)) != acc:
        tables["acc"] = _read(whole).get("acc", tables["acc"])
        warn(f"{acc} lacks gravity: reading {whole.name}, which is beside it, instead.")
    return tables


def at_times(table: Table, values: Floats, rate_hz: float | None, at_s: Floats) -> Floats:
    """The rows of `values`, from `table`, at other times. NaN where it has a gap, or has not begun or has ended."""
    clock = find_clock(table, values, rate_hz, whole_rows=True)
    time_s, step_s = clock.time_s, usual_step(clock.time_s)
    after = np.searchsorted(time_s, at_s).clip(1, len(time_s) - 1)
    nearest_s = np.minimum(np.abs(time_s[after] - at_s), np.abs(at_s - time_s[after - 1]))
    result = np.column_stack([np.interp(at_s, time_s, axis) for axis in values[clock.rows].T])
    return np.where((nearest_s <= _LONGEST_BRIDGED_STEPS / 2 * step_s)[:, None], result, np.nan)


def _description(path: Path) -> dict[str, str]:
    """A header and one row of words, in lower case."""
    lines = [line for line in read_text(path, 1).lower().split("\n") if line.strip()]
    names, values = (split(line, max(",;\t", key=lines[0].count)) for line in (lines[0], lines[-1]))
    return dict(zip(names, values, strict=False))


def with_gravity(table: Table, acc: Floats, rate_hz: float | None) -> Floats:
    """A phone may save gravity apart from the rest of its acceleration, and an iPhone with the opposite sign."""
    path, dialect = file_of(table.path), table.dialect
    if not dialect.gravity_file:
        return acc
    source = None if re.search("total|uncalib", path.name.lower()) else beside(path, dialect.gravity_file)
    if source:
        clock, gravity = find_clock(table, acc, rate_hz, whole_rows=True), read_table(source)
        values = np.column_stack([gravity.numbers(axis) for axis in "xyz"])
        own, acc = acc, np.full_like(acc, np.nan)
        acc[clock.rows] = own[clock.rows] + at_times(gravity, values, rate_hz, clock.time_s)
        warn(f"{table.path}: gravity was added from {source.name}.")
    if description := beside(path, dialect.platform_file):
        about = _description(description)
        if about.get("platform") == "ios" and about.get("standardisation") != "true":
            warn(f"{table.path}: an iPhone's acceleration has the opposite sign, which was reversed.")
            return -acc
    elif source:
        warn(
            f"{table.path}: without {dialect.platform_file}.csv beside it, this is taken as an Android phone's. "
            "An iPhone's would come out upside down."
        )
    return acc
