"""The error of a solution, from its distance to the solution of the next higher order."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.errors import located
from femegm.solver.newton import State
from femegm.solver.space import Space
from femegm.solver.system import System
from femegm.solver.tally import Tally, conduction_entropy, tally
from femegm.solver.terms import quadratic

ROUNDING = 1e-12


@dataclass(frozen=True)
class Estimate:
    """Each array is by cell. `shares` are of what the tolerance allows, so the goal is a sum below 1."""

    total: float  # The absolute error of the total entropy
    relative: float  # The larger of the relative errors of the total and of its conduction part
    shares: Array
    excess: float  # The largest of the errors, each divided by what the tolerance allows it


def lifted(coarse: Space, u: Array, fine: Space) -> Array:
    """The same function in a space of another order on the same mesh."""
    return fine.from_cells(u[coarse.dofs] @ coarse.element.tabulate(fine.element.nodes)[0])


def away_from(jumps: Array, system: System) -> Array:
    """A weight for each cell that fades near `jumps`, enough to make the entropy there finite."""
    mesh = system.mesh
    weight = np.ones(len(mesh.triangles))
    if len(jumps):
        centres = mesh.map(slice(None), np.array([(1 + 1j) / 3]))[0][:, 0]
        for jump in jumps:
            weight = np.minimum(weight, (4 * np.abs(centres - jump) / mesh.extent) ** 1.5)
    return weight


@dataclass(frozen=True)
class Distances:
    """Integrals over each cell, of the difference between two fields and of the better one."""

    entropy: Array  # The difference, in the norm of the entropy
    energy: Array  # The difference, in the norm of the heat flow
    squared: Array  # The difference in temperature, squared
    own_entropy: Array
    own_energy: Array
    noise: float  # The entropy of a field that differs from uniform by rounding alone

    @classmethod
    def between(cls, system: System, better: Array, worse: Array) -> "Distances":
        variable, difference = system.form.variable, better - worse
        sums, noise = np.zeros((5, len(system.mesh.triangles))), 0.0
        for body, patch in system.cell_patches():
            T = variable.temperature(patch.values(better))
            with located(body.place):
                tensor = body.conduction.tensor(patch.where(system.time), T)
            error, own = (conduction_entropy(variable, tensor, T, patch.gradient(u)) for u in (difference, better))
            squared = (patch.values(difference) * variable.slope(T)) ** 2
            sums[:, patch.cells] = [patch.integral(part) for part in (error, error * T * T, squared, own, own * T * T)]
            noise += patch.integral(quadratic(tensor, (1e-12 / system.mesh.extent,) * 2)).sum()
        return cls(sums[0], sums[1], sums[2], sums[3], sums[4], noise)

    def indicators(self, weight: Array) -> Array:
        """In W/K. The second norm matters where the body is hot: little entropy arises there, but it sets the flow."""
        energy = weight @ self.own_energy
        return weight * np.maximum(self.entropy, self.energy * (weight @ self.own_entropy / energy if energy else 0.0))


def safety(order: int) -> float:
    """The next order has an error too. At a crack tip, the worst common case, it keeps (p / (p + 1))^2 of ours."""
    return 1 / (1 - (order / (order + 1)) ** 2)


def temperature_shares(distances: Distances, weight: Array, allowed: float, volume: float) -> Array:
    """Entropy converges faster than temperature, so the root-mean-square temperature error is held down as well."""
    return weight * distances.squared / (allowed**2 * volume)


def probe_shares(system: System, difference: Array, allowed: float) -> Array:
    """The error at a point can be well above the mean, so the cells at the user's probes get their own limit."""
    mesh, shares = system.mesh, np.zeros(len(system.mesh.triangles))
    for cell in mesh.locator.find(np.array([complex(*point) for point in system.physics.problem.probes.values()]))[0]:
        near = np.flatnonzero(np.isin(mesh.triangles, mesh.triangles[cell]).any(axis=1))
        # At a singular point the limit would take very many levels.
        large = np.abs(np.diff(mesh.z[mesh.triangles[near]], axis=1)).max(axis=1) > 2e-3 * mesh.extent
        shares[near] = large * np.ptp(difference[system.space.dofs[near]], axis=1) / allowed
    return shares


def allowed_temperature_error(order: int, tolerance: float, temperature: Array) -> float:
    return 0.05 * tolerance ** ((order + 1) / (2 * order)) * np.ptp(temperature) + 1e-11 * temperature.max()


def dense_points(system: System) -> int:
    """Points a side for a closed rule that samples the whole body finely, however coarse the mesh."""
    return int(np.clip((60_000 / len(system.mesh.triangles)) ** 0.5, system.order + 5, 40))


def quadrature_errors(coarse: State, sums: Tally, fine: System, u: Array) -> Array:
    """What a better rule changes in each cell, in W/K. Data that vary in space get a dense one, to find steps."""
    system = coarse.system
    check = tally(system, coarse.u, dense_points(system)) if system.physics.varies_in_space else tally(fine, u)
    flow = np.abs(check.heat_by_cell).sum() + np.abs(coarse.residual[system.space.free :]).sum()
    heat = (check.heat_by_cell - sums.heat_by_cell) * (4 * check.entropy["conduction"] / flow if flow else 0.0)
    share = check.entropy["conduction"] / check.total if check.total else 0.0
    others = check.dissipated - sums.dissipated + check.on_faces - sums.on_faces
    return np.array([check.conducted - sums.conducted + share * others, heat])


def estimate(coarse: State, sums: Tally, fine: State, jumps: Array, tolerance: float) -> Estimate:
    system, factor = coarse.system, safety(coarse.system.order)
    u = lifted(system.space, coarse.u, fine.system.space)
    distances, weight = Distances.between(fine.system, fine.u, u), away_from(jumps, system)
    better = tally(fine.system, fine.u)
    noise = distances.noise
    conduction = max(
        float(weight @ distances.own_entropy),
        noise / tolerance,
        1e-4 * tolerance * (better.total - better.entropy["drag"]),
    )
    total = max(better.total, conduction)
    indicators = distances.indicators(weight)
    quadrature = weight * quadrature_errors(coarse, sums, fine.system, u)
    # Quadrature errors have either sign and mostly cancel, but may not be trusted to cancel entirely.
    integration = np.maximum(np.abs(quadrature.sum(axis=1)), np.linalg.norm(quadrature, axis=1)).sum()
    local = indicators.sum() + integration
    changes = [abs(better.entropy["conduction"] - sums.entropy["conduction"]), abs(better.total - sums.total)]
    of_conduction, of_total = (factor * max(local, 0.0 if len(jumps) else change) for change in changes)
    relative = max(of_conduction / conduction, of_total / total)
    shares = indicators + np.abs(quadrature).sum(axis=0)
    shares = (
        shares * (relative / tolerance / shares.sum())
        if shares.any()
        else np.full(len(shares), relative / tolerance / len(shares))
    )
    allowed = allowed_temperature_error(system.order, tolerance, fine.temperature)
    heated = temperature_shares(distances, weight, allowed, sums.volume)
    excess = max(relative / tolerance, heated.sum())
    if system.physics.problem.probes:
        probed = probe_shares(fine.system, fine.temperature - system.form.variable.temperature(u), allowed)
        heated, excess = heated + probed * (probed > 1), max(excess, probed.max())
    return Estimate(
        float(max(of_total, ROUNDING * sums.total)), float(relative), np.maximum(shares, heated), float(excess)
    )
