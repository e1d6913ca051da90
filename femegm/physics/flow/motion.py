"""What moves, and its velocity at any points: from the unknowns, or as it was given."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import Fields, Local, local
from femegm.equations.fields import Field, Region
from femegm.equations.iterate import Iterate, OnCells, OnPoints
from femegm.fem.elements import element
from femegm.fem.jet import Differentiable, evaluate
from femegm.fem.tensors import NO_VECTOR, Vector
from femegm.geometry.charts import CENTRE
from femegm.values.value import Value, Where

_SLOW = 1e-4  # m/s. A fluid at rest moves by rounding, which no iteration would settle.
ALONG_X, ALONG_Y = COMPONENTS = tuple(Field(f"velocity {axis}", "m/s", _SLOW, is_shown=False) for axis in "xy")
# It follows from the velocity, so its own changes need no watching.
PRESSURE = Field("pressure", "Pa", least_spread=np.inf, is_multiplier=True, is_shown=False)
_INSET = 1e-9  # A value that steps at a cell's edge must be read on the cell's own side.
_HIGHEST_ORDER = 5
_ON_THE_AXIS = 1e-13  # Of the model's size


class Motion(NamedTuple):
    velocity: Vector
    of_x: Vector  # The gradient of its first component
    of_y: Vector
    hoop: Differentiable  # The rate of strain round the axis, u / r

    @classmethod
    def of(cls, on: OnCells | OnPoints, x: Local, y: Local) -> "Motion":
        hoop: Differentiable = 0.0
        if on.where.axisymmetric:
            is_off = (r := on.where.z.real) > _ON_THE_AXIS * on.iterate.mesh.extent
            hoop = x.value * (1 / np.where(is_off, r, np.inf))
            hoop = hoop if is_off.all() else hoop + x.gradient.x * ~is_off
        return cls(Vector(x.value, y.value), x.gradient, y.gradient, hoop)

    @property
    def divergence(self) -> Differentiable:
        return self.of_x.x + self.of_y.y + self.hoop

    @property
    def shear(self) -> Differentiable:
        return self.of_x.y + self.of_y.x

    @property
    def dissipation(self) -> Differentiable:
        """Phi, which times the viscosity is the work of friction."""
        stretching = self.of_x.x * self.of_x.x + self.of_y.y * self.of_y.y + self.hoop * self.hoop
        return 2 * stretching + self.shear * self.shear

    def minus(self, other: "Motion") -> "Motion":
        vectors = (mine.minus(theirs) for mine, theirs in zip(self[:3], other[:3], strict=True))
        return Motion(next(vectors), next(vectors), next(vectors), self.hoop - other.hoop)


@dataclass(frozen=True, eq=False)
class Matter:
    region: Region
    density: Value
    specific_heat: Value
    viscosity: Value | None
    expansion: float
    given: tuple[Value, Value] | None  # Its velocity, unless that is solved for

    @property
    def unknowns(self) -> tuple[Field, ...]:
        return () if self.given else COMPONENTS

    def capacity(self, where: Where, T: Differentiable) -> Differentiable:
        """Per volume."""
        return evaluate(self.density, where, T) * evaluate(self.specific_heat, where, T)

    def mu(self, on: OnCells | OnPoints, T: Differentiable) -> Differentiable:
        assert self.viscosity
        if (strength := on.formulation.strength) < 1:
            T = on.variable.reference + strength * (T - on.variable.reference)
        return evaluate(self.viscosity, on.where, T)

    def motion(self, on: OnCells | OnPoints, fields: Fields | None = None) -> Motion:
        """`fields` stand in for those of the iterate."""
        if not self.given:
            return Motion.of(on, *(fields[each] if fields else local(on, each) for each in COMPONENTS))
        return Motion.of(on, *(Local(each(on.where), self._gradient(on, each)) for each in self.given))

    def _gradient(self, on: OnCells | OnPoints, component: Value) -> Vector:
        if not component.varies_in_space:
            return NO_VECTOR
        order = min(on.iterate.discretisation.order + 1, _HIGHEST_ORDER)
        return on.geometry.gradient_of(self._at_nodes(on.iterate, component, order)[on.cells], order)

    def _at_nodes(self, at: Iterate, component: Value, order: int) -> Array:
        memo = at.memo if "t" in component.variables else at.discretisation.memo
        if (self, component) not in memo:
            nodes, cells = element(order).nodes, self.region.cells(at.mesh)
            z = at.mesh.map(cells, nodes + _INSET * (CENTRE - nodes))[0]
            memo[self, component] = np.zeros((len(at.mesh.triangles), len(nodes)))
            memo[self, component][cells] = component(Where(z, at.mesh.axisymmetric, at.time))
        return memo[self, component]


@dataclass(frozen=True)
class Surroundings:
    """The [flow] table, with its defaults settled."""

    gravity: Vector | None
    neutral: float  # The temperature at which a fluid has no buoyancy
    is_heated: bool  # By friction
