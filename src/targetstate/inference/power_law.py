"""From the selected power law to its part of the analysis."""

import math
from dataclasses import replace

from targetstate.inference import estimates, scored_steps
from targetstate.inference.analysis import Analysis
from targetstate.inference.bands import law_table
from targetstate.inference.checks import against_curves, run_checks
from targetstate.inference.curves import curves_of
from targetstate.inference.fitting import Fit, maximise
from targetstate.inference.parameters import log_z_at
from targetstate.inference.results import Check, Dynamics
from targetstate.inference.selection import Selection, with_starts, without_starts
from targetstate.inference.significance import half_width
from targetstate.inference.spreads import spread
from targetstate.inference.track_kinds import check_kinds
from targetstate.spelling import option

_LAW = "a power law"
# Beta is in doubt if the error's variance at the near distance is this multiple of a step's.
_LARGE_ERROR = 2.0
# The intervals also cover a fit with this multiple of the force's variance between tracks.
_WIDER_SPREAD = 1.3


def judge(selection: Selection, dynamics: Dynamics, is_selected: bool) -> Analysis:
    """The tracks are `is_selected` if they are read backwards though others never arrived."""
    fit, regime, reason = selection.fit, selection.regime, selection.reason
    curves, used = curves_of(fit), estimates.extent(fit)
    checks = (*run_checks(fit, curves, _LAW), check_kinds(fit, selection.spreads))
    checks = (*checks, *_against(fit, dynamics, any(check.passed is False for check in checks)))
    failures = tuple(check.finding for check in checks if check.passed is False)
    notes = [
        f"A check of the power law is left open. {c.finding}" for c in checks if c.passed is None
    ]
    base = Analysis("undetermined", not failures, failures, (), dynamics=dynamics)
    base = replace(base, extent=used, checks=checks, curves=curves)
    # A search that was cut short can fail the checks on data that the model does describe.
    if failures and not fit.likelihood.effort.is_spent:
        return replace(base, rejected_fit=estimates.point_values(fit))
    if not fit.converged or fit.likelihood.effort.is_spent:
        reason = "The search for the best power law did not settle, so its numbers are withheld."
        return replace(base, model_fits=None, reasons=(reason, *failures))

    has_force, has_starts = fit.theta.has_force, fit.likelihood.starts is not None
    # Tracks that arrive in time are those that drifted the right way, which mimics a force.
    # Ignoring the starts errs the other way.
    is_selected &= has_starts
    rivals = _rivals(selection)
    if has_force and regime != "noise" and (is_selected or selection.starts_are_ambiguous):
        rival = without_starts(fit) if has_starts else with_starts(fit)
        rivals.append(rival)
        caveat = (
            "Tracks that never arrived are missing, which makes the others look more directed."
            if is_selected
            else "It is unclear whether the process or only the record starts late in short tracks."
        )
        notes.append(f"{caveat} The power law's intervals are widened to allow for that.")
        near = math.log(scored_steps.near_distance(fit.likelihood))
        if regime == "force" and max(rival.theta["log_z"], log_z_at(rival.theta, near)) < 0:
            regime, reason = "undetermined", f"{caveat} That may be all there is to the force."
    elif is_selected and has_force:
        notes.append("Tracks that never arrived are missing, which alone can mimic a weak force.")
    if has_force and fit.likelihood.steps.is_forward and dynamics.direction != "towards":
        has_force = False
        if regime != "noise":
            regime, reason = "undetermined", "The smooth curves do not confirm its force."

    with_force = has_force and regime != "noise"
    tested = {"D": "noise", "gamma": "force"} if with_force else {"D": "noise"}
    spreads = {key: spread(fit, name, selection.spreads.get(name)) for key, name in tested.items()}
    return replace(
        base,
        regime=regime,
        reasons=(reason,) if reason else (),
        warnings=(*notes, *_doubts(selection)),
        parameters=estimates.parameters(fit, with_force, rivals),
        heterogeneity=base.heterogeneity | spreads,
        measurement_error=estimates.measurement_error(fit),
        force_to_noise=estimates.balance(fit, used) if has_force else None,
    )


def _against(fit: Fit, dynamics: Dynamics, has_failed: bool) -> list[Check]:
    table = dynamics.table
    if not len(table["distance"]):
        return []
    if dynamics.fits is False and not has_failed:
        finding = "Even smooth curves fail a check, so no diffusion describes these tracks in full."
        return [Check("curves", f"Do the smooth curves agree with {_LAW}?", False, finding)]
    reach = half_width(fit.likelihood.steps.units)
    check = against_curves(law_table(fit, table["distance"]), table, reach, _LAW)
    if check.passed and dynamics.direction in ("away", "mixed"):
        low, high = table["distance"][table["force_low"] > 0][[0, -1]]
        finding = (
            f"At distances of {low:.3g} to {high:.3g} the force points away from the target, which "
            f"that of the power law cannot. Write a law with {option('law')}."
        )
        return [replace(check, passed=False, finding=finding)]
    return [check]


def _rivals(selection: Selection) -> list[Fit]:
    """Fits that lean less on an approximation. Where they differ, it matters."""
    fit = selection.fit
    rivals = []
    if selection.has_error:
        rivals.append(
            fit.refit(likelihood=scored_steps.clear_of_error(fit, 2 * scored_steps.ERROR_REACH))
        )
    if selection.has_error and not fit.likelihood.steps.is_forward:
        # An error that takes a sample past the target ends its track there.
        early = min(scored_steps.error_size(fit), fit.likelihood.low / scored_steps.ERROR_REACH)
        rivals.append(fit.refit(likelihood=replace(fit.likelihood, early=early)))
    if "spread_force" in fit.free:
        # The wider the spread is taken, the less its shape matters.
        wide = fit.theta.but(spread_force=_WIDER_SPREAD * fit.theta["spread_force"])
        rivals.append(
            maximise(fit.likelihood, wide, fit.free, fit.posterior, held=["spread_force"])
        )
    return rivals


def _doubts(selection: Selection) -> list[str]:
    fit = selection.fit
    is_varying = "error_power" in fit.free
    if not selection.has_error or not (is_varying or scored_steps.error_ratio(fit) > _LARGE_ERROR):
        return []
    return [
        "The measurement error is large near the target, or changes with the distance as the noise "
        "does. So beta cannot be trusted. Measure more precisely, or less often."
    ]
