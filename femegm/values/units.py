"""Units as engineers write them, converted by Pint. Pint is loaded only when a unit appears."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from femegm.errors import InputError, quoted
from femegm.values.kinds import Kind

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*((?>{NUMBER}))\s*((?:[^\W\d_]|[°℃℉%]).*)", re.DOTALL)
_FACTOR = re.compile(r"([^\W\d]+|%)(?:\^?(-?\d))?")
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴", "-1234")
# Starting Pint takes longer than solving a small case, so the commonest units are converted without it.
EVERYDAY = {
    "m": ("m", 1.0, 0.0), "cm": ("m", 0.01, 0.0), "mm": ("m", 0.001, 0.0),
    "K": ("K", 1.0, 0.0), "degC": ("K", 1.0, 273.15), "°C": ("K", 1.0, 273.15),
    "s": ("s", 1.0, 0.0), "min": ("s", 60.0, 0.0), "W": ("W", 1.0, 0.0),
}  # fmt: skip
_DEGREES = {"degC": "delta_degC", "celsius": "delta_degC", "C": "delta_degC", "degF": "delta_degF", "F": "delta_degF"}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def split_quantity(text: str) -> tuple[float, str] | None:
    """The number and the unit of text such as "25mm", or None if it has not that form."""
    match = _QUANTITY.fullmatch(text)
    return (float(match[1]), match[2].strip()) if match else None


def _factors(unit: str) -> list[tuple[str, int]]:
    """Names and powers. Everything after a slash divides, so W/m K and W/mK both mean W/(m K)."""
    text = unit.translate(_SUPERSCRIPTS).replace("**", "^").replace("℃", "°C").replace("℉", "°F")
    text = re.sub(r"(?:[°º]|\bdeg\s)\s*([CFcf])\b", lambda match: f" deg{match[1].upper()}", text)
    text = re.sub(r"[°º]\s*K", " K", text).replace("°", " degree")
    text = re.sub(r"\^\s*\(?(-?\d)\)?", r"^\1", text)
    # Nobody means megakelvin by the capitals of a table's header.
    text = re.sub(r"(?i)^w/\(?m(\^?2)?[\s·*.]?k\)?$", r"W/m\1 K", text)
    text = re.sub(r"(?i)^(?:degrees?\s*|o)(celsius|fahrenheit|[cf])$", r"\1", text)
    text = re.sub(r"(?:[Oo]hm|[ΩΩ])(?=c?m\b|\b)", "ohm ", text)
    text = re.sub(r"(?<=-\d)(?=[^\W\d])|(?<=^W)(?=m\^?-)|(?<=m2)(?=K)|(?<=/K)(?=m)", " ", text)
    factors = []
    for index, part in enumerate(text.split("/")):
        if index:
            part = re.sub(r"\b([cmk]?m|k?g)(\^?\d)?([KC])\b", r"\1\2 \3", part)
        for word in re.split(r"[\s()*·⋅×.]+|-(?=\D)", part):
            if word in ("", "1"):
                continue
            match = _FACTOR.fullmatch(word)
            if not match:
                raise ValueError(word)
            factors.append((match[1], int(match[2] or 1) * (-1 if index else 1)))
    return factors


@lru_cache(maxsize=256)
def _parse(unit: str, is_temperature: bool) -> Any:
    try:
        factors = _factors(unit) if len(unit) <= 100 else []
        if len(factors) == 1 and factors[0][1] == 1:
            name = factors[0][0]
            spoken = {"c": "degC", "degc": "degC", "celsius": "degC", "f": "degF", "degf": "degF", "k": "K"}
            return _registry().Unit(spoken.get(name.lower(), name) if is_temperature else name)
        first, *others = (
            _registry().Unit(_DEGREES.get(name, name) if power < 0 else name) ** power for name, power in factors
        )
        for other in others:
            first = first * other
        return first
    except Exception:  # Pint's parser raises many unrelated types.
        raise InputError(
            f'{quoted(unit)} is not a known unit. Write a quantity like "25 mm" or "70 W/(m K)", or an expression '
            'in SI with no units, like "2 * R".'
        ) from None


@dataclass(frozen=True)
class Written:
    """A quantity as it was written, not yet given to Pint."""

    magnitude: Any
    units: str


def _in_pint(value: Any, kind: Kind | None) -> Any:
    if not isinstance(value, Written):
        return value
    return _registry().Quantity(value.magnitude, _parse(value.units, kind is None or kind.unit == "K"))


def dimension(unit: str) -> str:
    return str(_in_pint(Written(1.0, unit), None).dimensionality)


def is_quantity(value: Any) -> bool:
    return hasattr(value, "magnitude") and hasattr(value, "units")


def to_si(value: Any, kind: Kind | None) -> Any:
    """The magnitude of a quantity in the unit of `kind`, or in base units if there is no kind."""
    if isinstance(value, Written) and value.units in EVERYDAY:
        si_unit, factor, offset = EVERYDAY[value.units]
        if kind is None or kind.unit == si_unit:
            return value.magnitude * factor + offset
    value = _in_pint(value, kind)
    if kind is None:
        return value.to_base_units().magnitude
    if kind.unit == "K" and "delta_" in str(value.units):
        raise InputError(f"{value:~} is a temperature difference. Give the temperature itself, in K or degC.")
    try:
        return value.to(kind.unit).magnitude
    except TypeError:
        wanted = f"in {kind.unit}, or a unit that converts to it" if kind.unit else "as a plain number"
        if kind.unit not in ("", "K") and value.is_compatible_with(f"1 / ({kind.unit})"):
            wanted += "; this is its reciprocal, so invert it"
        elif kind.unit not in ("", "K") and value.is_compatible_with(f"({kind.unit}) * m^2"):
            wanted += "; divide this by the area"
        raise InputError(f"a value in {value.units} has the wrong dimensions. Give the {kind.name} {wanted}.") from None
