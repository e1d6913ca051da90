"""A rough look at what groups of panels see, to tell whether and where an enclosure is open."""

import numpy as np

from femegm.arrays import Array
from femegm.geometry.sight.families import Families
from femegm.geometry.sight.strips import Strips, strips_of
from femegm.geometry.sight.walls import BLOCKS, Walls, horner

_LEVELS = (10, 8)  # Every family shows any opening that is in view, so few are needed.
_MANY_PIECES = 1000


class Survey:
    """Arrays are by group. `escaped` and `blocked` are shares of what leaves each, and come with a typical place."""

    def __init__(self, walls: Walls, groups: Array) -> None:
        """`groups` holds the group of each panel."""
        count = int(groups.max()) + 1
        self._walls, self._groups = walls, np.append(groups, count)  # The spare group takes the blockers.
        self._sums = np.zeros((count + 1, count + 2))  # The last two columns are for the blocked and the escaped.
        self._by_piece = np.zeros((2, count, len(walls.panels)))
        for strips in strips_of(walls, Families.of(walls, _LEVELS[len(walls.panels) > _MANY_PIECES], 0)):
            self._add(strips)
        shares = self._sums[:-1] / np.maximum(self._sums[:-1].sum(axis=1, keepdims=True), np.finfo(float).tiny)
        self.shared, self.blocked, self.escaped = shares[:, :-2], shares[:, -2], shares[:, -1]
        middles = walls.in_metres(horner(walls.coefficients, 0.5))
        self.blocked_at, self.escaped_from = middles[self._by_piece.argmax(axis=-1)]

    def _add(self, strips: Strips) -> None:
        spare, weights, pieces = len(self._sums) - 1, strips.weights, strips.shadows.piece
        near, far = (self._groups[panels] for panels in strips.panels)
        for own, other, beyond in ((near, far, pieces[strips.far]), (far, near, pieces[strips.near])):
            np.add.at(self._sums, (own, other + strips.is_open), weights)
            lost = (own != spare) & (other == spare)
            np.add.at(self._by_piece, (strips.is_open[lost].astype(int), own[lost], beyond[lost]), weights[lost])

    def lost(self, group: int) -> float:
        return float(self.blocked[group] + self.escaped[group])

    def loose_ends(self) -> Array:
        """The points, off the axis, at which the panels stop."""
        points, counts = np.unique(self._walls.ends[:, self._walls.panels != BLOCKS], return_counts=True)
        is_loose = (counts == 1) & ((points.real > 1e-9) | (not self._walls.axisymmetric))
        return self._walls.in_metres(points[is_loose])
