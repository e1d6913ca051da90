"""The [mesh.regions] of a case: a section drawn from shapes."""

from femegm.errors import InputError
from femegm.geometry.drawing import Circle, Polygon, draw
from femegm.geometry.mesh import Mesh
from femegm.io.toml_tables import TomlTable, arguments_for, as_table, known_keys
from femegm.values import noticing


def drawing_of(table: TomlTable) -> Mesh:
    keys, regions = arguments_for(draw, table), {}
    for name, entry in as_table(keys.pop("regions"), "[mesh.regions.wall] then polygon = [...]").items():
        with noticing.within(f"regions.{name}"):
            region = known_keys(entry, ("polygon", "circle", "hole", "size"))
            if ("polygon" in region) == ("circle" in region):
                raise InputError("give either a polygon or a circle.")
            circle = known_keys(region.pop("circle"), ("center", "radius"), ("radius",)) if "circle" in region else None
            regions[name] = (
                Polygon(region.pop("polygon"), **region)
                if circle is None
                else Circle(circle.get("center", (0, 0)), circle["radius"], **region)
            )
    as_table(keys.get("lines", {}), "base = [[0, 0], [1, 0]]")
    return draw(regions, **keys)
