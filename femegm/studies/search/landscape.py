"""How the optimiser ranks the points that it has tried."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femegm.arrays import Array
from femegm.studies.search.ranges import Shares
from femegm.studies.search.trials import Search

Held = Mapping[int, float]  # The shares of some parameters, by their place in a point
_FEASIBLE = 1e-7  # A constraint may be missed by this share of its limit.


@dataclass(frozen=True)
class Constraint:
    sign: int  # 1 for an upper limit
    limit: float


class Merit(NamedTuple):
    """Less is better, field by field."""

    failed: bool
    violation: float
    objective: float


class Landscape:
    """The objective and the constraints, scaled to vary by about 1 over the scan. A constraint is met below zero."""

    def __init__(self, search: Search, scanned: Array, constraints: Sequence[Constraint], maximize: bool) -> None:
        self.search = search
        self._signs = np.array([-1 if maximize else 1, *(constraint.sign for constraint in constraints)])
        self._limits = np.array([0.0, *(constraint.limit for constraint in constraints)])
        # The median is a scale that a pole at one end of a range does not spoil. The floors serve a constant quantity.
        spread = np.nanmedian(np.abs(scanned - np.nanmedian(scanned, axis=0)), axis=0)
        self._scales = np.maximum(spread, 1e-9 * np.nanmax(np.abs(scanned), axis=0)) + 1e-300
        self.slack = _FEASIBLE * np.maximum(np.abs(self._limits), np.minimum(self._scales, 1))[1:] / self._scales[1:]
        # A point with no solution counts as worse than any in the scan.
        self._barrier = np.maximum(np.nanmax(self._scale(scanned), axis=0), 0) + 1

    def _scale(self, values: Array) -> Array:
        return self._signs * (values - self._limits) / self._scales

    def scaled(self, point: Shares | Array) -> Array:
        values = self._scale(self.search.values(point))
        return np.where(np.isnan(values), self._barrier, values)

    def merit(self, point: Shares | Array) -> Merit:
        scaled = self.scaled(point)
        violation = float(np.maximum(scaled[1:] - self.slack, 0).sum())
        return Merit(bool(np.isnan(self.search.values(point)[0])), violation, scaled[0])

    def tried(self, held: Held) -> list[Shares]:
        return [point for point in self.search.seen if all(point[axis] == share for axis, share in held.items())]

    def best(self, held: Held) -> Shares:
        return min(self.tried(held), key=self.merit)

    def feasible_points(self, held: Held) -> list[Shares]:
        merits = {point: self.merit(point) for point in self.tried(held)}
        return [point for point, merit in merits.items() if not merit.failed and not merit.violation]
