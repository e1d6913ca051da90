"""Heat across inner lines, against closed forms."""

import numpy as np
import pytest
from models import box, held
from pytest import approx

import femegm as fe

K, RISE = 3.0, 50.0
SIDES = {"top": [(0, 1), (1, 1)], "rest": [(0, 1), (0, 0), (1, 0), (1, 1)]}


def sine_square(**lines):
    mesh = fe.draw({"body": box(0, 0, 1, 1)}, lines=SIDES | lines)
    return held(mesh, fe.Material(K), top=f"300 + {RISE} * sin(pi * x)", rest=300)


def heat_between(start, end):
    """From the left of any path to its right: the rise of the stream function."""

    def stream(x, y):
        return -K * RISE * np.cos(np.pi * x) * np.cosh(np.pi * y) / np.sinh(np.pi)

    return stream(*end) - stream(*start)


@pytest.mark.parametrize(
    "path",
    [
        [(0, 0.6), (1, 0.6)],
        [(1, 0.6), (0, 0.6)],
        [(0.3, 0), (0.2, 1)],
        [(0.2, 0.7), (0.6, 0.8)],
        [(0, 0.3), (0.4, 0.9), (0.7, 0.5)],
    ],
    ids=["side to side", "backwards", "held ends", "free ends", "bent"],
)
def test_any_line_is_as_accurate_as_a_boundary(path):
    solution = fe.solve(sine_square(cut=path))
    through_top = heat_between((0, 1), (1, 1))
    assert solution.heat.boundaries["top"] == approx(through_top, rel=1e-4)
    assert solution.heat.crossing["cut"] == approx(heat_between(path[0], path[-1]), rel=1e-4)


def test_the_direction_survives_refinement():
    path = [(0.9, 0.2), (0.5, 0.8), (0.1, 0.7)]
    problem = sine_square(cut=path)
    finer = fe.Problem(problem.mesh.refined(2), problem.materials, problem.boundaries)
    assert fe.solve(finer, order=2).heat.crossing["cut"] == approx(heat_between(path[0], path[-1]), rel=1e-4)


def test_a_loop_passes_exactly_what_is_generated_inside_even_on_a_coarse_mesh():
    mesh = fe.draw({"soil": box(-2, -2, 2, 2), "core": fe.Circle((0.5, 0.3), 0.5)})
    mesh = mesh.with_boundary("skin", between=("core", "soil"))
    materials = {"soil": fe.Material("T / 100"), "core": fe.Material(40, source=1000)}
    solution = fe.solve(held(mesh, materials, exterior=300), order=1, tolerance=None)
    assert solution.heat.crossing["skin"] == approx(1000 * np.pi / 4, rel=1e-6)


@pytest.mark.parametrize(("between", "sign"), [(("a", "b"), 1), (("b", "a"), -1)])
@pytest.mark.parametrize("resistance", [0, 0.25])
def test_between_regions_it_runs_from_the_first_to_the_second(between, sign, resistance):
    mesh = fe.layered_wall({"a": 0.5, "b": 0.5}).with_boundary("joint", between=between)
    conditions = {"left": fe.Temperature(400), "right": fe.Temperature(300)}
    conditions |= {"joint": fe.Contact(1 / resistance)} if resistance else {}
    solution = fe.solve(fe.Problem(mesh, {"a": fe.Material(1), "b": fe.Material(2)}, conditions))
    assert solution.heat.crossing["joint"] == approx(sign * 100 / (0.75 + resistance))


def test_in_the_minimum_it_follows_the_temperature():
    mesh = fe.layered_wall({"a": 0.5, "b": 0.5}).with_boundary("middle", between=("a", "b"))
    ideal = fe.minimize_entropy(held(mesh, fe.Material(2), left=400, right=100))
    assert ideal.heat.crossing["middle"] == approx(2 * 200 * np.log(4), rel=1e-4)


def test_in_time_it_leaves_out_what_is_stored():
    mesh = fe.layered_wall({"a": 0.25, "b": 0.75}).with_boundary("cut", between=("a", "b"))
    slab = fe.Problem(mesh, fe.Material(1, density=1, specific_heat=1), {"left": fe.Flux(8)})
    run = fe.solve_transient(slab, initial="300 + 4 * (1 - x)^2", end=1)  # It warms evenly, at 8 K/s.
    assert [instant.heat.crossing["cut"] for instant in run.history] == approx([6] * 10, rel=1e-5)


def test_round_an_axis():
    mesh = fe.draw(
        {"rod": box(0, 0, 1, 2)}, lines={"cut": [(0.5, 0), (0.5, 2)], "skin": [(1, 0), (1, 2)]}, axisymmetric=True
    )
    solution = fe.solve(held(mesh, fe.Material(1, source=10), skin=300))
    assert solution.heat.crossing["cut"] == approx(10 * np.pi * 0.25 * 2)
    assert "across cut, towards +r" in str(solution)


def test_an_interface_that_ends_where_three_materials_meet():
    regions = {"a": box(0, 0, 1, 1), "b": box(1, 0, 2, 1), "c": box(0, 1, 2, 2)}
    mesh = fe.draw(regions, lines={"hot": [(0, 0), (0, 1)], "cold": [(0, 2), (2, 2)]})
    mesh = mesh.with_boundary("ab", between=("a", "b")).with_boundary("ac", between=("a", "c"))
    problem = held(mesh, {"a": fe.Material(10), "b": fe.Material(50), "c": fe.Material(1)}, hot=400, cold=300)
    solution, exact = fe.solve(problem), fe.solve(problem, tolerance=1e-8)
    assert sum(solution.heat.crossing.values()) == approx(solution.heat.boundaries["hot"], rel=1e-9)
    assert dict(solution.heat.crossing) == approx(dict(exact.heat.crossing), rel=1e-4)
