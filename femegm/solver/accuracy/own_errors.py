"""Errors that a higher order of the elements would not show: those of a term with its own polynomials and samples."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.integrals import Integrals
from femegm.fem.transfer import Refinement
from femegm.geometry.mesh import Mesh
from femegm.solver.accuracy import marking
from femegm.solver.accuracy.estimate import Estimate, allowed_temperature_error
from femegm.solver.system import State

FIRST_LEVEL = 9  # Under error control
LEFT_TO_THE_ELEMENTS = 0.5  # Of the tolerance
_GOAL = 0.25  # For each of the other two errors
_BESIDE_THE_MESH = 0.03  # Sampling is kept this far below the mesh's error, so that its noise is not refined for.
_BITS_PER_LEVEL, _MOST_LEVELS_AT_ONCE = 1.5, 3


@dataclass(frozen=True)
class OwnShares:
    """Of what the tolerance allows."""

    by_edge: Array
    of_sampling: float
    allowed: float  # In W/K
    of_temperatures: float = 0.0  # From the sampling, at the worst node

    @classmethod
    def of(cls, state: State, sums: Integrals, tolerance: float, least_rate: float, is_steady: bool) -> "OwnShares":
        """A large film or dissipation does not loosen it, since conduction has to meet the tolerance too."""
        if not state.system.equations.is_sampled:
            return cls(np.zeros(0), 0.0, 0.0)
        errors = state.system.own_errors(state.u)
        allowed = tolerance * max(errors.entropy + sums.conduction, least_rate, np.finfo(float).tiny ** 0.5)
        is_balance = is_steady and not state.system.formulation.minimises
        ripple = _temperature_share(state, errors.loads.vector, tolerance) if is_balance else 0.0
        return cls(errors.by_edge / allowed, errors.of_sampling / allowed, allowed, ripple)

    @property
    def excess(self) -> float:
        return float(self.by_edge.sum()) + self.of_sampling

    def added_to(self, estimate: Estimate, tolerance: float) -> Estimate:
        relative = estimate.relative + self.excess * tolerance
        excess = max(estimate.excess, relative / tolerance, self.of_temperatures)
        return replace(estimate, total=estimate.total + self.excess * self.allowed, relative=relative, excess=excess)

    def share_of(self, estimate: Estimate) -> float:
        """How much of what is allowed the elements take."""
        return estimate.total / self.allowed if self.allowed else 0.0

    def rough_edges(self, mesh: Mesh) -> Array:
        """As pairs of vertices, which stay the same on a finer mesh."""
        is_rough = self.by_edge.sum() > _GOAL
        return mesh.topology.edges[marking.worst_cells(self.by_edge / (2 * _GOAL)) if is_rough else []]

    def wanted_level(self, level: int, of_the_mesh: float) -> int:
        ratio = max(self.of_sampling, _GOAL * self.of_temperatures) / max(_GOAL, _BESIDE_THE_MESH * of_the_mesh)
        return level + min(math.ceil(math.log2(ratio) / _BITS_PER_LEVEL), _MOST_LEVELS_AT_ONCE) if ratio > 1 else level


def _temperature_share(state: State, loads: Array, tolerance: float) -> float:
    system = state.system
    if not loads[: system.free].any():
        return 0.0
    step = system.change(state.u, system.tangent_solver(state.u).estimate(loads[: system.free]))[system.thermal.free]
    kelvin = np.abs(step * system.variable.slope(system.temperatures(state.u, system.thermal.free))).max(initial=0)
    span = np.append(state.temperature, system.given_temperatures())
    return float(kelvin / allowed_temperature_error(system.order, tolerance, span))


def with_edges_split(mesh: Mesh, pairs: Array) -> Refinement | None:
    """Those that have not been split already."""
    if not len(pairs):
        return None
    marked = np.isin(np.arange(len(mesh.topology.edges)), mesh.topology.find(pairs))
    return mesh.sliced_locally(marked) if marked.any() else None


def possible_level(equations: Equations, mesh: Mesh, wanted: int) -> int:
    return next(
        (level for level in range(wanted, FIRST_LEVEL, -1) if not equations.obstacle_to(mesh, level)), FIRST_LEVEL
    )
