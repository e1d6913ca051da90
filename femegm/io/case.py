"""Case files. Each table's keys are the arguments of the Python class that it stands for."""

import inspect
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from femegm import files
from femegm.arrays import FrozenMap
from femegm.errors import InputError, located, lookup, quoted
from femegm.geometry.mesh import Mesh
from femegm.geometry.shapes import SHAPES, in_unit, unit_length
from femegm.io import parameters as case_parameters
from femegm.model import conditions
from femegm.model.material import Material
from femegm.model.problem import Problem
from femegm.model.settings import DEFAULT, NO_TRANSIENT_MINIMUM, Settings, Transient
from femegm.values.value import Formula, Parameter

FORMAT = 1
MAX_CASE_BYTES = 2_000_000
MAX_NESTING = 12
_TABLES = ("format", "title", "parameters", "mesh", "materials", "boundaries", "solve", "transient", "probes")
_SIMPLE: dict[str, Callable[..., conditions.Condition]] = {
    "temperature": conditions.Temperature,
    "flux": conditions.Flux,
    "heat": conditions.Heat,
    "contact": conditions.Contact,
}
_COMPOUND = {"convection": conditions.Convection, "radiation": conditions.Radiation, "crossflow": conditions.Crossflow}
FileFinder = Callable[[str], Path]


class Case(Problem):
    """A Problem read from a file, with its settings. `parameters` holds their values in SI."""

    title: str
    text: str
    parameters: Mapping[str, float | str]
    overrides: Mapping[str, Any]
    files: Mapping[str, Path]  # The files that it refers to, by the names that it uses
    extra_probes: Mapping[str, Any] = FrozenMap()
    extra_settings: Mapping[str, Any] = FrozenMap()
    _find: FileFinder

    def with_parameters(self, /, **values: Any) -> "Case":
        """The same case with some parameters changed."""
        case = parse_case(self.text, self.origin, self._find, {**self.overrides, **values})
        return case.with_options(self.extra_probes, **self.extra_settings)

    def with_options(self, probes: Mapping[str, Any], **settings: Any) -> "Case":
        """The same case with more probes, and other values for keys of its [solve] table."""
        with located(self.origin):
            if self.transient and settings.get("minimum"):
                raise InputError(NO_TRANSIENT_MINIMUM)
            return self._changed(
                probes=FrozenMap([*self.probes.items(), *self._located_probes(probes)]),
                settings=self.settings.overridden(**settings),
                transient=self.transient
                and self.transient.overridden(mesh_tolerance=settings.get("tolerance", DEFAULT)),
                extra_probes=FrozenMap({**self.extra_probes, **probes}),
                extra_settings=FrozenMap({**self.extra_settings, **settings}),
            )

    def formula(self, text: str) -> Formula:
        """An expression that may name the case's parameters."""
        return Formula.of(
            text, {name: Parameter(si) for name, si in self.parameters.items() if not isinstance(si, str)}
        )

    def portable(self) -> Callable[..., Problem]:
        """`with_parameters` as an object that carries the case's files, for use on other machines."""
        from femegm.io.portable import PortableCase

        return PortableCase.of(self)


def load_case(path: files.PathLike, parameters: Mapping[str, Any] | None = None) -> Case:
    """Read a .toml case or a FEMM .feh model. `parameters` replaces values of its [parameters]."""
    file = files.existing(path)
    if file.suffix.lower() in (".msh", ".inp", ".med", ".vtk", ".vtu", ".xdmf", ".mesh"):
        raise InputError(
            f'{file}: this is a mesh, not a case. Write a .toml case with file = "{file.name}" under [mesh].'
        )
    with located(str(file)):
        text = files.decode(
            files.read_bytes(file, files.MAX_TEXT_BYTES if file.suffix.lower() == ".feh" else MAX_CASE_BYTES)
        )
    return parse_case(text, str(file), file.absolute().parent.joinpath, parameters or {})


def parse_case(text: str, origin: str, find: FileFinder, overrides: Mapping[str, Any]) -> Case:
    with located(origin):
        if origin.lower().endswith(".feh"):
            from femegm.io.femm import read_femm

            case_parameters.overridden({}, overrides)
            case = Case(*read_femm(text))
            case._set(title="", parameters=FrozenMap(), files=FrozenMap())
        else:
            case = _Reader(_parse_toml(text), find, overrides).case()
    case._set(text=text, origin=origin, overrides=FrozenMap(overrides), _find=find)
    return case


