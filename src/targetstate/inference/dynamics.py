"""From the smooth fit to its curves with their bands, and to the verdict that they support."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, Columns, FloatArray
from targetstate.inference import estimates
from targetstate.inference.checks import run_checks
from targetstate.inference.curves import curves_of
from targetstate.inference.fitting import Fit
from targetstate.inference.identification import identify
from targetstate.inference.kinds import check_kinds, own_drifts, parts_at_start
from targetstate.inference.parameters import SPREADS, Theta
from targetstate.inference.results import Balance, Dynamics, Estimate, Extent, Spread
from targetstate.inference.selection import DOMINANT_Z
from targetstate.inference.significance import half_width
from targetstate.inference.smooth import LONG_MEMORY, Smooth
from targetstate.inference.spreads import spread
from targetstate.inference.transition import on_grid, points_for
from targetstate.spelling import option

# The curves have so many points, between these quantiles of the distances. They are spaced evenly,
# or in the logarithm if the range is wider than this factor.
_POINTS, _SPAN, _WIDE = 60, (0.025, 0.975), 30
# A force is found at this level for each distance, which the calibration study shows to keep false
# ones below 5%. Once it is, the opposite direction counts at the second level.
_FORCE_LEVEL, _SECOND_LEVEL = 0.001, 0.01
# A band wider than this factor says nothing of the noise.
_WIDEST_NOISE = 1e3
# A power law holds within this share, or within the band, over at least so many points.
_POWER_TOLERANCE, _FEWEST_POINTS = 0.1, 12


class Ribbon(NamedTuple):
    """Values with their standard errors, and a band of `reach` errors each way.

    Where it `is_relative`, the band is symmetric in the logarithm.
    """

    value: FloatArray
    error: FloatArray
    reach: float
    is_relative: BoolArray | bool = False

    def _end(self, sign: int) -> FloatArray:
        shift = sign * self.reach * self.error
        return np.where(
            self.is_relative, self.value * np.exp(shift / self.value), self.value + shift
        )

    @property
    def low(self) -> FloatArray:
        return self._end(-1)

    @property
    def high(self) -> FloatArray:
        return self._end(1)


def law_table(fit: Fit, distance: FloatArray, theta: Theta | None = None) -> Columns:
    """Force and noise in the user's units, at the user's distances."""
    steps = fit.likelihood.steps
    force, noise = (theta or fit.theta).force_and_noise(steps.from_user(distance))
    speed = steps.length_unit / steps.time_unit
    return {
        "distance": distance,
        "force": force * speed,
        "noise": noise * speed * steps.length_unit,
    }


def bands(fit: Fit, distance: FloatArray) -> list[Ribbon]:
    """Of f, ln D and z. That of a median track counts, since a few may have most of the noise."""

    def curves(theta: Theta) -> FloatArray:
        law = law_table(fit, distance, theta)
        z = -2 * distance * law["force"] / law["noise"]
        z *= math.exp((theta["spread_noise"] - theta["spread_force"]) / 2)
        return np.array([law["force"], np.log(law["noise"]), z])

    reach = half_width(fit.likelihood.steps.units)
    force, noise, z = (Ribbon(*pair, reach) for pair in zip(*fit.propagated(curves), strict=True))
    return [force, noise, z._replace(is_relative=np.abs(force.value) > reach * force.error)]


def distances(fit: Fit, fit_range: tuple[float, float] | None) -> FloatArray:
    covered = fit.likelihood.steps.to_user(fit.likelihood.covered)
    low, high = np.clip(np.quantile(covered, _SPAN), *(fit_range or (0, math.inf)))
    return (np.geomspace if high > _WIDE * low else np.linspace)(low, high, _POINTS)


def read_curves(
    base: Dynamics,
    smooth: Smooth,
    fit_range: tuple[float, float] | None,
    force_is_found: bool,
    is_complete: bool,
) -> Dynamics:
    """`force_is_found` by a likelihood ratio, which arrivals and ends need beside the bands.

    The records are `is_complete` if no track can have been left out for where it went.
    """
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
    is_dominant = z.low / doubt > DOMINANT_Z
    is_known, reasons = identify(
        fit.likelihood, distance, z.low / doubt, is_dominant & force_is_found, is_complete
    )
    if has_long_memory:
        is_known &= is_dominant
        reasons.append(
            "The steps' memory is as long as the tracks, so the noise at long times cannot be given, "
            "and the force only where it dominates. Use unsmoothed data or longer tracks or, if the "
            "tracks differ in their drift, each kind alone."
        )

    regime = _regime(fit, z_at, doubt, is_known.any(), used)
    direction = _direction(force, z_at, is_known, steps.units)
    drifts = None if smooth.memory else own_drifts(fit)
    if drifts is not None and direction == "mixed":
        regime = direction = "undetermined"
    elif direction == "mixed" and parts_at_start(fit, force.low, force.high):
        regime = direction = "undetermined"
        reasons.append(
            "From a common start, near tracks move on towards the target and far ones away from it. "
            "That is either the force that the curves show, or each track has a drift of its own, "
            "of either sign. Tracks that start at different distances would tell."
        )
    elif regime == "noise" and has_long_memory:
        regime = "undetermined"
    elif regime == "noise" and failures and direction == "towards":
        # A drift in bursts has a large variance, and is still no chance.
        regime = "undetermined"
        reasons.append(
            f"At a distance of {used.near:.3g} the steps scatter more than they drift. But they are "
            "not those of a diffusion, so that scatter need not be noise."
        )
    if regime == "undetermined" and not reasons and drifts is None:
        reasons.append(
            f"At a distance of {used.near:.3g}, the data do not tell whether force or noise is the "
            "stronger. More tracks would."
        )
    has_noise = (log_noise.high - log_noise.low < math.log(_WIDEST_NOISE)) & (not has_long_memory)
    noise = np.exp([log_noise.value, log_noise.low, log_noise.high]) * [[1], [1 / doubt], [doubt]]
    table = {"distance": distance}
    for name, rows, known in (
        ("force", (force.value, force.low, force.high), is_known),
        ("noise", noise, has_noise),
    ):
        # If the spread is not log-normal, the tracks' own factors need not average to 1.
        own = fit.averaged(np.exp(fit.shifts[..., SPREADS.index(name)])).mean() if failures else 1
        for end, row in zip(("", "_low", "_high"), rows, strict=True):
            table[name + end] = np.where(known, row * own, np.nan)

    tests = smooth.spreads if not has_long_memory else {}
    has_force = direction not in ("none", "undetermined")
    spreads = {
        "force": spread(fit, "force", tests.get("force") if has_force else None),
        "noise": spread(fit, "noise", tests.get("noise")),
    }
    if drifts is not None and not spreads["force"].detected:
        spreads["force"] = Spread(drifts, True, None)
    if failures:
        # The bound on a spread that was not found holds only for a diffusion.
        spreads = {name: x if x.detected else replace(x, cv=None) for name, x in spreads.items()}
    return replace(
        base,
        regime=regime,
        direction=direction,
        memory=steps.time_unit * smooth.memory or None,
        spread=spreads,
        reasons=(*reasons, *failures),
        measurement_error=estimates.measurement_error(fit) if smooth.has_error else None,
        force_to_noise=_balance(z, z_at, table, used) if has_force and has_noise.any() else None,
        power_law_range=power_law_range(table),
        table=table,
    )


def _regime(fit: Fit, z: Ribbon, doubt: float, force_is_known: bool, used: Extent) -> str:
    """From z at the near and at the median distance."""
    if not force_is_known:
        # What arrivals do show is how much faster than without a force they leave the target in
        # reverse time. That is z where z is large, and 0 without a force.
        excess = Ribbon(*fit.propagated(lambda theta: _reverse_excess(fit, theta, used)), z.reach)
        is_weak = excess.high[0] * doubt < DOMINANT_Z and excess.value[1] < DOMINANT_Z
        return "noise" if is_weak else "undetermined"
    if max(z.high[0], z.high[0] * doubt) < DOMINANT_Z:
        return "noise"
    return "force" if np.any(z.low / doubt > DOMINANT_Z) else "undetermined"


def _reverse_excess(fit: Fit, theta: Theta, used: Extent) -> FloatArray:
    u = fit.likelihood.u
    points = points_for(u, is_forward=False)
    law = on_grid(u, points, *(x[:, None] for x in theta.force_and_noise(np.exp(points))))
    at = np.log(fit.likelihood.steps.from_user(np.array([used.near, used.median])))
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


def power_law_range(table: Columns) -> tuple[float, float] | None:
    """The most points over which a power of L stays near each curve. A force of 0 is one."""
    distance = table["distance"]
    if not np.isfinite(table["noise"]).any():
        return None
    u = np.log(distance)

    def follows(name: str, sign: int, part: slice) -> bool:
        value, *ends = (sign * table[name + end][part] for end in ("", "_low", "_high"))
        known, slack = np.isfinite(value), np.abs(ends[1] - ends[0]) / 2
        x, value, slack = u[part][known], value[known], slack[known]
        if np.all(np.abs(value) <= slack) and sign < 0 or len(x) < 3:
            return True
        if np.any(value <= 0):
            return False
        slack = np.maximum(slack, _POWER_TOLERANCE * value)
        line = np.polynomial.Polynomial.fit(x, np.log(value), 1, w=value / slack)
        return bool(np.all(np.abs(np.exp(line(x)) - value) <= slack))

    for length in range(len(u), _FEWEST_POINTS - 1, -3):
        for first in range(0, len(u) - length + 1, 3):
            part = slice(first, first + length)
            if follows("force", -1, part) and follows("noise", 1, part):
                return float(distance[first]), float(distance[first + length - 1])
    return None
