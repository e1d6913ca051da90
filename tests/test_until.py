"""Runs that end on a condition."""

import math

import pytest
from models import write
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erfcinv

import femegm as fe

SLAB = """
[parameters]
L = "20 mm"
cold = "80 K"
[mesh]
shape = "slab"
thickness = "L"
[materials.body]
conductivity = 10
density = 1000
specific_heat = 1000
[boundaries.left]
temperature = 77
[probes]
core = ["L", 0]
[outputs]
lag = "probes.core - temperature.boundaries.left.mean"
[transient]
initial = 300
until = "probes.core <= cold"
"""
RATE = 1e-5 * (math.pi / 2 / 0.02) ** 2  # Of the slowest mode, which is all that is left by the end


@pytest.fixture
def case():
    return fe.load_case(write("slab.toml", SLAB))


def time_to(amplitude):
    return math.log(4 / math.pi * 223 / amplitude) / RATE


def test_the_run_ends_where_the_condition_is_met(case):
    run = fe.solve_transient(case)
    assert run.time == approx(time_to(3), rel=1e-4)
    assert 80 - 1e-6 < run.probes["core"] <= 80
    assert [instant.time for instant in run.history] == [10, 20, 30, 40, 50, 60, 70, run.time]
    assert [frame.time for frame in run.frames] == [0, *(instant.time for instant in run.history)]
    assert (run.trace["time"][-1], run.warnings) == (run.time, ())


@pytest.mark.parametrize(
    ("until", "amplitude"),
    [
        ("temperature.max < -193.15 degC", 3),
        ("temperature.mean <= 79", math.pi),
        ("temperature.boundaries.right.max <= 78", 1),
        ("heat.boundaries.left >= -1 kW", 1000 / (10 * math.pi / 2 / 0.02)),
        ("lag <= 3 degC", 3),
    ],
)
def test_other_quantities(case, until, amplitude):
    run = fe.solve_transient(case, until=until, end="1 h", times=[5, 1000])
    assert [instant.time for instant in run.history] == approx([5, time_to(amplitude)], rel=1e-4)


def test_a_condition_that_is_met_very_early():
    material = fe.Material(1, density=1, specific_heat=1)
    problem = fe.Problem(fe.slab(1), material, {"left": fe.Temperature(400)}, probes={"near": (1e-4, 0)})
    run = fe.solve_transient(problem, initial=300, until="probes.near >= 350")
    assert run.time == approx((1e-4 / 2 / erfcinv(0.5)) ** 2, rel=1e-3)


def test_the_first_of_several_times_and_a_brief_peak():
    material = fe.Material(1, density=1, specific_heat=1, source="10 * cos(t) + t / 10")
    until = "temperature.mean >= 310.1"
    run = fe.solve_transient(fe.Problem(fe.slab(1), material), initial=300, end=50, until=until)
    assert run.time == approx(brentq(lambda t: 10 * math.sin(t) + t**2 / 20 - 10.1, 1, 1.58), rel=1e-3)


def test_a_condition_that_a_jump_meets(case):
    problem = fe.Problem(case.mesh, case.materials, {"left": fe.Temperature("where(t < 7, 300, 400)")})
    run = fe.solve_transient(problem, initial=300, end=100, until="temperature.max > 350")
    assert run.time == approx(7, rel=1e-3)


def test_one_that_is_not_met(case):
    with pytest.warns(fe.ResultWarning, match=r"until-not-met.*probes.core is 15\d"):
        assert fe.solve_transient(case, end=20).time == 20
    with pytest.raises(fe.ConvergenceError, match=r"never met: probes.core is 77 K"):
        fe.solve_transient(case, until="probes.core <= 70")


@pytest.mark.parametrize(
    ("until", "cause"),
    [
        ("probes.core >= 80", "from the start"),
        ("probes.cor <= 80", "probes.core"),
        ("probes.core = 80", "<= or >="),
        (80, "<= or >="),
        ("probes.core <= 80 W", "limit"),
        ("entropy_generated > 1", "sum over the run"),
    ],
)
def test_what_is_refused(case, until, cause):
    with pytest.raises(fe.InputError, match=cause):
        fe.solve_transient(case, until=until)


def test_inputs_that_change_need_an_end(case):
    problem = fe.Problem(case.mesh, case.materials, {"left": fe.Temperature("300 + t")})
    with pytest.raises(fe.InputError, match="needs an end"):
        fe.solve_transient(problem, initial=300, until="temperature.min > 350")


def test_its_time_is_swept_optimised_and_saved(case, cli):
    swept = fe.sweep(case, {"cold": [78, 87]}, jobs=1)
    assert swept["time"] == approx([time_to(1), time_to(10)], rel=1e-4)
    best = fe.optimize(case, {"L": (0.01, 0.04)}, "L", maximize=True, subject_to="time <= 1 min")
    assert best.parameters["L"] == approx(0.02 * (60 / time_to(3)) ** 0.5, rel=1e-3)
    assert cli("solve", "slab.toml", "--output", "slab.femegm", "--report", "slab.html").status == 0
    assert fe.load_result("slab.femegm").classical.time == approx(time_to(3), rel=1e-4)


def wax_block(**heating):
    keys = {"density": 800, "specific_heat": 2000, "latent_heat": 2e5, "melting_point": 300, **heating}
    return fe.Problem(fe.slab(0.01), fe.Material(200, **keys))


@pytest.mark.parametrize(("source", "initial", "until"), [(1.3e5, 290, ">= 1"), (-1.3e5, 310, "<= 0")])
def test_the_very_end_of_melting_or_freezing(source, initial, until):
    run = fe.solve_transient(wax_block(source=source), initial=initial, until=f"liquid_fraction {until}")
    assert run.time == approx(800 * 220e3 / 1.3e5, rel=1e-3)


def test_a_limit_that_says_little_about_the_time(case):
    with pytest.warns(fe.ResultWarning, match="until-sensitive"):
        fe.solve_transient(wax_block(source=1e5), initial=290, until="temperature.mean >= 300")
    with pytest.warns(fe.ResultWarning, match="until-sensitive"):
        assert fe.solve_transient(case, until="probes.core <= 77.001").time == approx(time_to(0.001), rel=1e-2)
