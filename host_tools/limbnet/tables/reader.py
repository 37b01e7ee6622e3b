"""Read a table of numbers, as people and instruments really save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from limbnet.errors import LimbnetError
from limbnet.tables import _workbook as workbook
from limbnet.tables._c3d_reader import is_c3d, read_c3d
from limbnet.tables._dialects import Dialect, recognise
from limbnet.tables._parts import Choice
from limbnet.tables._renaming import in_our_names
from limbnet.tables._sheet import Sheet
from limbnet.tables.layout import (
    MAX_CELLS,
    MAX_COLUMNS,
    MISSING,
    SPACES,
    Layout,
    _labelled_layout,
    find_layout,
    is_comment,
)
from limbnet.tables.table import Column, Table
from limbnet.tables.text import MAX_TABLE_MB, read_text, shown, warn

MAX_LINES = 3_000_000
MAX_LINE_CHARACTERS = 50_000

_BLANK = ' \t,;|"\xa0\ufeff'
_NO_CONTENT = ("```", "sep=", '"sep=')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")


def _filled_lines(path: Path, text: str) -> Sheet:
    if text.count("\n") > MAX_LINES:
        raise LimbnetError(f"{path} has more than the limit of {MAX_LINES:,} lines. Split it.")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_CHARACTERS)
        raise LimbnetError(
            f"{path}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
            "Save the table with one sample on each line."
        )
    numbers = [n for n, line in enumerate(lines, 1) if line.strip(_BLANK).strip() and not line.startswith(_NO_CONTENT)]
    if not numbers:
        raise LimbnetError(f"{path} has only empty rows. Export it again.")
    return Sheet([lines[number - 1] for number in numbers], numbers)


def _unquoted(path: Path, rows: list[str], numbers: list[int], delimiter: str) -> tuple[list[str], list[int]]:
    """The rows with tabs between their cells and no quotes. A quoted cell may run over several lines."""
    reader = csv.reader(rows, delimiter=delimiter, skipinitialspace=True, strict=True)
    plain, starts, read = [], [], 0
    try:
        for cells in reader:
            plain.append("\t".join(cell.replace("\t", " ") for cell in cells))
            starts.append(numbers[read])
            read = reader.line_num
    except csv.Error:
        raise LimbnetError(
            f"{path}, line {numbers[read]}: a quotation mark in {shown(rows[read])} does not enclose a whole cell. "
            "Close or remove it."
        ) from None
    return plain, starts


def _even_rows(path: Path, rows: list[str], numbers: list[int], delimiter: str, layout: Layout) -> None:
    """Give every row as many cells as there are columns, in place."""
    width = len(layout.names)
    counts = np.array([row.count(delimiter) + 1 for row in rows])

    def uneven(row: int, remedy: str) -> LimbnetError:
        return LimbnetError(
            f"{path}, line {numbers[row]}: {counts[row]} values for {width} columns in {shown(rows[row])}. {remedy}"
        )

    for row in np.flatnonzero(counts > width).tolist():
        *cells, extra = rows[row].split(delimiter, width)
        if extra.strip(_BLANK):
            hint = " With decimal commas, separate the columns by semicolons." if delimiter == "," else ""
            raise uneven(row, "Mend that line, or name every column." + hint)
        rows[row] = delimiter.join(cells)
    short = np.flatnonzero(counts < width).tolist()
    if len(short) == len(rows):
        raise uneven(0, "Make the header match the rows.")
    if short == [len(rows) - 1]:
        warn(f"{path}, line {numbers[-1]}: the last line is incomplete, and was left out.")
        del rows[-1], numbers[-1]
    elif short:
        if layout.delimiter == SPACES:
            raise uneven(short[0], "Write nan for a missing value.")
        # Spreadsheets leave out the empty cells that end a row.
        warn(f"{path}, line {numbers[short[0]]}: {len(short)} rows end early; their last cells are taken as empty.")
        for row in short:
            rows[row] += delimiter * (width - counts[row])


def _number(cell: str, decimal: str) -> float | None:
    """A cell's value: NaN if it is empty, None if it is no number or could be two."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").lower()
    if cell in MISSING:
        return np.nan
    other = "," if decimal == "." else "."
    grouped = rf"[-+]?[1-9]\d{{0,2}}([{other} ]\d{{3}})+"
    if re.fullmatch(grouped + rf"[{decimal}]\d+", cell):
        cell = cell.replace(other, "").replace(" ", "")
    elif re.fullmatch(grouped, cell):
        return None
    cell = cell.replace(",", ".")
    return float(cell) if len(cell) < 100 and _NUMBER.fullmatch(cell) and np.isfinite(float(cell)) else None


def _column(path: Path, name: str, parsed: Any, numbers: list[int], decimal: str) -> Column:
    if parsed.dtype.kind in "iuf":
        values = np.array(parsed, dtype=float)
        if not np.isinf(values).any():
            return Column(values)
    cells = [
        "" if cell is None else unicodedata.normalize("NFC", str(cell).strip())
        for cell in parsed.to_numpy(dtype=object, na_value=None)
    ]
    meanings = {cell: _number(cell, decimal) for cell in set(cells)}
    values = np.array([meanings[cell] for cell in cells], dtype=float)
    bad = next((row for row, cell in enumerate(cells) if meanings[cell] is None), None)
    if bad is None:
        return Column(values)
    problem = (
        f"{path}, line {numbers[bad]}: {name} is {shown(cells[bad])}, which is not a plain number. "
        f"Write it like -1234{decimal}5, with no unit or thousands mark, or leave the cell empty."
    )
    return Column(values, np.array(cells, dtype=object), problem)


