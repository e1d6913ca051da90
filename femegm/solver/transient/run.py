"""A transient solve: run, and if the mesh proves too coarse, refine it and run again.

The mesh's error hardly depends on that of the steps. So a mesh that is in doubt is tried in a pilot: a run with long
steps, of which nothing is kept.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from femegm import progress
from femegm.arrays import Array
from femegm.errors import InputError, Notice
from femegm.fem.dofs import count_unknowns
from femegm.model.problem import Problem
from femegm.model.settings import Settings, Transient
from femegm.solver.accuracy import refinement
from femegm.solver.accuracy.own_errors import with_edges_split
from femegm.solver.system import State, System
from femegm.solver.transient.ledger import Ledger, Moment, Passage
from femegm.solver.transient.marching import Watcher
from femegm.solver.transient.plan import Plan, plan_of
from femegm.solver.transient.snapshots import Snapshots
from femegm.solver.transient.strides import MeshError, finer_mesh

MAX_TRANSIENT_UNKNOWNS = 1_000_000
_MAX_RUNS = 20
_TIGHTENING, _TIGHTEST = 8, 1e-3  # Of the tolerances, when only the second law's closure misses
_FAR_TOO_COARSE = 0.05  # The second law's imbalance, on a mesh that is used as it is
_UNIFORM_FLOOR, _UNIFORM_FLOOR_IF_MELTING = 1e-3, 0.1  # Of what a sudden change over the run's range would generate
_IN_DOUBT = 50  # After missing by more than this factor, one refinement may not be enough.
_FIRST_CHECK, _CHECK_GROWTH = 600, 8  # A long run's mesh is checked after so many steps, and again after more.
_TELLING = 3  # Two meshes whose errors differ by this factor tell how large those are.
# At a front in two dimensions, half the error takes ten times as long. So a near miss passes, and unless the user sets
# max_unknowns, a run stops short with a warning rather than take an hour.
_LEEWAY_AT_A_FRONT, _MOST_AT_A_FRONT = 1.5, 25_000
_NO_GAIN = "more runs brought no more accuracy. Look for a sharp corner, or a value that changes abruptly."


class Recorder(Protocol):
    def begin(self, initial: State, sudden: bool) -> None:
        """A run starts, and replaces any earlier one."""

    def record(self, passage: Passage) -> None:
        """Some steps have ended."""


@dataclass(frozen=True)
class Run:
    last: Moment
    factorisations: int
    notices: tuple[Notice, ...]
    tolerance: float


@dataclass(frozen=True)
class _Attempt:
    last: Moment
    factorisations: int
    error: MeshError | None  # None for a mesh that is used as it is
    is_whole: bool  # Whether it was recorded to the end


def solve_in_time(
    problem: Problem, transient: Transient, settings: Settings, recorder: Recorder, watcher: Watcher | None
) -> Run:
    if count_unknowns(problem.mesh, settings.order) > MAX_TRANSIENT_UNKNOWNS:
        raise InputError(
            f"a transient run is limited to {MAX_TRANSIENT_UNKNOWNS:,} unknowns. Use a coarser mesh or a lower order."
        )
    plan = replace(plan_of(problem, transient, settings), watcher=watcher)
    if plan.mesh_tolerance:
        return _Search(plan, plan.mesh_tolerance, settings, recorder).run()
    attempt = _attempt(plan, plan.system, recorder, 1.0, "running")
    closure = _closure(plan, attempt.last)
    message = f"the second law is out by {closure:.0%} over the run, so this mesh is too coarse for it."
    notices = [Notice("under-resolved", message)] * (closure > _FAR_TOO_COARSE)
    return Run(attempt.last, attempt.factorisations, (*plan.notices, *notices), plan.tolerance)


class _Search:
    """For a mesh, and steps, that meet the tolerances."""

    def __init__(self, plan: Plan, tolerance: float, settings: Settings, recorder: Recorder) -> None:
        self._plan, self._tolerance, self._recorder = plan, tolerance, recorder
        self._most_unknowns = min(settings.max_unknowns, MAX_TRANSIENT_UNKNOWNS)
        self._leeway = 1.0
        if plan.system.equations.melting and not plan.one_dimensional:
            self._leeway = _LEEWAY_AT_A_FRONT
            if settings.max_unknowns == Settings.max_unknowns:
                self._most_unknowns = max(_MOST_AT_A_FRONT, plan.system.size)
        self._before: _Attempt | None = None
        self._system, self._strictness, self._obstacle = plan.system, 1.0, ""

    def run(self) -> Run:
        plan, is_pilot = self._plan, self._plan.mesh_is_in_doubt
        for number in range(1, _MAX_RUNS + 1):
            is_last = number == _MAX_RUNS or bool(self._obstacle)
            recorder, label = None if is_pilot and not is_last else self._recorder, f"run {number}"
            attempt = _attempt(plan, self._system, recorder, self._strictness, label, may_give_up=not is_last)
            assert attempt.error
            closure = _closure(plan, attempt.last) if attempt.is_whole else 0.0
            reached, self._before = self._reached(attempt), attempt
            own = attempt.error.own.excess * _of_the_mesh(self._strictness) * self._tolerance
            is_fine = max(reached, own) <= self._leeway * self._tolerance
            if attempt.is_whole and is_fine and closure <= max(plan.tolerance, self._tolerance):
                return Run(attempt.last, attempt.factorisations, plan.notices, plan.tolerance)
            if not is_last and max(reached, own) > self._leeway * _of_the_mesh(self._strictness) * self._tolerance:
                worth = reached / (attempt.error.excess * _of_the_mesh(self._strictness) * self._tolerance or 1.0)
                self._refine(replace(attempt.error, shares=worth * attempt.error.shares))
            elif attempt.is_whole:
                self._strictness /= _TIGHTENING
            if attempt.is_whole and (is_last or self._obstacle or self._strictness < _TIGHTEST):
                break
            is_pilot = bool(attempt.error.excess > _IN_DOUBT)
        notice = refinement.shortfall(self._tolerance, max(reached, own, closure), self._obstacle or _NO_GAIN)
        return Run(attempt.last, attempt.factorisations, (*plan.notices, notice), plan.tolerance)

    def _reached(self, attempt: _Attempt) -> float:
        """The mesh's error. At a front the estimate is rough, and the last refinement shows what it is worth."""
        assert attempt.error
        now, before = attempt.error.excess, self._before
        estimated = now * _of_the_mesh(self._strictness) * self._tolerance
        if not (self._system.equations.melting and before and before.error and before.error.excess > _TELLING * now):
            return estimated
        old, new = (_outcome(each.last) for each in (before, attempt))
        change = np.max(np.abs(new - old) / np.maximum(np.abs(new), 1e-300))
        measured = change * now / (before.error.excess - now)
        return float(np.clip(measured, estimated / _TELLING, estimated))

    def _refine(self, error: MeshError) -> None:
        system = self._system
        finer = finer_mesh(system.mesh, system.order, error, self._plan.one_dimensional, self._most_unknowns)
        if step := with_edges_split(finer, error.own.rough_edges(system.mesh)):
            finer = step[0]
        level, obstacle = refinement.next_level(system, finer, error.own.wanted_level(system.level, 0.0))
        self._obstacle = obstacle or refinement.obstacle_to(finer, system.order, self._most_unknowns) or ""
        self._system = system if self._obstacle else system.on(finer, system.order, level)


