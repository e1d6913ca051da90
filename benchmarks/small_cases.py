"""Small problems that are hard, each in its own way. A function solves one at default settings, and returns its error.

The right answers are closed forms, or come from independent finite volumes or NGSolve. An error in a temperature is
relative to the range of the run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import femegm as fe


class Case(NamedTuple):
    run: Callable[[], float]
    seconds: float = 10
    error: float = 1e-4


def _off(computed, right, scale=None):
    return float(np.max(np.abs(np.subtract(computed, right) / (scale or np.asarray(right)))))


def graphite_ring():
    mesh = fe.draw({"ring": fe.Circle((0, 0), 0.05), "bore": fe.Circle((0, 0), 0.01, hole=True)})
    held = {"bore": fe.Temperature(400), "rim": fe.Temperature(300)}
    problem = fe.Problem(mesh.with_boundary("rim", where="hypot(x, y) > 0.049"), fe.Material([1700, 7]), held)
    return _off(fe.analyze(problem).classical.entropy.total, 154.50317)


def cold_edge():
    outline = fe.Polygon([(0, 0), (0.04, 0), (0.04, 0.02), (0, 0.02)])
    mesh = fe.draw({"bracket": outline}, lines={"cold": [(0, 0), (0.02, 0)], "warm": [(0, 0.02), (0.04, 0.02)]})
    held = {"cold": fe.Temperature(4), "warm": fe.Temperature(300)}
    result = fe.analyze(fe.Problem(mesh, fe.Material(library="stainless-304"), held))
    return _off([result.classical.entropy.total, result.minimum.entropy.total], [1057.2775, 112.87264])


def induction_skin():
    bar = fe.Material(40, dissipation="1e10 * exp(-2 * (0.025 - r) / 2e-5)")
    return _off(
        fe.analyze(fe.Problem(fe.disc(0.025), bar, {"outer": fe.Convection(500, 300)})).entropy.total, 52.338934
    )


def box_source():
    body = fe.Material(15, dissipation="where(abs(x - 0.0371) < 0.005 and abs(y - 0.0583) < 0.003, 1e7, 0)")
    return _off(fe.solve(fe.Problem(fe.square(0.1), body, {"exterior": fe.Temperature(300)})).entropy.total, 2)


def laser_pulse():
    beam = fe.Flux("2 / (pi * 5e-5^2) * exp(-2 * r^2 / 5e-5^2) * where(t < 1e-8, 200, 0)")
    steel = fe.Material(20, density=8000, specific_heat=500)
    problem = fe.Problem(fe.rod(0.002, 0.001), steel, {"top": beam}, probes={"spot": (0, 0.001)})
    run = fe.solve_transient(problem, initial=300, times=[1e-8, 1e-7, 1e-6])
    return _off([each.probes["spot"] for each in run.history], [942.476, 404.107, 331.702], 642)


def moving_source():
    beam = fe.Flux("5e4 / (sqrt(2 * pi) * 1e-3) * exp(-(x - 0.01 - 0.01 * t)^2 / 2e-6)")
    steel = fe.Material(30, density=7800, specific_heat=600)
    problem = fe.Problem(fe.rectangle(0.1, 0.01), steel, {"top": beam}, probes={"under": (0.05, 0.009)})
    run = fe.solve_transient(problem, initial=300, end=8)
    return max(_off(run.probes["under"], 423.384, 123), _off(run.run.heat_stored, 4e5))


def weather_year():
    """Its error is that of the two laws' closure, since the weather is made up here."""
    hours = np.arange(8760)
    seasons = 283 - 10 * np.cos(2 * np.pi * hours / 8760) - 4 * np.cos(2 * np.pi * hours / 24)
    air = fe.Table(t=3600.0 * hours, values=np.round(seasons + np.random.default_rng(0).normal(0, 0.4, 8760), 1))
    layers = {"brick": (0.1, 0.8, 1800, 900), "wool": (0.1, 0.04, 30, 1000), "concrete": (0.15, 1.7, 2300, 900)}
    materials = {name: fe.Material(k, density=rho, specific_heat=c) for name, (_, k, rho, c) in layers.items()}
    wall = fe.layered_wall({name: each[0] for name, each in layers.items()})
    problem = fe.Problem(wall, materials, {"left": fe.Convection(25, air), "right": fe.Convection(8, 293)})
    run = fe.solve_transient(problem, initial="steady", end=3600.0 * hours[-1])
    return abs(run.run.entropy_imbalance) / run.entropy_generated


