"""A table, from lists or from a file, as checked and sorted rows in SI."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, choices, located, quoted
from femegm.values import kinds, units
from femegm.values.kinds import Kind
from femegm.values.sheet.choice import Choice
from femegm.values.table import Table, read_columns

NumberReader = Callable[[object, Kind, str], float]  # From an entry, its kind and its place, to SI


@dataclass(frozen=True)
class Rows:
    """`values` against ascending `points` of `axis`, which is "T" or "t"."""

    axis: str
    points: Array
    values: Array
    notices: tuple[Notice, ...] = ()
    is_from_file: bool = False
    source: str = ""  # The name of its file, with the sheet and the columns that were picked


def _table_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key if key in ("T", "t") else str(key).lower(): item for key, item in given.items()}
    known = [field.name for field in fields(Table)]
    for key in keys.keys() - set(known):
        raise InputError(f"a table has no key {quoted(key)}. {choices(key, known)}")
    return keys


def _column(given: object, kind: Kind, name: str, as_number: NumberReader) -> Array:
    if units.is_quantity(given):
        with np.errstate(over="ignore"):  # An infinite entry is refused below, with its row.
            given = units.to_si(given, kind)
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind == "f" and kind.admits(given).all():
        return given.copy()
    if isinstance(given, str) or not np.iterable(given):
        raise InputError(f"{name} must be a list, like [4, 77, 300].")
    return np.array([as_number(item, kind, f"{name}, row {row}") for row, item in enumerate(given, 1)])


def rows_of(written: Table | Mapping[str, Any], kind: Kind, as_number: NumberReader) -> Rows:
    table = written if isinstance(written, Table) else Table(**_table_keys(written))
    given = {key for key, item in vars(table).items() if item is not None}
    if table.file is None and (stray := sorted(given - _LIST_KEYS)):
        raise InputError(f'{stray[0]} says how to read a file. Add one, like file = "k.csv", or remove {stray[0]}.')
    if given & _LIST_KEYS not in ([set()] if "file" in given else [{"T", "values"}, {"t", "values"}]):
        raise InputError('a table is { T = [...], values = [...] }, the same with t for time, or { file = "k.csv" }.')
    if table.file is None:
        return _listed_rows(table, kind, as_number)
    molar_mass = None if table.molar_mass is None else _molar_mass(table.molar_mass, as_number)
    choice = Choice(table.column, table.against, table.sheet, table.dates, table.timezone, molar_mass)
    columns = read_columns(table.file, kind, choice)
    with located(str(table.file)):
        if columns.axis is None:
            raise InputError(
                'cannot tell if the first column is temperature or time. Head it "T [K]" or "t [s]", '
                'or add against = "T" or against = "t" to the table.'
            )
        points = _column(columns.points, _FILE_AXIS_KINDS[columns.axis], columns.axis, as_number)
        return replace(
            _sorted_rows(columns.axis, points, _column(columns.values, kind, "values", as_number), columns.notices),
            is_from_file=True,
            source=", ".join([PurePath(table.file).name, *columns.picked]),
        )


def _molar_mass(given: object, as_number: NumberReader) -> float:
    mass = as_number(given, _MOLAR_MASS, "molar_mass")
    if mass >= 1:  # Nothing that is tabulated by the mole is so heavy, and nothing is lighter than 1 g/mol.
        raise InputError(f'molar_mass: {mass:g} kg/mol is too much. Give its unit, like "28.013 g/mol".')
    return mass


def _listed_rows(table: Table, kind: Kind, as_number: NumberReader) -> Rows:
    axis, points = ("t", table.t) if table.T is None else ("T", table.T)
    # T and t differ only in letter case, so for a property, which cannot depend on time, T is the one meant.
    if "T" in kind.variables and "t" not in kind.variables and not units.is_quantity(points):
        axis = "T"
    points = _column(points, _AXIS_KINDS[axis], axis, as_number)
    return _sorted_rows(axis, points, _column(table.values, kind, "values", as_number))


def _sorted_rows(axis: str, points: Array, values: Array, notices: tuple[Notice, ...] = ()) -> Rows:
    if len(points) != len(values) or len(points) < 2:
        raise InputError(f"the table has {len(points)} of {axis} and {len(values)} values. Give two or more pairs.")
    order = np.argsort(points, kind="stable")
    points, values = points[order], values[order]
    repeated = points[1:][(points[1:] == points[:-1]) & (values[1:] != values[:-1])]
    if len(repeated) and axis == "T":
        raise InputError(f"the table has two values at T = {repeated[0]:g} K. Keep one of them.")
    return Rows(axis, points, values, notices)


_LIST_KEYS = {"T", "t", "values"}
_MOLAR_MASS = Kind("molar mass", "kg/mol", above=0)
_AXIS_KINDS = {"T": replace(kinds.TEMPERATURE, above=-np.inf, at_least=0), "t": replace(kinds.TIME, at_least=-np.inf)}
# Published tables often begin at 0 K. In a file, a first row at 0 more likely means Celsius with no unit.
_FILE_AXIS_KINDS = {**_AXIS_KINDS, "T": kinds.TEMPERATURE}
