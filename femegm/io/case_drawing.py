"""The [mesh.regions] of a case: a section drawn from shapes."""

from collections.abc import Mapping

from femegm.errors import InputError, located
from femegm.geometry import repeats
from femegm.geometry.drawing import draw, place_of
from femegm.geometry.mesh import Mesh
from femegm.geometry.primitives import Circle, Polygon, Rectangle, Shape
from femegm.io.toml_tables import TomlTable, arguments_for, as_table, known_keys

_OUTLINES = ("polygon", "rectangle", "circle")


def drawing_of(table: TomlTable) -> Mesh:
    keys, regions = arguments_for(draw, table), dict[str, Shape | list[Shape]]()
    for name, given in as_table(keys.pop("regions"), "[mesh.regions.wall] then polygon = [...]").items():
        entries, shapes = given if isinstance(given, list) else [given], []
        for number, entry in enumerate(entries, 1):
            with located(place_of(name, number, len(entries))):
                shapes.append(_shape(entry))
        regions[name] = shapes[0] if len(shapes) == 1 else shapes
    as_table(keys.get("lines", {}), "base = [[0, 0], [1, 0]]")
    return draw(regions, **keys)


def _shape(entry: object) -> Shape:
    keys = known_keys(entry, (*_OUTLINES, "hole", "size", "repeat"))
    if sum(outline in keys for outline in _OUTLINES) != 1:
        raise InputError(
            "give either a polygon, a rectangle or a circle. For several shapes in one region, give each a table of "
            "its own, headed [[mesh.regions.NAME]]."
        )
    if "repeat" in keys:
        given = keys["repeat"]
        keys["repeat"] = list(map(_repeat, given)) if isinstance(given, list) else _repeat(given)
    if "circle" in keys:
        circle = known_keys(keys.pop("circle"), ("center", "radius"), ("radius",))
        return Circle(circle.get("center", (0, 0)), circle["radius"], **keys)
    if "rectangle" in keys:
        return Rectangle(keys.pop("rectangle"), **keys)
    return Polygon(keys.pop("polygon"), **keys)


def _repeat(given: object) -> object:
    """With its keys in their proper spelling. What is no table is refused by the drawing, which shows the form."""
    with located("repeat"):
        return known_keys(given, repeats.KEYS) if isinstance(given, Mapping) else given
