"""The public solve functions."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from femegm.errors import ConvergenceError, InputError, Notice, ResultWarning, located
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, NO_TRANSIENT_MINIMUM, Default, Settings
from femegm.results import doubts
from femegm.results.budgets import budgets
from femegm.results.solution import Solution
from femegm.solver.adapt import solve_steady
from femegm.solver.physics import Physics

# These say that a number may be wrong. The other notices only inform.
_SERIOUS = {"entropy-diverges", "tolerance-not-met", "under-resolved", "out-of-range", "correlation-range", "boundary-snapped", "stray-lines"}


def solve(
    problem: Problem,
    *,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
    max_unknowns: int | Default = DEFAULT,
) -> Solution:
    """The steady classical temperature field, with its heat and entropy budgets.

    The mesh is refined until the estimated relative errors of the total entropy, and of its conduction part, are below
    `tolerance` (1e-5); with None it is used as it is. `order` is 1 to 4 (3). If `max_unknowns` (500,000) comes first,
    the result warns and gives the accuracy reached. A case from a file supplies its own defaults.
    """
    settings = _settings(problem, order=order, tolerance=tolerance, max_unknowns=max_unknowns)
    return announced(steady_solution(problem, "classical", settings))


def minimize_entropy(
    problem: Problem,
    *,
    boundaries: str | Default = DEFAULT,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
    max_unknowns: int | Default = DEFAULT,
) -> Solution:
    """The steady field that generates the least entropy, and the `added_heat` that would produce it.

    With `boundaries="free"` (the default) only prescribed temperatures bind, and the result is a lower bound. With
    "imposed" the surfaces keep their classical heat laws, and it is not. The other keywords are as for `solve`.
    """
    settings = _settings(problem, minimum=boundaries, order=order, tolerance=tolerance, max_unknowns=max_unknowns)
    return announced(steady_solution(problem, settings.minimum or "free", settings))


def _settings(problem: Problem, **keywords: Any) -> Settings:
    if not isinstance(problem, Problem):
        raise InputError(f"a {type(problem).__name__} cannot be solved. Give a Problem, or a case from load_case.")
    return problem.settings.overridden(**keywords)


def announced(solution: Any) -> Any:
    warn(solution.warnings, stacklevel=4)
    return solution


def warn(notices: Iterable[Notice], stacklevel: int = 3) -> None:
    for notice in notices:
        if notice.code in _SERIOUS:
            warnings.warn(str(notice), ResultWarning, stacklevel=stacklevel)


def steady_solution(problem: Problem, form: str, settings: Settings) -> Solution:
    """Like `solve` and `minimize_entropy`, but warnings are only attached to the result."""
    with located(problem.origin):
        _require_steady(problem, form)
        outcome = solve_steady(Physics(problem), form, settings)
        state, sums = outcome.state, outcome.sums
        if not (np.isfinite(sums.total) and sums.coldest > 0):
            raise ConvergenceError(
                "the temperature reaches 0 K or overflows between the nodes. Check the size of the inputs, or use a "
                "finer mesh."
            )
        heat, entropy = budgets(state, sums, outcome.error)
        notices = [
            *outcome.notices,
            *problem.mesh.warnings,
            *problem.hints(),
            *doubts.range_notices(problem.values(), doubts.temperature_ranges(state)),
            *doubts.term_notices(state),
            *doubts.budget_notices(state, entropy, diverges=bool(outcome.notices)),
        ]
        return Solution(state, sums.temperature_integral / sums.volume, heat, entropy, notices)


def _require_steady(problem: Problem, form: str) -> None:
    if problem.transient and form != "classical":
        raise InputError(NO_TRANSIENT_MINIMUM)
    for place, value in problem.values():
        if "t" in value.variables:
            raise InputError(
                f"{place}: {value.place}: it depends on the time t, but this is a steady solve. Temperature is the "
                "capital T. To run in time, add [transient], or call solve_transient."
            )
