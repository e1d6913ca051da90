"""Measures every speed target and prints a Markdown table. Run it with nothing else running.

    pip install ".[benchmark]"
    python benchmarks/run.py

Each time is the best of `--repeats` fresh processes. It needs Linux or macOS, and about 4 GB.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jobs
import small_cases

MILLION = 1_000_000
parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--repeats", type=int, default=2)
parser.add_argument("--skfem-unknowns", type=int, default=MILLION, help="plain scikit-fem takes minutes at a million")
parser.add_argument(
    "--only", choices=("steady", "in-time", "radiation", "current", "flow"), help="leave out the other parts"
)
options = parser.parse_args()
scratch = tempfile.TemporaryDirectory()


def job(name, repeats=options.repeats, **keywords):
    command = [sys.executable, jobs.__file__, name, scratch.name, json.dumps(keywords)]
    runs = [json.loads(subprocess.check_output(command).splitlines()[-1]) for _ in range(repeats)]
    return min(runs, key=lambda run: run["seconds"])


def command_seconds(*arguments):
    def once():
        start = time.perf_counter()
        subprocess.check_output([sys.executable, "-m", "femegm", *arguments], cwd=scratch.name)
        return time.perf_counter() - start

    return min(once() for _ in range(options.repeats + 1))


def row(name, measured, target="", met=None):
    print(f"| {name} | {measured} | {target} | {'' if met is None else 'met' if met else 'MISSED'} |", flush=True)


def within(name, seconds, limit, correct=True):
    row(name, f"{seconds:.2f} s", f"{limit} s", seconds < limit and correct)


def cost(run):
    return f"{run['seconds']:.1f} s, {run['gigabytes']:.2f} GB"


def large_steady():
    for count in {400_000, MILLION, 4 * MILLION, options.skfem_unknowns}:
        jobs.make_arrays(Path(scratch.name, f"{count}.npz"), count)

    ours = job("femegm_square", unknowns=MILLION)
    rivals = {method: job("ngsolve_square", unknowns=MILLION, method=method) for method in ("bddc", "cholesky")}
    rival = min(rivals.values(), key=lambda run: run["seconds"])
    ratio, difference = ours["seconds"] / rival["seconds"], abs(ours["total"] / rival["total"] - 1)
    row("A million unknowns, from arrays to the budget", cost(ours), "1.5 GB", ours["gigabytes"] <= 1.5)
    row("NGSolve with BDDC; with sparse Cholesky", "; ".join(map(cost, rivals.values())))
    row("Time over that of NGSolve's faster solver", f"{ratio:.2f}", "0.7", ratio <= 0.7)
    row(
        "The same, and memory, against the further aim",
        f"{ratio:.2f}, {ours['gigabytes']:.2f} GB",
        "0.33, 0.8 GB",
        ratio <= 0.33 and ours["gigabytes"] <= 0.8,
    )
    row("Difference from NGSolve's total", f"{difference:.0e}", "1e-7", difference <= 1e-7)

    small, large = job("femegm_square", unknowns=400_000), job("femegm_square", 1, unknowns=4 * MILLION)
    row("0.4 million; 4 million", f"{cost(small)}; {cost(large)}")
    for measure, key in (("Time", "seconds"), ("Memory", "gigabytes")):
        low, high = sorted(run[key] / run["unknowns"] for run in (small, large))
        row(
            f"{measure} per unknown, the larger of those over the smaller",
            f"{high / low:.2f}",
            "1.5",
            high / low <= 1.5,
        )

    for form in ("solve", "minimize_entropy"):
        run = job("femegm_square", 1, unknowns=MILLION, conductivity="(T/300)^1.5", rim="300 + 200*x*y", form=form)
        times = run["seconds"] / ours["seconds"]
        row(f"A million with k ~ T^1.5, `{form}`", f"{run['seconds']:.1f} s, {times:.1f} x linear", "5 x", times <= 5)

    for case in ("contrast 1e4", "order 1", "order 3", "order 4", "axisymmetric", "curved"):
        few, many = (job("iterations", 1, case=case, unknowns=count)["iterations"] for count in (60_000, 480_000))
        row(f"Iterations, {case}: a mesh; one 8 times its size", f"{few}; {many}", "within 20%", 0 < many <= 1.2 * few)


def small_steady():
    run = job("annulus")
    within("The heated annulus to 1e-8, in process", run["seconds"], 0.2, run["error"] < 1e-8)
    within("`femegm --help`", command_seconds("--help"), 0.3)
    command_seconds("example", "pipe")
    within("`femegm solve pipe.toml`", command_seconds("solve", "pipe.toml"), 1.5)
    within(
        "100,000 probes on a million unknowns", job("femegm_square", 1, unknowns=MILLION, probes=100_000)["seconds"], 2
    )
    run = job("sweep", 1)
    within("A sweep of 200 heated tubes, each with its minimum", run["seconds"], 15, not run["failures"])
    limits = {
        "iso_10211_case_1": 3,
        "iso_10211_case_2": 3,
        "nafems_t4": 3,
        "nafems_axisymmetric": 3,
        "nafems_t3": 10,
        "nafems_axisymmetric_transient": 10,
    }
    for name, limit in limits.items():
        run = job("public", 1, group=name)
        within(f"`{name}` at default settings", run["seconds"], limit, run["passed"])
    row(
        f"Plain scikit-fem, {options.skfem_unknowns:,} unknowns",
        cost(job("skfem_square", 1, unknowns=options.skfem_unknowns)),
    )


def radiation():
    for name in ("cylinders", "spheres", "heated_sphere", "cavity", "duct", "can"):
        run = job("public", 1, group=f"radiation_{name}")
        within(f"`radiation_{name}` at default settings", run["seconds"], 10, run["passed"])
    for axisymmetric in (False, True):
        run = job("many_edges", 1, axisymmetric=axisymmetric)
        is_met = run["seconds"] <= 60 and run["gigabytes"] <= 2 and run["passed"]
        row(f"2,000 radiating facets, {'r-z' if axisymmetric else 'plane'}", cost(run), "60 s, 2 GB", is_met)


def current():
    for name in ("kohlrausch", "vm119", "vm215", "mcfee", "helium_lead", "jaegle", "couple"):
        run = job("public", 1, group=f"current_{name}")
        within(f"`current_{name}` at default settings", run["seconds"], 5, run["passed"])


def flow():
    ours, rival = (job(f"{side}_cavities") for side in ("femegm", "ngsolve"))
    ratio = ours["seconds"] / rival["seconds"]
    times = f"{ours['seconds']:.2f} s; {rival['seconds']:.2f} s; {ratio:.2f}"
    row("Four cavities: femegm; NGSolve; their ratio", times, 2, ratio <= 2)
    row("Their worst error", f"{ours['error']:.0e}; {rival['error']:.0e}", "1e-4", ours["error"] <= 1e-4)
    for name in ("bejan", "couette", "kovasznay", "schaefer_turek", "conjugate_pipe", "sphere"):
        run = job("public", 1, group=f"flow_{name}")
        row(f"`flow_{name}` at default settings", cost(run), "", run["passed"])


def races():
    for name, limit in (("cycle", 0.7), ("quench", 1.0)):
        ours, rival = (job(f"{side}_{name}") for side in ("femegm", "ngsolve"))
        ratio = ours["seconds"] / rival["seconds"]
        times = f"{ours['seconds']:.2f} s; {rival['seconds']:.2f} s; {ratio:.2f}"
        row(f"The {name}: femegm; NGSolve; their ratio", times, limit, ratio <= limit)
        row("Its error", f"{ours['error']:.0e}; {rival['error']:.0e}", "1e-4", ours["error"] <= 1e-4)


def small_and_hard():
    for name, case in small_cases.CASES.items():
        run = job("small_case", 1, case=name)
        is_met = run["seconds"] <= case.seconds and run["error"] <= case.error
        row(name, f"{run['seconds']:.1f} s, error {run['error']:.0e}", f"{case.seconds} s, {case.error:g}", is_met)


def growth_in_time():
    for name, sizes in (("steps", [(20, 2_000), (200, 2_000)]), ("unknowns", [(5, 10_000), (5, 100_000)])):
        small, large = (job("femegm_cycle", 1, periods=periods, unknowns=unknowns) for periods, unknowns in sizes)
        times, memory = (large[key] / small[key] for key in ("seconds", "gigabytes"))
        is_met = times <= 15 and (name != "steps" or memory <= 1.1)
        target = "15 x time" + ", the same memory" * (name == "steps")
        row(f"Ten times the {name}", f"{times:.1f} x time, {memory:.2f} x memory", target, is_met)


PARTS = {
    "steady": (large_steady, small_steady),
    "in-time": (races, small_and_hard, growth_in_time),
    "radiation": (radiation,),
    "current": (current,),
    "flow": (flow,),
}
print("| Job | Measured | Target | |\n|---|---|---|---|")
for part, jobs_of_it in PARTS.items():
    for measure in jobs_of_it if options.only in (None, part) else ():
        measure()
