"""The next mesh of a run. Each run is dear, so it is refined by as many levels as the errors promise to need."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, cross
from femegm.fem.transfer import Refinement
from femegm.geometry.charts import unmap
from femegm.geometry.mesh import Mesh
from femegm.geometry.topology import NEXT
from femegm.solver.accuracy import marking
from femegm.solver.accuracy.own_errors import OwnShares
from femegm.solver.accuracy.refinement import obstacle_to

_MOST_LEVELS = 8
# Of the tolerance. At a front in two dimensions, half the error takes four times the cells.
_GOAL, _GOAL_AT_A_FRONT = 0.4, 0.7
_NEAR_ENOUGH = 0.15
_MOST_MARKED = 0.98  # Of an error
_MOST_GROWTH = 4  # In cells. Past that the promise is too old to trust.
_KEPT_AT_A_TIP = 0.45  # The share of its error that a singular point keeps when its cells are halved
GAIN_AT_A_FRONT = 2.0
SMOOTH_GAIN = 30.0  # What halving a cell is expected to gain at order 3. In the limit it is 64.


@dataclass(frozen=True)
class MeshError:
    """Each row of `shares` is one error, by cell, whose sum must be below 1. Halving a cell divides its by its gain."""

    excess: float  # The worst error, over what is allowed
    shares: Array
    gains: Array  # By cell
    roughness: Array  # By edge
    own: OwnShares  # At the moment when they are worst


def finer_mesh(mesh: Mesh, order: int, error: MeshError, one_dimensional: bool, most_unknowns: int) -> Mesh:
    # To this power, roughness goes as the square of an edge's length.
    shares, squared = error.shares, error.roughness[mesh.topology.cell_edges] ** (2 / order)
    gains, most_cells = error.gains, _MOST_GROWTH * len(mesh.triangles)
    goal = _GOAL_AT_A_FRONT if gains.min() <= GAIN_AT_A_FRONT else _GOAL
    for level in range(_MOST_LEVELS):
        missing = np.flatnonzero(shares.sum(axis=1) > goal + _NEAR_ENOUGH)
        if not len(missing) or len(mesh.triangles) > most_cells:
            break
        cells = np.unique(np.concatenate([_worst(shares[row], gains, goal) for row in missing]))
        if not level:
            tips = marking.singular_vertices(mesh, shares.max(axis=0), cells)[0]
        finer, parents = _refined(mesh, cells, squared ** (order / 2), one_dimensional)
        if level and obstacle_to(finer, order, most_unknowns):
            break
        part = _areas(finer) / _areas(mesh)[parents].sum(axis=1)
        was_marked = np.isin(parents, cells).any(axis=1)
        gains = gains[parents].min(axis=1)
        kept = np.where(was_marked, part / gains, part)
        if len(tips):
            at_a_tip = was_marked & np.isin(finer.triangles, tips).any(axis=1)
            siblings = np.bincount(parents[:, 0], part * at_a_tip)[parents[:, 0]]
            kept[at_a_tip] = _KEPT_AT_A_TIP * part[at_a_tip] / siblings[at_a_tip]
        shares = shares[:, parents].sum(axis=2) * kept
        mesh, squared = finer, _inherited(mesh, finer, parents[:, 0], squared)
    return mesh


def _worst(shares: Array, gains: Array, goal: float) -> Array:
    """The fewest cells whose halving would reach the goal, or else would gain most of what can be."""
    gained = shares * (1 - 1 / gains)
    order = np.argsort(-gained)
    held = np.cumsum(gained[order])
    wanted = min(shares.sum() - goal, min(_MOST_MARKED, 1 - 0.5 / gains[order[0]]) * held[-1])
    return np.flatnonzero(gained >= marking.EQUAL * gained[order[np.searchsorted(held, wanted)]])


def _refined(mesh: Mesh, cells: Array, by_side: Array, one_dimensional: bool) -> Refinement:
    """Bisection would spoil thin layers, so where there are any, cells are sliced across their roughest sides."""
    if one_dimensional:
        return marking.sliced_through_wall(mesh, cells)
    if not len(mesh.quads):
        return mesh.bisect(cells)
    return mesh.sliced_locally(marking.leading_edges(mesh, cells, marking.by_direction(mesh, by_side)))


def _areas(mesh: Mesh) -> Array:
    corners = mesh.chart_corners()
    return np.abs(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))


def _inherited(mesh: Mesh, finer: Mesh, parents: Array, squared: Array) -> Array:
    """The quadratic form that has these values on a parent's sides, along those of each child."""
    (a, b, c), corners = mesh.chart_corners(parents).T[..., None], finer.chart_corners()
    along, (first, second, third) = unmap(corners[:, NEXT] - corners, b - a, c - a), squared[parents].T[..., None]
    xi, eta = along.real, along.imag
    return np.abs(first * xi**2 + third * eta**2 + (first + third - second) * xi * eta)
