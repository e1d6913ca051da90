"""Temperatures by part, and fields: their arithmetic, integrals, profiles and exports."""

import numpy as np
import pandas
import pytest
import skfem
from hypothesis import given, strategies as st
from models import box, held
from pytest import approx

import femegm as fe

HEAT = 2 * np.pi * 2 * 100 / np.log(2)  # Through the pipe


@pytest.fixture(scope="module")
def pipe():
    return fe.solve(held(fe.annulus(1, 2), fe.Material(2), inner=400, outer=300), tolerance=1e-6)


def in_pipe(radius):
    return 400 - 100 * np.log2(radius)


def test_extremes_between_nodes_and_means_by_part():
    mesh = fe.layered_wall({"a": 0.3, "b": 0.7})
    found = fe.solve(held(mesh, fe.Material(1, source=100), left=300, right=310)).temperature  # 300 + 60 x - 50 x^2
    a, b = found.regions["a"], found.regions["b"]
    assert (a.min, a.mean, a.max) == approx((300, 307.5, 313.5))
    assert (b.min, b.max, found.max) == approx((310, 318, 318))
    assert (a.max_at[0], b.max_at[0], b.min_at[0], found.min_at[0]) == approx((0.3, 0.6, 1, 0), abs=1e-4)
    assert found.boundaries["right"].mean == approx(310)


def test_a_mean_on_a_boundary_is_over_its_area():
    mesh = fe.draw(
        {"rod": box(0, 0, 1, 1)}, lines={"end": [(0, 0), (1, 0)], "skin": [(1, 0), (1, 1)]}, axisymmetric=True
    )
    solution = fe.solve(held(mesh, fe.Material(1, source=40), skin=300))  # 310 - 10 r^2
    end = solution.to_dict()["temperature"]["boundaries"]["end"]
    assert (end["min"], end["mean"], end["max"], *end["max_at"]) == approx((300, 305, 310, 0, 0), abs=1e-4)


def test_each_side_of_a_contact_has_its_own_extreme():
    mesh = fe.layered_wall({"a": 1, "b": 1}).with_boundary("joint", between=("a", "b"))
    conditions = {"left": fe.Temperature(400), "right": fe.Temperature(100), "joint": fe.Contact(1)}
    solution = fe.solve(fe.Problem(mesh, fe.Material(1), conditions))
    regions, joint = solution.temperature.regions, solution.temperature.boundaries["joint"]
    assert (regions["a"].min, regions["b"].max, joint.min, joint.mean, joint.max) == approx((300, 200, 200, 250, 300))
    basis, values = solution.to_skfem()
    assert skfem.Functional(lambda w: w.T).assemble(basis, T=basis.interpolate(values)) == approx(500)


def test_arithmetic(pipe):
    T, q = pipe.temperature, pipe.heat_flux
    assert (T - 273.15)(1.5, 0) + 273.15 == approx(in_pipe(1.5), rel=1e-5)
    assert np.log(T / 300)(0, 1.5) == approx(np.log(in_pipe(1.5) / 300), rel=1e-5)
    assert (q @ q / 2 / T**2)(1.2, 0.5) == approx(pipe.entropy_generation(1.2, 0.5))
    assert (q.r(0, -1.5), q.y(0, -1.5), abs(q)(0, -1.5)) == approx(np.array([1, -1, 1]) * HEAT / (3 * np.pi), rel=1e-3)


def test_fields_of_two_solutions_combine(pipe):
    ideal = fe.minimize_entropy(pipe.problem, tolerance=1e-6)
    assert (pipe.temperature - ideal.temperature)(2**0.5, 0) == approx(350 - (400 * 300) ** 0.5, rel=1e-4)


def test_integrals(pipe):
    assert pipe.integrate("entropy_generation") == approx(HEAT * (1 / 300 - 1 / 400), rel=1e-5)
    assert pipe.integrate(1, region="body") == approx(3 * np.pi)
    assert pipe.integrate("x^2", boundary="outer") == approx(8 * np.pi)
    assert pipe.integrate(pipe.temperature - 300, boundary="inner") == approx(200 * np.pi)
    assert pipe.integrate(pipe.heat_flux, boundary="inner") == approx(-HEAT, rel=1e-3)


def test_a_grid_has_nan_outside_and_a_point_is_refused(pipe):
    x, y = np.meshgrid(np.linspace(-2.5, 2.5, 24), np.linspace(-2.5, 2.5, 26))
    radius = np.hypot(x, y)
    exact = np.where((radius > 1) & (radius < 2), in_pipe(radius), np.nan)
    assert pipe.temperature(x, y) == approx(exact, rel=1e-5, nan_ok=True)
    assert pipe.heat_flux(x, y).shape == (26, 24, 2)
    assert np.isnan(pipe.temperature(0, 0, outside="nan"))
    with pytest.raises(fe.InputError, match="outside"):
        pipe.temperature(0, 0)


def test_a_profile_along_a_curved_boundary():
    solution = fe.solve(held(fe.disc(2), fe.Material(1), outer="300 + 5 * x"))
    profile = solution.along("outer")
    assert profile.distance[-1] == approx(4 * np.pi)
    assert profile.values == approx(300 + 10 * np.cos(profile.distance / 2), abs=2e-3)
    table = solution.along("outer", "heat_flux").to_pandas()
    assert table["heat_flux.normal"].to_numpy() == approx(-5 * np.cos(table["distance"] / 2), abs=0.05)


