"""The public solve functions."""

import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from femegm.equations.formulations import FORMULATIONS
from femegm.errors import ConvergenceError, InputError, Notice, ResultWarning, located, quoted
from femegm.files import PathLike
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, NO_TRANSIENT_MINIMUM, Default, Settings, Transient
from femegm.physics.flow import NO_FLOW_IN_TIME, NO_FLOW_MINIMUM
from femegm.results.analysis import Analysis
from femegm.results.blankets import blanket_notices
from femegm.results.budgets import budgets
from femegm.results.history import TransientSolution
from femegm.results.notices import (
    budget_notices,
    heat_notices,
    range_notices,
    temperature_ranges,
    term_notices,
    time_range_notices,
)
from femegm.results.recording import HistoryRecorder, OnField
from femegm.results.solution import Findings, Solution
from femegm.results.sources import SolvedFields
from femegm.results.until import Until
from femegm.solver.accuracy.refinement import solve_steady
from femegm.solver.linear import one_blas_thread
from femegm.solver.transient.ending import closer, further, with_an_end
from femegm.solver.transient.run import Run, solve_in_time
from femegm.values import noticing

_Result = TypeVar("_Result", bound=Solution | Analysis)
_Solution = TypeVar("_Solution", bound=Solution)


def solve(
    problem: Problem,
    *,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
    max_unknowns: int | Default = DEFAULT,
) -> Solution:
    """The steady classical temperature field, with its heat and entropy budgets.

    The mesh is refined until the estimated relative errors of the total entropy, and of its conduction part, are below
    `tolerance` (1e-5); with None it is used as it is. `order` is 1 to 4 (3). If `max_unknowns` (a million) comes first,
    the result warns and gives the accuracy reached. A case from a file supplies its own defaults.
    """
    settings = _settings(problem, order=order, tolerance=tolerance, max_unknowns=max_unknowns)
    return _with_warnings_issued(_with_outputs(steady_solution(problem, "classical", settings)))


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
    return _with_warnings_issued(_with_outputs(steady_solution(problem, settings.minimum or "free", settings)))


def solve_transient(
    problem: Problem,
    *,
    initial: Any = DEFAULT,
    end: Any = DEFAULT,
    times: Any = DEFAULT,
    until: str | Default | None = DEFAULT,
    tolerance: float | Default = DEFAULT,
    mesh_tolerance: float | Default | None = DEFAULT,
    order: int | Default = DEFAULT,
    max_unknowns: int | Default = DEFAULT,
    output: PathLike | None = None,
) -> TransientSolution:
    """Run from `initial` (a value, a Solution or "steady") to `end`, and report at `times`.

    `until`, such as "probes.core <= 80 K", ends the run once it is met. `end` is then the latest, and may be left out.
    `tolerance` (1e-4) bounds the error of the time steps, relative to the range of temperatures, and the second law's
    imbalance, relative to the entropy generated. `mesh_tolerance`, the same unless given, bounds the mesh's error in
    the entropy rate; with None the mesh is used as it is. `output` names a .pvd series, written as the run goes.
    """
    settings = _settings(problem, order=order, max_unknowns=max_unknowns)
    make = problem.transient.overridden if problem.transient else Transient.of
    transient = make(
        initial=initial, end=end, times=times, until=until, tolerance=tolerance, mesh_tolerance=mesh_tolerance
    )
    return _with_warnings_issued(_with_outputs(transient_solution(problem, transient, settings, output)))


def analyze(
    problem: Problem,
    *,
    minimum: str | bool | Default | None = DEFAULT,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
    max_unknowns: int | Default = DEFAULT,
    output: PathLike | None = None,
) -> Analysis:
    """What `femegm solve` does: the classical solution beside the minimum, or the run of a transient case.

    `minimum` is "free", "imposed" or False. `output` is the .pvd series of a transient case.
    """
    given = {"minimum": minimum, "order": order, "tolerance": tolerance, "max_unknowns": max_unknowns}
    if hasattr(problem, "with_options"):  # So that a report can say how to repeat the run.
        problem = problem.with_options({}, **{name: item for name, item in given.items() if item is not DEFAULT})
    return _with_warnings_issued(analysis_of(problem, output, **given))


def analysis_of(problem: Problem, output: PathLike | None = None, **keywords: Any) -> Analysis:
    """Like `analyze`, but warnings are only attached to the result."""
    analysis = _analysis(problem, output, **keywords)
    with located(problem.origin):
        return analysis.with_outputs(problem.outputs)


def _with_outputs(solution: _Solution) -> _Solution:
    with located(solution.problem.origin):
        return cast(_Solution, Analysis(solution).with_outputs(solution.problem.outputs).classical)


def _analysis(problem: Problem, output: PathLike | None, **keywords: Any) -> Analysis:
    settings = _settings(problem, **keywords)
    if problem.transient:
        if settings.minimum:
            raise InputError(NO_TRANSIENT_MINIMUM)
        transient = problem.transient.overridden(mesh_tolerance=keywords.get("tolerance", DEFAULT))
        return Analysis(transient_solution(problem, transient, settings, output))
    if output is not None:
        raise InputError(f"{output}: only a transient case has a time series. For steady fields, save a .vtu file.")
    if problem.moves and settings.minimum and keywords.get("minimum", DEFAULT) is not DEFAULT:
        raise InputError(NO_FLOW_MINIMUM)
    classical = steady_solution(problem, "classical", settings)
    if not settings.minimum or problem.moves or classical.state.system.equations.at_absolute_zero:
        return Analysis(classical)
    imposed = steady_solution(problem, "imposed", settings) if settings.minimum == "imposed" else None
    try:
        free = steady_solution(problem, "free", settings)
    except (InputError, ConvergenceError) as error:
        # The minimum comes by default, so its failure must not cost the user the classical answer.
        return Analysis(classical, imposed, None, (Notice("minimum-failed", f"the free minimum is left out: {error}"),))
    return Analysis(
        classical, imposed or free, None if classical.diverges else classical.entropy.total - free.entropy.total
    )


