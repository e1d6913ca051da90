"""What the explorer shows, and each thing that can be done to it. It knows of no window."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import replace
from itertools import pairwise

from femegm.errors import ConvergenceError, InputError
from femegm.results.analysis import Analysis
from femegm.results.field_set import FieldSet, Frame
from femegm.results.history import TransientSolution
from femegm.results.profile import Profile
from femegm.results.sources import VECTORS
from femegm.text import Section
from femegm.values.display import UnitsLike
from femegm.view.boxes import Box
from femegm.view.explorer import reading
from femegm.view.explorer.looks import Looks, Rows
from femegm.view.explorer.sliders import Slider, parameter_sliders
from femegm.view.explorer.solving import Solver, case_of
from femegm.view.explorer.totals import totals_of
from femegm.view.insets import detail_of
from femegm.view.panels import Panel, Row, Scale
from femegm.view.sheets import Seams


class Exploration:
    """`analysis` is the last result. Its numbers may be shown only while it `is_current`, and answers the sliders.

    `version` counts the changes.
    """

    def __init__(
        self, analysis: Analysis, looks: Looks, ranges: object = None, units: "UnitsLike | None" = None
    ) -> None:
        first = analysis.classical
        self.analysis, self.looks, self.display = analysis, looks, first.display.overridden(units)
        self.title = first.about.title or "Result"
        self.sliders = parameter_sliders(case_of(analysis), ranges, units)
        self.zoom: Box | None = None  # What the views start on, if not the whole
        self.point: complex | None = None
        self.line: tuple[complex, complex] | None = None
        self.version, self.failure, self.note = 0, "", ""
        self._original, self._solver = analysis, Solver(analysis)
        self._solving: Future[Analysis] | None = None
        self._wanted: Mapping[str, float] = {}  # The parameters that have been moved, in SI
        self._answered: Mapping[str, float] = {}  # Those of `analysis`
        self._frame = len(self._frames) - 1
        self._rows = Rows(self._frames or analysis.solutions, self.display)
        self._rows.row(looks)  # Limits that miss the field are refused now.
        if first.is_saved and any(each.table == "[parameters]" for each in first.about.inputs):
            self.note = "A saved result cannot be solved again. To change a parameter, open its case."

    @property
    def shown(self) -> list[FieldSet]:
        """One for each view."""
        return [self._frames[self._frame]] if self._frames else [*self.analysis.solutions]

    def tell(self, note: str) -> None:
        self.note = note
        self.version += 1

    def close(self) -> None:
        self._solver.close()

    # The pictures

    @property
    def field_names(self) -> list[str]:
        return self.analysis.solutions[-1].field_names

    @property
    def row(self) -> Row | None:
        """The colour scale of the field, if the result has that field."""
        return self._rows.row(self.looks)

    def panel_of(self, fields: FieldSet) -> Panel | None:
        return self._rows.panel(self.looks, fields)

    def small_parts(self, asked: bool | None = None) -> Box | None:
        """Around those too small to see. Larger ones count if they are `asked` for."""
        if (panel := self.panel_of(self.shown[-1])) is None:
            return None
        sheet = Seams(panel.z, panel.triangles, panel.regions).by_region(panel.temperature)
        return detail_of(sheet, Box(*self.shown[-1].mesh.bounds), asked)

    @property
    def has_arrows(self) -> bool:
        return self.looks.field in VECTORS if self.looks.arrows is None else self.looks.arrows

    def show_field(self, name: str) -> None:
        self._restyle(replace(self.looks, field=name))

    def next_field(self) -> None:
        names = self.field_names
        self.show_field(dict(pairwise(names)).get(self.looks.field, names[0]))

    def toggle_isotherms(self) -> None:
        self._restyle(replace(self.looks, isotherms=not self.looks.has_isotherms))

    def toggle_arrows(self) -> None:
        self._restyle(replace(self.looks, arrows=not self.has_arrows))

    def toggle_solid(self) -> None:
        self._restyle(replace(self.looks, solid=self.shown[0].mesh.axisymmetric and not self.looks.solid))

    def toggle_log(self) -> None:
        wanted = not (self.row and self.row.log)
        self._restyle(self.looks.with_log(wanted))
        if wanted and self.row and not self.row.log:
            self.tell("This field cannot have a log scale.")

    def _restyle(self, looks: Looks) -> None:
        """The limits or the isotherms that were asked for may not suit another result, or a log scale."""
        self.note = ""
        try:
            self._rows.row(looks)
        except InputError as error:
            looks = replace(looks, scale=Scale(cmap=looks.scale.cmap))
            self.note = f"The scale now follows the field. {str(error).partition('. ')[0]}."
        self.looks = looks
        self.version += 1

    # Time

    @property
    def _frames(self) -> tuple[Frame, ...]:
        first = self.analysis.classical
        return first.frames if isinstance(first, TransientSolution) else ()

    @property
    def time(self) -> float | None:
        return self._frames[self._frame].time if self._frames else None

    @property
    def time_slider(self) -> Slider | None:
        return Slider("Time", self.display.time, tuple(frame.time for frame in self._frames)) if self._frames else None

    def step_time(self, frames: int) -> None:
        self._frame = min(max(self._frame + frames, 0), len(self._frames) - 1)
        self.version += 1

    def _go_to(self, time: float) -> None:
        self._frame = min(range(len(self._frames)), key=lambda number: abs(self._frames[number].time - time))

    # Parameters

    @property
    def parameters(self) -> dict[str, float]:
        """In SI. One that is written in terms of others follows them, until it is moved itself."""
        case = case_of(self.analysis)
        return {name: each.si for name, each in case.written.items()} | dict(self._wanted) if case else {}

    @property
    def is_current(self) -> bool:
        return self._wanted == self._answered

    @property
    def is_solving(self) -> bool:
        return self._solving is not None

    @property
    def status(self) -> str:
        """Why no numbers are shown."""
        if self.is_current or self.failure:
            return self.failure
        return f"Solving… {self._solver.activity}" if self._solving else "Let go to solve."

    def slide(self, slider: Slider, value: float) -> None:
        if slider == self.time_slider:
            self._go_to(value)
        elif value != self.parameters[slider.name]:
            self._want({**self._wanted, slider.name: value})
        self.version += 1

    def _want(self, values: Mapping[str, float]) -> None:
        self._solver.abandon()
        self._wanted, self._solving, self.failure = values, None, ""

    def release(self) -> None:
        if not (self.is_current or self._solving or self.failure):
            self._solving = self._solver.start(self._wanted)
            self.version += 1

    def reset_parameters(self) -> None:
        self._want({})
        self._accept(self._original)

    def poll(self, wait: bool = False) -> None:
        """Take up the answer, if a solve has ended."""
        if self._solving is None or not (wait or self._solving.done()):
            return
        solving, self._solving = self._solving, None
        try:
            self._accept(solving.result())
        except (InputError, ConvergenceError, MemoryError) as error:
            self.failure = f"The solve failed. {str(error) or 'There is too little memory.'}"
            self.version += 1

    def _accept(self, analysis: Analysis) -> None:
        time, was_at_end = self.time, self._frame == len(self._frames) - 1
        self.analysis, self._answered, self._frame = analysis, self._wanted, -1
        if time is not None:
            self._go_to(self._frames[-1].time if was_at_end else time)
        self._rows = Rows(self._frames or analysis.solutions, self.display)
        self._restyle(self.looks)

    # What is read

    def read(self, z: complex | None, pixel: float) -> None:
        """A click. One that misses the body clears the last."""
        self.point = None if z is None else reading.point_for(self.shown[0].mesh, z, pixel, self.display)
        self.version += 1

    def draw_line(self, start: complex, end: complex, pixel: float) -> None:
        ends = reading.line_for(self.shown[0].mesh, start, end, pixel, self.display)
        self.line = ends if ends[0] != ends[1] else None
        self.version += 1

    def clear_marks(self) -> None:
        self.point = self.line = None
        self.version += 1

    def reading(self) -> tuple[str, Section] | None:
        if self.point is None or not self.is_current:
            return None
        place = reading.place_of(self.shown[0].mesh, self.point, self.display)
        return place, reading.values_at(self.shown, self.point, self.display)

    def profiles(self) -> dict[str, Profile]:
        if self.line is None or not self.is_current:
            return {}
        having = [each for each in self.shown if self.looks.field in each.field_names]
        return {each.source.title: reading.profile_of(each.field(self.looks.field), *self.line) for each in having}

    def totals(self) -> Section | None:
        return totals_of(self.analysis, self.time, self.display) if self.is_current else None
