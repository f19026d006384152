"""From the smooth fit to the one verdict, and to the numbers that survive every rival and check."""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference.fit import estimates
from targetstate.inference.fit.bands import Ribbon, bands, distances, law_table
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.parameters import Theta
from targetstate.inference.fit.scored_steps import Range, has_error
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.spreads import SPREAD_LEVEL, spread
from targetstate.inference.fit.timescale import times_of
from targetstate.inference.fit.transition import on_grid, points_for
from targetstate.inference.results import Balance, Dynamics, Estimate, Extent, Rival, Spread
from targetstate.inference.rivals.own_drifts import drift_of_arrivals, own_drifts, parting_rival
from targetstate.inference.rivals.selection import hurried_rival, selection_rival
from targetstate.inference.rivals.trends import early_and_late, trend
from targetstate.inference.verdict.checks import check_kinds, run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.inference.verdict.identification import (
    BEYOND_SELECTION,
    LeftOut,
    barrier_of,
    identify,
)
from targetstate.inference.verdict.pilot import DOMINANT_Z
from targetstate.inference.verdict.power_range import power_law_range
from targetstate.inference.verdict.smooth import LONG_MEMORY, Smooth
from targetstate.spelling import option

# A force is found at this level for each distance, which the calibration study shows to keep false
# ones below 5%. Once it is, the opposite direction counts at the second level.
_FORCE_LEVEL, _SECOND_LEVEL = 0.001, 0.01
# The tail of a memory that is too faint to show may hold this factor of the noise.
HIDDEN_MEMORY = 1.08
# A band wider than this factor says nothing of the noise.
_WIDEST_NOISE = 1e3
# What is withheld if a check fails. Jumps leave the steps' mean and variance as they are.
_ALL = ("force", "noise", "spread")
_BEARS_ON = {
    "memory": _ALL,
    "moments": _ALL,
    "force_law": _ALL,
    "clock": _ALL,
    "noise_law": ("noise", "spread"),
    "kinds": ("force", "noise"),
    "jumps": (),
    "arrival": ("regime",),
    "first_arrival": ("regime",),
}
# These leave the mean velocity of tracks that a force carries.
_OF_MEMORY = {"memory", "moments", "long_memory", "anticorrelation"}
_LONG_MEMORY = Rival(
    "long_memory",
    False,
    "The steps' memory is as long as the tracks, so the noise at long times cannot be given, and "
    "the force only where it dominates. Use unsmoothed data, or longer tracks.",
    (*_ALL, "regime"),
)


