"""Periodic cells. The waves are out of phase with the sides, so that insulated sides would be far off."""

import meshio
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models import box, codes, write
from pytest import approx
from scipy.special import i0
from test_femm import properties

import femegm as fe

PHASE, K = 0.7, 2 * np.pi
WAVE = f"sin(2*pi*x + {PHASE})"
DEPTH = 0.5
SIDES = {"left": fe.Periodic("right")}


def wave(x, y):
    """Harmonic, and 0 at the top."""
    return np.sin(K * x + PHASE) * np.sinh(K * (DEPTH - y)) / np.sinh(K * DEPTH)


def heat_in_at_the_left(conductivity, amplitude):
    return -conductivity * amplitude * np.cos(PHASE) * np.tanh(K * DEPTH / 2)


def strip(mesh, bottom=f"300 + 20*{WAVE}"):
    held = {"bottom": fe.Temperature(bottom), "top": fe.Temperature(300)}
    return fe.Problem(mesh, fe.Material(2), {**SIDES, **held})


def drawn(bulge=0, patch=(0.13, 0.31)):
    """A patch that touches only one side gives the two different nodes."""
    corners = [(0, 0), (1, 0, bulge), (1, DEPTH), (0, DEPTH, -bulge)]
    regions = {"cell": fe.Polygon(corners)}
    if not bulge:
        regions["patch"] = fe.Polygon([(0, patch[0]), (0.2, 0.2), (0, patch[1])], size=0.04)
    lines = {
        "bottom": [(0, 0), (1, 0)],
        "right": [(1, 0, bulge), (1, DEPTH)],
        "top": [(1, DEPTH), (0, DEPTH)],
        "left": [(0, DEPTH, -bulge), (0, 0)],
    }
    return fe.draw({**regions, "spot": fe.Circle((0.97 + bulge / 1000, 0.27), 0.01)}, lines=lines)


@pytest.mark.parametrize("make", [lambda: fe.rectangle(1, DEPTH), drawn, lambda: drawn(70)], ids=["grid", "odd", "arc"])
def test_a_wave_under_a_shift(make):
    solution = fe.solve(strip(make()), tolerance=1e-7)
    x, y = np.array([0.2, 0.5, 0.999]), np.array([0.1, 0.2, 0.05])
    assert solution.temperature(x, y) == approx(300 + 20 * wave(x, y), abs=1e-3)
    # The stream function is the same at the ends of a curved side.
    assert solution.heat.boundaries["left"] == approx(heat_in_at_the_left(2, 20), rel=1e-5)
    assert solution.heat.boundaries["right"] == approx(-solution.heat.boundaries["left"], rel=1e-12)
    assert solution.heat.imbalance == approx(0, abs=1e-8)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.19), st.floats(0.21, 0.49))
def test_the_sides_agree_wherever_their_nodes_were(low, high):
    solution, y = fe.solve(strip(drawn(patch=(low, high))), tolerance=None), np.linspace(0, DEPTH, 41)
    assert solution.temperature(0 * y, y) == approx(solution.temperature(0 * y + 1, y), abs=1e-5)


def test_the_minimum_is_harmonic_in_the_logarithm():
    minimum = fe.minimize_entropy(strip(drawn(), f"300*exp(0.5*{WAVE})"), tolerance=1e-7)
    assert minimum.entropy.total == approx(2 * 0.5**2 * K / np.tanh(K * DEPTH) / 2, rel=2e-7)
    assert minimum.temperature(0, 0.1) == approx(300 * np.exp(0.5 * wave(0, 0.1)), rel=1e-5)


@pytest.mark.parametrize(("count", "bore"), [(6, 0.5), (3, 0), (2, 0)])
def test_a_sector_under_a_turn(count, bore):
    """The field is r^n sin(n theta + phase), and the bore carries its exact temperature."""
    angle, turn = 360 / count, np.exp(2j * np.pi / count)
    inner, outer = [(z.real, z.imag) for z in (bore * turn, turn)]
    corners = [(bore, 0), (1, 0, angle), outer, *([(*inner, -angle)] if bore else [])]
    lines = {"a": [(bore, 0), (1, 0)], "b": [inner, outer], "rim": [(1, 0, angle), outer]}
    mesh = fe.draw({"body": fe.Polygon(corners)}, lines=lines | ({"bore": [(bore, 0, angle), inner]} if bore else {}))

    def exact(x, y):
        return 300 + 20 * ((x + 1j * y) ** count * np.exp(1j * PHASE)).imag

    held = {name: fe.Temperature(exact) for name in ("rim", "bore") if name in mesh.boundaries}
    solution = fe.solve(fe.Problem(mesh, fe.Material(1), {"a": fe.Periodic("b"), **held}), tolerance=1e-7)
    assert solution.temperature(0.8, 0) == approx(exact(0.8, 0), abs=1e-3)
    assert solution.heat.boundaries["a"] == approx(-20 * np.cos(PHASE) * (1 - bore**count), rel=1e-4)


