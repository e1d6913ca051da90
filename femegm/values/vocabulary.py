"""How thermal engineers spell units, turned into names that Pint reads in the same sense.

Pint alone takes F for the farad, C for the coulomb, R for the gas constant, mil for an angle, Nm for a count of yarn,
k for Boltzmann's constant, and Ws and Pas for plurals.
"""

import re
import unicodedata
from dataclasses import dataclass

from femegm.errors import Notice, quoted

MAX_UNIT_LENGTH = 100
Factors = tuple[tuple[str, int], ...]

# The scales whose zero is not absolute zero, each with the name of its step.
STEPS = {"degC": "delta_degC", "degF": "delta_degF"}

_SIGNS = str.maketrans("⁻−–⁺º˚″”“′’⋅×∙•", '---+°°"""\'\'····')
_IN_ANY_CASE = {
    **dict.fromkeys(("c", "degc", "celsius", "centigrade", "degreec", "degree_celsius"), "degC"),
    **dict.fromkeys(("f", "degf", "fahrenheit", "degreef", "degree_fahrenheit"), "degF"),
    **dict.fromkeys(("degr", "rankine"), "degR"),
    **dict.fromkeys(("k", "degk", "kelvin", "kelvins"), "K"),
    **dict.fromkeys(("btu", "btus"), "Btu"),
    **dict.fromkeys(("lb", "lbs", "lbm"), "lb"),
    **dict.fromkeys(("mil", "mils"), "thou"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), "hour"),
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("in", "inch", "inches", '"'), "inch"),
    **dict.fromkeys(("ft", "foot", "feet", "'"), "foot"),
    **dict.fromkeys(("w", "watt", "watts"), "W"),
    **dict.fromkeys(("amp", "amps"), "A"),
    **dict.fromkeys(("deg", "degree", "degrees"), "degree"),
    **dict.fromkeys(("day", "days"), "day"),
    **dict.fromkeys(("rad", "rads"), "radian"),
    **{name.lower(): name for name in ("J", "kg", "kW", "kJ", "kWh", "kcal", "kBtu", "torr", "mbar")},
}
_AS_TYPED = {
    "R": "degR", "h": "hour", "cp": "cP", "TR": "refrigeration_ton", "rev": "revolution", "megohm": "Mohm",
    "mTorr": "millitorr", "mtorr": "millitorr",
    "mbtu": "MBtu", "MBTU": "MBtu", "Mbtu": "MBtu", "mBtu": "MBtu", "mBTU": "MBtu",
}  # fmt: skip
# Single words that stand for a product.
_PRODUCTS: dict[str, Factors] = {
    "Nm": (("N", 1), ("m", 1)),
    "Ns": (("N", 1), ("s", 1)),
    "Ws": (("W", 1), ("s", 1)),
    "kWs": (("kW", 1), ("s", 1)),
    "Pas": (("Pa", 1), ("s", 1)),
    "mPas": (("mPa", 1), ("s", 1)),
    "btuh": (("Btu", 1), ("hour", -1)),
    "mbh": (("kBtu", 1), ("hour", -1)),
    "pcf": (("lb", 1), ("foot", -3)),
    "cfm": (("foot", 3), ("min", -1)),
    "mmbtu": (("megaBtu", 1),),
}
_AMBIGUOUS = {
    "MBtu": "is read as a million Btu, though the heating trade means a thousand. Write kBtu or MMBtu.",
    "gr": "is read as the grain, 64.8 mg. Write g for the gram, or grain.",
    "ton": "is read as the short ton, 907 kg. Write tonne, short_ton, long_ton, or TR for refrigeration.",
    "Mm": "is read as the megametre. Write mm for the millimetre.",
}
_AMBIGUOUS["tons"] = _AMBIGUOUS["ton"]

