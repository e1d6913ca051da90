"""A planar graph with its arcs followed by chords that cross nothing, and the faces that it encloses."""

import copy
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from femegm.arrays import Array, as_points, cross
from femegm.geometry.curves import Graph, points_along
from femegm.geometry.precision import local_origin

_WIDEST_ARC = np.pi / 8


@dataclass(frozen=True)
class Fill:
    """What a face is: a region with an optional cell size, or a hole, whose name goes to its rim."""

    name: str | None
    hole: bool = False
    size: float | None = None


VOID = Fill(None, hole=True)
# Given the faces as polygons, and the outline that made them, says what each is.
Filler = Callable[[Array, "Outline"], list[Fill]]


class Outline:
    """Nodes at `fractions` along each piece, or by default just enough of them to follow the arcs."""

    def __init__(self, graph: Graph, fractions: list[Array] | None = None, widest: float = _WIDEST_ARC) -> None:
        self.graph = graph
        self.fractions = fractions or [
            np.linspace(0, 1, 1 + max(1 + bool(piece.angle), int(np.ceil(abs(piece.angle) / widest - 1e-9))))
            for piece in graph.pieces
        ]
        self._lay_out()
        for _ in range(16):
            if not len(tangled := self._tangled()):
                break
            self.fractions = self.with_nodes(tangled, np.full(len(tangled), 0.5))
            self._lay_out()

    def _lay_out(self) -> None:
        graph, nodes, chords = self.graph, [self.graph.vertices], []
        count = len(graph.vertices)
        for piece, (first, last), fractions in zip(graph.pieces, graph.ends, self.fractions, strict=True):
            nodes.append(piece.at(fractions[1:-1]))
            numbers = np.concatenate([[first], count + np.arange(len(fractions) - 2), [last]])
            chords.append(np.stack([numbers[:-1], numbers[1:]], axis=1))
            count += len(fractions) - 2
        self.z, self.chords = np.concatenate(nodes), np.concatenate(chords)
        self.piece = np.repeat(np.arange(len(chords)), [len(part) for part in chords])
        self._low = np.concatenate([fractions[:-1] for fractions in self.fractions])
        self._span = np.concatenate([np.diff(fractions) for fractions in self.fractions])
        self.angles = np.array([piece.angle for piece in graph.pieces])[self.piece] * self._span
        self.lines = shapely.linestrings(as_points(self.z[self.chords]))

    def moved(self, shift: complex) -> "Outline":
        outline = copy.copy(self)
        outline.graph = self.graph.moved(shift)
        outline._lay_out()
        return outline

    def with_nodes(self, chords: Array, along: Array) -> list[Array]:
        """The fractions, with more nodes part-way `along` some chords."""
        fractions, added = list(self.fractions), self._low[chords] + along * self._span[chords]
        for piece in np.unique(self.piece[chords]):
            fractions[piece] = np.union1d(fractions[piece], added[self.piece[chords] == piece])
        return fractions

    def _tangled(self) -> Array:
        """Chords that cross another, or that have a node between themselves and their arc."""
        arcs = np.flatnonzero(self.angles)
        start, end = self.z[self.chords[arcs]].T
        sagitta = np.abs(end - start) / 2 * np.tan(np.abs(self.angles[arcs]) / 4)
        rows, nodes = shapely.STRtree(shapely.points(as_points(self.z))).query(self.lines[arcs], "dwithin", sagitta)
        foreign = (self.chords[arcs[rows]] != nodes[:, None]).all(axis=1)
        rows, nodes = rows[foreign], nodes[foreign]
        outward = -np.sign(self.angles[arcs[rows]]) * cross((end - start)[rows], self.z[nodes] - start[rows])
        along = ((self.z[nodes] - start[rows]) / (end - start)[rows]).real
        within = outward / np.abs(end - start)[rows] <= 4.2 * along * (1 - along) * sagitta[rows]
        covering = rows[within & (outward >= -1e-9 * np.abs(end - start)[rows] ** 2)]
        crossing = shapely.STRtree(self.lines).query(self.lines[arcs], "crosses")[0]
        return arcs[np.union1d(covering, crossing)]

    def faces(self) -> Array:
        faces = shapely.get_parts(shapely.polygonize(self.lines))
        shapely.prepare(faces)
        return faces

    def areas_within(self, tags: Iterable[Hashable]) -> Array:
        """For each tag, the area that its pieces enclose."""
        chords: dict[Hashable, list[int]] = {tag: [] for tag in tags}
        for chord, piece in enumerate(self.piece.tolist()):
            for tag in chords.keys() & self.graph.pieces[piece].tags:
                chords[tag].append(chord)
        empty = shapely.MultiLineString()
        return shapely.build_area(
            [shapely.multilinestrings(self.lines[own]) if own else empty for own in chords.values()]
        )


def outline_near_origin(graph: Graph) -> Outline:
    """For finding what lies beside what, where coordinates have all their digits."""
    return Outline(graph.moved(-local_origin(points_along(graph.pieces))))


def face_at(faces: Array, z: Array) -> Array:
    """The face that holds each point, or -1."""
    found, order = np.full(len(z), -1), np.argsort(z.real)
    x, y = z.real[order], z.imag[order]
    for index, (left, _, right, _) in enumerate(shapely.bounds(faces)):
        run = slice(*np.searchsorted(x, [left, right]))
        found[order[run][shapely.contains_xy(faces[index], x[run], y[run])]] = index
    return found
