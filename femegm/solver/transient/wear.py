"""Where the mesh was strained over a whole run, by a measure that is cheap enough to take at every step.

The error itself is estimated at only a few moments. A source or a front that moves would slip between them.
"""

import numpy as np

from femegm.arrays import Array
from femegm.fem import forms
from femegm.fem.transfer import between_orders
from femegm.solver.accuracy.marking import roughness_of
from femegm.solver.system import State, System
from femegm.solver.transient.ledger import Passage

_STANDING = 0.1  # A front that passed no node counts as if it had passed this share of them.


class Wear:
    """`by_cell` is the entropy, in J/K, of the part of the field that the order below cannot hold."""

    def __init__(self, initial: State) -> None:
        system, at = initial.system, initial.iterate
        self._thermal, order, nodes = system.thermal, system.order, system.thermal.element.size
        self._stiffness = np.zeros((len(system.mesh.triangles), nodes, nodes))
        for region in system.equations.regions:
            for on in at.cells(region):
                K = region.conductor.tensor(on.where, on.temperature)
                self._stiffness[on.cells] = on.matrices(forms.stiffness, K=K)
        below = between_orders(order, order - 1) @ between_orders(order - 1, order) if order > 1 else 0.0
        self._to_surplus = np.eye(nodes) - below
        self._system, self._liquid = system, self._liquid_in(initial.system, initial.u)
        self.is_swept = np.zeros(len(system.mesh.triangles), dtype=bool)  # By a front of melting
        self.by_cell = np.zeros(len(system.mesh.triangles))
        self.roughness = np.zeros(len(system.mesh.topology.edges))  # By edge, weighted with the entropy generated

    def _energies(self, local: Array) -> Array:
        """From (cells, moments, nodes) to (cells, moments)."""
        return np.abs(np.einsum("cmn,cmn->cm", local @ self._stiffness, local))

    @staticmethod
    def _liquid_in(system: System, u: Array) -> Array:
        """For each cell, the share of its nodes that are."""
        shares = np.zeros(len(system.mesh.triangles))
        for region, band in system.equations.melting.items():
            cells = region.cells(system.mesh)
            shares[cells] = (system.temperatures(u, system.thermal.dofs[cells]) > np.mean(band)).mean(axis=1)
        return shares

    def _swept(self, worn: Array, u: Array) -> Array:
        """The wear at a front is shared among all the cells that it crossed in the step."""
        before, self._liquid = self._liquid, self._liquid_in(self._system, u)
        holds_front = (self._liquid > 0) & (self._liquid < 1)
        crossed = (np.abs(self._liquid - before) + _STANDING * holds_front) * self._system.mesh.cell_volumes
        self.is_swept |= crossed > 0
        return np.where(holds_front, 0, worn) + crossed * worn[holds_front].sum() / (crossed.sum() + 1e-300)

    def add(self, passage: Passage) -> Array:
        """Returns the entropy of that part in each of the steps."""
        local = passage.u[:, self._thermal.dofs].swapaxes(0, 1)
        local = local - local[..., :1]
        generated = np.array([moment.conduction * moment.step.length for moment in passage.moments])
        worn = self._energies(local @ self._to_surplus) * (generated / (self._energies(local).sum(axis=0) + 1e-300))
        if self._system.equations.melting:
            worn = np.column_stack([self._swept(*pair) for pair in zip(worn.T, passage.u, strict=True)])
        self.by_cell += worn.sum(axis=1)
        self.roughness += generated @ roughness_of(self._thermal, passage.u)
        return worn.sum(axis=0)
