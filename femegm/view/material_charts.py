"""Charts of the library's materials. A curve is drawn only over its range."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from femegm.files import PathLike
from femegm.model.library import LibraryEntry
from femegm.model.library.entries import CRYOGENIC, KINDS
from femegm.values.value import Value, Where
from femegm.view.axes import style_chart
from femegm.view.figures import Destination, Drawn, new_figure
from femegm.view.options import refuse_unknown

_CHARTED = ("conductivity", "specific_heat", "resistivity")
_DASHES = ("-", "--", "-.", ":")
_COLOURS = 10
_WIDE = 8  # A greater ratio is easier to read on a log scale.


def _destination(file: PathLike | None, options: dict[str, Any]) -> Destination:
    known = ("ax", "dpi")
    refuse_unknown({name: item for name, item in options.items() if name not in known}, known)
    return Destination.of_chart(file, options)


def property_charts(entries: Sequence[LibraryEntry], file: PathLike | None, **options: Any) -> Drawn:
    """Axes that the user gives get the first of the charts."""
    destination = _destination(file, options)
    keys = [key for key in _CHARTED if any(key in entry.data for entry in entries)]
    given = destination.axes_up_to(len(keys))
    all_axes = given or new_figure(0.8 + 3.9 * len(keys), 3.7).subplots(1, len(keys), squeeze=False)[0]
    lines = [_curves(axes, entries, key) for axes, key in zip(all_axes, keys, strict=False)]
    figure = all_axes[0].figure
    if given:
        all_axes[0].legend(frameon=False, fontsize="small")
    elif len(entries) > 1:
        columns = 1 + (len(entries) - 1) // 16
        figure.legend(handles=lines[0], loc="outside right upper", frameon=False, fontsize="small", ncols=columns)
    else:
        figure.suptitle(f"{entries[0].title} ({entries[0].name})")
    return destination.deliver(figure, "materials")


def overview_chart(entries: Sequence[LibraryEntry], file: PathLike | None, **options: Any) -> Drawn:
    destination = _destination(file, options)
    cold, warm = destination.axes_for(2) or new_figure(12, 7).subplots(1, 2, width_ratios=[3, 2])
    _curves(cold, [entry for entry in entries if entry.group == CRYOGENIC], "conductivity")
    cold.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    cold.set_title("Cryogenic fits")
    _dots(warm, [entry for entry in entries if entry.group != CRYOGENIC])
    warm.set_title("Design values at room temperature")
    return destination.deliver(cold.figure, "materials")


def _label(key: str) -> str:
    return f"{KINDS[key].name.capitalize()} [{KINDS[key].unit}]"


def _curves(axes: Axes, entries: Sequence[LibraryEntry], key: str) -> list[Line2D]:
    lines = []
    for index, entry in enumerate(entries):
        if key in entry.data:
            style = {"color": f"C{index % _COLOURS}", "linestyle": _DASHES[index // _COLOURS % len(_DASHES)]}
            lines += axes.plot(*_samples(entry.data[key].value), label=entry.name, **style)
    points = np.concatenate([line.get_xydata() for line in lines])
    is_wide = points.max(axis=0) > _WIDE * points.min(axis=0)
    axes.set(xscale="log" if is_wide[0] else "linear", yscale="log" if is_wide[1] else "linear")
    if not is_wide[1]:
        axes.set_ylim(0, 1.1 * points[:, 1].max())
    style_chart(axes, "Temperature [K]", _label(key))
    return lines


def _samples(value: Value) -> tuple[np.ndarray, np.ndarray]:
    assert value.span
    T = np.geomspace(*value.span, 300)
    return T, np.broadcast_to(value(Where(0j), T), T.shape)


def _dots(axes: Axes, entries: Sequence[LibraryEntry]) -> None:
    conductivities = {entry.name: float(entry.data["conductivity"].value(Where(0j))) for entry in entries}
    names = sorted(conductivities, key=conductivities.__getitem__)
    axes.plot([conductivities[name] for name in names], range(len(names)), "o")
    axes.set_xscale("log")
    style_chart(axes, _label("conductivity"), "")
    axes.set_yticks(range(len(names)), names, fontsize="small")
    axes.margins(y=0.02)
