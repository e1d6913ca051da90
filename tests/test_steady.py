import math
import pickle

import numpy as np
import pytest
from models import box, codes, heated_tube, held
from pytest import approx

import femegm as fe
from femegm import analytic as an
from femegm.verification import GROUPS


@pytest.mark.parametrize("group", GROUPS)
def test_verification(group):
    checks = list(GROUPS[group]())
    assert checks
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize("n", range(-3, 4))
@pytest.mark.parametrize("round_", [False, True])
def test_power_laws_over_a_ratio_of_100(n, round_):
    mesh, shape = (fe.annulus(1, 2), an.tube_shape_factor(1, 2)) if round_ else (fe.slab(1), 1)
    problem = held(mesh, fe.Material(f"T^{n}"), **dict(zip(mesh.boundaries, (300, 3), strict=False)))
    assert fe.solve(problem).entropy.total == approx(an.classical_entropy(lambda T: T**n, 300, 3, shape), rel=1e-5)
    assert fe.minimize_entropy(problem).entropy.total == approx(
        an.minimum_entropy(lambda T: T**n, 300, 3, shape), rel=1e-5
    )


@pytest.mark.parametrize(
    ("T", "k"), [([4, 10, 20, 50, 300], [600, 1500, 2400, 1000, 396]), ([300, 349.5, 350.5, 400], [1, 1, 10, 10])]
)
def test_tables_with_sharp_corners(T, k):
    problem = held(fe.slab(1), fe.Material(fe.Table(T=T, values=k)), left=T[-1], right=T[0])
    root = sum(an.minimum_entropy(lambda t: np.interp(t, T, k), T[i + 1], T[i]) ** 0.5 for i in range(len(T) - 1))
    assert fe.solve(problem, tolerance=1e-8).heat.boundaries["left"] == approx(np.trapezoid(k, T), rel=1e-8)
    assert fe.minimize_entropy(problem, tolerance=1e-8).entropy.total == approx(root**2, rel=1e-8)


def test_radiation_to_space():
    solution = fe.solve(fe.Problem(fe.slab(1), fe.Material(100), {"left": fe.Flux(1e6), "right": fe.Radiation(0.9, 3)}))
    surface = (1e6 / (0.9 * 5.670374419e-8) + 3**4) ** 0.25
    assert (solution.temperature.min, solution.temperature.max) == approx((surface, surface + 1e4), rel=1e-9)


def test_minimum_leaves_a_ridge_between_two_minima():
    materials = {"a": fe.Material("(T/30)^3"), "b": fe.Material("(T/30)^-3")}
    problem = held(fe.layered_wall({"a": 0.5, "b": 0.5}), materials, left=300, right=3)
    middle = np.geomspace(0.09, 11, 200_001)
    least = (8 / 9 * ((10**1.5 - middle**1.5) ** 2 + (10**1.5 - middle**-1.5) ** 2)).min()
    assert fe.minimize_entropy(problem).entropy.total == approx(least, rel=1e-5)


@pytest.mark.parametrize(
    ("heating", "words"),
    [
        ({"source": "4 * exp(T - 300)"}, "runaway"),
        ({"dissipation": "12 * T"}, "runaway"),
        ({"source": "12 * (T - 290)"}, "runaway"),
        ({"source": -3000}, "0 K"),
        ({"source": "-3000 - T"}, "0 K"),
    ],
)
def test_no_steady_state_says_why(heating, words):
    with pytest.raises(fe.ConvergenceError, match=words):
        fe.solve(held(fe.slab(1), fe.Material(1, **heating), exterior=300))


def test_just_short_of_runaway():
    """Frank-Kamenetskii's slab: the rise is 2 ln cosh(s) for the heating 8 (s / cosh s)^2."""
    heating = 8 * (1.1 / math.cosh(1.1)) ** 2
    solution = fe.solve(held(fe.slab(1), fe.Material(1, source=f"{heating} * exp(T - 300)"), exterior=300))
    assert solution.temperature.max - 300 == approx(2 * math.log(math.cosh(1.1)), rel=1e-4)


