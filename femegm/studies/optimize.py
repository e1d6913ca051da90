"""Minimising a reported quantity over bounded parameters."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from femegm import progress
from femegm.arrays import Array, FrozenMap
from femegm.errors import ConvergenceError, InputError, Notice, located, quoted
from femegm.model.limits import Limit
from femegm.model.outputs import Output
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, Default
from femegm.results.analysis import Analysis
from femegm.solve_api import warn
from femegm.studies.quantities import (
    Builder,
    Model,
    Quantity,
    Span,
    analysis_for,
    builder_of,
    name_of,
    require_parameters,
    value_of,
)
from femegm.studies.shown import IN_SI, Displayed, Shown
from femegm.tabular import Columns, columns_from
from femegm.text import Section, warning_lines
from femegm.values import kinds, noticing
from femegm.values.given import NumberLike
from femegm.values.value import as_number
from femegm.values.whole import whole_number

_FEASIBLE = 1e-7  # A constraint may be missed by this share of its limit.
# Remeshing makes the objective noisy at the level of the solver's tolerance, which blurs the optimum by its root.
_QUIET_TOLERANCE = 1e-7
_QUIET_AT_ORDER_1 = 1e-5  # Linear elements would need too many unknowns for more.
_FIRST_STEP = 0.08  # As a share of each range: about half the spacing of the scan, whose best point is the start.
_FLAT = 1e-6  # An objective that varies by less than this share shows little but the solver's noise.
_BESIDE = 0.01  # A failure within this share of each range may be what stopped the search.
_HIGHER_PEAK = 1.001  # A run's peak is above its last value by more than the error of the time steps.
_Shares = tuple[float, ...]  # A point, as a share of each parameter's range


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


@dataclass(frozen=True)
class _Constraint:
    sign: int  # 1 for an upper limit
    limit: float


def _parsed(text: str) -> Limit:
    with located(f"the constraint {quoted(text)}"):
        return Limit.parse(text)


def _constraint(limit: Limit, ranges: Mapping[str, "_Range"], outputs: Mapping[str, Output]) -> _Constraint:
    output = outputs.get(limit.quantity.removeprefix("outputs."))
    own = output.meaning if output else None
    if limit.quantity in ranges:  # Degrees are a temperature, unless the bounds are differences.
        own = replace(ranges[limit.quantity].span.meaning, warm=True)
    with noticing.within(f"the constraint {quoted(limit.text)}"):
        return _Constraint(limit.sign, limit.in_si(own))


@dataclass(frozen=True)
class _Range:
    span: Span

    def at(self, share: float) -> float:
        """A range of more than a decade is searched on a log scale."""
        low, high = self.span.first, self.span.last
        if share <= 0 or share >= 1:
            return self.span.measured(low if share <= 0 else high)
        if 0 < 10 * low < high:
            return self.span.measured(low * (high / low) ** share)
        return self.span.measured(low + (high - low) * share)


class _Search:
    """Solves the model at points of the unit cube, once each. `wanted` are the objective, then the constrained."""

    def __init__(
        self, build: Builder, ranges: dict[str, _Range], wanted: list[Quantity], keywords: dict[str, Any]
    ) -> None:
        self._build, self._ranges, self._wanted, self._keywords = build, ranges, wanted, keywords
        self.names = list(map(name_of, wanted))
        self.seen: dict[_Shares, Array] = {}
        self.failure: InputError | ConvergenceError | None = None

    def parameters(self, shares: Sequence[float]) -> dict[str, float]:
        return {name: span.at(share) for (name, span), share in zip(self._ranges.items(), shares, strict=True)}

    def outputs(self) -> Mapping[str, Output]:
        """Those of the first point that can be built."""
        for point in _scan_points(len(self._ranges)):
            with suppress(InputError), noticing.collected():
                return getattr(self._build(**self.parameters(point)), "outputs", {})
        return {}

    def solve(self, shares: Sequence[float]) -> Analysis:
        problem, keywords = self._build(**self.parameters(shares)), dict(self._keywords)
        if keywords["tolerance"] is DEFAULT and isinstance(problem, Problem) and not problem.transient:
            quiet = (
                _QUIET_TOLERANCE
                if problem.settings.overridden(order=keywords["order"]).order > 1
                else _QUIET_AT_ORDER_1
            )
            keywords["tolerance"] = problem.settings.tolerance and min(problem.settings.tolerance, quiet)
        with progress.listening(None):
            return analysis_for(problem, self._wanted, **keywords)

    def values(self, point: _Shares | Array) -> Array:
        """The objective, then the constrained quantities; NaN where there is no solution."""
        key = tuple(np.clip(point, 0, 1).tolist())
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
        scanned = np.array([self.values(point) for point in _scan_points(len(self._ranges))])
        if np.isnan(scanned).all():
            assert self.failure is not None
            raise type(self.failure)(f"no point within the bounds could be solved. The last said: {self.failure}")
        return scanned


def _meant_by(name: str, analysis: Analysis) -> str:
    output = analysis.classical.problem.outputs.get(name.removeprefix("outputs."))
    return output.typed if output else name


class _Merit(NamedTuple):
    """Less is better, field by field."""

    failed: bool
    violation: float
    objective: float


class _Landscape:
    """The objective and the constraints, scaled to vary by about 1 over the scan. A constraint is met below zero."""

    def __init__(self, search: _Search, scanned: Array, constraints: Sequence[_Constraint], maximize: bool) -> None:
        self._search = search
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

    def scaled(self, point: _Shares | Array) -> Array:
        values = self._scale(self._search.values(point))
        return np.where(np.isnan(values), self._barrier, values)

    def merit(self, point: _Shares | Array) -> _Merit:
        scaled = self.scaled(point)
        violation = float(np.maximum(scaled[1:] - self.slack, 0).sum())
        return _Merit(bool(np.isnan(self._search.values(point)[0])), violation, scaled[0])

    def best(self) -> _Shares:
        return min(self._search.seen, key=self.merit)

    def feasible_points(self) -> list[_Shares]:
        merits = {point: self.merit(point) for point in self._search.seen}
        return [point for point, merit in merits.items() if not merit.failed and not merit.violation]


def _scan_points(dimensions: int) -> Array:
    if dimensions == 1:
        return np.linspace(0, 1, 7)[:, None]
    from scipy.stats.qmc import Halton

    return np.vstack([np.full(dimensions, 0.5), Halton(dimensions, scramble=False).random(6 * dimensions)[1:]])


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
    """
    require_parameters(vary, '{"R": (0.03, 0.08)}')
    resolution = as_number(resolution, kinds.Kind("resolution", "", at_least=1e-10, at_most=0.05), "resolution")
    ranges = {name: _bounds(name, given) for name, given in vary.items()}
    texts = [subject_to] if isinstance(subject_to, str) or not np.iterable(subject_to) else subject_to
    limits = list(map(_parsed, texts))
    wanted = [objective, *(limit.quantity for limit in limits)]
    search = _Search(builder_of(model, vary), ranges, wanted, {"order": order, "tolerance": tolerance})
    with noticing.collected() as limit_notices:
        outputs = search.outputs() if limits else {}
        constraints = [_constraint(limit, ranges, outputs) for limit in limits]
    landscape = _Landscape(search, search.scan(), constraints, maximize)
    most_solves = whole_number(max_evaluations, "max_evaluations", 10, 100_000)
    end, solves = _descend(landscape, resolution, most_solves)
    _step_inside(landscape, end)
    best = landscape.best()
    if landscape.merit(best).violation > 0:
        raise _infeasible(search, best)
    optimum = _optimum(search, best, resolution, limit_notices, exhausted=solves >= most_solves)
    shown_like = model if isinstance(model, Problem) else optimum.analysis.classical.problem
    return replace(optimum, shown=Shown.of(shown_like, optimum.parameters))


