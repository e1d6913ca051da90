"""Writing a result in the form that the file's name asks for."""

from pathlib import Path

from femegm import files
from femegm.results.analysis import Analysis
from femegm.results.solution import Solution

SUFFIXES = (".femegm", ".vtu", ".csv")


def save(result: Solution | Analysis, file: files.PathLike) -> list[Path]:
    """Returns the files that it wrote."""
    path = files.writable(file, *SUFFIXES)
    if path.suffix.lower() == ".csv":
        result.to_csv(path)
    elif path.suffix.lower() == ".femegm":
        from femegm.io.saved.results import save_result

        save_result(result, path)
    else:
        from femegm.io import vtk

        solutions = Analysis.of(result).solutions
        paths = [path, path.with_suffix(".minimum.vtu")][: len(solutions)]
        for solution, each in zip(solutions, paths, strict=True):
            vtk.save(solution.source, each)
        return paths
    return [path]
