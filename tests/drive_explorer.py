"""Runs `femegm solve --show` on the screen that DISPLAY names, and works its real mouse and keys with xdotool.

test_explorer.py starts it in a process of its own. Each script yields what must come true before it goes on.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from pytest import approx

from femegm.cli import main
from femegm.view.explorer.window import Window

SCREEN = 1280, 720
PATIENCE = 120  # Seconds for each step. It only keeps a broken window from hanging the tests.


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)


class Hand:
    def __init__(self, window):
        self.window = window
        self.corner = complex(*window.plotter.render_window.GetPosition())

    def to(self, at):
        pixel = self.corner + at * self.window.scale
        return "mousemove", int(pixel.real), int(pixel.imag)

    def click(self, at, button=1):
        xdotool(*self.to(at), "click", button)

    def drag(self, start, end, button=1):
        xdotool(*self.to(start), "mousedown", button, *self.to((start + end) / 2), *self.to(end), "mouseup", button)

    def over(self, z, view=0):
        """The place in the window of a point of the section."""
        viewpoint = self.window.views.viewpoint
        at = viewpoint.on_screen(viewpoint.placement.points(np.array(z)))
        return self.window.layout.views[view].corner + complex(at)

    def on_track(self, slider, value):
        track = self.window.sidebar.tracks[slider]
        along = complex(track.left + track.width * slider.fraction_of(value) + 0.5, track.centre.imag)
        return self.window.layout.sidebar.corner + along

    def colour_at(self, at):
        pixel = at * self.window.scale
        return self.window.plotter.screenshot()[int(pixel.imag), int(pixel.real)] / 255


def cells(table):
    return {label: [None if cell == "-" else float(cell) for cell in rest] for label, *rest in table.rows}


def plate(window, hand):
    """100 mm across, between `hot` and 20 degC. The classical field is linear, and the minimum exponential."""
    state, views = window.state, window.views
    far = hand.corner + complex(*window.plotter.window_size)
    assert min(hand.corner.real, hand.corner.imag) >= 0 and far.real <= SCREEN[0] and far.imag <= SCREEN[1]

    def exact(x, hot=393.15):
        return np.array([hot + (293.15 - hot) * x / 0.1, hot * (293.15 / hot) ** (x / 0.1)]) - 273.15

    for view in (0, 1):
        shade = colormaps["plasma"]((exact(0.025)[view] - 20) / 100)[:3]
        assert hand.colour_at(hand.over(0.025 + 0.005j, view)) == approx(shade, abs=0.02)

    hand.click(hand.over(0.03 + 0.02j, view=1))
    yield lambda: state.point
    place, table = state.reading()
    assert state.point == approx(0.03 + 0.02j, abs=1e-3)
    assert place == f"x = {1e3 * state.point.real:g} mm, y = {1e3 * state.point.imag:g} mm, in steel"
    assert cells(table)["Temperature [°C]"] == approx(exact(state.point.real), rel=1e-4)
    assert cells(table)["Heat flux [W/m²]"][0] == approx(2 * 100 / 0.1)

    hand.drag(hand.over(0.01 + 0.04j), hand.over(0.09 + 0.01j))
    yield lambda: state.line
    assert state.line == approx((0.01 + 0.04j, 0.09 + 0.01j), abs=1e-3)
    for number, profile in enumerate(state.profiles().values()):
        assert profile.values - 273.15 == approx(exact(profile.points[:, 0])[number], rel=1e-4)
    assert window.layout.chart and number == 1

    xdotool("key", 4)
    yield lambda: state.looks.field == "entropy_generation"
    hand.click(window.layout.sidebar.corner + window.sidebar.buttons["temperature"].centre)
    yield lambda: state.looks.field == "temperature"

    before = hand.over(0.05 + 0.03j)
    hand.drag(before, before + 40 + 20j, button=3)
    yield lambda: abs(hand.over(0.05 + 0.03j) - before - (40 + 20j)) < 2
    step = views.viewpoint.metres_per_point
    hand.click(before + 40 + 20j, button=4)
    yield lambda: views.viewpoint.metres_per_point < 0.9 * step
    assert abs(hand.over(0.05 + 0.03j) - before - (40 + 20j)) < 2
    assert views.viewpoint.directions == approx(np.eye(3))
    shade = colormaps["plasma"]((exact(0.025)[1] - 20) / 100)[:3]
    assert hand.colour_at(hand.over(0.025 + 0.015j, view=1)) == approx(shade, abs=0.02)  # The other view went along.

    slider = state.sliders["hot"]
    hand.drag(hand.on_track(slider, 393.15), hand.on_track(slider, 433.15))
    yield lambda: state.parameters["hot"] == approx(433.15) and state.is_current
    assert cells(state.reading()[1])["Temperature [°C]"] == approx(exact(state.point.real, 433.15), rel=1e-4)
    assert cells(state.totals())["Heat in, left [W]"][0] == approx(2 * 140 / 0.1 * 0.06, rel=1e-4)

    xdotool("key", "s")
    yield Path("femegm-explorer.png").exists


def rod(window, hand):
    """Insulated, and heated from within, it warms by 2 K each second."""
    state, views = window.state, window.views
    hand.click(hand.over(0.01 + 0.03j))
    yield lambda: state.point
    hand.drag(hand.on_track(state.time_slider, 10), hand.on_track(state.time_slider, 4))
    yield lambda: state.time == 4
    assert cells(state.reading()[1])["Temperature [K]"] == approx([308])
    xdotool("key", "Left")
    yield lambda: state.time == 3
    assert cells(state.reading()[1])["Temperature [K]"] == approx([306])
    assert state.row.limits == approx((300, 320))

    xdotool("key", "c", "v")
    yield lambda: state.looks.solid and state.point is None
    hand.click(hand.over(0.015 + 0.02j))
    yield lambda: state.point
    assert state.point == approx(0.015 + 0.02j, abs=1e-3)
    facing = views.viewpoint.directions[2]
    hand.drag(hand.over(0.03j), hand.over(0.03j) + 100)
    yield lambda: views.viewpoint.directions[2] @ facing < 0.9


def drive(script, case):
    def steps(window):
        hand = Hand(window)
        xdotool(*hand.to(window.layout.views[0].centre))  # With no window manager, keys go where the pointer is.
        for condition in script(window, hand):
            deadline = time.monotonic() + PATIENCE
            while not condition():
                assert time.monotonic() < deadline, f"line {condition.__code__.co_firstlineno} never came true"
                yield
        finished.append(script)
        xdotool("key", "q")

    def step(window):
        plain_step(window)
        next(running.setdefault(window, steps(window)), None)

    plain_step, Window.step, running, finished = Window.step, step, {}, []
    assert main(["solve", case, "--show"]) == 0
    assert finished, "no window was opened"
    Window.step = plain_step


if __name__ == "__main__":
    for name in sys.argv[1:]:
        drive(globals()[name], f"{name}.toml")
