"""Values tabulated against temperature or time, given directly or read from a text file or a workbook."""

from dataclasses import dataclass, replace

from femegm import files
from femegm.arrays import Array
from femegm.errors import InputError, Notice, located, quoted
from femegm.values.given import ColumnLike, NumberLike
from femegm.values.kinds import Kind
from femegm.values.sheet import delimited, workbook
from femegm.values.sheet.block import find_block
from femegm.values.sheet.choice import Choice
from femegm.values.sheet.clock import counted_dates
from femegm.values.sheet.grid import is_stamp
from femegm.values.sheet.header import read_header
from femegm.values.sheet.layout import Sheet, read_sheet
from femegm.values.sheet.numbers import read_numbers
from femegm.values.sheet.pairs import overlapping_series
from femegm.values.sheet.picking import variable_named
from femegm.values.sheet.wide import Columns, block_in_workbook, read_block, with_unit

_ANY_VALUE = Kind("value", "")


@dataclass(frozen=True, kw_only=True)
class Table:
    """`values` against `T` or `t`, or a `file` of text or .xlsx. Linear between rows, constant beyond the ends.

    In a file, `column` holds the value and `against` the variable. Each is a heading or a position from 1, as `sheet`
    is, and `against` may be just "T" or "t". Timestamps become time since the first row: `dates` is "day-first",
    "month-first", "year-first", "unix" or "serial", and `timezone` is for a clock that follows summer time.
    `molar_mass` converts a column that is by the mole.
    """

    T: ColumnLike | None = None
    t: ColumnLike | None = None
    values: ColumnLike | None = None
    file: files.PathLike | None = None
    column: str | int | None = None
    against: str | int | None = None
    sheet: str | int | None = None
    dates: str | None = None
    timezone: str | None = None
    molar_mass: NumberLike | None = None


def read_columns(path: files.PathLike, kind: Kind | None = None, choice: Choice | None = None) -> Columns:
    """Read a file of values of `kind`. Knowing the kind settles what a loosely written header leaves open."""
    data, choice = files.read_bytes(path), choice or Choice()
    with located(str(path)):
        if workbook.is_workbook(data):
            columns = _from_workbook(data, kind or _ANY_VALUE, choice)
        elif choice.sheet is not None:
            raise InputError("this is a text file, which has no sheets. Remove sheet, or name the workbook.")
        else:
            columns = _from_text(files.decode(data), kind, choice)
    return replace(columns, notices=tuple(Notice(each.code, f"{path}: {each.message}") for each in columns.notices))


def _from_workbook(data: bytes, kind: Kind, choice: Choice) -> Columns:
    block = block_in_workbook(data, choice, kind)
    with located(f"sheet {quoted(block.grid.sheet)}"):
        return read_block(block, kind, choice)


def _from_text(text: str, kind: Kind | None, choice: Choice) -> Columns:
    """Two full columns of numbers need no picking, and their header may be written more loosely."""
    variable = variable_named(choice.against)
    failure = InputError("found no rows of numbers. A table has a column of temperature or time, and one of values.")
    is_open = choice == Choice(against=variable)
    if is_open:
        try:
            sheet = read_sheet(text)
            numbers = read_numbers(sheet.rows)
        except InputError as error:
            failure = error
        else:
            if columns := _two_columns(sheet, numbers, kind, variable):
                return columns
            is_open = False
    block = find_block(delimited.read_grid(text))
    if block is None or (is_open and not block.has_headings and not any(each.holds_stamps for each in block.columns)):
        raise failure
    return read_block(block, kind or _ANY_VALUE, choice)


def _two_columns(sheet: Sheet, numbers: Array, kind: Kind | None, variable: str | None) -> Columns | None:
    """None if the text beside the numbers is needed too: a timestamp, or a label that tells two series apart."""
    header = read_header(sheet, kind, variable)
    points, values = numbers[:, header.axis_column], numbers[:, 1 - header.axis_column]
    has_stamps = header.axis == "t" and not header.axis_unit and any(map(is_stamp, sheet.remarks[:10]))
    has_two_values = header.axis == "T" and len(set(points)) < len(set(zip(points, values, strict=True)))
    is_labelled = header.axis == "T" and len(sheet.remarks) == len(points)
    has_series = has_two_values or (is_labelled and overlapping_series(sheet.remarks, points))
    if (variable and (has_stamps or header.axis != variable)) or (has_series and sheet.remarks):
        return None
    notices = header.notices
    if header.axis == "t" and not header.axis_unit and not has_stamps:
        notices += tuple(counted_dates(points))
    if has_stamps:
        message = "the numbers are read as seconds, and the timestamps beside them are not used. Choose with against."
        notices += (Notice("table-header", message),)
    return Columns(header.axis, with_unit(points, header.axis_unit), with_unit(values, header.value_unit), notices)
