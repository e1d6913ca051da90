"""Multilayer insulation, against the Lockheed equation as it is published: a flux, not a conductivity."""

import pickle

import numpy as np
import pytest
from models import box, held
from pytest import approx

import femegm as fe
from femegm.studies.fingerprint import fingerprint

THIRTY = {"layers": 30, "thickness": "15 mm"}


def lockheed(layers=30, per_cm=20, hot=300, cold=77, torr=0, gas=(1.46e4, 0.52)):
    solid = 8.95e-8 * per_cm**2.56 * (hot**2 - cold**2) / 2
    radiation = 5.39e-10 * 0.031 * (hot**4.67 - cold**4.67)
    return (solid + radiation + gas[0] * torr * (hot ** gas[1] - cold ** gas[1])) / layers


def wall(drawn="15 mm", **mli):
    return held(fe.slab(drawn), fe.Material(mli=mli), left=300, right=77)


@pytest.mark.parametrize(
    ("mli", "flux"),
    [
        ({**THIRTY, "gas": "nitrogen", "pressure": "1e-5 torr"}, 0.522101),
        ({**THIRTY, "gas": "helium", "pressure": "1e-4 torr"}, lockheed(torr=1e-4, gas=(4.89e4, 0.26))),
        ({"layers": 30, "layer_density": "20 /cm", "factor": 3}, 3 * lockheed()),
        ({"layer_density": "40 layers/cm"}, lockheed(60, 40)),
        ({"layer_density": "20 1/cm", "thickness": 0.015, "along": 0.1, "across": "x"}, lockheed()),
    ],
)
def test_a_flat_blanket(mli, flux):
    solution = fe.solve(wall(**mli))
    assert solution.heat.boundaries["left"] == approx(flux, rel=1e-4)
    assert solution.entropy.total == approx(flux * (1 / 77 - 1 / 300), rel=1e-4)


@pytest.mark.parametrize("more", [{}, {"along": 0.01, "across": "r"}])
@pytest.mark.parametrize("mesh", [fe.annulus(0.5, 0.515), fe.tube(0.5, 0.515, 1)], ids=["plane", "axisymmetric"])
def test_round_a_pipe(mesh, more):
    solution = fe.solve(held(mesh, fe.Material(mli=THIRTY | more), inner=77, outer=300))
    assert solution.heat.boundaries["outer"] == approx(2 * np.pi * lockheed() * 0.015 / np.log(1.03), rel=1e-4)


@pytest.mark.parametrize(("drawn", "layers"), [("30 mm", 60), ("14 mm", 28)])
def test_a_region_that_holds_other_layers_warns(drawn, layers):
    with pytest.warns(fe.ResultWarning, match=f"drawn {drawn} thick. So the result is for {layers} layers"):
        solution = fe.solve(wall(drawn, **THIRTY))
    assert solution.heat.boundaries["left"] == approx(lockheed(layers), rel=1e-4)


def test_thickness_is_measured_the_way_that_heat_goes():
    material = fe.Material(mli=THIRTY)
    assert not fe.solve(held(fe.rectangle("15 mm", "2 mm"), material, left=300, right=77)).warnings
    with pytest.warns(fe.ResultWarning, match="drawn 40 mm thick"):
        fe.solve(held(fe.rectangle("40 mm", "15 mm"), material, left=300, right=77))


def test_a_blanket_between_other_regions_in_time():
    mesh = fe.layered_wall({"tank": "3 mm", "blanket": "20 mm", "cover": "1 mm"})
    steel, blanket = fe.Material(library="stainless-304"), fe.Material(mli=THIRTY, density=50, specific_heat=1000)
    problem = fe.Problem(mesh, {"tank": steel, "blanket": blanket, "cover": steel}, {"left": fe.Convection(50, 77)})
    with pytest.warns(fe.ResultWarning, match="drawn 20 mm thick"):
        fe.solve_transient(problem, initial=290, end=10)


@pytest.mark.parametrize("lid", [0.015, 0.008])
def test_corners_are_allowed_but_a_thin_lid_is_not(lid):
    mesh = fe.draw({"blanket": box(-0.015, -0.015, 0.115, 0.1 + lid), "tank": box(0, 0, 0.1, 0.1)}, size=0.02)
    problem = held(mesh, {"tank": fe.Material(100, source=-2), "blanket": fe.Material(mli=THIRTY)}, exterior=300)
    if lid == 0.015:
        assert not fe.solve(problem, tolerance=1e-2).warnings
    else:
        with pytest.warns(fe.ResultWarning, match="drawn 8 to 15 mm thick"):
            fe.solve(problem, tolerance=1e-2)


def test_heat_along_the_layers():
    mesh, sloping = fe.rectangle("15 mm", "200 mm"), "200 + 500 * y"
    with pytest.warns(fe.ResultWarning, match="heat flows along the layers"):
        fe.solve(held(mesh, fe.Material(mli=THIRTY), left=sloping, right=77), tolerance=1e-2)
    material = fe.Material(mli={"layer_density": 2000, "along": 0.05, "across": "x"})
    with pytest.warns(fe.ResultWarning, match='do not lie across "x"'):
        solution = fe.solve(held(mesh, material, top=300, bottom=77))
    assert solution.heat.boundaries["top"] == approx(0.05 * 0.015 * 223 / 0.2)


def test_a_poor_vacuum_warns():
    with pytest.warns(fe.ResultWarning, match="too dense"):
        fe.solve(wall(**THIRTY, gas="nitrogen", pressure="1 mbar"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mli": {"layers": 30}}, "Give layers and thickness"),
        ({"mli": {"layer_density": 20}}, "0.2 layers per cm"),
        ({"mli": {"layers": 30, "thickness": 15}}, "A bare number is in SI"),
        ({"mli": THIRTY | {"layer_density": "10 /cm"}}, "30 mm thick, not 15 mm"),
        ({"mli": THIRTY | {"pressure": "1e-5 torr"}}, "Give gas too"),
        ({"mli": THIRTY | {"gas": "argon", "pressure": 1}}, "nitrogen, helium"),
        ({"mli": THIRTY | {"along": 1}}, "Give across too"),
        ({"mli": THIRTY | {"layer": 1}}, 'Did you mean "layers"'),
        ({"mli": 30}, "give a table"),
        ({"mli": THIRTY, "conductivity": 1}, "Keep one"),
        ({"library": "mli"}, "given by its layers"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(fe.InputError, match=message):
        fe.Material(**keys)


def test_every_key_reaches_the_fingerprint_and_the_record_of_inputs():
    gas = {"gas": "helium", "pressure": 1e-3}
    changes = [{}, {"layers": 31}, {"layers": 60, "thickness": 0.03}, gas, gas | {"gas": "nitrogen"}, {"factor": 2}]
    changes += [gas | {"pressure": 2e-3}, *({"along": k, "across": axis} for k in (1, 2) for axis in "xr")]
    blankets = [pickle.loads(pickle.dumps(fe.Material(mli=THIRTY | change))) for change in changes]
    assert len({fingerprint(lambda each=each: each).text for each in blankets}) == len(changes)
    assert len(set(map(repr, blankets))) == len(changes)
