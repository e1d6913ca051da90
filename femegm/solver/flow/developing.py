"""Refining the mesh during continuation, so that the layers of a flow are roughly resolved as they form."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import TEMPERATURE
from femegm.equations.iterate import Iterate
from femegm.geometry.mesh import Mesh
from femegm.solver.accuracy import estimate
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.accuracy.refiner import Refiner
from femegm.solver.flow.continuation import continued
from femegm.solver.system import State, System

_ROUGH = 0.02  # The highest power of the elements may hold this share of either part of the entropy.
_ROUGH_IF_QUADRATIC = 0.15  # Theirs is all the curvature of a field, which takes very many cells to make small.
_GAIN = 2  # Small steps, since a wake shows where it needs cells only once what lies upstream has them
_MOST_FOR_TRYING = 40_000  # Unknowns. Past these, a failure is not blamed on the mesh.
_NODES_ALONG_ROLLS = 7  # At least, along a pair of them
_UNIFORM = 1e-6  # A temperature that varies by a smaller share of itself has no layers worth a finer mesh yet.


@runtime_checkable
class _Fluid(Protocol):
    def roll_lengths(self, at: Iterate) -> Array: ...

    def faint_friction(self, at: Iterate) -> float: ...


def _fluids(system: System) -> list[_Fluid]:
    return [term for term in system.equations.terms if isinstance(term, _Fluid)]


def _fit_for_rolls(state: State, fits: Callable[[Mesh], bool]) -> Mesh:
    """A parallel flow is exact on very long cells, but they hide the rolls that would grow in it, or invent some."""
    system, mesh = state.system, state.system.mesh
    lengths = [term.roll_lengths(state.iterate) for term in _fluids(system)]
    longest = np.min(lengths, axis=0) * system.order / _NODES_ALONG_ROLLS
    while True:
        sides, edges = mesh.topology.cell_edges, np.zeros(len(mesh.topology.edges), dtype=bool)
        edges[sides[mesh.edge_lengths()[sides] > longest[:, None]]] = True
        edges[sides[mesh.quads, 0]] = False  # A diagonal is never split.
        if not edges.any():
            return mesh
        finer, parents = mesh.sliced_locally(edges)
        size = system.size * len(finer.triangles) / len(system.mesh.triangles)
        if size > _MOST_FOR_TRYING or not fits(finer) or len(finer.triangles) == len(mesh.triangles):
            return mesh
        mesh, longest = finer, longest[parents[:, 0]]


def developed(system: System, divergence: Divergence, fits: Callable[[Mesh], bool]) -> State:
    refiner, latest = Refiner(system), system.mesh
    rough = _ROUGH if system.order > 2 else _ROUGH_IF_QUADRATIC

    def improved(state: State, has_failed: bool) -> State | None:
        nonlocal refiner, latest
        now, weights = state.system, divergence.weights(state.system.mesh)
        if (mesh := _fit_for_rolls(state, fits)) is not now.mesh:
            finer = now.on(mesh, now.order)
            return State(finer, finer.with_prescribed(finer.guess_from(state)), np.zeros(0))
        highest = now.distances(state.u, now.lowered(state.u))
        own = float(weights @ highest.own_entropy) + highest.noise
        is_heated = np.ptp(state.temperature) > _UNIFORM * state.temperature.max()
        artificial = weights * now.integrals(state.u).artificial
        pattern = (estimate.indicators(highest, weights, not divergence) + artificial) / own * is_heated
        parts = [estimate.PartError(0.0, pattern.sum(), pattern, TEMPERATURE)]
        faint = sum(term.faint_friction(state.iterate) for term in _fluids(now))
        parts += estimate.part_errors(highest, highest, weights, own, {}, faint)
        worst = max(parts, key=lambda part: part.relative)
        if now.size > _MOST_FOR_TRYING or not worst.relative > (0 if has_failed else rough):
            return None
        shares = np.sum([part.pattern for part in parts], axis=0) * _GAIN / worst.relative
        if now.mesh is not latest:  # What it remembers is of another mesh.
            refiner = Refiner(now)
        mesh = latest = refiner.finer(state, shares, np.zeros((0, 2), dtype=int), worst.field)
        if not fits(mesh) or len(mesh.triangles) == len(now.mesh.triangles):
            return None
        finer = now.on(mesh, now.order)
        return State(finer, finer.with_prescribed(refiner.carried(state, finer)), np.zeros(0))

    return continued(system, improved)