def latent_peak():
    peak = fe.Table(T=[280, 300, 301, 302, 330], values=[2000, 2000, 202_000, 2000, 2000])
    problem = fe.Problem(
        fe.slab(0.02), fe.Material(0.2, density=800, specific_heat=peak), {"left": fe.Convection(100, 320)}
    )
    run = fe.solve_transient(problem, initial=290, end=7200)
    return max(_off(run.entropy_generated, 618.085), _off(run.temperature([0.005, 0.02], 0), [312.0584, 300.3492], 30))


def uniform_melt():
    peak = fe.Table(T=[270, 299, 300, 301, 390], values=[1000, 1000, 101_000, 1000, 1000])
    block = fe.Material(100, density=1000, specific_heat=peak, source=1e6)
    return _off(fe.solve_transient(fe.Problem(fe.slab(0.01), block), initial=280, end=200).temperature.mean, 380, 100)


def nitrogen_plunge():
    """It ends at the bath's temperature, so the entropy follows from c(T) alone."""
    T, c = [4, 20, 50, 77, 100, 150, 200, 300], [2, 13, 96, 205, 275, 365, 415, 477]
    boiling = fe.Table(T=[77, 80, 89, 95, 110, 300], values=[1000, 4000, 14_000, 4000, 250, 130])
    steel, rod = (
        fe.Material(library="stainless-304", density=7900, specific_heat=fe.Table(T=T, values=c)),
        fe.rod(0.01, 0.02),
    )
    films = dict.fromkeys(("outer", "top"), fe.Convection(boiling, 77))
    run, kelvin = fe.solve_transient(fe.Problem(rod, steel, films), initial=295, end=300), np.linspace(77, 295, 10**5)
    per_mass = np.trapezoid(np.interp(kelvin, T, c) * (1 / 77 - 1 / kelvin), kelvin)
    return _off(run.entropy_generated, 7900 * rod.volume() * per_mass)


def _frozen(mesh, material, boundaries, initial, end, heat, entropy, times=None):
    run = fe.solve_transient(fe.Problem(mesh, material, boundaries), initial=initial, end=end, times=times)
    return _off([run.run.heat_stored, run.entropy_generated], [heat, entropy])


def _water():
    liquid = {"conductivity": 0.6, "specific_heat": 4200}
    return fe.Material(2.2, density=1000, specific_heat=2100, latent_heat=334e3, melting_point=273.15, liquid=liquid)


def plane_front():
    return _frozen(fe.slab(0.2), _water(), {"left": fe.Temperature(253.15)}, 283.15, 3600, -1.1685591e7, 3472.9851)


def round_front():
    drawn = fe.Heat("-where(t < 338.5994, 23.646742 * exp(-43.75 / t), 100 * exp(-5.9659091 / t))")
    return _frozen(fe.annulus(0.005, 0.6), _water(), {"inner": drawn}, 278.15, 36_000, -3.5687482e6, 706.3591)


def front_in_a_corner():
    material = fe.Material(1, density=1000, specific_heat=1000, latent_heat=25e3, melting_point=300)
    cold = dict.fromkeys(("left", "bottom"), fe.Temperature(200))
    return _frozen(fe.square(0.4), material, cold, 330, 2500, -6.1774e6, 9504)


def square_near_its_melting_point():
    material = fe.Material(1.08, density=1, specific_heat=1, latent_heat=70.26, melting_point=273.15)
    cold = dict.fromkeys(("left", "bottom"), fe.Temperature(228.15))
    return _frozen(fe.square(4), material, cold, 275.15, 5, -1397.1, 0.91002, times=[1, 3, 5])


CASES = {
    "A graphite ring, 240 times better one way": Case(graphite_ring, error=1e-5),
    "Steel held at 4 K on half of one face": Case(cold_edge, error=1e-5),
    "An induction skin of 20 µm on a bar": Case(induction_skin, error=1e-5),
    "A source in a small box": Case(box_source, error=1e-5),
    "A laser pulse of 10 ns": Case(laser_pulse),
    "A source that travels along a plate": Case(moving_source, seconds=20),
    "A wall in a year of hourly weather": Case(weather_year),
    "A peak in the specific heat": Case(latent_peak),
    "Even heating through such a peak": Case(uniform_melt),
    "A rod plunged in boiling nitrogen": Case(nitrogen_plunge),
    "Freezing from a wall": Case(plane_front, error=1e-3),
    "Freezing round a pipe": Case(round_front, error=1e-3),
    "Freezing in a corner": Case(front_in_a_corner, 60, 1e-3),
    "Freezing a square from 2 K above its melting point": Case(square_near_its_melting_point, 60, 1e-3),
}
