"""Newton's method where a conductivity steps.

The equations of such a region are nearly linear in its stretched unknown, so steps are taken in that. A node that it
shares with another region keeps the plain unknown. The entropy has a kink where such a node passes a step, and its
least value may lie right on that kink, so a minimum treats the kink as a constraint that may be active.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import TEMPERATURE, Region
from femegm.equations.iterate import Discretisation, Iterate
from femegm.equations.variables import Stretched
from femegm.fem.assembly import scaled_columns

_HAIR = 1e-13  # In ln T: enough to be on one side of a kink
_NONE = np.zeros(0, dtype=int)


class Kinks:
    def __init__(self, equations: Equations, discretisation: Discretisation) -> None:
        self._free = discretisation.free
        self._nodes: list[tuple[Region, Array, Array]] = []
        if equations.stepped:
            dofs = discretisation.handlers[TEMPERATURE].dofs
            nodes = {region: np.unique(dofs[region.cells(discretisation.mesh)]) for region in equations.regions}
            owners = np.bincount(np.concatenate(list(nodes.values())))
            for region in equations.stepped:
                free = nodes[region][nodes[region] < self._free]
                self._nodes.append((region, free[owners[free] == 1], free[owners[free] > 1]))

    def _regions(self, at: Iterate) -> Iterator[tuple[Stretched, Array, Array]]:
        """For each region with steps: its interpolant, its own free nodes, and those that it shares."""
        for region, own, shared in self._nodes:
            interpolant = at.interpolant(region)
            assert isinstance(interpolant, Stretched)
            yield interpolant, own, shared

    def units(self, at: Iterate) -> Array:
        """The size of a step at each free unknown, over the change that it makes."""
        units = np.ones(self._free)
        for stretched, own, _ in self._regions(at):
            units[own] = stretched.stretch(at.formulation.variable.temperature(at.u[own]))
        return units

    def corrected(self, at: Iterate, moved: Array, step: Array) -> Array:
        """`moved` is the plain sum of the unknowns and the step."""
        for stretched, own, shared in self._regions(at):
            moved[own] = stretched.to_unknown(stretched.from_unknown(at.u[own]) + step[own])
            for kink in stretched.kinks if at.formulation.minimises else ():
                moved[shared] = np.where((at.u[shared] - kink) * (moved[shared] - kink) < 0, kink, moved[shared])
        return moved

    def sidestepped(self, at: Iterate, residual: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The unknowns with each shared node on a kink moved a hair downhill, and those from which both ways go up."""
        if not (self._nodes and at.formulation.minimises):
            return at.u, _NONE
        on_kink = np.zeros(len(at.u), dtype=bool)
        for stretched, _, shared in self._regions(at):
            on_kink[shared] |= np.isin(at.u[shared], stretched.kinks)
        if not on_kink.any():
            return at.u, _NONE
        below, above = (residual(at.u + side * _HAIR * on_kink) for side in (-1, 1))
        return at.u + np.where(above < 0, _HAIR, -_HAIR) * on_kink, np.flatnonzero(
            on_kink & (below <= 0) & (above >= 0)
        )

    def rescale_residual(self, at: Iterate, residual: Array, pinned: Array) -> None:
        """A minimum's residual is a derivative along the unknowns, so it changes with their units."""
        if at.formulation.minimises:
            residual[: self._free] /= self.units(at)
            residual[pinned] = 0

    def rescaled(self, at: Iterate, matrix: sparse.csr_array, pinned: Array = _NONE) -> sparse.csr_array:
        if not self._nodes:
            return matrix
        scale = 1 / self.units(at)
        scale[pinned] = 0
        matrix = scaled_columns(matrix, scale)
        if at.formulation.minimises:
            matrix = sparse.diags_array(scale) @ matrix + sparse.diags_array((scale == 0) * 1.0)
        return sparse.csr_array(matrix)
