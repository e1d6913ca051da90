"""Charts of a run against time, from t = 0 and with every step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femegm.arrays import Array
from femegm.files import PathLike
from femegm.results.history import TransientSolution
from femegm.results.trace import Trace
from femegm.values.display import Display, Unit
from femegm.view.axes import style_chart
from femegm.view.figures import Destination, Drawn, literal, new_figure

_LONGEST_LEGEND = 10
_LEGEND = {"fontsize": "small", "edgecolor": "none", "framealpha": 0.85}
_START = 0.005  # Of the run. A sudden start gives rates in this time that are without bound.
_SPIKE = 3  # A start that passes all that follows by this factor is left off the scale.
_Chart = Callable[[Axes, Trace, Display], str]  # It returns the label of what it drew.


def history_chart(run: TransientSolution, file: PathLike | None, **options: Any) -> Drawn:
    destination, display = Destination.of_chart(file, options), run.display.overridden(options.get("units"))
    charts = _charts_of(run.trace)
    down, across, width = (len(charts), 1, 5.4) if len(charts) % 2 else (2, 2, 7.4)
    all_axes = destination.axes_up_to(len(charts)) or _new_axes(width, down, across)
    return destination.deliver(_drawn(charts, all_axes, run, display), "history")


def narrow_figures(run: TransientSolution, display: Display) -> tuple[Figure, Figure]:
    """The charts of the first law, and those of the second."""
    charts = _charts_of(run.trace)
    first, second = (_drawn(part, _new_axes(4.4, len(part), 1), run, display) for part in (charts[:-2], charts[-2:]))
    return first, second


def _new_axes(width: float, down: int, across: int) -> list[Axes]:
    return list(new_figure(width, 2.3 * down + 0.8).subplots(down, across, squeeze=False).flat)


def _drawn(charts: Sequence[_Chart], all_axes: Sequence[Axes], run: TransientSolution, display: Display) -> Figure:
    """With fewer axes than charts, they get the first ones."""
    display = display.for_duration(run.time)
    for axes, chart in zip(all_axes, charts, strict=False):
        label = chart(axes, run.trace, display)
        _scale_time(axes, [display.time(instant.time) for instant in run.history if instant.time])
        style_chart(axes, display.time.heading("Time"), label)
        if 1 < len(axes.get_legend_handles_labels()[1]) <= _LONGEST_LEGEND or chart is _heat:
            axes.legend(handles=axes.get_legend_handles_labels()[0][:_LONGEST_LEGEND], **_LEGEND)
    return all_axes[0].figure


def _charts_of(trace: Trace) -> list[_Chart]:
    melts, has_boundaries = "liquid_fraction" in trace, bool(_columns(trace, "heat.boundaries."))
    return [_temperatures, *[_liquid] * melts, *[_heat] * has_boundaries, _entropy_rates, _entropy_generated]


def _columns(trace: Trace, prefix: str) -> dict[str, Array]:
    return {name.removeprefix(prefix): trace[name] for name in trace if name.startswith(prefix)}


def _scale_time(axes: Axes, reported: Sequence[float]) -> None:
    """Times that were asked for by ratios, over decades, get a log scale with a linear stretch from zero."""
    first, last = reported[0], reported[-1]
    if len(reported) > 2 and last > 300 * first and reported[1] < last / 50 and np.ptp(np.diff(reported)) > first:
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(first)), linscale=0.5)
    axes.set_xlim(0, last)


def _temperatures(axes: Axes, trace: Trace, display: Display) -> str:
    times, unit = display.time(trace["time"]), display.temperature
    low, mean, high = (unit(trace[f"temperature.{name}"]) for name in ("min", "mean", "max"))
    axes.fill_between(times, low, high, color="0.88", linewidth=0, label="range")
    axes.plot(times, mean, "k", label="mean")
    for name, values in _columns(trace, "probes.").items():
        axes.plot(times, unit(values), label=literal(name))
    return unit.heading("Temperature")


def _liquid(axes: Axes, trace: Trace, display: Display) -> str:
    axes.plot(display.time(trace["time"]), trace["liquid_fraction"], color="black")
    return "Liquid fraction"


def _heat(axes: Axes, trace: Trace, display: Display) -> str:
    rates, unit = _columns(trace, "heat.boundaries."), display.unit("W")
    for name, values in rates.items():
        axes.plot(display.time(trace["time"]), unit(values), label=literal(name))
    _leave_out_spike(axes, trace["time"], np.array(list(rates.values())), unit)
    return unit.heading("Heat into the body")


def _entropy_rates(axes: Axes, trace: Trace, display: Display) -> str:
    """The total, and each part that is neither nothing nor all of it."""
    times, unit, parts = display.time(trace["time"]), display.unit("W/K"), _columns(trace, "entropy.")
    total = parts.pop("total")
    axes.plot(times, unit(total), "k", label="total")
    for name, values in parts.items():
        if np.nanmax(values) > 0 and not np.allclose(values, total, rtol=1e-6, atol=0, equal_nan=True):
            axes.plot(times, unit(values), "--", label=name.replace("_", " "))
    _leave_out_spike(axes, trace["time"], total[None], unit)
    return unit.heading("Entropy generation")


def _entropy_generated(axes: Axes, trace: Trace, display: Display) -> str:
    unit = display.unit("J/K")
    axes.plot(display.time(trace["time"]), unit(trace["entropy_generated"]), "k")
    return unit.heading("Entropy generated")


def _leave_out_spike(axes: Axes, times: Array, curves: Array, unit: Unit) -> None:
    """Or it would flatten the rest of the run."""
    later, peak = curves[:, times >= _START * times[-1]], curves.flat[np.nanargmax(np.abs(curves))]
    if np.abs(peak) > _SPIKE * np.abs(later).max() > 1e-6 * np.abs(peak):
        low, high = min(1.5 * later.min(), 0), max(1.5 * later.max(), 0)
        axes.set_ylim(unit(low - 0.05 * (high - low)), unit(high + 0.05 * (high - low)))
        axes.set_title("The first moments are off the scale", size="small", loc="right")
