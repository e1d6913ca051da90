"""The entropy of conduction that a front of melting hides from the gradient.

Latent heat arises at the melting point. A step releases it over the zone that the front has swept, and the elements
hand it to their nodes, at other temperatures. Conducting it there is part of the entropy generated. Left out, the rate
would have an error of the first order in the step's length.
"""

import numpy as np

from femegm.arrays import Array
from femegm.equations.iterate import Iterate
from femegm.fem.assembly import VectorSum
from femegm.solver.system import System
from femegm.solver.transient.steps import Step


class Fronts:
    def __init__(self, system: System, initial: Iterate) -> None:
        self._system, self._terms = system, [term for term in system.equations.terms if term.band]
        self._held, self._slope = self._latent(initial), np.zeros(system.size)

    @property
    def heat(self) -> float:
        """The latent heat that the body holds now."""
        return float(self._held[0].sum())

    def _latent(self, at: Iterate) -> tuple[Array, float]:
        """The enthalpy at each node, and the entropy in all."""
        enthalpy = VectorSum(self._system.size)
        for term in self._terms:
            term.add_enthalpy(at, enthalpy)
        return enthalpy.vector, sum(term.stored_entropy(at) for term in self._terms)

    def hidden(self, step: Step) -> tuple[float, float]:
        """Over the next step of the run, in J/K, and at its end, in W/K."""
        if not self._terms:
            return 0.0, 0.0
        system, tableau = self._system, step.tableau
        rows = [self._held, *(self._latent(system.at(u)) for u in step.u[1:])]
        enthalpy, entropy = (np.array(column) for column in zip(*rows, strict=True))
        slopes = np.vstack([self._slope, tableau.slopes_from(enthalpy, self._slope, step.length)])
        at_nodes = (slopes[:, system.thermal.unknowns] / system.temperatures(step.u)).sum(axis=1)
        self._held, self._slope = rows[-1], slopes[-1]
        in_all = step.length * np.append(tableau.first_weight, tableau.weights) @ at_nodes
        return float(entropy[-1] - entropy[0] - in_all), float(step.slope(entropy) - at_nodes[-1])
