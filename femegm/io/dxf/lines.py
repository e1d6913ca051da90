"""The lines of a drawing that outline nothing: named boundaries, and loose ends."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely

from femegm.arrays import Array, as_points, components
from femegm.geometry import courses
from femegm.geometry.curves import Graph, extent_of
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import Line
from femegm.geometry.outline import Fill
from femegm.io.dxf.faces import Faces
from femegm.io.dxf.strokes import NO_LAYER, Stroke

# A boundary may end inside the body. It was more likely meant to go on if it stops this near to something:
_NEAR_A_LINE = 1e-3  # Of the drawing's size
_NEAR_ITS_START = 0.1  # Of its own length


class Lines:
    """`names` has the boundaries of each piece. The pieces that are `kept` divide faces, or are on a boundary."""

    def __init__(self, faces: Faces, fills: Sequence[Fill], outlining: Collection[str]) -> None:
        self._faces = faces
        is_solid = np.array([*(not fill.hole for fill in fills), False])
        self._is_on_body = np.asarray(is_solid[faces.sides].any(axis=1))
        self.names: list[list[str]] = [[] for _ in faces.graph.pieces]
        self._missing: list[Stroke] = []
        for stroke, pieces in zip(faces.strokes, faces.pieces_of, strict=True):
            if stroke.layer == NO_LAYER or stroke.layer in outlining or not pieces:
                continue
            if not self._is_on_body[list(pieces)].any():
                self._missing.append(stroke)
                continue
            for piece in pieces:
                self.names[piece] = list(dict.fromkeys([*self.names[piece], stroke.layer]))
        self._is_named = np.array([bool(names) for names in self.names])
        self.kept = np.flatnonzero(faces.is_dividing | self._is_named)

    def graph(self) -> Graph:
        """What is to be meshed."""
        whole = self._faces.graph
        pieces = [replace(whole.pieces[index], tags=tuple(map(Line, self.names[index]))) for index in self.kept]
        vertices, ends = np.unique(whole.ends[self.kept].ravel(), return_inverse=True)
        return replace(
            whole,
            vertices=whole.vertices[vertices],
            pieces=pieces,
            ends=ends.reshape(-1, 2),
            extent=extent_of(pieces),
            snapped=[],
        )

    def loose_ends(self) -> list[complex]:
        graph = self._faces.graph
        pieces, sides = np.nonzero(np.bincount(graph.ends.ravel())[graph.ends] == 1)
        z = graph.vertices[graph.ends[pieces, sides]]
        is_loose = ~self._is_named[pieces]
        if not is_loose.all():
            is_loose |= self._is_on_body[pieces] & self._stops_short(pieces, z)
        astray = [end for stroke in self._missing if stroke.start != stroke.end for end in (stroke.start, stroke.end)]
        on_body = shapely.multilinestrings(self._faces.lines_of(np.flatnonzero(self._is_on_body)))
        touching = [end for end in astray if shapely.dwithin(on_body, shapely.Point(end.real, end.imag), graph.reach)]
        return list(dict.fromkeys([*z[is_loose].tolist(), *touching]))

    def _stops_short(self, pieces: Array, z: Array) -> Array:
        """For the free ends `z` of `pieces`: whether each is just short of another line, or of closing a loop."""
        graph = self._faces.graph
        is_free = ~self._faces.is_dividing
        run_of = components(len(graph.vertices), *graph.ends[is_free].T)[graph.ends[:, 0]]
        lengths = np.bincount(run_of, is_free * [piece.length for piece in graph.pieces])
        found = np.zeros(len(z), dtype=bool)
        for row in np.flatnonzero(self._is_named[pieces] & self._is_on_body[pieces]):
            run = run_of[pieces[row]]
            gaps = np.abs(z[run_of[pieces] == run] - z[row])
            others = self._faces.lines_of(np.flatnonzero(~is_free | (run_of != run)))
            is_near = shapely.dwithin(others, shapely.Point(z[row].real, z[row].imag), _NEAR_A_LINE * graph.extent)
            found[row] = is_near.any() or (gaps < _NEAR_ITS_START * lengths[run]).sum() > 1
        return found


def directed_as_drawn(mesh: Mesh, name: str, strokes: Sequence[Stroke]) -> Mesh:
    """The heat that crosses an inner line is counted from its left to its right."""
    edges = mesh.edges_of(name)
    if (mesh.topology.edge_faces[edges, 1] < 0).all():
        return mesh
    traces = np.array([stroke.trace for stroke in strokes])
    points = shapely.points(as_points(mesh.along_edges(edges, np.array([0.25, 0.5, 0.75]))[0]))
    nearest = traces[shapely.STRtree(traces).nearest(points[:, 1])]
    first, _, last = shapely.line_locate_point(nearest[:, None], points).T
    course = courses.settled(courses.turned(mesh.topology.edges[edges], first < last), mesh.z, is_hinted=True)
    return mesh.directed(name, course[:, 0] < course[:, 1])