def _descend(landscape: _Landscape, resolution: float, most_solves: int) -> tuple[Array, int]:
    """COBYQA (Ragonneau and Zhang) from the best point so far. Returns where it ended, and its count of solves."""
    limits = []
    if len(landscape.slack):
        margin = -landscape.slack / 2  # Aiming just inside a limit makes the end likely to be feasible.
        limits.append(scipy.optimize.NonlinearConstraint(lambda point: landscape.scaled(point)[1:], -np.inf, margin))
    start = landscape.best()
    outcome = scipy.optimize.minimize(
        lambda point: landscape.scaled(point)[0],
        start,
        method="COBYQA",
        bounds=[(0, 1)] * len(start),
        constraints=limits,
        options={"initial_tr_radius": _FIRST_STEP, "final_tr_radius": resolution, "maxfev": most_solves},
    )
    return np.clip(outcome.x, 0, 1), outcome.nfev


def _step_inside(landscape: _Landscape, end: Array) -> None:
    """The search may end a hair outside a constraint. Step from there towards the nearest feasible point."""
    if not len(landscape.slack):
        return
    feasible = landscape.feasible_points()
    if feasible and landscape.merit(end).violation > 0:
        inside = np.array(min(feasible, key=lambda point: np.linalg.norm(point - end)))
        for share in 4.0 ** np.arange(-7, 0):
            if landscape.merit(end + share * (inside - end)).violation == 0:
                break


