"""The four ways to state a film or a contact: as a conductance or a resistance, per area or in all."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from femegm.errors import InputError
from femegm.fem.jet import Differentiable, evaluate
from femegm.geometry.mesh import Mesh, gauss
from femegm.values import kinds, noticing, units
from femegm.values.dimensions import Dimension
from femegm.values.kinds import Kind
from femegm.values.parameter import as_parameter
from femegm.values.value import Value, Where, as_value

_OTHER_FORMS = {
    "resistance": kinds.SURFACE_RESISTANCE,
    "total": kinds.TOTAL_CONDUCTANCE,
    "total_resistance": kinds.TOTAL_RESISTANCE,
}
# What a unit may turn a key into. A key that says "total" or "resistance" stays one.
_BY_UNIT = {"conductance": tuple(_OTHER_FORMS), "resistance": ("total_resistance",), "total": ("total_resistance",)}


def area_of(mesh: Mesh, boundary: str) -> float:
    """Over the depth of a plane model, or all the way round."""
    along, weights = gauss(16)
    z, speed = mesh.along_edges(mesh.edges_of(boundary), along)
    return float((speed * weights * mesh.weight(z)).sum())


@dataclass(frozen=True)
class Conductance:
    """Per area. It is `factor` times the value, or over it if that is a resistance."""

    value: Value
    factor: float = 1.0

    def __call__(self, where: Where, T: Differentiable) -> Differentiable:
        given = evaluate(self.value, where, T)
        is_resistance = self.value.kind in (kinds.SURFACE_RESISTANCE, kinds.TOTAL_RESISTANCE)
        return self.factor / given if is_resistance else self.factor * given

    def on(self, mesh: Mesh, boundary: str) -> "Conductance":
        """With a total spread evenly over the boundary."""
        is_total = self.value.kind in (kinds.TOTAL_CONDUCTANCE, kinds.TOTAL_RESISTANCE)
        return replace(self, factor=self.factor / area_of(mesh, boundary)) if is_total else self


def stated_form(condition: str, plain: Kind, arguments: Mapping[str, object]) -> tuple[str, Value]:
    """The one of `arguments` that was given, by the key that it amounts to. The first is per area, of kind `plain`."""
    first = next(iter(arguments))
    forms = {first: plain, **_OTHER_FORMS}
    given = [key for key, item in arguments.items() if item is not None]
    if not given:
        choices = ", ".join(f"{key} in {kind.unit}" for key, kind in forms.items())
        raise InputError(f"{condition}: {first} is missing. Give one of {choices}.")
    if len(given) > 1:
        raise InputError(f"{condition}: {' and '.join(given)} each state the same thing. Keep one.")
    item = arguments[given[0]]
    dimension = _dimension_of(item)
    fitting = (key for key in _BY_UNIT.get(given[0], ()) if units.unit_named(forms[key].unit).dimension == dimension)
    key = next(fitting, given[0])
    return key, as_value(item, forms[key], condition if key == "conductance" else f"{condition}.{key}")


def _dimension_of(given: object) -> Dimension | None:
    """If its units leave no doubt. In "G / 0.002" they do, since the bare number may be an area."""
    if isinstance(given, Value):
        return units.unit_named(given.kind.unit).dimension
    try:
        with noticing.collected(), units.noted():
            meaning = as_parameter(given).term.meaning
    except InputError:  # A table, a function, or a slip that is reported when the value is read
        return None
    return meaning.dimension if meaning.has_unit and not meaning.loose else None
