"""A mesh in a saved result, with its exact curves and its names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femegm.arrays import Array, FrozenMap, as_points
from femegm.geometry.charts import BULGE_TERMS, SHIFTED, Charts
from femegm.geometry.mesh import Mesh
from femegm.geometry.rim import Rim
from femegm.geometry.topology import Topology


def stored_mesh(mesh: Mesh) -> dict[str, object]:
    charts = mesh.charts and {**vars(mesh.charts), "center": [mesh.charts.center.real, mesh.charts.center.imag]}
    return {
        "points": mesh.points,
        "triangles": mesh.triangles,
        "regions": mesh.regions,
        "boundaries": mesh.boundaries,
        "courses": mesh.courses,
        "axisymmetric": mesh.axisymmetric,
        "depth": mesh.depth,
        "written_in": mesh.written_in,
        "profile": mesh.profile and as_points(np.array(mesh.profile, dtype=complex)).tolist(),
        "charts": charts,
        "rim": mesh.rim and {name: getattr(mesh.rim, name) for name in _RIM},
    }


_RIM = ("faces", "vertices", "start", "end", "apex", "following", "bulges")


def checked(array: Array, kinds: str, *shape: int) -> Array:
    """-1 in `shape` allows any length."""
    fits = array.ndim == len(shape) and all(want in (-1, has) for want, has in zip(shape, array.shape, strict=True))
    if not fits or array.dtype.kind not in kinds:
        raise ValueError("an array has the wrong shape or type")
    return array


def indices(array: Array, count: int, *shape: int, lowest: int = 0) -> Array:
    if checked(array, "i", *shape).size and not lowest <= array.min() <= array.max() < count:
        raise ValueError("an index is out of range")
    return array


def restored_mesh(data: Mapping[str, Any]) -> Mesh:
    points = checked(data["points"], "f", -1, 2)
    triangles = indices(data["triangles"], len(points), -1, 3)
    topology = Topology.of(triangles)
    lines = {key: FrozenMap[Array](data[key]) for key in ("boundaries", "courses")}
    for pairs in (pairs for named in lines.values() for pairs in named.values()):
        indices(topology.find(checked(pairs, "i", -1, 2)), len(topology.edges), -1)
    return Mesh.of_parts(
        points=points,
        triangles=triangles,
        topology=topology,
        regions=FrozenMap((name, indices(cells, len(triangles), -1)) for name, cells in data["regions"].items()),
        **lines,
        axisymmetric=bool(data["axisymmetric"]),
        depth=float(data["depth"]),
        written_in=str(data["written_in"]),
        profile=data["profile"] and tuple(complex(*point) for point in data["profile"]),
        charts=data["charts"] and _charts(data["charts"], len(triangles)),
        rim=data["rim"] and Rim(*(data["rim"][name] for name in _RIM)),
    )


def _charts(data: Mapping[str, Any], cells: int) -> Charts:
    roots = checked(data["roots"], "c", -1, 3)
    return Charts(
        index=indices(data["index"], len(roots), cells, lowest=SHIFTED),
        corners=checked(data["corners"], "c", cells, 3),
        center=complex(*data["center"]),
        roots=roots,
        bulges=checked(data["bulges"], "c", len(roots), 3, BULGE_TERMS),
        needles=checked(data["needles"], "i", len(roots)),
    )
