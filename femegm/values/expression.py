"""Plain arithmetic, parsed into a tree and evaluated on arrays. Nothing is ever passed to eval."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from femegm.errors import InputError, choices, quoted
from femegm.values.kinds import VARIABLES

MAX_LENGTH = 10_000
MAX_DEPTH = 200
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)([^\W\d]\w*)")
# Every name gets this prefix before parsing, so that a parameter may be called lambda.
_PREFIX = "_"


def _special(name: str) -> Callable[..., Any]:
    def function(x: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return function


_ONE_ARGUMENT = (
    "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log log10 log2 sqrt abs floor ceil sign"
)
# The number of arguments, where 0 means two or more, and the function.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _ONE_ARGUMENT.split()},
    **{name: (1, _special(name)) for name in ("erf", "erfc", "j0", "j1", "i0", "i1", "k0", "k1")},
    "ln": (1, np.log),
    "atan2": (2, np.arctan2),
    "hypot": (2, np.hypot),
    "pow": (2, np.power),
    "min": (0, lambda *values: reduce(np.minimum, values)),
    "max": (0, lambda *values: reduce(np.maximum, values)),
    "clip": (3, np.clip),
    "where": (3, np.where),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
    ast.Mod: np.mod, ast.USub: np.negative, ast.UAdd: np.positive, ast.Not: np.logical_not,
    ast.And: np.logical_and, ast.Or: np.logical_or, ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater,
    ast.GtE: np.greater_equal, ast.Eq: np.equal, ast.NotEq: np.not_equal,
}  # fmt: skip


def names_in(text: str) -> set[str]:
    return set(_NAME.findall(text))


class Expression:
    """Arithmetic in SI over `parameters`, pi and the variables x y r z t T."""

    def __init__(self, text: str, parameters: Mapping[str, float]) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters. Use a table.")
        self.text = text
        self._constants = {"pi": math.pi, **parameters}
        self.variables: frozenset[str] = frozenset()
        source = " ".join(text.split()).replace("^", "**").replace("×", "*").replace("·", "*")
        # As Python operators, & and | would bind more tightly than the comparisons that they join.
        source = re.sub(r"\|\|?", " or ", re.sub("&&?", " and ", source))
        try:
            if "#" in source:
                raise SyntaxError
            self._tree = ast.parse(_NAME.sub(rf"{_PREFIX}\1", source).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._not_arithmetic() from None
        self._check(self._tree, 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self._constants)

    def __call__(self, **variables: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(self._tree, {**self._constants, **variables})

    def _not_arithmetic(self) -> InputError:
        comma = " Write decimals with a point, not a comma." if re.search(r"\d,\d", self.text) else ""
        return InputError(
            f"{quoted(self.text)} is not plain arithmetic.{comma} An expression has numbers, names, + - * / ^, "
            'comparisons and functions, in SI with no units, like "70 * (T / 300)^0.5".'
        )

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression nests more than {MAX_DEPTH} deep. Split it into parameters.")
        children: list[ast.expr] = []
        match node:
            case ast.Constant(value=int() | float() as number):
                if abs(number) > 1e308:
                    raise InputError(f"a number in {quoted(self.text)} overflows. Check its exponent.")
            case ast.Name(id=prefixed):
                self._check_name(prefixed.removeprefix(_PREFIX))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                children = [operand]
            case ast.BoolOp(values=values):
                children = values
            case ast.Compare(left, ops, comparators) if all(type(op) in _OPERATORS for op in ops):
                children = [left, *comparators]
            case ast.Call(ast.Name(id=prefixed), arguments, []):
                self._check_call(prefixed.removeprefix(_PREFIX), len(arguments))
                children = arguments
            case _:
                raise self._not_arithmetic()
        for child in children:
            self._check(child, depth + 1)

    def _check_name(self, name: str) -> None:
        if name in VARIABLES:
            self.variables |= {name}
        elif name not in self._constants:
            hint = choices(name, [*self._constants, *"xyrztT"], "It can use")
            raise InputError(f"{quoted(self.text)} has the unknown name {quoted(name)}. {hint}")

    def _check_call(self, name: str, count: int) -> None:
        if name not in _FUNCTIONS:
            raise InputError(
                f"{quoted(self.text)} calls the unknown function {quoted(name)}. {choices(name, _FUNCTIONS)}"
            )
        wanted = _FUNCTIONS[name][0]
        if count != wanted and not (wanted == 0 and count >= 2):
            raise InputError(
                f"in {quoted(self.text)}, {name} has {count} argument(s). Give it {wanted or '2 or more'}."
            )

    def _evaluate(self, node: ast.expr, names: Mapping[str, Any]) -> Any:
        result: Any
        match node:
            case ast.Constant(value=int() | float() as number):
                result = float(number)
            case ast.Name(id=prefixed):
                result = names[prefixed.removeprefix(_PREFIX)]
            case ast.BinOp(left, op, right):
                result = _OPERATORS[type(op)](self._evaluate(left, names), self._evaluate(right, names))
            case ast.UnaryOp(op, operand):
                result = _OPERATORS[type(op)](self._evaluate(operand, names))
            case ast.BoolOp(logic, values):
                result = reduce(_OPERATORS[type(logic)], [self._evaluate(value, names) for value in values])
            case ast.Compare(left, ops, comparators):
                sides = [self._evaluate(side, names) for side in (left, *comparators)]
                result = reduce(np.logical_and, [_OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops)])
            case ast.Call(ast.Name(id=prefixed), arguments):
                function = _FUNCTIONS[prefixed.removeprefix(_PREFIX)][1]
                result = function(*[self._evaluate(argument, names) for argument in arguments])
        return np.asarray(result, dtype=float)
