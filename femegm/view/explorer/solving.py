"""Solving a case again for other values of its parameters, while the window stays alive."""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from femegm import progress
from femegm.model.problem import Problem
from femegm.model.settings import Transient
from femegm.results.analysis import Analysis
from femegm.results.history import TransientSolution
from femegm.solve_api import analysis_of, steady_solution, transient_solution
from femegm.view.explorer.sliders import as_override

_RUN_KEYWORDS = ("until", "initial", "end", "times", "tolerance", "mesh_tolerance")


def case_of(analysis: Analysis) -> Problem | None:
    """None if the result was read from a file, or its problem was built in Python."""
    first = analysis.classical
    return first.problem if not first.is_saved and hasattr(first.problem, "with_parameters") else None


def solved_like(original: Analysis, values: Mapping[str, float]) -> Analysis:
    """The same kinds of solution as `original`, to the same settings, with these parameters in SI."""
    first, settings = original.classical, original.classical.settings
    assert settings is not None
    overrides = {name: as_override(value, first.problem.written[name]) for name, value in values.items()}
    case = first.problem.with_parameters(**overrides)  # type: ignore[attr-defined]
    if original.minimum or original.notices:  # A notice says that the minimum was tried, and failed.
        return analysis_of(case, **vars(settings))
    if isinstance(first, TransientSolution):
        solution = Analysis(transient_solution(case, _run_like(first, case), settings, None))
    else:
        solution = Analysis(steady_solution(case, first.kind, settings))
    return solution.with_outputs(case.outputs)


def _run_like(run: TransientSolution, case: Problem) -> Transient:
    """The case's own [transient] may use the parameters. What the caller gave in its place stays."""
    ran, declared = run.transient, run.problem.transient
    assert ran is not None
    if declared is None or case.transient is None:
        return ran
    given = {key: getattr(ran, key) for key in _RUN_KEYWORDS if getattr(ran, key) != getattr(declared, key)}
    return case.transient.overridden(**given)


class _Abandoned(BaseException):
    """Ends a solve that nobody waits for. No handler of errors in the solver may take it for one."""


@dataclass
class _Job:
    activity: str = ""
    is_wanted: bool = True

    def listen(self, activity: str, fraction: float | None) -> None:
        if not self.is_wanted:
            raise _Abandoned
        self.activity = activity.removeprefix("solving for ") if fraction is None else f"{fraction:.0%} of the run"

    def run(self, original: Analysis, values: Mapping[str, float]) -> Analysis:
        with progress.listening(self.listen):
            self.listen("", None)
            return solved_like(original, values)


class Solver:
    """One solve at a time, in a thread. A new one abandons the one before."""

    def __init__(self, original: Analysis) -> None:
        self._original, self._job = original, _Job()
        self._thread = ThreadPoolExecutor(max_workers=1)

    @property
    def activity(self) -> str:
        return self._job.activity

    def start(self, values: Mapping[str, float]) -> Future[Analysis]:
        self.abandon()
        self._job = _Job()
        return self._thread.submit(self._job.run, self._original, dict(values))

    def abandon(self) -> None:
        self._job.is_wanted = False

    def close(self) -> None:
        self.abandon()
        self._thread.shutdown(wait=False)
