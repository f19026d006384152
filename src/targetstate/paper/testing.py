"""`agreement`: the workflow's test of a simulation against theory, for what a notebook holds."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter
from targetstate.model.ensemble import checked_law, checked_start
from targetstate.paper.agreement import MIN_PATHS, Agreement, compare
from targetstate.paper.in_memory import of_simulation, of_tracks
from targetstate.paper.sweep_values import THEORIES
from targetstate.parallel import one_matrix_thread
from targetstate.theory import exact, paper
from targetstate.theory.tables import tables_of
from targetstate.tracks.types import Alignment, Simulation

if TYPE_CHECKING:
    import pandas as pd

# Tracks are tested at so many of their times. The solver's cost grows with the square.
_MOST_TIMES = 100


@one_matrix_thread
def agreement(
    tracks: "Simulation | Alignment | pd.DataFrame",
    model: Law | None = None,
    *,
    start: Parameter | None = None,
    theory: str = "exact",
) -> Agreement:
    """Whether chance explains how far the moments of an ensemble lie from a theory.

    This is the test of a sweep's table. It covers the mean, the variance and the covariance at each
    time that 30 paths reach, and for a simulation against the exact theory the numbers of paths
    too. A right theory disagrees in less than one case of 1,000.

    The theory counts tau from the true hit. Tracks whose last frame comes after it can disagree for
    that alone, as can those of an Euler loop that misses hits between its steps.

    Args:
        tracks: What `simulate`, `align` or `theory.sample_reverse` returns. Of the last two, at
            most 100 times are tested.
        model: The law to hold them against. Default: that of the simulation.
        start: Where the paths start. Default: that of the simulation, or else infinitely far.
        theory: "exact" or "paper".

    Returns:
        The verdict, its p-value, and the largest deviations.

    Raises:
        InputError: The tracks are not aligned, or they are no simulation and `model` is missing.
        NotApplicable: They are no simulation, and the theory has no answer for this law and start.

    Example:
        >>> model = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
        >>> run = ts.simulate(model, start=20, trajectories=2000, tau_max=10, tau_points=10, seed=1)
        >>> ts.agreement(run).verdict
        'agrees'
        >>> ts.agreement(run, ts.Model(alpha=-1, beta=0, gamma=1.1, D=0.2)).verdict
        'disagrees'
    """
    if theory not in THEORIES:
        raise InputError(f"theory must be exact or paper, not {theory!r}.")
    if isinstance(tracks, Simulation) and tracks.origin:
        own_law, own_start, camera = tracks.origin
        law = own_law if model is None else checked_law(model)
        origin = (law, checked_start(own_start if start is None else start, law), camera)
        tables = of_simulation(replace(tracks, origin=origin), "").moment_tables()
        # The paper's formulas say nothing of how many paths are left.
        return compare(
            tables, theory, trajectories=len(tracks.paths) if theory == "exact" else None
        )
    if model is None:
        raise InputError("These tracks do not know their law. Give it as model, and their start.")
    tables = of_tracks(tracks, "").moment_tables()
    tau = _tested_times(tables["moments"])
    predictions = {"exact": exact(model, tau, math.inf if start is None else start)}
    if theory == "paper":
        predictions["paper"] = paper(model, tau, start=start)
    tables["theory_moments"], tables["theory_covariance"] = tables_of(predictions)
    return compare(tables, theory)


def _tested_times(moments: Columns) -> FloatArray:
    tau = moments["tau"][moments["n"] >= MIN_PATHS]
    if not len(tau):
        raise InputError(f"The test needs a time at which {MIN_PATHS} tracks have a sample.")
    return tau[np.unique(np.linspace(0, len(tau) - 1, _MOST_TIMES).round().astype(int))]
