"""The values that a slider can take: round values of a parameter, or the times of a run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from femegm.errors import InputError, located, lookup, quoted
from femegm.model.problem import Problem
from femegm.studies.counts import is_count
from femegm.studies.quantities import Span
from femegm.studies.shown import Shown
from femegm.values import dimensions
from femegm.values.display import Unit, UnitsLike, unit_called
from femegm.values.parameter import Measured, Parameter

_MOST_STEPS = 100
_KELVIN_EITHER_WAY = 50  # Half or twice a temperature such as 20 °C would mean nothing.
_SAME = 1e-9  # Of a slider's range


@dataclass(frozen=True)
class Slider:
    name: str
    unit: Unit
    stops: tuple[float, ...]  # In SI, rising. They are evenly spread along the track.

    def value_at(self, fraction: float) -> float:
        return self.stops[round(float(np.clip(fraction, 0, 1)) * (len(self.stops) - 1))]

    def fraction_of(self, value: float) -> float:
        return float(np.interp(value, self.stops, np.linspace(0, 1, len(self.stops))))


def parameter_sliders(case: Problem | None, ranges: object, units: "UnitsLike | None") -> dict[str, Slider]:
    """One for each numeric parameter. Those in `ranges` come first."""
    given = _checked_ranges(case, ranges)
    if case is None:
        return {}
    shown, sliders = Shown.of(case).overridden(units), {}
    for name in dict.fromkeys([*given, *case.written]):
        parameter, unit = case.written[name], shown.unit(name)
        with located(f"ranges: {name}"):
            low, high = _given_range(given[name], parameter, unit) if name in given else _usual_range(parameter, unit)
            if whole := is_count(case, name):
                low, high = _whole_ends(low, high)
        stops = _round_values(unit(low), unit(high), whole)
        exact = [low, high, parameter.si] if name in given else [parameter.si]
        sliders[name] = Slider(name, unit, _merged(unit.to_si(stops), [each for each in exact if low <= each <= high]))
    return sliders


def as_override(si: float, parameter: Parameter) -> object:
    """In the unit that the parameter was written in, since "10 degC" and "283.15 K" differ as differences."""
    if parameter.quantity is None:
        return Measured.of(si, parameter.meaning)
    return f"{unit_called(parameter.unit)(si):.12g} {parameter.unit}"


def _checked_ranges(case: Problem | None, ranges: object) -> dict[str, object]:
    if ranges is None:
        return {}
    if not isinstance(ranges, Mapping):
        raise InputError(f'ranges: {quoted(ranges)} is not a dict. Write it like {{"R": ("30 mm", "80 mm")}}.')
    if ranges and case is None:
        raise InputError("ranges: only a case file has parameters, and a saved result has none. Use load_case.")
    known = case.written if case else ()
    return {lookup(name, known, "ranges: there is no numeric parameter"): ends for name, ends in ranges.items()}


def _usual_range(parameter: Parameter, unit: Unit) -> tuple[float, float]:
    value = parameter.si
    if parameter.meaning.on_scale:
        return max(value - _KELVIN_EITHER_WAY, value / 2), value + _KELVIN_EITHER_WAY
    return (min(value / 2, 2 * value), max(value / 2, 2 * value)) if value else (-unit.size, unit.size)


def _given_range(ends: object, parameter: Parameter, unit: Unit) -> tuple[float, float]:
    if not isinstance(ends, list | tuple | np.ndarray) or np.shape(np.array(ends, dtype=object)) != (2,):
        raise InputError(f'{quoted(ends)} is not a range. Give its two ends, like ("30 mm", "80 mm").')
    span = Span.between(*ends)
    given, declared = span.meaning.dimension, parameter.meaning.dimension
    if not (span.meaning.loose or parameter.meaning.loose) and dimensions.NONE != declared != given:
        raise InputError(f"the parameter is {declared.described}, but the range is {given.described}. Check the units.")
    if not span.first < span.last:
        raise InputError("the first end is not below the second. Give the lower one first.")
    is_doubtful = not span.meaning.has_unit and (unit.size, unit.zero) != (1, 0)
    if any(notice.code == "bare-number" for notice in span.notices) or (
        is_doubtful and not span.first <= parameter.si <= span.last
    ):
        ends = f"{unit.number(span.first)} to {unit.text(span.last)}"
        raise InputError(f"a bare number is in SI, so this runs from {ends}. Write the unit at both ends.")
    return span.first, span.last


def _whole_ends(low: float, high: float) -> tuple[float, float]:
    if math.ceil(low) >= math.floor(high):
        raise InputError("the parameter is a count, and the range does not hold two whole numbers. Widen it.")
    return math.ceil(low), math.floor(high)


def _round_values(low: float, high: float, whole: bool) -> np.ndarray:
    values = np.asarray(MaxNLocator(_MOST_STEPS, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high))
    slack = _SAME * (high - low)
    return np.array([float(f"{value:.12g}") for value in values if low - slack <= value <= high + slack])


def _merged(round_values: np.ndarray, exact: Sequence[float]) -> tuple[float, ...]:
    slack = _SAME * np.ptp(round_values)
    others = [value for value in round_values.tolist() if all(abs(value - each) > slack for each in exact)]
    return tuple(sorted({*others, *exact}))
