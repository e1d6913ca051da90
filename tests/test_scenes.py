"""PyVista scenes: their colours, their colour bars and their cameras."""

import numpy as np
import pytest
from matplotlib import colormaps
from models import write
from pytest import approx

import femegm as fe
from femegm.view import scenes
from femegm.view.panels import Row
from femegm.view.scene.legends import bar_ends, bar_ticks

BODY = """
[mesh]
unit = "mm"
axisymmetric = {axisymmetric}
[mesh.regions.steel]
polygon = {corners}
[mesh.lines]
cold = {cold}
hot = {hot}
[materials.steel]
conductivity = 1
[boundaries.cold]
temperature = 300
[boundaries.hot]
temperature = 400
"""


@pytest.fixture
def plotter():
    if not scenes.can_render():
        pytest.skip("there is no graphics driver")
    import pyvista

    plotter = pyvista.Plotter(off_screen=True, window_size=(500, 600))
    yield plotter
    plotter.close()


def wall(left, right, axisymmetric):
    """100 mm high. Its temperature rises evenly from foot to head."""
    corners = [[left, 0], [right, 0], [right, 100], [left, 100]]
    text = BODY.format(axisymmetric=str(axisymmetric).lower(), corners=corners, cold=corners[:2], hot=corners[2:])
    return fe.solve(fe.load_case(write("wall.toml", text)), tolerance=None)


@pytest.mark.parametrize(
    ("limits", "log", "texts"),
    [
        ((4.2, 295), False, ["50", "100", "150", "200", "250"]),
        ((-0.31, 0.29), False, ["−0.3", "−0.2", "−0.1", "0", "0.1", "0.2"]),
        ((3e4, 2e7), True, ["100000", "1e6", "1e7"]),
    ],
)
def test_a_colour_bar_has_round_numbers(limits, log, texts):
    assert [text for _, text in bar_ticks(Row([], "", "plasma", limits, log, np.zeros(0)))] == texts


@pytest.mark.parametrize(
    ("limits", "log", "beyond", "texts"),
    [
        ((4.2, 295), False, "neither", ["4.2", "295"]),
        ((300.00012, 300.12346), False, "neither", ["300.0001", "300.1235"]),
        ((-1e-9, 19.9661), False, "neither", ["0", "19.97"]),
        ((0.0123456, 2e7), True, "max", ["0.01235"]),
    ],
)
def test_a_colour_bar_names_the_extremes(limits, log, beyond, texts):
    assert [text for _, text in bar_ends(Row([], "", "plasma", limits, log, np.zeros(0), beyond))] == texts


def test_a_wall_thinner_than_a_pixel_shows_its_colour(plotter):
    wall(0, 0.05, axisymmetric=False).plot(plotter=plotter, isotherms=False)
    above_the_bar = plotter.screenshot()[:500].reshape(-1, 3) / 255
    assert plotter.camera.direction == approx((0, 0, -1))
    for share in (0.1, 0.5, 0.9):
        assert np.abs(above_the_bar - colormaps["plasma"](share)[:3]).max(axis=1).min() < 0.02


def test_the_skin_of_a_thin_tube_is_not_blotchy(plotter):
    wall(40, 40.05, axisymmetric=True).plot(plotter=plotter, isotherms=False)
    inside_the_far_wall = plotter.screenshot()[190:310, 240:300].astype(int)
    assert inside_the_far_wall.min(axis=2).max() < 200  # None of it is background.
    for axis in (0, 1):
        assert np.abs(np.diff(inside_the_far_wall, axis=axis)).max() <= 4
