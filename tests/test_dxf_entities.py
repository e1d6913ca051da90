"""Each kind of DXF entity gives the shape that it stands for."""

import cmath
import math
from pathlib import Path

import numpy as np
import pytest
from drawings import Drawing, codes, has_areas, told
from ezdxf.math import rational_bspline_from_arc
from hypothesis import given, settings, strategies as st
from scipy import special

import femegm as fe

PI = math.pi
MIRRORED = {"extrusion": (0, 0, -1)}


@pytest.fixture
def drawing():
    return Drawing()


@pytest.mark.parametrize("kind", ["add_lwpolyline", "add_polyline2d"])
@pytest.mark.parametrize("side", [1, -1])
def test_bulges_are_exact_and_follow_a_mirror(drawing, kind, side):
    points = [(1, 0, 0), (5, 0, 1), (5, 2, 0), (1, 2, -math.tan(PI / 8))]
    getattr(drawing.space, kind)(points, format="xyb", close=True, dxfattribs={"extrusion": (0, 0, side)})
    mesh = drawing.mesh()
    has_areas(mesh, body=8 + PI / 2 - (PI / 2 - 1))
    assert sorted(side * corner.real for corner in mesh.bounds) == pytest.approx([1, 6], abs=1e-4)
    assert not mesh.warnings


def test_a_mirrored_arc_meets_its_lines(drawing):
    drawing.space.add_arc((3, 0), 2, 0, 90, dxfattribs=MIRRORED)
    drawing.lines((-5, 0), (-3, 0), (-3, 2))
    has_areas(drawing.mesh(), body=PI)


def test_an_arc_through_zero_degrees(drawing):
    drawing.space.add_arc((0, 0), 2, 180, 90)
    drawing.lines((0, 2), (0, 0), (-2, 0))
    has_areas(drawing.mesh(), body=3 * PI)


@pytest.mark.parametrize("ratio", [0.9, 0.5, 0.1, 0.02])
def test_ellipse(drawing, ratio):
    drawing.space.add_ellipse((7, 1), (3, 4), ratio)
    mesh = drawing.mesh()
    has_areas(mesh, rel=1e-6, body=25 * PI * ratio)
    assert mesh.length("exterior") == pytest.approx(20 * special.ellipe(1 - ratio**2), rel=1e-6)
    assert not mesh.warnings


def test_part_of_a_mirrored_ellipse(drawing):
    drawing.space.add_ellipse((0, 0), (4, 0), 0.5, 0, PI / 2, dxfattribs=MIRRORED)
    drawing.lines((0, -2), (0, 0), (4, 0))
    has_areas(drawing.mesh(), rel=1e-6, body=2 * PI)


def test_heat_between_confocal_ellipses(drawing):
    for mu, layer in ((0.5, "bore"), (1.0, "shell")):
        drawing.space.add_ellipse((0, 0), (math.cosh(mu), 0), math.tanh(mu), dxfattribs={"layer": layer})
    mesh = drawing.mesh(holes=["bore"]).with_boundary("out", where="(x / 1.543)^2 + (y / 1.175)^2 > 0.9")
    boundaries = {"bore": fe.Temperature(301), "out": fe.Temperature(300)}
    solution = fe.solve(fe.Problem(mesh, {"shell": fe.Material(1)}, boundaries), tolerance=1e-7)
    assert solution.to_dict()["heat"]["boundaries"]["bore"] == pytest.approx(2 * PI / 0.5, rel=1e-6)


def test_a_boundary_along_part_of_an_ellipse(drawing):
    drawing.space.add_ellipse((0, 0), (4, 0), 0.5)
    drawing.space.add_ellipse((0, 0), (4, 0), 0.5, 0.3, 0.3 + PI, dxfattribs={"layer": "hot"})
    mesh = drawing.mesh()
    has_areas(mesh, rel=1e-6, body=8 * PI)
    assert mesh.length("hot") == pytest.approx(mesh.length("exterior") / 2, rel=1e-6)
    assert not any(notice.is_serious for notice in mesh.warnings)


def test_a_parabola_as_a_spline(drawing):
    drawing.space.add_open_spline([(-1, 0), (0, 2), (1, 0)], degree=2)
    drawing.lines((-1, 0), (1, 0))
    has_areas(drawing.mesh(), rel=1e-6, body=4 / 3)


def test_a_circle_as_a_rational_spline_is_exact(drawing):
    drawing.space.add_spline().apply_construction_tool(rational_bspline_from_arc((1, 1), 2, 0, 360))
    has_areas(drawing.mesh(), body=4 * PI)


