"""A field as scikit-fem holds one: a basis and a vector."""

import numpy as np
import skfem

from femegm.arrays import Array, as_points
from femegm.errors import InputError, quoted
from femegm.fem.dofs import Constraints, DofHandler
from femegm.fem.elements import element
from femegm.geometry.charts import affine
from femegm.geometry.mesh import REFERENCE_CORNERS, Mesh
from femegm.results.arithmetic import Moved
from femegm.results.fields import Field

_QUARTER_POINTS = REFERENCE_CORNERS + np.diff(REFERENCE_CORNERS, append=0) / 4
_GEOMETRY_ERROR, _MOST_CELLS_TO_REFINE = 1e-5, 20_000  # The first is of the model's size.


def basis_and_values(field: Field) -> tuple[skfem.Basis, Array]:
    """Curved cells become quadratic ones. Only the temperature is continuous; any other field is not made so."""
    if field.is_vector:
        raise InputError(f"{quoted(field.name)} is a vector. Give one component at a time, as field.x or field.y.")
    source = field.source
    cells = _fine_enough(source.mesh)
    in_cells = field.in_cells if cells is source.mesh else Moved(field.in_cells, source.mesh, cells)
    # Across a contact each side has vertices of its own.
    corners = DofHandler(cells, 1, Constraints(cut=list(source.cuts))).dofs
    # scikit-fem orders the unknowns along an edge by its vertices, so it needs those of each cell in rising order.
    order = np.argsort(corners, axis=1)
    mesh = _converted(cells, np.take_along_axis(corners, order, axis=1), REFERENCE_CORNERS[order])
    shape = element(source.order)
    is_continuous = field.is_own and field.name == "temperature"
    basis = skfem.Basis(mesh, shape.skfem if is_continuous else skfem.ElementDG(shape.skfem))
    values = np.empty(basis.N)
    nodes = affine(REFERENCE_CORNERS[order], shape.nodes)[0]
    values[basis.element_dofs.T] = in_cells(np.arange(len(corners)), nodes)
    return basis, values


def _fine_enough(mesh: Mesh) -> Mesh:
    """A parabola follows only a short arc, and an exact solution may have cells that span an eighth of a circle."""
    quadratic = element(2)
    while mesh.curved and len(mesh.triangles) < _MOST_CELLS_TO_REFINE:
        followed = mesh.map(slice(None), quadratic.nodes)[0] @ quadratic.tabulate(_QUARTER_POINTS)[0]
        if np.abs(followed - mesh.map(slice(None), _QUARTER_POINTS)[0]).max() < _GEOMETRY_ERROR * mesh.extent:
            break
        mesh = mesh.refined()
    return mesh


def _converted(mesh: Mesh, triangles: Array, references: Array) -> skfem.Mesh:
    """`references` are those of each cell's vertices, in the order of `triangles`."""
    points = np.zeros(triangles.max() + 1, dtype=complex)
    points[triangles] = mesh.map(slice(None), references)[0]
    converted = skfem.MeshTri(np.ascontiguousarray(as_points(points).T), np.ascontiguousarray(triangles.T))
    middles = affine(references, element(2).nodes[3:])[0]
    if mesh.curved:
        converted = skfem.MeshTri2.from_mesh(converted)
        converted.doflocs[:, converted.dofs.element_dofs[3:].T] = as_points(
            mesh.map(slice(None), middles)[0]
        ).transpose(2, 0, 1)
    sides = np.abs(middles[..., None] - np.array([0.5, 0.5 + 0.5j, 0.5j])).argmin(axis=-1)
    edges = np.take_along_axis(mesh.topology.cell_edges, sides, axis=1)
    facets = {name: np.unique(converted.t2f.T[np.isin(edges, mesh.edges_of(name))]) for name in mesh.boundaries}
    return converted.with_boundaries(facets).with_subdomains({name: np.array(c) for name, c in mesh.regions.items()})