def _infeasible(search: _Search, nearest: _Shares) -> ConvergenceError:
    values = {**search.parameters(nearest), **dict(zip(search.names[1:], search.seen[nearest][1:], strict=True))}
    listed = ", ".join(f"{name} = {item:.6g}" for name, item in values.items())
    return ConvergenceError(
        f"no feasible point was found within the bounds. The nearest has {listed}. Widen the bounds, or "
        "relax a constraint. A bare limit is in SI."
    )


def _bounds(name: str, given: Sequence[NumberLike]) -> _Range:
    with located(f"vary {name}"):
        if isinstance(given, str) or not np.iterable(given) or len(given) != 2:
            raise InputError("give two bounds, low and high.")
        span = Span.between(*given)
        if not span.first < span.last:
            raise InputError(f"the low bound, {span.first:g}, is not below the high one, {span.last:g}. Swap them.")
        return _Range(span)


def _optimum(
    search: _Search, best: _Shares, resolution: float, limit_notices: list[Notice], exhausted: bool
) -> Optimum:
    with noticing.collected() as model_notices:
        parameters, analysis = search.parameters(best), search.solve(best)
    objective, *constrained = search.seen[best].tolist()
    on_bounds = {
        name: "lower" if share < 0.5 else "upper"
        for name, share in zip(parameters, best, strict=True)
        if min(share, 1 - share) < resolution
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


def _place_notices(search: _Search, best: _Shares, on_bounds: Mapping[str, str]) -> Iterator[Notice]:
    """Reasons to doubt that the best point is a true optimum."""
    objectives = np.array([found[0] for found in search.seen.values()])
    if np.nanmax(objectives) - np.nanmin(objectives) <= _FLAT * abs(search.seen[best][0]):
        yield Notice("objective-flat", f"{search.names[0]} hardly changes with the parameters, so any point would do.")
    else:
        for name, side in on_bounds.items():
            message = f"the optimum lies on the {side} bound of {name}, so a better design may lie beyond it."
            yield Notice("optimum-on-bound", message)
    failed = (point for point, found in search.seen.items() if np.isnan(found[0]))
    if any(np.abs(np.subtract(point, best)).max() < _BESIDE for point in failed):
        yield Notice("optimum-at-failure", f"the optimum lies beside points with no solution: {search.failure}")


def _peak_notices(analysis: Analysis, names: Sequence[str]) -> Iterator[Notice]:
    run = getattr(analysis.classical, "run", None)
    if run and "temperature.max" in names and run.temperature_max > _HIGHER_PEAK * analysis.classical.temperature.max:
        message = (
            f"temperature.max is the value at the end of the run, but this design reaches {run.temperature_max:.5g} K "
            "on the way. To limit the peak, use run.temperature_max."
        )
        yield Notice("end-time-only", message)
