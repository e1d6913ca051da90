"""The equations of a run, d(enthalpy)/dt + residual = 0, arranged to be evaluated many times.

What is linear and constant is assembled once. The rest is evaluated for all the stages of a step at a time.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from femegm.arrays import Array
from femegm.equations.dense import DensePart
from femegm.equations.fields import Region
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Term, for_each
from femegm.fem.assembly import MatrixSum, VectorSum, VectorSums, scaled_columns
from femegm.fem.patterns import Pattern
from femegm.solver.system import System
from femegm.values.value import Value

_MOST_FOR_A_PATTERN = 100_000  # Unknowns. On more, it takes much memory and saves little of the time.


@dataclass(frozen=True)
class Inputs:
    """What depends on time alone, with a row for each of `times`."""

    times: Array
    loads: Array
    prescribed: Array

    def row(self, index: int) -> "Inputs":
        rows = slice(index, index + 1)
        return Inputs(self.times[rows], self.loads[rows], self.prescribed[rows])


class _Network:
    """A matrix of conduction, applied as flows between pairs of nodes.

    A plain product would lose the small differences across a thin cell to rounding, and with them the heat balance.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        links = sparse.triu(matrix, 1, format="coo")
        ends, starts = np.column_stack([links.row, links.col]).ravel(), 2 * np.arange(links.nnz + 1, dtype=np.int32)
        signs, shape = np.tile([1.0, -1.0], links.nnz), (links.nnz, matrix.shape[0])
        self._differences = sparse.csr_array((signs, ends, starts), shape)
        self._outflows = sparse.csr_array((signs * np.repeat(-links.data, 2), ends, starts), shape).T.tocsr()

    def __matmul__(self, u: Array) -> Array:
        return self._outflows @ (self._differences @ u)


class _StretchedNetwork:
    """Conduction in a region whose conductivity only steps, and which is linear in its stretched unknown."""

    def __init__(self, term: Term, system: System) -> None:
        assert isinstance(term.owner, Region)
        self._variable, at = system.variable, system.at(system.uniform(system.variable.reference))
        self._interpolant = at.interpolant(term.owner)
        matrix = _matrix([term], _add_tangent, at) / self._interpolant.stretch(system.temperatures(at.u)[0])
        self._network, self._among_free = _Network(matrix), matrix[: system.free, : system.free]

    def __matmul__(self, u: Array) -> Array:
        return self._network @ self._interpolant.from_unknown(u)

    def tangent(self, u: Array) -> sparse.csr_array:
        return scaled_columns(self._among_free, np.asarray(self._interpolant.stretch(self._variable.temperature(u))))


def _changes_in_time(values: Sequence[Value]) -> bool:
    return any("t" in value.variables for value in values)


