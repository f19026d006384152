"""What in the tracks stands in the way of a fit, or should be kept in mind beside it."""

import numpy as np
import pandas as pd

from targetstate.inference.fitting import Fit
from targetstate.inference.results import Dynamics
from targetstate.inference.sentences import VERY_FEW_GROUPS
from targetstate.inference.smooth import Smooth
from targetstate.spelling import option
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import counted, listed

# The thresholds here are judgements of when to refuse or to warn. They change no estimate.
_FEW_UNITS = 20
# Shares that earn a warning: of short tracks, and of unchanged values.
_SHORT_SHARE, TIED_SHARE = 0.1, 0.2
# Tracks have no noise if this share of so many steps keeps its speed to this precision.
_STEADY_SHARE, _STEADY_STEPS, _STEADY_PRECISION = 0.99, 10, 1e-4
# Frames are far apart if a step scatters by this share of the distance.
_COARSE_STEP = 0.7
# From this CV on, the curves depend on the spread's being log-normal.
_WIDE_SPREAD = 0.4
# A residual beyond this is likely an error of tracking.
_OUTLIER = 8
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
    if not 1 < len(names) <= VERY_FEW_GROUPS:
        return []
    return [
        f"{option('group')} has only {len(names)} levels ({listed(names)}). Groups are pooled as "
        "replicates of one experiment, and nothing here says whether they differ. To compare them, "
        f"use {option('condition')} in its place."
    ]


def cautions(smooth: Smooth, dynamics: Dynamics) -> list[str]:
    fit = smooth.fit
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    notes = _unscored(fit)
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
    if steps.units < _FEW_UNITS:
        noun = "track" if steps.units == steps.tracks else "group"
        notes.append(
            f"With only {counted(steps.units, noun)} as independent units, the intervals are wide "
            "and rough, and small differences between tracks are hard to detect."
        )
    spread = dynamics.spread.get("force")
    if spread and spread.detected and spread.cv and spread.cv.estimate > _WIDE_SPREAD:
        notes.append(
            "The force differs so much between tracks that they may be of distinct kinds, such as "
            "moving and stuck ones. The slow ones stay far from the target, which can bend the "
            "force's curve there. Try each kind alone."
        )
    if (ties := np.mean(steps.observed == steps.origin)) > TIED_SHARE:
        notes.append(
            f"In {ties:.0%} of steps the value does not change. Unless the values are exact "
            "counts, their rounding may pass for noise near the target."
        )
    scored = likelihood.scored
    scatter = np.exp(fit.averaged(fit.terms.log_variance)[scored] / 2)
    if np.median(scatter / steps.origin[scored]) > _COARSE_STEP:
        notes.append(
            "A typical step is about as large as the distance itself. So the curves rest on what a "
            "diffusion would do between two frames. More frequent frames would show it."
        )
    size = np.abs(fit.averaged(fit.terms.residual))[likelihood.scored]
    if count := int(np.sum(size > _OUTLIER)):
        notes.append(
            f"The tracks hold {counted(count, 'step')} of over {_OUTLIER} times the typical size "
            f"(up to {size.max():.0f}). Tracking errors of this kind inflate the noise and its "
            "spread."
        )
    if dynamics.fits:
        notes += [f"A check is left open. {c.finding}" for c in dynamics.checks if c.passed is None]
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
        "each track's first, which error or memory spoils": likelihood.skips_first,
        "those in the movie's last frames": steps.remaining is not None,
    }
    which = "; ".join(kind for kind, applies in kinds.items() if applies)
    return [
        f"The curves do not count {counted(skipped, 'step')} of {len(steps.origin):,}: {which}."
    ]
