"""How failure and doubt reach the user."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


class InputError(ValueError):
    """The input is wrong. The message gives the place, the cause and the fix."""


class OutOfRange(InputError):
    """A value is impossible at some temperature. For Newton's method that may only mean too long a step."""


class ConvergenceError(RuntimeError):
    """The input is well formed, but no solution was found. The message says why."""


class ResultWarning(UserWarning):
    """A result was returned that cannot be taken at face value."""


# These notices only say what was done or assumed. Any other means that a number may be wrong.
_INFORMATIVE = frozenset(
    {
        *(
            "minimum-trivial",
            "no-current",
            "no-buoyancy",
            "flow-symmetric",
            "maybe-celsius",
            "implausible-temperature",
            "table-held",
            "table-read",
            "output-undefined",
            "look-alike-name",
        ),
        *("line-clipped", "hanging-nodes", "unmerged-nodes", "axis-snapped"),
        *("unused-groups", "periodic", "mesh-only", "tags", "plane", "renamed", "reader", "thickness", "element-type"),
        *("dxf-skipped", "dxf-joined"),
        *("femm-source", "femm-both-sides", "femm-unused"),
        *("not-converging", "optimum-on-bound", "optimum-at-failure", "objective-flat"),
    }
)


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result. `code` is stable; `message` is for people."""

    code: str
    message: str

    @property
    def is_serious(self) -> bool:
        return self.code not in _INFORMATIVE

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


class located:
    """Puts `place` in front of the message of any error of ours that passes. As a class it is quick to enter."""

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError | ConvergenceError) and not str(error).startswith(self._place):
            error.args = (f"{self._place}: {error}",)


def quoted(text: Any, limit: int = 80) -> str:
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text)[: limit + 1])
    return f'"{shown}"' if len(shown) <= limit else f'"{shown[:limit]}..."'


def choices(name: str, known: Iterable[str], lead: str = "The choices are") -> str:
    """The end of a message about an unknown name: the likely one, then all of them."""
    options = list(known)
    by_lower = {option.lower(): option for option in options}
    close = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1)
    guess = f"Did you mean {quoted(by_lower[close[0]])}? " if close else ""
    listed = ", ".join(options[:40]) + (", ..." if len(options) > 40 else "")
    return f"{guess}{lead}: {listed or 'none'}."


def lookup(name: Any, known: Iterable[str], missing: str, lead: str = "The choices are") -> str:
    """The one of `known` that `name` means, in any letter case. `missing` opens the error."""
    options = list(known)
    if isinstance(name, str) and name in options:
        return str(name)
    matches = [option for option in options if option.casefold() == str(name).strip().casefold()]
    if len(matches) != 1:
        raise InputError(f"{missing} {quoted(name)}. {choices(name, options, lead)}")
    return matches[0]
