"""Linear solvers: a sparse factorisation for small systems, and multigrid with a Krylov method for large ones."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse import linalg
from threadpoolctl import ThreadpoolController

from femegm import progress
from femegm.arrays import Array, cross
from femegm.fem.dofs import DofHandler
from femegm.geometry.charts import CENTRE

DIRECT_UNKNOWNS = 30_000
# Multigrid is slow on thin layers and in strongly anisotropic conductors. Up to this size, factorising is quicker.
DIRECT_UNKNOWNS_IF_HARD = 500_000
_STRETCHED_ASPECT, _STRETCHED_SHARE, _SAMPLED_CELLS = 15, 0.02, 2000
MAX_ITERATIONS = 200
# Where factorising is cheap, an iteration is given up as soon as it is on course for more steps than that is worth.
_WORTH_A_FACTORISATION, _TRIAL_ITERATIONS = 60, 8
_PIVOT_THRESHOLD = 1e-3  # So low that pivots stay on the diagonal, which keeps the symmetric ordering
_TOO_FEW_FOR_PANELS = 20_000  # On so few unknowns, SuperLU loses more by working in blocks than it gains.
_STRONG_CONNECTION = 0.25  # The usual value of Ruge and Stueben, in Multigrid Methods (1987)
_COARSEST = 2000  # Factorising so many unknowns costs less than more levels would.


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """The dense products here are small. More threads only spin, and slow the sparse work beside them."""
    return _thread_pools().limit(limits=1, user_api="blas")


class SingularMatrix(ArithmeticError):
    pass


class Solver(Protocol):
    @property
    def iterations(self) -> int:
        """Of any Krylov method on the sparse matrix, so far."""

    @property
    def is_indefinite(self) -> bool: ...

    def solve(self, right: Array, tolerance: float = 0.0) -> Array: ...

    def estimate(self, right: Array) -> Array:
        """The solution to within a modest factor."""


class Ordering:
    """The order of elimination that was found for one matrix. It serves for later ones on the same unknowns."""

    def __init__(self) -> None:
        self.order: Array | None = None
        self._pattern: tuple[Array, Array] = (np.zeros(0), np.zeros(0))

    def applied(self, matrix: sparse.csr_array, data: Array) -> sparse.csc_array:
        """The transpose of `matrix`, with that data, in this order."""
        if not all(map(np.array_equal, self._pattern, (matrix.indptr, matrix.indices))):
            numbered = sparse.csr_array((np.arange(1, matrix.nnz + 1), matrix.indices, matrix.indptr), matrix.shape)
            self._pattern, self._moved = (matrix.indptr, matrix.indices), numbered[self.order][:, self.order]
            self._moved.sort_indices()
        return sparse.csc_array((data[self._moved.data - 1], self._moved.indices, self._moved.indptr), matrix.shape)


class Direct:
    iterations = 0

    def __init__(self, matrix: sparse.csr_array, ordering: Ordering | None = None, pivots: bool = True) -> None:
        diagonal = np.abs(matrix.diagonal())
        if not (np.isfinite(matrix.data).all() and diagonal.all()):
            raise SingularMatrix
        self._type = np.result_type(matrix.dtype, float)
        self._scale, self._order = diagonal**-0.5, ordering.order if ordering else None
        data = matrix.data * self._scale[matrix.indices] * np.repeat(self._scale, np.diff(matrix.indptr))
        if ordering is None or self._order is None:
            transposed = sparse.csc_array((data, matrix.indices.copy(), matrix.indptr), matrix.shape)
        else:
            transposed = ordering.applied(matrix, data)
        try:
            self._factors = linalg.splu(
                transposed,
                permc_spec="MMD_AT_PLUS_A" if self._order is None else "NATURAL",
                diag_pivot_thresh=_PIVOT_THRESHOLD * pivots,
                options={"SymmetricMode": True},
                **({"relax": 1, "panel_size": 1} if len(diagonal) <= _TOO_FEW_FOR_PANELS else {}),
            )
        except RuntimeError:
            raise SingularMatrix from None
        if ordering and self._order is None:
            ordering.order = np.argsort(self._factors.perm_c)

    def solve(self, right: Array, tolerance: float = 0.0) -> Array:
        x = (self._scale * right).astype(self._type, copy=False)
        if self._order is None:
            return self._scale * self._factors.solve(x, trans="T")
        x[self._order] = self._factors.solve(x[self._order], trans="T")
        return self._scale * x

    def estimate(self, right: Array) -> Array:
        return self.solve(right)

    @property
    def is_indefinite(self) -> bool:
        """For a symmetric matrix, whose pivots have the signs of its eigenvalues."""
        return bool((self._factors.U.diagonal() < 0).any())


class OneWay:
    """For a matrix in which the unknowns after the first `count` do not depend on those. It is two smaller ones."""

    iterations, is_indefinite = 0, False

    def __init__(self, matrix: sparse.csr_array, count: int) -> None:
        self._count, self._coupling = count, matrix[:count, count:]
        self._first, self._rest = Direct(matrix[:count, :count]), Direct(matrix[count:, count:], pivots=False)

    def solve(self, right: Array, tolerance: float = 0.0) -> Array:
        rest = self._rest.solve(right[self._count :])
        return np.concatenate([self._first.solve(right[: self._count] - self._coupling @ rest), rest])

    def estimate(self, right: Array) -> Array:
        return self.solve(right)


def of_a_flow(matrix: sparse.csr_array, temperatures: int) -> Solver:
    """The pressure has a tiny diagonal of its own, so any order of elimination will do. Pivoting would fill it in."""
    is_one_way = temperatures and not matrix[temperatures:, :temperatures].count_nonzero()
    return OneWay(matrix, temperatures) if is_one_way else Direct(matrix, pivots=False)


class Multigrid:
    """Gauss-Seidel on the full space, and classical algebraic multigrid on the linear elements inside it."""

    def __init__(self, matrix: sparse.csr_array, field: DofHandler, symmetric: bool) -> None:
        import pyamg
        from pyamg.amg_core import gauss_seidel

        self._matrix, self._symmetric, self._sweep = matrix, symmetric, gauss_seidel
        self._fallback: Direct | None = None
        self._can_factorise = matrix.shape[0] <= DIRECT_UNKNOWNS_IF_HARD
        self._most_iterations = min(MAX_ITERATIONS, _WORTH_A_FACTORISATION) if self._can_factorise else MAX_ITERATIONS
        self.iterations = 0
        self._levels: list[tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]] = []
        coarse = matrix
        if field.element.order > 1:
            up = field.from_linear()
            down = up.T.tocsr()
            self._levels.append((matrix, up, down))
            coarse = down @ matrix @ up
        hierarchy = pyamg.ruge_stuben_solver(
            coarse,
            strength=("classical", {"theta": _STRONG_CONNECTION, "norm": "min"}),
            CF=("RS", {"second_pass": True}),
            max_coarse=_COARSEST,
        ).levels
        self._levels += [(level.A, level.P, level.R) for level in hierarchy[:-1]]
        self._coarsest = Direct(sparse.csr_array(hierarchy[-1].A))

    def _cycle(self, right: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._coarsest.solve(right)
        matrix, up, down = self._levels[depth]
        x, size = np.zeros_like(right), len(right)
        self._sweep(matrix.indptr, matrix.indices, matrix.data, x, right, 0, size, 1)
        x += up @ self._cycle(down @ (right - matrix @ x), depth + 1)
        self._sweep(matrix.indptr, matrix.indices, matrix.data, x, right, size - 1, -1, -1)
        return x

    def estimate(self, right: Array) -> Array:
        """The solution to within a modest factor, for the price of one iteration."""
        return self._fallback.solve(right) if self._fallback else self._cycle(np.ascontiguousarray(right))

    def solve(self, right: Array, tolerance: float = 0.0) -> Array:
        if self._fallback is None and right.any():
            x = (self._conjugate_gradients if self._symmetric else self._bicgstab)(right, tolerance)
            if x is not None and np.isfinite(x).all():
                return x
            progress.report(f"the iteration stalled; factorising {len(right):,} unknowns")
            self._fallback = Direct(self._matrix)
        return self.estimate(right)

    @property
    def is_indefinite(self) -> bool:
        """Conjugate gradients break down on such a matrix, so then it has been factorised."""
        return self._fallback is not None and self._fallback.is_indefinite

    def _count(self, *_: object) -> None:
        self.iterations += 1
        progress.report(f"solving for {self._matrix.shape[0]:,} unknowns, iteration {self.iterations}")

    def _conjugate_gradients(self, right: Array, tolerance: float) -> Array | None:
        """Stops on the preconditioned residual, which measures the error. SciPy's stops on the plain one, far later."""
        x, residual, direction, product = np.zeros_like(right), right.copy(), np.zeros_like(right), 1.0
        for count in range(self._most_iterations):
            error = self._cycle(residual)
            left, size = max(error.max(), -error.min()), max(x.max(), -x.min())
            if left <= tolerance * size:
                return x + error
            is_on_course = count < _TRIAL_ITERATIONS or left <= size * tolerance ** (count / _WORTH_A_FACTORISATION)
            if self._can_factorise and not is_on_course:
                break
            self._count()
            previous, product = product, float(residual @ error)
            direction *= product / previous
            direction += error
            image = self._matrix @ direction
            if not (curvature := direction @ image) > 0:
                break
            x, residual = (
                blas.daxpy(direction, x, a=product / curvature),
                blas.daxpy(image, residual, a=-product / curvature),
            )
        return None

    def _bicgstab(self, right: Array, tolerance: float) -> Array | None:
        size, cycle = np.linalg.norm(right), linalg.LinearOperator(self._matrix.shape, self.estimate, dtype=float)
        x, failed = linalg.bicgstab(
            self._matrix, right / size, rtol=tolerance, maxiter=self._most_iterations, M=cycle, callback=self._count
        )
        return None if failed else size * x


def prepare(matrix: sparse.csr_array, fields: Sequence[DofHandler], symmetric: bool, is_hard: bool = False) -> Solver:
    """Multigrid serves one scalar field. Coupled ones are always factorised."""
    size, field = matrix.shape[0], fields[0]
    if any(other.is_multiplier for other in fields):
        return of_a_flow(matrix, field.free.stop)
    if size <= DIRECT_UNKNOWNS or len(fields) > 1:
        return Direct(matrix)
    if size <= DIRECT_UNKNOWNS_IF_HARD and (is_hard or _is_stretched(field)):
        return Direct(matrix)
    if not np.isfinite(matrix.data).all():
        raise SingularMatrix
    return Multigrid(matrix, field, symmetric) if field.free_vertices else Direct(matrix)


def _is_stretched(field: DofHandler) -> bool:
    cells = np.arange(0, len(field.dofs), max(1, len(field.dofs) // _SAMPLED_CELLS))
    _, along_xi, along_eta = field.mesh.map(cells, np.array([CENTRE]))
    aspect = np.maximum(np.abs(along_xi), np.abs(along_eta)) ** 2 / cross(along_xi, along_eta)
    return bool(np.mean(aspect > _STRETCHED_ASPECT) > _STRETCHED_SHARE)
