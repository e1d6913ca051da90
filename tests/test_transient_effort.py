"""Runs that are hard in one way or another: their answers, and that they take few steps and unknowns."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import femegm as fe
from femegm import progress


def counting_runs(problem, **keywords):
    labels = set()
    with progress.listening(lambda activity, _: labels.add(activity.partition(",")[0])):
        run = fe.solve_transient(problem, **keywords)
    return run, sum(label.startswith("run ") for label in labels)


def test_a_laser_pulse():
    """At the centre of a Gaussian spot on a half space, the rise is an arctangent (Ready, 1965)."""
    width, power, k, diffusivity, pulse = 5e-5, 200, 20, 5e-6, 1e-8

    def rise(time):
        return power * 2**0.5 / (math.pi**1.5 * k * width) * math.atan((8 * diffusivity * max(time, 0)) ** 0.5 / width)

    beam = fe.Flux(f"2 / (pi * {width}^2) * exp(-2 * r^2 / {width}^2) * where(t < {pulse}, {power}, 0)")
    steel = fe.Material(k, density=8000, specific_heat=500)
    problem = fe.Problem(fe.rod(0.002, 0.001), steel, {"top": beam}, probes={"spot": (0, 0.001)})
    run, runs = counting_runs(problem, initial=300, times=[1e-8, 1e-7, 1e-6])
    exact = [300 + rise(each.time) - rise(each.time - pulse) for each in run.history]
    assert [each.probes["spot"] for each in run.history] == approx(exact, abs=1e-4 * rise(pulse))
    assert runs <= 4
    assert run.unknowns < 6000


def test_a_moving_source_is_followed_between_the_checked_moments():
    """The exact field is a sum of line sources, with their images in the far face."""
    diffusivity, probes = 30 / 4.68e6, {f"at {x}": (x / 1000, 0.009) for x in (24, 33, 41)}

    def rise(x, time):
        def source(root):
            spread = 4 * diffusivity * root**2
            along = math.exp(-((x - 0.01 - 0.01 * (time - root**2)) ** 2) / (spread + 2e-6)) / (spread + 2e-6) ** 0.5
            return along * sum(math.exp(-((0.001 + 0.02 * image) ** 2) / spread) for image in (-1, 0, 1))

        return 2 * 5e4 / (4.68e6 * math.pi * diffusivity**0.5) * quad(source, 0, time**0.5, epsabs=1e-10, limit=200)[0]

    beam = fe.Flux("5e4 / (sqrt(2 * pi) * 1e-3) * exp(-(x - 0.01 - 0.01 * t)^2 / 2e-6)")
    steel = fe.Material(30, density=7800, specific_heat=600)
    problem = fe.Problem(fe.rectangle(0.07, 0.01), steel, {"top": beam}, probes=probes)
    run, runs = counting_runs(problem, initial=300, end=3.5)
    for instant in run.history[3:]:
        exact = [300 + rise(x, instant.time) for x, _ in probes.values()]
        assert list(instant.probes.values()) == approx(exact, abs=1e-4 * (run.run.temperature_max - 300))
    assert runs <= 3


def test_a_long_record_takes_a_few_steps_a_row():
    """The exact answer is a sum of the slab's modes, each driven by the slope of the face's temperature."""
    hours, face = np.arange(1001), 280 + np.cumsum(np.random.default_rng(1).normal(0, 0.3, 1001))
    brick = fe.Material(0.8, density=1600, specific_heat=1000)
    held = {"left": fe.Temperature(fe.Table(t=3600.0 * hours, values=face))}
    run = fe.solve_transient(fe.Problem(fe.slab(0.2), brick, held), initial=face[0], end=3.6e6)
    waves = (np.arange(2000) + 0.5) * math.pi / 0.2
    rates, amplitudes = 5e-7 * waves**2, np.zeros(2000)
    for slope in np.diff(face) / 3600:
        amplitudes = amplitudes * np.exp(-3600 * rates) + slope * np.expm1(-3600 * rates) / rates
    x = np.array([0.01, 0.05, 0.2])
    exact = face[-1] + np.sin(np.outer(x, waves)) @ (amplitudes * 2 / (0.2 * waves))
    assert run.temperature(x, 0) == approx(exact, abs=1e-4 * np.ptp(face))
    assert run.run.factorisations < run.run.steps / 5
    assert run.run.steps < 4000


def test_a_smooth_cycle_needs_few_factorisations():
    rim = {"left": fe.Temperature("320 - 20 * cos(2 * pi * t)")}
    run = fe.solve_transient(
        fe.Problem(fe.slab(1), fe.Material(1, density=1, specific_heat=1), rim), initial=300, end=8
    )
    assert run.temperature(1, 0) == approx(320 - 20 * (1 / np.cosh(np.sqrt(2j * math.pi))).real, abs=4e-3)
    assert run.run.factorisations <= 8


def test_even_heating_through_a_peak_keeps_its_mesh():
    peak = fe.Table(T=[270, 299, 300, 301, 390], values=[1000, 1000, 101_000, 1000, 1000])
    block = fe.Material(100, density=1000, specific_heat=peak, source=1e6)
    run = fe.solve_transient(fe.Problem(fe.slab(0.01), block), initial=280, end=200)
    assert (run.temperature.min, run.temperature.max, run.entropy_generated) == approx((380, 380, 0), abs=1e-4)
    assert run.unknowns < 100


def test_a_peak_in_the_specific_heat():
    """The figures are from independent finite volumes."""
    peak = fe.Table(T=[280, 300, 301, 302, 330], values=[2000, 2000, 202_000, 2000, 2000])
    wax = fe.Material(0.2, density=800, specific_heat=peak)
    run = fe.solve_transient(fe.Problem(fe.slab(0.02), wax, {"left": fe.Convection(100, 320)}), initial=290, end=7200)
    assert run.entropy_generated == approx(618.085, rel=1e-4)
    assert run.temperature([0.005, 0.02], 0) == approx([312.0584, 300.3492], abs=3e-3)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_an_iteration_that_stops_early_loses_no_heat(tolerance):
    steel = fe.Material("0.1 * T^0.9", density=7900, specific_heat="0.5 * T + 350 * T^2 / (T^2 + 1e4)")
    films = dict.fromkeys(("outer", "top"), fe.Convection(2000, 4.2))
    run = fe.solve_transient(fe.Problem(fe.rod(0.02, 0.03), steel, films), initial=300, end=60, tolerance=tolerance)
    assert abs(run.run.heat_imbalance / run.run.heat_stored) < 1e-13
    # NGSolve converges to the same figures.
    assert run.entropy_generated == approx(5727.07, rel=tolerance)
    assert run.temperature(0, 0) == approx(68.5136, abs=296 * tolerance)
    assert run.run.steps < 50
