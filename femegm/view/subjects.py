"""What `plot` was asked to show, sorted into rows of one quantity each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from femegm.errors import InputError, quoted
from femegm.results.analysis import Analysis
from femegm.results.field_set import FieldSet
from femegm.results.fields import Field
from femegm.values.display import Display
from femegm.view.panels import Quantity, caption_of

MOST_PANELS = 24


@dataclass(frozen=True)
class Subject:
    """One field of one solution or moment. `column` is the place of that among those given."""

    owner: FieldSet
    field: Field
    column: int
    title: str | None = None

    def caption(self, display: Display, between: str = ": ") -> str:
        if self.title is not None:
            return self.title
        if self.field.is_own:
            return caption_of(self.owner, display, between)
        # Arithmetic may mix solutions, so no one's total belongs above it.
        time = self.field.source.time
        return self.field.name + ("" if time is None else f", t = {display.time.text(time, 4)}")


def subjects_of(given: object, field: object) -> list[list[Subject]]:
    items = _items(given)
    if all(isinstance(item, Field) for item in items):
        if not (isinstance(field, str) and field == "temperature"):
            raise InputError("a Field is drawn as it is. Leave out `field`, and name the picture with file=.")
        rows = _rows_of_fields([item for item in items if isinstance(item, Field)])
    elif all(isinstance(item, FieldSet) for item in items):
        owners = [item for item in items if isinstance(item, FieldSet)]
        rows = [_row_of(owners, each) for each in _fields(field)]
    else:
        raise InputError("plot takes solutions or fields, but not both at once. Give solution.temperature for one.")
    if sum(map(len, rows)) > MOST_PANELS:
        raise InputError(f"the picture would have more than the limit of {MOST_PANELS} panels. Give fewer.")
    return rows


def _items(given: object) -> list[FieldSet | Field]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    found: list[FieldSet | Field] = []
    for item in given if is_many else [given]:  # type: ignore[attr-defined]
        if not isinstance(item, Analysis | FieldSet | Field):
            raise InputError(
                f"plot cannot draw a {type(item).__name__}. Give a Solution, an Analysis, a Frame or a Field, or a "
                "list of them. " + ("This has a plot method of its own." if hasattr(item, "plot") else "Solve first.")
            )
        found += item.solutions if isinstance(item, Analysis) else [item]
    if not found:
        raise InputError("plot was given an empty list. Give a Solution, or a list of them.")
    return found


def _fields(given: object) -> list[str | Field]:
    fields = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not fields or not all(isinstance(field, str | Field) for field in fields):
        raise InputError(f'field: {quoted(given)} is not a field. Give a name like "heat_flux", a Field, or a list.')
    return [field for field in fields if isinstance(field, str | Field)]


def _row_of(owners: Sequence[FieldSet], field: str | Field) -> list[Subject]:
    """A field need not be in every solution: only a minimum has added heat. A Field is drawn once, as it is."""
    if isinstance(field, Field):
        column = next((number for number, owner in enumerate(owners) if owner.source is field.source), None)
        return [Subject(FieldSet(field.source) if column is None else owners[column], field, column or 0)]
    name = max(owners, key=lambda owner: len(owner.field_names)).field(field).name
    return [Subject(each, each.field(name), column) for column, each in enumerate(owners) if name in each.field_names]


def _rows_of_fields(fields: Sequence[Field]) -> list[list[Subject]]:
    """Those that measure the same thing share a row, and so a scale."""
    rows: dict[tuple[str, str], list[Subject]] = {}
    for column, field in enumerate(fields):
        key = field.name if field.is_own or not field.unit else "", field.unit
        rows.setdefault(key, []).append(Subject(FieldSet(field.source), field, column))
    return list(rows.values())


def titled(rows: list[list[Subject]], title: object) -> tuple[list[list[Subject]], str]:
    """With a user's titles, and the heading of the whole picture."""
    columns = 1 + max(subject.column for row in rows for subject in row)
    if title is None or title is True:
        return rows, ""
    if isinstance(title, str) and title and columns > 1:
        return rows, title
    titles = [title or ""] * columns if isinstance(title, str) or title is False else title
    if not (isinstance(titles, list | tuple) and len(titles) == columns and all(isinstance(t, str) for t in titles)):
        raise InputError(f"title: {quoted(title)} is not possible. Give text, False, or a list of {columns} texts.")
    return [[replace(subject, title=titles[subject.column]) for subject in row] for row in rows], ""


def quantity_of(row: Sequence[Subject], display: Display) -> Quantity:
    """For the scale that a row shares."""
    quantity = Quantity.of(row[0].field, display)
    return quantity if len({subject.field.name for subject in row}) == 1 else replace(quantity, name="Value")
