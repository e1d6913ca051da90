"""Steady heat-flow models of FEMM (.feh), which hold geometry and properties but no mesh."""

import math
from collections import Counter

import numpy as np
import shapely

from femegm.arrays import Array, position
from femegm.equations.phenomena import Condition
from femegm.errors import InputError, Notice, located, lookup, quoted
from femegm.geometry.curves import Curve, planar_graph
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import Line, inner_points, mesh_graph
from femegm.geometry.outline import VOID, Fill, Outline, face_at
from femegm.io.femm_file import SAVE_AGAIN, Edge, FemmFile, Label, Property
from femegm.io.femm_properties import Translator, acts_on_both_sides, holds_temperature, is_periodic, unsupported
from femegm.model.material import Material
from femegm.physics.periodic import Periodic

_METRES = {"inches": 0.0254, "millimeters": 1e-3, "centimeters": 0.01, "meters": 1.0, "mils": 2.54e-5, "microns": 1e-6}
# A polygon with sides of this many degrees lacks 0.5% of its circle's area. FEMM's own default is finer.
_COARSE_CHORD = 10
_ON_AXIS = 1e-9  # The radius, relative to a segment's length, that counts as rounding
_SIZES = (1e-12, 1e12)  # In metres. Nothing real lies outside, and squares of such lengths are safe to compute.


def read_femm(text: str) -> tuple[Mesh, dict[str, Material], dict[str, list[Condition]]]:
    """The mesh, materials and boundary conditions of a model."""
    model = FemmFile(text)
    if model.number("dT", 0):
        raise unsupported(
            "a time step ([dT] is not 0)",
            "For the steady state, set the time step to 0 in FEMM's problem definition. A run in time needs a .toml "
            "case with [transient].",
        )
    drawing, translator = _Drawing(model), Translator(model)
    mesh = drawing.mesh()
    blocks = {block.name: block for block in model.properties["block"]}
    materials = {}
    for name in mesh.regions:
        with located(f"material {quoted(name)}"):
            materials[name] = translator.material(blocks[name])
    boundaries: dict[str, list[Condition]] = {}
    for entry in drawing.on_lines:
        if entry.name not in mesh.boundaries:
            message = f"{_called(entry)} touches no material, so it has no effect. Check the block labels beside it."
            mesh = mesh.with_warnings(Notice("femm-unused", message))
            continue
        if is_periodic(entry):
            boundaries[entry.name] = [Periodic(drawing.opposite(entry))]
            continue
        with located(_called(entry)):
            boundaries[entry.name] = translator.conditions(entry)
        if boundaries[entry.name] and acts_on_both_sides(entry):
            mesh = _double_inner_lines(mesh, entry.name, boundaries)
    return mesh.with_warnings(*model.notices(), *translator.notices()), materials, boundaries


def _called(entry: Property) -> str:
    return f"{'boundary' if entry.kind == 'bdry' else entry.kind} {quoted(entry.name)}"


def _double_inner_lines(mesh: Mesh, name: str, boundaries: dict[str, list[Condition]]) -> Mesh:
    """Apply a boundary's conditions twice where it has material on both sides, as FEMM does."""
    edges = mesh.edges_of(name)
    is_inner = mesh.topology.edge_faces[edges, 1] >= 0
    if not is_inner.any():
        return mesh
    message = (
        f"boundary {quoted(name)} has material on both sides. As in FEMM, its flux or radiation acts on each side, so "
        "twice the heat passes. If the value is meant for both sides together, halve it."
    )
    inner_name = name
    if not is_inner.all():
        while inner_name in mesh.boundaries:
            inner_name += " (inner)"
        mesh = mesh.with_edges(name, edges[~is_inner]).with_edges(inner_name, edges[is_inner])
        message += f" That part of it is reported as {quoted(inner_name)}."
    boundaries[inner_name] = 2 * boundaries[name]
    return mesh.with_warnings(Notice("femm-both-sides", message))


