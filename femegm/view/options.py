"""The options of pictures, checked. A bare number is in SI, and is refused where it was clearly meant otherwise."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import Colormap

from femegm.arrays import Array, as_points
from femegm.errors import InputError, choices, quoted
from femegm.geometry.mesh import Mesh
from femegm.values import units
from femegm.values.display import DIFFERENCE, EITHER, Unit
from femegm.values.kinds import Kind
from femegm.values.parameter import Parameter, as_parameter
from femegm.values.value import as_number
from femegm.values.whole import whole_number
from femegm.view.boxes import Box

MOST_ISOTHERMS = 100
_USUAL_ISOTHERMS = 9
_USUAL_COLOURS = ("viridis", "plasma", "inferno", "cividis", "coolwarm", "RdBu_r", "turbo", "gray")
_WIDEST_ZOOM = 5  # Bare numbers for a box this many times the body's size were meant in a smaller unit.
_ON_SIDES = np.array([0, 0.5, 1, 0.5 + 0.5j, 1j, 0.5j])  # Of the reference cell
_ZOOM_FORMS = 'Give (left, right, bottom, top), like ("0 mm", "40 mm", "5 mm", "25 mm"), or the name of a region.'


class Amount(NamedTuple):
    si: float
    is_bare: bool


def refuse_unknown(given: Mapping[str, object], known: Iterable[str]) -> None:
    for name in given:
        raise InputError(f"there is no option {quoted(name)}. {choices(name, known, 'The options are')}")


def switch(given: object, name: str) -> bool | None:
    if given is not None and not (isinstance(given, int | np.bool_) and given in (0, 1)):
        raise InputError(f"{name}: {quoted(given)} is not possible. Give True or False.")
    return None if given is None else bool(given)


def checked_dpi(given: object) -> int | None:
    return None if given is None else whole_number(given, "dpi", 20, 1200)


def colour_map(given: object) -> Colormap | None:
    if given is None or isinstance(given, Colormap):
        return given
    if isinstance(given, str) and given in colormaps:
        return colormaps[given]
    hint = choices(str(given), _USUAL_COLOURS, "Give any of Matplotlib's, such as")
    raise InputError(f"cmap: there is no colour map {quoted(given)}. {hint}")


def items_of(given: object) -> list[object] | None:
    """The items of a list, an array, or text with commas. None for anything else."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    if isinstance(given, Sequence):
        return list(given)
    is_array = isinstance(given, np.ndarray) or units.is_quantity(given)
    return list(given) if is_array and np.ndim(getattr(given, "magnitude", given)) else None  # type: ignore[call-overload, arg-type]


def _is_bare(given: object) -> bool:
    if not isinstance(given, str):
        return not units.is_quantity(given)
    try:
        float(given)
    except ValueError:
        return False
    return True


def _amount(given: object, si_unit: str, place: str) -> Amount:
    is_kelvin = si_unit in (DIFFERENCE, EITHER)
    number = as_number(given, Kind("value", "K" if is_kelvin else si_unit, frozenset()), place)
    if is_kelvin and isinstance(parsed := as_parameter(given), Parameter) and parsed.meaning.on_scale:
        if si_unit == EITHER or parsed.step is None:
            raise InputError(f"{place}: cannot tell if the field is a temperature or a difference. Give it in K.")
        number = parsed.step
    return Amount(number, _is_bare(given))


def _in_si(si_unit: str, example: float, shown: Unit) -> str:
    si_unit = "K" if si_unit == DIFFERENCE else si_unit
    return f'A bare number is in {si_unit}. For {shown.label}, write "{example:g} {shown.label}".'


def _range_text(low: float, high: float, unit: Unit) -> str:
    return f"{unit.number(low, 4)} to {unit.text(high, 4)}"


def _converts(unit: Unit) -> bool:
    return (unit.size, unit.zero) != (1, 0)


@dataclass(frozen=True)
class Limits:
    """The ends of a colour scale. One that is None follows the field."""

    ends: tuple[Amount | None, Amount | None]
    si_unit: str

    @classmethod
    def of(cls, given: object, si_unit: str) -> "Limits":
        items = items_of(given)
        if items is None or len(items) != 2:
            raise InputError(f'clim: {quoted(given)} is not a range. Give its two ends, like ("0 degC", "20 degC").')
        low, high = (
            None if item is None or (isinstance(item, str) and not item) else _amount(item, si_unit, "clim")
            for item in items
        )
        if low and high and low.si >= high.si:
            raise InputError("clim: the first end is not below the second. Give the lower one first.")
        return cls((low, high), si_unit)

    def over(self, low: float, high: float, unit: Unit) -> tuple[float | None, float | None]:
        """In `unit`, for a field that runs from `low` to `high` in it."""
        as_read = [end and unit(end.si) for end in self.ends]
        as_shown = [end and (end.si if end.is_bare else unit(end.si)) for end in self.ends]
        fit, other_fit = _fit(as_read, low, high), _fit(as_shown, low, high)
        is_slip = _converts(unit) and other_fit > max(2 * fit, 0)
        if fit < 0 or is_slip:
            bare = [end.si for end in self.ends if end and end.is_bare and _converts(unit)]
            asked = " to ".join("the field's end" if end is None else f"{end:.4g} {unit.label}" for end in as_read)
            raise InputError(
                f"clim: {asked} {'misses' if fit < 0 else 'hardly fits'} the field, which runs from "
                f"{_range_text(unit.to_si(low), unit.to_si(high), unit)}. "
                + (_in_si(self.si_unit, bare[-1], unit) if bare else "Give a range that overlaps it.")
            )
        return as_read[0], as_read[1]


