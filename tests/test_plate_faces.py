"""Loss from the faces of a thin plate."""

import math

import numpy as np
import pytest
from models import codes, write
from pytest import approx
from scipy.integrate import solve_bvp
from scipy.special import iv, kv

import femegm as fe

SIGMA, DEPTH = 5.670374419e-8, 0.002
AIR = {"h": 20, "ambient": 300}


def fin(conductivity=200, root=400, **faces):
    mesh = fe.rectangle(0.1, 0.05, depth=DEPTH)
    return fe.Problem(mesh, fe.Material(conductivity, **faces), {"left": fe.Temperature(root)})


@pytest.mark.parametrize(
    "faces",
    [
        {"faces": AIR},
        {"faces": {"resistance": 0.05, "ambient": "26.85 degC"}},
        {"front_face": {"h": 40, "ambient": 300}},
        {"front_face": {"h": 30, "ambient": 300}, "back_face": {"h": 10, "ambient": 300}},
        {"faces": {"h": 15, "ambient": 300}, "back_face": {"h": 10, "ambient": 300}},
    ],
)
def test_a_straight_fin(faces):
    """mL = 1."""
    solution, heat = fe.solve(fin(**faces)), 200 * 0.05 * DEPTH * 10 * 100 * math.tanh(1)
    assert (solution.heat.boundaries["left"], -solution.heat.faces) == approx((heat, heat), rel=1e-5)
    assert solution.quantities()["faces.body.heat"] == approx(-heat, rel=1e-5)
    assert solution.temperature.min == approx(300 + 100 / math.cosh(1), abs=2e-3)
    assert solution.entropy.total == approx(heat * (1 / 300 - 1 / 400), rel=1e-5)
    x, weights = np.polynomial.legendre.leggauss(20)
    excess = 100 * np.cosh((x + 1) / 2) / math.cosh(1)
    assert solution.entropy.film == approx(0.1 * weights @ (excess**2 / (300 * (300 + excess))), rel=1e-5)
    assert solution.entropy.dissipation == 0 and not solution.warnings
    assert abs(solution.heat.imbalance) < 1e-9 * heat and abs(solution.entropy.imbalance) < 1e-5 * heat / 1200


def test_an_annular_fin():
    a, b, m = 0.02, 0.15, 10
    ratio = (kv(1, m * a) * iv(1, m * b) - iv(1, m * a) * kv(1, m * b)) / (
        kv(0, m * a) * iv(1, m * b) + iv(0, m * a) * kv(1, m * b)
    )
    problem = fe.Problem(fe.annulus(a, b, depth=DEPTH), fe.Material(200, faces=AIR), {"inner": fe.Temperature(400)})
    assert -fe.solve(problem).heat.faces == approx(2 * math.pi * a * DEPTH * 200 * m * 100 * ratio, rel=1e-5)


def test_a_fin_far_longer_than_it_needs_to_be():
    solution = fe.solve(
        fe.Problem(fe.slab(30, depth=DEPTH), fe.Material(200, faces=AIR), {"left": fe.Temperature(400)})
    )
    assert solution.heat.boundaries["left"] == approx(200 * DEPTH * 10 * 100, rel=1e-5)


def test_a_plate_in_helium_is_not_taken_for_one_with_a_sink():
    problem = fe.Problem(
        fe.slab(1, depth=DEPTH), fe.Material(10, faces={"h": 100, "ambient": 4}), {"left": fe.Temperature(300)}
    )
    assert fe.solve(problem).entropy.total == approx(2 * 296 * (1 / 4 - 1 / 300), rel=1e-5)


