"""Deciding where, and in which direction, to refine."""

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.fem.dofs import DofHandler
from femegm.fem.transfer import Refinement
from femegm.geometry.mesh import Mesh
from femegm.geometry.refine import quad_edges
from femegm.geometry.topology import NEXT
from femegm.model.problem import Problem
from femegm.solver.system import State
from femegm.values.value import Value, Where

# The most that ln T, and the log of the factor between its gradient and the flux, may change along an edge.
_STEEPEST_LOG_TEMPERATURE, _STEEPEST_LOG_FACTOR = 0.7, 1.2
_NEARLY_LEVEL = 0.05  # Of the first. Such an edge only straddles a sharp change in k, which no slicing removes.
_ROOM_TO_HALVE = 100  # Times the shortest possible edge
# Marked cells hold between these shares of the error: all but what would leave the third, of the tolerance.
_LEAST_MARKED, _MOST_MARKED, _LEFT_OVER = 0.5, 0.95, 0.4
EQUAL = 0.98  # Equal cells are treated alike, so that a symmetric problem keeps a symmetric mesh.
_DIRECTIONAL = 0.2  # An edge along which the field varies by less than this share of another's is not split.
_RISE_WEIGHT = 0.2  # A field that only rises along an edge counts for this much, beside one that bends.
_ROUGH = 0.3  # An edge is split if the field is this rough along it, beside the roughest edge of its cell.
_MOSTLY = 0.7
# A singular vertex's own cells hold this share of the error around them, and at least this share of the tolerance.
_CONCENTRATED, _SIGNIFICANT = 0.9, 0.2
# It gets extra levels to bring its share down to the first, each of which is expected to gain the second, in bits.
_SINGULAR_GOAL, _GAIN_PER_LEVEL, _MOST_EXTRA_LEVELS = 0.1, 1.2, 8


def steep_edges(state: State) -> Array:
    """Edges along which the field changes by so large a factor that no error estimate could be trusted yet."""
    system, mesh = state.system, state.system.mesh
    steep = np.zeros(len(mesh.topology.edges), dtype=bool)
    for region in system.equations.regions:
        cells, conductor = region.cells(mesh), region.conductor
        T = system.temperatures(state.u, system.thermal.dofs[cells, :3])
        change = np.abs(np.log(T[:, NEXT] / T)) / _STEEPEST_LOG_TEMPERATURE
        if conductor.varies:
            with np.errstate(all="ignore"):
                k = conductor.mean(Where(mesh.centres(cells)[:, None], mesh.axisymmetric), T)
                factor = system.formulation.conduction_factor(k / conductor.steps.level(T) if conductor.steps else k, T)
                of_factor = np.abs(np.log(factor[:, NEXT] / factor)) / _STEEPEST_LOG_FACTOR
                change = np.fmax(change, of_factor * (change > _NEARLY_LEVEL))
        steep[mesh.topology.cell_edges[cells][change > 1]] = True
    if is_one_dimensional(system.problem):
        steep[mesh.topology.cell_edges[~_through_wall(mesh)]] = False
    return steep & (mesh.edge_lengths() > _ROOM_TO_HALVE * mesh.shortest_possible_edge)


def worst_cells(shares: Array) -> Array:
    """The fewest cells that hold most of the error (Doerfler, SIAM J. Numer. Anal. 33, 1996); less near the goal."""
    order = np.argsort(-shares)
    held = np.cumsum(shares[order])
    wanted = np.clip(1 - _LEFT_OVER / held[-1], _LEAST_MARKED, _MOST_MARKED) * held[-1]
    return np.flatnonzero(shares >= EQUAL * shares[order[np.searchsorted(held, wanted)]])


def _through_wall(mesh: Mesh) -> Array:
    """For each face of a wall or a ring, whether it runs through the thickness."""
    depth = mesh.chart_corners().real
    rise = np.abs(depth[:, NEXT] - depth)
    return rise > 0.5 * rise.max(axis=1, keepdims=True)


def is_one_dimensional(problem: Problem, *more: Value) -> bool:
    """Whether the problem is a wall or a ring in which nothing can vary except through the thickness."""
    mesh = problem.mesh
    if (
        not mesh.profile
        or mesh.axisymmetric
        or (mesh.charts and (mesh.charts.center or (mesh.charts.index >= 0).any()))
    ):
        return False
    # A flow that is solved for finds its own way along the wall, and no motion in x and y is alike all round a ring.
    if problem.moves and (
        mesh.charts or any(each.viscosity and not each.velocity for each in problem.materials.values())
    ):
        return False
    across = {"x", "y", "z"} if mesh.charts else {"y", "z", "r"}
    if any(value.variables & across for value in (*(value for _, value in problem.values()), *more)):
        return False
    depth, through = mesh.chart_corners().real.ravel(), _through_wall(mesh).ravel()
    for name, condition in problem.boundaries.items():
        if any(part.acts_along for part in condition.parts):
            return False
        faces = mesh.topology.faces_of(mesh.edges_of(name))
        if through[faces].any() or (np.isin(depth, depth[faces]) & ~through).sum() != len(faces):
            return False
    return all(len(material.conductivity) == 1 for material in problem.materials.values())


