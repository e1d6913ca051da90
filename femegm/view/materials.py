"""The library as users see it: each material's values, ranges and sources, as text, JSON and tables."""

import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, ResultWarning, lookup
from femegm.files import PathLike
from femegm.model.library import LIBRARY, LibraryEntry, library_entry, multilayer
from femegm.model.library.entries import CRYOGENIC, ROOM_TEMPERATURE, Datum
from femegm.tabular import Cell, Columns, Tabular, columns_from
from femegm.text import Section, number, paragraphs
from femegm.values import kinds
from femegm.values.given import ColumnLike, NumberLike
from femegm.values.value import Value, Where, as_number

if TYPE_CHECKING:
    from femegm.view.figures import Drawn

_USUAL_KELVIN = (4.0, 10.0, 20.0, 50.0, 77.0, 100.0, 150.0, 200.0, 250.0, 300.0)
_LISTED_AT = {CRYOGENIC: 77.0, ROOM_TEMPERATURE: 293.15}
_HEADINGS = {CRYOGENIC: "Cryogenic", ROOM_TEMPERATURE: "Room temperature"}
_LISTED = {"conductivity": "k [W/(m K)]", "density": "rho [kg/m3]", "specific_heat": "c [J/(kg K)]"}
_OWN_RANGE = "The source gives design values no range. This one is femegm's own, and only says where it warns."
_WIDTH = 110


@dataclass(frozen=True, repr=False)
class MaterialSheet(Tabular):
    """One material of the library. Print it, `plot` it, or ask for a `value`. As a table, it has a row for each T."""

    entry: LibraryEntry
    at: tuple[float, ...] = ()

    def value(self, key: str, T: NumberLike | ColumnLike = 293.15) -> float | Array:
        """A property in SI, as a solve takes it, at one temperature or several. It warns outside the range."""
        key = lookup(key, self.entry.data, f"{self.entry.name} has no published", "It has")
        value, kelvin = self.entry.data[key].value, _in_kelvin(T, "T")
        if value.span and not _covers(value, kelvin).all():
            message = f"{self.entry.name}: the data run from {_range(value)} K. Outside that the {key} is a guess."
            warnings.warn(str(Notice("out-of-range", message)), ResultWarning, stacklevel=2)
        result = np.broadcast_to(value(Where(0j), kelvin), kelvin.shape)
        return result.copy() if result.ndim else float(result)

    def to_dict(self) -> dict[str, Any]:
        entry = self.entry
        properties = {key: self._property(datum) for key, datum in entry.data.items()}
        return {"name": entry.name, "title": entry.title, "group": entry.group, "note": self._note, **properties}

    def plot(self, file: PathLike | None = None, **options: Any) -> "Drawn":
        """A chart of each property over its range. It takes `ax` and `dpi`."""
        from femegm.view.material_charts import property_charts

        return property_charts([self.entry], file, **options)

    @property
    def _temperatures(self) -> list[float]:
        varying = [datum.value.span for datum in self.entry.data.values() if datum.value.variables and datum.value.span]
        ends = {end for span in varying for end in span}
        usual = {T for T in _USUAL_KELVIN if ends and min(ends) < T < max(ends)}
        return list(self.at) or sorted(ends | usual) or [_LISTED_AT[ROOM_TEMPERATURE]]

    @property
    def _note(self) -> str:
        notes = [self.entry.note, _OWN_RANGE * (self.entry.group == ROOM_TEMPERATURE)]
        if missing := [key for key in ("density", "specific_heat") if key not in self.entry.data]:
            notes.append(f"For a run in time, give your own {' and '.join(missing)}: the library has none.")
        return "\n".join(filter(None, notes))

    def _property(self, datum: Datum) -> dict[str, Any]:
        value = datum.value
        return {
            "unit": value.kind.unit,
            "value": None if value.variables else float(value(Where(0j))),
            "T": self._temperatures,
            "values": [_within_range(value, T) for T in self._temperatures],
            "range": list(value.span) if value.span else None,
            "fit_error_percent": datum.error,
            "source": datum.source,
        }

    def _columns(self) -> Columns:
        properties = {key: self._property(datum)["values"] for key, datum in self.entry.data.items()}
        return {"T": self._temperatures, **properties}

    def __repr__(self) -> str:
        entry = self.entry
        sources = [line for key, datum in entry.data.items() for line in _described(key, datum)]
        tabulated = [datum.value for datum in entry.data.values() if datum.value.variables or self.at]
        header = ["T [K]", *(value.kind.name for value in tabulated)]
        rows = [[f"{T:g}", *(number(_within_range(value, T), 5) for value in tabulated)] for T in self._temperatures]
        table = [Section(header, rows).text()] if tabulated else []
        notes = [textwrap.fill(line, _WIDTH) for line in self._note.splitlines()]
        return paragraphs([f"{entry.name}: {entry.title}"], sources, table, notes)


