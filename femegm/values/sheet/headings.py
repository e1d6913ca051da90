"""One heading, such as "k_mW_mK" or "Temp in C", taken apart into its unit and the words around it.

Headings are too loosely written to be parsed alone. So the question is always whether a part of one is a unit of a
given kind, and the dimensions settle what the spelling leaves open: for a conductivity, W_mK can only be W/(m K).
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from femegm.errors import InputError
from femegm.values import units
from femegm.values.kinds import Kind
from femegm.values.sheet import words

NO_UNIT = ("", "-", "–", "1", "--")
_MOST_PARTS = 8  # Btu_in_per_hr_ft2_deg_F has seven.
_LONGEST_RUN_ON = len("DegreesFahrenheit")
_OPENING, _CLOSING = "[({<", "])}>"
_ARGUMENT = re.compile(r"\(\s*+[Tt]\s*+\)")  # As in k(T)
_BEFORE_UNIT, _AFTER_UNIT = " _,:;=/-.", " _,:;"
# Where a unit may be run on to a name: T°C, TempF, TimeSec, TC.
_RUN_ON = re.compile(r"(?<=\w)(?=[°º℃℉%])|(?<=[a-z])(?=[KCF]$)|(?<=[a-z]{3})(?=[A-Z])|(?<=^T)(?=[KCF]$|deg)")
_NO_SLASH = re.compile(r"^([kmM]?[Ww]|[kM]?[Jj]|k?g)(?=[cm]?m|k?g)")  # WmK, Wm2K, JkgK, kgm3
# Words that are no unit by themselves, but may stand in one.
_PART_OF_UNIT = re.compile(
    r"(?i)[\d°º]|per|sq(?:uare)?|cu(?:bic)?|micro|milli|nano|[mk]?[wj]?(?:[cm]?m|k?g)?\d?[kc]?\d?"
)
# Alone, most letters are more likely a subscript or a sensor than the unit that Pint knows by them.
_LETTERS = frozenset("sShHdKkCcFfWw%℃℉сч秒分天")
# Units of time and temperature with prefixes make up many short words. No table is in attoseconds or petakelvins.
_PLAUSIBLE_STEPS = {"s": (1e-10, 4e7), "K": (1e-7, 1.0)}


@dataclass(frozen=True)
class Heading:
    """`unit` is spelled for `units`, or is empty if none of the kind was found. Then all the text is `before`."""

    text: str
    before: str
    unit: str = ""
    after: str = ""
    is_bracketed: bool = False

    @property
    def rest(self) -> str:
        return f"{self.before} {self.after}".strip()

    @property
    def is_marked(self) -> bool:
        """Whether the way it is written says that the unit is one: [K], T/K, T in K."""
        last = words.words_of(self.before)[-1:]
        introduced = bool(last) and words.plain(last[0]) in words.IN and self.before.endswith(" ")
        return self.is_bracketed or introduced or self.before.rstrip().endswith(("/", ",", ":", "="))


@lru_cache(maxsize=4096)
def scale_of(unit: str, kind: Kind) -> tuple[float, float] | None:
    """The SI value of 0 in `unit`, and of its step; None if it is no unit of `kind`. Rounded, so as to be compared."""
    if not units.is_unit(unit, kind):
        return None
    try:
        zero, one = units.to_si(units.Written(np.array([0.0, 1.0]), unit), kind)
    except InputError:
        return None
    return float(f"{zero:.9g}"), float(f"{one - zero:.9g}")


def is_si(unit: str, kind: Kind) -> bool:
    return scale_of(unit, kind) == (0, 1)


def as_unit(written: str, kind: Kind) -> str:
    """`written` as `units` spells it, or "" if no reading of it is a unit of `kind`."""
    if written in NO_UNIT:
        return ""
    return next((spelling for spelling in _spellings(written, kind) if scale_of(spelling, kind)), "")


def _spellings(written: str, kind: Kind) -> Iterator[str]:
    text = words.in_english(written.replace("_", " ").strip(" ."))
    if kind.name == "conductivity" and "/" not in text:  # Whatever the letter case, nothing conducts megawatts.
        text = re.sub(r"(?i)^mw", "mW", text)
    yield text
    yield written
    if kind.unit == "s":
        yield text.lower()
    elif kind.unit == "K":
        yield re.sub("^mk$", "mK", text)
    elif "/" not in text:
        # A name in code cannot hold a slash. For a conductivity, kWmK could be k in W/mK.
        if not (text.startswith("kW") and " " not in text and kind.name == "conductivity"):
            text = _NO_SLASH.sub(r"\1 ", text)
        parts = re.split(r" ++|-(?=\D)", _in_usual_case(text))
        for count in range(1, len(parts)):
            yield f"{' '.join(parts[:count])}/{' '.join(parts[count:])}"


def _in_usual_case(text: str) -> str:
    """The lengths and masses of a header that is all in capitals. MW stays as it is."""
    return re.sub(r"\b(?:C?M|K?G)(?=\d?[KC]?\b)", lambda part: part[0].lower(), text) if text.isupper() else text


@lru_cache(maxsize=1024)
def read_heading(text: str, kind: Kind) -> Heading:
    """Find the unit of `kind` in a heading: in brackets, or else in the last and fewest words that make one."""
    bare = " ".join(_ARGUMENT.sub("", text).split()).strip("# ")
    for start, end in reversed(brackets(bare)):
        inside = bare[start + 1 : end - 1].strip().removeprefix("in ")
        if unit := as_unit(inside, kind):
            return Heading(text, bare[:start], unit, bare[end:], is_bracketed=True)
    for start, end in _spans(bare, kind):
        found = Heading(text, _without_degrees(bare[:start]), as_unit(bare[start:end], kind), bare[end:])
        if found.unit and _is_meant_as_unit(bare[start:end], found, kind):
            return found
    return Heading(text, bare)


def with_phase_named(cell: str) -> str:
    """With the phase that the NIST WebBook puts beside a unit, as in "Cp (l, J/g*K)", moved out of the brackets."""
    return cell.replace(" (l, ", " liquid (").replace(" (v, ", " vapor (")


def _without_degrees(before: str) -> str:
    """In "T in degrees F", the degrees belong to the unit."""
    last = words.words_of(before)[-1:]
    is_degrees = bool(last) and (words.plain(last[0]) in words.DEGREES or last[0] in "°º")
    return before[: before.rindex(last[0])] if is_degrees else before


def brackets(text: str) -> list[tuple[int, int]]:
    """The outermost pairs of brackets, other than those inside a unit such as W/(m K) or W (m K)^-1."""
    found, depth, start = [], 0, 0
    for index, character in enumerate(text):
        if character in _OPENING:
            start, depth = start if depth else index, depth + 1
        elif character in _CLOSING and depth:
            depth -= 1
            inside_unit = text[start] == "(" and (
                text[:start].endswith("/") or text.startswith(("^", "-1", "⁻"), index + 1)
            )
            if not depth and not inside_unit:
                found.append((start, index + 1))
    return found


def _spans(text: str, kind: Kind) -> Iterator[tuple[int, int]]:
    """The stretches of `text` that could be a unit, the likeliest first."""
    enclosed = {index for start, end in brackets(text) for index in range(start + 1, end)}
    outside = [index for index in range(len(text)) if index not in enclosed]
    starts = [i for i in outside if text[i] not in _BEFORE_UNIT and (i == 0 or text[i - 1] in _BEFORE_UNIT)]
    ends = [i for i in outside if i and text[i] in _AFTER_UNIT and text[i - 1] not in _AFTER_UNIT] + [len(text)]
    run_on = {match.start() for match in _RUN_ON.finditer(text)}
    for word in re.finditer(r"[^\W\d_]++", text):
        if not words.is_known(word[0]):
            run_on.update(word.start() + length for length in words.name_lengths(word[0]))
    most_parts = 1 if kind.unit in _PLAUSIBLE_STEPS else _MOST_PARTS
    apart = [(start, end) for end in ends for start in [start for start in starts if start < end][-most_parts:]]
    # Within a word the longest is likeliest: TempmK is not in kelvin.
    within = [(start, end) for end in ends for start in sorted(run_on - enclosed) if 0 < end - start <= _LONGEST_RUN_ON]
    for start, end in [*reversed(apart), *sorted(within, key=lambda span: -span[1])]:
        if _is_worth_trying(text[start:end]):
            yield start, end


def _is_worth_trying(text: str) -> bool:
    """A quick test, which spares most headers the start of Pint, and a long note most of its time."""
    found = words.words_of(text)
    if not found or found[0] in ("T", "t", "q") or any(len(word) > 1 and words.is_name(word) for word in found):
        return False
    return len(found) == 1 or "/" in text or all(map(_could_be_part_of_unit, found))


@lru_cache(maxsize=4096)
def _could_be_part_of_unit(word: str) -> bool:
    text = words.in_english(word)
    return bool(_PART_OF_UNIT.fullmatch(text)) or units.is_unit(text) or units.is_unit(f"W/{text}")


def _is_meant_as_unit(written: str, found: Heading, kind: Kind) -> bool:
    """Outside brackets, a word that could be a unit may be something else."""
    earlier = words.words_of(found.before)
    if earlier and words.plain(earlier[-1]) in words.AGAINST:  # Time of day
        return False
    if not kind.unit:
        return found.unit in ("%", "percent")
    if kind.unit in _PLAUSIBLE_STEPS and (written in ("of", "Of", "OF") or written[-1].isdigit()):  # Not oF; sensor C1
        return False
    if found.is_marked and not found.after:
        return True
    if len(written) == 1 and (written not in _LETTERS or (found.after and not earlier)):  # Time A, C_p
        return False
    if written in ("c", "f", "w") and all(len(word) == 1 for word in earlier):  # T_c, T_f and Q_w: cold, fluid, wall
        return False
    low, high = _PLAUSIBLE_STEPS.get(kind.unit, (0, np.inf))
    _, step = scale_of(found.unit, kind) or (0, 0)
    return low <= step <= high and words.plain(written) not in words.FILLERS - {"us", "second"}
