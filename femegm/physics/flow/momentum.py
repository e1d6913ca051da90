"""The balances of momentum and of mass, on Taylor-Hood elements."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from femegm.arrays import Array
from femegm.equations.balances import Balance, Balances, Fields
from femegm.equations.fields import TEMPERATURE, Field
from femegm.equations.iterate import Iterate, OnCells, OnPoints, OnSides
from femegm.equations.terms import Term, Ties, depends_on_temperature
from femegm.fem import forms
from femegm.fem.assembly import MatrixSum, VectorSum
from femegm.fem.jet import Differentiable
from femegm.fem.tensors import Matrix, Vector
from femegm.physics.flow import regime
from femegm.physics.flow.fluids import Fluid
from femegm.physics.flow.motion import ALONG_X, ALONG_Y, COMPONENTS, PRESSURE, Matter, Motion, Surroundings
from femegm.values.value import Value, Where

# The tangent alone is this compressible, over the viscosity, so that it can be factorised without pivoting. That costs
# half the digits of a step, and nothing of the solution.
_COMPRESSIBILITY = 1e-9
_NITSCHE = 12  # Times the viscosity and the order squared, over the cell's height. About a third of it is stable.
_SLOWEST = 10  # Times the viscous rate across the model: no disturbance is slower.
_BRAKING = 40  # The same across the breadth of the fluid: about that at which friction stops a roll


def stress(motion: Motion, mu: Differentiable, pressure: Differentiable) -> Matrix:
    shear = mu * motion.shear
    return Matrix(Vector(2 * mu * motion.of_x.x - pressure, shear), Vector(shear, 2 * mu * motion.of_y.y - pressure))


class _OfAFluid(Balances):
    def __init__(self, matter: Matter, fluid: Fluid, surroundings: Surroundings) -> None:
        self.owner, self.matter, self._fluid = matter.region, matter, fluid
        self._gravity = surroundings.gravity if matter.expansion else None
        self._neutral, self._density = surroundings.neutral, float(matter.density(Where(0j)))
        feels_heat = self._gravity or depends_on_temperature(self.values)
        self.unknowns = (*COMPONENTS, PRESSURE, *[TEMPERATURE] * bool(feels_heat))

    @property
    def values(self) -> Sequence[Value]:
        return [*filter(None, [self.matter.viscosity]), self.matter.density]

    def _mu(self, on: OnCells, fields: Fields) -> Differentiable:
        return self.matter.mu(on, fields[TEMPERATURE].value if TEMPERATURE in fields else on.variable.reference)


class Momentum(_OfAFluid):
    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        motion, mu, pressure = self.matter.motion(on, fields), self._mu(on, fields), fields[PRESSURE].value
        density, flux = on.formulation.strength * self._density, stress(motion, -mu, -pressure)
        force = Vector(motion.velocity.dot(motion.of_x), motion.velocity.dot(motion.of_y)).scaled(-density)
        if self._gravity:
            lightness = density * self.matter.expansion * (fields[TEMPERATURE].value - self._neutral)
            force = force.minus(self._gravity.scaled(lightness))
        if on.where.axisymmetric:
            force = Vector(force.x - (2 * mu * motion.hoop - pressure) / on.where.z.real, force.y)
        return {
            ALONG_X: Balance(flux.of_x, force.x),
            ALONG_Y: Balance(flux.of_y, force.y),
            PRESSURE: Balance(source=motion.divergence),
        }

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        super().add_tangent(at, tangent)
        for on in self.batches(at):
            softness = -_COMPRESSIBILITY / self.matter.mu(on, on.temperature)
            on.add_matrices(tangent, on.matrices(forms.mass, PRESSURE, PRESSURE, density=softness), PRESSURE, PRESSURE)

    def add_inertia(self, at: Iterate, inertia: MatrixSum) -> None:
        for on in self.batches(at):
            for each in COMPONENTS:
                on.add_matrices(inertia, on.matrices(forms.mass, each, each, density=self._density), each, each)
            capacity = self.matter.capacity(on.where, on.temperature) * on.jet(1).first
            on.add_matrices(inertia, on.matrices(forms.mass, density=capacity))

    def frequency(self, at: Iterate) -> float:
        """The largest of its mean rate of strain, the rate at which buoyancy acts, and its slowest rate of decay."""
        totals, lift = np.zeros(5), np.hypot(*self._gravity) * abs(self.matter.expansion) if self._gravity else 0.0
        for on in self.batches(at):
            T, motion = on.temperature, self.matter.motion(on)
            spreading = self.matter.mu(on, T) / self._density
            conducting = self.owner.conductor.mean(on.where, T) / self.matter.capacity(on.where, T)
            parts = 1.0, motion.dissipation, lift * np.hypot(*on.temperature_gradient), np.log(spreading), conducting
            totals += [on.integral(each).sum() for each in parts]
        straining, lifting, log_of_nu, diffusivity = totals[1:] / totals[0]
        nu = np.exp(log_of_nu)
        # In an oil, friction holds buoyancy back, and the temperature changes far more slowly than the velocity could.
        buoyant = min(lifting**0.5, lifting * regime.breadth(at.mesh, self.matter) ** 2 / (_BRAKING * nu))
        slowest = min(nu, diffusivity) if TEMPERATURE in self.unknowns else nu
        return float(max(straining**0.5, buoyant, _SLOWEST * slowest / at.mesh.extent**2))

    def roll_lengths(self, at: Iterate) -> Array:
        """By cell, the length of the disturbances that buoyancy may make grow. It is infinite if there are none."""
        cells, lengths = self.owner.cells(at.mesh), np.full(len(at.mesh.triangles), np.inf)
        if self._gravity:
            kelvin = at.formulation.variable.temperature(at.u[at.discretisation.handlers[TEMPERATURE].dofs[cells]])
            lift = at.formulation.strength * np.hypot(*self._gravity) * abs(self.matter.expansion) * np.ptp(kelvin)
            lengths[cells] = regime.roll_length(at.mesh, self.matter, lift, at.formulation.variable.reference)
        return lengths

    def faint_friction(self, at: Iterate) -> float:
        """In W/K. A buoyant flow with less moves no heat, and may be only the error of a fluid at rest."""
        return float(regime.faint_friction(at, self.matter).sum()) if self._gravity else 0.0

    def top_heaviness(self, at: Iterate, size: float) -> float:
        """The Rayleigh number over `size` of the mean gradient, where that puts dense fluid above light."""
        if not self._gravity:
            return 0.0
        totals = np.zeros(3)
        for on in self.batches(at):
            adverse = np.maximum(self.matter.expansion * self._gravity.dot(on.temperature_gradient), 0)
            totals += [on.integral(each).sum() for each in (1.0, adverse, on.temperature)]
        gradient, kelvin = totals[1:] / totals[0]
        return regime.rayleigh_number(at.mesh, self.matter, gradient * size, size, kelvin)

    def traction(self, on: OnSides) -> Vector:
        """That of the boundary on the fluid."""
        inside = stress(self.matter.motion(on), self.matter.mu(on, on.temperature), on.values(PRESSURE))
        return inside.times(on.geometry.normal)

    @property
    def shows(self) -> Mapping[str, str]:
        return {"pressure": "Pa"}

    def shown(self, name: str, on: OnPoints) -> Array:
        return on.values(PRESSURE) - pressure_levels(self._fluid, on.iterate)[on.cells, None]


def pressure_levels(fluid: Fluid, at: Iterate) -> Array:
    """By cell, the mean of the pressure in a piece that has no outflow. Its pressure is counted from that."""
    if fluid not in at.memo:
        (piece, closed), totals = fluid.pieces(at.discretisation), np.zeros(len(at.mesh.triangles))
        for on in (on for matter in fluid.matters for on in at.cells(matter.region)) if len(closed) else ():
            totals[on.cells] = on.integral(on.values(PRESSURE))
        at.memo[fluid] = np.zeros(len(totals))
        for cells in (piece == label for label in closed):
            at.memo[fluid][cells] = totals[cells].sum() / at.mesh.cell_volumes[cells].sum()
    return at.memo[fluid]


class Outlet(_OfAFluid):
    """There mu du/dn = p n, which a developed flow meets. What flows back in is drawn from rest.

    See Braack and Mucha, J. Comput. Math. 32 (2014), for that last term.
    """

    def batches(self, at: Iterate) -> Iterator[OnCells]:
        return at.sides(self.owner, self._fluid.outlets)

    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        assert isinstance(on, OnSides)
        motion, normal = self.matter.motion(on, fields), on.geometry.normal
        returning = np.minimum(motion.velocity.dot(normal), 0.0) * (on.formulation.strength * self._density / 2)
        traction = Matrix(motion.of_x, motion.of_y).times(normal).scaled(self._mu(on, fields))
        traction = traction.plus(motion.velocity.scaled(returning))
        return {each: Balance(source=part) for each, part in zip(COMPONENTS, traction, strict=True)}


class Slipping(_OfAFluid):
    """No flow across the faces and no shear along them, by Nitsche's method, which suits any shape."""

    def batches(self, at: Iterate) -> Iterator[OnCells]:
        return at.sides(self.owner, self._fluid.slipping)

    def balances(self, on: OnCells, fields: Fields) -> Mapping[Field, Balance]:
        assert isinstance(on, OnSides)
        motion, normal, mu = self.matter.motion(on, fields), on.geometry.normal, self._mu(on, fields)
        across = motion.velocity.dot(normal)
        penalty = _NITSCHE * on.iterate.discretisation.order**2 / on.geometry.heights * mu
        pushed = stress(motion, mu, fields[PRESSURE].value).times(normal).dot(normal) - penalty * across
        momentum = {
            each: Balance(normal.scaled(2 * mu * across * part), pushed * part)
            for each, part in zip(COMPONENTS, normal, strict=True)
        }
        return {**momentum, PRESSURE: Balance(source=-across)}


class PressureLevel(Term):
    """With no outflow only differences of pressure are decided, so one node of each such piece is held at zero."""

    def __init__(self, fluid: Fluid, viscosity: float) -> None:
        self.owner, self._fluid, self._viscosity = fluid.matters[0].region, fluid, viscosity

    def _grip(self, at: Iterate) -> tuple[Array, Array]:
        dofs = self._fluid.pieces(at.discretisation)[1][:, None]
        return dofs, np.full(dofs.shape, -at.mesh.cell_volumes.mean() / self._viscosity)

    def add_residual(self, at: Iterate, residual: VectorSum) -> None:
        dofs, grip = self._grip(at)
        residual.add(dofs, grip * at.u[dofs])

    def add_tangent(self, at: Iterate, tangent: MatrixSum) -> None:
        dofs, grip = self._grip(at)
        if len(dofs):
            tangent.add(dofs, dofs, grip)

    def add_ties(self, at: Iterate, ties: Ties) -> None:
        """Slip walls may be all that holds one component."""
        ties.anchored += [np.r_[at.discretisation.handlers[each].free] for each in (*COMPONENTS, PRESSURE)]