def _fit(ends: Sequence[float | None], low: float, high: float) -> float:
    """What two ranges share, over what they cover together. It is negative if they are apart."""
    start, end = ends
    if (start is not None and start >= high and high > low) or (end is not None and end <= low and high > low):
        return -1.0
    start, end = low if start is None else start, high if end is None else end
    return (min(end, high) - max(start, low)) / (max(end, high) - min(start, low) or 1)


@dataclass(frozen=True)
class Levels:
    """Isotherms: about `count` at round values, or else those that are `listed`."""

    count: float = 0
    listed: tuple[Amount, ...] = ()
    is_usual: bool = False

    @classmethod
    def of(cls, given: object) -> "Levels":
        if given is None or isinstance(given, bool | np.bool_):
            return cls(_USUAL_ISOTHERMS if given else 0, is_usual=True)
        items = items_of(given)
        if items is None and _is_bare(given):
            if not isinstance(given, int | np.integer) or not 0 <= given <= MOST_ISOTHERMS:
                raise InputError(
                    f"isotherms: {quoted(given)} is not possible. Give True, False, a count up to {MOST_ISOTHERMS}, or "
                    'a list of temperatures like ["20 degC", "30 degC"].'
                )
            return cls(int(given))
        items = [given] if items is None else items
        if len(items) > MOST_ISOTHERMS:
            raise InputError(f"isotherms: there are more than the limit of {MOST_ISOTHERMS}. Give fewer.")
        return cls(listed=tuple(_amount(item, "K", "isotherms") for item in items))

    def between(self, low: float, high: float, unit: Unit) -> Array:
        """Those inside a range of temperatures. All are in `unit`."""
        if not self.listed:
            return round_levels(low, high, self.count)
        as_read = np.array([unit(each.si) for each in self.listed])
        as_shown = np.array([each.si if each.is_bare else unit(each.si) for each in self.listed])
        inside, other_inside = (levels[(levels >= low) & (levels <= high)] for levels in (as_read, as_shown))
        if len(inside) < max(len(other_inside), 1):
            bare = [each.si for each in self.listed if each.is_bare and _converts(unit)]
            raise InputError(
                f"isotherms: {len(as_read) - len(inside)} of the {len(as_read)} miss the body, which is at "
                f"{_range_text(unit.to_si(low), unit.to_si(high), unit)}. "
                + (_in_si("K", bare[-1], unit) if bare else "Give temperatures in that range.")
            )
        return np.unique(inside)


def round_levels(low: float, high: float, count: float) -> Array:
    """The multiples of 1, 2 or 5 times a power of ten that come nearest to `count` levels inside a range."""
    if not count or high - low <= 1e-9 * max(abs(low), abs(high), 1):
        return np.zeros(0)
    margin = 1e-3 * (high - low)  # A level at the very end of the range would trace a boundary.
    decade = 10 ** np.floor(np.log10((high - low) / count))
    candidates = [
        step * np.arange(np.ceil((low + margin) / step), np.floor((high - margin) / step) + 1)
        for step in decade * np.array([10, 5, 2, 1, 0.5])
    ]
    return min(filter(len, candidates), key=lambda levels: abs(np.log(len(levels) / count))) + 0.0


def zoom_box(given: object, mesh: Mesh, length: Unit) -> Box | None:
    """In metres. `length` is the unit that the picture shows."""
    if given is None:
        return None
    if isinstance(given, str) and "," not in given:
        if given not in mesh.regions:
            raise InputError(f"zoom: there is no region {quoted(given)}. {choices(given, mesh.regions)} {_ZOOM_FORMS}")
        box = Box.around(mesh.map(mesh.regions[given], _ON_SIDES)[0])
        return box.grown(0.15 * box.size * (1 + 1j))
    return zoom_among(given, mesh.map(slice(None), _ON_SIDES)[0], mesh.axisymmetric, length)


def zoom_among(given: object, cells: Array, axisymmetric: bool, length: Unit) -> Box | None:
    """A box that is given by its sides, for a body whose `cells` are rows of points around each."""
    if given is None:
        return None
    sides = _sides(given)
    left, right, bottom, top = (side.si for side in sides)
    box, body = Box(complex(left, bottom), complex(right, top)), Box.around(cells)
    bare = [side.si for side in sides if side.is_bare and side.si and _converts(length)]
    near = shapely.polygons(as_points(cells[box.meets(cells)]))
    misses = not shapely.intersects(near, shapely.box(left, bottom, right, top)).any()
    if misses or (bare and box.size > _WIDEST_ZOOM * body.size):
        (x, y), low, high = "rz" if axisymmetric else "xy", body.low, body.high
        raise InputError(
            f"zoom: the box {'misses' if misses else 'is far larger than'} the body, which has {x} from "
            f"{_range_text(low.real, high.real, length)} and {y} from {_range_text(low.imag, high.imag, length)}. "
            + (_in_si("m", bare[-1], length) if bare else _ZOOM_FORMS)
        )
    return box


def _sides(given: object) -> list[Amount]:
    """Left, right, bottom and top, from those or from two opposite corners."""
    items = items_of(given) or []
    corners = [items_of(item) or [] for item in items]
    if len(items) == 2 and all(len(corner) == 2 for corner in corners):
        xs, ys = (sorted(_amount(item, "m", "zoom") for item in pair) for pair in zip(*corners, strict=True))
        sides = [*xs, *ys]
    elif len(items) == 4:
        sides = [_amount(item, "m", "zoom") for item in items]
    else:
        raise InputError(f"zoom: {quoted(given)} is not a box. {_ZOOM_FORMS}")
    if not (sides[0].si < sides[1].si and sides[2].si < sides[3].si):
        raise InputError(f"zoom: the box has no width or no height. {_ZOOM_FORMS}")
    return sides
