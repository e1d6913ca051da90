"""The commands, their flags and their exit statuses."""

import argparse
import re
from typing import TypeAlias

from femegm.version import __version__

BAD_INPUT, FAILED, INTERRUPTED = 2, 3, 130
_EPILOG = """To begin: femegm example pipe, then femegm solve pipe.toml --plot pipe.png
Exit status: 0 on success, 2 on bad input, 3 when a solve fails."""
_Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def _case_command(commands: _Commands, name: str, summary: str, tolerance: bool = True) -> argparse.ArgumentParser:
    command = commands.add_parser(name, help=summary, description=summary)
    command.add_argument("case", metavar="CASE", help="a .toml case, or a FEMM .feh model")
    command.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter: R=0.06, R=60mm"
    )
    command.add_argument(
        "--probe", action="append", default=[], metavar="NAME=X,Y", help="report the temperature at a point, in metres"
    )
    command.add_argument("--order", metavar="1..4", help="the order of the elements (3)")
    if tolerance:
        command.add_argument(
            "--tolerance", help="the relative error allowed in the entropy; false uses the mesh as it is"
        )
        command.add_argument("--max-unknowns", metavar="N", help="where refinement stops (1000000)")
    _units(command)
    return command


def _units(command: argparse.ArgumentParser) -> None:
    command.add_argument("--units", metavar="si|us|degC,mm", help="to show results in; JSON and CSV stay in SI")


