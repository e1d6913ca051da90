"""The numbering of the unknowns, or degrees of freedom, of one or more scalar fields.

All the free unknowns come first, field by field, and then all the fixed ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from femegm.arrays import Array, components, position
from femegm.errors import InputError, quoted
from femegm.fem.elements import element
from femegm.geometry.mesh import Mesh
from femegm.geometry.topology import NEXT

ABSENT = -1  # In place of the unknowns of a cell that a field does not cover


def count_unknowns(mesh: Mesh, order: int) -> int:
    """Of one field over the whole mesh."""
    interior = (order - 1) * (order - 2) // 2
    return len(mesh.points) + (order - 1) * len(mesh.topology.edges) + interior * len(mesh.triangles)


@dataclass
class Constraints:
    """By the names of boundaries."""

    fixed: list[str] = field(default_factory=list)  # The field is prescribed there.
    tied: list[str] = field(default_factory=list)  # All its nodes share one unknown.
    cut: list[str] = field(default_factory=list)  # Each side has its own unknowns.
    # Faces with no name on which the field is zero: all of them, and those that also decide the ends that they share
    zero: Callable[[Mesh], tuple[Array, Array]] | None = None


class DofHandler:
    """Of one continuous Lagrange field, on some `cells` or on all."""

    dofs: Array  # (cells of the mesh, nodes of the element)
    covers: Array  # By cell
    free: slice
    fixed: slice
    deciding_faces: Array = np.zeros(0, dtype=int)  # The field is zero on these, whatever is prescribed beside them.
    is_multiplier: bool = False  # Whether it makes the equations a saddle point
    free_vertices: int  # So many of the free unknowns, the first ones, sit on vertices.

    def __init__(self, mesh: Mesh, order: int, constraints: Constraints, cells: Array | None = None) -> None:
        self.mesh, self.element = mesh, element(order)
        self.covers = np.full(len(mesh.triangles), cells is None)
        self.covers[[] if cells is None else cells] = True
        cuts = np.concatenate([np.zeros(0, dtype=int), *map(mesh.edges_of, constraints.cut)])
        vertices, count = self._number_nodes(cuts)
        if len(mesh.twins):
            self._join_twins(count)
        uses_all = cells is None and not len(mesh.twins)
        is_fixed, is_used = np.zeros(count, dtype=bool), np.full(count, uses_all)
        if not uses_all:
            is_used[self.dofs[self.covers]] = True
        for name in constraints.fixed:
            is_fixed[self.face_dofs(self.faces_of(name))] = True
        zero_faces = constraints.zero(mesh) if constraints.zero else (np.zeros(0, dtype=int),) * 2
        is_fixed[self.face_dofs(zero_faces[0])] = True
        leader = self._leaders(constraints.tied, is_fixed)
        is_free = is_used & ~is_fixed & (leader == np.arange(count))
        free = int(is_free.sum())
        self.free, self.fixed = slice(0, free), slice(free, free + int(is_fixed.sum()))
        self.free_vertices = int(is_free[:vertices].sum())
        number = np.where(is_fixed, free + np.cumsum(is_fixed), np.cumsum(is_free)) - 1
        self.dofs = number.astype(np.int32)[leader][self.dofs]
        self.dofs[~self.covers], self.deciding_faces = ABSENT, zero_faces[1]

    def move_to(self, free_start: int, fixed_start: int) -> None:
        """Shift the numbers, to make room for other fields."""
        shifts = np.array([free_start - self.free.start, fixed_start - self.fixed.start], dtype=np.int32)
        if shifts.any():
            self.dofs += (self.dofs != ABSENT) * shifts[(self.dofs >= self.fixed.start).astype(int)]
            self.free = slice(free_start, self.free.stop + int(shifts[0]))
            self.fixed = slice(fixed_start, self.fixed.stop + int(shifts[1]))

    @cached_property
    def unknowns(self) -> slice | Array:
        """Free and fixed."""
        is_alone = self.free.stop == self.fixed.start
        return slice(self.free.start, self.fixed.stop) if is_alone else np.r_[self.free, self.fixed]

    def faces_of(self, boundary: str) -> Array:
        """The faces along a boundary, on both sides where it is internal, and off the axis."""
        edges = self.mesh.edges_of(boundary)
        faces = self.mesh.topology.faces_of(edges[~self.mesh.on_axis(edges)])
        return faces[self.covers[faces // 3]]

    def face_dofs(self, faces: Array) -> Array:
        """The unknowns along each face, from its lower-numbered vertex."""
        cells, sides = np.divmod(faces, 3)
        dofs = self.dofs[cells[:, None], self.element.edge_nodes[sides]]
        forward = self.mesh.triangles[cells, sides] < self.mesh.triangles[cells, (sides + 1) % 3]
        return np.where(forward[:, None], dofs, dofs[:, ::-1])

    def _number_nodes(self, cuts: Array) -> tuple[int, int]:
        """Vertices first, then edges, then interiors. Returns the counts of vertices and of all nodes."""
        mesh, inner = self.mesh, self.element.order - 1
        self.dofs = np.empty((len(mesh.triangles), self.element.size), dtype=np.int32)
        self.dofs[:, :3] = _corner_numbers(mesh, cuts)
        vertices = int(self.dofs[:, :3].max()) + 1
        # Edges are numbered as in the mesh, and the far side of each cut is one more edge.
        edges = mesh.topology.cell_edges.copy()
        edges.ravel()[mesh.topology.edge_faces[cuts, 1]] = len(mesh.topology.edges) + np.arange(len(cuts))
        forward = mesh.triangles < mesh.triangles[:, NEXT]
        for step in range(inner):
            offset = step if 2 * step == inner - 1 else np.where(forward, step, inner - 1 - step)
            self.dofs[:, self.element.edge_nodes[:, step + 1]] = vertices + inner * edges + offset
        start = vertices + inner * (len(mesh.topology.edges) + len(cuts))
        count = start + len(mesh.triangles) * len(self.element.interior_nodes)
        self.dofs[:, self.element.interior_nodes] = np.arange(start, count).reshape(len(mesh.triangles), -1)
        return vertices, count

    def _join_twins(self, count: int) -> None:
        """Nodes that are one across periodic sides, such as the four corners of a cell, share a number."""
        faces, is_aligned = self.mesh.twin_faces()
        covered = self.covers[faces // 3].all(axis=1)
        first, second = (self.face_dofs(side) for side in faces[covered].T)
        second = np.where(is_aligned[covered, None], second, second[:, ::-1])
        self.dofs = components(count, first.ravel(), second.ravel()).astype(np.int32)[self.dofs]

    def _leaders(self, tied: list[str], is_fixed: Array) -> Array:
        """For each node, the one whose unknown it takes."""
        leader, taken = np.arange(len(is_fixed)), is_fixed.copy()
        for name in tied:
            faces = self.faces_of(name)
            dofs = self.face_dofs(faces)
            if taken[dofs].any():
                row, node = np.argwhere(taken[dofs])[0]
                edge = self.mesh.topology.cell_edges.ravel()[faces[row : row + 1]]
                where = position(self.mesh.along_edges(edge, self.element.edge_fractions)[0][0, node])
                raise InputError(
                    f"[boundaries.{name}]: {quoted(name)} has one value all over, and touches a fixed boundary or "
                    f"another such at {where}, which would short the two together. Leave a gap between them."
                )
            taken[dofs], leader[dofs] = True, dofs.min()
        return leader

    @cached_property
    def _owners(self) -> tuple[Array, Array]:
        """For each of its unknowns, a cell that has it, and which node of that cell it is."""
        entry = np.zeros(self.fixed.stop + 1, dtype=np.int32)  # The spare one takes what is ABSENT.
        entry[self.dofs.ravel()] = np.arange(self.dofs.size, dtype=np.int32)
        return np.divmod(entry, self.element.size)

    def positions(self, dofs: Array | slice) -> Array:
        cells, nodes = (part[dofs] for part in self._owners)
        return self.mesh.map(cells, self.element.nodes[nodes, None])[0][:, 0]

    def from_linear(self) -> sparse.csr_array:
        """The matrix that interpolates the free vertex values to all the free unknowns, of a field that is alone."""
        cells, nodes = (part[self.free] for part in self._owners)
        corners = self.dofs[:, :3][cells]
        weights = element(1).tabulate(self.element.nodes)[0].T[nodes]
        kept = (weights > 1e-12) & (corners < self.free_vertices)
        starts = np.concatenate([[0], np.cumsum(kept.ravel(), dtype=np.int32)[2::3]]).astype(np.int32)
        return sparse.csr_array((weights[kept], corners[kept], starts), (self.free.stop, self.free_vertices))


class TraceHandler(DofHandler):
    """Of a field that exists only along some faces. Neither cuts nor periodic sides concern it."""

    def __init__(self, mesh: Mesh, order: int, faces: Array) -> None:
        self.mesh, self.element = mesh, element(order)
        self._number_nodes(np.zeros(0, dtype=int))
        self.dofs[:, :3] = mesh.triangles
        is_used = np.zeros(self.dofs.shape, dtype=bool)
        is_used[faces[:, None] // 3, self.element.edge_nodes[faces % 3]] = True
        used, self.dofs[is_used] = np.unique(self.dofs[is_used], return_inverse=True)
        self.dofs[~is_used], self.covers = ABSENT, np.asarray(is_used.any(axis=1))
        self.free, self.fixed = slice(0, len(used)), slice(len(used), len(used))


class NumberHandler(DofHandler):
    """Of one unknown number. As a field that is the same everywhere, it passes from mesh to mesh like any other."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.element = mesh, element(1)
        self.dofs, self.covers = (
            np.zeros(mesh.triangles.shape, dtype=np.int32),
            np.ones(len(mesh.triangles), dtype=bool),
        )
        self.free, self.fixed = slice(0, 1), slice(1, 1)