def test_a_fin_that_radiates_to_space():
    """The first integral: k d T'^2 / 2 = 2 emissivity sigma [T^5 / 5 - Ts^4 T] from the tip to the root."""
    solution = fe.solve(fin(20, 600, faces={"emissivity": 0.8, "surroundings": 3}))
    tip = solution.temperature.min
    slope = math.sqrt(4 * 0.8 * SIGMA * ((600**5 - tip**5) / 5 - 81 * (600 - tip)) / (20 * DEPTH))
    assert solution.heat.boundaries["left"] == approx(20 * 0.05 * DEPTH * slope, rel=2e-5)
    assert solution.entropy.total == approx(-solution.heat.faces * (1 / 3 - 1 / 600), rel=1e-5)


@pytest.mark.parametrize("ambient", [4, 300])
def test_a_heated_plate_with_insulated_edges(ambient):
    hot, sky = ambient + 50, ambient / 2
    convected, radiated = 2 * 5 * 50, 2 * 0.9 * SIGMA * (hot**4 - sky**4)
    faces = {"h": 5, "emissivity": 0.9, "ambient": ambient, "surroundings": sky}
    result = fe.analyze(fe.Problem(fe.square(1, depth=DEPTH), fe.Material(1, power=convected + radiated, faces=faces)))
    assert (result.temperature.min, result.temperature.max) == approx((hot, hot))
    assert result.entropy.total == approx(convected / ambient + radiated / sky)
    assert 0 < result.minimum.entropy.total < result.entropy.total


@pytest.mark.parametrize("source", [0, 1e4])
def test_one_ambient_and_no_dissipation_has_a_trivial_minimum(source):
    result = fe.analyze(fe.Problem(fe.square(1, depth=DEPTH), fe.Material(1, source=source, faces=AIR)))
    assert result.temperature.mean == approx(300 + source * DEPTH / 40)
    assert result.minimum.entropy.total == approx(0, abs=1e-12)
    assert "minimum-trivial" in codes(result)


@pytest.mark.parametrize("form", ["free", "imposed"])
def test_the_minimum_of_a_fin(form):
    """With u = ln(T / 300), the film generates h (2 cosh u - 2). Imposed, it draws h (1 - exp(-u)) in its place."""

    def slopes(x, y):
        drawn = np.sinh(y[0]) if form == "free" else -np.expm1(-y[0])
        return np.vstack([y[1], 100 * drawn, 200 * 0.05 * DEPTH * (y[1] ** 2 + 100 * (2 * np.cosh(y[0]) - 2))])

    x = np.linspace(0, 0.1, 20)
    exact = solve_bvp(slopes, lambda a, b: [a[0] - math.log(2), b[1], a[2]], x, np.zeros((3, 20)), tol=1e-8)
    minimum = fe.minimize_entropy(fin(root=600, faces=AIR), boundaries=form)
    assert minimum.entropy.total == approx(exact.y[2, -1], rel=1e-5)
    assert minimum.temperature.min == approx(300 * math.exp(exact.y[0, -1]), rel=2e-5)
    assert minimum.integrate(minimum.added_heat) == approx(minimum.heat.added, rel=1e-3)
    assert not minimum.warnings


@pytest.mark.parametrize("form", ["classical", "free", "imposed"])
def test_a_step_in_the_conductivity_that_the_plate_never_reaches(form):
    solver = fe.solve if form == "classical" else lambda problem: fe.minimize_entropy(problem, boundaries=form)
    plain, stepped = (solver(fin(k, faces=AIR)) for k in (200, "where(T > 200, 200, 50)"))
    assert stepped.temperature.min == approx(plain.temperature.min, rel=1e-5)


def test_a_plate_cools_in_time():
    material = fe.Material(200, density=2000, specific_heat=1000, faces=AIR)
    run = fe.solve_transient(fe.Problem(fe.square(1, depth=DEPTH), material), initial=400, end=100)
    final = 300 + 100 / math.e
    assert run.temperature.mean == approx(final, abs=0.01)
    assert run.heat.faces == approx(-40 * (final - 300), rel=2e-4)
    assert run.entropy_generated == approx(4000 * (math.log(final / 400) + (400 - final) / 300), rel=2e-4)
    assert abs(run.run.entropy_imbalance) < 1e-4 * run.entropy_generated


