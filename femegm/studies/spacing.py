"""A range of values for a sweep, as the command line gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femegm.errors import InputError
from femegm.studies.counts import nearest_of, whole_numbers_in
from femegm.studies.quantities import Span


@dataclass(frozen=True)
class Spaced:
    """`count` values over `span`, or with None, every whole number in it."""

    span: Span
    count: int | None
    is_log: bool = False
    is_whole: bool = False

    def values(self, is_count: bool) -> Sequence[float]:
        """`is_count` says that the model takes only whole values, so the nearest of them are used."""
        if not (is_count or self.is_whole):
            return [self.span.measured(value) for value in self._evenly()]
        allowed = whole_numbers_in(self.span)
        if not allowed:
            raise InputError("it is a whole number, and the range holds none. Widen it.")
        if self.count is None:
            return allowed if self.span.first <= self.span.last else allowed[::-1]
        return [nearest_of(allowed, value) for value in self._evenly()]

    def _evenly(self) -> list[float]:
        if self.count is None:
            raise InputError("write FIRST:LAST:COUNT, or FIRST:LAST:whole for every whole number between them.")
        if self.is_log and not self.span.first * self.span.last > 0:
            raise InputError("a log range cannot reach or cross zero. Change its ends.")
        spaced = (np.geomspace if self.is_log else np.linspace)(self.span.first, self.span.last, self.count)
        # Rounding turns 0.035000000000000003 into the 0.035 that was meant.
        return [float(f"{value:.14g}") for value in spaced]
