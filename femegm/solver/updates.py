"""Solving with a sparse matrix plus dense parts, given a solver for the sparse one."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import linalg

from femegm.arrays import Array
from femegm.equations.dense import DenseBlock, DensePart, OuterProduct
from femegm.solver.linear import SingularMatrix, Solver

# The accuracy of the sparse solves, and of the iterations round them. Newton's method makes up the rest.
_OF_AN_UPDATE, _OF_A_STEP, _OF_AN_ESTIMATE = 1e-7, 1e-5, 1e-2
_MOST_ITERATIONS = 400


class _Updated:
    def __init__(self, sparse_part: Solver) -> None:
        self._sparse_part = sparse_part

    @property
    def iterations(self) -> int:
        return self._sparse_part.iterations

    @property
    def is_indefinite(self) -> bool:
        return self._sparse_part.is_indefinite


class _WithProducts(_Updated):
    """By the formula of Sherman, Morrison and Woodbury."""

    def __init__(self, sparse_part: Solver, products: Sequence[OuterProduct]) -> None:
        super().__init__(sparse_part)
        self._rows = np.array([row for _, row in products])
        self._responses = np.array([sparse_part.solve(column, _OF_AN_UPDATE) for column, _ in products]).T
        try:
            self._coupling = np.linalg.inv(np.eye(len(products)) + self._rows @ self._responses)
        except np.linalg.LinAlgError:
            raise SingularMatrix from None

    def _corrected(self, x: Array) -> Array:
        return x - self._responses @ (self._coupling @ (self._rows @ x))

    def solve(self, right: Array, tolerance: float = 0.0) -> Array:
        return self._corrected(self._sparse_part.solve(right, tolerance))

    def estimate(self, right: Array) -> Array:
        return self._corrected(self._sparse_part.estimate(right))


class _WithBlock(_Updated):
    """By GMRES on the block's unknowns. Radiation smooths, so only a few modes are slow to converge."""

    def __init__(self, sparse_part: Solver, block: DenseBlock) -> None:
        super().__init__(sparse_part)
        self._block = block

    def _response(self, x: Array, size: int) -> Array:
        """Of all the unknowns, to the block's product with `x`."""
        loads = np.zeros(size, dtype=x.dtype)
        parts = self._block.times(np.column_stack([x.real, x.imag]) if np.iscomplexobj(x) else x[:, None])
        loads[self._block.unknowns] = parts @ np.array([1, 1j]) if np.iscomplexobj(x) else parts[:, 0]
        return self._sparse_part.solve(loads, _OF_AN_UPDATE)

    def _solved(self, right: Array, accuracy: float) -> Array:
        plain, own = self._sparse_part.solve(right, _OF_AN_UPDATE), self._block.unknowns
        if not (plain[own].any() and np.isfinite(plain).all()):
            return plain
        matrix = linalg.LinearOperator(
            (len(own), len(own)), lambda x: x + self._response(x, len(right))[own], dtype=plain.dtype
        )
        x = linalg.gmres(matrix, plain[own], rtol=accuracy, restart=_MOST_ITERATIONS, maxiter=1)[0]
        return plain - self._response(x, len(right))

    def solve(self, right: Array, tolerance: float = 0.0) -> Array:
        return self._solved(right, _OF_A_STEP)

    def estimate(self, right: Array) -> Array:
        return self._solved(right, _OF_AN_ESTIMATE)


def updated(solver: Solver, parts: Sequence[DensePart]) -> Solver:
    """For its matrix plus those parts."""
    if products := [part for part in parts if isinstance(part, OuterProduct)]:
        solver = _WithProducts(solver, products)
    for block in parts:
        solver = _WithBlock(solver, block) if isinstance(block, DenseBlock) else solver
    return solver
