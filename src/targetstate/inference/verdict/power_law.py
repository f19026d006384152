"""The paper's power law, fitted with the steps and the terms that the smooth curves call for."""

import math
from dataclasses import replace

import numpy as np

from targetstate.inference.analysis import Analysis
from targetstate.inference.fit import estimates, scored_steps
from targetstate.inference.fit.bands import law_table
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.guess import Sketch, power_law_through
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import SHARED, TRENDS
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.spreads import spread
from targetstate.inference.results import Check, Dynamics, Spread
from targetstate.inference.verdict.checks import against_curves, run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.inference.verdict.pilot import (
    CLEAR_LEAD,
    DOMINANT_Z,
    FORCE_PARAMETERS,
    Pilot,
    with_starts,
)
from targetstate.inference.verdict.smooth import Smooth
from targetstate.spelling import option

_LAW = "a power law"
# Beta is withheld if the error's variance at the near distance is this multiple of a step's.
_LARGE_ERROR = 2.0
# The intervals also cover a fit with this multiple of the force's variance between tracks.
_WIDER_SPREAD = 1.3


def with_power_law(dynamics: Dynamics, smooth: Smooth, pilot: Pilot, is_selected: bool) -> Analysis:
    """The tracks are `is_selected` if they are read backwards though others never arrived."""
    fit = _fitted(dynamics, smooth, pilot)
    curves, used = curves_of(fit), estimates.extent(fit)
    checks = run_checks(fit, curves, _LAW)
    checks = (*checks, _against(fit, dynamics))
    failures = tuple(check.finding for check in checks if check.passed is False)
    reasons = dynamics.reasons if dynamics.regime == "undetermined" else ()
    base = Analysis(dynamics.regime, not failures, (*failures, *reasons), (), dynamics=dynamics)
    base = replace(base, extent=used, checks=checks, curves=curves)
    # A search that was cut short can fail the checks on data that the model does describe.
    if failures and not fit.likelihood.effort.is_spent:
        return replace(base, rejected_fit=estimates.point_values(fit))
    if not fit.converged:
        reason = "The search for the best power law did not settle, so its numbers are withheld."
        return replace(base, model_fits=None, reasons=(reason, *base.reasons))

    has_force = fit.theta.has_force and bool(np.isfinite(dynamics.table["force"]).any())
    balance = (
        estimates.balance(fit, used) if has_force and dynamics.direction == "towards" else None
    )
    is_strong = dynamics.regime != "noise" or (
        balance is not None and balance.median is not None and balance.median.low > DOMINANT_Z
    )
    with_force = balance is not None and is_strong
    rivals = _rivals(fit, with_force and (is_selected or abs(pilot.lead) < CLEAR_LEAD))
    if with_force and (other := smooth.variation.other):
        in_time = [name for name in other.free if name in (*TRENDS["force"], *TRENDS["drift"])]
        timed = replace(fit.likelihood, timescale=other.likelihood.timescale)
        free = (*fit.fixing("spread_force", "spread_drift"), *in_time)
        rivals.append(fit.refit(free=free, likelihood=timed, spread_force=0.0, spread_drift=0.0))
    parameters, notes = estimates.parameters(fit, with_force, rivals), []
    is_hidden = "error_power" in fit.free or scored_steps.error_ratio(fit) > _LARGE_ERROR
    if is_hidden and scored_steps.has_error(fit):
        parameters |= dict.fromkeys(("beta", "D"))
        notes.append(
            "The measurement error is large near the target, or changes with the distance as the "
            "noise does. So beta and D are not given. Measure more precisely, or less often."
        )
    spreads = {"D": _spread(fit, smooth, dynamics, "noise"), "gamma": None}
    if with_force:
        spreads["gamma"] = _spread(fit, smooth, dynamics, "force")
    return replace(
        base,
        warnings=tuple(notes),
        parameters=parameters,
        heterogeneity=spreads,
        measurement_error=estimates.measurement_error(fit),
        force_to_noise=balance,
    )


