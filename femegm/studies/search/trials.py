"""The solves that the optimiser tries."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from femegm import progress
from femegm.arrays import Array
from femegm.errors import ConvergenceError, InputError
from femegm.model.outputs import Output
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT
from femegm.results.analysis import Analysis
from femegm.studies.quantities import (
    Builder,
    Quantity,
    analysis_for,
    name_of,
    value_of,
)
from femegm.studies.search.ranges import Range, Shares, scan_points, values_at
from femegm.values import noticing

# Remeshing makes the objective noisy at the level of the solver's tolerance, which blurs the optimum by its root.
_QUIET_TOLERANCE = 1e-7
_QUIET_AT_ORDER_1 = 1e-5  # Linear elements would need too many unknowns for more.


class Search:
    """Solves the model at points of the unit cube, once each. `wanted` are the objective, then the constrained."""

    def __init__(
        self, build: Builder, ranges: dict[str, Range], wanted: list[Quantity], keywords: dict[str, Any]
    ) -> None:
        self._build, self.ranges, self._wanted, self._keywords = build, ranges, wanted, keywords
        self.names = list(map(name_of, wanted))
        self.seen: dict[Shares, Array] = {}
        self.failure: InputError | ConvergenceError | None = None

    def parameters(self, shares: Sequence[float]) -> dict[str, float]:
        return values_at(self.ranges, shares)

    def snapped(self, point: Shares | Array) -> Shares:
        return tuple(each.snapped(float(share)) for each, share in zip(self.ranges.values(), point, strict=True))

    def outputs(self) -> Mapping[str, Output]:
        """Those of the first point that can be built."""
        for point in scan_points(len(self.ranges)):
            with suppress(InputError), noticing.collected():
                return getattr(self._build(**self.parameters(point)), "outputs", {})
        return {}

    def solve(self, shares: Sequence[float]) -> Analysis:
        problem, keywords = self._build(**self.parameters(shares)), dict(self._keywords)
        if keywords["tolerance"] is DEFAULT and isinstance(problem, Problem) and _has_cheap_digits(problem):
            quiet = (
                _QUIET_TOLERANCE
                if problem.settings.overridden(order=keywords["order"]).order > 1
                else _QUIET_AT_ORDER_1
            )
            keywords["tolerance"] = problem.settings.tolerance and min(problem.settings.tolerance, quiet)
        with progress.listening(None):
            return analysis_for(problem, self._wanted, **keywords)

    def values(self, point: Shares | Array) -> Array:
        """The objective, then the constrained quantities; NaN where there is no solution."""
        key = self.snapped(point)
        if key not in self.seen:
            progress.report(f"optimising, solve {len(self.seen) + 1}")
            try:
                with noticing.collected():  # Only the warnings of the best point are shown.
                    analysis = self.solve(key)
            except (InputError, ConvergenceError) as error:
                self.failure, self.seen[key] = error, np.full(len(self.names), np.nan)
            else:
                given = self.parameters(key)
                if analysis.classical.diverges and re.search("entropy|exergy|heat", _meant_by(self.names[0], analysis)):
                    raise InputError(
                        f"{self.names[0]} cannot be optimised, because {analysis.classical.warnings[0].message}"
                    )
                self.seen[key] = np.array(
                    [
                        given[each] if isinstance(each, str) and each in given else value_of(analysis, each)
                        for each in self._wanted
                    ]
                )
        return self.seen[key]

    def scan(self) -> Array:
        """The values at points spread over the ranges, a row for each."""
        scanned = np.array([self.values(point) for point in scan_points(len(self.ranges))])
        if np.isnan(scanned).all():
            assert self.failure is not None
            raise type(self.failure)(f"no point within the bounds could be solved. The last said: {self.failure}")
        return scanned


def _meant_by(name: str, analysis: Analysis) -> str:
    output = analysis.classical.problem.outputs.get(name.removeprefix("outputs."))
    return output.typed if output else name


def _has_cheap_digits(problem: Problem) -> bool:
    """In time, or with sampled view factors, each further digit takes many times as long."""
    return not (problem.transient or problem.equations().is_sampled)