def refine(field: DofHandler, u: Array, shares: Array, one_dimensional: bool) -> list[Refinement]:
    """Slice the worst cells if `u` varies in one direction only there; otherwise bisect them."""
    mesh, cells = field.mesh, worst_cells(shares)
    if one_dimensional:
        return [sliced_through_wall(mesh, cells)]
    if len(mesh.quads):
        wanted = varying_sides(field, u)[cells]
        if shares[cells[wanted.sum(axis=1) < 3]].sum() >= _MOSTLY * shares[cells].sum():
            edges = np.zeros(len(mesh.topology.edges), dtype=bool)
            edges[mesh.topology.cell_edges[cells][wanted]] = True
            return [mesh.sliced(edges)]
    tips, levels = singular_vertices(mesh, shares, cells)
    steps = [mesh.bisect(cells)]
    for level in range(levels.max(initial=0)):
        mesh = steps[-1][0]
        steps.append(mesh.bisect(np.flatnonzero(np.isin(mesh.triangles, tips[levels > level]).any(axis=1))))
    return steps


def _edge_dofs(field: DofHandler) -> Array:
    """Of each edge, from a side that the field covers."""
    first, second = field.mesh.topology.edge_faces.T
    return field.face_dofs(np.where(field.covers[first // 3] | (second < 0), first, second))


def varying_sides(field: DofHandler, u: Array) -> Array:
    """For each side of each cell, whether `u` varies enough along it to be worth a split."""
    mesh = field.mesh
    dofs, fractions = _edge_dofs(field), field.element.edge_fractions
    rise = u[dofs[:, -1:]] - u[dofs[:, :1]]
    bend = np.abs(u[dofs] - u[dofs[:, :1]] - rise * fractions).max(axis=1) + _RISE_WEIGHT * np.abs(rise[:, 0])
    # A quad has two directions. Its diagonal takes the value of the stronger, and is never split itself.
    sides = quad_edges(mesh)
    by_direction = np.maximum(bend[sides[:, :2]], bend[sides[:, 2:]])
    by_face = bend[mesh.topology.cell_edges]
    by_face[mesh.quads] = np.column_stack([by_direction.max(axis=1), by_direction])[:, None]
    return by_face >= _DIRECTIONAL * np.sort(by_face, axis=1)[:, 1:2]


def roughness_of(field: DofHandler, u: Array) -> Array:
    """The size of the highest power of `u`, or of each row of it, along each edge."""
    along = u[..., _edge_dofs(field)]
    return np.abs((along - along[..., :1]) @ np.linalg.inv(np.vander(field.element.edge_fractions))[0])


def by_direction(mesh: Mesh, by_side: Array) -> Array:
    """A quad has two directions, which each take the larger value of their sides. Its diagonal is never split."""
    sides, result = by_side[mesh.quads][:, :, 1:].reshape(-1, 4), by_side.copy()
    result[mesh.quads, 1:], result[mesh.quads, 0] = np.maximum(sides[:, :2], sides[:, 2:])[:, None], 0
    return result


def leading_edges(mesh: Mesh, cells: Array, by_side: Array, share: float = _ROUGH) -> Array:
    """Those sides of `cells` that have at least `share` of the largest value in their cell."""
    edges = np.zeros(len(mesh.topology.edges), dtype=bool)
    edges[mesh.topology.cell_edges[cells][by_side[cells] >= share * by_side[cells].max(axis=1, keepdims=True)]] = True
    return edges


def sliced_through_wall(mesh: Mesh, cells: Array) -> Refinement:
    edges = np.zeros(len(mesh.topology.edges), dtype=bool)
    edges[mesh.topology.cell_edges[cells][_through_wall(mesh)[cells]]] = True
    return mesh.sliced(edges)


def singular_vertices(mesh: Mesh, shares: Array, cells: Array) -> tuple[Array, Array]:
    """Vertices whose own cells hold nearly all the error around them, and how many more levels each is worth."""
    count = len(mesh.triangles)
    touching = sparse.csr_array((np.ones(3 * count), mesh.triangles.ravel(), 3 * np.arange(count + 1))).T.tocsr()
    candidates = np.unique(mesh.triangles[cells])
    own = touching[candidates]
    around = ((own @ touching.T @ touching) > 0) @ shares
    held = own @ shares
    singular = (held > _CONCENTRATED * around) & (held > _SIGNIFICANT)
    # A cell with most of the error makes all its corners look singular; the true tip holds the most.
    at_vertex = touching @ shares
    best = np.zeros(len(at_vertex))
    np.maximum.at(best, mesh.triangles, at_vertex[mesh.triangles].max(axis=1, keepdims=True))
    singular &= held >= best[candidates]
    return candidates[singular], np.clip(
        np.log2(held[singular] / _SINGULAR_GOAL) / _GAIN_PER_LEVEL, 0, _MOST_EXTRA_LEVELS
    ).astype(int)
