"""Radiation between surfaces. Conservation holds even with wrong view factors, so those are tested apart."""

import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models import codes, write
from pytest import approx
from scipy.constants import Stefan_Boltzmann as SIGMA
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import femegm as fe
from femegm.equations import equations
from femegm.physics.enclosure import surfaces, term
from femegm.verification.enclosures import bar_in_a_duct, concentric, heat_through_the_shield, shielded

Held, Grey, box = fe.Temperature, fe.Enclosure, fe.Rectangle


def view_factors(regions, lines, axisymmetric=False, others=(), **conditions):
    mesh = fe.draw(regions, lines=lines, axisymmetric=axisymmetric)
    for name in others:
        mesh = mesh.with_boundary(name, of=name)
    conditions |= {name: Held(400) + Grey(1, 300) for name in (*lines, *others) if name not in conditions}
    with mock.patch.object(equations, "_LEVEL", 17 if axisymmetric else 14):
        return fe.solve(fe.Problem(mesh, fe.Material(1), conditions), tolerance=None, order=1).view_factors


STRIPS = {"low": box((0, -0.1), (1, 0)), "high": box((0, 1), (1, 1.1))}
FACES = {"a": [(0, 0), (1, 0)], "b": [(0, 1), (1, 1)]}


def test_strips_by_crossed_strings():
    assert view_factors(STRIPS, FACES)["a"] == approx({"a": 0, "b": 2**0.5 - 1, "ambient": 2 - 2**0.5}, abs=1e-6)
    shaded = view_factors({**STRIPS, "bar": box((0.4, 0.4), (0.6, 0.6))}, FACES, others=["bar"])
    assert shaded["a"]["b"] == approx(2 * 0.52**0.5 - 1.2, abs=1e-6)


def test_a_body_with_no_enclosure_casts_its_shadow_and_is_warned_of():
    with pytest.warns(fe.ResultWarning, match=r"falls on edges with no enclosure, as at"):
        shaded = view_factors({**STRIPS, "bar": box((0.4, 0.4), (0.6, 0.6))}, FACES, others=["bar"], bar=Held(300))
    assert shaded["a"]["b"] == approx(2 * 0.52**0.5 - 1.2, abs=1e-6)


def test_two_tubes():
    factors = view_factors({"a": fe.Circle((0, 0), 1), "b": fe.Circle((1.8, 2.4), 1)}, {}, others=["a", "b"])
    assert factors["a"]["b"] == approx((1.25**0.5 + np.arcsin(1 / 1.5) - 1.5) / np.pi, abs=1e-6)


def coaxial_discs(a, b, gap):
    x = a**2 + b**2 + gap**2
    return (x - np.sqrt(x**2 - 4 * a**2 * b**2)) / (2 * a**2)


@pytest.mark.filterwarnings("ignore:unnamed-surface")
def test_discs():
    radius = 2
    regions, lines = {**STRIPS, "high": box((0, 1), (radius, 1.1))}, {**FACES, "b": [(0, 1), (radius, 1)]}
    assert view_factors(regions, lines, True)["a"]["b"] == approx(coaxial_discs(1, radius, 1), abs=1e-6)


def test_coaxial_cylinders():
    """The figures are those of the formula in the Abaqus Benchmarks Guide."""
    regions = {"rod": box((0, 0), (1, 10)), "tube": box((3, 0), (3.1, 10))}
    factors = view_factors(regions, {"in": [(1, 0), (1, 10)], "out": [(3, 0), (3, 10)]}, True)
    assert (factors["out"]["in"], factors["out"]["out"]) == approx((0.28824205, 0.50258351), abs=1e-6)


