"""The [mesh] table of a case: a built-in shape, a mesh file or a drawing."""

import inspect
import re

from femegm.errors import InputError, lookup
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import SHAPES, in_unit, unit_length
from femegm.io.mesh_files import is_drawing, read_mesh
from femegm.io.toml_tables import TomlTable, arguments_for, as_flag, as_table, known_keys
from femegm.values import fitting, noticing, units
from femegm.values.dimensions import LENGTH
from femegm.values.display import commonest
from femegm.values.parameter import Formula, as_parameter

_COMMON_KEYS = ("shape", "file", "regions", "axisymmetric", "depth", "size", "unit", "lines")
_KEYS_OF_A_FILE = (
    "file",
    "unit",
    "axisymmetric",
    "depth",
    "size",
    "merge",
    "tags",
    "lines",
    "labels",
    "holes",
    "layers",
)
_KEY_OF_A_SHAPE = re.compile("radius|ness|width|height|length|side|origin|layers", re.IGNORECASE)
_BEYOND = 2  # A limit of up to this many times the mesh's reach may only be a generous one.


def mesh_of(table: TomlTable) -> Mesh:
    with units.noted() as written_in:
        mesh = _mesh_of(table)
    stated = next((str(item) for key, item in table.items() if key.lower() == "unit"), "")
    return mesh.in_length_unit(stated or commonest(written_in, LENGTH))


def _mesh_of(table: TomlTable) -> Mesh:
    sources = {key.lower(): item for key, item in table.items() if key.lower() in ("shape", "file", "regions")}
    if not sources:  # A misspelt key is the likelier slip, so it is named first.
        known_keys({key: item for key, item in table.items() if not _KEY_OF_A_SHAPE.search(key)}, _COMMON_KEYS)
    if len(sources) != 1:
        raise InputError(f"give exactly one of shape, file and regions. The shapes are: {', '.join(SHAPES)}.")
    if "shape" in sources:
        return _shape(lookup(sources["shape"], SHAPES, "shape: there is no shape"), table)
    if "file" in sources:
        return _mesh_file(table)
    from femegm.io.case_drawing import drawing_of

    return drawing_of(table)


def check_where(where: object, mesh: Mesh, table: TomlTable) -> None:
    """`unit` does not scale a boundary's `where`. Warn of a bare length in it that, as metres, is beyond the mesh."""
    keys = {key.lower(): item for key, item in table.items()}
    own_unit = mesh.written_in if is_drawing(str(keys.get("file"))) else ""
    if not isinstance(where, Formula) or keys.get("unit", own_unit or "m") == "m":
        return
    with noticing.collected():  # Its other warnings have been given.
        term = as_parameter(where).term
    reach = _BEYOND * max(abs(corner) for corner in mesh.bounds)
    if any(abs(length) > reach for length in term.meaning.bare_lengths):
        with noticing.within("where"):
            fitting.check_mesh_length(term, where)


def _shape(name: str, table: TomlTable) -> Mesh:
    keys = arguments_for(
        SHAPES[name],
        table,
        "shape",
        "unit",
        "lines",
        *({"axisymmetric"} - inspect.signature(SHAPES[name]).parameters.keys()),
    )
    del keys["shape"]
    unit, lines, axisymmetric = keys.pop("unit", "m"), keys.pop("lines", None), keys.pop("axisymmetric", None)
    lengths = in_unit(keys, unit_length(unit))
    if name in ("rectangle", "square") and axisymmetric is not None:
        lengths["axisymmetric"] = axisymmetric
    mesh = SHAPES[name](**lengths)
    if axisymmetric is not None and as_flag(axisymmetric, "axisymmetric") != mesh.axisymmetric:
        fix = "Remove the key." if mesh.axisymmetric else 'For an r-z model use "tube", "rod" or "rectangle".'
        raise InputError(
            f"axisymmetric: this {name} is {'axisymmetric' if mesh.axisymmetric else 'a plane section'}. {fix}"
        )
    if lines is None:
        return mesh
    from femegm.geometry.drawing import redrawn

    return redrawn(mesh, as_table(lines, "base = [[0, 0], [1, 0]]"), unit, keys.get("size"))


def _mesh_file(table: TomlTable) -> Mesh:
    keys = known_keys(table, _KEYS_OF_A_FILE)
    as_table(keys.get("lines", {}), "base = [[0, 0], [1, 0]]")
    as_flag(keys.get("merge", True), "merge")
    return read_mesh(keys.pop("file"), **keys)
