"""Rectangles, several shapes in one region, and rows and rings of copies."""

import math
import re

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import given, strategies as st
from models import write
from pytest import approx

import femegm as fe

PLATE = fe.Rectangle((-10, -10), (10, 10))
SINK = """
[parameters]
n = 5

[mesh]
unit = "mm"

[[mesh.regions.sink]]
rectangle = [[0, 0], [61, 5]]

[[mesh.regions.sink]]
rectangle = [[0, 5], [1, 30]]
Repeat = { Count = "n", step = ["60 mm / (n - 1)", 0] }

[materials.sink]
conductivity = 200

[boundaries.exterior]
temperature = 300
"""


def centroid(mesh, region):
    z = mesh.z[mesh.triangles[mesh.regions[region]]]
    areas = np.abs(((z[:, 1] - z[:, 0]).conj() * (z[:, 2] - z[:, 0])).imag)
    return np.average(z.mean(axis=1), weights=areas)


@pytest.mark.parametrize("shape", [fe.Rectangle((1, 2), (4, 7)), fe.Rectangle([(4, 2), ("1 mm", 7)])])
def test_a_rectangle_takes_either_diagonal(shape):
    assert fe.draw({"a": shape}, unit="mm").bounds == approx((1e-3 + 2e-3j, 4e-3 + 7e-3j))


@pytest.mark.parametrize("n", [2, 5, 13])
def test_the_count_of_fins_follows_a_parameter(n):
    mesh = fe.load_case(write("sink.toml", SINK), {"n": n}).mesh
    assert list(mesh.regions) == ["sink"] and not mesh.warnings
    assert mesh.area() == approx((305 + 25 * n) * 1e-6)
    assert mesh.length("exterior") == approx((132 + 50 * n) * 1e-3)


def test_a_count_with_a_fraction_is_refused_with_its_place(cli):
    outcome = cli("solve", write("sink.toml", SINK), "--set", "n=4.5")
    assert outcome.status == 2
    assert "regions.sink, shape 2: repeat: count: 4.5 is not possible. Give a whole number" in outcome.err


def test_a_count_may_be_off_by_rounding():
    row = fe.Rectangle((0, 0), (1, 1), repeat={"count": "0.3 / 0.1", "step": (2, 0)})
    assert fe.draw({"a": row}).area() == approx(3)


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [({"angle": 30}, 30), ({"angle": "-0.5 rad"}, -math.degrees(0.5)), ({}, 120), ({"angle": "360 deg"}, 120)],
)
def test_the_angle_is_from_one_copy_to_the_next(keys, degrees):
    spoke = fe.Rectangle((6, 1.5), (8, 2.5), repeat={"count": 3, "center": (1, 2), **keys})
    mesh = fe.draw({"plate": PLATE, "spokes": spoke}, unit="mm")
    middle = 1 + 2j + 6 * np.exp(1j * np.radians(degrees) * np.arange(3)).mean()
    assert mesh.area("spokes") == approx(6e-6)
    assert centroid(mesh, "spokes") == approx(middle * 1e-3)


def test_each_repeat_copies_all_before_it_and_arcs_stay_exact():
    repeats = [{"count": 2, "step": (3, 0)}, {"count": 5, "center": (0, 0)}]
    mesh = fe.draw({"plate": PLATE, "bolts": fe.Circle((4, 0), 1, hole=True, repeat=repeats)})
    assert mesh.length("bolts") == approx(20 * math.pi)
    assert mesh.area() == approx(400 - 10 * math.pi)


@pytest.mark.parametrize("far", [0, 5_412_345])
@pytest.mark.parametrize("hole", [False, True])
def test_overlapping_circles_merge(hole, far):
    plate = fe.Rectangle((far - 4, -4), (far + 4, 4))
    pair = fe.Circle((far, 0), 1, hole=hole, repeat={"count": 2, "step": (1, 0)})
    mesh = fe.draw({"plate": plate, "pair": pair})
    assert mesh.area("plate") == approx(64 - 4 * math.pi / 3 - math.sqrt(3) / 2)
    rim = mesh if hole else mesh.with_boundary("pair", between=["plate", "pair"])
    assert rim.length("pair") == approx(8 * math.pi / 3)


