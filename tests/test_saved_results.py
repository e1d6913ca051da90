"""A saved result opens whole, and a damaged one is refused."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from models import WALL, box, held, write
from pytest import approx

import femegm as fe

STORED = Path(__file__).parent / "stored" / "results"


def lagged_pipe():
    mesh = fe.layered_pipe(0.1, {"steel": 0.01, "wool": 0.05}).with_boundary("gap", between=("steel", "wool"))
    materials = {"steel": fe.Material(40, source=1e4), "wool": fe.Material("0.04 * T / 300")}
    conditions = {"inner": fe.Temperature("500 + 100 * x"), "gap": fe.Contact(50), "outer": fe.Convection(8, "20 degC")}
    return fe.Problem(mesh, materials, conditions, probes={"p": (0.13, 0)}, outputs={"loss": "-heat.boundaries.outer"})


def assert_same_fields(opened, original, accuracy):
    x, y, _ = original.temperature.on_grid(23, 19)
    assert opened.field_names == original.field_names
    for name in original.field_names:
        values = original.field(name)(x, y)
        assert opened.field(name)(x, y) == approx(values, abs=accuracy * np.nanmax(np.abs(values)), nan_ok=True)


def test_an_analysis_comes_back_whole():
    analysis = fe.analyze(lagged_pipe())
    analysis.save("pipe.femegm")
    fe.load_result("pipe.femegm").save("again.femegm")
    opened = fe.load_result("again.femegm")
    assert (opened.to_dict(), str(opened)) == (analysis.to_dict(), str(analysis))
    for each, original in zip(opened.solutions, analysis.solutions, strict=True):
        assert_same_fields(each, original, 1e-7)
    schedules = [fe.cooling_schedule(each.minimum, uncooled=each.classical) for each in (opened, analysis)]
    assert schedules[0].to_pandas().to_numpy() == approx(schedules[1].to_pandas().to_numpy(), rel=1e-5, abs=1e-9)
    assert opened.along("gap").values == approx(analysis.along("gap").values)
    with pytest.raises(fe.InputError, match="Load the case"):
        fe.solve(opened.problem)


def test_a_run_comes_back_with_its_frames(cli):
    mesh = fe.draw({"rod": box(0, 0, 1, 1)}, lines={"skin": [(1, 0), (1, 1)]}, axisymmetric=True)
    rod = fe.Problem(mesh, fe.Material(1, density=1, specific_heat=1), {"skin": fe.Convection(2, 300)})
    run = fe.solve_transient(rod, initial=400, end=0.5, times=[0.125, 0.25, 0.375, 0.5])
    run.save("run.femegm")
    opened = fe.load_result("run.femegm")
    assert opened.to_dict() == run.to_dict() == cli("show", "run.femegm", "--json").json["classical"]
    assert opened.trace.to_pandas().equals(run.trace.to_pandas())
    assert_same_fields(opened.at(0.25), run.at(0.25), 1e-5)
    assert cli("show", "run.femegm", "--output", "run.pvd", "--history", "history.png").status == 0
    assert Path("run.pvd").read_text().count("<DataSet") == len(run.frames) == 5


def test_warnings_are_given_again_on_opening():
    with pytest.warns(fe.ResultWarning, match="entropy-diverges"):
        fe.solve(held(fe.square(1), fe.Material(1), top=400, left=300)).save("corner.femegm")
    with pytest.warns(fe.ResultWarning, match="entropy-diverges"):
        assert fe.load_result("corner.femegm").diverges


def test_a_stored_solve_opens():
    """A pipe with k = 2, from 400 K at r = 1 to 300 K at r = 2."""
    opened, heat = fe.load_result(STORED / "pipe.femegm"), 400 * np.pi / np.log(2)
    assert (opened.outputs["loss"], opened.entropy.total) == approx((heat, heat / 1200), rel=1e-4)
    assert opened.classical.temperature(1, 1) == approx(350, rel=1e-4)
    assert opened.minimum.temperature(1, 1) == approx((400 * 300) ** 0.5, rel=1e-4)
    opened.report("pipe.html")
    assert "126.85 degC" in Path("pipe.html").read_text(encoding="utf-8")


def test_a_stored_run_opens():
    """A slab with unit properties, whose one sine wave dies away."""
    run = fe.load_result(STORED / "slab.femegm")
    middle = 300 + 50 * np.exp(-(np.pi**2) * np.array([0, 0.05, 0.1]))
    assert [instant.probes["middle"] for instant in run.history] == approx(middle, rel=1e-4)
    assert [frame.temperature(0.5, 0.5) for frame in run.frames] == approx(middle, rel=1e-4)


@given(place=st.floats(0, 1, exclude_max=True), is_cut=st.booleans())
def test_damage_is_refused_or_harmless(place, is_cut):
    data = bytearray((STORED / "slab.femegm").read_bytes())
    data[int(place * len(data))] ^= 0x5A
    Path("bad.femegm").write_bytes(data[: int(place * len(data))] if is_cut else data)
    try:
        opened = fe.load_result("bad.femegm")
    except fe.InputError as error:
        assert "bad.femegm" in str(error)
    else:
        assert opened.to_dict() == fe.load_result(STORED / "slab.femegm").to_dict()


def rewritten(change):
    with zipfile.ZipFile(STORED / "slab.femegm") as old, zipfile.ZipFile("new.femegm", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return "new.femegm"


def test_a_later_format_a_pickle_and_a_case_are_refused(cli):
    later = rewritten(lambda name, data: json.dumps({**json.loads(data), "format": 2}) if ".json" in name else data)
    assert "Upgrade" in cli("show", later).err
    np.save("objects.npy", np.array([print], dtype=object))
    pickled = rewritten(lambda name, data: Path("objects.npy").read_bytes() if name == "0.npy" else data)
    assert "not plain numbers" in cli("show", pickled).err
    assert "not a saved result" in cli("show", write("wall.toml", WALL)).err


@pytest.mark.filterwarnings("ignore:tolerance-not-met")
def test_a_singular_corner_costs_the_rest_of_a_field_no_digits():
    shapes = {"air": fe.Rectangle((0, 0), (10, 10)), "board": fe.Rectangle((0, -2), (10, 0))}
    mesh = fe.draw(shapes, lines={"cold": [(0, 0), (0, 10)]}, unit="mm")
    materials = {"air": fe.Material(0.027), "board": fe.Material(15, power=5)}
    solution = fe.solve(fe.Problem(mesh, materials, {"cold": fe.Temperature(300)}))
    solution.save("corner.femegm")
    for name in ("heat_flux", "entropy_generation"):
        saved = fe.load_result("corner.femegm").probe((0.005, 0.005), name)
        assert saved == pytest.approx(solution.probe((0.005, 0.005), name), rel=1e-8)
