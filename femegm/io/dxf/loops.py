"""The closed outlines that a drawing's author meant, whether drawn as one entity or in pieces."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import shapely

from femegm.arrays import components
from femegm.io.dxf.faces import OUTSIDE, Faces
from femegm.io.dxf.strokes import NO_LAYER

_LEAST_BEND = 1e-3  # The area that a run of lines bends around, over the square of its length


class Kind(Enum):
    ONE_STROKE = auto()
    PIECES = auto()
    BETWEEN_LINES = auto()  # Its sides run on past it, and divide what is around it
    POCKET = auto()  # Open lines, closed by the inside of another outline


@dataclass(frozen=True)
class Loop:
    faces: frozenset[int]  # All that it encloses
    layers: frozenset[str]  # Several if it passes from one to another
    kind: Kind


def loops_of(faces: Faces, holes: Collection[str]) -> list[Loop]:
    """The plainest kinds are found first. A gap that only the outlines of other loops close in is no loop."""
    finder = _Finder(faces)
    by_layer: dict[str, list[int]] = {}
    for number, stroke in enumerate(faces.strokes):
        if not stroke.is_added:
            by_layer.setdefault(stroke.layer, []).append(number)
    for layer, numbers in by_layer.items():
        finder.add_networks(finder.add_chains(numbers), layer)
    finder.set_aside_tracings(by_layer)
    finder.add_attached(on_one_layer=True)
    finder.add_chains(n for numbers in by_layer.values() for n in numbers if faces.pieces_of[n] - finder.used)
    finder.add_attached(on_one_layer=False)
    outlining = {layer for loop in finder.loops if len(loop.layers) == 1 for layer in loop.layers}
    finder.add_pockets({layer: by_layer[layer] for layer in sorted({*outlining, *holes} & set(by_layer) - {NO_LAYER})})
    return list(finder.loops)


class _Finder:
    def __init__(self, faces: Faces) -> None:
        self._faces = faces
        self.loops: dict[Loop, None] = {}
        self.used: set[int] = set()  # The pieces on the rims of the loops
        self._tracing: set[str] = set()  # Layers that close no face by themselves

    def _add(self, area: shapely.Geometry, layers: Iterable[str], kind: Kind = Kind.PIECES) -> None:
        if inside := self._faces.within(area):
            self.loops[Loop(inside, frozenset(layers), kind)] = None
            self.used |= self._faces.rim_of(inside)

    def add_chains(self, numbers: Iterable[int]) -> list[int]:
        """Strokes that close on themselves, or run end to end with no fork. Returns the others."""
        faces = self._faces
        distinct = {frozenset(faces.pieces_of[number]): number for number in numbers if faces.pieces_of[number]}
        closed = [[n] for n in distinct.values() if faces.strokes[n].start == faces.strokes[n].end]
        unclosed = [n for n in distinct.values() if faces.strokes[n].start != faces.strokes[n].end]
        others = []
        for chain, is_closed in [*((chain, True) for chain in closed), *self._connected(unclosed)]:
            if is_closed:
                lines = faces.lines_of(set().union(*(faces.pieces_of[number] for number in chain)))
                area = shapely.build_area(shapely.multilinestrings(lines))
                kind = Kind.ONE_STROKE if len(chain) == 1 else Kind.PIECES
                self._add(area, (faces.strokes[number].layer for number in chain), kind)
            else:
                others += chain
        return others

    def _connected(self, numbers: list[int]) -> Iterator[tuple[list[int], bool]]:
        """Groups of strokes that meet at their ends, and whether each is a simple ring."""
        z = np.array([(self._faces.strokes[number].start, self._faces.strokes[number].end) for number in numbers])
        ends = np.unique(z.ravel(), return_inverse=True)[1].reshape(-1, 2)
        group_of = components(ends.size, *ends.T)[ends[:, 0]]
        for group in dict.fromkeys(group_of.tolist()):
            rows = np.flatnonzero(group_of == group)
            yield [numbers[row] for row in rows], set(Counter(ends[rows].flat).values()) == {2}

    def add_networks(self, numbers: list[int], layer: str) -> None:
        """Each cell of a network of lines is a loop beside the others."""
        faces = self._faces
        lines = faces.lines_of(set().union(*(faces.pieces_of[number] for number in numbers)))
        cells = [shapely.Polygon(cell.exterior) for cell in shapely.get_parts(shapely.polygonize(lines))]
        rims = [faces.rim_of(faces.within(cell)) for cell in cells]
        on_rims = set().union(*rims)
        running_on = [n for n in numbers if faces.is_dividing[list(faces.pieces_of[n] - on_rims)].any()]
        passing = set().union(*(faces.pieces_of[number] for number in running_on))
        for cell, rim in zip(cells, rims, strict=True):
            self._add(cell, [layer], Kind.BETWEEN_LINES if rim & passing else Kind.PIECES)

    def set_aside_tracings(self, by_layer: dict[str, list[int]]) -> None:
        """A layer that mostly follows other outlines is a boundary, even where it bridges the mouth of a slot."""
        faces = self._faces
        enclosed = [OUTSIDE, *set().union(*(loop.faces for loop in self.loops))]
        is_settled = np.asarray(np.isin(faces.sides, enclosed).all(axis=1))
        lengths = np.array([piece.length for piece in faces.graph.pieces])
        for layer in set(by_layer).difference([NO_LAYER], *(loop.layers for loop in self.loops)):
            pieces = set().union(*(faces.pieces_of[number] for number in by_layer[layer]))
            following = [piece for piece in pieces & self.used if is_settled[piece]]
            if lengths[following].sum() > lengths[list(pieces - self.used)].sum():
                self._tracing.add(layer)

    def add_attached(self, on_one_layer: bool) -> None:
        """Faces in no loop so far, such as one that borrows a side from its neighbour."""
        faces = self._faces
        while True:
            enclosed, count = {OUTSIDE}.union(*(loop.faces for loop in self.loops)), len(self.loops)
            for face in sorted(set(range(len(faces))) - enclosed):
                shell = shapely.Polygon(faces.polygons[face].exterior)
                own = faces.rim_of(faces.within(shell)) - self.used
                layers = [faces.layers_of(piece) - self._tracing for piece in own]
                if not all(layers):
                    continue
                if own and len(common := set.intersection(*layers)) == 1:
                    self._add(shell, common)
                elif own and not on_one_layer:
                    self._add(shell, set.union(*layers))
            if len(self.loops) == count:
                return

    def add_pockets(self, by_layer: dict[str, list[int]]) -> None:
        """Shapes that the outline of another layer cuts short, such as the half pipes on the sides of a cell."""
        faces, loops, used = self._faces, list(self.loops), set(self.used)
        for layer, numbers in by_layer.items():
            spare = [number for number in numbers if faces.pieces_of[number] - used]
            for run, _ in self._connected(spare):
                pieces = set().union(*(faces.pieces_of[number] for number in run)) - used
                beside = set(faces.sides[list(pieces)].ravel().tolist()) - {OUTSIDE}
                hosts = [loop for loop in loops if beside <= loop.faces]
                host = min(hosts, key=lambda loop: len(loop.faces), default=None)
                if not (host and host.layers == {layer}):
                    self._add_pocket(pieces, host.faces if host else range(len(faces)), layer)

    def _add_pocket(self, pieces: set[int], host: Collection[int], layer: str) -> None:
        """The part of the faces `host` that `pieces` bend around, if they cut it off from a larger part."""
        faces = self._faces
        run = shapely.multilinestrings(faces.lines_of(pieces))
        cells = shapely.get_parts(shapely.polygonize(faces.lines_of(pieces | faces.rim_of(host))))
        if run.convex_hull.area > _LEAST_BEND * run.length**2:
            for cell in cells[shapely.contains(cells, run.convex_hull.centroid)]:
                if cell.area < shapely.area(cells).max() and not faces.rim_of(faces.within(cell)).isdisjoint(pieces):
                    self._add(shapely.Polygon(cell.exterior), [layer], Kind.POCKET)
