"""The mesh's error over a run, estimated at a few telling moments so that memory does not grow with the steps."""

import math
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.solver.accuracy import estimate
from femegm.solver.accuracy.divergence import Divergence
from femegm.solver.accuracy.marking import roughness_of
from femegm.solver.accuracy.own_errors import OwnShares
from femegm.solver.system import State
from femegm.solver.transient.ledger import Moment, Passage
from femegm.solver.transient.next_order import NextOrder
from femegm.solver.transient.plan import Plan
from femegm.solver.transient.strides import GAIN_AT_A_FRONT, SMOOTH_GAIN, MeshError
from femegm.solver.transient.wear import Wear

_CHECKED_REPORTS, _CHECKED_IF_SPOTS = 4, 10  # A spot that moves passes a probe at only one or two of those times.
_PARTS = 3  # Of the run. In each, moments are sorted by the decade of their entropy rate.
_NEGLIGIBLE = 1e-2  # Of the tolerance: a kind of moment that adds less to the total needs no check.
_DECAYED = 0.01  # Of the mean rate. A reported rate below that is held to that, not to itself.
_FADED = 1e-4  # Of the total rate. Another part, such as the dissipation, that is below this is held to this.
_CONDUCTION_FLOOR = 1e-6  # Times the tolerance, of the total rate
_UNIFORM = 1e-6  # Of what a sudden change over the run's range would generate: a body that stays uniform
_TEMPERATURE_LENIENCY = 4  # The range of a run is wider than that of any moment in it.
_NOISE = 1e13  # From the accuracy of the iteration to the gradient that it may leave, over that of rounding
_LENIENCY_AT_A_FRONT = 10  # The estimate for one instant swings as a front crosses each cell, and overstates the error.
_SAFETY_AT_A_FRONT = 1.4  # Measured on a plane front, a round one and a corner
_FRONT_OVER_ENTROPY, _LEAST_LATENT = 1.5, 0.25
_LEAST_RANGE_IF_MELTING = 1e-4  # Of the temperature. A body may melt with no change in that.
_NEARLY_MISSED = 0.5


@dataclass
class _Kind:
    """Steps in one part of the run and one decade of the entropy rate. The roughest stands for them all."""

    roughest: Moment
    its_wear: float
    wear: float = 0.0
    generated: float = 0.0


class Snapshots:
    def __init__(self, initial: State, plan: Plan, tolerance: float, accuracy: float) -> None:
        """`accuracy` is that of the iteration in each step."""
        self._tolerance, self._accuracy, self._divergence = tolerance, accuracy, plan.divergence
        times = [time for time in plan.transient.reported if time > 0]
        equations = plan.system.equations
        count = _CHECKED_IF_SPOTS if equations.varies_in_space and not equations.melting else _CHECKED_REPORTS
        self._checked = {times[int(index)] for index in np.linspace(0, len(times) - 1, count)}
        self._end, self._wear = times[-1], Wear(initial)
        self._most_heat = np.zeros(2)  # Taken up or given off so far: the latent part, and all
        self._reported: list[Moment] = []
        self._kinds: dict[tuple[int, int], _Kind] = {}

    def offer(self, passage: Passage) -> None:
        for moment, worn in zip(passage.moments, self._wear.add(passage).tolist(), strict=True):
            self._reported += [moment] * (moment.taken.report_as in self._checked or moment.taken.meets_the_condition)
            if moment.conduction > 0:
                key = (int(_PARTS * moment.time / self._end - 1e-9), math.floor(math.log10(moment.conduction)))
                kind = self._kinds.setdefault(key, _Kind(moment, worn))
                kind.generated, kind.wear = kind.generated + moment.conduction * moment.step.length, kind.wear + worn
                if worn > kind.its_wear:
                    kind.roughest, kind.its_wear = moment, worn
        self._most_heat = np.maximum(self._most_heat, np.abs([passage.latent_heat, moment.totals.stored]))
        negligible = _NEGLIGIBLE * self._tolerance * moment.totals.generated
        self._kinds = {key: kind for key, kind in self._kinds.items() if min(kind.generated, kind.wear) > negligible}

    def mesh_error(self, last: Moment) -> MeshError:
        """In the entropy rate and the temperatures at some reported times, and in the entropy of the whole run."""
        system, next_order = last.system, NextOrder(last.system)
        floor, weights = _UNIFORM * last.sudden_entropy, self._divergence.weights(system.mesh)
        floor += _UNIFORM * _LEAST_RANGE_IF_MELTING * self._most_heat[0] / system.variable.reference
        moments = {id(each): each for each in (*self._reported, *(kind.roughest for kind in self._kinds.values()))}
        checks = {key: _Check(each, next_order, self._divergence, self._accuracy) for key, each in moments.items()}
        errors = [checks[id(each)].when_reported(self._tolerance, floor / last.time) for each in self._reported]
        roughness = [roughness_of(system.thermal, each.state.u) for each in self._reported]
        in_all = sum(
            checks[id(kind.roughest)].error * kind.roughest.step.length * kind.wear / kind.its_wear
            for kind in self._kinds.values()
        )
        total = last.totals.generated + floor + 1e-300
        if self._most_heat[0]:  # Where the latent heat is a small share, the entropy hardly shows a misplaced front.
            total *= np.clip(_FRONT_OVER_ENTROPY * self._most_heat[0] / self._most_heat.max(), _LEAST_LATENT, 1)
        errors.append((in_all / (self._tolerance * total), self._wear.by_cell * weights))
        roughness.append(self._wear.roughness / (last.totals.conducted + 1e-300))
        missed = [index for index, (excess, _) in enumerate(errors) if excess > _NEARLY_MISSED] or [-1]
        least_rate = (_DECAYED * last.totals.generated + floor) / last.time
        own = (
            OwnShares.of(each.state, each.sums, self._tolerance, least_rate, is_steady=False)
            for each in (*moments.values(), last)
        )
        return MeshError(
            own=max(own, key=lambda each: each.excess),
            excess=max(excess for excess, _ in errors),
            shares=np.array([estimate.spread_like(errors[index][1], errors[index][0]) for index in missed]),
            gains=np.where(self._wear.is_swept, GAIN_AT_A_FRONT, SMOOTH_GAIN ** (system.order / 3)),
            roughness=np.max([roughness[index] for index in missed], axis=0),
        )