def test_a_slight_overlap_leaves_no_trace_in_the_mesh():
    def sink(foot):
        fins = fe.Rectangle((2, foot), (3, 30), repeat={"count": 5, "step": (6, 0)})
        return fe.draw({"sink": [fe.Rectangle((0, 0), (30, 5)), fins]})

    assert not sink(4.999).warnings
    assert len(sink(4.999).triangles) == len(sink(5).triangles)


def test_a_line_and_a_cell_size_survive_merging():
    halves = [fe.Rectangle((0, 0), (1, 1)), fe.Rectangle((1, 0), (2, 1)), fe.Rectangle((2, 0), (3, 1), size=0.1)]
    mesh = fe.draw({"a": halves}, lines={"joint": [(1, 0), (1, 1)], "stub": [(0.3, 0.5), (0.6, 0.5)]})
    assert (mesh.length("joint"), mesh.length("stub"), mesh.area()) == approx((1, 0.3, 3))
    assert (mesh.z[mesh.triangles].mean(axis=1).real > 2).sum() > 150


def test_a_region_may_list_its_own_holes():
    mesh = fe.draw({"plate": [PLATE, fe.Circle((0, 0), 5, hole=True), fe.Rectangle((-6, -1), (0, 1))]})
    tongue = math.sqrt(24) + 25 * math.asin(0.2)
    assert mesh.area("plate") == approx(400 - 25 * math.pi + tongue)


boxes = st.builds(lambda x, y, w, h: (x, y, x + w, y + h), *[st.integers(0, 4)] * 2, *[st.integers(1, 4)] * 2)


@given(st.lists(boxes, min_size=2, max_size=4), st.lists(boxes, min_size=1, max_size=2), st.integers(1, 5))
def test_areas_agree_with_set_operations(lower, upper, count):
    ring = {"count": count, "center": (3, 3)}
    shapes = {
        "plate": PLATE,
        "lower": [fe.Rectangle(box[:2], box[2:]) for box in lower] + [fe.Rectangle((-9, -9), (-8, -8))],
        "upper": [fe.Rectangle(box[:2], box[2:], repeat=ring) for box in upper],
    }
    turns = np.arange(count) * 360 / count
    turned = [shapely.affinity.rotate(shapely.box(*box), turn, (3, 3)) for box in upper for turn in turns]
    top = shapely.union_all(turned, grid_size=1e-10)
    under = shapely.union_all([shapely.box(*box) for box in lower]).difference(top, grid_size=1e-10)
    mesh = fe.draw(shapes)
    assert (mesh.area("upper"), mesh.area("lower")) == approx((top.area, under.area + 1))


def test_copies_that_leave_no_trace_are_reported():
    holes = fe.Circle((0, 0), 1, hole=True, repeat={"count": 6, "step": (4, 0)})
    pins = fe.Circle((0, 5), 1, repeat={"count": 2, "step": (4, 0)})
    mesh = fe.draw({"plate": PLATE, "holes": holes, "pins": pins, "lid": fe.Rectangle((2, 3), (6, 7))})
    first, second = (str(notice) for notice in mesh.warnings)
    assert re.match(r"shape-lost: regions.holes: the hole at \(13, 0\).* cuts nothing out.* 2 more", first)
    assert re.match(r"shape-lost: regions.pins: the shape at \(5, 5\).* is wholly covered", second)


def test_fins_that_run_past_their_base_are_reported():
    fins = fe.Rectangle((0, 10), (1, 25), repeat={"count": 4, "step": (6, 0)})
    (notice,) = fe.draw({"base": PLATE, "fins": fins}).warnings
    assert re.match(r"regions.fins: the copy at \(12, 10\).* joined to nothing.* 1 more", notice.message)
    assert not fe.draw({"fins": fins}).warnings


