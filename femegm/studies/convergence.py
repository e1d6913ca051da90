"""A reported number on a sequence of meshes, each with half the cell size of the last."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from femegm import progress
from femegm.arrays import Array
from femegm.equations.fields import Region
from femegm.errors import InputError, Notice
from femegm.fem.quadrature import cell_rule
from femegm.fem.values import reference_gradients
from femegm.files import PathLike
from femegm.geometry.repair import check_cell_count
from femegm.model.inputs import inputs_of
from femegm.model.problem import Problem
from femegm.model.reported import is_of_minimum
from femegm.model.settings import DEFAULT, MAX_UNKNOWNS, Default
from femegm.results.solution import Solution
from femegm.solver.accuracy.features import fitted
from femegm.studies.quantities import Quantity, analysis_for, name_of, value_of
from femegm.studies.shown import IN_SI, Displayed, Shown
from femegm.tabular import Columns, columns_from
from femegm.text import Section, number, warning_lines
from femegm.values import kinds
from femegm.values.value import Value, Where, as_value
from femegm.values.whole import whole_number

_NOISE = 2e-12
_LEAST_ORDER = 0.2
_BATCH = 5000
_STEP = 2e-4  # Of a cell. For a difference of order 4, it balances truncation against rounding.
_SAFETY = 1.25  # Roache's factor for three or more meshes


@dataclass(frozen=True)
class Level:
    """`order` is observed from this level and the two before it; those of the norms, from this and the last."""

    unknowns: int
    value: float
    order: float | None
    l2_error: float | None
    h1_error: float | None
    l2_order: float | None
    h1_order: float | None


@dataclass(frozen=True, repr=False)
class Convergence(Displayed):
    """`extrapolated` is Richardson's, and `gci` the grid convergence index of the finest level, as a fraction."""

    quantity: str
    levels: tuple[Level, ...]
    order: float | None
    extrapolated: float | None
    gci: float | None
    converging: bool
    verdict: str
    warnings: tuple[Notice, ...]
    shown: Shown = IN_SI

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: item for name, item in vars(self).items() if name != "shown"},
            "levels": [dict(vars(level)) for level in self.levels],
            "warnings": [vars(n) for n in self.warnings],
        }

    def _columns(self) -> Columns:
        return columns_from([vars(level) for level in self.levels])

    def plot(self, file: PathLike | None = None, **options: Any) -> Any:
        """The options are `ax`, `units` and `dpi`."""
        from femegm.view.charts import convergence_chart

        return convergence_chart(self, file, **options)

    def as_table(self) -> tuple[Section, list[str]]:
        norms, unit = self.levels[0].l2_error is not None, self.shown.unit(self.quantity)
        rows = [
            [f"{level.unknowns:,}", unit.number(level.value, 12), number(level.order, 3)]
            + norms * [number(each, 3) for each in (level.l2_error, level.l2_order, level.h1_error, level.h1_order)]
            for level in self.levels
        ]
        header = ["Unknowns", unit.heading(self.quantity), "order"] + norms * ["L2 error", "order", "H1 error", "order"]
        return Section(header, rows), [
            self.verdict,
            *warning_lines(n for n in self.warnings if n.code != "not-converging"),
        ]


def convergence(
    problem: Problem,
    quantity: Quantity = "entropy.total",
    *,
    levels: int = 4,
    order: int | Default = DEFAULT,
    exact: Any = None,
) -> Convergence:
    """Solve on the problem's mesh and on `levels` - 1 uniform refinements, and judge how `quantity` converges.

    `quantity` is any reported number, such as "probes.middle" or an output, or a function of the Analysis. Given the
    `exact` temperature, as an expression or a function, the L2 and H1 errors of that same solution are found too.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"a {type(problem).__name__} cannot be studied. Give a Problem, or a case from load_case.")
    count, degree = whole_number(levels, "levels", 3, 12), problem.settings.overridden(order=order).order
    name, problem = name_of(quantity), _fitted(problem)
    finest = len(problem.mesh.triangles) * 4 ** (count - 1)
    if finest * degree**2 / 2 > MAX_UNKNOWNS:
        raise InputError(
            f"levels: level {count} would have {finest * degree**2 // 2:,} unknowns, past the limit of "
            f"{MAX_UNKNOWNS:,}. Use fewer levels."
        )
    check_cell_count(finest)
    reference = None if exact is None else as_value(exact, kinds.TEMPERATURE, "exact")
    found: list[Level] = []
    for index in range(count):
        progress.report(f"level {index + 1} of {count}")
        analysis = analysis_for(problem.on(problem.mesh.refined(index)), [quantity], order=degree, tolerance=None)
        value, solution = value_of(analysis, quantity), analysis.solutions[-1 if is_of_minimum(name) else 0]
        errors = error_norms(solution, reference) if reference else (None, None)
        before = (found[-1].l2_error, found[-1].h1_error) if found else (None, None)
        rates = [math.log2(old / new) if old and new else None for old, new in zip(before, errors, strict=True)]
        found.append(
            Level(solution.unknowns, value, _observed([level.value for level in found[-2:]] + [value]), *errors, *rates)
        )
    unbounded = solution.diverges and any(
        word in name for word in ("entropy.total", "entropy.conduction", "exergy", "entropy_generated")
    )
    return _judged(name, found, unbounded, list(analysis.warnings), Shown.of(problem))


def _fitted(problem: Problem) -> Problem:
    """The study starts from a mesh that follows the problem's expressions, as a solve with a tolerance does."""
    run = problem.transient
    inputs = inputs_of(problem, run.initial_value if run else None)
    return problem.on(fitted(problem.mesh, inputs, (run and run.end) or 0.0, lambda _: True).mesh)


