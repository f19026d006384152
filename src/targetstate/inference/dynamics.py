"""From the smooth fit to its curves with their bands, and to the verdict that they support."""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference import estimates
from targetstate.inference.bands import Ribbon, bands, distances
from targetstate.inference.checks import run_checks
from targetstate.inference.curves import curves_of
from targetstate.inference.fitting import Fit
from targetstate.inference.identification import LeftOut, identify
from targetstate.inference.parameters import SPREADS, Theta
from targetstate.inference.power_range import power_law_range
from targetstate.inference.results import Balance, Dynamics, Estimate, Extent, Spread
from targetstate.inference.selection import DOMINANT_Z
from targetstate.inference.significance import half_width
from targetstate.inference.smooth import LONG_MEMORY, Smooth
from targetstate.inference.spreads import SpreadTest, spread
from targetstate.inference.track_kinds import check_kinds, own_drifts, parts_at_start
from targetstate.inference.transition import on_grid, points_for
from targetstate.spelling import option

# A force is found at this level for each distance, which the calibration study shows to keep false
# ones below 5%. Once it is, the opposite direction counts at the second level.
_FORCE_LEVEL, _SECOND_LEVEL = 0.001, 0.01
# The tail of a memory that is too faint to show may hold this factor of the noise.
HIDDEN_MEMORY = 1.08
# A band wider than this factor says nothing of the noise.
_WIDEST_NOISE = 1e3


def read_curves(
    base: Dynamics,
    smooth: Smooth,
    fit_range: tuple[float, float] | None,
    force_is_found: bool,
    left_out: LeftOut,
) -> Dynamics:
    """`force_is_found` by a likelihood ratio, which arrivals and ends need beside the bands."""
    fit = smooth.fit
    steps, used, curves = fit.likelihood.steps, estimates.extent(fit), curves_of(fit)
    checks = (*run_checks(fit, curves, "one smooth curve"), check_kinds(fit, smooth.spreads))
    failures = [check.finding for check in checks if check.passed is False]
    base = replace(base, extent=used, checks=checks, curves=curves, fits=not failures)
    if not fit.converged:
        reason = (
            "The search for the curves did not settle, so they are withheld. Try a narrower "
            f"{option('fit_range')}."
        )
        return replace(base, fits=None, reasons=(reason, *failures))

    distance = distances(fit, fit_range)
    force, log_noise, z = bands(fit, distance)
    z_at = bands(fit, np.array([used.near, used.median]))[2]
    # What memory is left over may change the noise at long times by this factor.
    has_long_memory = abs(smooth.leftover) > LONG_MEMORY
    longest = used.tau_max / steps.time_unit
    doubt = 1 + abs(smooth.leftover) * (longest if has_long_memory else 2)
    doubt *= HIDDEN_MEMORY if smooth.memory else 1
    is_dominant = z.low / doubt > DOMINANT_Z
    is_known, reasons, assumptions = identify(
        fit.likelihood, distance, z.low / doubt, is_dominant & force_is_found, left_out
    )
    if has_long_memory:
        is_known &= is_dominant
        reasons.append(
            "The steps' memory is as long as the tracks, so the noise at long times cannot be "
            "given, and the force only where it dominates. Use unsmoothed data or longer tracks "
            "or, if the tracks differ in their drift, each kind alone."
        )

    regime = _regime(fit, z_at, doubt, bool(is_known.any()), used)
    direction = _direction(force, z_at, is_known, steps.units)
    drifts = own_drifts(fit)
    if drifts is not None and direction == "mixed":
        regime = direction = "undetermined"
    elif direction == "mixed" and parts_at_start(fit, force.low, force.high):
        regime = direction = "undetermined"
        reasons.append(
            "From a common start, near tracks move on towards the target and far ones away from "
            "it. That is either the force that the curves show, or each track has a drift of its "
            "own, of either sign. Tracks that start at different distances would tell."
        )
    elif regime == "noise" and has_long_memory:
        regime = "undetermined"
    elif regime == "noise" and failures and direction == "towards":
        # A drift in bursts has a large variance, and is still no chance.
        regime = "undetermined"
        reasons.append(
            f"At a distance of {used.near:.3g} the steps scatter more than they drift. But they "
            "are not those of a diffusion, so that scatter need not be noise."
        )
    if regime == "undetermined" and not reasons and drifts is None:
        reasons.append(
            f"At a distance of {used.near:.3g}, the data do not tell whether force or noise is the "
            "stronger. More tracks would."
        )
    has_noise = (log_noise.high - log_noise.low < math.log(_WIDEST_NOISE)) & (not has_long_memory)
    noise = np.exp([log_noise.value, log_noise.low, log_noise.high]) * [[1], [1 / doubt], [doubt]]
    rows = {
        "force": np.where(is_known, [force.value, force.low, force.high], np.nan),
        "noise": np.where(has_noise, noise, np.nan),
    }
    table = {"distance": distance}
    for name in rows:
        # If the spread is not log-normal, the tracks' own factors need not average to 1.
        own = fit.averaged(np.exp(fit.shifts[..., SPREADS.index(name)])).mean() if failures else 1
        table |= zip((name, f"{name}_low", f"{name}_high"), rows[name] * own, strict=True)

    has_force = direction not in ("none", "undetermined")
    tests = {} if has_long_memory else smooth.spreads
    spreads = _spreads(fit, tests, has_force, None if smooth.memory else drifts, not failures)
    return replace(
        base,
        regime=regime,
        direction=direction,
        memory=steps.time_unit * smooth.memory or None,
        spread=spreads,
        reasons=(*reasons, *(assumptions if has_force else ()), *failures),
        measurement_error=estimates.measurement_error(fit) if smooth.has_error else None,
        force_to_noise=_balance(z, z_at, table, used) if has_force and has_noise.any() else None,
        power_law_range=power_law_range(table),
        table=table,
    )


