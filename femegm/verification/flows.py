"""Laminar flows with heat, against closed forms, published figures and an independent solver of high order."""

from collections.abc import Iterator

import numpy as np

from femegm.geometry.drawing import draw
from femegm.geometry.primitives import Circle, Polygon, Rectangle
from femegm.geometry.shapes import layered_pipe, rectangle, rod, square
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.physics.flow import Flow, Inflow, Outflow, Velocity
from femegm.physics.heating import Flux
from femegm.physics.periodic import Periodic
from femegm.physics.temperature import Temperature
from femegm.solve_api import steady_solution
from femegm.verification.check import Check, as_usual

AIR = {"conductivity": 0.025, "viscosity": 1.775e-5, "density": 1, "specific_heat": 1000}  # With Pr = 0.71
WATER = {"conductivity": 0.6, "viscosity": 1e-3, "density": 1000, "specific_heat": 4200}
# By the Rayleigh number: the mean Nusselt number, and the viscous entropy in W/K
CAVITIES = {
    1e3: (1.117790, 1.041104e-10),
    1e4: (2.244816, 6.707794e-10),
    1e5: (4.521636, 2.626460e-9),
    1e6: (8.825202, 1.029542e-8),
}
_WITHOUT_HEATING = Flow(viscous_heating=False)
_USUAL = 2e-5  # The default tolerance, and the rounding of a reference


def fluid(properties: dict[str, float], **more: object) -> Material:
    return Material(**{**properties, **more})  # type: ignore[arg-type]


def heated_pipe() -> Problem:
    """Bejan (1979): oil in a pipe with a uniform flux. Both ends have the developed temperature."""
    developed = Temperature("300 + z / 4.5 + 500 * 0.005 / 0.15 * ((r/0.005)^2 - (r/0.005)^4 / 4 - 7/24)")
    conditions = {"bottom": Inflow(0.5) + developed, "top": Outflow() + developed, "outer": Flux(500)}
    oil = Material(0.15, viscosity=0.05, density=900, specific_heat=2000)
    return Problem(rod(0.005, 0.2), oil, conditions, flow=_WITHOUT_HEATING)


def couette(viscosity: float | str = 0.3) -> Problem:
    conditions = {"bottom": Temperature(300), "top": Temperature(320) + Velocity(10, 0), "left": Periodic("right")}
    oil = Material(0.15, viscosity=viscosity, density=900, specific_heat=2000)
    return Problem(rectangle(1e-3, 1e-3, depth=1e3), oil, conditions)


def kovasznay() -> Problem:
    rate = 20 - (400 + 4 * np.pi**2) ** 0.5
    exact = Velocity(f"1 - exp({rate}*x) * cos(2*pi*y)", f"{rate} / (2*pi) * exp({rate}*x) * sin(2*pi*y)")
    material = Material(1, viscosity=0.025, density=1, specific_heat=1)
    mesh = rectangle(1.5, 2, origin=(-0.5, -0.5))
    return Problem(mesh, material, {"exterior": exact + Temperature(300)}, flow=_WITHOUT_HEATING)


def cavity_side(rayleigh: float) -> float:
    return float((rayleigh * 1.775e-5 * 2.5e-5 / (9.81 / 300 * 10)) ** (1 / 3))


def cavity(rayleigh: float, hot: str = "left", cold: str = "right", viscous_heating: bool | None = None) -> Problem:
    walls = {hot: Temperature(305), cold: Temperature(295)}
    flow = Flow(gravity=(0, -9.81), viscous_heating=viscous_heating)
    return Problem(square(cavity_side(rayleigh)), fluid(AIR, expansion=1 / 300), walls, flow=flow)


def schaefer_turek(reynolds: float = 20) -> Problem:
    """Their case 2D-1, with the cylinder warmed."""
    shapes: dict[str, Rectangle | Circle | Polygon] = {
        "channel": Rectangle((0, 0), (2.2, 0.41)),
        "cylinder": Circle((0.2, 0.2), 0.05, hole=True),
    }
    mesh = draw(shapes, lines={"inlet": [(0, 0), (0, 0.41)], "outlet": [(2.2, 0), (2.2, 0.41)]})
    conditions = {"inlet": Inflow(reynolds / 100) + Temperature(300), "outlet": Outflow(), "cylinder": Temperature(310)}
    return Problem(mesh, Material(1, viscosity=1e-3, density=1, specific_heat=710), conditions, flow=_WITHOUT_HEATING)


def thick_pipe() -> Problem:
    """Water in a steel pipe that is heated from outside. Both ends have the developed temperature."""
    in_the_water = "10000 * 0.002 / 0.6 * ((r/0.002)^2 - (r/0.002)^4 / 4 - 7/24)"
    in_the_steel = "10000 * 0.002 / 0.6 * 11/24 + 4/3 * log(max(r, 0.002) / 0.002)"
    developed = Temperature(f"300 + z / 0.021 + where(r < 0.002, {in_the_water}, {in_the_steel})")
    conditions = {"bottom": Inflow(0.05) + developed, "top": Outflow() + developed, "outer": Flux(5000)}
    mesh = layered_pipe(0, {"water": 0.002, "steel": 0.002}, length=0.05)
    return Problem(mesh, {"water": fluid(WATER), "steel": Material(15)}, conditions, flow=_WITHOUT_HEATING)


