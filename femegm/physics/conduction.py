"""Fourier's law, q = -K grad T. It generates grad(ln T) . K grad(ln T) per volume."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from skfem import BilinearForm, DiscreteField, LinearForm
from skfem.helpers import dot, grad, mul

from femegm.arrays import Array
from femegm.equations.fields import Region
from femegm.equations.formulations import Formulation
from femegm.equations.integrals import CONDUCTION, Distances, Integrals
from femegm.equations.iterate import Iterate, OnCells, OnPoints
from femegm.equations.steps import levelled, steps_in
from femegm.equations.terms import Term, depends_on_temperature
from femegm.errors import InputError, OutOfRange
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.forms import Coefficients
from femegm.fem.jet import Differentiable, evaluate, first_of, second_of, value_of
from femegm.fem.tensors import NO_VECTOR, Tensor, Vector
from femegm.values.value import Value, Where

_ROUNDING_GRADIENT = 1e-12  # Of ln T, across the whole body


@LinearForm
def heat_balance(v: DiscreteField, w: Coefficients) -> Array:
    """The weak form of -div(K grad T)."""
    return dot(w.K_grad_u, grad(v))


@BilinearForm
def heat_balance_tangent(du: DiscreteField, v: DiscreteField, w: Coefficients) -> Array:
    """A d in a name is a derivative along the unknown u."""
    return dot(mul(w.K, grad(du)) + w.dK_grad_u * du, grad(v))


@LinearForm
def entropy_slope(v: DiscreteField, w: Coefficients) -> Array:
    """Half the variation of grad u . K(u) grad u, with u = ln T."""
    return dot(w.K_grad_u, grad(v)) + w.grad_u_dK_grad_u / 2 * v


@BilinearForm
def entropy_curvature(du: DiscreteField, v: DiscreteField, w: Coefficients) -> Array:
    cross_terms = dot(w.dK_grad_u, du * grad(v) + v * grad(du))
    return dot(mul(w.K, grad(du)), grad(v)) + cross_terms + w.grad_u_ddK_grad_u / 2 * du * v


class Conductivity:
    """From one component; or xx and yy; or xx, xy, yx and yy. Any steps are measured at the point `inside`."""

    def __init__(self, components: tuple[Value, ...], inside: Where | None = None) -> None:
        self.components, self._inside = components, inside
        self.steps = None if inside is None else steps_in(components, lambda T: self.mean(inside, T), inside)

    @cached_property
    def between_steps(self) -> "Conductivity":
        """With the steps taken out. It goes with the gradient of the stretched unknown."""
        return Conductivity(tuple(levelled(each, self.steps) for each in self.components)) if self.steps else self

    @cached_property
    def varies(self) -> bool:
        if self.steps is None or self._inside is None or not depends_on_temperature(self.between_steps.components):
            return depends_on_temperature(self.between_steps.components)
        with np.errstate(all="ignore"):
            k = self.between_steps.mean(self._inside, np.geomspace(1, 3000, 200))
        return not np.ptp(k) <= 1e-9 * np.max(k)

    def tensor(self, where: Where, T: Differentiable) -> Tensor:
        entries = tuple(evaluate(component, where, T) for component in self.components)
        if len(entries) < 4:
            return Tensor(entries if len(entries) == 1 else (entries[0], 0.0, entries[1]))
        xx, xy, yx, yy = map(value_of, entries)
        if np.any(np.abs(xy - yx) > 1e-9 * (xx + yy)):
            raise InputError(
                "conductivity: the tensor is not symmetric. Make kxy and kyx equal. A table is "
                "{ T = [...], values = [...] }."
            )
        if np.any(xy * yx >= xx * yy):
            error = OutOfRange if depends_on_temperature(self.components) else InputError
            raise error("conductivity: the tensor is not positive definite. It needs kxy^2 < kxx kyy.")
        return Tensor((entries[0], entries[1], entries[3]))

    def mean(self, where: Where, T: Array) -> Array:
        return (self.components[0].unchecked(where, T) + self.components[-1].unchecked(where, T)) / 2


class _HeatBalance:
    """The classical equation. In the unknown u, the tensor is K dT/du."""

    def __init__(self, conductivity: Conductivity, formulation: Formulation) -> None:
        self._conductivity = conductivity
        self._is_constant = not (depends_on_temperature(conductivity.components) or formulation.variable.logarithmic)

    def _tensor(self, on: OnCells, derivatives: int) -> Tensor:
        if self._is_constant:
            return self._conductivity.tensor(on.where, None)
        T = on.jet(derivatives) if derivatives else on.temperature
        return self._conductivity.tensor(on.where, T).scaled(on.variable.slope(T))

    def vectors(self, on: OnCells) -> Array:
        return on.vectors(heat_balance, K_grad_u=self._tensor(on, 0).times(on.gradient()))

    def matrices(self, on: OnCells) -> Array:
        K = self._tensor(on, 1)
        drift = NO_VECTOR if self._is_constant else K.map(first_of).times(on.gradient())
        return on.matrices(heat_balance_tangent, K=K.map(value_of), dK_grad_u=drift)

    def definite_matrices(self, on: OnCells) -> Array:
        return on.matrices(heat_balance_tangent, K=self._tensor(on, 0), dK_grad_u=NO_VECTOR)


class _LeastEntropy:
    """The minimum's equation."""

    def __init__(self, conductivity: Conductivity) -> None:
        self._conductivity, self._is_constant = conductivity, not depends_on_temperature(conductivity.components)

    def _tensor(self, on: OnCells, derivatives: int) -> Tensor:
        return self._conductivity.tensor(on.where, None if self._is_constant else on.jet(derivatives))

    def vectors(self, on: OnCells) -> Array:
        K, gradient = self._tensor(on, 1), on.gradient()
        change = 0.0 if self._is_constant else K.map(first_of).quadratic(gradient)
        return on.vectors(entropy_slope, K_grad_u=K.map(value_of).times(gradient), grad_u_dK_grad_u=change)

    def matrices(self, on: OnCells) -> Array:
        if self._is_constant:
            return self.definite_matrices(on)
        K, gradient = self._tensor(on, 2), on.gradient()
        return on.matrices(
            entropy_curvature,
            K=K.map(value_of),
            dK_grad_u=K.map(first_of).times(gradient),
            grad_u_ddK_grad_u=K.map(second_of).quadratic(gradient),
        )

    def definite_matrices(self, on: OnCells) -> Array:
        K = self._conductivity.tensor(on.where, None if self._is_constant else on.temperature)
        return on.matrices(entropy_curvature, K=K, dK_grad_u=NO_VECTOR, grad_u_ddK_grad_u=0.0)


