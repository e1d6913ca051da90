"""A run that ends on a condition. Pilots find about when, so that it can be planned for its real length."""

import math
from dataclasses import replace

import numpy as np

from femegm import progress
from femegm.errors import ConvergenceError, InputError, quoted
from femegm.model.problem import Problem
from femegm.model.settings import Settings, Transient
from femegm.solver.transient.marching import MetAtOnce, Taken, Watcher
from femegm.solver.transient.plan import Plan, plan_of

_HORIZON = 1e7  # With no `end`, a run may take so many times as long as heat does to diffuse through the body.
_TOO_EARLY = 1e-2  # Of that time. The mesh of the pilot had no layers thin enough to say when.
_MOST_PILOTS = 6
_ROOM = 2  # The run is planned for so many times the pilot's length.
_REPORTS = 10  # At most, before the end


def with_an_end(problem: Problem, transient: Transient, settings: Settings, watcher: Watcher) -> Transient:
    """The same run, with an end that lies a little after its condition is met, and with times to report."""
    limit = transient.end or _horizon(problem, transient, settings)
    horizon, time = limit, 0.0
    for _ in range(_MOST_PILOTS):
        plan = plan_of(problem, replace(transient, end=horizon, times=()), settings)
        try:
            last = _pilot(plan, watcher)
        except MetAtOnce as early:
            horizon, time = min(_ROOM * early.time, limit), 0.0
            continue
        if not last.meets_the_condition and horizon == limit:
            return _unmet(plan, transient, watcher, last)
        time = float(last.step.times[-1])
        if last.meets_the_condition and time > _TOO_EARLY * min(horizon, plan.diffusion_time):
            break
        horizon = min(10 * time, limit)
    if not time:
        raise MetAtOnce(0.0)
    return _ending_near(transient, time)


def closer(planned: Transient, given: Transient, time: float) -> Transient | None:
    """If the condition was met far sooner than the pilot found, the steps were too long to say when."""
    return _ending_near(given, time) if _ROOM**2 * time < planned.end else None


def _ending_near(transient: Transient, time: float) -> Transient:
    end = min(_ROOM * time, transient.end or np.inf)
    times = _round_times(time, end) if transient.times is None else [each for each in transient.times if each < end]
    return replace(transient, end=end, times=times)


def further(planned: Transient, given: Transient) -> Transient:
    """For when the pilot was wrong, as it can be about a condition that is only just met."""
    if given.end:
        return given
    raise ConvergenceError(
        f"until: {quoted(given.until)} is met only barely, if at all, and not by {planned.end:.3g} s. Change the "
        "condition, or give an end."
    )


def _horizon(problem: Problem, transient: Transient, settings: Settings) -> float:
    for place, value in problem.values():
        if "t" in value.variables:
            raise InputError(f"end: {place} {value.place} changes in time, so until needs an end too. Give the latest.")
    return (
        _HORIZON * plan_of(problem, replace(transient, end=1.0, times=(), mesh_tolerance=None), settings).diffusion_time
    )


def _pilot(plan: Plan, watcher: Watcher) -> Taken:
    (u, initial), system = plan.initial(plan.system), plan.system
    for taken in replace(plan, watcher=watcher).march(system, plan.care_of_a_pilot).run(u, system.enthalpy(initial)):
        progress.report(f"looking for the end, t = {taken.step.times[-1]:.4g} s")
    return taken


def _unmet(plan: Plan, transient: Transient, watcher: Watcher, last: Taken) -> Transient:
    if transient.end:
        return transient
    raise ConvergenceError(
        f"until: {quoted(transient.until)} is never met: {watcher(plan.system).reading(last.step)} after "
        f"{last.step.times[-1]:.2g} s. Change the condition, or give an end."
    )


def _round_times(length: float, end: float) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten: of seconds, or in a long run, of minutes, hours or days."""
    unit = max(each for each in (1, 60, 3600, 86_400) if each == 1 or each * _REPORTS / 2 <= length)
    least = length / unit / _REPORTS
    decade = 10.0 ** math.floor(math.log10(least))
    spacing = unit * decade * next(each for each in (1, 2, 5, 10) if each * decade >= least)
    return [float(f"{time:.12g}") for time in np.arange(spacing, end, spacing)]
