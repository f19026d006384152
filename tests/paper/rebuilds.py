"""Ensembles of the reference tables, built again without Snakemake, perhaps with a fault.

As a script it compares them all. Its arguments are pairs of a seed and a factor on the simulated D.
"""

import sys
from functools import cache

import numpy as np
from objects import simulated

from targetstate.estimation.stored import MOMENT_TABLES, THEORY_TABLES, StoredEnsemble
from targetstate.model.ensemble import model_of, start_of
from targetstate.paper.reference import RecordedVerdict, compare_rebuild, conclusion, overview
from targetstate.pipeline.config.ensembles import seeded
from targetstate.pipeline.verification import read_reference
from targetstate.theory.tables import theory_tables

REFERENCE = read_reference()


def settings_of(name, factor=1, **changes):
    settings = seeded(name, REFERENCE.settings[name] | changes, 1)
    D = settings["D"]
    is_spread = isinstance(D, dict)
    D = {"uniform": [factor * end for end in D["uniform"]]} if is_spread else factor * D
    return settings | {"D": D}


@cache
def _estimates(name, factor, seed):
    settings = settings_of(name, factor, seed=seed)
    sizes = {"paths": settings["trajectories"], "points": settings["tau_points"]}
    law, start = model_of(settings), start_of(settings)
    ensemble = simulated(law, start, settings["tau_max"], seed=settings["stream"], **sizes)
    return {table: ensemble.table(table) for table in ("moments", "covariance")}


@cache
def _theories(name, factor):
    settings = settings_of(name, factor)
    both = theory_tables(settings)
    return dict(zip(THEORY_TABLES, both, strict=True))


def rebuilt(name, seed=1, simulator=1, solver=1, tables=MOMENT_TABLES):
    """`simulator` and `solver` multiply the D that each one uses, unknown to the settings."""
    made = _estimates(name, simulator, seed) | _theories(name, solver)
    return StoredEnsemble(settings_of(name, seed=seed), made.get, None, tables).curves()


def as_claims(verdicts):
    fields = RecordedVerdict._fields
    return {key: np.array([getattr(row, key) for row in verdicts]) for key in fields}


if __name__ == "__main__":
    for seed, factor in zip(sys.argv[1::2], sys.argv[2::2], strict=True):
        ensembles = (rebuilt(name, int(seed), float(factor)) for name in REFERENCE.settings)
        rows = compare_rebuild(REFERENCE._replace(verdicts=[]), ensembles, as_claims([]))
        print(overview(rows), conclusion(rows, "no file"), sep="\n", flush=True)
