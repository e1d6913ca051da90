"""The faces and lines of a DXF drawing become regions, holes and boundaries."""

import math
from pathlib import Path

import numpy as np
import pytest
from drawings import Drawing, codes, has_areas, told
from hypothesis import given, settings, strategies as st
from models import write

import femegm as fe

PI = math.pi


@pytest.fixture
def drawing():
    return Drawing()


@pytest.fixture(params=["box", "loose_box"])
def box(request, drawing):
    """A rectangle means the same as a polyline and as four lines."""
    return getattr(drawing, request.param)


def test_nested_loops_alternate_even_if_drawn_twice(drawing, box):
    for half in (1, 4, 3, 2, 4, 3):
        box(-half, -half, half, half)
    mesh = drawing.mesh()
    has_areas(mesh, body=64 - 36 + 16 - 4)
    assert not mesh.warnings


@pytest.mark.parametrize(
    "circles",
    [
        [(3, "wool"), (2, "steel"), (1, "steel")],
        [(3, "wool"), (2, "wool"), (2, "steel"), (1, "steel")],
        [(1, "0"), (2, "steel"), (3, "wool")],
        [(3, "wool"), (2, "steel"), (1, "Holes")],
    ],
)
def test_a_layer_for_each_material(drawing, circles):
    for radius, layer in circles:
        drawing.circle((0, 0), radius, layer)
    has_areas(drawing.mesh(), wool=5 * PI, steel=3 * PI)


def test_materials_side_by_side(drawing, box):
    box(0, 0, 2, 4, "brick")
    box(2, 1, 3, 3, "foam")
    box(3, 0, 6, 4, "brick")
    mesh = drawing.mesh()
    has_areas(mesh, brick=20, foam=2)
    assert mesh.with_boundary("joint", between=["brick", "foam"]).length("joint") == pytest.approx(4)
    assert list(mesh.boundaries) == ["exterior"]


def test_shared_sides_drawn_once(drawing, box):
    box(0, 0, 2, 4, "brick")
    drawing.lines((3, 0), (6, 0), (6, 4), (3, 4), layer="plaster")
    drawing.lines((2, 0), (3, 0), (3, 4), (2, 4), layer="foam")
    has_areas(drawing.mesh(), brick=8, foam=4, plaster=12)


def test_a_gap_between_bodies_is_empty(drawing, box):
    drawing.circle((0, 0), 1)
    drawing.circle((2, 0), 1)
    box(-2, -2, 4, -1)
    has_areas(drawing.mesh(), body=6 + 2 * PI)


def test_an_outline_around_its_own_parts(drawing, box):
    box(0, 0, 4, 2)
    box(0, 0, 1, 2)
    box(1, 0, 4, 2)
    has_areas(drawing.mesh(), body=8)


def test_labels_name_faces_and_fill_holes(drawing, box):
    box(0, 0, 10, 4)
    drawing.lines((4, 0), (4, 4))
    drawing.circle((2, 2), 1)
    drawing.circle((7, 2), 1)
    has_areas(drawing.mesh(), body=40 - 2 * PI)
    mesh = drawing.mesh(labels={"left": [[0.5, 0.5]], "core": [[2, "2999 mm"]], "bore": [7, 2]}, holes=["bore"])
    has_areas(mesh, left=16 - PI, core=PI, body=24 - PI)
    assert mesh.length("bore") == pytest.approx(2 * PI)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"labels": {"a": [[20, 1]]}}, r"labels.a: the point \(20, 1\) is in no closed face"),
        ({"labels": {"a": [[4, 1]]}}, "on a line"),
        ({"labels": {"a": [[0, 1]]}}, "on a line"),
        ({"labels": {"a": [[1, 1]], "b": [[2, 2]]}}, 'also has the label "a"'),
        ({"labels": {"a": []}}, "labels.a: give"),
        ({"labels": [[1, 1]]}, "labels: give"),
        ({"holes": ["bore"]}, "no label or layer"),
        ({"holes": [[1, 1]]}, "not a list of names"),
        ({"lines": {"far": [[20, 0], [21, 0]]}}, "misses the body"),
        ({"tags": "a"}, "tags: this is for a mesh"),
    ],
)
def test_bad_names(drawing, options, words):
    drawing.box(0, 0, 10, 4)
    drawing.lines((4, 0), (4, 4))
    with pytest.raises(fe.InputError, match=words):
        drawing.mesh(**options)


