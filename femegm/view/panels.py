"""What a picture of a field holds, whichever library draws it. Places are in metres, and values in the shown units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap

from femegm.arrays import Array, cross
from femegm.errors import InputError
from femegm.results.field_set import FieldSet
from femegm.results.fields import Field, TemperatureField
from femegm.results.lattice import Lattice
from femegm.results.solution import Solution
from femegm.results.sources import ALL_UNITS
from femegm.values.display import SI, Display, Unit
from femegm.view.boxes import Box
from femegm.view.options import Levels, Limits

NO_ARROWS = np.zeros((0, 2), dtype=complex)
_COLOURS = {
    "temperature": "plasma",
    "heat_flux": "cividis",
    "entropy_flux": "cividis",
    "current_density": "cividis",
    "velocity": "cividis",
    "bejan": "coolwarm",
}
_MOST_TRIANGLES = 120_000  # More would only add to the time.
_ARROWS_ACROSS = 19
_ISOTHERMS_ACROSS = 28  # Closer ones leave no room for their labels.
_FEWEST_ISOTHERMS = 4.5
_MOST_TRIED = 4  # Panels, of an animation's many
_DECADES = 4  # A log scale of more would spend its colours on places where next to nothing happens,
_MOST_DECADES = 8  # unless those places are most of the body.
WORTH_A_LOG = 20  # Over a smaller ratio, a log scale looks like a linear one with odd ticks.
_UNIFORM = 1e-9  # A smaller relative variation is rounding.
_UNIFORM_GRADIENT = 1e-5  # In what is derived from the temperature, it is the solver's error.
_TIP = 5e-4  # The share of a part's area that is taken for the tip of a singular peak


@dataclass(frozen=True)
class Quantity:
    """What a row of pictures shows. `kind` is the name of one of the solver's fields, or "" for any other."""

    kind: str
    name: str
    si_unit: str
    unit: Unit

    @classmethod
    def named(cls, kind: str, display: Display = SI) -> "Quantity":
        return cls(kind, kind.replace("_", " ").capitalize(), ALL_UNITS[kind], display.unit(ALL_UNITS[kind]))

    @classmethod
    def of(cls, field: Field, display: Display = SI) -> "Quantity":
        if not field.is_own:
            return cls("", field.name, field.unit, field.shown_unit(display))
        return cls(field.name, field.name.replace("_", " ").capitalize(), field.unit, field.shown_unit(display))

    @property
    def label(self) -> str:
        return self.unit.heading(self.name)


