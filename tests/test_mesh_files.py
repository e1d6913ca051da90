import json
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
import skfem
from models import codes, held, write
from pytest import approx

import femegm as fe

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0], [2, 1, 0]], dtype=float)
CELLS = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 5], [1, 2, 5]]), ("line", [[0, 3]])]
FEH = """[Format] = 1
[Depth] = 1000
[LengthUnits] = millimeters
[ProblemType] = planar
[BdryProps] = 2
<BeginBdry>
<BdryName> = "Außen"
<BdryType> = 2
<h> = 10
<Tinf> = 300
<EndBdry>
<BeginBdry>
<BdryName> = "unused"
<BdryType> = 4
<EndBdry>
[BlockProps] = 1
<BeginBlock>
<BlockName> = "wool"
<Kx> = 99
<Ky> = 99
<TKPoints> = 2
200 0.5
900 0.5
<EndBlock>
[ConductorProps] = 1
<BeginConductor>
<ConductorName> = "wire"
<qc> = 100
<ConductorType> = 0
<EndConductor>
[NumPoints] = 4
10 0 0 0 0
-10 0 0 0 0
30 0 0 0 0
-30 0 0 0 0
[NumSegments] = 0
[NumArcSegments] = 4
0 1 180 1 0 0 0 1
1 0 180 1 0 0 0 1
2 3 180 1 1 0 0 0
3 2 180 1 1 0 0 0
[NumHoles] = 1
0 0 0
[NumBlockLabels] = 1
20 0 1 -1 0 0
"""


def test_other_projects_meshes(shared):
    for name, expected in json.loads((shared / "meshes" / "expected.json").read_text()).items():
        mesh = fe.read_mesh(shared / "meshes" / name)
        found = mesh.to_dict()
        assert found["area"] == approx(expected["area"], rel=1e-9), name
        for kind in ("regions", "boundaries"):
            assert {key: found[kind][key] for key in expected[kind]} == approx(expected[kind], rel=1e-9), name
        assert ("hanging-nodes" in codes(mesh)) == bool(expected["hanging_nodes"])
        solution = fe.solve(held(mesh, fe.Material(1, power=1), exterior=300), tolerance=1e-3)
        assert solution.heat.boundaries["exterior"] == approx(-1), name


def test_other_projects_femm_models(shared, cli):
    probes = ("--probe", "a=1.016,0.508", "--probe", "b=1.524,2.3368")
    sphere = cli("solve", shared / "femm" / "heatFlow1.feh", "--json", *probes).json["classical"]
    assert [sphere["temperature"]["max"], *sphere["probes"].values()] == approx([288.359, 278.259, 274.872], abs=3e-3)
    chimney = cli("solve", shared / "femm" / "auto-htutor.feh", "--json", "--probe", "a=1.5,1.5").json["classical"]
    assert chimney["heat"]["boundaries"]["Inner Boundary"] == approx(14873, abs=1)
    assert (chimney["probes"]["a"], chimney["entropy"]["conduction"]) == approx((413.37, 23.805), rel=3e-5)


def test_own_samples(root):
    ring, plate, cable = (fe.read_mesh(root / "meshes" / f"{name}.msh") for name in ("annulus", "plate", "cable"))
    assert (ring.area("wall"), ring.length("inner")) == approx((1875 * np.pi, 50 * np.pi), rel=1e-5)
    assert (plate.area("plate"), plate.length("ends"), plate.length("left")) == approx(
        (5000 - 144 * np.pi, 100, 50), rel=1e-4
    )
    assert cable.area("sheath") == approx(52 * np.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("m.vtu", "anything"),
        ("m.vtk", "mat_id"),
        ("m.xdmf", "tags"),
        ("m.mesh", "medit:ref"),
        ("m.msh", "gmsh:physical"),
    ],
)
def test_mixed_meshes_with_numbered_groups(name, array):
    data = {array: [[1], [2, 2], [1]], **({"gmsh:geometrical": [[1], [2, 2], [1]]} if name == "m.msh" else {})}
    meshio.write(
        name, meshio.Mesh(POINTS, CELLS, cell_data=data), **({"file_format": "gmsh22"} if name == "m.msh" else {})
    )
    found = fe.read_mesh(name).to_dict()
    assert (found["regions"], found["boundaries"]) == (approx({"1": 1, "2": 1}), approx({"1": 1, "exterior": 6}))


