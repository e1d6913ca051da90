"""Each pair of features does what the manual's table says."""

import re
from pathlib import Path

import pytest
from pytest import approx

import femegm as fe

MM = 1e-3
TOLERANCE = 1e-2


def table():
    page = (Path(__file__).parent.parent / "docs" / "combinations.md").read_text(encoding="utf-8")
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in page.splitlines() if line[:1] == "|"
    )
    for first, *cells in rows:
        name = re.match(r"\[(.*)\]", first)[1]
        yield from (
            (name, other, cell.startswith("yes")) for other, cell in zip(header[1:], cells, strict=True) if cell
        )


def vortex(start, axisymmetric):
    """It fills a layer, is at rest on its edges, and has no divergence."""
    across, along = f"pi * (x - {start}) / 0.01", "pi * y / 0.01"
    speed = "1e-5 / x" if axisymmetric else "5e-4"
    return [f"{speed} * sin({across})^2 * sin(2 * {along})", f"-{speed} * sin(2 * {across}) * sin({along})^2"]


def model(features):
    """Two layers between a warm side and a film. Most features act on the outer one."""
    axisymmetric = "r-z" in features
    mesh = fe.draw(
        {"a": fe.Rectangle((10, 0), (20, 10)), "b": fe.Rectangle((20, 0), (30, 10))},
        lines={"in": [(10, 0), (10, 10)], "out": [(30, 0), (30, 10)], "low": [(10, 0), (30, 0)],
               "high": [(10, 10), (30, 10)]},
        unit="mm", axisymmetric=axisymmetric, depth=None if axisymmetric else 1,
    ).with_boundary("joint", between=["a", "b"])  # fmt: skip
    a, b = ({"conductivity": 2, "density": 1000, "specific_heat": 1000} for _ in range(2))
    on = {"in": [fe.Temperature(320)], "out": [fe.Convection(100, 300)], "joint": [], "low": []}
    on["joint"] += [fe.Contact(1000)] * ("contact" in features)
    on["low"] += [fe.Periodic("high")] * ("periodic" in features)
    on["out"] += [fe.Coolant(1e-5, 1000, 290, (30 * MM, 0), h=200)] * ("coolant" in features)
    on["out"] += [fe.Enclosure(0.9, 280)] * ("enclosure" in features)
    b |= {"faces": {"h": 5, "ambient": 300}} if "faces" in features else {}
    b |= {"latent_heat": 1e4, "melting_point": 314, "melting_range": 4} if "melting" in features else {}
    b |= {"current": 2, "resistivity": "1e-4 * T / 300"} if "amperes" in features else {}
    if "electrodes" in features:
        a["resistivity"] = b["resistivity"] = "1e-4 * T / 300"
        b["seebeck"] = 1e-4
        on["in"].append(fe.Voltage(0))
        on["out"].append(fe.Voltage(0.03))
    if "flow" in features:
        b["viscosity"] = "3 / T"
        on["out"].append(fe.Velocity(0, "1e-3 * sin(pi * y / 0.01)^2"))
    if {"flow", "velocity"} <= features:
        a["velocity"] = vortex(0.01, axisymmetric)
        on["joint"].append(fe.Velocity(0, 0))
    elif "velocity" in features:
        b["velocity"] = vortex(0.02, axisymmetric)
    return fe.Problem(mesh, {"a": fe.Material(**a), "b": fe.Material(**b)}, on)


def solved(features):
    problem = model(features)
    if {"time", "minimum"} <= features:
        case = fe.load_case(Path(fe.__file__).parent / "cases" / "quench.toml")
        return fe.minimize_entropy(case)
    if "time" in features:
        return fe.solve_transient(problem, initial=320, end=50, times=[50], tolerance=TOLERANCE, order=2)
    return fe.analyze(problem, minimum="minimum" in features, tolerance=TOLERANCE, order=2)


@pytest.mark.parametrize(("first", "second", "works"), list(table()))
def test_a_pair(first, second, works):
    features = {first, second}
    if not works:
        with pytest.raises(fe.InputError, match="|".join({*features, "axisymmetric", "transient", "current", "melts"})):
            solved(features)
        return
    result = solved(features)
    heat, entropy = result.heat, result.entropy
    assert heat.imbalance == approx(0, abs=1e-6 * sum(map(abs, heat.boundaries.values())))
    assert abs(entropy.imbalance) < TOLERANCE * entropy.total
    if "minimum" in features:
        assert 0 < result.minimum.entropy.total <= entropy.total


def test_the_table_has_every_pair():
    assert len({frozenset(pair[:2]) for pair in table()}) == 13 * 12 / 2
