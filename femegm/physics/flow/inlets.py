"""The velocities that are prescribed on boundaries: developed profiles, and where they jump or do not add up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, cross, position
from femegm.equations.fields import Boundary
from femegm.errors import InputError, located, quoted
from femegm.geometry import courses
from femegm.geometry.mesh import Mesh, gauss
from femegm.geometry.topology import face_pairs
from femegm.physics.flow.fluids import Fluid, along_faces
from femegm.values.kinds import Kind
from femegm.values.value import Value, Where

Velocities = Mapping[Boundary, tuple[Value, Value]]
_STRAIGHT = 1e-6  # Of its length
_LEAST_JUMP, _LEAST_SURPLUS = 1e-6, 1e-4  # Of the greatest speed, and of all that flows
_SAMPLES = 12
_ENDS = np.array([0.0, 1.0])


@dataclass(frozen=True)
class Opening:
    """A straight piece of a boundary. `holds` says at which of its ends the fluid sticks."""

    ends: tuple[complex, complex]
    holds: tuple[bool, bool]
    inward: complex
    is_round: bool  # Whether it is a disc or a ring about the axis

    def share(self, z: Array) -> Array:
        return ((z - self.ends[0]) / (self.ends[1] - self.ends[0])).real

    def distance(self, z: Array) -> Array:
        return np.abs(z - self.ends[0] - np.clip(self.share(z), 0, 1) * (self.ends[1] - self.ends[0]))

    def _shape(self, s: Array) -> Array:
        """Poiseuille's, with no slope at an end that does not hold the fluid."""
        if not any(self.holds):
            return np.ones_like(s)
        if not self.is_round:
            return s * (1 - s) if all(self.holds) else s * (2 - s) if self.holds[0] else 1 - s**2
        radii = [end.real for end in self.ends]
        r, (wall, other) = radii[0] + s * (radii[1] - radii[0]), radii if self.holds[0] else radii[::-1]
        factor = (other**2 - wall**2) / np.log(other / wall) if all(self.holds) else 2 * other**2
        return wall**2 - r**2 + factor * np.log(np.maximum(r / wall, 1e-300))

    def profile(self, z: Array) -> Array:
        """With a mean of 1."""
        s, weights = gauss(10 * _SAMPLES)
        weights = weights * ((self.ends[0] + s * (self.ends[1] - self.ends[0])).real if self.is_round else 1)
        return self._shape(np.clip(self.share(z), 0, 1)) * weights.sum() / (self._shape(s) @ weights)


def chains_of(mesh: Mesh, fluid: Fluid, boundary: Boundary) -> Iterator[tuple[Array, Array, Array]]:
    """The faces of each piece of a boundary, its two end vertices, and whether the fluid sticks at each."""
    faces = fluid.faces_of(mesh, mesh.edges_of(boundary.name))
    pairs, sticking = mesh.topology.edges[mesh.topology.cell_edges.ravel()[faces]], np.zeros(len(mesh.points), bool)
    others = np.setdiff1d(np.append(fluid.walls(mesh), fluid.faces(mesh, ["velocity", "inflow"])), faces)
    sticking[mesh.topology.edges[mesh.topology.cell_edges.ravel()[others]]] = True
    for rows, forward in courses.chains(pairs):
        course = courses.turned(pairs[rows], forward)
        ends = np.array([course[0, 0], course[-1, 1]])
        yield faces[rows], ends, sticking[ends] & ~(mesh.axisymmetric & (mesh.z[ends].real < _STRAIGHT * mesh.extent))


def _openings(mesh: Mesh, fluid: Fluid, boundary: Boundary) -> Iterator[Opening]:
    for faces, ends, holds in chains_of(mesh, fluid, boundary):
        (first, last), (z, normals) = mesh.z[ends], along_faces(mesh, faces, np.linspace(0, 1, 3))
        across, is_level = last - first, abs((last - first).imag) <= _STRAIGHT * abs(last - first)
        if first == last or np.abs(cross(z - first, across)).max() > _STRAIGHT * abs(across) ** 2:
            raise InputError("inflow: a developed profile needs a straight boundary. Give velocity = [u, v] instead.")
        if mesh.axisymmetric and not is_level and abs(across.real) > _STRAIGHT * abs(across):
            raise InputError("inflow: no developed flow enters through a cone. Give velocity = [u, v] instead.")
        inward = -normals[0, 0] / abs(normals[0, 0])
        yield Opening((first, last), (holds[0], holds[1]), inward, mesh.axisymmetric and is_level)


@dataclass(frozen=True)
class _Developed:
    openings: tuple[Opening, ...]
    speed: float
    axis: complex

    def __call__(self, x: Array, y: Array) -> Array:
        z = x + 1j * y
        each = [(opening.inward / self.axis).real * opening.profile(z) for opening in self.openings]
        nearest = np.argmin([opening.distance(z) for opening in self.openings], axis=0)
        return self.speed * np.take_along_axis(np.array(each), nearest[None], axis=0)[0]


