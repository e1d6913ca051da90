"""Fast assembly of scikit-fem forms.

A form is linear in each of its coefficients. So it is evaluated once on the reference cell for each unit coefficient,
and assembling any number of cells is then one matrix product with that table (Kirby and Logg, ACM Trans. Math. Softw.
32, 2006). A vector or tensor coefficient must be contracted with gradients, since it is mapped as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import TypeAlias

import numpy as np
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.helpers import dot, grad, mul

from femegm.arrays import Array
from femegm.fem.elements import element
from femegm.fem.quadrature import Rule
from femegm.fem.tensors import Matrix, Tensor, Vector

Form: TypeAlias = LinearForm | BilinearForm
Coefficient = Array | float | Vector | Tensor | Matrix
Coefficients = SimpleNamespace  # The `w` of a form, with each coefficient as an attribute


@LinearForm
def load(v: DiscreteField, w: Coefficients) -> Array:
    return w.density * v


@BilinearForm
def mass(u: DiscreteField, v: DiscreteField, w: Coefficients) -> Array:
    return w.density * u * v


@BilinearForm
def stiffness(u: DiscreteField, v: DiscreteField, w: Coefficients) -> Array:
    return dot(mul(w.K, grad(u)), grad(v))


# The unit coefficients of a number, a Vector, a Tensor and a Matrix, by the count of their entries
_UNITS = {
    1: [np.ones(())],
    2: list(np.eye(2)),
    3: [np.diag([1.0, 0.0]), 1 - np.eye(2), np.diag([0.0, 1.0])],
    4: list(np.eye(4).reshape(4, 2, 2)),
}


@dataclass(frozen=True, eq=False)
class ShapeFunctions:
    """At quadrature points: `values` (functions, points), and reference `gradients` (2, functions, points)."""

    values: Array
    gradients: Array


@cache
def on_cell(order: int, rule: Rule) -> ShapeFunctions:
    return ShapeFunctions(*element(order).tabulate(rule.on_cell()[0]))


@cache
def on_edge(order: int, rule: Rule) -> ShapeFunctions:
    values = element(order).on_edge(rule.on_edge()[0])
    return ShapeFunctions(values, np.zeros((2, *values.shape)))


def integrate(
    form: Form, test: ShapeFunctions, trial: ShapeFunctions, coefficients: Mapping[str, list[Array | None]]
) -> Array:
    """Local vectors or flattened local matrices.

    Each coefficient is a list of its entries on the reference cell, weighted: (cells, points), or None for zero.
    """
    tables = _tables(form, test, trial, tuple((name, len(entries)) for name, entries in coefficients.items()))
    products = (
        entry @ table
        for name, entries in coefficients.items()
        for entry, table in zip(entries, tables[name], strict=True)
        if entry is not None
    )
    total = next(products)
    for product in products:
        total += product
    return total


@cache
def _tables(
    form: Form, test: ShapeFunctions, trial: ShapeFunctions, counts: tuple[tuple[str, int], ...]
) -> dict[str, list[Array]]:
    """For each unit coefficient, the integrand at each point: (points, test functions x trial functions)."""
    is_bilinear = isinstance(form, BilinearForm)
    shape = (test.values.shape[1], len(test.values), len(trial.values) if is_bilinear else 1)

    def field(functions: ShapeFunctions, spread_along: int, steeper: float) -> DiscreteField:
        values, gradients = functions.values.T, steeper * functions.gradients.transpose(0, 2, 1)
        return DiscreteField(
            np.broadcast_to(np.expand_dims(values, spread_along), shape),
            np.broadcast_to(np.expand_dims(gradients, spread_along), (2, *shape)),
        )

    zeros = {name: 0 * _UNITS[count][0] for name, count in counts}

    def integrand(name: str, unit: Array, steeper: float = 1.0) -> Array:
        fields = [field(trial, -2, steeper), field(test, -1, steeper)] if is_bilinear else [field(test, -1, steeper)]
        w = Coefficients(**{key: item[..., None, None, None] for key, item in {**zeros, name: unit}.items()})
        return np.ascontiguousarray(np.reshape(form.form(*fields, w), (shape[0], -1)))

    def table(name: str, unit: Array) -> Array:
        result = integrand(name, unit)
        if not np.allclose(integrand(name, unit, steeper=2.0), 2**unit.ndim * result):
            raise TypeError(
                f"in the form {form.form.__name__}, `{name}` must be a number if it multiplies no gradient, a Vector "
                "if one, and a Tensor if two. For k grad u . grad v, give Tensor((k,)) and use mul."
            )
        return result

    return {name: [table(name, unit) for unit in _UNITS[count]] for name, count in counts}
