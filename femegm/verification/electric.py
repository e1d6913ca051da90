"""Electric current and coolants, against closed forms and the results of other solvers."""

from collections.abc import Iterator

import numpy as np

from femegm.geometry.drawing import draw
from femegm.geometry.primitives import Polygon, Rectangle
from femegm.geometry.shapes import rectangle, rod
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.physics.coolant import BoilOff, Coolant
from femegm.physics.electricity import Current, Voltage
from femegm.physics.films import Convection
from femegm.physics.temperature import Temperature
from femegm.verification.check import Check, as_usual

LORENZ = 2.443e-8  # W ohm / K^2
IDEAL_METAL = Material(400, resistivity=f"{LORENZ} * T / 400")
_MM = 1e-3
_USUAL = 2e-5  # The default tolerance, and the rounding of a reference


def _in_mm(*points: tuple[float, ...]) -> list[tuple[float, ...]]:
    """A third number is the angle of an arc."""
    return [(x * _MM, y * _MM, *rest) for x, y, *rest in points]


def bent_strip(electrode: Voltage | Current | None = None) -> Problem:
    """An L, whose inner corner makes the current density infinite."""
    strip = Polygon(_in_mm((0, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20)))
    lines = {"ground": _in_mm((20, 0), (20, 10)), "live": _in_mm((0, 20), (10, 20))}
    conditions = {"ground": Temperature(300) + Voltage(0), "live": Temperature(300) + (electrode or Voltage(0.1))}
    return Problem(draw({"strip": strip}, lines=lines, depth=_MM), IDEAL_METAL, conditions)


def steel_wire() -> Problem:
    """ANSYS VM119."""
    conditions = {"bottom": Voltage(0), "top": Current(1000), "outer": Convection(28.391317, 294.26111)}
    steel = Material(22.499551, resistivity=9.351147e-8)
    return Problem(rod(0.009525, 0.3048), steel, conditions, probes={"axis": (0, 0.1), "surface": (0.009525, 0.1)})


def shell_with_a_hole() -> Problem:
    """ANSYS VM215, as a solid of revolution."""
    rim = [(radius * np.sin(np.pi / 18), radius * np.cos(np.pi / 18)) for radius in (10.1, 9.9)]
    shell = Polygon([(9.9, 0), (10.1, 0, 80), rim[0], (*rim[1], -80)])
    mesh = draw({"shell": shell}, lines={"rim": rim, "equator": [(9.9, 0), (10.1, 0)]}, axisymmetric=True)
    return Problem(mesh, Material(3, resistivity=7), {"rim": Temperature(300) + Voltage(0), "equator": Voltage(100)})


def lead(area: float, cold: float, metal: Material = IDEAL_METAL, vapour: Coolant | None = None) -> Problem:
    """1000 A down half a metre, from 300 K."""
    conditions = {"bottom": Temperature(cold) + Voltage(0), "top": Temperature(300) + Current(1000)}
    mesh = rod((area / np.pi) ** 0.5, 0.5)
    return Problem(mesh, metal, conditions | ({"outer": vapour} if vapour else {}), probes={"middle": (0, 0.25)})


def helium_vapour() -> Coolant:
    return Coolant(specific_heat=5193, inlet=4.2, start=(0, 0), boil_off=BoilOff("bottom", 20700))


def jaegle_leg(ground: float = 0.0) -> Problem:
    """Jaegle (2008), with the data of COMSOL's model "Thermoelectric Leg"."""
    heights = {"foot": (0, 0.1), "leg": (0.1, 5.9), "cap": (5.9, 6)}
    regions = {name: Rectangle(*_in_mm((0, low), (1, high))) for name, (low, high) in heights.items()}
    mesh = draw(regions, lines={"base": _in_mm((0, 0), (1, 0)), "top": _in_mm((0, 6), (1, 6))}, depth=_MM)
    copper = Material(350, resistivity=1 / 5.9e8, seebeck=6.5e-6)
    materials = {"foot": copper, "leg": Material(1.6, resistivity=1 / 1.1e5, seebeck=2e-4), "cap": copper}
    return Problem(mesh, materials, {"base": Temperature(273.15) + Voltage(ground), "top": Current(0.7)})


def couple() -> Problem:
    corners = {"n": ((0, 0), (2, 4)), "p": ((3, 0), (5, 4)), "strap": ((0, 4), (5, 4.5))}
    lines = {"in": _in_mm((0, 0), (2, 0)), "out": _in_mm((3, 0), (5, 0)), "top": _in_mm((0, 4.5), (5, 4.5))}
    mesh = draw({name: Rectangle(*_in_mm(*pair)) for name, pair in corners.items()}, lines=lines, depth=2 * _MM)
    materials = {name: Material(1.5, resistivity=1e-5, seebeck=alpha) for name, alpha in (("n", -2e-4), ("p", 2e-4))}
    conditions = {
        "in": Temperature(300) + Current(3),
        "out": Temperature(300) + Voltage(0),
        "top": Convection(500, 290),
    }
    probes = {"top": (2.5 * _MM, 4.5 * _MM)}
    return Problem(mesh, materials | {"strap": Material(400, resistivity=1.7e-8)}, conditions, probes=probes)