def test_med_families():
    source = meshio.Mesh(POINTS, CELLS, cell_data={"cell_tags": [[-1], [-2, -2], [-3]]})
    source.cell_tags = {-1: ["a", "all"], -2: ["all"], -3: ["edge"]}
    meshio.write("m.med", source)
    mesh = fe.read_mesh("m.med")
    assert (mesh.area("a"), mesh.area("all"), mesh.length("edge")) == approx((1, 2, 1))


def test_abaqus_instances_includes_and_curved_elements():
    write("nodes.inp", "1, 0, 0\n2, 1, 0\n3, 0, 1\n4, 0.5, -0.15\n5, 0.5, 0.5\n6, 0, 0.5\n")
    text = (
        "*Part, name=P\n*NODE\n*Include, input=nodes.inp\n*Element, type=DCAX6, elset=E\n1, 1, 2, 3,\n4, 5, 6\n*End "
        "Part\n"
    )
    text += "*Instance, name=I, part=P\n2, 0, 0\n*End Instance\n*Surface, name=side\nI.E, S3\n"
    mesh = fe.read_mesh(write("m.inp", text), axisymmetric=True)
    assert (mesh.area("E"), mesh.length("side"), mesh.points[:, 0].min()) == approx((0.6, 1, 2))


def test_other_libraries_objects():
    assert fe.read_mesh(skfem.MeshTri2.init_circle(3)).area() == approx(np.pi, rel=1e-5)
    assert fe.read_mesh(skfem.MeshQuad().with_boundaries({"l": lambda x: x[0] == 0})).length("l") == approx(1)
    assert fe.read_mesh(pyvista.Plane(), unit="mm").area() == approx(1e-6)
    assert fe.read_mesh(meshio.Mesh(POINTS, [("polygon", [[0, 4, 5, 2, 3]])])).area() == approx(2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_files_as_saved(root, encoding):
    for source in (root / "meshes" / "cable.msh", root / "meshes" / "square.inp"):
        Path(source.name).write_text(source.read_text().replace("sheath", "Hülle"), encoding=encoding, newline="\r\n")
        assert fe.read_mesh(source.name).area() == fe.read_mesh(source).area()
    assert "Hülle" in fe.read_mesh("cable.msh").regions
    Path("m.feh").write_text(FEH, encoding=encoding, newline="\r\n")
    solution = fe.solve(fe.load_case("m.feh"))
    assert solution.heat.boundaries["Außen"] == approx(-100)
    assert solution.temperature.max - 300 == approx(100 / (0.6 * np.pi) + 100 * np.log(3) / np.pi, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 3 180 1 1", "2 3 180 1 2", "periodic"),
        ("20 0 1 -1 0 0", "20 0 1 -1 0 1", "exterior region"),
        ("\n10 0 0 0 0", "\n10 0 1 0 0", "point property"),
        ("[Depth]", "[dT] = 5\n[Depth]", "time step"),
        ("[LengthUnits] = millimeters", "", "LengthUnits"),
        ("[NumHoles] = 1\n0 0 0", "", "no material"),
        ("20 0 1 -1 0 0\n", "", "cut short"),
    ],
)
def test_femm_refusals(old, new, words):
    with pytest.raises(fe.InputError, match=words):
        fe.load_case(write("m.feh", FEH.replace(old, new)))


def test_bad_files_get_clear_messages(cli):
    meshio.write("solid.vtu", meshio.Mesh(np.vstack([POINTS, [0, 0, 1]]), [("tetra", [[0, 1, 3, 6]])]))
    meshio.write("lines.vtu", meshio.Mesh(POINTS, CELLS[2:]))
    expected = {
        "solid.vtu": "3D",
        "lines.vtu": "no 2D cells",
        write("m.xyz", "1"): "not a known",
        "none.msh": "no such file",
    }
    for name, words in expected.items():
        outcome = cli("mesh", name)
        assert (outcome.status, outcome.out, name in outcome.err, words in outcome.err) == (2, "", True, True)


@pytest.mark.parametrize("name", ["annulus.msh", "plate.msh", "cable.msh"])
def test_truncated_files(root, name):
    data = (root / "meshes" / name).read_bytes()
    for length in np.random.default_rng(0).integers(20, len(data) - 20, 15):
        Path(name).write_bytes(data[:length])
        with pytest.raises(fe.InputError, match="truncated"):
            fe.read_mesh(name)