def test_flat_fins_that_only_touch_a_round_tube_are_reported():
    def tube(foot):
        fins = fe.Rectangle((foot, -0.5), (25, 0.5), repeat={"count": 4, "center": (0, 0)})
        return fe.draw({"tube": [fe.Circle((0, 0), 10), fins]})

    assert re.search(r"only at a point at \(10, 0\).* 3 more", tube(10).warnings[0].message)
    assert not tube(9).warnings


@pytest.mark.parametrize(
    ("repeat", "message"),
    [
        (3, "not a table"),
        ({"step": (3, 0)}, "count is missing"),
        ({"count": 3}, "give either a step"),
        ({"count": 3, "step": (3, 0), "angle": 5}, "give either a step"),
        ({"count": 3, "stp": (3, 0)}, 'Did you mean "step"'),
        ({"count": 0, "step": (3, 0)}, "whole number from 1"),
        ({"count": 1e9, "step": (3, 0)}, "whole number from 1"),
        ({"count": True, "step": (3, 0)}, "not a value"),
        ({"count": 3, "step": 3}, "not a point"),
        ({"count": 3, "step": (0, 0)}, "all lie in one place"),
        ({"count": 3, "angle": 0}, "all lie in one place"),
        ({"count": 3, "center": (4, 0)}, "centred on the ring"),
        ({"count": 4, "angle": 180}, "from one copy to the next"),
        ([{"count": 5000, "step": (3, 0)}, {"count": 5000, "step": (0, 3)}], "repeat 2: .* past the limit"),
        ([{"count": 1, "step": (3, 0)}] * 11, "past the limit"),
    ],
)
def test_bad_repeats(repeat, message):
    with pytest.raises(fe.InputError, match=f"regions.a: .*{message}"):
        fe.draw({"a": fe.Circle((4, 0), 1, repeat=repeat)})


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([], "the list is empty"),
        ([PLATE, "box"], "shape 2: .* not a shape"),
        (fe.Rectangle((1, 2)), "two opposite corners"),
        (fe.Rectangle([0, 0, 1, 1]), "two opposite corners"),
        (fe.Rectangle((0, 0), (0, 1)), "no area"),
    ],
)
def test_bad_shapes(shapes, message):
    with pytest.raises(fe.InputError, match=message):
        fe.draw({"a": shapes})


def fibres(rows, radius):
    grid = [{"count": rows, "step": (1, 0)}, {"count": rows, "step": (0, 1)}]
    regions = {"matrix": fe.Rectangle((0, 0), (rows, rows)), "fibres": fe.Circle((0.5, 0.5), radius, repeat=grid)}
    return fe.draw(regions, lines={"hot": [(0, 0), (0, rows)], "cold": [(rows, 0), (rows, rows)]})


def test_400_fibres_are_one_region():
    mesh = fibres(20, 0.35)
    assert list(mesh.regions) == ["matrix", "fibres"] and not mesh.warnings
    assert mesh.area("fibres") == approx(400 * math.pi * 0.35**2)


def test_a_square_array_of_fibres_conducts_as_rayleigh_found():
    """His series for cylinders, to the eighth power of the fraction that they fill."""
    fraction, contrast = math.pi * 0.3**2, (10 - 1) / (10 + 1)
    higher = contrast * (0.305827 * fraction**4 + 0.013362 * fraction**8)
    materials = {"matrix": fe.Material(1), "fibres": fe.Material(10)}
    ends = {"hot": fe.Temperature(301), "cold": fe.Temperature(300)}
    heat = fe.solve(fe.Problem(fibres(3, 0.3), materials, ends)).heat.boundaries["hot"]
    assert heat == approx(1 + 2 * fraction / (1 / contrast - fraction - higher), rel=1e-5)


def test_a_sweep_table_knows_the_repeat():
    def model_of(count):
        row = fe.Rectangle((0, 0), (1, 1), repeat={"count": count, "step": (1, 0)})
        return lambda depth: {"volume": fe.draw({"a": row}, depth=depth).volume()}

    assert fe.sweep(model_of(2), {"depth": [3]}, output="t.csv", jobs=1)["volume"] == approx([6])
    with pytest.raises(fe.InputError, match=r"t\.csv"):
        fe.sweep(model_of(3), {"depth": [3]}, output="t.csv", jobs=1)