class MaterialList(Tabular, Mapping[str, MaterialSheet]):
    """Materials of the library, by name. As a table, it has a row for each property of each."""

    def __init__(self, names: Sequence[str], at: tuple[float, ...]) -> None:
        self._is_whole, self._at = not names, at
        self._sheets = {entry.name: MaterialSheet(entry, at) for entry in map(library_entry, names or LIBRARY)}

    def __getitem__(self, name: str) -> MaterialSheet:
        return self._sheets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sheets)

    def __len__(self) -> int:
        return len(self._sheets)

    def to_dict(self) -> dict[str, Any]:
        return {"materials": {name: sheet.to_dict() for name, sheet in self.items()}}

    def plot(self, file: PathLike | None = None, **options: Any) -> "Drawn":
        """The materials that were named, side by side; or the conductivities of all. It takes `ax` and `dpi`."""
        from femegm.view.material_charts import overview_chart, property_charts

        chart = overview_chart if self._is_whole else property_charts
        return chart([sheet.entry for sheet in self.values()], file, **options)

    def _columns(self) -> Columns:
        rows: list[dict[str, Cell]] = []
        for name, sheet in self.items():
            for T in self._at or (_LISTED_AT[sheet.entry.group],):
                for key, datum in sheet.entry.data.items():
                    low, high = datum.value.span or (None, None)
                    row: dict[str, Cell] = {"name": name, "property": key, "T": T}
                    row |= {"value": _within_range(datum.value, T), "unit": datum.value.kind.unit}
                    rows.append(row | {"from": low, "to": high, "source": datum.source})
        return columns_from(rows)

    def _section(self, group: str, T: float) -> str:
        rows = []
        for entry in (sheet.entry for sheet in self.values() if sheet.entry.group == group):
            values = [_within_range(entry.data[key].value, T) if key in entry.data else None for key in _LISTED]
            conductivity = entry.data["conductivity"]
            label = f"{entry.name} (20 layers/cm)" if entry.name == multilayer.NAME else entry.name
            rows.append([label, *(number(each, 5) for each in values), _range(conductivity.value), conductivity.credit])
        header = [f"{_HEADINGS[group]}, at {T:g} K", *_LISTED.values(), "k from, to [K]", "source of k"]
        return Section(header, rows, narrowest=11).text()

    def __repr__(self) -> str:
        if not self._is_whole:
            return "\n\n\n".join(map(repr, self.values()))
        sections = [self._section(group, T) for group, usual in _LISTED_AT.items() for T in self._at or (usual,)]
        return "\n\n".join([*sections, "A dash means that the library has no value at that temperature."])


@overload
def materials(name: str, /, *, at: NumberLike | ColumnLike | None = None) -> MaterialSheet: ...
@overload
def materials(*names: str, at: NumberLike | ColumnLike | None = None) -> MaterialSheet | MaterialList: ...
def materials(*names: str, at: NumberLike | ColumnLike | None = None) -> MaterialSheet | MaterialList:
    """The built-in materials: the sheet of one that is named, or a list of several, or with no name, of all.

    `at` gives the temperatures to tabulate. Use a material as Material(library=name).
    """
    kelvin = () if at is None else tuple(np.ravel(_in_kelvin(at, "at")).tolist())
    return MaterialSheet(library_entry(names[0]), kelvin) if len(names) == 1 else MaterialList(names, kelvin)


def _in_kelvin(given: object, place: str) -> Array:
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
        if not kinds.TEMPERATURE.admits(given).all():
            raise InputError(f"{place}: a temperature is impossible. {kinds.TEMPERATURE.rule}")
        return given.astype(float)
    if np.iterable(given) and not isinstance(given, str):
        return np.array([as_number(each, kinds.TEMPERATURE, place) for each in given])
    return np.array(as_number(given, kinds.TEMPERATURE, place))


def _covers(value: Value, T: Array) -> Array:
    low, high = value.span or (0, np.inf)
    return (low * (1 - 1e-12) <= T) & (high * (1 + 1e-12) >= T)


def _within_range(value: Value, T: float) -> float | None:
    return float(value(Where(0j), np.float64(T))) if _covers(value, np.array(T)) else None


def _range(value: Value) -> str:
    return " to ".join(f"{end:g}" for end in value.span or ())


def _described(key: str, datum: Datum) -> list[str]:
    value = datum.value
    amount = f"a fit in {value.kind.unit}" if value.variables else f"{float(value(Where(0j))):g} {value.kind.unit}"
    parts = [
        amount.strip(),
        f"from {_range(value)} K" if value.span else "at any temperature",
        f"within {datum.error:g}% of its data" if datum.error else "",
    ]
    source = textwrap.wrap(datum.source, _WIDTH, initial_indent=" " * 17, subsequent_indent=" " * 17)
    return [f"  {key:15}{', '.join(filter(None, parts))}", *source]
