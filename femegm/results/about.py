"""What a result says about the problem that it solves. It is plain text and numbers, so that it can be saved."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import PurePath

from femegm.arrays import FrozenMap
from femegm.equations.phenomena import Condition
from femegm.model.outputs import OutputUnit
from femegm.model.problem import Problem
from femegm.model.settings import Transient
from femegm.values.value import Value
from femegm.version import __version__


@dataclass(frozen=True)
class Input:
    table: str  # Such as "[materials.steel]"
    key: str
    typed: str
    in_si: str  # Empty if it was typed so


@dataclass(frozen=True)
class About:
    title: str
    dead_state: float
    conditions: tuple[str, ...]  # The boundaries that have one
    probes: Mapping[str, tuple[float, float]]
    inputs: tuple[Input, ...]
    output_units: Mapping[str, OutputUnit]
    software: str
    command: str  # That repeats the run; empty if the problem was built in Python
    case_text: str
    files: tuple[str, ...]  # That the case reads

    @classmethod
    def of(cls, problem: Problem, transient: Transient | None = None) -> "About":
        libraries = ", ".join(f"{name} {version(name)}" for name in ("scikit-fem", "numpy", "scipy"))
        return cls(
            title=problem.title or PurePath(problem.origin).name,
            dead_state=problem.dead_state,
            conditions=tuple(problem.boundaries),
            probes=problem.probes,
            inputs=tuple(_inputs(problem, transient)),
            output_units=FrozenMap((name, output.unit) for name, output in problem.outputs.items()),
            software=f"femegm {__version__}, with {libraries}",
            command=shlex.join(problem.command()),
            case_text=problem.text,
            files=tuple(problem.files),
        )


def _input(table: str, key: str, typed: str, in_si: str) -> Input:
    is_same = not typed or in_si.replace(" ", "").startswith(typed.replace(" ", ""))
    return Input(table, key, in_si, "") if is_same else Input(table, key, typed, in_si)


def _of_value(table: str, value: Value) -> Input:
    if value.variables and value.typed and not value.is_table:  # An expression has no other form.
        return Input(table, value.place, value.typed, value.kind.unit and f"in {value.kind.unit}")
    return _input(table, value.place, value.typed, value.text)


def _inputs(problem: Problem, transient: Transient | None) -> Iterator[Input]:
    for name, item in problem.parameters.items():
        written = problem.written.get(name)
        in_si = item if isinstance(item, str) else f"{item:.10g} {written.si_unit if written else ''}".strip()
        yield _input("[parameters]", name, written.typed if written else "", in_si)
    yield from (_of_value(table, value) for table, value in problem.values())
    for name, condition in problem.boundaries.items():
        yield from (each for part in condition.parts for each in _other_arguments(f"[boundaries.{name}]", part))
    for key, item in vars(problem.flow).items() if problem.flow else ():
        yield from [Input("[flow]", key, str(item).lower(), "in SI" * (key != "viscous_heating"))] * (item is not None)
    if transient:
        initial = transient.initial_value
        yield _of_value("[transient]", initial) if initial else Input("[transient]", "initial", "steady", "")
        if transient.end:
            yield _input("[transient]", "end", transient.typed_end, f"{transient.end:.10g} s")
        if transient.until:
            yield Input("[transient]", "until", str(transient.until), "")
    yield _input("[solve]", "dead_state", problem.typed_dead_state, f"{problem.dead_state:.10g} K")
    yield from (Input("[outputs]", name, output.typed, "") for name, output in problem.outputs.items())


def _other_arguments(table: str, part: Condition) -> Iterator[Input]:
    name = getattr(part, "key", type(part).__name__.lower())
    if not vars(part):
        yield Input(table, name, "true", "")
    for key, item in vars(part).items():
        if not isinstance(item, Value):
            yield Input(table, f"{name}.{key}", f"{item} (in SI)", "")
