"""The published formulas in T. Each is followed a little past its range and then held, since some swing wildly."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import comb

import numpy as np

from femegm.arrays import Array

Span = tuple[float, float]
COPPER_HELD_AT = 1350.0  # K, just short of melting. Its resistivity is followed that far.
_LN_10 = np.log(10)


@dataclass(frozen=True)
class Fit:
    """NIST's forms: log10 y as a polynomial in log10 T, or with `divisor`, as a ratio of polynomials in the root of T.

    The polynomial is evaluated about `centre`. About zero, some lose six digits, and Newton's method needs those.
    """

    coefficients: tuple[float, ...]
    divisor: tuple[float, ...]
    span: Span
    followed: Span
    centre: float = 0.0

    def __call__(self, T: Array) -> Array:
        kelvin = np.clip(T, *self.followed)
        if self.divisor:
            root = np.sqrt(kelvin)
            return np.exp(_LN_10 * _polynomial(root, self.coefficients) / _polynomial(root, self.divisor))
        return np.exp(_LN_10 * _polynomial(np.log10(kelvin) - self.centre, self._about_centre))

    @cached_property
    def _about_centre(self) -> tuple[float, ...]:
        exact, centre = list(map(Fraction, self.coefficients)), Fraction(self.centre)
        return tuple(
            float(sum(exact[n] * comb(n, power) * centre ** (n - power) for n in range(power, len(exact))))
            for power in range(len(exact))
        )


def _polynomial(x: Array, coefficients: tuple[float, ...]) -> Array:
    """In place, which is three times as fast as NumPy's own. A run evaluates it thousands of times."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


@dataclass(frozen=True)
class PiecewiseFit:
    pieces: tuple[Fit, ...]  # From cold to warm

    def __call__(self, T: Array) -> Array:
        result = self.pieces[0](T)
        for piece in self.pieces[1:]:
            result = np.where(np.greater(T, piece.span[0]), piece(T), result)
        return result


@dataclass(frozen=True)
class CopperResistivity:
    """Simon, Drexler and Reed, NIST Monograph 177, eq. 8-1. `rrr` is the resistivity at 273 K over that at 4 K."""

    rrr: float

    def __call__(self, T: Array) -> Array:
        # It rises gently all the way to the melting point. Held sooner, it would hide a thermal runaway.
        kelvin = np.clip(T, 1.0, COPPER_HELD_AT)
        residual, cold = 1.553e-8 / self.rrr, 1.171e-17 * kelvin**4.49
        ideal = cold / (1 + cold * 3.841e10 * kelvin**-1.14 * np.exp(-((50 / kelvin) ** 6.428)))
        return residual + ideal + 0.4531 * ideal * residual / (ideal + residual)
