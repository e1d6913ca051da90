"""Reported numbers by name, and the models whose parameters a study varies."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from femegm.errors import InputError, Notice, choices, quoted
from femegm.model.outputs import finite
from femegm.model.problem import Problem
from femegm.model.reported import column_name, is_of_minimum
from femegm.results.analysis import Analysis
from femegm.solve_api import analysis_of
from femegm.values import dimensions, noticing
from femegm.values.parameter import Measured, Parameter, as_parameter, warn_if_unit_was_meant
from femegm.values.terms import Meaning

Builder = Callable[..., object]  # From parameters by name to a Problem. A sweep also takes results.
Model = Problem | Builder
Quantity = str | Callable[[Analysis], object]  # A reported name, or a function of the result


def analysis_for(problem: object, quantities: Iterable[Quantity] | None, **keywords: Any) -> Analysis:
    """Solve `problem`, with its minimum only if one of `quantities` may need it; with None, as its settings say."""
    if not isinstance(problem, Problem):
        raise InputError(f"the model gave a {type(problem).__name__}. It must return a Problem.")
    if quantities is not None:
        wanted = list(quantities)
        if any(isinstance(each, str) and is_of_minimum(each) for each in wanted):
            keywords["minimum"] = problem.settings.minimum or "free"
        elif not any(map(callable, wanted)) and not any(each.needs_minimum for each in problem.outputs.values()):
            keywords["minimum"] = None
    return analysis_of(problem, **keywords)


def name_of(quantity: object) -> str:
    if callable(quantity):
        try:
            inspect.signature(quantity).bind(None)
        except TypeError:
            raise InputError("the function must take one argument, the result, like lambda r: r.avoidable.") from None
        except ValueError:  # Some built-in functions have no signature.
            pass
        name = str(getattr(quantity, "__name__", ""))
        return name if name.isidentifier() else "objective"
    if not isinstance(quantity, str):
        raise InputError(f'{quoted(quantity)} is not a quantity. Give a name like "entropy.total", or a function.')
    return quantity


def value_of(analysis: Analysis, quantity: Quantity) -> float:
    if callable(quantity):
        value = finite(quantity(analysis))
    else:
        known = analysis.quantities()
        value = known[column_name(quantity, known)]
    if value is None:
        causes = [notice.message for notice in analysis.warnings if notice.code == "output-undefined"]
        cause = causes[0] if causes else "A total may diverge, or there may be a division by zero."
        raise InputError(f"{quoted(name_of(quantity))} has no value here. {cause}")
    return value


def builder_of(model: Model, names: Iterable[str]) -> Builder:
    """The function from parameters to a problem, once `names` are known to be parameters of it."""
    if isinstance(model, Problem):
        known = model.parameters
        for name in names:
            if name not in known:
                advice = (
                    choices(name, known, "It has")
                    if known
                    else "Declare it under [parameters], or give a function that builds the problem."
                )
                raise InputError(f"{model.origin or 'the problem'} has no parameter {quoted(name)}. {advice}")
        return model.portable()  # type: ignore[attr-defined]
    if not callable(model):
        raise InputError("the model must be a case from load_case, or a function from parameters to a Problem.")
    try:
        inspect.signature(model).bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(f"the function does not take these parameters: {error}. Vary its arguments by name.") from None
    return model


def _finite(given: object) -> Parameter:
    parsed = as_parameter(given)
    if not isinstance(parsed, Parameter) or not abs(parsed.si) < float("inf"):
        raise InputError(f'{quoted(given)} is not a finite number. Give one, or a quantity like "25 mm".')
    return parsed


def parameter_value(given: object) -> float:
    """`given` in SI, as a number that takes its dimension and its warnings along to the model."""
    with noticing.collected() as notices:
        parsed = _finite(given)
    return Measured.of(
        parsed.si, parsed.meaning, tuple(notices), given.unit if isinstance(given, Measured) else parsed.unit
    )


@dataclass(frozen=True)
class Span:
    """The ends of a range in SI, and what the numbers between them measure."""

    first: float
    last: float
    meaning: Meaning
    notices: tuple[Notice, ...]
    unit: str  # That it was written in

    @classmethod
    def between(cls, first: object, last: object) -> "Span":
        with noticing.collected() as notices:
            ends = _finite(first), _finite(last)
            stated = [end for end in ends if end.meaning.has_unit or end.meaning.angle]
            if len(stated) == 1:
                bare = ends[1] if stated[0] is ends[0] else ends[0]
                if bare.si or stated[0].meaning.on_scale:
                    warn_if_unit_was_meant(bare.si, stated[0])
        found = [end.meaning.dimension for end in stated if not end.meaning.loose]
        if len(set(found) - {dimensions.NONE}) > 1:
            raise InputError(f"one end is {found[0].described} and the other {found[1].described}. Check the units.")
        like = (stated or ends)[0]
        return cls(ends[0].si, ends[1].si, like.meaning if stated else Meaning(), tuple(notices), like.unit)

    def measured(self, number: float) -> float:
        return Measured.of(number, self.meaning, self.notices, self.unit)


def require_parameters(vary: object, example: str) -> None:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary: name at least one parameter, like {example}.")
