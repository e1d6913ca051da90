"""The equations of a stream, and what it takes from the wall. Its unknown is its rise above the inlet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from femegm.arrays import Array
from femegm.equations.antiderivative import Antiderivative
from femegm.equations.fields import TEMPERATURE, Boundary, Field
from femegm.equations.integrals import COOLANTS, Distances, Integrals, Reading
from femegm.equations.iterate import Iterate
from femegm.equations.steps import breaks_in
from femegm.equations.terms import Term, Ties
from femegm.errors import OutOfRange
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Differentiable, evaluate, first_of, value_of
from femegm.geometry import courses
from femegm.physics.coolant.path import Path
from femegm.values.value import Value, Where

PART = "film"
_TABLE_STEP = 1e-4  # In ln T
_TRICKLE = 1e-30  # kg/s. It keeps the equations regular where neither a flow nor a film would.
# In perfect contact, a stream that enters at another temperature than the wall's would take heat from a single point.
# It is given this share of the boundary to come to the wall's temperature, and that lag fades over so many times more.
_ENTRY, _FADING = 1e-5, 30


class Supply(Protocol):
    @property
    def values(self) -> Sequence[Value]: ...

    def flow(self, at: Iterate) -> float:
        """In kg/s."""

    def unknown(self, at: Iterate) -> int | None:
        """That which the flow follows, if any."""


@dataclass(frozen=True)
class GivenFlow:
    value: Value

    @property
    def values(self) -> Sequence[Value]:
        return [self.value]

    def flow(self, at: Iterate) -> float:
        return float(self.value(Where(0j, time=at.time)))

    def unknown(self, at: Iterate) -> None:
        return None


class _Fluid:
    """Per kilogram, and counted from a temperature that drops out of every difference."""

    def __init__(self, specific_heat: Value, inlet: Value) -> None:
        self._value, self._inlet = specific_heat, inlet

    def specific_heat(self, kelvin: Array) -> Array:
        return np.broadcast_to(self._value(Where(0j), kelvin), kelvin.shape)

    def enthalpy(self, inlet: float, rise: Array) -> Array:
        return self._integral(1, inlet + rise) if self._value.variables else self.specific_heat(rise) * rise

    def entropy(self, inlet: float, rise: Array) -> Array:
        if self._value.variables:
            return self._integral(0, inlet + rise)
        return self.specific_heat(rise) * np.log1p(rise / inlet)

    def _integral(self, power: int, kelvin: Array) -> Array:
        total = self._tables[power](np.log(kelvin / self._inlet(Where(0j))))
        if np.isnan(total).any():
            self.specific_heat(kelvin)  # If it is impossible there, it says so itself.
            raise OutOfRange(f"{self._value.place}: it is not positive over the whole range of the stream. Check it.")
        return total

    @cached_property
    def _tables(self) -> list[Antiderivative]:
        def table(power: int) -> Antiderivative:
            def integrand(T: Array) -> Array:
                return self._value.unchecked(Where(0j), T) * T**power

            return Antiderivative(integrand, float(self._inlet(Where(0j))), _TABLE_STEP, breaks_in(self._value))

        return [table(0), table(1)]


@dataclass(frozen=True)
class _Passing:
    """The stream of one iterate. `rise` is at the nodes of each edge, and the others are at its points."""

    path: Path
    flow: float
    inlet: float
    rise: Array
    wall: Array  # Its temperature
    warming: Array  # The slope of the enthalpy, per unit along the edge

    @property
    def kelvin(self) -> Array:
        return self.inlet + self.rise

    @property
    def gap(self) -> Array:
        """From the stream up to the wall."""
        return (self.wall - self.inlet) - self.rise[:, 1:]

    @property
    def taken(self) -> Array:
        """The heat from the wall at each point, in W."""
        return self.flow * self.warming * self.path.scheme.weights


class Stream(Term):
    owner: Boundary

    def __init__(
        self, boundary: Boundary, start: complex, supply: Supply, specific_heat: Value, inlet: Value, h: Value | None
    ) -> None:
        self.owner, self._start, self._supply, self._inlet, self._h = boundary, start, supply, inlet, h
        self._specific_heat, self._fluid = specific_heat, _Fluid(specific_heat, inlet)
        self.field = Field(f"coolant along {boundary.name}", "K", least_spread=1e-2, is_in_the_minimum=False)

    @property
    def values(self) -> Sequence[Value]:
        return [*self._supply.values, self._specific_heat, self._inlet, *filter(None, [self._h])]

    @property
    def surroundings(self) -> Sequence[Value]:
        return [self._inlet]

    def in_a_minimum(self) -> Sequence[Term]:
        return []

    def _passing(self, at: Iterate) -> _Passing:
        memo = at.discretisation.memo
        if self not in memo:
            memo[self] = Path.of(at.discretisation, self.owner, self.field, self._start)
        path, inlet = memo[self], float(self._inlet(Where(0j, time=at.time)))
        rise = at.u[path.stream] @ path.scheme.shapes
        wall = at.formulation.variable.temperature(at.u[path.wall] @ path.scheme.shapes[:, 1:])
        enthalpy = self._fluid.enthalpy(inlet, rise)
        warming = (enthalpy - enthalpy[:, :1]) @ path.scheme.slopes
        return _Passing(path, self._supply.flow(at) + _TRICKLE, inlet, rise, wall, warming)

    def _conductance(self, at: Iterate, path: Path, T: Differentiable) -> Differentiable:
        """Per unit along the edge."""
        assert self._h
        return evaluate(self._h, Where(path.z, at.mesh.axisymmetric, at.time), T) * path.areas

    def _lag(self, path: Path) -> Array:
        """In perfect contact, as a share of each edge."""
        entry = _ENTRY * path.distances[-1, -1]
        return entry * np.exp(-path.distances / (_FADING * entry)) / path.speeds

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        now = self._passing(at)
        path, scheme = now.path, now.path.scheme
        loads = now.taken @ scheme.shapes[:, 1:].T
        residual.add_on_faces(path.faces, *(courses.turned(each, path.is_forward) for each in (path.wall, loads)))
        if self._h:
            misses = now.flow * now.warming - self._conductance(at, path, now.wall) * now.gap
        else:
            misses = self._lag(path) * (now.rise @ scheme.slopes) - now.gap
        residual.add(path.stream[:, 1:], misses)
        residual.add(path.stream[:1, :1], now.rise[:1, :1])

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        """Blocks are (edges, points, unknowns), until the points' rows go to the wall's unknowns."""
        now = self._passing(at)
        path, scheme, rows = now.path, now.path.scheme, now.path.stream[:, 1:]
        at_points, T = scheme.shapes[:, 1:].T, at.formulation.variable.jet(now.wall, 1.0, 1)
        to_the_wall = at_points.T * scheme.weights
        gain = now.flow * (scheme.slopes.T * self._fluid.specific_heat(now.kelvin)[:, None]) @ scheme.shapes.T
        tangent.add(path.wall, path.stream, to_the_wall @ gain)
        conductance = self._conductance(at, path, T) if self._h else np.ones_like(now.wall)
        given = conductance * (T - now.kelvin[:, 1:])
        carried = gain if self._h else self._lag(path)[..., None] * (scheme.shapes @ scheme.slopes).T
        tangent.add(rows, path.stream, carried + value_of(conductance)[..., None] * at_points)
        tangent.add(rows, path.wall, -first_of(given)[..., None] * at_points)
        tangent.add(path.stream[:1, :1], path.stream[:1, :1], np.ones((1, 1)))
        if (unknown := self._supply.unknown(at)) is not None:
            column = np.full((len(rows), 1), unknown, dtype=rows.dtype)
            tangent.add(path.wall, column, now.warming @ to_the_wall.T)
            tangent.add(rows, column, now.warming * bool(self._h))

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        now = self._passing(at)
        if now.flow > _TRICKLE:
            grips = self._conductance(at, now.path, now.wall + 1) > 0 if self._h else now.wall > 0
            ties.anchored.append(now.path.wall[grips.any(axis=1)])

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        now = self._passing(at)
        cells, given = now.path.faces // 3, (now.taken / now.wall).sum(axis=1)
        gained = now.flow * np.diff(self._fluid.entropy(now.inlet, now.rise[:, [0, -1]]))[:, 0]
        sums.heat_faces(self.owner, cells, -now.taken.sum(axis=1), -given)
        sums.generate_on_faces(PART, self.owner, cells, np.maximum(gained - given, 0.0))
        sums.readings += [
            Reading(COOLANTS, self.owner.name, "flow", self._supply.flow(at), "kg/s"),
            Reading(COOLANTS, self.owner.name, "outlet", float(now.kelvin[-1, -1]), "K"),
        ]

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        """The entropy that mixing the two streams would generate. In perfect contact it has none to compare with."""
        first, second = self._passing(better), self._passing(worse)
        kelvin = first.kelvin[:, 1:]
        mixing = first.flow * self._fluid.specific_heat(kelvin) * ((first.rise - second.rise)[:, 1:] / kelvin) ** 2
        part = distances.part(PART, TEMPERATURE, has_own_scale=False)
        np.add.at(part.by_cell, first.path.faces // 3, mixing @ first.path.scheme.weights)

    def temperatures_met(self, at: Iterate) -> Mapping[Value, Array]:
        return {self._specific_heat: self._passing(at).kelvin[:, [0, -1]]}
