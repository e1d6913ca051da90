"""Laws that act at a point. Each states once its heat and the entropy that it generates.

Residuals, the minimum, their derivatives and the budgets are all made from those two. A temperature `T` may be an
array or a Jet, so write them with + - * / **, `evaluate`, and the NumPy functions that a Jet knows.
"""

from collections.abc import Sequence
from typing import ClassVar, Protocol

from femegm.errors import Notice
from femegm.fem.jet import Differentiable
from femegm.values.value import Value, Where

_NOT_PARTS = ("conduction", "total", "error", "imbalance", "regions", "parts")


class Exchange(Protocol):
    """A law between the temperatures on one or more sides of a point."""

    part: ClassVar[str | None]

    @property
    def is_linear(self) -> bool: ...

    def heats(self, where: Where, *T: Differentiable) -> Sequence[Differentiable]:
        """Into each side."""

    def entropies(self, where: Where, *T: Differentiable) -> Differentiable:
        """Generated, in all."""


class Law:
    """Per volume in a region, or per area on a boundary."""

    part: ClassVar[str | None] = None  # The entry of the entropy budget that it adds to, if it generates any
    linear_in_T: ClassVar[bool] = False  # Whether its heat is, as long as none of its values depends on T
    is_load: ClassVar[bool] = True  # Whether it can take the body outside the range of the given temperatures

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if (cls.part is None) != (cls.entropy is Law.entropy):
            raise TypeError(f"{cls.__name__} must have both `part` and `entropy`, or neither if it generates none")
        if cls.part in _NOT_PARTS:
            raise TypeError(f"{cls.__name__}.part is {cls.part!r}, a name of the budget itself. Choose another.")

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        """Into the body."""
        return 0.0

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        return 0.0

    def notices(self, where: Where) -> list[Notice]:
        """Doubts about using it there."""
        return []

    @property
    def reference_temperature(self) -> Value | None:
        """That of the surroundings which it draws the body towards, if any."""
        return None

    @property
    def values(self) -> list[Value]:
        return [item for item in vars(self).values() if isinstance(item, Value)]

    @property
    def slope_values(self) -> list[Value]:
        """Those that multiply T. While they are constant, a run in time can keep its matrices."""
        return self.values

    @property
    def is_linear(self) -> bool:
        return self.linear_in_T and not any("T" in value.variables for value in self.values)

    def heats(self, where: Where, *T: Differentiable) -> Sequence[Differentiable]:
        return [self.heat(where, *T)]

    def entropies(self, where: Where, *T: Differentiable) -> Differentiable:
        return self.entropy(where, *T)


class Film(Law):
    """Heat that crosses from `ambient` to the surface through a conductance per area."""

    part: ClassVar[str | None] = "film"
    is_load = False
    ambient: Value

    def conductance(self, where: Where, T: Differentiable) -> Differentiable:
        raise NotImplementedError("each kind of film gives its own conductance")

    def heat(self, where: Where, T: Differentiable) -> Differentiable:
        return self.conductance(where, T) * (self.ambient(where) - T)

    def entropy(self, where: Where, T: Differentiable) -> Differentiable:
        ambient = self.ambient(where)
        return self.heat(where, T) * (ambient - T) / (T * ambient)

    @property
    def reference_temperature(self) -> Value:
        return self.ambient