def transient_solution(
    problem: Problem, transient: Transient, settings: Settings, output: PathLike | None
) -> TransientSolution:
    for name, material in problem.materials.items():
        if material.viscosity and not material.velocity:
            with located(problem.origin):
                raise InputError(f"[materials.{name}]: {NO_FLOW_IN_TIME}")
    series = None
    if output is not None:
        from femegm.io.vtk import Series

        series = Series(output)
    with series or nullcontext(), located(problem.origin), one_blas_thread():
        with noticing.collected() as doubts:
            until = Until(transient.until, problem) if transient.until else None
        run, recorder = _run(problem, transient, settings, until, series)
    notices = [
        *run.notices,
        *doubts,
        *problem.mesh.warnings,
        *problem.hints(*([transient.initial_value] if transient.initial_value else [])),
        *range_notices(run.last.state.system, recorder.ranges, in_time=True),
        *blanket_notices(run.last.state),
        *time_range_notices(problem.values(), run.last.time),
        *recorder.notices.values(),
        *heat_notices(run.last.totals.hottest, run.last.state),
    ]
    return _solved_with(settings, recorder.solution(run, notices, transient))


def _run(
    problem: Problem, transient: Transient, settings: Settings, until: Until | None, on_field: OnField | None
) -> tuple[Run, HistoryRecorder]:
    planned = with_an_end(problem, transient, settings, until) if until else transient
    may_shorten = True
    while True:
        recorder = HistoryRecorder(planned, problem.display(planned), on_field)
        run = solve_in_time(problem, planned, settings, recorder, until)
        if not until:
            return run, recorder
        if run.last.taken.meets_the_condition:
            if again := closer(planned, transient, run.last.time) if may_shorten else None:
                planned, may_shorten = again, False
                continue
            return replace(run, notices=(*run.notices, *until.doubts(run.last.taken, run.tolerance))), recorder
        if planned.end == transient.end:
            message = (
                f"until: {quoted(transient.until)} was not met by the end, {planned.end:g} s, when "
                f"{until(run.last.system).reading(run.last.step)}. The results are for that time. Run for longer."
            )
            return replace(run, notices=(*run.notices, Notice("until-not-met", message))), recorder
        planned = further(planned, transient)


def _solved_with(settings: Settings, solution: _Solution) -> _Solution:
    solution.settings = settings
    return solution


def _settings(problem: Problem, **keywords: Any) -> Settings:
    if not isinstance(problem, Problem):
        raise InputError(f"this {type(problem).__name__} cannot be solved. Give a Problem, or a case from load_case.")
    return problem.settings.overridden(**keywords)


def _with_warnings_issued(solution: _Result) -> _Result:
    warn(solution.warnings, stacklevel=4)
    return solution


def warn(notices: Iterable[Notice], stacklevel: int = 3) -> None:
    for notice in notices:
        if notice.is_serious:
            warnings.warn(str(notice), ResultWarning, stacklevel=stacklevel)


def steady_solution(problem: Problem, form: str, settings: Settings) -> Solution:
    """Like `solve` and `minimize_entropy`, but warnings are only attached to the result."""
    with located(problem.origin):
        _require_steady(problem, form)
        with one_blas_thread():
            outcome = solve_steady(problem, FORMULATIONS[form], settings)
        state, sums = outcome.state, outcome.sums
        if not (np.isfinite(sums.total) and (sums.coldest > 0 or state.system.equations.at_absolute_zero)):
            raise ConvergenceError(
                "the temperature reaches 0 K or overflows between the nodes. Check the size of the inputs, or use a "
                "finer mesh."
            )
        heat, entropy = budgets(state, sums, outcome.error)
        notices = [
            *outcome.notices,
            *problem.mesh.warnings,
            *problem.hints(),
            *range_notices(state.system, temperature_ranges(state.system, state.iterate)),
            *blanket_notices(state),
            *term_notices(state.system, state.iterate),
            *heat_notices(state.temperature.max(), state),
            *budget_notices(state, sums, entropy, diverges=any(n.code == "entropy-diverges" for n in outcome.notices)),
        ]
        findings = Findings.of(SolvedFields(state, problem.display()), sums, heat, entropy, notices)
        return _solved_with(settings, Solution(findings))


def _require_steady(problem: Problem, form: str) -> None:
    if problem.transient and form != "classical":
        raise InputError(NO_TRANSIENT_MINIMUM)
    if problem.moves and form != "classical":
        raise InputError(NO_FLOW_MINIMUM)
    for place, value in problem.values():
        if "t" in value.variables:
            raise InputError(
                f"{place}: {value.place}: it depends on the time t, but this is a steady solve. Temperature is the "
                "capital T. To run in time, add [transient], or call solve_transient."
            )