def prescribed_velocities(mesh: Mesh, fluid: Fluid) -> Velocities:
    found = {boundary: role.velocity for boundary, role in fluid.roles.items() if role.velocity}
    for boundary, role in fluid.roles.items():
        if role.key == "inflow":
            with located(boundary.place):
                openings = tuple(_openings(mesh, fluid, boundary))
            x, y = (
                Value(_Developed(openings, role.speed, axis), frozenset("xy"), Kind("velocity", "m/s"), "inflow", "")
                for axis in (1, 1j)
            )
            found[boundary] = x, y
    return found


def sampled(mesh: Mesh, boundary: Boundary, velocity: tuple[Value, Value], z: Array) -> Array:
    with located(boundary.place):
        x, y = (component(Where(z, mesh.axisymmetric)) for component in velocity)
    return np.broadcast_to(x + 1j * y, z.shape)


def flows_through(mesh: Mesh, boundary: Boundary, velocity: tuple[Value, Value], faces: Array) -> tuple[Array, Array]:
    """By face: the volume that enters in a second, and the area."""
    along, weights = gauss(_SAMPLES)
    z, normals = along_faces(mesh, faces, along)
    areas = normals * mesh.weight(z)
    return -(sampled(mesh, boundary, velocity, z) * areas.conj()).real @ weights, np.abs(areas) @ weights


def jumps(mesh: Mesh, fluid: Fluid, velocities: Velocities) -> Array:
    """The vertices that are given two velocities, or one that goes through a slip wall."""
    ends_of_faces = face_pairs(mesh.triangles)
    on_walls = ends_of_faces[fluid.walls(mesh)].ravel()
    vertices, values = [on_walls], [np.zeros(len(on_walls), dtype=complex)]
    for boundary, velocity in velocities.items():
        edges = mesh.topology.cell_edges.ravel()[fluid.faces_of(mesh, mesh.edges_of(boundary.name))]
        vertices.append(mesh.topology.edges[edges].ravel())
        values.append(sampled(mesh, boundary, velocity, mesh.z[vertices[-1]]))
    at, given, one = np.concatenate(vertices), np.concatenate(values), np.zeros(len(mesh.points), dtype=complex)
    one[at], least = given, _LEAST_JUMP * _greatest_speed(mesh, fluid, velocities)
    slipping = fluid.slipping(mesh)
    corners = ends_of_faces[slipping]
    through = np.abs((one[corners] * np.sign(along_faces(mesh, slipping, _ENDS)[1]).conj()).real)
    points = mesh.z[np.union1d(at[np.abs(given - one[at]) > least], corners[through > least])]
    return points[points.real > _STRAIGHT * mesh.extent] if mesh.axisymmetric else points


def _greatest_speed(mesh: Mesh, fluid: Fluid, velocities: Velocities) -> float:
    return max((greatest_speed(mesh, fluid, *pair) for pair in velocities.items()), default=0.0)


def greatest_speed(mesh: Mesh, fluid: Fluid, boundary: Boundary, velocity: tuple[Value, Value]) -> float:
    z = along_faces(mesh, fluid.faces_of(mesh, mesh.edges_of(boundary.name)), gauss(_SAMPLES)[0])[0]
    return float(np.abs(sampled(mesh, boundary, velocity, z)).max())


def is_crossed(mesh: Mesh, fluid: Fluid, boundary: Boundary, velocity: tuple[Value, Value]) -> bool:
    entering, areas = flows_through(mesh, boundary, velocity, fluid.faces_of(mesh, mesh.edges_of(boundary.name)))
    return bool(np.abs(entering / areas).max() > _LEAST_JUMP * greatest_speed(mesh, fluid, boundary, velocity))


def check_way_out(mesh: Mesh, fluid: Fluid, velocities: Velocities, is_closed: Array) -> None:
    """`is_closed` marks the cells of a piece that has no outflow."""
    net, scale, names = 0.0, 0.0, []
    for boundary, velocity in velocities.items():
        faces = fluid.faces_of(mesh, mesh.edges_of(boundary.name))
        entering, areas = flows_through(mesh, boundary, velocity, faces[is_closed[faces // 3]])
        rounding = _LEAST_JUMP * greatest_speed(mesh, fluid, boundary, velocity) * areas.sum()
        net, scale = net + entering.sum(), scale + np.abs(entering).sum() + rounding
        names += [boundary] * bool(abs(entering.sum()) > rounding)
    if abs(net) > _LEAST_SURPLUS * scale and names:
        where = position(mesh.centres(np.flatnonzero(is_closed)[:1])[0], mesh.extent)
        raise InputError(
            f"{names[0].place}: {abs(net):.3g} m³/s more {'enters' if net > 0 else 'leaves'} the fluid around {where} "
            f"than can {'leave' if net > 0 else 'enter'}, through {' and '.join(quoted(each.name) for each in names)}: "
            "it has no way out. Give another boundary outflow = true."
        )
