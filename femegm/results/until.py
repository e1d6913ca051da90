"""How far a run is from the condition that ends it."""

from collections.abc import Mapping

import numpy as np

from femegm.equations.integrals import sections_of
from femegm.errors import InputError, Notice, located, quoted
from femegm.model.limits import Limit
from femegm.model.problem import Problem
from femegm.model.reported import column_name, kind_of
from femegm.results.budgets import budgets
from femegm.results.extremes import Extremes
from femegm.results.gauges import Gauges
from femegm.results.solution import flattened
from femegm.solver.system import System
from femegm.solver.transient.ledger import Moment, Rates, Totals
from femegm.solver.transient.marching import Taken
from femegm.solver.transient.steps import Step
from femegm.values import kinds

_ALL_BUT = 1e-6  # The liquid fraction stays at 0 or 1 once it is there, so it would never cross either.
_SENSITIVE = 0.03  # Of the time


class Until:
    """A condition on a problem. Call it with a system, for the watch on that mesh."""

    def __init__(self, text: str, problem: Problem) -> None:
        with located("until"):
            self.limit = Limit.parse(text)
            output = problem.outputs.get(self.limit.quantity.removeprefix("outputs."))
            self.bound = self.limit.in_si(output.meaning if output else None)
        if self.limit.quantity.lower().endswith("liquid_fraction") and 0 <= self.bound <= 1:
            self.bound = float(np.clip(self.bound, _ALL_BUT, 1 - _ALL_BUT))

    def __call__(self, system: System) -> "_Watch":
        return _Watch(self, system)

    def doubts(self, last: Taken, tolerance: float) -> list[Notice]:
        """A temperature that is hardly changing when it meets its limit does not say when that was."""
        time, allowed = float(last.step.times[-1]), tolerance * last.scale
        if kind_of(self.limit.quantity) is not kinds.TEMPERATURE or allowed < _SENSITIVE * time * last.closing_speed:
            return []
        message = (
            f"until: {self.limit.quantity} hardly changes where it meets its limit, so an error of {allowed:.1g} K, "
            "which the tolerance allows, would move the time by over 3%. Keep the limit away from the start, the "
            "surroundings and any melting point, or tighten the tolerance."
        )
        return [Notice("until-sensitive", message)]


class _Watch:
    def __init__(self, until: Until, system: System) -> None:
        self._limit, self._bound, self._system, self._gauges = until.limit, until.bound, system, Gauges(system)
        self._name = ""  # As it is spelt in the results

    def gaps(self, step: Step) -> list[float]:
        """At each stage if that is quick to find, or else only at the end. It is met at zero and below."""
        return [self._limit.sign * (value - self._bound) for value in self._values(step)]

    def reading(self, step: Step) -> str:
        kind = kind_of(self._limit.quantity)
        return f"{self._limit.quantity} is {self._values(step)[-1]:.6g} {kind.unit if kind else ''}".strip()

    def _values(self, step: Step) -> list[float]:
        times, u = step.times[1:], step.u[1:]
        if self._name.startswith("probes."):
            return self._gauges.probes(u)[self._name.removeprefix("probes.")].tolist()
        rates = Rates.of(self._system, times, u)
        gauged = self._gauges.of_the_body(times, u, rates) | self._gauges.of_entropy(rates)
        if self._name in gauged:
            return gauged[self._name].tolist()
        known = self._all_at_the_end(step) | {name: float(values[-1]) for name, values in gauged.items()}
        with located("until"):
            outputs = [f"outputs.{name}" for name in self._system.problem.outputs]
            if self._limit.quantity.startswith(("entropy_generated", "run.")):
                raise InputError(f"{self._limit.quantity} is a sum over the run. Use a temperature, or a rate.")
            self._name = self._name or column_name(self._limit.quantity, [*known, *outputs])
            return [self._value(self._name, known)]

    def _all_at_the_end(self, step: Step) -> dict[str, float | None]:
        moment = Moment(self._system, Taken(step, 0.0, 0.0, None), Totals(), 0.0)
        heat, entropy = budgets(moment.state, moment.sums, None, moment)
        temperatures = Extremes(moment.state, moment.sums).temperatures
        numbers = {"temperature": temperatures.to_dict(), "heat": heat.to_dict(), "entropy": entropy.to_dict()}
        return dict(flattened(numbers | sections_of(moment.sums.readings)))

    def _value(self, name: str, known: Mapping[str, float | None]) -> float:
        value = known.get(name)
        if output := name.startswith("outputs.") and self._system.problem.outputs[name.removeprefix("outputs.")]:
            if callable(output.definition):
                raise InputError(f"{quoted(name)} is a function of the finished result. Write it as an expression.")
            value = output.term(lambda used: self._value(used, known)).constant
        if value is None or np.isnan(value):
            raise InputError(f"{quoted(name)} has no value during the run. Use a temperature, or a rate.")
        return value
