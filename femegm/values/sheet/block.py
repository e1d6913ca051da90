"""The table in a grid: its rows, its columns with their headings, and the text around it."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

from femegm.errors import InputError, quoted
from femegm.values.sheet import words
from femegm.values.sheet.grid import Grid, Line, is_data, is_gap, is_stamp, is_text
from femegm.values.sheet.header import AXIS_KINDS, MAX_HEADER_ROWS, ROWS_SEARCHED, Sign, name_sign, unit_sign
from femegm.values.sheet.headings import as_unit, with_phase_named
from femegm.values.sheet.layout import MAX_HEADING, MAX_LINES_ABOVE
from femegm.values.sheet.notes import lists_units
from femegm.values.sheet.numbers import is_number
from femegm.values.sheet.stamps import read_stamp

MAX_COLUMNS = 1000
_SAMPLE = 200  # Cells that show what a column holds
_GROUP_ROWS = 2
_COUNTERS = re.compile(
    r"(?i)|unnamed: ?[\d.]+|level_0|#|(?:index|idx|row|record|sample|scan|point|n[or]?|id)\.? ?(?:#|no\.?|number)?"
)
_SUMMARY = re.compile(r"(?i)(?:mean|average|avg|median|min(?:imum)?|max(?:imum)?|total|sum|count|st[. ]*d\w*)\b")
_LIKE_DATA = re.compile(r"[-+<>~≈≤≥ ]*+\d")  # As in ">500" or "12*"


@dataclass(frozen=True, eq=False)
class Column:
    """`headings` run from its name down. `groups` stand above the name, and may span several columns."""

    index: int
    groups: list[str]
    headings: list[str]
    cells: list[str]

    @cached_property
    def _sample(self) -> list[str]:
        return list(islice((cell for cell in self.cells if not is_gap(cell)), _SAMPLE))

    @cached_property
    def holds_data(self) -> bool:
        return 2 * sum(map(is_data, self._sample)) >= max(len(self._sample), 1)

    @cached_property
    def holds_stamps(self) -> bool:
        return 2 * sum(map(is_stamp, self._sample)) >= max(len(self._sample), 1)

    @cached_property
    def holds_only_times(self) -> bool:
        return self.holds_stamps and not any(stamp.day for stamp in filter(None, map(read_stamp, set(self.cells))))

    @cached_property
    def holds_only_dates(self) -> bool:
        """A workbook gives each date with the time 00:00."""
        stamps = filter(None, map(read_stamp, set(self.cells)))
        return all(stamp.day and (stamp.clock is None or stamp.clock.is_midnight) for stamp in stamps)

    @property
    def label(self) -> str:
        return " ".join(dict.fromkeys(filter(None, self.headings)))

    @property
    def shown(self) -> str:
        return quoted(self.label) if self.label else f"number {self.index + 1}"

    @property
    def is_index(self) -> bool:
        """Whether it only numbers the rows, as pandas and loggers do."""
        return bool(_COUNTERS.fullmatch(next(iter(self.headings), ""))) and all(map(str.isdecimal, self.cells))

    @property
    def counts_rows(self) -> bool:
        return any(all(cell == str(row) for row, cell in enumerate(self.cells, first)) for first in (0, 1))

    @property
    def plain_headings(self) -> list[str]:
        return [with_phase_named(cell) for cell in self.headings]


@dataclass(frozen=True)
class Block:
    """`columns` are those with a heading or a cell. `notes` are the titles, comments and footnotes."""

    grid: Grid
    rows: list[Line]
    columns: list[Column]
    notes: list[str]

    @property
    def has_headings(self) -> bool:
        return any(column.label for column in self.columns)

    @property
    def data_columns(self) -> list[Column]:
        return [column for column in self.columns if column.holds_data]

    def place(self, row: int, column: Column) -> str:
        return self.grid.place(self.rows[row], column.index)


def find_block(grid: Grid) -> Block | None:
    """None if the grid has no rows of data."""
    lines = grid.lines
    if not (numeric := _data_columns(lines)) or (start := _first_row(lines, numeric)) is None:
        return None
    end = len(lines)
    while end > start + 1 and _is_footnote(lines[end - 1], numeric):
        end -= 1
    rows = [line for line in lines[start:end] if not line.is_comment]
    groups, header = _header(lines[:start], numeric)
    if header and grid.sheet is None:
        _check_width(rows, max(len(line.cells) for line in header))
    used = {line.number for line in (*groups, *header, *rows)}
    notes = [line.text for line in (*reversed(lines[:start]), *lines[start:]) if line.number not in used]
    return Block(grid, rows, _columns(groups, header, rows), notes)


def _data_columns(lines: list[Line]) -> list[int]:
    """Those that hold more data than text, in the first lines that hold two or more data."""
    balance = Counter[int]()
    for line in lines[: MAX_LINES_ABOVE + _SAMPLE]:
        marks = {index: is_data(cell) for index, cell in enumerate(line.cells) if not is_gap(cell)}
        if sum(marks.values()) >= 2 and not line.is_comment:
            balance.update({index: 1 if mark else -1 for index, mark in marks.items()})
    numeric = sorted(index for index, count in balance.items() if count >= 0)
    return numeric if len(numeric) >= 2 else []


def _first_row(lines: list[Line], numeric: list[int]) -> int | None:
    for start, line in enumerate(lines[:MAX_LINES_ABOVE]):
        cells = [line.cell(index) for index in numeric]
        if line.is_comment or sum(map(is_data, cells)) < 2 or _is_heading(line, numeric) or _is_preamble(lines, start):
            continue
        if any(map(is_text, cells)):  # A detail such as "Channels, 1, 2", or a damaged row
            continue
        # A damaged row must not pass for a title.
        above = (index for index in reversed(range(start)) if not lines[index].is_comment)
        return min(takewhile(lambda index: _is_damaged_row(lines[index], numeric), above), default=start)
    return None


def _is_damaged_row(line: Line, numeric: list[int]) -> bool:
    cells = [line.cell(index) for index in numeric]
    return (any(map(is_data, cells)) or all(map(_LIKE_DATA.match, cells))) and not _is_heading(line, numeric)


def _is_heading(line: Line, numeric: list[int]) -> bool:
    """Headings may be numbers, as in "T, 50, 100" for grades of copper, or ", 0, 1" from pandas."""
    if len(line.cells) > 2 and line.cells == ["", *map(str, range(len(line.cells) - 1))]:
        return True
    texts = [cell for index in numeric if is_text(cell := line.cell(index)) and not _LIKE_DATA.match(cell)]
    return any(_names_axis(cell) or _is_axis_unit(cell) for cell in texts)


def _is_preamble(lines: list[Line], index: int) -> bool:
    """Whether a line of numbers, such as a logger's serial number and interval, stands alone above the headings."""
    if index + 1 == len(lines) or any(map(is_data, (below := lines[index + 1]).cells)) or below.is_comment:
        return False
    is_first = not any(sum(map(bool, line.cells)) > 1 and any(map(_names_axis, line.cells)) for line in lines[:index])
    return is_first and sum(map(bool, below.cells)) > 1 and any(map(_names_axis, below.cells))


