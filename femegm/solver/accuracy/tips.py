"""Small cells where an inner line stops at a junction of materials.

The heat across a line that divides the body comes from the residuals alone. Where a line just stops, the gradient
there decides a share of it, and at a junction the gradient is infinite. The entropy does not notice that error.
"""

import math
from collections.abc import Callable

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.geometry.mesh import Mesh

_MOST_HALVINGS = 20


def _tips(equations: Equations, mesh: Mesh) -> Array:
    """Vertices at the ends of lines that have no condition."""
    topology, conditioned = mesh.topology, {boundary.name for boundary in equations.boundaries}
    is_inner, is_tip = topology.edge_faces[:, 1] >= 0, np.zeros(len(mesh.points), dtype=bool)
    for name in mesh.boundaries.keys() - conditioned:
        edges = mesh.edges_of(name)
        is_tip |= np.bincount(topology.edges[edges[is_inner[edges]]].ravel(), minlength=len(is_tip)) == 1
    if not is_tip.any():
        return np.flatnonzero(is_tip)
    has_law = ~is_inner  # It says what flows through the edge, so a line can end there with no error.
    for name in (*equations.constrained, *(side.name for side in equations.periodic)):
        has_law[mesh.edges_of(name)] = False
    is_tip[topology.edges[has_law]] = False
    materials = sum(
        np.bincount(mesh.triangles[cells].ravel(), minlength=len(is_tip)) > 0 for cells in mesh.regions.values()
    )
    return np.flatnonzero(is_tip & (materials > 1))


def graded(equations: Equations, mesh: Mesh, tolerance: float, is_allowed: Callable[[Mesh], bool]) -> Mesh:
    """The error falls as the size of those cells, to some power between a half and one."""
    tips = _tips(equations, mesh)
    for _ in range(min(math.ceil(-0.75 * math.log2(tolerance)), _MOST_HALVINGS) if len(tips) else 0):
        if not is_allowed(finer := mesh.bisect(np.flatnonzero(np.isin(mesh.triangles, tips).any(axis=1)))[0]):
            break
        mesh = finer
    return mesh
