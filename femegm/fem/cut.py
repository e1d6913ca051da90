"""Integrals over the part of each cell in which a field is above some level.

Quadrature points would see that part grow in jumps. So a cell is divided into small triangles, on each of which the
field is taken as linear, and the level cuts those exactly.
"""

from functools import cache

import numpy as np

from femegm.arrays import Array
from femegm.fem.elements import element
from femegm.fem.quadrature import cell_rule

_DIVISIONS = 6  # Along each side of a cell
_MASS = (1 + np.eye(3)) / 12  # Of a linear triangle of unit area


@cache
def lattice() -> tuple[Array, Array]:
    """Reference points, and the small triangles between them."""
    n = _DIVISIONS
    number = {pair: index for index, pair in enumerate((i, j) for i in range(n + 1) for j in range(n + 1 - i))}
    upright = [[(i, j), (i + 1, j), (i, j + 1)] for i, j in number if i + j < n]
    inverted = [[(i + 1, j), (i + 1, j + 1), (i, j + 1)] for i, j in number if i + j < n - 1]
    triangles = np.array([[number[corner] for corner in each] for each in upright + inverted])
    return np.array([complex(*pair) for pair in number]) / n, triangles


@cache
def _shapes(order: int) -> Array:
    """(points, shape functions)"""
    return np.ascontiguousarray(element(order).tabulate(lattice()[0])[0].T)


@cache
def _tests(order: int) -> Array:
    """(small triangles, corners, shape functions), of the nearest linear functions.

    Their integrals are exact, or a plane front would not stay plane.
    """
    (points, triangles), (inner, weights) = lattice(), cell_rule(order)
    linear = np.array([1 - inner.real - inner.imag, inner.real, inner.imag])
    shapes = element(order).tabulate(points[triangles] @ linear)[0]
    return np.linalg.inv(_MASS) @ np.einsum("nsq,cq,q->scn", shapes, linear, weights / weights.sum())


def _mass_above(heights: Array) -> Array:
    """For (3, n) triangles that zero cuts, the (3, 3, n) mass matrix of the part above it, per area of the whole."""
    is_above = heights > 0
    lone_is_above = is_above.sum(axis=0) == 1
    is_lone = is_above == lone_is_above
    # The small triangle at the lone corner reaches these shares of the way to the others.
    at_lone = (heights * is_lone).sum(axis=0)
    reach = at_lone / np.where(is_lone, np.inf, at_lone - heights)
    corners = np.eye(3)[..., None] * reach + (1 - reach)[:, None] * is_lone  # Each one's linear functions
    summed = corners.sum(axis=0)
    small = (np.einsum("kin,kjn->ijn", corners, corners) + summed * summed[:, None]) * (
        (reach + is_lone).prod(axis=0) / 12
    )
    return np.where(lone_is_above, small, _MASS[..., None] - small)


class BrokenLine:
    """A function that is straight between its `knots`, zero below them and level above."""

    def __init__(self, knots: Array, heights: Array) -> None:
        self.knots, self.top = knots, heights[-1]
        self.bends = np.diff(np.diff(heights) / np.diff(knots), prepend=0, append=0)


class Sizes:
    """The weights of the small triangles of some cells: (cells, small triangles)."""

    def __init__(self, by_piece: Array, order: int) -> None:
        self.by_piece, self.order = by_piece, order
        self.totals, self.vectors = by_piece.sum(axis=1), by_piece @ _tests(order).mean(axis=1)


class Cut:
    """Integrals of a broken line of a field, whose nodal values are `local`."""

    def __init__(self, line: BrokenLine, local: Array, sizes: Sizes) -> None:
        self._line, self._sizes, self._tests = line, sizes, _tests(sizes.order)
        values, first, last = _shapes(sizes.order) @ local.T, line.knots[0], line.knots[-1]
        self._is_past = values.min(axis=0) >= last
        self._cells = np.flatnonzero((values.max(axis=0) > first) & ~self._is_past)
        corners = values[:, self._cells][lattice()[1].T]  # (corners, small triangles, cells)
        self._past_pieces = corners.min(axis=0) >= last
        self._pieces, self._rows = np.nonzero((corners.max(axis=0) > first) & ~self._past_pieces)
        self._above = corners[:, None, self._pieces, self._rows] - line.knots[:, None]  # (corners, knots, pieces)
        count, weights = (self._above > 0).sum(axis=0), sizes.by_piece[self._cells[self._rows], self._pieces]
        self._masses = np.ascontiguousarray(_MASS[..., None, None] * (count == 3))
        is_cut = np.flatnonzero((count == 1) | (count == 2))
        self._masses.reshape(3, 3, -1)[..., is_cut] = _mass_above(self._above.reshape(3, -1).take(is_cut, axis=1))
        self._masses *= line.bends[:, None] * weights

    def _by_corner(self) -> Array:
        """In the small triangles of the cells that are cut, weighted with each corner's linear function."""
        whole = self._line.top / 3 * self._sizes.by_piece[self._cells] * self._past_pieces.T
        by_corner = whole[..., None].repeat(3, axis=2)
        by_corner[self._rows, self._pieces] = np.einsum("ijkp,jkp->pi", self._masses, self._above)
        return by_corner

    def total(self) -> float:
        return float(self._line.top * self._sizes.totals @ self._is_past + self._by_corner().sum())

    def vectors(self) -> Array:
        """Weighted with each shape function."""
        local, tests = self._sizes.vectors * (self._line.top * self._is_past[:, None]), self._tests
        local[self._cells] = self._by_corner().reshape(-1, 3 * len(tests)) @ tests.reshape(3 * len(tests), -1)
        return local

    def matrices(self) -> Array:
        """The derivatives of `vectors` along the nodal values."""
        shapes, size = _shapes(self._sizes.order)[lattice()[1]], self._tests.shape[-1]
        along = np.zeros((len(self._cells), *shapes.shape))
        along[self._rows, self._pieces] = self._masses.sum(axis=2).transpose(2, 0, 1) @ shapes[self._pieces]
        local = np.zeros((len(self._is_past), size, size))
        local[self._cells] = self._tests.reshape(-1, size).T @ along.reshape(-1, 3 * len(shapes), size)
        return local
