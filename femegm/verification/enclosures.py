"""Radiation between surfaces, at default settings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.optimize import brentq

from femegm.geometry.drawing import draw
from femegm.geometry.mesh import Mesh
from femegm.geometry.primitives import Polygon, Rectangle
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.physics.enclosure import Enclosure
from femegm.physics.films import STEFAN_BOLTZMANN, Radiation
from femegm.physics.heating import Flux
from femegm.physics.temperature import Temperature
from femegm.verification.check import Check, as_usual

Shells = Mapping[str, tuple[float, float]]
Lines = dict[str, Sequence[Sequence[float]]]
Box = tuple[tuple[float, float], tuple[float, float]]  # Opposite corners


def concentric(shells: Shells, spheres: bool) -> Mesh:
    """Each shell, between two radii, has the boundaries NAME-in and NAME-out."""
    regions: dict[str, list[Polygon]] = {}
    lines: Lines = {}
    for name, (inner, outer) in shells.items():
        arcs = {
            f"{name}-{side}": [(0, -radius, 180), *([(0, radius)] if spheres else [(0, radius, 180), (0, -radius)])]
            for side, radius in (("in", inner), ("out", outer))
        }
        lines |= arcs
        if spheres:
            regions[name] = [Polygon([(0, -outer, 180), (0, outer), (0, inner, -180), (0, -inner)])]
        else:
            halves = (
                [(0, -r, 180), (0, r), (0, r * inner / outer, -180), (0, -r * inner / outer)] for r in (outer, -outer)
            )
            regions[name] = [Polygon(half) for half in halves]
    return draw(regions, lines=lines, axisymmetric=spheres)


def shielded(spheres: bool, shield: bool = True) -> Problem:
    """A floating shield between surfaces at 600 and 300 K."""
    shells = {"core": (0.04, 0.05), **({"shield": (0.07, 0.072)} if shield else {}), "wall": (0.1, 0.11)}
    conditions = {"core-out": Temperature(600) + Enclosure(0.8), "wall-in": Temperature(300) + Enclosure(0.4)}
    if shield:
        conditions |= {"shield-in": Enclosure(0.1), "shield-out": Enclosure(0.1)}
    return Problem(concentric(shells, spheres), Material(0.2), conditions)


def heated_sphere() -> Problem:
    """Dadzis (2012), as set up in nemocrys/elmer-verification."""
    materials = {"heater": Material(20, power=30e3, emissivity=0.8), "shell": Material(0.5, emissivity=0.5)}
    conditions = {
        **dict.fromkeys(("heater-in", "heater-out", "shell-in"), Enclosure()),
        "shell-out": Radiation(0.5, 300),
    }
    return Problem(concentric({"heater": (0.4, 0.5), "shell": (0.9, 1.0)}, spheres=True), materials, conditions)


def triangular_cavity() -> Problem:
    """From the guide to COMSOL 3.5a's Heat Transfer Module. The three blocks meet only at points."""
    corners = {"bottom": (0, 4), "upright": (4, 4 + 3j), "slope": (4 + 3j, 0)}
    regions: dict[str, Polygon] = {}
    lines: Lines = {}
    for name, (start, end) in corners.items():
        outward = -1j * (end - start) / abs(end - start)
        face, back = ([(z.real, z.imag) for z in (start + step, end + step)] for step in (0j, outward))
        regions[name] = Polygon(face + back[::-1])
        lines |= {name: face, f"{name}-back": back}
    faces = {"bottom": Enclosure(0.4), "upright": Enclosure(0.6), "slope": Enclosure(0.8)}
    backs = {"bottom-back": Temperature(300), "upright-back": Flux(2000), "slope-back": Flux(1000)}
    return Problem(draw(regions, lines=lines), Material(400), faces | backs)


def _heater_in_a_box(boxes: list[Box], wall: Material, heater: Material, axisymmetric: bool) -> Problem:
    outside, vacuum, inside = boxes
    (left, low), (right, high) = vacuum
    lines: Lines = {
        "base": [(0, 0), (outside[1][0], 0)],
        "floor": [(left, low), (right, low)],
        "roof": [(left, high), (right, high)],
        "right": [(right, low), (right, high)],
        **({} if axisymmetric else {"left": [(left, low), (left, high)]}),
    }
    regions = {"wall": Rectangle(*outside), "vacuum": Rectangle(*vacuum, hole=True), "heater": Rectangle(*inside)}
    mesh = draw(regions, lines=lines, axisymmetric=axisymmetric)
    conditions = {**dict.fromkeys([*lines, "skin"], Enclosure()), "base": Temperature(300)}
    return Problem(mesh.with_boundary("skin", of="heater"), {"wall": wall, "heater": heater}, conditions)