def caption_of(fields: FieldSet, display: Display = SI, between: str = ": ") -> str:
    """Which solution it is, or which time, and its total."""
    time = fields.source.time
    name = fields.source.title.capitalize() if time is None else f"t = {display.time.text(time, 4)}"
    if not isinstance(fields, Solution):
        return name
    total = "diverges" if fields.diverges else display.unit("W/K").text(fields.entropy.total, 4)
    return f"{name}{between}entropy generation {total}"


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
    regions: Array | None = None  # A number for each triangle
    extremes: tuple[float, float] | None = None  # Of the values, where they are known better than from the points
    stream_function: Array | None = None  # If streamlines are to be drawn

    @classmethod
    def of(
        cls,
        solution: FieldSet,
        field: str | Field,
        arrows: bool,
        display: Display = SI,
        zoom: Box | None = None,
        streamlines: bool = False,
    ) -> "Panel":
        shown, lattice = solution.field(field), Lattice(solution.mesh, solution.order, most=_MOST_TRIANGLES)
        unit, si = shown.shown_unit(display), lattice.values(shown)
        values = unit(np.linalg.norm(si, axis=1) if shown.is_vector else si)
        if not np.isfinite(values).any():
            raise InputError(f"{shown.name} has no finite value to draw. Look for a division by zero.")
        flux = shown if shown.is_vector else solution.heat_flux
        return cls(
            caption_of(solution, display, ",\n"),
            lattice.z,
            lattice.triangles,
            values,
            values if shown is solution.temperature else display.temperature(lattice.values(solution.temperature)),
            lattice.outline,
            arrows_in(flux, zoom or Box(*solution.mesh.bounds)) if arrows else NO_ARROWS,
            solution.mesh.axisymmetric,
            lattice.region_numbers[lattice.cells],
            (unit(shown.min), unit(shown.max)) if isinstance(shown, TemperatureField) else None,
            lattice.values(solution.field("stream_function")) if streamlines else None,
        )

    @property
    def span(self) -> complex:
        return complex(np.ptp(self.z.real), np.ptp(self.z.imag))

    def seen(self, zoom: Box | None) -> Array:
        """The numbers of the triangles that show, and that have values."""
        shows = np.isfinite(self.values[self.triangles]).all(axis=1)
        return np.flatnonzero(shows if zoom is None else shows & zoom.meets(self.z[self.triangles]))

    def range_of(self, values: Array, zoom: Box | None) -> tuple[float, float]:
        if zoom is None and self.extremes and values is self.values:
            return self.extremes
        found = values[self.triangles[self.seen(zoom)]]
        return found.min(initial=np.inf), found.max(initial=-np.inf)

    def quantiles(self, triangles: Array, shares: Sequence[float]) -> Array:
        """The values below which lie these shares of the area of some triangles."""
        corners = self.triangles[triangles]
        (a, b, c), means = self.z[corners].T, self.values[corners].mean(axis=1)
        order = np.argsort(means)
        area = np.cumsum(np.abs(cross(b - a, c - a))[order])
        return means[order][np.minimum(np.searchsorted(area, area[-1] * np.array(shares)), len(order) - 1)]

    def legible_step(self, zoom: Box | None) -> float:
        """The step of temperature at which isotherms, over half of their length, are far enough apart."""
        corners = self.triangles[self.seen(zoom)]
        (a, b, c), (at_a, at_b, at_c) = self.z[corners].T, self.temperature[corners].T
        # Twice the area, times the gradient. The length of the isotherms in a triangle is in proportion to it.
        lengths = np.abs(at_a * (c - b) + at_b * (a - c) + at_c * (b - a))
        if not lengths.any():
            return _UNIFORM
        gradients = lengths / np.maximum(np.abs(cross(b - a, c - a)), np.finfo(float).tiny ** 0.5)
        median = np.quantile(gradients, 0.5, weights=lengths, method="inverted_cdf")
        return float(median * (zoom or Box.around(self.z)).size / _ISOTHERMS_ACROSS)

    def bulk(self, zoom: Box | None = None) -> float:
        """The largest size of the values, less the tips of any singular peaks. A small region counts in full."""
        seen = self.seen(zoom)
        regions = np.zeros(len(seen)) if self.regions is None else self.regions[seen]
        parts = (seen[regions == number] for number in np.unique(regions))
        return max((np.abs(self.quantiles(part, (_TIP, 1 - _TIP))).max() for part in parts), default=0.0)


def arrows_in(field: Field, box: Box) -> Array:
    source, step = field.source, box.size / _ARROWS_ACROSS
    xs, ys = (
        start + width * (np.arange(count) + 0.5) / count
        for start, width in ((box.low.real, box.span.real), (box.low.imag, box.span.imag))
        for count in [max(1, round(width / step))]
    )
    z = (xs[:, None] + 1j * ys).ravel()
    cells, reference = source.mesh.locator.find(z)
    z, reference, cells = z[cells >= 0], reference[cells >= 0, None], cells[cells >= 0]
    if not len(z) or (field.is_own and field.name.endswith("_flux") and _is_isothermal(field)):
        return NO_ARROWS
    flux = np.nan_to_num(field.in_cells(cells, reference)[:, 0], posinf=0, neginf=0) @ np.array([1, 1j])
    if not (strong := np.quantile(np.abs(flux), 0.95) or np.abs(flux).max()):
        return NO_ARROWS
    # The root keeps weak flux visible beside strong flux.
    vectors = 0.8 * step * np.exp(1j * np.angle(flux)) * np.sqrt(np.minimum(np.abs(flux) / strong, 1))
    return np.stack([z - vectors / 2, vectors], axis=1)


def _is_isothermal(field: Field) -> bool:
    """Then its flux is only rounding."""
    cells = np.arange(len(field.source.mesh.triangles))
    return bool(np.ptp(field.source.evaluate("temperature", cells, np.array([0, 1, 1j, (1 + 1j) / 3]))) < _UNIFORM)


@dataclass(frozen=True)
class Scale:
    """What a user asks of the colours and the isotherms of one row."""

    log: bool | None = None
    isotherms: Levels = Levels.of(True)  # noqa: RUF009
    cmap: Colormap | None = None
    clim: Limits | None = None
    zoom: Box | None = None