def _of_the_mesh(strictness: float) -> float:
    """The steps are the likelier cause of a miss, so they are tightened first."""
    return min(_TIGHTENING * strictness, 1.0)


def _outcome(last: Moment) -> Array:
    """The liquid's share of the whole may be near zero, so its change is taken of 2, and not of itself."""
    return np.array([last.time, last.totals.generated, last.totals.stored, 2 + (last.sums.liquid_fraction or 0.0)])


def _closure(plan: Plan, last: Moment) -> float:
    """The second law's imbalance over the run, relative to the entropy generated."""
    # A body that stays uniform generates nothing, so there is a floor, and one for rounding.
    share = _UNIFORM_FLOOR_IF_MELTING if last.system.equations.melting else _UNIFORM_FLOOR
    floor = share * last.sudden_entropy + 1e-14 / plan.tolerance * last.heat_capacity
    return 0.0 if plan.divergence else abs(last.totals.entropy_imbalance) / (last.totals.generated + floor + 1e-300)


def _attempt(
    plan: Plan, system: System, recorder: Recorder | None, strictness: float, label: str, may_give_up: bool = False
) -> _Attempt:
    """With no `recorder` it is a pilot. If it `may_give_up`, a long run stops once its mesh has missed."""
    u, initial = plan.initial(system)
    start, allowed = State(system, u, np.zeros_like(u)), _of_the_mesh(strictness) * (plan.mesh_tolerance or 0)
    march = plan.march(system, plan.care(strictness) if recorder else plan.care_of_a_pilot)
    snapshots = Snapshots(start, plan, allowed, march.accuracy) if allowed else None
    if recorder:
        recorder.begin(start, plan.starts_with_a_jump)
    steps = march.run(u, system.enthalpy(initial))
    next_check = _FIRST_CHECK
    for passage in Ledger(system, initial).passages(steps):
        last = passage.moments[-1]
        if recorder:
            recorder.record(passage)
        progress.report(f"{label}, {system.size:,} unknowns, t = {last.time:.4g} s", last.time / plan.transient.end)
        if snapshots:
            snapshots.offer(passage)
        if snapshots and may_give_up and last.totals.steps > next_check:
            error, next_check = snapshots.mesh_error(last), _CHECK_GROWTH * next_check
            if error.excess > 1 or not recorder:
                return _Attempt(last, march.stepper.factorisations, error, is_whole=False)
    found = snapshots.mesh_error(last) if snapshots else None
    return _Attempt(last, march.stepper.factorisations, found, is_whole=recorder is not None)
