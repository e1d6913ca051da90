"""Pictures and charts: what they show, and the options that they take and refuse."""

import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from models import WALL, box, held, write
from PIL import Image
from pytest import approx

import femegm as fe
from femegm.view import figures
from femegm.view.options import round_levels
from femegm.view.report_figures import report_figures

ROUGH = {"order": 2, "tolerance": None}
STORING = fe.Material(1, density=1e4, specific_heat=1e3)


@pytest.fixture(scope="module")
def plate():
    """T = 3 + 0.8 x, in °C and mm."""
    mesh = fe.draw(
        {"a": box(0, 0, 40, 60), "b": box(40, 0, 100, 60)},
        lines={"cold": [(0, 0), (0, 60)], "warm": [(100, 0), (100, 60)]},
        unit="mm",
    )
    return fe.analyze(held(mesh, fe.Material(2), cold="3 degC", warm="83 degC"), **ROUGH)


@pytest.fixture(scope="module")
def run():
    problem = held(fe.rectangle(0.1, 0.1), STORING, left="80 degC")
    return fe.solve_transient(problem, initial="20 degC", times=[18_000, 36_000], tolerance=1e-2, mesh_tolerance=None)


def drawn(thing, *arguments, **options):
    axes = Figure().subplots()
    assert thing.plot(*arguments, ax=axes, **options) is axes
    return axes


def bar_of(axes):
    return axes.figure.axes[-1]


def isotherms_of(axes):
    return next((each for each in axes.collections if isinstance(each, ContourSet)), None)


def colour_at(axes, file, x, y):
    """The pixel of a saved picture at a place on some axes."""
    across, up = axes.figure.transFigure.inverted().transform(axes.transData.transform((x, y)))
    image = Image.open(file).convert("RGB")
    return np.array(image.getpixel((int(across * image.width), int((1 - up) * image.height)))) / 255


def test_the_default_picture(plate):
    figure = plate.plot("temperature", "a.png", dpi=50)
    classical, minimum = figure.axes
    bar = minimum.child_axes[-1]
    assert (classical.get_xlabel(), classical.get_ylabel(), bar.get_ylabel()) == (
        "x [mm]",
        "y [mm]",
        "Temperature [°C]",
    )
    assert bar.get_ylim() == approx((3, 83))
    assert all(tick % 10 == 0 for tick in (*bar.get_yticks(), *classical.get_xticks(), *classical.get_yticks()))
    total = 2 * 0.06 / 0.1 * 80 * (1 / 276.15 - 1 / 356.15)
    assert classical.get_title().split() == f"Classical entropy generation {total:.4g} W/K".split()
    assert Image.open("a.png").size == approx(tuple(50 * figure.get_size_inches()), abs=1)


def test_isotherms_are_round_whole_and_labelled(plate):
    axes = drawn(plate.classical)
    lines = isotherms_of(axes)
    assert [text.get_text() for text in axes.texts] == [str(level) for level in range(10, 90, 10)]
    for level, path, text in zip(range(10, 90, 10), lines.get_paths(), axes.texts, strict=True):
        assert (path.codes == path.MOVETO).sum() == 1
        assert (*path.vertices[:, 0], text.get_position()[0]) == approx([(level - 3) / 0.8] * 3, abs=0.01)
        assert sorted(path.vertices[:, 1]) == approx([0, 60])


