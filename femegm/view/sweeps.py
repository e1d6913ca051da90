"""The chart of a sweep: curves, or a contour map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from femegm.errors import InputError
from femegm.files import PathLike
from femegm.studies.sweep import Sweep
from femegm.tabular import Cell
from femegm.view.axes import style_chart
from femegm.view.figures import deliver, literal, new_figure

_MOST_CURVES = 7  # More are hard to tell apart, and make a contour map instead.
_LONGEST_LEGEND = 20  # A longer one hides the curves.
_CROWDED = 0.15  # With half of the points in this share of an axis, a log scale spreads them better.
_UNITS = {
    "entropy.": "W/K",
    "avoidable": "W/K",
    "entropy_generated": "J/K",
    "heat.": "W",
    "exergy_destroyed": "W",
    "temperature.": "K",
    "probes.": "K",
    "run.temperature": "K",
}


def _with_unit(quantity: str) -> str:
    plain = quantity.removeprefix("minimum.").removeprefix("classical.")
    return next((f"{quantity} [{unit}]" for start, unit in _UNITS.items() if plain.startswith(start)), quantity)


def sweep_chart(sweep: Sweep, quantity: str, file: PathLike | None) -> Figure:
    values, columns = sweep[quantity].astype(float), {name: sweep[name] for name in sweep.parameters}
    if np.isnan(values).all():
        raise InputError(f"no point of the sweep has a value of {quantity} to chart. See its message column.")
    # The parameter with the most values runs along the chart.
    across, *others = sorted(columns, key=lambda name: (columns[name].dtype.kind != "f", -len(set(columns[name]))))
    others = [name for name in others if len(set(columns[name])) > 1]
    figure = new_figure(6.8, 4.6)
    if len(others) == 1 and columns[others[0]].dtype.kind == "f" and len(set(columns[others[0]])) > _MOST_CURVES:
        _sweep_map(figure, sweep, quantity, across, others[0])
    else:
        _sweep_curves(figure, sweep, quantity, across, others)
    return deliver(figure, file, "sweep")


def _sweep_map(figure: Figure, sweep: Sweep, quantity: str, across: str, upward: str) -> None:
    axes, values, x, y = figure.subplots(), sweep[quantity].astype(float), sweep[across], sweep[upward]
    (xs, columns), (ys, rows) = np.unique(x, return_inverse=True), np.unique(y, return_inverse=True)
    grid = np.full((len(ys), len(xs)), np.nan)
    grid[rows, columns] = values
    figure.colorbar(axes.contourf(xs, ys, grid, 20), label=literal(_with_unit(quantity)))
    smallest = np.nanargmin(values)
    axes.plot(x[smallest], y[smallest], "w*", markersize=12, markeredgecolor="k", clip_on=False)
    style_chart(axes, f"{across} [SI]", f"{upward} [SI]")
    axes.set_title("The star marks the smallest value", fontsize=10)


def _sweep_curves(figure: Figure, sweep: Sweep, quantity: str, across: str, others: Sequence[str]) -> None:
    """A curve for each combination of the `others`."""
    axes, values, x = figure.subplots(), sweep[quantity].astype(float), sweep[across]
    labels = np.array([", ".join(_setting(name, row[name]) for name in others) for row in sweep.rows])
    for label in dict.fromkeys(labels):
        rows = np.flatnonzero(labels == label)
        rows = rows[np.argsort(x[rows], kind="stable")]
        axes.plot(x[rows], values[rows], ".-", label=literal(label))
    axes.set(xlabel=literal(across), ylabel=literal(_with_unit(quantity)))
    if x.dtype.kind == "f":
        axes.set_xscale("log" if x.min() > 0 and np.median(x) < _CROWDED * x.max() else "linear")
        style_chart(axes, f"{across} [SI]", _with_unit(quantity))
    if others and len(set(labels)) <= _LONGEST_LEGEND:
        axes.legend(frameon=False, fontsize=9)


def _setting(name: str, value: Cell) -> str:
    return f"{name} = {value}" if isinstance(value, str) else f"{name} = {value:g}"
