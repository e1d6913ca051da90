"""Cutting cells along the curve on which a function is zero, so that the curve becomes edges of the mesh.

Edges are split where the function changes sign, and the new edge across each cell is bent onto the curve, as in Fries
and Omerovic, Int. J. Numer. Meth. Eng. 106 (2016). A quad that is crossed squarely stays a pair of quads.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from femegm.arrays import Array
from femegm.geometry import charts as chart, refine
from femegm.geometry.charts import BULGE_SAMPLES, Charts
from femegm.geometry.locate import barycentric
from femegm.geometry.mesh import REFERENCE_CORNERS, Mesh, folded_cells
from femegm.geometry.topology import NEXT

# The function at (rows, points) positions. The first point of a row says which side of any jump the row is on.
Level = Callable[[Array], Array]
_HALVINGS = 56  # One for each bit of a fraction, and a few more
_NEWTON_STEPS = 12
_LEAST_JACOBIAN = 0.01  # Of its mean. That leaves room for the cusp where a curve touches an edge.
_NEEDLE = 0.2  # The shortest edge over the longest
_WIDEST_RADII = 4.0  # The ratio of radii over which a cubic still follows ln r
_CHECK_POINTS = (BULGE_SAMPLES[1:] + BULGE_SAMPLES[:-1]) / 2


@dataclass(frozen=True)
class Crossings:
    """`cells` with corners on both sides of the curve."""

    cells: Array
    signs: Array  # (cells, 3), of the function at the corners; 0 on the curve
    allowance: Array  # The size of the function that counts as zero

    @property
    def crossed_sides(self) -> Array:
        return self.signs * self.signs[:, NEXT] < 0


@dataclass(frozen=True)
class Cut:
    mesh: Mesh
    failed: Array  # The old cells that were too large for a bent edge to follow the curve


def split_edges(mesh: Mesh, edges: Array, level: Level) -> Mesh:
    """Put a vertex on each of `edges`, at whose ends the function has opposite signs, where it is zero."""
    middles = mesh.along_edges(edges, np.array([0.5]))[0]
    return split_at(mesh, edges, _roots(mesh, edges, middles, level))[0]


def split_at(mesh: Mesh, edges: Array, along: Array) -> tuple[Mesh, Array]:
    """Put a vertex on each of `edges`, at a fraction `along` it from its lower-numbered end. Also gives them."""
    fractions = np.full(len(mesh.topology.edges), np.nan)
    fractions[edges] = along
    finer, split = _sliced(mesh, fractions, np.zeros(len(mesh.quads), dtype=bool))
    return finer, split.middles[edges]


def cut_cells(mesh: Mesh, crossings: Crossings, level: Level, bend: Array) -> Cut:
    """Where `bend` is false, the new edge is left straight in the cell's own chart."""
    rows, sides = np.nonzero(crossings.crossed_sides)
    edges = mesh.topology.cell_edges[crossings.cells[rows], sides]
    fractions = np.full(len(mesh.topology.edges), np.nan)
    fractions[edges] = _roots(mesh, edges, mesh.centres(crossings.cells[rows])[:, None], level)
    chords = _Chords(mesh, crossings, fractions, level)
    curved = np.flatnonzero(bend & ~chords.is_straight)
    whole_quads = _crossed_squarely(mesh, crossings, fractions, level)
    curved = curved[~np.isin(crossings.cells[curved], mesh.quads[whole_quads])]
    finer, split = _sliced(mesh, fractions, whole_quads)
    if not len(curved):
        return Cut(_graded_from_axis(finer, len(mesh.points)), curved)
    bulges, follows = chords.bulges(curved)
    bent, cells = _bent(finer, chords.vertices(split.middles)[curved[follows]], bulges[follows])
    assert bent.charts is not None
    folded = np.intersect1d(folded_cells(bent.charts, _LEAST_JACOBIAN), cells)
    failed = np.union1d(crossings.cells[curved[~follows]], split.parents[folded, 0])
    return Cut(bent if len(failed) else _graded_from_axis(bent, len(mesh.points)), failed)


