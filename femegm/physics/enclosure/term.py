"""Each surface in the equations: a law at every point for a given irradiation, and the change of that irradiation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from femegm.arrays import Array
from femegm.equations.dense import DenseBlock
from femegm.equations.integrals import SURFACES, VIEW_FACTORS, Integrals, OwnErrors, Reading
from femegm.equations.iterate import Iterate, OnEdges
from femegm.equations.laws import Law
from femegm.equations.pointwise import heat_removed
from femegm.equations.terms import SurfaceHeat, Term, Ties
from femegm.errors import Notice
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Differentiable, first_of
from femegm.geometry.mesh import Mesh
from femegm.physics.enclosure.errors import flux_with_half_the_lines, unresolved, unsampled
from femegm.physics.enclosure.radiosity import Radiosity, coldness, emission, emissivity_of
from femegm.physics.enclosure.surfaces import Surface, Surfaces
from femegm.values.value import Value, Where

PART = "enclosure"
# With more unknowns than these, on the surfaces or in all, iterating is quicker than factorising the dense block.
_MOST_FACTORISED, _MOST_BESIDE_THEM = 300, 20_000
_MOST_CROSSINGS, _HIGHEST_LEVEL = 5e7, 18  # Families of lines times pieces of wall; and the families, as a power of two


@dataclass(frozen=True, eq=False)
class _Irradiated(Law):
    """With G held, its heat is the true one. With its adjoint held too, its entropy has the true slope."""

    part: ClassVar[str | None] = PART
    emissivity: Callable[[Where, Differentiable], Differentiable]
    radiosity: Radiosity
    run: slice

    def heat_gap(self, T: Differentiable) -> Differentiable:
        heat = self.radiosity.heat
        return self.radiosity.values(heat.arriving)[..., self.run, :] - (emission(T) - heat.floor)

    def adjoint_gap(self, T: Differentiable) -> Differentiable:
        adjoint = self.radiosity.adjoint
        return coldness(T) - adjoint.floor - self.radiosity.values(adjoint.arriving)[..., self.run, :]

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.emissivity(where, T) * self.heat_gap(T)

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return self.heat(where, T) * self.adjoint_gap(T)


class Radiating(Term):
    """One surface. The first of them also adds what belongs to all."""

    def __init__(self, surfaces: Surfaces, surface: Surface) -> None:
        self.owner, self._surfaces, self._surface = surface.boundary, surfaces, surface
        self._is_first = self.is_sampled = surfaces.members[0] is surface
        self.takes_stacks = not any(value.variables & {"t", "T"} for _, value in surface.emissivities)

    @property
    def values(self) -> Sequence[Value]:
        return [*(value for _, value in self._surface.emissivities), *self.surroundings]

    @property
    def surroundings(self) -> Sequence[Value]:
        ambient = self._surfaces.completed[self._surfaces.members.index(self._surface)].ambient
        return [ambient] if ambient else []

    def check(self) -> None:
        self._surfaces.check(self._surface)

    def _law(self, at: Iterate, surface: Surface | None = None) -> _Irradiated:
        radiosity, surface = Radiosity.at(self._surfaces, at), surface or self._surface
        layout = radiosity.layout
        return _Irradiated(emissivity_of(surface, layout, at), radiosity, layout.runs[surface.boundary])

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        on = at.edges(self._surface.boundary)
        (density,) = at.formulation.on_surfaces.loads(self._law(at), on.where, [on])
        on.add_vectors(residual, on.vectors(forms.load, density=density))

    def _slope(self, at: Iterate, on: OnEdges) -> Array:
        return at.formulation.on_surfaces.slopes(self._law(at), on.where, [on])[0][0]

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        on = at.edges(self._surface.boundary)
        on.add_matrices(tangent, on.matrices(forms.mass, density=self._slope(at, on)))
        if self._is_first and self._is_small(at):
            self._coupling(at).add_to(tangent)

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        """Each surface as if its surroundings stayed as they are."""
        on = at.edges(self._surface.boundary)
        on.add_matrices(tangent, on.matrices(forms.mass, density=np.abs(self._slope(at, on))))

    def dense_parts(self, at: Iterate) -> Iterator[DenseBlock]:
        if self._is_first and not self._is_small(at):
            yield self._coupling(at)

    def _is_small(self, at: Iterate) -> bool:
        unknowns = len(self._surfaces.layout(at.mesh).cells) * at.discretisation.order
        return unknowns <= _MOST_FACTORISED and at.discretisation.free <= _MOST_BESIDE_THEM

    def _coupling(self, at: Iterate) -> DenseBlock:
        """Warming any point changes what it sends out, and so what every other takes in."""
        radiosity, formulation, by_surface = Radiosity.at(self._surfaces, at), at.formulation, []
        for surface in self._surfaces.members:
            on, law = at.edges(surface.boundary), self._law(at, surface)
            T, grey = on.jet(1), law.emissivity(on.where, on.temperature)
            sent = -first_of(law.heat(on.where, T))
            if formulation.keeps_surface_laws:
                taken = -grey / formulation.heat_from(np.ones(1), on.temperature)
            else:
                taken = first_of(law.emissivity(on.where, T) * law.adjoint_gap(T)) / 2
            by_surface.append((on.dofs(), *np.broadcast_arrays(sent, taken, on.temperature)[:2]))
        dofs, sent, taken = (np.concatenate(each) for each in zip(*by_surface, strict=True))
        return _block(at, radiosity, dofs, sent, taken, both_ways=not formulation.keeps_surface_laws)

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        if not self._is_first:
            return
        radiosity = Radiosity.at(self._surfaces, at)
        dofs = np.concatenate([at.edges(each.boundary).dofs()[:, 0] for each in self._surfaces.members])
        shared = radiosity.exchange.shared_areas(radiosity.layout.panels.areas)
        space = csgraph.connected_components(sparse.csr_array(shared > 0), directed=False)[1][
            radiosity.layout.panels.of_edge
        ]
        is_grey = radiosity.emissivity.any(axis=1)
        for members in (dofs[is_grey & (space == each)] for each in np.unique(space)):
            ties.linked.append(np.column_stack([members[1:], members[:-1]]))
        ties.anchored.append(
            dofs[is_grey & np.isin(space, space[radiosity.escape[radiosity.layout.panels.of_edge, 0, 0] > 0])]
        )

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        boundary, radiosity = self._surface.boundary, Radiosity.at(self._surfaces, at)
        on, heat = at.edges(boundary), radiosity.net_heat[..., radiosity.layout.runs[boundary], :]
        sums.coldest = min(sums.coldest, on.temperature.min())
        sums.heat_faces(boundary, on.cells, heat.sum(axis=-1), (heat / on.temperature).sum(axis=-1))
        if self._is_first:
            sums.generate_at_large(PART, radiosity.entropy)
        if at.u.ndim == 1:
            area = float(on.geometry.areas.sum())
            mean = float(on.integral(on.temperature).sum() / area)
            for quantity, value, unit in (("heat", heat.sum(), "W"), ("temperature", mean, "K"), ("area", area, "m^2")):
                sums.readings.append(Reading(SURFACES, boundary.name, quantity, float(value), unit))
            sums.readings += self._view_factors(radiosity)

    def _view_factors(self, radiosity: Radiosity) -> Iterator[Reading]:
        layout, exchange, index = radiosity.layout, radiosity.exchange, self._surfaces.members.index(self._surface)
        areas, own = layout.panels.areas, layout.surface_of_panels == index
        shared = np.bincount(layout.surface_of_panels, exchange.shared_areas(areas, own).sum(axis=0))
        shared[index] += exchange.joined[own, 0, 0] @ areas[own]
        seen = {boundary.name: area for boundary, area in zip(layout.runs, shared.tolist(), strict=True)}
        if self.surroundings:
            seen["(ambient)" if "ambient" in seen else "ambient"] = float(radiosity.escape[own, 0, 0] @ areas[own])
        for name, area in seen.items():
            yield Reading(
                VIEW_FACTORS, self.owner.name, name, round(max(area, 0.0) / (sum(seen.values()) or 1), 12), ""
            )

    def add_own_errors(self, at: Iterate, errors: OwnErrors) -> None:
        if self._is_first:
            radiosity = Radiosity.at(self._surfaces, at)
            panels = radiosity.layout.panels
            errors.by_edge[panels.edges[panels.middle_edges]] += unresolved(radiosity)
            errors.of_sampling += unsampled(radiosity)
            errors.entropy += float(radiosity.entropy)
            flux = flux_with_half_the_lines(radiosity)
            for boundary, run in radiosity.layout.runs.items():
                on = at.edges(boundary)
                on.add_vectors(errors.loads, on.vectors(forms.load, density=flux[run]))

    def obstacle_to(self, mesh: Mesh, level: int) -> str | None:
        if not self._is_first:
            return None
        if excess := self._surfaces.too_many(mesh):
            return f"refining further would give {excess}. Loosen the tolerance."
        if len(self._surfaces.layout(mesh).panels.walls.panels) * 2**level > _MOST_CROSSINGS or level > _HIGHEST_LEVEL:
            return "finer view factors would take too long. Loosen the tolerance."
        return None

    def removed_on_surfaces(self, at: Iterate) -> Iterator[SurfaceHeat]:
        return heat_removed(self._law(at), at, [at.edges(self._surface.boundary)])

    def notices(self, at: Iterate) -> Iterator[Notice]:
        return self._surfaces.notices(self._surface)


def _block(at: Iterate, radiosity: Radiosity, dofs: Array, sent: Array, taken: Array, both_ways: bool) -> DenseBlock:
    """`sent` is the change in what each point sends out, and `taken` the change in its load with the irradiation."""
    shapes = forms.on_edge(at.discretisation.order, at.rule).values
    unknowns, columns = np.unique(dofs, return_inverse=True)

    panels = radiosity.layout.panels
    rows = panels.of_edge[:, None] * panels.modes + np.arange(panels.modes)

    def onto_panels(density: Array) -> sparse.csr_array:
        local = radiosity.moments(density * shapes[:, None])
        places = (each.ravel() for each in np.broadcast_arrays(rows, columns.reshape(dofs.shape).T[..., None]))
        return sparse.csr_array((local.ravel(), tuple(places)), (panels.count * panels.modes, len(unknowns)))

    def response(emitted: Array) -> Array:
        return radiosity.response(emitted.T.reshape(-1, panels.count, panels.modes)).reshape(emitted.T.shape).T

    sending, taking = onto_panels(sent), onto_panels(taken)

    def product_with(changes: Array) -> Array:
        product = taking.T @ response(sending @ changes)
        return product + sending.T @ response(taking @ changes) if both_ways else product

    return DenseBlock(unknowns, product_with)
