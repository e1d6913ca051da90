"""A current in amperes, normal to a plane section."""

import pytest
from models import held

import femegm as fe


def test_a_resistivity_with_no_current_heats_nothing():
    solution = fe.solve(held(fe.slab(1), fe.Material(2, resistivity=1e-8), left=400, right=300))
    assert (solution.heat.dissipation, solution.heat.boundaries["left"]) == pytest.approx((0, 200))
