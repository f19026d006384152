"""From aligned tracks to the verdict."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from targetstate.errors import InputError
from targetstate.inference import estimates
from targetstate.inference.analysis import Analysis
from targetstate.inference.checks import residuals_of, run_checks
from targetstate.inference.curves import curves_of
from targetstate.inference.fitting import Fit
from targetstate.inference.paper_scheme import paper_scheme
from targetstate.inference.selection import Selection, select, with_starts, without_starts
from targetstate.inference.significance import averaged
from targetstate.inference.steps import Steps, to_steps
from targetstate.spelling import option
from targetstate.tracks.types import Alignment
from targetstate.wording import counted

if TYPE_CHECKING:
    import pandas as pd

# The thresholds here are judgements of when to refuse or to warn. They change no estimate.
MIN_TRACKS = 5
MIN_STEPS = 50
_FEW_UNITS = 20
# Shares that earn a warning: of tracks that never arrive, of short ones, and of unchanged values.
_LOST_SHARE, _SHORT_SHARE, _TIED_SHARE = 0.02, 0.1, 0.2
# Tracks have no noise if this share of so many steps keeps its speed to this precision.
_STEADY_SHARE, _STEADY_STEPS, _STEADY_PRECISION = 0.99, 10, 1e-4
# A residual beyond this is likely an error of tracking.
_OUTLIER = 8
# In median distances. The solver's grid grows with the logarithm of this.
_WIDEST = 1e9


def verdict(aligned: "Alignment | pd.DataFrame") -> Analysis:
    table = getattr(aligned, "samples", aligned)
    if not {"track", "tau", "distance"} <= set(getattr(table, "columns", ())):
        raise InputError(
            "analyze needs aligned tracks, with the columns track, tau and distance. "
            "Pass the tracks through align first."
        )
    steps, notes = to_steps(table)
    if steps is None or (reason := _too_little(steps)):
        reason = reason if steps else "No track has two samples before its end."
        return Analysis("undetermined", None, (str(reason),), tuple(notes))

    # The search may try parameters that overflow. It then steps back.
    with np.errstate(all="ignore"):
        if (widest := np.abs(steps.samples()[2]).max()) > _WIDEST:
            reason = (
                f"One distance is {widest:.2g} times the median. Check the data for a number "
                f"that stands for a missing value, and name it with {option('missing')}."
            )
            return Analysis("undetermined", None, (reason,), tuple(notes))
        if _is_noiseless(steps):
            reason = "The steps show no random scatter, so there is no diffusion to fit."
            return Analysis("undetermined", False, (reason,), tuple(notes))
        counts = getattr(aligned, "counts", {})
        missing = counts.get("never_arrived", 0) + counts.get("escaped", 0)
        lost = missing > _LOST_SHARE * counts.get("aligned", 0)
        analysis = _judge(select(steps), notes, lost)
    return replace(analysis, paper_scheme=paper_scheme(steps))


def _too_little(steps: Steps) -> str | None:
    usable = steps.origin > 0
    tracks = len(np.unique(steps.track[usable]))
    if tracks < MIN_TRACKS or usable.sum() < MIN_STEPS:
        return (
            f"There are too few data: {counted(int(usable.sum()), 'step')} between samples before "
            f"the end, in {counted(tracks, 'track')}. A fit needs {MIN_STEPS} steps in "
            f"{MIN_TRACKS} tracks, and a clear answer usually over 1,000 steps."
        )
    if len(np.unique(steps.origin[usable])) < 3:
        return "The tracks take fewer than three distinct distances, too few to show a law."
    return None


def _is_noiseless(steps: Steps) -> bool:
    """Whether nearly every track keeps one speed throughout."""
    speed = (steps.observed - steps.origin) / steps.duration
    later = steps.previous >= 0
    change = np.abs(speed[later] - speed[steps.previous[later]])
    is_steady = change <= _STEADY_PRECISION * np.abs(speed[later])
    return bool(later.sum() >= _STEADY_STEPS and is_steady.mean() > _STEADY_SHARE)


def _judge(selection: Selection, notes: list[str], lost: bool) -> Analysis:
    fit, regime, reason = selection.fit, selection.regime, selection.reason
    residuals = residuals_of(fit)
    checks, used = run_checks(fit, residuals), estimates.extent(fit)
    failures = tuple(check.finding for check in checks if check.passed is False)
    notes = notes + _cautions(selection)
    if not failures:
        notes += [f"A check is left open. {c.finding}" for c in checks if c.passed is None]
    base = Analysis(
        "undetermined", not failures, failures, tuple(notes), extent=used, checks=checks
    )
    base = replace(base, curves=curves_of(fit, residuals))
    # A search that was cut short can fail the checks on data that the model does describe.
    if failures and not fit.likelihood.effort.is_spent:
        return replace(base, rejected_fit=estimates.point_values(fit))
    if not fit.converged or fit.likelihood.effort.is_spent:
        reason = "The search for the best fit did not settle, so its numbers are withheld."
        return replace(base, model_fits=None, reasons=(reason, *failures))

    rival = None
    has_starts = fit.likelihood.starts is not None
    # Tracks that arrive in time are those that drifted the right way, which mimics a force.
    # Ignoring the starts errs the other way.
    is_selected = has_starts and lost
    if (
        fit.theta.has_force
        and regime != "noise"
        and (is_selected or selection.starts_are_ambiguous)
    ):
        rival = without_starts(fit) if has_starts else with_starts(fit)
        caveat = (
            "Tracks that never arrived are missing, which makes the others look more directed."
            if is_selected
            else "It is unclear whether the process or only the record starts late in short tracks."
        )
        notes.append(f"{caveat} The intervals are widened to allow for that.")
        near = math.log(used.near / used.median)
        if regime == "force" and max(rival.theta.log_z, rival.theta.log_z_at(near)) < 0:
            regime, reason = "undetermined", f"{caveat} That may be all there is to the force."
    elif is_selected and fit.theta.has_force:
        notes.append("Tracks that never arrived are missing, which alone can mimic a weak force.")

    with_force = fit.theta.has_force and regime != "noise"
    tested = ("D", "gamma") if with_force else ("D",)
    spreads = {name: estimates.spread(fit, name, selection.spreads[name]) for name in tested}
    return replace(
        base,
        regime=regime,
        reasons=(reason,) if reason else (),
        warnings=tuple(notes),
        parameters=estimates.parameters(fit, with_force, rival),
        heterogeneity=base.heterogeneity | spreads,
        measurement_error=estimates.measurement_error(fit),
        force_to_noise=estimates.balance(fit, used) if fit.theta.has_force else None,
    )


def _cautions(selection: Selection) -> list[str]:
    fit = selection.fit
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    notes = []
    if skipped := int(np.sum(~scored)):
        where = "within the measurement error's reach of" if selection.has_error else "at or past"
        notes.append(
            f"The fit does not count {counted(skipped, 'step')} of {len(scored):,} that lie "
            f"{where} the target."
        )
    if fit.likelihood.starts is not None:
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
            "and rough, and differences between tracks are hard to detect."
        )
    if (ties := np.mean(steps.observed == steps.origin)) > _TIED_SHARE:
        notes.append(
            f"In {ties:.0%} of steps the value does not change. The measurement is coarse next to "
            "one frame's motion, and rounding may pass for noise near the target."
        )
    return notes + _outliers(fit)


def _outliers(fit: Fit) -> list[str]:
    size = np.abs(averaged(fit, fit.terms.residual))[fit.likelihood.scored]
    if not (count := int(np.sum(size > _OUTLIER))):
        return []
    return [
        f"The tracks hold {counted(count, 'step')} of over {_OUTLIER} times the typical size (up "
        f"to {size.max():.0f}). Tracking errors of this kind inflate D and its spread."
    ]
