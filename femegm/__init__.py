"""femegm: where heat conduction generates entropy, how little it could, and what design gets there.

The names in `__all__` are public, and nothing else is. Each is imported on first use, so that start-up stays quick.
"""

from importlib import import_module
from typing import Any

from femegm.version import __version__ as __version__

_MODULES = {
    "errors": "ConvergenceError InputError Notice ResultWarning",
    "values.table": "Table",
    "geometry.mesh": "Mesh",
    "geometry.shapes": "annulus disc layered_pipe layered_wall rectangle rod slab square tube",
    "geometry.drawing": "Circle Polygon draw",
    "model.material": "Material",
    "model.conditions": "Contact Convection Crossflow Fluid Flux Heat Isothermal Radiation Temperature",
    "model.problem": "Problem",
    "results.solution": "Solution",
    "results.history": "TransientSolution",
    "results.analysis": "Analysis",
    "solve_api": "analyze minimize_entropy solve solve_transient",
    "studies.convergence": "Convergence convergence",
    "studies.sweep": "Sweep sweep",
    "studies.optimize": "Optimum optimize",
    "studies.cooling": "CoolingSchedule cooling_schedule",
    "io.case": "Case load_case",
    "io.mesh_files": "read_mesh",
    "view.pictures": "animate plot",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted([*_HOMES, "analytic"])


def __getattr__(name: str) -> Any:
    if name == "analytic":
        return import_module("femegm.analytic")
    if name not in _HOMES:
        raise AttributeError(f"module 'femegm' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"femegm.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