def test_round_trip():
    problem = held(fe.annulus(1, 2), fe.Material("T / 100", source=50, dissipation="T"), inner=300, outer=500)
    minimum = fe.minimize_entropy(problem)
    material = fe.Material("T / 100", source=lambda x, y: 50 + minimum.added_heat(x, y), dissipation="T")
    again = fe.solve(fe.Problem(problem.mesh, material, problem.boundaries))
    r = np.linspace(1, 2, 9)
    assert again.temperature(r, 0) == approx(minimum.temperature(r, 0), rel=1e-5)
    assert again.heat.source - minimum.heat.source == approx(minimum.heat.added, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_laws_hold_on_random_problems(seed):
    draw = np.random.default_rng(seed).uniform
    mesh = fe.layered_pipe(draw(0.1, 1), {"a": draw(0.1, 1), "b": draw(0.1, 1)}, length=[None, 1][seed % 2])
    materials = {
        "a": fe.Material(f"{draw(1, 50)} * (T / 300)^{draw(-2, 2)}", dissipation=draw(0, 300)),
        "b": fe.Material([draw(1, 9), draw(1, 9)], source=f"{draw(-100, 100)} * x"),
    }
    boundaries = {
        "inner": fe.Temperature(f"{draw(250, 700)} + 20 * y"),
        "gap": fe.Contact(draw(1, 100)),
        "outer": fe.Convection(draw(1, 50), draw(250, 700)) + fe.Radiation(draw(), 300) + fe.Flux(draw(0, 99)),
    }
    result = fe.analyze(
        fe.Problem(mesh.with_boundary("gap", between=["a", "b"]), materials, boundaries), tolerance=1e-4
    )
    for solution in result.solutions:
        heat, entropy = solution.heat, solution.entropy
        rates = [*heat.boundaries.values(), heat.source, heat.dissipation, heat.added]
        assert abs(sum(rates)) <= 1e-9 * max(map(abs, rates))
        assert min(entropy.conduction, entropy.dissipation, entropy.film, entropy.contact) >= 0
        assert abs(entropy.imbalance) <= 1e-4 * entropy.total
    assert result.minimum.entropy.total <= result.classical.entropy.total


def test_heat_through_a_very_thin_good_conductor():
    materials = {"foil": fe.Material(1e4), "foam": fe.Material(1e-4)}
    result = fe.analyze(held(fe.layered_wall({"foil": 1e-6, "foam": 1}), materials, left=400, right=300))
    assert result.classical.heat.boundaries["left"] == approx(0.01, rel=1e-8)
    assert result.minimum.heat.boundaries["left"] == approx(400 * 1e-4 * math.log(4 / 3), rel=1e-6)


def test_boundaries_that_share_a_corner_split_its_heat():
    field = "300 + 30 * x + 10 * y + 20 * x * y"
    solution = fe.solve(held(fe.square(1), fe.Material(1), left=field, right=field, top=field, bottom=field))
    assert dict(solution.heat.boundaries) == approx({"left": -40, "right": 40, "bottom": -20, "top": 20})


@pytest.mark.parametrize("k", [[[2, 1], [1, 3]], lambda x: [[2 + 0 * x, 1], [1, 3]]])
def test_tensor_conductivity(k):
    solution = fe.solve(held(fe.square(1), fe.Material(k), exterior="300 + 10 * x + 20 * y"))
    assert solution.heat_flux(0.3, 0.6) == approx([-40, -70])
    assert solution.entropy_flux(0.3, 0.6) == approx(np.array([-40, -70]) / 315)


def test_isothermal_boundary_of_an_eccentric_ring():
    regions = {"body": fe.Circle((0, 0), 1), "bore": fe.Circle((0.3, 0), 0.4, hole=True)}
    mesh = fe.draw(regions).with_boundary("rim", where="r > 0.99")
    solution = fe.solve(
        fe.Problem(mesh, fe.Material(2), {"rim": fe.Temperature(300), "bore": fe.Isothermal() + fe.Heat(500)})
    )
    rise = 500 * np.arccosh(1.07 / 0.8) / (4 * np.pi)
    assert solution.probe([(0.7, 0), (-0.1, 0)]) - 300 == approx([rise, rise], rel=1e-5)


def test_minimum_with_contact_and_an_intercept():
    """A contact acts on the minimum as a film does, and an intercept splits the wall in two."""
    mesh = fe.layered_wall({"a": 0.5, "b": 0.5}).with_boundary("joint", between=["a", "b"])
    ends = {"left": fe.Temperature(600), "right": fe.Temperature(300)}
    contact = fe.Problem(mesh, fe.Material(1), {**ends, "joint": fe.Contact(3)})
    jump = np.linspace(0, 0.3, 300_001)
    assert fe.minimize_entropy(contact).entropy.total == approx(
        ((math.log(2) - jump) ** 2 + 6 * (np.cosh(jump) - 1)).min()
    )
    imposed = fe.minimize_entropy(contact, boundaries="imposed")
    assert imposed.heat.contacts["joint"] == approx(imposed.heat_flux(0.5 - 1e-9, 0)[0], rel=1e-5)
    intercept = fe.analyze(fe.Problem(mesh, fe.Material(1), {**ends, "joint": fe.Temperature(400)}))
    assert intercept.classical.heat.boundaries["joint"] == approx(-200)
    assert intercept.minimum.entropy.total == approx(2 * (math.log(1.5) ** 2 + math.log(4 / 3) ** 2))


def test_pieces_that_only_touch_at_a_point_do_not_conduct():
    mesh = fe.draw({"a": box(0, 0, 1, 1), "b": box(1, 1, 2, 2)}, lines={"hot": [(0, 0), (0, 1)]})
    with pytest.raises(fe.InputError, match=r'piece of "b".*no reference temperature'):
        fe.solve(held(mesh, fe.Material(1), hot=400))


def test_trivial_minimum():
    result = fe.analyze(fe.Problem(fe.disc(1), fe.Material(1, source=10), {"outer": fe.Convection(5, 300)}))
    assert (result.minimum.entropy.total, codes(result)) == (0, ["minimum-trivial"])
    assert result.minimum.heat.added == approx(-10 * np.pi)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_probes_on_curved_cells_and_exactly_on_the_boundary(order):
    solution = fe.solve(heated_tube(), order=order)
    z = np.linspace(1, 2, 7)[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 50))
    assert solution.temperature(z.real, z.imag) == approx(300 * an.heated_tube_temperature(abs(z), 2, 2, 1), rel=1e-4)
    assert np.isnan(solution.sample((-2, 0), (2, 0), 5).values).tolist() == [False, False, True, False, False]
    with pytest.raises(fe.InputError, match="outside the body"):
        solution.probe((2.001, 0))


