"""Inputs that can be solved, but not taken at face value."""

import numpy as np
import pytest
from models import box, codes, held, write
from pytest import approx
from scipy.optimize import brentq

import femegm as fe
from femegm import analytic as an
from femegm.physics.temperature import ABSOLUTE_ZERO

METAL = fe.Material(100, density=2700, specific_heat=900)


@pytest.mark.parametrize(
    ("times", "words"), [([1709287200, 1709290800], "never enters"), ([0, 1800], "held at 353 K"), ([60, 4e3], "293 K")]
)
def test_a_run_that_leaves_a_time_table(times, words):
    record = fe.Table(file=write("log.csv", f"time [s],T [K]\n{times[0]},293\n{times[1]},353"))
    with pytest.warns(fe.ResultWarning, match=f"out-of-range.*boundaries.left.*{words}"):
        fe.solve_transient(held(fe.slab(0.01), METAL, left=record), initial=293, end=3600)


@pytest.mark.parametrize(("times", "expected"), [([0, 1, 2], ["table-held"]), ([0, 1, 5], [])])
def test_the_end_of_a_typed_table_is_only_mentioned(times, expected):
    problem = fe.Problem(fe.slab(0.01), METAL, {"left": fe.Flux(fe.Table(t=times, values=[0, 1e3, 0]))})
    assert codes(fe.solve_transient(problem, initial=293, end=5)) == expected


def test_a_film_on_a_line_inside_the_body():
    def wall(thickness):
        lines = {"out": [(-0.1, 0), (-0.1, 1)], "room": [(0, 0), (0, 1)]}
        mesh = fe.draw({"eps": box(-thickness, 0, 0, 1)}, lines=lines)
        return fe.Problem(mesh, fe.Material(0.035), {"out": fe.Convection(25, 273), "room": fe.Temperature(293)})

    assert codes(fe.solve(wall(0.1))) == []
    with pytest.warns(fe.ResultWarning, match=r"film-inside.*boundaries.out.*\(-0.1, "):
        fe.solve(wall(0.2))


def test_drag_between_close_walls():
    def rod(blockage):
        return fe.Problem(fe.disc(0.005), fe.Material(1), {"outer": fe.Crossflow("air", 2, 300, 0.01, blockage)})

    assert codes(fe.solve(rod(0.1))) == []
    with pytest.warns(fe.ResultWarning, match="drag-underestimated.*40%"):
        fe.solve(rod(0.5))


def at_zero(problem):
    with pytest.warns(fe.ResultWarning, match="entropy-diverges"):
        result = fe.analyze(problem)
    assert "0 K" in result.warnings[-1].message
    assert (result.classical.entropy.error, result.minimum) == (None, None)
    return result.classical


def test_radiation_to_absolute_zero():
    sides = {"left": fe.Temperature(500), "right": fe.Radiation(0.8, ABSOLUTE_ZERO)}
    surface = brentq(lambda T: 10 * (500 - T) - 0.8 * 5.670374419e-8 * T**4, 0, 500)
    assert at_zero(fe.Problem(fe.slab(0.1), fe.Material(1), sides)).temperature.min == approx(surface)


def test_sides_held_at_absolute_zero():
    cold = dict.fromkeys(("left", "right", "bottom"), ABSOLUTE_ZERO)
    square = at_zero(held(fe.square(1), fe.Material(1), top=100, **cold))
    assert square.temperature(0.5, 0.75) == approx(an.square_temperature(0.5, 0.75, 1, 101) - 1, abs=0.01)
    ends = {"left": fe.Temperature(100), "right": fe.Temperature(ABSOLUTE_ZERO)}
    material = fe.Material(fe.Table(T=[0, 100], values=[1, 3]))
    wall = at_zero(fe.Problem(fe.slab(1), material, ends, probes={"middle": (0.5, 0)}))
    assert (wall.heat.boundaries["left"], wall.probes["middle"]) == approx((200, 50 * (np.sqrt(5) - 1)), abs=2e-3)
    rim = {"outer": fe.Temperature(ABSOLUTE_ZERO)}
    disc = at_zero(fe.Problem(fe.disc(1), fe.Material(1, source=4), rim, probes={"centre": (0, 0)}))
    assert disc.probes["centre"] == approx(1, abs=2e-5)