def test_open_lines_on_their_own_layers_are_boundaries(drawing, box):
    box(0, 0, 10, 4, "wall")
    drawing.lines((0, 1), (0, 3), layer="hot")
    drawing.lines((10, -1), (10, 5), layer="cold")
    drawing.lines((5, 4), (5, 0), layer="middle")
    drawing.lines((2, 1), (2, 3), layer="wire")
    mesh = drawing.mesh(lines={"top": [[1, 4], [2.5, 4]]})
    has_areas(mesh, wall=40)
    lengths = {"hot": 2, "cold": 4, "middle": 4, "wire": 2, "top": 1.5, "exterior": 28}
    assert {name: mesh.length(name) for name in mesh.boundaries} == pytest.approx(lengths)
    assert codes(mesh) == {"line-clipped"}
    for name, way in (("middle", -1), ("wire", 1)):
        assert (way * np.diff(mesh.z[mesh.course_of(name)].imag) > 0).all()


@pytest.mark.parametrize(("layer", "name"), [("EXTERIOR", "EXTERIOR"), ("exterior", "exterior-group")])
def test_a_layer_called_exterior_is_not_mistaken_for_all_outer_edges(drawing, layer, name):
    drawing.box(0, 0, 10, 4)
    drawing.lines((0, 4), (10, 4), layer=layer)
    mesh, film = drawing.mesh(), fe.Convection(5, 300)
    assert [hint.code for hint in fe.Problem(mesh, fe.Material(1), {"exterior": film}).hints()] == ["all-outer-edges"]
    assert not fe.Problem(mesh, fe.Material(1), {name: film}).hints()


def test_boundaries_that_are_the_outline(drawing):
    drawing.lines((0, 4), (0, 0), layer="hot")
    drawing.lines((0, 0), (9, 0), (9, 4), (0, 4))
    drawing.space.add_arc((4, 2), 1, 0, 180, dxfattribs={"layer": "roof"})
    drawing.lines((3, 2), (5, 2), layer="floor")
    mesh = drawing.mesh()
    has_areas(mesh, body=36 - PI / 2)
    assert [mesh.length(name) for name in ("hot", "roof", "floor")] == pytest.approx([4, PI, 2])


def test_a_copy_of_the_outline_names_it(drawing):
    drawing.circle((0, 0), 2, "outside")
    drawing.circle((0, 0), 2, "steel")
    drawing.circle((0, 0), 1, "steel")
    drawing.circle((0, 0), 1, "inside")
    mesh = drawing.mesh(holes=["inside"])
    has_areas(mesh, steel=3 * PI)
    assert [mesh.length("outside"), mesh.length("inside")] == pytest.approx([4 * PI, 2 * PI])


def test_open_lines_all_round_a_closed_outline_name_it(drawing):
    drawing.loose_box(0, 0, 9, 4, "air")
    drawing.box(0, 0, 9, 4)
    drawing.box(1, 1, 2, 2)
    drawing.loose_box(1, 1, 2, 2, "water")
    has_areas(mesh := drawing.mesh(), body=35)
    assert [mesh.length("air"), mesh.length("water")] == pytest.approx([26, 4])


@pytest.mark.parametrize(("layer", "areas"), [("0", {}), ("steel", {"steel": PI})])
def test_a_pipe_on_a_joint(drawing, box, layer, areas):
    box(0, 0, 4, 4, "brick")
    box(4, 0, 9, 4, "foam")
    drawing.circle((4, 2), 1, layer)
    has_areas(mesh := drawing.mesh(), brick=16 - PI / 2, foam=20 - PI / 2, **areas)
    assert not mesh.warnings


def test_holes_that_overlap_or_lie_on_a_dividing_line(drawing, box):
    box(0, 0, 9, 9)
    drawing.lines((0, 2), (9, 2))
    drawing.circle((4, 2), 1)
    drawing.box(1, 5, 4, 7)
    drawing.box(3, 6, 5, 8)
    has_areas(mesh := drawing.mesh(), body=81 - PI - 9)
    assert not mesh.warnings