def test_a_periodic_spline(drawing):
    """A uniform quadratic cuts each corner of a square with a parabola."""
    spline = drawing.space.add_spline()
    spline.set_closed([(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0)], degree=2)
    has_areas(drawing.mesh(), rel=1e-6, body=4 - 4 / 6)


def test_splines_with_corners(drawing):
    drawing.space.add_open_spline([(0, 0), (2, 0), (2, 1), (0, 0)], degree=1)
    has_areas(drawing.mesh(), body=1)


def test_a_spline_through_fit_points(drawing):
    """With equal chords and free ends, y = (3u - u^3) / 2 on each half."""
    drawing.space.add_spline([(0, 0), (1, 1), (2, 0)])
    drawing.lines((0, 0), (2, 0))
    has_areas(drawing.mesh(), rel=1e-6, body=1.25)


def test_a_closed_spline_through_fit_points(drawing):
    drawing.space.add_spline([(math.cos(t), math.sin(t)) for t in np.arange(60) * PI / 30]).closed = True
    has_areas(drawing.mesh(), rel=2e-6, body=PI)


SCALES = st.sampled_from([1, -1, 2, -0.5])


@settings(max_examples=6)
@given(SCALES, SCALES, SCALES, st.integers(0, 359), st.integers(0, 359), st.sampled_from([1, -1]))
def test_nested_blocks(x_scale, y_scale, outer_scale, inner_turn, outer_turn, side):
    drawing = Drawing()
    part = drawing.doc.blocks.new("part", base_point=(1, 0))
    part.add_lwpolyline([(1, 0, 0), (3, 0, 1), (3, 2, 0), (1, 2, 0)], format="xyb", close=True)
    inner = {"xscale": x_scale, "yscale": y_scale, "rotation": inner_turn}
    drawing.doc.blocks.new("group").add_blockref("part", (5, 0), dxfattribs=inner)
    outer = {"xscale": outer_scale, "rotation": outer_turn, "layer": "steel", "extrusion": (0, 0, side)}
    drawing.space.add_blockref("group", (0, 9), dxfattribs=outer)
    z = 5 + complex(2.9 * x_scale, y_scale) * cmath.rect(1, math.radians(inner_turn))  # Just inside the round end
    z = 9j + complex(z.real * outer_scale, z.imag) * cmath.rect(1, math.radians(outer_turn))
    mesh = drawing.mesh(labels={"found": [side * z.real, z.imag]})
    has_areas(mesh, rel=1e-6, found=(4 + PI / 2) * abs(x_scale * y_scale * outer_scale))


def test_a_grid_of_blocks_takes_the_layer_of_its_insert(drawing):
    cell = drawing.doc.blocks.new("cell")
    drawing.box(-2, -2, 2, 2, into=cell)
    cell.add_circle((0, 0), 1, dxfattribs={"layer": "core"})
    drawing.space.add_blockref("cell", (0, 0), dxfattribs={"layer": "coat", "rotation": 30}).grid((2, 3), (5, 4))
    has_areas(drawing.mesh(), coat=6 * (16 - PI), core=6 * PI)


def test_blocks_past_the_limits_are_refused(drawing):
    for level in range(40):
        drawing.doc.blocks.new(f"b{level}").add_blockref(f"b{level + 1}", (0, 0))
    drawing.doc.blocks.new("self").add_blockref("self", (0, 0))
    insert = drawing.space.add_blockref("b0", (0, 0))
    with pytest.raises(fe.InputError, match="limit of 32 deep"):
        drawing.mesh()
    insert.dxf.name = "self"
    with pytest.raises(fe.InputError, match='"self" contains itself'):
        drawing.mesh()
    insert.grid((30_000, 30_000), (1, 1))
    with pytest.raises(fe.InputError, match="limit of 100,000 entities"):
        drawing.mesh()


def test_what_is_left_out_is_reported_with_its_place(drawing):
    space = drawing.space
    drawing.box(0, 0, 10, 10)
    space.add_text("A", dxfattribs={"insert": (1, 2)})
    space.add_mtext("B", dxfattribs={"insert": (3, 4)})
    space.add_hatch().paths.add_polyline_path([(5, 6), (7, 6), (7, 8)])
    space.add_linear_dim((0, -3), (0, 0), (10, 0)).render()
    drawing.lines((5, -1), (5, 11), linetype="CENTER")
    drawing.doc.layers.add("old").freeze()
    drawing.doc.layers.add("spare").off()
    drawing.circle((2, 2), 1, "old")
    drawing.circle((7, 7), 1, "spare")
    drawing.box(20, 30, 40, 50, into=drawing.doc.paperspace())
    mesh = drawing.mesh()
    has_areas(mesh, body=100)
    assert codes(mesh) == {"dxf-skipped"}
    for kind, layer, place in [
        *(("TEXT", 0, (1, 2)), ("MTEXT", 0, (3, 4)), ("HATCH", 0, (5, 6)), ("DIMENSION", 0, (0, -3))),
        *(("LINE", 0, (5, -1)), ("CIRCLE", "old", (2, 2)), ("CIRCLE", "spare", (7, 7)), ("LWPOLYLINE", 0, (20, 30))),
    ]:
        assert f'1 {kind} on layer "{layer}" at {place}' in told(mesh, "dxf-skipped")
    has_areas(drawing.mesh(layers=["0", "OLD"]), body=100 - PI, old=PI)
    with pytest.raises(fe.InputError, match='Did you mean "spare"'):
        drawing.mesh(layers=["0", "spares"])