def _names_axis(cell: str) -> bool:
    if not cell or len(cell) > MAX_HEADING:
        return False
    return any(name_sign(cell, axis) for axis in AXIS_KINDS) or words.plain(cell) in words.DATES


def _is_axis_unit(cell: str) -> bool:
    return 0 < len(cell) <= MAX_HEADING and any(unit_sign(cell, axis) >= Sign.LETTER for axis in AXIS_KINDS)


def _is_footnote(line: Line, numeric: list[int]) -> bool:
    """Below the rows, a remark or a row such as "Average"."""
    first = next((cell for cell in line.cells if cell), "")
    has_data = any(is_data(line.cell(index)) or _LIKE_DATA.match(line.cell(index)) for index in numeric)
    return line.is_comment or not has_data or bool(_SUMMARY.match(first) and not is_data(line.cell(numeric[0])))


def _header(above: list[Line], numeric: list[int]) -> tuple[list[Line], list[Line]]:
    """The rows of group headings, and the row of names with those below it. Comments count if there is no other."""

    def filled(line: Line) -> list[int]:
        return [index for index in numeric if line.cell(index)]

    near = [line for line in above[-ROWS_SEARCHED:] if max(map(len, line.cells)) <= MAX_HEADING]
    wide = [
        line for line in near if filled(line)[-1:] > numeric[:1] and not (line.is_comment and lists_units(line.text))
    ]
    # A comment like "time in h, temperature in K" need not follow the order of the columns.
    wide = [line for line in wide if not line.is_comment] or [line for line in wide if " in " not in line.text]
    if not wide:
        return [], []
    # A detail such as "Start time, 10:00" names an axis too, but covers few columns or holds data.
    full = [line for line in wide if 2 * len(filled(line)) > len(numeric)]
    worded = [line for line in full if line is full[-1] or not any(is_data(line.cell(index)) for index in numeric)]
    named = [line for line in worded if any(_names_axis(line.cell(index)) for index in numeric)]
    has_units_row = len(wide) > 1 and wide[-2] in worded and any(_is_axis_unit(cell) for cell in wide[-1].cells)
    names = named[-1] if named else wide[-2] if has_units_row else wide[-1]
    below = [line for line in near if line.number > names.number and line.is_comment == names.is_comment]
    below = [line for line in below if line in wide or any(as_unit(line.text, each) for each in AXIS_KINDS.values())]
    groups = [
        line for line in wide if 0 < names.number - line.number <= _GROUP_ROWS and not any(map(is_data, line.cells))
    ]
    return groups, [names, *below][:MAX_HEADER_ROWS]


def _check_width(rows: list[Line], width: int) -> None:
    for row in rows:
        if any(map(is_number, row.cells[width:])):
            raise InputError(
                f"line {row.number}: {quoted(row.text)} has more numbers than there are headings. Give each column a "
                "heading. With decimal commas, separate the columns with semicolons."
            )


def _columns(groups: list[Line], header: list[Line], rows: list[Line]) -> list[Column]:
    indices = sorted({index for line in (*header, *rows) for index, cell in enumerate(line.cells) if cell})
    if len(indices) > MAX_COLUMNS:
        raise InputError(f"the table has more than the limit of {MAX_COLUMNS} columns. Let each quantity run down one.")
    columns = []
    for index in indices:
        headings = [line.cell(index) for line in header]
        if headings and not headings[0] and any(headings):
            headings[0] = _spanning(header[0], index)
        spanning = [_spanning(line, index) for line in groups]
        columns.append(Column(index, spanning, headings, [row.cell(index) for row in rows]))
    return columns


def _spanning(line: Line, index: int) -> str:
    """A heading that was merged over several columns is saved in the first of them."""
    return next((cell for cell in reversed(line.cells[: index + 1]) if cell), "")
