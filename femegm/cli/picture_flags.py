"""From the flags about pictures to the options of `plot`."""

from argparse import Namespace
from typing import Any

from femegm.errors import lookup
from femegm.results.sources import UNITS


def fields_to_picture(options: Namespace) -> list[str]:
    return [lookup(name, UNITS, "--field: there is no field") for name in options.field or ()]


def plot_options(options: Namespace) -> dict[str, Any]:
    """They are checked here, before the solve."""
    return {"view": options.view}
