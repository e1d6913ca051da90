"""Multilayer insulation, by the Lockheed equation. Through N layers, at n to the centimetre and p torr,

    q N = Cs n^m (Th^2 - Tc^2) / 2 + Cr e (Th^4.67 - Tc^4.67) + Cg p (Th^g - Tc^g)

Each term is a difference of a function of T, so its derivative times the pitch of the layers is a conductivity.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, Notice, located, lookup
from femegm.values import kinds
from femegm.values.kinds import Kind
from femegm.values.value import Value, as_number

NAME, TITLE = "mli", "Multilayer insulation"
SOURCE = "The Lockheed equation of Keller, Cunnington and Glassford, NASA CR-134477 (1974), from public programs"
_USAGE = 'mli = { layers = 30, thickness = "15 mm" }'
NOTE = (
    "These values are across 20 layers per cm, in a perfect vacuum. The range is femegm's own.\n"
    f"For your own blanket write {_USAGE}.\n"
    'For residual gas, add gas = "nitrogen" and pressure = "1e-5 torr" inside the braces.'
)
NEEDS_LAYERS = f"library: multilayer insulation is given by its layers. In place of library, write {_USAGE}."

_SOLID, _PACKING_POWER = 8.95e-8, 2.56  # Cs and m
_RADIATION, _RADIATION_POWER = 5.39e-10 * 0.031, 4.67  # Cr e
_GASES = {"nitrogen": (1.46e4, 0.52), "helium": (4.89e4, 0.26)}  # Cg and g
_TORR = 101325 / 760  # Pa
_SPAN, _FOLLOWED = (4.0, 350.0), (1.0, 1000.0)
_PLAUSIBLE_PER_CM = 1, 200
_FREE_MOLECULAR = 2.0  # Pa. The mean free path is then a few millimetres, and so a few gaps between layers.
SAME_THICKNESS = 0.02  # Relative
_NUMBERS = {
    "layers": Kind("number of layers", "", above=0),
    "layer_density": Kind("layer density", "1/m", above=0),
    "thickness": kinds.LENGTH,
    "pressure": Kind("pressure", "Pa", at_least=0),
    "factor": Kind("factor", "", above=0),
    "along": kinds.CONDUCTIVITY,
}
_WORDS = {"gas": list(_GASES), "across": ["x", "y", "r", "z"]}
_PER_LENGTH = re.compile(r"\s*([\d.]+)\s*(?:layers)?\s*(?:/|per\s)\s*(mm|cm|m|in|inch)\s*")


@dataclass(frozen=True)
class Blanket:
    """In SI. `layers` is None if the drawing alone says how many there are."""

    layer_density: float
    layers: float | None = None
    gas: str | None = None
    pressure: float = 0.0
    factor: float = 1.0  # Times the heat of an ideal blanket
    along: float | None = None  # The conductivity along the layers
    across: str | None = None  # The coordinate that crosses them

    @classmethod
    def of(cls, given: object) -> "Blanket":
        if isinstance(given, Blanket):
            return given
        with located(NAME):
            if not isinstance(given, Mapping):
                raise InputError(f"give a table, like {_USAGE}.")
            numbers, words = _read(given)
            for pair in (("gas", "pressure"), ("along", "across")):
                if len(missing := [key for key in pair if key not in numbers and key not in words]) == 1:
                    raise InputError(f"{' and '.join(pair)} go together. Give {missing[0]} too.")
            density = _layer_density(numbers)
        layers = numbers.get("layers") or numbers.get("thickness", 0) * density or None
        pressure, factor = numbers.get("pressure", 0.0), numbers.get("factor", 1.0)
        return cls(density, layers, words.get("gas"), pressure, factor, numbers.get("along"), words.get("across"))

    def through(self, T: Array) -> Array:
        """The conductivity across the layers."""
        kelvin, per_cm = np.clip(T, *_FOLLOWED), self.layer_density / 100
        per_layer = _SOLID * per_cm**_PACKING_POWER * kelvin
        per_layer += _RADIATION * _RADIATION_POWER * kelvin ** (_RADIATION_POWER - 1)
        if self.gas:
            constant, power = _GASES[self.gas]
            per_layer += constant * self.pressure / _TORR * power * kelvin ** (power - 1)
        return self.factor * per_layer / self.layer_density

    def normal(self, x: Array, y: Array, r: Array) -> Array:
        """The direction `across`, as a complex number. In an axisymmetric body, r is x."""
        if self.across != "r":
            return np.full(np.shape(x), 1.0 if self.across == "x" else 1j)
        return np.where(r == x, 1.0, np.exp(1j * np.arctan2(y, x)))

    def conductivity(self) -> tuple[Value, ...]:
        """Its components, as a Material keeps them."""
        text = f"Lockheed equation for {self} [{kinds.CONDUCTIVITY.unit}]"
        through = Value(self.through, frozenset("T"), kinds.CONDUCTIVITY, NAME, text, span=_SPAN, notices=self._doubts)
        if self.along is None:
            return (through,)
        return tuple(
            replace(
                through,
                function=_Component(self, axes),
                variables=frozenset("xyrT" if self.across == "r" else "T"),
                kind=kinds.CONDUCTIVITY if axes[0] == axes[1] else kinds.CROSS_CONDUCTIVITY,
                place=f"{NAME} {axes}",
                notices=through.notices if axes == "xx" else (),
            )
            for axes in (("xx", "xy", "yx", "yy") if self.across == "r" else ("xx", "yy"))
        )

    @property
    def _doubts(self) -> tuple[Notice, ...]:
        message = (
            f"at {self.pressure:.3g} Pa the gas is too dense for the Lockheed equation, which holds below about "
            f"{_FREE_MOLECULAR:g} Pa. It gives too much heat. Check the unit, or give a conductivity."
        )
        return (Notice("out-of-range", message),) if self.pressure > _FREE_MOLECULAR else ()

    def __str__(self) -> str:
        parts = [
            f"{self.layers:.10g} layers" if self.layers else "",
            f"{self.layer_density / 100:.10g} layers per cm",
            f"{self.gas} at {self.pressure:.10g} Pa" if self.gas else "no gas",
            f"times {self.factor:.10g}" if self.factor != 1 else "",
            f"across {self.across}, {self.along:.10g} along" if self.along else "",
        ]
        return ", ".join(filter(None, parts))


EXAMPLE = Blanket(layer_density=2000.0)


@dataclass(frozen=True)
class _Component:
    blanket: Blanket
    axes: str

    def __call__(self, T: Array, **position: Array) -> Array:
        normal = self.blanket.normal(*(position.get(name, np.zeros(())) for name in "xyr"))
        first, second = (normal.real if axis == "x" else normal.imag for axis in self.axes)
        sideways = (self.axes[0] == self.axes[1]) - first * second
        return first * second * self.blanket.through(T) + sideways * self.blanket.along


def _read(given: Mapping[str, object]) -> tuple[dict[str, float], dict[str, str]]:
    numbers: dict[str, float] = {}
    words: dict[str, str] = {}
    for written, item in given.items():
        key = lookup(re.sub("[- ]", "_", str(written)), [*_NUMBERS, *_WORDS], "there is no key")
        if key in numbers or key in words:
            raise InputError(f"{key} is given twice. Keep one.")
        if item is None:
            continue
        if key in _WORDS:
            words[key] = lookup(item, _WORDS[key], f"{key}: it cannot be")
            continue
        if key == "layer_density" and isinstance(item, str) and (per := _PER_LENGTH.fullmatch(item)):
            item = f"{per[1]} 1/{per[2]}"
        numbers[key] = as_number(item, _NUMBERS[key], key)
    return numbers, words


def _layer_density(numbers: Mapping[str, float]) -> float:
    layers, thickness, density = map(numbers.get, ("layers", "thickness", "layer_density"))
    if layers and thickness:
        if density and abs(density * thickness / layers - 1) > SAME_THICKNESS:
            raise InputError(
                f"{layers:g} layers at {density / 100:g} per cm are {1e3 * layers / density:.4g} mm thick, not "
                f"{1e3 * thickness:.4g} mm. Give two of layers, layer_density and thickness."
            )
        density = layers / thickness
    if not density:
        raise InputError(
            "the heat depends on how tightly the layers are packed. Give layers and thickness, like layers = 30, "
            'thickness = "15 mm"; or give layer_density, like "20 /cm".'
        )
    if not _PLAUSIBLE_PER_CM[0] <= density / 100 <= _PLAUSIBLE_PER_CM[1]:
        raise InputError(
            f"that is {density / 100:.4g} layers per cm, and a blanket has {_PLAUSIBLE_PER_CM[0]} to "
            f'{_PLAUSIBLE_PER_CM[1]}. A bare number is in SI: write units, like "20 /cm" or "15 mm".'
        )
    return density
