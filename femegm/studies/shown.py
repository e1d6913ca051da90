"""How a study is shown: as a table and some remarks, in the units of its case."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from femegm.arrays import FrozenMap
from femegm.model import reported
from femegm.model.outputs import OutputUnit
from femegm.model.problem import Problem
from femegm.tabular import Tabular
from femegm.text import Section, paragraphs
from femegm.values import dimensions, units
from femegm.values.display import SI, Display, Unit, UnitsLike, unit_called
from femegm.values.parameter import Measured


@dataclass(frozen=True)
class Shown:
    """`parameters` holds the unit that each was written in, which holds until other units are asked for."""

    display: Display = SI
    parameters: Mapping[str, str] = FrozenMap()
    outputs: Mapping[str, OutputUnit] = FrozenMap()
    is_asked: bool = False

    @classmethod
    def of(cls, model: object, values: Mapping[str, object] = FrozenMap()) -> "Shown":
        """`values` has one for each varied parameter."""
        typed = {name: value.unit for name, value in values.items() if isinstance(value, Measured) and value.unit}
        if not isinstance(model, Problem):
            return cls(parameters=FrozenMap(typed))
        declared = {name: parameter.unit for name, parameter in model.written.items()}
        outputs = FrozenMap[OutputUnit]((name, output.unit) for name, output in model.outputs.items())
        return cls(model.display(), FrozenMap(declared | typed), outputs, bool(model.units))

    def overridden(self, given: "UnitsLike | None") -> "Shown":
        return self if given is None else replace(self, display=self.display.overridden(given), is_asked=True)

    def unit(self, name: str) -> Unit:
        """Of a parameter, an output or a reported quantity. It has no label if it is not known."""
        if name in self.parameters:
            return self._of_parameter(self.parameters[name])
        if (output := name.removeprefix("outputs.")) in self.outputs:
            return self.outputs[output].shown(self.display)
        kind = reported.kind_of(name)
        return self.display.unit(kind.unit if kind else "")

    def _of_parameter(self, written: str) -> Unit:
        if not units.is_unit(written):
            return Unit("")
        unit = units.unit_named(written)
        # Kelvin may be a temperature or a difference, so they are left as they are.
        is_doubtful = unit.dimension == dimensions.TEMPERATURE and not unit.has_offset
        if not self.is_asked or is_doubtful or unit.dimension == dimensions.NONE:
            return unit_called(written)
        return self.display.unit(str(unit.dimension))


IN_SI = Shown()


class Displayed(Tabular):
    """A study that shows as a table and some remarks, in a terminal or a notebook."""

    shown: Shown

    def as_table(self) -> tuple[Section, list[str]]:
        raise NotImplementedError("each study gives its own summary")

    def in_units(self, units: "UnitsLike | None") -> Self:
        """The same study, to be printed and charted in these units. Its own numbers stay in SI."""
        return replace(self, shown=self.shown.overridden(units))  # type: ignore[type-var]

    def __repr__(self) -> str:
        section, lines = self.as_table()
        return paragraphs([section.text()], lines)

    def _repr_html_(self) -> str:
        from femegm.view.html import lines_html, table_html

        section, lines = self.as_table()
        return table_html(section) + lines_html(lines)
