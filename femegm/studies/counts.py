"""Which parameters are counts.

A bare 6 may be a conductivity or a number of fins, and only the place where it is used can tell. So the model is built
with a fraction added, to see whether it asks for a whole number. That follows any arithmetic, in a case or a function.
"""

import inspect
import math
from collections.abc import Iterable, Mapping

from femegm.errors import InputError
from femegm.model.problem import Problem
from femegm.studies.quantities import Builder, Model, Span
from femegm.values import noticing
from femegm.values.whole import NotWhole

_FRACTION = 1 / math.pi  # No multiple of it is whole, so that 2 * n gives n away too.


def whole_numbers_in(span: Span) -> range:
    if span.meaning.has_unit:
        raise InputError("a whole number has no unit. Give bare bounds, like 4 and 20.")
    low, high = sorted((span.first, span.last))
    return range(math.ceil(low), math.floor(high) + 1)


def nearest_of(stops: range, value: float) -> int:
    return min(max(round(value), stops[0]), stops[-1])


def is_count(case: Problem, name: str) -> bool:
    parameter = case.written.get(name)
    if parameter is None or parameter.meaning.has_unit or parameter.si % 1:
        return False
    return _needs_whole(case.with_parameters, {name: parameter.si}, name)  # type: ignore[attr-defined]


def counts_among(model: Model, spans: Mapping[str, Span], points: Iterable[Mapping[str, float]]) -> list[str]:
    """Those of `spans` that `model` takes only whole. A function is tried at the first of `points` that builds."""
    if isinstance(model, Problem):
        return [name for name in spans if is_count(model, name)]
    arguments = inspect.signature(model).parameters
    bare = {name: whole_numbers_in(span) for name, span in spans.items() if not span.meaning.has_unit}
    possible = {name: stops for name, stops in bare.items() if stops[1:2]}
    annotated = [name for name in possible if name in arguments and arguments[name].annotation in (int, "int")]
    others = [name for name in possible if name not in annotated]
    for point in points if others else ():
        rounded = {**point, **{name: nearest_of(stops, point[name]) for name, stops in possible.items()}}
        if _fault(model, rounded) is None:
            return [*annotated, *(name for name in others if _needs_whole(model, rounded, name))]
    return annotated


def _needs_whole(build: Builder, point: Mapping[str, float], name: str) -> bool:
    # One way may fail for another reason first, as when the fins no longer fit.
    for change in (_FRACTION, -_FRACTION):
        fault = _fault(build, {**point, name: point[name] + change})
        if fault is None or isinstance(fault, NotWhole | TypeError):  # As from range(n)
            return fault is not None
    return False


def _fault(build: Builder, point: Mapping[str, float]) -> Exception | None:
    try:
        with noticing.collected():
            build(**point)
    except Exception as error:  # A fault that is not of this trial's making shows again in the study itself.
        return error
    return None
