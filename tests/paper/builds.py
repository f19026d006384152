"""The tables of the ledger's ensembles, made in memory.

As a script it counts the gate's false alarms. Its arguments are PATHS TAU_POINTS BUILDS.
"""

import sys
import zlib
from functools import cache

import numpy as np

import targetstate as ts
from targetstate.estimation.stored import THEORY_TABLES, StoredEnsemble
from targetstate.estimation.sums import CovarianceSums, MomentSums
from targetstate.model.distributions import to_plain
from targetstate.model.ensemble import tau_grid
from targetstate.paper.agreement import compare
from targetstate.paper.claims.gate import FALSE_ALARM
from targetstate.paper.claims.setups import Setup, ledger_ensembles
from targetstate.pipeline.wiring import default_ensembles
from targetstate.theory.tables import theory_tables as solve_theories
from targetstate.tracks.simulated import align_on_grid

DEFAULTS = ledger_ensembles(default_ensembles())
SIMULATED = {name: Setup.of(settings) for name, settings in DEFAULTS.items()}


def settings_of(name, paths, points, setup=None):
    setup = setup or SIMULATED[name]
    parameters = vars(setup.model) | {"start": setup.start, "tau_max": setup.tau_max}
    plain = {key: to_plain(value) for key, value in parameters.items()}
    return plain | {"name": name, "trajectories": paths, "tau_points": points, "seed": 1}


@cache
def theory_tables(setup, points):
    both = solve_theories(settings_of("theory", 1, points, setup))
    return dict(zip(THEORY_TABLES, both, strict=True))


def estimates(setup, paths, points, seed, builds=1):
    """Moments and covariance of so many independent ensembles."""
    tau, at_once = tau_grid(setup.tau_max, points), max(1, 2_000_000 // (paths * points))
    for first in range(0, builds, at_once):
        count = min(at_once, builds - first)
        samples = ts.simulate(
            setup.model,
            start=setup.start,
            trajectories=paths * count,
            tau_max=setup.tau_max,
            tau_points=points,
            seed=zlib.crc32(repr((seed, first)).encode()),
        ).samples
        aligned = align_on_grid({name: samples[name].to_numpy() for name in samples}, tau)
        track, point, distance = (column[aligned["tau"] > 0] for column in aligned.values())
        point = np.searchsorted(tau, point)
        edges = np.searchsorted(track, paths * np.arange(count + 1))
        for rows in map(slice, edges, edges[1:]):
            moments, covariance = MomentSums(tau), CovarianceSums(tau)
            moments.add(point[rows], distance[rows])
            covariance.add(track[rows] % paths, point[rows], distance[rows])
            yield {"moments": moments.table(), "covariance": covariance.table()}


def stored(settings, tables):
    return StoredEnsemble(settings, tables.get, None, list(tables))


def curves_of(settings, tables):
    return stored(settings, tables).curves()


def p_values(name, paths, points, builds):
    """The gate's p-value for each of so many correct simulations. Undecided ones give NaN."""
    setup = SIMULATED[name]
    theory = theory_tables(setup, points)
    return np.array(
        [
            compare(tables | theory, "exact", trajectories=paths, light_tails=True).p_value
            for tables in estimates(setup, paths, points, (name, paths, points), builds)
        ]
    )


if __name__ == "__main__":
    paths, points, builds = map(int, sys.argv[1:])
    found = np.array([p_values(name, paths, points, builds) for name in SIMULATED])
    for rate in (FALSE_ALARM, 0.01, 0.1, 1):
        alarms = (found < rate / len(SIMULATED)).any(axis=0).sum()
        print(f"Set to {rate:g}, the gate fails {alarms:,} of {builds:,} builds.")
    print("Smallest p:", list(SIMULATED)[np.nanargmin(found) // builds], f"{np.nanmin(found):.2g}")
