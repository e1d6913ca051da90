"""The values that the optimiser may give a parameter, each known by its share of the way from low to high."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.errors import InputError, located
from femegm.studies.counts import counts_among, whole_numbers_in
from femegm.studies.quantities import Model, Span
from femegm.values.given import NumberLike

Shares = tuple[float, ...]  # A point, as a share of each parameter's range
_WHOLE = "whole"
_LARGEST_WHOLE = 10**9  # Up to here a share tells neighbours apart with digits to spare.


@dataclass(frozen=True)
class Range:
    """A range of more than a decade is searched on a log scale."""

    span: Span

    @property
    def _is_log(self) -> bool:
        return 0 < 10 * self.span.first < self.span.last

    def at(self, share: float) -> float:
        low, high = self.span.first, self.span.last
        if share <= 0 or share >= 1:
            return self.span.measured(low if share <= 0 else high)
        return self.span.measured(low * (high / low) ** share if self._is_log else low + (high - low) * share)

    def snapped(self, share: float) -> float:
        """The nearest share that stands for a possible value."""
        return min(max(share, 0.0), 1.0)


@dataclass(frozen=True)
class WholeRange(Range):
    step: int = 1

    @cached_property
    def stops(self) -> range:
        return range(round(self.span.first), round(self.span.last) + 1, self.step)

    def at(self, share: float) -> int:
        return self.stops[self.index_at(share)]

    def snapped(self, share: float) -> float:
        return self.share_of(self.index_at(share))

    def index_at(self, share: float) -> int:
        return round((super().at(share) - self.span.first) / self.step)

    def share_of(self, index: int) -> float:
        low, high, value = self.stops[0], self.stops[-1], self.stops[index]
        return math.log(value / low) / math.log(high / low) if self._is_log else (value - low) / (high - low)


def ranges_of(model: Model, vary: Mapping[str, Sequence[NumberLike]]) -> dict[str, Range]:
    """Whole where `vary` says so, or where the model takes nothing else."""
    ranges = {}
    for name, given in vary.items():
        with located(f"vary {name}"):
            ranges[name] = _stated(given)
    stated = [name for name, each in ranges.items() if isinstance(each, WholeRange)]
    points = [values_at(ranges, point) for point in scan_points(len(ranges))]
    for name in counts_among(model, {name: ranges[name].span for name in ranges if name not in stated}, points):
        with located(f"vary {name}"):
            ranges[name] = _whole(whole_numbers_in(ranges[name].span))
    return ranges


def values_at(ranges: Mapping[str, Range], shares: Sequence[float]) -> dict[str, float]:
    return {name: each.at(share) for (name, each), share in zip(ranges.items(), shares, strict=True)}


def _stated(given: Sequence[NumberLike]) -> Range:
    if isinstance(given, range):
        return _whole(given if given.step > 0 else given[::-1])
    parts = [] if isinstance(given, str) or not np.iterable(given) else list(given)
    is_whole = len(parts) == 3 and isinstance(parts[2], str) and parts[2].strip().lower() == _WHOLE
    if len(parts) != 2 + is_whole:
        raise InputError(f'give two bounds, low and high. For whole numbers only, add "{_WHOLE}" after them.')
    span = Span.between(*parts[:2])
    if not span.first < span.last:
        raise InputError(f"the low bound, {span.first:g}, is not below the high one, {span.last:g}. Swap them.")
    return _whole(whole_numbers_in(span)) if is_whole else Range(span)


def _whole(stops: range) -> WholeRange:
    if len(stops[:2]) < 2:
        raise InputError("it is a whole number, and there are not two to choose from within its bounds. Widen them.")
    if max(-stops[0], stops[-1]) > _LARGEST_WHOLE:
        raise InputError(f"a bound is past the limit for whole numbers, {_LARGEST_WHOLE:,}. Narrow the range.")
    return WholeRange(Span.between(stops[0], stops[-1]), stops.step)


def scan_points(dimensions: int) -> Array:
    if dimensions == 1:
        return np.linspace(0, 1, 7)[:, None]
    from scipy.stats.qmc import Halton

    return np.vstack([np.full(dimensions, 0.5), Halton(dimensions, scramble=False).random(6 * dimensions)[1:]])
