"""Public benchmarks at default settings. Their figures are as other solvers' documentation reproduces them."""

from collections.abc import Iterator

import numpy as np

from femegm.analytic import LumpedBody, Neumann
from femegm.geometry import shapes
from femegm.geometry.drawing import draw
from femegm.geometry.primitives import Polygon
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.physics.films import Convection, Radiation
from femegm.physics.heating import Flux
from femegm.physics.temperature import Temperature
from femegm.solve_api import solve_transient
from femegm.verification.check import Check, as_usual

ZERO = 273.15
_ISO_CASE_1 = [
    [9.7, 13.4, 14.7, 15.1],
    [5.3, 8.6, 10.3, 10.8],
    [3.2, 5.6, 7.0, 7.5],
    [2.0, 3.6, 4.7, 5.0],
    [1.3, 2.3, 3.0, 3.2],
    [0.7, 1.4, 1.8, 1.9],
    [0.3, 0.6, 0.8, 0.9],
]
_ISO_CASE_2 = {
    (0, 47.5): 7.1, (500, 47.5): 0.8, (0, 41.5): 7.9, (15, 41.5): 6.3, (500, 41.5): 0.8,
    (0, 36.5): 16.4, (15, 36.5): 16.3, (0, 0): 16.8, (500, 0): 18.3,
}  # fmt: skip


def _box(left: float, bottom: float, right: float, top: float) -> Polygon:
    return Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


def _worst(name: str, computed: np.ndarray, published: np.ndarray) -> Check:
    index = np.argmax(np.abs(computed - published))
    return Check(f"{name}: worst of {len(published)} [degC]", float(computed[index]), float(published[index]), 0.1, "K")


def nafems_t2() -> Iterator[Check]:
    problem = Problem(shapes.slab(0.1), Material(55.6), {"left": Temperature(1000), "right": Radiation(0.98, 300)})
    yield Check("NAFEMS T2: T(0.1) [K]", as_usual(problem).temperature(0.1, 0), 927, 0.05, "K")


def nafems_t4() -> Iterator[Check]:
    boundaries = {"bottom": Temperature(ZERO + 100), "right": Convection(750, ZERO), "top": Convection(750, ZERO)}
    solution = as_usual(Problem(shapes.rectangle(0.6, 1), Material(52), boundaries, probes={"point": (0.6, 0.2)}))
    yield Check("NAFEMS T4: T(0.6, 0.2) [degC]", solution.probes["point"] - ZERO, 18.25, 0.01, "K")


def nafems_axisymmetric() -> Iterator[Check]:
    lines = {"heated": [(0.02, 0.04), (0.02, 0.1)], "cold": [(0.02, 0), (0.1, 0), (0.1, 0.14), (0.02, 0.14)]}
    mesh = draw({"body": _box(0.02, 0, 0.1, 0.14)}, lines=lines, axisymmetric=True)
    problem = Problem(
        mesh, Material(52), {"heated": Flux(5e5), "cold": Temperature(ZERO)}, probes={"point": (0.04, 0.04)}
    )
    yield Check("NAFEMS axisymmetric: T(0.04, 0.04) [K]", as_usual(problem).probes["point"], 332.97, 0.01, "K")


def tplp02() -> Iterator[Check]:
    boundaries = {
        "bottom": Flux(60),
        "top": Flux(-60),
        "left": Convection(15, "303.15 - 80 * y"),
        "right": Convection(15, "288.15 - 80 * y"),
    }
    solution = as_usual(Problem(shapes.square(0.2, origin=(-0.1, -0.1)), Material([1, 0.75]), boundaries))
    yield Check("TPLP02: centre [degC]", solution.temperature(0, 0) - ZERO, 22.5)
    yield Check("TPLP02: corner [degC]", solution.temperature(0.1, 0.1) - ZERO, 22.5 - 4.5 - 8)


def iso_10211_case_1() -> Iterator[Check]:
    boundaries = {"top": Temperature(ZERO + 20), "left": Temperature(ZERO), "bottom": Temperature(ZERO)}
    solution = as_usual(Problem(shapes.rectangle(1, 2), Material(1), boundaries))
    computed = solution.temperature(*np.meshgrid(np.arange(1, 5) / 4, np.arange(7, 0, -1) / 4)) - ZERO
    yield _worst("ISO 10211 case 1", computed.ravel(), np.ravel(_ISO_CASE_1))


