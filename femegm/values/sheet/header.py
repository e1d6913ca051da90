"""What the two columns of a sheet hold: which is the axis, whether that is temperature or time, and their units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import takewhile

from femegm.errors import InputError, Notice, quoted
from femegm.values import kinds, units
from femegm.values.kinds import Kind
from femegm.values.sheet import words
from femegm.values.sheet.doubts import check_heading, doubt, refuse_unit
from femegm.values.sheet.headings import NO_UNIT, Heading, as_unit, read_heading, scale_of, with_phase_named
from femegm.values.sheet.layout import Sheet, TextLine
from femegm.values.sheet.notes import Notes, lists_units

MAX_HEADER_ROWS = 4  # Names on two lines, units, and a logger's kind of sampling. Any others are read as notes.
ROWS_SEARCHED = 12  # A header stands close above its data.
AXIS_KINDS = {"T": kinds.TEMPERATURE, "t": kinds.TIME}
_ALSO_SYMBOLS = ("s", "h", "H", "S", "d", "min", "k", "K", "c", "C", "f", "F")  # Or subscripts: T_s, h_min, copper k
Cells = list[str]  # The headings over one column, from the top down


class Sign(IntEnum):
    """How strongly a heading says what its column holds. Signs add up."""

    NONE = 0
    LETTER = 1  # An h or a K that could be a unit, a subscript or the symbol of a property
    SYMBOL = 2
    NAME = 3
    UNIT = 4


@dataclass(frozen=True)
class Header:
    """`axis` is "T", "t", or None if nothing says which. A unit is empty if the column is in SI."""

    axis: str | None
    axis_column: int
    axis_unit: str
    value_unit: str
    notices: tuple[Notice, ...]


def read_header(sheet: Sheet, kind: Kind | None, variable: str | None = None) -> Header:
    rows = _header_rows(sheet.above)
    others = [line.text for line in sheet.above if not any(line is row for row in rows)]
    beside = [text for row in rows for text in row.beside]
    notes = Notes([*reversed(others), *sheet.comments], [*beside, *sheet.remarks])
    columns = [[with_phase_named(row.cells[column]) for row in rows if row.cells] for column in (0, 1)]
    kind = kind or _likely_kind(columns)
    first = axis_column(columns, kind)
    header = replace(read_headings(columns[first], columns[1 - first], notes, kind, variable), axis_column=first)
    if first and header.axis in possible_axes(kind) and _is_prose(rows[0]):
        message = f"the columns are taken in the order of the comment {quoted(rows[0].text)}. Give each a heading."
        return replace(header, notices=(Notice("table-header", message), *header.notices))
    return header


def possible_axes(kind: Kind) -> list[str]:
    return [axis for axis in AXIS_KINDS if axis in kind.variables] or list(AXIS_KINDS)


def read_headings(
    axis_cells: Cells, value_cells: Cells, notes: Notes, kind: Kind, variable: str | None = None
) -> Header:
    """`variable` is "T" or "t" if the user has said which. It holds unless the heading shows the other."""
    possible = possible_axes(kind)
    if variable and not any(axis_sign(axis_cells, axis, kind) for axis in AXIS_KINDS):
        axis: str | None = variable
        notices: list[Notice] = []
    else:
        axis, notices = _axis(axis_cells, [variable] if variable in possible else possible, kind, notes)
    if axis not in possible:  # The caller refuses it.
        return Header(axis, 0, own_unit(axis_cells, AXIS_KINDS[axis]) if axis else "", "", ())
    if _has_row_of_units(axis_cells, AXIS_KINDS[axis]) and value_cells:
        notices += check_unit_below(value_cells, kind)
    axis_unit, axis_doubts = _unit(axis_cells, AXIS_KINDS[axis], notes)
    value_unit, value_doubts = read_value_heading(value_cells, notes, kind)
    return Header(axis, 0, axis_unit, value_unit, (*notices, *axis_doubts, *value_doubts))


def read_value_heading(cells: Cells, notes: Notes, kind: Kind) -> tuple[str, list[Notice]]:
    """The unit of a column of values, and the doubts about it."""
    unit, notices = _unit(cells, kind, notes)
    if _names_only_an_axis(cells, kind):
        message = f"the column headed {quoted(cells[0])} is read as the {kind.name}. Is this the right file?"
        notices.insert(0, Notice("table-header", message))
    return unit, notices


def _header_rows(above: list[TextLine]) -> list[TextLine]:
    """The row that names the columns, and those below it. Comments count only where there is no other."""
    aligned = [line for line in above if line.cells and not (line.is_comment and lists_units(line.text))]
    aligned = aligned[-ROWS_SEARCHED:]
    complete = [line for line in aligned if line.cells and line.cells[1] and not lists_units(line.text)]
    candidates = (
        [line for line in complete if _shows(line, name_sign, Sign.SYMBOL)]
        or [line for line in complete if _shows(line, unit_sign, Sign.UNIT)]
        or [line for line in complete if not line.is_comment or _shows(line, unit_sign, Sign.LETTER)]
    )
    if not candidates:
        return []
    first = max(reversed(candidates), key=lambda line: (not line.is_comment, not _is_prose(line)))
    start = next(index for index, line in enumerate(aligned) if line is first)
    return [first, *(line for line in aligned[start + 1 :] if not line.is_comment)][:MAX_HEADER_ROWS]


def _shows(line: TextLine, sign: Callable[[str, str], Sign], least: Sign) -> bool:
    return any(sign(cell, axis) >= least for cell in line.cells or () for axis in AXIS_KINDS)


def _is_prose(line: TextLine) -> bool:
    """A comment like "time in h, temperature in K" need not follow the order of the columns."""
    return line.is_comment and " in " in line.text


def _likely_kind(columns: list[Cells]) -> Kind:
    """Where the caller wants no particular kind, the one whose unit accounts for most of a heading."""
    candidates = [kind for kind in vars(kinds).values() if isinstance(kind, Kind) and kind.variables & set(AXIS_KINDS)]
    candidates.sort(key=lambda kind: (kind is kinds.TEMPERATURE, -len(kind.unit)))
    fitting = (kind for kind in candidates for cell in columns[1] + columns[0] if read_heading(cell, kind).unit)
    found = next(fitting, kinds.NUMBER)
    is_the_axis = found is kinds.TEMPERATURE and not any(axis_sign(cells, "t", found) for cells in columns)
    return Kind("value", "") if is_the_axis or found is kinds.NUMBER else Kind(found.name, found.unit)


def name_sign(cell: str, axis: str) -> Sign:
    heading = read_heading(cell, AXIS_KINDS[axis])
    found = list(takewhile(lambda word: words.plain(word) not in words.AGAINST, words.words_of(heading.rest)))
    names = [words.plain(part) for word in found for part in re.split(r"(?<=[a-z])(?=[A-Z\d])", word)]
    if any(name in words.AXIS_NAMES[axis] for name in names):
        return Sign.NAME
    return Sign.SYMBOL if found and found[0].rstrip("0123456789") in words.AXIS_SYMBOLS[axis] else Sign.NONE


def unit_sign(cell: str, axis: str) -> Sign:
    heading = read_heading(cell, AXIS_KINDS[axis])
    if not heading.unit:
        return Sign.NONE
    is_named = name_sign(cell, axis) or heading.rest.strip("_") == "t"  # Many write t_C for a temperature.
    if is_named or (heading.unit not in _ALSO_SYMBOLS and (heading.is_bracketed or not names_quantity(heading.rest))):
        return Sign.UNIT
    if names_quantity(heading.rest):  # Conductivity (k), or k_mw_mk
        return Sign.LETTER
    if heading.is_marked and heading.unit != "k":
        return Sign.UNIT
    return Sign.SYMBOL if heading.rest and heading.unit in ("C", "F", "K") else Sign.LETTER


def names_quantity(text: str) -> bool:
    return any(words.plain(word) in words.QUANTITIES or word in words.SYMBOLS for word in words.words_of(text))


def _names_only_an_axis(cells: Cells, kind: Kind) -> bool:
    """Whether a column is headed as time or temperature, and by nothing that suits a value of `kind`."""
    is_axis = any(name_sign(cell, axis) for cell in cells for axis in AXIS_KINDS)
    return is_axis and not _value_sign(cells, kind) and not any(map(names_quantity, cells))


def axis_sign(cells: Cells, axis: str, kind: Kind) -> int:
    if kind.unit != "K" and _value_sign(cells, kind):  # The K of W_m_K is not a temperature.
        return Sign.NONE
    name = max((name_sign(cell, axis) for cell in cells), default=Sign.NONE)
    return name + max((unit_sign(cell, axis) for cell in cells), default=Sign.NONE)


def _value_sign(cells: Cells, kind: Kind) -> int:
    if kind.unit == "K":
        return axis_sign(cells, "T", kind)
    return Sign.UNIT if any(read_heading(cell, kind).unit for cell in cells) else Sign.NONE


def axis_column(columns: list[Cells], kind: Kind) -> int:
    """Of two columns, the axis is the first unless their headings show otherwise."""
    (first, second), possible = columns, possible_axes(kind)
    fits_better = _fit(second, first, possible, kind) > _fit(first, second, possible, kind)
    return int(fits_better and not _names_only_an_axis(first, kind))


def _fit(axis_cells: Cells, value_cells: Cells, possible: list[str], kind: Kind) -> int:
    """How well the headings support this order of the columns. A letter, or the value's name alone, is too little."""
    sign = max(axis_sign(axis_cells, axis, kind) for axis in possible)
    value_sign = _value_sign(value_cells, kind)
    if sign <= Sign.LETTER:
        return value_sign if value_sign >= Sign.UNIT else Sign.NONE
    return sign + value_sign


