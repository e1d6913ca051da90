"""Case files. Each table's keys are the arguments of the Python class that it stands for."""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any

from femegm import files
from femegm.arrays import FrozenMap
from femegm.equations.phenomena import CONDITIONS, Condition
from femegm.errors import InputError, Notice, located, quoted
from femegm.geometry.mesh import Mesh
from femegm.io import parameters as case_parameters
from femegm.io.case_conditions import conditions_of
from femegm.io.case_mesh import check_where, mesh_of
from femegm.io.portable import PackedCase, bundle_of
from femegm.io.toml_tables import MAX_NESTING, arguments_for, as_table, known_keys, parse_toml, too_deep
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, NO_TRANSIENT_MINIMUM, Settings, Transient
from femegm.physics.flow import NO_FLOW_MINIMUM, Flow
from femegm.values import noticing
from femegm.values.display import unit_names
from femegm.values.parameter import Formula

FORMAT = 1
MAX_CASE_BYTES = 2_000_000
_TABLES = (
    "format",
    "title",
    "parameters",
    "mesh",
    "materials",
    "boundaries",
    "flow",
    "solve",
    "transient",
    "probes",
    "outputs",
    "display",
)
_PLACES = ("where", "of", "between")  # The keys that make a new boundary
FileFinder = Callable[[str], Path]


class Case(Problem):
    """A Problem read from a file, with its settings. `parameters` holds their values in SI."""

    overrides: Mapping[str, object]
    extra_probes: Mapping[str, object] = FrozenMap()
    extra_settings: Mapping[str, Any] = FrozenMap()
    _find: FileFinder

    def with_parameters(self, /, **values: object) -> "Case":
        """The same case with some parameters changed."""
        case = parse_case(self.text, self.origin, self._find, {**self.overrides, **values})
        return case.with_options(self.extra_probes, **self.extra_settings)._changed(units=self.units)

    def with_units(self, units: object) -> "Case":
        """The same case, with its results shown in these units."""
        return self._changed(units=(*self.units, *unit_names(units)))

    def command(self) -> list[str]:
        words = ["femegm", "solve", PurePath(self.origin).name]
        for name, item in self.overrides.items():
            words += ["--set", f"{name}={item}"]
        for name, point in self.extra_probes.items():
            words.append(f"--probe={name}={','.join(map(str, point))}")  # type: ignore[call-overload]
        for name, item in self.extra_settings.items():
            words += [f"--{name.replace('_', '-')}", str(item or "false")]
        return words

    def with_options(self, probes: Mapping[str, object], **settings: Any) -> "Case":
        """The same case with more probes, and other values for keys of its [solve] table."""
        with located(self.origin), noticing.collected() as notices:
            if self.transient and settings.get("minimum"):
                raise InputError(NO_TRANSIENT_MINIMUM)
            if self.moves and settings.get("minimum"):
                raise InputError(NO_FLOW_MINIMUM)
            points = {name: self._bound_point(point) for name, point in probes.items()}
            case = self._changed(
                probes=FrozenMap([*self.probes.items(), *self._located_probes(points)]),
                settings=self.settings.overridden(**settings),
                transient=self.transient
                and self.transient.overridden(mesh_tolerance=settings.get("tolerance", DEFAULT)),
                extra_probes=FrozenMap({**self.extra_probes, **probes}),
                extra_settings=FrozenMap({**self.extra_settings, **settings}),
            )
        return case._with_warnings(notices)

    def _bound_point(self, point: object) -> object:
        if not isinstance(point, list | tuple):
            return point
        return [self.formula(part) if isinstance(part, str) else part for part in point]

    def _with_warnings(self, notices: Iterable[Notice]) -> "Case":
        """They go on the mesh, from where both `femegm mesh` and every result take them."""
        new = [notice for notice in notices if notice not in self.mesh.warnings]
        return self.on(self.mesh.with_warnings(*new)) if new else self

    def formula(self, text: str) -> Formula:
        """An expression that may name the case's parameters."""
        return Formula.of(text, self.written)

    def portable(self) -> Callable[..., Problem]:
        """`with_parameters` as an object that carries the case's files, for use on other machines."""
        bundles = {written: bundle_of(files.existing(path)) for written, path in self.files.items()}
        options = dict(self.overrides), dict(self.extra_probes), dict(self.extra_settings)
        return PortableCase(self.text, self.origin, *options, bundles)


class PortableCase(PackedCase):
    """Called with values of the parameters, it builds the case again from its own copies of the files."""

    def __call__(self, /, **values: object) -> Case:
        with self.unpacked() as found:
            case = parse_case(self.text, self.origin, found.__getitem__, {**self.overrides, **values})
        return case.with_options(self.probes, **self.settings)


def load_case(path: files.PathLike, parameters: Mapping[str, object] | None = None) -> Case:
    """Read a .toml case or a FEMM .feh model. `parameters` replaces values of its [parameters]."""
    file = files.existing(path)
    if file.suffix.lower() in (".msh", ".inp", ".med", ".vtk", ".vtu", ".xdmf", ".mesh", ".dxf"):
        raise InputError(
            f'{file}: this is a mesh, not a case. Write a .toml case with file = "{file.name}" under [mesh].'
        )
    if file.suffix.lower() == ".femegm":
        raise InputError(f"{file}: this is a saved result, not a case. Open it with femegm show, or load_result.")
    with located(str(file)):
        text = files.decode(
            files.read_bytes(file, files.MAX_TEXT_BYTES if file.suffix.lower() == ".feh" else MAX_CASE_BYTES)
        )
    return parse_case(text, str(file), file.absolute().parent.joinpath, parameters or {})


