"""Read the sheets of an .xlsx workbook as lines of text, so that they are read like any other table."""

import datetime
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from limbnet.errors import LimbnetError
from limbnet.tables.layout import MAX_CELLS, MAX_COLUMNS

MAX_WORKBOOK_MB = 50
MAX_UNPACKED_MB = 200
MAX_COMPRESSION = 100  # sheets of numbers shrink by 5 to 30 times
_SMALL_BYTES = 2_000_000
_MOST_MEMBERS = 2000
_EXCEL_ROWS = 1_048_576
_AS_CSV = "Save the sheet as CSV."


def is_workbook(path: Path) -> bool:
    """Any zip archive, whatever its name."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            yield
    except LimbnetError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or conversion error it meets
        raise LimbnetError(
            f"{path} is a damaged workbook or archive ({type(error).__name__}). Save it again, as .xlsx or CSV."
        ) from None


def _check_archive(path: Path) -> None:
    """Goes by the archive's directory. zipfile stops a member that runs past the size stated there."""
    if path.stat().st_size > MAX_WORKBOOK_MB * 1e6:
        raise LimbnetError(f"{path} is larger than the limit of {MAX_WORKBOOK_MB} MB for a workbook. {_AS_CSV}")
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    names = {member.filename for member in members}
    if "content.xml" in names or "xl/workbook.bin" in names:
        raise LimbnetError(f"{path} is an .ods or .xlsb workbook, which cannot be read here. Save it as .xlsx or CSV.")
    if not any(name.startswith("xl/") for name in names):
        raise LimbnetError(f"{path} is an archive, and no workbook. Unpack it, and give the table in it.")
    unpacked = sum(member.file_size for member in members)
    if unpacked > MAX_UNPACKED_MB * 1e6 or len(members) > _MOST_MEMBERS:
        raise LimbnetError(
            f"{path} unpacks to {unpacked / 1e6:.0f} MB in {len(members)} parts, past the limit of "
            f"{MAX_UNPACKED_MB} MB or {_MOST_MEMBERS} parts. {_AS_CSV}"
        )
    for size, packed in [(unpacked, path.stat().st_size), *((m.file_size, m.compress_size) for m in members)]:
        if size > max(_SMALL_BYTES, MAX_COMPRESSION * packed):
            raise LimbnetError(
                f"{path} is compressed past the limit of {MAX_COMPRESSION} to 1, which no table of measurements "
                f"reaches. {_AS_CSV}"
            )


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return "" if value is None else " ".join(str(value).split())


def _sheet_text(path: Path, sheet: Any) -> str:
    rows: list[tuple[Any, ...]] = []
    cells = 0
    with _damage_named(path):
        sheet.reset_dimensions()  # programs state them wrongly
        for values in sheet.iter_rows(values_only=True):
            if not values and len(rows) < _EXCEL_ROWS:  # the file skips this row
                rows.append(())
                continue
            cells += len(values)
            width = len(values) if values.count(None) < len(values) else 0
            while width and values[width - 1] is None:
                width -= 1
            if len(rows) >= _EXCEL_ROWS or width > MAX_COLUMNS or cells > MAX_CELLS:
                raise LimbnetError(
                    f"{path}: sheet {sheet.title!r} is past the limit of {_EXCEL_ROWS:,} rows, {MAX_COLUMNS} columns "
                    f"or {MAX_CELLS:,} cells. Drop the unused rows and columns."
                )
            rows.append(values[:width])
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise LimbnetError(f"{path}: sheet {sheet.title!r} is past the limit of {MAX_CELLS:,} cells. {_AS_CSV}")
    if width == 1:  # a text file that was opened without being split into columns
        return "\n".join(str(values[0]) if values else "" for values in rows)
    lines = ("\t".join(map(_text, values)) + "\t" * (width - max(len(values), 1)) for values in rows)
    return "\n".join(lines).replace('"', "'")


@contextmanager
def sheets(path: Path) -> Iterator[dict[str, Callable[[], str]]]:
    """For each visible sheet, what reads it as text with a line for each row. Formulas give their last values."""
    import openpyxl  # slow to load

    with path.open("rb") as stream:
        with _damage_named(path):
            _check_archive(path)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if not visible:
            raise LimbnetError(f"{path} has no sheet of cells. Save it again, with the table.")
        yield {sheet.title: partial(_sheet_text, path, sheet) for sheet in visible}