def sphere_in_a_tube() -> Problem:
    """At Re 20."""
    ball = [(0, -0.005, 180), (0, 0.005)]
    shapes: dict[str, Rectangle | Circle | Polygon] = {
        "air": Rectangle((0, -0.05), (0.01, 0.15)),
        "sphere": Polygon(ball, hole=True),
    }
    mesh = draw(
        shapes, lines={"inlet": [(0, -0.05), (0.01, -0.05)], "outlet": [(0, 0.15), (0.01, 0.15)]}, axisymmetric=True
    )
    conditions = {"inlet": Inflow(0.0355) + Temperature(300), "outlet": Outflow(), "sphere": Temperature(350)}
    return Problem(mesh, fluid(AIR), conditions, flow=_WITHOUT_HEATING)


def flow_bejan() -> Iterator[Check]:
    solution = as_usual(heated_pipe())
    yield Check("Bejan's pipe: conduction", solution.entropy.conduction, 2.611403e-4, _USUAL)
    yield Check("Bejan's pipe: viscous", solution.entropy.viscous, 2.065725e-4, _USUAL)
    yield Check("Bejan's pipe: pressure drop", solution.flow["bottom"].pressure, 1600, _USUAL)


def flow_couette() -> Iterator[Check]:
    solution = as_usual(couette())
    yield Check("Couette: peak [K]", solution.temperature.max, 336)
    yield Check("Couette: viscous", solution.entropy.viscous, 91.915911, 1e-6)
    yield Check("Couette: total", solution.entropy.total, 97.5, 1e-6)


def flow_kovasznay() -> Iterator[Check]:
    solution = as_usual(kovasznay())
    yield Check("Kovasznay: viscous", solution.entropy.viscous, 4.8249280e-3, _USUAL)
    yield Check(
        "Kovasznay: rise of pressure", solution.flow["right"].pressure - solution.flow["left"].pressure, 1.2379848, 1e-4
    )


def flow_cavity() -> Iterator[Check]:
    """Hortmann and others publish 2.245, 4.522 and 8.825. De Vahl Davis's 8.800 for the last is 0.3% low."""
    for rayleigh, (nusselt, viscous) in CAVITIES.items():
        problem, name = cavity(rayleigh), f"cavity, Ra 1e{np.log10(rayleigh):.0f}"
        solution = steady_solution(problem, "classical", problem.settings.overridden(order=4, tolerance=1e-4))
        yield Check(f"{name}: Nu", solution.heat.boundaries["left"] / 0.25, nusselt, 1e-4)
        yield Check(f"{name}: viscous", solution.entropy.viscous, viscous, 1e-4)


def flow_schaefer_turek() -> Iterator[Check]:
    """The first three references are FeatFlow's."""
    solution = as_usual(schaefer_turek())
    (drag, lift), pressure = solution.flow["cylinder"].force, solution.field("pressure")
    yield Check("Schaefer-Turek: drag", 500 * drag, 5.57953523384, 1e-4)
    yield Check("Schaefer-Turek: lift", 500 * lift, 0.010618948146, 1e-2)
    yield Check("Schaefer-Turek: pressure", pressure(0.15, 0.2) - pressure(0.25, 0.2), 0.11752016697, 2e-3)
    yield Check("Schaefer-Turek: conduction", solution.entropy.conduction, 9.816121e-3, _USUAL)
    yield Check("Schaefer-Turek: viscous", solution.entropy.viscous, 1.951468e-5, _USUAL)


def flow_conjugate_pipe() -> Iterator[Check]:
    solution = as_usual(thick_pipe())
    yield Check("conjugate pipe: in the steel", solution.entropy.regions["steel"], 5.845062e-5, _USUAL)
    yield Check("conjugate pipe: conduction", solution.entropy.conduction, 1.0161976e-3 + 5.845062e-5, _USUAL)
    yield Check("conjugate pipe: viscous", solution.entropy.viscous, 1.015309e-8, _USUAL)


def flow_sphere() -> Iterator[Check]:
    solution = as_usual(sphere_in_a_tube())
    yield Check(
        "sphere in a tube: drag", solution.flow["sphere"].force_y / (0.0355**2 * np.pi * 1e-4 / 8), 12.852, 1e-4
    )
    yield Check("sphere in a tube: heat", solution.heat.boundaries["sphere"], 0.207929, _USUAL)
    yield Check("sphere in a tube: viscous", solution.entropy.viscous, 4.81053e-10, _USUAL)
