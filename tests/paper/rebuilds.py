"""Ensembles of the reference tables, built again without Snakemake, perhaps with a fault.

As a script it compares them all. Its arguments are pairs of a seed and a factor on the simulated D.
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from running import run_simulation, run_theory, table_paths

from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES, StoredEnsemble
from targetstate.paper.reproduction.comparison import compare_rebuild
from targetstate.paper.reproduction.record import RecordedVerdict
from targetstate.paper.reproduction.summary import conclusion, overview
from targetstate.pipeline.config.ensembles import seeded
from targetstate.pipeline.reference_files import read_reference
from targetstate.pipeline.storage import read_columns

REFERENCE = read_reference()


def settings_of(name, factor=1, **changes):
    settings = seeded(name, REFERENCE.settings[name] | changes, 1)
    D = settings["D"]
    is_spread = isinstance(D, dict)
    D = {"uniform": [factor * end for end in D["uniform"]]} if is_spread else factor * D
    return settings | {"D": D}


@cache
def _tables(run, names, name, factor, seed):
    with TemporaryDirectory() as folder:
        run(Path(folder), settings_of(name, factor, **{"seed": seed} if seed else {}))
        return {table: read_columns(table_paths(Path(folder))[table]) for table in names}


def rebuilt(name, seed=1, simulator=1, solver=1, tables=MOMENT_TABLES):
    """`simulator` and `solver` multiply the D that each one uses, unknown to the settings."""
    made = _tables(run_simulation, MOMENT_TABLES[:2], name, simulator, seed)
    made = made | _tables(run_theory, THEORY_TABLES, name, solver, None)
    return StoredEnsemble(settings_of(name, seed=seed), made.get, None, tables).curves()


def as_claims(verdicts):
    fields = RecordedVerdict._fields
    return {key: np.array([getattr(one, key) for one in verdicts]) for key in fields}


if __name__ == "__main__":
    for seed, factor in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        ensembles = (rebuilt(name, int(seed), float(factor)) for name in REFERENCE.settings)
        rows = compare_rebuild(replace(REFERENCE, verdicts=[]), ensembles, as_claims([]))
        print(overview(rows), conclusion(rows, "no file"), sep="\n", flush=True)
