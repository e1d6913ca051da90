"""The chart of a sweep: curves, or a contour map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from femegm.arrays import Array
from femegm.errors import InputError
from femegm.files import PathLike
from femegm.model.reported import column_name
from femegm.studies.sweep import Sweep
from femegm.tabular import Cell
from femegm.view.axes import round_ticks, style_chart
from femegm.view.figures import Destination, Drawn, literal

_MOST_CURVES = 7  # More are hard to tell apart, and make a contour map instead.
_LONGEST_LEGEND = 20  # A longer one hides the curves.
_CROWDED = 0.15  # With half of the points in this share of an axis, a log scale spreads them better.


def sweep_chart(sweep: Sweep, quantity: str, file: PathLike | None, **options: Any) -> Drawn:
    destination, sweep = Destination.of_chart(file, options), sweep.in_units(options.get("units"))
    if not isinstance(quantity, str):
        raise InputError('quantity: give the name of one column, like "entropy.total".')
    quantity, columns = column_name(quantity, sweep.columns), {name: sweep[name] for name in sweep.parameters}
    if sweep[quantity].dtype.kind != "f":
        raise InputError(f'quantity: {quantity} is text. Chart a column of numbers, like "entropy.total".')
    if np.isnan(sweep[quantity]).all():
        raise InputError(f"no point of the sweep has a value of {quantity} to chart. See its message column.")
    # The parameter with the most values runs along the chart.
    across, *others = sorted(columns, key=lambda name: (columns[name].dtype.kind != "f", -len(set(columns[name]))))
    others, axes = [name for name in others if len(set(columns[name])) > 1], destination.chart()
    is_grid = len(others) == 1 and columns[others[0]].dtype.kind == "f"
    if is_grid and min(len(set(columns[name])) for name in (across, *others)) > _MOST_CURVES:
        _sweep_map(axes, sweep, quantity, across, others[0])
    else:
        _sweep_curves(axes, sweep, quantity, across, others)
    return destination.deliver(axes.figure, "sweep")


def _shown(sweep: Sweep, name: str) -> Array:
    return sweep.shown.unit(name)(sweep[name]) if sweep[name].dtype.kind == "f" else sweep[name]


def _label(sweep: Sweep, name: str) -> str:
    return sweep.shown.unit(name).heading(name.removeprefix("outputs."))


def _spread(values: Array) -> str:
    return "log" if values.min() > 0 and np.median(values) < _CROWDED * values.max() else "linear"


def _keep_ticks_whole(axis: Axis, values: Array) -> None:
    """So that no axis offers 4.5 fins."""
    locator = axis.get_major_locator()
    if isinstance(locator, MaxNLocator) and not (values % 1).any():
        locator.set_params(integer=True)


def _sweep_map(axes: Axes, sweep: Sweep, quantity: str, across: str, upward: str) -> None:
    values, x, y = (_shown(sweep, name) for name in (quantity, across, upward))
    (xs, columns), (ys, rows) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[rows, columns] = values
    low, high = np.nanmin(values), np.nanmax(values)
    inner = [level for level in MaxNLocator(20, steps=(1, 2, 5, 10)).tick_values(low, high) if low < level < high]
    bands = axes.contourf(xs, ys, grid, [low, *inner, high] if high > low else None)
    bands.set_edgecolor("face")
    bar = axes.figure.colorbar(bands, ax=axes, label=literal(_label(sweep, quantity)), spacing="proportional")
    bar.solids.set(rasterized=False, edgecolor="face")
    round_ticks(bar.ax.yaxis, 7)
    smallest = np.nanargmin(values)
    axes.plot(x[smallest], y[smallest], "w*", markersize=12, markeredgecolor="k", clip_on=False)
    axes.set(xscale=_spread(xs), yscale=_spread(ys))
    style_chart(axes, _label(sweep, across), _label(sweep, upward))
    _keep_ticks_whole(axes.xaxis, xs)
    _keep_ticks_whole(axes.yaxis, ys)
    axes.set_title("The star marks the smallest value", size="medium")


def _sweep_curves(axes: Axes, sweep: Sweep, quantity: str, across: str, others: Sequence[str]) -> None:
    """A curve for each combination of the `others`."""
    values, x = _shown(sweep, quantity), _shown(sweep, across)
    labels = np.array([", ".join(_setting(sweep, name, row[name]) for name in others) for row in sweep.rows])
    for label in dict.fromkeys(labels):
        rows = np.flatnonzero(labels == label)
        rows = rows[np.argsort(x[rows], kind="stable")]
        axes.plot(x[rows], values[rows], ".-", label=literal(label))
    axes.set(xlabel=literal(across), ylabel=literal(_label(sweep, quantity)))
    if x.dtype.kind == "f":
        axes.set_xscale(_spread(x))
        style_chart(axes, _label(sweep, across), _label(sweep, quantity))
        _keep_ticks_whole(axes.xaxis, x)
    if others and len(set(labels)) <= _LONGEST_LEGEND:
        axes.legend(frameon=False, fontsize="small")


def _setting(sweep: Sweep, name: str, value: Cell) -> str:
    return f"{name} = {value if isinstance(value, str) else sweep.shown.unit(name).text(value)}"
