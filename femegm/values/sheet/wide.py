"""The steps that read a table of any width, from its cells to two columns with their units."""

from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, located, lookup, quoted
from femegm.values import kinds, units
from femegm.values.kinds import Kind
from femegm.values.sheet import clock, header, picking, workbook
from femegm.values.sheet.block import Block, find_block
from femegm.values.sheet.choice import COUNTED_DATES, Choice
from femegm.values.sheet.header import AXIS_KINDS, Header
from femegm.values.sheet.pairs import Pair
from femegm.values.units import Written

# The unit of each kind by the mole, and the power of the molar mass that converts it.
_BY_THE_MOLE = {kinds.SPECIFIC_HEAT.unit: ("J/(mol K)", -1), kinds.DENSITY.unit: ("mol/m^3", 1)}
_LATEST_UNIX_TIME = 1e11  # Seconds, some 3000 years. Any more are milliseconds or less.


@dataclass(frozen=True)
class Columns:
    """A table file, before units are applied. `axis` is "T", "t", or None if the header does not say."""

    axis: str | None
    points: Array | Written
    values: Array | Written
    notices: tuple[Notice, ...] = ()
    picked: tuple[str, ...] = ()  # The sheet and the columns, for the record


def with_unit(numbers: Array, unit: str) -> Array | Written:
    return Written(numbers, unit) if unit else numbers


def block_in_workbook(data: bytes, choice: Choice, kind: Kind) -> Block:
    """From the sheet that is named, or else the only visible one that has a table with the column."""
    sheets = workbook.sheet_names(data)
    if choice.sheet is None:
        names = [name for name, is_visible in sheets.items() if is_visible]
    elif isinstance(choice.sheet, int) and str(choice.sheet) not in sheets and choice.sheet <= len(sheets):
        names = [list(sheets)[choice.sheet - 1]]
    else:
        names = [lookup(str(choice.sheet), sheets, "there is no sheet", "The sheets are")]
    blocks: list[Block] = []
    for name in names:
        with located(f"sheet {quoted(name)}"):
            blocks += filter(None, [find_block(workbook.read_grid(data, name))])
    if len(blocks) > 1 and isinstance(choice.column, str):
        blocks = [block for block in blocks if picking.matches(block, choice.column, kind)] or blocks
    if len(blocks) > 1:
        found = [quoted(block.grid.sheet) for block in blocks[:40]]
        raise InputError(
            f"the sheets {', '.join(found)} each hold a table. Say which to read, like sheet = {found[0]}."
        )
    if not blocks:
        raise InputError(
            f"found no rows of numbers in {', '.join(map(quoted, names[:40])) or 'any sheet'}. A table has a column of "
            "temperature or time, and one of values, each running down the sheet."
        )
    return blocks[0]


def read_block(block: Block, kind: Kind, choice: Choice) -> Columns:
    pair = _pair(block, kind, choice)
    rows = pair.rows()
    values = pair.numbers(pair.value, rows)
    notices = pair.gap_notices(rows, values)
    tabulated = _kind_as_tabulated(pair, kind, choice.molar_mass)
    points, found = _points(pair, rows, tabulated, choice)
    is_given = ~np.isnan(values)
    rows, points, values = np.array(rows)[is_given].tolist(), points[is_given], values[is_given]
    written = with_unit(points, found.axis_unit)
    if found.axis == "t":
        notices += pair.time_notices(rows, points, values)
    else:
        notices += pair.series_notices(rows, points)
    if found.axis == "T" and len(set(points)) < len(points):
        written, steps = pair.with_phase_steps(
            rows, units.to_si(Written(points, found.axis_unit or "K"), kinds.TEMPERATURE)
        )
        notices += steps
    if choice.molar_mass and tabulated is not kind and found.value_unit:
        values = (
            units.to_si(Written(values, found.value_unit), tabulated) * choice.molar_mass ** _BY_THE_MOLE[kind.unit][1]
        )
        found = replace(found, value_unit="")
    return Columns(
        found.axis, written, with_unit(values, found.value_unit), (*found.notices, *notices), _record(pair, choice)
    )