def test_a_cold_plate_warms_in_air_that_warms_too():
    """dT/dt = (300 + t - T) / 100."""
    material = fe.Material(200, density=2000, specific_heat=1000, faces={"h": 20, "ambient": "300 + t"})
    run = fe.solve_transient(fe.Problem(fe.square(1, depth=DEPTH), material), initial=4, end=100)
    final = 300 - 196 / math.e
    assert run.temperature.mean == approx(final, abs=0.02)
    assert abs(run.run.entropy_imbalance) < 1e-4 * run.entropy_generated


def test_a_run_until_a_plate_has_cooled():
    material = fe.Material(200, density=2000, specific_heat=1000, faces=AIR)
    run = fe.solve_transient(fe.Problem(fe.slab(1, depth=DEPTH), material), initial=400, until="temperature.max <= 310")
    assert run.time == approx(100 * math.log(10), rel=1e-3)


def test_a_film_of_water_freezes():
    """It loses 400 W at its melting point, and holds 4 kJ of latent heat."""
    water = fe.Material(1, density=1000, specific_heat=1, latent_heat=2000, melting_point=310, faces=AIR)
    run = fe.solve_transient(fe.Problem(fe.slab(1, depth=DEPTH), water), initial=311, end=4)
    assert run.liquid_fraction == approx(0.6, abs=5e-3)


def test_faces_by_region_in_a_case_file(cli):
    """The bare half is a resistance of 0.25 K/W in series with a fin of mL = 1."""
    case = """
    [mesh]
    shape = "layered_wall"
    layers = { covered = 0.1, open = 0.1 }
    depth = "2 mm"
    [materials.covered]
    conductivity = 200
    [materials.open]
    conductivity = 200
    faces = { H = 20, ambient = 300 }
    [boundaries.left]
    temperature = 400
    [outputs]
    lost = "-faces.open.heat"
    """
    shown = cli("solve", write("fin.toml", case), "--output", "fin.femegm", "--report", "fin.html").out
    assert "through the faces" in shown and "with 0 W of heating inside" in shown
    assert cli("show", "fin.femegm", "--json").json["outputs"]["lost"] == approx(
        100 / (0.25 + 0.25 / math.tanh(1)), rel=1e-5
    )
    with open("fin.html", encoding="utf-8") as report:
        assert "Heat out through the faces" in (page := report.read()) and "faces.ambient" in page


@pytest.mark.filterwarnings("ignore::femegm.ResultWarning")
@pytest.mark.parametrize(
    ("conductivity", "faces", "is_doubted"),
    [(0.25, {"faces": AIR}, False), (0.25, {"front_face": AIR}, True), ([50, 0.15], {"faces": AIR}, True)],
)
def test_a_plate_that_is_not_thin(conductivity, faces, is_doubted):
    assert ("plate-not-thin" in codes(fe.solve(fin(conductivity, **faces), tolerance=None))) == is_doubted


def test_a_depth_that_was_forgotten():
    with pytest.warns(fe.ResultWarning, match="Give the mesh a depth"):
        fe.solve(fe.Problem(fe.square(0.1), fe.Material(400, power=1, faces=AIR)))


@pytest.mark.parametrize(
    ("faces", "complaint"),
    [
        ({"h": 5}, "ambient is missing"),
        ({"h": 5, "emissivity": 1, "surroundings": 3}, "ambient is missing"),
        ({"ambient": 300}, "nothing carries heat"),
        (AIR | {"resistance": 1}, "Keep one"),
        (AIR | {"surroundings": 3}, "Give an emissivity"),
        (AIR | {"emisivity": 1}, 'Did you mean "emissivity"'),
        (AIR, "axisymmetric"),
    ],
)
def test_slips(faces, complaint):
    with pytest.raises(fe.InputError, match=complaint):
        fe.solve(fe.Problem(fe.rod(1, 1), fe.Material(1, faces=faces)))
