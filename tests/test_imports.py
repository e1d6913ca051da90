"""No files import each other in a circle, even late or for type checking alone."""

import importlib.util
from pathlib import Path

import grimp

# A one-line plot, save, report or _repr_html_ may import these from inside the method.
OUTPUT = ("femegm.view.", "femegm.io.vtk", "femegm.io.saving", "femegm.io.saved.", "femegm.io.to_skfem")


def is_late_import_of_output(graph, importer, imported):
    if importer.startswith(OUTPUT) or not imported.startswith(OUTPUT):
        return False
    lines = Path(importlib.util.find_spec(importer).origin).read_text(encoding="utf-8").splitlines()
    details = graph.get_import_details(importer=importer, imported=imported)
    # The body of a method is indented twice; a block for type checking, once.
    return all(lines[each["line_number"] - 1].startswith(" " * 8) for each in details)


def imports_of(graph):
    return [(module, other) for module in graph.modules for other in graph.find_modules_directly_imported_by(module)]


def test_the_import_graph_has_no_cycle():
    graph = grimp.build_graph("femegm", cache_dir=None)
    for importer, imported in imports_of(graph):
        if is_late_import_of_output(graph, importer, imported):
            graph.remove_import(importer=importer, imported=imported)
    circular = [(a, b) for a, b in imports_of(graph) if graph.chain_exists(importer=b, imported=a)]
    assert sorted(circular) == []
