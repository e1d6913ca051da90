"""The explorer: its logic on its own, and its window under a real mouse and keys."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from drive_explorer import SCREEN, cells
from hypothesis import given, strategies as st
from models import write
from pytest import approx

import femegm as fe
from femegm.view.explorer.chart import profile_figure
from femegm.view.explorer.layout import window_for
from femegm.view.explorer.opening import exploration_of

PLATE = """
title = "A $plate$"
[parameters]
hot = "120 degC"
L = "100 mm"
k = 2
[mesh.regions.steel]
polygon = [[0, 0], ["L", 0], ["L", "60 mm"], [0, "60 mm"]]
[mesh.lines]
left = [[0, 0], [0, "60 mm"]]
right = [["L", 0], ["L", "60 mm"]]
[materials.steel]
conductivity = "k"
[boundaries.left]
temperature = "hot"
[boundaries.right]
temperature = "20 degC"
[display]
units = ["mm"]
"""
ROD = """
[parameters]
q = 2000
[mesh]
shape = "rod"
radius = "25 mm"
length = "60 mm"
[materials.body]
conductivity = 1
density = 1
specific_heat = 1000
source = "q"
[transient]
initial = 300
end = 10
"""


def plate(text=PLATE):
    return fe.load_case(write("plate.toml", text))


def move(state, name, value):
    state.slide(state.sliders[name], value)
    state.release()
    state.poll(wait=True)


@pytest.fixture
def screen():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not both installed")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "{}x{}x24".format(*SCREEN)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip()  # It picks a free one, and says which once it is ready.
            assert number.isdecimal(), "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


def test_the_window_under_a_real_mouse_and_keys(screen):
    write("plate.toml", PLATE)
    write("rod.toml", ROD)
    command = [sys.executable, Path(__file__).with_name("drive_explorer.py"), "plate", "rod"]
    done = subprocess.run(command, env={**os.environ, "DISPLAY": screen}, capture_output=True, text=True, timeout=600)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr


def test_with_no_screen_a_picture_is_written():
    with pytest.warns(UserWarning, match="no window can be opened here"):
        fe.explore(plate(), "heat_flux", units="us", dpi=40)
    assert Path("femegm-heat_flux.png").exists()


@given(st.integers(320, 8000), st.integers(240, 5000))
def test_the_window_fits_any_screen(width, height):
    size, scale = window_for((width, height))
    assert size[0] < width and size[1] < height
    assert size[0] / scale > 1000 and size[1] / scale > 600


def test_a_click_beside_a_thin_wall_reads_it():
    foil = PLATE.replace('"60 mm"', '"0.01 mm"').replace('"100 mm"', '"10 mm"')
    state = exploration_of(fe.solve(plate(foil)), units="degF")
    state.read(0.004 + 3e-4j, pixel=1e-4)
    place, table = state.reading()
    assert place.startswith("x = 4 mm, y = 0") and 0 <= state.point.imag <= 1e-5
    assert cells(table)["Temperature [°F]"] == approx([32 + 1.8 * 80])
    state.read(0.004 + 1e-3j, pixel=1e-4)
    assert state.reading() is None


def test_a_profile_has_gaps_outside_the_body():
    state = exploration_of(fe.solve(plate()))
    state.draw_line(-0.1 + 0.03j, 0.1 + 0.03j, pixel=1e-3)
    profile = state.profiles()["classical"]
    x = profile.points[:, 0]
    assert np.isnan(profile.values[x < -1e-6]).all()
    assert profile.values[x > 0] == approx(393.15 - 1000 * x[x > 0])
    state.draw_line(1j, 1 + 1j, pixel=1e-3)
    assert np.isnan(state.profiles()["classical"].values).all()


@pytest.mark.parametrize("field", ["temperature", "heat_flux"])
def test_a_profile_across_a_thin_wall_fills_its_chart(field):
    state = exploration_of(fe.solve(plate(PLATE.replace('"100 mm"', '"0.5 mm"'))), field)
    state.draw_line(-0.1 + 0.03j, 0.1 + 0.03j, pixel=1e-3)
    (axes,) = profile_figure(state.profiles(), state.display, state.row).axes
    assert axes.get_xlim() == approx((99.95, 100.55), abs=1e-3)
    drawn = axes.lines[0].get_ydata()
    extremes = (20, 120) if field == "temperature" else (2 * 100 / 0.5e-3,) * 2
    assert (np.nanmin(drawn), np.nanmax(drawn)) == approx(extremes, abs=0.2)


def test_a_profile_along_an_isotherm_is_drawn_flat():
    state = exploration_of(fe.minimize_entropy(plate()))
    state.draw_line(0.03 + 0.01j, 0.03 + 0.05j, pixel=1e-3)
    (axes,) = profile_figure(state.profiles(), state.display, state.row).axes
    assert np.ptp(axes.lines[0].get_ydata()) < 0.05 * np.ptp(axes.get_ylim())


def test_small_parts_are_pointed_out():
    wire = "[mesh.regions.wire]\ncircle = { center = [0.07, 0.02], radius = 5e-4 }\n[materials.wire]\nconductivity = 9"
    state = exploration_of(fe.solve(plate(PLATE + wire), tolerance=None))
    assert "Press D" in state.note
    assert state.small_parts().centre == approx(0.07 + 0.02j, abs=1e-5)
    assert not exploration_of(fe.solve(plate(), tolerance=None)).note


def test_isotherms_lie_over_another_field_only_when_asked_for():
    solution = fe.solve(plate())
    state = exploration_of(solution)
    assert len(state.row.isotherms)
    state.show_field("entropy_generation")
    assert not len(state.row.isotherms)
    state.toggle_isotherms()
    assert len(state.row.isotherms)
    assert exploration_of(solution, "heat_flux", isotherms=["50 degC"]).row.isotherms == approx([50])
    assert not len(exploration_of(solution, isotherms=False).row.isotherms)


def test_sliders_have_round_stops_in_the_written_units():
    sliders = exploration_of(fe.solve(plate()), ranges={"k": (0.25, 3)}).sliders
    ends = {name: [each.unit.text(each.value_at(end)) for end in (0, 1)] for name, each in sliders.items()}
    assert ends == {"k": ["0.25", "3"], "hot": ["70 °C", "170 °C"], "L": ["50 mm", "200 mm"]}
    assert np.diff(sliders["L"].stops) == approx(0.002)


def test_no_old_number_shows_under_a_new_value():
    state = exploration_of(fe.analyze(plate()), ranges={"k": (-1, 4)})
    state.read(0.05 + 0.03j, pixel=1e-3)
    state.draw_line(0.03j, 0.1 + 0.03j, pixel=1e-3)
    state.slide(state.sliders["k"], -1)
    assert (state.totals(), state.reading(), state.profiles()) == (None, None, {})
    move(state, "k", -1)
    assert (state.totals(), state.reading(), state.profiles()) == (None, None, {})
    assert "The solve failed" in state.status and "conductivity" in state.status
    state.slide(state.sliders["k"], 3)
    state.release()
    move(state, "L", 0.04)  # It overtakes the solve before it.
    assert cells(state.totals())["Heat in, left [W]"][0] == approx(3 * 100 / 0.04 * 0.06)
    assert state.reading()[0].endswith("outside the body")
    state.reset_parameters()
    assert cells(state.totals())["Heat in, left [W]"][0] == approx(2 * 100 / 0.1 * 0.06)


def test_solving_again_keeps_the_settings_and_the_outputs():
    case = plate(PLATE + '[outputs]\ntwice = "2 * hot"')
    state = exploration_of(fe.minimize_entropy(case, order=2, tolerance=None), clim=("100 degC", "120 degC"))
    move(state, "hot", 343.15)
    (solution,) = state.shown
    assert (solution.kind, solution.order, solution.entropy.error) == ("free", 2, None)
    assert solution.outputs == approx({"twice": 686.3})
    assert state.row.limits == approx((20, 70)) and "misses the field" in state.note


def test_a_run_is_solved_again_to_the_end_that_was_asked_for():
    state = exploration_of(fe.solve_transient(fe.load_case(write("rod.toml", ROD)), times=[1, 2], end=3))
    state.step_time(-1)
    move(state, "q", 4000)
    assert (state.time, state.time_slider.stops) == (2, (0, 1, 2, 3))
    assert cells(state.totals())["Hottest [K]"] == approx([308])
    assert state.row.limits == approx((300, 312))


def test_a_saved_result_has_no_parameter_sliders():
    fe.analyze(plate()).save("plate.femegm")
    state = exploration_of(fe.load_result("plate.femegm"), "added_heat")
    assert not state.sliders and "open its case" in state.note
    assert [state.panel_of(each) is None for each in state.shown] == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": "temprature"}, 'Did you mean "temperature"'),
        ({"field": 3}, "not the name of a field"),
        ({"field": []}, "not the name of a field"),
        ({"colour": "red"}, "there is no option"),
        ({"ranges": [1, 2]}, "is not a dict"),
        ({"ranges": {"l2": (1, 2)}}, "no numeric parameter"),
        ({"ranges": {"L": 3}}, "is not a range"),
        ({"ranges": {"L": (None, 3)}}, "is not a value"),
        ({"ranges": {"L": (50, 200)}}, "a bare number is in SI"),
        ({"ranges": {"L": ("9 mm", "2 mm")}}, "not below"),
        ({"ranges": {"L": ("1 s", "2 s")}}, "Check the units"),
        ({"view": "solid"}, "only an axisymmetric"),
        ({"clim": (1, 2)}, "misses the field"),
        ({"cmap": 4}, "no colour map"),
        ({"zoom": "iron"}, "no region"),
        ({"units": 5}, "does not name units"),
        ({"title": 5}, "is not text"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(fe.InputError, match=message):
        fe.solve(plate(), tolerance=None).explore(**options)


@pytest.mark.parametrize("given", [None, "plate.toml", [], fe.slab(1)])
def test_only_results_and_cases_are_explored(given):
    with pytest.raises(fe.InputError, match="cannot be explored"):
        fe.explore(given)
