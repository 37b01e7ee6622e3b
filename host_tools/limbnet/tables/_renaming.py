"""Give a vendor's columns our names, and keep one sensor of a file that holds several."""

import re
from dataclasses import replace

import numpy as np

from limbnet.tables._columns import Column
from limbnet.tables._parts import Choice
from limbnet.tables.table import Table


def _renamed(table: Table, choice: Choice) -> Table:
    matches = [
        (match.groupdict().get("device", ""), name, match.expand(ours))
        for pattern, ours in table.dialect.columns.items()
        for name in table
        if (match := re.fullmatch(pattern, name))
    ]
    devices = list(dict.fromkeys(device for device, _, ours in matches if device and not ours.startswith("time")))
    chosen = choice.one_of(devices, table.dialect.parts) if devices else ""
    # Devices that were synchronised may share one column of times.
    matches.sort(key=lambda found: found[0] != chosen)
    theirs: dict[str, str] = {}
    for device, name, ours in matches:
        if device == chosen or ours.startswith("time"):
            theirs.setdefault(ours, name)
    names = theirs | {name: name for name in table if name not in theirs and name not in theirs.values()}
    columns = {ours: table.columns[name] for ours, name in names.items()}
    return replace(table, columns=columns, units={ours: table.units[name] for ours, name in names.items()})


def _one_device(table: Table, choice: Choice) -> Table:
    devices = table.texts(table.dialect.device_column)
    names = list(dict.fromkeys(filter(None, devices)))
    if not names:
        return table
    rows = devices == choice.one_of(names, table.dialect.parts)
    columns = {
        name: Column(column.numbers[rows], None if column.texts is None else column.texts[rows], column.problem)
        for name, column in table.columns.items()
    }
    return replace(table, columns=columns, lines=np.asarray(table.lines)[rows])


def in_our_names(table: Table, choice: Choice) -> Table:
    if table.dialect.columns:
        table = _renamed(table, choice)
    return _one_device(table, choice) if table.dialect.device_column in table else table
