"""The names that a user adds to a drawing: labels, holes and lines."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import shapely

from femegm.errors import InputError, located, lookup, quoted
from femegm.geometry.primitives import path_of
from femegm.geometry.shapes import as_point, in_unit
from femegm.io.dxf.faces import OUTSIDE, Faces
from femegm.io.dxf.joining import REACH
from femegm.io.dxf.strokes import Stroke, listed

MAX_POINTS = 10_000  # Of one label
_HOLE_LAYERS = ("hole", "holes", "void", "voids", "cutout", "cutouts")

Place = Callable[[complex], str]  # Writes a point as the drawing has it.


def as_names(given: object, key: str) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set) or not all(isinstance(name, str) for name in names):
        raise InputError(f'{key}: {quoted(given)} is not a list of names. Write it like ["first", "second"].')
    return [str(name) for name in names]


def added_lines(lines: object, drawn: Sequence[Stroke], scale: float) -> Iterator[Stroke]:
    """Each is as if it were on a layer of its own."""
    if not isinstance(lines, Mapping):
        raise InputError("lines: give each a name and its points, like base = [[0, 0], [1, 0]].")
    for name, points in lines.items():
        with located(f"lines.{name}"):
            if any(stroke.layer == name for stroke in drawn):
                raise InputError("the drawing already has a layer of that name. Choose another.")
            yield Stroke(name, path_of(points, scale, False, name), is_added=True)


def hole_names(holes: object, labels: Mapping[int, str], strokes: Sequence[Stroke]) -> set[str]:
    layers = list(dict.fromkeys(stroke.layer for stroke in strokes))
    known = dict.fromkeys([*labels.values(), *layers])
    by_custom = {name for name in layers if name.casefold() in _HOLE_LAYERS} - set(labels.values())
    return by_custom | {lookup(name, known, "holes: there is no label or layer") for name in as_names(holes, "holes")}


def check_holes(holes: object, with_faces: Collection[str]) -> None:
    """`with_faces` are the labels, and the layers that outline something."""
    for name in as_names(holes, "holes"):
        if name.strip().casefold() not in {each.casefold() for each in with_faces}:
            raise InputError(
                f"holes: the lines of layer {quoted(name)} enclose nothing. Close them, or put a label in each face "
                "that is empty and list that."
            )


def labelled_faces(labels: object, faces: Faces, scale: float, place: Place) -> dict[int, str]:
    """The name of each face that holds a label."""
    if not isinstance(labels, Mapping) or not all(isinstance(name, str) and name for name in labels):
        raise InputError("labels: give each name its points, like steel = [[10, 5], [30, 5]].")
    named: dict[int, str] = {}
    for name, given in labels.items():
        with located(f"labels.{name}"):
            for z in _points(given, scale):
                if (other := named.setdefault(_face_at(z, faces, place), name)) != name:
                    raise InputError(
                        f"the face at {place(z)} also has the label {quoted(other)}. Remove one, or close the line "
                        f"between them.{_free_ends(faces, place)}"
                    )
    return named


def _points(given: object, scale: float) -> list[complex]:
    """From a list of points, or from one."""
    if not isinstance(given, list | tuple | np.ndarray) or not 0 < len(given) <= MAX_POINTS:
        raise InputError(f"give from 1 to {MAX_POINTS:,} points, like [[10, 5], [30, 5]].")
    points = given if isinstance(given[0], list | tuple | np.ndarray) else [given]
    return [as_point(in_unit(point, scale), f"point {number}") for number, point in enumerate(points, 1)]


def _face_at(z: complex, faces: Faces, place: Place) -> int:
    face = faces.at(z)
    near = shapely.dwithin(faces.polygons, shapely.Point(z.real, z.imag), REACH * faces.graph.extent / 4)
    if near.sum() > (face != OUTSIDE) or (near.any() and face == OUTSIDE):
        raise InputError(f"the point {place(z)} is on a line. Move it into the face that it names.")
    if face == OUTSIDE:
        low, high = shapely.total_bounds([stroke.trace for stroke in faces.strokes if stroke.curves]).view(complex)
        raise InputError(
            f"the point {place(z)} is in no closed face. The drawing spans {place(low)} to {place(high)} in its own "
            f'units, and "femegm mesh" lists a point in each face.{_free_ends(faces, place)}'
        )
    return face


def _free_ends(faces: Faces, place: Place) -> str:
    ends = faces.graph.vertices[np.flatnonzero(np.bincount(faces.graph.ends.ravel()) == 1)]
    return f" Lines have free ends at {listed([place(z) for z in ends])}." if len(ends) else ""
