"""What each face is: a region, named by its layer or by a label, or a hole."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from femegm.geometry.outline import VOID, Fill
from femegm.io.dxf.faces import OUTSIDE, Faces
from femegm.io.dxf.loops import Kind, Loop
from femegm.io.dxf.strokes import NO_LAYER

BODY = "body"


@dataclass(eq=False)
class _Area:
    """The loops, on any layers, that enclose just these faces."""

    faces: frozenset[int]
    loops: list[Loop] = field(default_factory=list)
    fill: Fill = VOID
    layers: frozenset[str] = frozenset()  # Those of the loop that settled the fill


class Filling:
    """`labels` name some faces. Layers and labels that are in `holes` are empty, and give their names to the rims."""

    def __init__(self, faces: Faces, loops: Sequence[Loop], labels: Mapping[int, str], holes: Collection[str]) -> None:
        self._faces, self._labels, self._holes = faces, labels, holes
        areas: dict[frozenset[int], _Area] = {}
        for loop in loops:
            areas.setdefault(loop.faces, _Area(loop.faces)).loops.append(loop)
        self._around: list[list[_Area]] = [[] for _ in range(len(faces))]  # For each face, from the outside in
        largest_first = sorted(areas.values(), key=lambda area: -faces.areas[list(area.faces)].sum())
        for area in largest_first:
            for face in area.faces:
                self._around[face].append(area)
        self._straddling: set[_Area] = set()
        self._showing = {around[-1] for around in self._around if around}
        self._doubtful: set[int] = set()
        for area in largest_first:
            self._settle(area)
        self.fills = [self._fill_of(face) for face in range(len(faces))]
        # The layers that outline a region or a named hole. The lines of any other are a boundary.
        named = [area for area in largest_first if area.fill.name and (area in self._showing or area.fill.hole)]
        self.outlining = {name for area in named for name in _single(area.layers)}
        self.contested = [face for face in range(len(faces)) if face not in labels and self._is_contested(face)]
        self.doubtful = sorted(self._doubtful - set(labels))  # As likely to be holes as material

    def _settle(self, area: _Area) -> None:
        """Inside material, a loop is a hole unless it is on the layer of another material."""
        materials = [other for other in self._surroundings_of(area) if not other.fill.hole]
        if named_holes := [loop for loop in area.loops if _single(loop.layers) & set(self._holes)]:
            area.fill, area.layers = Fill(min(named_holes[0].layers), hole=True), named_holes[0].layers
            return
        # Open lines along a closed outline only name it.
        loops = [loop for loop in area.loops if loop.kind is Kind.ONE_STROKE] or area.loops
        if materials and not self._is_in_labelled_hole(area):
            taken = {NO_LAYER}.union(*(other.layers for other in materials))
            loops = [loop for loop in loops if _single(loop.layers) - taken]
        if loops:
            # Of two layers with the same outline, the one that draws more is the material, and the other names it.
            area.layers = max(loops, key=self._weight_of).layers
            area.fill = Fill(min(_single(area.layers) - {NO_LAYER}, default=BODY))
        else:
            self._settle_hole(area, materials)

    def _settle_hole(self, area: _Area, materials: Sequence[_Area]) -> None:
        """What would be a hole by nesting may only be one of the parts that lines divide the material into."""
        faces = self._faces
        if all(loop.kind is Kind.BETWEEN_LINES for loop in area.loops):
            self._dissolve(area)
            return
        if any(loop.kind is Kind.POCKET for loop in area.loops):
            return
        rim = faces.rim_of(area.faces)
        own = {face for face in area.faces if self._around[face][-1] is area}
        # A notch has no line across its mouth.
        if any(rim & faces.rim_of(other.faces) for other in materials):
            self._dissolve(area)
            self._doubtful |= own
        elif any(self._is_side_of_material(number, area) for piece in rim for number in faces.strokes_of[piece]):
            self._doubtful |= own

    def _is_side_of_material(self, number: int, hole: _Area) -> bool:
        """Whether a stroke is an open line that divides the material beside a hole, and is in no loop there."""
        faces, stroke = self._faces, self._faces.strokes[number]
        if stroke.is_added or stroke.start == stroke.end:
            return False
        sides = faces.sides[[piece for piece in faces.pieces_of[number] if faces.is_dividing[piece]]].tolist()
        innermost = [[self._around[face][-1:] for face in pair] for pair in sides if OUTSIDE not in pair]
        return any(left == right != [hole] for left, right in innermost)

    def _dissolve(self, area: _Area) -> None:
        for face in area.faces:
            self._around[face].remove(area)

    def _weight_of(self, loop: Loop) -> tuple[bool, int]:
        layers = _single(loop.layers) - {NO_LAYER}
        inner = (other for face in loop.faces for area in self._around[face] for other in area.loops)
        own_holes = {other.faces for other in inner if other.layers == layers and other.faces < loop.faces}
        return bool(layers), len(own_holes)

    def _beneath(self, area: _Area, face: int) -> _Area | None:
        """The next larger area at a face. An outline that is wholly divided among smaller ones does not count."""
        larger = self._around[face][: self._around[face].index(area)]
        return next((other for other in larger[::-1] if other in self._showing or area.faces - other.faces), None)

    def _surroundings_of(self, area: _Area) -> list[_Area]:
        """The smallest area around it, or else those that it lies across, as a pipe does on a joint."""
        beneath = {self._beneath(area, face) for face in area.faces}
        if all(other and area.faces - other.faces and not other.fill.hole for other in beneath):
            self._straddling.add(area)
            return [other for other in beneath if other]
        around = self._around[min(area.faces)]
        return [other for other in around if other.faces > area.faces and other in self._showing][-1:]

    def _is_in_labelled_hole(self, area: _Area) -> bool:
        if not self._labels:
            return False
        beside = set(self._faces.sides[list(self._faces.rim_of(area.faces))].ravel().tolist()) - area.faces
        return all(self._labels.get(face) in self._holes for face in beside)

    def _fill_of(self, face: int) -> Fill:
        if face in self._labels:
            return Fill(self._labels[face], hole=self._labels[face] in self._holes)
        around = self._around[face]
        return around[-1].fill if around else VOID

    def _is_contested(self, face: int) -> bool:
        """Whether it is where loops cross, in a way that leaves in doubt which of them it belongs to."""
        *others, smallest = self._around[face] or [_Area(frozenset())]
        crossing = [other for other in others if not other.faces > smallest.faces]
        is_plain = smallest in self._straddling or (smallest.fill.hole and smallest.fill.name)
        return bool(crossing) and not is_plain and not all(area.fill.hole for area in (*crossing, smallest))


def _single(layers: frozenset[str]) -> frozenset[str]:
    """A loop that passes from layer to layer takes the name of none."""
    return layers if len(layers) == 1 else frozenset()
