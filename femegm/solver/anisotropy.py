"""The shape that suits each cell: long where it conducts better one way, or along the thin layers of a flow."""

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import TEMPERATURE
from femegm.errors import located
from femegm.geometry.mesh import Mesh
from femegm.solver.system import System
from femegm.values.value import Where

_STRONG = 0.5  # The size of the metric where the conductivities are as 9 to 1
_LONGEST = 10  # A cell in a layer is at most so many times longer than it is wide.
_UNIFORM = 1e-9  # A temperature that varies by a smaller share of itself has no direction.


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
            metric[cells] = _metric(xx, xy, yy)
    return metric


def _metric(xx: Array, xy: Array, yy: Array) -> Array:
    return (yy - xx - 2j * xy) / (xx + yy + 2 * np.sqrt(xx * yy - xy**2))


def metric_of_layers(system: System, u: Array) -> Array:
    """The same for a flow, whose cells should be long in the direction in which its fields change least."""
    mesh, at = system.mesh, system.at(u)
    velocities = [field for field in system.equations.fields_in_cells if field.unit == "m/s"]
    # The mean of a gradient times itself, as its trace and as the complex number that gives its direction
    traces, turns = np.zeros((2, len(mesh.triangles))), np.zeros((2, len(mesh.triangles)), dtype=complex)
    for on in (on for region in system.equations.regions for on in at.cells(region)):
        for row, field in ((0, TEMPERATURE), *((1, field) for field in velocities)):
            if on.handler(field).covers[on.cells[0]]:
                x, y = on.gradient(field)
                traces[row, on.cells] += on.integral(x**2 + y**2)
                turns[row, on.cells] += on.integral((x + 1j * y) ** 2)
    weights = 1 / (traces.sum(axis=1) + np.finfo(float).tiny ** 0.5)
    weights[0] *= np.ptp(system.temperatures(u)) > _UNIFORM * system.variable.reference
    trace, turn = (_smoothed(mesh, weights @ each / mesh.cell_volumes) for each in (traces, turns))
    turn = turn / (trace + np.finfo(float).tiny) * (1 - 2 / _LONGEST**2)
    return _metric(1 - turn.real, -turn.imag, 1 + turn.real)


def _smoothed(mesh: Mesh, by_cell: Array) -> Array:
    """Neighbours must agree on a shape, or their edge would be flipped to and fro."""
    at_vertices = np.zeros(len(mesh.points), dtype=by_cell.dtype)
    np.add.at(at_vertices, mesh.triangles, by_cell[:, None])
    return (at_vertices / np.bincount(mesh.triangles.ravel(), minlength=len(at_vertices)).clip(1))[mesh.triangles].mean(
        axis=1
    )


def is_strong(metric: Array) -> bool:
    return bool(np.abs(metric).max() > _STRONG)