def _observed(values: list[float]) -> float | None:
    if len(values) < 3:
        return None
    first, second = np.diff(values)
    return math.log2(first / second) if first * second > 0 and abs(second) > _NOISE * abs(values[-1]) else None


def _judged(quantity: str, levels: list[Level], unbounded: bool, notices: list[Notice], shown: Shown) -> Convergence:
    unit = shown.unit(quantity)
    values = np.array([level.value for level in levels])
    changes, noise = np.diff(values), _NOISE * np.abs(values).max()
    orders = [level.order for level in levels if level.order is not None]
    order, extrapolated, gci = levels[-1].order, None, None
    if abs(changes[-1]) <= noise:
        order, extrapolated, gci = orders[-1] if orders else None, float(values[-1]), _NOISE
        verdict = f"Converged to rounding error: {unit.text(extrapolated, 12)}." + (
            f" Until then the order was {order:.2f}." if order else ""
        )
    elif unbounded:
        verdict = "Not converging: the entropy is infinite, and grows with every refinement."
    elif order is None:
        shrinking = abs(changes[-1]) < abs(changes[-2])
        verdict = "Not converging steadily: the changes alternate in sign" + (
            f", though they shrink, to {abs(changes[-1]):.1e}. Add levels for an order."
            if shrinking
            else " and do not shrink."
        )
    elif order < _LEAST_ORDER:
        verdict = (
            "Not converging: the changes do not shrink. The quantity may be infinite, or the meshes far too coarse."
        )
    else:
        correction = changes[-1] / (2**order - 1)
        extrapolated, gci = (
            float(values[-1] + correction),
            float(_SAFETY * abs(correction / (values[-1] or np.abs(values).max()))),
        )
        verdict = (
            f"Converging with order {order:.2f} to {unit.text(extrapolated, 10)}. The grid convergence index "
            f"of the finest level is {gci:.1e}."
        )
        if len(orders) > 1 and abs(orders[-2] - order) > 0.25 * order:
            verdict += " The order has not settled, so treat these as rough."
    if extrapolated is None:
        notices.append(Notice("not-converging", verdict))
    return Convergence(
        quantity, tuple(levels), order, extrapolated, gci, extrapolated is not None, verdict, tuple(notices), shown
    )


def error_norms(solution: Solution, exact: Value) -> tuple[float, float]:
    """The L2 norms of the error in temperature and in its gradient, over the volume."""
    squares = np.zeros(2)
    for region in solution.state.system.equations.regions:
        cells = region.cells(solution.mesh)
        for start in range(0, len(cells), _BATCH):
            squares += _squared_errors(solution, exact, region, cells[start : start + _BATCH])
    return math.sqrt(squares[0]), math.sqrt(squares[1])


def _squared_errors(solution: Solution, exact: Value, region: Region, cells: Array) -> tuple[float, float]:
    mesh, (points, weights) = solution.mesh, cell_rule(solution.order + 1)

    def exact_at(offset: complex) -> Array:
        return exact(Where(mesh.map(cells, points + offset)[0], mesh.axisymmetric, solution.state.system.time))

    def exact_slope(step: complex) -> Array:
        """Differences are taken inside the cell, so the exact solution is never needed outside the body."""
        return (8 * (exact_at(step) - exact_at(-step)) - exact_at(2 * step) + exact_at(-2 * step)) / (12 * abs(step))

    on = solution.state.iterate.points(region, cells, points)
    xi, eta, jacobian = reference_gradients(*mesh.map(cells, points)[1:])
    miss = (
        on.log_gradient.scaled(on.temperature)
        .minus(xi.scaled(exact_slope(_STEP)))
        .minus(eta.scaled(exact_slope(1j * _STEP)))
    )
    volumes = jacobian * weights * mesh.weight(on.where.z)
    return (volumes * (on.temperature - exact_at(0)) ** 2).sum(), (volumes * miss.dot(miss)).sum()