def test_a_cone_sees_its_base_and_a_ball_a_disc():
    cone = {"hat": fe.Polygon([(1, 0), (1.1, 0), (0, 2.2), (0, 2)])}
    assert view_factors(cone, {"in": [(1, 0), (0, 2)]}, True)["in"]["ambient"] == approx(5**-0.5, abs=1e-6)
    regions = {"low": STRIPS["low"], "ball": fe.Polygon([(0, 0.5, 180), (0, 1.1)])}
    factors = view_factors(regions, {"disc": FACES["a"]}, True, ["ball"])
    assert factors["ball"]["disc"] == approx((1 - 0.8 / np.hypot(0.8, 1)) / 2, abs=1e-6)


def test_a_torus_in_a_sphere_sends_all_that_it_does_not_keep():
    shell = fe.Polygon([(0, -1.1, 180), (0, 1.1), (0, 1, -180), (0, -1)])
    regions, lines = {"shell": shell, "ring": fe.Circle((0.5, 0.1), 0.2)}, {"wall": [(0, -1, 180), (0, 1)]}
    factors = view_factors(regions, lines, True, ["ring"])
    assert factors["wall"]["ring"] * 4 * np.pi == approx(factors["ring"]["wall"] * 0.4 * np.pi**2, rel=1e-6)
    assert "ambient" not in factors["ring"]


@pytest.mark.parametrize(("depth", "emissivity", "apparent"), [(1, 0.1, 0.248357), (4, 0.5, 0.832943)])
def test_a_cylindrical_cavity(depth, emissivity, apparent):
    """The references are from an independent solver."""
    cup = fe.Polygon([(0, -0.1), (1.1, -0.1), (1.1, depth), (1, depth), (1, 0), (0, 0)])
    mesh = fe.draw({"cup": cup}, lines={"in": [(0, 0), (1, 0), (1, depth)]}, axisymmetric=True)
    solution = fe.solve(fe.Problem(mesh, fe.Material(1), {"in": Held(1000) + Grey(emissivity, 300)}))
    lost = apparent * np.pi * SIGMA * (1000**4 - 300**4)
    assert solution.surfaces["in"].heat == approx(-lost, rel=1e-5)
    assert solution.entropy.enclosure == approx(lost * (1 / 300 - 1 / 1000), rel=1e-5)


def test_a_convex_body_is_as_with_radiation_to_the_surroundings():
    def solved(condition):
        return fe.analyze(fe.Problem(fe.rod(0.02, 0.1), fe.Material(5, power=60), {"exterior": condition}))

    ours, film = solved(Grey("0.3 + 4*z + T/4000", 250)), solved(fe.Radiation("0.3 + 4*z + T/4000", 250))
    for mine, other in zip(ours.solutions, film.solutions, strict=True):
        assert mine.entropy.enclosure == approx(other.entropy.film, rel=3e-5)
        assert mine.temperature.max == approx(other.temperature.max, abs=0.01)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_the_error_bar_covers_the_view_factors(tolerance):
    solution = fe.solve(shielded(spheres=True), tolerance=tolerance)
    missed = abs(solution.entropy.total - heat_through_the_shield(spheres=True) / 600)
    assert missed <= solution.entropy.error <= tolerance * solution.entropy.total


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.booleans(),
    st.floats(0.02, 1),
    st.floats(0.1, 0.6),
    st.sampled_from([4, 77, 300]),
    st.sampled_from([1, 1.001, 6.6]),
)
def test_any_enclosure_keeps_both_laws(axisymmetric, emissivity, x, cold, ratio):
    regions = {
        "wall": box((0, 0), (1, 1)),
        "space": fe.Polygon([(0.05, 0.05), (0.9, 0.1, 30), (0.95, 0.9), (0.05, 0.95)], hole=True),
        "floating": fe.Polygon([(x, 0.3), (x + 0.2, 0.35), (x + 0.1, 0.6)]),
    }
    mesh = fe.draw(regions, lines={"low": [(0, 0), (1, 0)], "high": [(0, 1), (1, 1)]}, axisymmetric=axisymmetric)
    conditions = {"space": Grey(emissivity), "low": Held(cold), "high": Held(cold * ratio)}
    result = fe.analyze(fe.Problem(mesh, fe.Material(0.5), conditions), tolerance=1e-2, order=2)
    solution = result.classical
    assert abs(solution.surfaces["space"].heat) <= 1e-10 * SIGMA * ((cold * ratio) ** 4 - cold**4)
    assert (solution.entropy.enclosure > 0) == (ratio > 1)
    assert 0 <= result.minimum.entropy.total <= solution.entropy.total * (1 + 1e-6)


