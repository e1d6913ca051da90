"""Steady heat-flow models of FEMM (.feh), which hold geometry and properties but no mesh."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from femegm.arrays import Array, position
from femegm.errors import InputError, Notice, located, lookup, quoted
from femegm.geometry.curves import Curve, planar_graph
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import Line, inner_points, mesh_graph
from femegm.geometry.outline import VOID, Fill, Outline, face_at
from femegm.model import conditions
from femegm.model.material import Material
from femegm.values.table import Table

_METRES = {"inches": 0.0254, "millimeters": 1e-3, "centimeters": 0.01, "meters": 1.0, "mils": 2.54e-5, "microns": 1e-6}
_COLUMNS = {"numpoints": 5, "numsegments": 7, "numarcsegments": 8, "numholes": 2, "numblocklabels": 6}
_NAMES = {"bdry": "bdryname", "block": "blockname", "conductor": "conductorname", "point": "pointname"}


@dataclass
class _Property:
    name: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    rows: list[list[float]] = field(default_factory=list)

    def __getitem__(self, key: str) -> float:
        return _number(self.fields.get(key, "0"), f"{self.name}: <{key}>")


def _number(text: str, place: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{place}: {quoted(text)} is not a number. Save the model again from FEMM.")


class _File:
    def __init__(self, text: str) -> None:
        self.settings: dict[str, str] = {}
        self.tables: dict[str, list[list[float]]] = defaultdict(list)
        self.properties: dict[str, list[_Property]] = defaultdict(list)
        lines = iter([(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()])

        def rows(count: str, least: int, width: int, what: str) -> list[list[float]]:
            found = []
            for _ in range(int(_number(count, what))):
                number, line = next(lines, (0, ""))
                if len(line.split()) < least or line[0] in "[<":
                    raise InputError(f"{what} has fewer rows or columns than it should. Is the file cut short?")
                found.append([_number(word, f"line {number}") for word in [*line.split(), *"0" * width][:width]])
            return found

        current = _Property()
        for _, line in lines:
            if not (match := re.fullmatch(r"([\[<])\s*(\w+)\s*[\]>]\s*=?\s*(.*)", line)):
                continue
            key, item = match[2].lower(), match[3].strip('"')
            if key == "solution":
                break
            if match[1] == "[":
                self.settings[key] = item
                if key in _COLUMNS:
                    self.tables[key] = rows(item, max(2, _COLUMNS[key] - 3), _COLUMNS[key], f"[{match[2]}]")
            elif key.removeprefix("begin") in _NAMES:
                self.properties[key.removeprefix("begin")].append(current := _Property())
            elif key == "tkpoints":
                current.rows = rows(item, 2, 2, "<TKPoints>")
            elif key in _NAMES.values():
                current.name = item
            else:
                current.fields[key] = item
        self._make_names_unique()

    def _make_names_unique(self) -> None:
        for kinds in (("bdry", "conductor"), ("block",)):
            taken = {"exterior"} if len(kinds) > 1 else set()
            for kind, entry in [(each, entry) for each in kinds for entry in self.properties[each]]:
                entry.name = entry.name or kind
                while entry.name in taken:
                    entry.name += f" ({kind})"
                taken.add(entry.name)

    def property(self, kind: str, index: float) -> _Property | None:
        if index > len(self.properties[kind]):
            raise InputError(f"the model uses {kind} property {index:g}, which is not in the file. Save it again.")
        return self.properties[kind][int(index) - 1] if index >= 1 else None


def _refuse(feature: str, fix: str) -> InputError:
    return InputError(f"the model uses {feature}, which femegm does not support. {fix}")


def read_femm(text: str) -> tuple[Mesh, dict[str, Material], dict[str, Any]]:
    """The mesh, materials and boundary conditions of a model."""
    model = _File(text)
    if "lengthunits" not in model.settings:
        raise InputError("there is no [LengthUnits], so the size is unknown. Is this a FEMM heat-flow model?")
    scale = _METRES[lookup(model.settings["lengthunits"], _METRES, "[LengthUnits]: there is no unit")]
    if _number(model.settings.get("dt", "0"), "[dT]"):
        raise _refuse(
            "a time step ([dT] is not 0)", "Set it to 0, or describe the run in a case file with [transient]."
        )
    if not model.tables["numblocklabels"]:
        raise InputError("the model has no block labels, so no region has a material. Is the file cut short?")
    axisymmetric = (
        lookup(
            model.settings.get("problemtype", "planar"), ("planar", "axisymmetric"), "[ProblemType]: there is no type"
        )
        != "planar"
    )
    depth = None if axisymmetric else scale * _number(model.settings.get("depth", "1"), "[Depth]")
    curves, used = _curves(model, scale, axisymmetric)
    blocks: dict[str, _Property] = {}
    mesh = mesh_graph(
        planar_graph(curves),
        lambda faces, outline: _fills(model, scale, faces, outline, blocks),
        None,
        axisymmetric=axisymmetric,
        depth=depth,
    )
    materials, boundaries = {}, {}
    for name in mesh.regions:
        with located(f"material {quoted(name)}"):
            materials[name] = _material(blocks[name])
    for name, (kind, entry) in used.items():
        with located(f"boundary {quoted(name)}"):
            if name in mesh.boundaries:
                boundaries[name] = _boundary(entry) if kind == "bdry" else _conductor(entry)
    if any(material.source for material in materials.values()):
        message = (
            "FEMM does not say where its volume heating qv comes from. It is taken as a source, which generates no "
            "entropy. If it is Joule heating or friction, the total lacks the integral of qv / T."
        )
        mesh = mesh.with_warnings(Notice("femm-source", message))
    return mesh, materials, boundaries


def _curves(model: _File, scale: float, axisymmetric: bool) -> tuple[list[Curve], dict[str, tuple[str, _Property]]]:
    points = [scale * complex(x, y) for x, y, *_ in model.tables["numpoints"]]
    edges = [(a, b, 0.0, bdry, conductor) for a, b, _, bdry, _, _, conductor in model.tables["numsegments"]]
    edges += [
        (a, b, degrees, bdry, conductor) for a, b, degrees, _, bdry, _, _, conductor in model.tables["numarcsegments"]
    ]
    for index, (_, _, point_property, _, held) in enumerate(model.tables["numpoints"]):
        on_conductor = any(index in edge[:2] and edge[4] == held for edge in edges) if held >= 1 else True
        if point_property >= 1 or not on_conductor:
            raise _refuse(
                f"a point property or conductor at {position(points[index])}",
                "A point has no area, so its entropy is infinite. Put it on a small circle.",
            )
    curves, used = [], {}
    for a, b, degrees, boundary_index, conductor_index in edges:
        if (
            not (0 <= a < len(points) and 0 <= b < len(points))
            or points[int(a)] == points[int(b)]
            or abs(degrees) >= 360
        ):
            raise InputError(
                f"the segment or arc from point {a:g} to point {b:g} is not possible. Save the model again."
            )
        start, end = points[int(a)], points[int(b)]
        boundary, conductor = model.property("bdry", boundary_index), model.property("conductor", conductor_index)
        if boundary and boundary["bdrytype"] in (4, 5):
            raise _refuse(
                f"the periodic boundary {quoted(boundary.name)}",
                "Draw the whole part, or cut it on planes of symmetry.",
            )
        entries = (
            [("conductor", conductor)]
            if conductor and conductor["conductortype"]
            else [("bdry", boundary), ("conductor", conductor)]
        )
        on_axis = axisymmetric and not degrees and max(abs(start.real), abs(end.real)) <= 1e-9 * abs(end - start)
        named = {entry.name: (kind, entry) for kind, entry in entries if entry and not on_axis}
        used.update(named)
        curves.append(Curve(start, end, math.radians(degrees), tuple(map(Line, named))))
    if not curves:
        raise InputError("the model has no segments or arcs. Is the file cut short?")
    return curves, used


def _fills(model: _File, scale: float, faces: Array, outline: Outline, blocks: dict[str, _Property]) -> list[Fill]:
    # A coarse outline could leave a label just beside an arc on its wrong side, so labels are placed on a fine one.
    fine = Outline(outline.graph, widest=np.pi / 360).faces()
    found: dict[int, Fill] = {}
    default = None
    for x, y, material, _, _, flags in [
        *([x, y, 0, 0, 0, 0] for x, y in model.tables["numholes"]),
        *model.tables["numblocklabels"],
    ]:
        z, block = scale * complex(x, y), model.property("block", material)
        if int(flags) & 1:
            raise _refuse(f"an exterior region at {position(z)}", "Draw a large enough outer boundary instead.")
        fill = Fill(block.name) if block else VOID
        blocks.update({block.name: block} if block else {})
        default = fill if int(flags) & 2 else default
        face = int(face_at(fine, np.array([z]))[0])
        if face < 0 and block and not int(flags) & 2:
            raise InputError(
                f"the label at {position(z)} is in no closed region. Close the outline, or remove the label."
            )
        if face >= 0 and found.setdefault(face, fill) != fill:
            raise InputError(f"the region at {position(z)} has two different labels. Remove one.")
    for face, z in enumerate(inner_points(fine)):
        if face not in found and default is None:
            raise InputError(
                f"the region at {position(z)} has no material. Give it a block label, or mark it <No Mesh>."
            )
    # Each coarse face is the fine one that it overlaps most.
    fills = []
    tree = shapely.STRtree(fine)
    for coarse in faces:
        near = tree.query(coarse)
        fills.append(
            found.get(int(near[shapely.area(shapely.intersection(fine[near], coarse)).argmax()]), default or VOID)
        )
    return fills


def _material(block: _Property) -> Material:
    conductivity: Any = block["kx"] if block["kx"] == block["ky"] else [block["kx"], block["ky"]]
    if block.rows:
        temperatures, values = zip(*block.rows, strict=True)
        conductivity = Table(T=temperatures, values=values) if len(values) > 1 else values[0]
    return Material(conductivity, source=block["qv"] or None)


def _boundary(entry: _Property) -> list[conditions.Condition]:
    kind = entry["bdrytype"]
    if kind == 0:
        return [conditions.Temperature(entry["tset"])]
    if kind not in (1, 2, 3):
        raise _refuse(f"boundary type {kind:g}", "Use a temperature, a flux, convection or radiation.")
    parts: list[conditions.Condition] = [conditions.Flux(-entry["qs"])] if entry["qs"] else []
    if kind >= 2 and entry["h"]:
        parts.append(conditions.Convection(entry["h"], entry["tinf"]))
    if kind == 3 and entry["beta"]:
        parts.append(conditions.Radiation(entry["beta"], entry["tinfrad" if "tinfrad" in entry.fields else "tinf"]))
    return parts


def _conductor(entry: _Property) -> list[conditions.Condition]:
    if entry["conductortype"]:
        return [conditions.Temperature(entry["tc"])]
    return [conditions.Isothermal(), conditions.Heat(entry["qc"])]
