"""Where the values of fields come from: a discrete solution here, or samples in a saved result."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import Region
from femegm.equations.iterate import OnPoints
from femegm.equations.terms import SurfaceHeat
from femegm.errors import InputError, located
from femegm.fem.tensors import Vector
from femegm.geometry.charts import CENTRE
from femegm.geometry.mesh import Mesh
from femegm.solver.system import State
from femegm.values.display import SI, Display

UNITS = {
    "temperature": "K",
    "heat_flux": "W/m²",
    "entropy_flux": "W/(m² K)",
    "entropy_generation": "W/(m³ K)",
    "added_heat": "W/m³",
    "liquid_fraction": "",
}
# Those that a phenomenon adds
ALL_UNITS = UNITS | {
    "voltage": "V",
    "current_density": "A/m²",
    "velocity": "m/s",
    "pressure": "Pa",
    "stream_function": "m³/s",
    "conduction_generation": "W/(m³ K)",
    "viscous_generation": "W/(m³ K)",
    "bejan": "",
}
VECTORS = ("heat_flux", "entropy_flux", "current_density", "velocity")
_ZERO_ELSEWHERE = (*VECTORS, "viscous_generation")  # Other fields have no value where no term shows them.
BATCH_POINTS = 50_000
_INSET = 1e-9  # A value that steps at a cell's edge must be read on the cell's own side.


class FieldSource:
    """All the fields of one solution, at one time."""

    mesh: Mesh
    order: int
    units: Mapping[str, str]  # In SI, by the name of each field
    title: str  # Such as "classical"
    time: float | None  # None if steady
    display: Display
    cuts: Sequence[str]  # The inner boundaries across which the temperature jumps

    def evaluate(self, name: str, cells: Array, reference: Array) -> Array:
        """A field at `reference` points: (k,) in every cell, or (cells, k). A vector has one more axis."""
        raise NotImplementedError("each source evaluates its own fields")

    @property
    def bands(self) -> Array:
        """For each cell, the temperature at which it starts to melt, and the width of the band; or infinity."""
        raise NotImplementedError("each source knows what melts")

    def liquid_fraction(self, cells: Array, reference: Array) -> Array:
        low, width = self.bands[cells].T[..., None]
        return np.clip((self.evaluate("temperature", cells, reference) - low).clip(0) / width, 0, 1)

    @np.errstate(invalid="ignore")
    def bejan(self, cells: Array, reference: Array) -> Array:
        conduction, viscous = (
            np.abs(self.evaluate(f"{part}_generation", cells, reference)) for part in ("conduction", "viscous")
        )
        return conduction / (conduction + viscous)

    def surface_cooling(self) -> list[SurfaceHeat]:
        """For a minimum, the heat that is removed on surfaces."""
        raise NotImplementedError("each source knows its own surfaces")


def _stacked(values: Array | Vector) -> Array:
    return np.stack(np.broadcast_arrays(*values), axis=-1) if isinstance(values, Vector) else values


class SolvedFields(FieldSource):
    def __init__(self, state: State, display: Display = SI, time: float | None = None) -> None:
        system = state.system
        self.state, self.display, self.time = state, display, time
        self.mesh, self.order, self.title = system.mesh, system.order, system.formulation.title
        self.cuts = system.equations.cuts
        is_there = {"added_heat": system.formulation.minimises, "liquid_fraction": bool(system.equations.melting)}
        derived = {name: unit for name, unit in UNITS.items() if is_there.get(name, True)}
        solved = {field.name: field.unit for field in system.equations.fields_in_cells if field.is_shown}
        self.units = (
            derived | solved | {name: unit for term in system.equations.terms for name, unit in term.shows.items()}
        )

        if "viscous_generation" in self.units:
            self.units |= {name: ALL_UNITS[name] for name in ("conduction_generation", "bejan")}

    @cached_property
    def _owners(self) -> Array:
        """For each cell, the number of its region."""
        owners = np.zeros(len(self.mesh.triangles), dtype=np.int32)
        for number, region in enumerate(self.state.system.equations.regions):
            owners[region.cells(self.mesh)] = number
        return owners

    @property
    def bands(self) -> Array:
        bands = np.full((len(self.mesh.triangles), 2), np.inf)
        for region, band in self.state.system.equations.melting.items():
            bands[region.cells(self.mesh)] = band.low, band.high - band.low
        return bands

    def evaluate(self, name: str, cells: Array, reference: Array) -> Array:
        if name == "liquid_fraction":
            return self.liquid_fraction(cells, reference)
        if name == "bejan":
            return self.bejan(cells, reference)
        equations, count, at = self.state.system.equations, reference.shape[-1], self.state.iterate
        result = np.zeros((len(cells), count, 2) if name in VECTORS else (len(cells), count))
        if name != "temperature" and equations.varies_in_space:
            reference = reference + _INSET * (CENTRE - reference)
        all_alike = len(equations.regions) == 1 or (name == "temperature" and not equations.stepped)
        owners, batch = np.zeros(len(cells), dtype=int) if all_alike else self._owners[cells], BATCH_POINTS // count + 1
        for number in np.flatnonzero(np.bincount(owners)).tolist():
            region, rows = equations.regions[number], np.flatnonzero(owners == number)
            for part in (rows[start : start + batch] for start in range(0, len(rows), batch)):
                with located(region.place):
                    on = at.points(region, cells[part], reference if reference.ndim == 1 else reference[part])
                    result[part] = self._in_region(name, region, on)
        return result

    def _in_region(self, name: str, region: Region, on: OnPoints) -> Array | float:
        equations = self.state.system.equations
        if name == "temperature":
            return on.temperature
        terms = [term for term in equations.terms if term.owner == region]
        if name == "entropy_generation":
            return sum(term.generation(on) for term in terms)
        if name == "conduction_generation":
            return sum(term.generation(on) for term in terms if term.conducts)
        if name == "added_heat":
            return sum(term.added_heat(on) for term in terms)
        if name in ("heat_flux", "entropy_flux"):
            conducted = region.conductor.tensor(on.where, on.temperature).times(on.log_gradient).scaled(-on.temperature)
            flux = reduce(Vector.plus, (term.carried_flux(on) for term in terms), conducted)
            return _stacked(flux if name == "heat_flux" else flux.scaled(1 / on.temperature))
        if any(name in term.shows for term in equations.terms):
            shown = (_stacked(term.shown(name, on)) for term in terms if name in term.shows)
            return next(shown, 0.0 if name in _ZERO_ELSEWHERE else np.nan)
        field = next(field for field in equations.fields if field.name == name)
        return np.where(on.handler(field).covers[on.cells, None], on.values(field), np.nan)

    def surface_cooling(self) -> list[SurfaceHeat]:
        """What the classical law brings in, less what the minimum's field conducts away."""
        equations, kelvin = self.state.system.equations, self.state.temperature
        for region in equations.stepped:
            steps = region.conductor.steps
            if steps and any(kelvin.min() < step < kelvin.max() for step in steps.temperatures):
                raise InputError(
                    f"{region.place}: where the conductivity steps, the minimum needs a sheet of cooling, which a "
                    "schedule cannot place. Spread the step over a few kelvin in a table."
                )
        at = self.state.iterate
        return [removed for term in equations.terms for removed in term.removed_on_surfaces(at)]
