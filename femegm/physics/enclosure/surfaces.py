"""Which faces radiate, which only cast shadows, and whether the space between them is closed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from femegm.arrays import Array, components, position
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.errors import InputError, Notice, located, quoted
from femegm.fem.exchange import Panels
from femegm.geometry.mesh import Mesh
from femegm.geometry.sight.paths import Faces, Paths, passable_vertices
from femegm.geometry.sight.survey import Survey
from femegm.values.value import Value

MAX_EDGES, MAX_PANELS = 50_000, 4000
_ENOUGH_PANELS = 100  # To start from. Any more edges than these are joined where they can be.
_MANY_EDGES, _LARGEST_KINK = 600, 0.008  # With so many, the facets of a curve are joined too, up to this angle.
_LEAK = 1e-7  # Of what leaves a surface. Less than this is lost to rounding where faces nearly touch.
_WORTH_A_WARNING = 1e-4


@dataclass(frozen=True)
class Surface:
    boundary: Boundary
    emissivities: tuple[tuple[Region | None, Value], ...]  # Its own, or that of each material along it
    ambient: Value | None


@dataclass(frozen=True)
class Layout:
    """On one mesh. Each surface has a run of the radiating edges, in the order of its boundary."""

    panels: Panels
    runs: dict[Boundary, slice]
    cells: Array  # The opaque one behind each edge, or for a wall that is not drawn, the gas in front

    @property
    def surface_of_panels(self) -> Array:
        lengths = [run.stop - run.start for run in self.runs.values()]
        return np.repeat(np.arange(len(lengths)), lengths)[self.panels.middle_edges]


class Surfaces:
    """All those of a problem."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self.transparent: list[Region] = []
        self.emissivities: dict[Region, Value] = {}
        self.members: list[Surface] = []
        self._layouts: WeakKeyDictionary[Mesh, Layout] = WeakKeyDictionary()

    def __getstate__(self) -> dict[str, object]:
        return {name: item for name, item in vars(self).items() if name not in ("_layouts", "_survey")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _layouts=WeakKeyDictionary())

    def add(self, boundary: Boundary, emissivity: Value | None, ambient: Value | None) -> Surface:
        mesh = self._equations.mesh
        with located(boundary.place):
            cells = self._faces_along(mesh, boundary)[1] // 3
            values = ((None, emissivity),) if emissivity else tuple(self._of_materials(cells))
        self.members.append(Surface(boundary, values, ambient))
        return self.members[-1]

    def _of_materials(self, cells: Array) -> Iterator[tuple[Region, Value]]:
        for region in self._equations.regions:
            if not np.isin(cells, region.cells(self._equations.mesh)).any():
                continue
            if region not in self.emissivities:
                fix = "" if region in self.transparent else f"Give {region.place} one, or else write "
                raise InputError(
                    f"enclosure: the material {quoted(region.name)} has no emissivity. {fix or 'Write '}"
                    "enclosure = { emissivity = ... }."
                )
            yield region, self.emissivities[region]

    def _opaque_sides(self, mesh: Mesh, edges: Array) -> Array:
        """(edges, 2): whether there is opaque material on each side."""
        is_opaque = np.append(np.ones(len(mesh.triangles), dtype=bool), False)
        for region in self.transparent:
            is_opaque[region.cells(mesh)] = False
        return is_opaque[mesh.topology.edge_faces[edges] // 3]

    def _faces_along(self, mesh: Mesh, boundary: Boundary) -> tuple[Array, Array]:
        """Its edges off the axis, and the face of each that radiates."""
        edges = mesh.edges_of(boundary.name)
        faces, is_opaque = mesh.topology.edge_faces[edges], self._opaque_sides(mesh, edges)
        for is_wrong, cause in (
            (is_opaque.all(axis=1), "solid on both sides. If one is a gas, give it transparent = true"),
            (~is_opaque.any(axis=1) & (faces[:, 1] >= 0), "gas on both sides. Draw a shield as a thin region"),
            (mesh.on_axis(edges), "no area, since it lies on the axis. Leave that part out"),
        ):
            if is_wrong.any():
                where = position(mesh.along_edges(edges[is_wrong][:1], np.array([0.5]))[0][0, 0], mesh.extent)
                raise InputError(f"enclosure: at {where} this boundary has {cause}.")
        return edges, np.where(is_opaque[:, 1], faces[:, 1], faces[:, 0])

    def _walls(self, mesh: Mesh) -> tuple[Faces, list[Array]]:
        """The faces of each surface and then the others, with the cells behind those of each surface."""
        along = [self._faces_along(mesh, surface.boundary) for surface in self.members]
        edges, faces = (np.concatenate(each) for each in zip(*along, strict=True))
        is_opaque = self._opaque_sides(mesh, np.arange(len(mesh.topology.edges)))
        others = np.setdiff1d(np.flatnonzero(is_opaque.sum(axis=1) == 1), edges)
        others = others[~mesh.on_axis(others)]
        edges, faces = np.append(edges, others), np.append(faces, mesh.topology.edge_faces[others][is_opaque[others]])
        # A face runs with its cell on the left. Where that is the gas, the wall is on the other side.
        ascends = (mesh.triangles.ravel()[faces] == mesh.topology.edges[edges, 0]) == is_opaque[edges].any(axis=1)
        return Faces(edges, ascends), [own // 3 for _, own in along]

    @cached_property
    def _passed(self) -> Array:
        """Vertices inside panels. Refinement adds none, so splitting any edge splits its panel."""
        mesh, values = self._equations.mesh, [value for each in self.members for _, value in each.emissivities]
        faces, cells = self._walls(mesh)
        if self._equations.has_edges or any(value.varies_in_space for value in values):
            return faces.edges[:0]
        material = np.zeros(len(mesh.triangles), dtype=int)
        for number, region in enumerate(self._equations.regions):
            material[region.cells(mesh)] = number
        kinds = np.concatenate([material[own] * len(cells) + number for number, own in enumerate(cells)])
        most_edges, kink = -(-len(kinds) // _ENOUGH_PANELS), _LARGEST_KINK * (len(kinds) > _MANY_EDGES)
        kinds = np.pad(kinds, (0, len(faces.edges) - len(kinds)), constant_values=-1)
        return passable_vertices(mesh, faces, kinds, most_edges, kink)

    def counts(self, mesh: Mesh) -> tuple[int, int]:
        """Of the edges that radiate, and of their panels."""
        pairs = np.concatenate([mesh.boundaries[surface.boundary.name] for surface in self.members])
        return len(pairs), len(pairs) - (int(np.isin(pairs, self._passed).sum()) // 2 if len(pairs) <= MAX_EDGES else 0)

    def too_many(self, mesh: Mesh) -> str | None:
        edges, panels = self.counts(mesh)
        if edges > MAX_EDGES:
            return f"{edges:,} radiating edges, past the limit of {MAX_EDGES:,}"
        if panels > MAX_PANELS:
            return (
                f"{panels:,} radiating edges that cannot be joined in lines or arcs, past the limit of {MAX_PANELS:,}"
            )
        return None

    def layout(self, mesh: Mesh) -> Layout:
        if mesh not in self._layouts:
            if excess := self.too_many(mesh):
                raise InputError(f"enclosure: there are {excess}. Use a coarser mesh; it is refined where needed.")
            faces, cells = self._walls(mesh)
            stops = np.cumsum([len(own) for own in cells]).tolist()
            runs = {each.boundary: slice(*run) for each, *run in zip(self.members, [0, *stops], stops, strict=False)}
            self._layouts[mesh] = Layout(
                Panels(Paths(mesh, faces, self._passed), stops[-1]), runs, np.concatenate(cells)
            )
        return self._layouts[mesh]

    @cached_property
    def _survey(self) -> Survey:
        layout = self.layout(self._equations.mesh)
        return Survey(layout.panels.walls, layout.surface_of_panels)

    @cached_property
    def completed(self) -> list[Surface]:
        """With an ambient for just those that need one. One that gives none takes that of its enclosure."""
        group = components(len(self.members), *np.nonzero(self._survey.shared > 0))
        found = []
        for index, surface in enumerate(self.members):
            offered = [each.ambient for each, own in zip(self.members, group, strict=True) if own == group[index]]
            distinct = list({repr(value): value for value in offered if value}.values())
            if self._survey.lost(index) <= _LEAK:
                found.append(replace(surface, ambient=None))
            else:
                found.append(replace(surface, ambient=surface.ambient or (distinct[0] if len(distinct) == 1 else None)))
        return found

    def check(self, surface: Surface) -> None:
        mesh, index = self._equations.mesh, self.members.index(surface)
        if self._equations.periodic:
            raise InputError(
                "enclosure: radiation between surfaces does not pass through periodic sides. Draw the whole pattern."
            )
        if mesh.profile and self.transparent and not (mesh.curved or mesh.axisymmetric):
            raise InputError(
                "enclosure: a layered wall has no real height, so its gap has no view factors. Draw the section, or "
                "for endless planes, use rings of a large radius."
            )
        if (lost := self._survey.lost(index)) > _LEAK and self.completed[index].ambient is None:
            is_disputed = any(each.ambient for each in self.completed)
            raise InputError(
                f"enclosure: it is open. {_percent(lost)} of what leaves this boundary reaches no surface of the "
                f"enclosure. {self._way_out(index)} Close it, with an enclosure on every surface that is in view, or "
                f"give {'this boundary its own' if is_disputed else 'an'} ambient for what escapes. A plane of "
                "symmetry is no mirror: draw both halves."
            )

    def _way_out(self, index: int) -> str:
        survey, extent = self._survey, self._equations.mesh.extent
        if survey.blocked[index] >= survey.escaped[index]:
            return f"It falls on an edge with no enclosure, at {position(survey.blocked_at[index], extent)}."
        start = survey.escaped_from[index]
        ends = sorted(survey.loose_ends().tolist(), key=lambda z: abs(z - start))[:2]
        where = " and at ".join(position(z, extent) for z in ends)
        return (
            f"It escapes from {position(start, extent)}{f', past where the surfaces end: at {where}' if ends else ''}."
        )

    def notices(self, surface: Surface) -> Iterator[Notice]:
        survey, index = self._survey, self.members.index(surface)
        if survey.blocked[index] > _WORTH_A_WARNING:
            yield Notice(
                "unnamed-surface",
                f"enclosure: {_percent(survey.blocked[index])} of what leaves it falls on edges with no enclosure, as "
                f"at {position(survey.blocked_at[index], self._equations.mesh.extent)}. Those count as black and at "
                "the ambient temperature, and take none of the heat. If they should take part, give them an enclosure.",
            )


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
