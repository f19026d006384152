"""Builds with `keep_paths: false`, side by side with a checkout of a version without that key.

Both run in this Python, each from an empty folder. Exits with an error if their tables differ.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cases import hardware

from targetstate.estimation.stored import LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.storage import read_columns

_BETAS = 10
# The error that the solver promises. Two versions need not choose the same grid.
_SOLVER_ERROR = 1e-4


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


class Build(NamedTuple):
    """An entry of the configuration, and the targets that it gives."""

    title: str
    section: str
    entry: dict[str, Any]
    targets: list[str]


def sweep(points: int) -> Build:
    axes = {
        "D": {"geomspace": [0.02, 0.5, points // _BETAS]},
        "beta": {"linspace": [-0.9, 0.9, _BETAS]},
    }
    entry = {"like": "force_beta_0", "trajectories": 2000, "vary": axes}
    targets = ["results/sweeps/timed.parquet", "figures/sweep_timed.png"]
    return Build(f"{points // _BETAS * _BETAS} points of 2,000 paths", "sweeps", entry, targets)


def ensemble(paths: int) -> Build:
    entry = {"like": "force_beta_0", "trajectories": paths}
    targets = [f"results/ensembles/timed/{name}.parquet" for name in LEAN_TABLES]
    return Build(f"{paths:,} paths of `force_beta_0`", "ensembles", entry, targets)


def run(build: Build, checkout: Path, folder: Path, cores: int, **keys: Any) -> Cost:
    folder.mkdir()
    (folder / "timed.json").write_text(json.dumps({build.section: {"timed": build.entry | keys}}))
    command = [sys.executable, "-m", "snakemake", *build.targets, "--cores", str(cores)]
    command += ["--snakefile", str(checkout / "Snakefile"), "--configfile", "timed.json"]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    with (folder / "output.log").open("w") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
    if status:
        sys.exit((folder / "output.log").read_text())
    disk = sum(path.stat().st_blocks for path in folder.rglob("*")) * 512
    return Cost(wall, usage.ru_utime + usage.ru_stime, disk / 1e6)


def differences(old: Path, new: Path) -> list[str]:
    """The tables that the new build lacks or changes: by a bit, or a theory beyond its error."""

    def same(table: Path, before: Any, after: Any) -> bool:
        if table.stem in THEORY_TABLES and before.dtype.kind == "f":
            return np.allclose(after, before, rtol=_SOLVER_ERROR, atol=0, equal_nan=True)
        return before.tobytes() == after.tobytes()

    def differs(table: Path) -> bool:
        if not (new / table).exists():
            return True
        before, after = read_columns(old / table), read_columns(new / table)
        return not all(same(table, one, after[key]) for key, one in before.items())

    folders = [path.relative_to(old) for path in old.glob("results/ensembles/*")]
    tables = [folder / f"{name}.parquet" for folder in folders for name in LEAN_TABLES]
    return [str(table) for table in tables if differs(table)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the folder of the version to compare with")
    parser.add_argument("--points", type=int, default=200, help="a multiple of 10, or 0 for none")
    parser.add_argument("--paths", type=int, default=1_000_000, help="0 for none")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    other, cores = options.checkout.absolute(), options.cores
    builds = [ensemble(options.paths)] * bool(options.paths)
    builds += [sweep(options.points)] * bool(options.points)

    with tempfile.TemporaryDirectory() as scratch:
        for name, checkout in (("old", other), ("new", ROOT)):
            run(ensemble(10), checkout, Path(scratch, name), 1)  # Compile.
    print("| Build | | Wall s | CPU s | Disk MB |\n|---|---|---|---|---|")
    for build in builds:
        with tempfile.TemporaryDirectory() as scratch:
            old, new = Path(scratch, "old"), Path(scratch, "new")
            # The other would leave gigabytes for the system to write during this one.
            after = run(build, ROOT, new, cores, keep_paths=False)
            before = run(build, other, old, cores)
            for title, what, cells in [
                (build.title, "The other version", [f"{one:.1f}" for one in before]),
                ("", "`keep_paths: false`", [f"{one:.1f}" for one in after]),
                ("", "Ratio", [f"{one:.2f}" for one in np.divide(after, before)]),
            ]:
                print(f"| {' | '.join([title, what, *cells])} |", flush=True)
            if unequal := differences(old, new):
                sys.exit(f"{len(unequal)} tables differ, such as {unequal[0]}.")
    print(f"\nThe simulations are the same bit for bit, and the theory to {_SOLVER_ERROR:g}.")
    print(f"With --cores {cores} on {hardware()}.")


if __name__ == "__main__":
    main()
