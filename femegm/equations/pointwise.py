"""The terms that a law of one temperature makes, in a region or on a boundary."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.fields import Boundary, Region
from femegm.equations.formulations import Formulation, HeatBalance, Principle, Side
from femegm.equations.integrals import Integrals
from femegm.equations.iterate import Iterate, OnCells, OnEdges, OnPoints
from femegm.equations.laws import Exchange, Law
from femegm.equations.terms import SurfaceHeat, Term, Ties, is_nothing
from femegm.equations.variables import Variable
from femegm.errors import Notice
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Jet, first_of
from femegm.values.value import Value

_ROUNDING = 1e-9  # Of the entropy that a law's heat carries
_WARMER = 1.01  # A film is felt for a little off the reference temperature, where one that is zero at it is not.


@dataclass(frozen=True)
class Uniform:
    """One temperature for all the points."""

    variable: Variable
    kelvin: float

    @property
    def temperature(self) -> Array:
        return np.full((1, 1), self.kelvin)

    def jet(self, derivatives: int, rate: float = 1.0) -> Jet:
        return self.variable.jet(self.temperature, rate, derivatives)


class _Pointwise(Term):
    takes_stacks = True

    def __init__(self, law: Law) -> None:
        self._law = law

    @property
    def law(self) -> Law:
        return self._law

    @property
    def values(self) -> Sequence[Value]:
        return self._law.values

    @property
    def slope_values(self) -> Sequence[Value]:
        return self._law.slope_values

    @property
    def is_load(self) -> bool:
        return self._law.is_load

    def law_at(self, on: OnCells | OnEdges | OnPoints) -> Law:
        """For a term whose law at a point depends on the field elsewhere."""
        return self._law

    def weight(self, on: OnCells | OnEdges) -> Array | float:
        """What its load and the slope of that are multiplied by."""
        return 1.0

    def principle(self, formulation: Formulation) -> Principle:
        return formulation.inside if isinstance(self.owner, Region) else formulation.on_surfaces

    def is_linear(self, formulation: Formulation) -> bool:
        return self.principle(formulation).is_linear(self._law, formulation.variable)

    def _side(self, on: OnCells | OnEdges) -> Side:
        """A load that takes no notice of the temperature saves evaluating it."""
        if self._law.is_load and self.is_linear(on.formulation):
            uniform = Uniform(on.variable, on.variable.reference)
            if not isinstance(self._law.heat(on.where, uniform.jet(1)), Jet):
                return uniform
        return on

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        for on in self.batches(at):
            (density,) = self.principle(at.formulation).loads(self.law_at(on), on.where, [self._side(on)])
            if not is_nothing(density):
                on.add_vectors(residual, on.vectors(forms.load, density=density * self.weight(on)))

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self._add_slope(at, tangent, np.asarray)

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self._add_slope(at, tangent, np.abs)

    def _add_slope(self, at: Iterate, tangent: MatrixSum, adjusted: Callable[[Array], Array]) -> None:
        for on in self.batches(at):
            ((slope,),) = self.principle(at.formulation).slopes(self.law_at(on), on.where, [self._side(on)])
            if not is_nothing(slope):
                on.add_matrices(tangent, on.matrices(forms.mass, density=adjusted(slope) * self.weight(on)))

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        """A minimum takes prescribed heat away where it enters, so there only surroundings are a reference."""
        reference = at.formulation.variable.reference
        for on in self.batches(at):
            if (surroundings := self._law.reference_temperature) is not None:
                T = np.maximum(surroundings(on.where), reference) * np.full((1, 1), _WARMER)
                grip = np.abs(self._law.heat(on.where, T))
            elif at.formulation.minimises or (self._law.part and isinstance(self.owner, Region)):
                return
            else:
                grip = -first_of(self._law.heat(on.where, Uniform(on.variable, reference).jet(1)))
            if not is_nothing(grip):
                ties.anchored.append(on.dofs()[on.integral(grip) > 0])


class InVolume(_Pointwise):
    """`entry` is the line of the heat budget that the law adds to."""

    owner: Region

    def __init__(self, region: Region, law: Law, entry: str) -> None:
        super().__init__(law)
        self.owner, self._entry = region, entry

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in at.cells(self.owner):
            heat = self.law_at(on).heat(on.where, on.temperature)
            sums.heat_cells(self._entry, on.cells, on.integral(heat), on.integral(heat / on.temperature))
            if self._law.part:
                sums.generate_in_cells(self._law.part, on.cells, on.integral(self.generation(on)))

    def generation(self, on: OnPoints | OnCells) -> Array | float:
        return self.law_at(on).entropy(on.where, on.temperature)

    def added_heat(self, on: OnPoints) -> Array | float:
        law = self.law_at(on)
        stationary = first_of(law.entropy(on.where, on.variable.jet(on.temperature, 1.0, 1))) / 2
        return -on.temperature * stationary - law.heat(on.where, on.temperature)


class OnSurface(_Pointwise):
    owner: Boundary

    def __init__(self, boundary: Boundary, law: Law) -> None:
        super().__init__(law)
        self.owner = boundary

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        on = at.edges(self.owner)
        heat = self._law.heat(on.where, on.temperature)
        sums.coldest = min(sums.coldest, on.temperature.min())
        sums.heat_faces(self.owner, on.cells, on.integral(heat), on.integral(heat / on.temperature))
        if self._law.part:
            entropy = on.integral(self._law.entropy(on.where, on.temperature))
            sums.generate_on_faces(self._law.part, self.owner, on.cells, entropy)
            sums.independent += 0.0 if np.any(heat) else entropy.sum()

    def removed_on_surfaces(self, at: Iterate) -> Iterator[SurfaceHeat]:
        return heat_removed(self._law, at, [at.edges(self.owner)])

    def notices(self, at: Iterate) -> Iterator[Notice]:
        on = at.edges(self.owner)
        yield from self._law.notices(on.where)
        if self._law.part and on.temperature.min() > 0:
            entropy, heat = self._law.entropy(on.where, on.temperature), self._law.heat(on.where, on.temperature)
            if np.any(entropy < -_ROUNDING * np.abs(heat) / on.temperature):
                yield Notice(
                    "negative-entropy",
                    f"its law gives {self._law.part} a negative entropy generation, which the second law forbids. "
                    "Check the law's signs and its inputs.",
                )
        edges = at.mesh.edges_of(self.owner.name)
        inside = edges[at.mesh.topology.edge_faces[edges, 1] >= 0]
        if len(inside) and self._law.reference_temperature is not None:
            # A film belongs on a surface. On a line that material covers, it is usually a line left behind.
            where = position(at.mesh.z[at.mesh.topology.edges[inside]].ravel().min(), at.mesh.extent)
            yield Notice(
                "film-inside",
                f"convection or radiation acts on a line inside the body, from {where}, with material on both sides. "
                "It is counted once there. If you meant the surface, move the line.",
            )


def heat_removed(law: Exchange, at: Iterate, sides: Sequence[OnEdges]) -> Iterator[SurfaceHeat]:
    """What the classical law brings to each side, less what a minimum's field conducts away."""
    where = sides[0].where
    loads = at.formulation.on_surfaces.loads(law, where, sides), HeatBalance().loads(law, where, sides)
    for side, per_kelvin, outflow in zip(sides, *loads, strict=True):
        yield SurfaceHeat((side.temperature * per_kelvin - outflow) * side.geometry.areas, where.z, side.temperature)
