"""Fields along a line, as charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femegm.arrays import Array
from femegm.errors import InputError
from femegm.files import PathLike
from femegm.results.profile import Profile
from femegm.results.sources import UNITS
from femegm.values.display import Display
from femegm.view.axes import style_chart
from femegm.view.courses import Course, course_of, is_thin
from femegm.view.figures import Destination, Drawn, literal, new_figure
from femegm.view.panels import Quantity, Scale, is_log
from femegm.view.subjects import Subject, quantity_of

_LOG_FLOOR = 1e-6  # A log scale stops at this share of the peak, since a field may touch zero.
_UNIFORM = 1e-4  # A smaller relative variation is the solver's error, which the scale must not magnify.


def profile_chart(profile: Profile, file: PathLike | None, **options: Any) -> Drawn:
    destination, display = Destination.of_chart(file, options), profile.display.overridden(options.get("units"))
    axes, unit = destination.chart(), display.unit(profile.unit)
    curves = {"": profile.values}
    if profile.values.ndim > 1:
        curves = {f"{axis} component": part for axis, part in zip(profile.coordinates, profile.values.T, strict=True)}
        if profile.normals is not None:
            curves["normal component"] = (profile.values * profile.normals).sum(axis=1)
    breaks = np.zeros(0, dtype=int) if profile.pieces is None else np.flatnonzero(np.diff(profile.pieces)) + 1
    for label, values in curves.items():
        distance, values = (np.insert(each, breaks, np.nan) for each in (profile.distance, values))
        axes.plot(display.length(distance), unit(values), label=label or literal(profile.place or profile.name))
    name = profile.name.replace("_", " ").capitalize() if profile.name in UNITS else profile.name
    along = f"Distance along {profile.place}" if profile.place else "Distance"
    style_chart(axes, display.length.heading(along), unit.heading(name))
    if len(curves) > 1:
        axes.legend(frameon=False, fontsize="small")
    return destination.deliver(axes.figure, "profile")


def profile_figure(
    rows: Sequence[Sequence[Subject]], display: Display, scale: Scale, given: Sequence[Axes] = (), heading: str = ""
) -> Figure:
    """A chart for each row, one above the other, unless axes are `given`."""
    charts = given or new_figure(5.4, 0.9 + 2.7 * len(rows)).subplots(len(rows), squeeze=False)[:, 0]
    first = rows[0][0].owner
    course, named = course_of(first), list[str]()
    length = course.unit(display.length)
    for axes, row in zip(charts, rows, strict=True):
        quantity = quantity_of(row, display)
        curves = np.concatenate([_draw_curve(axes, each, _own(course, each), quantity, display) for each in row])
        _scale(axes, quantity, curves[np.isfinite(curves)], scale if row is rows[0] else Scale(scale.log))
        label = f"{quantity.name} along the line" if row[0].field.is_vector else quantity.name
        style_chart(axes, length.heading(course.name), quantity.unit.heading(label))
        captions = [subject.caption(display) for subject in row]
        if any(captions) and (given or captions != named):
            _name_curves(axes, captions)
        named = captions
        if not is_thin(first.mesh) and course.name != "Angle":
            axes.set_xlabel(f"{axes.get_xlabel()}, {_ends(course, display)}")
    if heading:
        charts[0].figure.suptitle(literal(heading))
    return charts[0].figure


def _own(course: Course, subject: Subject) -> Course:
    """Thin bodies of different sizes each have their own line. Any others share one, or they could not be compared."""
    if not is_thin(subject.owner.mesh):
        return course
    own = course_of(subject.owner)
    return own if own.name == course.name else course


def _ends(course: Course, display: Display) -> str:
    start, end = (
        f"({display.length.number(z.real, 4)}, {display.length.number(z.imag, 4)})" for z in course.z[[0, -1]]
    )
    return f"from {start} to {end}"


def _draw_curve(axes: Axes, subject: Subject, course: Course, quantity: Quantity, display: Display) -> Array:
    """Returns the values that were drawn."""
    values, dashes = quantity.unit(course.values(subject.field)), ("-", "--", "-.", ":")[subject.column % 4]
    axes.plot(course.unit(display.length)(course.along), values, dashes, label=literal(subject.caption(display)))
    return values


def _name_curves(axes: Axes, captions: Sequence[str]) -> None:
    """Above the chart, where it hides nothing."""
    if len(axes.lines) == 1:
        axes.set_title(literal(captions[0]), size="medium")
    else:
        columns = 3 if max(map(len, captions)) < 16 else 1
        axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, ncols=columns)


def _scale(axes: Axes, quantity: Quantity, values: Array, scale: Scale) -> None:
    if not len(values):
        raise InputError(f'{quantity.name} has no value along the line of the profile. Use view="section".')
    low, high = values.min(), values.max()
    asked = scale.clim.over(low, high, quantity.unit) if scale.clim else (None, None)
    if is_log(scale.log, quantity, low if asked[0] is None else asked[0], high, may_touch_zero=asked[0] is None):
        axes.set(yscale="log", ylim=(max(low, _LOG_FLOOR * high) / 1.5, 1.5 * high))
    elif high - low < _UNIFORM * abs(high) and quantity.kind != "temperature":
        axes.set_ylim(sorted((0, 1.2 * high)))
    elif quantity.kind == "temperature" and high - low < 1e-9:
        axes.set_ylim(low - 1, high + 1)
    if scale.clim:
        axes.set_ylim(*asked)
