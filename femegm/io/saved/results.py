"""Writing a result to a .femegm file, and reading it again."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, TypeVar

from femegm import files
from femegm.arrays import FrozenMap
from femegm.equations.integrals import Reading
from femegm.errors import Notice, located
from femegm.io.saved import archive
from femegm.io.saved.fields import ACCURACY, ACCURACY_OF_FRAMES, SavedFields, stored_fields
from femegm.io.saved.meshes import checked, restored_mesh, stored_mesh
from femegm.model.outputs import OutputUnit
from femegm.results.about import About, Input
from femegm.results.analysis import Analysis
from femegm.results.budgets import EntropyBudget, HeatBudget
from femegm.results.extremes import Known, Temperatures
from femegm.results.field_set import Frame
from femegm.results.fields import TemperatureField
from femegm.results.history import Course, History, Instant, RunTotals, TransientSolution
from femegm.results.solution import Findings, Solution
from femegm.results.trace import Trace
from femegm.solve_api import warn
from femegm.values.display import SI, Display, UnitsLike

_Budget = TypeVar("_Budget", HeatBudget, EntropyBudget)


def save_result(result: Solution | Analysis, file: files.PathLike) -> None:
    files.writable(file, archive.SUFFIX)
    analysis = Analysis.of(result)
    about = analysis.classical.about
    inputs, units = [vars(each) for each in about.inputs], {name: vars(u) for name, u in about.output_units.items()}
    document = {
        "about": {**vars(about), "inputs": inputs, "output_units": units},
        "display": analysis.classical.display.names,
        "is_analysis": result is analysis,
        "avoidable": analysis.avoidable,
        "notices": [vars(notice) for notice in analysis.notices],
        "solutions": [_stored_solution(solution) for solution in analysis.solutions],
    }
    archive.write(file, document)


def _stored_solution(solution: Solution) -> dict[str, object]:
    return {
        "kind": solution.kind,
        "unknowns": solution.unknowns,
        **_stored_numbers(solution.probes, solution.temperature.statistics, solution.heat, solution.entropy),
        "liquid_fraction": solution.liquid_fraction,
        "outputs": solution.outputs,
        "readings": [vars(reading) for reading in solution.readings],
        "warnings": [vars(notice) for notice in solution.warnings],
        "mesh": stored_mesh(solution.mesh),
        "fields": stored_fields(solution.source, ACCURACY),
        "run": _stored_run(solution) if isinstance(solution, TransientSolution) else None,
    }


def _stored_numbers(
    probes: Mapping[str, float], temperature: Temperatures, heat: HeatBudget | None, entropy: EntropyBudget | None
) -> dict[str, object]:
    budgets = {"heat": heat and vars(heat), "entropy": entropy and vars(entropy)}
    return {"probes": probes, "temperature": temperature.to_dict(), **budgets}


def _stored_run(run: TransientSolution) -> dict[str, object]:
    """A frame has a mesh of its own only where that differs from the one before."""
    history = [
        {"time": each.time, "entropy_generated": each.entropy_generated, "liquid_fraction": each.liquid_fraction}
        | _stored_numbers(each.probes, each.temperature, each.heat, each.entropy)
        | {"readings": [vars(reading) for reading in each.readings]}
        for each in run.history
    ]
    frames = [
        {
            "mesh": None if frame.mesh is before.mesh else stored_mesh(frame.mesh),
            "fields": stored_fields(frame.source, ACCURACY_OF_FRAMES),
        }
        for before, frame in zip((run, *run.frames), run.frames[:-1], strict=False)
    ]
    return {"totals": asdict(run.run), "history": history, "trace": dict(run.trace), "frames": frames}


def load_result(file: files.PathLike, *, units: "UnitsLike | None" = None) -> Solution | Analysis:
    """Open what `save` or --output wrote: a Solution, a TransientSolution or an Analysis, as it was saved.

    It has its numbers, fields, pictures and report, but no `problem`. `units` are those to show it in.
    """
    result = read_result(file, units)
    warn(result.warnings)
    return result


def read_result(file: files.PathLike, units: "UnitsLike | None" = None) -> Solution | Analysis:
    """Like `load_result`, but warnings are only attached to the result."""
    path, _ = files.existing(file), SI.overridden(units)
    with located(str(path)), archive.opened(path) as document:
        about, display = _about(document["about"]), SI.overridden(document["display"]).overridden(units)
        classical, *others = (_solution(each, about, display) for each in document["solutions"])
        if not document["is_analysis"]:
            return classical
        return Analysis(
            classical, others[0] if others else None, _number(document["avoidable"]), _notices(document["notices"])
        )


def _number(item: Any) -> Any:
    return None if item is None else float(item)


def _numbers(named: Mapping[str, Any]) -> FrozenMap[float]:
    return FrozenMap((name, _number(item)) for name, item in named.items())


def _notices(stored: list[Mapping[str, str]]) -> tuple[Notice, ...]:
    return tuple(Notice(str(each["code"]), str(each["message"])) for each in stored)


def _about(data: Mapping[str, Any]) -> About:
    return About(
        **{name: str(data[name]) for name in ("title", "software", "command", "case_text")},
        dead_state=float(data["dead_state"]),
        conditions=tuple(map(str, data["conditions"])),
        probes=FrozenMap((name, (float(x), float(y))) for name, (x, y) in data["probes"].items()),
        inputs=tuple(Input(**{key: str(text) for key, text in each.items()}) for each in data["inputs"]),
        output_units=FrozenMap((name, OutputUnit(**each)) for name, each in data["output_units"].items()),
        files=tuple(map(str, data["files"])),
    )


def _budget(kind: type[_Budget], data: Mapping[str, Any]) -> _Budget:
    items = [data[field.name] for field in fields(kind)]
    return kind(*(_numbers(item) if isinstance(item, Mapping) else _number(item) for item in items))  # type: ignore[arg-type]


def _solution(data: Mapping[str, Any], about: About, display: Display) -> Solution:
    source = SavedFields(data["fields"], restored_mesh(data["mesh"]), display)
    findings = Findings(
        kind=str(data["kind"]),
        unknowns=int(data["unknowns"]),
        temperature=TemperatureField(source, Known(Temperatures.from_dict(data["temperature"]))),
        probes=_numbers(data["probes"]),
        heat=_budget(HeatBudget, data["heat"]),
        entropy=_budget(EntropyBudget, data["entropy"]),
        readings=tuple(Reading(**each) for each in data["readings"]),
        warnings=_notices(data["warnings"]),
        dead_state=about.dead_state,
        liquid_fraction=_number(data.get("liquid_fraction")),
    )
    run = data["run"]
    solution = TransientSolution(findings, _course(run, source), about) if run else Solution(findings, about)
    return solution.with_outputs(_numbers(data["outputs"]))


def _course(data: Mapping[str, Any], last: SavedFields) -> Course:
    history = History(
        Instant(
            time=float(each["time"]),
            probes=_numbers(each["probes"]),
            temperature=Temperatures.from_dict(each["temperature"]),
            heat=each["heat"] and _budget(HeatBudget, each["heat"]),
            entropy=each["entropy"] and _budget(EntropyBudget, each["entropy"]),
            entropy_generated=float(each["entropy_generated"]),
            liquid_fraction=_number(each.get("liquid_fraction")),
            readings=tuple(Reading(**reading) for reading in each.get("readings", ())),
        )
        for each in data["history"]
    )
    frames, mesh = [], last.mesh
    for each in data["frames"]:
        mesh = restored_mesh(each["mesh"]) if each["mesh"] else mesh
        frames.append(Frame(SavedFields(each["fields"], mesh, last.display)))
    rows = len(data["trace"]["time"])
    trace = Trace({name: checked(column, "f", rows) for name, column in data["trace"].items()})
    return Course(history, RunTotals(**data["totals"]), trace, (*frames, Frame(last)))
