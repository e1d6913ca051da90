"""What a sweep's fingerprint sees of each femegm object.

Stored tables depend on every list here: its items, their order and how they nest. Classes are matched by name, so they
can move between modules and gain attributes. If an attribute named here is renamed, give the same item in its new way.

An input that is added to femegm needs no entry. A new class is described by its name and its arguments, and a new
argument of a class counts whenever it is not at its default. Either must be kept in an attribute of its own name.
"""

import dataclasses
import inspect
import json
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass
from importlib import resources
from typing import Any

from femegm.values.value import Value, Where


@dataclass(frozen=True)
class Description:
    """`text` and `parts` are what the first release saw of an object, and `added` holds the inputs that it lacked."""

    text: str = ""
    parts: Sequence[object] = ()
    added: Sequence[object] = ()


_PROBLEM = "mesh materials boundaries probes dead_state"
# The classes that users make, whose arguments are inputs.
_INPUTS = {
    "Material": "conductivity library source dissipation power current_density resistivity density specific_heat",
    "Temperature": "value",
    "Flux": "value",
    "Heat": "value",
    "Convection": "h ambient",
    "Radiation": "emissivity ambient",
    "Contact": "conductance",
    "Isothermal": "",
    "Crossflow": "fluid velocity ambient diameter blockage",
    "Fluid": "conductivity viscosity density specific_heat",
    "Table": "T t values file",
    "Polygon": "vertices hole size",
    "Circle": "center radius hole size",
    "Mesh": "points triangles regions boundaries depth axisymmetric",
    "Problem": _PROBLEM,
    "Settings": "order tolerance minimum max_unknowns",
    "Transient": "initial end times tolerance mesh_tolerance",
}
# The classes that femegm makes from inputs. Anything that they gain is derived from what is listed.
_DERIVED = {
    "Sum": "parts",
    "Value": "function variables kind place text has_unit span corners",
    "Kind": "name unit variables above at_least at_most",
    "Constant": "number",
    "Interpolated": "points values",
    "UserFunction": "function kind",
    "Entry": "function index",
    "Fit": "coefficients divisor span",
    "Notice": "code message",
    "Output": "definition typed",
    "Properties": "k mu rho cp",
    "PortableCase": "text origin overrides probes settings bundles",
}
# An argument whose whole effect shows in the listed attributes, or which only says how results are shown.
_CONSUMED = {"Mesh": {"merge"}, "Problem": {"units"}, "Transient": {"typed_end", "has_own_tolerance"}}
# What was seen of a class itself, as in a function that calls Table(...) by that name: its defaults.
_CLASS_DEFAULTS: dict[str, tuple[object, ...]] = {
    "Table": (None, None, None, None),
    "Polygon": (False, None),
    "Circle": (False, None),
    "Analysis": (None, None),
    "Sweep": (0,),
}
_RESULT_PACKAGES = ("femegm.results.", "femegm.studies.", "femegm.analytic.")


def is_ours(definition: object) -> bool:
    """Whether a class or a function is one of femegm's."""
    return str(getattr(definition, "__module__", "")).startswith("femegm.")


def class_name(item: object) -> str:
    return type(item).__name__.lstrip("_")


def is_result(item: object) -> bool:
    """Whether femegm computed `item`, so that its last digits differ between versions and machines."""
    return type(item).__module__.startswith(_RESULT_PACKAGES) and class_name(item) not in _DERIVED


def class_defaults(definition: type) -> tuple[object, ...]:
    return _CLASS_DEFAULTS.get(definition.__name__, ())


def with_parameters_text(depth: int) -> str:
    """What was seen of the method Case.with_parameters, down to `depth`: its source, and that of what it called."""
    levels = json.loads((resources.files("femegm.studies") / "with_parameters_v1.json").read_text("utf-8"))
    return "".join(text for level, text in levels if level <= depth)


def describe(item: Any) -> Description:
    """`item` is an instance of one of femegm's classes."""
    name = class_name(item)
    if name == "Material":  # The name of a library material stands for all that it supplies.
        item = item.as_given()
    if name in _INPUTS:
        known = _INPUTS[name].split()
        added = _other_arguments(item, {*known, *_CONSUMED.get(name, ())})
        return Description(parts=_attributes(item, known), added=added)
    if name in _DERIVED:
        return Description(parts=_attributes(item, _DERIVED[name].split()))
    if name in _SPECIAL:
        return _SPECIAL[name](item)
    if is_result(item) and dataclasses.is_dataclass(item):
        return Description(parts=_attributes(item, [field.name for field in dataclasses.fields(item)]))
    return Description(added=[name, *_other_arguments(item, set())])


def _attributes(item: object, names: Sequence[str]) -> list[object]:
    return [getattr(item, name) for name in names]


def _other_arguments(item: object, known: set[str]) -> list[tuple[str, object]]:
    """The arguments that `item` was made with, other than the `known` ones and those left at their defaults."""
    arguments = {name: one for name, one in inspect.signature(type(item)).parameters.items() if name not in known}
    if not all(hasattr(item, name) for name in arguments):
        return list(vars(item).items())  # It is safer to refuse a good table than to miss an input.
    return [
        (name, getattr(item, name))
        for name, argument in sorted(arguments.items())
        if not _is_default(getattr(item, name), argument.default)
    ]


def _is_default(stored: object, default: object) -> bool:
    """Allows for a constructor that turns a number into a Value, or None into an empty collection."""
    if isinstance(stored, Value) and not stored.variables:
        stored = float(stored(Where(0j)))
    if isinstance(stored, str | int | float):
        return stored == default
    if isinstance(stored, Mapping | tuple | list | frozenset) and not stored:
        return not (isinstance(default, Sized) and len(default))
    return stored is default or (isinstance(stored, tuple) and isinstance(default, tuple) and stored == default)


def _case(case: Any) -> Description:
    """In the order in which the first release set its attributes, which depended on how the case was made."""
    has_options = "extra_probes" in vars(case)
    source, options = "text origin overrides _find", "extra_probes extra_settings"
    if case.origin.lower().endswith(".feh"):
        names = f"title parameters files {source}" + f" settings transient {options}" * has_options
    elif case.transient:
        names = f"transient settings title parameters files {source}" + f" {options}" * has_options
    else:
        names = f"settings title parameters files {source}" + f" transient {options}" * has_options
    known = _PROBLEM.split()
    added = _other_arguments(case, {*known, *_CONSUMED["Problem"]})
    return Description(parts=_attributes(case, [*known, *names.split()]), added=added)


def _field(field: Any) -> Description:
    if not (field.is_own and hasattr(field.source, "state")):
        return Description(parts=(field.name, field.source.mesh, field.integral()))
    state = field.source.state
    return Description(parts=(field.name, state.u, state.system.mesh, state.system.problem))


def _solution(solution: Any) -> Description:
    return Description(parts=(solution.kind, solution.temperature, solution.to_dict()))


_SPECIAL: dict[str, Callable[[Any], Description]] = {
    "Case": _case,
    "Expression": lambda expression: Description(text=expression.text),
    "Default": lambda _: Description(parts=("default", "VALUE", 0)),
    "Field": _field,
    "TemperatureField": _field,
    "Solution": _solution,
    "TransientSolution": _solution,
}
