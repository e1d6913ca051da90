"""How much better each cell conducts in one direction than in another."""

import numpy as np

from femegm.arrays import Array
from femegm.errors import located
from femegm.solver.system import System
from femegm.values.value import Where

_STRONG = 0.5  # The size of the metric where the conductivities are as 9 to 1


def metric_of(system: System, u: Array) -> Array:
    """For each cell, the m for which the map z + m conj(z) makes conduction alike in all directions."""
    mesh = system.mesh
    metric = np.zeros(len(mesh.triangles), dtype=complex)
    for region in system.equations.regions:
        if len(region.conductor.components) > 1 and len(cells := region.cells(mesh)):
            where = Where(mesh.centres(cells), mesh.axisymmetric, system.time)
            T = system.temperatures(u, system.thermal.dofs[cells, :3]).mean(axis=1)
            with located(region.place):
                xx, xy, yy = map(np.asarray, region.conductor.tensor(where, T).entries)
            metric[cells] = (yy - xx - 2j * xy) / (xx + yy + 2 * np.sqrt(xx * yy - xy**2))
    return metric


def is_strong(metric: Array) -> bool:
    return bool(np.abs(metric).max() > _STRONG)
