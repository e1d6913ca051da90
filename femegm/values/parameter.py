"""One number as a user gives it: bare, as a quantity, or as arithmetic over the parameters of a case."""

import math
import numbers
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from femegm.errors import InputError, Notice, quoted
from femegm.values import dimensions, fitting, noticing, tokens, tree, units
from femegm.values.expression import Expression, check_length
from femegm.values.kinds import Kind
from femegm.values.terms import Meaning, Term

# A bare number is doubted once it is this many times the value that it replaces, and nearer to it as it was typed.
_SUSPECT_RATIO = 3
# A bare length this many times one declared in a small unit is doubted in any case.
_SUSPECT_LENGTH_RATIO = 30
# The same for a temperature, as a distance in kelvin: half the offset of the Celsius scale.
_SUSPECT_KELVIN = 136


@dataclass(frozen=True)
class Parameter:
    """A number in SI, with what it measures. `quantity` is the Written or Pint quantity, if it was just one."""

    si: float
    quantity: Any = None
    meaning: Meaning = field(default_factory=Meaning)
    typed: str = ""  # The text that it was given as, if any
    has_unit: bool = False  # Whether it was given with a unit of its own

    @property
    def unit(self) -> str:
        """That it was written in, or else that of its number; "" if neither is known."""
        return self.si_unit if self.quantity is None else units.name_of_unit(self.quantity)

    @property
    def si_unit(self) -> str:
        """Or "", if it is not known."""
        if self.meaning.is_angle:
            return "rad"
        return "" if self.meaning.loose or self.meaning.dimension == dimensions.NONE else str(self.meaning.dimension)

    @property
    def step(self) -> float | None:
        """For a lone quantity in degC or degF, its size as a difference."""
        return units.as_step(self.quantity) if self.meaning.on_scale and self.quantity is not None else None

    @property
    def term(self) -> Term:
        return Term(tree.Number(self.si), self.meaning)


Parameters = Mapping[str, Parameter]


class Measured(float):
    """A float in SI that remembers what it measures, so that an angle handed back to femegm is not taken as degrees."""

    meaning: Meaning
    notices: tuple[Notice, ...]
    unit: str  # That it was written in, if any

    @classmethod
    def of(cls, si: float, meaning: Meaning, notices: tuple[Notice, ...] = (), unit: str = "") -> float:
        """A plain float if there is nothing to remember."""
        if not (meaning.has_unit or meaning.angle or notices):
            return float(si)
        number = cls(si)
        number.meaning, number.notices, number.unit = meaning, notices, unit
        return number


class Formula(str):
    """Text with the parameters that it may name. `beside_scaled` marks a length in a mesh that has a unit."""

    parameters: Parameters
    beside_scaled: bool = False

    @classmethod
    def of(cls, text: str, parameters: Parameters, beside_scaled: bool = False) -> "Formula":
        formula = cls(text)
        formula.parameters, formula.beside_scaled = parameters, beside_scaled
        return formula


@dataclass(frozen=True)
class _Terms(Mapping[str, Term]):
    """Parameters as an expression sees them, without a copy of them all for each expression."""

    parameters: Parameters

    def __getitem__(self, name: str) -> Term:
        return self.parameters[name].term

    def __iter__(self) -> Iterator[str]:
        return iter(self.parameters)

    def __len__(self) -> int:
        return len(self.parameters)


def as_parameter(given: Any, kind: Kind | None = None) -> Parameter | Expression:
    """A fixed number in the unit of `kind`, or the expression if `given` depends on a variable."""
    if isinstance(given, str):
        parsed = _from_text(given.strip(), given.parameters if isinstance(given, Formula) else {}, kind)
        if isinstance(given, Formula) and given.beside_scaled:
            fitting.check_mesh_length(parsed.term, given)
        return parsed
    if isinstance(given, Measured):
        noticing.offer(given.notices)
        return _fitted(Parameter(float(given), None, given.meaning, has_unit=given.meaning.has_unit), kind)
    if units.is_quantity(given) and np.ndim(given.magnitude) == 0:
        si = float(units.to_si(given, kind))
        return Parameter(si, given, Meaning.of(units.unit_of(given, kind), si), has_unit=True)
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        number = float(given) if not abs(given) > 1e308 else np.inf  # type: ignore[operator]
        return Parameter(number, meaning=Meaning.of_bare(number))
    raise InputError(f'{quoted(given)} is not a value. Give a number, a quantity like "25 mm", or an expression.')


