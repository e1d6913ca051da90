"""A property that differs between a solid and its liquid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femegm.arrays import Array
from femegm.equations.fields import Band
from femegm.values.value import Value


@dataclass(frozen=True)
class ByPhase:
    """It is blended across the band: in so many `stairs`, which unlike a ramp need no fine mesh, or else evenly."""

    solid: Value
    liquid: Value
    band: Band
    stairs: int

    @property
    def is_level(self) -> bool:
        """Between its edges."""
        return not (self.solid.variables or self.liquid.variables) and (self.stairs > 0 or len(self.edges) == 1)

    @cached_property
    def edges(self) -> Array:
        """The temperatures at which it jumps or bends."""
        low, high = self.band
        if low == high or not self.stairs:
            return np.unique(self.band)
        return low + (high - low) * (np.arange(self.stairs) + 0.5) / self.stairs

    def __call__(self, **variables: Array) -> Array:
        T, (low, high) = variables["T"], self.band
        if low == high or self.stairs:
            share = np.searchsorted(self.edges, T, side="right") / len(self.edges)
        else:
            share = np.clip((T - low) / (high - low), 0, 1)
        # Neither is asked for a value outside its own phase, where it may have none.
        solid = _at(self.solid, variables, np.minimum, high)
        return solid + share * (_at(self.liquid, variables, np.maximum, low) - solid)


def _at(value: Value, variables: dict[str, Array], limited: np.ufunc, limit: float) -> Array:
    return value.function(
        **{name: limited(variables[name], limit) if name == "T" else variables[name] for name in value.variables}
    )