class Evolution:
    def __init__(self, system: System) -> None:
        self.system, terms, free = system, system.equations.terms, system.free
        constant = [term for term in terms if self._has_constant_slope(term)]
        stretched = [term for term in terms if self._is_stretched(term)]
        linear_stores = [term for term in terms if term.stores and term.stores_linearly and self._is_plain(term)]
        self._varying = [term for term in terms if term not in constant + stretched]
        self._varying_stores = [term for term in terms if term.stores and term not in linear_stores]
        self._timed_loads = [term for term in constant if _changes_in_time(term.values)]
        # With matrices that never change
        self.is_linear = not (self._varying or self._varying_stores or system.equations.stepped)

        at_rest = system.at(np.zeros(system.size))
        conduction = _matrix([term for term in constant if term.conducts], _add_tangent, at_rest)
        exchange = _matrix([term for term in constant if not term.conducts], _add_tangent, at_rest)
        self._mass = _matrix(linear_stores, _add_capacity, at_rest)
        self._operators = [*[_Network(conduction)] * bool(conduction.nnz), *[exchange] * bool(exchange.nnz)]
        self._capacity, self._tangent = self._mass[:free, :free], (conduction + exchange)[:free, :free]
        self._stretched = [_StretchedNetwork(term, system) for term in stretched]
        loads = VectorSum(system.size)
        steady_loads = [term for term in constant if term not in self._timed_loads and not term.conducts]
        for_each(steady_loads, lambda term: term.add_residual(at_rest, loads))
        self._steady_loads = loads.vector
        is_timed = _changes_in_time([each.value for each in system.equations.prescribed])
        self._prescribed = None if is_timed else system.prescribed()
        self._patterns = (Pattern(free), Pattern(free)) if free <= _MOST_FOR_A_PATTERN else None

    def _is_plain(self, term: Term) -> bool:
        return not (self.system.variable.logarithmic or term.owner in self.system.equations.stepped)

    def _is_stretched(self, term: Term) -> bool:
        return term.owner in self.system.equations.stepped and term.is_linear_between_steps(self.system.formulation)

    def _has_constant_slope(self, term: Term) -> bool:
        if not term.is_linear(self.system.formulation) or term.slope_values is None:
            return False
        is_stretched = term.owner in self.system.equations.stepped and bool(term.slope_values)
        return not (is_stretched or _changes_in_time(term.slope_values))

    def inputs(self, times: Array) -> Inputs:
        loads = np.zeros((len(times), self.system.size))
        if self._timed_loads:
            loads = self._vectors(self._timed_loads, [], times, loads)[0]
        if self._prescribed is None:
            prescribed = self.system.prescribed_at(times)
        else:
            prescribed = self._prescribed[None].repeat(len(times), axis=0)
        return Inputs(times, loads + self._steady_loads, prescribed)

    def evaluate(self, inputs: Inputs, u: Array) -> tuple[Array, Array]:
        """The residual and the enthalpy, for each row of `u`."""
        residual, columns = inputs.loads, np.ascontiguousarray(u.T)
        for matrix in (*self._operators, *self._stretched):
            residual = residual + (matrix @ columns).T
        enthalpy = (self._mass @ columns).T if self._mass.nnz else 0.0
        if self.is_linear:
            return residual, np.asarray(enthalpy)
        outflow, stored = self._vectors(self._varying, self._varying_stores, inputs.times, u)
        return residual + outflow, enthalpy + stored

    def _vectors(self, terms: Sequence[Term], stores: Sequence[Term], times: Array, u: Array) -> tuple[Array, Array]:
        residuals, enthalpies = [], []
        for at in self.system.moments(times, u):
            size = self.system.size
            residual, enthalpy = (VectorSum(size) if at.u.ndim == 1 else VectorSums(*at.u.shape) for _ in range(2))
            for_each(terms, lambda term: term.add_residual(at, residual))  # noqa: B023
            for_each(stores, lambda term: term.add_enthalpy(at, enthalpy))  # noqa: B023
            residuals.append(residual.vector)
            enthalpies.append(enthalpy.vector)
        return np.vstack(residuals), np.vstack(enthalpies)

    def matrices(self, time: float, u: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The derivatives of the enthalpy and of the residual, along the steps that `System.moved` takes."""
        at, kinks = self.system.at_time(time).at(u), self.system.space.kinks
        capacities = [self._capacity, *self._assembled(self._varying_stores, _add_capacity, at, 0)]
        tangents = [self._tangent, *self._assembled(self._varying, _add_tangent, at, 1)]
        tangents += [network.tangent(u) for network in self._stretched]
        return kinks.rescaled(at, _sum_of(capacities)), kinks.rescaled(at, _sum_of(tangents))

    def dense_parts(self, time: float, u: Array) -> list[DensePart]:
        """What the second of `matrices` leaves out."""
        return [] if self.is_linear else self.system.at_time(time).dense_parts(u)

    def _assembled(
        self, terms: Sequence[Term], add: Callable[[Term, Iterate, MatrixSum], None], at: Iterate, pattern: int
    ) -> list[sparse.csr_array]:
        if not terms:
            return []
        total = self._patterns[pattern].new_sum() if self._patterns else MatrixSum(self.system.free)
        for_each(terms, lambda term: add(term, at, total))
        return [total.result()]


def _sum_of(matrices: list[sparse.csr_array]) -> sparse.csr_array:
    return reduce(operator.add, [matrix for matrix in matrices if matrix.nnz] or matrices[:1])


def _matrix(terms: Sequence[Term], add: Callable[[Term, Iterate, MatrixSum], None], at: Iterate) -> sparse.csr_array:
    """Over all the unknowns."""
    total = MatrixSum(len(at.u))
    for_each(terms, lambda term: add(term, at, total))
    return total.result()


def _add_tangent(term: Term, at: Iterate, total: MatrixSum) -> None:
    term.add_tangent(at, total)


def _add_capacity(term: Term, at: Iterate, total: MatrixSum) -> None:
    term.add_capacity(at, total)
