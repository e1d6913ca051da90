"""Galerkin's matrices for diffuse exchange between panels, in polynomials on each.

If j leaves the panels, what arrives from the others is j - laplacian j - escape j. Every line of sight adds its weight
times (u here - u there) (v here - v there) to the laplacian. So it is symmetric, never negative, and zero for a uniform
j, however coarsely the lines are sampled.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from femegm import progress
from femegm.arrays import Array
from femegm.geometry.mesh import gauss
from femegm.geometry.sight.families import Families
from femegm.geometry.sight.paths import Paths
from femegm.geometry.sight.strips import Strips, strips_of
from femegm.geometry.sight.walls import BLOCKS, Walls

# Matrices are dense, so with more panels each has fewer polynomials.
_MOST_PANELS_FOR = {4: 600, 3: 2400}
_PANELS_AT_ONCE = 64
_LEVELS_DOWN, _MOST_PANELS_TO_RETRACE = (2, 3), 400  # With more, the matrices would take too much memory.
# In a plane and in r-z. Corners and tangents are kinks in what is sampled, so its error falls no faster than this.
_BITS_PER_LEVEL = (2.0, 1.5)
_KEPT_BYTES = 200e6  # Beside the last exchange, so that the minimum, or the next point of a sweep, can use it again


class Panels:
    """The paths that radiate, which are those of the first `edges` faces.

    Their polynomials are orthonormal over the area. Values are (edges, points), and coefficients (panels, modes).
    """

    def __init__(self, paths: Paths, edges: int) -> None:
        radiating, self.of_edge = np.unique(paths.path[:edges], return_inverse=True)
        self.edges, self.count, self.depth = paths.faces.edges[:edges], len(radiating), paths.mesh.depth
        self.modes = next((modes for modes, most in _MOST_PANELS_FOR.items() if self.count <= most), 2)
        numbers = np.full(paths.count, BLOCKS)
        numbers[radiating] = np.arange(self.count)
        self.walls, self._fractions = Walls.of(paths, numbers), paths.fractions(slice(edges), np.array([0.0, 1.0]))
        self.kinks = paths.kinks[radiating]
        self._order = np.argsort(self.of_edge, kind="stable")
        self._firsts = np.searchsorted(self.of_edge[self._order], np.arange(self.count))
        along, weights = gauss(10)
        z, speed = paths.mesh.along_edges(self.edges, along)
        areas, powers = speed * weights * paths.mesh.weight(z), self._powers_at(along)
        masses = self.summed((powers * areas[:, None]) @ powers.transpose(0, 2, 1), axis=0)
        self.areas, self.from_powers = masses[:, 0, 0], np.linalg.inv(np.linalg.cholesky(masses))

    def _powers_at(self, along: Array) -> Array:
        return _powers(self._fractions @ np.array([1 - along, along]), self.modes).transpose(1, 0, 2)

    def shapes(self, along: Array) -> Array:
        """(edges, modes, points)."""
        return self.from_powers[self.of_edge] @ self._powers_at(along)

    def summed(self, by_edge: Array, axis: int) -> Array:
        """By panel."""
        return np.add.reduceat(by_edge.take(self._order, axis=axis), self._firsts, axis=axis)

    @property
    def middle_edges(self) -> Array:
        """For each panel, the row of the edge whose splitting would halve it."""
        off_centre = np.abs(self._fractions.mean(axis=1) - 0.5)
        return np.lexsort([off_centre, self.of_edge])[self._firsts]

    @cached_property
    def fingerprint(self) -> bytes:
        walls, sizes = self.walls, np.array([self.walls.scale, self.depth, self.walls.axisymmetric])
        parts = (walls.coefficients, walls.along, walls.panels, sizes)
        return hashlib.blake2b(b"".join(part.tobytes() for part in parts)).digest()


def _powers(along: Array, count: int) -> Array:
    powers = np.ones((count, *along.shape))
    powers[1] = 2 * along - 1
    for power in range(2, count):
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    return powers


@dataclass(eq=False)
class Exchange:
    laplacian: Array  # Over (panel, mode)
    escape: Array  # (panels, modes, modes), of the lines that reach no other panel
    joined: Array  # The same, of the lines that do
    coarser: "Exchange | None" = None  # From half of the lines
    rougher: "list[tuple[float, Exchange]] | None" = None  # See `rougher_than`
    factors: dict[bytes, tuple[Array, Array]] = field(default_factory=dict)  # For its user to keep one in

    @property
    def nbytes(self) -> int:
        """With `coarser`, a factor and any rougher ones."""
        return (3 + len(self.rougher or ())) * self.laplacian.nbytes

    def spread(self, j: Array) -> Array:
        """The laplacian's product with (..., panels, modes) coefficients."""
        if j.size == len(self.laplacian):  # This reads only half of the matrix, which is all that takes time.
            return blas.dsymv(1.0, self.laplacian.T, j.ravel()).reshape(j.shape)
        return (j.reshape(*j.shape[:-2], -1) @ self.laplacian).reshape(j.shape)

    def shared_areas(self, areas: Array, rows: Array | slice = slice(None)) -> Array:
        """Area times view factor between different panels. The diagonal has minus the sum of the rest."""
        modes, roots = self.escape.shape[-1], np.sqrt(areas)
        return -self.laplacian[::modes, ::modes][rows] * np.outer(roots[rows], roots)


