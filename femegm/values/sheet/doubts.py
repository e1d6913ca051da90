"""What is left of a heading once its unit is taken out. No word that might be a unit or a factor is ignored."""

import re

from femegm.errors import InputError, Notice, quoted
from femegm.values import units
from femegm.values.kinds import Kind
from femegm.values.sheet import words
from femegm.values.sheet.headings import NO_UNIT, Heading, as_unit, brackets, read_heading, scale_of

_FACTOR = re.compile(
    r"(?:(?<![a-zA-Z]{2})[xX]|[×*·÷/])[ _]?1(?:0|[eE][-+]?\d)"  # x1000, /10, *1e3
    r"|(?<![\d.])10{1,9} ?(?:[×*·/]|x(?![a-z]))"  # 1000 x, 1000/T
    r"|(?<![\d.])10 ?(?:\^|\*\*|[⁻²³⁴-⁹]|-\d(?!\d))"  # 10^3, 10⁻³, 10-3
    r"|(?<![^\W_])1?[eE](?:[-+]\d|[369](?![^\W_]))|(?<![^\W_])1[eE]\d"  # e-3, 1e6
    r"|^(?:1 ?/|log[ _(])|\s[x×*] ?\d"
)
_PREFIXED_ENERGY = re.compile(r"[mµμkM][WJ](?![a-z]{3})|(?i:btu|kcal)")
_TELLING_NUMBER = re.compile(r"10{3,}s?|000s?|0+1|273|459")  # A factor, or the zero of a scale
_ENDS_IN_SCALE = re.compile(r"[cfCFrR]|[Tt][cf]|\w*(?:(?i:temp|temperature)[cf]|\d[CF])")
_DERIVED_PROPERTY = re.compile(r"(?i)(?<![a-z])(?:r[-_ ]?value|integral)")
_PLURAL = re.compile(r"[a-z]{2,}[^sui]s")  # Like suns, but not glass, radius or axis
_AFTER_MARK = re.compile(r"(?:/|,|\sin\s)(.*)")
_EXAMPLES = {"s": "t [h]", "K": "T [degC]"}


def advice(kind: Kind) -> str:
    example = _EXAMPLES.get(kind.unit) or f"{kind.name} [{kind.unit or '-'}]"
    return f'Put the whole unit in brackets over the column, like "{example}".'


def doubt(reason: str, unit: str, kind: Kind) -> Notice:
    taken = f"in {unit or kind.unit}" if unit or kind.unit else "as a plain number"
    return Notice("table-header", f"{reason} The {kind.name} is read {taken}. {advice(kind)}")


def holds_factor(text: str) -> bool:
    return bool(_FACTOR.search(text)) or any(words.plain(word) in words.FACTORS for word in words.words_of(text))


def check_heading(heading: Heading, unit: str, kind: Kind) -> list[Notice]:
    """Refuse or doubt the words of a heading that were not understood. `unit` is what its column is read in."""
    if not heading.unit:
        _check_stated_unit(heading, unit, kind)
    following = words.words_of(heading.after)[:1] if not heading.is_bracketed else []
    cut_short = [word for word in following if _is_other_unit(word)]
    if holds_factor(heading.rest) or _PREFIXED_ENERGY.search(heading.rest) or any(len(word) > 1 for word in cut_short):
        raise InputError(
            f"the header {quoted(heading.text)} seems to hold a factor or a unit that is not understood, and would be "
            f"lost. Multiply any factor into the numbers. {advice(kind)}"
        )
    suspects = cut_short + [word for word in words.words_of(heading.rest) if _TELLING_NUMBER.fullmatch(word)]
    suspects += _rival_units(heading, kind) if unit else _possible_units(heading, kind)
    if not suspects:
        return _other_quantity(heading, unit, kind)
    reason = f"{quoted(suspects[0])} in the header {quoted(heading.text)} might be a unit or a factor, but is not used."
    return [doubt(reason, unit, kind)]


def _other_quantity(heading: Heading, unit: str, kind: Kind) -> list[Notice]:
    """Doubt a column that is named as something else than `kind`. A unit settles that, except for a difference."""
    found = [words.plain(word) for word in words.words_of(heading.rest)]
    if kind.unit == "K":
        is_other = not words.DIFFERENCES.isdisjoint(found)
    elif kind.unit == "s":
        is_other = not unit and len(found) == 1 and found[0] in words.COUNTS
    else:
        is_other = not unit and kind.name != "value" and _names_other_property(heading.rest, found, kind)
        is_other |= kind.name == "specific heat" and "entropy" in found  # They share a unit.
    if not is_other:
        return []
    message = (
        f"the column headed {quoted(heading.text)} seems to hold something other than the {kind.name}, but is read as "
        "that. Convert the numbers, or correct the header."
    )
    return [Notice("table-header", message)]


