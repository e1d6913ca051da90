"""Counts in the optimiser, in sweeps and on sliders."""

import itertools
import math

import numpy as np
import pytest
from models import write
from pytest import approx

import femegm as fe
from femegm.view.explorer.sliders import parameter_sliders

# A wall of n plates. Its flux, k * 100 K / (n * 10 mm), and the cost of the plates have their least sum at n = 7.07.
STACK = """
[parameters]
pairs = 2
n = "pairs + 1"
k = 1
coats = { value = 2, whole = true }

[mesh.regions.body]
rectangle = [[0, 0], [0.01, 0.1]]
repeat = { count = "n", step = [0.01, 0] }

[materials.body]
conductivity = "k"

[boundaries.hot]
where = "x < 1e-9"
temperature = 400

[boundaries.cold]
where = "x > n * 0.01 - 1e-9"
temperature = 300

[outputs]
cost = "heat.boundaries.hot + 20 * n + (coats - 3.3)^2"
"""
WALL = fe.slab(1)
CHEAP = {"order": 1, "tolerance": None}


def wall_with_flux(flux):
    """A problem whose heat through the left face is any function that a test wants optimised."""
    return fe.Problem(WALL, fe.Material(1e6), {"left": fe.Flux(flux), "right": fe.Temperature(300)})


def stack(n, k=1):
    plates = fe.Rectangle((0, 0), (0.01, 0.1), repeat={"count": n, "step": (0.01, 0)})
    mesh = fe.draw({"body": plates}, lines={"hot": [(0, 0), (0, 0.1)], "cold": [(n / 100, 0), (n / 100, 0.1)]})
    return fe.Problem(mesh, fe.Material(k), {"hot": fe.Temperature(400), "cold": fe.Temperature(300)})


@pytest.mark.parametrize(
    ("vary", "expected"),
    [("n=2:40", {"n": 7}), ("pairs=0.5:12.5", {"pairs": 6}), ("coats=1:6", {"coats": 3}), ("k=1:4:whole", {"k": 1})],
)
def test_the_command_knows_a_count(cli, vary, expected):
    best = cli("optimize", write("c.toml", STACK), "--vary", vary, "--objective", "cost", "--json").json
    assert best["parameters"] == expected
    assert all(isinstance(value, int) for value in best["parameters"].values())
    assert best["on_bounds"] == ({"k": "lower"} if "k" in expected else {})


def test_a_function_that_draws_a_count_gets_whole_numbers_and_keeps_the_rest_continuous():
    def cost(result):
        mesh = result.classical.problem.mesh
        return result.classical.heat.boundaries["hot"] + 20e3 * mesh.area()

    assert fe.optimize(stack, {"n": (1, 60)}, cost, **CHEAP).parameters == {"n": 7}
    with pytest.warns(fe.ResultWarning, match="search-unfinished"):
        short = fe.optimize(stack, {"n": (1, 9), "k": (1, 9)}, cost, max_evaluations=10, **CHEAP)
    assert [type(value) for value in short.parameters.values()] == [int, float]


def annotated(n: int):
    return wall_with_flux((n - 6.8) ** 2)


@pytest.mark.parametrize(
    ("model", "bounds", "expected"),
    [
        (annotated, (1, 50), 7),
        (lambda n: wall_with_flux((len(range(n)) - 6.8) ** 2), (1, 50), 7),
        (lambda n: wall_with_flux((n - 6.8) ** 2), (-50, 50, "whole"), 7),
        (lambda n: wall_with_flux((n - 6.8) ** 2), range(0, 100, 2), 6),
        (lambda n: wall_with_flux(abs(math.log(n / 4321))), (1, 10**6, "whole"), 4321),
        (lambda n: wall_with_flux((n - 6.8) ** 2), (1, 9), approx(6.8, abs=1e-3)),
    ],
)
def test_ways_to_say_whole(model, bounds, expected):
    best = fe.optimize(model, {"n": bounds}, "heat.boundaries.left", **CHEAP)
    assert best.parameters["n"] == expected
    assert best.evaluations < 60


def test_counts_with_no_solution_are_stepped_over():
    def even_only(n):
        return wall_with_flux((n - 27.4) ** 2 if n % 2 == 0 else "none")

    assert fe.optimize(even_only, {"n": (8, 68, "whole")}, "heat.boundaries.left", **CHEAP).parameters == {"n": 28}


