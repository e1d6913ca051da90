"""Long work says how far it is. Nothing is shown unless a listener asks for it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, fraction: float | None = None) -> None:
    if listener := _listener.get():
        listener(activity, fraction)


def clear() -> None:
    """Take the bar off the terminal, before something else is printed there."""
    report("")


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress_bar(enabled: bool = True) -> Iterator[None]:
    """Show progress on standard error, once the work has taken a second."""
    if not enabled:
        yield
        return
    from tqdm import tqdm

    plain, measured = "{desc} [{elapsed}]", "{desc} {percentage:3.0f}%|{bar}| [{elapsed}]"
    with tqdm(total=1.0, file=sys.stderr, delay=1, leave=False, miniters=0, bar_format=plain) as bar:

        def show(activity: str, fraction: float | None) -> None:
            if not activity:
                bar.clear()
                return
            bar.bar_format = plain if fraction is None else measured
            bar.set_description_str(activity, refresh=False)
            bar.update(min(fraction or 0.0, 1.0) - bar.n)

        with listening(show):
            yield