def test_exports(pipe):
    basis, values = pipe.to_skfem()
    assert values == approx(in_pipe(np.hypot(*basis.doflocs)), rel=1e-4)
    assert values[basis.get_dofs("inner")] == approx(400)
    grid = pipe.to_pyvista()
    assert grid["temperature"] == approx(in_pipe(np.linalg.norm(grid.points, axis=1)), rel=1e-5)
    assert pipe.to_pandas()["heat.boundaries.inner"].tolist() == approx([HEAT])
    pipe.sample((1, 0), (2, 0), 5).to_csv("line.csv")
    table = pandas.read_csv("line.csv")
    assert table["temperature"].to_numpy() == approx(in_pipe(table["x"].to_numpy()), rel=1e-5)


def test_a_run_keeps_its_fields_and_every_step():
    slab = fe.Problem(fe.slab(1), fe.Material(1, density=1, specific_heat=1, source="2 * t"), {}, probes={"p": (0, 0)})
    run = fe.solve_transient(slab, initial=300, end=10)
    assert run.at(4).temperature(0.5, 0.5) == approx(316)
    assert (run.trace["time"][0], len(run.trace["time"])) == (0, run.run.steps + 1)
    assert run.trace["probes.p"] == approx(300 + run.trace["time"] ** 2)
    table = run.to_pandas()
    assert table["temperature.mean"].to_numpy() == approx(300 + table["time"].to_numpy() ** 2)


ANYTHING = st.sampled_from(
    [
        None,
        True,
        -1,
        2.5,
        "",
        "nope",
        "inner",
        "temperature",
        [],
        [1],
        (1.5, 0),
        {},
        {"a": 1},
        b"x",
        object(),
        np.nan,
        len,
    ]
)
CALLS = [
    lambda s, a, b: s.integrate(a, b),
    lambda s, a, b: s.integrate(a, boundary=b),
    lambda s, a, b: s.along(a, b),
    lambda s, a, b: s.along("inner", count=a),
    lambda s, a, b: s.sample(a, b),
    lambda s, a, b: s.probe(a, b),
    lambda s, a, b: s.temperature(a, b),
    lambda s, a, b: s.temperature((1.5, 0), outside=a),
    lambda s, a, b: s.temperature.on_grid(a, b),
    lambda s, a, b: (s.temperature + a)(1.5, 0),
    lambda s, a, b: (s.heat_flux * a)(1.5, 0),
    lambda s, a, b: s.temperature.named(a, b),
    lambda s, a, b: s.to_skfem(a),
    lambda s, a, b: s.summary(a),
    lambda s, a, b: s.save(a),
    lambda s, a, b: s.to_csv(a),
    lambda s, a, b: s.report(a, units=b),
    lambda s, a, b: fe.load_result(a, units=b),
    lambda s, a, b: fe.cooling_schedule(a, b),
    lambda s, a, b: fe.solve(a),
    lambda s, a, b: fe.analyze(a),
    lambda s, a, b: fe.minimize_entropy(a, boundaries=b),
    lambda s, a, b: fe.solve_transient(a, initial=b, end=1),
    lambda s, a, b: fe.convergence(a, b),
    lambda s, a, b: fe.sweep(a, b),
    lambda s, a, b: fe.optimize(a, b),
    lambda s, a, b: fe.Problem(s.mesh, a, b),
    lambda s, a, b: fe.Problem(s.mesh, fe.Material(1), {}, outputs=a, units=b),
    lambda s, a, b: fe.Problem(s.mesh, fe.Material(1), {}, outputs={"U": a}, probes=b),
    lambda s, a, b: fe.load_case(a, b),
    lambda s, a, b: fe.read_mesh(a),
    lambda s, a, b: fe.draw(a, lines=b),
    lambda s, a, b: s.mesh.with_boundary("new", where=a, between=b),
]


@pytest.mark.parametrize("call", CALLS)
@given(first=ANYTHING, second=ANYTHING)
def test_a_wrong_argument_is_an_input_error(pipe, call, first, second):
    try:
        call(pipe, first, second)
    except fe.InputError as error:
        assert len(str(error).split()) > 3


def test_degrees_beside_a_field_are_a_temperature_or_a_step():
    ends = {"left": fe.Temperature(400), "right": fe.Temperature(300)}
    T = fe.solve(fe.Problem(fe.slab(1), fe.Material(1), ends, units="us")).temperature
    rise = T - "20 degC"
    assert [each(0, 0.5) for each in (T + "10 degC", rise, rise - "18 degF")] == approx([410, 106.85, 96.85])
    assert (rise > "100 degC")(0, 0.5) == 1
    assert [each.shown_unit()(each(0, 0.5)) for each in (rise, T + "10 degC")] == approx([192.33, 278.33])
    bar = rise.plot("rise.png", clim=("0 degC", "100 degC"), view="section", dpi=30).axes[0].child_axes[-1]
    assert bar.get_ylim() == approx((0, 180))
    assert (np.clip(T, 320, 380)(0, 0.5), np.where(T > 350, 1, 2)(1, 0.5), rise.mean) == approx((380, 2, 56.85))
    for wrong in (lambda: 2 * T + "10 degC", lambda: np.max(T)):
        with pytest.raises(fe.InputError):
            wrong()


def test_a_contact_is_read_on_either_side_or_both():
    mesh = fe.layered_wall({"a": 1, "b": 1}).with_boundary("joint", between=("a", "b"))
    ends = {"left": fe.Temperature(600), "right": fe.Temperature(300), "joint": fe.Contact(1)}
    solution = fe.solve(fe.Problem(mesh, fe.Material(1), ends))
    for side, kelvin in [("left", 500), ("right", 400), (None, 450)]:
        assert solution.along("joint", side=side).values == approx(kelvin)
        assert solution.integrate("temperature", boundary="joint", side=side) == approx(kelvin)
        assert solution.integrate("heat_flux", boundary="joint", side=side) == approx(100)
