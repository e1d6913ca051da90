"""How a problem is to be solved."""

import enum
import numbers
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np

from femegm.errors import InputError, located, lookup, quoted
from femegm.model.limits import Limit
from femegm.values import kinds
from femegm.values.value import Value, as_number, as_value
from femegm.values.whole import whole_number

MAX_UNKNOWNS = 20_000_000
MAX_TIMES = 100_000
NO_TRANSIENT_MINIMUM = (
    "a transient case has no minimum: the minimum is a steady field, and over time any process can be made to generate "
    "less by running it more slowly. Remove minimum, or remove [transient]."
)


class Default(enum.Enum):
    """Marks a keyword that was left out, where None has a meaning of its own."""

    VALUE = "default"

    def __repr__(self) -> str:
        return "DEFAULT"


DEFAULT = Default.VALUE


def _tolerance(given: Any, name: str = "tolerance") -> float:
    number = as_number(given, kinds.NUMBER, name)
    if not 0 < number < 1:
        raise InputError(f"{name}: {number:g} is not possible. Give a relative error between 0 and 1, like 1e-5.")
    return number


class _Overridable:
    def overridden(self, **keywords: Any) -> Self:
        return replace(self, **{name: item for name, item in keywords.items() if item is not DEFAULT})  # type: ignore[type-var]

    def _normalise(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)


@dataclass(frozen=True, kw_only=True)
class Settings(_Overridable):
    """The [solve] table of a case. Refinement stops before it passes `max_unknowns`."""

    order: int = 3
    tolerance: float | None = 1e-5
    minimum: str | None = "free"
    max_unknowns: int = 1_000_000

    def __post_init__(self) -> None:
        minimum: Any = self.minimum
        self._normalise(
            order=whole_number(self.order, "order", 1, 4),
            tolerance=None if self.tolerance is None or self.tolerance is False else _tolerance(self.tolerance),
            max_unknowns=whole_number(self.max_unknowns, "max_unknowns", 1, MAX_UNKNOWNS),
            minimum=None
            if minimum is None or minimum is False
            else lookup("free" if minimum is True else minimum, ("free", "imposed"), "there is no kind of minimum"),
        )


@dataclass(frozen=True, kw_only=True)
class Transient(_Overridable):
    """The [transient] table of a case. `times` to report are a list; left out, they are ten equal steps."""

    initial: Any = None
    end: Any = None
    times: Any = None
    until: Any = None  # A condition that ends it, such as "probes.core <= 80 K"
    tolerance: float = 1e-4
    mesh_tolerance: Any = DEFAULT
    has_own_tolerance: bool = False  # Whether the user chose it
    typed_end: str = ""  # How `end` was written, which results are shown like

    def __post_init__(self) -> None:
        if self.initial is None:
            raise InputError('initial: it is missing. Give the temperature at the start, or "steady".')
        if self.times is not None and (isinstance(self.times, str | numbers.Real) or not np.iterable(self.times)):
            raise InputError(f"times: {quoted(self.times)} is not a list. Write it like [10, 20, 60].")
        given = list(islice(() if self.times is None else self.times, MAX_TIMES + 1))
        if len(given) > MAX_TIMES:
            raise InputError(f"times: there are more than the limit of {MAX_TIMES:,}. Report fewer.")
        times = None if self.times is None else sorted({as_number(time, kinds.TIME, "times") for time in given})
        if self.until is not None:
            with located("until"):
                Limit.parse(self.until)
        steady = isinstance(self.initial, str) and self.initial.strip().lower() == "steady"
        unset = self.mesh_tolerance is DEFAULT or self.mesh_tolerance is None or self.mesh_tolerance is False
        self._normalise(
            initial="steady" if steady else self._initial_value(),
            end=self._end(times),
            typed_end=str(self.end) if isinstance(self.end, str) else self.typed_end,
            times=None if times is None else tuple(times),
            tolerance=_tolerance(self.tolerance),
            mesh_tolerance=(self.mesh_tolerance or None)
            if unset
            else _tolerance(self.mesh_tolerance, "mesh_tolerance"),
        )

    def _end(self, times: list[float] | None) -> float | None:
        """None only if `until` is to end the run."""
        if self.end is None and self.until is not None:
            return None
        if self.end is None and not times:
            raise InputError('end: it is missing. Give the length of the run, like "10 min", or a condition as until.')
        end = as_number(times[-1] if self.end is None and times else self.end, kinds.Kind("time", "s", above=0), "end")
        if times and times[-1] > end * (1 + 1e-12):
            raise InputError(f"times: {times[-1]:g} s is after the end, {end:g} s. Remove it, or run for longer.")
        return end

    @classmethod
    def of(cls, **keywords: Any) -> Self:
        given = {name: item for name, item in keywords.items() if item is not DEFAULT}
        return cls(**given, has_own_tolerance="tolerance" in given)

    def overridden(self, **keywords: Any) -> Self:
        if keywords.get("tolerance", DEFAULT) is not DEFAULT:
            keywords["has_own_tolerance"] = True
        has_new_end = keywords.get("end", DEFAULT) is not DEFAULT
        return super().overridden(**keywords, typed_end="" if has_new_end else DEFAULT)

    def _initial_value(self) -> Value:
        # A Solution stands for its temperature field.
        return as_value(getattr(self.initial, "temperature", self.initial), kinds.TEMPERATURE, "initial")

    @property
    def initial_value(self) -> Value | None:
        """None if the run starts from the steady state."""
        return self.initial if isinstance(self.initial, Value) else None

    @property
    def reported(self) -> list[float]:
        """The times to report, which always include the end."""
        times = np.linspace(0, self.end, 11)[1:].tolist() if self.times is None else self.times
        return [*(time for time in times if time < self.end * (1 - 1e-12)), self.end]
