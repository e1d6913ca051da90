"""The built-in materials: their values, what overrides them, and where they warn."""

import json
import pickle
import warnings

import numpy as np
import pytest
from models import codes, held, write
from pytest import approx
from scipy.integrate import quad

import femegm as fe
from femegm.model.library import LIBRARY
from femegm.studies.fingerprint import fingerprint
from femegm.view.materials import materials

FITS = [(name, key) for name, entry in LIBRARY.items() for key, datum in entry.data.items() if datum.value.variables]


def quietly(solve, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fe.ResultWarning)
        return solve(*arguments, **options)


def out_of_range(result):
    return [notice.message for notice in result.warnings if notice.code == "out-of-range"]


def cooled(material, first, bath, end=1.0):
    problem = fe.Problem(fe.slab("1 mm"), material, {"left": fe.Convection(10, f"{bath} K")})
    return quietly(fe.solve_transient, problem, initial=f"{first} K", end=end)


@pytest.mark.parametrize(
    ("name", "key", "T", "expected"),
    [
        ("titanium-6al-4v", "conductivity", [23, 77, 300], [1.4213, 3.47051, 7.55457]),
        ("aluminium-1100", "conductivity", [4, 77, 300], [54.1056, 290.174, 211.788]),
        ("copper-rrr300", "conductivity", [4, 20, 300], [1888.38, 5052.27, 397.874]),
        ("stainless-316", "specific_heat", [4, 20, 77, 300], [1.97739, 13.6073, 204.624, 490.213]),
        ("copper-rrr50", "specific_heat", [4, 77, 300], [0.0994409, 195.921, 389.402]),
        ("copper-rrr100", "resistivity", [4, 77, 293], [1.55309e-10, 2.05749e-9, 1.69192e-8]),
        ("mineral-wool", "conductivity", [273, 300], [0.04, 0.04]),
    ],
)
def test_values_computed_independently_from_the_published_coefficients(name, key, T, expected):
    assert materials(name).value(key, T) == approx(expected, rel=1e-5, abs=0)


def test_every_value_of_the_reference_note(shared):
    reference = json.loads((shared / "references" / "materials.json").read_text(encoding="utf-8"))
    for name, row in reference["cryogenic"].items():
        sheet = materials(name).to_dict()
        assert sheet.get("density", {}).get("value") == (row["density"] if row["density_status"] == "seen" else None)
        assert sheet["conductivity"]["range"] == ([4, 373] if name == "molybdenum" else row["conductivity"]["range"])
        for key in ("conductivity", "specific_heat"):
            assert (key in sheet) == bool(row[key])
            for T, expected in (row[key] or {}).get("check", {}).items():
                assert quietly(materials(name).value, key, float(T)) == approx(expected, rel=1e-5), (name, key, T)
    for name, row in reference["room_temperature"].items():
        for key in ("conductivity", "density", "specific_heat"):
            assert materials(name).value(key) == row[key]


@pytest.mark.parametrize(("name", "key"), [pair for pair in FITS if pair[1] != "resistivity" and pair[0] != "mli"])
def test_a_fit_is_tame_far_outside_its_range(name, key):
    value = LIBRARY[name].data[key].value
    low, high = value.span
    for end, beyond in ((low, np.geomspace(1e-6, low, 200)), (high, np.geomspace(high, 1e6, 200))):
        ratios = value.function(T=beyond) / value.function(T=end)
        assert ratios.min() > 0.4 and ratios.max() < 1.5  # G-10 is followed from 10 K to 3 K, and halves.


def test_a_fit_with_huge_coefficients_is_smooth_to_rounding():
    k = materials("titanium-6al-4v").value("conductivity", 200 + 1e-6 * np.arange(50))
    assert np.abs(np.diff(k, 2)).max() < 1e-12


@pytest.mark.parametrize(
    ("name", "low", "high", "integral"),
    [("titanium-6al-4v", 23, 300, 1344.23), ("aluminium-6063", 4, 295, 60469.7), ("copper-rrr500", 4, 300, 314961)],
)
def test_a_support_carries_the_conductivity_integral(name, low, high, integral):
    solution = fe.solve(held(fe.slab(1), fe.Material(library=name), left=high, right=low))
    assert solution.heat.boundaries["left"] == approx(integral, rel=1e-4)


def test_a_cool_down_needs_only_the_name():
    """A thin sheet of copper is at one temperature, so the time is the integral of rho c L dT / (h (T - bath))."""
    sheet = materials("copper-rrr100")
    time = quad(lambda T: 8960 * sheet.value("specific_heat", T) * 1e-3 / (10 * (T - 77)), 100, 300)[0]
    run = cooled(fe.Material(library="copper-rrr100"), 300, 77, time)
    assert run.temperature.mean == approx(100, abs=0.05) and not run.warnings


