"""What sketches print, as copied from the Arduino serial monitor."""

import re
from collections import Counter
from dataclasses import replace

from limbnet.tables._lab_layouts import Parts
from limbnet.tables._sheet import Sheet
from limbnet.tables.layout import SPACES

STAMP = re.compile(r'^[\s"]*(\d\d?):(\d\d):(\d\d[.,]\d+) *->')
PREFIX = re.compile(r'^[\s"]*a/g(/m)?:[\s,;|"]*', re.IGNORECASE)
_VALUE = r"(?:[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?|nan|ovf|inf)"
_UNIT = r"(?:m/s\^?[2²]|rad/s|deg/s|°/s|dps|mg|g|ms|us|ut)(?![\w/(\[]| *[:=])"
_BRACKETS = r"(?: ?[(\[][^:=]{1,10}[)\]])?"
_PAIR = re.compile(
    rf"(?<![^\W\d])([^\W\d]\w{{0,30}}(?: \w{{1,20}})?{_BRACKETS}) *[:=]\s*({_VALUE})(?: ?({_UNIT}))?",
    re.IGNORECASE,
)
_NAME = r"(?:a|acc?|accel|acceleration)[ _.]?"
LABELLED = re.compile(rf"(?<![a-z]){_NAME}x{_BRACKETS} *[:=]\s*{_VALUE}", re.IGNORECASE)
_RAW_AXES = [f"{kind}_{axis}" for kind in ("acc", "gyr", "mag") for axis in "xyz"]


def without_stamps(sheet: Sheet) -> Parts:
    """`12:00:01.010 -> ` says when the computer got a line, which is only roughly when it was sampled."""
    lines, arrived_s = [], {}
    for line, number in zip(sheet.lines, sheet.numbers, strict=True):
        if match := STAMP.match(line):
            arrived_s[number] = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
            # A spreadsheet may have quoted the stamp together with the first value.
            line = '"' * match[0].count('"') + line[match.end() :].lstrip(" ")
        lines.append(line)
    bare = replace(sheet, lines=lines, arrived_s=arrived_s)
    return {"": lambda: bare.only(n for n, line in enumerate(lines) if line.strip(' \t,;"'))}


def without_prefix(sheet: Sheet) -> Parts:
    """`a/g:` and six counts, or `a/g/m:` and nine. Other lines are the sketch's remarks."""
    rows = sheet.only(n for n, line in enumerate(sheet.lines) if PREFIX.match(line))
    lines = [re.sub(r'[,;|"]', " ", PREFIX.sub("", line)) for line in rows.lines]
    width = Counter(len(line.split()) for line in lines).most_common(1)[0][0]
    labels = (_RAW_AXES + [f"column_{n + 1}" for n in range(len(_RAW_AXES), width)])[: max(width, 1)]
    titles = sheet.lines[: sheet.numbers.index(rows.numbers[0])]
    return {"": lambda: replace(rows, lines=lines, labels=labels, delimiter=SPACES, titles=titles)}


def _labels(pairs: list[tuple[str, str, str]]) -> tuple[str, ...]:
    """In `Rotation X: 1, Y: 2, Z: 3 rad/s`, the first name and the last unit serve all three."""
    labels, stem = [], ""
    for name, _, unit in pairs:
        if len(name) > 1:
            stem = name[:-1] if name[-1] in "xX" else ""
        labels.append((stem + name if len(name) == 1 else name) + f" ({unit})" * bool(unit))
    return tuple(labels)


def labelled_values(sheet: Sheet) -> Parts:
    """`AccelX:0.02,AccelY:...` or `AcX = 12 | AcY = ...`, with a sample on one line or over several."""
    shapes, values = [], []
    for line in sheet.lines:
        pairs = _PAIR.findall(line)
        shapes.append(_labels(pairs))
        values.append("\t".join(value for _, value, _ in pairs))
    counts = Counter(filter(None, shapes))
    usual = [shape for shape, count in counts.items() if count > max(counts.values()) / 2]
    first = next(n for n, shape in enumerate(shapes) if shape in usual)
    known = {label for shape in usual for label in shape}

    records: list[dict[tuple[str, ...], str]] = []
    numbers, place = [], len(usual)
    for shape, text, number in list(zip(shapes, values, sheet.numbers, strict=True))[first:]:
        if shape in usual:
            if usual.index(shape) <= place:
                records.append({})
                numbers.append(number)
            place = usual.index(shape)
            records[-1][shape] = text
        elif len(usual) == 1 and known.intersection(shape):  # a garbled line still took its turn
            records.append({})
            numbers.append(number)
    lines = ["\t".join(record.get(shape, "\t" * (len(shape) - 1)) for shape in usual) for record in records]
    labels = [label for shape in usual for label in shape]
    rows = replace(sheet, lines=lines, numbers=numbers, labels=labels, delimiter="\t", titles=sheet.lines[:first])
    return {"": lambda: rows}