def _fitted(dynamics: Dynamics, smooth: Smooth, pilot: Pilot) -> Fit:
    """It sets out from the curves. Those of the value itself have no zero for a power of L."""
    curves, likelihood = smooth.fit, smooth.fit.likelihood
    if likelihood.steps.source.offset:
        return pilot.fit
    shared = {name: curves.theta[name] for name in curves.free if name in SHARED}
    if not smooth.memory and likelihood.steps.time_unit > smooth.finest.likelihood.steps.time_unit:
        # An error has lengthened the steps. A law of so few parameters does better with them all.
        spreads = {name: size for name, size in shared.items() if name.startswith("spread")}
        curves, likelihood = smooth.finest, smooth.finest.likelihood
        shared = {name: curves.theta[name] for name in curves.free if name in SHARED} | spreads
        likelihood = scored_steps.clear_of_arrival(likelihood) if spreads else likelihood
    likelihood = replace(likelihood, effort=Effort())
    L = np.quantile(likelihood.covered, np.linspace(0.1, 0.9, 9))
    force, noise = curves.theta.force_and_noise(L)
    start = power_law_through(Sketch(L, -force, noise)).but(**shared)
    free = ["beta", "log_D", *shared]
    if dynamics.direction == "towards" or (
        pilot.fit.theta.has_force and dynamics.direction == "undetermined"
    ):
        return maximise(likelihood, start, [*free, *FORCE_PARAMETERS])
    of_force = ("spread_force", *TRENDS["force"])
    start = start.without(of_force).but(log_z=-math.inf)
    return maximise(likelihood, start, [name for name in free if name not in of_force])


def _spread(fit: Fit, smooth: Smooth, dynamics: Dynamics, name: str) -> Spread | None:
    """The verdict of the curves, with the size that this law gives it."""
    found = dynamics.spread[name]
    if smooth.fit.likelihood.steps.source.offset:
        # The distance to each track's own end would show differences that are not there.
        return None
    return (
        replace(found, cv=spread(fit, name, smooth.variation.tests[name]).cv) if found.cv else found
    )


def _against(fit: Fit, dynamics: Dynamics) -> Check:
    table, question = dynamics.table, f"Do the smooth curves agree with {_LAW}?"
    if dynamics.fits is False or any("noise" in rival.withholds for rival in dynamics.rivals):
        return Check("curves", question, False, "No diffusion describes these tracks in full.")
    if dynamics.own_drifts:
        return Check("curves", question, False, "Each track has a drift of its own.")
    reach = half_width(fit.likelihood.steps.units)
    check = against_curves(law_table(fit, table["distance"]), table, reach, _LAW)
    if check.passed and dynamics.direction in ("away", "mixed"):
        finding = (
            "The force points away from the target in places, which that of the power law cannot. "
            f"Write a law with {option('law')}."
        )
        return replace(check, passed=False, finding=finding)
    return check


def _rivals(fit: Fit, starts_are_open: bool) -> list[Fit]:
    """Fits that lean less on an approximation. The intervals cover them all."""
    likelihood, rivals = fit.likelihood, []
    if scored_steps.has_error(fit):
        clear = scored_steps.clear_of_error(fit, 2 * scored_steps.ERROR_REACH)
        rivals.append(fit.refit(likelihood=clear))
    if scored_steps.has_error(fit) and not likelihood.steps.is_forward:
        # An error that takes a sample past the target ends its track there.
        early = min(scored_steps.error_size(fit), likelihood.low / scored_steps.ERROR_REACH)
        rivals.append(fit.refit(likelihood=replace(likelihood, early=early)))
    if likelihood.early:
        # The mean overshoot only approximates where the tracks end.
        rivals.append(fit.refit(likelihood=replace(likelihood, early=0.8 * likelihood.early)))
    if "blur" in fit.free:
        rivals.append(fit.refit(likelihood=scored_steps.clear_of_memory(likelihood, 3)))
    if "spread_force" in fit.free:
        # The wider the spread is taken, the less its shape matters.
        wide = fit.theta.but(spread_force=_WIDER_SPREAD * fit.theta["spread_force"])
        rivals.append(maximise(likelihood, wide, fit.free, fit.posterior, held=["spread_force"]))
    if starts_are_open and likelihood.starts is not None:
        rivals.append(fit.refit(likelihood=replace(likelihood, starts=None)))
    elif starts_are_open and likelihood.steps.is_short.any():
        rivals.append(with_starts(fit))
    return rivals
