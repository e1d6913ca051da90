"""What moves, and its velocity at any points: from the unknowns, or as it was given."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femegm.equations.balances import Fields, Local, local
from femegm.equations.fields import Field, Region
from femegm.equations.iterate import OnCells, OnPoints
from femegm.fem.jet import Differentiable, evaluate
from femegm.fem.tensors import NO_VECTOR, Vector
from femegm.values.value import Value, Where

_SLOW = 1e-4  # m/s. A fluid at rest moves by rounding, which no iteration would settle.
ALONG_X, ALONG_Y = COMPONENTS = tuple(Field(f"velocity {axis}", "m/s", _SLOW, is_shown=False) for axis in "xy")
# It follows from the velocity, so its own changes need no watching.
PRESSURE = Field("pressure", "Pa", least_spread=np.inf, is_multiplier=True, is_shown=False)
_STEP = 1e-7  # Of a cell. It balances truncation against rounding.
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
        return self.given_motion(on, with_gradients=self.viscosity is not None)

    def given_motion(self, on: OnCells | OnPoints, with_gradients: bool) -> Motion:
        assert self.given
        x, y = (Local(each(on.where), _gradient(on, each) if with_gradients else NO_VECTOR) for each in self.given)
        return Motion.of(on, x, y)


def _gradient(on: OnCells | OnPoints, value: Value) -> Vector:
    """By differences towards three points of the same cell, so that none is taken across a step or out of the body."""
    if not value.varies_in_space:
        return NO_VECTOR
    where = on.where
    moved = where.z + _STEP * (on.iterate.mesh.inner_points(on.cells).T[..., None] - where.z)
    rises = value(Where(moved, where.axisymmetric, where.time)) - value(where)
    steps = moved - where.z
    xx, xy, yy = ((a * b).sum(axis=0) for a, b in ((steps.real,) * 2, (steps.real, steps.imag), (steps.imag,) * 2))
    by_x, by_y = (rises * steps.real).sum(axis=0), (rises * steps.imag).sum(axis=0)
    return Vector(yy * by_x - xy * by_y, xx * by_y - xy * by_x).scaled(1 / (xx * yy - xy**2))


@dataclass(frozen=True)
class Surroundings:
    """The [flow] table, with its defaults settled."""

    gravity: Vector | None
    neutral: float  # The temperature at which a fluid has no buoyancy
    is_heated: bool  # By friction