def _parse_toml(text: str) -> dict[str, Any]:
    if re.search(r"^[^#\n=]*?(?:\.[^.#\n=\s]+){100}", text, re.MULTILINE):
        raise InputError(f"the case nests more than {MAX_NESTING} deep. Check its brackets.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"the case nests more than {MAX_NESTING} deep. Check its brackets.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
        hints = {
            r"[“”‘’„]": "Replace the curly quotes with plain ones.",
            r"\\": "Write paths with forward slashes.",
            r"=\s*-?\d+,\d": "Write decimals with a point, not a comma.",
            r"=\s*-?(\.\d|\d+\.(\s|$))": "Write a digit on both sides of a decimal point.",
            r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        }
        fix = next(
            (hint for pattern, hint in hints.items() if re.search(pattern, line)),
            'Quantities and expressions go in quotes, like "25 mm".',
        )
        fix = "Give each key and table once." if re.search("overwrite|twice", str(error)) else fix
        raise InputError(f"this is not valid TOML: {str(error)[:200]}, in {quoted(line.strip())}. {fix}") from None


def _table(given: Any, example: str = "key = value") -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{quoted(given)} is not a table. It needs entries like {example}.")
    return given


def _keys(given: Any, allowed: Iterable[str], required: Iterable[str] = ()) -> dict[str, Any]:
    """The table with its keys in their proper spelling."""
    allowed, found = list(allowed), {}
    for key, item in _table(given, ", ".join(f"{name} = ..." for name in allowed[:2])).items():
        name = lookup(re.sub("[- ]", "_", key.strip()).lower().replace("centre", "center"), allowed, "there is no key")
        if name in found:
            raise InputError(f"{name} is given twice, in different letter case. Keep one.")
        found[name] = item
    if missing := [name for name in required if name not in found]:
        raise InputError(
            f"{' and '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing. Add {missing[0]} = ..."
        )
    return found


def _arguments(function: Callable[..., Any], given: Any, *extra: str) -> dict[str, Any]:
    arguments = inspect.signature(function).parameters
    return _keys(
        given,
        [*arguments, *extra],
        [name for name, argument in arguments.items() if argument.default is argument.empty],
    )


def _flag(given: Any, name: str) -> bool:
    if not isinstance(given, bool):
        raise InputError(f"{name}: {quoted(given)} is not true or false. Write it without quotes.")
    return given


class _Reader:
    def __init__(self, document: dict[str, Any], find: FileFinder, overrides: Mapping[str, Any]) -> None:
        tables = _keys(document, _TABLES)
        if tables.get("format", FORMAT) != FORMAT:
            raise InputError(f"format: this femegm reads format {FORMAT}, not {quoted(tables['format'])}. Upgrade it.")
        for name in ("mesh", "materials"):
            if name not in tables:
                raise InputError(f'there is no [{name}] table. Run "femegm example" for cases to start from.')
        with located("[parameters]"):
            declared = _table(tables.pop("parameters", {}), 'R = "50 mm"')
        self._numbers, self._words = case_parameters.resolve(case_parameters.overridden(declared, overrides))
        self._find, self._title = find, str(tables.pop("title", ""))
        self._files: dict[str, Path] = {}
        self._tables = self._bound(tables, 0)

    def _bound(self, item: Any, depth: int) -> Any:
        """`item` with its text tied to the parameters, and the files of its tables found."""
        if depth > MAX_NESTING:
            raise InputError(f"the case nests more than {MAX_NESTING} deep. Check its brackets.")
        if isinstance(item, dict):
            return {
                key: self._path(part)
                if key.lower() == "file" and isinstance(part, str)
                else self._bound(part, depth + 1)
                for key, part in item.items()
            }
        if isinstance(item, list):
            return [self._bound(part, depth + 1) for part in item]
        return Formula.of(self._words.get(item, item), self._numbers) if isinstance(item, str) else item

    def _path(self, written: str) -> Path:
        return self._files.setdefault(written, self._find(written))

    def _entries(self, table: str, example: str) -> Iterable[tuple[str, Any]]:
        with located(f"[{table}]"):
            entries = _table(self._tables.get(table, {}), example)
            for name, entry in entries.items():
                if not isinstance(entry, Mapping):
                    raise InputError(f"{name} needs a table of its own, with a name, like {example}.")
        return entries.items()

    def case(self) -> Case:
        with located("[mesh]"):
            mesh = self._mesh(_table(self._tables["mesh"], 'shape = "slab"'))
        materials, boundaries = {}, {}
        for name, entry in self._entries("materials", "[materials.body] then conductivity = 50"):
            with located(f"[materials.{name}]"):
                materials[name] = Material(**_arguments(Material, entry))
        for name, entry in self._entries("boundaries", "[boundaries.left] then temperature = 300"):
            with located(f"[boundaries.{name}]"):
                keys = _keys(entry, [*_SIMPLE, *_COMPOUND, "isothermal", "where", "between"])
                if place := {key: keys.pop(key) for key in ("where", "between") if key in keys}:
                    mesh = mesh.with_boundary(name, **place)
                boundaries[name] = self._conditions(keys)
        with located("[solve]"):
            solve = _arguments(Settings, self._tables.get("solve", {}), "dead_state")
            extras = {"dead_state": solve.pop("dead_state")} if "dead_state" in solve else {}
            settings = Settings(**solve)
        with located("[probes]"):
            probes = _table(self._tables.get("probes", {}), "middle = [0.05, 0]")
        case = Case(mesh, materials, boundaries, probes=probes, **extras)
        if "transient" in self._tables:
            if "minimum" in solve and settings.minimum:
                raise InputError(f"[solve]: minimum: {NO_TRANSIENT_MINIMUM}")
            with located("[transient]"):
                keys = _keys(self._tables["transient"], ("initial", "end", "times", "tolerance"))
                case._set(
                    transient=Transient(**keys, mesh_tolerance=settings.tolerance if "tolerance" in solve else DEFAULT)
                )
            settings = settings.overridden(minimum=None)
        values = {**{name: parameter.si for name, parameter in self._numbers.items()}, **self._words}
        case._set(settings=settings, title=self._title, parameters=FrozenMap(values), files=FrozenMap(self._files))
        return case

    def _conditions(self, keys: dict[str, Any]) -> list[conditions.Condition]:
        parts: list[conditions.Condition] = (
            [conditions.Isothermal()] if _flag(keys.pop("isothermal", False), "isothermal") else []
        )
        for key, item in keys.items():
            if key in _SIMPLE:
                parts.append(_SIMPLE[key](item))
                continue
            with located(key):
                arguments = _arguments(_COMPOUND[key], item)
                if isinstance(arguments.get("fluid"), Mapping):
                    with located("fluid"):
                        arguments["fluid"] = conditions.Fluid(**_arguments(conditions.Fluid, arguments["fluid"]))
            parts.append(_COMPOUND[key](**arguments))
        return parts

    def _mesh(self, table: Mapping[str, Any]) -> Mesh:
        kinds = {key.lower(): item for key, item in table.items() if key.lower() in ("shape", "file", "regions")}
        if len(kinds) != 1:
            _keys(
                {
                    key: 0
                    for key in table
                    if not kinds and not re.search("radius|ness|width|height|length|side|origin|layers", key.lower())
                },
                ["shape", "file", "regions", "axisymmetric", "depth", "size", "unit", "lines"],
            )
            raise InputError(f"give exactly one of shape, file and regions. The shapes are: {', '.join(SHAPES)}.")
        if "shape" in kinds:
            return _shape(lookup(kinds["shape"], SHAPES, "shape: there is no shape"), table)
        return _mesh_file(table) if "file" in kinds else _drawing(table)


def _shape(name: str, table: Mapping[str, Any]) -> Mesh:
    keys = _arguments(
        SHAPES[name],
        table,
        "shape",
        "unit",
        "lines",
        *({"axisymmetric"} - inspect.signature(SHAPES[name]).parameters.keys()),
    )
    del keys["shape"]
    unit, lines, axisymmetric = keys.pop("unit", "m"), keys.pop("lines", None), keys.pop("axisymmetric", None)
    lengths = in_unit(keys, unit_length(unit))
    if name in ("rectangle", "square") and axisymmetric is not None:
        lengths["axisymmetric"] = axisymmetric
    mesh = SHAPES[name](**lengths)
    if axisymmetric is not None and _flag(axisymmetric, "axisymmetric") != mesh.axisymmetric:
        fix = "Remove the key." if mesh.axisymmetric else 'For an r-z model use "tube", "rod" or "rectangle".'
        raise InputError(
            f"axisymmetric: this {name} is {'axisymmetric' if mesh.axisymmetric else 'a plane section'}. {fix}"
        )
    if lines is None:
        return mesh
    from femegm.geometry.drawing import redrawn

    return redrawn(mesh, _table(lines, "base = [[0, 0], [1, 0]]"), unit, keys.get("size"))


def _mesh_file(table: Mapping[str, Any]) -> Mesh:
    from femegm.io.mesh_files import read_mesh

    keys = _keys(table, ("file", "unit", "axisymmetric", "depth", "size", "merge", "tags", "lines"))
    lines, size = _table(keys.pop("lines", {}), "base = [[0, 0], [1, 0]]"), keys.pop("size", None)
    _flag(keys.get("merge", True), "merge")
    mesh = read_mesh(keys.pop("file"), **keys)
    for name, path in lines.items():
        from femegm.geometry.drawing import with_line

        mesh = with_line(mesh, name, path, keys.get("unit", "m"))
    return mesh if size is None else mesh.refined_to(in_unit(size, unit_length(keys.get("unit", "m"))))


def _drawing(table: Mapping[str, Any]) -> Mesh:
    from femegm.geometry.drawing import Circle, Polygon, draw

    keys, regions = _arguments(draw, table), {}
    for name, entry in _table(keys.pop("regions"), "[mesh.regions.wall] then polygon = [...]").items():
        with located(f"regions.{name}"):
            region = _keys(entry, ("polygon", "circle", "hole", "size"))
            if ("polygon" in region) == ("circle" in region):
                raise InputError("give either a polygon or a circle.")
            circle = _keys(region.pop("circle"), ("center", "radius"), ("radius",)) if "circle" in region else None
            regions[name] = (
                Polygon(region.pop("polygon"), **region)
                if circle is None
                else Circle(circle.get("center", (0, 0)), circle["radius"], **region)
            )
    _table(keys.get("lines", {}), "base = [[0, 0], [1, 0]]")
    return draw(regions, **keys)
