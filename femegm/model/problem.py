"""A mesh with its materials and boundary conditions."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any, Self

import numpy as np

from femegm.arrays import Array, FrozenMap, Immutable, position
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.phenomena import PROPERTIES, Condition, Sum
from femegm.equations.steps import ramps_as_steps
from femegm.equations.terms import for_each
from femegm.errors import InputError, Notice, choices, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import as_point
from femegm.model.material import Material
from femegm.model.outputs import Members, Output, checked_name, outputs_of
from femegm.model.reported import kind_of
from femegm.model.settings import Settings, Transient
from femegm.physics.conduction import Conduction, Conductivity
from femegm.physics.flow import Flow
from femegm.physics.periodic import Periodic
from femegm.values import dimensions, kinds
from femegm.values.display import Display, as_written, unit_called, unit_names
from femegm.values.parameter import Parameters
from femegm.values.units import is_unit, split_quantity, unit_named
from femegm.values.value import Value, Where, as_number

WHOLE_BODY = "body"


class Problem(Immutable):
    """Heat conduction in `mesh`.

    `materials` is one Material, or one for each region by name. `boundaries` maps names to conditions; those left out
    are insulated. `probes` maps names to points whose temperature is reported. Exergy is measured from `dead_state`.
    `outputs` maps names to expressions of reported quantities, or to functions of the result. `units` are those that
    results are shown in, such as ["degC", "mm"] or "us"; by default, those that the inputs are written in.
    `flow` is a Flow, with gravity and the other settings of any fluids.
    """

    mesh: Mesh
    materials: Mapping[str, Material]
    boundaries: Mapping[str, Condition]
    probes: Mapping[str, tuple[float, float]]
    dead_state: float
    settings: Settings
    transient: Transient | None
    outputs: Mapping[str, Output] = FrozenMap()
    units: tuple[str, ...] = ()
    flow: Flow | None = None
    typed_dead_state: str = ""
    # Only a case from a file has these:
    origin: str  # The file, for messages
    title: str = ""
    text: str = ""
    parameters: Mapping[str, float | str] = FrozenMap()  # In SI
    written: Parameters = FrozenMap()  # The numeric parameters, with their units and their text as typed
    files: Mapping[str, Path] = FrozenMap()  # Those that it refers to, by the names that it uses

    def __init__(
        self,
        mesh: Mesh,
        materials: Material | Mapping[str, Material],
        boundaries: Mapping[str, Any] | None = None,
        *,
        probes: Mapping[str, Any] | None = None,
        dead_state: Any = 298.15,
        outputs: Mapping[str, Any] | None = None,
        units: str | Sequence[str] | None = None,
        flow: Flow | Mapping[str, object] | None = None,
    ) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(
                f"the mesh is a {type(mesh).__name__}, not a femegm Mesh. Use a shape such as femegm.slab(0.1), or "
                "pass a file or another library's mesh through femegm.read_mesh."
            )
        self.mesh = mesh
        self.materials = FrozenMap(self._named_materials(materials))
        self.boundaries = FrozenMap(self._named_conditions(boundaries or {}))
        self.probes = FrozenMap(self._located_probes(probes or {}))
        self.dead_state = as_number(dead_state, kinds.TEMPERATURE, "dead_state")
        self.settings, self.transient, self.origin = Settings(), None, ""
        self._check_cover()
        self._check_shared_edges()
        self.typed_dead_state = str(dead_state) if isinstance(dead_state, str) else ""
        self.outputs = self.outputs if outputs is None else outputs_of(outputs, self._members())
        self.units = unit_names(units)
        if flow is not None:
            self.flow = Flow.of(flow)

    @property
    def moves(self) -> bool:
        """Whether any of it flows, or has a given velocity."""
        return any(material.viscosity or material.velocity for material in self.materials.values())

    def _members(self) -> Members:
        regions, boundaries = list(self.mesh.regions), list(self.mesh.boundaries)
        return {
            **dict.fromkeys(("temperature.regions", "entropy.regions"), regions),
            **dict.fromkeys(("temperature.boundaries", "entropy.boundaries", "heat.boundaries"), boundaries),
            **dict.fromkeys(("heat.crossing", "heat.contacts"), boundaries),
            "probes": list(self.probes),
        }

    def checked_quantity(self, name: str) -> str:
        """The name of a reported quantity, with the slips refused that can be seen before a solve."""
        if name in self.outputs:
            return f"outputs.{name}"
        if name not in self.parameters and not name.startswith("outputs.") and kind_of(name) is None:
            usual = ("entropy.total", "temperature.max", *(f"heat.boundaries.{each}" for each in self.boundaries))
            raise InputError(
                f"there is no quantity {quoted(name)}. {choices(name, [*self.outputs, *usual], 'Some are')}"
            )
        return checked_name(name, {**self._members(), "outputs": list(self.outputs)})

    def display(self, transient: Transient | None = None) -> Display:
        """The units to show its results in."""
        transient = transient or self.transient
        initial = [transient.initial_value] if transient and transient.initial_value else []
        values = [*(value for _, value in self.values()), *initial]
        declared = [each.unit for each in self.written.values() if each.quantity is not None]
        scales = [_scale_of(value) for value in values if value.kind is kinds.TEMPERATURE]
        scales += [name for name in declared if unit_named(name).has_offset]
        others = [name for value in values for name in value.written_in]
        shown = as_written(scales, self.mesh.written_in, self.mesh.extent, [*others, *declared])
        if transient and (end := split_quantity(transient.typed_end)) and is_unit(end[1], kinds.TIME):
            shown = shown if unit_called(end[1]).size == 1 else shown.overridden([end[1]])
        return shown.overridden(self.units).for_duration((transient and transient.end) or 0.0)

    def command(self) -> list[str]:
        """The words of the command that solves it, if there is one."""
        return []

    def on(self, mesh: Mesh) -> Self:
        """The same problem on a refinement of its mesh."""
        return self._changed(mesh=mesh)

    def _changed(self, **changes: Any) -> Self:
        problem = object.__new__(type(self))
        problem._set(**{**vars(self), **changes})
        return problem

    def equations(self, mesh: Mesh | None = None, has_edges: bool = False, is_steady: bool = True) -> Equations:
        """What its phenomena make of it, on its own mesh or on one that is fitted to its expressions."""
        mesh = self._fitted(mesh or self.mesh)
        conduction = [self._conduction(name, mesh, is_steady) for name in self.materials]
        equations = Equations(
            mesh, [term.owner for term in conduction], [value for _, value in self.values()], has_edges
        )
        if self.flow:
            self.flow.add_to(equations)
        for term, material in zip(conduction, self.materials.values(), strict=True):
            equations.add(term)
            values = {key: material.in_effect(key, (value,))[0] for key, value in material.properties.items()}
            for group in PROPERTIES:
                group.add_to(equations, term.owner, values)
        for name, condition in self.boundaries.items():
            condition.add_to(equations, Boundary(name))
        for finish in equations.finishing:
            finish()
        for_each(equations.terms, lambda term: term.check())
        return equations

    def _fitted(self, mesh: Mesh) -> Mesh:
        mesh = mesh.with_twins(None)
        for name, condition in self.boundaries.items():
            with located(f"[boundaries.{name}]"):
                for part in condition.parts:
                    mesh = part.fitted(mesh, name)
        return mesh

    def _conduction(self, name: str, mesh: Mesh, is_steady: bool) -> Conduction:
        material = self.materials[name]
        inside = Where(mesh.centres(self.cells_of(name, mesh)[:1]), mesh.axisymmetric)
        # Each of many small steps would shorten the time steps, as a front passed it.
        components = material.in_effect("conductivity", material.conductivity)
        components = ramps_as_steps(components, inside) if is_steady else components
        conductivity = Conductivity(components, inside)
        varies_in_space = any(value.varies_in_space for value in material.values)
        region = Region(name, partial(self.cells_of, name), conductivity, varies_in_space, material.from_library)
        return Conduction(region, conductivity)

    def cells_of(self, name: str, mesh: Mesh) -> Array:
        """The cells that take the material `name`. Where regions overlap, the first named takes them."""
        if name not in mesh.regions:
            return np.arange(len(mesh.triangles))
        if sum(len(mesh.regions[other]) for other in self.materials) <= len(mesh.triangles):
            return mesh.regions[name]
        earlier = [mesh.regions[other] for other in list(self.materials)[: list(self.materials).index(name)]]
        return np.setdiff1d(mesh.regions[name], np.concatenate([[], *earlier]))

    def values(self) -> Iterator[tuple[str, Value]]:
        """Every input value, with the table that it stands in."""
        for name, material in self.materials.items():
            yield from ((f"[materials.{name}]", value) for value in material.values)
        for name, condition in self.boundaries.items():
            yield from ((f"[boundaries.{name}]", value) for value in condition.values)

    def hints(self, *more: Value) -> list[Notice]:
        """Doubts about input that is valid but may not be what was meant."""
        written = [
            Notice(notice.code, f"{place} {value.place}: {notice.message}".strip())
            for place, value in (*self.values(), *(("", value) for value in more))
            for notice in value.notices
            # A case file's warnings are all on its mesh already.
            if not any(known.message.endswith(f"{value.place}: {notice.message}") for known in self.mesh.warnings)
        ]
        return [*written, *self._celsius_hint(*more), *self._exterior_hint()]

    def _exterior_hint(self) -> list[Notice]:
        """A wall's outside is often drawn under the name that here means every outer edge."""
        for name in self.mesh.boundaries if "exterior" in self.boundaries else ():
            is_alike = name.casefold() in ("exterior", "exterior-group") and name not in self.boundaries
            if is_alike and not np.array_equal(self.mesh.edges_of(name), self.mesh.edges_of("exterior")):
                message = (
                    f"[boundaries.exterior] acts on all outer edges, and not just on your boundary {quoted(name)}. "
                    f"For that alone, write [boundaries.{name}]."
                )
                return [Notice("all-outer-edges", message)]
        return []

    def _celsius_hint(self, *more: Value) -> list[Notice]:
        temperatures = [value for value in (*(v for _, v in self.values()), *more) if value.kind is kinds.TEMPERATURE]
        constant = [(float(value(Where(0j))), value.has_unit) for value in temperatures if not value.variables]
        kelvin = sorted({number for number, has_unit in constant if not has_unit and number <= 200})
        # Either nothing has a unit and all are low, or a low bare one stands beside a warm one with a unit.
        all_bare = sum(number <= 200 and not has_unit for number, has_unit in constant) == len(temperatures)
        if not kelvin or not (all_bare or any(has_unit and number > 230 for number, has_unit in constant)):
            return []
        cryogenic = kelvin[0] <= 4.5 or any(77 <= number <= 77.5 for number in kelvin)
        if cryogenic or any(material.is_cryogenic for material in self.materials.values()):
            return []
        listed = ", ".join(f"{number:g} K" for number in kelvin[:5])
        message = (
            f"a temperature with no unit is in kelvin, and entropy depends on that. Here that means "
            f'{listed}. For Celsius write "{kelvin[0]:g} degC"; to confirm '
            f'kelvin, "{kelvin[0]:g} K".'
        )
        return [Notice("maybe-celsius", message)]

    def _named_materials(self, given: Material | Mapping[str, Material]) -> Iterator[tuple[str, Material]]:
        regions = self.mesh.regions
        if isinstance(given, Material):
            lone = len(regions) == 1
            yield next(iter(regions)) if lone else "*" if WHOLE_BODY in regions else WHOLE_BODY, given
            return
        if not isinstance(given, Mapping):
            raise InputError("materials must be a Material, or a dict of them by region name.")
        covered = any(len(cells) == len(self.mesh.triangles) for cells in regions.values())
        seen: set[str] = set()
        for name, material in given.items():
            with located(f"[materials.{name}]"):
                if not isinstance(material, Material):
                    raise InputError(f"{quoted(material)} is not a Material. Write Material(conductivity=...).")
                whole = covered and list(given) == [WHOLE_BODY]
                yield _once(name if whole else self.mesh.region_name(name), seen), material

    def _named_conditions(self, given: Mapping[str, Any]) -> Iterator[tuple[str, Condition]]:
        if not isinstance(given, Mapping):
            raise InputError('boundaries must be a dict of conditions by name, like {"left": Temperature(300)}.')
        seen: set[str] = set()
        for name, condition in given.items():
            with located(f"[boundaries.{name}]"):
                name = _once(self.mesh.boundary_name(name), seen)
                parts = condition if isinstance(condition, list | tuple) else [condition]
                if not all(isinstance(part, Condition) for part in parts):
                    raise InputError(f"{quoted(condition)} is not a condition. Write, say, Temperature(300).")
                condition = parts[0] if len(parts) == 1 else Sum(*parts)
                self._check_placement(name, condition)
                if condition.parts:
                    yield name, condition
        yield from self._pairs_of_the_file(seen)

    def _pairs_of_the_file(self, named: set[str]) -> Iterator[tuple[str, Condition]]:
        """Each holds unless the user has an entry, even an empty one, for any of its edges."""
        taken = np.concatenate([[-1], *map(self.mesh.edges_of, named)])
        for name, other in self.mesh.periodic:
            if not np.isin((condition := Periodic(other)).edges(self.mesh, name), taken).any():
                with located(f"the mesh file pairs {quoted(name)} with {quoted(other)}"):
                    self._check_placement(name, condition)
                yield name, condition

    def _check_placement(self, name: str, condition: Condition) -> None:
        for part in condition.parts:
            part.check_placement(self.mesh, name)
        if condition.parts and self.mesh.on_axis(self.mesh.edges_of(name)).all():
            raise InputError("this boundary is the axis, which has no area and takes no condition. Remove it.")

    def _located_probes(self, given: Mapping[str, Any]) -> Iterator[tuple[str, tuple[float, float]]]:
        if not isinstance(given, Mapping):
            raise InputError('probes must be a dict of named points, like {"middle": (0.05, 0)}.')
        for name, point in given.items():
            z = as_point(point, f"[probes] {name}")
            with located(f"[probes] {name}"):
                self.mesh.locator.require(np.array([z]))
            yield str(name), (z.real, z.imag)

    def _check_cover(self) -> None:
        mesh, names = self.mesh, list(self.materials)
        if names and names[0] not in mesh.regions:
            return
        owner = np.full(len(mesh.triangles), -1)
        for index, name in enumerate(names):
            for other in np.unique(owner[mesh.regions[name]]):
                if other >= 0 and not _interchangeable(self.materials[name], self.materials[names[other]]):
                    raise InputError(
                        f"[materials.{name}]: this region shares cells with {quoted(names[other])}, which has another "
                        "material. Give materials to regions that do not overlap."
                    )
            owner[mesh.regions[name]] = index
        for name, cells in sorted(mesh.regions.items(), key=lambda item: len(item[1])):
            if len(bare := cells[owner[cells] < 0]):
                where = position(mesh.centres(bare[:1])[0])
                raise InputError(f"the region {quoted(name)}, at {where}, has no material. Add [materials.{name}].")

    def _check_shared_edges(self) -> None:
        """Heat laws add up where boundaries overlap. Anything else there would be a guess."""
        for (name, condition), (other, beside) in permutations(self.boundaries.items(), 2):
            if not any(part.excludes(each) for part in condition.parts for each in beside.parts):
                continue
            if len(shared := np.intersect1d(self._edges_under(name), self._edges_under(other))):
                where = position(self.mesh.z[self.mesh.topology.edges[shared[0]]].mean())
                raise InputError(
                    f"[boundaries.{name}]: it shares edges with {quoted(other)}, at {where}, and their conditions "
                    f'cannot both hold. Put conditions on boundaries that do not overlap: where = "..." or a line '
                    "chooses part of the outline."
                )

    def _edges_under(self, name: str) -> Array:
        return np.concatenate([part.edges(self.mesh, name) for part in self.boundaries[name].parts])

    def __repr__(self) -> str:
        return f"Problem({self.mesh}, materials={self.materials}, boundaries={self.boundaries})"


def _scale_of(temperature: Value) -> str:
    """The unit that it is written in. A formula with none may be one of parameters, which have their own."""
    scales = [name for name in temperature.written_in if unit_named(name).dimension == dimensions.TEMPERATURE]
    scales = [name for name in scales if not unit_named(name).is_difference]
    return max(scales, key=lambda name: unit_named(name).has_offset, default="" if temperature.typed else "K")


def _once(name: str, seen: set[str]) -> str:
    if name in seen:
        raise InputError(f"{quoted(name)} is given twice, in different letter case. Keep one.")
    seen.add(name)
    return name


def _interchangeable(first: Material, second: Material) -> bool:
    constant = not any(value.variables for value in first.values)
    return (
        first.power is None
        and first.current is None
        and (first is second or (constant and repr(first) == repr(second)))
    )
