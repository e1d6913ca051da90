"""What elements of the next order would have made of a moment of a run."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum
from femegm.fem.transfer import between_orders
from femegm.solver import linear
from femegm.solver.system import System
from femegm.solver.transient.evolution import Evolution
from femegm.solver.transient.ledger import Moment
from femegm.solver.updates import updated

_MEMORY = 20  # A residual is taken to have acted for this many steps.
_ENOUGH = 1e-4  # The accuracy of an iterative solve for an error
_MOST_FACTORISED = 150_000  # Unknowns. Meshes of a run have thin layers, which multigrid is slow on.


class NextOrder:
    def __init__(self, coarse: System) -> None:
        self._coarse, self.system = coarse, coarse.on(coarse.mesh, coarse.order + 1)
        self._evolution, self._ordering = Evolution(self.system), linear.Ordering()
        self._kept: tuple[float, linear.Solver] | None = None

    def at(self, moment: Moment) -> tuple[Array, Array]:
        """The field in the finer space, and the same corrected by its residual there, acting over the last steps."""
        fine, step = self.system.at_time(moment.time), moment.step
        stages = np.array([fine.from_other_order(self._coarse, u) for u in step.u])
        u = fine.with_prescribed(stages[-1])
        inputs = self._evolution.inputs(np.full(len(stages) + 1, moment.time))
        residuals, enthalpies = self._evolution.evaluate(inputs, np.vstack([stages, u]))
        # Rounded, so that moments of a linear run can share a factorisation.
        memory = 2.0 ** round(math.log2(min(moment.taken.age, _MEMORY * step.length)))
        balance = residuals[-1] + step.slope(enthalpies[:-1]) + (enthalpies[-1] - enthalpies[-2]) / memory
        if not self._evolution.is_linear:
            balance -= self._left_undone(moment)
        return stages[-1], fine.moved(u, -self._solver(moment.time, u, memory).solve(balance[: fine.free], _ENOUGH))

    def _solver(self, time: float, u: Array, memory: float) -> linear.Solver:
        if not (self._evolution.is_linear and self._kept and self._kept[0] == memory):
            capacity, tangent = self._evolution.matrices(time, u)
            matrix, fine, self._kept = capacity / memory + tangent, self.system, None
            if fine.free <= _MOST_FACTORISED:
                solver: linear.Solver = linear.Direct(matrix, self._ordering)
            else:
                solver = linear.prepare(matrix, fine.handlers, fine.is_symmetric)
            self._kept = memory, updated(solver, self._evolution.dense_parts(time, u))
        return self._kept[1]

    def _left_undone(self, moment: Moment) -> Array:
        """What the iteration left in the balance, as a load on the finer space. It is no fault of the mesh."""
        coarse, step, thermal = self._coarse, moment.step, self._coarse.thermal
        balance = step.balances[-1] + step.slope_weights[0] * (coarse.enthalpy(coarse.at(step.u[0])) - step.enthalpy[0])
        solver, fine_mass = self._masses
        density = np.zeros(coarse.size)
        density[thermal.free] = solver.solve(balance[thermal.free])
        lifted = np.zeros(self.system.size)
        lifted[self.system.thermal.dofs] = density[thermal.dofs] @ between_orders(coarse.order, coarse.order + 1)
        return fine_mass @ lifted

    @cached_property
    def _masses(self) -> tuple[linear.Direct, sparse.csr_array]:
        free = self._coarse.thermal.free
        return linear.Direct(_mass_of(self._coarse)[free, free]), _mass_of(self.system)


def _mass_of(system: System) -> sparse.csr_array:
    total, at = MatrixSum(system.size), system.at(np.zeros(system.size))
    for on in (on for region in system.equations.regions for on in at.cells(region)):
        total.add(on.dofs(), on.dofs(), on.matrices(forms.mass, density=1.0))
    return total.result()
