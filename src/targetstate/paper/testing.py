"""`agreement`: the workflow's test of a simulation against theory, for what a notebook holds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import Columns, IntArray, spread_over
from targetstate.errors import InputError
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.ensemble import checked_law, checked_start
from targetstate.paper.agreement import MIN_PATHS, Agreement, compare
from targetstate.paper.in_memory import common_start, of_simulation, of_tracks
from targetstate.paper.sweep_values import THEORIES
from targetstate.parallel import one_matrix_thread
from targetstate.theory import Prediction, exact, paper
from targetstate.theory.tables import tables_of
from targetstate.tracks.types import Alignment, Simulation

if TYPE_CHECKING:
    import pandas as pd

# Tracks are tested at so many of their times. The solver's cost grows with the square.
_MOST_TIMES = 50
_CUT_SHORT = (
    "The tracks differ from the theory, but some never arrive, so the long-lived are missing. "
    "Follow all to their end, or give the law its escape."
)
_NO_START = (
    "The start was taken as infinitely far. If the tracks began near the target, give start."
)
_NO_LIFETIMES = (
    "Only the moments were tested. Lifetimes are tested against the exact theory, if all tracks "
    "run from one start to the target without a gap."
)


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
    time that 30 paths reach. Against the exact theory it also covers how many paths live so long,
    in a simulation and in tracks that all run from one start to the target without a gap. A right
    theory disagrees in less than one case of 1,000. What happened before the longest tau is not
    tested, so a wrong start may well agree. `plot.lifetimes` shows that.

    Of tracks that `align` returns, the hit is known only to a frame. So only what no such shift
    explains counts against the theory. That holds for any table but that of `sample_reverse` too,
    with its first tau as the frame. Tracks that pass the target unseen and go on, as those of an
    Euler loop can, do differ from the theory.

    Args:
        tracks: What `simulate`, `align` or `theory.sample_reverse` returns. Of the last two, at
            most 50 times are tested.
        model: The law to hold them against. Default: that of the simulation.
        start: Where the paths start. Default: that of the simulation, or the distance at which all
            tracks begin, or else infinitely far.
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
    ensemble = of_tracks(tracks, "")
    tables = ensemble.moment_tables()
    aligned = tracks if isinstance(tracks, Alignment) else None
    first = common_start(ensemble.table("aligned"))
    start = first if start is None else start
    frame = _frame_of(tracks, tables["moments"])
    places = _tested_places(tables["moments"], frame)
    tau = tables["moments"]["tau"][places]
    # The hit lies within the frame before the last, and binned times are off by half a frame.
    times = np.concatenate([tau - frame, tau + frame / 2]) if frame else tau
    predictions = {"exact": exact(model, times, start)}
    if theory == "paper":
        predictions["paper"] = paper(model, times, start=start)
    if frame:
        predictions = {name: _nearest(each, tables, places) for name, each in predictions.items()}
    tables["theory_moments"], tables["theory_covariance"] = tables_of(predictions)
    from_start = first < math.inf and np.allclose(distribution_of(start).support, first, 1e-6, 0)
    if theory == "exact" and aligned and frame and from_start and _are_whole(aligned, frame):
        # Only the lifetimes are tested. Tracks that escaped may have been removed.
        tables["theory_moments"]["arrival"] = np.ones(len(tau))
        found = compare(tables, theory, trajectories=aligned.counts["aligned"])
    else:
        found = compare(tables, theory)
    if (
        found.verdict == "disagrees"
        and aligned
        and aligned.counts["never_arrived"]
        and not model.escape
    ):
        return replace(found, verdict="undecided", p_value=math.nan, reason=_CUT_SHORT)
    if found.verdict == "disagrees" and start == math.inf:
        return replace(found, reason=_NO_START)
    if found.verdict == "agrees" and math.isnan(found.survival.z):
        return replace(found, reason=_NO_LIFETIMES)
    return found


def _frame_of(tracks: "Simulation | Alignment | pd.DataFrame", moments: Columns) -> float:
    """How long before a track's end its hit may be. A table may come from `align`, as by CSV."""
    if isinstance(tracks, Alignment):
        return tracks.forward.frame if tracks.forward else 0.0
    is_exact = isinstance(tracks, Simulation) or tracks.attrs.get("has_exact_tau")
    return 0.0 if is_exact or not len(moments["tau"]) else float(moments["tau"][0])


def _are_whole(aligned: Alignment, frame: float) -> bool:
    """Whether no track is left out, and each has every frame up to its end."""
    tau = aligned.samples.groupby("track", observed=True)["tau"]
    has_all = aligned.counts["aligned"] == aligned.counts["total"] and not aligned.lacks_short
    return has_all and np.allclose(tau.max() / frame + 1, tau.size(), 0, 0.01)


def _tested_places(moments: Columns, frame: float) -> IntArray:
    places = np.flatnonzero((moments["n"] >= MIN_PATHS) & (moments["tau"] > 1.5 * frame))
    if not len(places):
        raise InputError(
            f"The test needs {MIN_PATHS} tracks with a sample at one time, two frames or more "
            "before their end."
        )
    return places[spread_over(len(places), _MOST_TIMES)]


def _nearest(both: Prediction, tables: Mapping[str, Columns], places: IntArray) -> Prediction:
    """Of all values between those at the earlier and the later times, the nearest to the estimates.

    Shifts that differ between tracks add to a covariance, by at most a quarter of the product of
    the two ranges of the mean.
    """
    moments, early, late = tables["moments"], slice(len(places)), slice(len(places), None)
    matrix = tables["covariance"]["covariance"].reshape(len(moments["tau"]), -1)
    means = np.sort([both.mean[early], both.mean[late]], axis=0)
    low, high = np.sort([both.covariance[early, early], both.covariance[late, late]], axis=0)
    added = np.outer(*[means[1] - means[0]] * 2) / 4
    covariance = np.clip(matrix[np.ix_(places, places)], low, high + added)
    between = both.covariance_between[late, late]
    return replace(
        both,
        tau=moments["tau"][places],
        survival=np.clip(
            moments["n"][places] / moments["n"].max(), both.survival[late], both.survival[early]
        ),
        mean=np.clip(moments["mean"][places], *means),
        covariance_within=covariance - between,
        covariance_between=between,
    )