def test_own_keys_override_the_library():
    material = fe.Material(3, library="Aluminum-6061", density=1000)
    solution = fe.solve(held(fe.slab(1), material, left=900, right=800))
    assert solution.heat.boundaries["left"] == approx(300)
    assert material.density.function() == 1000
    assert material.specific_heat.function(T=77.0) == approx(348.128, rel=1e-5)
    assert pickle.loads(pickle.dumps(material)).specific_heat.function(T=77.0) == approx(348.128, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("aluminium-1100", "Give density[.]"),
        ("inconel-718", "Give specific_heat"),
        ("molybdenum", "Give density and specific_heat"),
        ("invar", "only up to 20 K.*Give specific_heat"),
    ],
)
def test_a_run_without_published_data_is_refused(name, message):
    with pytest.raises(fe.InputError, match=rf"\[materials.body\].*{message}"):
        cooled(fe.Material(library=name), 200, 77)
    assert not cooled(fe.Material(library=name, density=8000, specific_heat=400), 200, 77).warnings


def test_invar_needs_no_specific_heat_when_steady_or_cold():
    assert not fe.solve(held(fe.slab(1), fe.Material(library="invar"), left=300, right=4)).warnings
    assert not cooled(fe.Material(library="invar"), 18, 5).warnings


@pytest.mark.parametrize("T", [20, 1000])
def test_a_design_value_warns_far_from_room_temperature(T):
    steady = quietly(fe.solve, held(fe.slab(1), fe.Material(library="steel"), left=f"{T} K", right=f"{T + 5} K"))
    (message,) = out_of_range(steady)
    assert "the conductivity is a guess" in message and "230 to 400 K" in message
    (message,) = out_of_range(cooled(fe.Material(library="steel"), T, T + 5))
    assert "conductivity and specific heat are guesses" in message


def test_only_what_is_used_warns():
    def warned(**keys):
        material = fe.Material(400, library="copper-rrr100", **keys)
        return " ".join(out_of_range(quietly(fe.solve, held(fe.slab("10 mm"), material, left=500, right=500))))

    assert warned() == ""
    assert "the resistivity is a guess" in warned(current_density=1e6)
    assert "the resistivity is a guess" in warned(current=1e4)
    assert warned(current_density=1e6, resistivity=3e-8) == ""
    assert warned(specific_heat=fe.Table(T=[4, 300], values=[1, 400])) == ""
    assert (
        "the specific heat is a guess" in out_of_range(cooled(fe.Material(400, library="copper-rrr100"), 500, 480))[0]
    )


def test_resistivity_acts_only_with_a_current():
    def dissipated(**keys):
        material = fe.Material(library="copper-rrr100", **keys)
        return fe.solve(held(fe.slab("1 mm"), material, left=77, right=77.001)).heat.dissipation

    assert dissipated() == 0
    assert dissipated(current_density=1e6) == approx(1e12 * 2.05749e-9 * 1e-3, rel=1e-4)
    assert dissipated(current=1e3) == approx(1e6 * 2.05749e-9 / 1e-3, rel=1e-4)


def test_a_library_solid_is_not_asked_about_its_liquid():
    liquid = {"conductivity": 16, "specific_heat": 140}
    lead = fe.Material(library="lead", latent_heat=2e4, melting_point=390, liquid=liquid)
    assert "out-of-range" not in codes(quietly(fe.solve, held(fe.slab(1), lead, left=700, right=300)))


def test_the_fingerprint_sees_the_name_and_own_keys():
    def mark(material):
        return fingerprint(lambda: material).text

    keys = [{}, {"density": 7900}, {"specific_heat": 400}, {"conductivity": 15}, {"conductivity": 16}]
    marks = [mark(fe.Material(library=name, **each)) for name in ("stainless-304", "stainless-316") for each in keys]
    assert len(set(marks)) == len(marks)


def test_a_sweep_over_materials(cli):
    write(
        "wall.toml",
        '[parameters]\nfill = "eps"\n[mesh]\nshape = "slab"\nthickness = 0.1\n[materials.body]\nlibrary = "fill"\n'
        "[boundaries.left]\ntemperature = 300\n[boundaries.right]\ntemperature = 280\n",
    )
    table = fe.sweep(fe.load_case("wall.toml"), {"fill": ["brick", "mineral-wool"]}, jobs=1)
    assert table["heat.boundaries.left"] == approx([0.895 * 200, 0.04 * 200])


