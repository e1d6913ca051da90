"""The user's own quantities, such as a U-value: expressions of reported numbers and parameters, or functions."""

import graphlib
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from femegm.arrays import FrozenMap
from femegm.errors import InputError, located, lookup, quoted
from femegm.model import reported
from femegm.values import dimensions, noticing, tokens, units
from femegm.values.display import DIFFERENCE, Display, Unit, kelvin_as, unit_called
from femegm.values.expression import Expression, check_length
from femegm.values.parameter import Formula, Parameters
from femegm.values.terms import Meaning, Term
from femegm.values.tree import Number

MAX_OUTPUTS = 1000
_ANY_NUMBER = 1.2345  # Stands for a reported number while an expression is checked, before the solve.
Members = Mapping[str, Collection[str]]  # For a path such as "probes", the names that may follow it


@dataclass(frozen=True)
class OutputUnit:
    """`si` is what an output is in, or "" if a bare number hides that. `asked` is the user's unit for showing it."""

    si: str = ""
    asked: str = ""

    def shown(self, display: Display) -> Unit:
        if not self.asked:
            return display.unit(self.si)
        unit = unit_called(self.asked)
        return replace(unit, zero=0.0) if self.si == DIFFERENCE else unit


@dataclass(frozen=True)
class Output:
    """`definition` is a function of the analysis, or text in which stand-ins have replaced the names that it `uses`."""

    typed: str
    definition: str | Callable[..., object]
    uses: Mapping[str, tuple[str, Meaning]]  # By stand-in: a reported name or "outputs.NAME", and what it measures
    parameters: Parameters
    meaning: Meaning
    unit: OutputUnit

    @property
    def needs_minimum(self) -> bool:
        """A function may look at anything."""
        return callable(self.definition) or any(reported.is_of_minimum(name) for name, _ in self.uses.values())

    def term(self, number_of: Callable[[str], float]) -> Term:
        known = {name: parameter.term for name, parameter in self.parameters.items()}
        known |= {key: Term(Number(number_of(name)), meaning) for key, (name, meaning) in self.uses.items()}
        try:
            expression = Expression(str(self.definition), known)
        except InputError as error:
            message = str(error).replace(quoted(self.definition), quoted(self.typed))
            raise InputError(re.sub(r"(, )?reported__\d+", "", message)) from None
        for variable in sorted(expression.variables):
            example = "time" if variable == "t" else "temperature.max, or a probe"
            raise InputError(f"an output is one number, so it cannot depend on {variable}. Use {example}.")
        return expression.term


def outputs_of(given: object, members: Members) -> FrozenMap[Output]:
    """In an order in which each comes after those that it uses, and otherwise as given."""
    with located("[outputs]"):
        if not isinstance(given, Mapping):
            raise InputError('give each a name and an expression, like U = "heat.boundaries.room / 30".')
        if len(given) > MAX_OUTPUTS:
            raise InputError(f"there are more than the limit of {MAX_OUTPUTS:,}. Keep fewer.")
    drafts, outputs = {}, dict[str, Output]()
    for name, entry in given.items():
        with located(f"[outputs] {name}"):
            drafts[name] = entry if isinstance(entry, Output) else _draft(name, entry, list(given), members)
    for name in _in_order(drafts):
        with noticing.within(f"[outputs] {name}"):
            outputs[name] = _with_dimensions(drafts[name], outputs)
    return FrozenMap(outputs)


def _draft(name: object, entry: object, outputs: list[str], members: Members) -> Output:
    if not isinstance(name, str) or not name.isidentifier() or name in (*tokens.RESERVED, *reported.LONE_NAMES):
        raise InputError(
            "this name is taken, or cannot stand in an expression. Use letters, digits and _, like U_wall."
        )
    definition, asked = _value_and_unit(entry)
    if callable(definition):
        return Output("a function", definition, FrozenMap(), FrozenMap(), Meaning(), OutputUnit(asked=asked))
    if not isinstance(definition, str):
        raise InputError(f'{quoted(definition)} is not an expression. Write it in quotes, like "2 * temperature.max".')
    check_length(definition)
    parameters = definition.parameters if isinstance(definition, Formula) else {}
    if name in parameters:
        raise InputError("a parameter has this name already. Choose another.")
    text, uses = _with_stand_ins(definition, outputs, {**members, "outputs": outputs}, parameters)
    return Output(str(definition), text, uses, FrozenMap(parameters), Meaning(), OutputUnit(asked=asked))


def _value_and_unit(entry: object) -> tuple[object, str]:
    if not isinstance(entry, Mapping):
        return entry, ""
    keys = {lookup(key, ("value", "unit"), "there is no key"): item for key, item in entry.items()}
    if "value" not in keys:
        raise InputError('value is missing. Write it like { value = "heat.boundaries.room / 30", unit = "W/(m2 K)" }.')
    if "unit" in keys and not (isinstance(keys["unit"], str) and units.is_unit(keys["unit"])):
        raise InputError(f'unit: {quoted(keys["unit"])} is not a known unit. Write it like "W/(m2 K)".')
    return keys["value"], str(keys.get("unit", ""))


