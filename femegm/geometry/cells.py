"""The part of a Mesh that refining it and finding points in it need, so that neither depends on the Mesh class."""

from collections.abc import Mapping
from typing import Protocol

from femegm.arrays import Array
from femegm.geometry.charts import Charts
from femegm.geometry.rim import Rim
from femegm.geometry.topology import Topology


class MeshCells(Protocol):
    """Mesh documents each of these."""

    points: Array
    triangles: Array
    quads: Array
    twins: Array
    topology: Topology
    charts: Charts | None
    rim: Rim | None
    bisected: bool

    @property
    def z(self) -> Array: ...

    @property
    def bounds(self) -> tuple[complex, complex]: ...

    @property
    def extent(self) -> float: ...

    @property
    def rounding(self) -> float: ...

    @property
    def curved(self) -> bool: ...

    def chart_corners(self, cells: Array | slice = ...) -> Array: ...

    def centres(self, cells: Array | slice = ...) -> Array: ...

    def map(self, cells: Array | slice, reference: Array) -> tuple[Array, Array, Array]: ...

    def along_edges(self, edges: Array, along: Array) -> tuple[Array, Array]: ...


class NamedCells(MeshCells, Protocol):
    """With the names, for choosing boundaries."""

    regions: Mapping[str, Array]
    axisymmetric: bool

    def edges_of(self, boundary: str) -> Array: ...

    def region_name(self, name: str) -> str: ...
