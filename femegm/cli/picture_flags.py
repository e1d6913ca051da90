"""From the flags about pictures to the options of `plot`."""

from argparse import Namespace
from typing import Any

from femegm.errors import InputError, lookup
from femegm.geometry.mesh import Mesh
from femegm.results.sources import ALL_UNITS
from femegm.values.display import Display

_WORDS = {"true": True, "false": False}
_OF_FIELDS = ("cmap", "clim", "zoom", "isotherms", "log", "arrows", "inset", "title")
_SWITCHES = ("log", "arrows", "inset")


def fields_to_picture(options: Namespace) -> list[str]:
    return [lookup(name, ALL_UNITS, "--field: there is no field") for name in options.field or ()]


def plot_options(options: Namespace) -> dict[str, Any]:
    """Those that were given. They are checked here, before the solve."""
    given = {name: text for name in (*_OF_FIELDS, "dpi") if (text := getattr(options, name)) is not None}
    if not given:
        return {"view": options.view}
    from femegm.view import options as checks

    given |= {name: _switch(name, given[name]) for name in _SWITCHES if name in given}
    if "isotherms" in given:
        text = given["isotherms"].strip()
        given["isotherms"] = int(text) if text.isdecimal() else _WORDS.get(text.lower(), text.rstrip(",").split(","))
        checks.Levels.of(given["isotherms"])
    if "clim" in given:
        checks.Limits.of(given["clim"], ALL_UNITS[(fields_to_picture(options) or ["temperature"])[0]])
    if "dpi" in given:
        given["dpi"] = checks.checked_dpi(given["dpi"])
    checks.colour_map(given.get("cmap"))
    _check_used(options, given)
    return {"view": options.view, **given}


def _switch(name: str, text: str) -> bool:
    return _WORDS[lookup(text, _WORDS, f"--{name}: it cannot be")]


def chart_options(options: Namespace) -> dict[str, Any]:
    """For the commands mesh, converge and sweep."""
    given = {name: text for name in ("dpi", "zoom", "inset") if (text := getattr(options, name, None)) is not None}
    if not given:
        return {}
    from femegm.view.options import checked_dpi

    if not (options.plot or getattr(options, "show", False)):
        raise InputError(f"--{next(iter(given))}: no picture was asked for. Add --plot x.png.")
    checked_dpi(options.dpi)
    return given | ({"inset": _switch("inset", given["inset"])} if "inset" in given else {})


def _check_used(options: Namespace, given: dict[str, Any]) -> None:
    from femegm.view.animation import OPTIONS

    for name in given:
        is_used = options.plot or options.show or (options.animation and name in OPTIONS)
        if not (is_used or (name == "dpi" and (options.history or options.cooling))):
            raise InputError(f"--{name}: no picture that takes it was asked for. Add --plot x.png.")


def check_against_body(options: Namespace, mesh: Mesh, display: Display) -> None:
    """What can be known of the picture from the mesh alone."""
    if options.zoom is None and options.view == "auto":
        return
    from femegm.view import options as checks, pictures

    pictures.checked_view(options.view, mesh)
    checks.zoom_box(options.zoom, mesh, display.length)
    if options.animation and options.zoom in mesh.regions:
        raise InputError("--zoom: an animation does not know regions by name. Give LEFT,RIGHT,BOTTOM,TOP.")


def animation_options(options: Namespace) -> dict[str, Any]:
    from femegm.view.animation import OPTIONS

    return {name: item for name, item in plot_options(options).items() if name in OPTIONS}
