"""A limit on a named quantity, such as "temperature.max <= 80 degC"."""

import re
from dataclasses import dataclass, replace

from femegm.errors import InputError, Notice, quoted
from femegm.model.reported import kind_of
from femegm.values import kinds, noticing, units
from femegm.values.parameter import Formula, Parameter, as_parameter
from femegm.values.terms import Meaning
from femegm.values.value import as_number

_MAY_BE_PER_SIZE = ("W/K", "J", "J/K")  # Totals whose limit may be given for each metre of depth, with a warning


@dataclass(frozen=True)
class Limit:
    text: str
    quantity: str
    sign: int  # 1 for an upper limit
    bound: str  # As it was typed

    @classmethod
    def parse(cls, text: object) -> "Limit":
        match = re.fullmatch(r"\s*([^<>≤≥]+?)\s*(<=?|>=?|≤|≥)\s*(\S.*)", text if isinstance(text, str) else "")
        if not match:
            raise InputError('write a quantity, <= or >=, and a limit, like "temperature.max <= 400".')
        # The bound of a case file may name its parameters.
        bound = text.of(match[3], text.parameters) if isinstance(text, Formula) else match[3]
        return cls(str(text), match[1], 1 if match[2][0] in "<≤" else -1, bound)

    def in_si(self, own: Meaning | None = None) -> float:
        """`own` is what the quantity measures, if it is a parameter or an output."""
        if own is None and (kind := kind_of(self.quantity)):
            return as_number(self.bound, _as_written(kind, self.bound), "limit")
        bound, own = as_parameter(self.bound), own or Meaning()
        if not isinstance(bound, Parameter) or not abs(bound.si) < float("inf"):
            raise InputError(f'{quoted(self.bound)} is not a finite number. Give one, or a quantity like "25 mm".')
        if not (own.loose or bound.meaning.loose) and own.dimension != bound.meaning.dimension:
            raise InputError(
                f"the limit is {bound.meaning.dimension.described}, but {self.quantity} is {own.dimension.described}. "
                "Check the units."
            )
        if not bound.meaning.on_scale or own.levels == 1 or (own.levels is None and own.warm):
            return bound.si
        if own.levels == 0 and bound.step is not None:
            return bound.step
        raise InputError(
            f"cannot tell if {self.quantity} is a temperature or a difference, so degrees could mean either. Give the "
            "limit in K."
        )


def _as_written(kind: kinds.Kind, text: str) -> kinds.Kind:
    """`kind`, or the same per metre or square metre. A plane model is 1 m deep by default, and a wall is 1 m²."""
    written = units.split_quantity(text)
    for size in ("m", "m^2") if kind.unit in _MAY_BE_PER_SIZE else ():
        per_size = replace(kind, unit=f"{kind.unit}/{size}")
        if written and units.is_unit(written[1], per_size):
            message = f"the limit is per {size}, but bounds the total in {kind.unit}. That is right only for 1 {size}."
            noticing.report([Notice("wrong-dimensions", message)])
            return per_size
    return kind
