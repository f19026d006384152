"""Simulated ensembles in memory, for the tests of densities, lifetimes, parts and forces."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

import targetstate as ts
from targetstate.estimation.stored import THEORY_TABLES
from targetstate.plot.ensembles import as_ensemble


def force(**changes):
    return ts.Model(**{"alpha": -1, "beta": 0, "gamma": 1, "D": 0.2} | changes)


def drift(v, D=1.0):
    return ts.Diffusion(force="v", noise="D", parameters={"v": v, "D": D}, escape=2)


# The law, a wrong one, the start and tau_max. In the last three, most paths leave before tau_max.
CASES = {
    "noise": (ts.Model(beta=1, gamma=0, D=0.2), ts.Model(beta=1, gamma=0, D=0.23), 6, 2),
    "force": (force(), force(gamma=1.1, D=0.23), 20, 10),
    "spread": (force(gamma=ts.Uniform(0.5, 1.5)), force(gamma=ts.Choice([0.7, 1.7])), 3, 6),
    "escape": (drift(ts.Choice([-1.5, 1])), drift(ts.Choice([-1.5, 1]), 1.3), 1, 1),
    "noiseless": (
        force(gamma=ts.Uniform(0.5, 1.5), D=0),
        force(gamma=ts.Uniform(0.6, 1.6), D=0),
        ts.Uniform(2, 5),
        6,
    ),
}


def simulated(law, start, tau_max, paths=20_000, seed=1, points=10):
    run = ts.simulate(
        law, start=start, trajectories=paths, tau_max=tau_max, tau_points=points, seed=seed
    )
    return as_ensemble(run, "one", Path(), read=())


@cache
def ensemble(name):
    law, _, start, tau_max = CASES[name]
    return simulated(law, start, tau_max)


@cache
def mistaken(name):
    """The same paths, under the theory of the wrong law."""
    right, wrong = ensemble(name), simulated(*CASES[name][1:], paths=1)
    return replace(
        right,
        settings=wrong.settings | {"trajectories": right.settings["trajectories"]},
        table=lambda table: (wrong if table in THEORY_TABLES else right).table(table),
    )


def z_scores(*overlays, least_error=0.0):
    """Of the estimates that have a theory, and are at least 5 errors from 0.

    A count of a few paths says too little about its own error.
    """
    value, error = (np.concatenate([overlay.estimates[k] for overlay in overlays]) for k in (1, 2))
    expected = np.concatenate([overlay.expected for overlay in overlays])
    kept = (np.abs(value) > 5 * error) & np.isfinite(expected) & (error + least_error > 0)
    return (value - expected)[kept] / (error[kept] + least_error)