def test_an_unknown_name_gets_suggestions():
    with pytest.raises(fe.InputError, match=r'library: there is no .* "stainless-304" or "stainless-316".*femegm mat'):
        fe.Material(2, library="stainless")


def test_the_listing_has_a_range_and_a_source_for_everything(cli, root):
    listed, text, manual = (
        cli("materials", "--json").json["materials"],
        cli("materials").out,
        root / "docs/materials.md",
    )
    assert list(listed) == list(LIBRARY)
    for name, sheet in listed.items():
        assert f"  {name} " in text and f"`{name}`" in manual.read_text(encoding="utf-8")
        for key in LIBRARY[name].data:
            assert sheet[key]["source"] and (key == "density" or sheet[key]["range"][0] < sheet[key]["range"][1])
    assert listed["concrete"]["emissivity"]["value"] == 0.92 and "emissivity" not in listed["steel"]


def test_one_sheet(cli):
    sheet = cli("materials", "invar", "--at", "20", "--at", "-196.15degC", "--json").json
    assert sheet["conductivity"]["values"] == approx([1.65207, 6.18909], rel=1e-5)
    assert sheet["specific_heat"]["values"] == [approx(12.3364, rel=1e-5), None]
    assert "give your own density and specific_heat" in cli("materials", "molybdenum").out
    assert cli("materials", "unobtainium").status == cli("materials", "--at", "-5").status == 2


def test_python_gives_tables_and_warns():
    assert materials("ptfe", at=77).to_pandas()["specific_heat"][0] == approx(301.116, rel=1e-5)
    frame = materials().to_pandas().set_index(["name", "property"])
    assert frame.loc["glass", "density"]["value"] == 2500
    with pytest.warns(fe.ResultWarning, match="5 to 110 K"):
        materials("brass-c26000").value("conductivity", 300)
    with pytest.raises(fe.InputError, match="has no published"):
        materials("brass-c26000").value("density")


def test_charts_cover_just_the_range(cli):
    figure = materials("invar", "steel").plot("two.png", dpi=40)
    spans = [[tuple(line.get_xdata()[[0, -1]]) for line in axes.lines] for axes in figure.axes]
    assert spans == [[(4, 300), (230, 400)], [(4, 20), (230, 400)]]
    assert "Wrote all.png" in cli("materials", "--plot", "all.png", "--dpi", "40").err


def wire(current, **keys):
    return fe.Problem(fe.disc("2 mm"), fe.Material(current=current, **keys), {"outer": fe.Convection(12, "30 degC")})


@pytest.mark.parametrize("name", ["copper", "copper-rrr100"])
def test_an_overloaded_wire_runs_away(name):
    with pytest.raises(fe.ConvergenceError, match=r"\[materials.body\]: thermal runaway.*1350 K"):
        fe.solve(wire(400, library=name))


def test_a_resistivity_that_is_held_says_what_it_may_hide():
    table = fe.Table(T=[290, 400], values=[1.7e-8, 2.4e-8])
    (steady,) = out_of_range(quietly(fe.solve, wire(400, conductivity=400, resistivity=table)))
    assert "400 K, which can hide a thermal runaway" in steady
    for end, is_held in ((1.5, False), (5, True)):
        run = quietly(fe.solve_transient, wire(2000, library="copper"), initial=300, end=end, mesh_tolerance=None)
        assert ("1350 K, which can hide" in out_of_range(run)[0]) == is_held


def test_a_run_is_refused_as_soon_as_it_leaves_the_data():
    problem = fe.Problem(fe.slab("1 mm"), fe.Material(library="invar"), {"left": fe.Flux(10)})
    with pytest.raises(fe.InputError, match=r"reaches 295 K"):
        fe.solve_transient(problem, initial=295, end=1e4)


@pytest.mark.parametrize("name", ["Stainless 304", "stainless_304", " STAINLESS - 304 "])
def test_spaces_and_underscores_stand_for_hyphens(name):
    assert fe.Material(library=name).entry.name == "stainless-304"


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("SS304", "stainless-304"),
        ("316L", "stainless-316"),
        ("Al 6061-T6", "aluminium-6061"),
        ("G-10CR", "g10-normal"),
        ("Teflon", "ptfe"),
        ("rock wool", "mineral-wool"),
        ("copper-rrr200", "copper-rrr50"),
    ],
)
def test_a_grade_or_a_trade_name_gets_a_suggestion(name, meant):
    with pytest.raises(fe.InputError, match=f'Did you mean "{meant}"'):
        fe.Material(library=name)