def _from_text(text: str, parameters: Parameters, kind: Kind | None) -> Parameter | Expression:
    check_length(text)
    if text in parameters:
        known = parameters[text]
        if known.quantity is None:
            return _fitted(known, kind)
        with noticing.collected():  # Doubts about its unit were raised where it was declared.
            return replace(known, si=float(units.to_si(known.quantity, kind)))
    if written := tokens.lone_quantity(text, parameters, kind):
        si = float(units.to_si(written, kind))
        return Parameter(si, written, Meaning.of(units.unit_of(written), si), text, has_unit=True)
    expression = Expression(text, _Terms(parameters), kind)
    if expression.variables:
        return expression
    term = expression.term
    return Parameter(fitting.in_unit_of(term, kind), None, term.meaning, text, expression.has_quantities)


def _fitted(parameter: Parameter, kind: Kind | None) -> Parameter:
    if kind is None:
        return parameter
    fitting.check_result(parameter.term, kind)
    fitting.check_factors(parameter.term, kind)
    return replace(parameter, si=fitting.in_unit_of(parameter.term, kind))


def in_place_of(given: Parameter, declared: Parameter, name: str) -> Parameter:
    """`given` as the new value of the parameter `name`. A bare number keeps the dimension that was declared."""
    old, new = declared.meaning, given.meaning
    if old.is_angle and new.is_bare and not new.angle and not new.pi:
        return replace(given, meaning=replace(new, replaces_angle=name))
    if not old.has_unit or old.dimension == dimensions.NONE:
        return given
    if new.is_bare:
        warn_if_unit_was_meant(given.si, declared)
        return replace(given, meaning=Meaning(old.dimension, old.loose, old.loose_by_numbers, has_unit=True))
    if not old.loose and not new.loose and new.dimension != old.dimension:
        message = f"it is declared as {old.dimension.described}, but given {new.dimension.described}. Check the unit."
        noticing.offer([Notice(fitting.WRONG_DIMENSIONS, message)])
    return given


def warn_if_unit_was_meant(bare: float, other: Parameter) -> None:
    """Warn if `bare`, which is in SI, looks more like a number in the unit of `other`."""
    if other.quantity is not None and _looks_typed_like(bare, other):
        shown = other.typed or f"{other.quantity.magnitude:g} {other.quantity.units}"
        unit = "radians" if other.meaning.is_angle else other.meaning.dimension
        message = (
            f"the bare {bare:.6g} is read in SI, as {bare:.6g} {unit}, and not in the unit of {quoted(shown)}. Write "
            "the unit that you mean."
        )
        noticing.offer([Notice("bare-number", message)])


def _looks_typed_like(bare: float, other: Parameter) -> bool:
    magnitude = float(other.quantity.magnitude)
    if other.meaning.on_scale:
        return abs(bare - magnitude) < abs(bare - other.si) and abs(bare - other.si) > _SUSPECT_KELVIN
    if not (bare and magnitude and other.si):
        return False
    from_si, from_typed = (math.log(abs(bare)) - math.log(abs(number)) for number in (other.si, magnitude))
    if other.meaning.dimension == dimensions.LENGTH and abs(magnitude) > abs(other.si):
        return from_si > math.log(_SUSPECT_LENGTH_RATIO) or from_si > max(abs(from_typed), math.log(_SUSPECT_RATIO))
    return abs(from_si) > max(abs(from_typed), math.log(_SUSPECT_RATIO))