def read_curves(
    base: Dynamics,
    smooth: Smooth,
    fit_range: Range | None,
    force_is_found: bool,
    left_out: LeftOut,
    time_to_hurry: float,
) -> Dynamics:
    """`force_is_found` by a likelihood ratio, which arrivals and ends need beside the bands."""
    fit, rivals = smooth.fit, list(smooth.rivals)
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    used, curves = estimates.extent(fit), curves_of(fit)
    checks = run_checks(fit, curves, "one smooth curve")
    checks = (*checks, check_kinds(fit, smooth.variation.tests))
    failed = {check.name: check.finding for check in checks if check.passed is False}
    base = replace(base, extent=used, checks=checks, curves=curves, fits=not failed)
    if not fit.converged:
        reason = (
            "The search for the curves did not settle, so they are withheld. Try a narrower "
            f"{option('fit_range')}."
        )
        return replace(base, fits=None, reasons=(reason, *failed.values()))

    distance = distances(fit, fit_range)
    force, log_noise, z = bands(fit, distance)
    z_at = _z_of_arrivals(fit, used)
    # What memory is left over may change the noise at long times by this factor.
    doubt = HIDDEN_MEMORY if smooth.memory else 1.0
    if abs(smooth.leftover) > LONG_MEMORY:
        rivals = [rival for rival in rivals if rival.name != _LONG_MEMORY.name] + [_LONG_MEMORY]
        doubt *= 1 + abs(smooth.leftover) * used.tau_max / steps.time_unit
    else:
        doubt *= 1 + 2 * abs(smooth.leftover)
    least_z = z.low / doubt
    is_dominant = least_z > DOMINANT_Z
    is_known, reasons, assumptions = identify(
        likelihood, distance, least_z, is_dominant & force_is_found, left_out
    )
    trends = {name: trend(fit, name, p, used.median) for name, p in smooth.trends.items()}
    drifts = own_drifts(fit) if "spread_drift" in fit.free else None
    times = early_and_late(fit) if "force" in trends and trends["force"].detected else ()
    direction = _direction(fit, distance, times, z_at, is_known)
    regime = _regime(fit, z_at, doubt, bool(is_known.any()), used)

    if drifts and drifts.deviation.estimate > abs(drifts.mean.estimate):
        direction = "undetermined"
    elif steps.records == "ends" and is_known.any():
        # Over a time T, a velocity v has a barrier of 2 v² T / D.
        pace = np.median((least_z * -force.high / distance)[is_known])
        rivals += [hurried_rival()] if pace * time_to_hurry < BEYOND_SELECTION else []
    elif steps.records == "whole" and not drifts:
        rivals += parting_rival(fit) if direction != "none" else []
        is_open = left_out == "unknown" and not steps.source.offset
        if is_open and direction not in ("none", "undetermined") and not _withheld(rivals):
            can_mimic = barrier_of(likelihood, distance, least_z) < BEYOND_SELECTION
            rivals += selection_rival(fit, can_mimic, is_trending=bool(times))

    causes = {name: _BEARS_ON[name] for name in failed} | {x.name: x.withholds for x in rivals}
    withheld = {quantity for bears_on in causes.values() for quantity in bears_on}
    of_force = {name for name, bears_on in causes.items() if "force" in bears_on}
    # A memory makes a force that is 0 at the start. One that dominates even there is no such thing.
    start = steps.to_user(np.median(steps.first)) if steps.is_forward else used.median
    is_carried = regime == "force" and np.interp(start, distance, force.high) < 0
    if of_force:
        is_carried &= "direction" not in withheld
        is_known = is_known & is_dominant & (is_carried and of_force <= _OF_MEMORY)
        direction = "towards" if is_carried else "undetermined"
        regime = "undetermined" if regime == "force" and not is_carried else regime
    if regime == "noise" and ("regime" in withheld or _may_be_bursts(smooth, used, z_at, failed)):
        regime = "undetermined"
        reasons.append(
            f"At a distance of {used.near:.3g} the steps scatter more than they drift. But they "
            "are not those of a plain diffusion, so that scatter need not be chance."
        )
    reasons = [rival.finding for rival in rivals if rival.withholds] + reasons
    if regime == "undetermined" and not reasons and not failed:
        reasons.append(
            f"At a distance of {used.near:.3g}, the data do not tell whether force or noise is the "
            "stronger. More tracks would."
        )

    has_noise = (log_noise.high - log_noise.low < math.log(_WIDEST_NOISE)) & (
        "noise" not in withheld
    )
    noise = np.exp([log_noise.value, log_noise.low, log_noise.high]) * [[1], [1 / doubt], [doubt]]
    table = {"distance": distance}
    for name, known, rows in (
        ("force", is_known, [force.value, force.low, force.high]),
        ("noise", has_noise, noise),
    ):
        table |= zip(
            (name, f"{name}_low", f"{name}_high"), np.where(known, rows, np.nan), strict=True
        )

    has_force = direction not in ("none", "undetermined")
    gives = {"force": is_known.any(), "noise": has_noise.any(), "error": "noise" not in withheld}
    has_balance = (has_force or drifts) and gives["force"] and gives["noise"]
    timescale = likelihood.timescale if fit.theta.trends.any() else None
    return replace(
        base,
        regime=regime,
        direction=direction,
        memory=steps.time_unit * smooth.memory or None,
        spread=_spreads(smooth, has_force and "selection" not in of_force, withheld, bool(failed)),
        reasons=(*reasons, *(assumptions if has_force else ()), *failed.values()),
        measurement_error=estimates.measurement_error(fit)
        if has_error(fit) and gives["error"]
        else None,
        force_to_noise=_balance(z, z_at, table, used) if has_balance else None,
        power_law_range=power_law_range(table),
        table=table,
        time=base.time | {name: found for name, found in trends.items() if gives[name]},
        median_time=timescale.median if timescale else None,
        own_drifts=drifts if gives["force"] else None,
        set_aside=base.set_aside
        | {"leaps": int(np.sum(likelihood.leaps if likelihood.leaps is not None else 0))},
        rivals=tuple(rivals),
    )


