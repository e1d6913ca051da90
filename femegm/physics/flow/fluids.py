"""The fluid whose flow is solved for, on any mesh: its faces, by the part that they play, and its separate pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import Boundary, covered_by
from femegm.equations.iterate import Discretisation
from femegm.fem.quadrature import SideRule
from femegm.geometry.mesh import Mesh
from femegm.physics.flow.motion import PRESSURE, Matter
from femegm.values.value import Value

_ASLANT = 1e-9
_ENDS = np.array([1e-9, 1 - 1e-9])


@dataclass(frozen=True)
class Role:
    """Of a boundary. `key` is that of its condition."""

    key: str
    speed: float = 0.0
    velocity: tuple[Value, Value] | None = None


def along_faces(mesh: Mesh, faces: Array, along: Array) -> tuple[Array, Array]:
    """Points at fractions of each face, anticlockwise round its cell; and the outward normal times the length."""
    directions = np.array([SideRule(1, side).direction for side in range(3)])[faces % 3, None]
    starts = np.array([0, 1, 1j])[faces % 3, None]
    z, along_xi, along_eta = mesh.map(faces // 3, starts + along * directions)
    return z, np.broadcast_to(-1j * (along_xi * directions.real + along_eta * directions.imag), z.shape)


class Fluid:
    def __init__(self, matters: Sequence[Matter], roles: Mapping[Boundary, Role]) -> None:
        self.matters, self.roles = matters, roles
        self.outlets, self.slipping = partial(self.faces, keys=["outflow"]), partial(self.faces, keys=["slip"])

    def covers(self, mesh: Mesh) -> Array:
        """By cell, with a spare one for the outside."""
        return covered_by((matter.region for matter in self.matters), mesh)

    def faces_of(self, mesh: Mesh, edges: Array) -> Array:
        """Those on the fluid's side, off the axis."""
        faces = mesh.topology.edge_faces[edges[~mesh.on_axis(edges)]].ravel()
        return faces[self.covers(mesh)[faces // 3]]

    def edges(self, mesh: Mesh, keys: Sequence[str]) -> Array:
        named = (mesh.edges_of(boundary.name) for boundary, role in self.roles.items() if role.key in keys)
        return np.concatenate([np.zeros(0, dtype=int), *named])

    def faces(self, mesh: Mesh, keys: Sequence[str]) -> Array:
        return self.faces_of(mesh, self.edges(mesh, keys))

    def border(self, mesh: Mesh) -> Array:
        """The edges with the fluid on just one side, the axis included."""
        return np.flatnonzero(self.covers(mesh)[mesh.topology.edge_faces // 3].sum(axis=1) == 1)

    def joined(self, mesh: Mesh) -> Array:
        """The edges at which it goes on beyond a periodic side."""
        faces = mesh.twin_faces()[0] if len(mesh.twins) else np.zeros((0, 2), dtype=int)
        return mesh.topology.cell_edges.ravel()[faces[self.covers(mesh)[faces // 3].all(axis=1)].ravel()]

    def walls(self, mesh: Mesh) -> Array:
        """The faces that have no condition, and so no slip."""
        others = np.append(self.edges(mesh, [role.key for role in self.roles.values()]), self.joined(mesh))
        return self.faces_of(mesh, np.setdiff1d(self.border(mesh), others))

    def wetted(self, mesh: Mesh) -> Array:
        """All the faces at which it ends or is held."""
        return self.faces_of(mesh, np.union1d(self.border(mesh), self.edges(mesh, ["velocity"])))

    def still_faces(self, mesh: Mesh, component: int) -> tuple[Array, Array]:
        """Where a component is zero. At a corner a wall decides only what would leak through it."""
        walls, border = self.walls(mesh), self.border(mesh)
        normals = along_faces(mesh, walls, _ENDS)[1]
        leaks = (np.abs(normals.imag if component else normals.real) > _ASLANT * np.abs(normals)).any(axis=1)
        axis = mesh.topology.edge_faces[border[mesh.on_axis(border) & (component == 0)], 0]
        return np.append(walls, axis), np.append(walls[leaks], axis)

    def pieces(self, discretisation: Discretisation) -> tuple[Array, Array]:
        """For each cell, the lowest unknown pressure in its piece, or -1; and those of the pieces with no outflow."""
        if self not in discretisation.memo:
            handler = discretisation.handlers[PRESSURE]
            of_cell = discretisation.piece_of_cells(PRESSURE)
            closed = np.setdiff1d(of_cell[handler.covers], of_cell[self.outlets(discretisation.mesh) // 3])
            discretisation.memo[self] = of_cell, closed
        return discretisation.memo[self]
