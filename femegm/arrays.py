"""Small array helpers that every layer uses."""

import inspect
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Item = TypeVar("Item")


def as_complex(points: Array) -> Array:
    """(..., 2) coordinates as x + iy, in which plane geometry is short to write."""
    return np.ascontiguousarray(points, dtype=float).view(complex)[..., 0]


def as_points(z: Array) -> Array:
    return np.stack([z.real, z.imag], axis=-1)


def cross(a: Any, b: Any) -> Any:
    """The signed area spanned by two complex vectors."""
    return a.real * b.imag - a.imag * b.real


def extent_of_points(z: Array) -> float:
    """The longer side of the box around the points."""
    # Python's floats overflow to infinity without a warning, and the caller then refuses the size.
    return max(float(part.max()) - float(part.min()) for part in (z.real, z.imag))


def coordinate(value: float, extent: float = 1.0) -> str:
    """Six digits, or as many more as tell points apart in a model that is `extent` across and far from the origin."""
    distance = abs(value) / min(extent, 1.0)
    digits = 5 + int(math.log10(distance)) if 100 <= distance < math.inf else 6
    return f"{value + 0.0:.{min(digits, 15)}g}"


def position(z: complex, extent: float = 1.0) -> str:
    """A point as messages show it, with rounding noise in the smaller coordinate removed."""
    x, y = (0.0 if abs(part) <= 1e-12 * abs(z) else part for part in (z.real, z.imag))
    return f"({coordinate(x, extent)}, {coordinate(y, extent)})"


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def components(count: int, first: Array, second: Array) -> Array:
    """A label for each of `count` items, equal wherever a chain of (first, second) links joins them."""
    label = np.arange(count)
    while len(first):
        a, b = label[first], label[second]
        apart = a != b
        first, second, a, b = first[apart], second[apart], a[apart], b[apart]
        label[np.maximum(a, b)] = np.minimum(a, b)
        while not np.array_equal(root := label[label], label):
            label = root
    return label


class FrozenMap(Mapping[str, Item]):
    """A mapping that cannot be changed and, unlike MappingProxyType, can be pickled."""

    def __init__(self, items: Any = ()) -> None:
        self._items: dict[str, Item] = dict(items)

    def __getitem__(self, key: str) -> Item:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


class Immutable:
    """A base for classes that declare their attributes, and set each once."""

    def __setattr__(self, name: str, value: object) -> None:
        refusal = f"a {type(self).__name__} cannot be changed; make a new one"
        if name in vars(self):
            raise AttributeError(refusal)
        if not any(name in inspect.get_annotations(base) for base in type(self).__mro__):
            raise AttributeError(f"{refusal}. To give the class a new attribute, declare it there, as `{name}: Value`")
        super().__setattr__(name, value)

    def _set(self, **attributes: object) -> None:
        """For an object that is still being made."""
        self.__dict__.update(attributes)
