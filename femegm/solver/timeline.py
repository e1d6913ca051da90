"""What the inputs do over time: where they jump, where tables bend, and what a long step would miss."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from femegm.arrays import Array
from femegm.errors import located
from femegm.model.problem import Problem
from femegm.model.settings import Transient
from femegm.solver.jumps import find_steps
from femegm.solver.physics import boundary_points
from femegm.values.value import Value, Where

_SAMPLES = 16_384
Stop = tuple[float, float | None]  # A time to land on, and the time to report it as, if any


@dataclass(frozen=True)
class Segment:
    """A stretch with no jump in it. Inputs are read between `start` and `end`, which lie on its side of any jump."""

    start: float
    end: float
    stops: list[Stop]

    @property
    def first_interval(self) -> float:
        return self.stops[0][0] - self.start


class Timeline:
    def __init__(self, problem: Problem, transient: Transient, temperature: float) -> None:
        self._temperature = temperature
        self._inputs = [
            (place, value, _points_of(problem, place, value))
            for place, value in problem.values()
            if "t" in value.variables
        ]
        end, close = transient.end, 1e-12 * transient.end
        corners = sorted({time for _, value, _ in self._inputs for time in value.corners if close < time < end - close})
        self._times = np.union1d(np.linspace(0, end, _SAMPLES + 1), corners)
        self._signals = np.array([self._signal(index, self._times) for index in range(len(self._inputs))])
        cuts = self._jumps(close)
        self.has_jumps = bool(cuts)
        self.fastest = min((self._time_scale(signal, cuts) for signal in self._signals), default=np.inf)
        wanted: list[Stop] = [(time, None) for time in corners] + [
            (time, time) for time in transient.reported if time > 0
        ]
        self.segments = []
        for start, finish in zip(
            [0.0, *(after for _, after in cuts)], [*(before for before, _ in cuts), end], strict=True
        ):
            if finish - start > 2 * close:
                self.segments.append(Segment(start, finish, _stops(wanted, start, finish, close)))

    def _signal(self, index: int, times: Array) -> Array:
        """One number for each time, which changes if the input does at any of its sample points."""
        place, value, where = self._inputs[index]
        with located(place):
            samples = value.unchecked(Where(where.z[:, None], where.axisymmetric, times), self._temperature)  # type: ignore[arg-type]
        weights = 1 + np.cos(np.arange(len(where.z))) ** 2
        return weights @ np.nan_to_num(np.broadcast_to(samples, (len(weights), len(times))), posinf=0, neginf=0)

    def _time_scale(self, signal: Array, cuts: list[tuple[float, float]]) -> float:
        """How long the input would take to cross its range at its steepest, jumps aside."""
        slopes = np.abs(np.diff(signal)) / np.diff(self._times)
        slopes[
            np.clip(np.searchsorted(self._times, [(a + b) / 2 for a, b in cuts]) - 1, 0, len(slopes) - 1).astype(int)
        ] = 0
        return float(np.ptp(signal) / slopes.max()) if slopes.any() else np.inf

    def _jumps(self, close: float) -> list[tuple[float, float]]:
        found: list[tuple[float, float]] = []
        for index, signal in enumerate(self._signals):
            smallest = 1e-6 * np.ptp(signal) + 1e-13 * np.abs(signal).max()
            rows = np.zeros(len(self._times) - 1, dtype=int)

            def sampled(_: Array, times: Array, index: int = index) -> Array:
                return self._signal(index, times)

            _, lows, highs = find_steps(sampled, rows, self._times[:-1], self._times[1:], smallest)
            found += zip(lows.tolist(), highs.tolist(), strict=True)
        merged: list[tuple[float, float]] = []
        for before, after in sorted(found):
            if merged and before - merged[-1][1] <= 2 * close:
                before = merged.pop()[0]
            merged.append((before, after))
        return merged

    def follows(self, times: Array) -> bool:
        """Whether the inputs at `times`, the stages of a step, describe them all through it."""
        inside = slice(*np.searchsorted(self._times, [times[0], times[-1]], side="right"))
        if inside.stop - inside.start < 3:
            return True
        scaled, between = ((t - times[0]) / (times[-1] - times[0]) for t in (times, self._times[inside][:-1]))
        for index, signal in enumerate(self._signals):
            fit = polynomial.polyfit(scaled, self._signal(index, times), len(times) - 1)
            allowed = 0.005 * np.ptp(signal) + 1e-12 * np.abs(signal).max()
            if np.abs(polynomial.polyval(between, fit) - signal[inside][:-1]).max() > allowed:
                return False
        return True


def _stops(wanted: list[Stop], start: float, end: float, close: float) -> list[Stop]:
    stops: list[Stop] = []
    inside = [(min(time, end), label) for time, label in wanted if start + close < time <= end + 2 * close]
    for time, label in sorted([*inside, (end, None)], key=lambda stop: stop[0]):
        if stops and time - stops[-1][0] <= close:
            earlier = stops.pop()[1]
            label = earlier if label is None else label
        stops.append((time, label))
    return stops


def _points_of(problem: Problem, place: str, value: Value) -> Where:
    table, _, name = place[1:-1].partition(".")
    mesh = problem.mesh
    if table == "boundaries":
        z = boundary_points(mesh, name, 0.0).z.ravel()
    else:
        z = mesh.inner_points(problem.cells_of(name, mesh)).ravel()
    return Where(z[:: -(-len(z) // 100)] if value.varies_in_space else z[:1], mesh.axisymmetric)
