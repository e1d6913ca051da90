"""Small triangles joined into one sheet, so that bands of colour and isotherms run on from cell to cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.tri import Triangulation
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from femegm.arrays import Array, as_points, cross
from femegm.view.boxes import Box

_JUMP = 1e-3  # Of the range of temperatures. A smaller jump at a contact cannot be seen.


def groups_of(pairs: Array, count: int) -> Array:
    """For each of `count` things, the number of the group that `pairs` link it into."""
    links = coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


@dataclass(frozen=True)
class Sheet:
    z: Array
    triangles: Array  # Anticlockwise
    values: Array

    @cached_property
    def rim(self) -> Array:
        """Pairs of point numbers along its edges, with the sheet on their left."""
        sides = self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        keys = sides.min(axis=1) * len(self.z) + sides.max(axis=1)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return sides[first[counts == 1]]

    def grid_in(self, box: Box) -> Triangulation | None:
        """For Matplotlib, what shows in a box and has values."""
        shows = box.meets(self.z[self.triangles]) & np.isfinite(self.values[self.triangles]).all(axis=1)
        return Triangulation(self.z.real, self.z.imag, self.triangles[shows]) if shows.any() else None


class Seams:
    """Where the points of neighbouring cells coincide."""

    def __init__(self, z: Array, triangles: Array, regions: Array | None) -> None:
        a, b, c = z[triangles].T
        self._z, self._triangles = z, np.where(cross(b - a, c - a)[:, None] < 0, triangles[:, ::-1], triangles)
        shortest = min(np.abs(side).min() for side in (b - a, c - b, a - c))
        reach = max(0.01 * shortest, 1e-15 * np.abs(z).max())
        self._pairs = KDTree(as_points(z), balanced_tree=False).query_pairs(reach, output_type="ndarray")
        self._regions = np.zeros(len(z), dtype=int)
        self._regions[triangles] = 0 if regions is None else regions[:, None]

    def by_region(self, values: Array, temperature: Array | None = None) -> Sheet:
        """Regions stay apart, and so do the two sides of a contact."""
        first, second = self._regions[self._pairs].T
        return self._joined(values, (first == second) & (temperature is None or self._agree(temperature)))

    def of_temperature(self, temperature: Array) -> Sheet:
        """Only the two sides of a contact stay apart."""
        return self._joined(temperature, self._agree(temperature))

    def _agree(self, temperature: Array) -> Array:
        first, second = temperature[self._pairs].T
        return np.abs(first - second) <= _JUMP * np.ptp(temperature) + 1e-6

    def _joined(self, values: Array, chosen: Array) -> Sheet:
        numbers = groups_of(self._pairs[chosen], len(self._z))
        z = np.zeros(numbers.max() + 1, dtype=complex)
        z[numbers] = self._z
        triangles = numbers[self._triangles]
        is_whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return Sheet(z, triangles[is_whole], np.bincount(numbers, values) / np.bincount(numbers))
