"""femegm: where heat conduction generates entropy, how little it could, and what design gets there.

The names listed here are public, and nothing else is. Each is imported on first use, so that start-up stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femegm.version import __version__

_MODULES = {
    "errors": "ConvergenceError InputError Notice ResultWarning",
    "values.table": "Table",
    "geometry.mesh": "Mesh",
    "geometry.shapes": "annulus disc layered_pipe layered_wall rectangle rod slab square tube",
    "geometry.drawing": "Circle Polygon draw",
    "io.case": "Case load_case",
    "io.mesh_files": "read_mesh",
    "model.material": "Material",
    "model.conditions": "Contact Convection Crossflow Fluid Flux Heat Isothermal Radiation Temperature",
    "model.problem": "Problem",
    "results.solution": "Solution",
    "solve_api": "minimize_entropy solve",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "analytic":
        return import_module("femegm.analytic")
    if name not in _HOMES:
        raise AttributeError(f"module 'femegm' has no attribute {name!r}")
    return getattr(import_module(f"femegm.{_HOMES[name]}"), name)