class _LeastEntropyByRoots(_LeastEntropy):
    """For a scalar k(T) the same equation is sqrt(k) grad u . grad(sqrt(k) v).

    With sqrt(k) v interpolated between the nodes it needs no dk/dT, which steps at each corner of a table.
    """

    def _root(self, where: Where, T: Differentiable) -> Differentiable:
        return self._conductivity.tensor(where, T).entries[0] ** 0.5

    def _nodal_temperature(self, on: OnCells) -> Array:
        return on.variable.temperature(on.interpolant.to_unknown(on.nodal[on.dofs()]))

    def _flows(self, on: OnCells) -> Array:
        return on.vectors(heat_balance, K_grad_u=on.gradient().scaled(self._root(on.where, on.temperature)))

    def vectors(self, on: OnCells) -> Array:
        return self._root(Where(0j), self._nodal_temperature(on)) * self._flows(on)

    def matrices(self, on: OnCells) -> Array:
        T, root = self._nodal_temperature(on), self._root(on.where, on.jet(1))
        at_nodes = self._root(Where(0j), on.variable.jet(T, 1 / on.interpolant.stretch(T), 1))
        local = on.matrices(heat_balance_tangent, K=Tensor((root.value,)), dK_grad_u=on.gradient().scaled(root.first))
        local *= at_nodes.value[:, :, None]
        diagonal = np.arange(local.shape[1])
        local[:, diagonal, diagonal] += at_nodes.first * self._flows(on)
        return local


