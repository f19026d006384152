"""Wall time and memory of whole builds, against the numba Euler loop in the same run."""

import argparse
import filecmp
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import euler
from cases import EXACT_STEP, hardware

import targetstate as ts
from targetstate.pipeline.project import SNAKEFILE

CASE = EXACT_STEP["force_beta_0"]
LARGE = "results/ensembles/large"


class Cost(NamedTuple):
    seconds: float
    largest_process_mib: float


def build(folder: Path, target: str, cores: int, **overlay: Any) -> Cost:
    folder.mkdir()
    (folder / "overlay.json").write_text(json.dumps({"seed": 1} | overlay))
    command = [sys.executable, "-m", "snakemake", target, "--cores", str(cores)]
    command += ["--snakefile", SNAKEFILE, "--configfile", "overlay.json"]
    with (folder / "output.log").open("w") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((folder / "output.log").read_text())
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)


def simulate(beta: float, paths: int, threads: int) -> float:
    began = time.perf_counter()
    options = {"start": CASE.start, "tau_max": CASE.tau_max, "seed": 1}
    ts.simulate(replace(CASE.model, beta=beta), trajectories=paths, threads=threads, **options)
    return time.perf_counter() - began


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def builds(scratch: Path) -> None:
    euler.with_numba(CASE, 1, 0)
    began = time.process_time()
    euler.with_numba(CASE, 20_000, 1)
    loop = time.process_time() - began
    row("The numba Euler loop on `force_beta_0`", f"{loop:.1f}", "")

    axes = {"D": {"geomspace": [0.02, 0.5, 20]}, "beta": {"linspace": [-0.9, 0.9, 10]}}
    sweep = {"like": "force_beta_0", "trajectories": 2000, "vary": axes}
    for name, target, overlay in [
        ("`snakemake paper --cores 2`", "paper", {}),
        ("`snakemake --cores 2`", "all", {}),
        ("A sweep of 200 points of 2,000 paths", "sweeps", {"heterogeneity": None, "grid": sweep}),
    ]:
        cost = build(scratch / target, target, 2, sweeps=overlay)
        row(name, f"{cost.seconds:.0f}", f"{cost.seconds / loop:.1f} times the loop")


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
    parts = {"scaling": scaling, "builds": builds}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    simulate(0, 1, 1)  # Compile.
    row("What", "Seconds", "")
    row("---", "---", "---")
    for name, part in parts.items():
        if only in (None, name):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
    print(f"\nOn {hardware()}.")


if __name__ == "__main__":
    main()
