"""How the fields are to be drawn, and the panels that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from femegm.results.field_set import FieldSet
from femegm.values.display import Display
from femegm.view.options import Levels
from femegm.view.panels import Panel, Quantity, Row, Scale


@dataclass(frozen=True)
class Looks:
    """`scale` is as it was asked for. Its limits are those of the field `limited`."""

    field: str
    limited: str
    scale: Scale
    solid: bool = False
    arrows: bool | None = None  # Unless it is said, only a vector has them.
    isotherms: bool | None = None  # Unless it is said, only the temperature has them.
    logs: tuple[tuple[str, bool], ...] = ()  # For the fields whose scale has been switched

    def with_log(self, log: bool) -> "Looks":
        return replace(self, logs=tuple({**dict(self.logs), self.field: log}.items()))

    @property
    def has_isotherms(self) -> bool:
        return self.field == "temperature" if self.isotherms is None else self.isotherms

    @property
    def field_scale(self) -> Scale:
        levels = self.scale.isotherms if self.scale.isotherms.count or self.scale.isotherms.listed else Levels.of(True)
        return replace(
            self.scale,
            log=dict(self.logs).get(self.field, self.scale.log),
            isotherms=levels if self.has_isotherms else Levels(),
            clim=self.scale.clim if self.field == self.limited else None,
        )


class Rows:
    """For one result. All its solutions, or all the times of a run, share a colour scale."""

    def __init__(self, owners: Sequence[FieldSet], display: Display) -> None:
        self._owners, self._display = owners, display
        self._last: tuple[Looks | None, Row | None, list[Panel | None]] = None, None, []

    def row(self, looks: Looks) -> Row | None:
        """None if no solution has the field."""
        before, row, panels = self._last
        if looks is before:
            return row
        having = [owner for owner in self._owners if looks.field in owner.field_names]
        if before is None or before.field != looks.field:
            panels = [
                Panel.of(owner, looks.field, False, self._display) if owner in having else None
                for owner in self._owners
            ]
        row = None
        if having:
            quantity = Quantity.of(having[0].field(looks.field), self._display)
            row = Row.scaled([each for each in panels if each], quantity, looks.field_scale, self._display)
        self._last = looks, row, panels
        return row

    def panel(self, looks: Looks, owner: FieldSet) -> Panel | None:
        self.row(looks)
        return self._last[2][self._owners.index(owner)]