class Conduction(Term):
    owner: Region
    takes_stacks = conducts = True

    def __init__(self, region: Region, conductivity: Conductivity) -> None:
        self.owner, self._conductivity = region, conductivity

    @property
    def values(self) -> Sequence[Value]:
        return self._conductivity.components

    slope_values = values

    def is_linear(self, formulation: Formulation) -> bool:
        return not depends_on_temperature(self.values) and formulation.variable.logarithmic == formulation.minimises

    def is_linear_between_steps(self, formulation: Formulation) -> bool:
        return not (
            depends_on_temperature(self._conductivity.between_steps.components) or formulation.variable.logarithmic
        )

    def _equation(self, formulation: Formulation) -> _HeatBalance | _LeastEntropy:
        conductivity = self._conductivity.between_steps
        if not formulation.minimises:
            return _HeatBalance(conductivity, formulation)
        is_of_T_alone = [value.variables for value in self.values] == [{"T"}]
        return (_LeastEntropyByRoots if formulation.avoids_derivatives and is_of_T_alone else _LeastEntropy)(
            conductivity
        )

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        equation = self._equation(at.formulation)
        for on in at.cells(self.owner):
            on.add_vectors(residual, equation.vectors(on))

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        equation = self._equation(at.formulation)
        for on in at.cells(self.owner):
            on.add_matrices(tangent, equation.matrices(on))

    def add_definite_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        equation = self._equation(at.formulation)
        for on in at.cells(self.owner):
            on.add_matrices(tangent, equation.definite_matrices(on))

    def add_to_budgets(self, at: Iterate, sums: Integrals) -> None:
        for on in at.cells(self.owner):
            sums.volume += on.integral(1.0).sum()
            sums.coldest = min(sums.coldest, on.temperature.min())
            sums.temperature_by_cell[..., on.cells] = on.integral(on.temperature)
            sums.generate_in_cells(CONDUCTION, on.cells, self._generated(on))

    def _generated(self, on: OnCells) -> Array:
        generated, steps = on.integral(self.generation(on)), self._conductivity.steps
        if steps is None or on.formulation.minimises:
            return generated
        # The generation steps inside some cells, which spoils quadrature. The heat that passes each node does not.
        T = on.variable.temperature(on.interpolant.to_unknown(on.nodal[..., on.dofs()]))
        passing = self._equation(on.formulation).vectors(on)
        by_nodes = (passing * (1 / T[..., :1] - 1 / T)).sum(axis=-1)
        return np.where(np.ptp(steps.level(T), axis=-1) > 0, by_nodes, generated)

    def _tensor(self, on: OnCells | OnPoints) -> Tensor:
        return self._conductivity.tensor(on.where, on.temperature)

    def generation(self, on: OnCells | OnPoints) -> Array:
        return self._tensor(on).quadratic(on.log_gradient)

    def added_heat(self, on: OnPoints) -> Array:
        K = self._conductivity.between_steps.tensor(on.where, on.variable.jet(on.temperature, 1.0, 1))
        return -on.temperature * K.map(lambda entry: first_of(entry) / 2 + value_of(entry)).quadratic(on.gradient())

    def add_distances(self, better: Iterate, worse: Iterate, distances: Distances) -> None:
        rounding = Vector(*[_ROUNDING_GRADIENT / better.mesh.extent] * 2)
        for on, other in zip(better.cells(self.owner), worse.cells(self.owner), strict=True):
            K, T, apart = self._tensor(on), on.temperature, on.nodal - other.nodal
            to_kelvin = on.variable.slope(T) / on.stretch
            error = K.quadratic(on.geometry.gradient(on.handler(), apart).scaled(to_kelvin))
            own = K.quadratic(on.log_gradient)
            distances.entropy[on.cells] += on.integral(error / T**2)
            distances.energy[on.cells] += on.integral(error)
            distances.squared[on.cells] += on.integral((on.geometry.values(on.handler(), apart) * to_kelvin) ** 2)
            distances.own_entropy[on.cells] += on.integral(own)
            distances.own_energy[on.cells] += on.integral(own * T**2)
            distances.noise += on.integral(K.quadratic(rounding)).sum()
