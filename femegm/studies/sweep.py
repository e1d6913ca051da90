"""Solving a grid of parameter values."""

import itertools
import math
import numbers
import pickle
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import cloudpickle
import numpy as np

from femegm import progress as reporting
from femegm.arrays import Array, FrozenMap
from femegm.errors import ConvergenceError, InputError, ResultWarning, located
from femegm.files import PathLike
from femegm.model.library import LIBRARY
from femegm.model.problem import Problem
from femegm.model.reported import column_name
from femegm.model.settings import DEFAULT, Default, Settings
from femegm.physics.crossflow import FLUIDS
from femegm.results.analysis import Analysis
from femegm.results.solution import Solution
from femegm.studies import workers
from femegm.studies.counts import is_count
from femegm.studies.fingerprint import fingerprint
from femegm.studies.quantities import Model, analysis_for, builder_of, parameter_value, require_parameters
from femegm.studies.shown import IN_SI, Displayed, Shown
from femegm.studies.spacing import Spaced
from femegm.studies.sweep_table import (
    TRAILING,
    Point,
    Row,
    Solve,
    TableFile,
    columns_of,
    full_row,
    solved_rows,
)
from femegm.tabular import Cell, Columns
from femegm.text import Section
from femegm.values import noticing, units
from femegm.values.given import NumberLike
from femegm.values.whole import whole_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_POINTS = 1_000_000  # The rows are all held in memory.
_SHOWN_ROWS = 30  # About a terminal's height
_MOST_JOBS = 1024  # More processes than any one machine has cores for
_LONGEST_MESSAGE = 2000  # An exception in a user's function may quote a whole array.


@dataclass(frozen=True, repr=False)
class Sweep(Displayed):
    """A row for each point. `sweep["entropy.total"]` is a column, with NaN where a point failed."""

    parameters: tuple[str, ...]
    rows: tuple[Mapping[str, Cell], ...]
    resumed: int = 0
    shown: Shown = IN_SI
    asked: tuple[str, ...] = ()  # The quantities to print

    @property
    def columns(self) -> list[str]:
        return columns_of(self.parameters, map(dict, self.rows))

    @property
    def failures(self) -> list[Mapping[str, Cell]]:
        return [row for row in self.rows if row["status"] != "ok"]

    def __getitem__(self, column: str) -> Array:
        name = column_name(column, self.columns)
        items = [row.get(name) for row in self.rows]
        return np.array(items) if any(isinstance(item, str) for item in items) else np.array(items, dtype=float)

    def _columns(self) -> Columns:
        return {name: [row.get(name) for row in self.rows] for name in self.columns}

    def showing(self, *quantities: str) -> "Sweep":
        """The same sweep, which prints these quantities in place of the usual ones."""
        return replace(self, asked=tuple(column_name(name, self.columns) for name in quantities))

    def plot(self, quantity: str = "entropy.total", file: PathLike | None = None, **options: object) -> "Figure":
        """Curves, or a contour map where two parameters both have many values. The options are `ax`, `units`, `dpi`."""
        from femegm.view.sweeps import sweep_chart

        return sweep_chart(self, quantity, file, **options)

    def as_table(self) -> tuple[Section, list[str]]:
        shown = {name: self.shown.unit(name) for name in (*self.parameters, *self._shown_quantities(), "status")}
        rows = [
            [item if isinstance(item := row.get(name), str) else unit.number(item) for name, unit in shown.items()]
            for row in self.rows[:_SHOWN_ROWS]
        ]
        return Section([unit.heading(name) for name, unit in shown.items()], rows), list(self._remarks())

    def _shown_quantities(self) -> list[str]:
        """The user's outputs and the usual ones, or the first few where the model returned numbers of its own."""
        columns = self.columns
        peak = "run.temperature_max" if "run.temperature_max" in columns else "temperature.max"
        outputs = [name for name in columns if name.startswith("outputs.")]
        usual = ["entropy.total", "minimum.entropy.total", "entropy_generated", peak]
        found = [*outputs, *(name for name in usual if name in columns)][: max(len(usual), len(outputs))]
        return list(self.asked) or found or columns[len(self.parameters) : -len(TRAILING)][: len(usual)]

    def _remarks(self) -> Iterator[str]:
        shown = f", of which the first {_SHOWN_ROWS} are shown" if len(self.rows) > _SHOWN_ROWS else ""
        yield f"{len(self.rows)} points{shown}."
        if self.resumed:
            yield f"{self.resumed} were already in the table."
        if self.failures:
            yield f"{len(self.failures)} failed. The first: {self.failures[0]['message']}"
        if codes := sorted({code for row in self.rows for code in str(row["warnings"]).split()}):
            yield f"Some points have warnings: {', '.join(codes)}."


@dataclass(frozen=True)
class _Task:
    """Solves one point. The model travels as bytes, so that any executor can carry a lambda."""

    model: bytes
    names: tuple[str, ...]
    keywords: dict[str, object]

    def __call__(self, point: Point) -> Row:
        try:
            with reporting.listening(None), noticing.collected() as notices:
                result = pickle.loads(self.model)(**dict(zip(self.names, point, strict=True)))
                if isinstance(result, Mapping):
                    return {**{str(name): float(item) for name, item in result.items()}, "status": "ok"}
                if not isinstance(result, Analysis):
                    result = (
                        Analysis(result)
                        if isinstance(result, Solution)
                        else analysis_for(result, None, **self.keywords)
                    )
            return {
                **result.quantities(),
                "status": "ok",
                "warnings": " ".join(dict.fromkeys(n.code for n in (*notices, *result.warnings))),
            }
        except Exception as error:  # One bad point, even from a slip in the user's function, must not end the sweep.
            return _failure(error)


