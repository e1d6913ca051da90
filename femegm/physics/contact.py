"""A thermal contact: the temperature jumps across an internal boundary, and generates hc (T1 - T2)^2 / (T1 T2)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import TEMPERATURE, Boundary
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate, OnEdges
from femegm.equations.phenomena import Condition
from femegm.equations.pointwise import heat_removed
from femegm.equations.terms import SurfaceHeat, Term, Ties, depends_on_temperature
from femegm.errors import InputError
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Differentiable
from femegm.geometry.mesh import Mesh
from femegm.physics.conductances import Conductance, stated_form
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where


class Contact(Condition):
    """A joint across an internal boundary. If it depends on T, that is the mean of both sides.

    Give its `conductance` in W/(m2 K), or its `resistance` in m2 K/W; or for the whole joint, its `total` in W/K or
    its `total_resistance` in K/W. A quantity, such as "2 K/W", needs no keyword: its unit tells which it is.
    """

    key = "contact"
    has_short_form = True
    conductance: Value | None = None
    resistance: Value | None = None
    total: Value | None = None
    total_resistance: Value | None = None

    def __init__(
        self,
        conductance: ValueLike | None = None,
        *,
        resistance: ValueLike | None = None,
        total: ValueLike | None = None,
        total_resistance: ValueLike | None = None,
    ) -> None:
        forms = {
            "conductance": conductance,
            "resistance": resistance,
            "total": total,
            "total_resistance": total_resistance,
        }
        setattr(self, *stated_form("contact", kinds.CONTACT, forms))

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        add_contact(equations, boundary, Conductance(self.values[0]).on(equations.mesh, boundary.name))

    def excludes(self, other: Condition) -> bool:
        return other.is_thermal

    def check_placement(self, mesh: Mesh, name: str) -> None:
        if is_on_the_outside(mesh, name):
            raise InputError(
                "contact acts between two parts of the body, but this boundary is on the outside. Use convection "
                'there, or name an interface with between = ["a", "b"].'
            )


def is_on_the_outside(mesh: Mesh, boundary: str) -> bool:
    """Whether any part of it is."""
    return bool((mesh.topology.edge_faces[mesh.edges_of(boundary), 1] < 0).any())


def add_contact(equations: Equations, boundary: Boundary, conductance: Conductance) -> None:
    equations.cut(TEMPERATURE, boundary)
    equations.add(_ContactTerm(boundary, _Joint(conductance)))


@dataclass(frozen=True)
class _Joint:
    part: ClassVar[str | None] = "contact"
    conductance: Conductance

    @property
    def is_linear(self) -> bool:
        return not depends_on_temperature([self.conductance.value])

    def heats(self, where: Where, *T: Differentiable) -> Sequence[Differentiable]:
        first, second = T
        into_first = self.conductance(where, (first + second) * 0.5) * (second - first)
        return [into_first, -into_first]

    def entropies(self, where: Where, *T: Differentiable) -> Differentiable:
        first, second = T
        return self.heats(where, *T)[0] * (second - first) / (first * second)


class _ContactTerm(Term):
    owner: Boundary
    takes_stacks = True

    def __init__(self, boundary: Boundary, contact: _Joint) -> None:
        self.owner, self._contact = boundary, contact

    @property
    def values(self) -> Sequence[Value]:
        return [self._contact.conductance.value]

    slope_values = values

    def is_linear(self, formulation: Formulation) -> bool:
        return formulation.on_surfaces.is_linear(self._contact, formulation.variable)

    def _sides(self, at: Iterate) -> list[OnEdges]:
        return [at.edges(self.owner, 0), at.edges(self.owner, 1)]

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        sides = self._sides(at)
        for side, load in zip(
            sides, at.formulation.on_surfaces.loads(self._contact, sides[0].where, sides), strict=True
        ):
            side.add_vectors(residual, side.vectors(forms.load, density=load))

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        sides = self._sides(at)
        _add_slopes(sides, at.formulation.on_surfaces.slopes(self._contact, sides[0].where, sides), tangent)

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        sides = self._sides(at)
        slopes = at.formulation.on_surfaces.slopes(self._contact, sides[0].where, sides)
        mean = (np.abs(slopes[0][0]) + np.abs(slopes[1][1])) / 2
        _add_slopes(sides, [[mean, -mean], [-mean, mean]], tangent)

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        first, second = self._sides(at)
        joined = first.integral(self._contact.conductance(first.where, first.temperature)) > 0
        ties.linked.append(np.stack([first.dofs()[joined, 0], second.dofs()[joined, 0]], axis=1))

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        first, second = self._sides(at)
        T = first.temperature, second.temperature
        entropy = first.integral(self._contact.entropies(first.where, *T))
        sums.coldest = min(sums.coldest, *map(np.min, T))
        sums.generate_on_faces("contact", self.owner, first.cells, entropy)
        # The heat stays in the body, but it arrives colder than it left.
        sums.heat_faces(self.owner, first.cells, np.zeros_like(entropy), carried=entropy)
        sums.crossing[self.owner.name] = first.integral(np.abs(self._contact.heats(first.where, *T)[0])).sum(axis=-1)

    def removed_on_surfaces(self, at: Iterate) -> Iterator[SurfaceHeat]:
        return heat_removed(self._contact, at, self._sides(at))


def _add_slopes(sides: list[OnEdges], slopes: list[list[Array]], tangent: MatrixSum) -> None:
    for row, column in product((0, 1), repeat=2):
        local = sides[row].matrices(forms.mass, density=slopes[row][column])
        tangent.add(sides[row].dofs(), sides[column].dofs(), local)
