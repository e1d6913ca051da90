"""Which columns of a table hold the variable and the value. Where two readings are possible, the user is asked."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from femegm import files
from femegm.errors import InputError, choices, quoted
from femegm.values.kinds import Kind
from femegm.values.sheet import words
from femegm.values.sheet.block import Block, Column
from femegm.values.sheet.header import AXIS_KINDS, Sign, axis_sign, name_sign, names_quantity, possible_axes
from femegm.values.sheet.headings import as_unit, brackets, read_heading

Name = str | int  # A heading, or a position from 1
_VARIABLES = {"T": "T", "t": "t", "temperature": "T", "time": "t"}
_MOST_LISTED = 40


def variable_named(against: Name | None) -> str | None:
    """The variable, "T" or "t", if `against` names one rather than just a column."""
    return _VARIABLES.get(str(against)) or _VARIABLES.get(str(against).lower())


def matches(block: Block, name: Name, kind: Kind) -> list[Column]:
    """The columns that `name` fits best: letter for letter or in any case, with the unit or without."""
    if isinstance(name, int):
        return [column for column in block.columns if column.index + 1 == name or column.label == str(name)]
    if exact := [column for column in block.columns if column.label == name]:
        return exact
    wanted = _key(name)
    keys = [(column, list(_keys(column, kind))) for column in block.columns]
    for is_cased in (True, False) if wanted not in ("T", "t") else (True,):
        for with_unit in (True, False):
            found = [
                column
                for column, own in keys
                if any(
                    has_unit == with_unit and (key == wanted if is_cased else key.casefold() == wanted.casefold())
                    for key, has_unit in own
                )
            ]
            if found and wanted:
                return found
    return []


def _key(text: str) -> str:
    return " ".join(words.words_of(files.tidied(text))) or text.strip()


def _keys(column: Column, kind: Kind) -> Iterator[tuple[str, bool]]:
    """The names that a column goes by, each with whether it is as written or has lost its unit."""
    for headings in (column.headings, column.plain_headings):
        stack = list(dict.fromkeys(filter(None, [*column.groups, *headings])))
        for start, first in enumerate(stack):
            if first in headings[1:] and first != headings[0] and as_unit(first, kind):
                continue
            for end in range(start + 1, len(stack) + 1):
                yield _key(" ".join(stack[start:end])), True
                yield _key(" ".join(map(_unbracketed, stack[start:end]))), False
                yield _key(" ".join(_bare(cell, kind) for cell in stack[start:end])), False


def _unbracketed(cell: str) -> str:
    for start, end in reversed(brackets(cell)):
        cell = f"{cell[:start]} {cell[end:]}"
    return cell


def _bare(cell: str, kind: Kind) -> str:
    heading = read_heading(cell, kind)
    return re.sub(r" (?:in|en) ?$", "", heading.before) if heading.unit else cell


def listing(block: Block) -> str:
    """The columns by names that pick them, with the position of any whose name is shared."""
    counts = Counter(column.label for column in block.columns)
    names = [
        column.shown
        if counts[column.label] == 1 or not column.label
        else f"{quoted(' '.join([*column.groups[-1:], column.label]).strip())} (number {column.index + 1})"
        for column in block.columns
        if column.holds_data or column.label
    ]
    return f"The columns are: {', '.join(names[:_MOST_LISTED])}{', ...' * (len(names) > _MOST_LISTED)}."


def _missing(block: Block, key: str, name: Name) -> InputError:
    if not block.has_headings and isinstance(name, str):
        return InputError(f"the columns have no headings, so none is {quoted(name)}. Count them from 1: {key} = 2.")
    guess = choices(str(name), [column.label for column in block.columns if column.label], "|").partition("|")[0]
    return InputError(f"there is no column {quoted(name) if isinstance(name, str) else name}. {guess}{listing(block)}")


def pick(block: Block, column: Name | None, against: Name | None, kind: Kind) -> tuple[Column, Column]:
    """The column of the variable, and that of the value."""
    value = None if column is None else _named_value(block, column, kind)
    axes = _axis_columns(block, against, kind, value)
    value = value or _only_value(block, axes, kind)
    return _axis_for(block, value, axes or _unheaded_axis(block, value, against), kind), value


def _named_value(block: Block, name: Name, kind: Kind) -> Column:
    found = matches(block, name, kind)
    if not found:
        raise _missing(block, "column", name)
    if len(found) > 1:
        numbers = " and ".join(str(column.index + 1) for column in found[:_MOST_LISTED])
        raise InputError(
            f"{quoted(name)} could be the columns {numbers}. Give the whole heading, or the number. {listing(block)}"
        )
    return found[0]


def _axis_columns(block: Block, against: Name | None, kind: Kind, value: Column | None) -> list[Column]:
    """The columns that could hold the variable: by `against`, or else by their names, or else by their units."""
    variable = variable_named(against)
    if against is not None:
        named = [column for each in AXIS_KINDS.values() for column in matches(block, against, each)]
        found = [column for column in block.columns if column in named]
        if others := [column for column in found if column is not value]:
            return others
        if found:
            raise InputError(f"column and against both name {found[0].shown}. Give the column of the value.")
        if not variable:
            raise _missing(block, "against", against)
    axes = [variable] if variable else possible_axes(kind)
    others = [column for column in block.data_columns if column is not value]
    stamped = [
        column for column in others if column.holds_stamps and "t" in axes and not _is_date_of_other(block, column)
    ]
    numeric = [column for column in others if not column.holds_stamps]
    signed = [
        column for column in numeric if any(axis_sign(column.headings, axis, kind) > Sign.LETTER for axis in axes)
    ]
    by_name = [column for column in signed if any(name_sign(cell, axis) for cell in column.headings for axis in axes)]
    # A unit alone counts unless another column has the variable's name: "dT [K]" does not rival "T".
    by_unit = [column for column in signed if not any(_is_same_variable(column, other, kind) for other in by_name)]
    return [column for column in others if column in stamped + by_name + by_unit]


def _variable_of(column: Column, kind: Kind) -> str:
    return "t" if column.holds_stamps else max(AXIS_KINDS, key=lambda axis: axis_sign(column.headings, axis, kind))


def _is_same_variable(first: Column, second: Column, kind: Kind) -> bool:
    return _variable_of(first, kind) == _variable_of(second, kind)


def date_and_time(block: Block, column: Column) -> list[Column]:
    """A column of dates and the one of times beside it, if `column` is either. Otherwise just `column`."""
    for other in block.columns:
        if abs(other.index - column.index) == 1 and other.holds_stamps and column.holds_stamps:
            for days, times in ((column, other), (other, column)):
                if times.holds_only_times and days.holds_only_dates:
                    return [days, times]
    return [column]


def _is_date_of_other(block: Block, column: Column) -> bool:
    pair = date_and_time(block, column)
    return len(pair) == 2 and pair[0] is column


def _only_value(block: Block, axes: list[Column], kind: Kind) -> Column:
    others = [column for column in block.data_columns if not column.holds_stamps and column not in axes]
    values = [column for column in others if not (column.is_index and (column.label or column is block.columns[0]))]
    if not axes and len(values) == 2 and block.has_headings and block.columns[0].counts_rows:
        values = values[1:]
    if len(values) == 1 and (block.has_headings or len(others) == 1):
        return values[0]
    if not values and "t" not in possible_axes(kind) and any(column.holds_stamps for column in block.columns):
        raise InputError(f"this is a log in time, but the {kind.name} cannot depend on time. Is it the right file?")
    if not values:
        raise InputError(f"found no column of numbers for the {kind.name}. Name it with column. {listing(block)}")
    fitting = [column for column in values if any(read_heading(cell, kind).unit for cell in column.plain_headings)]
    likely = next(
        (column for column in fitting if names_quantity(column.label)), (fitting or values)[-1 if fitting else 0]
    )
    example = quoted(likely.label) if likely.label else likely.index + 1
    raise InputError(
        f"the table has several columns. Say which holds the {kind.name}, like column = {example}. {listing(block)}"
    )


def _unheaded_axis(block: Block, value: Column, against: Name | None) -> list[Column]:
    """Where no heading names the variable, the first column, unless it seems to hold something else."""
    others = [column for column in block.data_columns if column is not value]
    if len(others) == 2 and others[0].is_index and others[0].counts_rows and block.has_headings:
        others = others[1:]
    if others and not (names_quantity(others[0].label) and others[0].label != "h") and not others[0].holds_stamps:
        first = others[0]
        is_plain = len(others) == 1 and not (first.is_index and first.counts_rows and block.has_headings)
        is_leading = first.index < value.index and not first.counts_rows
        if is_plain or (is_leading and (against is not None or first.label in ("", "t"))):
            return [first]
    raise InputError(
        "cannot tell which column holds the temperature or the time. Give its heading or its number, like "
        f"against = 1. {listing(block)}"
    )


def _axis_for(block: Block, value: Column, axes: list[Column], kind: Kind) -> Column:
    """Of several, the one that belongs to `value`, if the layout shows that."""
    indices = {column.index for column in block.columns}
    together = [
        axis for axis in axes if indices.issuperset(range(min(axis.index, value.index), max(axis.index, value.index)))
    ]
    axes = together or axes  # An empty column parts tables that stand side by side.
    first = axes[0]
    leads = all(column.is_index or column.holds_stamps for column in block.data_columns if column.index < first.index)
    if leads:  # A log has temperatures beside its time.
        axes = [axis for axis in axes if _is_same_variable(axis, first, kind)]
    if all(axis.cells == first.cells and axis.label == first.label for axis in axes):
        return first
    variable = AXIS_KINDS[_variable_of(first, kind)]
    names = [_key(_bare(axis.headings[0], variable)) if axis.headings else "" for axis in axes]
    side_by_side = axes[-1].index - first.index == len(axes) - 1
    if side_by_side and names[0] and len(set(names)) == 1 and len({axis.label for axis in axes}) == len(axes):
        return first  # T [K] and T [°C]
    to_the_left = [axis for axis in axes if axis.index < value.index]
    are_spread = all(right.index - left.index > 1 for left, right in pairwise(axes))
    if leads and to_the_left and are_spread and len({name.rstrip("0123456789 ") for name in names}) == 1:
        return to_the_left[-1]  # T, k, T, cp
    shown = " or ".join(f"{axis.shown} (number {axis.index + 1})" for axis in axes[:4])
    raise InputError(f"{value.shown} could be tabulated against {shown}. Say which, like against = {first.index + 1}.")
