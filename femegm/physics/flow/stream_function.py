"""The stream function, whose contours are the streamlines. Its difference between two points is the flow between."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from femegm.arrays import Array, components
from femegm.equations.balances import balance
from femegm.equations.iterate import Iterate, OnPoints
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.dofs import Constraints, DofHandler
from femegm.fem.tensors import Tensor, Vector
from femegm.geometry.mesh import Mesh
from femegm.physics.flow.motion import Matter


class StreamFunction:
    """The field whose gradient, turned, is nearest the flow. It is zero at the lowest point of what moves."""

    def __init__(self, matters: Sequence[Matter]) -> None:
        self._matters = matters

    def __call__(self, on: OnPoints) -> Array:
        at, memo = on.iterate, on.iterate.discretisation.memo
        moment = at.time, at.u.tobytes()
        if memo.get(self, (None,))[0] != moment:
            memo[self] = moment, *self._solved(at)
        return on.geometry.values(*memo[self][1:])

    def _solved(self, at: Iterate) -> tuple[DofHandler, Array]:
        mesh: Mesh = at.mesh.with_twins(None)
        cells = np.concatenate([matter.region.cells(mesh) for matter in self._matters])
        handler = DofHandler(mesh, at.discretisation.order, Constraints(), cells)
        size = handler.free.stop
        matrix, loads = MatrixSum(size), VectorSum(size)
        for matter in self._matters:
            for on in at.cells(matter.region):
                (u, v), weight, dofs = matter.motion(on).velocity, mesh.weight(on.where.z), handler.dofs[on.cells]
                turned = Vector(-v, u).scaled(weight * np.ones(on.temperature.shape))
                matrix.add(dofs, dofs, on.geometry.assemble(forms.stiffness, handler, handler, K=Tensor((1.0,))))
                loads.add(dofs, -on.geometry.assemble(balance, handler, handler, flux=turned, source=0.0))
        stiffness, held = matrix.result(), np.zeros(size)
        held[_lowest_nodes(handler, cells)] = 1
        return handler, spsolve((stiffness + sparse.diags_array(held * stiffness.diagonal())).tocsc(), loads.vector)


def _lowest_nodes(handler: DofHandler, cells: Array) -> Array:
    """One in each separate piece; of several, the leftmost."""
    corners, z = handler.dofs[cells, :3], handler.mesh.z[handler.mesh.triangles[cells]].ravel()
    piece = components(handler.free.stop, corners[:, :2].ravel(), corners[:, 1:].ravel())
    upward = corners.ravel()[np.lexsort((z.real, z.imag))]
    return upward[np.unique(piece[upward], return_index=True)[1]]