def _withheld(rivals: list[Rival]) -> bool:
    return any(rival.withholds for rival in rivals)


def _z_of_arrivals(fit: Fit, used: Extent) -> Ribbon:
    """z at the near and the median distance, at the time and with the drift of a typical arrival."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    arrives, timescale = steps.to_user(steps.observed) <= 0, likelihood.timescale

    def change(theta: Theta) -> Theta:
        if timescale and arrives.any():
            time = np.median(times_of(steps, timescale.is_age)[arrives])
            theta = likelihood.at_time(theta, float(time))
        return theta.but(added_drift=theta["added_drift"] + drift_of_arrivals(fit))

    return bands(fit, np.array([used.near, used.median]), change)[2]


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


def _may_be_bursts(smooth: Smooth, used: Extent, z: Ribbon, failed: dict[str, str]) -> bool:
    """A pull that comes in bursts has a large variance at long times, and is still no chance."""
    near = np.array([used.near])
    long, short = (law_table(fit, near)["noise"][0] for fit in (smooth.fit, smooth.finest))
    return bool(
        z.low[0] > 0 and (failed or (smooth.memory and z.high[0] * long / short > DOMINANT_Z))
    )


def reverse_excess(fit: Fit, theta: Theta, distance: FloatArray) -> FloatArray:
    """What arrivals do show: how much faster than without a force they leave in reverse time.

    That is z where z is large, and 0 without a force.
    """
    u = fit.likelihood.u
    points = points_for(u, is_forward=False)
    law = on_grid(u, points, *(x[:, None] for x in theta.force_and_noise(np.exp(points))))
    at = np.log(fit.likelihood.steps.from_user(distance))
    return np.interp(at, u, 2 * law.h[:, 0] - law.z[:, 0] - 2)


def _direction(
    fit: Fit, distance: FloatArray, times: tuple[float, ...], z: Ribbon, is_known: BoolArray
) -> str:
    """At the median time, and at these other `times` of a force that changes."""
    if not is_known.all():
        return "towards" if is_known.any() else "undetermined"

    def forces(theta: Theta) -> FloatArray:
        laws = [theta, *(fit.likelihood.at_time(theta, time) for time in times)]
        return np.array([law_table(fit, distance, law)["force"] for law in laws])

    evidence, units = np.divide(*fit.propagated(forces)), fit.likelihood.steps.units
    if np.abs(evidence).max() <= half_width(units, _FORCE_LEVEL):
        return "none" if max(-z.low[1], z.high[1]) < DOMINANT_Z else "undetermined"
    clear = half_width(units, _SECOND_LEVEL)
    pulls, pushes = evidence.min() < -clear, evidence.max() > clear
    return "mixed" if pulls and pushes else "towards" if pulls else "away"


def _spreads(
    smooth: Smooth, has_force: bool, withheld: set[str], has_failed: bool
) -> dict[str, Spread]:
    variation, spreads = smooth.variation, {}
    for name in ("force", "noise"):
        applies = "spread" not in withheld and (has_force or name == "noise")
        found = spread(smooth.fit, name, variation.tests.get(name) if applies else None)
        # A spread has a size only among diffusions, and if it is all that the fit's factors show.
        if has_failed or (found.detected and name in variation.is_mixed):
            found = replace(found, cv=None)
        if (has_force or applies) and (time := variation.persistence.get(name)):
            found = replace(found, fluctuates=True, persistence=time)
        spreads[name] = found
    if "spread" not in withheld and (test := variation.tests.get("drift")):
        spreads["force"] = Spread(test.p_value, test.p_value < SPREAD_LEVEL)
    return spreads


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
