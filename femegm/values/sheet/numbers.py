"""Cells as numbers, with the decimal mark and the thousands separators of any country."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, quoted

_SPACERS = str.maketrans("", "", "'’ \u2009\u202f")  # Between thousands, in Switzerland and France
_LIKE_A_NUMBER = re.compile(r"[-+]?(?:\d[\d.,'’ \u2009\u202f]*+|[.,]\d++)(?:[eE][-+]?\d++)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # Its mark could be either kind.
_THOUSANDS = {mark: re.compile(rf"(?<=\d)[{mark}](?=\d{{3}}(?!\d))") for mark in ".,"}


class Exact(str):
    """A number that a workbook holds as one, so that its point is surely a decimal point."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return bool(_LIKE_A_NUMBER.fullmatch(cell))


def read_numbers(rows: Sequence[Row]) -> Array:
    """An array with a row for each of `rows`, read with the one decimal mark that the whole file supports."""
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    mark = decimal_mark(cells, "line {}".format)
    numbers = []
    for line, cell in cells:
        try:
            numbers.append(as_float(cell, mark))
        except ValueError:
            raise InputError(f"line {line}: {quoted(cell)} is not a number. Correct that cell.") from None
    return np.reshape(numbers, (len(rows), -1))


def as_float(cell: str, mark: str) -> float:
    thousands = _THOUSANDS["," if mark == "." else "."]
    return float(thousands.sub("", cell.translate(_SPACERS)).replace(mark, "."))


def decimal_mark(cells: list[tuple[int, str]], place: Callable[[int], str], others: Iterable[str] = ()) -> str:
    """That of `cells`, each with the number of its row. `others` are asked only where these leave it open."""
    shown = _marks_shown(cell for _, cell in cells)
    if cells and not shown:
        shown = _marks_shown(others)
    with_comma = next(((row, cell) for row, cell in cells if "," in cell), None)
    if len(shown) == 1:
        return shown.pop()
    if with_comma is None:
        return "."
    row, cell = with_comma
    raise InputError(
        f"{place(row)}: the comma in {quoted(cell)} could mark decimals or thousands. Save the file with one "
        "decimal mark and no thousands separators, or with decimal points."
    )


def _marks_shown(cells: Iterable[str]) -> set[str]:
    return {mark for cell in cells if (mark := _certain_decimal_mark(cell.translate(_SPACERS)))}


def _certain_decimal_mark(cell: str) -> str | None:
    last = max(cell.rfind("."), cell.rfind(","))
    return cell[last] if last >= 0 and cell.count(cell[last]) == 1 and not _GROUPED.fullmatch(cell) else None
