"""One type for anything that users give as a value, checked against its kind wherever it is evaluated."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from femegm.arrays import Array, position
from femegm.errors import InputError, Notice, OutOfRange, located, quoted
from femegm.values import kinds, noticing, units
from femegm.values.display import DIFFERENCE
from femegm.values.expression import Expression
from femegm.values.given import FunctionLike, NumberLike, TableKeys
from femegm.values.kinds import Kind
from femegm.values.parameter import Parameter, as_parameter
from femegm.values.table import Table
from femegm.values.tabulated import Rows, rows_of

_MEANING = {"T": "temperature", "t": "time"}


@dataclass(frozen=True)
class Where:
    """Points, as x + iy, at one time or at a (moments, 1, 1) stack. `memo` keeps what depends on position alone."""

    z: Any
    axisymmetric: bool = False
    time: Any = 0.0
    memo: dict[int, Any] = field(default_factory=dict)

    def variable(self, name: str) -> Any:
        if name == "t":
            return self.time
        if name == "r" and not self.axisymmetric:
            return np.abs(self.z)
        return self.z.real if name in "xr" else self.z.imag


@dataclass(frozen=True, eq=False)
class Value:
    """A function of some of x, y, r, z, t and T, in SI."""

    function: Callable[..., Any]
    variables: frozenset[str]
    kind: Kind
    place: str
    text: str
    has_unit: bool = False
    span: tuple[float, float] | None = None  # The temperatures over which a table or a fit is valid.
    corners: tuple[float, ...] = ()  # The times at which a table bends.
    notices: tuple[Notice, ...] = ()  # Doubts about how it was written, which the results repeat.
    typed: str = ""  # The text that it was given as, or its file and the columns picked
    written_in: tuple[str, ...] = ()  # The units that it was given in
    is_from_file: bool = False

    @property
    def is_table(self) -> bool:
        return isinstance(self.function, _Interpolated)

    @property
    def rows(self) -> Array:
        """The temperatures or times of a table's rows. Any other value has none."""
        return self.function.points if isinstance(self.function, _Interpolated) else np.zeros(0)

    @property
    def varies_in_space(self) -> bool:
        return bool(self.variables & kinds.SPACE)

    def unchecked(self, where: Where, temperature: Any = None) -> Any:
        arguments = {name: temperature if name == "T" else where.variable(name) for name in self.variables}
        with located(self.place):
            return self.function(**arguments)

    def __call__(self, where: Where, temperature: Any = None) -> Any:
        if self.variables & {"T", "t"}:
            return self._checked(where, temperature)
        if id(self) not in where.memo:
            where.memo[id(self)] = self._checked(where, None)
        return where.memo[id(self)]

    def __repr__(self) -> str:
        return self.text

    def _checked(self, where: Where, temperature: Any) -> Any:
        if temperature is None and "T" in self.variables:
            raise TypeError(f"{self.place} depends on T, so a law must read it with evaluate(value, where, T)")
        result = self.unchecked(where, temperature)
        admitted = self.kind.admits(result)
        if admitted.all():
            return result
        result, admitted, z, time, kelvin = np.broadcast_arrays(
            result, admitted, where.z, where.time, 0 if temperature is None else temperature
        )
        first = np.unravel_index(np.argmin(admitted), admitted.shape)
        circumstances = [
            f" at {position(complex(z[first]))}" if self.varies_in_space else "",
            f" at T = {kelvin[first]:.6g} K" if "T" in self.variables else "",
            f" at t = {time[first]:.6g} s" if "t" in self.variables else "",
        ]
        error = OutOfRange if "T" in self.variables else InputError
        raise error(f"{self.place}: {_complaint(self.kind, float(result[first]), ''.join(circumstances))}")


def _complaint(kind: Kind, number: float, circumstances: str = "") -> str:
    if np.isnan(number):
        return f"the {kind.name} is not a number (NaN){circumstances}. Look for 0/0, or a root or log of a negative."
    if np.isinf(number):
        return f"the {kind.name} overflows to infinity{circumstances}. Look for a division by zero or a huge power."
    return f"the {kind.name} is {f'{number:.6g} {kind.unit}'.strip()}{circumstances}. {kind.rule}"


# Whatever users may give for a property or a load, which `as_value` turns into a Value.
ValueLike: TypeAlias = NumberLike | Table | TableKeys | FunctionLike | Value


@dataclass(frozen=True)
class _Constant:
    number: float

    def __call__(self) -> float:
        return np.float64(self.number)


@dataclass(frozen=True)
class _Interpolated:
    points: Array
    values: Array

    def __call__(self, **variable: Array) -> Array:
        (argument,) = variable.values()
        return np.interp(argument, self.points, self.values)


@dataclass(frozen=True)
class _UserFunction:
    function: Callable[..., object]
    kind: Kind

    def __call__(self, **variables: Array) -> Array:
        if np.ndim(variables.get("t", 0.0)) == 3:
            return self._moment_by_moment(variables)
        with np.errstate(all="ignore"):
            try:
                result = self._in_si(**variables)
            except InputError:
                raise
            except (TypeError, ValueError):  # Written for one point at a time, with `math` or `if`.
                result = np.vectorize(self._at_one_point, otypes=[float])(**variables)
        try:
            shape = np.broadcast_shapes(*map(np.shape, variables.values()))
            return np.broadcast_to(np.asarray(result, dtype=float), shape)
        except (TypeError, ValueError):
            raise InputError("the function must return one number for each point that it is given.") from None

    def _moment_by_moment(self, variables: Mapping[str, Array]) -> Array:
        """A function of time may be written for one time only, and be silently wrong for an array of them."""
        results = []
        for moment, time in enumerate(variables["t"].ravel().tolist()):
            now = {name: each[moment] if np.ndim(each) == 3 else each for name, each in variables.items()}
            results.append(np.atleast_2d(self(**{**now, "t": time})))
        return np.array(results)

    def _in_si(self, **variables: Array) -> object:
        result = getattr(self.function, "inside_only", self.function)(**variables)  # A field has that form.
        return units.to_si(result, self.kind) if units.is_quantity(result) else result

    def _at_one_point(self, **variables: Array) -> object:
        try:
            return self._in_si(**variables)
        except (ArithmeticError, ValueError):  # Where NumPy gives NaN, `math` raises.
            return np.nan


