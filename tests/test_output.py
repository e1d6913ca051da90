"""Files, pictures, the report and the terminal."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista
from models import WALL, heated_tube, held, write
from PIL import Image
from pytest import approx

import femegm as fe
from femegm import analytic as an, files, verification
from femegm.verification.check import Check
from femegm.view import scenes

HOSTILE = "<script>document.title='hit'</script>$\\frac$ 温"


def has_content(name):
    return np.asarray(Image.open(name).convert("L")).std() > 8


def femegm(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "femegm", *arguments], capture_output=True, env={**os.environ, **environment}
    )


def test_json_and_summary(cli):
    data = cli("solve", write("c.toml", WALL), "--json", "--set", "L=200mm", "--probe", "mid=0.1,0").json
    assert list(data) == ["format", "classical", "minimum", "avoidable", "warnings"]
    assert data["classical"]["probes"] == approx({"mid": 350})
    assert [data["classical"]["temperature"][name] for name in ("min", "max", "mean")] == approx([300, 400, 350])
    assert data["classical"]["exergy_destroyed"] == approx(298.15 * 10 / 12)
    assert data["avoidable"] == approx(10 / 12 - 10 * np.log(4 / 3) ** 2)
    text = cli("solve", "c.toml", "--cooling").out
    assert all(words in text for words in ("x from 0 to 100 mm", "through left", "Avoidable", "Cooling schedule"))


def test_examples_never_overwrite(cli):
    for line in cli("example").out.splitlines():
        assert cli("example", line.split()[0]).status == 0
        assert fe.load_case(f"{line.split()[0]}.toml").title in line
    write("pipe.toml", "mine")
    assert (cli("example", "pipe").status, Path("pipe.toml").read_text()) == (2, "mine")


def test_verify_fails_on_a_miss(cli, monkeypatch):
    monkeypatch.setattr(verification, "GROUPS", {"one": lambda: [Check("off", 1.1, 1)]})
    outcome = cli("verify")
    assert (outcome.status, "MISS" in outcome.out) == (3, True)


def test_a_failed_write_loses_nothing():
    with pytest.raises(KeyboardInterrupt), files.replacing(write("a.txt", "old")) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (os.listdir(), Path("a.txt").read_text()) == (["a.txt"], "old")


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_vtu(order):
    fe.solve(heated_tube(), order=order, tolerance=1e-4).save("a.vtu")
    grid = pyvista.read("a.vtu")
    assert grid.area == approx(3 * np.pi, rel=1e-3)
    assert grid["temperature"] == approx(
        300 * an.heated_tube_temperature(np.hypot(*grid.points.T[:2]), 2, 2, 1), rel=1e-3
    )
    assert grid["heat_flux"].shape == (grid.n_points, 3)


def test_scenes_share_one_scale():
    if not scenes.can_render():
        pytest.skip("there is no graphics driver")
    result = fe.analyze(held(fe.rod(1, 2), fe.Material(1, dissipation=500), exterior="300 + 99 * z"))
    plotter = pyvista.Plotter(shape=(1, 2), off_screen=True)
    assert result.plot("entropy_generation", plotter=plotter, log=True) is plotter
    first, second = (bar.GetLookupTable() for bar in plotter.scalar_bars.values())
    assert (first.GetRange(), first.UsingLogScale()) == (second.GetRange(), 1)
    assert plotter.renderers[0].bounds[2] < 0 < plotter.renderers[0].bounds[3]
    result.plot(["heat_flux", "added_heat"], "a.png")
    assert has_content("a.png")


def test_a_picture_with_no_graphics_driver(cli):
    cli("example", "pipe")
    done = femegm("solve", "pipe.toml", "--plot", "a.png", "--show", __EGL_VENDOR_LIBRARY_FILENAMES="/nonexistent")
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False)
    assert has_content("a.png") and has_content("femegm-temperature.png")


def test_charts(cli):
    write("c.toml", WALL)
    write(
        "t.toml",
        WALL.replace("= 2", "= 2\ndensity = 1\nspecific_heat = 1") + "[transient]\ninitial = 300\ntimes = [1e-4, 1e-3]",
    )
    commands = [
        "solve c.toml --plot profile.png --cooling cooling.png",
        "solve t.toml --history history.png --animation run.gif",
        "mesh c.toml --plot mesh.png",
        "converge c.toml --order 1 --quantity minimum.temperature.mean --plot orders.png",
        "sweep c.toml --vary L=0.1:1:3 --vary hot=350,400 --jobs 1 --plot curves.png",
    ]
    assert [cli(*command.split()).status for command in commands] == [0] * 5
    fe.sweep(lambda a, b: {"c": a * b}, {"a": range(9), "b": range(9)}, jobs=1).plot("c", "map.png")
    assert sum(map(has_content, Path().glob("*.png"))) == 7
    assert Image.open("run.gif").n_frames == 2


def hostile_case():
    return write(
        "c.toml", f"title = '''{HOSTILE}'''\n" + WALL + f'[probes]\n"{HOSTILE.replace(chr(92), 2 * chr(92))}" = [0, 0]'
    )


def test_legacy_code_page():
    done = femegm("solve", hostile_case(), PYTHONIOENCODING="cp437")
    assert (done.returncode, b"Avoidable" in done.stdout) == (0, True)


def test_notebook_summaries():
    problem = held(fe.layered_wall({"<b>": 1, "c": 1}), fe.Material(1), left=400, right=300)
    for thing in (problem.mesh, fe.solve(problem)):
        assert "&lt;b&gt;" in thing._repr_html_()
    assert "<table>" in fe.convergence(problem, levels=3)._repr_html_()