def rings(materials=None, **conditions):
    mesh = fe.layered_pipe(0.04, {"core": 0.01, "gap": 0.05, "wall": 0.01})
    mesh = mesh.with_boundary("hot", between=["core", "gap"]).with_boundary("cold", between=["gap", "wall"])
    usual = {"core": fe.Material(9, emissivity=0.8), "gap": fe.Material(0.05, transparent=True)}
    return fe.Problem(mesh, usual | {"wall": fe.Material(9, emissivity=0.4)} | (materials or {}), conditions)


def across_the_gap(hot, cold, inner=0.8, outer=0.4):
    return SIGMA * (hot**4 - cold**4) * 2 * np.pi / (1 / (0.05 * inner) + (1 / outer - 1) / 0.1)


def test_a_gas_conducts_beside_the_radiation():
    solution = fe.solve(rings(hot=Held(600) + Grey(), cold=Held(300) + Grey()))
    conducted = 2 * np.pi * 0.05 * 300 / np.log(2)
    assert solution.surfaces["cold"].heat == approx(across_the_gap(600, 300), rel=1e-6)
    # What holds a surface at its temperature supplies the radiation, so only the rest enters the body.
    assert solution.heat.boundaries["hot"] == approx(conducted, rel=1e-5)
    assert solution.entropy.total == approx((conducted + across_the_gap(600, 300)) / 600, rel=1e-5)


def test_walls_need_not_be_drawn_round_a_gas():
    conditions = {"inner": Held(600) + Grey(0.8), "outer": Held(300) + Grey(0.4)}
    solution = fe.solve(fe.Problem(fe.annulus(0.05, 0.1), fe.Material(0.05, transparent=True), conditions))
    assert solution.surfaces["outer"].heat == approx(across_the_gap(600, 300), rel=1e-6)


VACUUM = concentric({"core": (0.04, 0.05), "wall": (0.1, 0.11)}, spheres=False)


def floating_core(core, emissivity=0.8, wall=300):
    conditions = {"core-out": Grey(emissivity), "wall-in": Held(wall) + Grey(0.4)}
    return fe.Problem(VACUUM, {"core": core, "wall": fe.Material(400, density=8900, specific_heat=385)}, conditions)


@pytest.mark.parametrize(("wall", "power"), [(4, 1e5), (4, 1e-4), (2000, 10)])
@pytest.mark.parametrize("most_factorised", [300, 0])
def test_a_floating_heater_from_no_guess(wall, power, most_factorised, monkeypatch):
    monkeypatch.setattr(term, "_MOST_FACTORISED", most_factorised)
    solution = fe.solve(floating_core(fe.Material(400, power=power), "0.05 + T/4000", wall))
    exact = brentq(lambda T: across_the_gap(T, wall, 0.05 + T / 4000) - power, wall, 3000)
    assert solution.surfaces["core-out"].temperature == approx(exact, rel=1e-6)


def test_both_minima_of_a_floating_heater():
    """It conducts so well that it has one temperature, at which dissipation and radiation trade off."""
    problem = floating_core(fe.Material(1e7, power=500), "0.05 + T/4000")

    def entropy(T):
        return 500 / T + across_the_gap(T, 300, 0.05 + T / 4000) * (1 / 300 - 1 / T)

    least = minimize_scalar(entropy, (400, 600))
    minimum = fe.minimize_entropy(problem)
    assert (minimum.entropy.total, minimum.temperature.max) == approx((least.fun, least.x), rel=1e-5)
    imposed = fe.minimize_entropy(problem, boundaries="imposed")
    exact = brentq(lambda T: across_the_gap(T, 300, 0.05 + T / 4000) - 250, 300, 2000)
    assert imposed.temperature.max == approx(exact, rel=1e-5)