@pytest.mark.parametrize(("low", "high"), [(0, 5), (1, 4)])
def test_lines_across_in_both_directions_make_no_hole(drawing, box, low, high):
    box(0, 0, 10, 5)
    for y in (1, 4):
        drawing.lines((0, y), (10, y))
    for x in (4, 6):
        drawing.lines((x, low), (x, high))
    drawing.circle((5, 2), 0.5)
    has_areas(mesh := drawing.mesh(), body=50 - PI / 4)
    assert not mesh.warnings


def test_a_hole_stays_one_if_lines_end_on_it_or_overshoot(drawing):
    drawing.box(0, 0, 10, 5)
    drawing.lines((4, 1), (6, 1), (6, 4), (4, 4), (4, 0.9))
    drawing.lines((6, 1), (10, 1))
    drawing.lines((6, 4), (10, 4))
    has_areas(drawing.mesh(), body=44)


@pytest.mark.parametrize(("corners", "point"), [((4, 0, 6, 5), [5, 2]), ((0, 0, 10, 1), [5, 0.5])])
def test_a_loop_along_the_outline_is_material_until_it_is_named(drawing, corners, point):
    drawing.box(0, 0, 10, 5)
    drawing.box(*corners)
    has_areas(mesh := drawing.mesh(), body=50)
    assert "taken as material" in told(mesh, "dxf-overlap")
    has_areas(mesh := drawing.mesh(labels={"gap": point}, holes=["gap"]), body=40)
    assert not mesh.warnings


def test_a_plain_hole_in_a_doubtful_loop_needs_no_label(drawing):
    drawing.box(0, 0, 10, 5)
    drawing.box(3, 0, 7, 5)
    drawing.circle((5, 2), 1)
    has_areas(mesh := drawing.mesh(labels={"stud": [5, 4]}), body=30, stud=20 - PI)
    assert not mesh.warnings


def test_a_loop_along_a_dividing_line_is_a_hole_until_it_is_named(drawing):
    drawing.box(0, 0, 10, 5)
    drawing.lines((0, 1), (10, 1))
    drawing.box(4, 1, 6, 4)
    has_areas(mesh := drawing.mesh(), body=44)
    assert "taken as a hole" in told(mesh, "dxf-overlap")
    has_areas(mesh := drawing.mesh(labels={"stud": [5, 2]}), body=44, stud=6)
    assert not mesh.warnings


def arcs_on_the_sides(drawing, radius, layer):
    """Two halves, and a quarter in a corner, of a cell that is 10 by 8."""
    for centre, start, end in (((0, 4), -90, 90), ((10, 4), 90, 270), ((0, 0), 0, 90)):
        drawing.space.add_arc(centre, radius, start, end, dxfattribs={"layer": layer})


@pytest.mark.parametrize("bore", [0, 0.5])
def test_shapes_that_the_sides_of_a_cell_cut_short(drawing, box, bore):
    box(0, 0, 10, 8, "screed")
    for radius in filter(None, (1, bore)):
        drawing.circle((5, 4), radius, "pipe")
        arcs_on_the_sides(drawing, radius, "pipe")
    has_areas(mesh := drawing.mesh(), screed=80 - 2.25 * PI, pipe=2.25 * PI * (1 - bore**2))
    assert not mesh.warnings


def test_holes_that_the_sides_of_a_cell_cut_short(drawing):
    drawing.box(0, 0, 10, 4, "foam")
    drawing.box(0, 4, 10, 8, "screed")
    arcs_on_the_sides(drawing, 1, "pipe")
    has_areas(mesh := drawing.mesh(holes=["pipe"]), foam=40 - 0.75 * PI, screed=40 - PI / 2)
    assert mesh.length("pipe") == pytest.approx(2.5 * PI)


def test_a_layer_of_holes_must_enclose_something(drawing):
    drawing.box(0, 0, 10, 8)
    drawing.lines((3, 0), (3, 8), layer="cut")
    with pytest.raises(fe.InputError, match='layer "cut" enclose nothing'):
        drawing.mesh(holes=["cut"])


def test_a_loop_around_several_regions_names_their_rim(drawing):
    drawing.box(0, 0, 10, 2, "brick")
    drawing.box(0, 2, 10, 4, "foam")
    drawing.box(0, 0, 10, 4, "air")
    has_areas(mesh := drawing.mesh(), brick=20, foam=20)
    assert mesh.length("air") == pytest.approx(28)


