"""Refining towards cells that are well shaped in a metric, such as that of an anisotropic conductor.

Splitting alone keeps the shapes that a mesh began with, so edges are flipped as well.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from femegm.arrays import Array, cross
from femegm.geometry.charts import SHIFTED, STRAIGHT, unmap
from femegm.geometry.mesh import Mesh
from femegm.geometry.refine import Split, sides_of
from femegm.geometry.topology import NEXT, Topology, edge_keys

_MOST_HALVINGS, _MOST_SWEEPS = 6, 5
_LONG = 0.5  # Of a cell's longest side. A shorter one waits for the next halving.
_CLEARLY_BETTER = 0.2  # In the sum of two cotangents. With no margin, the diagonal of a square would flip for ever.
_LEAST_SHARE = 0.02  # Of the area of a pair of cells, for either one after a flip


def patches_of(mesh: Mesh, is_plain: Array) -> Array:
    """A label for each cell. A patch has one region and one chart, so its edges may be flipped, unless on a line.

    Only straight cells that are `is_plain` are joined. Any other cell or quad is a patch by itself.
    """
    count, pairs = len(mesh.triangles), mesh.topology.edge_faces // 3
    if mesh.charts:
        is_plain = is_plain & np.isin(mesh.charts.index, (STRAIGHT, SHIFTED))
    joins = (pairs[:, 1] >= 0) & is_plain[pairs].all(axis=1)
    joins[mesh.topology.cell_edges[mesh.quads[:, 0], 0]] = True
    for cells in mesh.regions.values():
        joins &= np.isin(pairs, cells).sum(axis=1) != 1
    links = sparse.coo_array((np.ones(joins.sum()), tuple(pairs[joins].T)), shape=(count, count))
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


@dataclass(frozen=True)
class Reshaping:
    """The arrays have an entry for each cell. `sides_of` explains the metric, which is even within a patch."""

    mesh: Mesh
    metric: Array
    patches: Array

    def longest_sides(self) -> Array:
        return np.abs(sides_of(self.mesh, self.metric)).max(axis=1)

    def shortened(self, longest: Array) -> "Reshaping":
        """Halve edges and flip them, until none is longer than the `longest` of its cell."""
        mesh, metric, patches = _unpaired(self.mesh), self.metric, self.patches
        for _ in range(_MOST_HALVINGS):
            lengths = np.abs(sides_of(mesh, metric))
            too_long = (lengths > longest[:, None]) & (lengths > _LONG * lengths.max(axis=1, keepdims=True))
            if not too_long.any():
                break
            marked = np.zeros(len(mesh.topology.edges), dtype=bool)
            marked[mesh.topology.cell_edges[too_long]] = True
            mesh, parents = mesh.sliced(marked)
            metric, patches, longest = (each[parents[:, 0]] for each in (metric, patches, longest))
            mesh, longest = _nearer_delaunay(Reshaping(mesh, metric, patches), longest)
        return Reshaping(mesh, metric, patches)


def _unpaired(mesh: Mesh) -> Mesh:
    return mesh.reshaped(mesh.charts, mesh.quads[:0])


def _nearer_delaunay(before: Reshaping, longest: Array) -> tuple[Mesh, Array]:
    """Some sweeps of Lawson's flips. The two cells of a flip both take the larger of their `longest`."""
    mesh, longest = before.mesh, longest.copy()
    triangles, corners, topology = mesh.triangles, mesh.chart_corners(), mesh.topology
    sides, in_chart = sides_of(mesh, before.metric), corners[:, NEXT] - corners
    steps = unmap(np.array([1, 1j]), in_chart[:, :1], in_chart[:, 1:2])
    axes = steps.real * sides[:, :1] + steps.imag * sides[:, 1:2]
    lines = edge_keys(np.concatenate([topology.edges[:0], *mesh.boundaries.values(), *mesh.courses.values()]))
    for _ in range(_MOST_SWEEPS):
        faces = topology.edge_faces[(topology.edge_faces[:, 1] >= 0) & ~np.isin(edge_keys(topology.edges), lines)]
        faces = faces[before.patches[faces[:, 0] // 3] == before.patches[faces[:, 1] // 3]]
        if not len(faces := _worth_flipping(faces, corners, axes)):
            break
        triangles, corners = _flipped(triangles, faces), _flipped(corners, faces)
        topology = Topology.of(triangles)
        longest[faces // 3] = longest[faces // 3].max(axis=1, keepdims=True)
    same, unsplit = np.arange(len(triangles)).repeat(2).reshape(-1, 2), np.full(len(mesh.topology.edges), -1)
    flipped = Split(mesh.z[:0], triangles, corners, same, unsplit, mesh.quads[:0])
    return mesh.from_split(flipped, bisected=False)[0], longest


def _worth_flipping(faces: Array, corners: Array, axes: Array) -> Array:
    """Some pairs of `faces`, of which no two share a cell. `axes` are those of each cell's chart, in the metric."""
    start, end, apex = (_corner(corners, faces, step) for step in range(3))
    along_u, along_v = ((axes[faces[:, 0] // 3] + axes[faces[:, 1] // 3]) / 2).T[..., None]
    to_start, to_end = (leg.real * along_u + leg.imag * along_v for leg in (start - apex, end - apex))
    turns = to_start.conj() * to_end
    gain = -(turns.real / turns.imag).sum(axis=1)  # It is positive if the opposite angles pass 180 degrees together.
    share = cross(apex[:, ::-1] - start, apex - start) / cross(end - start, apex - start).sum(axis=1, keepdims=True)
    wanted = (gain > _CLEARLY_BETTER) & (share > _LEAST_SHARE).all(axis=1)
    faces = faces[wanted][np.argsort(gain[wanted])]
    ranks, best = np.arange(len(faces))[:, None], np.full(len(corners), -1)
    np.maximum.at(best, faces // 3, np.broadcast_to(ranks, faces.shape))
    return faces[(best[faces // 3] == ranks).all(axis=1)]


def _corner(of_cells: Array, faces: Array, step: int) -> Array:
    """Counted from the start of each face."""
    return np.roll(of_cells, -step, axis=1).ravel()[faces]


def _flipped(of_cells: Array, faces: Array) -> Array:
    start, apex, flipped = _corner(of_cells, faces, 0), _corner(of_cells, faces, 2), of_cells.copy()
    flipped[faces // 3] = np.stack([start, apex[:, ::-1], apex], axis=-1)
    return flipped
