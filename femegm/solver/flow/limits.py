"""How large a flow may be. It has nearly four unknowns at each node, and is always factorised."""

from femegm.errors import InputError
from femegm.fem.dofs import count_unknowns
from femegm.geometry.mesh import Mesh
from femegm.model.settings import Settings

_PER_NODE = 3.5
USUAL_LIMIT, HARD_LIMIT = 200_000, 600_000  # Unknowns: where refinement stops unless the user says, and in any case


def _limit(settings: Settings) -> int:
    return USUAL_LIMIT if settings.max_unknowns == Settings.max_unknowns else min(settings.max_unknowns, HARD_LIMIT)


def most_nodes(mesh: Mesh, settings: Settings) -> int:
    """It also refuses what cannot be solved at all."""
    if settings.order < 2:
        raise InputError("order: a flow needs order 2 or more, since its pressure is one order less. Raise it.")
    if (count := round(_PER_NODE * count_unknowns(mesh, settings.order))) > HARD_LIMIT:
        raise InputError(
            f"a flow at order {settings.order} on this mesh has about {count:,} unknowns, past the limit of "
            f"{HARD_LIMIT:,}. Use a coarser mesh or a lower order."
        )
    return round(_limit(settings) / _PER_NODE)


def reworded(obstacle: str, nodes: int, settings: Settings) -> str:
    """With the limit as the user knows it."""
    return obstacle.replace(f"{nodes:,} unknowns", f"{_limit(settings):,} unknowns")
