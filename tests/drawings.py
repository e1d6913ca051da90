"""Small DXF drawings for the tests."""

from itertools import pairwise

import ezdxf
import pytest

import femegm as fe


class Drawing:
    def __init__(self, units=4, version="R2010"):
        self.doc = ezdxf.new(version, setup=["linetypes"], units=units)
        self.space = self.doc.modelspace()

    def box(self, left, bottom, right, top, layer="0", into=None):
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        return (self.space if into is None else into).add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})

    def lines(self, *points, layer="0", **attributes):
        for start, end in pairwise(points):
            self.space.add_line(start, end, dxfattribs={"layer": layer, **attributes})

    def loose_box(self, left, bottom, right, top, layer="0"):
        self.lines((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom), layer=layer)

    def circle(self, centre, radius, layer="0"):
        return self.space.add_circle(centre, radius, dxfattribs={"layer": layer})

    def save(self, name="part.dxf", **options):
        self.doc.saveas(name, **options)
        return name

    def mesh(self, **options):
        """With lengths as they were drawn."""
        return fe.read_mesh(self.save(), unit="m", **options)


def has_areas(mesh, rel=1e-11, **areas):
    assert {name: mesh.area(name) for name in mesh.regions} == pytest.approx(areas, rel=rel)


def codes(mesh):
    return {notice.code for notice in mesh.warnings}


def told(mesh, code):
    return " ".join(notice.message for notice in mesh.warnings if notice.code == code)