def test_options(plate):
    style = {"cmap": "gray", "clim": ("32 degF", 373.15), "isotherms": ["20 degC", 303.15], "title": "$x$"}
    axes = drawn(plate.classical, zoom=("10 mm", 0.05, 0, "3 cm"), file="a.png", dpi=60, **style)
    assert (*axes.get_xlim(), *axes.get_ylim(), *bar_of(axes).get_ylim()) == approx((10, 50, 0, 30, 0, 100))
    assert isotherms_of(axes).levels == approx([20, 30], abs=0.01)
    assert colour_at(axes, "a.png", 46.25, 5) == approx([0.4] * 3, abs=0.02)
    assert axes.get_title() == r"\$x\$"
    assert isotherms_of(drawn(plate.classical, isotherms=False)) is None
    assert len(isotherms_of(drawn(plate.classical, isotherms=4)).levels) == 4
    assert drawn(plate.classical, zoom=((0.05, 0.03), (0.01, 0))).get_xlim() == approx((10, 50))
    in_us = drawn(plate.classical, units="us")
    assert (in_us.get_xlabel(), bar_of(in_us).get_ylim()) == ("x [in]", approx((37.4, 181.4)))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"colormap": "gray"}, "no option.*cmap"),
        ({"cmap": "virdis"}, 'Did you mean "viridis"'),
        ({"clim": (0, 50)}, 'misses the field.*"50 °C"'),
        ({"clim": (0, 280)}, "bare number is in K"),
        ({"clim": (350, 300)}, "lower one first"),
        ({"clim": ("1 mm", "2 mm")}, "wrong dimensions"),
        ({"clim": (0, 1), "log": True, "field": "entropy_generation", "units": "si"}, "clim"),
        ({"isotherms": [10, 20]}, 'miss the body.*"20 °C"'),
        ({"isotherms": 293.15}, "a list of temperatures"),
        ({"zoom": (0, 40, 0, 30)}, 'far larger.*"30 mm"'),
        ({"zoom": ("1 m", "2 m", 0, "1 m")}, "misses the body"),
        ({"zoom": "c"}, "no region"),
        ({"view": "profile", "cmap": "gray"}, "no use for it"),
        ({"ax": Figure().subplots(1, 2)}, "takes 1 axes"),
        ({"field": "pressure"}, "no field"),
    ],
)
def test_what_is_refused(plate, options, words):
    with pytest.raises(fe.InputError, match=words):
        plate.classical.plot(file="a.png", **options)


@pytest.mark.parametrize("wrong", [object(), {"a": 1}, [[None]], -2.5, 1j, np.zeros((2, 3))])
def test_any_wrong_argument_is_an_input_error(plate, run, wrong):
    names = "field file view ax cmap clim zoom dpi isotherms units title log arrows inset plotter"
    calls = [(plate.classical.plot, name) for name in names.split()]
    charts = (plate.mesh.plot, run.plot_history, plate.classical.along("cold").plot)
    calls += [(chart, name) for chart in charts for name in ("file", "ax", "units", "dpi", "other")]
    for call, name in calls:
        with pytest.raises(fe.InputError):
            call(**{"file": "a.png", name: wrong})
    with pytest.raises(fe.InputError):
        fe.plot(wrong)


def test_vector_files_hold_no_bitmap_and_leave_matplotlib_as_it_was(plate):
    before = dict(matplotlib.rcParams)
    for name, plot in {"fields": plate.plot, "mesh": plate.mesh.plot}.items():
        plot(file=f"{name}.svg")
        plot(file=f"{name}.pdf")
        svg, pdf = Path(f"{name}.svg").read_text(encoding="utf-8"), Path(f"{name}.pdf").read_bytes()
        assert "<image" not in svg and ">x [mm]</text>" in svg and len(svg) < 1e6
        assert b"/Subtype /Image" not in pdf and b"/Type3" not in pdf
    assert dict(matplotlib.rcParams) == before


def test_a_thin_wall_shows_its_colour():
    mesh = fe.draw(
        {"neck": box(0, 0, 0.5, 400), "flange": box(0, 400, 200, 420)},
        lines={"cold": [(0, 0), (0.5, 0)], "warm": [(0, 400), (0.5, 400)]},
        unit="mm",
    )
    neck = fe.solve(held(mesh, fe.Material(1), cold=100, warm=300), **ROUGH)
    axes = neck.plot(file="a.png", isotherms=False, dpi=100).axes[0]
    for share in (0.25, 0.5, 0.9):
        assert colour_at(axes, "a.png", 0.25, 400 * share) == approx(
            matplotlib.colormaps["plasma"](share)[:3], abs=0.05
        )


