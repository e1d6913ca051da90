"""Cells cut into small flat triangles, which show curved edges and high-order fields in any viewer."""

from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.geometry.mesh import Mesh
from femegm.results.fields import Field

_WANTED_TRIANGLES = 30_000
_MOST_TRIANGLES = 1_000_000
_SMOOTH_ANGLE = np.radians(2.5)


class Lattice:
    """Each cell keeps its own points, since fluxes, and temperatures at a contact, differ between neighbours."""

    def __init__(self, mesh: Mesh, order: int, wanted: int = _WANTED_TRIANGLES, most: int = _MOST_TRIANGLES) -> None:
        self.mesh, count = mesh, len(mesh.triangles)
        divisions = min((wanted / count) ** 0.5, 16)
        if mesh.charts is not None:
            tangents = mesh.map(slice(None), np.array([0.01 + 0.01j, 0.98 + 0.01j, 0.01 + 0.98j]))[1:]
            turn = max(np.abs(np.angle(part / part[:, :1])).max() for part in tangents)
            divisions = max(divisions, min(turn / _SMOOTH_ANGLE, 18, (most / count) ** 0.5))
        n = self.divisions = order * max(1, round(divisions / order))
        steps = [(i, j) for i in range(n + 1) for j in range(n + 1 - i)]
        index = {step: number for number, step in enumerate(steps)}
        upward = [(index[i, j], index[i + 1, j], index[i, j + 1]) for i, j in steps if i + j < n]
        downward = [(index[i + 1, j], index[i + 1, j + 1], index[i, j + 1]) for i, j in steps if i + j < n - 1]
        self.reference = np.array([complex(*step) for step in steps]) / n
        self.pattern = np.array(upward + downward)
        self._sides = np.array([[index[step] for step in ((k, 0), (n - k, k), (0, n - k))] for k in range(n + 1)]).T

    @cached_property
    def z(self) -> Array:
        return self.mesh.map(slice(None), self.reference)[0].ravel()

    @cached_property
    def triangles(self) -> Array:
        return (len(self.reference) * np.arange(len(self.mesh.triangles))[:, None, None] + self.pattern).reshape(-1, 3)

    @property
    def cells(self) -> Array:
        """The mesh cell of each small triangle."""
        return np.repeat(np.arange(len(self.mesh.triangles)), len(self.pattern))

    def values(self, field: Field) -> Array:
        values = field.in_cells(np.arange(len(self.mesh.triangles)), self.reference)
        return values.reshape(-1, *values.shape[2:])

    def along(self, edges: Array) -> Array:
        """The numbers of the points along each edge."""
        cells, sides = np.divmod(self.mesh.topology.edge_faces[edges, 0], 3)
        return len(self.reference) * cells[:, None] + self._sides[sides]

    @cached_property
    def region_numbers(self) -> Array:
        """For each mesh cell, the place in `mesh.regions` of the smallest region that holds it."""
        numbers = np.zeros(len(self.mesh.triangles), dtype=np.int32)
        for number, cells in sorted(enumerate(self.mesh.regions.values()), key=lambda item: -len(item[1])):
            numbers[cells] = number
        return numbers

    @property
    def outline(self) -> Array:
        """Point numbers along the outside, and between regions."""
        faces = self.mesh.topology.edge_faces
        sides = self.region_numbers[faces // 3]
        return self.along(np.flatnonzero((faces[:, 1] < 0) | (sides[:, 0] != sides[:, 1])))
