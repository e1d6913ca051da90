"""What the inputs do over time: where they jump, where tables bend, and what a long step would miss."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from femegm.arrays import Array
from femegm.errors import Notice, located
from femegm.geometry.mesh import Mesh, gauss
from femegm.model.inputs import Input, as_pieces, inputs_of
from femegm.model.problem import Problem
from femegm.model.settings import Transient
from femegm.values.events import Events, events_in_time, find_steps, merged, moving_events
from femegm.values.value import Where

_SAMPLES, _SAMPLED_POINTS = 16_384, 100  # In time and in space
_FOLLOWED = 0.005  # Of an input's range: how far it may stray from the cubic through a step's stages
_CLOSE = 1e-12  # Times that differ by this share of themselves are one time.
_INSTANT = 1e-30  # Of the run: a stretch at its start that only rounding sets apart from t = 0
_SAME_JUMP = 1e-15  # Two ways of writing one time agree as well as this.
_BRIEFEST = 1e-11  # Of the time at which it comes: a pulse whose length is still known to 1e-5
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
    """Expressions are bounded, so none of their features is missed. Tables list theirs. Functions are only sampled."""

    def __init__(self, problem: Problem, mesh: Mesh, transient: Transient, temperature: float) -> None:
        self._temperature, end = temperature, transient.end
        self.end = end
        inputs = [given for given in inputs_of(problem) if "t" in given.value.variables]
        self._inputs = [(given.table, given.value, _points_of(mesh, given)) for given in inputs]
        self.notices: list[Notice] = []
        self.moving_edge = ""  # The place of an input that jumps along an edge that moves
        events = [found for given in inputs for found in self._events(mesh, given, end)]
        table_corners = [time for given in inputs for time in given.value.corners]
        corners = sorted({t for t in table_corners + [t for found in events for t in found.corners] if 0 < t < end})
        self._knots = np.unique([time for found in events for time in found.knots])
        self._times = np.unique(np.concatenate([np.linspace(0, end, _SAMPLES + 1), corners, self._knots]))
        self._signals = np.array([self._signal(index, self._times) for index in range(len(self._inputs))])
        self._curved = {  # A table is straight between its corners, and those are stops.
            index: _FOLLOWED * np.ptp(signal) + 1e-12 * np.abs(signal).max()
            for index, signal in enumerate(self._signals)
            if not inputs[index].value.is_table
        }
        sampled = [index for index, given in enumerate(inputs) if not given.is_expression or given.moving_shapes(mesh)]
        jumps = [*self._sampled_jumps(sampled, inputs), *(jump for found in events for jump in found.jumps)]
        cuts = merged(jumps, within=2 * _CLOSE)
        self.has_jumps = bool(cuts)
        self.fastest = min((self._time_scale(signal, cuts) for signal in self._signals), default=np.inf)
        wanted: list[Stop] = [(time, None) for time in corners]
        wanted += [(time, time) for time in transient.reported if time > 0]
        stretches = zip([0.0, *(after for _, after in cuts)], [*(before for before, _ in cuts), end], strict=True)
        self.segments = [
            Segment(start, finish, _stops(wanted, start, finish))
            for start, finish in stretches
            if finish - start > 2 * _CLOSE * finish + _INSTANT * end
        ]

    def _events(self, mesh: Mesh, given: Input, end: float) -> Iterator[Events]:
        events = [events_in_time(shape, end) for shape in given.shapes_in_time(mesh)]
        for shape in given.moving_shapes(mesh):
            events.append(moving_events(shape, as_pieces(given.points(mesh, given.pieces(mesh))), end))
            if any(switch.jumps and switch.mixes("t") for switch in shape.switches):
                self.moving_edge = given.place
                self._doubt(
                    given,
                    "it jumps along an edge that moves, which no fixed mesh can follow, so the error is unknown, and a "
                    "thin strip may be missed altogether. Round that edge off, as with tanh((x - v * t) / width).",
                )
        jumps = np.sort([before for found in events for before, _ in found.jumps])
        gaps = np.diff(jumps) / jumps[1:].clip(1e-300)
        if not all(found.complete for found in events) or ((gaps > _SAME_JUMP) & (gaps < _BRIEFEST)).any():
            self._doubt(
                given,
                "it changes too often, or too briefly for the rounding of the time, and part of it may be missed. "
                "Run for less time, or give a longer pulse of the same energy.",
            )
        yield from events

    def _doubt(self, given: Input, message: str) -> None:
        self.notices.append(Notice("tolerance-not-met", f"{given.place}: {message}"))

    def longest_step(self, time: float) -> float:
        """A step may pass one knot, and no more."""
        if not len(self._knots):
            return np.inf
        second = np.searchsorted(self._knots, time * (1 + _CLOSE), side="right") + 1
        return float(self._knots[second] - time) if second < len(self._knots) else np.inf

    def _signal(self, index: int, times: Array) -> Array:
        """One number for each time, which changes if the input does at any of its sample points."""
        place, value, where = self._inputs[index]
        with located(place):
            samples = value.unchecked(Where(where.z[:, None], where.axisymmetric, times), self._temperature)
        weights = 1 + np.cos(np.arange(len(where.z))) ** 2
        return weights @ np.nan_to_num(np.broadcast_to(samples, (len(weights), len(times))), posinf=0, neginf=0)

    def _time_scale(self, signal: Array, cuts: list[tuple[float, float]]) -> float:
        """How long the input would take to cross its range at its steepest, jumps aside."""
        slopes = np.abs(np.diff(signal)) / np.diff(self._times)
        slopes[
            np.clip(np.searchsorted(self._times, [(a + b) / 2 for a, b in cuts]) - 1, 0, len(slopes) - 1).astype(int)
        ] = 0
        return float(np.ptp(signal) / slopes.max()) if slopes.any() else np.inf

    def _sampled_jumps(self, indices: list[int], inputs: list[Input]) -> list[tuple[float, float]]:
        found: list[tuple[float, float]] = []
        for index, signal in zip(indices, self._signals[indices], strict=True):
            smallest = 1e-6 * np.ptp(signal) + 1e-13 * np.abs(signal).max()
            rows = np.zeros(len(self._times) - 1, dtype=int)

            def sampled(_: Array, times: Array, index: int = index) -> Array:
                return self._signal(index, times)

            _, lows, highs = find_steps(sampled, rows, self._times[:-1], self._times[1:], smallest)
            if not inputs[index].value.is_table and (np.diff(np.sort(lows)) < self.end / _SAMPLES).any():
                self._doubt(
                    inputs[index],
                    f"it has pulses shorter than the {self.end / _SAMPLES:.2g} s at which a function is sampled, so "
                    "others like them may be missed. Write it as an expression, or as a table.",
                )
            found += zip(lows.tolist(), highs.tolist(), strict=True)
        return found

    def follows(self, times: Array) -> bool:
        """Whether the inputs at `times`, the stages of a step, describe them all through it."""
        inside = slice(*np.searchsorted(self._times, [times[0], times[-1]], side="right"))
        if inside.stop - inside.start < 3 or not self._curved:
            return True
        scaled, between = ((t - times[0]) / (times[-1] - times[0]) for t in (times, self._times[inside][:-1]))
        for index, allowed in self._curved.items():
            fit = polynomial.polyfit(scaled, self._signal(index, times), len(times) - 1)
            if np.abs(polynomial.polyval(between, fit) - self._signals[index, inside][:-1]).max() > allowed:
                return False
        return True


def _stops(wanted: list[Stop], start: float, end: float) -> list[Stop]:
    stops: list[Stop] = []
    inside = [
        (min(time, end), label) for time, label in wanted if start * (1 + _CLOSE) < time <= end * (1 + 2 * _CLOSE)
    ]
    for time, label in sorted([*inside, (end, None)], key=lambda stop: stop[0]):
        if stops and time - stops[-1][0] <= _CLOSE * time:
            earlier = stops.pop()[1]
            label = earlier if label is None else label
        stops.append((time, label))
    return stops


def _points_of(mesh: Mesh, given: Input) -> Where:
    if given.on_boundary:
        z = mesh.along_edges(given.pieces(mesh), gauss(5)[0])[0].ravel()
    else:
        z = mesh.inner_points(given.pieces(mesh)).ravel()
    return Where(z[:: -(-len(z) // _SAMPLED_POINTS)] if given.value.varies_in_space else z[:1], mesh.axisymmetric)
