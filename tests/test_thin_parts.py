"""A thin part cools almost uniformly, so the differences within it are far below the range of the run."""

import math

import pytest
from pytest import approx

import femegm as fe


@pytest.mark.parametrize("conductivity", [{"library": "invar"}, {"conductivity": "T / 20"}])
def test_the_gradient_is_right_where_the_conductivity_varies(conductivity):
    thickness, h, capacity = 1e-3, 1.0, 8000 * 500
    material = fe.Material(density=8000, specific_heat=500, **conductivity)
    problem = fe.Problem(fe.slab(thickness), material, {"left": fe.Convection(h, "77 K")})
    run = fe.solve_transient(problem, initial="295 K", until="temperature.mean <= 80 K", max_unknowns=500)
    k = material.conductivity[0].function(T=80.0) if material.library else 80 / 20
    assert not run.warnings
    assert run.time == approx(capacity * thickness / h * math.log(218 / 3), rel=3e-4)
    assert run.temperature.max - run.temperature.min == approx(3 * h * thickness / (2 * k), rel=0.01)
