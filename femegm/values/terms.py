"""A part of an expression with what it measures, and how that passes through products and powers."""

import math
from dataclasses import dataclass, replace

from femegm.values import dimensions, tree
from femegm.values.dimensions import Dimension
from femegm.values.units import Unit

# Kelvin from here up are more likely a temperature than a difference. Few rises are larger, and only cryogenics is
# colder.
WARM = 200.0
# Numbers that convert between degrees and radians, with the power of pi in each. 3.14 and 57.3 are near enough.
_MULTIPLES_OF_PI = {math.pi: 1, 2 * math.pi: 1, math.pi / 180: 1, 180 / math.pi: -1, 360 / math.pi: -1}
_NEAR_ENOUGH = 1e-3


@dataclass(frozen=True)
class Meaning:
    """What a number stands for. The default is a bare number, which is in SI of whatever dimension fits."""

    dimension: Dimension = dimensions.NONE  # With bare numbers counted as pure
    loose: bool = True  # A bare factor could give it any other dimension.
    loose_by_numbers: bool = False  # Its only bare factors are typed numbers, as in 2 * L.
    has_unit: bool = False  # A unit was written somewhere in it.
    bare_lengths: tuple[float, ...] = ()  # The bare numbers in it that stand for lengths

    angle: float = 0  # The power of the radian
    pi: float = 0  # The power of pi, which shows a conversion by hand, as in A * 180 / pi
    replaces_angle: str = ""  # The parameter in it that was declared as an angle and then given a bare number

    levels: int | None = None  # Temperatures added less those subtracted: 1 for T, 0 for T - T0, None if not known
    warm: bool = False  # It is a multiple of a temperature, rather than of a difference.
    less_kelvin: bool = False  # A few kelvin are taken from it, which may be a cold temperature, as in T - 77 K.
    on_scale: bool = False  # It is a temperature in degC or degF.
    celsius: str = ""  # The parameter in degC or degF that it is a multiple of
    misused: str = ""  # Such a parameter that has been used as a difference, if this is meant as a temperature

    @classmethod
    def of(cls, unit: Unit, si: float) -> "Meaning":
        return cls(
            unit.dimension,
            loose=False,
            has_unit=True,
            angle=unit.angle,
            levels=1 if unit.has_offset else 0 if unit.is_difference else None,
            warm=unit.has_offset or (unit.dimension == dimensions.TEMPERATURE and si >= WARM),
            on_scale=unit.has_offset,
        )

    @classmethod
    def of_bare(cls, number: float) -> "Meaning":
        near = (power for known, power in _MULTIPLES_OF_PI.items() if abs(number / known - 1) < _NEAR_ENOUGH)
        return cls(pi=next(near, 0))

    @property
    def is_bare(self) -> bool:
        return self.loose and self.dimension == dimensions.NONE

    @property
    def is_angle(self) -> bool:
        return self.angle == 1 and self.pi == 0 and self.dimension == dimensions.NONE


PURE = Meaning(loose=False)


@dataclass(frozen=True)
class Term:
    node: tree.Node
    meaning: Meaning
    is_literal: bool = False  # It is made of typed numbers and quantities, with no names.
    step: float | None = None  # For a typed quantity such as 10 degC: its size as a difference, in K

    @property
    def constant(self) -> float | None:
        return self.node.value if isinstance(self.node, tree.Number) else None

    @property
    def is_typed_number(self) -> bool:
        return self.is_literal and self.meaning.is_bare

    @property
    def has_known_factors(self) -> bool:
        """Whether each of its factors has known dimensions, or is a typed number."""
        return not self.meaning.loose or self.meaning.loose_by_numbers or self.is_typed_number

    def as_difference(self) -> "Term":
        if self.step is None:
            return self
        return Term(tree.Number(self.step), replace(self.meaning, levels=0, warm=False, on_scale=False), True)


def combined(name: str, terms: list[Term], meaning: Meaning) -> Term:
    """The operation `name` on `terms`, with its `meaning` and what it inherits from them."""
    node = tree.operation(name, *(term.node for term in terms))
    return Term(node, inheriting(meaning, terms), all(term.is_literal for term in terms))


def inheriting(meaning: Meaning, terms: list[Term]) -> Meaning:
    parts = [meaning, *(term.meaning for term in terms)]
    lengths = dict.fromkeys(length for part in parts for length in part.bare_lengths)
    return replace(meaning, has_unit=any(part.has_unit for part in parts), bare_lengths=tuple(lengths))


def negated(term: Term) -> Term:
    if term.step is not None and term.constant is not None:  # The sign of -5 degC belongs to the 5.
        return replace(term, node=tree.Number(term.constant - 2 * term.step), step=-term.step)
    levels = term.meaning.levels
    return combined("negative", [term], replace(term.meaning, levels=levels and -levels, on_scale=False))


def product(name: str, left: Term, right: Term) -> Term:
    """`name` is * or /. A degree in either is a difference."""
    left, right = left.as_difference(), right.as_difference()
    first, second, sign = left.meaning, right.meaning, 1 if name == "*" else -1
    temperatures = [part for part in (first, second) if part.dimension == dimensions.TEMPERATURE]
    scaled = temperatures[0] if len(temperatures) == 1 and (sign == 1 or temperatures[0] is first) else Meaning()
    # 1 / 2 in is one over two inches. Its 1 must not make that pass for a length.
    is_reciprocal = sign < 0 and left.is_typed_number and right.is_literal and not second.loose
    meaning = Meaning(
        first.dimension * second.dimension**sign,
        loose=(first.loose or second.loose) and not is_reciprocal,
        loose_by_numbers=left.has_known_factors and right.has_known_factors,
        angle=first.angle + sign * second.angle,
        pi=first.pi + sign * second.pi,
        replaces_angle=first.replaces_angle or second.replaces_angle,
        levels=0 if scaled.levels == 0 else None,
        warm=scaled.warm,
        less_kelvin=scaled.less_kelvin,
        celsius=scaled.celsius if temperatures else first.celsius,
    )
    return combined(name, [left, right], meaning)


def power(name: str, terms: list[Term], exponent: float | None) -> Term:
    """The first of `terms` raised to `exponent`, which is None if it varies."""
    base = terms[0].meaning
    if exponent is None or not math.isfinite(exponent):
        return combined(name, terms, Meaning())
    meaning = Meaning(
        base.dimension**exponent,
        base.loose,
        base.loose_by_numbers,
        angle=base.angle * exponent,
        pi=base.pi * exponent,
    )
    return combined(name, terms, meaning)