@pytest.mark.parametrize("most_factorised", [300, 0])
def test_a_core_cools_in_time(most_factorised, monkeypatch):
    monkeypatch.setattr(term, "_MOST_FACTORISED", most_factorised)
    problem = floating_core(fe.Material(1e6, density=8900, specific_heat=385))
    run = fe.solve_transient(problem, initial="where(r < 0.07, 900, 300)", until="surfaces.core-out.temperature <= 500")
    capacity = 8900 * 385 * np.pi * (0.05**2 - 0.04**2)
    exact = solve_ivp(lambda T, _: -capacity / across_the_gap(T, 300), (900, 500), [0], rtol=1e-10).y[0, -1]
    assert run.time == approx(exact, rel=2e-4)
    assert run.entropy_generated == approx(capacity * (np.log(5 / 9) + 400 / 300), rel=2e-4)
    run.save("run.femegm")
    assert fe.load_result("run.femegm").history[-1].to_dict()["surfaces"] == run.to_dict()["surfaces"]


def test_each_face_takes_the_emissivity_of_its_material():
    mesh = fe.draw({"black": box((0, 0), (1, 1)), "shiny": box((1, 0), (3, 1))})
    materials = {"black": fe.Material(1, emissivity="T/500"), "shiny": fe.Material(1, emissivity=0.1)}
    solution = fe.solve(fe.Problem(mesh, materials, {"exterior": Held(500) + Grey(ambient=300)}))
    assert solution.surfaces["exterior"].heat == approx(-(3 + 5 * 0.1) * SIGMA * (500**4 - 300**4), rel=1e-5)


def test_a_thin_shield_with_thousands_of_edges():
    mesh = concentric({"core": (0.04, 0.05), "foil": (0.07, 0.0703), "wall": (0.1, 0.11)}, spheres=False)
    conditions = {"core-out": Held(4.2) + Grey(0.05), "wall-in": Held(300) + Grey(0.05)}
    solution = fe.solve(
        fe.Problem(mesh, fe.Material(200), conditions | dict.fromkeys(("foil-in", "foil-out"), Grey(0.05)))
    )
    resistance = (20 / 0.05 + 19 / 0.07 + 20 / 0.0703 + 19 / 0.1) / (2 * np.pi)
    assert len(solution.mesh.edges_of("foil-in")) > 1000
    assert solution.surfaces["core-out"].heat == approx(SIGMA * (300**4 - 4.2**4) / resistance, rel=1e-5)


def test_the_facets_of_a_mesh_file_are_joined_and_stay_exact():
    """Between black polygons, all that leaves the inner one arrives."""
    count, around = 800, np.arange(800)
    points = np.outer([0.04, 0.05, 0.1, 0.11], np.exp(2j * np.pi * around / count)).ravel()
    ring = np.column_stack([around, np.roll(around, -1)])
    quads = np.vstack([np.hstack([ring, ring[:, ::-1] + count]) + count * row for row in (0, 2)])
    triangles, names = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]]), {"hot": ring + count, "cold": ring + 2 * count}
    mesh = fe.Mesh(np.column_stack([points.real, points.imag]), triangles, boundaries=names)
    problem = fe.Problem(mesh, fe.Material(1), {"hot": Held(600) + Grey(1), "cold": Held(300) + Grey(1)})
    heat = SIGMA * (600**4 - 300**4) * 2 * count * 0.05 * np.sin(np.pi / count)
    assert fe.solve(problem, order=1).surfaces["cold"].heat == approx(heat, rel=1e-5)


