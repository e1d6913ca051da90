"""The faces that stop radiation, walked with the open space on the right, and joined into paths.

A thin shield has many more edges than its irradiation needs. So a path may take several along one line or arc.
"""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.geometry.mesh import Mesh, gauss

_SMOOTH, _SAME_CURVATURE = 1e-6, 1e-3  # In radians; and relative
_LARGEST_TURN = 0.8  # Of a path of several edges


@dataclass(frozen=True)
class Faces:
    """Edges of a mesh, with whether each runs from its lower vertex when the open space is on its right."""

    edges: Array
    ascends: Array


class Paths:
    """Arrays are by face, in the order that they were given."""

    path: Array
    start: Array  # The fractions of its path at which each begins and ends
    end: Array
    smooth_parts: tuple[Array, Array, Array]  # The path of each, and the fractions between which it lies
    kinks: Array  # By path: the largest turn between two of its edges

    def __init__(self, mesh: Mesh, faces: Faces, passed: Array) -> None:
        """Paths run on through the vertices that are `passed`. They are numbered in the order of the walk."""
        self.mesh, self.faces = mesh, faces
        self._order, self._pairs = _walk(mesh, faces)
        along, weights = gauss(8)
        lengths = mesh.along_edges(faces.edges[self._order], along)[1] @ weights
        is_first = ~(_follows(self._pairs) & np.isin(self._pairs[:, 0], passed))
        path, firsts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
        shares = lengths / np.add.reduceat(lengths, firsts)[path]
        before = np.cumsum(shares) - shares
        start = before - before[firsts][path]
        end = np.where(np.roll(is_first, -1), 1.0, np.roll(start, -1))
        self.count, self._keys, back = len(firsts), 2 * path + start, np.argsort(self._order)
        self.path, self.start, self.end = path[back], start[back], end[back]
        kinks = _bends(mesh, faces.edges[self._order], self._pairs)[1] * ~is_first
        begins = is_first | (kinks > _SMOOTH)
        self.smooth_parts = path[begins], start[begins], end[np.roll(begins, -1)]
        self.kinks = np.maximum.reduceat(kinks, firsts)

    def points(self, paths: Array, t: Array) -> Array:
        """At the fractions `t`, which have a row for each of `paths`. Their ends are exactly the vertices."""
        place = np.searchsorted(self._keys, (2 * paths[:, None] + t).ravel(), side="right") - 1
        face = self._order[place]
        along = (t.ravel() - self.start[face]) / (self.end - self.start)[face]
        z = self.mesh.along_edges(
            self.faces.edges[face], np.where(self.faces.ascends[face], along, 1 - along)[:, None]
        )[0]
        at_a_vertex = self.mesh.z[self._pairs[place, (along > 0.5).astype(int)]]
        return np.where(np.isin(along, (0, 1)), at_a_vertex, z[:, 0]).reshape(t.shape)

    def fractions(self, faces: slice, along: Array) -> Array:
        """Of their paths, at the points `along` the edges of some faces, which count from the lower vertex."""
        start, end = self.start[faces, None], self.end[faces, None]
        return start + (end - start) * np.where(self.faces.ascends[faces, None], along, 1 - along)


def passable_vertices(mesh: Mesh, faces: Faces, kinds: Array, most_edges: int, largest_kink: float) -> Array:
    """Those that paths can run through, so that each has about `most_edges`, all of one kind."""
    order, pairs = _walk(mesh, faces)
    turns, kinks = _bends(mesh, faces.edges[order], pairs)
    curvature = 2 * np.sin(turns / 2) / np.abs(np.diff(mesh.z[pairs])[:, 0])
    is_alike = np.isclose(curvature, np.roll(curvature, 1), rtol=_SAME_CURVATURE, atol=_SMOOTH / mesh.extent)
    is_smooth = _follows(pairs) & is_alike & (kinds[order] == np.roll(kinds[order], 1))
    is_smooth &= kinks < max(largest_kink, _SMOOTH)
    run, firsts = np.cumsum(~is_smooth) - 1, np.flatnonzero(~is_smooth)
    loads = np.maximum(1 / most_edges, (np.abs(turns) + kinks * is_smooth) / _LARGEST_TURN)
    in_run, so_far = np.add.reduceat(loads, firsts)[run], np.cumsum(loads)
    part = np.floor((so_far - loads / 2 - (so_far - loads)[firsts][run]) / in_run * np.ceil(in_run - 1e-9))
    return pairs[is_smooth & (part == np.roll(part, 1)), 0]


def _bends(mesh: Mesh, edges: Array, pairs: Array) -> tuple[Array, Array]:
    """The angle that each edge turns through, as an arc; and the size of the kink between it and the one before."""
    middles, (start, end) = mesh.along_edges(edges, np.array([0.5]))[0][:, 0], mesh.z[pairs].T
    turns, chords = 2 * np.angle((end - middles) / (middles - start)), end - start
    return turns, np.abs(np.angle(chords / np.roll(chords, 1)) - (turns + np.roll(turns, 1)) / 2)


def _follows(pairs: Array) -> Array:
    return np.append(False, pairs[1:, 0] == pairs[:-1, 1])


def _walk(mesh: Mesh, faces: Faces) -> tuple[Array, Array]:
    """The faces in turn round the outlines, and the vertices at which each starts and ends."""
    pairs = mesh.topology.edges[faces.edges]
    pairs = np.where(faces.ascends[:, None], pairs, pairs[:, ::-1])
    leaving = {start: row for row, start in enumerate(pairs[:, 0].tolist())}
    ends, is_seen, order = pairs[:, 1].tolist(), [False] * len(pairs), []
    # A loop starts from its oldest vertex, so that it starts at the same place on every refinement.
    for row in np.lexsort([pairs[:, 0], np.isin(pairs[:, 0], pairs[:, 1])]).tolist():
        while row is not None and not is_seen[row]:
            order.append(row)
            is_seen[row], row = True, leaving.get(ends[row])
    return np.array(order), pairs[order]
