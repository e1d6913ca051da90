"""A field along the line through a thin body, as a chart."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femegm.arrays import Array
from femegm.files import PathLike
from femegm.geometry.mesh import Mesh
from femegm.results.profile import Profile
from femegm.results.solution import Solution
from femegm.results.sources import VECTORS
from femegm.view.axes import style_chart
from femegm.view.figures import deliver, new_figure
from femegm.view.panels import caption_of, label_of

THIN = 15  # On a map, a body this many times longer than thick is little more than a line.
_SAMPLES = 1001  # About one for each pixel across the chart
_WIDE_RANGE = 20  # Entropy generation that spans more than this ratio gets a log scale.
LOG_FLOOR = 1e-6  # A log scale stops at this share of the peak, since a field may touch zero.
_UNIFORM = 1e-4  # A smaller relative variation is the solver's error, which the scale must not magnify.


def is_thin(mesh: Mesh) -> bool:
    """Whether the model is a slab, a thin ring or a slender block, whose field a chart shows better than a map."""
    if mesh.profile:
        return mesh.charts is None or abs(mesh.profile[1] - mesh.profile[0]) * 2 * THIN < mesh.extent
    span = mesh.bounds[1] - mesh.bounds[0]
    return mesh.extent >= THIN * min(span.real, span.imag) and mesh.area() > 0.99 * span.real * span.imag


def _profile_line(solution: Solution) -> tuple[complex, complex, str]:
    mesh = solution.mesh
    if mesh.profile:
        return *mesh.profile, "x" if mesh.charts is None else "r"
    low, high = mesh.bounds
    middle, (x, y) = (low + high) / 2, "rz" if mesh.axisymmetric else "xy"
    lines = [
        (complex(low.real, middle.imag), complex(high.real, middle.imag), x),
        (complex(middle.real, low.imag), complex(middle.real, high.imag), y),
    ]

    def variation(line: tuple[complex, complex, str]) -> float:
        start, end, _ = line
        values = solution.sample((start.real, start.imag), (end.real, end.imag)).values
        return float(np.nanmax(values) - np.nanmin(values))

    return max(lines, key=variation)


def profile_chart(profile: Profile, file: PathLike | None, **options: object) -> Figure:
    figure = new_figure(6, 4)
    axes = figure.subplots()
    axes.plot(profile.distance, profile.values)
    style_chart(axes, "Distance [m]", f"{profile.name} [{profile.unit}]")
    return deliver(figure, file, "profile")


def profile_figure(solutions: Sequence[Solution], fields: Sequence[str], log: bool | None = None) -> Figure:
    start, end, axis = _profile_line(solutions[0])
    figure = new_figure(5.2 * len(fields) + 0.6, 4)
    for axes, field in zip(figure.subplots(1, len(fields), squeeze=False)[0], fields, strict=True):
        curves = _draw_curves(axes, solutions, field, start, end, column=int(axis in "yz"))
        _scale(axes, field, np.nanmin(curves), np.nanmax(curves), log)
        style_chart(axes, f"{axis} [m]", label_of(field))
        axes.locator_params(axis="x", nbins=5)
        axes.legend(frameon=False)
    return figure


def _draw_curves(
    axes: Axes, solutions: Sequence[Solution], field: str, start: complex, end: complex, column: int
) -> list[Array]:
    """`column` is the coordinate that runs along the line. Returns the values that were drawn."""
    curves = []
    for number, solution in enumerate(solutions):
        if field not in solution.field_names:
            continue
        profile = solution.sample((start.real, start.imag), (end.real, end.imag), _SAMPLES, field)
        values = profile.values[:, column] if field in VECTORS else profile.values
        dashes = "--" if number % 2 else "-"
        axes.plot(profile.points[:, column], values, dashes, color=f"C{number}", label=caption_of(solution))
        curves.append(values)
    return curves


def _scale(axes: Axes, field: str, low: float, high: float, log: bool | None) -> None:
    if log is None:
        log = field == "entropy_generation" and high > _WIDE_RANGE * low
    if log and high > 0:
        axes.set(yscale="log", ylim=(max(low, LOG_FLOOR * high) / 1.5, 1.5 * high))
    elif high - low < _UNIFORM * abs(high) and field != "temperature":
        axes.set_ylim(sorted((0, 1.2 * high)))