def test_small_parts_get_an_inset(plate):
    regions = {"soil": box(-10, -10, 10, 0), "cable": fe.Circle((2, -1), 0.02)}
    materials = {"soil": fe.Material(1), "cable": fe.Material(100, power=30)}
    mesh = fe.draw(regions, lines={"ground": [(-10, 0), (10, 0)]})
    buried = fe.solve(held(mesh, materials, ground=288), **ROUGH)
    (inset,) = drawn(buried).child_axes
    (left, right), (bottom, top) = inset.get_xlim(), inset.get_ylim()
    assert 1.8 < left < 1.98 and 2.02 < right < 2.2 and -1.2 < bottom < -1.02 and -0.98 < top < -0.8
    assert drawn(buried, inset=False).child_axes == drawn(plate.classical).child_axes == []


def test_ticks_do_not_overlap_at_survey_coordinates():
    x, y = 512_345, 5_412_345
    mesh = fe.draw({"a": box(x, y, x + 0.3, y + 0.4)}, lines={"west": [(x, y), (x, y + 0.4)]})
    axes = fe.solve(held(mesh, fe.Material(1, source=1), west=300), **ROUGH).plot(file="a.png", dpi=50).axes[0]
    labels = [label for label in axes.get_xticklabels() if x <= label.get_position()[0] <= x + 0.3]
    places = [label.get_window_extent() for label in labels]
    assert len(labels) > 1 and all(place.count_overlaps(places) == 1 for place in places)
    assert [float(label.get_text()) for label in labels] == approx(
        [each.get_position()[0] for each in labels], abs=1e-6
    )


def test_fields_frames_and_saved_results_are_drawn(plate, run):
    rise = (plate.classical.temperature - "3 degC").named("Rise", "K")
    axes = drawn(rise)
    assert (bar_of(axes).get_ylabel(), bar_of(axes).get_ylim()) == ("Rise [K]", approx((0, 80), abs=1e-6))
    assert bar_of(drawn(plate.classical, plate.classical.heat_flux.x)).get_yticks() == approx([-1600])
    figure = fe.plot(run.frames[1:], file="a.png", dpi=30)
    assert [axes.get_title() for axes in figure.axes] == ["t = 5 h", "t = 10 h"]
    plate.save("a.femegm")
    saved = fe.load_result("a.femegm")
    found = report_figures(saved, saved.display, fe.cooling_schedule(saved.minimum, uncooled=saved.classical))
    assert [each.section for each in found] == ["model", *["temperature"] * 2, *["entropy"] * 2, "cooling"]
    assert max(each.figure.get_figwidth() for each in found) < 6.2


@pytest.mark.parametrize(
    ("temperatures", "label"),
    [
        ({"bottom": 300, "top": 400}, "y [m]"),
        ({"left": 300, "right": 400}, "x [m]"),
        # The temperature changes more along this wall than across it, but the heat goes across.
        ({"left": "300 + 200 * y", "right": "350 + 200 * y"}, "x [m]"),
    ],
)
def test_a_profile_follows_the_heat(temperatures, label):
    axes = drawn(fe.solve(held(fe.rectangle(0.02, 1), fe.Material(1), **temperatures), **ROUGH))
    values = axes.lines[0].get_ydata()
    assert axes.get_xlabel() == label
    assert values == approx(np.linspace(values[0], values[-1], len(values)), abs=1e-3)
    assert values[-1] - values[0] == approx(100 if 300 in temperatures.values() else 50, abs=1e-3)


def test_a_profile_along_a_boundary(plate):
    axes = drawn(plate.classical.sample((0, 0.01), (0.1, 0.01)))
    x, y = axes.lines[0].get_data()
    assert (axes.get_xlabel(), axes.get_ylabel(), y) == ("Distance [mm]", "Temperature [°C]", approx(3 + 0.8 * x))


def test_a_history_has_every_step_from_zero(run):
    temperature, heat, _, generated = run.plot_history("a.png", dpi=30).axes
    hours, mean = temperature.lines[0].get_data()
    assert (temperature.get_xlabel(), temperature.get_xlim(), hours[0]) == ("Time [h]", (0, 10), 0)
    assert hours == approx(run.trace["time"] / 3600) and len(hours) > len(run.history)
    odd = np.arange(1, 99, 2) * np.pi
    assert mean[-1] == approx(80 - 60 * (8 / odd**2 * np.exp(-(odd**2) / 4 * 0.36)).sum(), abs=0.5)
    assert (heat.get_ylabel(), generated.lines[0].get_ydata()[0]) == ("Heat into the body [W]", 0)


