"""The walls as each family of lines sees them: stretches along which the offset p only rises or only falls.

In a family's plane the coordinates are X and z. In a body of revolution X = +-sqrt(r^2 - distance^2), so each piece
appears twice or not at all. A line is p = X cos(beta) - z sin(beta), and its depth is X sin(beta) + z cos(beta).
"""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.geometry.sight.families import Families
from femegm.geometry.sight.walls import Walls, bisected, derivative, horner

_HALVINGS_TO_A_TURN = 20  # The offset is stationary there, so its error is the square of this one.
_HALVINGS_TO_A_CUT = 36
_FIRST_MISS, _HALVINGS = 3e-3, 12  # Of a stretch: what one correction is trusted to mend, and what else does as much


@dataclass(frozen=True)
class Shadows:
    """Flat arrays, by family and then round the outlines. Each stretch is part of one piece."""

    walls: Walls
    families: Families
    family: Array
    piece: Array
    half: Array  # The sign of X, in a body of revolution
    t: Array  # (2, stretches): the piece's parameter at the ends
    p: Array  # (3, stretches): the offset at the start, the middle and the end
    mirrored: Array  # Minus the offset of the same points in the other half

    @classmethod
    def of(cls, walls: Walls, families: Families) -> "Shadows":
        family, piece, half, t, ends = _within_the_planes(walls, families)
        view = _View(walls, families, family, piece, half)
        turning = np.flatnonzero(view.rise(ends[0], view.tangent(t[0])) * view.rise(ends[1], view.tangent(t[1])) < 0)
        near = view.of(turning)
        turn = bisected(lambda t: near.rise(near.point(t), near.tangent(t)), t[:, turning], _HALVINGS_TO_A_TURN)
        rows = np.insert(np.arange(len(piece)), turning, turning)
        view, t, ends, before = view.of(rows), t[:, rows], ends[:, rows], turning + np.arange(len(turning))
        t[1, before] = t[0, before + 1] = turn
        ends[1, before] = ends[0, before + 1] = near.point(turn)
        points = np.array([ends[0], view.point(t.mean(axis=0)), ends[1]])
        across, up = view.across(points) * view.cos, points.imag * view.sin
        return cls(walls, families, family[rows], piece[rows], half[rows], t, across - up, across + up)

    @property
    def facing(self) -> Array:
        """1 where lines arrive at the wall as their depth grows, and -1 where they leave it."""
        return np.sign(self.p[2] - self.p[0]) * self.half

    def hits(self, rows: Array, p: Array, corrections: int) -> Array:
        """The parameter of the pieces at which lines with the offsets `p` meet the stretches `rows`.

        The distance from the line, multiplied in a body of revolution by that from its mirror image, is a quadratic
        along a straight piece. On a curved one, each correction takes in what that leaves out.
        """
        gaps = [self.p[k][rows] - p for k in range(3)]
        if self.walls.axisymmetric:
            gaps = [gap * (self.mirrored[k][rows] + p) for k, gap in enumerate(gaps)]
        square = 2 * (gaps[0] + gaps[2]) - 4 * gaps[1]
        linear, facing = gaps[2] - gaps[0] - square, self.facing[rows]
        share = _root(square, linear, gaps[0], facing)
        start, length = self.t[0][rows], (self.t[1] - self.t[0])[rows]
        if not self.walls.is_curved:
            return start + length * share
        view = self._view(rows)
        for _ in range(corrections):
            point = view.point(start + length * share)
            share = _root(square, linear, view.gap(point, p) - (square * share + linear) * share, facing)
        t = start + length * share
        # Near the pole of a sphere, level lines can defeat that.
        misses = np.abs(view.offset(point) - p) > _FIRST_MISS**corrections * np.abs(self.p[2] - self.p[0])[rows]
        failed = np.broadcast_to(rows, t.shape)[misses]
        view, wanted = self._view(failed), p[misses]
        t[misses] = bisected(lambda t: view.offset(view.point(t)) - wanted, self.t[:, failed], _HALVINGS * corrections)
        return t

    def depths(self, rows: Array, t: Array) -> Array:
        view = self._view(rows)
        point = view.point(t)
        return view.across(point) * view.sin + point.imag * view.cos

    def _view(self, rows: Array) -> "_View":
        return _View(self.walls, self.families, self.family[rows], self.piece[rows], self.half[rows])


@np.errstate(all="ignore")
def _root(square: Array, linear: Array, constant: Array, sign: Array) -> Array:
    """The one between 0 and 1 at which the slope has that sign, in the form that does not cancel."""
    slope = sign * np.sqrt(np.maximum(linear * linear - 4 * square * constant, 0))
    root = np.where(sign * linear > 0, -2 * constant / (linear + slope), (slope - linear) / (2 * square))
    return np.fmin(np.fmax(root, 0), 1)


class _View:
    """Some pieces, each with the family that looks at it."""

    def __init__(self, walls: Walls, families: Families, family: Array, piece: Array, half: Array) -> None:
        self._walls, self._families, self._family, self._piece, self._half = walls, families, family, piece, half
        self.cos, self.sin = families.cos[family, 0], families.sin[family, 0]
        self._distance, self._coefficients = families.distance[family, 0], walls.coefficients.take(piece, axis=1)

    def of(self, rows: Array) -> "_View":
        return _View(self._walls, self._families, self._family[rows], self._piece[rows], self._half[rows])

    def point(self, t: Array) -> Array:
        return horner(self._coefficients, t)

    def tangent(self, t: Array) -> Array:
        return horner(derivative(self._coefficients), t)

    def across(self, point: Array) -> Array:
        """X."""
        if not self._walls.axisymmetric:
            return point.real
        return self._half * np.sqrt(np.maximum((point.real - self._distance) * (point.real + self._distance), 0))

    def offset(self, point: Array) -> Array:
        return self.across(point) * self.cos - point.imag * self.sin

    def rise(self, point: Array, tangent: Array) -> Array:
        """It has the sign of the offset's slope."""
        if not self._walls.axisymmetric:
            return tangent.real * self.cos - tangent.imag * self.sin
        return self._half * (point.real * tangent.real * self.cos - self.across(point) * tangent.imag * self.sin)

    def gap(self, point: Array, p: Array) -> Array:
        """The function whose root `Shadows.hits` finds."""
        if not self._walls.axisymmetric:
            return self.offset(point) - p
        return (point.real**2 - self._distance**2) * self.cos**2 - (p + point.imag * self.sin) ** 2


def _within_the_planes(walls: Walls, families: Families) -> tuple[Array, Array, Array, Array, Array]:
    """The family, piece and half of each part of a wall that a plane cuts, and its ends as parameters and points."""
    halves = np.array([1, -1] if walls.axisymmetric else [1])
    is_cut = walls.ends.real.max(axis=0) > (families.distance if walls.axisymmetric else families.distance - np.inf)
    family, side, piece = np.nonzero(np.repeat(is_cut[:, None], len(halves), axis=1))
    t, ends = np.outer([0.0, 1.0], np.ones(len(piece))), walls.ends.take(piece, axis=1)
    if walls.axisymmetric:
        end, rows = np.nonzero(ends.real < families.distance[family, 0])
        distance, coefficients = families.distance[family[rows], 0], walls.coefficients[:, piece[rows]]
        if walls.is_curved:
            cut = bisected(lambda t: horner(coefficients.real, t) - distance, t[:, rows], _HALVINGS_TO_A_CUT)
        else:
            cut = (distance - coefficients[0].real) / coefficients[1].real
        t[end, rows], ends[end, rows] = cut, distance + 1j * horner(coefficients.imag, cut)
    return family, piece, halves[side], t, ends
