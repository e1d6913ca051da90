"""The paths that stop radiation, as short polynomial pieces with the open space on their right."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.geometry.sight.paths import Paths

BLOCKS = -1  # In place of the panel of a path that only casts a shadow
_LARGEST_TURN = 0.2  # In radians. A quartic then follows an arc to 5e-9 of its radius.
_NODES = (1 + np.array([-1, -(0.5**0.5), 0, 0.5**0.5, 1])) / 2
_SAMPLES = np.linspace(0, 1, 9)
_STRAIGHT = 1e-9  # In radians
_AT_AN_END = 1e-5  # Of a piece
_HALVINGS = 40
_CORNER = 0.1  # The turn, in radians, that makes a vertex a corner


def horner(coefficients: Array, t: Array | float) -> Array:
    """Of polynomials whose powers run along the first axis."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * t + coefficient
    return total


def derivative(coefficients: Array) -> Array:
    return coefficients[1:] * np.arange(1, len(coefficients))[:, None]


def bisected(function: Callable[[Array], Array], ends: Array, halvings: int) -> Array:
    """Where a function that has opposite signs at the two rows of `ends` is zero."""
    low, high = ends
    at_low = function(low) > 0
    for _ in range(halvings if len(low) else 0):
        middle = (low + high) / 2
        is_short = (function(middle) > 0) == at_low
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return (low + high) / 2


@dataclass(frozen=True, eq=False)
class Walls:
    """Positions are measured from `origin` in units of `scale`. Pieces follow each other round the outlines."""

    coefficients: Array  # (powers, pieces), of a parameter from 0 to 1
    ends: Array  # (2, pieces), exactly equal where pieces meet
    along: Array  # (2, pieces): the fractions of its path at which each starts and ends
    panels: Array
    axisymmetric: bool
    origin: complex
    scale: float

    @classmethod
    def of(cls, paths: Paths, panels: Array) -> "Walls":
        """`panels` has the number of each path that radiates, or BLOCKS."""
        mesh, (path, along) = paths.mesh, _pieces(paths)
        middle = sum(mesh.bounds) / 2
        origin = complex(0 if mesh.axisymmetric else middle.real, middle.imag)
        scale = max(abs(corner - origin) for corner in mesh.bounds)
        nodes = _NODES if mesh.curved else _NODES[[0, -1]]
        z = (paths.points(path, _between(along[0], along[1], nodes)).T - origin) / scale
        coefficients = np.linalg.solve(np.vander(nodes, increasing=True), z - z[0])
        coefficients[0] = z[0]
        return cls(coefficients, z[[0, -1]], along, panels[path], mesh.axisymmetric, origin, scale)

    @property
    def is_curved(self) -> bool:
        return len(self.coefficients) > 2

    @cached_property
    def tangents(self) -> Array:
        """(2, pieces), at the ends."""
        slopes = derivative(self.coefficients)
        return np.array([slopes[0], slopes.sum(axis=0)])

    def corner_radii(self) -> tuple[Array, Array]:
        """Those at which the walls turn sharply or run along the axis, and the height of wall at each."""
        before, after = self.tangents[1], np.roll(self.tangents[0], -1)
        is_corner = (np.abs(np.angle(after / before)) > _CORNER) | (self.ends[1] != np.roll(self.ends[0], -1))
        is_corner |= before.real * after.real <= _STRAIGHT * np.abs(before * after)
        radii = np.concatenate([self.ends[1, is_corner].real, np.roll(self.ends[0], -1)[is_corner].real])
        heights = np.abs(np.concatenate([before[is_corner].imag, after[is_corner].imag]))
        _, first, group = np.unique(np.round(radii, 10), return_index=True, return_inverse=True)
        return radii[first], np.bincount(group, heights)

    def in_metres(self, z: Array) -> Array:
        return self.origin + self.scale * z


def _between(low: Array, high: Array, shares: Array) -> Array:
    """Exactly those at the ends."""
    return low[:, None] * (1 - shares) + high[:, None] * shares


def _pieces(paths: Paths) -> tuple[Array, Array]:
    """The path of each piece, and the (2, pieces) fractions between which it lies. In r-z, r is monotone along each."""
    path, low, high = paths.smooth_parts
    if not paths.mesh.curved:
        return path, np.array([low, high])
    chords = np.diff(paths.points(path, _between(low, high, _SAMPLES)), axis=1)
    turns = np.abs(np.angle(chords[:, 1:] * chords[:, :-1].conj())).max(axis=1) * (len(_SAMPLES) - 1)
    counts = np.maximum(np.ceil(turns / _LARGEST_TURN), 1).astype(int)
    part = np.repeat(np.arange(len(path)), counts)
    steps = np.arange(len(part)) - np.repeat(np.cumsum(counts) - counts, counts)
    path, (low, high) = path[part], _between(low[part], high[part], (steps[:, None] + [0, 1]) / counts[part, None]).T
    if not paths.mesh.axisymmetric:
        return path, np.array([low, high])
    radii = paths.points(path, _between(low, high, _NODES)).real.T
    slopes = derivative(np.linalg.solve(np.vander(_NODES, increasing=True), radii - radii[0]))
    turning = np.flatnonzero(
        (horner(slopes, _AT_AN_END) * horner(slopes, 1 - _AT_AN_END) < 0) & (turns[part] > _STRAIGHT)
    )
    t = bisected(lambda t: horner(slopes[:, turning], t), np.outer([0, 1], np.ones(len(turning))), _HALVINGS)
    turn = low[turning] + (high - low)[turning] * t
    return np.insert(path, turning, path[turning]), np.array(
        [np.insert(low, turning + 1, turn), np.insert(high, turning, turn)]
    )
