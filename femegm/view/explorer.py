"""A window in which to look at a result."""

from typing import Any

from femegm.results.analysis import Analysis
from femegm.results.solution import Solution


def explore(result: Solution | Analysis, **options: Any) -> None:
    """Open a window on the fields of a result."""
    result.plot(**options)
