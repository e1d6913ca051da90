"""Boundaries that are chosen by region follow the shape."""

import pytest
from models import write

import femegm as fe

FIN = """
[parameters]
H = "20 mm"
[mesh.regions.base]
polygon = [[0, 0], ["10 mm", 0], ["10 mm", "5 mm"], [0, "5 mm"]]
[mesh.regions.fin]
polygon = [["4 mm", "5 mm"], ["6 mm", "5 mm"], ["6 mm", "5 mm + H"], ["4 mm", "5 mm + H"]]
[mesh.regions.core]
circle = { center = ["2 mm", "2 mm"], radius = "1 mm" }
[materials.base]
conductivity = 200
[materials.fin]
conductivity = 200
[materials.core]
conductivity = 200
[boundaries.air]
of = "fin"
convection = { h = 10, ambient = 300 }
[boundaries.root]
of = ["base", "fin"]
where = "y < 1e-9"
temperature = 350
"""


@pytest.mark.parametrize("height", [0.02, 0.033])
def test_the_boundary_follows_a_parameter(height):
    mesh = fe.load_case(write("fin.toml", FIN), {"H": height}).mesh
    assert mesh.length("air") == pytest.approx(2 * height + 0.002)
    assert mesh.length("root") == pytest.approx(0.01)


def test_the_axis_is_no_outer_edge():
    mesh = fe.rod(0.01, 0.1).with_boundary("skin", of="body")
    assert mesh.length("skin") == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"of": "core"}, "no outer edge, since others surround it"),
        ({"of": "fins"}, 'no region "fins"'),
        ({"of": 3}, "name a region"),
        ({"of": "fin", "where": "y < 1e-9"}, 'no outer edge of "fin"'),
        ({"of": "fin", "between": ["fin", "base"]}, "between, by itself"),
    ],
)
def test_slips_are_refused(keys, words):
    with pytest.raises(fe.InputError, match=words):
        fe.load_case(write("fin.toml", FIN)).mesh.with_boundary("new", **keys)
