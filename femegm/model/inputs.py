"""The values of a problem, each with the part of the mesh that it acts on."""

from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array
from femegm.equations.equations import NEARLY_ZERO, ROOM_TEMPERATURE
from femegm.errors import Notice
from femegm.geometry.mesh import REFERENCE_CORNERS, Mesh
from femegm.model.problem import Problem
from femegm.values import events, kinds, separating, tree
from femegm.values.expression import Expression
from femegm.values.survey import LINE, TRIANGLE, Pieces, Shape, Survey, parts_in, simplified
from femegm.values.value import Value, Where

_OFF_ROUND_NUMBERS = 1.0137  # So that a factor such as T - 300 is not tried just where it vanishes


def edge_points(mesh: Mesh, edges: Array) -> Array:
    return mesh.along_edges(edges, LINE.weights[:, 1])[0]


def sizes_of(z: Array) -> Array:
    return np.abs(z - z[:, :1]).max(axis=1)


def as_pieces(z: Array) -> Pieces:
    """From the sample points of edges or of cells."""
    sampling = LINE if z.shape[1] == len(LINE.weights) else TRIANGLE
    variables = {"x": z.real, "y": z.imag}
    # A vertex near zero is placed between others far from it, and is no more exact than they are.
    scales = {name: float(np.abs(values).max(initial=0)) for name, values in variables.items()}
    return Pieces(sampling, variables, scales)


@dataclass(frozen=True)
class Input:
    problem: Problem
    value: Value
    table: str  # Such as "[materials.steel]"
    name: str  # Of the region or the boundary
    on_boundary: bool
    initial: Value | None = None  # The temperature at the start of a run

    @property
    def place(self) -> str:
        return f"{self.table} {self.value.place}"

    def pieces(self, mesh: Mesh) -> Array:
        """The cells of its region, or the edges of its boundary."""
        return mesh.edges_of(self.name) if self.on_boundary else self.problem.cells_of(self.name, mesh)

    def points(self, mesh: Mesh, pieces: Array) -> Array:
        """Where a survey samples those."""
        if self.on_boundary:
            return edge_points(mesh, pieces)
        return mesh.map(pieces, TRIANGLE.weights @ REFERENCE_CORNERS)[0]

    @property
    def is_expression(self) -> bool:
        return isinstance(self.value.function, Expression)

    def _tree(self, mesh: Mesh) -> tree.Node:
        """Its expression in x, y, t and T. A table or a function has nothing to survey, and counts as a number."""
        if not isinstance(self.value.function, Expression):
            return tree.Number(0.0)
        x, y = tree.Variable("x"), tree.Variable("y")
        aliases = {"r": x if mesh.axisymmetric else tree.Operation("hypot", (x, y)), "z": y}
        return separating.separated(simplified(self.value.function.tree, aliases))

    def _at_typical_temperature(self, part: tree.Node) -> tree.Node:
        mesh = self.problem.mesh
        given = [self.initial, *(value for _, value in self.problem.values() if value.kind == kinds.TEMPERATURE)]
        somewhere = Where(mesh.centres(np.array([0])), mesh.axisymmetric)
        kelvin = np.array([np.mean(value.unchecked(somewhere, ROOM_TEMPERATURE)) for value in given if value])
        kelvin = kelvin[np.isfinite(kelvin) & (kelvin > NEARLY_ZERO)]
        typical = float(kelvin.mean()) if len(kelvin) else ROOM_TEMPERATURE
        return separating.with_value(part, tree.Variable("T"), _OFF_ROUND_NUMBERS * typical)

    def _shapes(self, mesh: Mesh, variables: str) -> list[Shape]:
        """The largest parts of its expression in these variables alone, where they could hide a feature."""
        root = self._tree(mesh)
        shapes = _shapes_of(root, variables)
        profile = separating.without_factors_of_temperature(root)
        # kxy has no reciprocal worth following, since it may pass through zero.
        conducts = self.value.kind.unit == kinds.CONDUCTIVITY.unit and self.value.kind != kinds.CROSS_CONDUCTIVITY
        if conducts and shapes and tree.variables_in(profile) <= set(variables):
            # A narrow dip in a conductivity matters as a peak in the resistance.
            return [Shape(tree.Operation("/", (tree.Number(1.0), profile)))]
        for part in separating.coupled_parts(root):
            shapes += _shapes_of(self._at_typical_temperature(part), variables)
        return shapes

    def doubts(self, mesh: Mesh, end: float) -> list[Notice]:
        """About features that lie where the solution puts them. `end` is the length of the run, if any."""
        parts = filter(separating.moves_with_temperature, separating.coupled_parts(self._tree(mesh)))
        shapes = [shape for part in parts for shape in _shapes_of(self._at_typical_temperature(part), "xyt")]
        if not any(self._is_sharp(shape, mesh, end) for shape in shapes):
            return []
        message = (
            f"{self.place}: the place or the time of a sharp edge or peak in it depends on T, so it cannot be found "
            "before solving, and part of it may be missed. Let T set only its height, or make it wide and smooth."
        )
        return [Notice("tolerance-not-met", message)]

    def _is_sharp(self, shape: Shape, mesh: Mesh, end: float) -> bool:
        edges = [switch for switch in shape.switches if not switch.crest]
        # One bend is only a loss of order. Two can be a whole peak.
        if len(edges) > 1 or any(switch.jumps for switch in edges):
            return True
        if shape.variables == {"t"}:
            return bool(events.events_in_time(shape, end).knots)
        pieces = as_pieces(self.points(mesh, self.pieces(mesh)))
        if "t" not in shape.variables:
            return bool(Survey(shape, pieces).steep().any())
        steep = events.steep_in_space(shape, pieces, end, np.ones(pieces.shape[0], dtype=bool))
        return bool(steep.any() or events.moving_events(shape, pieces, end).knots)

    def shapes_in_space(self, mesh: Mesh) -> list[Shape]:
        return [*self._shapes(mesh, "xy"), *self.moving_shapes(mesh)] if self.value.varies_in_space else []

    def shapes_in_time(self, mesh: Mesh) -> list[Shape]:
        return self._shapes(mesh, "t")

    def moving_shapes(self, mesh: Mesh) -> list[Shape]:
        """Parts in which position and time meet inside one function or comparison."""
        if "t" not in self.value.variables or not self.value.varies_in_space:
            return []
        return [shape for shape in self._shapes(mesh, "xyt") if shape.mixes("t")]


def _shapes_of(node: tree.Node, variables: str) -> list[Shape]:
    return [shape for shape in map(Shape, parts_in(node, variables)) if shape.can_hide_features]


def inputs_of(problem: Problem, initial: Value | None = None) -> list[Input]:
    inputs = [
        Input(problem, value, f"[materials.{name}]", name, on_boundary=False, initial=initial)
        for name, material in problem.materials.items()
        for value in material.values
    ]
    inputs += [Input(problem, initial, "[transient]", name, False) for name in problem.materials if initial]
    return inputs + [
        Input(problem, value, f"[boundaries.{name}]", name, on_boundary=True, initial=initial)
        for name, condition in problem.boundaries.items()
        for value in condition.values
    ]
