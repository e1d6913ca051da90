"""The ordinary words of headers, in the commoner languages. Units themselves are in values/vocabulary.py."""

import re
import unicodedata


def plain(word: str) -> str:
    """A word as it is listed here: in lower case, with no accents."""
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip(".")


def _listed(text: str) -> frozenset[str]:
    return frozenset(map(plain, text.split()))


AXIS_NAMES = {
    "t": _listed(
        "time times timestamp elapsed duration runtime zeit dauer durée tiempo tempo tijd tid czas čas aika "
        "время 时间 時間"
    ),
    "T": _listed(
        "temp temperature temperatures temperatur temperatura temperatuur teplota lämpötila theta θ температура 温度"
    ),
}
# Weaker than a name, as they are used loosely. "Temps" is time in French, and temperatures in English.
AXIS_SYMBOLS = {"t": {"t", "temps", "Temps", "TEMPS", "tau", "τ"}, "T": {"T"}}
QUANTITIES = _listed(
    "value values data thermal conductivity lambda λ kappa κ specific heat capacity cp density rho ρ resistivity power "
    "flux source dissipation rate flow transfer coefficient htc alpha α conductance emissivity eps epsilon ε velocity "
    "speed current irradiance load wert wärmeleitfähigkeit leitfähigkeit wärmekapazität dichte leistung valeur "
    "conductivité thermique puissance valor conductividad térmica potencia conducibilità potenza condutividade"
)
SYMBOLS = frozenset({"k", "q", "Q", "P", "h", "c"})
# What is being measured, and how. Several of these are also units to Pint.
QUALIFIERS = _listed(
    "mean avg average min max minimum maximum total abs absolute rel relative ambient amb air water fluid gas oil wall "
    "surface room inlet outlet out inside outside hot cold set setpoint point ref measured sample test run sim "
    "simulation physical step since start from date year rad conv cond eff case top bottom left right stamp log"
)
IN = _listed("in en em в unit units")  # Between a name and its unit
AGAINST = _listed("vs versus against over at of per function über")  # What follows is not what the column holds.
FILLERS = _listed(
    "the a an as is are and all us am given expressed column columns col first second und et y e der die das"
)
LISTS_UNITS = _listed("unit units einheit einheiten unité unités unidad unidades unità eenheid eenheden")
CONVERTED = _listed("converted original originally from was were not si")  # A unit in such a note may be past.
DEGREES = _listed("deg degree degrees grad grade grados gradi graus graden degré degrés")
OTHER_SYSTEMS = _listed("imperial english customary ip cgs")
# Units that Pint lacks, and words that say that the numbers are in none.
TRADE_UNITS = _listed(
    "sun suns sol wsi wsf wpsi ly met clo tog rsi rt ps sfu hfu hgu iacs pu au arb arbitrary raw adc norm normalized "
    "normalised ratio fraction duty"
)
PLURAL_NAMES = _listed("gains losses loads fins results readings measurements properties sources series lights")
DIFFERENCES = _listed("rise drop difference diff delta dt δt superheat differenz")
COUNTS = _listed("sample step point")  # Alone over a logger's first column, these number its rows.
DATES = _listed("date datetime day datum tag jour fecha")
PHASES = _listed("phase state fase zustand")
# Properties that a data sheet lists side by side, each with the kind of input that it is, if any.
PROPERTIES = {
    "conductivity": "conductivity", "cp": "specific heat", "density": "density", "resistivity": "resistivity",
    "emissivity": "emissivity", "current": "current density", "diffusivity": "", "resistance": "", "viscosity": "",
    "enthalpy": "", "expansion": "", "voltage": "",
}  # fmt: skip
FACTORS = _listed(
    "hundreds thousand thousands million millions tenths hundredths thousandths milli kilo mega micro centi scaled "
    "tausend ln log10 lg"
)

_TRANSLATIONS = {
    "s": "sekunde sekunden sek seconde secondes seconden segundo segundos seg secondi sekunder с сек 秒",
    "min": "minuten minuto minutos minuti minuter мин 分 分钟",
    "h": "hh stunde stunden std heure heures hora horas ora ore uur uren timmar godz ч час 小时",
    "day": "dd tag tage tagen jour jours día días giorno giorni dag dagen сут 天",
    "deg": "grad grados gradi graus graden degré degrés",
    "per": "pro par por",
    "%": "pct prozent",
    "K": "к",
    "°C": "°с cel",
    "W": "вт",
    "m": "м",
}
_IN_ENGLISH = {word: english for english, listed in _TRANSLATIONS.items() for word in _listed(listed)}
_NAMES = AXIS_NAMES["t"] | AXIS_NAMES["T"] | QUANTITIES
_KNOWN = _NAMES | QUALIFIERS | IN | AGAINST | FILLERS | LISTS_UNITS | {"t", "temps", "tau", "τ"}


def in_english(unit: str) -> str:
    return re.sub(r"°?[^\W\d_]++", lambda word: _IN_ENGLISH.get(plain(word[0]), word[0]), unit)


def is_name(word: str) -> bool:
    """Whether a heading could start with this word."""
    return plain(word) in _NAMES or word in SYMBOLS or word in ("T", "t")


def is_known(word: str) -> bool:
    """Whether a word has an ordinary meaning in a header, so that it can be passed over."""
    return plain(word) in _KNOWN or word in SYMBOLS or word.isdigit()


def name_lengths(word: str) -> list[int]:
    """Where a name could end, in a word such as "tempc"."""
    shortest, longest = len("temp"), max(map(len, _NAMES))
    return [length for length in range(shortest, min(len(word), longest + 1)) if plain(word[:length]) in _NAMES]


def words_of(text: str) -> list[str]:
    return re.findall(r"[°º℃℉%]?[^\W_]++|[°º℃℉%]", text)