def _names_other_property(text: str, found: list[str], kind: Kind) -> bool:
    if _DERIVED_PROPERTY.search(text):
        return True
    named = {words.PROPERTIES[word] for word in found if word in words.PROPERTIES}
    if "specific" in found and "heat" in found:
        named.add("specific heat")
    if len(found) > 1:  # Flux density, or k of a low density foam
        named -= {"density"} - {kind.name}
    return bool(named) and kind.name not in named


def _check_stated_unit(heading: Heading, unit: str, kind: Kind) -> None:
    """Refuse what stands in the place of a unit, in brackets or after a slash, and is none of this kind."""
    text = heading.rest
    if pairs := brackets(text):
        stated = text[pairs[-1][0] + 1 : pairs[-1][1] - 1].strip()
    else:
        quotient = next((word for word in text.split() if "/" in word and units.is_unit(word)), "")
        stated = quotient or (mark[1].strip() if (mark := _AFTER_MARK.search(text)) else "")
    is_remark = all(len(word) > 1 and words.is_known(word) for word in words.words_of(stated))
    is_symbol = len(stated) == 1 and words.is_name(stated) and kind.unit not in ("s", "K")  # As in "Conductivity (k)"
    if stated in NO_UNIT or is_remark or is_symbol or holds_factor(text) or (unit and not units.is_unit(stated)):
        return
    refuse_unit(stated, heading.text, kind)


def refuse_unit(written: str, text: str, kind: Kind) -> None:
    if not units.is_unit(written):
        raise InputError(f"{quoted(written)} in the header {quoted(text)} is not a known unit. {advice(kind)}")
    subject = f"the unit in the header {quoted(text)}"
    raise InputError(units.wrong_dimensions(subject, units.unit_named(written).dimension, kind))


def _is_other_unit(word: str) -> bool:
    return not words.is_known(word) and units.is_unit(word)


def _rival_units(heading: Heading, kind: Kind) -> list[str]:
    """A second unit of the same kind, as in "temp_C [K]", or a prefix that stands apart, as in "k_m_W_mK"."""
    rival = read_heading(heading.rest, kind).unit if heading.unit else ""
    if rival and rival != "min" and scale_of(rival, kind) != scale_of(heading.unit, kind):
        return [rival]
    last = words.words_of(heading.before)[1:][-1:] if heading.unit and not heading.is_bracketed else []
    is_count = kind.unit == "s" and not heading.is_marked  # Steps of "15 min"
    return [word for word in last if word in ("m", "k", "M", "u", "µ", "μ", "d") or (is_count and word.isdigit())]


def _possible_units(heading: Heading, kind: Kind) -> list[str]:
    """The words that might be the unit of a column that is otherwise read in SI."""
    found = words.words_of(heading.rest)
    if kind.unit == "s":  # Time has many units, in many languages, and few other things are said of it.
        unknown = [word for word in found if not words.is_known(word) and word != "x"]
        return unknown + [word for word in found[1:] if word in ("a", "A", "y", "Y", "h", "min", "year")]
    if kind.unit == "K":
        degrees = [word for word in found if words.plain(word) in words.DEGREES or word[0] in "°º"]
        return degrees + [word for word in found if _is_scale(word, kind)]
    return [word for index, word in enumerate(found) if _might_be_unit(word, is_first=index == 0)]


def _is_scale(word: str, kind: Kind) -> bool:
    return bool(_ENDS_IN_SCALE.fullmatch(word)) or (not words.is_known(word) and bool(as_unit(word, kind)))


def _is_unknown_plural(word: str) -> bool:
    """No list holds every unit, but after a name a plural is seldom anything else."""
    plain = words.plain(word)
    return bool(_PLURAL.fullmatch(plain)) and not words.is_known(word) and plain not in words.PLURAL_NAMES


def _might_be_unit(word: str, is_first: bool) -> bool:
    if len(word) == 1:  # A symbol or a subscript, but for these.
        return word in "%℃℉" or (not is_first and word in "WJCF")
    return (
        words.plain(word) in words.OTHER_SYSTEMS
        or words.plain(word) in words.TRADE_UNITS
        or (not is_first and _is_unknown_plural(word))
        or _is_other_unit(word)
        or bool(re.match(r"(?i:[km][wj])(?![a-z]{3})|[WJ][mk]", word))
    )
