"""What a picture of a field holds, whichever library draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from femegm.arrays import Array, cross
from femegm.results.lattice import Lattice
from femegm.results.solution import Solution
from femegm.results.sources import UNITS, VECTORS
from femegm.view.summary import title_of

_COLOURS = {"temperature": "inferno", "entropy_generation": "viridis", "added_heat": "RdBu_r"}
_ARROWS_ACROSS = 19
_ISOTHERMS = 9  # They divide the range into tenths.
_DECADES = 4  # A log scale of more would spend its colours on places where next to nothing happens.
_WORTH_A_LOG = 1.5  # Over a smaller ratio, a log scale looks like a linear one with odd ticks.
_UNIFORM = 1e-9  # A smaller relative variation is rounding.


def label_of(field: str) -> str:
    return f"{field.replace('_', ' ').capitalize()} [{UNITS[field]}]"


def caption_of(solution: Solution) -> str:
    total = "entropy diverges" if solution.diverges else f"{solution.entropy.total:.5g} W/K"
    time = f" at {solution.time:g} s" if hasattr(solution, "time") else ""
    return f"{title_of(solution).capitalize()}{time}: {total}"


@dataclass(frozen=True)
class Panel:
    title: str
    z: Array
    triangles: Array
    values: Array
    temperature: Array
    outline: Array  # Rows of point numbers
    arrows: Array  # (n, 2): the tail of each, and its length and direction
    axisymmetric: bool = False

    @classmethod
    def of(cls, solution: Solution, field: str, arrows: bool) -> "Panel":
        lattice = Lattice(solution.mesh, solution.order)
        values = lattice.values(solution.field(field))
        return cls(
            caption_of(solution),
            lattice.z,
            lattice.triangles,
            np.linalg.norm(values, axis=1) if field in VECTORS else values,
            values if field == "temperature" else lattice.values(solution.temperature),
            lattice.outline,
            _arrows(solution, field if field in VECTORS else "heat_flux")
            if arrows
            else np.zeros((0, 2), dtype=complex),
            solution.mesh.axisymmetric,
        )

    @property
    def span(self) -> complex:
        return complex(np.ptp(self.z.real), np.ptp(self.z.imag))

    def bulk(self) -> Array:
        """The range of the values, less the tips of any singular peaks."""
        a, b, c = self.z[self.triangles].T
        means = self.values[self.triangles].mean(axis=1)
        order = np.argsort(means)
        share = np.cumsum(np.abs(cross(b - a, c - a))[order])
        return means[order][np.minimum(np.searchsorted(share, share[-1] * np.array([5e-4, 1 - 5e-4])), len(order) - 1)]


def _arrows(solution: Solution, field: str) -> Array:
    mesh = solution.mesh
    low, high = mesh.bounds
    step = mesh.extent / _ARROWS_ACROSS
    xs, ys = (
        a + (b - a) * (np.arange(n) + 0.5) / n
        for a, b in ((low.real, high.real), (low.imag, high.imag))
        for n in [max(1, round((b - a) / step))]
    )
    z = (xs[:, None] + 1j * ys).ravel()
    cells, reference = mesh.locator.find(z)
    flux = solution.field(field).in_cells(cells[cells >= 0], reference[cells >= 0, None])[:, 0] @ np.array([1, 1j])
    if not np.abs(flux).max(initial=0) > 0 or solution.temperature.max - solution.temperature.min < 1e-9:
        return np.zeros((0, 2), dtype=complex)
    # The root keeps weak flux visible beside strong flux.
    vectors = (
        0.8
        * step
        * np.exp(1j * np.angle(flux))
        * np.sqrt(np.minimum(np.abs(flux) / (np.quantile(np.abs(flux), 0.95) or np.abs(flux).max()), 1))
    )
    return np.stack([z[cells >= 0] - vectors / 2, vectors], axis=1)


@dataclass(frozen=True)
class Row:
    """Panels of one field on one colour scale."""

    panels: Sequence[Panel]
    label: str
    colours: str
    limits: tuple[float, float]
    log: bool
    isotherms: Array

    @classmethod
    def of(cls, panels: Sequence[Panel], field: str, log: bool | None, isotherms: bool) -> "Row":
        low, high = _value_range(panels, field)
        if log is None:
            log = field == "entropy_generation" and high > _WORTH_A_LOG * low
        log = bool(log and high > 0 and field != "added_heat")
        levels = _isotherms(panels) if isotherms else np.zeros(0)
        return cls(panels, label_of(field), _COLOURS.get(field, "cividis"), _limits(low, high, field, log), log, levels)


def _value_range(panels: Sequence[Panel], field: str) -> tuple[float, float]:
    """Fields other than temperature may be singular at corners. Their peaks are cut off, at twice the bulk's range."""
    low, high = min(panel.values.min() for panel in panels), max(panel.values.max() for panel in panels)
    if field == "temperature":
        return low, high
    reach = 2 * np.abs([panel.bulk() for panel in panels]).max()
    return max(low, -reach), min(high, reach)


def _limits(low: float, high: float, field: str, log: bool) -> tuple[float, float]:
    """The ends of the colour scale."""
    if log:
        low = max(low, high / 10**_DECADES)
    if field == "added_heat":  # White is zero, between heating and cooling.
        low, high = -max(-low, high), max(-low, high)
    if high - low <= _UNIFORM * abs(high):
        low, high = (0.99 * low, 1.01 * high) if high else (0.0, 1.0)
    return float(low), float(high)


def _isotherms(panels: Sequence[Panel]) -> Array:
    low, high = min(panel.temperature.min() for panel in panels), max(panel.temperature.max() for panel in panels)
    return isotherms_between(low, high) if high - low > _UNIFORM * high else np.zeros(0)


def isotherms_between(low: float, high: float) -> Array:
    return np.linspace(low, high, _ISOTHERMS + 2)[1:-1]
