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


def varied(now: Local, rate: Differentiable = 1.0) -> list[Local]:
    """With derivatives along its value, and then along each component of its gradient."""
    x, y = now.gradient
    gradients = Vector(Jet(x, rate), y), Vector(x, Jet(y, rate))
    return [Local(Jet(now.value, rate), now.gradient), *(Local(now.value, each) for each in gradients)]


def _varied_temperature(on: OnCells, now: Local) -> list[Local]:
    """The same along what is interpolated, on whose value the gradient of T may depend too."""
    T = on.jet(1)
    return [Local(T, on.gradient().scaled(on.variable.slope(T) / on.stretch)), *varied(now, T.first)[1:]]


def slope_block(on: OnCells, test: Field, trial: Field, slopes: Sequence[Balance]) -> Array:
    """Local matrices, from the slopes of a balance along the three variations of `trial`."""
    by_value, by_x, by_y = slopes
    return on.matrices(
        balance_tangent,
        test,
        trial,
        flux_by_value=by_value.flux,
        flux_by_gradient=Matrix(by_x.flux, by_y.flux),
        source_by_value=by_value.source,
        source_by_gradient=Vector(by_x.source, by_y.source),
    )


class Balances(Term):
    owner: Region
    unknowns: Sequence[Field]  # Those that its balances depend on

    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        """Any of the fields may be Jets."""
        raise NotImplementedError(f"{type(self).__name__} must define balances")

    def batches(self, at: Iterate) -> Iterator[OnCells]:
        """In the cells of its region, or on some of their sides."""
        return at.cells(self.owner)

    def fields_on(self, on: OnCells | OnPoints) -> Fields:
        return {field: local(on, field) for field in self.unknowns}

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        for on in self.batches(at):
            for test, (flux, source) in self.balances(on, self.fields_on(on)).items():
                on.add_vectors(residual, on.vectors(balance, test, flux=flux, source=source), test)

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        self.add_blocks(at, tangent)

    def add_blocks(self, at: Iterate, tangent: MatrixSum, among: Sequence[Field] | None = None) -> None:
        """The derivatives of the balances of some fields along those fields, or else all."""
        for on in self.batches(at):
            fields = self.fields_on(on)
            for trial in among or self.unknowns:
                changes = _varied_temperature(on, fields[trial]) if trial == TEMPERATURE else varied(fields[trial])
                changed = [self.balances(on, {**fields, trial: each}) for each in changes]
                for test in (test for test in changed[0] if not among or test in among):
                    slopes = [each[test].slope() for each in changed]
                    if not all(slope.is_nothing for slope in slopes):
                        on.add_matrices(tangent, slope_block(on, test, trial, slopes), test, trial)