def bar_in_a_duct() -> Problem:
    boxes: list[Box] = [((0, 0), (0.24, 0.16)), ((0.02, 0.02), (0.22, 0.14)), ((0.06, 0.05), (0.1, 0.09))]
    return _heater_in_a_box(boxes, Material(1.5, emissivity=0.8), Material(15, emissivity=0.6, power=1000), False)


def slug_in_a_can() -> Problem:
    boxes: list[Box] = [((0, 0), (0.11, 0.22)), ((0, 0.01), (0.1, 0.21)), ((0, 0.05), (0.05, 0.13))]
    return _heater_in_a_box(boxes, Material(15, emissivity=0.5), Material(5, emissivity=0.8, power=500), True)


def _grey_gap(inner: float, outer: float, inner_emissivity: float, outer_emissivity: float) -> float:
    """The resistance to sigma T^4 between concentric surfaces of these areas."""
    return 1 / (inner * inner_emissivity) + (1 / outer_emissivity - 1) / outer


def heat_through_the_shield(spheres: bool) -> float:
    """Of `shielded`: two grey gaps and the shield's conduction, in series."""
    core, inside, outside, wall = (4 * np.pi * r**2 if spheres else 2 * np.pi * r for r in (0.05, 0.07, 0.072, 0.1))
    conduction = ((1 / 0.07 - 1 / 0.072) / 2 if spheres else np.log(0.072 / 0.07)) / (2 * np.pi * 0.2)

    def mismatch(heat: float) -> float:
        warm = (600**4 - heat * _grey_gap(core, inside, 0.8, 0.1) / STEFAN_BOLTZMANN) ** 0.25
        cool = (300**4 + heat * _grey_gap(outside, wall, 0.1, 0.4) / STEFAN_BOLTZMANN) ** 0.25
        return warm - cool - heat * conduction

    return brentq(mismatch, 0, 600**4 * STEFAN_BOLTZMANN / _grey_gap(core, inside, 0.8, 0.1) / 2, xtol=1e-13)


def _shielded_checks(name: str, spheres: bool) -> Iterator[Check]:
    solution, heat = as_usual(shielded(spheres)), heat_through_the_shield(spheres)
    yield Check(f"shielded {name}: heat", solution.surfaces["wall-in"].heat, heat, 1e-5)
    yield Check(f"shielded {name}: entropy", solution.entropy.total, heat * (1 / 300 - 1 / 600), 1e-5)


def radiation_cylinders() -> Iterator[Check]:
    return _shielded_checks("cylinders", spheres=False)


def radiation_spheres() -> Iterator[Check]:
    return _shielded_checks("spheres", spheres=True)


def radiation_heated_sphere() -> Iterator[Check]:
    solution = as_usual(heated_sphere())
    for radius, exact in {0.4: 1155.6362, 0.5: 1130.1975, 0.9: 1081.7104, 1.0: 551.1939}.items():
        yield Check(
            f"heated sphere: T({radius}) [K]", solution.temperature(0.6 * radius, 0.8 * radius), exact, 0.02, "K"
        )
    yield Check("heated sphere: enclosure", solution.entropy.enclosure, 1.189822, 1e-4)


def radiation_cavity() -> Iterator[Check]:
    """The guide's own figures, 641 and 600 K, are for one radiosity on each side. These are converged."""
    solution = as_usual(triangular_cavity())
    for face, kelvin in {"upright": 645.075, "slope": 601.241}.items():
        yield Check(f"triangular cavity: {face} [K]", solution.surfaces[face].temperature, kelvin, 0.1, "K")
    yield Check("triangular cavity: enclosure", solution.entropy.enclosure, 18.18809, 1e-3)


def _shadowed_checks(
    name: str, problem: Problem, probe: tuple[float, float], kelvin: float, floor: float, entropy: float
) -> Iterator[Check]:
    """The references are from an independent solver with constant radiosities, extrapolated over four meshes."""
    solution = as_usual(problem)
    yield Check(f"{name}: heater [K]", solution.temperature(*probe), kelvin, 0.2, "K")
    yield Check(f"{name}: heat to the floor", solution.surfaces["floor"].heat, floor, 1e-3)
    yield Check(f"{name}: enclosure", solution.entropy.enclosure, entropy, 1e-3)


def radiation_duct() -> Iterator[Check]:
    return _shadowed_checks("bar in a duct", bar_in_a_duct(), (0.08, 0.07), 712.486, 744.94, 1.2308)


def radiation_can() -> Iterator[Check]:
    return _shadowed_checks("slug in a can", slug_in_a_can(), (0, 0.09), 875.09, 148.05, 0.56072)
