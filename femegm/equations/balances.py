"""A term that states balances of several fields at a point. Its residual and its tangent both follow from those."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.helpers import dot, grad, mul

from femegm.arrays import Array
from femegm.equations.fields import TEMPERATURE, Field, Region
from femegm.equations.iterate import Iterate, OnCells, OnPoints
from femegm.equations.terms import Term
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.forms import Coefficients
from femegm.fem.jet import Differentiable, Jet, first_of
from femegm.fem.tensors import NO_VECTOR, Matrix, Vector
from femegm.values.value import Where


class Local(NamedTuple):
    """A field at some points."""

    value: Differentiable
    gradient: Vector


class Balance(NamedTuple):
    """div(flux) = source. Where a boundary has no condition, no flux crosses it."""

    flux: Vector = NO_VECTOR
    source: Differentiable = 0.0

    def slope(self) -> "Balance":
        return Balance(Vector(*map(first_of, self.flux)), first_of(self.source))

    @property
    def is_nothing(self) -> bool:
        return all(np.ndim(part) == 0 and part == 0 for part in (*self.flux, self.source))


Fields = Mapping[Field, Local]


@LinearForm
def balance(v: DiscreteField, w: Coefficients) -> Array:
    return -dot(w.flux, grad(v)) - w.source * v


@BilinearForm
def balance_tangent(du: DiscreteField, v: DiscreteField, w: Coefficients) -> Array:
    flux = w.flux_by_value * du + mul(w.flux_by_gradient, grad(du))
    source = w.source_by_value * du + dot(w.source_by_gradient, grad(du))
    return -dot(flux, grad(v)) - source * v


def local(on: OnCells | OnPoints, field: Field) -> Local:
    if field == TEMPERATURE:
        return Local(on.temperature, on.temperature_gradient)
    return Local(on.values(field), on.gradient(field))


def _varied(on: OnCells, field: Field, now: Local) -> Iterator[Local]:
    """With derivatives along what is interpolated, and then along each component of its gradient."""
    rate: Differentiable = 1.0
    if field == TEMPERATURE:
        T = on.jet(1)
        rate = T.first
        yield Local(T, on.gradient().scaled(on.variable.slope(T) / on.stretch))
    else:
        yield Local(Jet(now.value, rate), now.gradient)
    yield Local(now.value, Vector(Jet(now.gradient.x, rate), now.gradient.y))
    yield Local(now.value, Vector(now.gradient.x, Jet(now.gradient.y, rate)))


class Balances(Term):
    owner: Region
    unknowns: Sequence[Field]  # Those that its balances depend on

    def balances(self, where: Where, fields: Fields) -> Mapping[Field, Balance]:
        """Any of the fields may be Jets."""
        raise NotImplementedError(f"{type(self).__name__} must define balances")

    def fields_on(self, on: OnCells | OnPoints) -> Fields:
        return {field: local(on, field) for field in self.unknowns}

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        for on in at.cells(self.owner):
            for test, (flux, source) in self.balances(on.where, self.fields_on(on)).items():
                on.add_vectors(residual, on.vectors(balance, test, flux=flux, source=source), test)

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self.add_blocks(at, tangent, self.unknowns)

    def add_blocks(self, at: Iterate, tangent: MatrixSum, among: Sequence[Field]) -> None:
        """The derivatives of the balances of some fields, along those fields."""
        for on in at.cells(self.owner):
            fields = self.fields_on(on)
            for trial in among:
                varied = [
                    self.balances(on.where, {**fields, trial: each}) for each in _varied(on, trial, fields[trial])
                ]
                for test in (test for test in among if test in varied[0]):
                    by_value, by_x, by_y = slopes = [each[test].slope() for each in varied]
                    if all(slope.is_nothing for slope in slopes):
                        continue
                    block = on.matrices(
                        balance_tangent,
                        test,
                        trial,
                        flux_by_value=by_value.flux,
                        flux_by_gradient=Matrix(by_x.flux, by_y.flux),
                        source_by_value=by_value.source,
                        source_by_gradient=Vector(by_x.source, by_y.source),
                    )
                    on.add_matrices(tangent, block, test, trial)