@dataclass(frozen=True)
class Row:
    """Panels of one field on one colour scale."""

    panels: Sequence[Panel]
    label: str
    colours: str | Colormap
    limits: tuple[float, float]
    log: bool
    isotherms: Array
    beyond: str = "neither"  # At which ends the field passes the limits: "min", "max" or "both"
    isotherm_unit: str = ""  # For their labels, unless the colour bar gives it
    uniform: float | None = None  # The value of a field that has only one

    @classmethod
    def of(cls, panels: Sequence[Panel], field: str, log: bool | None, isotherms: bool) -> "Row":
        """For panels in SI of one of the solver's fields."""
        return cls.scaled(panels, Quantity.named(field), Scale(log, Levels.of(isotherms)), SI)

    @classmethod
    def scaled(cls, panels: Sequence[Panel], quantity: Quantity, scale: Scale, display: Display) -> "Row":
        least, most = _joined([panel.range_of(panel.values, scale.zoom) for panel in panels])
        if least > most:
            raise InputError(f"zoom: {quantity.name} has no value inside the box. Choose another box.")
        rounding = _UNIFORM if quantity.kind in ("temperature", "voltage", "") else _UNIFORM_GRADIENT
        is_uniform = most - least <= rounding * abs(most + quantity.unit.zero / quantity.unit.size) and not scale.clim
        if is_uniform:
            low, high, log = most - (0.01 * abs(most) or 1), most + (0.01 * abs(most) or 1), False
        else:
            low, high, log = _limits(panels, quantity, scale, least, most)
        is_under, is_over = least < low - 1e-6 * (low if log else high - low), most > high + 1e-6 * (high - low)
        return cls(
            panels,
            quantity.label,
            scale.cmap or _colours(quantity.kind, low, high),
            (float(low), float(high)),
            log,
            _isotherms(panels, scale, display.temperature),
            ("neither", "min", "max", "both")[int(is_under) + 2 * int(is_over)],
            "" if quantity.kind == "temperature" else display.temperature.label,
            float(most) if is_uniform else None,
        )


def _limits(
    panels: Sequence[Panel], quantity: Quantity, scale: Scale, least: float, most: float
) -> tuple[float, float, bool]:
    """The ends of the scale for values from `least` to `most`, and whether it is a log scale."""
    is_plain = quantity.kind in ("temperature", "voltage", "velocity", "stream_function", "bejan", "")
    low, high = (least, most) if is_plain else _without_peaks(panels, least, most, scale.zoom)
    first, last = scale.clim.over(least, most, quantity.unit) if scale.clim else (None, None)
    low, high = low if first is None else first, high if last is None else last
    if low >= high:  # One end was given, and it lies among the peaks or on a uniform value.
        low, high = min(low, least), max(high, most)
    log = is_log(scale.log, quantity, low, high, may_touch_zero=first is None)
    if log and first is None:
        low = _log_floor(panels, low, high, scale.zoom)
    return low, high if high > low else low + abs(low) + 1, log


def _isotherms(panels: Sequence[Panel], scale: Scale, unit: Unit) -> Array:
    (coldest, hottest), levels = (
        _joined([each.range_of(each.temperature, scale.zoom) for each in panels]),
        scale.isotherms,
    )
    if levels.is_usual and levels.count:
        room = (hottest - coldest) / max(panel.legible_step(scale.zoom) for panel in panels[-_MOST_TRIED:])
        levels = replace(levels, count=float(np.clip(room, _FEWEST_ISOTHERMS, levels.count)))
    return levels.between(coldest, hottest, unit)


def is_log(asked: bool | None, quantity: Quantity, low: float, high: float, may_touch_zero: bool = True) -> bool:
    """Whether values from `low` to `high` get a log scale."""
    has_place = high > 0 and (low > 0 or may_touch_zero)
    if asked is None:
        return bool(quantity.kind.endswith("_generation") and has_place and high > WORTH_A_LOG * low)
    if asked and not may_touch_zero and low <= 0:
        raise InputError("clim: a log scale cannot reach zero. Raise the lower end, or give log=False.")
    return bool(asked and has_place and quantity.kind != "added_heat")


def _joined(ranges: Sequence[tuple[float, float]]) -> tuple[float, float]:
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _without_peaks(panels: Sequence[Panel], low: float, high: float, zoom: Box | None) -> tuple[float, float]:
    """Gradients may be singular at corners. Their peaks are cut off, at twice the bulk's range."""
    reach = 2 * max(panel.bulk(zoom) for panel in panels) or np.inf
    return max(low, -reach), min(high, reach)


def _log_floor(panels: Sequence[Panel], low: float, high: float, zoom: Box | None) -> float:
    medians = [panel.quantiles(seen, [0.5])[0] for panel in panels if len(seen := panel.seen(zoom))]
    return max(low, float(np.clip(min(medians), high / 10**_MOST_DECADES, high / 10**_DECADES)))


def _colours(kind: str, low: float, high: float) -> str | Colormap:
    if kind != "added_heat":
        return _COLOURS.get(kind, "viridis")
    # White is zero, between cooling and heating, wherever in the range that falls.
    return ListedColormap(colormaps["RdBu_r"](0.5 + np.linspace(low, high, 256) / (2 * max(-low, high))), "RdBu_r")