def test_results_are_immutable_and_picklable():
    solution = fe.solve(heated_tube())
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.to_dict(), copy.heat_flux(1.5, 0).tolist()) == (
        solution.to_dict(),
        solution.heat_flux(1.5, 0).tolist(),
    )
    for thing in (solution, solution.mesh, solution.problem, solution.entropy):
        with pytest.raises(AttributeError):
            thing.total = 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stainless-304", (0.2724, 7.9207, 15.309)),
        ("aluminium-6061", (5.3474, 83.531, 155.32)),
        ("g10-normal", (0.07232, 0.27997, 0.60798)),
        ("copper-rrr50", (320.38, 515.07, 392.37)),
        ("copper-rrr100", (642.30, 547.20, 396.32)),
    ],
)
def test_library(name, expected):
    assert fe.Material(library=name).conductivity[0].function(T=np.array([4, 77, 300])) == approx(expected, rel=2e-4)


def test_leaving_a_range_warns():
    with pytest.warns(fe.ResultWarning, match="out-of-range.*from 10 to 300 K"):
        fe.solve(held(fe.slab(1), fe.Material(library="g10-normal"), left=300, right=4))
    with pytest.warns(fe.ResultWarning, match="correlation-range.*Reynolds"):
        fe.solve(fe.Problem(fe.disc(0.005), fe.Material(1), {"outer": fe.Crossflow("air", 50, 300, 0.01)}))


def test_an_isothermal_plate_in_the_minimum():
    boundaries = {"left": fe.Temperature(300), "right": fe.Isothermal() + fe.Heat(100)}
    imposed = fe.minimize_entropy(fe.Problem(fe.square(1), fe.Material(1), boundaries), boundaries="imposed")
    assert imposed.temperature.max * math.log(imposed.temperature.max / 300) == approx(100)


def test_impossible_temperatures_are_pointed_out():
    problem = fe.Problem(fe.slab(1), fe.Material(1, power=1e6), {"left": fe.Temperature(300)})
    assert codes(fe.solve(problem)) == ["implausible-temperature"]
