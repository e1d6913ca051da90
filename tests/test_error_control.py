import math

import numpy as np
import pytest
from models import box, codes, heated_tube, held
from pytest import approx

import femegm as fe
from femegm import analytic as an

LN2 = math.log(2)


def between(mesh, shape, k=1):
    """A problem with boundaries "hot" and "cold" and a known shape factor."""
    return held(mesh, k if isinstance(k, dict) else fe.Material(k), hot=600, cold=300), shape / 2, shape * LN2**2


def checkerboard():
    """Keller's theorem: it conducts as the geometric mean."""
    regions = {"a": box(0, 0, 2, 2), "b": box(1, 0, 2, 1), "c": box(0, 1, 1, 2)}
    mesh = fe.draw(regions, lines={"hot": [(0, 0), (0, 2)], "cold": [(2, 0), (2, 2)]})
    return between(mesh, 10**0.5, {"a": fe.Material(10), "b": fe.Material(1), "c": fe.Material(1)})


def self_dual(outline, hot, cold):
    """Symmetry exchanges the fixed and the insulated parts, so the shape factor is 1."""
    return between(fe.draw({"body": fe.Polygon(outline)}, lines={"hot": hot, "cold": cold}), 1)


def eccentric():
    regions = {"body": fe.Circle((0, 0), 1), "hot": fe.Circle((0.5, 0), 0.4, hole=True)}
    return between(fe.draw(regions).with_boundary("cold", where="r > 0.99"), 2 * np.pi / np.arccosh(0.91 / 0.8))


def sphere():
    outline = fe.Polygon([(0, -2, 180), (0, 2), (0, 1, -180), (0, -1)])
    lines = {"hot": [(0, -1, 180), (0, 1)], "cold": [(0, -2, 180), (0, 2)]}
    return between(fe.draw({"body": outline}, lines=lines, axisymmetric=True), 8 * np.pi)


def coated_drum(length):
    mesh = fe.layered_pipe(2.48, {"steel": 0.02, "coat": 2e-4}, length=length)
    shape = an.layered_pipe_heat([2.48, 2.5, 2.5002], [45, 0.2], 1, 0) * (length or 1)
    return (
        held(mesh, {"steel": fe.Material(45), "coat": fe.Material(0.2)}, inner=600, outer=300),
        shape / 2,
        shape * LN2**2,
    )


def steep_tube():
    shape = np.pi * (0.011**2 - 0.01**2) / 0.2
    totals = (total(lambda T: T**2, 300, 4, shape) for total in (an.classical_entropy, an.minimum_entropy))
    return held(fe.tube(0.01, 0.011, 0.2), fe.Material("T^2"), top=300, bottom=4), *totals


KNOWN = {
    "heated tube": lambda: (heated_tube(2, 0.5, 2), 2 * np.pi * 10.3743388187, an.tube_shape_factor(1, 2) * LN2**2),
    "sine square": lambda: (
        held(fe.square(1), fe.Material(1), exterior="2^(sin(pi*x) * (y > 0.999999))"),
        None,
        an.sine_square_minimum(),
    ),
    "step in k": lambda: (
        held(fe.slab(1), fe.Material("where(x > 0.3, 10, 1)"), left=600, right=300),
        0.5 / 0.37,
        LN2**2 / 0.37,
    ),
    "lead": lambda: (
        held(fe.slab(1), fe.Material("T^2", dissipation="1/T"), left=1, right=0.1),
        None,
        an.current_lead(2).total,
    ),
    "steep tube": steep_tube,
    "eccentric": eccentric,
    "sphere": sphere,
    "plane coat": lambda: coated_drum(None),
    "r-z coat": lambda: coated_drum(5),
    "checkerboard": checkerboard,
    "half sides": lambda: self_dual(
        [(0, 0), (2, 0), (2, 2), (0, 2)], [(0, 1), (0, 0), (1, 0)], [(2, 1), (2, 2), (1, 2)]
    ),
    "L shape": lambda: self_dual(
        [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], [(0, 0), (2, 0)], [(1, 1), (1, 2), (0, 2)]
    ),
}


@pytest.mark.parametrize(("order", "tolerance"), [(1, 1e-2), (2, 1e-4), (3, 1e-5), (4, 1e-7)])
@pytest.mark.parametrize("name", KNOWN)
def test_true_error_is_within_the_tolerance_and_three_estimates(name, order, tolerance):
    problem, *totals = KNOWN[name]()
    for solve, exact in zip((fe.solve, fe.minimize_entropy), totals, strict=True):
        if exact is not None:
            entropy = solve(problem, order=order, tolerance=tolerance).entropy
            assert abs(entropy.total - exact) <= min(tolerance * exact, 3 * entropy.error + 1e-11 * exact)


def test_a_narrow_source_is_found():
    material = fe.Material(1, source="1e6 * exp(-((x - 0.37)^2 + (y - 0.61)^2) / 0.003^2)")
    assert fe.solve(held(fe.square(1), material, exterior=300)).heat.source == approx(9 * np.pi, rel=1e-5)


def test_the_size_limit_warns_with_the_accuracy_reached():
    with pytest.warns(fe.ResultWarning, match="relative error is.*size limit of 300"):
        solution = fe.solve(heated_tube(), order=1, max_unknowns=300)
    assert solution.unknowns <= 300
    assert abs(solution.entropy.total - 2 * np.pi * 1.7091488822) <= 3 * solution.entropy.error


def test_a_zero_total_ends_at_once():
    problem = held(fe.disc(1), fe.Material("T"), outer=300)
    solution = fe.solve(problem)
    assert (solution.entropy.total, len(solution.mesh.triangles)) == (0, len(problem.mesh.triangles))


def test_a_jump_diverges_with_sound_temperatures():
    with pytest.warns(fe.ResultWarning, match=r"entropy-diverges.*\(0, 1\) and \(1, 1\)"):
        result = fe.analyze(held(fe.square(1), fe.Material(1), top=300, left=4, right=4, bottom=4))
    assert (result.classical.entropy.error, result.avoidable) == (None, None)
    assert (result.classical.temperature.min, result.classical.temperature.max) == approx((4, 300))
    assert result.classical.temperature(0.5, 0.75) == approx(an.square_temperature(0.5, 0.75, 4, 300), abs=0.02)
    assert "diverges" in repr(result).partition("total")[2][:60]


def test_a_jump_inside_one_boundary_is_found_and_a_root_is_not_one():
    with pytest.warns(fe.ResultWarning, match=r"jumps at \(0.3, 1\)"):
        fe.solve(held(fe.square(1), fe.Material(1), top="where(x < 0.3, 300, 400)"))
    assert codes(fe.solve(held(fe.square(1), fe.Material(1), top="300 + 9 * sqrt(x)"), tolerance=1e-2)) == []


def test_a_fixed_mesh_that_is_far_too_coarse_warns():
    with pytest.warns(fe.ResultWarning, match="under-resolved"):
        fe.solve(held(fe.slab(1), fe.Material("T^3"), left=300, right=3), tolerance=None)