_SCALE_NAMES = r"celsius|centigrade|fahrenheit|rankine|kelvin|[cfrk]"
# Applied in order, these part the words that are commonly run together.
_REWRITES = (
    (r"\*\*", "^"),
    (r"\s*\^\s*(?:\(\s*([-+]?\d)\s*\)|([-+]?\d))", r"^\1\2"),
    ("Â(?=[°2])", ""),  # UTF-8 that was once read as Windows-1252
    (r"°R[eé]\b", "degRe"),
    (r"(?i)\s+per\s+", "/"),
    (r"(?i)\b(?:sq|square)\.? ?(ft|feet|foot|inch(?:es)?|in|[cm]?m|met(?:er|re)s?)\b", r"\1^2"),
    (r"(?i)\b(?:cu|cubic)\.? ?(ft|feet|foot|inch(?:es)?|in|[cm]?m|met(?:er|re)s?)\b", r"\1^3"),
    (r"(?i)(?:°|\bdeg(?:rees?)?[. _]?|\bo(?=[cf]\b))\s*(" + _SCALE_NAMES + r")(?![^\W\d_])", r" °\1"),
    (r"°r\b", "R"),
    (r"(?i)°(?=" + _SCALE_NAMES + ")", ""),
    ("°", " degree"),
    # Nobody means megakelvin by the capitals of a table's header.
    (r"(?i)^w/\(?m(\^?2)?[\s·*.]?k\)?$", r"W/m\1 K"),
    (r"^kg/\(?ms\)?$", "kg/m s"),
    (r"(?:[Oo]hms?|OHMS?|Ω)(?=[cm]?m(?![a-z])|\b)", "ohm "),
    (r"\b(micro|milli|nano)[- ](?=ohm)", r"\1"),
    (r"(?<=\d)(?=[^\W\d_])(?!O\b)|(?<=^W)(?=m\^?-)|\b(?:K|hr?)(?=ft)", r"\g<0> "),
    (r"(?:(?<=/K)|(?<=^K)(?=[cm]?m\^?2?/W))(?=[cm]?m)", " "),
    (r"\b(ft|lbm?)(?=[FR]\b)", r"\1 "),
)
_TOKEN = re.compile(r"""([^\W\d]+(?:\d+(?=[A-Z_])\w+)?|[%"'])(?:\^?([-+]?\d))?|\)(?:\^?([-+]?\d))?|[(/]""")
_SEPARATOR = re.compile(r"(?:[\s*·.]|-(?=\D)|1(?=\s*/))*")
_RUN_TOGETHER = re.compile(
    r"([cmk]?m|[kK]?g|hr?)([KCk]|(?<=[hr])F|(?<=^m)h)"
)  # After a slash mK is a metre and a kelvin.


@dataclass(frozen=True)
class Spelling:
    """Pint's names for the factors of a unit, each with its power, and doubts about what was meant."""

    factors: Factors
    notices: tuple[Notice, ...]


def spelling_of(unit: str) -> Spelling:
    """Raises ValueError if `unit` has not the form of one. Whether Pint knows the names is not checked."""
    if len(unit) > MAX_UNIT_LENGTH:
        raise ValueError(unit)
    words = _words(_tidied(unit))
    factors = [(name, power * inner) for word, power in words for name, inner in _meaning(word)]
    if not factors:
        raise ValueError(unit)
    if len(factors) > 1 or factors[0][1] != 1:
        factors = [(STEPS.get(name, name), power) for name, power in factors]
    return Spelling(tuple(factors), _ambiguities(factors))


def _tidied(unit: str) -> str:
    # NFKC makes plain digits of superscripts, °C of ℃, and one letter each of the two mus, omegas and kelvins.
    text = unicodedata.normalize("NFKC", unit.translate(_SIGNS)).strip().replace("''", '"')
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text


@dataclass
class _Group:
    """The whole unit or a bracket of it. Everything in it after a slash divides, so W/m K is W/(m K)."""

    words: list[tuple[str, int]]
    sign: int = 1

    def add(self, words: list[tuple[str, int]], power: int = 1) -> None:
        self.words += [(word, inner * power * self.sign) for word, inner in words]


def _words(text: str) -> list[tuple[str, int]]:
    groups, at = [_Group([])], 0
    while (at := _past_separators(text, at)) < len(text):
        if not (token := _TOKEN.match(text, at)):
            raise ValueError(text)
        at = token.end()
        if token[1]:
            dividing = any(group.sign < 0 for group in groups)
            joined = _RUN_TOGETHER.fullmatch(token[1]) if dividing else None
            *leading, last = joined.groups() if joined else (token[1],)
            groups[-1].add([*((word, 1) for word in leading), (last, int(token[2] or 1))])
        elif token[0] == "/":
            groups[-1].sign = -1
        elif token[0] == "(":
            groups.append(_Group([]))
        elif len(groups) > 1:
            closed = groups.pop()
            groups[-1].add(closed.words, int(token[3] or 1))
    while len(groups) > 1:  # A bracket left open at the end changes nothing.
        closed = groups.pop()
        groups[-1].add(closed.words)
    return groups[0].words


def _past_separators(text: str, at: int) -> int:
    separators = _SEPARATOR.match(text, at)
    return separators.end() if separators else at


def _meaning(word: str) -> Factors:
    if product := _PRODUCTS.get(word) or _PRODUCTS.get(word.lower()):
        return product
    return ((_AS_TYPED.get(word) or _IN_ANY_CASE.get(word.lower(), word), 1),)


def _ambiguities(factors: list[tuple[str, int]]) -> tuple[Notice, ...]:
    messages = [f"{quoted(name)} {_AMBIGUOUS[name]}" for name, _ in factors if name in _AMBIGUOUS]
    if factors == [("mK", 1), ("W", -1)]:
        messages.append('"mK/W" is read as millikelvin per watt. Write "m K/W" for a resistivity, or "millikelvin/W".')
    return tuple(Notice("ambiguous-unit", message) for message in messages)