def number_together(handlers: Sequence[DofHandler]) -> tuple[int, int]:
    """Give the fields one numbering. Returns the counts of the free unknowns and of all."""
    free_start, free = 0, sum(handler.free.stop for handler in handlers)
    fixed_start = free
    for handler in handlers:
        handler.move_to(free_start, fixed_start)
        free_start, fixed_start = handler.free.stop, handler.fixed.stop
    return free, fixed_start


def _corner_numbers(mesh: Mesh, cuts: Array) -> Array:
    """Vertex numbers by cell corner. A vertex gets several where its cells are parted, or only touch."""
    topology, corners = mesh.topology, mesh.triangles.ravel()
    parted = np.bincount(topology.edges[topology.outer].ravel(), minlength=len(mesh.points)) > 2
    parted[topology.edges[cuts]] = True
    if not parted.any():
        return mesh.triangles
    joined = parted[topology.edges].any(axis=1) & (topology.edge_faces[:, 1] >= 0)
    joined[cuts] = False
    first, second = topology.edge_faces[joined].T
    first_end, second_end = (face - face % 3 + (face + 1) % 3 for face in (first, second))
    fans = components(len(corners), np.concatenate([first, first_end]), np.concatenate([second_end, second]))
    return np.unique(np.where(parted[corners], len(mesh.points) + fans, corners), return_inverse=True)[1].reshape(-1, 3)