_KEPT: OrderedDict[tuple[bytes, int], Exchange] = OrderedDict()


def exchange_of(panels: Panels, level: int) -> Exchange:
    """From about 2^level families of lines."""
    name = panels.fingerprint
    if (found := _KEPT.pop((name, level), None)) is None:
        while _KEPT and sum(each.nbytes for each in _KEPT.values()) > _KEPT_BYTES:
            _KEPT.popitem(last=False)
        coarser, found = _traced(panels, level, 0), _traced(panels, level, 1)
        found.laplacian += coarser.laplacian
        found.laplacian /= 2
        found.escape, found.joined = (found.escape + coarser.escape) / 2, (found.joined + coarser.joined) / 2
        found.coarser = coarser
    _KEPT[name, level] = found
    return found


def rougher_than(exchange: Exchange, panels: Panels, level: int) -> list[tuple[float, Exchange]]:
    """From other and fewer lines. Each comes with the factor that scales its error to that of half of `exchange`."""
    if exchange.rougher is None:
        downs = _LEVELS_DOWN if panels.count <= _MOST_PANELS_TO_RETRACE else ()
        gain = 2 ** _BITS_PER_LEVEL[panels.walls.axisymmetric]
        exchange.rougher = [(gain**-down, _traced(panels, level - down, half)) for down in downs for half in (0, 1)]
    return exchange.rougher


def _traced(panels: Panels, level: int, half: int) -> Exchange:
    sums = _Moments(panels.count, panels.modes)
    for strips in strips_of(panels.walls, Families.of(panels.walls, level, half)):
        progress.report(f"finding what {panels.count:,} edges see")
        sums.add(strips, panels.depth)
    to_modes, own = panels.from_powers, np.arange(panels.count)
    size = panels.count * panels.modes
    across = sums.across.reshape(size + panels.modes, -1)[:size, :size]
    laplacian = sandwiched(to_modes, lambda rows: -(across[rows] + across[:, rows].T))
    degrees = np.add.outer(np.arange(panels.modes), np.arange(panels.modes))
    joined, escape = (to_modes @ each[:-1, degrees] @ to_modes.transpose(0, 2, 1) for each in sums.own)
    laplacian[own, :, own] += joined
    return Exchange(laplacian.reshape(panels.count * panels.modes, -1), escape, joined)


def sandwiched(blocks: Array, rows_of: Callable[[slice], Array]) -> Array:
    """B M B', as (panels, modes, panels, modes), where B has `blocks` on its diagonal. M comes a few rows at a time."""
    count, modes = blocks.shape[:2]
    product, transposed = np.empty((count, modes, count, modes)), np.ascontiguousarray(blocks.transpose(0, 2, 1))
    for start in range(0, count, _PANELS_AT_ONCE):
        own = slice(start, min(start + _PANELS_AT_ONCE, count))
        left = blocks[own] @ rows_of(slice(own.start * modes, own.stop * modes)).reshape(-1, modes, count * modes)
        by_column = left.reshape(-1, count, modes).transpose(1, 0, 2) @ transposed
        product[own] = by_column.transpose(1, 0, 2).reshape(-1, modes, count, modes)
    return product


class _Moments:
    """Sums over lines, of powers of the place at which each meets a panel. A spare last panel takes the blockers."""

    def __init__(self, count: int, modes: int) -> None:
        self._modes, self._size = modes, (count + 1) * modes
        self.across = np.zeros(self._size**2)  # Of a power at the near end times one at the far end
        self.own = np.zeros((2, count + 1, 2 * modes - 1))  # At one end: of lines that join two panels, and of others
        self._points, self._weights = gauss(modes)

    def add(self, strips: Strips, depth: float) -> None:
        modes, count = self._modes, self.own.shape[1]
        weights, panels = self._weights[:, None] * (depth * strips.weights), strips.panels
        is_lost = (panels[0] == BLOCKS) | (panels[1] == BLOCKS)
        near, far = (
            _powers(strips.along_paths(rows, self._points, 1), 2 * modes - 1) for rows in (strips.near, strips.far)
        )
        for powers, panel in ((near, panels[0]), (far, panels[1])):
            places = is_lost * count + panel % count
            for degree, moments in enumerate(np.einsum("kgs,gs->ks", powers, weights)):
                self.own[..., degree] += np.bincount(places, moments, 2 * count).reshape(2, -1)
        corners = (panels[0] % count * self._size + panels[1] % count) * modes
        for row, weighted in enumerate(near[:modes] * weights):
            for column, moments in enumerate(np.einsum("kgs,gs->ks", far[:modes], weighted)):
                np.add.at(self.across, corners + (row * self._size + column), moments)
