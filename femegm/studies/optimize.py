"""Minimising a reported quantity over bounded parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from femegm.arrays import FrozenMap
from femegm.errors import ConvergenceError, Notice, located, quoted
from femegm.model.limits import Limit
from femegm.model.outputs import Output
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, Default
from femegm.results.analysis import Analysis
from femegm.solve_api import warn
from femegm.studies.quantities import (
    Model,
    Quantity,
    builder_of,
    require_parameters,
)
from femegm.studies.search.descent import descend
from femegm.studies.search.landscape import Constraint, Landscape
from femegm.studies.search.ranges import Range, Shares, WholeRange, ranges_of
from femegm.studies.search.trials import Search
from femegm.studies.shown import IN_SI, Displayed, Shown
from femegm.tabular import Columns, columns_from
from femegm.text import Section, warning_lines
from femegm.values import kinds, noticing
from femegm.values.given import NumberLike
from femegm.values.value import as_number
from femegm.values.whole import whole_number

_FLAT = 1e-6  # An objective that varies by less than this share shows little but the solver's noise.
_BESIDE = 0.01  # A failure within this share of each range may be what stopped the search.
_HIGHER_PEAK = 1.001  # A run's peak is above its last value by more than the error of the time steps.


@dataclass(frozen=True, repr=False)
class Optimum(Displayed):
    """The best feasible point found, in SI. `analysis` is the solved problem there."""

    parameters: Mapping[str, float]
    objective: float
    quantity: str
    constraints: Mapping[str, float]
    evaluations: int
    on_bounds: Mapping[str, str]
    warnings: tuple[Notice, ...]
    analysis: Analysis
    shown: Shown = IN_SI

    def to_dict(self) -> dict[str, Any]:
        plain = {
            name: dict(item) if isinstance(item, Mapping) else item
            for name, item in vars(self).items()
            if name not in ("analysis", "shown")
        }
        return {**plain, "warnings": [vars(notice) for notice in self.warnings]}

    def _numbers(self) -> dict[str, float]:
        return {**self.parameters, self.quantity: self.objective, **self.constraints}

    def _columns(self) -> Columns:
        return columns_from([self._numbers()])

    def as_table(self) -> tuple[Section, list[str]]:
        shown = {name: self.shown.unit(name) for name in self._numbers()}
        rows = [[shown[name].heading(name), shown[name].number(item, 7)] for name, item in self._numbers().items()]
        is_bare = not all(unit.label for unit in shown.values())
        return Section(["The best design" + " (in SI unless stated)" * is_bare, "value"], rows), [
            f"Found in {self.evaluations} solves.",
            *warning_lines(self.warnings),
        ]


def _parsed(text: str) -> Limit:
    with located(f"the constraint {quoted(text)}"):
        return Limit.parse(text)


def _constraint(limit: Limit, ranges: Mapping[str, Range], outputs: Mapping[str, Output]) -> Constraint:
    output = outputs.get(limit.quantity.removeprefix("outputs."))
    own = output.meaning if output else None
    if limit.quantity in ranges:  # Degrees are a temperature, unless the bounds are differences.
        own = replace(ranges[limit.quantity].span.meaning, warm=True)
    with noticing.within(f"the constraint {quoted(limit.text)}"):
        return Constraint(limit.sign, limit.in_si(own))


def optimize(
    model: Model,
    vary: Mapping[str, Sequence[NumberLike]],
    objective: Quantity = "entropy.total",
    *,
    subject_to: str | Sequence[str] = (),
    maximize: bool = False,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
    resolution: float = 2e-5,
    max_evaluations: int = 400,
) -> Optimum:
    """Minimise `objective` within the (low, high) bounds in `vary`.

    The objective is a reported quantity, an output, a parameter, or a function from the Analysis to a number.
    `model` is a case from `load_case`, or a function of the parameters that returns a Problem. `subject_to` holds
    limits like "temperature.max <= 400". A coarse scan picks the start for SciPy's COBYQA, which needs no derivatives,
    so the result is the best optimum near that start. Steady solves use a `tolerance` of 1e-7 unless you give one.
    The search ends once its steps are `resolution` times each range.

    A parameter that the model uses as a count takes only whole values. To say so yourself, give (low, high, "whole")
    or a `range`.
    """
    require_parameters(vary, '{"R": (0.03, 0.08)}')
    resolution = as_number(resolution, kinds.Kind("resolution", "", at_least=1e-10, at_most=0.05), "resolution")
    most_solves = whole_number(max_evaluations, "max_evaluations", 10, 100_000)
    build, ranges = builder_of(model, vary), ranges_of(model, vary)
    texts = [subject_to] if isinstance(subject_to, str) or not np.iterable(subject_to) else subject_to
    limits = list(map(_parsed, texts))
    wanted = [objective, *(limit.quantity for limit in limits)]
    search = Search(build, ranges, wanted, {"order": order, "tolerance": tolerance})
    with noticing.collected() as limit_notices:
        outputs = search.outputs() if limits else {}
        constraints = [_constraint(limit, ranges, outputs) for limit in limits]
    landscape = Landscape(search, search.scan(), constraints, maximize)
    has_settled = descend(landscape, resolution, most_solves)
    best = landscape.best({})
    if landscape.merit(best).violation > 0:
        raise _infeasible(search, best)
    optimum = _optimum(search, best, resolution, limit_notices, exhausted=not has_settled)
    shown_like = model if isinstance(model, Problem) else optimum.analysis.classical.problem
    return replace(optimum, shown=Shown.of(shown_like, optimum.parameters))


def _infeasible(search: Search, nearest: Shares) -> ConvergenceError:
    values = {**search.parameters(nearest), **dict(zip(search.names[1:], search.seen[nearest][1:], strict=True))}
    listed = ", ".join(f"{name} = {item:.6g}" for name, item in values.items())
    return ConvergenceError(
        f"no feasible point was found within the bounds. The nearest has {listed}. Widen the bounds, or "
        "relax a constraint. A bare limit is in SI."
    )


def _optimum(search: Search, best: Shares, resolution: float, limit_notices: list[Notice], exhausted: bool) -> Optimum:
    with noticing.collected() as model_notices:
        parameters, analysis = search.parameters(best), search.solve(best)
    objective, *constrained = search.seen[best].tolist()
    on_bounds = {
        name: "lower" if share < 0.5 else "upper"
        for name, share in zip(parameters, best, strict=True)
        if share in (0, 1) or (min(share, 1 - share) < resolution and not isinstance(search.ranges[name], WholeRange))
    }
    notices = [*_place_notices(search, best, on_bounds), *_peak_notices(analysis, search.names)]
    if exhausted:
        message = "the search used all its solves before it settled. Raise max_evaluations."
        notices.append(Notice("search-unfinished", message))
    warnings = (*notices, *limit_notices, *model_notices, *analysis.warnings)
    warn(warnings, stacklevel=4)
    return Optimum(
        parameters=FrozenMap(parameters),
        objective=objective,
        quantity=search.names[0],
        constraints=FrozenMap(zip(search.names[1:], constrained, strict=True)),
        evaluations=len(search.seen),
        on_bounds=FrozenMap(on_bounds),
        warnings=warnings,
        analysis=analysis,
    )


def _place_notices(search: Search, best: Shares, on_bounds: Mapping[str, str]) -> Iterator[Notice]:
    """Reasons to doubt that the best point is a true optimum."""
    objectives = np.array([found[0] for found in search.seen.values()])
    if np.nanmax(objectives) - np.nanmin(objectives) <= _FLAT * abs(search.seen[best][0]):
        yield Notice("objective-flat", f"{search.names[0]} hardly changes with the parameters, so any point would do.")
    else:
        for name, side in on_bounds.items():
            message = f"the optimum lies on the {side} bound of {name}, so a better design may lie beyond it."
            yield Notice("optimum-on-bound", message)
    failed = (point for point, found in search.seen.items() if np.isnan(found[0]))
    if any(all(map(_is_beside, search.ranges.values(), point, best)) for point in failed):
        yield Notice("optimum-at-failure", f"the optimum lies beside points with no solution: {search.failure}")


def _is_beside(within: Range, share: float, other: float) -> bool:
    if isinstance(within, WholeRange):
        return abs(within.index_at(share) - within.index_at(other)) <= 1
    return abs(share - other) < _BESIDE


def _peak_notices(analysis: Analysis, names: Sequence[str]) -> Iterator[Notice]:
    run = getattr(analysis.classical, "run", None)
    if run and "temperature.max" in names and run.temperature_max > _HIGHER_PEAK * analysis.classical.temperature.max:
        message = (
            f"temperature.max is the value at the end of the run, but this design reaches {run.temperature_max:.5g} K "
            "on the way. To limit the peak, use run.temperature_max."
        )
        yield Notice("end-time-only", message)
