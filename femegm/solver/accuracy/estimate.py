"""The error of a solution, from its distance to the solution of the next higher order.

This is the hierarchical estimate of Bank and Smith, SIAM J. Numer. Anal. 30 (1993), in the norm of the entropy.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import TEMPERATURE, Field
from femegm.equations.integrals import Distances, Integrals
from femegm.fem.quadrature import DenseRule
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.system import State, System

ROUNDING = 1e-12  # No total is trusted to better than this.
_NEGLIGIBLE_CONDUCTION = 1e-4  # Of the tolerance on the total. Below that, conduction needs no digits of its own.
# Of the total. The noise of sampled view factors is conducted too, and a mesh could chase that for ever.
_CONDUCTION_BESIDE_SAMPLING = 1e-2
# The temperature's error is held to this share of its range, times the tolerance to the power of their orders.
_TEMPERATURE_FACTOR = 0.05
_TEMPERATURE_ROUNDING = 1e-11
# The difference can vanish at a probe by chance, so in a cell this large a share of the model, the rest counts too.
_LARGE_CELL, _REST_OF_THE_CELL = 1e-2, 0.3
PROBES_PURSUED_TO = 1e-3  # Of the tolerance. At a singular point a probe's limit could take any number of levels.
_DENSE_POINTS, _DENSE_POINTS_IF_UNIFORM, _MOST_A_SIDE = 60_000, 5_000, 40
_HEAT_TO_ENTROPY = 4  # Conduction entropy goes as the square of the heat, and the flow is counted both in and out.
# A singularity holds this share of the error in so few cells. Its factor is measured, with a margin and a cap.
_CONCENTRATED, _FEW_CELLS, _LEAST_PROGRESS, _MARGIN, _LARGEST_FACTOR = 0.25, 24, 1.05, 1.3, 1000
_ROUNDED_CORNERS = 0.05  # Times the cube of the width over which the corners of a table were rounded off


@dataclass(frozen=True)
class Estimate:
    total: float  # The absolute error of the total entropy
    relative: float  # The largest of the relative errors of the total and of the parts that are controlled
    shares: Array  # By cell, of what the tolerance allows, so the goal is a sum below 1
    excess: float  # The largest of the errors, each divided by what the tolerance allows it
    value: float  # The total entropy
    seen: float  # As much of its error as the next order shows
    field: Field = TEMPERATURE  # That with the largest error, whose variation says in which direction to refine


@dataclass(frozen=True)
class PartError:
    """Of a part of the entropy other than conduction."""

    absolute: float
    relative: float
    pattern: Array  # By cell. It sums to `relative`.
    field: Field


def part_errors(
    distances: Distances, rough: Distances, weights: Array, total: float, changes: Mapping[str, float], least: float
) -> list[PartError]:
    """`rough` is the surplus, and `changes` are those that the next order makes to each part.

    A part that is below `least` is held to that.
    """
    errors = []
    for name, part in distances.parts.items():
        seen = max(float(weights @ part.by_cell), abs(changes.get(name, 0.0)))
        scale = total if part.own is None else max(float(weights @ part.own), least)
        relative = seen / scale if scale > 0 else 0.0
        errors.append(PartError(seen, relative, spread_like(weights * rough.parts[name].by_cell, relative), part.field))
    return errors


def indicators(distances: Distances, weights: Array, bounded: bool = True) -> Array:
    """In W/K. The second norm matters where the body is hot: little entropy arises there, but it sets the flow."""
    energy = weights @ distances.own_energy
    as_entropy = distances.energy * (weights @ distances.own_entropy / energy if energy else 0.0)
    return weights * np.maximum(bounded * distances.entropy, as_entropy)


def safety(order: int) -> float:
    """The next order has an error too. At a crack tip, the worst common case, it keeps (p / (p + 1))^2 of ours."""
    return 1 / (1 - (order / (order + 1)) ** 2)


def spread_like(pattern: Array, total: float) -> Array:
    return pattern * (total / pattern.sum()) if pattern.any() else np.full(len(pattern), total / len(pattern))


def surplus(system: System, u: Array, coarse: System) -> Distances:
    """The part of `u` that the lower order cannot hold. Unlike the error itself, it is large only at its cause."""
    return system.distances(u, system.from_other_order(coarse, coarse.from_other_order(system, u)))


def _allowed_share(order: int, tolerance: float) -> float:
    return _TEMPERATURE_FACTOR * tolerance ** ((order + 1) / (2 * order))


def allowed_temperature_error(order: int, tolerance: float, temperature: Array) -> float:
    return _allowed_share(order, tolerance) * np.ptp(temperature) + _TEMPERATURE_ROUNDING * temperature.max()


def temperature_shares(distances: Distances, weights: Array, allowed: float, volume: float) -> Array:
    """Entropy converges faster than temperature, so the root-mean-square temperature error is held down as well."""
    return weights * distances.squared / (allowed**2 * volume)


def probe_shares(system: System, better: Array, worse: Array, pattern: Array, allowed: float) -> Array:
    """The error at a point can be well above the mean, so the user's probes get their own limit.

    Half the blame goes to the cells at the probe, and half by `pattern`, since errors also come from elsewhere.
    """
    mesh, thermal, shares = system.mesh, system.thermal, np.zeros(len(pattern))
    points = np.array([complex(*point) for point in system.problem.probes.values()], dtype=complex)
    for cell, reference in zip(*mesh.locator.find(points), strict=True):
        apart = system.temperatures(better, thermal.dofs[cell]) - system.temperatures(worse, thermal.dofs[cell])
        at_probe = apart @ thermal.element.tabulate(np.array([reference]))[0][:, 0]
        is_large = np.abs(np.diff(mesh.z[mesh.triangles[cell]])).max() > _LARGE_CELL * mesh.extent
        excess = max(abs(at_probe), _REST_OF_THE_CELL * is_large * np.abs(apart).max()) / allowed
        if excess > 1:
            near = np.isin(mesh.triangles, mesh.triangles[cell]).any(axis=1)
            shares = np.maximum(shares, spread_like(pattern, excess) + spread_like(np.where(near, 1.0, 0.0), excess))
    return shares


def dense_rule(system: System) -> DenseRule:
    """One that samples the whole body finely, however coarse the mesh."""
    points = _DENSE_POINTS if system.equations.varies_in_space else _DENSE_POINTS_IF_UNIFORM
    count = int(np.clip((points / len(system.mesh.triangles)) ** 0.5, system.order + 5, _MOST_A_SIDE))
    return DenseRule(count, closed=not system.equations.has_edges)


def _signed_total(errors: Array) -> float:
    """Quadrature errors have either sign and mostly cancel, but may not be trusted to cancel entirely."""
    return float(max(abs(errors.sum()), np.linalg.norm(errors)))


class _Comparison:
    """A solution, with its integrals, beside that of the next order."""

    def __init__(self, coarse: State, sums: Integrals, fine: State, divergence: Divergence) -> None:
        self.coarse, self.sums, self.fine, self.divergence = coarse, sums, fine, divergence
        self.lifted = fine.system.from_other_order(coarse.system, coarse.u)
        self.weights = divergence.weights(coarse.system.mesh)
        self.distances = fine.system.distances(fine.u, self.lifted)
        self.surplus = surplus(fine.system, fine.u, coarse.system)
        self.better = fine.system.integrals(fine.u)
        equations = coarse.system.equations
        # Data that vary get a dense rule, to find steps and corners.
        is_rough = equations.varies_in_space or equations.varies_with_temperature
        self.recounted = (
            coarse.system.integrals(coarse.u, dense_rule(coarse.system))
            if is_rough
            else fine.system.integrals(self.lifted)
        )

    def quadrature_errors(self) -> list[Array]:
        """What a better rule changes in each cell, in W/K: in the entropy, and through the heat put in."""
        check, sums = self.recounted, self.sums
        flow = np.abs(check.heat_by_cell).sum() + np.abs(self.coarse.residual[self.coarse.system.thermal.fixed]).sum()
        by_heat = (check.heat_by_cell - sums.heat_by_cell) * (
            _HEAT_TO_ENTROPY * check.conduction / flow if flow else 0.0
        )
        if self.divergence:
            return [self.weights * by_heat]
        share = check.conduction / check.total if check.total else 0.0
        others = check.dissipated - sums.dissipated + check.on_faces - sums.on_faces
        return [check.conducted - sums.conducted + share * others, by_heat]

    def conduction_scale(self, tolerance: float) -> float:
        beside = 0.0 if self.divergence.at_absolute_zero else self.better.total - self.better.independent
        is_sampled = self.coarse.system.equations.is_sampled
        share = _CONDUCTION_BESIDE_SAMPLING if is_sampled else _NEGLIGIBLE_CONDUCTION * tolerance
        floor = max(self.distances.noise / tolerance, share * beside)
        return max(float(self.weights @ self.distances.own_entropy), floor)

    def other_parts(self, tolerance: float) -> list[PartError]:
        parts = {} if self.divergence else self.better.entropy
        changes = {name: rate - self.sums.entropy.get(name, 0.0) for name, rate in parts.items()}
        total = max(self.better.total, self.conduction_scale(tolerance))
        return part_errors(self.distances, self.surplus, self.weights, total, changes, 0.0)

    def factor(self, pattern: Array, seen: float, previous: Estimate | None) -> float:
        """At a sharper singularity than a crack's, the last refinement shows how much the next order misses."""
        least = safety(self.coarse.system.order)
        is_singular = np.sort(pattern)[-_FEW_CELLS:].sum() > _CONCENTRATED * pattern.sum()
        if previous is None or self.divergence or not is_singular or previous.seen <= _LEAST_PROGRESS * seen:
            return least
        measured = abs(self.sums.total - previous.value) / (previous.seen - seen)
        return float(np.clip(_MARGIN * measured, least, _LARGEST_FACTOR))

    def other_field_errors(self, tolerance: float) -> Iterator[float]:
        """The squared error of each, over what is allowed, from the values at the nodes."""
        system, volumes = self.fine.system, self.weights * self.fine.system.mesh.cell_volumes
        for field, handler in system.space.discretisation.handlers.items():
            if field.allowed_error:
                spread = max(np.ptp(self.fine.u[handler.unknowns]), field.least_spread)
                allowed = field.allowed_error * _allowed_share(self.coarse.system.order, tolerance) * spread
                squared = np.mean((self.fine.u - self.lifted)[handler.dofs] ** 2, axis=1) * handler.covers
                yield float(volumes @ squared / (allowed**2 * volumes[handler.covers].sum()))

    def temperature_shares(self, allowed: float) -> Array:
        total = temperature_shares(self.distances, self.weights, allowed, self.sums.volume).sum()
        shares = spread_like(self.weights * self.surplus.squared, total)
        if self.coarse.system.equations.stepped:  # The kink in T is exact, but its integrals are not.
            miscounted = self.recounted.temperature_by_cell - self.sums.temperature_by_cell
            miss = _signed_total(miscounted) / (allowed * self.sums.volume)
            shares = spread_like(np.maximum(shares, spread_like(np.abs(miscounted), miss)), max(total, miss))
        return shares


