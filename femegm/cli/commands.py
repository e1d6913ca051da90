"""What each command does. Each imports only what it needs."""

import sys
import tempfile
from argparse import Namespace
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femegm import files
from femegm.cli.arguments import FAILED
from femegm.cli.presenting import check_flags, check_outputs, present, print_result, series_for, wrote
from femegm.errors import InputError, lookup

if TYPE_CHECKING:
    from femegm.io.case import Case

_FIRST_EXAMPLE = "pipe"


def example(options: Namespace) -> None:
    found = sorted(
        (resources.files("femegm") / "cases").iterdir(),
        key=lambda file: (not file.name.startswith(_FIRST_EXAMPLE), file.name),
    )
    cases = {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in found if file.name.endswith(".toml")}
    if options.name is None:
        for name, text in cases.items():
            print(f"{name:10}{text.split(chr(34))[1]}")
        print(f"\nTo write one here: femegm example {_FIRST_EXAMPLE}", file=sys.stderr)
        return
    name = lookup(options.name.removesuffix(".toml"), cases, "there is no example")
    path = Path(f"{name}.toml")
    if path.exists() and files.read_text(path) != cases[name]:
        raise InputError(f"{path}: a different file of this name is here already. Rename it, or use another folder.")
    files.write_text(path, cases[name])
    print(f"Wrote {path}. Next: femegm solve {path} --plot {name}.png")


def solve(options: Namespace) -> None:
    from femegm.cli.options import case_of
    from femegm.cli.picture_flags import check_against_body
    from femegm.solve_api import analysis_of

    case = case_of(options)
    check_flags(options, case.origin, is_run=bool(case.transient), has_minimum=bool(case.settings.minimum))
    check_against_body(options, case.mesh, case.display())
    with tempfile.TemporaryDirectory() as scratch:
        series = series_for(options, scratch) if case.transient else None
        present(options, analysis_of(case, series), series)


def show(options: Namespace) -> None:
    from femegm.io.saved.results import read_result
    from femegm.results.analysis import Analysis
    from femegm.results.history import TransientSolution

    analysis = Analysis.of(read_result(options.file, options.units))
    run = analysis.classical if isinstance(analysis.classical, TransientSolution) else None
    check_flags(options, options.file, is_run=bool(run), has_minimum=analysis.minimum is not None)
    with tempfile.TemporaryDirectory() as scratch:
        series = series_for(options, scratch) if run else None
        if run and series:
            from femegm.io.vtk import Series

            with Series(series) as write:
                for number, frame in enumerate(run.frames):
                    write(number, frame.source)
        present(options, analysis, series)


def mesh(options: Namespace) -> None:
    from femegm.cli.describing import describe

    describe(options)


def verify(options: Namespace) -> int:
    from femegm import verification

    checks = verification.run(options.only)
    print_result(
        options,
        lambda: {"checks": [check.to_dict() for check in checks], "passed": all(c.passed for c in checks)},
        verification.table(checks),
    )
    return 0 if all(check.passed for check in checks) else FAILED


def converge(options: Namespace) -> None:
    from femegm.cli.options import case_of
    from femegm.cli.picture_flags import chart_options
    from femegm.studies.convergence import convergence

    check_outputs(options, plot=files.PICTURE_SUFFIXES)
    style, case = chart_options(options), case_of(options)
    study = convergence(
        case, options.quantity, levels=options.levels, exact=options.exact and case.formula(options.exact)
    )
    print_result(options, study.to_dict, study)
    if options.plot:
        study.plot(options.plot, **style)
        wrote(options.plot)


def _usual_quantity(case: "Case") -> str:
    return "entropy_generated" if case.transient else "entropy.total"


def sweep(options: Namespace) -> int:
    from femegm.cli.options import case_of, sweep_values
    from femegm.cli.picture_flags import chart_options
    from femegm.studies.sweep import sweep
    from femegm.studies.workers import dask_executor

    check_outputs(options, output=(".csv",), plot=files.PICTURE_SUFFIXES)
    style, case, values = chart_options(options), case_of(options), sweep_values(options.vary)
    asked = [case.checked_quantity(name) for name in options.quantity or ()]
    with dask_executor(options.scheduler) if options.scheduler else nullcontext() as executor:
        table = sweep(case, values, output=options.output, jobs=options.jobs, executor=executor)
    print_result(options, dict, table.showing(*asked) if len(table.failures) < len(table.rows) else table)
    if options.output:
        wrote(options.output)
    if len(table.failures) == len(table.rows):
        print(f"Every point failed. The first: {table.failures[0]['message']}", file=sys.stderr)
        return FAILED
    if options.plot:
        table.plot(asked[0] if asked else _usual_quantity(case), options.plot, **style)
        wrote(options.plot)
    return 0


def optimize(options: Namespace) -> None:
    from femegm.cli.options import assignments, case_of
    from femegm.studies.optimize import optimize

    case = case_of(options)
    bounds = {name: text.split(":") for name, text in assignments(options.vary, "--vary", "R=0.03:0.08").items()}
    # A tolerance given here overrides the tighter one that the search would choose.
    keywords: dict[str, Any] = {"tolerance": case.settings.tolerance} if options.tolerance else {}
    best = optimize(
        case,
        bounds,
        options.objective or _usual_quantity(case),
        subject_to=options.subject_to,
        maximize=options.maximize,
        **keywords,
    )
    print_result(options, best.to_dict, best)
