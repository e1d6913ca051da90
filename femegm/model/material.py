"""What a region is made of, and how it is heated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm.arrays import Immutable
from femegm.errors import InputError, located
from femegm.model.library import library_conductivity
from femegm.values import kinds, units
from femegm.values.value import Value, arguments_of, as_value

_KINDS = {
    "source": kinds.SOURCE,
    "dissipation": kinds.DISSIPATION,
    "power": kinds.POWER,
    "current_density": kinds.CURRENT_DENSITY,
    "resistivity": kinds.RESISTIVITY,
    "density": kinds.DENSITY,
    "specific_heat": kinds.SPECIFIC_HEAT,
}


class Material(Immutable):
    """Properties and heating. Each is a number in SI, a quantity, an expression, a Table or a function.

    `conductivity` is a scalar, [kx, ky] or 2 x 2; or name a built-in `library` material. `source` (W/m3) is heat
    exchanged at the local temperature, and generates no entropy. `dissipation` (W/m3), `power` (W over the region)
    and `current_density` with `resistivity` are work turned into heat, and generate q/T.
    """

    conductivity: tuple[Value, ...]  # One value; or xx, yy; or xx, xy, yx, yy
    source: Value | None
    dissipation: Value | None
    power: Value | None
    current_density: Value | None
    resistivity: Value | None
    density: Value | None
    specific_heat: Value | None
    library: str | None

    def __init__(
        self,
        conductivity: Any = None,
        *,
        source: Any = None,
        dissipation: Any = None,
        power: Any = None,
        current_density: Any = None,
        resistivity: Any = None,
        density: Any = None,
        specific_heat: Any = None,
        library: str | None = None,
    ) -> None:
        given = dict(
            zip(_KINDS, (source, dissipation, power, current_density, resistivity, density, specific_heat), strict=True)
        )
        if (conductivity is None) == (library is None):
            raise InputError("a material needs either a conductivity or the name of a library material. Give one.")
        if (current_density is None) != (resistivity is None):
            raise InputError("Joule heating needs both current_density and resistivity. Give the other one too.")
        self._set(
            conductivity=_components(conductivity) if library is None else (library_conductivity(library),),
            library=None if library is None else str(library),
            **{name: None if item is None else as_value(item, _KINDS[name], name) for name, item in given.items()},
        )

    @property
    def values(self) -> list[Value]:
        return [*self.conductivity, *(value for name in _KINDS if (value := getattr(self, name)) is not None)]

    def __repr__(self) -> str:
        return f"Material({', '.join(f'{value.place}={value}' for value in self.values)})"


@dataclass(frozen=True)
class _Entry:
    """One entry of the tensor that a user's function returns."""

    function: Callable[..., Any]
    index: tuple[int, ...]

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function

    def __call__(self, **variables: Any) -> Any:
        result = self.function(**variables)
        for step in self.index:
            result = result[step]
        return result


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
        return [[_Entry(function, (row, column)) for column in (0, 1)] for row in (0, 1)]
    return [_Entry(function, (row,)) for row in (0, 1)]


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
