"""What the command mesh prints and draws: of a case, a mesh file or a DXF drawing."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

from femegm import files
from femegm.arrays import coordinate
from femegm.cli.picture_flags import chart_options
from femegm.cli.presenting import check_outputs, print_result, wrote
from femegm.errors import InputError, located
from femegm.geometry.mesh import Mesh
from femegm.geometry.summary import display_of, mesh_line, mesh_sections
from femegm.io.mesh_files import is_drawing, read_mesh
from femegm.text import Section, number, paragraphs, warning_lines
from femegm.values.display import Unit

_FILES_UNITS = Unit("file's units")
_MOST_FACES = 200
_HOW_TO_NAME = """To name a face, copy its point into the case, as in [mesh.labels] then steel = [{}].
To empty a face and name its rim, also list that label, or its layer, under [mesh]: holes = ["bore"]."""


def describe(options: Namespace) -> None:
    check_outputs(options, plot=files.PICTURE_SUFFIXES)
    chart_options(options)  # Bad flags are refused before the work begins.
    if options.file.lower().endswith(".femegm"):
        raise InputError(f"{options.file}: this is a saved result. Open it with femegm show.")
    if options.file.lower().endswith((".toml", ".feh")):
        _describe_case(options)
    elif is_drawing(options.file):
        _describe_drawing(options)
    else:
        _describe_mesh_file(options)


def _describe_case(options: Namespace) -> None:
    from femegm.io.case import load_case

    mesh = load_case(options.file).mesh
    display = display_of(mesh).overridden(options.units)
    opening = [mesh_line(mesh, display), f"{_size(mesh)} m²"]
    text = paragraphs(opening, *_tables(mesh, display.length), warning_lines(mesh.warnings))
    print_result(options, lambda: _facts(mesh), text)
    _plot_mesh(options, mesh, display.length)


def _describe_mesh_file(options: Namespace) -> None:
    mesh = read_mesh(options.file)
    if options.units:
        raise InputError("--units: a mesh file does not say what unit it is in. Give a case that states it.")
    kind = "Axisymmetric, as its element types say, with x as the radius: " * mesh.axisymmetric
    text = paragraphs([kind + _span(mesh), _size(mesh)], *_tables(mesh, Unit("")), warning_lines(mesh.warnings))
    print_result(options, lambda: _facts(mesh), text)
    _plot_mesh(options, mesh, _FILES_UNITS)


def _describe_drawing(options: Namespace) -> None:
    from femegm.io.dxf.section import Section as DrawnSection

    if options.units:
        raise InputError("--units: a drawing is shown in its own units, as labels are written. Give a case instead.")
    path = files.existing(options.file)
    with located(str(path)):
        section = DrawnSection(path, as_drawn=True)
    found, unit = section.found(), section.stated and section.stated.name

    def plot(file: str | None) -> None:
        from femegm.view.faces import plot_faces

        plot_faces(found, file, _FILES_UNITS, **chart_options(options))

    try:
        with located(str(path)):
            mesh = section.mesh()
    except InputError:
        _plot(options, plot)  # A drawing that does not close is the one that most needs its picture.
        raise
    # The mesher takes every length for metres.
    notices = [replace(notice, message=notice.message.replace(" m wide", " wide")) for notice in mesh.warnings]
    rows = [[f"{n}: {face.name}", face.label, number(face.area)] for n, face in enumerate(found.faces[:_MOST_FACES], 1)]
    more = [f"  and {len(found.faces) - len(rows):,} more, which --json lists"] * (len(found.faces) > len(rows))
    text = paragraphs(
        [f"{_span(mesh)}, which it {f'states as {unit}' if unit else 'does not state'}", _size(mesh)],
        *_tables(mesh, Unit("")),
        [Section(["Faces", "point", "area"], rows).text(), *more],
        [_HOW_TO_NAME.format(next(face.label for face in found.faces if not face.fill.hole))],
        warning_lines(notices),
    )
    extras = {"unit": unit, **found.to_dict(), "skipped": [each.to_dict() for each in section.skipped]}
    print_result(options, lambda: _facts(mesh) | {"warnings": list(map(vars, notices))} | extras, text)
    _plot(options, plot)


def _span(mesh: Mesh) -> str:
    low, high = mesh.bounds
    sides = (each if abs(each) > 1e-12 * mesh.extent else 0.0 for each in (low.real, high.real, low.imag, high.imag))
    left, right, bottom, top = (coordinate(each, mesh.extent) for each in sides)
    return f"x from {left} to {right}, y from {bottom} to {top}, in the file's units"


def _size(mesh: Mesh) -> str:
    return f"{len(mesh.triangles):,} triangles, with an area of {mesh.area():.6g}"


def _tables(mesh: Mesh, length: Unit) -> list[list[str]]:
    return [[section.text()] for section in mesh_sections(mesh, length)]


def _facts(mesh: Mesh) -> dict[str, object]:
    return {**mesh.to_dict(), "axisymmetric": mesh.axisymmetric}


def _plot_mesh(options: Namespace, mesh: Mesh, length: Unit) -> None:
    def plot(file: str | None) -> None:
        from femegm.view.meshes import plot_mesh

        plot_mesh(mesh, file, length, **chart_options(options))

    _plot(options, plot)


def _plot(options: Namespace, plot: Callable[[str | None], None]) -> None:
    if options.plot:
        plot(options.plot)
        wrote(options.plot)
    if options.show:
        plot(None)