def test_a_count_is_judged_by_the_best_design_that_has_it():
    """Along the narrow valley w = n / 10, a step in n alone is always for the worse."""

    def valley(n, w):
        return wall_with_flux(1000 * (w - n / 10) ** 2 + (n - 11.3) ** 2 / 10)

    best = fe.optimize(valley, {"n": range(3, 25), "w": (0.3, 2.5)}, "heat.boundaries.left", **CHEAP)
    assert best.parameters == {"n": 11, "w": approx(1.1, abs=1e-3)}


def test_a_count_and_a_length_under_a_constraint():
    """The least of n + 9 w with n w >= 13 is at n = 10.8, and of the whole numbers at 11."""

    def fins(n, w):
        problem = wall_with_flux(n * w)
        outputs = {"cost": f"{n + 9 * w}"}
        return fe.Problem(WALL, problem.materials, problem.boundaries, outputs=outputs)

    vary = {"n": (3, 25, "whole"), "w": (0.5, 4.5)}
    best = fe.optimize(fins, vary, "cost", subject_to="heat.boundaries.left >= 13", **CHEAP)
    assert best.parameters == {"n": 11, "w": approx(13 / 11, rel=1e-4)}


@pytest.mark.parametrize("seed", range(3))
def test_two_counts_agree_with_trying_every_pair(seed):
    a, b, least = np.random.default_rng(seed).uniform([1, 1, 20], [3, 3, 90])

    def model(rows, columns):
        ends = {"left": fe.Flux(rows * columns), "right": fe.Temperature(300)}
        return fe.Problem(WALL, fe.Material(1e6), ends, outputs={"cost": f"{a * rows + b * columns}"})

    vary = {"rows": range(1, 21), "columns": range(1, 21)}
    best = fe.optimize(model, vary, "cost", subject_to=f"heat.boundaries.left >= {least}", **CHEAP)
    pairs = itertools.product(*vary.values())
    assert best.objective == approx(min(a * i + b * j for i, j in pairs if i * j >= least))
    assert best.evaluations < 120


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((1.2, 2.9, "whole"), "not two to choose from"),
        (("1 mm", "9 mm", "whole"), "has no unit"),
        ((1, 9, "hole"), 'add "whole"'),
        ((1, 1e300, "whole"), "past the limit"),
        (range(0), "not two to choose from"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(fe.InputError, match=f"vary n: .*{message}"):
        fe.optimize(annotated, {"n": bounds})


@pytest.mark.parametrize(
    ("vary", "expected"),
    [
        ("n=2:9:4", [2, 4, 7, 9]),
        ("n=2:4:9", [2, 3, 4]),
        ("n=4:2", [4, 3, 2]),
        ("pairs=1:10:3:log", [1, 3, 10]),
        ("k=1:2:3", [1, 1.5, 2]),
        ("k=1:3:whole", [1, 2, 3]),
    ],
)
def test_a_sweep_takes_the_nearest_counts(cli, vary, expected):
    flags = "--vary", vary, "--output", "t.csv", "--jobs", 1, "--minimum", "false"
    assert "failed" not in cli("sweep", write("c.toml", STACK), *flags).out
    assert np.loadtxt("t.csv", delimiter=",", skiprows=1, usecols=0).tolist() == expected


@pytest.mark.parametrize(
    ("vary", "message"), [("k=1:3", "FIRST:LAST:COUNT"), ("n=1.1:1.9:3", "holds none"), ("n=1:1e30", "limit")]
)
def test_bad_ranges_of_a_sweep(cli, vary, message):
    outcome = cli("sweep", write("c.toml", STACK), "--vary", vary)
    assert outcome.status == 2 and message in outcome.err


def test_sliders_of_counts_stop_at_whole_numbers():
    case = fe.load_case(write("c.toml", STACK), {"coats": 150})
    sliders = parameter_sliders(case, {"pairs": (0.5, 4.5)}, None)
    assert sliders["pairs"].stops == (1, 2, 3, 4)
    assert sliders["n"].stops == (2, 3, 4, 5, 6)
    assert not any(stop % 1 for stop in sliders["coats"].stops)
    assert any(stop % 1 for stop in sliders["k"].stops)


@pytest.mark.parametrize(("value", "message"), [(2.5, "2.5 is not possible"), ("2 m", "a bare number")])
def test_a_parameter_that_is_declared_whole_stays_so(value, message):
    with pytest.raises(fe.InputError, match=f"coats: it is declared whole.*{message}"):
        fe.load_case(write("c.toml", STACK), {"coats": value})
