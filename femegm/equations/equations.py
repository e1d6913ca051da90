"""A problem turned into fields and terms. Nothing here changes when the mesh is refined."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import TEMPERATURE, Band, Boundary, Field, Prescribed, Region
from femegm.equations.iterate import Discretisation
from femegm.equations.laws import Law
from femegm.equations.terms import Term, depends_on_temperature
from femegm.errors import located
from femegm.fem.dofs import Constraints, DofHandler, NumberHandler, TraceHandler, number_together
from femegm.fem.quadrature import UsualRule
from femegm.geometry.mesh import Mesh, gauss
from femegm.values.value import Value, Where

# FEMM models may hold a boundary, or its surroundings, at 0 K. The temperatures then make sense and the entropy is
# infinite. A microkelvin stands in, so that nothing divides by zero.
NEARLY_ZERO = 1e-6
ZERO_KELVIN = "0 K"  # The text of such a value
ROOM_TEMPERATURE = 300.0  # K, for a problem that gives no temperature at all
_LEVEL = 14  # Where there is no error control. View factors are then good to about 1e-5 in r-z, and 1e-8 if plane.
_Shared = TypeVar("_Shared")


class Equations:
    """Each phenomenon adds its part. `mesh` is fitted to the inputs, so samples on it miss none of their features."""

    def __init__(self, mesh: Mesh, regions: Sequence[Region], values: Sequence[Value], has_edges: bool) -> None:
        self.mesh, self.regions = mesh, regions
        self.has_edges = has_edges  # Whether values jump along edges of the mesh, where they must not be sampled
        self.varies_in_space = any(value.varies_in_space for value in values)
        self.is_smooth = False  # Whether a run has found that all inside the body varies gently
        self.first_level = _LEVEL  # For the terms that are sampled
        self._shared: dict[object, Any] = {}
        self.terms: list[Term] = []
        self.prescribed: list[Prescribed] = []
        self.periodic: list[Boundary] = []  # Both sides of each pair
        self.gaps: list[Boundary] = []  # The cuts at which the two sides do not touch
        self.finishing: list[Callable[[], None]] = []  # What phenomena do once all have added their parts
        self.slides = np.zeros(0, dtype=complex)  # The points at which a prescribed velocity jumps
        self.classical = self  # The equations that those of a minimum were made from
        self._constraints = {TEMPERATURE: Constraints()}
        self._covered: dict[Field, list[Region]] = {TEMPERATURE: list(regions)}
        self._along: dict[Field, Boundary] = {}
        self._numbers: list[Field] = []

    def add(self, term: Term) -> None:
        self.terms.append(term)

    def shared(self, kind: Callable[["Equations"], _Shared]) -> _Shared:
        """The one of its kind, in which the regions and boundaries of a phenomenon find each other."""
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return self._shared[kind]

    def solve_for(self, field: Field, region: Region) -> None:
        """Give the field unknowns in this region."""
        self._covered.setdefault(field, []).append(region)
        self._constraints.setdefault(field, Constraints())

    def solve_along(self, field: Field, boundary: Boundary) -> None:
        """Give the field unknowns on this boundary alone."""
        self._along[field] = boundary

    def solve_for_number(self, field: Field) -> None:
        """Give the field a single unknown."""
        self._numbers.append(field)

    def fix(self, field: Field, boundary: Boundary, value: Value) -> None:
        self.prescribed.append(Prescribed(field, boundary, value))
        self._constraints.setdefault(field, Constraints()).fixed.append(boundary.name)

    def fix_at_zero(self, field: Field, faces: Callable[[Mesh], tuple[Array, Array]]) -> None:
        """As in `Constraints.zero`."""
        self._constraints.setdefault(field, Constraints()).zero = faces

    def tie(self, field: Field, boundary: Boundary) -> None:
        """Give the whole boundary one unknown value."""
        self._constraints.setdefault(field, Constraints()).tied.append(boundary.name)

    def cut(self, field: Field, boundary: Boundary) -> None:
        """Let the field differ between the two sides of an internal boundary."""
        self._constraints.setdefault(field, Constraints()).cut.append(boundary.name)

    def join(self, first: Boundary, second: Boundary) -> None:
        """Note two sides whose edges are twins in the mesh, which gives them the same unknowns in every field."""
        self.periodic += [side for side in (first, second) if side not in self.periodic]

    def of_the_minimum(self) -> "Equations":
        """With each term as it acts there, and without the fields that only the classical problem has."""
        terms = [each for term in self.terms for each in term.in_a_minimum()]
        if terms == self.terms:
            return self
        minimum = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(Equations, name, None), cached_property):
                delattr(minimum, name)
        minimum.terms, minimum._along, minimum._numbers = terms, {}, []
        minimum._covered = {field: regions for field, regions in self._covered.items() if field.is_in_the_minimum}
        minimum.prescribed = [each for each in self.prescribed if each.field.is_in_the_minimum]
        return minimum

    @property
    def fields(self) -> list[Field]:
        return [*self._covered, *self._along, *self._numbers]

    @property
    def fields_in_cells(self) -> list[Field]:
        return list(self._covered)

    @property
    def cuts(self) -> list[str]:
        """The boundaries across which the temperature jumps."""
        return self._constraints[TEMPERATURE].cut

    @property
    def constrained(self) -> list[str]:
        """The boundaries whose temperature is prescribed, or is one unknown."""
        return self._constraints[TEMPERATURE].fixed + self._constraints[TEMPERATURE].tied

    def discretised(self, mesh: Mesh, order: int, level: int) -> Discretisation:
        assert bool(self.periodic) == bool(len(mesh.twins)), "the mesh must come from that of the equations"
        handlers = {}
        for field, regions in self._covered.items():
            cells = None if field == TEMPERATURE else np.concatenate([region.cells(mesh) for region in regions])
            handlers[field] = DofHandler(mesh, order - field.is_multiplier, self._constraints[field], cells)
            handlers[field].is_multiplier = field.is_multiplier
        for field, boundary in self._along.items():
            handlers[field] = TraceHandler(mesh, order, mesh.topology.edge_faces[mesh.edges_of(boundary.name), 0])
        handlers |= {field: NumberHandler(mesh) for field in self._numbers}
        return Discretisation(
            mesh, UsualRule(order, self.is_smooth), level, handlers, *number_together(list(handlers.values()))
        )

    @cached_property
    def held(self) -> list[Prescribed]:
        """The prescribed temperatures."""
        return [prescribed for prescribed in self.prescribed if prescribed.field == TEMPERATURE]

    @cached_property
    def boundaries(self) -> list[Boundary]:
        """Those on which anything acts."""
        owners = [*(each.boundary for each in self.prescribed), *(term.owner for term in self.terms)]
        return list(dict.fromkeys(owner for owner in owners if isinstance(owner, Boundary)))

    @property
    def solves_a_flow(self) -> bool:
        return any(field.is_multiplier for field in self._covered)

    @cached_property
    def is_symmetric(self) -> bool:
        return len(self.fields) == 1 and all(term.is_symmetric for term in self.terms)

    @cached_property
    def is_sampled(self) -> bool:
        return any(term.is_sampled for term in self.terms)

    def obstacle_to(self, mesh: Mesh, level: int) -> str | None:
        return next(filter(None, (term.obstacle_to(mesh, level) for term in self.terms)), None)

    def laws_on(self, owner: Region | Boundary) -> list[Law]:
        return [term.law for term in self.terms if term.law and term.owner == owner]

    @cached_property
    def has_loads(self) -> bool:
        return any(term.is_load for term in self.terms)

    @cached_property
    def varies_with_temperature(self) -> bool:
        return any(depends_on_temperature(term.values) for term in self.terms)

    @cached_property
    def conductivity_varies(self) -> bool:
        return any(region.conductor.varies for region in self.regions)

    @property
    def melting(self) -> dict[Region, Band]:
        return {term.owner: term.band for term in self.terms if term.band and isinstance(term.owner, Region)}

    @cached_property
    def stepped(self) -> list[Region]:
        """The regions whose conductivity steps at some temperature."""
        return [region for region in self.regions if region.conductor.steps]

    def given_temperatures(self) -> Iterator[tuple[Boundary, Value]]:
        """The prescribed ones, and then those of the surroundings."""
        yield from ((prescribed.boundary, prescribed.value) for prescribed in self.held)
        for boundary in self.boundaries:
            yield from (
                (boundary, value) for term in self.terms if term.owner == boundary for value in term.surroundings
            )

    @cached_property
    def at_absolute_zero(self) -> list[Boundary]:
        return [boundary for boundary, value in self.given_temperatures() if value.text == ZERO_KELVIN]

    def given_samples(self, time: float | Array) -> Array:
        """Of all the given temperatures, along their boundaries."""
        return self._samples(list(self.given_temperatures()), time)

    def held_samples(self, time: float) -> Array:
        return self._samples([(prescribed.boundary, prescribed.value) for prescribed in self.held], time)

    def _samples(self, temperatures: list[tuple[Boundary, Value]], time: float | Array) -> Array:
        samples = [np.zeros(0)]
        for boundary, value in temperatures:
            with located(boundary.place):
                samples.append(np.ravel(value(self.points_on(boundary, time))))
        return np.concatenate(samples)

    def points_on(self, boundary: Boundary, time: float | Array) -> Where:
        if boundary not in self._points:
            self._points[boundary] = self.mesh.along_edges(self.mesh.edges_of(boundary.name), gauss(5)[0])[0]
        return Where(self._points[boundary], self.mesh.axisymmetric, time)

    @cached_property
    def _points(self) -> dict[Boundary, Array]:
        return {}