def _columns(path: Path, rows: list[str], numbers: list[int], delimiter: str, layout: Layout) -> dict[str, Column]:
    import pandas as pd  # slow to load, and commands that only write tables do without it

    frame = pd.read_csv(
        io.BytesIO("\n".join(rows).encode()),
        sep=delimiter,
        header=None,
        decimal="." if delimiter == "," else layout.decimal,
        quoting=csv.QUOTE_NONE,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=["", "nan", "NaN"],
        low_memory=False,
    )
    columns: dict[str, Column] = {}
    for index, name in enumerate(layout.names):
        column = _column(path, name, frame[index], numbers, layout.decimal)
        if name in columns and not np.array_equal(column.numbers, columns[name].numbers, equal_nan=True):
            column = Column(column.numbers, problem=f"{path} has two columns named {name}. Rename or remove one.")
        columns[name] = column
    return columns


def _parsed(path: Path, sheet: Sheet, dialect: Dialect) -> Table:
    lines, line_numbers = sheet.lines, sheet.numbers
    layout = find_layout(lines) if sheet.labels is None else _labelled_layout(sheet.labels, lines, sheet.delimiter)
    width = len(layout.names)
    if width > MAX_COLUMNS or width * len(lines) > MAX_CELLS:
        raise LimbnetError(
            f"{path} is past the limit of {MAX_COLUMNS} columns or {MAX_CELLS:,} cells. Drop the unused columns."
        )
    header = None if layout.header is None else lines[layout.header]
    kept = [row for row in range(layout.first_row, len(lines)) if lines[row] != header and not is_comment(lines[row])]
    if not kept:
        raise LimbnetError(f"{path} has no rows of numbers. Export it again, as a table with one sample on each line.")
    rows, numbers, delimiter = [lines[row] for row in kept], [line_numbers[row] for row in kept], layout.delimiter
    if delimiter == SPACES:
        rows, delimiter = ["\t".join(row.split()) for row in rows], "\t"
    elif any('"' in row for row in rows):
        (rows, numbers), delimiter = _unquoted(path, rows, numbers, delimiter), "\t"
    _even_rows(path, rows, numbers, delimiter, layout)
    return Table(
        path,
        _columns(path, rows, numbers, delimiter, layout),
        dict(zip(layout.names, layout.units, strict=True)),
        [*sheet.titles, *lines[: layout.first_row if layout.header is None else layout.header]],
        np.array(numbers),
        header is not None or sheet.labels is not None,
        dialect,
        sheet.rate_hz,
        np.array([sheet.arrived_s.get(number, np.nan) for number in numbers]) if sheet.arrived_s else None,
        companions=[_parsed(path, companion, dialect) for companion in sheet.companions],
    )


def _from_text(path: Path, text: str, choice: Choice) -> Table:
    sheet = _filled_lines(path, text)
    passed: list[Dialect] = []
    while not passed or passed[-1].wraps:
        passed.append(dialect := recognise(sheet.lines, passed))
        if dialect.tables:
            tables = dialect.tables(sheet)
            sheet = tables[choice.one_of(tables, dialect.parts, dialect.usual_part, dialect.advice)]()
        if not sheet.lines:
            raise LimbnetError(f"{path} has no rows of numbers under its {dialect.name} header. Export it again.")
    return in_our_names(_parsed(path, sheet, dialect), choice)


def _from_workbook(choice: Choice, wanted: Callable[[Table], bool]) -> Table:
    """The sheet that is named, or else the only one that holds what is wanted."""
    with workbook.sheets(choice.file) as sheets:
        if (name := choice.named(sheets)) is not None or len(sheets) == 1:
            return _from_text(choice.source, sheets[name or next(iter(sheets))](), choice)
        tables, problems = {}, []
        for name, read in sheets.items():
            text = read()
            try:
                tables[name] = _from_text(Path(f"{choice.source}#{name}"), text, choice)
            except LimbnetError as problem:
                problems.append((len(text), problem))
    fitting = [name for name, table in tables.items() if wanted(table)]
    if len(fitting) > 1:
        choice.check_used()
        raise choice.undecided(fitting, "sheets that could be meant")
    if fitting:
        return tables[fitting[0]]
    # The largest sheet was probably meant, so what is wrong with that one is what to report.
    largest = max(tables.values(), key=lambda table: len(table) * len(table.lines), default=None)
    size, first_problem = max(problems, key=lambda pair: pair[0], default=(0, None))
    if largest is None or (first_problem and size > 10 * len(largest) * len(largest.lines)):
        assert first_problem
        raise first_problem
    return largest


def _read_wanted(source: Path, wanted: Callable[[Table], bool]) -> Table:
    """`wanted` tells which of a workbook's sheets is meant."""
    choice = Choice(Path(source))
    if workbook.is_workbook(choice.file):
        table = _from_workbook(choice, wanted)
    elif is_c3d(choice.file):
        table = read_c3d(choice.file)
    else:
        table = _from_text(choice.source, read_text(choice.file, MAX_TABLE_MB), choice)
    choice.check_used()
    return table


def read_table(path: Path) -> Table:
    """Read delimited text, a workbook or a C3D file. `FILE#NAME` chooses one of its sheets, sections or sensors.

    Rows stay as they are: `Table.time_series` deals with repeated and dropped samples.
    """
    return _read_wanted(path, lambda table: table.has_header and len(table.lines) > 1)
