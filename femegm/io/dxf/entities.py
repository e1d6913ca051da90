"""Going through a drawing and its blocks, to sort the section's lines from all the rest."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from ezdxf import path as paths
from ezdxf.document import Drawing
from ezdxf.entities import DXFEntity, DXFGraphic, DXFTagStorage, Insert
from ezdxf.entities.polygon import DXFPolygon
from ezdxf.lldxf.const import DXFError
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.math import Matrix44, Vec3

from femegm.errors import InputError, lookup, quoted
from femegm.geometry.curves import MAX_CURVES
from femegm.io.dxf.shapes import SHAPES, Projection
from femegm.io.dxf.strokes import NO_LAYER, Reason, Skipped, Stroke

MAX_NESTING = 32
MAX_ENTITIES = 100_000  # With each copy of a block counted
TEXTS = ("TEXT", "MTEXT", "ATTDEF", "ATTRIB")
_ANNOTATIONS = (
    *TEXTS,
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "TOLERANCE"),
    *("HATCH", "MPOLYGON", "SOLID", "POINT", "XLINE", "RAY", "IMAGE", "WIPEOUT", "ACAD_TABLE", "VIEWPORT", "OLE2FRAME"),
)
_PLACED_IN_OWN_PLANE = ("TEXT", "ATTDEF", "ATTRIB", "SOLID", "TRACE", "INSERT", "CIRCLE", "ARC")
_PLACE_KEYS = ("insert", "location", "start", "center", "defpoint", "vtx0")
# "Frame" and "centre" are not here, since a window has a frame and a cable has a centre.
_DRAFTING_LAYER = re.compile(
    r"defpoints|dim(ension)?s?|cent(er|re)[ _-]?(line|mark)s?|construction|annotations?|hatch(es|ing)?"
    r"|title([ _-]?(block|frame))?|(sheet|drawing)[ _-]?(frame|border)",
    re.IGNORECASE,
)
_BROKEN_LINETYPE = re.compile(r"cent(er|re)|dash|dot|hidden|phantom|divide|acad_iso(?!01)", re.IGNORECASE)

_TO_READ = "To read a layer all the same, list it in layers."
_ANNOTATION = Reason("as annotation")
_DRAFTING = Reason("for being on a layer for drafting", _TO_READ)
_HIDDEN = Reason("for being hidden, or on a layer that is off or frozen", _TO_READ)
_DASHED = Reason("as centre lines or dashed lines", "Draw the section itself in continuous lines.")
_NOT_CHOSEN = Reason("for not being in layers")
_PAPER = Reason("for being in paper space", "Only model space is read.")
_WIDTH = Reason("the width of polylines", "Their centre lines are used.")
_UNKNOWN = Reason("as femegm cannot read them", "If they are part of the section, explode them into lines.", True)
_EXTERNAL = Reason("as their blocks are not in this file", "Bind external references before you export.", True)
_CLIPPED = Reason("the clipping of blocks", "The whole of each is used. Explode it, and trim its lines.", True)
_TILTED = Reason("the heights of what is not level", "It is seen from above. Draw the section in the x-y plane.", True)


@dataclass(frozen=True)
class _Setting:
    """What an entity takes from the blocks around it."""

    matrix: Matrix44 = field(default_factory=Matrix44)
    layer: str = NO_LAYER
    is_dashed: bool = False
    blocks: tuple[str, ...] = ()


class Contents:
    """The `strokes` of a drawing's model space, and what was `skipped`. `layers`, if given, are all that is read."""

    def __init__(self, document: Drawing, layers: Collection[str] | None) -> None:
        self.strokes: list[Stroke] = []
        self.skipped: list[Skipped] = []
        self._layers = {_plain(layer.dxf.name).casefold(): layer for layer in document.layers}
        self._spelling = {key: _plain(layer.dxf.name) for key, layer in self._layers.items()}
        self._chosen = None if layers is None else {name.strip().casefold() for name in layers}
        self._entities = self._curves = 0
        self._read_all(document.modelspace(), _Setting())
        for name in layers or ():
            lookup(name, self._spelling.values(), "layers: the drawing has no layer", "It has")
        for sheet in document.layouts:
            for entity in sheet if sheet.is_any_paperspace else ():
                if entity.dxftype() != "VIEWPORT":
                    self._skip(entity, _Setting(), _PAPER)

    def _count(self, more: int) -> None:
        self._entities += more
        if self._entities > MAX_ENTITIES:
            raise InputError(
                f"with its blocks expanded, the drawing has more than the limit of {MAX_ENTITIES:,} entities. Export "
                "the section alone."
            )

    def _read_all(self, entities: Iterable[DXFEntity], setting: _Setting) -> None:
        for entity in entities:
            self._count(1)
            try:
                self._read(entity, setting)
            except InputError:
                raise
            except (ValueError, ArithmeticError, TypeError, DXFError) as error:
                self._skip(entity, setting, Reason(f"as unreadable ({str(error)[:80]})", "Draw them again.", True))

    def _read(self, entity: DXFEntity, setting: _Setting) -> None:
        if reason := self._reason_against(entity, setting):
            self._skip(entity, setting, reason)
        elif isinstance(entity, Insert):
            self._read_block(entity, setting)
        else:
            self._read_shape(entity, setting)

    def _reason_against(self, entity: DXFEntity, setting: _Setting) -> Reason | None:
        kind, name = entity.dxftype(), self._layer_of(entity, setting)
        if kind in _ANNOTATIONS:
            return _ANNOTATION
        layer, is_chosen = self._layers.get(name.casefold()), name.casefold() in (self._chosen or ())
        if _attribute(entity, "invisible", 0):
            return _HIDDEN
        if not is_chosen:
            # Freezing its layer hides all of a block. Turning it off hides only what takes that layer.
            if layer is not None and (layer.is_frozen() or (layer.is_off() and kind != "INSERT")):
                return _HIDDEN
            if _DRAFTING_LAYER.fullmatch(name):
                return _DRAFTING
            if self._chosen is not None and kind != "INSERT":
                return _NOT_CHOSEN
        if kind == "INSERT":
            return None
        return _UNKNOWN if kind not in SHAPES else _DASHED if self._is_dashed(entity, setting) else None

    def _layer_of(self, entity: DXFEntity, setting: _Setting) -> str:
        name = _plain(str(_attribute(entity, "layer", NO_LAYER))) or NO_LAYER
        return setting.layer if name == NO_LAYER else self._spelling.setdefault(name.casefold(), name)

    def _is_dashed(self, entity: DXFEntity, setting: _Setting) -> bool:
        linetype, key = str(_attribute(entity, "linetype", "BYLAYER")), self._layer_of(entity, setting).casefold()
        if linetype.upper() == "BYBLOCK":
            return setting.is_dashed
        if linetype.upper() == "BYLAYER" and key in self._layers and key not in (self._chosen or ()):
            linetype = self._layers[key].dxf.linetype
        return bool(_BROKEN_LINETYPE.search(linetype))

    def _read_block(self, insert: Insert, setting: _Setting) -> None:
        block, name = insert.block(), str(insert.dxf.name)
        if block is None or (block.block is not None and block.block.is_xref):
            self._skip(insert, setting, _EXTERNAL)
            return
        if name in setting.blocks:
            raise InputError(f"the block {quoted(name)} contains itself. Repair the drawing in your CAD program.")
        if len(setting.blocks) == MAX_NESTING:
            raise InputError(f"the block {quoted(name)} is nested past the limit of {MAX_NESTING} deep. Explode some.")
        if insert.has_extension_dict and "ACAD_FILTER" in insert.get_extension_dict():
            self._skip(insert, setting, _CLIPPED)
        for attribute in insert.attribs:
            self._skip(attribute, setting, _ANNOTATION)
        if insert.mcount > 1:
            self._count(insert.dxf.row_count * insert.dxf.column_count)
        layer, is_dashed = self._layer_of(insert, setting), self._is_dashed(insert, setting)
        for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
            self._read_all(block, _Setting(copy.matrix44() * setting.matrix, layer, is_dashed, (*setting.blocks, name)))

    def _read_shape(self, entity: DXFEntity, setting: _Setting) -> None:
        view = Projection(setting.matrix)
        curves = list(islice(SHAPES[entity.dxftype()](entity, view), MAX_CURVES + 1))
        self._curves += len(curves)
        if self._curves > MAX_CURVES:
            raise InputError(
                f"the drawing has more than the limit of {MAX_CURVES:,} lines and arcs. An ellipse takes about 200. "
                "Export the section alone, pick some with layers, or give a mesh file."
            )
        if view.is_tilted:
            self._skip(entity, setting, _TILTED)
        if getattr(entity, "has_width", False):
            self._skip(entity, setting, _WIDTH)
        if curves := [curve for curve in curves if curve.start != curve.end]:
            self.strokes.append(Stroke(self._layer_of(entity, setting), curves))
        else:
            self._skip(entity, setting, Reason("for having no length"))

    def _skip(self, entity: DXFEntity, setting: _Setting, reason: Reason) -> None:
        try:
            point = _point_of(entity)
        except (ValueError, ArithmeticError, TypeError, LookupError, DXFError):
            point = None
        place = None if point is None else complex(*setting.matrix.transform(point).vec2)
        place = place if place is not None and abs(place.real) + abs(place.imag) < float("inf") else None
        self.skipped.append(Skipped(_plain(entity.dxftype()), self._layer_of(entity, setting), place, reason))