def test_studies_are_charted_in_the_units_of_the_case():
    case = fe.load_case(write("c.toml", WALL.replace('"400 K"', '"100 degC"').replace("300", '"0 degC"')))
    table = fe.sweep(case, {"L": ["50 mm", "100 mm"]}, jobs=1)
    axes = drawn(table, "heat.boundaries.left", units="kW, mm")
    assert axes.get_xlabel() == "L [mm]"
    assert axes.lines[0].get_xydata() == approx(np.array([[50, 4], [100, 2]]))
    assert drawn(fe.cooling_schedule(fe.minimize_entropy(case))).get_xlim() == approx((0, 100), abs=1e-6)
    assert "[W/K]" in drawn(fe.convergence(case, "minimum.entropy.total", levels=3, order=1)).get_ylabel()


def test_a_notebook_shows_a_figure_once(plate, monkeypatch):
    shell, shown = SimpleNamespace(kernel=True, execution_count=1), []
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell, version_info=(9, 0)))
    monkeypatch.setattr(figures, "show_in_notebook", shown.append)
    figure = plate.classical.plot(dpi=30)
    figure._ipython_display_()  # As when the call ends the cell
    assert len(shown) == 1
    shell.execution_count += 1
    figure._ipython_display_()
    assert len(shown) == 2


def test_flags(plate, cli):
    plate.save("a.femegm")
    flags = "--field temperature --cmap gray --clim -5degC,95degC --zoom -10mm,50mm,0,30mm --isotherms 12.5degC"
    assert cli(*f"show a.femegm --plot a.svg {flags}".split()).status == 0
    svg = Path("a.svg").read_text(encoding="utf-8")
    assert ">12.5</text>" in svg and "#0d0887" not in svg and ">100</text>" not in svg


@pytest.mark.parametrize(
    "flags", ["--cmap no", "--clim 3", "--zoom 5,6,7,8", "--dpi 1e6", "--isotherms 5kg", "--log maybe", "--view solid"]
)
def test_flags_are_checked_before_the_solve(cli, flags):
    outcome = cli("solve", write("c.toml", WALL), "--plot", "a.png", *flags.split())
    assert (outcome.status, outcome.out, flags.split()[0][2:] in outcome.err) == (2, "", True)


def test_a_flag_with_no_picture_is_refused(cli):
    assert "Add --plot" in cli("solve", write("c.toml", WALL), "--cmap", "gray").err


@given(st.floats(-1e4, 1e4), st.floats(1e-3, 1e4), st.integers(1, 30))
def test_levels_are_round_and_inside(low, width, count):
    levels = round_levels(low, low + width, count)
    assert count / 2.6 <= len(levels) <= 2.6 * count and low < levels[0] and levels[-1] < low + width
    if len(levels) > 1:
        assert f"{levels[1] - levels[0]:.3e}"[:5] in ("1.000", "2.000", "5.000")


def test_a_failed_run_leaves_the_earlier_series():
    def solve(temperature):
        problem = held(fe.square(1), fe.Material(1, density=1, specific_heat=1), left=temperature)
        fe.solve_transient(problem, initial=300, times=[0, 1, 2], tolerance=1e-2, mesh_tolerance=None, output="a.pvd")
        return {path.name: path.read_bytes() for path in Path().iterdir()}

    def failing(t):
        if np.max(t) > 1.5 and len(list(Path().rglob("*.vtu"))) > 3:
            raise KeyboardInterrupt
        return 350.0

    before = solve(400)
    with pytest.raises(KeyboardInterrupt):
        solve(failing)
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == before
    after = solve(350)
    assert after.keys() == before.keys() and after["a_0001.vtu"] != before["a_0001.vtu"]
