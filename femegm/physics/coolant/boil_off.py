"""A flow that is set by the heat into a bath: flow times latent heat is the heat that leaves through its boundary.

That heat is a sum of the residuals of all the other terms, so this one's equation is made from theirs.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import Equations
from femegm.equations.fields import TEMPERATURE, Boundary, Field
from femegm.equations.iterate import Iterate
from femegm.equations.terms import Term
from femegm.errors import InputError, Notice, located, quoted
from femegm.fem.assembly import MatrixSum, VectorSum

_LEAST_FLOW = 1e-9  # kg/s
_ROUNDING = 1e-9  # W


class _WeightedSum(VectorSum):
    def __init__(self, weights: Array) -> None:
        self._weights, self.total = weights, 0.0

    def add(self, dofs: Array, local: Array) -> None:
        self.total += float((self._weights[dofs] * local).sum())


class _WeightedRows(MatrixSum):
    """Adds the weighted sum of the rows that it is given to one row of `target`."""

    def __init__(self, weights: Array, target: MatrixSum, row: int) -> None:
        self._weights, self._target, self._row = weights, target, row

    def add(self, rows: Array, columns: Array, local: Array) -> None:
        if len(near := np.flatnonzero(self._weights[rows].any(axis=1))):
            local = local.reshape(len(rows), rows.shape[1], columns.shape[1])
            summed = np.einsum("ci,cij->cj", self._weights[rows[near]], local[near])
            self._target.add(np.full((len(near), 1), self._row, dtype=columns.dtype), columns[near], summed)


class Boiling(Term):
    owner: Boundary
    stores, stores_linearly = True, False  # The cells beside the bath store a share of its heat.

    def __init__(self, equations: Equations, boundary: Boundary, bath: Boundary, latent_heat: float) -> None:
        self.owner, self.bath, self._equations, self._latent_heat = boundary, bath, equations, latent_heat
        self._field = Field(f"boil-off along {boundary.name}", "kg/s", _LEAST_FLOW, is_in_the_minimum=False)
        equations.solve_for_number(self._field)

    def in_a_minimum(self) -> Sequence[Term]:
        return []

    def check(self) -> None:
        equations, mesh, name = self._equations, self._equations.mesh, quoted(self.bath.name)
        held = [each.boundary for each in equations.held]
        with located("coolant.boil_off"):
            if self.bath not in held and not any(law.reference_temperature for law in equations.laws_on(self.bath)):
                raise InputError(f"no heat can leave through {name}. Give it the bath's temperature, or convection.")
            if self.bath == self.owner:
                raise InputError(f"the vapour cannot run along {name}, which is in the liquid. Name another boundary.")
            if any(
                isinstance(term, Boiling) and term is not self and term.bath == self.bath for term in equations.terms
            ):
                raise InputError(f"two coolants would each take all the vapour from {name}. Give each its own bath.")
            for other in held if self.bath in held else ():
                if other != self.bath and np.isin(mesh.boundaries[other.name], mesh.boundaries[self.bath.name]).any():
                    raise InputError(
                        f"{name} touches {quoted(other.name)}, which has a temperature too, so the heat of each is not "
                        "sharply defined. Name all that is in the liquid as one boundary."
                    )

    def _number(self, at: Iterate) -> int:
        return at.discretisation.handlers[self._field].free.start

    def flow(self, at: Iterate) -> float:
        return max(float(at.u[self._number(at)]), 0.0)

    def unknown(self, at: Iterate) -> int | None:
        return self._number(at) if at.u[self._number(at)] >= 0 else None

    def _shares(self, at: Iterate) -> Iterator[tuple[Term, Array]]:
        """Each other term, with the weights that turn its residual into heat that enters through the bath."""
        thermal = at.discretisation.handlers[TEMPERATURE]
        at_held, everywhere = np.zeros((2, len(at.u)))
        everywhere[thermal.unknowns] = 1
        if any(each.boundary == self.bath for each in self._equations.held):
            at_held[thermal.face_dofs(thermal.faces_of(self.bath.name))] = 1
        for term in self._equations.terms:
            weights = at_held - everywhere if term.owner == self.bath else at_held
            if not isinstance(term, Boiling) and weights.any():
                yield term, weights

    def _add_sum(self, at: Iterate, total: VectorSum, add: Callable[[Term, VectorSum], None], own: float = 0) -> None:
        for term, weights in self._shares(at):
            add(term, share := _WeightedSum(weights))
            own += share.total
        total.add(np.array([[self._number(at)]]), np.array([[own]]))

    def _add_rows(self, at: Iterate, total: MatrixSum, add: Callable[[Term, MatrixSum], None]) -> None:
        for term, weights in self._shares(at):
            add(term, _WeightedRows(weights, total, self._number(at)))

    def _add_own_slope(self, at: Iterate, tangent: MatrixSum) -> None:
        number = np.array([[self._number(at)]], dtype=np.int32)
        tangent.add(number, number, np.array([[self._latent_heat]]))

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        boiled = self._latent_heat * at.u[self._number(at)]
        self._add_sum(at, residual, lambda term, total: term.add_residual(at, total), boiled)

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self._add_own_slope(at, tangent)
        self._add_rows(at, tangent, lambda term, total: term.add_tangent(at, total))

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self._add_own_slope(at, tangent)
        self._add_rows(at, tangent, lambda term, total: term.add_definite_tangent(at, total))

    def add_enthalpy(self, at: Iterate, enthalpy: VectorSum) -> None:
        self._add_sum(at, enthalpy, lambda term, total: term.add_enthalpy(at, total))

    def add_capacity(self, at: Iterate, capacity: MatrixSum) -> None:
        self._add_rows(at, capacity, lambda term, total: term.add_capacity(at, total))

    def notices(self, at: Iterate) -> Iterator[Notice]:
        if self._latent_heat * at.u[self._number(at)] < -_ROUNDING:
            yield Notice(
                "no-boil-off",
                f"coolant: the body takes heat from {quoted(self.bath.name)}, so nothing boils and the flow is zero. "
                "Check that boil_off names the cold boundary.",
            )