def estimate(
    coarse: State, sums: Integrals, fine: State, divergence: Divergence, tolerance: float, previous: Estimate | None
) -> Estimate:
    both, bounded = _Comparison(coarse, sums, fine, divergence), not divergence
    quadrature = both.quadrature_errors()
    distance = indicators(both.distances, both.weights, bounded).sum()
    pattern = spread_like(indicators(both.surplus, both.weights, bounded), distance) + np.abs(quadrature).sum(axis=0)
    artificial = both.weights * sums.artificial
    pattern, indicated = pattern + artificial, distance + artificial.sum() + sum(map(_signed_total, quadrature))
    of_conduction = max(indicated, bounded * abs(both.better.conduction - sums.conduction))
    others, conduction = both.other_parts(tolerance), both.conduction_scale(tolerance)
    of_total = max(indicated + sum(part.absolute for part in others), bounded * abs(both.better.total - sums.total))
    if coarse.system.equations.is_sampled and of_total > indicated:  # A held surface has errors, but no gradients.
        pattern += spread_like(np.abs(both.recounted.heat_by_cell - sums.heat_by_cell), of_total - indicated)
    thermal = PartError(of_conduction, of_conduction / conduction, pattern, TEMPERATURE)
    worst = max([thermal, *others], key=attrgetter("relative"))
    if others:
        pattern = spread_like(pattern, thermal.relative) + sum(part.pattern for part in others)

    factor = both.factor(pattern, of_total, previous)
    rounding_off = _ROUNDED_CORNERS * max(state.system.variable.difference for state in (coarse, fine)) ** 3
    scales = [both.better.total, conduction, *(part.absolute / part.relative for part in others if part.relative)]
    relative = factor * max(worst.relative, of_total / max(scales)) + rounding_off
    relative /= divergence.leniency(coarse.system)

    allowed = allowed_temperature_error(coarse.system.order, tolerance, fine.temperature)
    by_other_fields = spread_like(pattern, max(both.other_field_errors(tolerance), default=0.0))
    by_temperature = np.maximum(both.temperature_shares(allowed), by_other_fields)
    excess = max(relative / tolerance, by_temperature.sum())
    by_probes = probe_shares(fine.system, fine.u, both.lifted, pattern, allowed) * (excess > PROBES_PURSUED_TO)
    return Estimate(
        total=float(max(factor * of_total + rounding_off * sums.total, ROUNDING * sums.total)),
        relative=float(relative),
        shares=np.maximum(spread_like(pattern, relative / tolerance), by_temperature) + by_probes,
        excess=float(max(excess, by_probes.sum())),
        value=sums.total,
        seen=of_total,
        field=worst.field,
    )
