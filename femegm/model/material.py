"""What a region is made of, and how it is heated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import Parameter, Signature
from typing import Any

import numpy as np

from femegm.arrays import FrozenMap, Immutable
from femegm.equations.phenomena import PROPERTIES
from femegm.errors import InputError, choices, located, lookup, quoted
from femegm.model.library import LibraryEntry, library_entry, multilayer
from femegm.model.library.entries import CRYOGENIC
from femegm.model.library.multilayer import Blanket
from femegm.values import kinds, units
from femegm.values.kinds import Kind
from femegm.values.value import Entry, Value, ValueLike, arguments_of, as_value, as_vector


def _kinds() -> dict[str, Kind]:
    return {key: kind for group in PROPERTIES for key, kind in group.kinds.items()}


def _tables() -> dict[str, Mapping[str, Kind]]:
    return {key: kinds for group in PROPERTIES for key, kinds in group.tables.items()}


def _vectors() -> dict[str, Kind]:
    return {key: kind for group in PROPERTIES for key, kind in group.vectors.items()}


def _keywords() -> list[str]:
    return [*_kinds(), *_tables(), *_vectors(), "library", "mli"]


def _table_values(table: str, given: object) -> Iterator[tuple[str, Value]]:
    kinds = _tables()[table]
    if not isinstance(given, Mapping):
        raise InputError(f"{table}: give a table, like {{ {' = ..., '.join(kinds)} = ... }}.")
    for written, item in given.items():
        key = lookup(str(written).replace("-", "_").replace(" ", "_"), kinds, f"{table}: there is no key")
        yield f"{table}.{key}", as_value(item, kinds[key], f"{table}.{key}")


class _Keys:
    """The signature of Material, which lists the keys of every phenomenon, for help() and for case files."""

    def __get__(self, instance: object, owner: type["Material"]) -> Signature | None:
        if owner.__init__ is not Material.__init__:  # A subclass has a signature of its own.
            return None
        named = [Parameter(key, Parameter.KEYWORD_ONLY, default=None) for key in _keywords()]
        return Signature([Parameter("conductivity", Parameter.POSITIONAL_OR_KEYWORD, default=None), *named])


class Material(Immutable):
    """Properties and heating. Each is a number in SI, a quantity, an expression, a Table or a function.

    `conductivity` is a scalar, [kx, ky] or 2 x 2. A built-in `library` material supplies the keys that are not given;
    femegm.materials() lists them. `mli` is multilayer insulation, like {"layers": 30, "thickness": "15 mm"}.

    `source` (W/m3) is heat exchanged at the local temperature, and generates no entropy. `dissipation` (W/m3), `power`
    (W over the region), and `current` (A, normal to a plane section) or `current_density` with `resistivity`, are work
    turned into heat, and generate q/T. A thin plate exchanges heat through its `faces`, `front_face` or `back_face`,
    each a dict such as {"h": 10, "ambient": 300}.

    A run in time needs `density` and `specific_heat`. One that melts has `latent_heat` (J/kg) and `melting_point`, and
    may have a `melting_range`, and `liquid`, a dict with the conductivity and specific_heat of that phase.

    With a `resistivity`, and perhaps `seebeck`, it carries current between electrodes. A `viscosity` makes it a fluid,
    which is buoyant if it has an `expansion`. With a `velocity`, [u, v], it moves as given.
    """

    __signature__ = _Keys()
    conductivity: tuple[Value, ...]  # One value; or xx, yy; or xx, xy, yx, yy
    library: str | None
    mli: Blanket | None
    properties: Mapping[str, Value]  # The other keys that have a value. Each key is an attribute too, or None.
    from_library: frozenset[str]  # The keys that the library supplied

    def __init__(
        self,
        conductivity: Any = None,
        *,
        library: str | None = None,
        mli: Mapping[str, object] | None = None,
        **properties: ValueLike | Mapping[str, ValueLike] | Sequence[ValueLike] | None,
    ) -> None:
        kinds = _kinds()
        for key in properties.keys() - {*kinds, *_tables(), *_vectors()}:
            known = ["conductivity", *_keywords()]
            raise TypeError(f"Material has no argument {quoted(key)}. {choices(key, known)}")
        self.library = None if library is None else str(library)
        self.mli = None if mli is None else Blanket.of(mli)
        self.conductivity = self._conductivity(conductivity)
        given = {key: item for key, item in properties.items() if item is not None}
        values = [(key, as_value(given[key], kind, key)) for key, kind in kinds.items() if key in given]
        values += [pair for table in _tables() if table in given for pair in _table_values(table, given[table])]
        for key in _vectors().keys() & given.keys():
            values += zip((f"{key}.x", f"{key}.y"), as_vector(given[key], _vectors()[key], key), strict=True)
        data = self.entry.data if self.entry else {}
        supplied = [(key, data[key].value) for key in kinds if key in data and key not in given]
        self.properties = FrozenMap([*values, *supplied])
        has_own_conductivity = conductivity is not None or mli is not None
        self.from_library = frozenset([*dict(supplied), *(() if has_own_conductivity else ["conductivity"])])
        for group in PROPERTIES:
            group.check(self.properties)
        self.in_effect("conductivity", self.conductivity)

    def _conductivity(self, given: object) -> tuple[Value, ...]:
        entry = self.entry
        if self.mli:
            if given is not None:
                raise InputError("mli sets the conductivity, so the two cannot both be given. Keep one.")
            return self.mli.conductivity()
        if given is not None:
            return _components(given)
        if entry is None:
            raise InputError("a material needs either a conductivity or the name of a library material. Give one.")
        if entry.name == multilayer.NAME:
            raise InputError(multilayer.NEEDS_LAYERS)
        return (entry.data["conductivity"].value,)

    @property
    def entry(self) -> LibraryEntry | None:
        with located("library"):
            return None if self.library is None else library_entry(self.library)

    @property
    def is_cryogenic(self) -> bool:
        return bool(self.mli or (self.entry and self.entry.group == CRYOGENIC))

    def as_given(self) -> "Material":
        """A copy without the properties that the library supplied. It keeps its conductivity."""
        own = FrozenMap[Value](pair for pair in self.properties.items() if pair[0] not in self.from_library)
        material = object.__new__(type(self))
        material._set(**{**vars(self), "properties": own})
        return material

    def in_effect(self, key: str, given: tuple[Value, ...]) -> tuple[Value, ...]:
        """The components of a key, as its other keys change them: a liquid's conductivity joins the solid's."""
        for group in PROPERTIES:
            given = group.in_effect(key, given, self.properties)
        return given

    def used_between(self, key: str) -> tuple[float, float]:
        """The temperatures at which the value of a key holds."""
        lows, highs = zip(*(group.used_between(key, self.properties) for group in PROPERTIES), strict=True)
        return max(lows), min(highs)

    def __getattr__(self, key: str) -> Any:
        if key in _tables():
            inner = {name: self.properties.get(f"{key}.{name}") for name in _tables()[key]}
            return FrozenMap((name, value) for name, value in inner.items() if value) or None
        if key in _vectors():
            return tuple(self.properties[f"{key}.{axis}"] for axis in "xy") if f"{key}.x" in self.properties else None
        if key not in _kinds():
            raise AttributeError(f"a Material has no {key!r}")
        return self.properties.get(key)

    @property
    def values(self) -> list[Value]:
        return [*self.conductivity, *self.properties.values()]

    def __repr__(self) -> str:
        return f"Material({', '.join(f'{value.place}={value}' for value in self.values)})"


def _is_sequence(given: Any) -> bool:
    magnitude = given.magnitude if units.is_quantity(given) else given
    return isinstance(magnitude, list | tuple) or (isinstance(magnitude, np.ndarray) and magnitude.ndim > 0)


def _entries_of(function: Callable[..., Any]) -> Any:
    """`function` itself, or if it returns a tensor, a function for each entry."""
    with located("conductivity"):
        names = arguments_of(function)
    try:
        with np.errstate(all="ignore"):
            sample = function(**{name: np.float64(300 if name == "T" else 0.1) for name in names})
    except Exception:  # The trial point may be outside its range; it is checked properly where it is used.
        return function
    if not _is_sequence(sample) or len(sample) != 2:
        return function
    if _is_sequence(sample[0]):
        return [[Entry(function, (row, column)) for column in (0, 1)] for row in (0, 1)]
    return [Entry(function, (row,)) for row in (0, 1)]


def _components(given: Any) -> tuple[Value, ...]:
    if callable(given) and not isinstance(given, Value):
        given = _entries_of(given)
    if not _is_sequence(given):
        return (as_value(given, kinds.CONDUCTIVITY, "conductivity"),)
    if len(given) == 2 and not any(map(_is_sequence, given)):
        entries = {"xx": given[0], "yy": given[1]}
    elif len(given) == 2 and all(_is_sequence(row) and len(row) == 2 for row in given):
        entries = {"xx": given[0][0], "xy": given[0][1], "yx": given[1][0], "yy": given[1][1]}
    else:
        raise InputError("conductivity: give one value, or [kx, ky], or [[kxx, kxy], [kxy, kyy]].")
    return tuple(
        as_value(
            entry, kinds.CONDUCTIVITY if axes in ("xx", "yy") else kinds.CROSS_CONDUCTIVITY, f"conductivity {axes}"
        )
        for axes, entry in entries.items()
    )
