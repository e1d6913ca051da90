"""Closing the hairline gaps that CAD programs leave between ends, and between an end and an edge."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from femegm.arrays import Array, as_points, components, cross
from femegm.geometry.curves import Curve, boxes_of
from femegm.geometry.precision import rounding_of
from femegm.io.dxf.biarcs import arc
from femegm.io.dxf.strokes import Stroke

REACH = 1e-5  # Of the drawing's size. Real drawings miss by up to 4e-6.
_EXACT = 1e-7  # Of the reach. A smaller gap is rounding.
# In reaches. A run of shorter curves needs very many cells, and its vertices could be joined one to the next.
_SHORTEST = 10


class Joined:
    """`strokes` with points that are within `reach` made one. A stroke smaller than that is left with no curves."""

    def __init__(self, strokes: Sequence[Stroke], reach: float) -> None:
        strokes = [replace(stroke, curves=list(_coarsened(stroke.curves, _SHORTEST * reach))) for stroke in strokes]
        curves = [curve for stroke in strokes for curve in stroke.curves]
        self._reach, self._angles = reach, [curve.angle for curve in curves]
        given = np.array([(curve.start, curve.end) for curve in curves])
        self._exact = max(_EXACT * reach, rounding_of(given))
        self._z, self._ends = self._merged(given)
        self._extend_dead_ends()
        self.gaps = list(zip(np.abs(self._z[self._ends] - given).flat, given.flat, strict=True))  # Widths and places
        self._twins: dict[tuple[int, int], list[Curve]] = {}
        parts = iter(self._bent_through_neighbours())
        self.strokes = [
            replace(stroke, curves=[part for _ in stroke.curves for part in next(parts)]) for stroke in strokes
        ]

    def _merged(self, given: Array) -> tuple[Array, Array]:
        """The vertices, and the two of each curve. Lines give way to arcs, so that those stay exact."""
        order = np.argsort(np.repeat(np.array(self._angles) == 0, 2), kind="stable")
        z = given.ravel()[order]
        distinct, first, copies = np.unique(z, return_index=True, return_inverse=True)
        points = shapely.points(as_points(distinct))
        near = first[shapely.STRtree(points).query(points, "dwithin", self._reach)]
        kept, numbers = np.unique(components(len(z), *near)[first[copies]], return_inverse=True)
        return z[kept], numbers[np.argsort(order)].reshape(-1, 2)

    def _curve(self, index: int) -> Curve:
        start, end = self._z[self._ends[index]].tolist()
        return Curve(start, end, self._angles[index])

    def _near_curves(self, vertices: Array) -> Iterator[tuple[int, int, float, float]]:
        """Each vertex with each curve that passes within reach of it, the fraction along that, and the gap."""
        living = np.flatnonzero(self._ends[:, 0] != self._ends[:, 1])
        if not len(living):
            return
        curves = [self._curve(index) for index in living.tolist()]
        rows, found = shapely.STRtree(boxes_of(curves, self._reach)).query(shapely.points(as_points(self._z[vertices])))
        foreign = (self._ends[living[found]] != vertices[rows, None]).all(axis=1)
        for vertex, index in zip(vertices[rows[foreign]].tolist(), found[foreign].tolist(), strict=True):
            z = complex(self._z[vertex])
            fraction = curves[index].nearest(z)
            if (gap := abs(curves[index].at(fraction) - z)) <= self._reach and 0 < fraction < 1:
                yield vertex, int(living[index]), fraction, gap

    def _extend_dead_ends(self) -> None:
        """A line that stops at an edge moves to it, so that the edge keeps its shape."""
        dead_ends = np.flatnonzero(np.bincount(self._ends.ravel()) == 1)
        nearest_last = sorted(self._near_curves(dead_ends), key=lambda found: -found[3])
        for vertex, (index, gap) in {vertex: (index, gap) for vertex, index, _, gap in nearest_last}.items():
            if gap > self._exact:
                curve = self._curve(index)
                self._z[vertex] = curve.at(curve.nearest(complex(self._z[vertex])))

    def _bent_through_neighbours(self) -> list[list[Curve]]:
        """Each curve, in parts that end at the vertices beside it. Edges that nearly coincide then do so exactly."""
        stops = [[(0.0, start), (1.0, end)] for start, end in self._ends.tolist()]
        for vertex, index, fraction, gap in self._near_curves(np.arange(len(self._z))):
            stops[index].append((fraction, vertex))
            self.gaps.append((gap, self._z[vertex]))
        return [
            [
                self._part(start, end, angle * (high - low))
                for (low, start), (high, end) in itertools.pairwise(sorted(along))
                if start != end
            ]
            for along, angle in zip(stops, self._angles, strict=True)
        ]

    def _part(self, start: int, end: int, angle: float) -> Curve:
        """The curve between two vertices. One that was drawn before, to within reach, is used again."""
        if start > end:
            forward = self._part(end, start, -angle)
            return Curve(forward.end, forward.start, -forward.angle)
        part = Curve(complex(self._z[start]), complex(self._z[end]), angle)
        twins = self._twins.setdefault((start, end), [])
        for twin in twins:
            if abs(twin.at(0.5) - part.at(0.5)) <= self._reach:
                return twin
        twins.append(part)
        return part


def _coarsened(curves: Sequence[Curve], shortest: float) -> Iterator[Curve]:
    """With runs of tiny curves, as at the tip of a small ellipse, replaced by fewer arcs."""
    for is_tiny, group in itertools.groupby(curves, lambda curve: curve.length < shortest):
        run = list(group)
        along = np.cumsum([curve.length for curve in run])
        is_small_loop = run[0].start == run[-1].end and along[-1] < 8 * shortest
        if not is_tiny or is_small_loop:
            yield from run
            continue
        cuts = [0]
        for index, length in enumerate(along, 1):
            if min(length - (along[cuts[-1] - 1] if cuts[-1] else 0), along[-1] - length) >= shortest:
                cuts.append(index)
        for first, last in itertools.pairwise([*cuts, len(run)]):
            yield _as_one_arc(run[first:last])


def _as_one_arc(run: Sequence[Curve]) -> Curve:
    """It keeps the area between the run and its chord."""
    start, end = run[0].start, run[-1].end
    if len(run) == 1 or start == end:
        return Curve(start, end, run[0].angle)
    area = sum(cross(each.start - start, each.end - start) / 2 + _segment(each) for each in run)
    angle = 0.0
    for _ in range(8):  # A shallow segment has an area of chord^2 angle / 12.
        lack = area - _segment(Curve(start, end, angle))
        angle = min(max(angle + 12 * lack / abs(end - start) ** 2, -math.pi / 2), math.pi / 2)
    return arc(start, end, angle)


def _segment(curve: Curve) -> float:
    """The area between an arc and its chord."""
    return curve.radius**2 * (curve.angle - math.sin(curve.angle)) / 2 if curve.angle else 0.0
