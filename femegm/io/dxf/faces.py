"""The faces that the strokes of a drawing enclose, and which of them lie on each side of each piece."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from femegm.arrays import Array, as_complex, as_points
from femegm.geometry.curves import planar_graph
from femegm.geometry.outline import Outline, face_at
from femegm.io.dxf.strokes import Stroke

OUTSIDE = -1
_CHORDS = 20_000  # About so many follow all the arcs, within these angles for each:
_CHORD_ANGLES = (np.pi / 360, np.pi / 24)


class Faces:
    """The tags of the pieces of `graph` are the numbers of their strokes."""

    def __init__(self, strokes: Sequence[Stroke]) -> None:
        self.strokes = strokes
        curves = [replace(curve, tags=(number,)) for number, stroke in enumerate(strokes) for curve in stroke.curves]
        self.graph = planar_graph(curves)
        turning = sum(abs(piece.angle) for piece in self.graph.pieces)
        self._outline = Outline(self.graph, widest=float(np.clip(turning / _CHORDS, *_CHORD_ANGLES)))
        self._chords = np.searchsorted(self._outline.piece, np.arange(len(self.graph.pieces) + 1))
        self.polygons = self._outline.faces()
        self.inner = shapely.point_on_surface(self.polygons)
        self._inner_tree = shapely.STRtree(self.inner)
        self.sides = self._sides()  # (pieces, 2): the face on the left, and that on the right
        self.is_dividing = self.sides[:, 0] != self.sides[:, 1]
        self.areas = self._areas()
        self.pieces_of: list[set[int]] = [set() for _ in strokes]
        self.strokes_of: list[list[int]] = [[] for _ in self.graph.pieces]
        for index, piece in enumerate(self.graph.pieces):
            for number in piece.tags:
                assert isinstance(number, int)
                self.pieces_of[number].add(index)
                self.strokes_of[index].append(number)

    def __len__(self) -> int:
        return len(self.polygons)

    def _sides(self) -> Array:
        on_left = {}
        for face, polygon in enumerate(self.polygons):
            for ring in shapely.get_rings(orient(polygon)):
                on_left.update(dict.fromkeys(itertools.pairwise(as_complex(np.array(ring.coords)).tolist()), face))
        first_chords = self._outline.z[self._outline.chords[self._chords[:-1]]]
        sides = np.array([[on_left.get(way, OUTSIDE) for way in ((a, b), (b, a))] for a, b in first_chords.tolist()])
        on_no_rim = (sides == OUTSIDE).all(axis=1)
        sides[on_no_rim] = face_at(self.polygons, first_chords[on_no_rim].mean(axis=1))[:, None]
        return sides

    def _areas(self) -> Array:
        """Those of the polygons, with the segments between their chords and the true arcs."""
        outline = self._outline
        arcs = np.flatnonzero(outline.angles)
        angles, chords = outline.angles[arcs], shapely.length(outline.lines[arcs])
        segments = chords**2 * (angles - np.sin(angles)) / (8 * np.sin(angles / 2) ** 2)
        areas = np.append(shapely.area(self.polygons), 0.0)
        np.add.at(areas, self.sides[outline.piece[arcs]], segments[:, None] * [1, -1])
        return areas[:-1]

    def lines_of(self, pieces: Iterable[int]) -> Array:
        runs = [self._outline.lines[self._chords[piece] : self._chords[piece + 1]] for piece in pieces]
        return np.concatenate([self._outline.lines[:0], *runs])

    def layers_of(self, piece: int) -> set[str]:
        """Those on which the file draws it."""
        return {self.strokes[number].layer for number in self.strokes_of[piece] if not self.strokes[number].is_added}

    def within(self, area: shapely.Geometry) -> frozenset[int]:
        return frozenset(self._inner_tree.query(area, "contains").tolist())

    def rim_of(self, faces: Iterable[int]) -> set[int]:
        """The pieces between these faces and the rest."""
        is_member = np.zeros(len(self) + 1, dtype=bool)
        is_member[list(faces)] = True
        return set(np.flatnonzero(is_member[self.sides[:, 0]] != is_member[self.sides[:, 1]]).tolist())

    def at(self, z: complex) -> int:
        return int(face_at(self.polygons, np.array([z]))[0])

    def matching(self, polygons: Array, outline: Outline, pieces: Array) -> list[int]:
        """Which face each of `polygons` is. They come from another `outline`, of just these `pieces`."""
        longest = []
        for polygon in polygons:
            z = as_complex(np.array(orient(polygon).exterior.coords))
            longest.append(z[np.abs(np.diff(z)).argmax() :][:2])
        start, end = np.array(longest).reshape(-1, 2).T
        chords = shapely.STRtree(outline.lines).nearest(shapely.points(as_points((start + end) / 2)))
        is_backward = ((end - start) / np.diff(outline.z[outline.chords[chords]], axis=1)[:, 0]).real < 0
        return self.sides[pieces[outline.piece[chords]], is_backward.astype(int)].tolist()
