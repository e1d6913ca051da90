"""From a DXF file to a mesh, and to an account of what was found in it."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from femegm.arrays import Array, position
from femegm.errors import InputError, Notice
from femegm.geometry.curves import Curve, extent_of
from femegm.geometry.found import Found, FoundFace, label_point
from femegm.geometry.mesh import Mesh
from femegm.geometry.mesher import mesh_graph
from femegm.geometry.outline import VOID, Fill, Outline
from femegm.geometry.shapes import as_size, in_unit
from femegm.io.dxf.document import open_drawing, unit_notices
from femegm.io.dxf.entities import TEXTS, Contents
from femegm.io.dxf.faces import Faces
from femegm.io.dxf.filling import Filling
from femegm.io.dxf.joining import REACH, Joined
from femegm.io.dxf.lines import Lines, directed_as_drawn
from femegm.io.dxf.loops import loops_of
from femegm.io.dxf.names import added_lines, as_names, check_holes, hole_names, labelled_faces
from femegm.io.dxf.sheet import find_frame, find_strays
from femegm.io.dxf.strokes import Stroke, listed, skipped_notices

_WORTH_TELLING = 0.1  # Of the reach. A smaller gap comes from the digits that the file was written with.


class Section:
    """A drawing's faces and lines, with their names. Places in messages are in the drawing's own units.

    `scale` is the length of its unit in metres, or by default what the file states. With `as_drawn`, lengths stay in
    the drawing's units.
    """

    def __init__(
        self,
        path: Path,
        scale: float | None = None,
        *,
        labels: object = None,
        holes: object = None,
        layers: object = None,
        lines: object = None,
        as_drawn: bool = False,
    ) -> None:
        document, self.stated = open_drawing(path)
        self.scale = 1.0 if as_drawn else scale or (self.stated.metres if self.stated else 1.0)
        contents = Contents(document, None if layers is None else as_names(layers, "layers"))
        self.skipped, self.notices = contents.skipped, list(skipped_notices(contents.skipped))
        drawn = self._without_sheet(contents.strokes, may_have_frame=layers is None)
        self._size = extent_of([curve for stroke in drawn for curve in stroke.curves])
        if scale is None:
            self.notices += unit_notices(self.stated, self._size)
        strokes = [stroke.scaled(self.scale) for stroke in drawn]
        strokes += list(added_lines({} if lines is None else lines, strokes, self.scale))
        self._faces = Faces(self._joined(strokes))
        named = labelled_faces({} if labels is None else labels, self._faces, self.scale, self._place)
        empty = hole_names([] if holes is None else holes, named, strokes)
        filling = Filling(self._faces, loops_of(self._faces, empty), named, empty)
        check_holes([] if holes is None else holes, {*named.values(), *filling.outlining})
        self._fills, self._lines = filling.fills, Lines(self._faces, filling.fills, filling.outlining)
        self._loose_ends = self._lines.loose_ends()
        self._loose_ends += [end for stroke in self._strays for end in (stroke.start, stroke.end)]
        self.notices += [*self._doubts(filling), *islice(self._collapsed(strokes), 1)]

    @property
    def _reach(self) -> float:
        return REACH * self._size * self.scale

    def _place(self, z: complex) -> str:
        return position(z / self.scale, self._size)

    def _without_sheet(self, strokes: list[Stroke], may_have_frame: bool) -> list[Stroke]:
        if not strokes:
            raise self._nothing_to_mesh("the drawing has no lines to read. Draw the section's outline in model space.")
        texts = [each for each in self.skipped if each.kind in TEXTS]
        if may_have_frame and (frame := find_frame(strokes, texts)):
            self.notices.append(frame.notice)
            if frame.is_certain:
                strokes = [stroke for number, stroke in enumerate(strokes) if number not in frame.members]
        strays = find_strays(strokes)
        self._strays = [strokes[number].scaled(self.scale) for number in sorted(strays)]
        return [stroke for number, stroke in enumerate(strokes) if number not in strays]

    def _joined(self, strokes: list[Stroke]) -> list[Stroke]:
        joined = Joined(strokes, self._reach)
        widest, where = max(joined.gaps, key=lambda gap: gap[0])
        if widest > _WORTH_TELLING * self._reach:
            message = (
                f"lines that miss each other by a hair were joined. The widest gap was {widest / self.scale:.2g}, at "
                f"{self._place(where)}."
            )
            self.notices.append(Notice("dxf-joined", message))
        if not any(stroke.curves for stroke in joined.strokes):
            raise InputError("the drawing's parts are specks beside the distance between them. Export one part alone.")
        return joined.strokes

    def _doubts(self, filling: Filling) -> Iterator[Notice]:
        if self._loose_ends:
            message = (
                f"lines have loose ends at {listed([self._place(z) for z in self._loose_ends])}. An outline that "
                "does not close encloses nothing. Join the ends, or delete the lines."
            )
            yield Notice("loose-ends", message)
        if filling.contested:
            message = (
                f"outlines overlap at {self._places_in(filling.contested)}. The smaller one was taken to cover the "
                "larger. Trim them, or name each shared face with a label."
            )
            yield Notice("dxf-overlap", message)
        for is_hole, taken_as in ((False, "material"), (True, "a hole")):
            if doubtful := [face for face in filling.doubtful if filling.fills[face].hole == is_hole]:
                message = (
                    f"a loop shares a side with another line, so it may be a hole or a part of the section. It was "
                    f"taken as {taken_as} at {self._places_in(doubtful)}. Name each such face with a label, and list "
                    "the label in holes if the face is empty."
                )
                yield Notice("dxf-overlap", message)

    def _places_in(self, faces: Sequence[int]) -> str:
        places = [self._place(label_point(self._faces.polygons[face], self.scale)) for face in faces[:7]]
        return listed(places + [""] * (len(faces) - len(places)))

    def _collapsed(self, drawn: Sequence[Stroke]) -> Iterator[Notice]:
        """Closed outlines whose sides were joined to each other."""
        faces = self._faces
        for number, stroke in enumerate(drawn):
            is_doubled = all(faces.strokes_of[piece].count(number) > 1 for piece in faces.pieces_of[number])
            if stroke.start == stroke.end and is_doubled:
                message = (
                    f"the outline at {self._place(stroke.start)} is thinner than {REACH:g} of the drawing, and was "
                    "left out. Model a very thin layer as a contact."
                )
                yield Notice("sliver", message)

    def _nothing_to_mesh(self, cause: str) -> InputError:
        telling = (notice.message for notice in self.notices if notice.code != "dxf-unit")
        return InputError(" ".join([cause, *(message[0].upper() + message[1:] for message in telling)]))

    def mesh(self, size: object = None, axisymmetric: bool = False, depth: object = None) -> Mesh:
        if all(fill.hole for fill in self._fills):
            raise self._nothing_to_mesh("the drawing encloses no material.")
        fills = [*self._fills, VOID]

        def filler(polygons: Array, outline: Outline) -> list[Fill]:
            return [fills[face] for face in self._faces.matching(polygons, outline, self._lines.kept)]

        cell, depth = as_size(in_unit(size, self.scale)), in_unit(depth, self.scale)
        mesh = mesh_graph(self._lines.graph(), filler, cell, axisymmetric=axisymmetric, depth=depth)
        drawn_as_lines = {name for names in self._lines.names for name in names} - {"exterior"}
        for name in filter(drawn_as_lines.__contains__, mesh.boundaries):
            mesh = directed_as_drawn(mesh, name, [s for s in self._faces.strokes if s.layer == name and s.curves])
        for stroke in self._faces.strokes:
            if stroke.is_added and stroke.layer not in mesh.boundaries:
                raise InputError(f"lines.{stroke.layer}: the line misses the body. Check its points.")
        return mesh.ordered(sorted(mesh.regions)).with_warnings(*self.notices)

    def found(self) -> Found:
        """For a user who has yet to name the faces. The largest is first."""
        faces, pieces = self._faces, self._faces.graph.pieces
        described = [
            FoundFace(polygon, label_point(polygon, self.scale), float(area), fill)
            for polygon, area, fill in zip(faces.polygons, faces.areas, self._fills, strict=True)
        ]
        described.sort(key=lambda face: (-float(f"{face.area:.6g}"), face.point.real, face.point.imag))
        boundaries: dict[str, list[Curve]] = {}
        for piece, names in zip(pieces, self._lines.names, strict=True):
            for name in names:
                boundaries.setdefault(name, []).append(piece)
        strays = [curve for stroke in self._strays for curve in stroke.curves]
        return Found(described, [*pieces, *strays], boundaries, self._loose_ends)
