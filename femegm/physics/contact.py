"""A thermal contact: the temperature jumps across an internal boundary, and generates hc (T1 - T2)^2 / (T1 T2)."""

from collections.abc import Iterator, Sequence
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
from femegm.fem.jet import Differentiable, evaluate
from femegm.geometry.mesh import Mesh
from femegm.values import kinds
from femegm.values.value import Value, ValueLike, Where, as_value


class Contact(Condition):
    """A conductance, in W/(m2 K), across an internal boundary. If it depends on T, that is the mean of both sides."""

    key = "contact"
    part: ClassVar[str | None] = "contact"
    conductance: Value

    def __init__(self, conductance: ValueLike) -> None:
        self.conductance = as_value(conductance, kinds.CONTACT, "contact")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.cut(TEMPERATURE, boundary)
        equations.add(_ContactTerm(boundary, self))

    def excludes(self, other: Condition) -> bool:
        return True

    def check_placement(self, mesh: Mesh, name: str) -> None:
        if (mesh.topology.edge_faces[mesh.edges_of(name), 1] < 0).any():
            raise InputError(
                "contact acts between two parts of the body, but this boundary is on the outside. Use convection "
                'there, or name an interface with between = ["a", "b"].'
            )

    @property
    def is_linear(self) -> bool:
        return not depends_on_temperature(self.values)

    def heats(self, where: Where, *T: Differentiable) -> Sequence[Differentiable]:
        first, second = T
        into_first = evaluate(self.conductance, where, (first + second) * 0.5) * (second - first)
        return [into_first, -into_first]

    def entropies(self, where: Where, *T: Differentiable) -> Differentiable:
        first, second = T
        return self.heats(where, *T)[0] * (second - first) / (first * second)


class _ContactTerm(Term):
    owner: Boundary
    takes_stacks = True

    def __init__(self, boundary: Boundary, contact: Contact) -> None:
        self.owner, self._contact = boundary, contact

    @property
    def values(self) -> Sequence[Value]:
        return self._contact.values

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
