"""Which cells share which edges. Face 3c + i is edge i of cell c, from its corner i to the next."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array

NEXT = [1, 2, 0]


def edge_keys(pairs: Array) -> Array:
    """One integer for each pair of vertices, whichever way round it is written."""
    first, second = pairs[..., 0], pairs[..., 1]
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def face_pairs(triangles: Array) -> Array:
    return np.stack([triangles, triangles[:, NEXT]], axis=-1).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class Topology:
    edges: Array  # (edges, 2) vertices, the lower number first, in ascending order
    cell_edges: Array  # (cells, 3)
    edge_faces: Array  # (edges, 2); the second is -1 on the outside
    crowded: Array  # Edges in more than two cells, which no valid mesh has

    @classmethod
    def of(cls, triangles: Array) -> "Topology":
        keys = edge_keys(face_pairs(triangles))
        order = np.argsort(keys).astype(np.int32)
        keys = keys[order]
        is_new = np.concatenate([[True], keys[1:] != keys[:-1]])
        starts = np.flatnonzero(is_new)
        counts = np.diff(starts, append=len(keys))
        cell_edges = np.empty(len(keys), dtype=np.int32)
        cell_edges[order] = np.cumsum(is_new, dtype=np.int32) - 1
        first, last = order[starts], order[starts + counts - 1]
        faces = np.stack([np.minimum(first, last), np.where(counts > 1, np.maximum(first, last), -1)], axis=1)
        edges = np.stack([keys[starts] >> 32, keys[starts] & 0xFFFFFFFF], axis=1).astype(np.int32)
        return cls(edges, cell_edges.reshape(-1, 3), faces, np.flatnonzero(counts > 2))

    @property
    def outer(self) -> Array:
        return np.flatnonzero(self.edge_faces[:, 1] < 0)

    def find(self, pairs: Array) -> Array:
        """The edge between each pair of vertices, or -1 where there is none."""
        known, wanted = edge_keys(self.edges), edge_keys(pairs)
        found = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
        return np.where(known[found] == wanted, found, -1)

    def faces_of(self, edges: Array) -> Array:
        """Every face along `edges`: two for an edge inside the body."""
        faces = self.edge_faces[edges].ravel()
        return faces[faces >= 0]
