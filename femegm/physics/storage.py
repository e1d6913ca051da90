"""The enthalpy and the entropy that a material stores, counted from the reference temperature of a run."""

from collections.abc import Mapping, Sequence

import numpy as np

from femegm.arrays import Array
from femegm.equations.antiderivative import Antiderivative
from femegm.equations.equations import Equations
from femegm.equations.fields import Region
from femegm.equations.iterate import Iterate, OnCells
from femegm.equations.phenomena import Properties
from femegm.equations.steps import breaks_in
from femegm.equations.terms import Store
from femegm.errors import InputError, OutOfRange
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.geometry.mesh import gauss
from femegm.values import kinds
from femegm.values.value import Value, Where

_TABLE_STEP = 1e-4  # In ln T: fine enough for the peak by which people model a latent heat
_GAUSS_POINTS = 32  # Over ln T, for a capacity that varies with position too


class Storage(Properties):
    kinds = {"density": kinds.DENSITY, "specific_heat": kinds.SPECIFIC_HEAT}  # noqa: RUF012

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        equations.add(_StoredHeat(region, {key: values.get(key) for key in cls.kinds}))


class _StoredHeat(Store):
    owner: Region
    takes_stacks = True

    def __init__(self, region: Region, factors: Mapping[str, Value | None]) -> None:
        self.owner = region
        self._missing = [key for key, value in factors.items() if value is None]
        self._constant = [value for value in factors.values() if value and "T" not in value.variables]
        self._varying = [value for value in factors.values() if value and "T" in value.variables]
        self._tables: dict[tuple[float, int], Antiderivative] = {}

    @property
    def stores_linearly(self) -> bool:
        return not self._varying

    @property
    def storage_values(self) -> Sequence[Value]:
        return self._constant + self._varying

    def capacity(self, where: Where, T: Array) -> Array | float:
        if self._missing:
            raise InputError(
                f"a transient run needs to know how much heat is stored. Give {' and '.join(self._missing)}. "
                "The library supplies them only where it has a published value."
            )
        return _product(self._constant + self._varying, where, T)

    def add_enthalpy(self, at: Iterate, enthalpy: VectorSum) -> None:
        for on in at.cells(self.owner):
            on.add_vectors(enthalpy, on.vectors(forms.load, density=self._enthalpy(on)))

    def add_capacity(self, at: Iterate, capacity: MatrixSum) -> None:
        for on in at.cells(self.owner):
            density = self.capacity(on.where, on.temperature) * on.jet(1).first
            on.add_matrices(capacity, on.matrices(forms.mass, density=density))

    def stored_entropy(self, at: Iterate) -> float:
        return sum(on.integral(self._entropy(on)).sum(axis=-1) for on in at.cells(self.owner))

    def stored_entropy_rate(self, stages: Sequence[Iterate], weights: Array) -> float:
        rate = 0.0
        for batches in zip(*(stage.cells(self.owner) for stage in stages), strict=True):
            first, *later = map(self._enthalpy, batches)
            gain = sum(weight * (enthalpy - first) for weight, enthalpy in zip(weights[1:], later, strict=True))
            rate += batches[-1].integral(gain / batches[-1].temperature).sum()
        return rate

    def _enthalpy(self, on: OnCells) -> Array:
        if self._varying:
            return self._integral(on, power=1)
        return self.capacity(on.where, on.temperature) * (on.temperature - on.variable.reference)

    def _entropy(self, on: OnCells) -> Array:
        if self._varying:
            return self._integral(on, power=0)
        return self.capacity(on.where, on.temperature) * np.log(on.temperature / on.variable.reference)

    def _integral(self, on: OnCells, power: int) -> Array:
        """Of the capacity times T^power, over ln T."""
        reference = on.variable.reference
        theta = np.log(on.temperature / reference)
        if any(value.varies_in_space for value in self._varying):
            nodes = [
                (reference * np.exp(theta * along), weight) for along, weight in zip(*gauss(_GAUSS_POINTS), strict=True)
            ]
            total = theta * sum(weight * _product(self._varying, on.where, T) * T**power for T, weight in nodes)
        else:
            total = self._table(reference, power)(np.asarray(theta))
        if np.isnan(total).any():
            self.capacity(on.where, on.temperature)  # If a value is impossible there, it says so itself.
            raise OutOfRange("the heat capacity is not positive over the whole range of temperatures. Check it.")
        return total * _product(self._constant, on.where, on.temperature)

    def _table(self, reference: float, power: int) -> Antiderivative:
        def integrand(T: Array) -> Array:
            factors = [np.broadcast_to(factor.unchecked(Where(0j), T), T.shape) for factor in self._varying]
            return np.prod(factors, axis=0) * T**power

        if (reference, power) not in self._tables:
            breaks = [kelvin for factor in self._varying for kelvin in breaks_in(factor)]
            self._tables[reference, power] = Antiderivative(integrand, reference, _TABLE_STEP, breaks)
        return self._tables[reference, power]


def _product(factors: list[Value], where: Where, T: Array) -> Array | float:
    product = 1.0
    for factor in factors:
        product = product * factor(where, T)
    return product
