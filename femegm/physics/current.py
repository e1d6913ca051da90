"""A current in amperes along a long conductor, normal to its plane section.

All its filaments lie between the same two ends, so the electric field E is uniform over the section, and the current
crowds to where the resistivity is low:

    E = I / G        G = integral of dA / resistivity        q = E^2 / resistivity

That is work turned into heat, and generates q / T. A minimum keeps the classical current density J, so there
q = J^2 resistivity(T).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.dense import OuterProduct
from femegm.equations.equations import Equations
from femegm.equations.fields import Region
from femegm.equations.iterate import Iterate, OnCells, OnEdges, OnPoints
from femegm.equations.laws import Law
from femegm.equations.phenomena import Properties
from femegm.equations.pointwise import InVolume
from femegm.equations.terms import depends_on_temperature
from femegm.errors import InputError
from femegm.fem import forms
from femegm.fem.assembly import VectorSum
from femegm.fem.jet import Differentiable, evaluate, first_of
from femegm.geometry.mesh import Mesh
from femegm.values import kinds
from femegm.values.value import Value, Where

_SUPERCONDUCTING = 1e-40  # In ohm m. Added to a resistivity, it lets one of zero take all the current.
_SAMPLED_CELLS = 200


class NormalCurrent(Properties):
    kinds = {"current": kinds.CURRENT}  # noqa: RUF012

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        if "current" in values and "current_density" in values:
            raise InputError("current and current_density each state the same thing. Keep one.")
        if "current" in values and "resistivity" not in values:
            raise InputError("Joule heating needs a resistivity beside current. Add it, in ohm m.")

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        if "current" not in values:
            return
        if equations.mesh.axisymmetric:
            raise InputError(
                f"{region.place}: current: it flows normal to a plane section, and this model is axisymmetric. For a "
                "current along the axis, or round it in a coil, give current_density: the amperes over the area "
                "that they cross."
            )
        equations.add(_CurrentTerm(region, values["current"], values["resistivity"], equations.mesh))


def _electrical_conductivity(resistivity: Value, where: Where, T: Differentiable) -> Differentiable:
    return 1 / (evaluate(resistivity, where, T) + _SUPERCONDUCTING)


@dataclass(frozen=True, eq=False)
class _Joule(Law):
    part = "dissipation"
    linear_in_T = True
    resistivity: Value

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return self.heat(where, T) / T

    @property
    def slope_values(self) -> list[Value]:
        return []


@dataclass(frozen=True, eq=False)
class _AtField(_Joule):
    field: Array

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.field**2 * _electrical_conductivity(self.resistivity, where, T)


@dataclass(frozen=True, eq=False)
class AtDensity(_Joule):
    density: Array

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.density**2 * evaluate(self.resistivity, where, T)


@dataclass(frozen=True, eq=False)
class _AtOneTemperature(_Joule):
    """The mean heating of a section that is all at T. It serves for first guesses, and for finding feedback."""

    current: Value
    area: float

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return (self.current(where) / self.area) ** 2 * evaluate(self.resistivity, where, T)


@dataclass(frozen=True, eq=False)
class _InParallel:
    """The resistivity of a whole section, from samples that stand for `shares` of its area."""

    resistivity: Value
    samples: Where
    shares: Array

    def __call__(self, T: Array | float = 0.0) -> Array:
        return 1 / (_electrical_conductivity(self.resistivity, self.samples, np.asarray(T)[..., None]) @ self.shares)


def _of_the_section(resistivity: Value, mesh: Mesh, cells: Array) -> Value:
    if not resistivity.varies_in_space:
        return resistivity
    cells = cells[:: 1 + len(cells) // _SAMPLED_CELLS]
    shares = mesh.cell_volumes[cells] / mesh.cell_volumes[cells].sum()
    in_parallel = _InParallel(resistivity, Where(mesh.centres(cells)), shares)
    return replace(resistivity, function=in_parallel, variables=resistivity.variables - kinds.SPACE)


class _CurrentTerm(InVolume):
    def __init__(self, region: Region, current: Value, resistivity: Value, mesh: Mesh) -> None:
        cells = region.cells(mesh)
        area = float(mesh.cell_volumes[cells].sum()) / mesh.depth
        lumped = _AtOneTemperature(_of_the_section(resistivity, mesh, cells), current, area)
        super().__init__(region, lumped, "dissipation")
        self._current, self._resistivity = current, resistivity
        self.keeps_classical = self._follows_temperature = depends_on_temperature([resistivity])

    @property
    def values(self) -> Sequence[Value]:
        return [self._current, self._resistivity]

    def _conductivity(self, on: OnCells | OnPoints) -> Array:
        return _electrical_conductivity(self._resistivity, on.where, on.temperature)

    def _conductance(self, at: Iterate) -> Array:
        """G, for each moment."""
        if self not in at.memo:
            total = sum(on.integral(self._conductivity(on)).sum(axis=-1) for on in at.cells(self.owner))
            at.memo[self] = np.asarray(total / at.mesh.depth)[..., None, None]
        return at.memo[self]

    def _field(self, at: Iterate) -> Array:
        return self._current(Where(0j, time=at.time)) / self._conductance(at)

    def law_at(self, on: OnCells | OnEdges | OnPoints) -> Law:
        assert not isinstance(on, OnEdges)
        if not (on.formulation.minimises and self._follows_temperature):
            return _AtField(self._resistivity, self._field(on.iterate))
        classical = on.iterate.classical
        density = self._field(classical) * self._conductivity(on.in_iterate(classical, self.owner))
        return AtDensity(self._resistivity, density)

    def dense_parts(self, at: Iterate) -> Iterator[OuterProduct]:
        """Warming any point changes G, and so the heat at every other."""
        if at.formulation.minimises or not self._follows_temperature:
            return
        heat_by_field, conductance_by_unknown = VectorSum(len(at.u)), VectorSum(len(at.u))
        for on in at.cells(self.owner):
            conductivity = _electrical_conductivity(self._resistivity, on.where, on.jet(1))
            on.add_vectors(heat_by_field, on.vectors(forms.load, density=conductivity.value))
            on.add_slopes(conductance_by_unknown, on.vectors(forms.load, density=first_of(conductivity)))
        factor = (2 * self._field(at) ** 2 / (self._conductance(at) * at.mesh.depth)).item()
        yield OuterProduct(factor * heat_by_field.vector, conductance_by_unknown.vector)
