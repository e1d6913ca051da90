"""Plain arithmetic, parsed into a tree and evaluated on arrays. Nothing is ever passed to eval."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from femegm.arrays import Array
from femegm.errors import InputError, Notice, choices, quoted
from femegm.values import angles, degrees, dimensions, fitting, noticing, terms, tokens, tree, units
from femegm.values.angles import Bare
from femegm.values.degrees import Addend, Wanted
from femegm.values.kinds import VARIABLES, Kind
from femegm.values.terms import PURE, Meaning, Term

MAX_LENGTH = 10_000
MAX_DEPTH = 200
_COMPARISONS: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_VARIABLES = {
    **dict.fromkeys("xyrz", Meaning(dimensions.LENGTH, loose=False)),
    "t": Meaning(dimensions.TIME, loose=False),
    "T": Meaning(dimensions.TEMPERATURE, loose=False, levels=1, warm=True),
}
_PI = Term(tree.Number(math.pi), replace(PURE, pi=1))
_KEEPING_DIMENSION = ("min", "max", "clip", "abs", "hypot")
_TAKING_AN_ANGLE = ("sin", "cos", "tan")
_GIVING_AN_ANGLE = ("asin", "acos", "atan", "atan2")


class Expression:
    """Arithmetic over `parameters`, pi, quantities and the variables x y r z t T. Its `tree` is all in SI."""

    def __init__(self, text: str, parameters: Mapping[str, float | Term], kind: Kind | None = None) -> None:
        check_length(text)
        parser = _Parser(text, parameters)
        with noticing.collected() as notices:
            term = parser.term(kind)
        # Without a quantity in it, an expression may be bare SI that is right for all its odd dimensions.
        for notice in notices:
            if notice.code == fitting.WRONG_DIMENSIONS and parser.has_quantities:
                raise InputError(f"{quoted(text)} has the wrong dimensions: {notice.message}")
        noticing.offer(notices)
        if kind:
            fitting.check_factors(term, kind, parser.has_quantities)
        self.text, self.term, self.has_quantities = text, term, parser.has_quantities
        self._parameters, self._kind = parameters, kind
        self.tree = term.node
        self.variables = tree.variables_in(self.tree)

    def __reduce__(self) -> tuple[object, ...]:
        # A deep tree would exhaust the stack of pickle, so the text travels instead.
        return _parsed_again, (self.text, dict(self._parameters), self._kind)

    def __call__(self, **variables: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return tree.evaluate(self.tree, variables)


def _parsed_again(text: str, parameters: Mapping[str, float | Term], kind: Kind | None) -> Expression:
    with noticing.collected():
        return Expression(text, parameters, kind)


def check_length(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters. Use a table.")


def spelled_as_declared(name: str, known: Mapping[str, object]) -> str:
    """`name`, or if that is unknown, its plain form: mu for the micro sign, x for an italic x."""
    return name if name in known else unicodedata.normalize("NFKC", name)


def _too_deep() -> InputError:
    return InputError(f"the expression nests more than {MAX_DEPTH} deep. Split it into parameters.")


@dataclass(frozen=True)
class _Place:
    """Where a part of an expression stands, as far as that decides how its degrees and bare numbers are read."""

    depth: int
    wanted: Wanted
    bare: Bare

    @classmethod
    def of(cls, kind: Kind | None) -> "_Place":
        if kind is None:
            return cls(0, Wanted.PARAMETER, Bare.BY_SIZE)
        wanted = Wanted.TEMPERATURE if kind.unit == "K" else Wanted.OTHER
        return cls(0, wanted, Bare.DEGREES if kind.unit == "degree" else Bare.SI)

    def below(self, wanted: Wanted = Wanted.OTHER, bare: Bare | None = None, levels: int = 1) -> "_Place":
        return _Place(self.depth + levels, wanted, bare or self.bare)


class _Parser:
    def __init__(self, text: str, parameters: Mapping[str, float | Term]) -> None:
        self._text, self._parameters = text, parameters
        self._scanned = tokens.scan(text, parameters)
        self.has_quantities = any(isinstance(atom, units.Written) for atom in self._scanned.atoms)

    def term(self, kind: Kind | None) -> Term:
        try:
            if "#" in self._scanned.source:
                raise SyntaxError
            with warnings.catch_warnings(action="ignore"):  # Python remarks on odd escapes and literals.
                parsed = ast.parse(self._scanned.source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._not_arithmetic() from None
        try:
            term = self._term(parsed, _Place.of(kind))
        except RecursionError:
            raise _too_deep() from None
        if kind:
            fitting.check_result(term, kind)
        return term

    def _not_arithmetic(self) -> InputError:
        comma = " Write decimals with a point, not a comma." if re.search(r"\d,\d", self._text) else ""
        return InputError(
            f"{quoted(self._text)} is not plain arithmetic.{comma} An expression has numbers, quantities, names, "
            '+ - * / ^, comparisons and functions, like "70 * (T / 300)^0.5" or "R + 5 mm".'
        )

    def _term(self, node: ast.expr, place: _Place) -> Term:
        if place.depth > MAX_DEPTH:
            raise _too_deep()
        match node:
            case ast.Constant(value=int() | float() as number):
                return self._number(number)
            case ast.Name(id=placeholder):
                atom = self._atom(placeholder)
                return self._named(atom, place) if isinstance(atom, str) else _quantity(atom)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(node, place)
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                return self._product(node, place)
            case ast.BinOp(left, ast.Pow(), right):
                return self._call("pow", [left, right], place, operator="^")
            case ast.BinOp(left, ast.Mod(), right):
                return _one_of("%", [self._term(side, place.below()) for side in (left, right)], place)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._term(operand, place.below(place.wanted))
            case ast.UnaryOp(ast.USub(), operand):
                return terms.negated(self._term(operand, place.below()))
            case ast.UnaryOp(ast.Not(), operand):
                return terms.combined("not", [self._term(operand, place.below())], Meaning())
            case ast.BoolOp(logic, values):
                tests = [self._term(value, place.below()) for value in values]
                return _joined("and" if isinstance(logic, ast.And) else "or", tests)
            case ast.Compare(left, ops, comparators) if all(type(op) in _COMPARISONS for op in ops):
                return self._comparison([left, *comparators], [_COMPARISONS[type(op)] for op in ops], place)
            case ast.Call(ast.Name(id=placeholder), arguments, []):
                return self._call(self._function(placeholder, len(arguments)), arguments, place)
        raise self._not_arithmetic()

    def _atom(self, placeholder: str) -> str | units.Written:
        try:
            return self._scanned.atom(placeholder)
        except (ValueError, IndexError):
            raise self._not_arithmetic() from None

    def _number(self, number: float) -> Term:
        if abs(number) > 1e308:
            raise InputError(f"a number in {quoted(self._text)} overflows. Check its exponent.")
        return Term(tree.Number(float(number)), Meaning.of_bare(float(number)), is_literal=True)

    def _named(self, typed: str, place: _Place) -> Term:
        name = spelled_as_declared(typed, self._parameters)
        if name not in self._parameters and name not in VARIABLES and name != "pi":
            raise self._unknown_name(typed)
        if name != typed:
            message = f"{_code_points(typed)} is not declared, and is read as {_code_points(name)}. Use one spelling."
            noticing.offer([Notice("look-alike-name", message)])
        if name in VARIABLES:
            return Term(tree.Variable(name), _VARIABLES[name])
        given = self._parameters.get(name, _PI)
        term = given if isinstance(given, Term) else Term(tree.Number(given), Meaning.of_bare(given))
        if not term.meaning.on_scale:
            return term
        if place.depth and degrees.is_named_as_difference(name):
            degrees.warn_of_misuse(name)
        return replace(term, meaning=replace(term.meaning, celsius=name))

    def _unknown_name(self, name: str) -> InputError:
        plain = unicodedata.normalize("NFKC", name)
        alike = [other for other in self._parameters if unicodedata.normalize("NFKC", other) == plain]
        hint = choices(name, ["pi", *self._parameters, *"xyrztT"], "It can use")
        if alike:
            hint = f"It is typed as {_code_points(name)}, and the parameter as {_code_points(alike[0])}."
        return InputError(f"{quoted(self._text)} has the unknown name {quoted(name)}. {hint}")

    def _sum(self, node: ast.expr, place: _Place) -> Term:
        parts, addends = _signed_parts(node), list[Addend]()
        for index, (sign, part) in enumerate(parts):
            # In T - (T0 - 5 degC) the bracket is a temperature, though the whole is none.
            follows_level = sign < 0 and addends[0].term.meaning.levels == 1
            is_level = follows_level and place.wanted is not Wanted.TEMPERATURE
            inner = place.below(Wanted.TEMPERATURE if is_level else Wanted.OTHER, levels=len(parts) - max(index, 1))
            addends.append(Addend(sign, self._term(part, inner)))
        return _total(addends, place)

    def _product(self, node: ast.BinOp, place: _Place) -> Term:
        name = "*" if isinstance(node.op, ast.Mult) else "/"
        if name == "*" and not _count_added(node.left):
            left = self._term(node.left, place.below())
            right = self._scaled(node.right, name, left, place)
        else:
            right = self._term(node.right, place.below())
            left = self._scaled(node.left, name, right, place)
        if right.step is not None and (left.meaning.levels == 1 if name == "/" else left.step is not None):
            degrees.warn_of_reading(right, is_step=True)
        return terms.product(name, left, right)

    def _scaled(self, node: ast.expr, operator: str, factor: Term, place: _Place) -> Term:
        """The side of a product that may be a sum of temperatures, which `factor` makes into their mean."""
        count = _count_added(node)
        if not (count and factor.constant and factor.meaning.dimension == dimensions.NONE):
            return self._term(node, place.below())
        share = factor.constant if operator == "*" else 1 / factor.constant
        if math.isclose(share * count, 1):
            return self._term(node, place.below(Wanted.MEAN))
        may_be_weighted = 0 < share < 1 and place.wanted is not Wanted.OTHER
        return self._term(node, place.below(Wanted.WEIGHTED_MEAN if may_be_weighted else Wanted.OTHER))

    def _comparison(self, nodes: list[ast.expr], signs: list[str], place: _Place) -> Term:
        has_level = any(isinstance(node, ast.Name) and self._is_level(node, place) for node in nodes)
        inner = place.below(Wanted.TEMPERATURE if has_level else Wanted.OTHER, Bare.BY_SIZE)
        sides = angles.matched(degrees.compared([self._term(node, inner) for node in nodes]), Bare.BY_SIZE)
        meaning = Meaning(bare_lengths=fitting.common_meaning(sides, "compares").bare_lengths)
        return _joined("and", [terms.combined(sign, sides[i : i + 2], meaning) for i, sign in enumerate(signs)])

    def _is_level(self, node: ast.Name, place: _Place) -> bool:
        term = self._term(node, place.below())
        return term.step is None and term.meaning.levels == 1

    def _function(self, placeholder: str, count: int) -> str:
        name = self._atom(placeholder)
        if not isinstance(name, str):
            raise self._not_arithmetic()
        name = spelled_as_declared(name, tree.FUNCTIONS)
        if name not in tree.FUNCTIONS:
            raise InputError(
                f"{quoted(self._text)} calls the unknown function {quoted(name)}. {choices(name, tree.FUNCTIONS)}"
            )
        wanted = tree.FUNCTIONS[name][0]
        if count != wanted and not (wanted == tree.ANY_NUMBER and count >= 2):
            raise InputError(
                f"in {quoted(self._text)}, {name} has {count} argument(s). Give it {wanted or '2 or more'}."
            )
        return name

    def _call(self, name: str, nodes: list[ast.expr], place: _Place, operator: str = "") -> Term:
        if name in ("min", "max", "clip", "where"):
            inner = place.below(Wanted.OTHER if place.wanted in (Wanted.MEAN, Wanted.WEIGHTED_MEAN) else place.wanted)
        else:
            inner = place.below(bare=Bare.BY_SIZE if name in _TAKING_AN_ANGLE else None if name == "abs" else Bare.SI)
        arguments = [self._term(node, inner) for node in nodes]
        if name in _KEEPING_DIMENSION or name == "where":
            return _one_of(name, arguments, place)
        if name == "sqrt":
            return terms.power(name, arguments, 0.5)
        if name == "pow":
            fitting.check_exponent(arguments[1])
            return terms.power(operator or name, arguments, arguments[1].constant)
        if name in _TAKING_AN_ANGLE:
            angles.check_argument(name, arguments[0])
        # A function of bare SI, as in sin(x) or log(T), is as good as a bare number.
        is_pure = all(not each.meaning.loose and each.meaning.dimension == dimensions.NONE for each in arguments)
        meaning = Meaning(loose=not is_pure, angle=int(name in _GIVING_AN_ANGLE))
        if name == "atan2":
            meaning = replace(meaning, bare_lengths=fitting.common_meaning(arguments, "compares").bare_lengths)
        return terms.combined(name, arguments, meaning)


def _quantity(written: units.Written) -> Term:
    si, unit = float(units.to_si(written, None)), units.unit_of(written)
    return Term(tree.Number(si), Meaning.of(unit, si), True, units.as_step(written) if unit.has_offset else None)


def _code_points(name: str) -> str:
    return f"{name} ({' '.join(f'U+{ord(letter):04X}' for letter in name if not letter.isascii()) or 'plain letters'})"


def _signed_parts(node: ast.expr) -> list[tuple[int, ast.expr]]:
    """a - b + c as a, b and c, each with its sign."""
    parts = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        parts.append((1 if isinstance(node.op, ast.Add) else -1, node.right))
        node = node.left
    return [(1, node), *reversed(parts)]


def _count_added(node: ast.expr) -> int:
    """The number of terms of a sum with no minus in it, and 0 for anything else."""
    signs = [sign for sign, _ in _signed_parts(node)]
    return len(signs) if len(signs) > 1 and min(signs) > 0 else 0


def _total(addends: list[Addend], place: _Place) -> Term:
    parts, thermal = degrees.settled(addends, place.wanted)
    parts = angles.matched(parts, place.bare)
    node = parts[0].node
    for addend, part in zip(addends[1:], parts[1:], strict=True):
        node = tree.operation("+" if addend.sign > 0 else "-", node, part.node)
    fitting.check_typed_lengths(parts)
    common = fitting.common_meaning(parts, "adds or subtracts")
    meaning = replace(
        common, levels=thermal.levels, warm=thermal.warm, less_kelvin=thermal.less_kelvin, misused=thermal.misused
    )
    return Term(node, terms.inheriting(meaning, parts), all(part.is_literal for part in parts))


def _one_of(name: str, arguments: list[Term], place: _Place) -> Term:
    """An operation whose result has the dimension of its arguments, the condition of `where` aside."""
    conditions = arguments[:1] if name == "where" else []
    options = angles.matched(degrees.compared(arguments[len(conditions) :]), place.bare)
    meaning = degrees.chosen_from(options, fitting.common_meaning(options, f"gives {name}"))
    return terms.combined(name, [*conditions, *options], meaning)


def _joined(logic: str, tests: list[Term]) -> Term:
    """Joined in halves, so that a long chain stays shallow."""
    if len(tests) == 1:
        return tests[0]
    middle = len(tests) // 2
    return terms.combined(logic, [_joined(logic, tests[:middle]), _joined(logic, tests[middle:])], Meaning())
