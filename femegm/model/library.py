"""Cryogenic conductivities: the curve fits of NIST's Cryogenic Technology Resources, in W/(m K)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm.arrays import Array
from femegm.errors import lookup
from femegm.values import kinds
from femegm.values.value import Value

# A fit is followed a little past its range, and held constant from there, since further out it swings wildly.
_COLDEST, _WARMEST = 3.0, 320.0
_LN_10 = np.log(10)


@dataclass(frozen=True)
class _Fit:
    """log10 k as a polynomial in log10 T, or with `divisor`, as a ratio of polynomials in the root of T."""

    coefficients: tuple[float, ...]
    divisor: tuple[float, ...] = ()
    span: tuple[float, float] = (4.0, 300.0)

    def __call__(self, T: Any) -> Any:
        kelvin = np.clip(T, _COLDEST, _WARMEST)
        if self.divisor:
            root = np.sqrt(kelvin)
            return np.exp(_LN_10 * _polynomial(root, self.coefficients) / _polynomial(root, self.divisor))
        return np.exp(_LN_10 * _polynomial(np.log10(kelvin), self.coefficients))


def _polynomial(x: Array, coefficients: tuple[float, ...]) -> Array:
    """In place, which is three times as fast as NumPy's own. A run evaluates it thousands of times."""
    total = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    return total + coefficients[0]


LIBRARY = {
    "stainless-304": _Fit((-1.4087, 1.3982, 0.2543, -0.6260, 0.2334, 0.4256, -0.4658, 0.1650, -0.0199)),
    "aluminium-6061": _Fit((0.07918, 1.0957, -0.07277, 0.08084, 0.02803, -0.09464, 0.04179, -0.00571)),
    "g10-normal": _Fit((-4.1236, 13.788, -26.068, 26.272, -14.663, 4.4954, -0.6905, 0.0397), span=(10.0, 300.0)),
    "copper-rrr50": _Fit((1.8743, -0.6018, 0.26426, -0.051276, 0.003723), (1, -0.41538, 0.13294, -0.0219, 0.0014871)),
    "copper-rrr100": _Fit((2.2154, -0.88068, 0.29505, -0.04831, 0.003207), (1, -0.47461, 0.13871, -0.02043, 0.001281)),
}


def library_conductivity(name: str) -> Value:
    name = lookup(name, LIBRARY, "library: there is no built-in material")
    fit = LIBRARY[name]
    text = f"NIST fit for {name} [{kinds.CONDUCTIVITY.unit}]"
    return Value(fit, frozenset("T"), kinds.CONDUCTIVITY, "library", text, span=fit.span)