def _pair(block: Block, kind: Kind, choice: Choice) -> Pair:
    data = block.data_columns
    is_narrow = len(data) == 2 and choice.column is None
    names_no_column = choice.against is None or picking.variable_named(choice.against)
    if is_narrow and names_no_column and not any(column.holds_stamps for column in data):
        first = header.axis_column([column.plain_headings for column in data], kind)
        return Pair(block, data[first], data[1 - first], may_have_gaps=False)
    axis, value = picking.pick(block, choice.column, choice.against, kind)
    return Pair(block, axis, value, may_have_gaps=not is_narrow)


def _kind_as_tabulated(pair: Pair, kind: Kind, molar_mass: float | None) -> Kind:
    by_the_mole = replace(kind, unit=_BY_THE_MOLE[kind.unit][0]) if kind.unit in _BY_THE_MOLE else None
    if by_the_mole and "mol" in pair.value.label.lower() and header.own_unit(pair.headings(pair.value), by_the_mole):
        if molar_mass is None:
            raise InputError(
                f"the column {pair.value.shown} is by the mole. Add the molar mass to the table, like "
                'molar_mass = "28.013 g/mol", or export the data by mass.'
            )
        return by_the_mole
    if molar_mass is not None:
        raise InputError(
            f"the column {pair.value.shown} has no unit like J/(mol K) or mol/l. Remove molar_mass, or correct "
            "the heading."
        )
    return kind


def _points(pair: Pair, rows: list[int], kind: Kind, choice: Choice) -> tuple[Array, Header]:
    """The variable in `rows`, and what the headings say of it and of the value."""
    variable, value_cells = picking.variable_named(choice.against), pair.headings(pair.value)
    if pair.axis.holds_stamps or choice.dates in COUNTED_DATES:
        times, unit, notices = _times(pair, rows, choice)
        value_unit, doubts = header.read_value_heading(value_cells, pair.notes(), kind)
        if len(value_cells) == 2:
            doubts += header.check_unit_below(value_cells, kind)
        found = Header("t", 0, unit, value_unit, (*doubts, *notices))
    elif choice.dates or choice.timezone:
        key = "dates" if choice.dates else "timezone"
        raise InputError(f"the column {pair.axis.shown} holds plain numbers, not timestamps. Remove {key}.")
    else:
        times = pair.numbers(pair.axis, rows)
        found = header.read_headings(pair.headings(pair.axis), value_cells, pair.notes(), kind, variable)
        if found.axis == "t" and not found.axis_unit:
            found = replace(found, notices=(*found.notices, *clock.counted_dates(times)))
    is_headed_so = variable and pair.axis in picking.matches(pair.block, variable, AXIS_KINDS[found.axis or "T"])
    if variable and found.axis != variable and not is_headed_so:
        raise InputError(
            f"against says {AXIS_KINDS[variable].name}, but the column {pair.axis.shown} holds something else. "
            '"T" is temperature, and "t" is time.'
        )
    return times, found


def _times(pair: Pair, rows: list[int], choice: Choice) -> tuple[Array, str, list[Notice]]:
    """The time since the first row, and its unit."""
    if choice.dates not in COUNTED_DATES:
        seconds, notices = clock.elapsed(pair.log(rows), choice.dates, choice.timezone)
        return seconds, "", notices
    if pair.axis.holds_stamps or choice.timezone:
        raise InputError(f'dates = "{choice.dates}" is for plain numbers, with no timezone. Remove one or the other.')
    numbers = pair.numbers(pair.axis, rows)
    if choice.dates == "serial":
        return np.round(clock.DAY * (numbers - numbers.min()), 3), "", []
    unit = header.own_unit(pair.headings(pair.axis), kinds.TIME)
    if not unit and numbers.max() > _LATEST_UNIX_TIME:
        raise InputError(f'the times in {pair.axis.shown} are too large for seconds. Head them like "time [ms]".')
    return numbers - numbers.min(), unit, []


def _record(pair: Pair, choice: Choice) -> tuple[str, ...]:
    sheet = pair.block.grid.sheet
    is_shared = sum(column.label == pair.value.label for column in pair.block.columns) > 1 and pair.value.label
    position = f" (number {pair.value.index + 1})" if is_shared else ""
    parts = (
        sheet and f"sheet {quoted(sheet)}",
        f"column {pair.value.shown}{position} against {pair.axis.shown}",
        choice.dates and f"{choice.dates} dates",
        choice.timezone and f"in {choice.timezone}",
        f"{1000 * choice.molar_mass:.10g} g/mol" if choice.molar_mass else "",
    )
    return tuple(filter(None, parts))
