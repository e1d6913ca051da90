"""The next mesh of a steady solve.

Bisection keeps the shapes of cells. That is ruinous where they are the wrong ones: in thin layers that run up to a
singular point, and in a strongly anisotropic conductor or a flow. Those have their own ways.
"""

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import Field
from femegm.fem.dofs import DofHandler
from femegm.fem.transfer import Refinement, on_other, on_refined
from femegm.geometry.mesh import Mesh
from femegm.geometry.refine import quad_edges, sides_of
from femegm.geometry.reshaping import Reshaping, patches_of
from femegm.solver import anisotropy
from femegm.solver.accuracy import marking
from femegm.solver.accuracy.own_errors import with_edges_split
from femegm.solver.system import State, System

# A quad so many times longer than it is wide belongs to a layer. In a flow it lies along a duct, as the layers do.
_THIN, _THIN_IF_ANISOTROPIC, _THIN_IN_A_FLOW = 4, 16, 2
_GOOD_GAIN = 3  # The factor by which a round should cut the error
_LONG_AT_A_TIP = 0.4  # Of a cell's longest side
# Reshaping aims at this share of the tolerance, or at cutting the error by the second factor if that is further off.
_GOAL, _LARGEST_GAIN = 0.4, 100
_LEAST_SHRINKING, _MOST_SHRINKING, _SHRINKING_AT_A_TIP = 1.2, 3.0, 1.7


class Refiner:
    """It remembers its last step, so as to carry a field across it."""

    def __init__(self, system: System) -> None:
        self._one_dimensional = marking.is_one_dimensional(system.problem)
        self._steps: list[Refinement] = []
        self._last_error = np.inf
        self._patches: Array | None = None  # Once edges have been flipped

    def finer(self, better: State, shares: Array | None, rough_edges: Array, field: Field) -> Mesh:
        """`better` is the solution of the next order, and `shares` are the errors by cell, over the tolerance.

        `rough_edges` are split as well. Cells are split in the directions along which `field` varies.
        """
        self._steps = []
        leading = better.system.space.discretisation.handlers[field]
        mesh = better.system.mesh if shares is None else self._for_the_cells(better, leading, shares)
        if step := with_edges_split(mesh, rough_edges):
            self._steps.append(step)
            mesh, parents = step
            self._patches = None if self._patches is None else self._patches[parents[:, 0]]
        return mesh

    def _for_the_cells(self, better: State, leading: DofHandler, shares: Array) -> Mesh:
        system, mesh = better.system, better.system.mesh
        metric = (anisotropy.metric_of_layers if system.problem.moves else anisotropy.metric_of)(system, better.u)
        is_anisotropic = anisotropy.is_strong(metric)
        thin = _THIN_IN_A_FLOW if system.problem.moves else _THIN_IF_ANISOTROPIC if is_anisotropic else _THIN
        has_layers = _slenderest_quad(mesh) > thin
        is_gaining, self._last_error = _GOOD_GAIN * shares.sum() < self._last_error, shares.sum()
        if has_layers and not self._one_dimensional:
            self._steps = _sliced_locally(leading, better.u, shares, metric, is_gaining)
        elif self._patches is None and (self._one_dimensional or not is_anisotropic):
            self._steps = marking.refine(leading, better.u, shares, self._one_dimensional)
        else:
            patches = _first_patches(system) if self._patches is None else self._patches
            reshaped = _reshaped(Reshaping(mesh, metric, patches), shares, system.order)
            self._patches = reshaped.patches
            return reshaped.mesh
        return self._steps[-1][0]

    def carried(self, state: State, finer: System) -> Array:
        """The fields of `state`, in the unknowns of a system on the last mesh given."""
        handlers = state.system.handlers
        if self._patches is None:
            return finer.from_cells([on_refined(handler, state.u, self._steps) for handler in handlers])
        return finer.from_cells([on_other(handler, state.u, finer.mesh) for handler in handlers])


def _slenderest_quad(mesh: Mesh) -> float:
    lengths = mesh.edge_lengths()[quad_edges(mesh)] if len(mesh.quads) else np.ones((1, 4))
    along, across = np.sort(lengths[:, :2] + lengths[:, 2:], axis=1).T[::-1]
    return float((along / across).max())


def _sliced_locally(field: DofHandler, u: Array, shares: Array, metric: Array, is_gaining: bool) -> list[Refinement]:
    mesh, cells = field.mesh, marking.worst_cells(shares)
    by_edge = marking.roughness_of(field, u)
    roughness = marking.by_direction(mesh, by_edge[mesh.topology.cell_edges])
    if is_gaining:  # Until a layer is resolved, the field seems rough along it too, but it hardly varies that way.
        roughness *= marking.varying_sides(field, u)
    steps = [mesh.sliced_locally(marking.leading_edges(mesh, cells, roughness), metric)]
    tips, levels = marking.singular_vertices(mesh, shares, cells)
    for level in range(levels.max(initial=0)):
        mesh, parents = steps[-1]
        metric, cells = metric[parents[:, 0]], np.flatnonzero(_touching(mesh, tips[levels > level]))
        lengths = np.abs(sides_of(mesh, metric))
        lengths[mesh.quads, 0] = 0
        steps.append(mesh.sliced_locally(marking.leading_edges(mesh, cells, lengths, _LONG_AT_A_TIP), metric))
    return steps


def _touching(mesh: Mesh, vertices: Array) -> Array:
    return np.asarray(np.isin(mesh.triangles, vertices).any(axis=1))


def _first_patches(system: System) -> Array:
    """Where an input varies in space, the edges may have been fitted to it, so they all stay."""
    is_plain = np.zeros(len(system.mesh.triangles), dtype=bool)
    for region in system.equations.regions:
        is_plain[region.cells(system.mesh)] = not region.varies_in_space
    return patches_of(system.mesh, is_plain)


def _reshaped(now: Reshaping, shares: Array, next_order: int) -> Reshaping:
    """Cells shrink so as to hold equal errors. Where the field is smooth, that of one goes as its size^(2p + 2)."""
    worst, power = marking.worst_cells(shares), 1 / (2 * next_order)
    tips, levels = marking.singular_vertices(now.mesh, shares, worst)
    goal = max(_GOAL, shares.sum() / _LARGEST_GAIN)
    in_each = (goal / (shares ** (2 * power)).sum()) ** (1 / (1 - 2 * power))
    shrinking = (shares / in_each) ** power
    shrinking[worst] = np.maximum(shrinking[worst], _LEAST_SHRINKING)
    longest = now.longest_sides() / np.clip(shrinking, _LEAST_SHRINKING, _MOST_SHRINKING)
    now = now.shortened(np.where(shrinking >= _LEAST_SHRINKING, longest, np.inf))
    for level in range(levels.max(initial=0)):
        at_tips = _touching(now.mesh, tips[levels > level])
        now = now.shortened(np.where(at_tips, now.longest_sides() / _SHRINKING_AT_A_TIP, np.inf))
    return now