def _with_stand_ins(
    text: str, outputs: list[str], members: Members, parameters: Parameters
) -> tuple[str, FrozenMap[tuple[str, Meaning]]]:
    """Reported names have dots, and may have spaces or hyphens, which no expression could hold."""
    odd = sorted({name for names in members.values() for name in names}, key=len, reverse=True)
    part = "|".join([r'"[^"]*"', r"'[^']*'", *(rf"(?i:{re.escape(name)})(?!\w)" for name in odd), r"[^\W\d]\w*"])
    keys: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        path = re.sub("[\"']", "", match[0])
        if "." not in path:
            # After a number it is a unit, as in 5 W, even if an output has that name.
            is_unit = re.search(r"\d ?$", text[: match.start()]) and units.is_unit(path)
            if path in parameters or is_unit or path not in (*outputs, *reported.LONE_NAMES):
                return path
            path = f"outputs.{path}" if path in outputs else path
        elif units.is_unit(path):  # As in W/m.K
            return path
        return keys.setdefault(checked_name(path, members), f"reported__{len(keys)}")

    text = re.sub(rf"(?<![\w.])[^\W\d]\w*(?:\.(?:{part}))*", stand_in, text)
    return text, FrozenMap((key, (name, Meaning())) for name, key in keys.items())


def checked_name(path: str, members: Members) -> str:
    """Slips in the names of the model's parts are found here, before a long solve. Any others are found after it."""
    path = reported.plain(path)
    prefix = "minimum." * path.startswith("minimum.")
    for section, names in members.items():
        if path.startswith(lead := f"{prefix}{section}."):
            name, statistic = path.removeprefix(lead), ""
            if section.startswith("temperature."):
                name, _, statistic = name.rpartition(".") if name not in names else (name, "", "")
                if statistic not in ("min", "max", "mean"):
                    raise InputError(f"{quoted(path)} is not one number. End it in .min, .max or .mean.")
            return lead + lookup(name, names, f"{section} has no", "It has") + f".{statistic}" * bool(statistic)
    return path


def _in_order(drafts: Mapping[str, Output]) -> Iterator[str]:
    needs = {
        name: [used.removeprefix("outputs.") for used, _ in draft.uses.values() if used.startswith("outputs.")]
        for name, draft in drafts.items()
    }
    if all(list(needs).index(used) < place for place, name in enumerate(needs) for used in needs[name]):
        return iter(needs)
    try:
        return iter(list(graphlib.TopologicalSorter(needs).static_order()))
    except graphlib.CycleError as error:
        raise InputError(f"[outputs]: {' -> '.join(error.args[1])} depend on each other. Break the circle.") from None


def _meaning_of(name: str, outputs: Mapping[str, Output]) -> Meaning:
    if name.startswith("outputs."):
        return outputs[name.removeprefix("outputs.")].meaning
    if (kind := reported.kind_of(name)) is None:
        return Meaning()
    is_level = kind.unit == "K"
    return Meaning(units.unit_named(kind.unit).dimension, loose=False, levels=1 if is_level else None, warm=is_level)


def _with_dimensions(draft: Output, earlier: Mapping[str, Output]) -> Output:
    meaning = Meaning()
    if not callable(draft.definition):
        uses = FrozenMap[tuple[str, Meaning]]({k: (n, _meaning_of(n, earlier)) for k, (n, _) in draft.uses.items()})
        draft = replace(draft, uses=uses)
        meaning = draft.term(lambda _: _ANY_NUMBER).meaning
        meaning = replace(meaning, levels=None, warm=False) if meaning.less_kelvin else meaning
    if asked := draft.unit.asked:
        unit = units.unit_named(asked)
        if not meaning.loose and unit.dimension != meaning.dimension:
            raise InputError(f"unit: the output is {meaning.dimension.described}, which is not in {quoted(asked)}.")
        levels = meaning.levels if meaning.levels is not None else 0 if unit.is_difference else None
        if levels is None and unit.has_offset:
            if not meaning.warm:
                raise InputError(
                    f"unit: cannot tell if this is a temperature or a difference. Give K, or delta_{asked}."
                )
            levels = 1
        meaning = Meaning(unit.dimension, loose=False, levels=levels, warm=levels == 1)
    return replace(draft, meaning=meaning, unit=OutputUnit(_own_unit(draft, meaning) or _si_unit(meaning), asked))


def _own_unit(output: Output, meaning: Meaning) -> str:
    """That of a force or a pressure which it is made from. By its dimension alone, N could as well be J/m."""
    used = (reported.kind_of(name) for name, _ in output.uses.values())
    names = {kind.unit for kind in used if kind} & {"N", "Pa", "V"}
    return next(
        (name for name in names if not meaning.loose and units.unit_named(name).dimension == meaning.dimension), ""
    )


def _si_unit(meaning: Meaning) -> str:
    if meaning.loose or meaning.dimension == dimensions.NONE:
        return ""
    if meaning.dimension != dimensions.TEMPERATURE:
        name = str(meaning.dimension)
        return name if units.is_unit(name) else ""
    return kelvin_as(meaning.levels)


def finite(number: object) -> float | None:
    """What an output or an objective came to, or None if that is infinite or NaN."""
    if units.is_quantity(number):
        number = units.to_si(number, None)
    try:
        value = float(number)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"the function gave {quoted(number)}. It must return one number.") from None
    return value if math.isfinite(value) else None
