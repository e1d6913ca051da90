"""The fields of one solution or of one moment of a run, and what can be done with them."""

from typing import TYPE_CHECKING, Any

from femegm.arrays import Array, Immutable
from femegm.errors import InputError, lookup
from femegm.files import PathLike
from femegm.geometry.mesh import Mesh
from femegm.results.fields import Field, operand_of
from femegm.results.profile import Profile
from femegm.results.sources import FieldSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyvista import Plotter, UnstructuredGrid
    from skfem import Basis


class FieldSet(Immutable):
    """Wherever a `field` is asked for, give its name, or a Field, such as one made by arithmetic."""

    source: FieldSource
    mesh: Mesh
    order: int
    temperature: Field

    def __init__(self, source: FieldSource, temperature: Field | None = None) -> None:
        self.source, self.mesh, self.order = source, source.mesh, source.order
        self.temperature = temperature or Field(source, "temperature")

    @property
    def field_names(self) -> list[str]:
        return list(self.source.units)

    def field(self, name: str | Field) -> Field:
        if isinstance(name, Field):
            return name if name.source is self.source else Field(self.source, name.name, name.operand_on(self.source))
        if name == "added_heat" and name not in self.field_names:
            raise InputError('only a minimum has the field "added_heat". Use minimize_entropy.')
        if name == "liquid_fraction" and name not in self.field_names:
            raise InputError('nothing here melts, so there is no field "liquid_fraction". Give a latent_heat.')
        name = lookup(name, self.field_names, "there is no field")
        return self.temperature if name == "temperature" else Field(self.source, name)

    @property
    def heat_flux(self) -> Field:
        return self.field("heat_flux")

    @property
    def entropy_flux(self) -> Field:
        return self.field("entropy_flux")

    @property
    def entropy_generation(self) -> Field:
        """By conduction and dissipation, per volume."""
        return self.field("entropy_generation")

    @property
    def added_heat(self) -> Field:
        """The source, on top of the problem's own heating, that makes the minimum a classical solution."""
        return self.field("added_heat")

    def probe(self, points: Any, field: str | Field = "temperature") -> Any:
        """A field at one point, or at an (n, 2) array of them."""
        return self.field(field)(points)

    def sample(self, start: Any, end: Any, count: int = 101, field: str | Field = "temperature") -> Profile:
        """A field along a straight line."""
        return self.field(field).along(start, end, count)

    def along(
        self, boundary: str, field: str | Field = "temperature", count: int = 201, *, side: str | None = None
    ) -> Profile:
        """A field along a boundary or an inner line, in the direction that it was drawn."""
        return self.field(field).along(self.mesh.boundary_name(boundary), count=count, side=side)

    def integrate(
        self, field: object, region: str | None = None, boundary: str | None = None, *, side: str | None = None
    ) -> Any:
        """Over the volume of the body or of a `region`, or over the area of a `boundary`.

        `field` may also be a number, or an expression or a function of position and T. Over a boundary, a vector gives
        what flows out of the body.
        """
        is_name = isinstance(field, str) and field.isidentifier() and len(field) > 2
        if not (is_name or isinstance(field, Field)):
            field = Field(self.source, "integrand", operand_of(field, self.source))
        return self.field(field).integral(region, boundary, side=side)  # type: ignore[arg-type]

    def to_pyvista(self) -> "UnstructuredGrid":
        """Every field, in SI, on small flat triangles."""
        from femegm.io.vtk import grid_of

        return grid_of(self.source)

    def to_skfem(self, field: str | Field = "temperature") -> tuple["Basis", Array]:
        """A scikit-fem basis of the solution's order, with the mesh's names, and a field's values at its nodes."""
        from femegm.io.to_skfem import basis_and_values

        return basis_and_values(self.field(field))

    def plot(self, field: Any = "temperature", file: PathLike | None = None, **options: Any) -> "Figure | Plotter":
        """Show a field in a window, or write it to `file`. The options are those of `femegm.plot`."""
        from femegm.view.pictures import plot

        return plot(self, field, file, **options)


class Frame(FieldSet):
    """The fields of a run at one reported `time`."""

    time: float

    def __init__(self, source: FieldSource, temperature: Field | None = None) -> None:
        super().__init__(source, temperature)
        self.time = source.time or 0.0

    def __repr__(self) -> str:
        return f"Frame(t = {self.time:g} s)"