def _axis(cells: Cells, possible: list[str], kind: Kind, notes: Notes) -> tuple[str | None, list[Notice]]:
    signs = {axis: axis_sign(cells, axis, kind) for axis in AXIS_KINDS}
    if not any(signs.values()) and len(possible) > 1:
        signs = {axis: max((name_sign(each.text, axis) for each in notes.clauses), default=0) for axis in AXIS_KINDS}
    if not any(signs.values()) and len(possible) > 1:
        signs = {axis: bool(notes.unit_for(AXIS_KINDS[axis], "")[0]) for axis in AXIS_KINDS}
    likelier = None if signs["T"] == signs["t"] else max(signs, key=lambda axis: signs[axis])
    if len(possible) > 1 or likelier in possible:
        return likelier, []
    # T and t differ only in letter case, so where just one of them makes sense it is the one meant.
    if likelier is None or signs[likelier] < Sign.NAME or own_unit(cells, AXIS_KINDS[possible[0]]):
        return possible[0], []
    if signs[likelier] >= Sign.UNIT:
        return likelier, []
    message = (
        f"the column headed {quoted(cells[0])} is read as {AXIS_KINDS[possible[0]].name}, since the {kind.name} "
        f"cannot depend on {AXIS_KINDS[likelier].name}. Check that this is the right file, and correct the header."
    )
    return possible[0], [Notice("table-header", message)]


