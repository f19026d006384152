"""The one verdict: what drives the approach, which way the force points, and what is withheld."""

from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.fit.bands import Ribbon, bands, law_table
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.parameters import Theta
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.timescale import times_of
from targetstate.inference.fit.transition import on_grid, points_for
from targetstate.inference.results import Dynamics, Extent, Rival
from targetstate.inference.rivals.kinds import KINDS_APART, parting_rival, where_kinds_meet
from targetstate.inference.rivals.own_drifts import drift_of_arrivals, own_drifts
from targetstate.inference.rivals.selection import (
    SHORT_MOVIE,
    ends_rival,
    hurried_rival,
    selection_rival,
)
from targetstate.inference.rivals.starts import start_rival
from targetstate.inference.rivals.switches import is_visited
from targetstate.inference.rivals.trends import TREND_LEVEL, early_and_late, has_force_trend
from targetstate.inference.verdict.identification import (
    BEYOND_SELECTION,
    Selection,
    barrier_of,
    identify,
)
from targetstate.inference.verdict.pilot import DOMINANT_Z
from targetstate.inference.verdict.smooth import LONG_MEMORY, Smooth

# A force is found at this level for each distance, which the calibration study shows to keep false
# ones below 5%. Once it is, the opposite direction counts at the second level.
_FORCE_LEVEL, _SECOND_LEVEL = 0.001, 0.01
# A force that dominates at the median distance drives only if z is at least this at the near one.
_LEAST_NEAR_Z = 1.5
_FEW_TRACKS = 50
# The tail of a memory that is too faint to show may hold this factor of the noise.
HIDDEN_MEMORY = 1.08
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
_KEEP_VELOCITY = {"memory", "moments", "long_memory", "anticorrelation", "anisotropy"}
_LONG_MEMORY = Rival(
    "long_memory",
    False,
    "The steps' memory is as long as the tracks, so the noise at long times cannot be given, and "
    "the force only where it dominates. Use unsmoothed data, or longer tracks.",
    (*_ALL, "regime"),
)


class Verdict(NamedTuple):
    """For each distance, whether the force `is_known`. Memory leaves the noise a factor of `doubt`.

    `z` is that of the arrivals, at the near and the median distance.
    """

    regime: str
    direction: str
    is_known: BoolArray
    z: Ribbon
    doubt: float
    withheld: set[str]
    rivals: list[Rival]
    reasons: list[str]


