"""Arithmetic on fields. Nothing is computed until the result is evaluated at some points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from femegm.arrays import Array, as_points
from femegm.errors import InputError, quoted
from femegm.geometry.charts import CENTRE
from femegm.geometry.mesh import Mesh
from femegm.results.sources import FieldSource
from femegm.values import dimensions, kinds, units
from femegm.values.dimensions import Dimension
from femegm.values.parameter import Parameter, as_parameter
from femegm.values.value import Value, Where, as_value

Evaluate = Callable[[Array, Array], Array]  # From cells and reference points in them
MAX_DEPTH = 200
_LONGEST_NAME = 60
_OWN_SIDE = 1e-7  # Of a cell. A point on an interface is looked for on the same side of it in another mesh.
_SIGNS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/", np.power: "^", np.matmul: "·"}
_SIGNS |= {np.less: "<", np.less_equal: "≤", np.greater: ">", np.greater_equal: "≥"}
_KEEPING_UNIT = (np.add, np.subtract, np.negative, np.positive, np.absolute, np.maximum, np.minimum, np.hypot)
_OF_TRUTHS = {np.bitwise_and: np.logical_and, np.bitwise_or: np.logical_or, np.invert: np.logical_not}
_POWERS: dict[np.ufunc, float] = {np.sqrt: 0.5, np.square: 2.0, np.reciprocal: -1.0}
_ANY_VALUE = kinds.Kind("value", "")


@dataclass(frozen=True)
class Operand:
    name: str
    unit: str  # In SI, or "" if it is not known
    is_vector: bool
    evaluate: Evaluate
    levels: int | None = None  # In kelvin: 1 for a temperature, 0 for a difference, None if that is not known
    step: float | None = None  # For a quantity in degC or degF: its size as a difference


@dataclass(frozen=True)
class Same:
    evaluate: Evaluate

    def __call__(self, cells: Array, reference: Array) -> Array:
        return self.evaluate(cells, reference)


@dataclass(frozen=True)
class Moved:
    """A field of the mesh `home`, at points of another."""

    evaluate: Evaluate
    home: Mesh
    mesh: Mesh

    def __call__(self, cells: Array, reference: Array) -> Array:
        z = self.mesh.map(cells, reference)[0]
        found = self.home.locator.require(self.mesh.map(cells, reference + _OWN_SIDE * (CENTRE - reference))[0].ravel())
        values = self.evaluate(found[0], self.home.locator.reference_in(found[0], z.ravel(), found[1])[:, None])
        return values.reshape(z.shape + values.shape[2:])


@dataclass(frozen=True)
class _Constant:
    value: float | Array

    def __call__(self, cells: Array, reference: Array) -> Array:
        return np.broadcast_to(self.value, (len(cells), reference.shape[-1], *np.shape(self.value)))


@dataclass(frozen=True)
class _Given:
    """An expression, a table or a function, of position, time and temperature."""

    value: Value
    source: FieldSource

    def __call__(self, cells: Array, reference: Array) -> Array:
        mesh = self.source.mesh
        where = Where(mesh.map(cells, reference)[0], mesh.axisymmetric, self.source.time or 0.0)
        kelvin = self.source.evaluate("temperature", cells, reference) if "T" in self.value.variables else None
        return np.broadcast_to(self.value.unchecked(where, kelvin), where.z.shape)


@dataclass(frozen=True)
class _Outward:
    mesh: Mesh

    def __call__(self, cells: Array, reference: Array) -> Array:
        return as_points(np.sign(self.mesh.map(cells, reference)[0]))


@dataclass(frozen=True)
class _Applied:
    function: np.ufunc
    operands: Sequence[Operand]
    depth: int

    @np.errstate(all="ignore")
    def __call__(self, cells: Array, reference: Array) -> Array:
        values = [operand.evaluate(cells, reference) for operand in self.operands]
        if self.function is np.matmul:
            return (values[0] * values[1]).sum(axis=-1)
        if any(operand.is_vector for operand in self.operands):
            if self.function is np.absolute:
                return np.linalg.norm(values[0], axis=-1)
            values = [value if value.ndim == 3 else value[..., None] for value in values]
        return np.asarray(_OF_TRUTHS.get(self.function, self.function)(*values), dtype=float)


def given_operand(given: object, source: FieldSource) -> Operand:
    """For anything but a field."""
    if isinstance(given, tuple | list | np.ndarray) and np.ndim(given):
        if np.shape(given) != (2,) or np.asarray(given).dtype.kind not in "fiu":
            raise InputError(
                "a field cannot be combined with an array. Use a number, a pair, or a function of x and y."
            )
        return Operand("({:g}, {:g})".format(*given), "", True, _Constant(np.asarray(given, dtype=float)))
    parsed = None if callable(given) else as_parameter(given)
    if isinstance(parsed, Parameter):
        unit = "" if parsed.meaning.loose else _unit_of(parsed.meaning.dimension)
        return Operand(
            parsed.typed or f"{parsed.si:g}", unit, False, _Constant(parsed.si), parsed.meaning.levels, parsed.step
        )
    value = as_value(given, _ANY_VALUE, "") if parsed is None else Value(parsed, parsed.variables, _ANY_VALUE, "", "")
    return Operand(given if isinstance(given, str) else "function", "", False, _Given(value, source))


def applied(function: np.ufunc, operands: Sequence[Operand]) -> Operand:
    operands = _with_degrees_settled(function, operands)
    vectors = [operand.is_vector for operand in operands]
    if function is np.matmul and not all(vectors):
        raise InputError("a dot product needs two vectors. Use * to multiply by a scalar.")
    if function is not np.matmul and any(vectors) and not _suits_vectors(function, vectors):
        raise InputError(
            f"{quoted(_name(function, operands))} has no meaning for a vector. Use its .x, .y or .magnitude, or @ "
            "for a dot product."
        )
    depth = 1 + max(getattr(operand.evaluate, "depth", 0) for operand in operands)
    if depth > MAX_DEPTH:
        raise InputError(
            f"the arithmetic nests more than {MAX_DEPTH} deep. Evaluate the fields, and combine the arrays."
        )
    is_vector = any(vectors) and function not in (np.matmul, np.absolute)
    name, unit, levels = _name(function, operands), _unit(function, operands), _levels(function, operands)
    return Operand(name, unit, is_vector, _Applied(function, operands, depth), levels)


def _with_degrees_settled(function: np.ufunc, operands: Sequence[Operand]) -> Sequence[Operand]:
    """Temperatures do not add, so in T + 10 degC the degrees are a step. So are those compared with a difference."""
    if len(operands) != 2 or all(operand.step is None for operand in operands):
        return operands
    index = int(operands[1].step is not None)
    degrees, other = operands[index], operands[1 - index]
    if other.levels is None:
        raise InputError(
            f"cannot tell if {quoted(other.name)} is a temperature or a difference, so {quoted(degrees.name)} could "
            "mean either. Write that in K."
        )
    is_step = other.levels > 0 if function is np.add else other.levels == 0 and (index or function is not np.subtract)
    if is_step and degrees.step is not None:
        degrees = replace(degrees, evaluate=_Constant(degrees.step), levels=0, step=None)
    return [other, degrees] if index else [degrees, other]


def _levels(function: np.ufunc, operands: Sequence[Operand]) -> int | None:
    first, last = operands[0].levels, operands[-1].levels
    if first is None or last is None:
        return None
    if function in (np.add, np.subtract):
        return int(function(first, last))
    keeps = function in (np.maximum, np.minimum) or (first == 0 and function in _KEEPING_UNIT)
    return first if keeps and first == last else None


def component(vector: Operand, axis: str) -> Operand:
    along = Operand("", "", True, _Constant(np.eye(2)[int(axis in "yz")]))
    return Operand(f"{vector.name}.{axis}", vector.unit, False, applied(np.matmul, [vector, along]).evaluate)


def radial(vector: Operand, mesh: Mesh) -> Operand:
    along = Operand("", "", True, _Outward(mesh))
    return Operand(f"{vector.name}.r", vector.unit, False, applied(np.matmul, [vector, along]).evaluate)


def _suits_vectors(function: np.ufunc, vectors: list[bool]) -> bool:
    if function in (np.add, np.subtract, np.negative, np.positive, np.absolute):
        return all(vectors)
    return (function is np.multiply and not all(vectors)) or (function is np.divide and not vectors[1])


def _name(function: np.ufunc, operands: Sequence[Operand]) -> str:
    names = [operand.name for operand in operands]
    if function in _SIGNS:
        name = f" {_SIGNS[function]} ".join(f"({name})" if " " in name else name for name in names)
    else:
        name = f"{'abs' if function is np.absolute else function.__name__}({', '.join(names)})"
    return name if len(name) <= _LONGEST_NAME else "derived field"


def _unit_of(dimension: Dimension) -> str:
    return str(dimension) if dimension != dimensions.NONE and units.is_unit(str(dimension)) else ""


def _unit(function: np.ufunc, operands: Sequence[Operand]) -> str:
    """A bare number could stand for any unit, so a result that has one in it gets none."""
    if function is np.where:
        return operands[1].unit if operands[1].unit == operands[2].unit else ""
    first, last = operands[0], operands[-1]
    exponent = last.evaluate.value if function is np.power and isinstance(last.evaluate, _Constant) else None
    if first.unit and (exponent := _POWERS.get(function, exponent)):
        return _unit_of(units.unit_named(first.unit).dimension ** float(exponent))
    if not all(operand.unit for operand in operands):
        return ""
    found = [units.unit_named(operand.unit).dimension for operand in operands]
    if function in _KEEPING_UNIT:
        if len(set(found)) > 1:
            raise InputError(
                f"{quoted(_name(function, operands))} joins {first.unit} and {last.unit}. Check the arithmetic."
            )
        return first.unit
    if function in (np.multiply, np.matmul, np.divide):
        return _unit_of(reduce(Dimension.__truediv__ if function is np.divide else Dimension.__mul__, found))
    return ""
