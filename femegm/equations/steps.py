"""Finding the temperatures at which a conductivity steps, as that of freezing ground does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femegm.arrays import Array
from femegm.equations.phases import ByPhase
from femegm.equations.ramps import Stairs, with_stairs
from femegm.equations.variables import Steps
from femegm.values import tree
from femegm.values.events import events_in_time, find_steps
from femegm.values.expression import Expression
from femegm.values.survey import Shape, parts_in, simplified
from femegm.values.value import Value, Where, as_value

_COLDEST, _HOTTEST = 1e-3, 1e5
_SAMPLES = 20_000
_BLUR = 1e-12  # Relative. This near a step, rounding decides which side a value is on.
_LEAST_STEP = 1e-6  # Relative. A smaller one is no harder than a bend.


def steps_in(components: Sequence[Value], mean: Callable[[Array], Array], where: Where) -> Steps | None:
    """`mean` gives the conductivity at the point `where`, and so the sizes of the steps."""
    brackets = sorted({pair for value in components for pair in _jumps(value, where)})
    if not brackets:
        return None
    middles = np.mean(brackets, axis=1)
    middles = middles[np.diff(middles, prepend=0) > 4 * _BLUR * middles]
    with np.errstate(all="ignore"):
        ratios = mean(middles * (1 + _BLUR)) / mean(middles * (1 - _BLUR))
        real = np.isfinite(np.log(ratios)) & (np.abs(ratios - 1) > _LEAST_STEP)
    levels = np.cumprod([1.0, *ratios[real]])
    return Steps(middles[real], levels / levels.min()) if real.any() else None


def ramps_as_steps(components: tuple[Value, ...], where: Where) -> tuple[Value, ...]:
    """For a scalar conductivity that has no steps of its own."""
    return (with_stairs(components[0]),) if len(components) == 1 and not _jumps(components[0], where) else components


def breaks_in(value: Value) -> list[float]:
    """The temperatures at which a function of T alone jumps, and those of a table's rows."""
    parts = (value.function.solid, value.function.liquid) if isinstance(value.function, ByPhase) else (value,)
    return [*(row for part in parts for row in part.rows), *switches_in(value)]


def switches_in(value: Value) -> list[float]:
    """The temperatures at which it jumps."""
    return [below for below, _ in _jumps(value, Where(0j))]


def levelled(value: Value, steps: Steps) -> Value:
    """`value` with the steps divided out."""
    if isinstance(phases := value.function, ByPhase) and phases.is_level:
        return as_value(float(phases.solid(Where(0j)) / steps.levels[0]), value.kind, value.place)
    return replace(value, function=_Levelled(value, steps), variables=value.variables | {"T"})


@dataclass(frozen=True)
class _Levelled:
    value: Value
    steps: Steps

    def __call__(self, **variables: Array) -> Array:
        T, steps = variables["T"], self.steps.temperatures
        step = steps[np.minimum(np.searchsorted(steps, T * (1 - _BLUR)), len(steps) - 1)]
        variables["T"] = np.where(np.abs(T - step) < _BLUR * step, step * (1 + _BLUR), T)
        own = {name: variables[name] for name in self.value.variables}
        return self.value.function(**own) / self.steps.level(variables["T"])


def _jumps(value: Value, where: Where) -> list[tuple[float, float]]:
    """The neighbouring temperatures on either side of each."""
    if isinstance(value.function, Stairs):
        return [(edge, edge) for edge in value.function.edges]
    if isinstance(phases := value.function, ByPhase):
        edges = [(edge, edge) for edge in phases.edges]
        return [*edges, *_jumps(phases.solid, where), *_jumps(phases.liquid, where)]
    if "T" not in value.variables or value.span:
        return []
    if isinstance(value.function, Expression):
        # The search for jumps in time serves, with T in the place of t.
        parts = parts_in(simplified(value.function.tree, {"T": tree.Variable("t")}), "t")
        shapes = [shape for shape in map(Shape, parts) if any(switch.jumps for switch in shape.switches)]
        return [pair for shape in shapes for pair in events_in_time(shape, _HOTTEST).jumps if pair[0] > _COLDEST]

    def logarithm(_: Array, T: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(np.abs(value.unchecked(where, T)))

    scan = np.geomspace(_COLDEST, _HOTTEST, _SAMPLES)
    try:
        _, below, above = find_steps(logarithm, np.zeros(_SAMPLES - 1), scan[:-1], scan[1:], _LEAST_STEP)
    except Exception:  # A user's function may refuse temperatures that the body never reaches.
        return []
    return list(zip(below.tolist(), above.tolist(), strict=True))