def _plain(name: str) -> str:
    """Older files spell out letters beyond their code page, as in \\U+00E4."""
    return decode_dxf_unicode(name).encode(errors="replace").decode().strip()


def _attribute(entity: DXFEntity, name: str, default: object) -> object:
    """An entity of a type that ezdxf does not know keeps its layer elsewhere."""
    if entity.dxf.is_supported(name):
        return entity.dxf.get(name, default)
    return entity.graphic_properties().get(name, default) if isinstance(entity, DXFTagStorage) else default


def _point_of(entity: DXFEntity) -> Vec3 | None:
    """Some point by which a user can find it."""
    if not isinstance(entity, DXFGraphic):
        return None
    if isinstance(entity, DXFPolygon):
        return next((path.start for path in paths.from_hatch(entity)), None)
    for key in _PLACE_KEYS:
        if entity.dxf.is_supported(key) and entity.dxf.hasattr(key):
            point = Vec3(entity.dxf.get(key))
            return entity.ocs().to_wcs(point) if entity.dxftype() in _PLACED_IN_OWN_PLANE else point
    if entity.dxftype() in SHAPES:
        return paths.make_path(entity).start
    if entity.dxftype() in ("LEADER", "MESH"):
        return Vec3(entity.vertices[0])  # type: ignore[attr-defined]
    return getattr(getattr(entity, "context", None), "base_point", None)
