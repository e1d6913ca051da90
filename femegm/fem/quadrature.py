"""Quadrature rules on the reference triangle and on an edge."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from skfem.quadrature import get_quadrature
from skfem.refdom import RefTri

from femegm.arrays import Array
from femegm.geometry.charts import CENTRE
from femegm.geometry.mesh import REFERENCE_CORNERS, gauss

_INSET = 1e-10  # So that a value that steps along an edge is read on the cell's own side


def cell_rule(order: int) -> tuple[Array, Array]:
    """Four degrees above the mass matrix, for the weight r, 1/T^2 and k(T). Even degrees have positive weights."""
    points, weights = get_quadrature(RefTri, 2 * order + 4)
    return points[0] + 1j * points[1], weights


def lobatto(count: int) -> tuple[Array, Array]:
    """Gauss-Lobatto points and weights on [0, 1]."""
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return (points + 1) / 2, 1 / (count * (count - 1) * polynomial(points) ** 2)


@dataclass(frozen=True)
class UsualRule:
    """The one that equations of this order are assembled with."""

    order: int
    is_lean: bool = False  # With half the points: exact for the mass matrix, and so still of the full order

    @cache  # noqa: B019 (there are only a few rules)
    def on_edge(self) -> tuple[Array, Array]:
        return gauss(self.order + 4)

    @cache  # noqa: B019
    def on_cell(self) -> tuple[Array, Array]:
        return cell_rule(max(self.order - 2, 0) if self.is_lean else self.order)


@dataclass(frozen=True)
class DenseRule:
    """`count` points a side. A `closed` rule goes right up to the edges, where a step would hide from Gauss points."""

    count: int
    closed: bool

    @cache  # noqa: B019 (there are only a few rules)
    def on_edge(self) -> tuple[Array, Array]:
        along, weights = lobatto(self.count) if self.closed else gauss(self.count)
        return np.clip(along, _INSET, 1 - _INSET), weights

    @cache  # noqa: B019
    def on_cell(self) -> tuple[Array, Array]:
        """A square of points, collapsed onto the triangle."""
        line, weights = lobatto(self.count) if self.closed else gauss(self.count)
        columns = line[line < 1, None]
        points = (columns + 1j * line * (1 - columns)).ravel()
        return points + _INSET * (CENTRE - points), (weights[line < 1, None] * weights * (1 - columns)).ravel()


@dataclass(frozen=True)
class SideRule:
    """Along one side of the cell, for integrals over faces that need the gradients inside."""

    order: int
    side: int

    def on_edge(self) -> tuple[Array, Array]:
        return gauss(self.order + 4)

    @property
    def direction(self) -> complex:
        return complex(REFERENCE_CORNERS[(self.side + 1) % 3] - REFERENCE_CORNERS[self.side])

    def on_cell(self) -> tuple[Array, Array]:
        along, weights = self.on_edge()
        return REFERENCE_CORNERS[self.side] + along * self.direction, weights


Rule = UsualRule | DenseRule | SideRule