def vapour_cooled_support(flow_factor: float = 1.0) -> Problem:
    """Kolenda's: with m cp = (k A / L) ln(Th / Tc), the classical field is the minimum."""
    conductivity, width, length = 10, 1e-4, 1.0
    capacity = conductivity * width / length * np.log(300 / 4.2)
    vapour = Coolant(flow_factor * capacity / 5193, specific_heat=5193, inlet=4.2, start=(0, 0))
    conditions = {"bottom": Temperature(4.2), "top": Temperature(300), "right": vapour}
    return Problem(rectangle(width, length), Material(conductivity), conditions, probes={"middle": (0, length / 2)})


def current_kohlrausch() -> Iterator[Check]:
    """The hottest point of any shape has T^2 = T0^2 + U^2 / (4 L0). The L's shape factor is 1 mm / 2.5585231."""
    solution, angle = as_usual(bent_strip()), np.arctan(0.1 / (2 * 300 * LORENZ**0.5))
    amperes = 2 * _MM / 2.5585231 * 400 * angle / LORENZ**0.5
    yield Check("Kohlrausch: peak [K]", solution.temperature.max, 300 / np.cos(angle), 0.01, "K")
    yield Check("Kohlrausch: current", solution.electrodes["live"].current, amperes, _USUAL)
    yield Check("Kohlrausch: Joule entropy", solution.entropy.dissipation, 2 * amperes * angle * LORENZ**0.5, _USUAL)


def current_vm119() -> Iterator[Check]:
    """The published 419.9 and 417.9 degF take 3.415 Btu/h for a watt. These are the closed form's."""
    solution = as_usual(steel_wire())
    for name, kelvin in {"axis": 488.5092, "surface": 487.3488}.items():
        yield Check(f"VM119: {name} [K]", solution.probes[name], kelvin, 0.01, "K")
    yield Check("VM119: voltage", solution.electrodes["top"].voltage, 0.1, _USUAL)


def current_vm215() -> Iterator[Check]:
    """The published heat is that of a sector of 3 degrees."""
    solution = as_usual(shell_with_a_hole())
    yield Check("VM215: heat of a sector", -solution.heat.boundaries["rim"] / 120, 6.14058, _USUAL)
    yield Check("VM215: equator [K]", solution.temperature.max, 538.0952, 0.01, "K")


def current_mcfee() -> Iterator[Check]:
    area = 1000 * 0.5 * LORENZ**0.5 / (400 * np.arccos(4.2 / 300))
    solution, least = as_usual(lead(area, 4.2)), 1000 * (LORENZ * (300**2 - 4.2**2)) ** 0.5
    yield Check("McFee's lead: heat", -solution.heat.boundaries["bottom"], least, _USUAL)
    yield Check("McFee's lead: entropy", solution.entropy.total, least / 4.2, _USUAL)
    minimum = as_usual(lead(500 / 1.092430e7, 4.2, vapour=helium_vapour()), "free")
    yield Check("best lead: minimum", minimum.entropy.total, 2000 * LORENZ**0.5 * np.log(300 / 4.2), _USUAL)


def current_helium_lead() -> Iterator[Check]:
    """The references are from an integration in one dimension, which has no radial differences."""
    solution = as_usual(lead(500 / 1.244899e7, 4.2, vapour=helium_vapour()))
    yield Check("helium-cooled lead: boil-off", solution.coolants["outer"].flow, 5.386464e-5, 1e-3)
    yield Check("helium-cooled lead: middle", solution.probes["middle"], 76.2166, 1e-3)
    yield Check("helium-cooled lead: entropy", solution.entropy.total, 0.699190 + 0.760322, 1e-3)


def current_jaegle() -> Iterator[Check]:
    """The published voltage is about 49.1 mV. These are from an integration in one dimension."""
    solution = as_usual(jaegle_leg())
    yield Check("Jaegle's leg: voltage", solution.electrodes["top"].voltage, 0.0490883, _USUAL)
    yield Check("Jaegle's leg: top [K]", solution.temperature.boundaries["top"].mean, 212.2639, 0.01, "K")


def current_couple() -> Iterator[Check]:
    """The references are from an independent finite-element solver, at orders 3 and 5 on graded meshes."""
    solution = as_usual(couple())
    yield Check("couple: voltage", solution.electrodes["in"].voltage, 0.07402471, _USUAL)
    yield Check("couple: top [K]", solution.probes["top"], 265.2879, 0.01, "K")
    yield Check("couple: entropy", solution.entropy.total, 7.260330e-4, _USUAL)


def coolant_kolenda() -> Iterator[Check]:
    solution = as_usual(vapour_cooled_support())
    yield Check("vapour-cooled support: entropy", solution.entropy.total, 1e-3 * np.log(300 / 4.2) ** 2, _USUAL)
    yield Check("vapour-cooled support: middle [K]", solution.probes["middle"], (300 * 4.2) ** 0.5, 0.01, "K")