def _failure(error: BaseException) -> Row:
    ours = isinstance(error, InputError | ConvergenceError)
    return {
        "status": "failed",
        "message": (str(error) if ours else f"{type(error).__name__}: {error}")[:_LONGEST_MESSAGE],
    }


def _values(given: object, is_case: bool) -> list[Cell]:
    if isinstance(given, range) and given[MAX_POINTS:]:
        raise InputError(f"there are more values than the limit of {MAX_POINTS:,} points. Use fewer.")
    items = [given] if isinstance(given, str) or not np.iterable(given) else given
    # One more than the limit is enough to refuse an endless iterator.
    values = [_value(item, is_case) for item in itertools.islice(items, MAX_POINTS + 1)]
    if not values:
        raise InputError("there are no values. Give a list of them.")
    return list(dict.fromkeys(values))


def _value(item: object, is_case: bool) -> Cell:
    """A number in SI. Names of materials and fluids stay, and so do a function's other words and whole numbers."""
    if isinstance(item, str) and (item in {*LIBRARY, *FLUIDS} or not (is_case or units.split_quantity(item))):
        return str(item)
    if isinstance(item, numbers.Integral) and not is_case:
        return int(item)
    return parameter_value(item)


def sweep(
    model: Model,
    vary: Mapping[str, Sequence[NumberLike] | Array | Spaced],
    *,
    output: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    minimum: str | bool | Default | None = DEFAULT,
    order: int | Default = DEFAULT,
    tolerance: float | Default | None = DEFAULT,
) -> Sweep:
    """Solve every combination of the values in `vary`.

    `model` is a case from `load_case`, or a function of the parameters that returns a Problem (or a Solution, or a
    dict of numbers). A point that fails becomes a row with its reason. With `output`, rows are saved to that CSV file
    as they finish, and a later call resumes from it. The work goes to `jobs` local processes (all the cores), or to
    any concurrent.futures `executor`. `progress` shows a bar.
    """
    require_parameters(vary, '{"R": [0.03, 0.04]}')
    names, builder = tuple(vary), builder_of(model, vary)
    points = _grid(vary, model)
    keywords = _stated(minimum=minimum, order=order, tolerance=tolerance)
    processes = workers.local_cores() if jobs is None else whole_number(jobs, "jobs", 1, _MOST_JOBS)
    stamp = fingerprint(builder, sorted(names), keywords)
    solve = partial(workers.run, _Task(cloudpickle.dumps(builder), names, keywords), jobs=processes, executor=executor)
    table = None if output is None else TableFile(output, names, stamp, solve)
    with reporting.progress_bar(progress):
        found = _filled(names, points, solve, table, mark=table.mark if table else stamp.text)
    if failures := found.failures:
        message = f"{len(failures)} of {len(points)} points failed: {failures[0]['message']}"
        warnings.warn(message, ResultWarning, stacklevel=2)
    return replace(found, shown=Shown.of(model, dict(zip(names, points[0], strict=True))))


def _grid(vary: Mapping[str, object], model: Model) -> list[Point]:
    if clash := set(vary) & set(TRAILING):
        raise InputError(f"a swept parameter cannot be called {min(clash)}, which is a column of the table. Rename it.")
    axes = []
    for name, given in vary.items():
        with located(f"vary {name}"):
            if isinstance(given, Spaced):
                given = given.values(isinstance(model, Problem) and is_count(model, name))
            axes.append(_values(given, is_case=isinstance(model, Problem)))
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise InputError(f"the grid has more than the limit of {MAX_POINTS:,} points. Use fewer values.")
    return list(itertools.product(*axes))


def _stated(**settings: object) -> dict[str, object]:
    """The settings that are not left to the model. A bad one is refused here, not at every point."""
    stated = {name: item for name, item in settings.items() if item is not DEFAULT}
    Settings().overridden(**stated)
    return stated


def _filled(names: tuple[str, ...], points: list[Point], solve: Solve, table: TableFile | None, mark: str) -> Sweep:
    """Solve the points that `table` lacks or that failed before, and save each row as it comes."""
    rows = solved_rows(names, table.rows if table else [])
    missing = [point for point in points if point not in rows]
    resumed = len(points) - len(missing)
    if table:
        table.rows = list(rows.values())
    with closing(solve(missing)) as results:
        for done, (point, result) in enumerate(results, resumed + 1):
            outcome = _failure(result) if isinstance(result, BaseException) else result
            rows[point] = full_row(names, point, outcome, mark)
            if table:
                table.add(rows[point])
            reporting.report(f"point {done} of {len(points)}", done / len(points))
    ordered = [rows.pop(point) for point in points]
    if table:
        table.rewrite([*ordered, *rows.values()])  # Stored rows that are off this grid are kept, at the end.
    return Sweep(names, tuple(map(FrozenMap, ordered)), resumed)
