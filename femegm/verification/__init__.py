"""What `femegm verify` runs: the product's results beside analytic and published ones."""

from collections.abc import Callable, Iterator, Sequence

from femegm import progress
from femegm.errors import InputError, choices, quoted
from femegm.text import Section, number
from femegm.verification import electric, enclosures, flows, public, texts
from femegm.verification.check import Check

GROUPS: dict[str, Callable[[], Iterator[Check]]] = {
    group.__name__: group
    for group in (
        texts.kolenda_walls, texts.kolenda_squares, texts.zivic, texts.memet, texts.lecture, texts.melhem,
        texts.layered_pipe, public.nafems_t2, public.nafems_t4, public.nafems_axisymmetric, public.tplp02,
        public.iso_10211_case_1, public.iso_10211_case_2, public.nafems_t3, public.nafems_axisymmetric_transient,
        public.sudden_step, public.neumann, public.gentlest_heating, public.cryogenic_supports,
        enclosures.radiation_cylinders, enclosures.radiation_spheres, enclosures.radiation_heated_sphere,
        enclosures.radiation_cavity, enclosures.radiation_duct, enclosures.radiation_can,
        electric.current_kohlrausch, electric.current_vm119, electric.current_vm215, electric.current_mcfee,
        electric.current_helium_lead, electric.current_jaegle, electric.current_couple, electric.coolant_kolenda,
        flows.flow_bejan, flows.flow_couette, flows.flow_kovasznay, flows.flow_cavity, flows.flow_schaefer_turek,
        flows.flow_conjugate_pipe, flows.flow_sphere,
    )
}  # fmt: skip


def run(only: str = "") -> list[Check]:
    names = [name for name in GROUPS if only.lower() in name]
    if not names:
        raise InputError(f"no group of checks has {quoted(only)} in its name. {choices(only, GROUPS)}")
    checks: list[Check] = []
    for done, name in enumerate(names):
        progress.report(f"checking {name}", done / len(names))
        with progress.listening(None):
            checks += GROUPS[name]()
    return checks


def table(checks: Sequence[Check]) -> str:
    rows = [
        [
            c.name,
            number(c.computed, 10),
            number(c.reference, 10),
            *(f"{x:.0e} {c.unit}".strip() for x in (c.error, c.limit)),
            "ok" if c.passed else "MISS",
        ]
        for c in checks
    ]
    missed = sum(not check.passed for check in checks)
    verdict = f"{missed} of {len(checks)} checks MISSED." if missed else f"All {len(checks)} checks passed."
    section = Section(["Check", "computed", "reference", "error", "limit", ""], rows, narrowest=4)
    return f"{section.text()}\n\n{verdict} An error with no unit is relative."
