"""Carrying a field to another order, or to another mesh."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from femegm.arrays import Array
from femegm.fem.dofs import DofHandler
from femegm.fem.elements import element
from femegm.geometry.charts import CENTRE, affine, unmap
from femegm.geometry.locate import barycentric
from femegm.geometry.mesh import Mesh

Refinement = tuple[Mesh, Array]  # A refined mesh, and the parents of its cells

_INWARD = 1e-3  # Of the way from a node to the centre of its cell


@cache
def between_orders(old: int, new: int) -> Array:
    """The matrix from a cell's nodal values at one order to those at another."""
    return element(old).tabulate(element(new).nodes)[0]


@cache
def through_lower_order(order: int) -> Array:
    """The matrix from a cell's nodal values to those of their interpolant of one order less."""
    return between_orders(order, order - 1) @ between_orders(order - 1, order) if order > 1 else np.eye(3)


def on_refined(field: DofHandler, u: Array, refinements: Sequence[Refinement]) -> Array:
    """The values of `u` at the nodes of each cell of the last of `refinements`."""
    mesh, local = field.mesh, u[field.dofs]
    for finer, parents in refinements:
        nodes = affine(finer.chart_corners(), field.element.nodes)[0]
        candidates = []
        for parent in parents.T:
            a, b, c = mesh.chart_corners(parent).T[..., None]
            candidates.append(unmap(nodes - a, b - a, c - a))
        second = barycentric(candidates[1]).min(axis=-1) > barycentric(candidates[0]).min(axis=-1)
        values = field.element.tabulate(np.where(second, candidates[1], candidates[0]))[0]
        from_each = [np.einsum("cn,nck->ck", local[parent], values) for parent in parents.T]
        mesh, local = finer, np.where(second, from_each[1], from_each[0])
    return local


def on_other(field: DofHandler, u: Array, mesh: Mesh) -> Array:
    """Nearly the values of `u` at the nodes of each cell of any mesh of the same body. They serve as a first guess."""
    nodes = field.element.nodes
    # A node on a contact has to be looked for on its own side.
    z = mesh.map(slice(None), nodes + _INWARD * (CENTRE - nodes))[0]
    cells, reference = field.mesh.locator.find(z.ravel())
    return np.einsum("pn,np->p", u[field.dofs[cells]], field.element.tabulate(reference)[0]).reshape(z.shape)
