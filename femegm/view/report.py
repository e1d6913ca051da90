"""One self-contained page about a solved case."""

import base64
import shlex
from html import escape
from importlib.metadata import version
from pathlib import PurePath

import numpy as np
from matplotlib.figure import Figure

from femegm import files
from femegm.arrays import position
from femegm.model.problem import Problem
from femegm.results.analysis import Analysis
from femegm.results.history import TransientSolution
from femegm.results.solution import Solution
from femegm.text import Section, number
from femegm.version import __version__
from femegm.view import charts, figures, pictures, profiles, sections, summary
from femegm.view.html import lines_html, table_html, warnings_html
from femegm.view.meshes import mesh_figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.7rem; margin-bottom: 0.2rem } h1, pre, .inputs td { overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #c9d1d9; margin-top: 2rem; break-after: avoid }
table { border-collapse: collapse; width: 100%; margin: 0.6rem 0; break-inside: avoid }
th { background: #eef2f6 } td, th { padding: 0.15rem 0.6rem; border-bottom: 1px solid #e3e8ed; vertical-align: top }
.tables { display: grid; grid-template-columns: repeat(auto-fit, minmax(21rem, 1fr)); gap: 0 2rem; align-items: start }
.tiles { display: flex; gap: 0.8rem; flex-wrap: wrap }
.tiles b { display: block; font-size: 1.2rem; white-space: nowrap }
.tiles div { flex: 1; border: 1px solid #c9d1d9; border-radius: 6px; padding: 0.5rem 0.8rem }
img { max-width: 100%; display: block; margin: 0.6rem auto; break-inside: avoid }
pre { background: #f6f8fa; padding: 0.8rem; white-space: pre-wrap; font-size: 13px }
@media print { body { margin: 0; font-size: 10pt } img { max-height: 11cm } }
"""


def _image(figure: Figure, description: str) -> str:
    data = base64.b64encode(figures.png_bytes(figure, 110)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _tiles(analysis: Analysis) -> str:
    first = analysis.classical

    def total(value: float, unit: str) -> str:
        return "diverges" if first.diverges else f"{value:.5g} {unit}"

    tiles = {
        "Entropy generated": total(first.entropy.total, "W/K"),
        "Exergy destroyed": total(first.exergy_destroyed, "W"),
    }
    if isinstance(first, TransientSolution):
        tiles = {
            "Entropy generated in all": total(first.entropy_generated, "J/K"),
            "Exergy destroyed in all": total(first.run.exergy_destroyed, "J"),
        }
    if analysis.minimum:
        tiles[summary.title_of(analysis.minimum).capitalize()] = total(analysis.minimum.entropy.total, "W/K")
    if analysis.avoidable is not None and first.entropy.total:
        tiles["Avoidable"] = f"{100 * max(analysis.avoidable, 0) / first.entropy.total:.3g}%"
    tiles["Peak temperature"] = (
        f"{first.run.temperature_max if isinstance(first, TransientSolution) else first.temperature.max:.5g} K"
    )
    return '<div class="tiles">' + "".join(f"<div>{name}<b>{text}</b></div>" for name, text in tiles.items()) + "</div>"


def _inputs(problem: Problem) -> Section:
    rows = [
        ["[parameters]", name, item if isinstance(item, str) else f"{item:.10g} (in SI)"]
        for name, item in getattr(problem, "parameters", {}).items()
    ]
    rows += [[place, value.place, value.text] for place, value in problem.values()]
    for name, condition in problem.boundaries.items():
        for part in condition.parts:
            fixed = {key: item for key, item in vars(part).items() if not hasattr(item, "kind")}
            rows += [
                [f"[boundaries.{name}]", f"{type(part).__name__.lower()}.{key}", f"{item} (in SI)"]
                for key, item in fixed.items()
            ]
            rows += [] if vars(part) else [[f"[boundaries.{name}]", type(part).__name__.lower(), "true"]]
    rows += [["[probes]", name, f"{position(complex(*point))} m"] for name, point in problem.probes.items()]
    if problem.transient:
        rows += [
            ["[transient]", "initial", str(problem.transient.initial)],
            ["[transient]", "end", f"{problem.transient.end:g} s"],
        ]
    return Section(["Where", "Input", "Value"], [*rows, ["[solve]", "dead_state", f"{problem.dead_state:g} K"]])


def _losses(solution: Solution) -> str:
    """Regions and boundaries ranked by the exergy that they destroy, and the spot where it is densest."""
    if solution.diverges or not solution.entropy.total:
        return lines_html(
            ["Without bound, at the jump in temperature named above." if solution.diverges else "None is destroyed."]
        )
    mesh, sums = solution.mesh, solution.state.system.integrals(solution.state.u)
    places = {f"in the region {name}": rate for name, rate in solution.entropy.regions.items()}
    places |= {f"at the boundary {name}": rate for name, rate in sums.entropy_by_boundary.items() if rate}
    ranked = sorted(places.items(), key=lambda item: -item[1])[:12]
    rows = [
        [name, number(solution.problem.dead_state * rate, 4), f"{100 * rate / solution.entropy.total:.3g}%"]
        for name, rate in ranked
    ]
    centres = mesh.centres()
    densest = centres[np.argmax(sums.in_cells / mesh.cell_volumes)]
    return table_html(Section(["Place", "Exergy destroyed [W]", "Share"], rows)) + lines_html(
        [f"Inside the body it is densest near {position(densest)} m."]
    )


def _accuracy(analysis: Analysis) -> str:
    rows = []
    for solution in analysis.solutions:
        entropy = solution.entropy
        error = "none" if entropy.error is None else f"{entropy.error / (entropy.total or 1):.1e}"
        rows.append(
            [
                summary.title_of(solution),
                str(solution.order),
                f"{solution.unknowns:,}",
                error,
                f"{abs(solution.heat.imbalance):.0e}",
                f"{abs(entropy.imbalance):.0e}",
            ]
        )
    header = [
        "Solution",
        "Order",
        "Unknowns",
        "Estimated relative error",
        "First law imbalance [W]",
        "Second law imbalance [W/K]",
    ]
    return table_html(Section(header, rows)) + lines_html(
        ["These measure the numerical error alone, not that of the inputs."]
    )


def _fields(analysis: Analysis) -> str:
    fields = ["temperature", "entropy_generation", *(["added_heat"] if analysis.minimum else [])]
    if profiles.is_thin(analysis.classical.mesh):
        drawn = [profiles.profile_figure(analysis.solutions, group) for group in (fields[:2], fields[2:]) if group]
    else:
        drawn = [sections.sections_figure([row]) for row in pictures.rows_of(analysis.solutions, fields)]
    if isinstance(analysis.classical, TransientSolution):
        drawn.append(charts.history_figure(analysis.classical))
    return "".join(_image(figure, "The fields of the solution") for figure in drawn)


def _repeat(problem: Problem) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("scikit-fem", "numpy", "scipy"))
    opening = lines_html([f"femegm {__version__}, with {libraries}."])
    if not hasattr(problem, "text"):
        return opening + lines_html(["The problem was built in Python, with the inputs listed above."])
    options = [word for name, item in getattr(problem, "overrides", {}).items() for word in ("--set", f"{name}={item}")]
    options += [
        f"--probe={name}={','.join(map(str, point))}" for name, point in getattr(problem, "extra_probes", {}).items()
    ]
    options += [
        word
        for name, item in getattr(problem, "extra_settings", {}).items()
        for word in (f"--{name.replace('_', '-')}", str(item or "false"))
    ]
    command = shlex.join(["femegm", "solve", PurePath(problem.origin).name, *options])
    needed = list(getattr(problem, "files", ()))
    return (
        opening
        + f"<pre>{escape(command)}</pre>"
        + lines_html([f"It also reads: {', '.join(needed)}."] if needed else [])
        + f"<pre>{escape(problem.text)}</pre>"
    )


def write_report(result: Solution | Analysis, file: files.PathLike, units: object = None) -> None:
    files.writable(file, ".html", ".htm")
    analysis = Analysis.of(result)
    first = analysis.classical
    problem = first.problem
    title = escape(getattr(problem, "title", "") or PurePath(problem.origin).name or "Heat conduction")
    parts = {
        "Model": _image(mesh_figure(problem.mesh, list(problem.boundaries)), "The regions and boundaries")
        + f'<div class="inputs">{table_html(_inputs(problem), numeric=False)}</div>',
        "Fields": _fields(analysis),
        "Budgets": "".join(map(table_html, summary.Summary(analysis, first.display).sections()))
        + lines_html(summary.Summary(analysis, first.display).closing_lines()),
        "Where exergy is destroyed": _losses(first),
        "Accuracy": _accuracy(analysis),
        "To repeat this run": _repeat(problem),
    }
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f'<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head>"
    )
    top = f"<h1>{title}</h1>{lines_html(summary.Summary(analysis, first.display).opening_lines())}{_tiles(analysis)}"
    body = "\n".join(f"<h2>{heading}</h2>\n{content}" for heading, content in parts.items())
    files.write_text(file, f"{head}\n<body>{top}{warnings_html(analysis.warnings)}\n{body}</body></html>\n")