def decide(
    smooth: Smooth, used: Extent, distance: FloatArray, failed: list[str], choice: Selection
) -> Verdict:
    """`failed` names the checks that fail."""
    fit, rivals, doubt = smooth.fit, list(smooth.rivals), HIDDEN_MEMORY if smooth.memory else 1.0
    steps, z_at, (force, _, z) = (
        fit.likelihood.steps,
        _z_of_arrivals(fit, used),
        bands(fit, distance),
    )
    if abs(smooth.leftover) > LONG_MEMORY:
        rivals = [rival for rival in rivals if rival.name != _LONG_MEMORY.name] + [_LONG_MEMORY]
        doubt *= 1 + abs(smooth.leftover) * used.tau_max / steps.time_unit
    else:
        doubt *= 1 + 2 * abs(smooth.leftover)
    least_z = z.low / doubt
    is_dominant = least_z > DOMINANT_Z
    is_known, reasons, assumptions = identify(
        fit.likelihood, distance, least_z, is_dominant & choice.has_force, choice.left_out
    )
    is_trending = has_force_trend(fit) and smooth.trends.get("force", 1) < TREND_LEVEL
    is_shared = where_kinds_meet(fit, distance)
    rivals += [] if is_shared.all() else [KINDS_APART]
    times = early_and_late(fit) if is_trending else ()
    direction = _direction(fit, distance[is_shared], times, z_at, is_known[is_shared])
    regime = _regime(fit, z_at, doubt, bool(is_known.any()), used)
    if regime == "force" and direction == "undetermined":
        # With few groups, the search over all distances is far stricter than the regime's test.
        direction = "towards"

    if steps.records == "whole" and direction != "none":
        rivals += parting_rival(fit) or start_rival(fit)
        rivals += ends_rival(fit) if choice.left_out == "unknown" else []
    if "spread_drift" in fit.free:
        drifts = own_drifts(fit)
        if direction != "none" and drifts.deviation.estimate > abs(drifts.mean.estimate):
            direction = "undetermined"
    elif steps.records == "ends" and is_known.any():
        # Over a time T, a velocity v has a barrier of 2 v² T / D.
        pace = np.median((least_z * -force.high / distance)[is_known])
        rivals += [SHORT_MOVIE] if pace * choice.time_to_hurry < BEYOND_SELECTION else []
    elif steps.records == "arrivals" and is_trending and is_known.any():
        rivals.append(hurried_rival())
    elif steps.records == "whole" and direction != "none":
        is_claimed = direction != "undetermined" and not any(rival.withholds for rival in rivals)
        if is_claimed and choice.left_out == "unknown" and not steps.source.offset:
            can_mimic = barrier_of(fit.likelihood, distance, least_z) < BEYOND_SELECTION
            rivals += selection_rival(fit, can_mimic, is_trending)

    causes = [(x, _BEARS_ON[x]) for x in failed] + [(x.name, x.withholds) for x in rivals]
    withheld = {quantity for _, bears_on in causes for quantity in bears_on}
    if of_force := {name for name, bears_on in causes if "force" in bears_on}:
        # Memory makes a force that is 0 at the start. One that dominates, and pulls there, is real.
        start = steps.to_user(np.median(steps.first)) if steps.is_forward else used.median
        is_carried = regime == "force" and np.interp(start, distance, force.high) < 0
        is_carried &= "direction" not in withheld
        is_known = is_known & is_dominant & (is_carried and of_force <= _KEEP_VELOCITY)
        direction = "towards" if is_carried else "undetermined"
        regime = "undetermined" if regime == "force" and not is_carried else regime
    reasons = [rival.finding for rival in rivals if rival.withholds] + reasons
    if regime == "noise" and ("regime" in withheld or _may_be_bursts(smooth, used, z_at, failed)):
        regime = "undetermined"
        reasons.append(
            f"At a distance of {used.near:.3g} the steps scatter more than they drift. But they "
            "are not those of a plain diffusion, so that scatter need not be chance."
        )
    if regime == "undetermined" and not reasons and not failed:
        reasons.append(
            f"At a distance of {used.near:.3g}, the data do not tell whether force or noise is the "
            "stronger. More tracks would."
        )
    if (
        direction == "undetermined"
        and not reasons
        and not failed
        and "spread_drift" not in fit.free
    ):
        reasons.append(
            "No force is detected, and a strong one is not ruled out. More tracks would tell."
        )
    reasons += assumptions if direction not in ("none", "undetermined") else ()
    is_known = is_known & is_shared
    if has_force_trend(fit):
        is_known &= is_visited(fit, distance)
    return Verdict(regime, direction, is_known, z_at, doubt, withheld, rivals, reasons)


def shows_force(dynamics: Dynamics, arrived: BoolArray) -> bool:
    """Whether the fitted force is that of all tracks, and not of how they were chosen or linked.

    It may still be withheld, because the steps are no plain diffusion. A few tracks can never rule
    out a choice by their outcome. If most of them have not `arrived`, they are a study under way.
    """
    causes = {rival.name for rival in dynamics.rivals if rival.withholds}
    is_under_way = len(arrived) < _FEW_TRACKS and arrived.mean() < 0.5
    if "link_radius" in causes or ("selection" in causes and not is_under_way):
        return False
    is_known = np.isfinite(dynamics.table["force"])
    return bool(len(is_known) and (dynamics.records == "whole" or is_known.mean() > 0.5))


def _z_of_arrivals(fit: Fit, used: Extent) -> Ribbon:
    """z at the near and the median distance, with the time and drift of a typical arrival."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    arrives, timescale = steps.to_user(steps.observed) <= 0, likelihood.timescale

    def change(theta: Theta) -> Theta:
        if timescale and arrives.any():
            time = np.median(times_of(steps, timescale.clock)[arrives])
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
    is_driven = np.any(z.low / doubt > DOMINANT_Z) and z.value[0] > _LEAST_NEAR_Z
    return "force" if is_driven else "undetermined"


def _may_be_bursts(smooth: Smooth, used: Extent, z: Ribbon, failed: list[str]) -> bool:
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
    if not (len(distance) and is_known.all()):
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
