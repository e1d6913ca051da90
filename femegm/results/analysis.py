"""A classical solution beside its minimum."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from femegm.errors import InputError, Notice, located
from femegm.files import PathLike
from femegm.model import reported
from femegm.model.outputs import Output, finite
from femegm.results.solution import Solution, flattened
from femegm.tabular import Columns, Tabular, columns_from
from femegm.values import noticing
from femegm.values.display import UnitsLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyvista import Plotter

JSON_FORMAT = 1


@dataclass(frozen=True, repr=False)
class Analysis(Tabular):
    """`avoidable` is the classical total less the free minimum, in W/K; None if there is none or the totals diverge.

    As in the names of quantities, "classical." can be left out: `analysis.heat` is `analysis.classical.heat`.
    """

    classical: Solution
    minimum: Solution | None = None
    avoidable: float | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, result: object) -> "Analysis":
        """An analysis as it is, or a solution on its own."""
        if not isinstance(result, Solution | Analysis):
            raise InputError(
                f"a {type(result).__name__} is not a result. Give what solve, analyze or load_result gave."
            )
        return result if isinstance(result, Analysis) else cls(result)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "classical":
            raise AttributeError(f"an Analysis has no {name!r}")
        return getattr(self.classical, name)

    @property
    def solutions(self) -> list[Solution]:
        return [self.classical] if self.minimum is None else [self.classical, self.minimum]

    @property
    def outputs(self) -> Mapping[str, float | None]:
        return self.classical.outputs

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (*merged_warnings(self.solutions), *self.notices)

    def to_dict(self) -> dict[str, Any]:
        """What `femegm solve --json` prints."""
        return {
            "format": JSON_FORMAT,
            "classical": self.classical.to_dict(),
            "minimum": self.minimum and self.minimum.to_dict(),
            "avoidable": self.avoidable,
            **({"outputs": dict(self.outputs)} if self.outputs else {}),
            "warnings": [vars(notice) for notice in self.warnings],
        }

    def quantities(self) -> dict[str, float | None]:
        """Every reported number, by names such as "outputs.U", "entropy.total" and "minimum.entropy.total"."""
        found = self.classical.quantities()
        if self.minimum:
            found.update(flattened(self.minimum.to_dict(), "minimum."), avoidable=self.avoidable)
        return found

    def _columns(self) -> Columns:
        return self.classical._columns() if self.minimum is None else columns_from([self.quantities()])

    def with_outputs(self, outputs: Mapping[str, Output]) -> "Analysis":
        """With the values of a problem's outputs. Each can use those before it."""
        analysis, known = self, self.quantities() if outputs else {}
        for name, output in outputs.items():
            with located(f"[outputs] {name}"):
                value, cause = _value_of(output, analysis, known)
            known[f"outputs.{name}"] = value
            notices = [Notice("output-undefined", f"[outputs] {name} has no value, because {cause}.")] * (value is None)
            classical = analysis.classical.with_outputs({**analysis.outputs, name: value}, notices)
            analysis = replace(analysis, classical=classical)
        return analysis

    def plot(
        self, field: Any = ("temperature", "entropy_generation"), file: PathLike | None = None, **options: Any
    ) -> "Plotter | Figure":
        """Classical beside minimum, on one scale. The options are those of `femegm.plot`."""
        from femegm.view.pictures import plot

        return plot(self.solutions, field, file, **options)

    def explore(self, **options: Any) -> None:
        """Open the explorer's window. The options are those of `femegm.explore`."""
        from femegm.view.explorer import explore

        explore(self, **options)

    def save(self, file: PathLike) -> None:
        """Write x.femegm, which `load_result` opens; x.vtu and x.minimum.vtu, for ParaView; or x.csv, the numbers."""
        from femegm.io.saving import save

        save(self, file)

    def report(self, file: PathLike, *, units: "UnitsLike | None" = None) -> None:
        """Write one self-contained HTML page."""
        from femegm.view.report import write_report

        write_report(self, file, units)

    def summary(self, units: "UnitsLike | None" = None) -> str:
        """What `print` shows, in other units if you like."""
        from femegm.view.summary import Summary

        return Summary.of(self, units).text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from femegm.view.notebook import summary_html

        return summary_html(self)


def _value_of(output: Output, analysis: Analysis, known: Mapping[str, float | None]) -> tuple[float | None, str]:
    """Or None, and the cause."""
    not_finite = "it comes to NaN or infinity. Look for a division by zero"
    if callable(output.definition):
        return finite(output.definition(analysis)), not_finite
    numbers = {}
    for name, _ in output.uses.values():
        if reported.is_of_minimum(name) and analysis.minimum is None:
            return None, f"it uses {name}, and no minimum was found. Solve with one"
        if (number := known[reported.column_name(name, known)]) is None:
            return None, f"{name} has none"
        numbers[name] = number
    with noticing.collected():  # They were given when it was read.
        return finite(output.term(numbers.__getitem__).constant), not_finite


def merged_warnings(solutions: Sequence[Solution]) -> Iterator[Notice]:
    first, *others = solutions
    yield from first.warnings
    for notice in (notice for solution in others for notice in solution.warnings if notice not in first.warnings):
        yield notice if notice.code.startswith("minimum") else Notice(notice.code, f"in the minimum, {notice.message}")
