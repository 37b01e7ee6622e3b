"""Write rows of values as the sheets of an .xlsx file, without holding them all in memory."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

_DECIMALS = 4
_NARROWEST, _WIDEST = 10, 70
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Heading(tuple[str, ...]):
    """A row that names the columns below it."""


Rows = Iterable[Sequence[Any]]


def _cell(sheet: Any, value: Any, bold: bool) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
    if cell.data_type != "s":  # it looks like a formula or an error, and must stay text even when it is edited
        cell.data_type, cell.quotePrefix = "s", True
    if bold:
        cell.font = Font(bold=True)
    return cell


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, _DECIMALS) + 0.0 if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | datetime) else str(value)


def _fit_columns(sheet: Any, rows: Sequence[Sequence[Any]]) -> None:
    from openpyxl.utils import get_column_letter

    for column in range(max(map(len, rows), default=0)):
        # A row's last text may run on into the empty cells beside it.
        texts = [str(_plain(row[column]) or "") for row in rows if column < len(row) - (len(rows) > 1)]
        width = max(map(len, texts), default=0) + 2
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(max(width, _NARROWEST), _WIDEST)


def write_sheets(path: Path, sheets: Mapping[str, Rows]) -> None:
    """An unknown number is an empty cell. Columns fit a list of rows, and otherwise the first row."""
    from openpyxl import Workbook  # slow to load

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows):
            heading = isinstance(row, Heading)
            if not number:
                _fit_columns(sheet, rows if isinstance(rows, list) else [row])
                sheet.freeze_panes = "A2" if heading and not isinstance(rows, list) else None
            values = map(_plain, row)
            sheet.append([_cell(sheet, value, heading) if isinstance(value, str) else value for value in values])
    book.save(path)