def _has_row_of_units(cells: Cells, kind: Kind) -> bool:
    return bool(cells) and (heading := _headings(cells, kind)[-1]).unit != "" and not heading.rest and len(cells) > 1


def check_unit_below(cells: Cells, kind: Kind) -> list[Notice]:
    """In a row of units, the cell under the value's name should be one too."""
    written = cells[-1].strip("[]() ")
    if written in NO_UNIT or any(heading.unit for heading in _headings(cells, kind)):
        return []
    if units.is_unit(written):
        refuse_unit(written, " ".join(cells), kind)
    return [doubt(f"{quoted(written)} stands in a row of units, but is not a known unit.", "", kind)]


def _headings(cells: Cells, kind: Kind) -> list[Heading]:
    """Below a name, a cell that is all a unit is one, though it be a single letter."""
    return [
        Heading(cell, "", unit) if row and (unit := as_unit(cell, kind)) else read_heading(cell, kind)
        for row, cell in enumerate(cells)
    ]


def own_unit(cells: Cells, kind: Kind) -> str:
    found = [heading.unit for heading in _headings(cells, kind) if heading.unit]
    if len({scale_of(unit, kind) for unit in found}) > 1:
        raise InputError("the header gives one unit, and the row below it another. Keep one of them.")
    return found[-1] if found else ""


def _unit(cells: Cells, kind: Kind, notes: Notes) -> tuple[str, list[Notice]]:
    unit, notices = notes.unit_for(kind, own_unit(cells, kind))
    for heading in _headings(cells, kind):
        notices += check_heading(heading, unit, kind)
    return unit, [*notices, *units.unit_named(unit).notices]
