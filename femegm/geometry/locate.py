"""Finding the cell that holds a point, on straight, curved and stretched cells alike."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femegm.arrays import Array, as_points, cross, position
from femegm.errors import InputError
from femegm.geometry.cells import MeshCells
from femegm.geometry.charts import unmap
from femegm.geometry.facets import onto_facets

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# A point this far outside, relative to the model, still counts as on the boundary: coordinates get rounded.
_SLACK = 1e-6
_INSIDE = -1e-12
_BESIDE = 1e-3  # Of a cell
_FEW = 16  # Points, for which a search of all the cells is quicker than building a tree
_BATCH = 5000  # Points searched for at once, which bounds the memory


def barycentric(reference: Array) -> Array:
    """Coordinate i of the result vanishes on edge i."""
    return np.stack([reference.imag, 1 - reference.real - reference.imag, reference.real], axis=-1)


class Locator:
    def __init__(self, mesh: MeshCells) -> None:
        self._mesh = mesh
        self._slack = max(_SLACK * mesh.extent, mesh.rounding)

    def find(self, z: Array) -> tuple[Array, Array]:
        """The cell of each point, or -1 outside the body, and its reference coordinates there."""
        cells, reference = np.full(len(z), -1), np.zeros(len(z), dtype=complex)
        if len(z) > _FEW:
            self._walk(z, cells, reference)
        self._search_for(np.flatnonzero(cells < 0), z[cells < 0], cells, reference)
        lost = np.flatnonzero((cells < 0) & np.isfinite(z))
        if len(lost) and self._mesh.rim is not None:
            on_rim, feet = onto_facets(self._mesh.rim, z[lost], self._slack)
            self._search_for(lost[on_rim], feet, cells, reference)
        return cells, reference

    def _search_for(self, rows: Array, z: Array, cells: Array, reference: Array) -> None:
        for start in range(0, len(rows), _BATCH):
            batch = slice(start, start + _BATCH)
            cells[rows[batch]], reference[rows[batch]] = self._search(z[batch])

    def require(self, z: Array) -> tuple[Array, Array]:
        if not np.isfinite(z).all():
            raise InputError("a point has a coordinate that is NaN or infinite. Give finite coordinates.")
        cells, reference = self.find(z)
        if (cells < 0).any():
            point, low, high = (position(each, self._mesh.extent) for each in (z[cells < 0][0], *self._mesh.bounds))
            raise InputError(
                f"the point {point} is outside the body, which spans {low} to {high} m. A bare coordinate is in metres."
            )
        return cells, reference

    def reference_in(self, cells: Array, z: Array, nearby: Array) -> Array:
        """Of points that lie just beside the reference points `nearby`, in the same cells."""
        here, along_xi, along_eta = (part[:, 0] for part in self._mesh.map(cells, nearby[:, None]))
        with np.errstate(all="ignore"):
            step = unmap(z - here, along_xi, along_eta)
        return nearby + np.where(np.abs(step) < _BESIDE, step, 0)

    def _reference(self, cells: Array, z: Array) -> Array:
        mesh = self._mesh
        a, b, c = mesh.chart_corners(cells).T
        return unmap((z if mesh.charts is None else mesh.charts.from_plane(cells, z)) - a, b - a, c - a)

    @cached_property
    def _centres(self) -> "KDTree":
        from scipy.spatial import KDTree

        centres = self._mesh.centres()
        return KDTree(as_points(centres), balanced_tree=False, compact_nodes=False)

    def _walk(self, z: Array, cells: Array, reference: Array) -> None:
        """From the nearest centre, step across the edge that faces the point."""
        topology = self._mesh.topology
        active, current = np.arange(len(z)), self._centres.query(as_points(z))[1]
        for _ in range(200):
            here = self._reference(current, z[active])
            weights = barycentric(here)
            inside = weights.min(axis=1) >= _INSIDE
            cells[active[inside]], reference[active[inside]] = current[inside], here[inside]
            beside = topology.edge_faces[topology.cell_edges[current, weights.argmin(axis=1)]] // 3
            following = np.where(beside[:, 0] == current, beside[:, 1], beside[:, 0])
            going = ~inside & (following >= 0)
            active, current = active[going], following[going]
            if not len(active):
                break

    @cached_property
    def _boxes(self) -> Array:
        mesh = self._mesh
        outline = mesh.z[mesh.triangles].T
        margin: float | Array = self._slack
        if mesh.charts is not None and mesh.curved:
            middles = mesh.map(slice(None), np.array([0.5, 0.5 + 0.5j, 0.5j]))[0].T
            margin = margin + 2 * np.abs(middles - (outline + outline[[1, 2, 0]]) / 2).max(axis=0)
            margin = margin + 0.2 * (mesh.charts.index >= 0) * np.abs(outline - outline[[1, 2, 0]]).max(axis=0)
        x, y = outline.real, outline.imag
        return np.stack(
            [x.min(axis=0) - margin, y.min(axis=0) - margin, x.max(axis=0) + margin, y.max(axis=0) + margin]
        )

    def _candidates(self, z: Array) -> tuple[Array, Array]:
        """Pairs of a point and a cell whose box holds it. The points are sorted, so each box takes one run of them."""
        left, bottom, right, top = self._boxes
        order = np.argsort(z.real)
        first, last = np.searchsorted(z.real[order], left), np.searchsorted(z.real[order], right, side="right")
        cells = np.flatnonzero((last > first) & (bottom <= z.imag.max()) & (top >= z.imag.min()))
        counts = (last - first)[cells]
        points = order[np.arange(counts.sum()) + np.repeat(first[cells] - np.cumsum(counts) + counts, counts)]
        cells = np.repeat(cells, counts)
        within = (bottom[cells] <= z.imag[points]) & (z.imag[points] <= top[cells])
        return points[within], cells[within]

    def _search(self, z: Array) -> tuple[Array, Array]:
        points, cells = self._candidates(z)
        weights = barycentric(self._reference(cells, z[points]))
        clipped = np.maximum(weights, 0)
        clipped /= clipped.sum(axis=1, keepdims=True)
        nearest = clipped[:, 2] + 1j * clipped[:, 0]
        _, along_xi, along_eta = (part[:, 0] for part in self._mesh.map(cells, nearest[:, None]))
        heights = np.abs(cross(along_xi, along_eta))[:, None] / np.abs([along_xi, along_eta - along_xi, along_eta]).T
        distance = (-weights * heights).max(axis=1)
        close = np.flatnonzero((distance <= self._slack) & (weights.min(axis=1) > -0.5 / _SLACK))
        close = close[np.lexsort((-weights[close].min(axis=1), points[close]))]
        best = close[np.unique(points[close], return_index=True)[1]]
        found, reference = np.full(len(z), -1), np.zeros(len(z), dtype=complex)
        found[points[best]], reference[points[best]] = cells[best], nearest[best]
        return found, reference
