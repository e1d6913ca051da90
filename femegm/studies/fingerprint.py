"""A digest of a model, by which a sweep knows that stored rows belong to it."""

import dataclasses
import functools
import hashlib
import inspect
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

# Stored tables carry this. A later way of making digests must keep recognising it.
_VERSION = "v1"
_DEPTH = 8


def fingerprint(model: Any, *settings: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts([getattr(model, "fingerprint", model), settings], getattr(model, "__module__", ""), _DEPTH):
        digest.update(part if isinstance(part, bytes) else part.encode("utf-8", "replace"))
    return f"{_VERSION}-{digest.hexdigest()[:12]}"


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _parts(item: Any, module: str, depth: int) -> Iterator[str | bytes]:
    """A function's own text, and the values and the functions of its module that it refers to."""
    inner: Any = ()
    if item is None or isinstance(item, str | int | float | complex | np.generic):
        yield f"{item!r};"
    elif isinstance(item, np.ndarray):
        yield item.tobytes() if item.dtype != object else ""
    elif isinstance(item, Mapping | list | tuple):
        inner = item.items() if isinstance(item, Mapping) else item
    elif isinstance(item, set | frozenset):
        inner = sorted(map(str, item))
    elif isinstance(item, functools.partial):
        inner, module = (item.func, item.args, item.keywords), getattr(item.func, "__module__", "")
    elif isinstance(item, types.MethodType):
        inner = (item.__func__, item.__self__)
    elif isinstance(item, types.FunctionType) and item.__module__ == module:
        try:
            yield inspect.getsource(item)
        except OSError:
            yield item.__code__.co_code
        constants = [constant for constant in item.__code__.co_consts if not isinstance(constant, types.CodeType)]
        used = [item.__globals__[name] for name in dict.fromkeys(_names(item.__code__)) if name in item.__globals__]
        inner = (
            constants,
            item.__defaults__,
            item.__kwdefaults__,
            [cell.cell_contents for cell in item.__closure__ or ()],
            used,
        )
    elif hasattr(item, "points") and hasattr(item, "triangles"):
        inner = (item.points, item.triangles, item.regions, item.boundaries, item.depth, item.axisymmetric)
    elif hasattr(item, "magnitude") or type(item).__name__ in ("Expression", "PosixPath", "WindowsPath"):
        yield str(getattr(item, "text", item))
    elif dataclasses.is_dataclass(item) or (
        hasattr(item, "__dict__") and not isinstance(item, type | types.ModuleType | types.FunctionType)
    ):
        inner = [part for name, part in vars(item).items() if not name.startswith("__")]
    for part in inner if depth else ():
        yield from _parts(part, module, depth - 1)
