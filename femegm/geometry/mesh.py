"""A triangle mesh with named regions and boundaries."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from femegm.arrays import Array, FrozenMap, Immutable, as_complex, as_points, cross, position, read_only
from femegm.errors import InputError, Notice, lookup, quoted
from femegm.geometry import charts as chart, choosing, courses, refine
from femegm.geometry.axis import ON_AXIS, settle_axis
from femegm.geometry.bulges import bulging_charts, folded_cells
from femegm.geometry.charts import CENTRE, Charts
from femegm.geometry.draft import Draft, check_cell_count, check_extent, halved, inherited
from femegm.geometry.locate import Locator
from femegm.geometry.precision import local_origin, rounding_of
from femegm.geometry.repair import mend
from femegm.geometry.rim import Rim
from femegm.geometry.topology import Topology
from femegm.values import kinds
from femegm.values.given import FunctionLike, NumberLike
from femegm.values.value import as_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from femegm.files import PathLike

REFERENCE_CORNERS = np.array([0, 1, 1j])
# Coordinates in steps coarser than this, relative to the body's thickness, spoil the six digits that are shown.
_COARSEST_STEP = 1e-6
# An edge only this long, relative to the numbers that place it, has two digits left.
_SHORTEST_EDGE = 1e-14
_NO_QUADS = np.zeros((0, 2), dtype=np.int32)
_NO_TWINS = np.zeros((0, 2, 2), dtype=np.int32)


class Mesh(Immutable):
    """Triangles in the x-y plane, or in the r-z half-plane if `axisymmetric`, in metres.

    `points` is (n, 2) and `triangles` is (m, 3), counted from 0. `regions` maps names to cell numbers, and
    `boundaries` maps names to (k, 2) pairs of point numbers. Cells in no region form the region "body". With `merge`,
    duplicate and hanging nodes are joined, and listed in `warnings`. Points and cells may be renumbered.
    """

    points: Array
    triangles: Array
    regions: Mapping[str, Array]
    boundaries: Mapping[str, Array]
    courses: Mapping[str, Array]  # For the boundaries that were given a direction: their edges, turned that way
    axisymmetric: bool
    depth: float
    written_in: str  # The unit that its lengths were mostly given in, if any
    warnings: tuple[Notice, ...]
    topology: Topology
    charts: Charts | None
    quads: Array  # (q, 2) cells that share their edge 0, and can be split together into thin layers
    bisected: bool  # Whether edge 0 of each cell is already the one that bisection splits next
    profile: tuple[complex, complex] | None  # The line through a wall, along which a chart shows it best
    rim: Rim | None  # The outer edges as they were given, before any refinement; a built-in shape needs none
    # (t, 2, 2): edges on periodic sides that are one and the same, as pairs of vertices. They are split together.
    twins: Array = _NO_TWINS
    periodic: tuple[tuple[str, str], ...] = ()  # Boundaries that its file pairs

    def __init__(
        self,
        points: ArrayLike,
        triangles: ArrayLike,
        *,
        regions: Mapping[str, ArrayLike] | None = None,
        boundaries: Mapping[str, ArrayLike] | None = None,
        axisymmetric: bool = False,
        depth: NumberLike | None = None,
        merge: bool = True,
    ) -> None:
        draft = Draft.of(points, triangles, regions or {}, boundaries or {})
        self._set(**vars(Mesh.from_draft(draft, axisymmetric=axisymmetric, depth=depth, merge=merge)))

    @classmethod
    def from_draft(cls, draft: Draft, *, axisymmetric: bool, depth: NumberLike | None, merge: bool = True) -> "Mesh":
        return cls.from_conforming(*mend(draft, merge), axisymmetric=axisymmetric, depth=depth)

    @classmethod
    def from_conforming(cls, draft: Draft, topology: Topology, **options: Any) -> "Mesh":
        """A mesh from a draft whose cells fit together, but whose coordinates came from outside."""
        bore = np.zeros((0, 2), dtype=int)
        if options["axisymmetric"]:
            bore = settle_axis(draft, Rim.of(draft, topology))
        mesh = cls.assemble(draft, topology, bulging_charts(draft, topology), rim=Rim.of(draft, topology), **options)
        if len(bore):
            return mesh.with_edges("exterior", np.setdiff1d(mesh.edges_of("exterior"), topology.find(bore)))
        return mesh

    @classmethod
    def assemble(
        cls,
        draft: Draft,
        topology: Topology,
        charts: Charts | None,
        *,
        axisymmetric: bool,
        depth: NumberLike | None,
        **extras: object,
    ) -> "Mesh":
        """A mesh from a draft that is known to be conforming and anticlockwise."""
        if not isinstance(axisymmetric, bool | np.bool_):
            raise InputError(f"axisymmetric: {quoted(axisymmetric)} is not true or false. Write it without quotes.")
        if axisymmetric and depth is not None:
            raise InputError("depth: an axisymmetric model goes all the way round, so it has no depth. Remove it.")
        if origin := local_origin(draft.z):
            charts = (charts or Charts.straight(draft.z[draft.triangles])).measured_from(origin)
        mesh = object.__new__(cls)
        mesh._set(
            points=read_only(as_points(draft.z)),
            triangles=read_only(draft.triangles),
            regions=FrozenMap(_complete_regions(draft)),
            axisymmetric=bool(axisymmetric),
            depth=1.0 if depth is None else as_number(depth, kinds.LENGTH, "depth"),
            topology=topology,
            charts=charts,
            **{"quads": _NO_QUADS, "bisected": False, "profile": None, "rim": None, "written_in": "", **extras},
        )
        mesh._check_shape()
        if origin:
            draft.notices += mesh._lost_digits()
        mesh._set(boundaries=FrozenMap(mesh._complete_boundaries(draft)), warnings=tuple(draft.notices))
        paired = tuple(names for names in draft.periodic if set(names) <= mesh.boundaries.keys())
        mesh._set(courses=FrozenMap(mesh._inner_courses(draft)), periodic=paired)
        return mesh

    @classmethod
    def of_parts(cls, **parts: object) -> "Mesh":
        """From the attributes of a mesh that was made earlier."""
        mesh = object.__new__(cls)
        mesh._set(**{"quads": _NO_QUADS, "bisected": False, "warnings": (), **parts})
        return mesh

    def _changed(self, **changes: object) -> "Mesh":
        return Mesh.of_parts(**{**self.__getstate__(), **changes})

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in Mesh.__annotations__}

    def _check_shape(self) -> None:
        check_extent(self.extent)
        if self.charts is not None and len(folded := folded_cells(self.charts)):
            where = position(self.z[self.triangles[folded[0]]].mean(), self.extent)
            raise InputError(f"the curved cell at {where} folds over itself. Mesh again with smaller cells there.")
        if self.axisymmetric and self.bounds[0].real < -1e-9 * self.extent:
            raise InputError(
                f"the model reaches r = {self.bounds[0].real:.6g} m, but an axisymmetric one needs r >= 0. Give only "
                "the half of the section to the right of the axis, with x as the radius."
            )

    def _lost_digits(self) -> list[Notice]:
        thickness = self.area() / self.extent
        step = float(np.spacing(np.abs(self.points).max()))
        if step <= _COARSEST_STEP * thickness:
            return []
        message = (
            f"the model lies at {position(self.bounds[0], self.extent)}, where coordinates come in steps of "
            f"{step:.1g} m. That is {step / thickness:.0e} of its thickness, and the results can be off by as much. "
            "Move it nearer to the origin."
        )
        return [Notice("far-from-origin", message)]

    def _complete_boundaries(self, draft: Draft) -> dict[str, Array]:
        boundaries = {}
        for name, pairs in draft.boundaries.items():
            edges = self.topology.find(pairs)
            if (edges < 0).any():
                message = (
                    f"{(edges < 0).sum()} of the {len(edges)} lines of boundary {quoted(name)} are not edges of any "
                    "cell, and were left out. Embed the line in the surface before meshing."
                )
                draft.notices.append(Notice("stray-lines", message))
            if (edges >= 0).any():
                boundaries[name] = read_only(self.topology.edges[np.unique(edges[edges >= 0])])
        outer = self.topology.outer
        exterior = read_only(self.topology.edges[outer[~self.on_axis(outer)]])
        if "exterior" in boundaries and self.profile is None and not np.array_equal(boundaries["exterior"], exterior):
            boundaries["exterior-group"] = boundaries.pop("exterior")
            message = 'the boundary "exterior" always means all outer edges, so your group is now "exterior-group".'
            draft.notices.append(Notice("renamed", message))
        return {**boundaries, "exterior": boundaries.get("exterior", exterior)}

    def _inner_courses(self, draft: Draft) -> Iterator[tuple[str, Array]]:
        """A file's lines have a direction, but those of one name need not agree."""
        for name, given in draft.boundaries.items():
            edges, first = np.unique(self.topology.find(given), return_index=True)
            if name != "exterior" and (self.topology.edge_faces[edges[edges >= 0], 1] >= 0).any():
                course = courses.settled(given[first[edges >= 0]], self.z, is_hinted=True)
                yield name, read_only(self._with_one_region_on_the_left(course))

    def _with_one_region_on_the_left(self, course: Array) -> Array:
        """If the course is all on the rim of one region, its separate pieces are turned to agree with the first."""
        faces = courses.faces_beside(course, self.triangles, self.topology)
        for cells in self.regions.values() if (faces >= 0).all() else ():
            left, right = np.isin(faces // 3, cells).T
            if (left != right).all():
                return courses.turned(course, left == left[0])
        return course

    def course_of(self, boundary: str) -> Array:
        """Its edges as pairs of vertices, in the direction that it was given, or else the usual one."""
        name = self.boundary_name(boundary)
        return self.courses[name] if name in self.courses else courses.settled(self.boundaries[name], self.z, False)

    def directed(self, name: str, keep: Array) -> "Mesh":
        """A copy in which each edge of a boundary runs from its lower-numbered vertex if `keep` is true for it."""
        course = read_only(courses.turned(self.topology.edges[self.edges_of(name)], keep))
        return self._changed(courses=FrozenMap({**self.courses, name: course}))

    def in_length_unit(self, unit: str) -> "Mesh":
        """A copy that remembers `unit`, for showing results in. Its coordinates are still in metres."""
        return self._changed(written_in=unit) if unit else self

    @property
    def z(self) -> Array:
        return as_complex(self.points)

    @property
    def curved(self) -> bool:
        return self.charts is not None and self.charts.curved

    @property
    def rounding(self) -> float:
        """How far rounding alone can misplace a point of this mesh."""
        return rounding_of(np.array(self.bounds))

    def edge_lengths(self) -> Array:
        """The length of each edge, roughly where it is curved, and to full precision however far from the origin."""
        if self.charts is None:
            return np.abs(np.diff(self.z[self.topology.edges], axis=1))[:, 0]
        return self.along_edges(np.arange(len(self.topology.edges)), np.array([0.5]))[1][:, 0]

    @property
    def shortest_possible_edge(self) -> float:
        """Rounding does not allow refinement beyond this."""
        origin = local_origin(np.array(self.bounds))
        return _SHORTEST_EDGE * max(abs(corner - origin) for corner in self.bounds)

    def chart_corners(self, cells: Array | slice = slice(None)) -> Array:
        return self.z[self.triangles[cells]] if self.charts is None else self.charts.corners[cells]

    def map(self, cells: Array | slice, reference: Array) -> tuple[Array, Array, Array]:
        """Positions of `reference` points (xi + i eta) in `cells`, and their derivatives along xi and eta."""
        if self.charts is None:
            return chart.affine(self.chart_corners(cells), reference)
        return self.charts.map(cells, reference)

    def centres(self, cells: Array | slice = slice(None)) -> Array:
        return self.map(cells, np.array([CENTRE]))[0][:, 0]

    def inner_points(self, cells: Array | slice = slice(None)) -> Array:
        """Three points well inside each cell, at which to sample an input."""
        return self.map(cells, np.array([0.2 + 0.2j, 0.6 + 0.2j, 0.2 + 0.6j]))[0]

    def face_reference(self, faces: Array, along: Array) -> Array:
        """Reference points at fractions `along` each face, from its lower-numbered vertex."""
        cells, sides = np.divmod(faces, 3)
        forward = self.triangles[cells, sides] < self.triangles[cells, (sides + 1) % 3]
        start, end = REFERENCE_CORNERS[sides], REFERENCE_CORNERS[(sides + 1) % 3]
        start, end = np.where(forward, start, end)[:, None], np.where(forward, end, start)[:, None]
        return start + (end - start) * along

    def along_edges(self, edges: Array, along: Array) -> tuple[Array, Array]:
        """Positions at fractions `along` each edge, and the length per unit fraction there."""
        faces = self.topology.edge_faces[edges, 0]
        direction = np.diff(self.face_reference(faces, np.array([0.0, 1.0])), axis=1)
        z, along_xi, along_eta = self.map(faces // 3, self.face_reference(faces, along))
        return z, np.broadcast_to(np.abs(along_xi * direction.real + along_eta * direction.imag), z.shape)

    def weight(self, z: Array) -> Any:
        """What turns an area of the section into a volume. This is all that tells plane from axisymmetric."""
        return 2 * np.pi * np.maximum(z.real, 0) if self.axisymmetric else self.depth

    def edges_of(self, boundary: str) -> Array:
        return self._boundary_edges[self.boundary_name(boundary)]

    @cached_property
    def _boundary_edges(self) -> dict[str, Array]:
        counts = np.cumsum([len(pairs) for pairs in self.boundaries.values()])
        edges = self.topology.find(np.concatenate(list(self.boundaries.values())))
        return dict(zip(self.boundaries, np.split(edges, counts[:-1]), strict=True))

    def boundary_name(self, name: str) -> str:
        if isinstance(name, str) and name in self.regions and name.casefold() not in map(str.casefold, self.boundaries):
            raise InputError(
                f"the mesh has no boundary {quoted(name)}, only a region. For its outer edges use of, and for a joint "
                f"between. If it should be empty, make it a hole. The boundaries are: {', '.join(self.boundaries)}."
            )
        return lookup(name, self.boundaries, "the mesh has no boundary", "It has")

    def region_name(self, name: str) -> str:
        return lookup(name, self.regions, "the mesh has no region", "It has")

    def on_axis(self, edges: Array) -> Array:
        if not self.axisymmetric:
            return np.zeros(len(edges), dtype=bool)
        return (np.abs(self.along_edges(edges, np.linspace(0, 1, 3))[0].real) <= ON_AXIS * self.extent).all(axis=1)

    @cached_property
    def bounds(self) -> tuple[complex, complex]:
        """The lower left and upper right corners of the box around the mesh."""
        rim = self.along_edges(self.topology.outer, np.linspace(0, 1, 33 if self.curved else 2))[0]
        return complex(rim.real.min(), rim.imag.min()), complex(rim.real.max(), rim.imag.max())

    @property
    def extent(self) -> float:
        span = self.bounds[1] - self.bounds[0]
        return max(span.real, span.imag)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self)

    @cached_property
    def _cell_measures(self) -> tuple[Array, Array]:
        line, weights = gauss(10 if self.curved else 1)
        reference = (line[:, None] + 1j * line * (1 - line[:, None])).ravel()
        weights = (weights[:, None] * weights * (1 - line[:, None])).ravel()
        if not self.curved:
            reference = np.array([CENTRE])
        areas, volumes = [], []
        for start in range(0, len(self.triangles), 20_000):
            z, along_xi, along_eta = self.map(slice(start, start + 20_000), reference)
            area = cross(along_xi, along_eta) * weights
            areas.append(area.sum(axis=1))
            volumes.append((area * self.weight(z)).sum(axis=1))
        return np.concatenate(areas), np.concatenate(volumes)

    @property
    def cell_volumes(self) -> Array:
        return self._cell_measures[1]

    def area(self, region: str | None = None) -> float:
        """The area of the section, or of one region of it."""
        return float(self._cell_measures[0][self._cells_of(region)].sum())

    def volume(self, region: str | None = None) -> float:
        return float(self.cell_volumes[self._cells_of(region)].sum())

    def _cells_of(self, region: str | None) -> Array | slice:
        return slice(None) if region is None else self.regions[self.region_name(region)]

    def length(self, boundary: str) -> float:
        """The length of a boundary in the section."""
        along, weights = gauss(16)
        return float((self.along_edges(self.edges_of(boundary), along)[1] * weights).sum())

    def with_boundary(
        self,
        name: str,
        *,
        where: str | FunctionLike | None = None,
        of: str | Sequence[str] | None = None,
        between: Sequence[str] | None = None,
    ) -> "Mesh":
        """A copy with one more boundary.

        It is the outer edges `of` a region or several, or those whose ends both satisfy `where` (an expression, or a
        function of x and y), or those that pass both tests. Or it is the interface `between` two regions.
        """
        if name in self.boundaries:
            raise InputError(f"the mesh already has a boundary {quoted(name)}. Give the new one another name.")
        if (where is None and of is None) == (between is None):
            raise InputError("a new boundary needs where, of or both; or else between, by itself.")
        if between is not None:
            edges, first_is_left = choosing.interface(self, between)
            return self.with_edges(name, edges).directed(name, first_is_left)
        edges = self.edges_of("exterior") if of is None else choosing.outer_edges_of(self, of)
        if where is None:
            return self.with_edges(name, edges)
        edges, cut = choosing.edges_where(self, edges, where, of)
        message = (
            f"the condition for boundary {quoted(name)} stops part-way along an edge, so the boundary ends at the "
            "last node inside it. For an exact end, draw the boundary as a line."
        )
        return self.with_edges(name, edges, *([Notice("boundary-snapped", message)] if cut else []))

    def with_edges(self, name: str, edges: Array, *notices: Notice) -> "Mesh":
        boundaries = FrozenMap[Array]({**self.boundaries, name: read_only(self.topology.edges[edges])})
        return self._changed(boundaries=boundaries).with_warnings(*notices)

    def with_twins(self, twins: Array | None) -> "Mesh":
        if twins is None:
            return self._changed(twins=_NO_TWINS) if len(self.twins) else self
        return self._changed(twins=read_only(twins))

    def twin_of_edges(self) -> Array:
        """For each edge, the same one on the opposite periodic side, or -1."""
        twin_of, edges = np.full(len(self.topology.edges), -1), self.topology.find(self.twins)
        twin_of[edges] = edges[:, ::-1]
        return twin_of

    def twin_faces(self) -> tuple[Array, Array]:
        """(t, 2) faces, and for each pair, whether their lower-numbered vertices are twins too."""
        ascending = self.twins[..., 0] < self.twins[..., 1]
        return self.topology.edge_faces[self.topology.find(self.twins), 0], ascending[:, 0] == ascending[:, 1]

    def with_warnings(self, *notices: Notice) -> "Mesh":
        return self._changed(warnings=self.warnings + notices)

    def ordered(self, names: Sequence[str]) -> "Mesh":
        """A copy that lists its regions in the order of `names`."""
        return self._changed(regions=FrozenMap((name, self.regions[name]) for name in names if name in self.regions))

    def refined(self, times: int = 1) -> "Mesh":
        """A copy with every cell split in four, `times` over. Names are kept, and curves stay exact."""
        check_cell_count(len(self.triangles) * 4.0 ** min(times, 100))
        mesh = self
        for _ in range(times):
            mesh = mesh.sliced(np.ones(len(mesh.topology.edges), dtype=bool))[0]
        return mesh

    def refined_to(self, size: NumberLike) -> "Mesh":
        """A copy with no edge much longer than `size`."""
        longest, mesh = 1.5 * as_number(size, kinds.LENGTH, "size"), self
        check_cell_count(5 * self.area() / longest / longest)
        while (long := np.abs(np.diff(mesh.z[mesh.topology.edges], axis=1))[:, 0] > longest).any():
            check_cell_count(len(mesh.triangles) + 2 * long.sum())
            mesh = mesh.sliced(long)[0]
        return mesh

    def sliced(self, marked_edges: Array) -> tuple["Mesh", Array]:
        """Split just the marked edges, and those opposite in quads, which makes thin layers. Also gives the parents."""
        return self.from_split(refine.slice_edges(self, marked_edges), bisected=False)

    def sliced_locally(self, marked_edges: Array, metric: Array | None = None) -> tuple["Mesh", Array]:
        """Split the marked edges, and those beyond only while cells would be left flat. Also gives the parents."""
        return self.from_split(refine.slice_locally(self, marked_edges, metric), bisected=False)

    def bisect(self, marked_cells: Array) -> tuple["Mesh", Array]:
        """Split the marked cells in four, and enough around them to stay conforming. Also gives the parents."""
        return self.from_split(refine.bisect_cells(self, marked_cells), bisected=True)

    def reshaped(self, charts: Charts | None, quads: Array) -> "Mesh":
        """The same triangles, with other shapes or paired otherwise. A wall with curves in it has no profile."""
        return self._changed(charts=charts, quads=quads, profile=None if charts and not self.charts else self.profile)

    def from_split(self, split: refine.Split, bisected: bool) -> tuple["Mesh", Array]:
        parents = split.parents[:, 0]
        mesh = self._changed(
            points=read_only(np.concatenate([self.points, as_points(split.new_points)])),
            triangles=read_only(split.triangles),
            topology=Topology.of(split.triangles),
            regions=FrozenMap(inherited(self.regions, parents, len(self.triangles))),
            boundaries=FrozenMap({n: halved(p, split.middles[self.edges_of(n)]) for n, p in self.boundaries.items()}),
            courses=FrozenMap({n: halved(p, split.middles[self.topology.find(p)]) for n, p in self.courses.items()}),
            charts=self.charts and replace(self.charts, index=self.charts.index[parents], corners=split.corners),
            quads=split.quads,
            twins=self._halved_twins(split.middles),
            bisected=bisected,
        )
        return mesh, split.parents

    def _halved_twins(self, middles: Array) -> Array:
        if not len(self.twins):
            return self.twins
        sides = self.twins.transpose(1, 0, 2)
        return np.stack([halved(pairs, middles[self.topology.find(pairs)]) for pairs in sides], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """What `femegm mesh --json` prints."""
        return {
            "area": self.area(),
            "cells": len(self.triangles),
            "regions": {name: self.area(name) for name in self.regions},
            "boundaries": {name: self.length(name) for name in self.boundaries},
            "warnings": [vars(notice) for notice in self.warnings],
        }

    def plot(self, file: "PathLike | None" = None, **options: Any) -> "Figure":
        """Draw the mesh with its names, in a window or to a file. The options are `ax`, `zoom`, `units` and `dpi`."""
        from femegm.view.meshes import plot_mesh

        return plot_mesh(self, file, **options)

    def __repr__(self) -> str:
        kind = "axisymmetric" if self.axisymmetric else "plane"
        return (
            f"Mesh({kind}, {len(self.triangles)} cells; regions: {', '.join(self.regions)}; "
            f"boundaries: {', '.join(self.boundaries)})"
        )

    def _repr_html_(self) -> str:
        from femegm.view.meshes import mesh_html

        return mesh_html(self)


def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _complete_regions(draft: Draft) -> dict[str, Array]:
    regions = {name: cells for name, cells in draft.regions.items() if len(cells)}
    unnamed = np.ones(len(draft.triangles), dtype=bool)
    for cells in regions.values():
        unnamed[cells] = False
    if unnamed.any():
        regions["unnamed" if "body" in regions else "body"] = np.flatnonzero(unnamed)
    return {name: read_only(cells) for name, cells in regions.items()}
