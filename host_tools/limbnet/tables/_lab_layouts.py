"""Headers that run over several lines, as motion laboratories' programs write them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from limbnet.tables._sheet import Sheet
from limbnet.tables.layout import MAX_COLUMNS, SPACES, is_comment, plain_name, split

# A file's tables by name, each made only if it is chosen.
Parts = dict[str, Callable[[], Sheet]]

VICON_HEADER = re.compile(r"^\W*frame\W+sub[ _]?frame\b", re.IGNORECASE)
VISUAL3D_HEADER = re.compile(r'^\W*item[\s,;|"]+(?:[xyz]|\d\d?)(?:[\s,;|"]|$)', re.IGNORECASE)
DELSYS_TIME = re.compile(r"^\W*x ?\[s\]|time series \(s\)", re.IGNORECASE)
RATES_ROW = re.compile(r'^[\s,;|"]*(\d[\d.,]*\s?hz[\s,;|"]*){3}', re.IGNORECASE)
_DELSYS_CHANNEL = re.compile(r"(?:^|: *)(acc|gyro?|mag)[ ._]*([xyz])\b[^(\[]*([(\[].*)?$", re.IGNORECASE)
_SEPARATORS = ' \t,;|"\xa0'


def _delimiter(header: str) -> str:
    return max("\t;,|", key=header.count) if re.search("[\t;,|]", header) else SPACES


def _number(cell: str) -> float | None:
    match = re.fullmatch(r"(-?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?)\s?(?:hz)?", cell.strip(_SEPARATORS), re.IGNORECASE)
    return float(match[1].replace(",", ".")) if match else None


def _carried(cells: list[str], width: int) -> list[str]:
    """A name that stands above the first of its columns, repeated above the others."""
    names = (cells + [""] * width)[:width]
    for n in range(1, width):
        names[n] = names[n] or names[n - 1]
    return names


def _is_row(line: str) -> bool:
    return bool(re.match(r'[\s"]*[-+]?\d', line))


def vicon_sections(sheet: Sheet) -> Parts:
    """A section is a name, a rate, a row of signals, `Frame,Sub Frame,X,Y,Z`, a row of units and the rows."""
    headers = [n for n, line in enumerate(sheet.lines) if not _is_row(line) and VICON_HEADER.match(line)]
    parts: Parts = {}
    for header in (n for n in headers if n >= 3):
        name, rate = (split(line, _delimiter(sheet.lines[header])) for line in sheet.lines[header - 3 : header - 1])
        if rate_hz := _number(sheet.lines[header - 2]) or _number(rate[0]):
            title = name[0] if len(name) > 2 else sheet.lines[header - 3].strip(_SEPARATORS)
            parts[title + f" {len(parts) + 1}" * (title in parts)] = partial(_vicon_section, sheet, header, rate_hz)
    return parts or {"": partial(_vicon_section, sheet, headers[0], None)}


def _vicon_section(sheet: Sheet, header: int, rate_hz: float | None) -> Sheet:
    lines, delimiter = sheet.lines, _delimiter(sheet.lines[header])
    components = split(lines[header].rstrip(" \t,;|"), delimiter)
    while not components[-1]:
        components.pop()
    signals = _carried(split(lines[header - 1], delimiter) if header else [], len(components))
    has_units = header + 1 < len(lines) and not _is_row(lines[header + 1])
    units = split(lines[header + 1], delimiter) if has_units else []
    labels = [
        f"{signal} {component}".replace("''", " acceleration").replace("'", " velocity") + f" [{unit}]" * bool(unit)
        for signal, component, unit in zip(
            ["", "", *signals[2:]], components, units + [""] * len(components), strict=False
        )
    ]
    first = header + 1 + has_units
    # The next section begins with a name and no values beside it.
    end = next((n for n in range(first, len(lines)) if _is_name(lines[n])), len(lines))
    section = replace(sheet.only(range(first, end)), labels=labels, delimiter=delimiter, rate_hz=rate_hz)
    # A row ends early where its last signals have a gap. Only the file's last line can have been cut short.
    for n, line in enumerate(section.lines[: None if end < len(lines) else -1]):
        section.lines[n] += delimiter * (len(labels) - 1 - line.count(delimiter))
    if len(labels) > MAX_COLUMNS:  # a whole-body model with its bones and velocities
        return _only_columns(section, [0, 1, *(n for n, label in enumerate(labels) if label.endswith("[deg]"))])
    return section


def _is_name(line: str) -> bool:
    return bool(re.match(r'[ "]*[^\W\d][\w ]*"?([\t,;|]["]*){0,2}$|[ "]*[^\W\d][\w ]*"?([\t,;|]["]*){3}', line))


def _only_columns(sheet: Sheet, columns: list[int]) -> Sheet:
    assert sheet.labels is not None
    padding = [""] * len(sheet.labels)
    rows = (split(line, sheet.delimiter) + padding for line in sheet.lines)
    lines = ["\t".join([cells[n] for n in columns]) for cells in rows]
    return replace(sheet, lines=lines, labels=[sheet.labels[n] for n in columns], delimiter="\t")


def visual3d_trials(sheet: Sheet) -> Parts:
    """Above `ITEM X Y Z` stand each column's file, signal, type and folder."""
    header = next(n for n, line in enumerate(sheet.lines) if VISUAL3D_HEADER.match(line))
    delimiter = _delimiter(sheet.lines[header])
    components = [cell for cell in split(sheet.lines[header], delimiter) if cell]
    above = [split(line, delimiter) for line in sheet.lines[max(header - 4, 0) : header]]
    if delimiter == SPACES:
        above = [["", *cells] for cells in above]
    above = [[""]] * (4 - len(above)) + above
    files, signals, kinds, folders = (_carried(cells, len(components)) for cells in above)

    def trial(file: str) -> Sheet:
        columns = [n for n in range(1, len(components)) if files[n] == file]
        repeats = Counter((signals[n], components[n]) for n in columns)
        labels = ["item"] + [""] * (len(components) - 1)
        for n in columns:
            told_apart = f" {kinds[n]} {folders[n]}" if repeats[signals[n], components[n]] > 1 else ""
            is_clock = plain_name(kinds[n]) == "frame_numbers"
            labels[n] = signals[n] if is_clock else f"{signals[n]}{told_apart} {components[n]}"
        rows = sheet.only(range(header + 1, len(sheet.lines)))
        whole = replace(rows, labels=labels, delimiter=delimiter, titles=sheet.lines[: max(header - 4, 0)])
        return whole if len(columns) == len(components) - 1 else _only_columns(whole, [0, *columns])

    return {re.split(r"[\\/]", file)[-1]: partial(trial, file) for file in files[1:]}


