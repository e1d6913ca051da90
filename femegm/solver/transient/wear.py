"""Where the mesh was strained over a whole run, by a measure that is cheap enough to take at every step.

The error itself is estimated at only a few moments. A source or a front that moves would slip between them.
"""

import numpy as np

from femegm.arrays import Array
from femegm.fem import forms
from femegm.fem.transfer import between_orders
from femegm.solver.system import State
from femegm.solver.transient.ledger import Passage
from femegm.solver.transient.strides import roughness_of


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
        self.by_cell = np.zeros(len(system.mesh.triangles))
        self.roughness = np.zeros(len(system.mesh.topology.edges))  # By edge, weighted with the entropy generated

    def _energies(self, local: Array) -> Array:
        """From (cells, moments, nodes) to (cells, moments)."""
        return np.abs(np.einsum("cmn,cmn->cm", local @ self._stiffness, local))

    def add(self, passage: Passage) -> Array:
        """Returns the entropy of that part in each of the steps."""
        local = passage.u[:, self._thermal.dofs].swapaxes(0, 1)
        local = local - local[..., :1]
        generated = np.array([moment.conduction * moment.step.length for moment in passage.moments])
        worn = self._energies(local @ self._to_surplus) * (generated / (self._energies(local).sum(axis=0) + 1e-300))
        self.by_cell += worn.sum(axis=1)
        self.roughness += generated @ roughness_of(self._thermal, passage.u)
        return worn.sum(axis=0)