def test_a_boundary_that_bridges_a_slot_does_not_fill_it(drawing):
    drawing.lines((0, 0), (10, 0), (10, 5), (6, 5), (6, 4), (4, 4), (4, 5), (0, 5), (0, 0))
    drawing.lines((0, 5), (10, 5), layer="hot")
    has_areas(mesh := drawing.mesh(), body=48)
    assert mesh.length("hot") == pytest.approx(8)
    assert codes(mesh) == {"line-clipped"}


def test_overlapping_outlines_are_reported(drawing):
    drawing.box(0, 0, 10, 4, "wall")
    drawing.box(8, 1, 12, 3, "beam")
    has_areas(mesh := drawing.mesh(), wall=36, beam=8)
    assert "(9, 2)" in told(mesh, "dxf-overlap")
    has_areas(mesh := drawing.mesh(labels={"wall": [9, 2]}), wall=40, beam=4)
    assert not mesh.warnings


def test_overlapping_lines(drawing):
    drawing.lines((0, 0), (6, 0))
    drawing.lines((3, 0), (10, 0), (10, 4), (0, 4), (0, 0), (0, 2))
    has_areas(mesh := drawing.mesh(), body=40)
    assert not mesh.warnings


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([0, 3e6 + 5e6j]), st.floats(0, 6))
def test_ends_that_miss_by_a_hair_are_joined(seed, origin, turn):
    random, drawing = np.random.default_rng(seed), Drawing()

    def near(z):
        z = origin + (z + complex(*random.uniform(-2e-4, 2e-4, 2))) * np.exp(1j * turn)
        return z.real, z.imag

    for start, end in ((0, 100), (100, 100 + 40j), (40j, 100 + 40j), (40j, 0), (30, 30 + 40j)):
        drawing.lines(near(start), near(end))
    corners = [near(z) for z in (50 + 40j, 90 + 40j, 90 + 60j, 50 + 60j)]
    drawing.space.add_lwpolyline(corners, close=True, dxfattribs={"layer": "cap"})
    mesh = drawing.mesh(labels={"left": near(10 + 10j)})
    has_areas(mesh, rel=1e-4, left=1200, body=2800, cap=800)
    assert mesh.length("exterior") == pytest.approx(320, rel=1e-4)
    assert codes(mesh) <= {"dxf-joined"}


def test_curves_far_from_the_origin(drawing):
    drawing.space.add_ellipse((5e6, 4e6), (4, 0), 0.5)
    drawing.circle((5e6, 4e6), 1)
    has_areas(mesh := drawing.mesh(), rel=1e-6, body=7 * PI)
    assert not mesh.warnings


def test_a_small_ellipse_in_a_large_plate_keeps_its_area(drawing):
    drawing.box(0, 0, 1000, 1000)
    drawing.space.add_ellipse((500, 500), (0.5, 0), 0.5, dxfattribs={"layer": "wire"})
    mesh = drawing.mesh()
    assert mesh.area("wire") == pytest.approx(PI / 8, rel=1e-6)
    assert not mesh.warnings


def test_a_stray_line_far_away_spoils_nothing(drawing):
    drawing.box(1e6, 0, 1e6 + 4, 2)
    drawing.lines((0, 0), (1, 0))
    has_areas(mesh := drawing.mesh(), body=8)
    assert "(0, 0), (1, 0)" in told(mesh, "loose-ends")


def test_a_layer_too_thin_to_keep_is_reported(drawing):
    drawing.box(0, 0, 1000, 10, "wall")
    drawing.box(0, 10, 1000, 10.005, "foil")
    assert "contact" in told(drawing.mesh(), "sliver")


@pytest.mark.parametrize("layer", ["0", "insert"])
def test_an_inner_loop_that_does_not_close_has_loose_ends(drawing, layer):
    drawing.box(0, 0, 10, 10)
    drawing.lines((2, 2), (4, 2), (4, 4), (2, 4), (2, 2.1), layer=layer)
    has_areas(mesh := drawing.mesh(), body=100)
    assert all(place in told(mesh, "loose-ends") for place in ("(2, 2)", "(2, 2.1)"))


def test_a_boundary_beside_the_body_has_loose_ends(drawing):
    drawing.box(0, 0, 10, 10)
    drawing.lines((-0.01, 0), (-0.01, 10), layer="hot")
    assert "(-0.01, 10)" in told(drawing.mesh(), "loose-ends")