def test_what_may_be_part_of_the_section_is_a_serious_warning(drawing):
    drawing.box(0, 0, 10, 10)
    drawing.space.add_3dface([(1, 1), (2, 1), (2, 2)])
    drawing.space.add_blockref("missing", (3, 3))
    drawing.space.add_circle((5, 5), 1, dxfattribs={"extrusion": (1, 0, 0)})
    drawing.space.add_polyface().append_face([(4, 4, 0), (5, 4, 0), (5, 5, 1)])
    mesh = drawing.mesh()
    assert all(notice.is_serious for notice in mesh.warnings)
    assert all(kind in told(mesh, "dxf-unread") for kind in ("3DFACE", "INSERT", "CIRCLE", "POLYLINE"))


def test_an_entity_of_an_unknown_type(drawing):
    drawing.box(0, 0, 10, 10)
    drawing.circle((5, 5), 1, "walls")
    path = Path(drawing.save())
    path.write_text(path.read_text().replace("\nCIRCLE\n", "\nAEC_WALL\n"))
    assert 'AEC_WALL on layer "walls"' in told(fe.read_mesh(path), "dxf-unread")


@pytest.mark.parametrize("version", ["R12", "R2000", "R2018"])
@pytest.mark.parametrize("form", ["asc", "bin"])
def test_versions_and_forms(version, form):
    drawing = Drawing(0, version)
    drawing.circle((0, 0), 2, "Dämmung")
    assert fe.read_mesh(drawing.save(fmt=form), unit="cm").area("Dämmung") == pytest.approx(4e-4 * PI)


def test_a_layer_in_the_files_code_page():
    drawing = Drawing(version="R2000")
    drawing.doc.encoding = "cp1251"
    drawing.circle((0, 0), 1, "сталь")
    assert list(drawing.mesh().regions) == ["сталь"]


BARE = "0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\n0\n10\n0\n20\n0\n40\n2\n0\nENDSEC\n0\nEOF\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_with_no_header_states_no_unit(encoding):
    Path("BARE.DXF").write_text(BARE, encoding, newline="\r\n")
    mesh = fe.read_mesh("BARE.DXF")
    has_areas(mesh, body=4 * PI)
    assert "states no unit" in told(mesh, "dxf-unit")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (BARE[:40], "cut short"),
        (BARE.replace("40\n2", "40\n2,5"), "damaged"),
        (BARE.replace("40\n2", "40\nnan"), "no number"),
        ("0\nLINE\n" + BARE, "outside any section"),
        ("a letter\nto a friend\n", "no DXF"),
        ("AC1027\0\0\0", "DWG"),
    ],
)
def test_damaged_files(content, words):
    Path("bad.dxf").write_text(content)
    with pytest.raises(fe.InputError, match=f"bad.dxf.*{words}"):
        fe.read_mesh("bad.dxf")


@pytest.mark.parametrize(("code", "metres"), [(1, 0.0254), (2, 0.3048), (4, 1e-3), (5, 1e-2), (6, 1), (13, 1e-6)])
def test_the_stated_unit_holds_for_every_bare_length(code, metres):
    drawing = Drawing(code)
    drawing.box(0, 0, 4, 2)
    mesh = fe.read_mesh(drawing.save(), labels={"a": [[3, 1]]}, depth=5, size=0.5)
    assert mesh.volume("a") == pytest.approx(40 * metres**3)
    assert mesh.edge_lengths().max() < 0.75 * metres
    assert not mesh.warnings


@pytest.mark.parametrize(("code", "size", "words"), [(6, 79, "79 m"), (4, 0.3, "0.0003 m"), (0, 1, "no unit")])
def test_a_doubtful_unit_is_reported_unless_one_is_given(code, size, words):
    drawing = Drawing(code)
    drawing.box(0, 0, size, size)
    assert words in told(fe.read_mesh(drawing.save()), "dxf-unit")
    assert not drawing.mesh().warnings