def arguments_of(function: Callable[..., object]) -> frozenset[str]:
    """The variables that a user's function takes, by the names of its arguments."""
    fix = "Name its arguments from x, y, r, z, t and T, as in lambda T: 0.05 * T."
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise InputError(f"cannot tell what the function depends on. {fix}") from None
    for name, argument in arguments.items():
        named = name in kinds.VARIABLES and argument.kind is not argument.POSITIONAL_ONLY
        if not named and argument.default is argument.empty:
            raise InputError(f"cannot tell what the function's argument {quoted(name)} is. {fix}")
    return kinds.VARIABLES & arguments.keys()


def as_value(given: object, kind: Kind, place: str) -> Value:
    if isinstance(given, Value):
        return given
    with located(place), noticing.collected() as notices, units.noted() as written_in:
        value = _convert(given, kind, place)
        for name in sorted(value.variables - kind.variables):
            raise InputError(
                f"the {kind.name} cannot depend on {_MEANING.get(name, 'position')} here. Remove {name} from it."
            )
    value = replace(value, notices=tuple(dict.fromkeys([*value.notices, *noticing.abridged(notices)])))
    # A condition is used once and dropped, so no result would repeat its warnings.
    (noticing.report if kind is kinds.CONDITION else noticing.offer)(value.notices, place)
    units.note(*written_in)
    return replace(
        value, typed=value.typed or _as_typed(given), written_in=tuple(dict.fromkeys(filter(None, written_in)))
    )


def _as_typed(given: object) -> str:
    if isinstance(given, units.Written):
        return ""
    return f"{given:~P}" if units.is_quantity(given) else str(given) if isinstance(given, str) else ""


def _convert(given: object, kind: Kind, place: str) -> Value:
    if kind is kinds.FLAG:
        if not isinstance(given, bool | np.bool_):
            raise InputError(f"{quoted(given)} is not true or false. Write it without quotes.")
        return Value(_Constant(float(given)), frozenset(), kind, place, str(given).lower())
    if isinstance(given, Mapping | Table):
        return _interpolated(rows_of(given, kind, as_number), kind, place)
    if callable(given):
        variables = arguments_of(given)
        return Value(
            _UserFunction(given, kind), variables, kind, place, f"a function of {', '.join(sorted(variables))}"
        )
    parsed = as_parameter(_as_difference(given) if kind.unit == DIFFERENCE else given, kind)
    if isinstance(parsed, Expression):
        return Value(parsed, parsed.variables, kind, place, f"{parsed.text} [{kind.unit or '-'}]")
    if not kind.admits(np.asarray(parsed.si)):
        raise InputError(_complaint(kind, parsed.si))
    text = f"{parsed.si:.10g} {'K' if kind.unit == DIFFERENCE else kind.unit}".strip()
    return Value(_Constant(parsed.si), frozenset(), kind, place, text, has_unit=parsed.has_unit)


def _as_difference(given: object) -> object:
    """Where only a difference makes sense, "2 degC" is one."""
    parsed = as_parameter(given)
    return parsed.step if isinstance(parsed, Parameter) and parsed.step is not None else given


def as_number(given: object, kind: Kind, place: str) -> float:
    """A value that depends on nothing, in SI."""
    value = as_value(given, replace(kind, variables=frozenset()), place)
    noticing.report(value.notices, place)
    return float(value.function())


def _interpolated(rows: Rows, kind: Kind, place: str) -> Value:
    axis, points = rows.axis, rows.points
    low, high = float(points[0]), float(points[-1])
    text = f"a table of {len(points)} rows, {axis} from {low:g} to {high:g} {'K' if axis == 'T' else 's'} [{kind.unit}]"
    value = Value(_Interpolated(points, rows.values), frozenset(axis), kind, place, text, notices=rows.notices)
    value = replace(value, is_from_file=rows.is_from_file, typed=rows.source)
    return replace(value, span=(low, high)) if axis == "T" else replace(value, corners=tuple(points.tolist()))


@dataclass(frozen=True)
class Entry:
    """One entry of the vector or tensor that a user's function returns."""

    function: Callable[..., Any]
    index: tuple[int, ...]

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function

    def __call__(self, **variables: Any) -> Any:
        result = self.function(**variables)
        for step in self.index:
            result = result[step]
        return result


def as_vector(given: object, kind: Kind, place: str) -> tuple[Value, Value]:
    """From two values, or a function that returns two."""
    if callable(given) and not isinstance(given, Value):
        given = [Entry(given, (0,)), Entry(given, (1,))]
    if isinstance(given, str | Mapping) or not np.iterable(given) or len(parts := list(given)) != 2:
        raise InputError(f"{place}: {quoted(given)} is not a vector. Give its two components, like [0.1, 0].")
    return as_value(parts[0], kind, f"{place}.x"), as_value(parts[1], kind, f"{place}.y")