def test_an_open_outline_is_refused_but_pictured(drawing, cli):
    drawing.lines((0, 0), (10, 0), (10, 4), (0, 4), (0, 0.5))
    outcome = cli("mesh", drawing.save(), "--plot", "open.png", "--dpi", 50)
    assert outcome.status == 2
    assert "encloses no material" in outcome.err and "(0, 0.5)" in outcome.err
    assert Path("open.png").exists()


def test_the_frame_of_a_sheet(drawing):
    drawing.box(0, 0, 297, 210)
    drawing.box(100, 100, 140, 120)
    has_areas(mesh := drawing.mesh(), body=297 * 210 - 800)  # It may be a plate of that size.
    assert "read as material" in told(mesh, "dxf-frame")
    has_areas(drawing.mesh(labels={"sheet": [1, 1]}, holes=["sheet"]), body=800)
    drawing.loose_box(10, 10, 287, 200)
    drawing.lines((200, 10), (200, 40), (287, 40))
    drawing.space.add_text("Bracket", dxfattribs={"insert": (210, 20)})
    has_areas(mesh := drawing.mesh(), body=800)
    assert "left out" in told(mesh, "dxf-frame")


WALL = """
[parameters]
k = 2
[mesh]
file = "part.dxf"
size = 20
[mesh.labels]
foam = [[150, 10]]
[materials.body]
conductivity = "k"
[materials.foam]
conductivity = 0.5
[boundaries.hot]
temperature = 310
[boundaries.cold]
where = "x > 199.9 mm"
temperature = 300
"""


@pytest.fixture
def wall(drawing):
    drawing.box(0, 0, 200, 50)
    drawing.lines((100, 0), (100, 50))
    drawing.lines((0, 0), (0, 50), layer="hot")
    drawing.save()
    return write("wall.toml", WALL)


def test_a_case_and_its_portable_copy(wall, cli):
    heat = cli("solve", wall, "--json").json["classical"]["heat"]
    assert heat["boundaries"]["hot"] == pytest.approx(10 * 0.05 / (0.05 + 0.2))
    packed = fe.load_case(wall).portable()
    Path("part.dxf").unlink()
    assert packed(k=1).mesh.area("foam") == pytest.approx(0.005)


def test_the_command_reports_in_drawing_units(wall, cli):
    facts = cli("mesh", "part.dxf", "--json", "--plot", "faces.png", "--dpi", 50, "--zoom", "body").json
    assert (facts["unit"], facts["area"], facts["boundaries"]["hot"]) == ("mm", pytest.approx(1e4), pytest.approx(50))
    labels = {f"face{number}": face["point"] for number, face in enumerate(facts["faces"])}
    has_areas(fe.read_mesh("part.dxf", labels=labels), face0=0.005, face1=0.005)
    assert str(facts["faces"][0]["point"]).replace(".0", "") in cli("mesh", "part.dxf").out


def test_keys_for_drawings_are_refused_for_meshes(root):
    with pytest.raises(fe.InputError, match="labels: this is for a DXF drawing"):
        fe.read_mesh(next((root / "meshes").glob("*.msh")), labels={"a": [0, 0]})


@pytest.mark.parametrize(
    ("name", "area", "across"),
    [
        ("200x100x6", 19896.133 - 16522.540, 200),
        ("200ub22_R12dxf_linesandarcs", None, 202),
        ("simplelines_from_solidworks", 1900, 100),
        ("tophat_circles_autocadlite", 789.552 + 2 * 126.677, 128.5),
        ("section_holes_complex", None, 50),
        ("three_different_sections", None, None),
        ("ipm4", None, 79),
    ],
)
def test_other_projects_drawings(shared, name, area, across):
    mesh = fe.read_mesh(shared / "dxf" / f"{name}.dxf", unit="mm")
    assert not any(notice.is_serious for notice in mesh.warnings)
    assert area is None or mesh.area() == pytest.approx(area * 1e-6, rel=1e-6)
    assert across is None or mesh.extent == pytest.approx(across * 1e-3, rel=1e-6)
    materials = dict.fromkeys(mesh.regions, fe.Material(50, source=1e6))
    solution = fe.solve(fe.Problem(mesh, materials, {"exterior": fe.Convection(100, 300)}), tolerance=None, order=2)
    assert solution.to_dict()["heat"]["boundaries"]["exterior"] == pytest.approx(-1e6 * mesh.area(), rel=1e-6)