def test_a_wave_dies_away_in_both_directions():
    """Each side names the other. The cell has no boundary at all, and keeps its mean."""
    sides = {"left": "right", "right": "left", "top": "bottom"}
    material = fe.Material(1, density=1, specific_heat=1)
    problem = fe.Problem(fe.square(1), material, {name: fe.Periodic(other) for name, other in sides.items()})
    run = fe.solve_transient(problem, initial=f"300 + 20*{WAVE}*cos(2*pi*y + 1)", end=0.01)
    amplitude = 20 * np.exp(-2 * K**2 * 0.01)
    for corner in [(0, 0), (1, 0), (0, 1), (1, 1)]:
        assert run.temperature(*corner) == approx(300 + amplitude * np.sin(PHASE) * np.cos(1), abs=5e-3)
    assert run.temperature.mean == approx(300, abs=1e-4)


def test_the_heat_through_a_side_in_time():
    problem = fe.Problem(fe.rectangle(1, DEPTH), fe.Material(1, density=1, specific_heat=1), SIDES)
    run = fe.solve_transient(problem, initial=f"300 + 20*{WAVE}", end=0.02, times=[0.01, 0.02])
    for instant in run.history:
        exact = -20 * K * np.cos(PHASE) * np.exp(-(K**2) * instant.time) * DEPTH
        assert instant.heat.boundaries["left"] == approx(exact, rel=1e-3)


def test_a_contact_and_a_strip_of_heating_reach_the_sides():
    """The strip crosses one side only, so the cell is the same as one that holds it in the middle."""

    def solved(start):
        mesh = fe.draw({"low": box(0, 0, 1, 0.2), "high": box(0, 0.2, 1, 0.5)})
        for name, where in {"left": "x < 1e-9", "right": "x > 1 - 1e-9", "top": "y > 0.5 - 1e-9"}.items():
            mesh = mesh.with_boundary(name, where=where)
        source = f"where((x > {start}) & (x < {start + 0.3}) & (y < 0.13), 1e4, 0)"
        materials = {"low": fe.Material(1, dissipation=source), "high": fe.Material(5)}
        conditions = {**SIDES, "top": fe.Convection(20, 300), "joint": fe.Contact(30)}
        return fe.solve(fe.Problem(mesh.with_boundary("joint", between=["low", "high"]), materials, conditions))

    at_the_side, inside = solved(0), solved(0.35)
    assert dict(at_the_side.entropy.parts) == approx(dict(inside.entropy.parts), rel=3e-5)
    assert inside.heat.boundaries["left"] == approx(0, abs=1e-2)
    assert at_the_side.heat.boundaries["left"] < -50


def test_a_tube_repeats_along_its_axis():
    """Only the mean of the heating reaches the mean temperature of the wall."""
    material = fe.Material(1, source=f"1000*(1 + sin(2*pi*z + {PHASE}))")
    solution = fe.solve(
        fe.Problem(fe.rod(0.2, 1), material, {"top": fe.Periodic("bottom"), "outer": fe.Temperature(300)})
    )
    swing = 1000 / K**2 * (1 - 1 / i0(0.2 * K))
    assert solution.temperature(0, 0) == approx(300 + 1000 * 0.2**2 / 4 + swing * np.sin(PHASE), abs=2e-3)


def test_ends_that_disagree_are_a_jump():
    with pytest.warns(fe.ResultWarning, match=r"jumps at \(0, 0\) and \(1, 0\)"):
        fe.solve(strip(fe.rectangle(1, DEPTH), "300 + 20*x"), tolerance=1e-3)


@pytest.mark.parametrize(
    ("mesh", "conditions", "words"),
    [
        (fe.rectangle(1, 2), {"left": fe.Periodic("top")}, "one is 2 m long and the other 1 m"),
        (fe.rectangle(1, 2), {"left": fe.Periodic("left")}, "share edges"),
        (fe.rectangle(1, 2), {"left": fe.Periodic("rihgt")}, 'no boundary "rihgt"'),
        (fe.rectangle(1, 2), {**SIDES, "right": fe.Flux(5)}, "cannot both hold"),
        (fe.rectangle(1, 2), {**SIDES, "exterior": fe.Convection(5, 300)}, "cannot both hold"),
        (fe.rectangle(1, 2), {"left": [fe.Periodic("right"), fe.Flux(5)]}, "cannot be combined"),
        (fe.tube(1, 2, 1), {"inner": fe.Periodic("outer")}, "only repeat along its axis"),
        (fe.annulus(1, 2), {"inner": fe.Periodic("outer")}, "closes on itself"),
    ],
)
def test_refusals(mesh, conditions, words):
    with pytest.raises(fe.InputError, match=words):
        fe.Problem(mesh, fe.Material(1), conditions)


def test_a_mirror_image_is_refused_with_its_place():
    lines = {"left": [(0, 1, 40), (0, 0)], "right": [(1, 0, 40), (1, 1)]}
    mesh = fe.draw({"body": fe.Polygon([(0, 0), (1, 0, 40), (1, 1), (0, 1, 40)])}, lines=lines)
    with pytest.raises(fe.InputError, match=r"gap of 0.17\d m at \(1.08"):
        fe.Problem(mesh, fe.Material(1), SIDES)


