"""The two kinds of thing that users write: conditions on a boundary, and properties of a material.

Defining a class of either kind, with its case-file keys, is all that registers it.
"""

from collections.abc import Mapping
from typing import ClassVar

from femegm.arrays import Array, Immutable
from femegm.equations.equations import Equations
from femegm.equations.fields import Boundary, Region
from femegm.equations.laws import Law
from femegm.equations.pointwise import OnSurface
from femegm.errors import InputError
from femegm.geometry.mesh import Mesh
from femegm.values.kinds import Kind
from femegm.values.value import Value

CONDITIONS: dict[str, type["Condition"]] = {}  # By their keys in a case file
PROPERTIES: list[type["Properties"]] = []


class Condition(Immutable):
    """In a case file, `key = true` stands for a class with no arguments, `key = value` for one with a single argument,
    and `key = { ... }` for any other. Keep each argument in an attribute of the same name.
    """

    key: ClassVar[str]
    tables: ClassVar[Mapping[str, type]] = {}  # Arguments that may be tables themselves, and the classes they stand for
    has_short_form: ClassVar[bool] = False  # Whether `key = value` gives its first argument, though it has more
    may_be_a_flag: ClassVar[bool] = False  # Whether `key = true` stands for it with no arguments given
    exchanges_heat: ClassVar[bool] = True
    is_thermal: ClassVar[bool] = True  # As against one of another field, which can go with any thermal one
    acts_along: ClassVar[bool] = False  # Whether it makes the field vary along a boundary whose values do not

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "key" in vars(cls):
            # The same name again is the same file, imported afresh.
            if (owner := CONDITIONS.get(cls.key, cls)).__qualname__ != cls.__qualname__:
                raise TypeError(f"the key {cls.key!r} belongs to {owner.__name__}, and {cls.__name__} asks for it too")
            CONDITIONS[cls.key] = cls

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        """A condition that is also a Law need not say more."""
        if not isinstance(self, Law):
            raise NotImplementedError(f"{type(self).__name__} must be a Law, or define add_to")
        equations.add(OnSurface(boundary, self))

    def excludes(self, other: "Condition") -> bool:
        """Whether the two cannot hold on one edge."""
        return False

    def check_placement(self, mesh: Mesh, name: str) -> None:
        """Raises InputError if it makes no sense on that boundary."""

    def edges(self, mesh: Mesh, name: str) -> Array:
        """All those that it acts on, when it is given to that boundary."""
        return mesh.edges_of(name)

    def fitted(self, mesh: Mesh, name: str) -> Mesh:
        """The mesh as it needs it, on which all others of the solve are built."""
        return mesh

    @property
    def parts(self) -> tuple["Condition", ...]:
        return (self,)

    @property
    def values(self) -> list[Value]:
        return [item for part in self.parts for item in vars(part).values() if isinstance(item, Value)]

    def __add__(self, other: "Condition") -> "Condition":
        return Sum(self, other) if isinstance(other, Condition) else NotImplemented

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={item}' for name, item in vars(self).items())})"


class Sum(Condition):
    _parts: tuple[Condition, ...]

    def __init__(self, *conditions: Condition) -> None:
        self._parts = tuple(part for condition in conditions for part in condition.parts)
        for index, part in enumerate(self._parts):
            if any(map(part.excludes, self._parts[:index] + self._parts[index + 1 :])):
                raise InputError(f"{part.key} cannot be combined with another condition. Keep one.")

    def add_to(self, equations: Equations, boundary: Boundary) -> None:
        for part in self._parts:
            part.add_to(equations, boundary)

    @property
    def parts(self) -> tuple[Condition, ...]:
        return self._parts

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts)) or "insulated"


class Properties:
    """A group of a material's keys, and what they do. The `values` are those of all its keys that were given."""

    kinds: ClassVar[Mapping[str, Kind]]  # By key
    tables: ClassVar[Mapping[str, Mapping[str, Kind]]] = {}  # Keys that hold keys. Those are named like "liquid.key".
    vectors: ClassVar[Mapping[str, Kind]] = {}  # Keys that hold two components, which are named like "velocity.x"

    def __init_subclass__(cls) -> None:
        PROPERTIES.append(cls)

    @classmethod
    def check(cls, values: Mapping[str, Value]) -> None:
        """Raises InputError if the keys do not go together."""

    @classmethod
    def in_effect(cls, key: str, given: tuple[Value, ...], values: Mapping[str, Value]) -> tuple[Value, ...]:
        """What it makes of the components of another key."""
        return given

    @classmethod
    def used_between(cls, key: str, values: Mapping[str, Value]) -> tuple[float, float]:
        """The temperatures at which it lets a key's value hold."""
        return 0.0, float("inf")

    @classmethod
    def add_to(cls, equations: Equations, region: Region, values: Mapping[str, Value]) -> None:
        raise NotImplementedError(f"{cls.__name__} must define add_to")
