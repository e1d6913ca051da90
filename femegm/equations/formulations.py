"""How laws become equations: by the balance of heat, or by making the entropy generated stationary."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import ClassVar, Protocol

import numpy as np

from femegm.arrays import Array
from femegm.equations.laws import Exchange
from femegm.equations.variables import Variable
from femegm.fem.jet import DIFFERENCE, Differentiable, Jet, first_of, second_of
from femegm.values.value import Where

# A wider difference rounds off the corners of a table, which changes the entropy only at third order in the width.
_DIFFERENCES = (DIFFERENCE, 2e-3, 2e-2)


class Side(Protocol):
    """The temperature at some points."""

    @property
    def temperature(self) -> Array: ...

    def jet(self, derivatives: int, rate: float = 1.0) -> Jet:
        """With its derivatives along the interpolated unknown, which changes at `rate`."""


def _moving(sides: Sequence[Side], derivatives: int, *moved: int) -> list[Jet]:
    """The temperatures, differentiated along a change of the `moved` sides alone."""
    return [side.jet(derivatives, float(index in moved)) for index, side in enumerate(sides)]


class Principle(Protocol):
    """Turns a law into densities of the residual, to be weighted with the shape functions."""

    def loads(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[Differentiable]:
        """One for each side."""

    def slopes(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[list[Differentiable]]:
        """Of each load, along the unknown of each side."""

    def is_linear(self, law: Exchange, variable: Variable) -> bool: ...


class HeatBalance:
    """The load is the heat that leaves."""

    def _loads(self, law: Exchange, where: Where, T: Sequence[Differentiable]) -> list[Differentiable]:
        return [-heat for heat in law.heats(where, *T)]

    def loads(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[Differentiable]:
        return self._loads(law, where, [side.temperature for side in sides])

    def slopes(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[list[Differentiable]]:
        columns = [self._loads(law, where, _moving(sides, 1, moved)) for moved in range(len(sides))]
        return [[first_of(column[row]) for column in columns] for row in range(len(sides))]

    def is_linear(self, law: Exchange, variable: Variable) -> bool:
        return law.is_linear and not variable.logarithmic


class HeatOverTemperature(HeatBalance):
    """The same balance, in the units of the minimum's equation."""

    def _loads(self, law: Exchange, where: Where, T: Sequence[Differentiable]) -> list[Differentiable]:
        return [-heat / kelvin for heat, kelvin in zip(law.heats(where, *T), T, strict=True)]


class LeastEntropy:
    """The load is half the derivative of the entropy generated, along ln T."""

    def loads(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[Differentiable]:
        return [first_of(law.entropies(where, *_moving(sides, 1, moved))) / 2 for moved in range(len(sides))]

    def slopes(self, law: Exchange, where: Where, sides: Sequence[Side]) -> list[list[Differentiable]]:
        def curvature(*moved: int) -> Differentiable:
            return second_of(law.entropies(where, *_moving(sides, 2, *moved))) / 2

        slopes = [[curvature(row)] * len(sides) for row in range(len(sides))]
        for a, b in combinations(range(len(sides)), 2):
            slopes[a][b] = slopes[b][a] = (curvature(a, b) - slopes[a][a] - slopes[b][b]) / 2
        return slopes

    def is_linear(self, law: Exchange, variable: Variable) -> bool:
        return law.part is None


@dataclass(frozen=True)
class Closure:
    """What is left over in the two laws, in W and W/K, once all that the terms bring has been counted."""

    heat: float
    entropy: float
    free_residual: float


@dataclass(frozen=True)
class Formulation:
    variable: Variable
    # Whether conduction uses the form that needs no dk/dT. It survives the corners of a table, but is not symmetric.
    avoids_derivatives: bool = False
    strength: float = 1.0  # Of what makes a flow nonlinear. Continuation raises it from 0.

    name: ClassVar[str]
    title: ClassVar[str]  # Over a column of results
    solution: ClassVar[str]  # In a message
    inside: ClassVar[Principle]
    on_surfaces: ClassVar[Principle]
    minimises: ClassVar[bool]  # Whether heat may be added anywhere, so that no balance of heat ties the field down
    stretching: ClassVar[float]  # The power of a step in k by which the gradient changes across it

    def in_variable(self, variable: Variable) -> "Formulation":
        return replace(self, variable=variable)

    @property
    def is_symmetric(self) -> bool:
        """Nearly enough for conjugate gradients."""
        return not self.avoids_derivatives

    @property
    def descends(self) -> bool:
        """Whether the residual is exactly half the gradient of the total entropy."""
        return False

    @property
    def keeps_surface_laws(self) -> bool:
        return isinstance(self.on_surfaces, HeatBalance)

    def fallbacks(self, has_corners: bool) -> list["Formulation"]:
        """The variants to try in turn, for values that depend on T. A corner in one can trap Newton's method."""
        rounded = [
            replace(self, avoids_derivatives=True, variable=replace(self.variable, difference=width))
            for width in _DIFFERENCES
        ]
        exact = replace(self, avoids_derivatives=False, variable=replace(self.variable, difference=DIFFERENCE))
        return rounded if has_corners else [exact, *rounded]

    def heat_from(self, residual: Array, temperature: Array) -> Array:
        """What flows in at the fixed unknowns."""
        return residual * temperature

    def added_heat(self, closure: Closure) -> float:
        """Taken from the first law, it converges at twice the order of the field's own integral."""
        return -closure.heat

    def entropy_imbalance(self, closure: Closure) -> float:
        return closure.free_residual

    def conduction_factor(self, conductivity: Array, temperature: Array) -> Array:
        """What multiplies grad(ln T) to give the quantity that is conserved along a rod."""
        return np.sqrt(conductivity)


class Classical(Formulation):
    """-div(K grad T) = heat."""

    name, title, solution = "classical", "classical", "steady state"
    inside = on_surfaces = HeatBalance()
    minimises = False
    stretching = 1.0

    @property
    def is_symmetric(self) -> bool:
        return not self.variable.logarithmic

    def fallbacks(self, has_corners: bool) -> list[Formulation]:
        return [self]

    def heat_from(self, residual: Array, temperature: Array) -> Array:
        return residual

    def added_heat(self, closure: Closure) -> float:
        return 0.0

    def entropy_imbalance(self, closure: Closure) -> float:
        return closure.entropy

    def conduction_factor(self, conductivity: Array, temperature: Array) -> Array:
        return conductivity * temperature


class FreeMinimum(Formulation):
    """The least total entropy, among all fields that have the prescribed temperatures."""

    name, title, solution = "free", "minimum", "free minimum"
    inside = on_surfaces = LeastEntropy()
    minimises = True
    stretching = 0.5

    @property
    def descends(self) -> bool:
        return not self.avoids_derivatives and self.variable.difference == DIFFERENCE


class ImposedMinimum(Formulation):
    """The minimum's equation inside, and the classical heat laws on surfaces and contacts."""

    name, title, solution = "imposed", "imposed minimum", "imposed minimum"
    inside, on_surfaces = LeastEntropy(), HeatOverTemperature()
    minimises = True
    stretching = 0.5


FORMULATIONS: dict[str, type[Formulation]] = {form.name: form for form in (Classical, FreeMinimum, ImposedMinimum)}