class _Check:
    """One moment beside the next order. `error` is that of its entropy rate, in W/K."""

    def __init__(self, moment: Moment, next_order: NextOrder, divergence: Divergence, accuracy: float) -> None:
        self._moment, self._fine = moment, next_order.system.at_time(moment.time)
        self._weights, (self._u, self._better) = divergence.weights(self._fine.mesh), next_order.at(moment)
        self._distances = self._fine.distances(self._better, self._u)
        seen = estimate.indicators(self._distances, self._weights, not divergence).sum()
        seen = max(seen, self._through_the_heating()) + self._weights @ moment.sums.artificial
        left_over = _NOISE * accuracy * moment.taken.scale / moment.state.temperature.max()
        noise = self._distances.noise * (1 + left_over**2)
        safety = _SAFETY_AT_A_FRONT if moment.system.equations.melting else estimate.safety(moment.system.order)
        self.error = max(float(safety * seen - noise), 0.0)

    def _through_the_heating(self) -> float:
        """Heating that depends on an integral over its region errs by more than the distance of the fields shows."""
        state, fine = self._moment.state, self._fine
        if not state.system.dense_parts(state.u):
            return 0.0
        better, ours = (sums.heating["dissipation"] for sums in (fine.integrals(self._better), self._moment.sums))
        return abs(better - ours) / better * float(self._weights @ self._distances.own_entropy) if better else 0.0

    def when_reported(self, tolerance: float, least_rate: float) -> tuple[float, Array]:
        """The worst of its errors over what is allowed, and where they arise."""
        moment, fine, coarse, weights = self._moment, self._fine, self._moment.state.system, self._weights
        tolerance *= _LENIENCY_AT_A_FRONT if coarse.equations.melting else 1
        typical = _DECAYED * moment.totals.conducted / moment.taken.age
        own = float(weights @ self._distances.own_entropy)
        rate = max(own, typical, least_rate, _CONDUCTION_FLOOR * tolerance * moment.sums.total)
        excess, surplus = self.error / (tolerance * rate + 1e-300), estimate.surplus(fine, self._better, coarse)
        shares = estimate.spread_like(estimate.indicators(surplus, weights), excess)
        total = max(moment.sums.total, _DECAYED * moment.totals.generated / moment.taken.age, least_rate)
        for part in estimate.part_errors(self._distances, surplus, weights, total, {}, _FADED * total):
            per_error = estimate.safety(coarse.order) / tolerance
            excess, shares = max(excess, per_error * part.relative), shares + per_error * part.pattern
        least_range = _LEAST_RANGE_IF_MELTING * coarse.variable.reference * bool(coarse.equations.melting)
        span = coarse.variable.reference + np.array([0, max(moment.taken.scale, least_range)])
        kelvin = estimate.allowed_temperature_error(coarse.order, tolerance, span)
        heated = estimate.temperature_shares(
            self._distances, weights, _TEMPERATURE_LENIENCY * kelvin, moment.sums.volume
        )
        # The next order moves a front, so beside one it overstates the error of a probe about tenfold.
        is_pursued = excess > estimate.PROBES_PURSUED_TO and not coarse.equations.melting
        probed = estimate.probe_shares(fine, self._better, self._u, shares, kelvin) * is_pursued
        return float(max(excess, heated.sum(), probed.sum())), np.maximum(shares, heated + probed)