def _json(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print only JSON")


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="femegm",
        description="Where heat conduction generates entropy, how little it could, and what design gets there.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    main.add_argument("--version", action="version", version=f"femegm {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_example(commands)
    _add_solve(commands)
    _add_show(commands)
    _add_mesh(commands)
    _add_materials(commands)
    _add_verify(commands)
    _add_converge(commands)
    _add_sweep(commands)
    _add_optimize(commands)
    return main


def _add_example(commands: _Commands) -> None:
    example = commands.add_parser("example", help="list the starter cases, or write one here")
    example.add_argument("name", nargs="?", metavar="NAME")


def _add_solve(commands: _Commands) -> None:
    solve = _case_command(commands, "solve", "the classical field and the minimum, with their budgets")
    solve.add_argument("--minimum", metavar="free|imposed|false", help="which minimum to find (free)")
    _result_flags(solve)


def _add_show(commands: _Commands) -> None:
    summary = "open a saved result, for its numbers, pictures and report"
    show = commands.add_parser("show", help=summary, description=summary)
    show.add_argument("file", metavar="x.femegm", help="as written by solve --output x.femegm")
    _units(show)
    _result_flags(show)


def _result_flags(command: argparse.ArgumentParser) -> None:
    _json(command)
    command.add_argument(
        "--output",
        action="append",
        metavar="FILE",
        help="x.femegm keeps the result; x.csv has its numbers; x.vtu, or x.pvd for a run, is for ParaView",
    )
    command.add_argument("--report", metavar="x.html", help="write a self-contained report")
    command.add_argument(
        "--cooling", nargs="?", const="", metavar="x.png", help="add the cooling schedule, and optionally its chart"
    )
    command.add_argument("--history", metavar="x.png", help="chart a transient run against time")
    command.add_argument("--animation", metavar="x.gif", help="animate a transient run")
    _picture_flags(command)


def _picture_flags(command: argparse.ArgumentParser) -> None:
    pictures = command.add_argument_group("pictures")
    pictures.add_argument("--plot", metavar="x.png", help="write a picture (.png, .jpg, .svg or .pdf)")
    pictures.add_argument("--show", action="store_true", help="open the explorer's window")
    pictures.add_argument(
        "--field",
        action="append",
        help="what to picture: temperature, heat_flux, entropy_generation, added_heat, or another field of the case",
    )
    pictures.add_argument(
        "--view", default="auto", choices=("auto", "section", "solid", "profile"), help="the kind of picture"
    )
    pictures.add_argument("--cmap", metavar="NAME", help="one of Matplotlib's colour maps, such as viridis")
    pictures.add_argument("--clim", metavar="LOW,HIGH", help="the range of the first field's colours: 0degC,20degC")
    pictures.add_argument("--isotherms", metavar="N|LIST|false", help="about so many, or these: 5degC,10degC")
    pictures.add_argument("--title", help="in place of the usual one")
    pictures.add_argument("--log", metavar="true|false", help="a log scale")
    pictures.add_argument("--arrows", metavar="true|false", help="arrows of the heat flux")
    _framing(command, pictures)


def _framing(command: argparse.ArgumentParser, group: argparse._ActionsContainer) -> None:
    group.add_argument("--zoom", metavar="LEFT,RIGHT,BOTTOM,TOP", help="such as 0mm,40mm,5mm,25mm, or a region's name")
    group.add_argument("--inset", metavar="true|false", help="an enlarged view of small parts")
    _dpi(group)
    _allow_negative_values(command)


def _allow_negative_values(command: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a value such as -5degC,20degC for a flag.
    command._negative_number_matcher = re.compile(r"-\.?\d")


def _dpi(group: argparse._ActionsContainer) -> None:
    group.add_argument("--dpi", metavar="N", help="dots per inch of a .png or .jpg (300)")


def _add_mesh(commands: _Commands) -> None:
    mesh = commands.add_parser("mesh", help="what is in a mesh file, a DXF drawing, or the mesh of a case")
    mesh.add_argument("file", metavar="FILE")
    _json(mesh)
    _units(mesh)
    mesh.add_argument("--plot", metavar="x.png", help="draw it with its names")
    mesh.add_argument("--show", action="store_true", help="open the drawing in a window")
    _framing(mesh, mesh)


def _add_materials(commands: _Commands) -> None:
    summary = "the built-in materials, with their values, ranges and sources"
    materials = commands.add_parser("materials", help=summary, description=summary)
    materials.add_argument("names", nargs="*", metavar="NAME", help="show these in full; with none, list them all")
    materials.add_argument(
        "--at", action="append", default=[], metavar="T", help="give the values at this temperature: 77, -20degC"
    )
    _json(materials)
    materials.add_argument("--plot", metavar="x.png", help="chart them against temperature")
    _dpi(materials)
    _allow_negative_values(materials)


def _add_verify(commands: _Commands) -> None:
    verify = commands.add_parser("verify", help="the numerical results beside the analytic and published ones")
    verify.add_argument("only", nargs="?", default="", metavar="WORD", help="run just the groups whose names hold this")
    _json(verify)


def _add_converge(commands: _Commands) -> None:
    converge = _case_command(commands, "converge", "a reported quantity on finer and finer meshes", tolerance=False)
    _json(converge)
    converge.add_argument("--levels", default="4", help="the number of meshes (4)")
    converge.add_argument("--quantity", default="entropy.total", help="such as probes.middle or minimum.entropy.total")
    converge.add_argument("--exact", metavar="EXPRESSION", help="the exact temperature, for L2 and H1 errors")
    converge.add_argument("--plot", metavar="x.png", help="write a log-log chart")
    _dpi(converge)


def _add_sweep(commands: _Commands) -> None:
    sweep = _case_command(commands, "sweep", "solve a grid of parameter values")
    sweep.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="R=0.03:0.08:21, h=1:1000:7:log, q=0,1e6, or n=4:20 for a count",
    )
    sweep.add_argument("--output", metavar="table.csv", help="saved as it goes; the same command resumes it")
    sweep.add_argument("--minimum", metavar="free|imposed|false", help="which minimum to find (free)")
    sweep.add_argument("--plot", metavar="x.png", help="write a chart")
    _dpi(sweep)
    sweep.add_argument("--quantity", action="append", help="what to print, such as an output; the first is charted")
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", help="local processes (all the cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")


def _add_optimize(commands: _Commands) -> None:
    optimize = _case_command(commands, "optimize", "find the parameters that minimise a reported quantity")
    _json(optimize)
    optimize.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=LOW:HIGH",
        help="R=0.03:0.08; or n=4:20:whole, which a count does not need",
    )
    optimize.add_argument("--objective", help="what to minimise (entropy.total; entropy_generated if transient)")
    optimize.add_argument("--maximize", action="store_true", help="maximise it instead")
    optimize.add_argument(
        "--subject-to", action="append", default=[], metavar="LIMIT", help='such as "temperature.max<=400"'
    )
