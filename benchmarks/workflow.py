"""CPU time, wall time and memory of whole builds, each beside what it is compared with.

`--release FOLDER` names a checkout of an earlier release. It runs in the same Python.
"""

import argparse
import compileall
import filecmp
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from cases import EXACT_STEP, hardware

import targetstate as ts
from targetstate.pipeline.project import ROOT

CASE = EXACT_STEP["force_beta_0"]
LARGE = "results/ensembles/large"


# A sweep's work as its user would write it. It reads the values of D and beta from its argument.
LOOP = """
import itertools, json, sys
import targetstate as ts
for D, beta in itertools.product(*json.loads(sys.argv[1]).values()):
    model = ts.Model(alpha=-1, beta=beta, gamma=1, D=D)
    aligned = ts.align(ts.simulate(model, start=20, trajectories=2000, tau_max=10, seed=1))
    tau = ts.moments(aligned)["tau"]
    ts.covariance(aligned), ts.theory.paper(model, tau), ts.theory.exact(model, tau, start=20)
"""


class Cost(NamedTuple):
    cpu: float
    seconds: float
    largest_process_mib: float

    def __str__(self) -> str:
        return f"{self.cpu:.1f} CPU, {self.seconds:.1f} wall"


def measure(command: list[Any], folder: Path, checkout: Path = ROOT) -> Cost:
    folder.mkdir(exist_ok=True)
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    with (folder / "output.log").open("w") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.log").read_text())
    cpu = usage.ru_utime + usage.ru_stime
    return Cost(cpu, time.perf_counter() - began, usage.ru_maxrss / 1024)


def build(folder: Path, words: str, cores: int = 2, checkout: Path = ROOT, **overlay: Any) -> Cost:
    folder.mkdir(exist_ok=True)
    (folder / "overlay.json").write_text(json.dumps({"seed": 1} | overlay))
    command = [sys.executable, "-m", "snakemake", *words.split(), "--cores", str(cores)]
    command += ["--snakefile", checkout / "Snakefile", "--configfile", "overlay.json"]
    return measure(command, folder, checkout)


def simulate(beta: float, paths: int, threads: int) -> float:
    began = time.perf_counter()
    options = {"start": CASE.start, "tau_max": CASE.tau_max, "seed": 1}
    ts.simulate(replace(CASE.model, beta=beta), trajectories=paths, threads=threads, **options)
    return time.perf_counter() - began


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def axes(noises: int) -> dict[str, list[float]]:
    """Ten exponents for each of so many values of D."""
    D = [0.02 * 25 ** (step / (noises - 1)) for step in range(noises)]
    return {"D": D, "beta": [step / 5 - 0.9 for step in range(10)]}


def sweep(vary: dict[str, list[float]]) -> dict[str, Any]:
    grid = {"like": "force_beta_0", "trajectories": 2000, "vary": vary}
    return {"heterogeneity": None, "grid": grid}


def compared(what: str, cost: Cost, other: str, its_cost: Cost) -> None:
    note = f"{cost.cpu / its_cost.cpu:.2f} times {other} ({its_cost.cpu:.1f} CPU s)"
    row(what, str(cost), note)


def sweeps(scratch: Path) -> None:
    vary = axes(20)
    loop = measure([sys.executable, "-c", LOOP, json.dumps(vary)], scratch / "loop")
    whole = build(scratch / "sweep", "sweeps", sweeps=sweep(vary))
    compared("A sweep of 200 points of 2,000 paths", whole, "a Python loop", loop)
    tables = scratch / "sweep/results/ensembles"
    dates = {path: path.stat().st_mtime_ns for path in tables.glob("*/moments.parquet")}
    more = build(scratch / "sweep", "sweeps", sweeps=sweep(vary | {"D": [*vary["D"], 0.6]}))
    paths = tables.glob("*/moments.parquet")
    computed = sum(dates.get(path) != path.stat().st_mtime_ns for path in paths)
    compared(f"One more D, which computed {computed} points", more, "the whole sweep", whole)


def builds(scratch: Path, release: Path | None) -> None:
    for checkout in filter(None, (ROOT, release)):
        # These compile Python's bytecode and numba's kernels, which a machine does only once.
        compileall.compile_dir(checkout / "src", quiet=1)
        build(scratch / f"warm_{checkout == ROOT}", "figures/fig1.png", checkout=checkout)
    restyled = {"figures": {"fig3": {"style": {"font_size": 9}}}}
    for what, folder, words, overlay in [
        ("`snakemake paper` from nothing", "paper", "paper", {}),
        ("Fig. 3 after a change of style", "paper", "figures/fig3.png", restyled),
        ("A dry run of 600 points", "dry", "sweeps --dry-run", {"sweeps": sweep(axes(60))}),
        ("A dry run of 2,400 points", "dry", "sweeps --dry-run", {"sweeps": sweep(axes(240))}),
    ]:
        now = build(scratch / folder, words, **overlay)
        if release:
            before = build(scratch / f"{folder}_released", words, checkout=release, **overlay)
            compared(what, now, "the release", before)
        else:
            row(what, str(now), "")
    row("The default build from nothing", str(build(scratch / "all", "all")), "")


def scaling(scratch: Path) -> None:
    costs = {}
    for paths, cores in [(100_000, 1), (1_000_000, 1), (1_000_000, 2)]:
        large = {"large": {"like": "force_beta_0", "trajectories": paths}}
        folder = scratch / f"{paths}_{cores}"
        cost = costs[paths, cores] = build(
            folder, f"{LARGE}/moments.parquet", cores, ensembles=large
        )
        note = f"largest process {cost.largest_process_mib:.0f} MiB"
        if cores == 2:
            tables = [path.name for path in (folder / LARGE).iterdir()]
            _, *unequal = filecmp.cmpfiles(folder / LARGE, scratch / f"{paths}_1" / LARGE, tables)
            note += f"; {costs[paths, 1].seconds / cost.seconds:.2f} times faster"
            note += "; tables DIFFER" if any(unequal) else "; same bytes"
        elif paths > 100_000:
            note += f"; {cost.seconds / costs[100_000, 1].seconds:.1f} times the time"
        row(f"Moments of {paths:,} paths, `--cores {cores}`", f"{cost.seconds:.1f}", note)

    for name, beta, paths in [("force_beta_0", 0, 1_000_000), ("force_beta_half", 0.5, 100_000)]:
        pairs = [[simulate(beta, paths, threads) for threads in (1, 2)] for _ in range(5)]
        one, two = map(median, zip(*pairs, strict=True))
        what = f"`ts.simulate`, {paths:,} paths of `{name}`, one thread and two"
        row(what, f"{one:.2f}, {two:.2f}", f"{one / two:.2f} times faster")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("sweeps", "builds", "scaling"))
    parser.add_argument("--release", type=Path, help="a checkout to compare the builds with")
    given = parser.parse_args()
    release = given.release and given.release.absolute()
    parts = {"sweeps": sweeps, "builds": partial(builds, release=release), "scaling": scaling}
    compileall.compile_dir(ROOT / "src", quiet=1)
    simulate(0, 1, 1)  # Compile.
    row("What", "Seconds", "")
    row("---", "---", "---")
    for name, part in parts.items():
        if given.only in (None, name):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
    print(f"\nOn {hardware()}.")


if __name__ == "__main__":
    main()