class _Drawing:
    """The geometry of a model, in metres, and which property acts on each of its lines."""

    def __init__(self, model: FemmFile) -> None:
        if "lengthunits" not in model.settings:
            raise InputError("there is no [LengthUnits], so the size is unknown. Is this a FEMM heat-flow model?")
        self._model = model
        self._unit = lookup(model.settings["lengthunits"], _METRES, "[LengthUnits]: there is no unit")
        self._scale, self._unit = _METRES[self._unit], self._unit.removesuffix("s").replace("inche", "inch")
        problem_type = model.settings.get("problemtype", "planar")
        known = lookup(problem_type, ("planar", "axisymmetric", "axi"), "[ProblemType]: there is no type")
        self._axisymmetric = known != "planar"
        self._points, self._edges, self._labels = model.points(), model.edges(), model.labels()
        self._notices: dict[str, Notice] = {}  # By subject, so that each is told once
        self.on_lines: dict[Property, None] = {}  # The boundaries and conductors that act, in order
        self._periodic_lines: Counter[Property] = Counter()

    def mesh(self) -> Mesh:
        if all(label.is_hole for label in self._labels):
            raise InputError("the model has no block labels, so no region has a material. Is the file cut short?")
        if not self._edges:
            raise InputError("the model has no segments or arcs. Is the file cut short?")
        self._check_points()
        graph = planar_graph([self._curve(edge) for edge in self._edges])
        for entry, count in self._periodic_lines.items():
            if count != 2:
                raise InputError(
                    f"the periodic {_called(entry)} is on {count} {'line' if count == 1 else 'lines'}. As in FEMM, "
                    "give each periodic boundary to just two segments, or two arcs."
                )
        # A coarse outline could leave a label just beside an arc on its wrong side, so labels are placed on a fine one.
        fine = Outline(graph, widest=np.pi / 360).faces()
        fills = self._fills(fine)
        mesh = mesh_graph(
            graph,
            lambda faces, _: [fills[index] for index in _most_overlapped(fine, faces)],
            None,
            axisymmetric=self._axisymmetric,
            depth=self._depth(),
        )
        return mesh.with_warnings(*self._notices.values()).in_length_unit(self._unit)

    def _warn(self, subject: str, code: str, message: str) -> None:
        self._notices.setdefault(subject, Notice(code, message))

    def _depth(self) -> float | None:
        if self._axisymmetric:
            return None
        depth = self._scale * self._model.number("Depth", 1)
        if not _SIZES[0] < depth < _SIZES[1]:
            raise InputError(f"[Depth] is {depth:g} m. Give the body's real depth in FEMM's problem definition.")
        if "depth" not in self._model.settings:
            message = f"there is no [Depth], so heat rates and entropy are for a depth of {depth:g} m. State the depth."
            self._warn("depth", "femm-differs", message)
        return depth

    def _check_points(self) -> None:
        conductor_ends = {(end, edge.conductor) for edge in self._edges for end in (edge.start, edge.end)}
        for index, point in enumerate(self._points):
            z = self._scale * point.z
            if max(abs(z.real), abs(z.imag)) > _SIZES[1]:
                raise InputError(f"the point at {position(z)} is impossibly far away. Move or delete it.")
            if point.has_property or (point.conductor and (index, point.conductor) not in conductor_ends):
                raise unsupported(
                    f"a point property or conductor at {position(z)}",
                    "A point has no area, so its entropy is infinite. Draw a small circle there, and make its arcs a "
                    "conductor.",
                )

    def _curve(self, edge: Edge) -> Curve:
        ends = [self._scale * self._points[end].z for end in (edge.start, edge.end) if 0 <= end < len(self._points)]
        if len(ends) < 2 or abs(ends[1] - ends[0]) < _SIZES[0] or abs(edge.degrees) >= 360:
            raise InputError(
                f"the segment or arc from point {edge.start:g} to point {edge.end:g} is not possible. {SAVE_AGAIN}"
            )
        start, end = ends
        if min(edge.chord_degrees, abs(edge.degrees)) > _COARSE_CHORD:
            message = (
                f"the arc from {position(start)} is exact here, but FEMM cuts it into straight pieces of up to "
                f"{edge.chord_degrees:g} degrees, so its results differ. If a polygon is meant, draw it with segments."
            )
            self._warn("chords", "femm-differs", message)
        entry = self._acting(edge, start)
        near_axis = max(abs(start.real), abs(end.real)) <= _ON_AXIS * abs(end - start)
        if entry and self._axisymmetric and near_axis and not edge.degrees:
            self._leave_off_axis(entry)
            entry = None
        return Curve(start, end, math.radians(edge.degrees), (self._line_of(entry),) if entry else ())

    def _line_of(self, entry: Property) -> Line:
        self.on_lines[entry] = None
        if is_periodic(entry):
            self._periodic_lines[entry] += 1
        return Line(self.opposite(entry) if self._periodic_lines[entry] == 2 else entry.name)

    def opposite(self, entry: Property) -> str:
        """The name of the second line of a periodic boundary."""
        taken = {each.name for kind in ("bdry", "conductor") for each in self._model.properties[kind]}
        name = f"{entry.name} (opposite)"
        while name in taken:
            name += "'"
        return name

    def _acting(self, edge: Edge, start: complex) -> Property | None:
        """Of a line's boundary and its conductor, the one that FEMM's solver obeys."""
        boundary, conductor = edge.boundary, edge.conductor
        if not (boundary and conductor):
            return boundary or conductor
        both = f"the line from {position(start)} has both the {_called(boundary)} and the {_called(conductor)}."
        if is_periodic(boundary):
            raise InputError(f"{both} A periodic side takes no other condition. Take one of them off the line.")
        if holds_temperature(boundary) and not holds_temperature(conductor):
            raise InputError(f"{both} Its temperature cannot be both fixed and free. Take one of them off the line.")
        # hsolv sets a boundary's temperature after a conductor's. It writes a conductor's equation last of all, over
        # whatever a flux or a film had added to it.
        obeyed, ignored = (boundary, conductor) if holds_temperature(boundary) else (conductor, boundary)
        message = f"{both} As in FEMM, the {_called(ignored)} has no effect there. Take one of them off the line."
        self._warn(f"{_called(boundary)} on {_called(conductor)}", "femm-unused", message)
        return obeyed

    def _leave_off_axis(self, entry: Property) -> None:
        """The axis has no area. A flux or a film on it does nothing in FEMM either, but a temperature holds nodes."""
        if holds_temperature(entry) or entry.kind == "conductor":
            message = (
                f"{_called(entry)} is left out on the axis, which has no area. FEMM applies it to the nodes there, "
                "with an effect that fades as its mesh is refined. Take it off the axis, or draw a thin rod."
            )
            self._warn(f"{_called(entry)} on the axis", "femm-differs", message)

    def _fills(self, faces: Array) -> list[Fill]:
        """What each face is made of."""
        found: dict[int, Fill] = {}
        default = None
        places = self._scale * np.array([label.z for label in self._labels])
        for label, z, face in zip(self._labels, places.tolist(), face_at(faces, places).tolist(), strict=True):
            fill = _fill(label, z, is_inside=face >= 0)
            if label.is_default:
                default = fill
            if face >= 0 and found.setdefault(face, fill) != fill:
                raise InputError(f"the region at {position(z)} has two different labels. Remove one.")
        for face, z in enumerate(inner_points(faces)):
            if face not in found and default is None:
                raise InputError(
                    f"the region at {position(z)} has no material. Give it a block label, or mark it <No Mesh>."
                )
        return [found.get(face, default or VOID) for face in range(len(faces))]


def _fill(label: Label, z: complex, is_inside: bool) -> Fill:
    if label.is_exterior:
        raise unsupported(
            f"an exterior region at {position(z)}",
            "Clear that option of the block label, and draw a large enough outer boundary instead.",
        )
    if label.material and not is_inside and not label.is_default:
        raise InputError(f"the label at {position(z)} is in no closed region. Close the outline, or remove the label.")
    if not label.material and not label.is_hole and (is_inside or label.is_default):
        raise InputError(f"the label at {position(z)} has no material. Choose one, or <No Mesh> for a hole.")
    return Fill(label.material.name) if label.material else VOID


def _most_overlapped(fine: Array, faces: Array) -> list[int]:
    """For each of `faces`, the one of `fine` that is the same face with its arcs drawn more closely."""
    tree, found = shapely.STRtree(fine), []
    for face in faces:
        near = tree.query(face)
        found.append(int(near[shapely.area(shapely.intersection(fine[near], face)).argmax()]))
    return found
