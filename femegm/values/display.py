"""The units in which results are shown to people. JSON, CSV and Python's numbers are always in SI."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias, TypeVar

from femegm.arrays import Array
from femegm.errors import InputError, located, quoted
from femegm.text import number
from femegm.values import dimensions, noticing, units
from femegm.values.dimensions import LENGTH, POWER, TEMPERATURE, TIME, Dimension

UnitsLike: TypeAlias = "str | Sequence[str] | Display"
DIFFERENCE = "delta_degC"  # In place of "K", for a difference of temperatures
EITHER = "kelvin"  # In place of "K", for what may be a temperature or a difference, and so is never converted
_Numbers = TypeVar("_Numbers", float, Array)

_SYSTEMS = {"si": ("K", "m", "s", "W"), "us": ("degF", "in", "Btu/h")}
_MECHANICAL = {"N": "lbf", "Pa": "psi", "kg/s": "lb/h"}  # Where heat is in Btu, of which these are not made
_LABELS = {
    "degC": "°C", "degF": "°F", "degR": "°R", "inch": "in", "foot": "ft", "thou": "mil", "hour": "h", "day": "d",
    "delta_degC": "°C", "delta_degF": "°F", "um": "µm", "μm": "µm", "micron": "µm", "millimeter": "mm", "meter": "m",
    "centimeter": "cm", "micrometer": "µm", "kilowatt": "kW", "milliwatt": "mW", "british_thermal_unit": "Btu",
    "megaBtu": "MMBtu", "ohm": "Ω",
}  # fmt: skip
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_HOUR, _DAY = 3600.0, 86_400.0
_IN_HOURS, _IN_DAYS = 2 * _HOUR, 10 * _DAY  # From these lengths of a run on
_MOST_UNITS_ACROSS = 10_000  # A model that is wider in its own unit of length is shown in metres, or in feet.
_MOST_UNITS = 50
_PLACE_DIGITS = 5  # A place is given to this many digits of the model's size.


@dataclass(frozen=True)
class Unit:
    """Call it with numbers in SI to have them in this unit. `size` and `zero` are in SI."""

    label: str
    size: float = 1.0
    zero: float = 0.0

    def __call__(self, si: _Numbers) -> _Numbers:
        return (si - self.zero) / self.size

    def to_si(self, shown: _Numbers) -> _Numbers:
        return shown * self.size + self.zero

    def number(self, si: float | None, digits: int = 6) -> str:
        if si is None:
            return number(None)
        # 273.15 K is 0 °C, and not the 5.7e-14 that rounding may leave.
        return number(0.0 if abs(si - self.zero) < 1e-12 * self.zero else self(si), digits)

    def text(self, si: float | None, digits: int = 6) -> str:
        return f"{self.number(si, digits)} {self.label}".strip()

    def heading(self, name: str) -> str:
        return f"{name} [{self.label}]" if self.label else name


@dataclass(frozen=True)
class Display:
    """Each of `names` is the unit for what it measures; a later one wins. Other quantities follow from those."""

    names: tuple[str, ...] = ()

    def overridden(self, given: "UnitsLike | None") -> "Display":
        """With the units that a user asks for. "si" and "us" start afresh."""
        if given is None or isinstance(given, Display):
            return given or self
        names = list(self.names)
        for word in unit_names(given):
            if word in _SYSTEMS:  # "us" has no unit of time, so a long run stays in hours.
                names = [*filter(None, [self._named(TIME)]), *_SYSTEMS[word]]
            else:
                names.append(word)
        return Display(tuple(names))

    def for_duration(self, seconds: float) -> "Display":
        """With a unit of time that suits a run of that length, unless one is named."""
        if seconds < _IN_HOURS or self._named(TIME):
            return self
        return Display((*self.names, "h" if seconds < _IN_DAYS else "day"))

    @property
    def temperature(self) -> Unit:
        return self.unit("K")

    @property
    def length(self) -> Unit:
        return self.unit("m")

    @property
    def time(self) -> Unit:
        return self.unit("s")

    def unit(self, si: str) -> Unit:
        """For values that are in the unit `si`. "K" stands for a temperature, and DIFFERENCE for a difference."""
        dimension = units.unit_named(si).dimension
        if si == EITHER:
            return Unit("K")
        if si == DIFFERENCE:
            scale = self.temperature
            return Unit("K" if scale.label == "°C" else scale.label, scale.size)
        if dimension == dimensions.NONE:
            return Unit(si)
        mechanical = _MECHANICAL.get(si, "") if "Btu" in self._named(POWER) else ""
        return unit_called(self._named(dimension) or mechanical or self._derived(dimension) or si)

    def point(self, point: Sequence[float], extent: float = 1.0) -> str:
        """Without its unit. `extent` is the model's size."""
        decimals = _PLACE_DIGITS - math.ceil(math.log10(extent / self.length.size))
        return f"({', '.join(number(round(self.length(part), decimals), 15) for part in point)})"

    def _named(self, dimension: Dimension) -> str:
        return next((name for name in self.names[::-1] if units.unit_named(name).dimension == dimension), "")

    def _derived(self, dimension: Dimension) -> str:
        """Millimetres do not carry over to a flux, which nobody quotes per square millimetre."""
        powers, in_btu = dict(dimension.powers), "Btu" in self._named(POWER)
        watts = powers.get("kg", 0)
        rest = dict((dimension / POWER**watts).powers)
        metres, kelvin, seconds = (rest.pop(base, 0) for base in ("m", "K", "s"))
        in_feet = in_btu if watts else _is_imperial(self._named(LENGTH))
        if rest or any(power != int(power) for power in powers.values()) or not (watts or metres):
            return ""
        if not in_feet:
            is_total = watts == 1 and not metres and not seconds
            return f"{self._named(POWER) or 'W'} K^{kelvin:g}" if is_total else ""
        # Entropy is heat over an absolute temperature, and a coefficient is heat over a difference.
        degree = "degF" if metres in (-2, -1, 2) else "degR"
        factors = {"Btu": watts, "h": seconds - watts, "ft": metres, degree: kelvin}
        return " ".join(f"{name}^{power:g}" for name, power in factors.items() if power)


