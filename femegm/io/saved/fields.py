"""The fields in a saved result. They are series in each cell, so they need none of the problem's laws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femegm.arrays import Array, FrozenMap
from femegm.equations.terms import SurfaceHeat
from femegm.errors import InputError
from femegm.fem.sampling import MOST_TERMS, Block, Samples, sampled
from femegm.geometry.mesh import Mesh
from femegm.io.saved.meshes import checked, indices
from femegm.results.fields import Field
from femegm.results.sources import VECTORS, FieldSource
from femegm.values.display import Display

# Of the temperature, and of the other fields. All are far below the solver's own error.
ACCURACY, ACCURACY_OF_FRAMES = (1e-12, 1e-9), (1e-9, 1e-6)
_DERIVED = {"entropy_flux", "liquid_fraction", "bejan"}  # They follow from the others.


def stored_fields(source: FieldSource, accuracy: tuple[float, float]) -> dict[str, object]:
    series = {}
    for name in source.units.keys() - _DERIVED:
        if isinstance(source, SavedFields):
            blocks = source.series[name].blocks
        else:
            volumes = source.mesh.cell_volumes
            blocks = sampled(Field(source, name).in_cells, volumes, source.order, accuracy[name != "temperature"])
        series[name] = [vars(block) for block in blocks]
    return {
        "title": source.title,
        "time": source.time,
        "order": source.order,
        "cuts": list(source.cuts),
        "units": source.units,
        "series": dict(sorted(series.items())),
        "bands": source.bands if "liquid_fraction" in source.units else None,
        "surface_cooling": _stored_cooling(source) if "added_heat" in source.units else [],
    }


def _stored_cooling(source: FieldSource) -> list[dict[str, Array]] | str:
    """Or the reason why there is no schedule."""
    try:
        return [vars(each) for each in source.surface_cooling()]
    except InputError as error:
        return str(error)


class SavedFields(FieldSource):
    def __init__(self, data: Mapping[str, Any], mesh: Mesh, display: Display) -> None:
        self.mesh, self.display, self.title = mesh, display, str(data["title"])
        self.time = None if data["time"] is None else float(data["time"])
        self.order, self.cuts = range(5).index(data["order"]), [mesh.boundary_name(name) for name in data["cuts"]]
        self.units = FrozenMap((name, str(unit)) for name, unit in data["units"].items())
        stored = {"temperature", "heat_flux", *self.units} - _DERIVED
        self.series = {name: self._samples(data["series"][name], 1 + (name in VECTORS)) for name in stored}
        self._bands = checked(data["bands"], "f", len(mesh.triangles), 2) if "liquid_fraction" in self.units else None
        cooling = data["surface_cooling"]
        self._cooling = cooling if isinstance(cooling, str) else [SurfaceHeat(**each) for each in cooling]

    def _samples(self, stored: list[Mapping[str, Array]], components: int) -> Samples:
        count, blocks = len(self.mesh.triangles), []
        for each in stored:
            cells, terms = indices(each["cells"], count, -1), min(len(each["counts"]), MOST_TERMS)
            counts = checked(each["counts"], "i", terms, terms, components, len(cells))
            blocks.append(Block(cells, checked(each["steps"], "f", len(cells)), counts))
        if not (np.bincount(np.concatenate([block.cells for block in blocks]), minlength=count) == 1).all():
            raise ValueError("a field does not cover the mesh")
        return Samples(blocks)

    @property
    def bands(self) -> Array:
        assert self._bands is not None
        return self._bands

    def evaluate(self, name: str, cells: Array, reference: Array) -> Array:
        if name == "liquid_fraction":
            return self.liquid_fraction(cells, reference)
        if name == "bejan":
            return self.bejan(cells, reference)
        if name == "entropy_flux":
            return self.series["heat_flux"](cells, reference) / self.series["temperature"](cells, reference)
        values = self.series[name](cells, reference)
        return values if name in VECTORS else values[..., 0]

    def surface_cooling(self) -> list[SurfaceHeat]:
        if isinstance(self._cooling, str):
            raise InputError(self._cooling)
        return self._cooling