def _graded_from_axis(mesh: Mesh, first_new_vertex: int) -> Mesh:
    """Slice the cells beside new vertices that lie close to the axis, until their sizes follow their radii.

    Outside a thin core the field goes as ln r. On one wide cell, neither a solution nor its estimate shows that.
    """
    for _ in range(_HALVINGS if mesh.axisymmetric else 0):
        ends = mesh.topology.edges
        radii = mesh.z[ends].real
        inner, outer = radii.min(axis=1), radii.max(axis=1)
        is_new = np.where(radii[:, 0] < radii[:, 1], ends[:, 0], ends[:, 1]) >= first_new_vertex
        wide = is_new & (inner > mesh.shortest_possible_edge) & (outer > _WIDEST_RADII * inner)
        wide[mesh.topology.cell_edges[mesh.quads[:, 0], 0]] = False  # A quad's diagonal is never split.
        if not wide.any():
            break
        mesh = mesh.sliced(wide)[0]
    return mesh


def _roots(mesh: Mesh, edges: Array, own_side: Array, level: Level) -> Array:
    """By bisection, as fractions from each edge's lower-numbered vertex."""

    def is_positive(along: Array) -> Array:
        return level(np.hstack([own_side, mesh.along_edges(edges, along[:, None])[0]]))[:, 1] > 0

    low, high = np.zeros(len(edges)), np.ones(len(edges))
    at_start = is_positive(low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        short = is_positive(middle) == at_start
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2


def _sliced(mesh: Mesh, fractions: Array, whole_quads: Array) -> tuple[Mesh, refine.Split]:
    """Any other quad that has a split edge is taken as two triangles. Periodic sides no longer match."""
    marked = ~np.isnan(fractions)
    untouched = ~marked[mesh.topology.cell_edges[mesh.quads]].any(axis=(1, 2))
    mesh = mesh.reshaped(mesh.charts, mesh.quads[whole_quads | untouched]).with_twins(None)
    split = refine.slice_edges(mesh, marked, np.nan_to_num(fractions))
    return mesh.from_split(split, bisected=False)[0], split


def _points_on_sides(mesh: Mesh, cells: Array, fractions: Array) -> Array:
    """(cells, 3) reference points at which the sides are split; NaN where they are not."""
    faces = (3 * cells[:, None] + np.arange(3)).ravel()
    along = fractions[mesh.topology.cell_edges[cells]].reshape(-1, 1)
    return mesh.face_reference(faces, along).reshape(-1, 3)


def _crossed_squarely(mesh: Mesh, crossings: Crossings, fractions: Array, level: Level) -> Array:
    """For each quad, whether the curve runs straight from one side to the opposite one."""
    marked = ~np.isnan(fractions[refine.quad_edges(mesh)])
    squarely = (marked.sum(axis=1) == 2) & (marked[:, 0] == marked[:, 2])
    halves = mesh.quads[squarely]
    ends = []
    for cells in halves.T:
        on_sides = _points_on_sides(mesh, cells, fractions)[:, 1:]
        ends.append(chart.affine(mesh.chart_corners(cells), np.nansum(on_sides, axis=1, keepdims=True))[0])
    line = ends[0] + (ends[1] - ends[0]) * (1 + _CHECK_POINTS) / 2
    if mesh.charts is not None:
        line = mesh.charts.to_plane(mesh.charts.index[halves[:, 0]], line)[0]
    allowance = np.zeros(len(mesh.triangles))
    allowance[crossings.cells] = crossings.allowance
    misses = np.abs(level(np.hstack([mesh.centres(halves[:, 0])[:, None], line]))[:, 1:]).max(axis=1, initial=0)
    squarely[squarely] = misses <= allowance[halves].max(axis=1, initial=0)
    return squarely


class _Chords:
    """The new edge across each crossed cell, in that cell's reference coordinates."""

    def __init__(self, mesh: Mesh, crossings: Crossings, fractions: Array, level: Level) -> None:
        self._mesh, self._crossings, self._level = mesh, crossings, level
        # Each end is one of six places: on a crossed side, or at a corner that lies on the curve.
        self._places = np.nonzero(np.hstack([crossings.crossed_sides, crossings.signs == 0]))[1].reshape(-1, 2)
        corners = np.broadcast_to(REFERENCE_CORNERS, crossings.signs.shape)
        self._ends = self._at_ends(_points_on_sides(mesh, crossings.cells, fractions), corners)
        self._centres = mesh.centres(crossings.cells)[:, None]
        rows = np.arange(len(crossings.cells))
        self.is_straight = np.abs(self._level_at(rows, self._line(rows))).max(axis=1) <= crossings.allowance

    def _at_ends(self, on_sides: Array, at_corners: Array) -> Array:
        return np.take_along_axis(np.hstack([on_sides, at_corners]), self._places, axis=1)

    def vertices(self, middles: Array) -> Array:
        cells = self._crossings.cells
        return self._at_ends(middles[self._mesh.topology.cell_edges[cells]], self._mesh.triangles[cells])

    def _line(self, rows: Array) -> Array:
        start, end = self._ends[rows, :1], self._ends[rows, 1:]
        return start + (end - start) * (1 + BULGE_SAMPLES) / 2

    def _positions(self, rows: Array, reference: Array) -> Array:
        return self._mesh.map(self._crossings.cells[rows], reference)[0]

    def _level_at(self, rows: Array, reference: Array) -> Array:
        return self._level(np.hstack([self._centres[rows], self._positions(rows, reference)]))[:, 1:]

    @np.errstate(all="ignore")
    def bulges(self, rows: Array) -> tuple[Array, Array]:
        """The bulge that takes each chord onto the curve, and whether it then follows the curve, inside its cell."""
        points, sideways = self._line(rows), 1j * np.diff(self._ends[rows], axis=1)
        nudge = 1e-3 * sideways
        for _ in range(_NEWTON_STEPS):
            slope = (self._level_at(rows, points + nudge) - self._level_at(rows, points - nudge)) / 2e-3
            points = points - sideways * np.clip(np.nan_to_num(self._level_at(rows, points) / slope), -0.1, 0.1)
        start, end = self._positions(rows, self._ends[rows]).T
        bulges = chart.bulge_through(start, end, self._positions(rows, points), BULGE_SAMPLES)
        t = _CHECK_POINTS
        between = start[:, None] + (end - start)[:, None] * (1 + t) / 2 + (1 - t**2) / 4 * polyval(t, bulges.T)
        misses = np.abs(self._level(np.hstack([self._centres[rows], between]))[:, 1:]).max(axis=1)
        return bulges, (misses <= self._crossings.allowance[rows]) & (barycentric(points) > 0).all(axis=(1, 2))


def _bent(mesh: Mesh, pairs: Array, bulges: Array) -> tuple[Mesh, Array]:
    """The mesh with the edges between `pairs` of vertices bulging, and the cells beside them, which get new charts."""
    charts = mesh.charts or Charts.straight(mesh.chart_corners())
    faces = mesh.topology.edge_faces[mesh.topology.find(pairs)]
    cells, rows = np.unique(faces // 3, return_inverse=True)
    shapes = _present_bulges(mesh, charts, cells)
    forward = mesh.triangles.ravel()[faces] == pairs[:, :1]
    both_ways = np.where(forward[..., None], bulges[:, None], chart.reversed_bulge(bulges)[:, None])
    shapes[rows.reshape(faces.shape), faces % 3] = both_ways
    quads = mesh.quads[~np.isin(mesh.quads, cells).any(axis=1)]
    vertices = mesh.z[mesh.triangles]
    lengths = np.abs(vertices[cells][:, NEXT] - vertices[cells])
    needles = np.where(lengths.min(axis=1) < _NEEDLE * lengths.max(axis=1), lengths.argmin(axis=1), -1)
    return mesh.reshaped(charts.with_bulges(vertices, cells, shapes, needles), quads), cells


def _present_bulges(mesh: Mesh, charts: Charts, cells: Array) -> Array:
    """(cells, 3, terms): the shape that each side has in the cell's present chart."""
    shapes = np.zeros((len(cells), 3, chart.BULGE_TERMS), dtype=complex)
    curved = (charts.index[cells] >= 0) | (charts.index[cells] == chart.POLAR)
    for side, (start, end) in enumerate(zip(REFERENCE_CORNERS, REFERENCE_CORNERS[NEXT], strict=True)):
        z = mesh.map(cells[curved], start + (end - start) * np.append([0, 1], (1 + BULGE_SAMPLES) / 2))[0]
        shapes[curved, side] = chart.bulge_through(z[:, 0], z[:, 1], z[:, 2:], BULGE_SAMPLES)
    return shapes
