"""The way that a stream takes: the edges of its boundary in order, and the points on them at which it is solved."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from femegm.arrays import Array, position
from femegm.equations.fields import TEMPERATURE, Boundary, Field
from femegm.equations.iterate import Discretisation
from femegm.errors import InputError
from femegm.fem.elements import element
from femegm.geometry import courses
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import unit_length

_EQUALLY_NEAR = 1e-9


def ordered_edges(mesh: Mesh, name: str, start: complex) -> tuple[Array, Array]:
    """From the end nearest `start`; and whether each is passed from its lower-numbered vertex."""
    edges = mesh.edges_of(name)
    edges = edges[~mesh.on_axis(edges)]
    pairs = mesh.topology.edges[edges]
    meeting = np.bincount(pairs.ravel(), minlength=1)
    if meeting.max() > 2:
        where = position(mesh.z[meeting.argmax()], mesh.extent)
        raise InputError(f"this boundary branches at {where}, and a stream cannot. Give each branch its own coolant.")
    ends = [position(z, mesh.extent) for z in mesh.z[np.flatnonzero(meeting == 1)][:6]]
    if not ends:
        raise InputError(
            "this boundary is a closed loop with no ends, so a stream has nowhere to enter or leave. For a flow across "
            'the section use convection. Otherwise choose part of the loop, with where = "...".'
        )
    (rows, forward), *others = courses.chains(pairs)
    if others:
        raise InputError(
            f"this boundary is in {1 + len(others)} separate pieces, with ends at {', '.join(ends)}. Give each piece "
            "its own name and its own coolant."
        )
    first, last = np.abs(_ends(mesh, edges[rows], forward) - start)
    return (edges[rows], forward) if first <= last else (edges[rows][::-1], ~forward[::-1])


def _ends(mesh: Mesh, edges: Array, forward: Array) -> Array:
    course = courses.turned(mesh.topology.edges[edges], forward)
    return mesh.z[[course[0, 0], course[-1, 1]]]


def check_start(mesh: Mesh, edges: Array, forward: Array, start: complex) -> None:
    """A stream that ran the wrong way would give no sign of it."""
    ends = _ends(mesh, edges, forward)
    (near, far), listed = np.abs(ends - start), " and ".join(position(z, mesh.extent) for z in ends)
    if far - near <= _EQUALLY_NEAR * far:
        raise InputError(f"start: it is equally near both ends of the boundary, {listed}. Move it to one of them.")
    in_the_mesh_unit = np.abs(ends - start * unit_length(mesh.written_in or "m"))
    if near > mesh.extent and in_the_mesh_unit[1] < in_the_mesh_unit[0]:
        raise InputError(
            f"start: {position(start)} is in metres, and so far from both ends of the boundary, {listed}. Write its "
            f'unit, like "{start.real:g} {mesh.written_in}".'
        )


@dataclass(frozen=True)
class Scheme:
    """Radau IIA collocation along an edge of length 1: its start, and then as many points as the order, up to its end.

    It is L-stable, so the stream meets the wall however many transfer units an edge has (Hairer and Wanner, Solving
    Ordinary Differential Equations II, 1996, section IV.5). On the wall it acts as upwinding of the highest power.
    """

    nodes: Array
    weights: Array  # Of the points
    shapes: Array  # From the values at an edge's unknowns to those at the nodes
    slopes: Array  # From values at the nodes to slopes at the points


@cache
def scheme_of(order: int) -> Scheme:
    roots = (legendre.Legendre.basis(order) - legendre.Legendre.basis(order - 1)).roots().real
    nodes, powers = np.concatenate([[0], (1 + np.sort(roots)[:-1]) / 2, [1]]), np.arange(order + 1)
    weights = np.linalg.solve(np.vander(nodes[1:], increasing=True).T, 1 / powers[1:])
    slopes = (powers * nodes[1:, None] ** (powers - 1.0)) @ np.linalg.inv(np.vander(nodes, increasing=True))
    return Scheme(nodes, weights, element(order).on_edge(nodes), slopes.T)


@dataclass(frozen=True)
class Path:
    """Arrays are by edge, and then by unknown or by point, all downstream."""

    scheme: Scheme
    faces: Array
    is_forward: Array
    wall: Array  # Unknowns
    stream: Array
    z: Array
    speeds: Array  # Length, per unit along the edge
    areas: Array  # The same for area
    distances: Array  # From the inlet

    @classmethod
    def of(cls, discretisation: Discretisation, boundary: Boundary, field: Field, start: complex) -> "Path":
        mesh, scheme = discretisation.mesh, scheme_of(discretisation.order)
        edges, forward = ordered_edges(mesh, boundary.name, start)
        faces, points = mesh.topology.edge_faces[edges, 0], scheme.nodes[1:]
        wall, stream = (
            courses.turned(discretisation.handlers[each].face_dofs(faces), forward) for each in (TEMPERATURE, field)
        )
        z, speeds = mesh.along_edges(edges, np.where(forward[:, None], points, 1 - points))
        speeds = np.broadcast_to(speeds, z.shape)
        lengths = (speeds @ scheme.weights)[:, None]
        distances = np.cumsum(lengths, axis=0) - lengths * (1 - points)
        return cls(scheme, faces, forward, wall, stream, z, speeds, speeds * mesh.weight(z), distances)
