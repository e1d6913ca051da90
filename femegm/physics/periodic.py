"""One cell of a pattern that repeats. What leaves through one side comes back in through the other."""

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary
from femegm.equations.phenomena import Condition
from femegm.errors import InputError, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.geometry.periodic import with_matched_sides


class Periodic(Condition):
    """This boundary and the `other` have equal temperatures, under the shift or turn that maps one to the other."""

    key = "periodic"
    other: str

    def __init__(self, other: str) -> None:
        if not isinstance(other, str):
            raise InputError(f'periodic: {quoted(other)} is no name. Name the opposite side, like "right".')
        self.other = str(other)

    def excludes(self, other: Condition) -> bool:
        return not isinstance(other, Periodic)

    def check_placement(self, mesh: Mesh, name: str) -> None:
        self.fitted(mesh.with_twins(None), name)

    def edges(self, mesh: Mesh, name: str) -> Array:
        return np.union1d(mesh.edges_of(name), mesh.edges_of(self.other))

    def fitted(self, mesh: Mesh, name: str) -> Mesh:
        with located("periodic"):
            other = mesh.boundary_name(self.other)
            twin_of = mesh.twin_of_edges()
            if np.array_equal(np.sort(twin_of[mesh.edges_of(name)]), np.sort(mesh.edges_of(other))):
                return mesh  # The other side has named this one already.
            if (twin_of[self.edges(mesh, name)] >= 0).any():
                raise InputError(f"part of {quoted(name)} or {quoted(other)} is in another periodic pair. Keep one.")
            return with_matched_sides(mesh, name, other)

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        equations.join(boundary, Boundary(equations.mesh.boundary_name(self.other)))
