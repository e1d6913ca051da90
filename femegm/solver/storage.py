"""The enthalpy and entropy that a material stores per volume, counted from a reference temperature."""

from typing import Any

import numpy as np

from femegm.errors import InputError, OutOfRange
from femegm.geometry.mesh import gauss
from femegm.solver.physics import Body
from femegm.solver.primitive import Primitive
from femegm.values.value import Value, Where


class Storage:
    def __init__(self, body: Body, reference: float) -> None:
        material = body.material
        if material.density is None or material.specific_heat is None:
            missing = " and ".join(name for name in ("density", "specific_heat") if getattr(material, name) is None)
            raise InputError(f"{body.place}: a transient run needs to know how much heat is stored. Give {missing}.")
        self._reference = reference
        factors = (material.density, material.specific_heat)
        self._steady = [value for value in factors if "T" not in value.variables]
        self._varying = [value for value in factors if "T" in value.variables]
        self._tables = None
        if self._varying and not any(value.varies_in_space for value in self._varying):
            # Fine enough for the peak by which people model a latent heat.
            self._tables = [
                Primitive(lambda T, n=power: _unchecked(self._varying, Where(0j), T) * T**n, reference, 1e-4)  # type: ignore[misc]
                for power in (0, 1)
            ]

    def capacity(self, where: Where, T: Any) -> Any:
        return _checked(self._steady + self._varying, where, T)

    def enthalpy(self, where: Where, T: Any) -> Any:
        return self._integral(where, T, 1) if self._varying else self.capacity(where, T) * (T - self._reference)

    def entropy(self, where: Where, T: Any) -> Any:
        return self._integral(where, T, 0) if self._varying else self.capacity(where, T) * np.log(T / self._reference)

    def _integral(self, where: Where, T: Any, power: int) -> Any:
        """Of the capacity times T^power, over ln T."""
        theta = np.log(T / self._reference)
        if self._tables:
            total = self._tables[power](np.asarray(theta))
        else:
            nodes = [
                (self._reference * np.exp(theta * along), weight) for along, weight in zip(*gauss(32), strict=True)
            ]
            total = theta * sum(weight * _checked(self._varying, where, at) * at**power for at, weight in nodes)
        if np.isnan(total).any():
            self.capacity(where, T)
            raise OutOfRange("the heat capacity is not positive over the whole range of temperatures. Check it.")
        return total * _checked(self._steady, where, T)


def _checked(factors: list[Value], where: Where, T: Any) -> Any:
    product = 1.0
    for factor in factors:
        product = product * factor(where, T)
    return product


def _unchecked(factors: list[Value], where: Where, T: Any) -> Any:
    return np.prod([np.broadcast_to(factor.unchecked(where, T), T.shape) for factor in factors], axis=0)
