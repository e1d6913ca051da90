"""Charts of a convergence study and a cooling schedule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femegm.files import PathLike
from femegm.studies.convergence import Convergence
from femegm.studies.cooling import CoolingSchedule
from femegm.values.display import Display
from femegm.view.axes import style_chart
from femegm.view.figures import Destination, Drawn, literal, new_figure

_WIDE_BANDS = 8  # Bands whose temperatures span more than this ratio are easier to read on a log scale.


def convergence_chart(study: Convergence, file: PathLike | None, **options: Any) -> Drawn:
    destination, shown = Destination.of_chart(file, options), study.shown.overridden(options.get("units"))
    axes, levels, unit = destination.chart(), study.levels, shown.unit(study.quantity)
    unknowns, values = np.array([level.unknowns for level in levels]), np.array([level.value for level in levels])
    if study.extrapolated is None:
        label, errors = f"Change in {study.quantity}", np.append(np.nan, np.abs(np.diff(values)))
    else:
        label, errors = f"Error in {study.quantity}", np.abs(values - study.extrapolated)
    curves = {unit.heading(label): errors / unit.size}
    if levels[0].l2_error is not None:
        curves |= {
            "L2 error, in SI": np.array([level.l2_error for level in levels]),
            "H1 error, in SI": np.array([level.h1_error for level in levels]),
        }
    has_errors = any((errors > 0).any() for errors in curves.values())
    for name, errors in curves.items():
        axes.plot(unknowns, np.where(errors > 0, errors, np.nan) if has_errors else errors, "o-", label=literal(name))
    axes.set(xscale="log", yscale="log" if has_errors else "linear")
    axes.set_title(_verdict(study), size="medium")
    style_chart(axes, "Unknowns", "Error" if len(curves) > 1 else unit.heading(label))
    if len(curves) > 1:
        axes.legend(frameon=False, fontsize="small")
    return destination.deliver(axes.figure, "convergence")


def _verdict(study: Convergence) -> str:
    if not study.converging:
        return "Not converging"
    return f"Observed order {study.order:.2f} in the cell size" if study.order else "Exact to rounding"


def cooling_chart(schedule: CoolingSchedule, file: PathLike | None, **options: Any) -> Drawn:
    destination, display = Destination.of_chart(file, options), schedule.shown.display.overridden(options.get("units"))
    return destination.deliver(cooling_figure(schedule, display, destination.axes_up_to(3)), "cooling")


def cooling_figure(schedule: CoolingSchedule, display: Display, given: Sequence[Axes] = ()) -> Figure:
    """Axes that are `given` get the first of the charts."""
    all_axes = given or new_figure(5.4, 6.2).subplots(3, height_ratios=[3, 3, 1])
    for axes, chart in zip(all_axes, (_heat_by_band, _place_by_band, _work_in_all), strict=False):
        chart(axes, schedule, display)
    return all_axes[0].figure


def _heat_by_band(axes: Axes, schedule: CoolingSchedule, display: Display) -> None:
    bands, watts = schedule.bands, display.unit("W")
    edges = display.temperature(np.array([bands[0].low, *(band.high for band in bands)]))
    axes.stairs([watts(band.heat_removed) for band in bands], edges, fill=True, alpha=0.35, label="heat to remove")
    axes.stairs([watts(band.carnot_work) for band in bands], edges, linewidth=2, label="its Carnot work")
    _against_temperature(axes, schedule, display, watts.heading("In each band"))
    axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, ncols=2)


def _place_by_band(axes: Axes, schedule: CoolingSchedule, display: Display) -> None:
    along = _telling_coordinate(schedule)
    for band in schedule.bands:
        if band.extent:
            ends, extent = display.temperature(np.array([band.low, band.high])), np.array(band.extent[along])
            axes.fill_between(ends, *display.length(extent), color="C0", alpha=0.35, linewidth=0)
    _against_temperature(axes, schedule, display, display.length.heading(f"Where: {schedule.coordinates[along]}"))


def _against_temperature(axes: Axes, schedule: CoolingSchedule, display: Display, label: str) -> None:
    unit, low, high = display.temperature, schedule.bands[0].low, schedule.bands[-1].high
    axes.set_xscale("log" if high > _WIDE_BANDS * low and not unit.zero else "linear")
    if high > low * (1 + 1e-9):
        axes.set_xlim(unit(low), unit(high))
    style_chart(axes, unit.heading("Temperature"), label)


def _work_in_all(axes: Axes, schedule: CoolingSchedule, display: Display) -> None:
    watts = display.unit("W")
    bars = axes.barh(["cooled", "uncooled"], [watts(schedule.work), watts(schedule.uncooled_work)], color=["C0", "0.6"])
    axes.bar_label(bars, [watts.number(work, 4) for work in (schedule.work, schedule.uncooled_work)], padding=3)
    axes.margins(x=0.15)
    axes.set_xlabel(watts.heading("Carnot work in all"))
    axes.spines[["top", "right"]].set_visible(False)


def _telling_coordinate(schedule: CoolingSchedule) -> int:
    """The radius of a round body, or else the coordinate in which the bands lie furthest apart."""
    if schedule.coordinates[0] == "radius":
        return 0
    centres = np.array([band.centre or (np.nan, np.nan) for band in schedule.bands])
    first, second = (np.ptp(np.nan_to_num(column, nan=column[0])) for column in centres.T)
    return int(second > first)
