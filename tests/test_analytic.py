"""The closed forms against figures derived independently of them."""

import numpy as np
import pytest
from pytest import approx

from femegm import analytic as an


def test_walls():
    assert an.classical_entropy(1, 1, 0.1) == approx(8.1)
    assert an.minimum_entropy(1, 1, 0.1) == approx(5.301898)
    assert an.minimum_entropy(lambda T: T**1.5, 1, 0.1) == approx(1.2017189, rel=1e-7)
    assert an.power_law_added_heat(1.5, 0.1) == approx(-1.0767354, rel=1e-7)
    assert an.power_law_ratio(-2, 0.1) == approx(1)
    assert an.film_wall(1, 2, 600, 5, 300).total == approx(0.29411765, rel=1e-7)
    assert an.film_wall(1, 2, 600, 5, 300, "free") == approx((0.28292347, 489.81170, 325.51656), rel=1e-7)
    assert an.film_wall(1, 2, 600, 5, 300, "imposed") == approx((0.28351530, 496.52313, 327.28267), rel=1e-7)
    assert an.absorbing_wall_entropy(2, 0.5, 1, 2, 1) == approx(0.15713791, rel=1e-7)
    assert an.absorbing_wall_entropy(2, 0.5, 9, 5, 1) == approx(0.30312027, rel=1e-7)


def test_squares():
    assert an.square_temperature(0.5, 0.75) == approx(1.5405292, rel=1e-7)
    assert an.square_temperature(0.5, 0.75, minimum=True) == approx(1.4545060, rel=1e-7)
    assert an.sine_square_minimum() == approx(0.75751780, rel=1e-7)


@pytest.mark.parametrize(
    ("n", "expected"),
    [
        (-3, (416.74815, 0.032695827, 0.15547589, 416.81137)),
        (1, (-0.33286383, 4.9076167, 0.57080399, 4.6229136)),
        (3, (-0.88874071, -0.25020836, 1.0001389, 5.1813940)),
    ],
)
def test_current_lead(n, expected):
    lead = an.current_lead(n)
    assert (lead.c1, lead.c2, lead.temperature(0.5), lead.total) == approx(expected, rel=1e-7)


def test_heated_tube():
    assert an.heated_tube_entropy(2, 0.5, 2) == approx(10.3743388187, rel=1e-10)
    assert an.zero_generation_radius(2, 2, 0.5) == approx(1.89914128, rel=1e-8)
    assert an.zero_generation_radius(2, 2, 0) is None
    assert [an.best_radius_ratio(2, 1), an.best_radius_ratio(0.5, 2)] == approx([1.648721, 1.325603])
    assert [an.best_temperature_ratio(2, P) for P in (0, 0.5, 2)] == approx([1, 1.116025, 1.683215])


def test_lecture_and_crossflow():
    assert an.layered_pipe_heat([0.025, 0.05], [70], 200, 100) == approx(63453.04)
    assert an.wire_film_coefficient(0.02, 156.25, 250, 10) == approx(5.180825)
    assert (an.nusselt_number(1000, 0.704, 0.5), an.drag_coefficient(1000, 0.5)) == approx((19.312420, 2.0131268))
    xi = an.kinetic_parameter(an.FLUIDS["air"], 1000, 0.01, 300)
    assert an.crossflow_entropy(1000, 0.704, 0.5, 7 / 6, xi) == approx((0.45981953, 0.00247495), rel=2e-6)
    assert an.helium_vapour_temperature(0.5, 1, 300, 4, np.log(75)) == approx(1200**0.5)
