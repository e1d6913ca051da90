"""The numbers that are read off at every step of a run, by their names."""

import numpy as np

from femegm.arrays import Array
from femegm.results.sources import SolvedFields
from femegm.solver.system import State, System
from femegm.solver.transient.ledger import Rates


class Gauges:
    """Each takes a row of `u` for each of several moments, and gives a value for each."""

    def __init__(self, system: System) -> None:
        self._system, points = system, np.array([complex(*at) for at in system.problem.probes.values()])
        self._cells, self._reference = system.mesh.locator.require(points)
        self._shapes = system.thermal.element.tabulate(self._reference)[0].T

    def probes(self, u: Array) -> dict[str, Array]:
        system = self._system
        if system.equations.stepped:
            fields = [SolvedFields(State(system, row, np.zeros(0))) for row in u]
            kelvin = np.hstack([each.evaluate("temperature", self._cells, self._reference[:, None]) for each in fields])
        else:
            local = u[:, system.thermal.dofs[self._cells]]
            kelvin = system.variable.temperature(local[..., 0] + ((local - local[..., :1]) * self._shapes).sum(-1)).T
        return dict(zip(system.problem.probes, kelvin, strict=True))

    def of_the_body(self, times: Array, u: Array, rates: Rates) -> dict[str, Array]:
        """The extremes are those of the nodes."""
        kelvin = self._system.temperatures(u)
        return {
            "time": times,
            "temperature.min": kelvin.min(axis=1),
            "temperature.mean": rates.mean_temperature,
            "temperature.max": kelvin.max(axis=1),
            **{f"probes.{name}": values for name, values in self.probes(u).items()},
            **({} if rates.liquid_fraction is None else {"liquid_fraction": rates.liquid_fraction}),
        }

    @staticmethod
    def of_entropy(rates: Rates) -> dict[str, Array]:
        return {**{f"entropy.{part}": rate for part, rate in rates.entropy.items()}, "entropy.total": rates.total}
