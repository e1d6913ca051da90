"""Refining the mesh during continuation, so that the layers of a flow are roughly resolved as they form."""

from collections.abc import Callable

import numpy as np

from femegm.equations.fields import TEMPERATURE
from femegm.geometry.mesh import Mesh
from femegm.solver.accuracy import estimate
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.accuracy.refiner import Refiner
from femegm.solver.flow.continuation import continued
from femegm.solver.system import State, System

_ROUGH = 0.02  # The highest power of the elements may hold this share of either part of the entropy.
_GAIN = 2  # Small steps, since a wake shows where it needs cells only once what lies upstream has them
_MOST_FOR_TRYING = 40_000  # Unknowns. Past these, a failure is not blamed on the mesh.
_UNIFORM = 1e-6  # A temperature that varies by a smaller share of itself has no layers worth a finer mesh yet.


def developed(system: System, divergence: Divergence, fits: Callable[[Mesh], bool]) -> State:
    refiner = Refiner(system)

    def improved(state: State, has_failed: bool) -> State | None:
        now, weights = state.system, divergence.weights(state.system.mesh)
        highest = now.distances(state.u, now.lowered(state.u))
        own = float(weights @ highest.own_entropy) + highest.noise
        is_heated = np.ptp(state.temperature) > _UNIFORM * state.temperature.max()
        artificial = weights * now.integrals(state.u).artificial
        pattern = (estimate.indicators(highest, weights, not divergence) + artificial) / own * is_heated
        parts = [estimate.PartError(0.0, pattern.sum(), pattern, TEMPERATURE)]
        parts += estimate.part_errors(highest, highest, weights, own, {}, 0.0)
        worst = max(parts, key=lambda part: part.relative)
        if now.size > _MOST_FOR_TRYING or not worst.relative > (0 if has_failed else _ROUGH):
            return None
        shares = np.sum([part.pattern for part in parts], axis=0) * _GAIN / worst.relative
        mesh = refiner.finer(state, shares, np.zeros((0, 2), dtype=int), worst.field)
        if not fits(mesh) or len(mesh.triangles) == len(now.mesh.triangles):
            return None
        finer = now.on(mesh, now.order)
        return State(finer, finer.with_prescribed(refiner.carried(state, finer)), np.zeros(0))

    return continued(system, improved)
