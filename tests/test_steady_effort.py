"""Steady cases that need cells of the right shape: the answers, and how much work they take."""

import math

import numpy as np
import pytest
from models import box, held
from pytest import approx
from scipy.integrate import quad

import femegm as fe
from femegm import progress
from femegm.arrays import cross
from femegm.geometry.refine import sides_of
from femegm.geometry.reshaping import Reshaping, patches_of
from femegm.solver import linear

GRAPHITE_RING = 154.50317  # W/K, from an independent solver
HALF_COOLED = math.sqrt(2)  # The shape factor, by conformal mapping


def turned(along, across, degrees):
    c, s = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    xy = (along - across) * c * s
    return [[along * c * c + across * s * s, xy], [xy, along * s * s + across * c * c]]


def with_reports(solve, problem, **settings):
    reports = []
    with progress.listening(lambda activity, _: reports.append(activity)):
        return solve(problem, **settings), reports


def count(reports, words):
    return sum(words in report for report in reports)


def assert_honest(solution, exact, slack=0.0):
    assert abs(solution.entropy.total - exact) <= solution.entropy.error + slack
    assert solution.entropy.error <= 1e-5 * exact
    assert not solution.warnings


def ring(conductivity):
    regions = {"ring": fe.Circle((0, 0), 0.05), "bore": fe.Circle((0, 0), 0.01, hole=True)}
    return held(fe.draw(regions).with_boundary("rim", where="r > 0.049"), fe.Material(conductivity), bore=400, rim=300)


def half_cooled(material, warm, width=0.04):
    lines = {"cold": [(0, 0), (width / 2, 0)], "warm": [(0, 0.02), (width, 0.02)]}
    return held(fe.draw({"body": box(0, 0, width, 0.02)}, lines=lines), material, cold=4, warm=warm)


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_graphite_ring_needs_few_rounds_whichever_way_its_grain_runs(degrees):
    solution, reports = with_reports(fe.solve, ring(turned(1700, 7, degrees)))
    assert_honest(solution, GRAPHITE_RING, slack=1e-5)
    assert solution.unknowns < 35_000
    assert count(reports, "relative error") <= 6
    assert not count(reports, "iteration")


def test_a_wound_roll_whose_cross_conductivity_passes_through_zero():
    xy = "-29.5 * x * y / r^2"
    solution = fe.solve(ring([["(30 * y^2 + 0.5 * x^2) / r^2", xy], [xy, "(30 * x^2 + 0.5 * y^2) / r^2"]]))
    assert_honest(solution, 2 * math.pi * 0.5 * 100 / math.log(5) * (1 / 300 - 1 / 400))
    assert solution.unknowns < 6000


def test_an_anisotropic_conductor_that_varies_with_temperature_is_an_isotropic_one_stretched():
    problem = half_cooled(fe.Material(["400 * T", "T"]), 8, width=0.04 * 20)
    solution = fe.solve(problem)
    assert_honest(solution, HALF_COOLED * 20 * (8**2 - 4**2) / 2 * (1 / 4 - 1 / 8))
    assert solution.unknowns < 10_000


def test_a_stainless_bracket_cooled_over_half_a_face():
    analysis, reports = with_reports(fe.analyze, half_cooled(fe.Material(library="stainless-304"), 300))
    classical, minimum = analysis.solutions
    assert_honest(classical, 1057.2775, slack=1e-4)
    assert_honest(minimum, 112.87264, slack=1e-5)
    assert classical.unknowns < 16_000
    assert count(reports, "relative error") <= 12
    assert count(reports, "solving for") < 250


@pytest.mark.parametrize(("power", "warm"), [(0, 300), (1, 300), (3, 40)])
def test_a_cold_layer_that_ends_at_a_singular_point(power, warm):
    material = fe.Material(f"T^{power}" if power else 1)
    analysis, reports = with_reports(fe.analyze, half_cooled(material, warm))
    classical, minimum = analysis.solutions
    assert_honest(classical, HALF_COOLED * quad(lambda T: T**power, 4, warm)[0] * (1 / 4 - 1 / warm))
    assert_honest(minimum, HALF_COOLED * quad(lambda T: T ** (power / 2 - 1), 4, warm)[0] ** 2)
    assert classical.unknowns < 16_000
    assert count(reports, "relative error") <= 12


def test_a_skin_round_a_rectangle():
    skin = fe.Material(40, dissipation="1e10 * exp(-min(min(x, 0.04 - x), min(y, 0.02 - y)) / 1e-5)")
    problem = fe.Problem(
        fe.draw({"body": box(0, 0, 0.04, 0.02)}), {"body": skin}, {"exterior": fe.Convection(500, 300)}
    )
    solution = fe.solve(problem)
    assert_honest(solution, 1e10 * (0.12 * 1e-5 - 8 * 1e-5**2) / 300)
    assert solution.unknowns < 30_000


def test_multigrid_gives_up_early_where_it_stalls(monkeypatch):
    monkeypatch.setattr(linear, "DIRECT_UNKNOWNS", 100)
    monkeypatch.setattr("femegm.solver.anisotropy.is_strong", lambda _: False)
    mesh = fe.draw({"body": box(0, 0, 1, 1)}, size=0.03)
    problem = held(mesh, fe.Material(turned(1e4, 1, 30)), exterior="300 + 10 * x")
    solution, reports = with_reports(fe.solve, problem, tolerance=None)
    assert solution.temperature(0.3, 0.4) == approx(303, abs=1e-8)
    assert count(reports, "stalled") == 1
    assert count(reports, "iteration") < linear.MAX_ITERATIONS / 4


def test_reshaping_keeps_regions_curves_and_a_line_that_stops_inside():
    regions = {"plate": box(0, 0, 2, 2), "rod": fe.Circle((1.3, 1.3), 0.3)}
    mesh = fe.draw(regions, lines={"slit": [(0.4, 0.3), (0.5, 1.5)]})
    cells = len(mesh.triangles)
    before = Reshaping(mesh, np.full(cells, -0.9 + 0j), patches_of(mesh, np.ones(cells, dtype=bool)))
    after = before.shortened(np.full(cells, 0.15))
    sides = sides_of(after.mesh)
    assert after.mesh.area("rod") == approx(math.pi * 0.09, rel=1e-9)
    assert after.mesh.area() == approx(4, rel=1e-9)
    assert (after.mesh.edges_of("slit") >= 0).all()
    assert after.mesh.length("slit") == approx(math.hypot(0.1, 1.2))
    assert (cross(sides[:, 0], sides[:, 1]) > 0).all()
    assert np.median(np.abs(sides.real).max(axis=1) / np.abs(sides.imag).max(axis=1)) > 2


def test_a_slice_across_layers_ends_where_they_are_no_longer_thin():
    mesh = fe.draw({"body": box(0, 0, 1, 1)}, size=0.25)
    for _ in range(8):
        mesh = mesh.sliced((mesh.z[mesh.topology.edges].imag == 0).sum(axis=1) == 1)[0]
    ends = mesh.z[mesh.topology.edges]
    finer = mesh.sliced_locally((ends.imag == 0).all(axis=1) & (ends.real == 0).any(axis=1))[0]
    added, sides = finer.z[len(mesh.z) :], sides_of(finer)
    assert len(added) >= 7
    assert added.imag.max() <= 0.25
    assert np.abs(np.angle(-sides / np.roll(sides, 1, axis=1))).max() < math.radians(150)
    assert finer.area() == approx(1)
