"""When the entropy is infinite: where a prescribed temperature or velocity jumps, or heat goes to 0 K.

There is then no total to converge, and error control serves the temperatures alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from femegm.arrays import Array, position
from femegm.equations.fields import TEMPERATURE
from femegm.errors import Notice, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.solver.system import FixedFaces, System
from femegm.values.events import find_steps
from femegm.values.value import Where

_LEAST_JUMP = 1e-6  # Of the range of the prescribed temperatures
_ROUNDING = 1e-11
_SAMPLES_ON_A_BOUNDARY = 2048
_TIGHTEST_TOLERANCE = 1e-7  # It gives the temperatures all the digits that are of use.
_ENOUGH_UNKNOWNS = 15_000  # Past these, the limits on temperatures beside a jump are not pursued.
_LEVELS = 8  # A jump is known to need very small cells, so no solves are spent on finding that out.
# The weight of the error fades within this share of the model, by a power that makes the entropy there finite.
_FADE_WITHIN, _FADE_POWER = 0.25, 1.5
_STEEP_WITHIN = 0.2  # Of the model. However small the cells, the field stays steep this near a jump.
_OVERSHOOT_WITHIN = 1e-3  # Of the model
# A jump to a cold wall leaves a layer in ln T at every scale. The temperatures are sound long before it is resolved.
_COLD_WALL_LENIENCY = 1000


@dataclass(frozen=True)
class Divergence:
    """It is false if the entropy is finite."""

    jumps: Array  # The points, off the axis, at which the prescribed temperature is discontinuous
    at_absolute_zero: tuple[str, ...]  # The boundaries that give heat to 0 K
    slides: int = 0  # At so many of the jumps, the last ones, it is the velocity instead.

    @classmethod
    def of(cls, system: System) -> "Divergence":
        frozen, slides = tuple(each.name for each in system.equations.at_absolute_zero), system.equations.slides
        return cls(np.append(_temperature_jumps(system), slides), frozen, len(slides))

    def __bool__(self) -> bool:
        return bool(len(self.jumps) or self.at_absolute_zero)

    def tolerance(self, asked: float) -> float:
        return max(asked, _TIGHTEST_TOLERANCE) if self else asked

    def is_enough(self, unknowns: int) -> bool:
        return bool(self) and unknowns > _ENOUGH_UNKNOWNS

    def leniency(self, system: System) -> float:
        """What the relative error is divided by."""
        is_balance_in_logarithms = system.variable.logarithmic and not system.formulation.minimises
        return _COLD_WALL_LENIENCY if self and is_balance_in_logarithms else 1.0

    def weights(self, mesh: Mesh) -> Array:
        """Of the error in each cell."""
        weights = np.ones(len(mesh.triangles))
        for jump in self.jumps:
            weights = np.minimum(weights, (np.abs(mesh.centres() - jump) / (_FADE_WITHIN * mesh.extent)) ** _FADE_POWER)
        return weights

    def graded(self, mesh: Mesh, is_allowed: Callable[[Mesh], bool]) -> Mesh:
        for _ in range(_LEVELS if len(self.jumps) else 0):
            finer = mesh.bisect(np.unique(mesh.locator.find(self.jumps)[0]))[0]
            if not is_allowed(finer):
                break
            mesh = finer
        return mesh

    def may_be_layered(self, mesh: Mesh) -> Array:
        """The edges along which thin layers would make the field less steep."""
        allowed = np.full(len(mesh.topology.edges), not self.at_absolute_zero)
        for jump in self.jumps:
            allowed &= np.abs(mesh.z[mesh.topology.edges] - jump).min(axis=1) > _STEEP_WITHIN * mesh.extent
        return allowed

    def overshooting_cells(self, mesh: Mesh) -> Array:
        """Those in which a polynomial overshoots a jump, so that they hold no true extreme."""
        corners = mesh.z[mesh.triangles[: None if len(self.jumps) else 0]]
        reach = np.maximum(np.abs(corners - corners[:, [1, 2, 0]]).max(axis=1), _OVERSHOOT_WITHIN * mesh.extent)
        near = (np.abs(corners - jump).min(axis=1) < reach for jump in self.jumps)
        return np.flatnonzero(reduce(np.logical_or, near, reach < 0))

    def notices(self, extent: float) -> list[Notice]:
        messages = []
        in_temperature, in_velocity = (
            _listed(z, extent) for z in np.split(self.jumps, [len(self.jumps) - self.slides])
        )
        if in_velocity:
            messages.append(
                f"the prescribed velocity jumps at {in_velocity}, so the viscous entropy there is infinite. The "
                "totals, and the forces on those boundaries, only reflect the mesh; the fields away from there are "
                "sound. For a finite answer let the velocity fall to that of the wall, as an inflow does."
            )
        if in_temperature:
            messages.append(
                f"the prescribed temperature jumps at {in_temperature}, so the entropy generated there is infinite. "
                "The totals, and the heat through those boundaries, only reflect the mesh; temperatures away from "
                "there are sound. For a finite answer use convection, or let the temperature change gradually."
            )
        if self.at_absolute_zero:
            messages.append(
                f"the boundary {quoted(self.at_absolute_zero[0])} gives heat to 0 K, which generates infinite entropy. "
                "The temperatures are sound, but the entropy and exergy figures mean nothing. For finite ones, give "
                "the true temperatures in kelvin."
            )
        return [Notice("entropy-diverges", message) for message in messages]


def _listed(points: Array, extent: float) -> str:
    shown = [position(z, extent) for z in np.round(points[:4] / extent, 9) * extent]
    return " and ".join(shown + [f"{len(points) - 4} more"] * (len(points) > 4))


def _temperature_jumps(system: System) -> Array:
    mesh, samples = system.mesh, system.equations.held_samples(system.time)
    found = [np.zeros(0, dtype=complex)]
    if len(samples):
        least = max(_LEAST_JUMP * np.ptp(samples), _ROUNDING * samples.max())
        held = [fixed for fixed in system.space.fixed_faces if fixed.prescribed.field == TEMPERATURE]
        found += [_between_boundaries(system, held, least), *(_along(system, fixed, least) for fixed in held)]
    points = np.concatenate(found)
    points = points[np.unique(np.round(points / mesh.extent, 8), return_index=True)[1]]
    return points[points.real > 1e-9 * mesh.extent] if mesh.axisymmetric else points


def _held_at(system: System, fixed: FixedFaces, edges: Array, along: Array) -> Array:
    z = system.mesh.along_edges(edges, along[:, None])[0][:, 0]
    with located(fixed.prescribed.boundary.place):
        return np.broadcast_to(fixed.prescribed.value(Where(z, system.mesh.axisymmetric, system.time)), z.shape)


def _between_boundaries(system: System, held: list[FixedFaces], least: float) -> Array:
    """The vertices that are given two temperatures."""
    coldest, hottest = np.full(system.size - system.free, np.inf), np.zeros(system.size - system.free)
    for fixed in held:
        edges = system.mesh.topology.cell_edges.ravel()[fixed.faces]
        for node, along in ((0, 0.0), (-1, 1.0)):
            kelvin = _held_at(system, fixed, edges, np.full(len(edges), along))
            np.minimum.at(coldest, fixed.dofs[:, node] - system.free, kelvin)
            np.maximum.at(hottest, fixed.dofs[:, node] - system.free, kelvin)
    shared = np.flatnonzero(hottest - coldest > least)
    if not len(shared):
        return np.zeros(0, dtype=complex)
    # On a periodic side, one unknown has several places.
    return system.mesh.z[system.mesh.triangles[np.isin(system.thermal.dofs[:, :3], system.free + shared)]]


def _along(system: System, fixed: FixedFaces, least: float) -> Array:
    """The points at which one boundary's own temperature steps."""
    if not fixed.prescribed.value.varies_in_space:
        return np.zeros(0, dtype=complex)
    edges = system.mesh.topology.cell_edges.ravel()[fixed.faces]
    count = max(2, _SAMPLES_ON_A_BOUNDARY // len(edges))
    low = np.tile(np.arange(count) / count, len(edges))
    stepping, along, _ = find_steps(
        partial(_held_at, system, fixed), np.repeat(edges, count), low, low + 1 / count, least
    )
    return system.mesh.along_edges(stepping, along[:, None])[0][:, 0]
