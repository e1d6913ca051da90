"""Ways to refine: slicing, which makes thin layers, and newest-vertex bisection, which keeps the shapes of cells."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, cross
from femegm.geometry.cells import MeshCells
from femegm.geometry.charts import CENTRE

# The children of a cell, by which of its edges are split. Corners come first, then the middle of each edge, then the
# centre of a quad. Each pattern also serves for its rotations.
Patterns = dict[tuple[int, ...], list[tuple[int, ...]]]
_SLICED_TRIANGLE: Patterns = {
    (0, 0, 0): [(0, 1, 2)],
    (1, 0, 0): [(0, 3, 2), (3, 1, 2)],
    (1, 1, 0): [(3, 1, 4), (0, 3, 4, 2)],
    (1, 1, 1): [(0, 3, 5), (3, 1, 4), (5, 4, 2), (4, 5, 3)],
}
_SLICED_QUAD: Patterns = {
    (0, 0, 0, 0): [(0, 1, 2, 3)],
    (1, 0, 1, 0): [(0, 4, 6, 3), (4, 1, 2, 6)],
    (0, 1, 0, 1): [(0, 1, 5, 7), (7, 5, 2, 3)],
    (1, 1, 1, 1): [(0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3)],
}
_ENDING_QUAD: Patterns = {  # In these a slice comes to an end.
    (1, 0, 0, 0): [(0, 4, 3), (4, 2, 3), (4, 1, 2)],
    (1, 1, 0, 0): [(4, 1, 5, 8), (0, 4, 8), (0, 8, 3), (8, 5, 2), (8, 2, 3)],
    (1, 1, 1, 0): [(0, 4, 6, 3), (4, 1, 5), (4, 5, 6), (5, 2, 6)],
}
_CENTRE_OF_QUAD = 8
_FLATTEST = 0.5  # The least sine of the angle at which a slice may end on an edge
_CLEARLY_LONGEST = 1.5  # Times the next. A triangle is so flat already that splitting that side alone improves it.
_BISECTED: Patterns = {
    (0, 0, 0): [(0, 1, 2)],
    (1, 0, 0): [(2, 0, 3), (1, 2, 3)],
    (1, 1, 0): [(2, 0, 3), (3, 1, 4), (2, 3, 4)],
    (1, 0, 1): [(3, 2, 5), (0, 3, 5), (1, 2, 3)],
    (1, 1, 1): [(3, 2, 5), (0, 3, 5), (3, 1, 4), (2, 3, 4)],
}
QUAD_HALVES = ([2, 0, 1], [0, 2, 3])


@dataclass(frozen=True)
class Split:
    new_points: Array
    triangles: Array
    corners: Array
    parents: Array  # (cells, 2): each new cell lies within the union of these two old ones
    middles: Array  # For each old edge, the vertex that splits it, or -1
    quads: Array


@dataclass(frozen=True)
class _Cells:
    """Triangles or quads, with their vertices, chart corners, edges and the mesh cells that they consist of."""

    vertices: Array
    corners: Array
    edges: Array
    parents: Array

    def turned(self, turns: Array) -> "_Cells":
        sides = self.vertices.shape[1]
        order = (np.arange(sides) + turns[:, None]) % sides
        vertices, corners, edges = (np.take_along_axis(a, order, 1) for a in (self.vertices, self.corners, self.edges))
        return _Cells(vertices, corners, edges, self.parents)


def _triangles(mesh: MeshCells, cells: Array) -> _Cells:
    parents = np.stack([cells, cells], axis=1)
    return _Cells(mesh.triangles[cells], mesh.chart_corners(cells), mesh.topology.cell_edges[cells], parents)


def quad_edges(mesh: MeshCells) -> Array:
    """The four sides of each quad, in order round it."""
    return mesh.topology.cell_edges[mesh.quads][:, :, 1:].reshape(-1, 4)


def _quads(mesh: MeshCells) -> _Cells:
    def round_quad(per_cell: Array) -> Array:
        return per_cell[mesh.quads][:, :, 1:].reshape(-1, 4)

    return _Cells(round_quad(mesh.triangles), round_quad(mesh.chart_corners()), quad_edges(mesh), mesh.quads)


def _spread(mesh: MeshCells, marked: Array, *links: Array) -> None:
    """Links are two rows of edges. If one in the first row is split, so must be the one below it, and its twin."""
    twins = mesh.topology.find(mesh.twins).T if len(mesh.twins) else np.zeros((2, 0), dtype=np.int32)
    causes, effects = np.hstack([*links, twins, twins[::-1]])
    while (lagging := marked[causes] & ~marked[effects]).any():
        marked[effects[lagging]] = True


def slice_edges(mesh: MeshCells, marked: Array, fractions: Array | None = None) -> Split:
    """Edges are split in the middle, or at their `fractions` from their lower-numbered vertices."""
    marked = marked.copy()
    quads = _quads(mesh)
    marked[mesh.topology.cell_edges[mesh.quads[:, 0], 0]] = False
    _spread(mesh, marked, np.stack([quads.edges.ravel(), quads.edges[:, [2, 3, 0, 1]].ravel()]))
    single = _triangles(mesh, np.setdiff1d(np.arange(len(mesh.triangles)), mesh.quads))
    return _split(
        mesh, marked, [(_split_edges_first(single, marked), _SLICED_TRIANGLE), (quads, _SLICED_QUAD)], fractions
    )


def slice_locally(mesh: MeshCells, marked: Array, metric: Array | None = None) -> Split:
    """Slices go on only as far as they must to avoid angles near 180 degrees, which spoil the gradient."""
    marked, quads, sides = marked.copy(), _quads(mesh), sides_of(mesh, metric)
    marked[mesh.topology.cell_edges[mesh.quads[:, 0], 0]] = False
    single = _triangles(mesh, np.setdiff1d(np.arange(len(mesh.triangles)), mesh.quads))
    in_quads = _links_in_quads(quads.edges, sides[mesh.quads][:, :, 1:].reshape(-1, 4))
    _spread(mesh, marked, in_quads, _links_in_triangles(single.edges, sides[single.parents[:, 0]]))
    groups = [(single, _SLICED_TRIANGLE), (quads, _SLICED_QUAD | _ENDING_QUAD)]
    return _split(mesh, marked, [(_split_edges_first(cells, marked), patterns) for cells, patterns in groups])


def sides_of(mesh: MeshCells, metric: Array | None = None) -> Array:
    """The three sides of each cell as vectors. A `metric` m, one for each cell, maps them to z + m conj(z)."""
    _, along_xi, along_eta = mesh.map(slice(None), np.array([CENTRE]))
    sides = np.hstack([along_xi, along_eta - along_xi, -along_eta])
    return sides if metric is None else sides + metric[:, None] * sides.conj()


def _links_in_quads(edges: Array, sides: Array) -> Array:
    """A slice goes on through the opposite side."""
    following, previous = np.roll(sides, -1, axis=1), np.roll(sides, 1, axis=1)
    goes_on = _is_flat(sides, sides / 2 + following) | _is_flat(sides, sides / 2 + previous)
    return np.stack([edges[goes_on], np.roll(edges, 2, axis=1)[goes_on]])


def _links_in_triangles(edges: Array, sides: Array) -> Array:
    """A slice goes on through the longer of the other sides."""
    following, previous = np.roll(sides, -1, axis=1), np.roll(sides, 1, axis=1)
    goes_on = _is_flat(sides, sides / 2 + following)
    goes_on &= np.abs(sides) < _CLEARLY_LONGEST * np.maximum(np.abs(following), np.abs(previous))
    longer = np.where(np.abs(previous) > np.abs(following), np.roll(edges, 1, axis=1), np.roll(edges, -1, axis=1))
    return np.stack([edges[goes_on], longer[goes_on]])


def _is_flat(first: Array, second: Array) -> Array:
    return np.abs(cross(first, second)) < _FLATTEST * np.abs(first * second)


def _split_edges_first(cells: _Cells, marked: Array) -> _Cells:
    flags = marked[cells.edges]
    return cells.turned(np.argmax(flags & ~np.roll(flags, 1, axis=1), axis=1))


def bisect_cells(mesh: MeshCells, marked_cells: Array) -> Split:
    cells = _triangles(mesh, np.arange(len(mesh.triangles)))
    if not mesh.bisected:
        turns = np.argmax(np.abs(mesh.z[cells.vertices[:, [1, 2, 0]]] - mesh.z[cells.vertices]), axis=1)
        turns[mesh.quads] = 0
        cells = cells.turned(turns)
    marked = np.zeros(len(mesh.topology.edges), dtype=bool)
    marked[cells.edges[marked_cells]] = True
    first, second, third = cells.edges.T
    _spread(mesh, marked, np.stack([second, first]), np.stack([third, first]))
    return _split(mesh, marked, [(cells, _BISECTED)])


def _places_on_edges(cells: _Cells, rows: Array, fractions: Array | None) -> Array:
    """Where the sides of some cells are split, in chart coordinates."""
    starts, vertices = cells.corners[rows], cells.vertices[rows]
    ends = np.roll(starts, -1, axis=1)
    if fractions is None:
        return (starts + ends) / 2
    forward, along = vertices < np.roll(vertices, -1, axis=1), fractions[cells.edges[rows]]
    return np.where(forward, starts + (ends - starts) * along, ends + (starts - ends) * along)


def _split(
    mesh: MeshCells, marked: Array, groups: list[tuple[_Cells, Patterns]], fractions: Array | None = None
) -> Split:
    middles = np.where(marked, len(mesh.points) + np.cumsum(marked) - 1, -1)
    along = np.array([0.5]) if fractions is None else fractions[marked, None]
    new_points = [mesh.along_edges(np.flatnonzero(marked), along)[0][:, 0]]
    children: dict[int, list[tuple[Array, Array, Array]]] = {3: [], 4: []}
    for cells, patterns in groups:
        flags = marked[cells.edges]
        for pattern, shapes in patterns.items():
            rows = np.flatnonzero((flags == pattern).all(axis=1))
            corners, parents = cells.corners[rows], cells.parents[rows]
            vertices = [cells.vertices[rows], middles[cells.edges[rows]]]
            places = [corners, _places_on_edges(cells, rows, fractions)]
            if any(_CENTRE_OF_QUAD in shape for shape in shapes):
                centres = (places[1][:, :1] + places[1][:, 2:3]) / 2
                vertices.append(len(mesh.points) + sum(map(len, new_points)) + np.arange(len(rows))[:, None])
                places.append(centres)
                if mesh.charts is not None:
                    centres = mesh.charts.to_plane(mesh.charts.index[parents[:, 0]], centres)[0]
                new_points.append(centres[:, 0])
            for shape in shapes:
                children[len(shape)].append((np.hstack(vertices)[:, shape], np.hstack(places)[:, shape], parents))
    added = np.concatenate(new_points)
    parts, quads = children[3], np.zeros((0, 2), dtype=int)
    if children[4]:
        quad_vertices, corners, parents = (np.concatenate(column) for column in zip(*children[4], strict=True))
        z = np.concatenate([mesh.z, added])[quad_vertices]
        # The shorter diagonal avoids angles near 180 degrees.
        turn = (np.abs(z[:, 1] - z[:, 3]) < 0.999 * np.abs(z[:, 0] - z[:, 2]))[:, None]
        quad_vertices, corners = (np.where(turn, np.roll(a, -1, axis=1), a) for a in (quad_vertices, corners))
        quads = sum(len(part[0]) for part in parts) + np.arange(2 * len(z)).reshape(2, -1).T
        parts = parts + [(quad_vertices[:, half], corners[:, half], parents) for half in QUAD_HALVES]
    triangles, corners, parents = (np.concatenate(column) for column in zip(*parts, strict=True))
    # Children stay near their parents in memory.
    order = np.argsort(parents[:, 0], kind="stable")
    return Split(
        added, triangles[order].astype(np.int32), corners[order], parents[order], middles, np.argsort(order)[quads]
    )