CUP = fe.draw(
    {"cup": box((0, 0), (3, 2)), "hollow": box((1, 1), (2, 2), hole=True)}, lines={"floor": [(1, 1), (2, 1)]}
).with_boundary("base", where="y < 1e-9")


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (lambda: fe.Problem(CUP, fe.Material(1), {"hollow": Grey(0.5), "base": Held(300)}),
         r"33.3% of what leaves.* surfaces end: at \([12], 2\) and at \([12], 2\)"),
        (lambda: fe.Problem(CUP, fe.Material(1), {"floor": Grey(0.5), "base": Held(300)}),
         r"falls on an edge with no enclosure, at \([12], 1\.\d+\)"),
        (lambda: fe.Problem(CUP, fe.Material(1), {"hollow": Grey(ambient=300)}), r"Give \[materials.cup\] one"),
        (lambda: fe.Problem(CUP, fe.Material(1), {"hollow": Grey(1, 300), "floor": Grey(1)}), "cannot both hold"),
        (lambda: fe.Problem(CUP, fe.Material(1), {"hollow": Grey(1, 300) + fe.Radiation(1, 300)}), "be combined"),
        (lambda: rings({"gap": fe.Material(1)}, hot=Grey(0.5), outer=Held(300)), "solid on both sides"),
        (lambda: rings(hot=Grey(), cold=Grey(), outer=fe.Flux(0)), "no reference temperature"),
        (lambda: rings({"gap": fe.Material(1, transparent="yes")}), "not true or false"),
        (lambda: fe.Problem(fe.square(1), fe.Material(1), {"left": fe.Periodic("right"), "top": Grey(1, 300)}),
         "does not pass through periodic sides"),
        (lambda: fe.Problem(fe.slab(1), fe.Material(1, transparent=True), {"exterior": Grey(1, 300)}), "real height"),
    ],
)  # fmt: skip
def test_refusals(problem, words):
    with pytest.raises(fe.InputError, match=words):
        fe.solve(problem())


def test_the_limit_on_size(monkeypatch):
    monkeypatch.setattr(surfaces, "MAX_PANELS", 20)
    with pytest.raises(fe.InputError, match="past the limit of 20"):
        fe.solve(bar_in_a_duct())


def test_an_emissivity_that_does_nothing_is_pointed_out():
    with pytest.warns(fe.ResultWarning, match="no boundary has an enclosure"):
        fe.solve(fe.Problem(fe.slab(1), fe.Material(1, emissivity=0.5), {"left": Held(300)}))
    assert codes(fe.solve(fe.Problem(fe.slab(1), fe.Material(library="concrete"), {"left": Held(300)}))) == []


CASE = """
[parameters]
e = 0.8
[mesh]
shape = "annulus"
inner_radius = 0.05
outer_radius = 0.1
[materials.body]
conductivity = 0.05
transparent = true
[boundaries]
inner = { temperature = 600, enclosure = { emissivity = "e" } }
outer = { temperature = 300, enclosure = { emissivity = 0.4 } }
[outputs]
flux = "surfaces.outer.heat / surfaces.outer.area"
"""


def test_a_case_its_report_and_a_sweep(cli):
    outcome = cli("solve", write("gap.toml", CASE), "--report", "gap.html", "--output", "gap.femegm")
    assert all(words in outcome.out for words in ("Radiating surfaces", "View factors, to", "from outer"))
    saved = fe.load_result("gap.femegm")
    assert saved.view_factors["outer"] == approx({"inner": 0.5, "outer": 0.5}, abs=1e-6)
    assert saved.outputs["flux"] == approx(across_the_gap(600, 300) / (0.2 * np.pi), rel=1e-6)
    swept = fe.sweep(fe.load_case("gap.toml"), {"e": [0.2, 1]}).to_pandas()
    assert list(swept["surfaces.outer.heat"]) == approx([across_the_gap(600, 300, e) for e in (0.2, 1)], rel=1e-6)


def test_a_result_can_be_pickled():
    solution = fe.solve(shielded(spheres=False, shield=False))
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict()