def gmsh_file(version, binary, named):
    """A 4 x 2 grid, written by meshio."""
    x, y = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, DEPTH, 3))
    node = np.arange(15).reshape(3, 5)
    quads = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)
    paths = {"bottom": node[0], "top": node[-1], **({"left": node[:, 0], "right": node[:, -1]} if named else {})}
    cells = [("quad", quads), *(("line", np.column_stack([path[:-1], path[1:]])) for path in paths.values())]
    tags = [np.full(len(block), tag) for tag, (_, block) in enumerate(cells, 1)]
    entities = np.tile([2, 1], (15, 1))
    for tag, path in enumerate(paths.values(), 2):
        entities[path[1]] = 1, tag
    shift = np.eye(4) + np.eye(4, k=3)
    mesh = meshio.Mesh(
        np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]),
        cells,
        point_data={"gmsh:dim_tags": entities} if version == "4.1" else {},
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array([tag, 1]) for tag, name in enumerate(paths, 2)},
        gmsh_periodic=[[1, (5, 4), shift.ravel(), np.column_stack([node[:, -1], node[:, 0]])]],
    )
    meshio.gmsh.write("cell.msh", mesh, fmt_version=version, binary=binary)
    return "cell.msh"


@pytest.mark.parametrize(("version", "binary", "named"), [("2.2", 0, 1), ("2.2", 1, 0), ("4.1", 0, 0), ("4.1", 1, 1)])
def test_the_pairs_of_a_gmsh_file_hold(version, binary, named):
    mesh = fe.read_mesh(gmsh_file(version, binary, named))
    held = {"bottom": fe.Temperature(f"300 + 20*{WAVE}"), "top": fe.Temperature(300)}
    solution = fe.solve(fe.Problem(mesh, fe.Material(2), held))
    assert solution.heat.boundaries["left" if named else "periodic-1b"] == approx(heat_in_at_the_left(2, 20), rel=1e-3)
    assert "periodic" in codes(solution)


def test_an_entry_for_a_side_overrides_the_file():
    mesh = fe.read_mesh(gmsh_file("2.2", False, True))
    walls = fe.solve(fe.Problem(mesh, fe.Material(2), {"left": fe.Temperature(400), "right": fe.Temperature(300)}))
    assert walls.heat.boundaries["left"] == approx(2 * 100 * DEPTH)
    insulated = fe.solve(fe.Problem(mesh, fe.Material(2), {"left": [], "bottom": fe.Temperature(f"300 + {WAVE}")}))
    assert insulated.heat.boundaries["right"] == 0


FEMM = f"""[Format] = 1
[Depth] = 1
[LengthUnits] = meters
[ProblemType] = planar
{properties("Bdry", {"ends": {"BdryType": 4}, "cold": {"BdryType": 0, "Tset": 300}})}
{properties("Block", {"heated": {"Kx": 1, "Ky": 1, "qv": 100}, "plain": {"Kx": 1, "Ky": 1}})}
[NumPoints] = 6
0 0 0 0 0
1 0 0 0 0
2 0 0 0 0
2 1 0 0 0
1 1 0 0 0
0 1 0 0 0
[NumSegments] = 7
0 1 -1 0 0 0 0
1 2 -1 0 0 0 0
2 3 -1 1 0 0 0
3 4 -1 0 0 0 0
4 5 -1 0 0 0 0
5 0 -1 1 0 0 0
1 4 -1 2 0 0 0
[NumArcSegments] = 0
[NumHoles] = 0
[NumBlockLabels] = 2
0.5 0.5 1 -1 0 0
1.5 0.5 2 -1 0 0
"""


@pytest.mark.filterwarnings("ignore::femegm.ResultWarning")
def test_a_periodic_femm_model():
    """Half of a ring is heated, and a quarter of that heat goes the long way round to the cold line."""
    solution = fe.solve(fe.load_case(write("ring.feh", FEMM)))
    assert solution.heat.boundaries["ends (opposite)"] == approx(-25)
    assert solution.temperature(0, 0.5) == approx(325)


def test_a_case_file_with_a_sweep_and_a_saved_result(cli):
    case = f"""
    [parameters]
    k = 2
    [mesh]
    shape = "rectangle"
    width = 1
    height = {DEPTH}
    [materials.body]
    conductivity = "k"
    [boundaries]
    left.periodic = "right"
    bottom.temperature = "300 + 20*{WAVE}"
    top.temperature = 300
    """
    assert cli("solve", write("cell.toml", case), "--output", "cell.femegm", "--report", "cell.html").status == 0
    assert fe.load_result("cell.femegm").classical.heat.boundaries["left"] == approx(heat_in_at_the_left(2, 20), 1e-3)
    study = fe.convergence(fe.load_case("cell.toml"), levels=3)
    assert "not-converging" not in codes(study)