def units_below(sheet: Sheet) -> Parts:
    """A header and a row of units, some of them the vendor's own, such as `local_flux`."""
    header = next(n for n, line in enumerate(sheet.lines) if re.search("_(un)?cal", line, re.IGNORECASE))
    delimiter = _delimiter(sheet.lines[header])
    first = next((n for n in range(header + 1, len(sheet.lines)) if _is_row(sheet.lines[n])), len(sheet.lines))
    names = split(sheet.lines[header].rstrip(" \t,;|"), delimiter)
    units = split(sheet.lines[first - 1], delimiter) if first > header + 1 else []
    units = [re.sub(r"[()\[\]]", "", unit) for unit in units]
    labels = [name + f" [{unit}]" * bool(unit) for name, unit in zip_longest(names, units[: len(names)], fillvalue="")]
    rows = sheet.only(range(first, len(sheet.lines)))
    return {"": lambda: replace(rows, labels=labels, delimiter=delimiter, titles=sheet.lines[:header])}


def delsys_sensors(sheet: Sheet) -> Parts:
    """Channels stand side by side, each at its own rate or behind its own times, so a row is not one instant."""
    lines = sheet.lines
    marked = next(n for n, line in enumerate(lines) if DELSYS_TIME.search(line) or RATES_ROW.match(line))
    header = marked if DELSYS_TIME.search(lines[marked]) else max(marked - 1, 0)
    delimiter = _delimiter(lines[header])
    labels = split(lines[header], delimiter)
    first = header + 1
    while first < len(lines) and re.search(r"\d\s?(hz|s)\b", lines[first], re.IGNORECASE):
        first += 1
    rates = [_number(cell) for cell in split(lines[header + 1], delimiter)] if first > header + 1 else []
    rates += [None] * len(labels)
    has_modes = header >= 2 and "mode" in lines[header - 1].lower()
    owners = _carried(split(lines[header - 2], delimiter) if has_modes else [], len(labels))
    kept = (n for n in range(first, len(lines)) if not is_comment(lines[n]))
    rows = replace(sheet.only(kept), labels=labels, delimiter=delimiter)

    # For each sensor and quantity: the column of its times, if any, and those of its axes.
    sensors: dict[str, dict[str, tuple[int | None, list[int]]]] = {}
    times = None
    for n, label in enumerate(labels):
        if DELSYS_TIME.search(label):
            times = n
        elif match := _DELSYS_CHANNEL.search(label):
            quantities = sensors.setdefault(label[: match.start()] or owners[n], {})
            quantities.setdefault(match[1][:3].lower(), (times, []))[1].append(n)
            labels[n] = f"{match[1][:3]}_{match[2]} {match[3] or ''}"

    def quantity(times: int | None, axes: list[int]) -> Sheet:
        part = _only_columns(rows, axes if times is None else [times, *axes])
        named = [labels[n] for n in axes]
        return replace(_until_it_ends(part), labels=["time_s"] * (times is not None) + named, rate_hz=rates[axes[0]])

    def sensor(name: str) -> Sheet:
        main, *others = (quantity(*columns) for columns in sensors[name].values())
        return replace(main, companions=others)

    return {name: partial(sensor, name) for name in sensors} or {"": lambda: rows}


def _until_it_ends(sheet: Sheet) -> Sheet:
    """A slow channel's column is padded, with empty cells or zeros, to the length of the fastest."""
    timed = sheet.labels is not None and DELSYS_TIME.search(sheet.labels[0])
    padding = "\t 0.,E+e" if timed else "\t "
    end = len(sheet.lines)
    while end > 1 and not sheet.lines[end - 1].strip(padding):
        end -= 1
    return sheet.only(range(end))
