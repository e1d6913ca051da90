"""Cells in rows and columns, from a text file or a workbook, and what each cell holds."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from femegm.values.sheet.numbers import is_number
from femegm.values.sheet.stamps import read_stamp

UNCALCULATED = "#UNCALCULATED!"  # In place of a formula whose result was not saved
_GAPS = frozenset({"", "-", "--", "---", "–", "—", "undefined", "infinite", "nan", "na", "n/a", "n.a.", "null", "none"})
_ERROR_VALUE = re.compile(r"#(?:N/A|NV|[A-Z/0]++[!?]|#++)")
_SHOWN_UNIT = r"%|[°º] ?[CF]|[℃℉K]|deg[CF]|m?s|min|h|[mk]?[WJg](?:/.{1,20})?"
_WITH_UNIT = re.compile(rf"([-+.\d][\d.,]*+(?:[eE][-+]?\d++)?) ?({_SHOWN_UNIT})")


class Line(NamedTuple):
    number: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def text(self) -> str:
        return ", ".join(dict.fromkeys(filter(None, self.cells)))


@dataclass(frozen=True)
class Grid:
    """The lines that are not empty. `sheet` is the name of the workbook's sheet, or None for a text file."""

    lines: list[Line]
    sheet: str | None = None

    def place(self, line: Line, index: int) -> str:
        if self.sheet is None:
            return f"line {line.number}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(index + 1)}{line.number}"


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _GAPS


def is_error(cell: str) -> bool:
    return bool(_ERROR_VALUE.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    return not (is_number(cell) and cell.count(".") < 2) and read_stamp(cell) is not None


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell that a spreadsheet shows as "85%" or "20 °C". Any other has no unit."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def is_data(cell: str) -> bool:
    """Whether a cell holds a number or a timestamp, or would if its formula had a result."""
    if cell.endswith(","):  # It was cut at the wrong delimiter.
        return False
    return is_number(cell) or is_error(cell) or is_number(split_unit(cell)[0]) or is_stamp(cell)


def is_text(cell: str) -> bool:
    return not is_gap(cell) and not is_data(cell)