def parse_case(text: str, origin: str, find: FileFinder, overrides: Mapping[str, object]) -> Case:
    with located(origin), noticing.collected() as notices:
        if origin.lower().endswith(".feh"):
            from femegm.io.femm import read_femm

            case_parameters.resolve({}, overrides)
            case = Case(*read_femm(text))
            case._set(title="", parameters=FrozenMap(), files=FrozenMap())
        else:
            case = _Reader(parse_toml(text), find, overrides).case()
    case._set(text=text, origin=origin, overrides=FrozenMap(case_parameters.repeatable(overrides)), _find=find)
    return case._with_warnings(notices)


class _Reader:
    def __init__(self, document: dict[str, Any], find: FileFinder, overrides: Mapping[str, object]) -> None:
        tables = known_keys(document, _TABLES)
        if tables.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this femegm reads format {FORMAT}, not {quoted(tables['format'])}. Upgrade it.")
        for name in ("mesh", "materials"):
            if name not in tables:
                raise InputError(f'there is no [{name}] table. Run "femegm example" for cases to start from.')
        with located("[parameters]"):
            declared = as_table(tables.pop("parameters", {}), 'R = "50 mm"')
        self._parameters = case_parameters.resolve(declared, overrides)
        self._find, self._title = find, str(tables.pop("title", ""))
        self._files: dict[str, Path] = {}
        self._tables = self._bound(tables, 0)

    def _bound(self, item: Any, depth: int) -> Any:
        """`item` with its text tied to the parameters, and the files of its tables found."""
        if depth > MAX_NESTING:
            raise too_deep()
        if isinstance(item, dict):
            return {
                key: self._path(part)
                if key.lower() == "file" and isinstance(part, str)
                else self._bound(part, depth + 1)
                for key, part in item.items()
            }
        if isinstance(item, list):
            return [self._bound(part, depth + 1) for part in item]
        if isinstance(item, str):
            return Formula.of(self._parameters.words.get(item, item), self._parameters.numbers)
        return item

    def _path(self, written: str) -> Path:
        return self._files.setdefault(written, self._find(written))

    def _entries(self, table: str, example: str) -> Iterable[tuple[str, Any]]:
        with located(f"[{table}]"):
            entries = as_table(self._tables.get(table, {}), example)
            for name, entry in entries.items():
                if not isinstance(entry, Mapping):
                    raise InputError(f"{name} needs a table of its own, with a name, like {example}.")
        return entries.items()

    def case(self) -> Case:
        mesh, materials = self._mesh(), self._materials()
        mesh, boundaries = self._boundaries(mesh)
        with noticing.within("[solve]"):
            solve = arguments_for(Settings, self._tables.get("solve", {}), "dead_state")
            extras = {"dead_state": solve.pop("dead_state")} if "dead_state" in solve else {}
            settings = Settings(**solve)
        with located("[probes]"):
            probes = as_table(self._tables.get("probes", {}), "middle = [0.05, 0]")
        with noticing.within("[display]"):
            units = unit_names(known_keys(self._tables.get("display", {}), ["units"]).get("units"))
        if "flow" in self._tables:
            with noticing.within("[flow]"):
                extras["flow"] = Flow(**arguments_for(Flow, self._tables["flow"]))
        case = Case(
            mesh, materials, boundaries, probes=probes, outputs=self._tables.get("outputs"), units=units, **extras
        )
        if "transient" in self._tables:
            case._set(transient=self._transient(settings, solve))
            settings = settings.overridden(minimum=None)
        if case.moves:
            if "minimum" in solve and settings.minimum:
                raise InputError(f"[solve]: minimum: {NO_FLOW_MINIMUM}")
            settings = settings.overridden(minimum=None)
        case._set(
            settings=settings,
            title=self._title,
            parameters=FrozenMap(self._parameters.values),
            written=FrozenMap(self._parameters.numbers),
            files=FrozenMap(self._files),
        )
        return case

    def _mesh(self) -> Mesh:
        with noticing.within("[mesh]"):
            return mesh_of(as_table(self._tables["mesh"], 'shape = "slab"'))

    def _materials(self) -> dict[str, Material]:
        materials = {}
        for name, entry in self._entries("materials", "[materials.body] then conductivity = 50"):
            with noticing.within(f"[materials.{name}]"):
                materials[name] = Material(**arguments_for(Material, entry))
        return materials

    def _boundaries(self, mesh: Mesh) -> tuple[Mesh, dict[str, list[Condition]]]:
        """The conditions, and the mesh with the boundaries that they add to it."""
        boundaries = {}
        for name, entry in self._entries("boundaries", "[boundaries.left] then temperature = 300"):
            with noticing.within(f"[boundaries.{name}]"):
                keys = known_keys(entry, [*CONDITIONS, *_PLACES])
                if place := {key: keys.pop(key) for key in _PLACES if key in keys}:
                    mesh = mesh.with_boundary(name, **place)
                    check_where(place.get("where"), mesh, self._tables["mesh"])
                boundaries[name] = list(conditions_of(keys))
        return mesh, boundaries

    def _transient(self, settings: Settings, stated: Collection[str]) -> Transient:
        """`stated` holds the keys of [solve] that the case gives."""
        if "minimum" in stated and settings.minimum:
            raise InputError(f"[solve]: minimum: {NO_TRANSIENT_MINIMUM}")
        with noticing.within("[transient]"):
            keys = known_keys(self._tables["transient"], ("initial", "end", "until", "times", "tolerance"))
            return Transient.of(**keys, mesh_tolerance=settings.tolerance if "tolerance" in stated else DEFAULT)
