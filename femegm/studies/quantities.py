"""Reported numbers by name, and the models whose parameters a study varies."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from femegm.errors import InputError, choices, lookup, quoted
from femegm.model.problem import Problem
from femegm.results.analysis import Analysis
from femegm.results.summary import Section, paragraphs
from femegm.solve_api import analysis_of
from femegm.values.value import Parameter, as_parameter

Model = Problem | Callable[..., Any]


def _plain(name: str) -> str:
    return name.strip().removeprefix("classical.")


def needs_minimum(names: Iterable[str]) -> bool:
    return any(name.strip().lower().startswith(("minimum.", "avoidable")) for name in names)


def analysis_for(problem: Any, names: Iterable[str] | None, **keywords: Any) -> Analysis:
    """Solve `problem`, with its minimum only if one of `names` needs it; with None, as its settings say."""
    if not isinstance(problem, Problem):
        raise InputError(f"the model gave a {type(problem).__name__}. It must return a Problem.")
    if names is not None:
        keywords["minimum"] = (problem.settings.minimum or "free") if needs_minimum(names) else None
    return analysis_of(problem, **keywords)


def column_name(name: str, known: Iterable[str]) -> str:
    known = list(known)
    return name if name in known else lookup(_plain(name), known, "there is no reported quantity")


def value_of(analysis: Analysis, name: str) -> float:
    quantities = analysis.quantities()
    if (value := quantities[column_name(name, quantities)]) is None:
        raise InputError(f"{quoted(name)} has no value here, as with a total that diverges. Choose another quantity.")
    return value


def builder_of(model: Model, names: Iterable[str]) -> Callable[..., Any]:
    """The function from parameters to a problem, once `names` are known to be parameters of it."""
    if isinstance(model, Problem):
        known = getattr(model, "parameters", {})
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


def parameter_value(given: Any) -> float:
    parsed = as_parameter(given)
    if not isinstance(parsed, Parameter) or not abs(parsed.si) < float("inf"):
        raise InputError(f'{quoted(given)} is not a finite number. Give one, or a quantity like "25 mm".')
    return parsed.si


def require_parameters(vary: Any, example: str) -> None:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary: name at least one parameter, like {example}.")


class Displayed:
    """A study that shows as a table and some remarks, in a terminal or a notebook."""

    def _summary(self) -> tuple[Section, list[str]]:
        raise NotImplementedError("each study gives its own summary")

    def __repr__(self) -> str:
        section, lines = self._summary()
        return paragraphs([section.text()], lines)

    def _repr_html_(self) -> str:
        from femegm.view.html import lines_html, table_html

        section, lines = self._summary()
        return table_html(section) + lines_html(lines)
