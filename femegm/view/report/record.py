"""What a reader of the report needs to check the result, and to repeat it."""

import itertools

from femegm.results.about import About
from femegm.text import Section
from femegm.view.html import code_html, lines_html, table_html, warnings_html
from femegm.view.report.page import tables
from femegm.view.summary import Summary, title_of


def inputs(summary: Summary) -> str:
    """Each as it was typed, and then in SI where that differs."""
    first, rows = summary.analysis.classical, []
    for table, entries in itertools.groupby(first.about.inputs, lambda entry: entry.table):
        for place, entry in enumerate(entries):
            rows.append([table * (place == 0), entry.key, entry.typed + f" ({entry.in_si})" * bool(entry.in_si)])
    for place, (name, point) in enumerate(first.about.probes.items()):
        at = f"{summary.display.point(point, first.mesh.extent)} {summary.display.length.label}"
        rows.append(["[probes]" * (place == 0), name, at])
    return f'<div class="table inputs">{table_html(Section(["Where", "Input", "Value"], rows), numeric=False)}</div>'


def accuracy(summary: Summary) -> str:
    solutions = summary.analysis.solutions
    watts, rate = summary.display.unit("W"), summary.display.unit("W/K")
    errors = [each.entropy.error and each.entropy.error / (each.entropy.total or 1) for each in solutions]
    rows = [
        ["order of the elements", *(str(each.order) for each in solutions)],
        ["unknowns", *(f"{each.unknowns:,}" for each in solutions)],
        ["estimated relative error of the entropy", *("none" if each is None else f"{each:.1g}" for each in errors)],
        [watts.heading("first law imbalance"), *(watts.number(abs(each.heat.imbalance), 1) for each in solutions)],
        [rate.heading("second law imbalance"), *(rate.number(abs(each.entropy.imbalance), 1) for each in solutions)],
    ]
    remark = "These measure the numerical error alone, not that of the inputs."
    warnings = summary.analysis.warnings
    repeated = [each for each in warnings if sum(other.code == each.code for other in warnings) > 1]
    table = tables(Section(["Finite elements", *map(title_of, solutions)], rows))
    return table + lines_html([remark]) + warnings_html(repeated)


def repetition(about: About) -> str:
    if not about.command:
        return lines_html([f"{about.software}.", "The problem was built in Python, with the inputs listed above."])
    needed = [f"It also reads: {', '.join(about.files)}."] if about.files else []
    return (
        lines_html([f"{about.software}."]) + code_html(about.command) + lines_html(needed) + code_html(about.case_text)
    )
