"""Small problems that several test files use."""

from pathlib import Path

import femegm as fe

WALL = """
[parameters]
L = "100 mm"
hot = "400 K"

[mesh]
shape = "slab"
thickness = "L"

[materials.body]
conductivity = 2

[boundaries.left]
temperature = "hot"

[boundaries.right]
temperature = 300
"""


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def box(left, bottom, right, top, **options):
    return fe.Polygon([(left, bottom), (right, bottom), (right, top), (left, top)], **options)


def held(mesh, material, **temperatures):
    return fe.Problem(mesh, material, {name: fe.Temperature(value) for name, value in temperatures.items()})


def heated_tube(R=2.0, ts=2.0, P=1.0):
    return held(fe.annulus(1, R), fe.Material(1, source=1200 * P), inner=300, outer=300 * ts)


def codes(result):
    return [notice.code for notice in result.warnings]
