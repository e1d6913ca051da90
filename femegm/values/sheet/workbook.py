"""The sheets of an .xlsx workbook as grids of text, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from femegm import files
from femegm.errors import InputError
from femegm.values.sheet import layout
from femegm.values.sheet.delimited import line_of
from femegm.values.sheet.grid import UNCALCULATED, Grid, split_unit
from femegm.values.sheet.numbers import Exact

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import ReadOnlyCell

MAX_UNPACKED_BYTES = 100_000_000
MAX_CELLS = 3_000_000  # In one sheet, with the empty ones to the left of others
_MOST_PACKING = 100  # Real sheets shrink about tenfold.
_SMALL_PART = 5_000_000  # Bytes. Below this it does not matter how well a part packs.
_LAST_ROW = 1_048_576  # Of a sheet in Excel
_LONGEST_DURATION = timedelta(days=3660)  # A date this soon after the epoch is a time that ran past 24 hours.
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "Open it in a spreadsheet program, and save it as .xlsx or .csv."
_MERGED = re.compile(rb"""<(?:\w++:)?mergeCell\s++ref=["']([A-Z]++\d++:[A-Z]++\d++)""")
_FORMULA = re.compile(rb"<(?:\w++:)?f[\s>/]")
_LITERAL = re.compile(r'"([^"]*+)"|\\(.)|([°º℃℉])')  # In a number format
Cells = dict[int, list[str]]  # By the number of the row


def is_workbook(data: bytes) -> bool:
    """By content, since loggers name their text files .xls. Workbooks of other formats are refused."""
    if data.startswith(_COMPOUND_FILE):
        raise InputError(f"this is an old .xls workbook, or one with a password, which cannot be read. {_SAVE_AGAIN}")
    if re.match(rb"(?i)(?:\xef\xbb\xbf)?\s*+<(?:\?xml|html|!doctype html|table)", data):
        raise InputError(f"this is a web page or an XML file, which cannot be read as a table. {_SAVE_AGAIN}")
    return data.startswith(_ZIP)


def sheet_names(data: bytes) -> dict[str, bool]:
    """Each sheet of cells, and whether it is visible."""
    with _opened(data) as book:
        return {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}


@lru_cache(maxsize=4)  # A case often takes several columns of a sheet, and a sweep does so at each point.
def read_grid(data: bytes, name: str) -> Grid:
    with _opened(data) as book:
        rows = {number: [_text(cell, book.epoch) for cell in row] for number, row in _rows(book, name)}
        with book[name]._get_source() as source:  # When it streams, openpyxl tells nothing of merged cells.
            markup = source.read()
        if _FORMULA.search(markup):
            _mark_uncalculated(rows, data, book, name)
        _fill_merged(rows, [found.decode() for found in _MERGED.findall(markup)])
    return Grid([line_of(number, cells) for number, cells in sorted(rows.items()) if any(cells)], name)


@contextmanager
def _opened(data: bytes, with_results: bool = True) -> Iterator["Workbook"]:
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They tell of styles and extensions that would be lost in saving.
            yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=with_results, keep_links=False)
    except InputError:
        raise
    except Exception:  # openpyxl passes on the errors of zipfile, zlib and XML, and has many of its own.
        raise InputError(f"the workbook is damaged, or is not an .xlsx file. {_SAVE_AGAIN}") from None


def _check_archive(data: bytes) -> None:
    """The stated sizes can be trusted, since zipfile unpacks no more than them."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    names = {part.filename for part in parts}
    for mark, suffix in (("content.xml", ".ods"), ("xl/workbook.bin", ".xlsb"), ("Index/Document.iwa", ".numbers")):
        if mark in names:
            raise InputError(f"a workbook in the {suffix} format cannot be read. {_SAVE_AGAIN}")
    is_inflated = any(part.file_size > max(_SMALL_PART, _MOST_PACKING * part.compress_size) for part in parts)
    if is_inflated or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB, or of {_MOST_PACKING} "
            "times its size. Copy the table into a workbook of its own, or save it as .csv."
        )


def _too_large() -> InputError:
    return InputError(f"the sheet spans more than the limit of {MAX_CELLS:,} cells. Copy the table into a new sheet.")


def _rows(book: "Workbook", name: str) -> Iterator[tuple[int, tuple["ReadOnlyCell", ...]]]:
    sheet, count = book[name], 0
    sheet.reset_dimensions()  # Some programs state too few, and the rest would be lost.
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        if count > MAX_CELLS or number > _LAST_ROW:
            raise _too_large()
        if row:
            yield number, row


def _text(cell: "ReadOnlyCell", epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        unit = _shown_unit(cell.number_format)
        return Exact(f"{100 * value:.15g}%" if unit == "%" else f"{value!r} {unit}".strip())
    if isinstance(value, date | time | timedelta):
        return _stamp(value, epoch)
    return " ".join(layout.in_half_width(files.tidied(str(value))).split())


@lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> str:
    """A format like 0.0 "°C" may be all that gives a column's unit. A bare % also shows the number times 100."""
    section = number_format.split(";")[0]
    if "%" in _LITERAL.sub("", section):
        return "%"
    shown = "".join("".join(parts) for parts in _LITERAL.findall(section)).strip()
    unit = split_unit(f"1 {shown}")[1]
    return "" if unit == "%" else unit


def _stamp(value: date | time | timedelta, epoch: datetime) -> str:
    from openpyxl.utils.datetime import to_excel

    if isinstance(value, datetime) and value - epoch < _LONGEST_DURATION:
        hours, rest = divmod(round(86400 * to_excel(value, epoch), 3), 3600)
        return f"{hours:.0f}:{rest // 60:02.0f}:{rest % 60:06.3f}"
    if isinstance(value, timedelta):
        return f"{value.days} days {(datetime.min + timedelta(0, value.seconds, value.microseconds)).time()}"
    return value.isoformat()


def _mark_uncalculated(rows: Cells, data: bytes, book: "Workbook", name: str) -> None:
    """Libraries that write formulas do not work them out. They save no result, or 0 and a request to calculate."""
    with _opened(data, with_results=False) as formulas:
        places = {
            (number, cell.column - 1) for number, row in _rows(formulas, name) for cell in row if cell.data_type == "f"
        }
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        settings = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("/workbook.xml"))
    results = {split_unit(rows[number][index])[0] for number, index in places}
    are_placeholders = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', settings)) and results <= {"", "0", "00:00:00"}
    empty_texts = set()  # As from =IF(A1 > 0, A1, "")
    if "" in results:
        cells = ((number, cell) for number, row in _rows(book, name) for cell in row)
        empty_texts = {(number, cell.column - 1) for number, cell in cells if cell.data_type == "str"}
    for number, index in places - empty_texts:
        if are_placeholders or not rows[number][index]:
            rows[number][index] = UNCALCULATED


def _fill_merged(rows: Cells, ranges: list[str]) -> None:
    """Repeat a merged cell in all that it covers, unless it is alone in its row, as a title is."""
    from openpyxl.utils import range_boundaries

    last, width, count = max(rows, default=0), max(map(len, rows.values()), default=0), 0
    for left, top, right, bottom in map(range_boundaries, ranges):
        cells, right = rows.get(top, []), min(right, width)
        if left > len(cells) or not cells[left - 1] or sum(map(bool, cells)) == 1:
            continue
        for number in range(top, min(bottom, last) + 1):
            if (count := count + right) > MAX_CELLS:
                raise _too_large()
            row = rows.setdefault(number, [])
            row += [""] * (right - len(row))
            row[left - 1 : right] = [cells[left - 1]] * (right - left + 1)