SI = Display()


def kelvin_as(levels: int | None) -> str:
    """From the number of temperatures added, less those subtracted."""
    return "K" if levels == 1 else DIFFERENCE if levels == 0 else EITHER


def unit_names(given: object) -> tuple[str, ...]:
    """What a user asks for, checked."""
    with located("units"):
        words = [] if given is None else _words(given)
        return tuple(word.lower() if word.lower() in _SYSTEMS else _checked(word) for word in words)


def _words(given: object) -> list[str]:
    words = given.split(",") if isinstance(given, str) else given
    if not isinstance(words, list | tuple) or not all(isinstance(word, str) for word in words):
        raise InputError(f'{quoted(given)} does not name units. Give "si", "us", or a list like ["degC", "mm"].')
    if len(words) > _MOST_UNITS:
        raise InputError(f"there are more than the limit of {_MOST_UNITS}. Give one for each kind of quantity.")
    return [str(word).strip() for word in words]


def _checked(name: str) -> str:
    if not units.is_unit(name):
        raise InputError(f'{quoted(name)} is not a known unit. Give "si", "us", or a list like ["degC", "mm"].')
    unit = units.unit_named(name)
    if unit.dimension == dimensions.NONE or unit.is_difference or unit.dimension.bases == {"kg"}:
        raise InputError(f'no result is measured in {quoted(name)}. Give units like "degC", "mm", "h" or "kW".')
    noticing.report(unit.notices, "units")
    return name


@lru_cache(maxsize=256)
def unit_called(name: str) -> Unit:
    with noticing.collected(), units.noted():
        zero, one = (float(units.to_si(units.Written(count, name), None)) for count in (0.0, 1.0))
        size = units.as_step(units.Written(1.0, name)) if zero else one
    return Unit(_label(name), size, zero)


def _is_imperial(length: str) -> bool:
    return bool(length) and _label(length) in ("in", "ft", "mil")


def _label(name: str) -> str:
    def raised(word: str, power: int) -> str:
        return _LABELS.get(word, word) + ("" if power == 1 else str(power).translate(_RAISED))

    # Degrees go last, as in W/(m² K).
    factors = sorted(units.factors_of(name), key=lambda factor: _LABELS.get(factor[0], factor[0])[0] in "K°")
    above = [raised(word, power) for word, power in factors if power > 0]
    below = [raised(word, -power) for word, power in factors if power < 0]
    divisor = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({' '.join(below)})"
    return ("J" if above == ["W", "s"] else " ".join(above) or "1") + divisor


def commonest(names: Iterable[str], dimension: Dimension) -> str:
    """Among those of `names` that measure `dimension`, or "". The first wins a tie."""
    counts = Counter(name for name in names if units.unit_named(name).dimension == dimension)
    alike = Counter[Unit]()
    for name, count in counts.items():
        alike[unit_called(name)] += count
    return max(counts, key=lambda name: alike[unit_called(name)], default="")


def as_written(temperatures: Iterable[str], length: str, extent: float, others: Iterable[str]) -> Display:
    """From the units of a problem's temperatures, of its mesh, and of its other values."""
    others, scales = list(others), sorted(temperatures, key=lambda name: name == "K")
    if length and extent > _MOST_UNITS_ACROSS * unit_called(length).size:
        length = "ft" if _is_imperial(length) else ""
    in_btu = any("Btu" in _label(name) for name in others)
    power = commonest(others, POWER) or "Btu/h" * in_btu
    return Display(tuple(filter(None, (commonest(scales, TEMPERATURE), commonest([length], LENGTH), power))))
