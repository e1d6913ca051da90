"""From the best point of the scan down to an optimum.

Whole parameters are searched one inside another, and the continuous ones inside them all. So each count is judged by
the best design that has it, and a ridge or a constraint that ties parameters together does not stop the search.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import scipy.optimize

from femegm.arrays import Array
from femegm.studies.search.landscape import Held, Landscape, Merit
from femegm.studies.search.ranges import Shares, WholeRange, scan_points

_FIRST_STEP = 0.08  # As a share of each range: about half the spacing of the scan, whose best point is the start.
_ROUGH = 0.02  # A resolution that tells which counts are promising, in half the solves
_FEW = 30  # With no more designs than this, all are tried.
# Rounding to whole numbers along a constraint makes small false optima, so the search looks this many values ahead.
_LOOK_AHEAD = 3
_MOST_SKIPPED = 4  # Values with no solution that are stepped over, as when only even counts are possible


class _OutOfSolves(Exception):
    pass


def descend(landscape: Landscape, resolution: float, most_solves: int) -> bool:
    """Try points until none nearby is better than the best. Returns whether that took under `most_solves`."""
    try:
        _Descent(landscape, resolution, most_solves).run()
    except _OutOfSolves:
        return False
    return True


class _Descent:
    def __init__(self, landscape: Landscape, resolution: float, most_solves: int) -> None:
        self._landscape, self._resolution = landscape, resolution
        ranges = list(landscape.search.ranges.values())
        self._whole = {axis: each for axis, each in enumerate(ranges) if isinstance(each, WholeRange)}
        self._free = [axis for axis in range(len(ranges)) if axis not in self._whole]
        self._last_solve = len(landscape.search.seen) + most_solves

    def run(self) -> None:
        sizes = [len(each.stops) for each in self._whole.values()]
        if not self._free and math.prod(sizes) <= _FEW:
            for indices in itertools.product(*map(range, sizes)):
                self._merit(tuple(map(WholeRange.share_of, self._whole.values(), indices)))
            return
        if len(self._whole) > 1 and not self._free:
            self._one_at_a_time()
        if len(self._whole) > 1 and self._free:
            self._best_with({}, list(self._whole), max(self._resolution, _ROUGH))
        self._best_with({}, list(self._whole), self._resolution)

    def _solves_left(self) -> int:
        left = self._last_solve - len(self._landscape.search.seen)
        if left <= 0:
            raise _OutOfSolves
        return left

    def _merit(self, point: Shares) -> Merit:
        if point not in self._landscape.search.seen:
            self._solves_left()
        return self._landscape.merit(point)

    def _one_at_a_time(self) -> None:
        """A cheap start for the nested search, whose cost multiplies with each whole parameter."""
        before = None
        while before != self._landscape.best({}):
            before = self._landscape.best({})
            for axis, each in self._whole.items():
                best = self._landscape.best({})
                _walk(partial(self._merit_moved, best, axis), each.index_at(best[axis]), len(each.stops), 1)

    def _merit_moved(self, point: Shares, axis: int, index: int) -> Merit:
        return self._merit(_moved(point, {axis: self._whole[axis].share_of(index)}))

    def _start(self, held: Held) -> Shares:
        """The best point with the `held` values, after trying them on the best that differs in the last alone."""
        outer = dict(list(held.items())[:-1])
        self._merit(_moved(self._landscape.best(outer), held))
        return self._landscape.best(held)

    def _best_with(self, held: Held, axes: Sequence[int], resolution: float) -> Merit:
        """Of the designs that have the `held` values. `axes` are the whole parameters that are still open."""
        if axes:
            axis, *inner = axes
            each = self._whole[axis]
            _walk(
                lambda index: self._best_with({**held, axis: each.share_of(index)}, inner, resolution),
                each.index_at(self._start(held)[axis]),
                len(each.stops),
                _LOOK_AHEAD if not held and not self._free else 1,
            )
        else:
            self._settle(held, resolution)
        return self._landscape.merit(self._landscape.best(held))

    def _settle(self, held: Held, resolution: float) -> None:
        """Find the best continuous parameters."""
        start = self._start(held)
        if not self._free:
            return
        if not self._merit(start).failed:
            self._improve(start, held, resolution)
        if held and not self._landscape.feasible_points(held):  # The design of the next count may not suit this one.
            for shares in scan_points(len(self._free)):
                self._merit(self._with_free(start, shares))
            if self._landscape.feasible_points(held):
                self._improve(self._landscape.best(held), held, resolution)

    def _improve(self, start: Shares, held: Held, resolution: float) -> None:
        most_solves = self._solves_left()
        end, solves = self._cobyqa(start, resolution, most_solves)
        self._step_inside(end, held)
        if solves >= most_solves:
            raise _OutOfSolves

    def _with_free(self, point: Shares, shares: Array) -> Shares:
        return _moved(point, dict(zip(self._free, np.clip(shares, 0, 1).tolist(), strict=True)))

    def _cobyqa(self, start: Shares, resolution: float, most_solves: int) -> tuple[Array, int]:
        """The method of Ragonneau and Zhang. Returns where it ended, and its count of solves."""

        def scaled(shares: Array) -> Array:
            return self._landscape.scaled(self._with_free(start, shares))

        limits = []
        if len(self._landscape.slack):
            margin = -self._landscape.slack / 2  # Aiming just inside a limit makes the end likely to be feasible.
            limits.append(scipy.optimize.NonlinearConstraint(lambda shares: scaled(shares)[1:], -np.inf, margin))
        outcome = scipy.optimize.minimize(
            lambda shares: scaled(shares)[0],
            np.array(start)[self._free],
            method="COBYQA",
            bounds=[(0, 1)] * len(self._free),
            constraints=limits,
            options={"initial_tr_radius": _FIRST_STEP, "final_tr_radius": resolution, "maxfev": most_solves},
        )
        return np.array(self._with_free(start, outcome.x)), outcome.nfev

    def _step_inside(self, end: Array, held: Held) -> None:
        """The search may end a hair outside a constraint. Step from there towards the nearest feasible point."""
        landscape = self._landscape
        if not len(landscape.slack):
            return
        feasible = landscape.feasible_points(held)
        if feasible and landscape.merit(end).violation > 0:
            inside = np.array(min(feasible, key=lambda point: np.linalg.norm(point - end)))
            for share in 4.0 ** np.arange(-7, 0):
                if landscape.merit(end + share * (inside - end)).violation == 0:
                    break


def _moved(point: Shares, held: Held) -> Shares:
    return tuple(held.get(axis, share) for axis, share in enumerate(point))


def _walk(merit_at: Callable[[int], Merit], here: int, count: int, look_ahead: int) -> None:
    """Go downhill among `count` indices, in strides that grow while they gain, until no near one is better."""
    merit = cache(merit_at)

    def landing(offset: int) -> int:
        """The first index with a solution from `offset` on, or else `here`."""
        first, onward = min(max(here + offset, 0), count - 1), 1 if offset > 0 else -1
        indices = range(first, first + onward * (_MOST_SKIPPED + 1), onward)
        return next((index for index in indices if 0 <= index < count and not merit(index).failed), here)

    if merit(here).failed:
        here = min((round(share * (count - 1)) for share in scan_points(1)[:, 0].tolist()), key=merit)
    stride, direction, has_gained = 1, 1, False
    while stride:
        distances = [stride] if stride > 1 else range(1, look_ahead + 1)
        landings = (landing(sign * distance) for distance in distances for sign in (direction, -direction))
        better = next((index for index in landings if merit(index) < merit(here)), None)
        if better is None:
            stride, has_gained = stride // 2, False
        else:
            direction, here = 1 if better > here else -1, better
            stride, has_gained = stride * 2 if has_gained else stride, True
