"""Find the table in a file's lines: its separator, its decimal mark, its titles and its header."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from limbnet.tables.units import is_unit

MISSING = ("", "nan", "-nan", "n/a", "na", "#n/a", "#n/d", "null", "none", "-", "--")
MAX_TITLE_LINES = 500
MAX_COLUMNS = 1000
MAX_CELLS = 40_000_000
SPACES = " "

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_BRACKETED_UNIT = re.compile(r"[(\[]([^()\[\]\d][^()\[\]]*)[)\]]\s*$")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    header: int | None  # an index into the lines, as is `first_row`
    first_row: int
    names: list[str]
    units: list[str]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return line.split()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def is_comment(line: str) -> bool:
    """A spreadsheet's `#DIV/0!` or `#N/A` in the first cell does not make a row a comment."""
    return line.startswith(("#", "//", "%")) and not re.match(r"#[A-Z/0¡¿]+[!?]|#N/[AD]", line)


def plain_name(label: str) -> str:
    """Lower case, no accents, words joined by underscores."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", label) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.lower()).strip("_")


def name_and_unit(label: str) -> tuple[str, str]:
    label = label.translate(_WIDE_BRACKETS)
    match = _BRACKETED_UNIT.search(label)
    if not match or plain_name(match[1]) in ("x", "y", "z", "l", "r", "left", "right"):
        return plain_name(label), ""
    return plain_name(label[: match.start()]), match[1].strip()


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _words(cells: list[str]) -> int:
    return sum(cell.lower() not in MISSING for cell in cells) - _numbers(cells)


def _delimiter_of(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "0", line)
    for delimiter in "\t;|":
        pieces = [piece.strip() for piece in bare.split(delimiter)]
        # A comma inside a cell is a decimal mark; several, or one at its edge, separate cells.
        commas_separate = any(p.count(",") > 1 or p.endswith(",") or ";" in p for p in pieces)
        if len(pieces) > 1 and (not commas_separate or bare.count(delimiter) > bare.count(",") + bare.count(";")):
            return delimiter
    pieces = bare.split()
    if "," in bare and not 1 < len(pieces) == _numbers(pieces):
        return ";" if bare.count(";") >= bare.count(",") else ","
    return SPACES


def _find_delimiter(rows: list[str]) -> str:
    votes: Counter[str] = Counter()
    for line in rows:
        delimiter = _delimiter_of(line)
        votes[delimiter] += 10 * _numbers(split(line, delimiter)) + (delimiter != SPACES)
    return votes.most_common(1)[0][0]


def _find_decimal(rows: list[list[str]], delimiter: str) -> str:
    votes: Counter[str] = Counter({".": 0})
    for cell in (cell for cells in rows for cell in cells if _NUMBER.fullmatch(cell)):
        if marks := re.findall("[.,]", cell):
            could_be_thousands = re.fullmatch(r"-?[1-9]\d{0,2}([.,]\d{3})+", cell)
            votes[marks[-1]] += (marks[-1] != delimiter) if could_be_thousands else 100
    return votes.most_common(1)[0][0]


def _is_units_row(cells: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in cells if cell.lower() not in MISSING]
    return any(cells) and not _numbers(cells) and sum(map(is_unit, filled)) >= len(filled) / 2


def _with_groups(labels: list[str], groups: list[str]) -> list[str]:
    """Join a header such as `x,y,z,x,y,z` to the row of group names above it."""
    repeats = Counter(labels)
    joined, group = [], ""
    for index, label in enumerate(labels):
        group = groups[index] if index < len(groups) and groups[index] else group
        name, unit = name_and_unit(group)
        joined.append(f"{name} {label}" + (f" ({unit})" if unit else "") if label and repeats[label] > 1 else label)
    return joined


def _labelled_layout(labels: Sequence[str], rows: list[str], delimiter: str) -> Layout:
    """The layout of rows whose labels are known."""
    sample = [split(row, delimiter) for row in rows[:20] + rows[20 :: max(1, len(rows) // 50)]]
    names, units = map(list, zip(*map(name_and_unit, labels), strict=True))
    names = [name or f"column_{n + 1}" for n, name in enumerate(names)]
    return Layout(delimiter, _find_decimal(sample, delimiter), None, 0, names, units)


def find_layout(lines: list[str]) -> Layout:
    """Work out the layout from the first lines and from a sample of the later ones. `lines` has no blank ones."""
    sample = lines[len(lines) // 2 :: max(1, len(lines) // 100)]
    sample = [line for line in sample if not is_comment(line)] or lines[-1:]
    delimiter = _find_delimiter(sample)
    body = [split(line, delimiter) for line in sample]
    body = [cells for cells in body if _numbers(cells)] or body
    width = Counter(map(len, body)).most_common(1)[0][0]
    usual_numbers = min(map(_numbers, body))

    head = [split(line.lstrip("#/% "), delimiter) for line in lines[:MAX_TITLE_LINES]]
    is_data = [
        not is_comment(line)
        and _numbers(cells) > 0
        and (_numbers(cells) > _words(cells) or (_numbers(cells) >= usual_numbers and len(cells) >= width))
        for line, cells in zip(lines, head, strict=False)
    ]
    # A title may hold a number, but three such lines in a row are the table.
    run = next((row for row in range(len(head)) if all(is_data[row : row + 3])), len(head))
    decimal = _find_decimal(body + head[run : run + 50], delimiter)

    def rank(row: int) -> tuple[bool, int, int]:
        return len(head[row]) == width, min(_words(head[row]), width), row

    candidates = [
        row
        for row in range(run)
        if _words(head[row]) >= max(width / 3, min(width, 2), 1)
        and _numbers(head[row]) <= _words(head[row]) / 4
        and not _is_units_row(head[row])
    ]
    if not candidates:
        first = next((row for row in range(run) if is_data[row] and len(head[row]) >= width), run)
        columns = max((len("\t".join(cells).rstrip().split("\t")) for cells in body if len(cells) == width), default=1)
        return Layout(delimiter, decimal, None, first, [f"column_{n + 1}" for n in range(columns)], [""] * columns)

    header = max(candidates, key=rank if delimiter == SPACES else lambda row: rank(row)[1:])
    header = head.index(head[header])  # a logger may print it again
    labels = _with_groups(head[header], head[header - 1] if header else [])
    while not labels[-1]:
        labels.pop()
    names, units = map(list, zip(*map(name_and_unit, labels), strict=True))
    first = header + 1
    if first < len(head) and _is_units_row(head[first]):
        below = [cell.strip("()[]-") for cell in head[first]] + [""] * len(units)
        units = [unit or other for unit, other in zip(units, below, strict=False)]
        first += 1
    return Layout(delimiter, decimal, header, first, [n or f"column_{i + 1}" for i, n in enumerate(names)], units)
