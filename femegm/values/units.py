"""Quantities converted to SI. Pint does the converting, and is loaded only for a unit that needs it."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from operator import mul
from typing import TYPE_CHECKING, Any

from femegm.errors import InputError, Notice, quoted
from femegm.values import dimensions, noticing
from femegm.values.dimensions import Dimension
from femegm.values.kinds import Kind
from femegm.values.vocabulary import STEPS, Factors, Spelling, spelling_of

if TYPE_CHECKING:
    import pint

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# As on a drawing: 1/2, 1 1/2, 1-1/2 or 1½.
FRACTION = r"(?:\d{1,9}[ -])?\d{1,9}/[1-9]\d{0,8}(?![\d._]|[eE][-+]?\d)|(?:\d{1,9} ?)?[¼-¾⅐-⅞]"
UNIT_START = r"""[^\W\d_]|[°˚℃℉%"″”'′]|(?<=\s)1\s*/\s*[^\W\d_]"""
_QUANTITY = re.compile(rf"([-+]?)(?>({FRACTION})|(?![-+])({NUMBER}))\s*+((?:{UNIT_START}).*)", re.DOTALL)
# Starting Pint takes longer than solving a small case, so the commonest units are converted without it.
EVERYDAY = {
    "m": ("m", 1.0, 0.0), "cm": ("m", 0.01, 0.0), "mm": ("m", 0.001, 0.0),
    "K": ("K", 1.0, 0.0), "degC": ("K", 1.0, 273.15), "°C": ("K", 1.0, 273.15),
    "s": ("s", 1.0, 0.0), "min": ("s", 60.0, 0.0), "W": ("W", 1.0, 0.0),
}  # fmt: skip
_BASES = {"meter": "m", "second": "s", "kelvin": "K", "gram": "kg", "ampere": "A", "mole": "mol"}
# What Pint has made of F, C, R, mil and Nm in a quantity that a user built with it.
_MISREAD = {"farad": "F", "coulomb": "C", "molar_gas_constant": "R", "mil": "mil", "number_meter": "Nm"}
_noted: ContextVar[list[str] | None] = ContextVar("units", default=None)


@dataclass(frozen=True)
class Written:
    """A quantity as it was written, not yet given to Pint."""

    magnitude: Any
    units: str


@dataclass(frozen=True)
class Unit:
    """What a unit measures. `angle` is the power of the radian in it, which Pint counts as no dimension."""

    dimension: Dimension
    angle: float = 0
    has_offset: bool = False  # degC or degF, alone
    is_difference: bool = False  # delta_degC or delta_degF, alone
    notices: tuple[Notice, ...] = ()


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    return pint.UnitRegistry()


def fraction_value(text: str) -> float:
    """The number for text that matches FRACTION."""
    if "/" not in text:
        return float(text[:-1].strip() or 0) + unicodedata.numeric(text[-1])
    *whole, above, below = map(int, re.split("[ /-]", text))
    return sum(whole) + above / below


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of text such as "25mm" or "1 1/2 in", or None if it has not that form."""
    if not (match := _QUANTITY.fullmatch(text.strip().replace("−", "-"))):
        return None
    sign, fraction, decimal, unit = match.groups()
    size = fraction_value(fraction) if fraction else float(decimal)
    return -size if sign == "-" else size, unit


def _unknown(unit: str) -> InputError:
    return InputError(
        f'{quoted(unit)} is not a known unit. Write a quantity like "25 mm" or "70 W/(m K)", or an expression '
        'like "2 * R + 5 mm".'
    )


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> Spelling:
    try:
        return spelling_of(unit)
    except ValueError:
        raise _unknown(unit) from None


@lru_cache(maxsize=1024)
def _pint_unit(unit: str) -> "pint.Unit":
    factors = _spelling(unit).factors
    try:
        parts = [_registry().Unit(name) ** power if power != 1 else _registry().Unit(name) for name, power in factors]
        product = reduce(mul, parts)
        _registry().Quantity(1.0, product).to_base_units()  # Fails for a product with decibels, for one.
    except Exception:  # Pint's parser raises many unrelated types.
        raise _unknown(unit) from None
    return product


def factors_of(unit: str) -> Factors:
    return _spelling(unit).factors


@contextmanager
def noted() -> Iterator[list[str]]:
    """A list of the units that are converted inside the block, so that results can be shown in them."""
    names: list[str] = []
    token = _noted.set(names)
    try:
        yield names
    finally:
        _noted.reset(token)


def note(*names: str) -> None:
    if (found := _noted.get()) is not None:
        found += names


def name_of_unit(quantity: "Written | pint.Quantity") -> str:
    """As this module reads it, or "" if it cannot."""
    if isinstance(quantity, Written):
        return quantity.units
    name = " ".join(f"{word}^{power:g}" for word, power in quantity.to_tuple()[1])
    return name if is_unit(name) else ""


def _lone_name(factors: Factors) -> str:
    return factors[0][0] if len(factors) == 1 and factors[0][1] == 1 else ""


def _is_coherent(factors: Factors) -> bool:
    return all(name in dimensions.COHERENT for name, _ in factors)


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit:
    """What the unit written as `text` measures. Raises InputError if it is none."""
    if not text:
        return Unit(dimensions.NONE)
    spelling = _spelling(text)
    lone = _lone_name(spelling.factors)
    if lone in EVERYDAY:
        return Unit(dimensions.COHERENT[EVERYDAY[lone][0]], has_offset=lone in STEPS)
    if lone == "degree":
        return Unit(dimensions.NONE, angle=1)
    if _is_coherent(spelling.factors):
        return Unit(reduce(mul, (dimensions.COHERENT[name] ** power for name, power in spelling.factors)))
    return _measured_by(_registry().Quantity(1.0, _pint_unit(text)), spelling.notices)


def _measured_by(quantity: "pint.Quantity", notices: tuple[Notice, ...]) -> Unit:
    zero = type(quantity)(0.0, quantity.units).to_root_units()
    powers = dict(zero.to_tuple()[1])
    angle = powers.pop("radian", 0)
    found = Dimension.of(**{_BASES.get(name, name): power for name, power in powers.items()})
    is_temperature = found == dimensions.TEMPERATURE
    is_difference = is_temperature and "delta_" in str(quantity.units)
    return Unit(found, angle, is_temperature and zero.magnitude != 0, is_difference, notices)


def unit_of(quantity: "Written | pint.Quantity", kind: Kind | None = None) -> Unit:
    """What a Written or a Pint quantity measures."""
    quantity = _as_meant(quantity, kind)
    if isinstance(quantity, Written):
        return unit_named(quantity.units)
    names = [name for name, _ in quantity.to_tuple()[1]]
    doubtful = "megabritish_thermal_unit" in names
    return _measured_by(quantity, _spelling("MBtu").notices if doubtful else ())


def is_unit(text: str, kind: Kind | None = None) -> bool:
    """Whether `text` is a unit; with a `kind`, whether it is one that a value of that kind can be given in."""
    try:
        unit = unit_named(text.strip())
    except InputError:
        return False
    if kind is None:
        return bool(text.strip())
    wanted = unit_named(kind.unit)
    return bool(text.strip()) and (unit.dimension, unit.angle) == (wanted.dimension, wanted.angle)


def is_si(text: str) -> bool:
    """Whether `text` is empty, or a unit whose size in SI is 1."""
    return not text or (is_unit(text) and _is_coherent(factors_of(text)))


def dimension(unit: str) -> str:
    """Pint's name for the dimensions of a unit, such as "[time]"."""
    return str(_pint_unit(unit).dimensionality)


def is_quantity(value: object) -> bool:
    return hasattr(value, "magnitude") and hasattr(value, "units")


def _as_meant(quantity: "Written | pint.Quantity", kind: Kind | None) -> "Written | pint.Quantity":
    """A Pint quantity in which F, C or mil took Pint's meaning is read again, unless it fits `kind` as it is."""
    if isinstance(quantity, Written):
        return quantity
    factors = quantity.to_tuple()[1]
    if not any(name in _MISREAD for name, _ in factors) or (kind and quantity.is_compatible_with(kind.unit)):
        return quantity
    return Written(quantity.magnitude, " ".join(f"{_MISREAD.get(name, name)}^{power:g}" for name, power in factors))


def _without_pint(value: Written, kind: Kind | None) -> Any:
    """The magnitude in SI, or None if it takes Pint to convert it or to say why it cannot be."""
    factors = _spelling(value.units).factors
    everyday = EVERYDAY.get(_lone_name(factors))
    if not (everyday or _is_coherent(factors)) or (kind and not _is_in_si(kind, unit_named(value.units))):
        return None
    _, factor, offset = everyday or ("", 1.0, 0.0)
    return value.magnitude * factor + offset


def _is_in_si(kind: Kind, unit: Unit) -> bool:
    coherent = bool(kind.unit) and _is_coherent(_spelling(kind.unit).factors)
    return coherent and unit_named(kind.unit).dimension == unit.dimension


def to_si(value: Any, kind: Kind | None) -> Any:
    """The magnitude of a quantity in the unit of `kind`, or in base units if there is no kind."""
    value = _as_meant(value, kind)
    noticing.offer(unit_of(value, kind).notices)
    note(name_of_unit(value))
    if isinstance(value, Written):
        if (magnitude := _without_pint(value, kind)) is not None:
            return magnitude
        value = _registry().Quantity(value.magnitude, _pint_unit(value.units))
    if kind is None:
        return value.to_base_units().magnitude
    if kind.unit == "K" and "delta_" in str(value.units) and value.is_compatible_with("K"):
        raise InputError(f"{value:~} is a temperature difference. Give the temperature itself, in K or degC.")
    try:
        return value.to(kind.unit).magnitude
    except TypeError:
        raise InputError(wrong_dimensions(f"a value in {value.units}", unit_of(value).dimension, kind)) from None


def as_step(written: Written) -> float:
    """A quantity such as 10 degC as a difference, in kelvin."""
    scale = _lone_name(_spelling(written.units).factors)
    return float(written.magnitude if scale == "degC" else to_si(Written(written.magnitude, f"delta_{scale}"), None))


def wrong_dimensions(subject: str, found: Dimension, kind: Kind) -> str:
    """The message for a value that does not fit `kind`, with the likely slip."""
    wanted = unit_named(kind.unit).dimension
    fix = f"in {kind.unit}, or a unit that converts to it" if kind.unit else "as a plain number"
    if wanted not in (dimensions.NONE, dimensions.TEMPERATURE):
        if found == wanted**-1:
            fix += "; this is its reciprocal, so invert it"
        elif found == wanted * dimensions.LENGTH**2:
            fix += "; divide this by the area"
    return f"{subject} has the wrong dimensions. Give the {kind.name} {fix}."
