"""What in the tracks stands in the way of a fit, and what a fit leaves out or assumes."""

import numpy as np
import pandas as pd

from targetstate.inference.data.records import Records
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.results import Dynamics
from targetstate.inference.verdict.smooth import Smooth
from targetstate.spelling import option
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import counted, listed

# So few groups may well be conditions.
_VERY_FEW_GROUPS = 4
# From this share of short tracks, a note says how they were taken.
_SHORT_SHARE = 0.1
# Tracks have no noise if this share of so many steps keeps its speed to this precision.
_STEADY_SHARE, _STEADY_STEPS, _STEADY_PRECISION = 0.99, 10, 1e-4
# No distance may exceed this many median ones, since the solver's grid grows with the logarithm.
_WIDEST = 1e9


def unfit(samples: SortedTracks) -> tuple[str, bool | None] | None:
    """Why no fit can be tried, if so, and whether that rejects a diffusion."""
    away = samples.value > 0
    if (
        away.any()
        and (widest := np.abs(samples.value).max() / np.median(samples.value[away])) > _WIDEST
    ):
        reason = (
            f"One distance is {widest:.2g} times the median. Check the data for a number that "
            f"stands for a missing value, and name it with {option('missing')}."
        )
        return reason, None
    speed = np.diff(samples.value) / np.diff(samples.time)
    speed[(samples.is_last | ~np.roll(away, -1))[:-1]] = np.nan
    change = np.abs(np.diff(speed))
    is_steady = (change <= _STEADY_PRECISION * np.abs(speed[1:]))[np.isfinite(change)]
    if len(is_steady) >= _STEADY_STEPS and is_steady.mean() > _STEADY_SHARE:
        return "The steps show no random scatter, so there is no diffusion to fit.", False
    return None


def about_few_groups(outcomes: pd.DataFrame) -> list[str]:
    names = outcomes["group"].dropna().unique().tolist() if "group" in outcomes else []
    if not 1 < len(names) <= _VERY_FEW_GROUPS:
        return []
    return [
        f"{option('group')} has only {len(names)} levels ({listed(names)}). Groups are pooled as "
        "replicates of one experiment, and nothing here says whether they differ. To compare them, "
        f"use {option('condition')} in its place."
    ]


def cautions(smooth: Smooth, dynamics: Dynamics, records: Records) -> list[str]:
    """What the fit left out or assumed."""
    likelihood, steps = smooth.fit.likelihood, smooth.fit.likelihood.steps
    notes = _unscored(smooth.fit)
    if records.stuck:
        notes.append(
            f"The fit sets aside {counted(records.stuck, 'stuck track')}, which only jitter about "
            "one place. Its results hold for those that move."
        )
    if dynamics.records != "ends" and records.is_cut:
        notes.append(
            f"{option('tau_max')} limits the moments, but not the fit of whole tracks. "
            f"{option('fit_range')} limits that."
        )
    if dynamics.records == "whole" and records.missing:
        notes.append(
            f"The fit misses {records.missing:,} tracks that never arrived: they have no samples."
        )
    if likelihood.starts is not None:
        notes.append(
            f"{counted(int(steps.is_short.sum()), 'track')} began inside the window, at distances "
            "that mark the start of the process. The fit allows for that."
        )
    elif steps.is_short.mean() > _SHORT_SHARE:
        notes.append(
            f"{counted(int(steps.is_short.sum()), 'track')} are shorter than the window. They are "
            "taken as records that began late, after the process itself."
        )
    return notes


def _unscored(fit: Fit) -> list[str]:
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    if not (skipped := int(np.sum(~likelihood.scored))):
        return []
    kinds = {
        f"those from within {max(steps.to_user(likelihood.low), 0):.3g} of the target": np.any(
            steps.origin <= likelihood.low
        ),
        f"those from beyond {steps.to_user(likelihood.high):.3g}": np.any(
            steps.origin > likelihood.high
        ),
        "the first of each track, because of measurement error or memory": likelihood.skips_first,
        "those in the movie's last frames": steps.remaining is not None,
    }
    which = "; ".join(kind for kind, applies in kinds.items() if applies)
    return [
        f"The curves do not count {counted(skipped, 'step')} of {len(steps.origin):,}: {which}."
    ]