def iso_10211_case_2() -> Iterator[Check]:
    regions = {
        "insulation": _box(0, 0, 500, 47.5),
        "concrete": _box(0, 41.5, 500, 47.5),
        "wood": _box(0, 36.5, 15, 41.5),
        "aluminium": Polygon([(0, 0), (500, 0), (500, 1.5), (1.5, 1.5), (1.5, 35), (15, 35), (15, 36.5), (0, 36.5)]),
    }
    mesh = draw(regions, lines={"top": [(0, 47.5), (500, 47.5)], "bottom": [(0, 0), (500, 0)]}, unit="mm")
    materials = {name: Material(k) for name, k in zip(regions, (0.029, 1.15, 0.12, 230), strict=True)}
    solution = as_usual(
        Problem(mesh, materials, {"top": Convection(1 / 0.06, ZERO), "bottom": Convection(1 / 0.11, ZERO + 20)})
    )
    yield Check("ISO 10211 case 2: heat [W/m]", solution.heat.boundaries["bottom"], 9.5, 0.1, "W/m")
    yield _worst(
        "ISO 10211 case 2",
        solution.probe(np.array(list(_ISO_CASE_2)) / 1000) - ZERO,
        np.array(list(_ISO_CASE_2.values())),
    )


def nafems_t3() -> Iterator[Check]:
    boundaries = {"left": Temperature(ZERO), "right": Temperature("273.15 + 100 * sin(pi * t / 40)")}
    problem = Problem(
        shapes.slab(0.1), Material(35, density=7200, specific_heat=440.5), boundaries, probes={"point": (0.08, 0)}
    )
    yield Check(
        "NAFEMS T3: T(0.08, 32 s) [degC]",
        solve_transient(problem, initial=ZERO, end=32).probes["point"] - ZERO,
        36.60,
        0.02,
        "K",
    )


def nafems_axisymmetric_transient() -> Iterator[Check]:
    steel = Material(52, density=7850, specific_heat=460)
    problem = Problem(shapes.rod(0.3, 0.4), steel, {"exterior": Temperature(ZERO + 1000)}, probes={"point": (0.1, 0.3)})
    computed = solve_transient(problem, initial=ZERO, end=190).probes["point"] - ZERO
    yield Check("NAFEMS axisymmetric, 190 s [degC]", computed, 186.5, 0.1, "K")


def sudden_step() -> Iterator[Check]:
    problem = Problem(shapes.disc(1), Material(1, density=1, specific_heat=1), {"outer": Temperature(400)})
    generated = solve_transient(problem, initial=300, end=6).entropy_generated
    yield Check("sudden step: entropy / (rho c V)", generated / np.pi, np.log(4 / 3) - 1 / 4)


def neumann() -> Iterator[Check]:
    """Water at 10 degC freezes from a wall at -20 degC, for an hour."""
    depth, (k, c) = 0.2, (0.6, 4200)
    exact = Neumann(
        wall=ZERO - 20,
        initial=ZERO + 10,
        melting_point=ZERO,
        latent_heat=334e3,
        density=1000,
        near=(2.2, 2100),
        far=(k, c),
    )
    liquid = {"conductivity": k, "specific_heat": c}
    water = Material(2.2, density=1000, specific_heat=2100, latent_heat=334e3, melting_point=ZERO, liquid=liquid)
    run = solve_transient(
        Problem(shapes.slab(depth), water, {"left": Temperature(exact.wall)}), initial=exact.initial, end=3600
    )
    yield Check("Neumann: front [mm]", 1e3 * depth * (1 - (run.liquid_fraction or 0)), 1e3 * exact.front(3600), 3e-3)
    yield Check("Neumann: T(10 mm) [K]", run.temperature(0.01, 0), float(exact.temperature(0.01, 3600)), 0.05, "K")
    yield Check("Neumann: heat", run.run.heat_stored, exact.heat(3600), 1e-3)
    yield Check("Neumann: entropy generated", run.entropy_generated, exact.entropy_generated(3600), 1e-3)
    yield Check("Neumann: its rate", run.entropy.total, exact.entropy_generated(3600) / 7200, 5e-3)


def gentlest_heating() -> Iterator[Check]:
    """A body that conducts well enough to stay uniform, in the bath that generates the least entropy."""
    body = LumpedBody(capacity=1000, conductance=5, first=300, last=900, time=1000)
    material, bath = Material(1e7, density=1000, specific_heat=1), Convection(5, lambda t: body.bath(t))
    run = solve_transient(Problem(shapes.slab(1), material, {"left": bath}), initial=body.first, end=body.time)
    yield Check("gentlest heating: entropy", run.entropy_generated, body.least_entropy, 1e-4)


def cryogenic_supports() -> Iterator[Check]:
    """The references are quadratures of NIST's fits, to the digits given."""
    for name, classical, minimum, limit in (
        ("stainless-304", 747.608, 79.813, 2e-5),
        ("copper-rrr100", 47935, 19565, 4e-5),
    ):
        problem = Problem(shapes.slab(1), Material(library=name), {"left": Temperature(300), "right": Temperature(4)})
        yield Check(f"{name}, 300 to 4 K: classical", as_usual(problem).entropy.total, classical, limit)
        yield Check(f"{name}, 300 to 4 K: minimum", as_usual(problem, "free").entropy.total, minimum, limit)
