"""The fast paths give what scikit-fem and a direct solver give."""

import numpy as np
import pytest
import skfem
from models import held
from pytest import approx
from scipy import sparse
from scipy.spatial import KDTree

import femegm as fe
from femegm.equations.formulations import FORMULATIONS, Classical
from femegm.fem import assembly, forms
from femegm.fem.elements import element
from femegm.fem.patterns import Pattern
from femegm.physics import conduction
from femegm.solver import linear
from femegm.solver.linear import Direct, Ordering
from femegm.solver.steady import steady_system


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_assembly_equals_scikit_fem(order, monkeypatch):
    monkeypatch.setattr(assembly.MatrixSum, "_BATCH_ENTRIES", 50)
    monkeypatch.setattr("femegm.equations.iterate.POINTS_PER_BATCH", 200)
    grid = skfem.MeshTri.init_circle(2).translated([2, 0])
    mesh = fe.Mesh(grid.p.T, grid.t.T, axisymmetric=True)
    problem = fe.Problem(mesh, fe.Material([["1 + x", 0.3], [0.3, 2]], source="y - T"))
    system = steady_system(problem, problem.equations(), Classical, order)
    basis = skfem.Basis(grid, element(order).skfem, intorder=2 * order + 4)
    z = system.thermal.positions(system.thermal.unknowns)
    theirs = KDTree(basis.doflocs.T).query(np.stack([z.real, z.imag], axis=1))[1]
    x, y = np.asarray(basis.global_coordinates())
    weight, zero = 2 * np.pi * x, np.zeros((2, *x.shape))
    K = weight * np.array([[1 + x, 0.3 + 0 * x], [0.3 + 0 * x, 2 + 0 * x]])
    matrix = conduction.heat_balance_tangent.assemble(basis, K=K, dK_grad_u=zero)
    matrix += forms.mass.assemble(basis, density=weight)
    vector = forms.load.assemble(basis, density=weight * (system.variable.reference - y))
    u = np.zeros(system.size)
    np.testing.assert_allclose(system.tangent(u).toarray(), matrix.toarray()[theirs][:, theirs], atol=1e-9)
    np.testing.assert_allclose(system.residual(u).vector, vector[theirs], atol=1e-9)


@pytest.mark.parametrize("form", FORMULATIONS)
@pytest.mark.parametrize("avoids_derivatives", [False, True])
def test_the_tangent_is_the_derivative_of_the_residual(form, avoids_derivatives):
    mesh = fe.layered_pipe(1, {"a": 1, "b": 1}).with_boundary("gap", between=["a", "b"])
    boundaries = {"inner": fe.Temperature(400), "gap": fe.Contact("T / 99"), "outer": fe.Radiation(0.5, 300)}
    problem = fe.Problem(mesh, fe.Material("T^2 / 1e5", dissipation="T^2 / 99"), boundaries)
    system = steady_system(problem, problem.equations(), FORMULATIONS[form], 2)
    system = system.formulated(FORMULATIONS[form](system.variable, avoids_derivatives))
    u, direction = np.random.default_rng(0).uniform(-0.2, 0.2, (2, system.size))
    direction[system.free :] = 0
    change = (system.residual(u + 1e-4 * direction).vector - system.residual(u - 1e-4 * direction).vector) / 2e-4
    assert system.tangent(u) @ direction[: system.free] == approx(change[: system.free], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("k", [1, [100, 1], "where(x > 0.5, 1e4, 1)", "(T / 300)^2"])
@pytest.mark.parametrize("solve", [fe.solve, fe.minimize_entropy])
def test_multigrid_agrees_with_factorising(k, solve, monkeypatch):
    problem = held(fe.square(1, size=1 / 48), fe.Material(k, dissipation=300), exterior="300 + 90 * x * y")
    direct = solve(problem, order=2, tolerance=None)
    monkeypatch.setattr(linear, "DIRECT_UNKNOWNS", 100)
    monkeypatch.setattr(linear, "DIRECT_UNKNOWNS_IF_HARD", 100)
    iterated = solve(problem, order=2, tolerance=None)
    assert iterated.state.iterations > 0
    assert iterated.entropy.total == approx(direct.entropy.total, rel=1e-9)
    assert abs(iterated.heat.imbalance) < 1e-9 * max(300, np.abs(iterated.state.residual).sum())
    monkeypatch.setattr(linear, "MAX_ITERATIONS", 1)
    assert solve(problem, order=2, tolerance=None).entropy.total == approx(direct.entropy.total, rel=1e-9)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_iterations_do_not_grow_with_the_mesh(order, monkeypatch):
    monkeypatch.setattr(linear, "DIRECT_UNKNOWNS", 100)
    problems = [held(fe.disc(1, size=size * order), fe.Material(1, source=9), outer=300) for size in (1 / 32, 1 / 96)]
    few, many = (fe.solve(problem, order=order, tolerance=None).state.iterations for problem in problems)
    assert 0 < many <= 1.3 * few + 2


def test_a_pattern_assembles_what_a_plain_sum_does():
    random, pattern = np.random.default_rng(4), Pattern(30)
    blocks = [(random.integers(0, 40, (9, 3)), random.integers(0, 40, (9, 4))) for _ in range(3)]
    for count in (1, 3, 2):  # It grows, and then serves again.
        expected, total = np.zeros((40, 40)), pattern.new_sum()
        for rows, columns in blocks[:count]:
            total.add(rows, columns, local := random.random((9, 3, 4)))
            np.add.at(expected, (rows[:, :, None], columns[:, None]), local)
        assert total.result().toarray() == pytest.approx(expected[:30, :30])


def test_an_ordering_serves_matrices_of_any_pattern():
    random, ordering = np.random.default_rng(5), Ordering()
    for factor in (1, 1j, 2):
        matrix = factor * (random.random((20, 20)) < 0.2) + 9 * np.eye(20)
        for right in random.random((2, 20)).astype(matrix.dtype):
            assert Direct(sparse.csr_array(matrix), ordering).solve(right) == pytest.approx(
                np.linalg.solve(matrix, right)
            )