def _spreads(
    fit: Fit,
    tests: dict[str, SpreadTest],
    has_force: bool,
    drifts: float | None,
    is_diffusion: bool,
) -> dict[str, Spread]:
    """`drifts` is the p-value of drifts that tracks have of their own, if they do."""
    spreads = {
        "force": spread(fit, "force", tests.get("force") if has_force else None),
        "noise": spread(fit, "noise", tests.get("noise")),
    }
    if drifts is not None and not spreads["force"].detected:
        spreads["force"] = Spread(drifts, True, None)
    # The bound on a spread that was not found holds only for a diffusion.
    return {
        name: estimate if estimate.detected or is_diffusion else replace(estimate, cv=None)
        for name, estimate in spreads.items()
    }


def _regime(fit: Fit, z: Ribbon, doubt: float, force_is_known: bool, used: Extent) -> str:
    """The regime, read from z at the near and at the median distance."""
    if not force_is_known:
        places = np.array([used.near, used.median])
        excess = Ribbon(*fit.propagated(lambda theta: reverse_excess(fit, theta, places)), z.reach)
        is_weak = excess.high[0] * doubt < DOMINANT_Z and excess.value[1] < DOMINANT_Z
        return "noise" if is_weak else "undetermined"
    if max(z.high[0], z.high[0] * doubt) < DOMINANT_Z:
        return "noise"
    return "force" if np.any(z.low / doubt > DOMINANT_Z) else "undetermined"


def reverse_excess(fit: Fit, theta: Theta, distance: FloatArray) -> FloatArray:
    """What arrivals do show: how much faster than without a force they leave in reverse time.

    That is z where z is large, and 0 without a force.
    """
    u = fit.likelihood.u
    points = points_for(u, is_forward=False)
    law = on_grid(u, points, *(x[:, None] for x in theta.force_and_noise(np.exp(points))))
    at = np.log(fit.likelihood.steps.from_user(distance))
    return np.interp(at, u, 2 * law.h[:, 0] - law.z[:, 0] - 2)


def _direction(force: Ribbon, z: Ribbon, is_known: BoolArray, units: int) -> str:
    if not is_known.all():
        return "towards" if is_known.any() else "undetermined"
    evidence = force.value / force.error
    if np.abs(evidence).max() <= half_width(units, _FORCE_LEVEL):
        return "none" if max(-z.low[1], z.high[1]) < DOMINANT_Z else "undetermined"
    clear = half_width(units, _SECOND_LEVEL)
    pulls, pushes = evidence.min() < -clear, evidence.max() > clear
    return "mixed" if pulls and pushes else "towards" if pulls else "away"


def _balance(z: Ribbon, z_at: Ribbon, table: Columns, used: Extent) -> Balance:
    distance, is_known = table["distance"], np.isfinite(table["force"])
    near, median = (
        Estimate(float(z_at.value[k]), float(z_at.low[k]), float(z_at.high[k]))
        if is_known[np.argmin(np.abs(distance - place))]
        else None
        for k, place in enumerate((used.near, used.median))
    )
    crossings = np.flatnonzero((np.diff(z.value > 1) != 0) & is_known[1:])
    return Balance(near, median, float(distance[crossings[0]]) if len(crossings) == 1 else None)
