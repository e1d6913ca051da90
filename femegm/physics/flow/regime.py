"""Refusing a flow that would be turbulent. A pipe's is stable to small disturbances, so only its numbers can tell."""

import numpy as np

from femegm.arrays import Array
from femegm.equations.iterate import Iterate
from femegm.errors import InputError
from femegm.geometry.mesh import Mesh, gauss
from femegm.physics.flow.fluids import Fluid, along_faces
from femegm.physics.flow.inlets import Velocities, chains_of, flows_through, greatest_speed
from femegm.physics.flow.motion import Matter, Surroundings

# The usual ends of laminar flow. Reynolds numbers are on the hydraulic diameter, or on the length of a free stream.
_IN_A_DUCT, _IN_A_GAP, _IN_A_CAVITY, _IN_A_FREE_STREAM, _RAYLEIGH = 2300, 3000, 1e4, 5e5, 1e9
# Rayleigh and Grashof numbers on twice the gap, below those at which any layer or upright slot breaks into rolls
_ROLLS_IN_A_LAYER, _ROLLS_IN_A_SLOT = 900, 20_000
_MOVES_HEAT = 30  # The rate of strain at which a buoyant flow starts to, over that of conduction across its breadth
_NARROW = 0.5  # A hydraulic diameter below this share of the fluid's size makes it a gap.
_THROUGH = 0.1  # Of its greatest speed: a boundary with this mean speed across it is an opening, and not a wall.
_ADVICE = "Only laminar flow is solved. Check the units, or use convection or a coolant, with h from a correlation."


def area_of(mesh: Mesh, faces: Array) -> float:
    along, weights = gauss(4)
    z, normals = along_faces(mesh, faces, along)
    return float((np.abs(normals) * mesh.weight(z) @ weights).sum())


def hydraulic_diameter(mesh: Mesh, fluid: Fluid) -> float:
    """Four times the volume over the area that holds it back."""
    holding = area_of(mesh, np.append(fluid.walls(mesh), fluid.faces(mesh, ["velocity"])))
    return 4 * min(mesh.cell_volumes[fluid.covers(mesh)[:-1]].sum() / holding if holding else np.inf, mesh.extent)


def breadth(mesh: Mesh, matter: Matter) -> float:
    """The same over all of its border, whatever the conditions there: twice the gap of a layer."""
    own = Fluid([matter], {})
    return 4 * mesh.cell_volumes[own.covers(mesh)[:-1]].sum() / area_of(mesh, own.faces_of(mesh, own.border(mesh)))


def kinematic_viscosity(mesh: Mesh, matter: Matter, kelvin: float) -> float:
    assert matter.viscosity
    inside = matter.region.inner_point(mesh)
    return float(np.mean(matter.viscosity(inside, np.array([kelvin])) / matter.density(inside)))


def _refuse_past(limit: float, number: float, place: str, what: str) -> None:
    if number > limit * (1 + 1e-6):
        raise InputError(f"{place}: the flow would be turbulent: {what} is {number:.4g}, past {limit:g}. {_ADVICE}")


def check_reynolds(mesh: Mesh, fluid: Fluid, velocities: Velocities, kelvin: float) -> None:
    for boundary, velocity in velocities.items():
        fastest = greatest_speed(mesh, fluid, boundary, velocity)
        for faces, ends, holds in chains_of(mesh, fluid, boundary):
            matter = next(each for each in fluid.matters if faces[0] // 3 in each.region.cells(mesh))
            entering, areas = flows_through(mesh, boundary, velocity, faces)
            flow, nu = abs(entering.sum()), kinematic_viscosity(mesh, matter, kelvin)
            if flow <= _THROUGH * fastest * areas.sum():
                size = hydraulic_diameter(mesh, fluid)
                limit = _IN_A_GAP if size < _NARROW * mesh.extent or len(fluid.joined(mesh)) else _IN_A_CAVITY
                _refuse_past(limit, fastest * size / nu, boundary.place, "the Reynolds number of this moving wall")
            elif holds.any() and not _is_free_stream(mesh, fluid, ends[holds]):
                perimeter = (mesh.weight(mesh.z[ends]) * holds).sum()
                what = "its Reynolds number, on the hydraulic diameter,"
                _refuse_past(_IN_A_DUCT, 4 * flow / (perimeter * nu), boundary.place, what)
            else:
                what = "its Reynolds number, on the size of the model,"
                _refuse_past(_IN_A_FREE_STREAM, fastest * mesh.extent / nu, boundary.place, what)


def _is_free_stream(mesh: Mesh, fluid: Fluid, ends: Array) -> bool:
    """Whether an opening ends only at other boundaries that move with it, and at no wall."""
    return not np.isin(ends, mesh.topology.edges[mesh.topology.cell_edges.ravel()[fluid.walls(mesh)]]).any()


def _diffusivity(mesh: Mesh, matter: Matter, kelvin: float) -> float:
    inside = matter.region.inner_point(mesh)
    return float(np.mean(matter.region.conductor.mean(inside, np.array([kelvin])) / matter.capacity(inside, kelvin)))


def rayleigh_number(mesh: Mesh, matter: Matter, lift: float, size: float, kelvin: float) -> float:
    """`lift` is the acceleration that buoyancy gives."""
    return lift * size**3 / (kinematic_viscosity(mesh, matter, kelvin) * _diffusivity(mesh, matter, kelvin))


def check_rayleigh(mesh: Mesh, fluid: Fluid, matter: Matter, surroundings: Surroundings, kelvin: Array) -> None:
    """`kelvin` are temperatures that the fluid has or is given."""
    if not (surroundings.gravity and len(kelvin)):
        return
    lift = np.hypot(*surroundings.gravity) * abs(matter.expansion) * np.ptp(kelvin)
    size = min(hydraulic_diameter(mesh, fluid), mesh.extent)
    rayleigh = rayleigh_number(mesh, matter, lift, size, (kelvin.min() + kelvin.max()) / 2)
    _refuse_past(_RAYLEIGH, rayleigh, matter.region.place, "its Rayleigh number, on the hydraulic diameter,")


def faint_friction(at: Iterate, matter: Matter) -> Array:
    """By cell, the entropy of a flow that is only just strong enough to move heat."""
    by_cell, size = np.zeros(len(at.mesh.triangles)), breadth(at.mesh, matter)
    for on in at.cells(matter.region):
        T = on.temperature
        strain = _MOVES_HEAT * matter.region.conductor.mean(on.where, T) / (matter.capacity(on.where, T) * size**2)
        by_cell[on.cells] = on.integral(matter.mu(on, T) * strain**2 / T)
    return by_cell


def roll_length(mesh: Mesh, matter: Matter, lift: float, kelvin: float) -> float:
    """That of a pair of rolls, if buoyancy may be strong enough to break a layer of this fluid into them."""
    size = breadth(mesh, matter)
    grashof = lift * size**3 / kinematic_viscosity(mesh, matter, kelvin) ** 2
    may_roll = rayleigh_number(mesh, matter, lift, size, kelvin) > _ROLLS_IN_A_LAYER or grashof > _ROLLS_IN_A_SLOT
    return size if may_roll else np.inf
