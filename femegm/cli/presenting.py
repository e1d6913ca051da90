"""Printing, saving and picturing a result, for the commands solve and show."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from femegm import files, progress
from femegm.errors import InputError

if TYPE_CHECKING:
    from femegm.results.analysis import Analysis
    from femegm.studies.cooling import CoolingSchedule

_USUAL_FIELDS = ("temperature", "entropy_generation")


def print_result(options: Namespace, data: Callable[[], object], text: object) -> None:
    progress.clear()
    print(json.dumps(data(), indent=2, allow_nan=False) if getattr(options, "json", False) else text, flush=True)


def wrote(*paths: files.PathLike) -> None:
    print(f"Wrote {', '.join(map(str, paths))}", file=sys.stderr)


def check_outputs(options: Namespace, **suffixes: tuple[str, ...]) -> None:
    for flag, allowed in suffixes.items():
        given = getattr(options, flag, None)
        for path in filter(None, given if isinstance(given, list) else [given]):
            files.writable(path, *allowed)


def check_flags(options: Namespace, origin: str, is_run: bool, has_minimum: bool) -> None:
    """Refuse what cannot be done, before the work begins."""
    from femegm.cli.picture_flags import fields_to_picture, plot_options
    from femegm.io.saving import SUFFIXES

    pictures = dict.fromkeys(("plot", "cooling", "history"), files.PICTURE_SUFFIXES)
    saved = (*SUFFIXES, ".pvd") if is_run else SUFFIXES
    check_outputs(options, **pictures, output=saved, report=(".html", ".htm"), animation=(".gif",))
    plot_options(options)
    if not is_run and (options.history or options.animation):
        raise InputError(f"{origin}: --history and --animation show a run in time. Add a [transient] table.")
    if ("added_heat" in fields_to_picture(options) or options.cooling is not None) and not has_minimum:
        raise InputError(
            f"{origin}: the cooling belongs to the minimum, and this case finds none. Use a steady case with a minimum."
        )


def _series_asked(options: Namespace) -> Path | None:
    """A run's fields for ParaView are a series."""
    paths = (Path(name) for name in options.output or ())
    return next((path.with_suffix(".pvd") for path in paths if path.suffix.lower() in (".vtu", ".pvd")), None)


def series_for(options: Namespace, scratch: str) -> Path | None:
    """An animation is made from a series too."""
    return _series_asked(options) or (Path(scratch, "run.pvd") if options.animation else None)


def present(options: Namespace, analysis: "Analysis", series: Path | None) -> None:
    """The numbers are out, and saved, before anything is drawn. `series` has been written already."""
    from femegm.io.saving import save

    schedule = None
    if options.cooling is not None and analysis.minimum:
        from femegm.studies.cooling import cooling_schedule

        schedule = cooling_schedule(analysis.minimum, uncooled=analysis.classical)
    text = "" if options.json else "\n\n".join(str(part) for part in (analysis, schedule) if part)
    print_result(options, lambda: analysis.to_dict() | ({"cooling": schedule.to_dict()} if schedule else {}), text)
    if series and series == _series_asked(options):
        wrote(series)
    for name in options.output or ():
        if Path(name).suffix.lower() != ".pvd":
            wrote(*save(analysis, name))
    _draw(options, analysis, schedule, series)


def _draw(options: Namespace, analysis: "Analysis", schedule: "CoolingSchedule | None", series: Path | None) -> None:
    from femegm.cli.picture_flags import animation_options, fields_to_picture, plot_options

    fields, style = fields_to_picture(options) or _USUAL_FIELDS, plot_options(options)

    def animate(file: str) -> None:
        from femegm.view.animation import animate

        animate(series or "", file, fields[0], **animation_options(options))

    writers: dict[str, Callable[[str], object] | None] = {
        "report": analysis.report,
        "plot": lambda file: analysis.plot(fields, file, **style),
        "cooling": partial(schedule.plot, dpi=options.dpi) if schedule else None,
        "history": lambda file: analysis.plot_history(file, dpi=options.dpi),
        "animation": animate,
    }
    for flag, write in writers.items():
        if write and (file := getattr(options, flag)):
            write(file)
            wrote(file)
    if options.show:
        analysis.explore(field=fields, **style)
