"""From the smooth fit and its verdict to the numbers that survive every rival and check."""

import math
from dataclasses import replace

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.inference.fit import estimates
from targetstate.inference.fit.bands import Ribbon, bands, distances
from targetstate.inference.fit.scored_steps import Range, has_error
from targetstate.inference.fit.spreads import SPREAD_LEVEL, spread
from targetstate.inference.results import (
    CURVE_COLUMNS,
    Balance,
    Dynamics,
    Estimate,
    Extent,
    Spread,
)
from targetstate.inference.rivals.own_drifts import own_drifts
from targetstate.inference.rivals.trends import trend
from targetstate.inference.verdict.checks import check_kinds, run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.inference.verdict.identification import (
    Selection,
)
from targetstate.inference.verdict.power_range import power_law_range
from targetstate.inference.verdict.regime import Verdict, decide
from targetstate.inference.verdict.smooth import Smooth
from targetstate.spelling import option

# A band wider than this factor says nothing of the noise.
_WIDEST_NOISE = 1e3


def read_curves(
    base: Dynamics, smooth: Smooth, fit_range: Range | None, choice: Selection
) -> Dynamics:
    fit, likelihood = smooth.fit, smooth.fit.likelihood
    used, curves = estimates.extent(fit), curves_of(fit)
    checks = run_checks(fit, curves, "one smooth curve")
    checks = (*checks, check_kinds(fit, smooth.variation.tests))
    failed = {check.name: check.finding for check in checks if check.passed is False}
    set_aside = base.set_aside | {"leaps": smooth.finest.likelihood.leaps}
    base = replace(base, extent=used, checks=checks, curves=curves, set_aside=set_aside)
    if not fit.converged:
        reason = (
            "The search for the curves did not settle, so they are withheld. Try a narrower "
            f"{option('fit_range')}."
        )
        return replace(base, reasons=(reason, *failed.values()))

    distance = distances(fit, fit_range)
    verdict = decide(smooth, used, distance, list(failed), choice)
    force, log_noise, z = bands(fit, distance)
    table = _table(distance, force, log_noise, verdict)
    if smooth.variation.other:
        other = bands(smooth.variation.other, distance)[0]
        table["force_low"] = np.minimum(table["force_low"], other.low)
        table["force_high"] = np.maximum(table["force_high"], other.high)
    gives = {name: bool(np.isfinite(table[name]).any()) for name in ("force", "noise")}
    gives["error"] = has_error(fit) and has_error(smooth.finest) and "noise" not in verdict.withheld
    spreads = _spreads(smooth, verdict, bool(failed))
    has_drifts = gives["force"] and spreads["force"].detected and "spread_drift" in fit.free
    has_force = has_drifts or verdict.direction not in ("none", "undetermined")
    has_balance = has_force and gives["force"] and gives["noise"]
    trends = {x: trend(fit, x, p, used.median) for x, p in smooth.trends.items() if gives[x]}
    timescale = likelihood.timescale if fit.theta.trends.any() else None
    return replace(
        base,
        regime=verdict.regime,
        direction=verdict.direction,
        memory=likelihood.steps.time_unit * smooth.memory or None,
        spread=spreads,
        fits=not failed,
        reasons=(*verdict.reasons, *failed.values()),
        measurement_error=estimates.measurement_error(fit) if gives["error"] else None,
        force_to_noise=_balance(z, verdict.z, table, used) if has_balance else None,
        power_law_range=power_law_range(table),
        table=table,
        time=base.time | trends,
        median_time=timescale.median if timescale else None,
        own_drifts=own_drifts(fit) if has_drifts else None,
        rivals=tuple(verdict.rivals),
    )


def _table(distance: FloatArray, force: Ribbon, log_noise: Ribbon, verdict: Verdict) -> Columns:
    has_noise = log_noise.high - log_noise.low < math.log(_WIDEST_NOISE)
    has_noise &= "noise" not in verdict.withheld
    widening = [[1], [1 / verdict.doubt], [verdict.doubt]]
    noise = np.exp([log_noise.value, log_noise.low, log_noise.high]) * widening
    forces = np.where(verdict.is_known, [force.value, force.low, force.high], np.nan)
    return dict(
        zip(CURVE_COLUMNS, [distance, *forces, *np.where(has_noise, noise, np.nan)], strict=True)
    )


def _spreads(smooth: Smooth, verdict: Verdict, has_failed: bool) -> dict[str, Spread]:
    variation, spreads = smooth.variation, {}
    is_tested = "spread" not in verdict.withheld
    has_force = verdict.direction not in ("none", "undetermined") and verdict.is_known.any()
    for name, applies in (("force", has_force), ("noise", is_tested)):
        found = spread(
            smooth.fit, name, variation.tests.get(name) if applies and is_tested else None
        )
        # A spread has a size only among diffusions, and if it is all that the fit's factors show.
        if has_failed or (name in variation.is_mixed and f"spread_{name}" in smooth.fit.free):
            found = replace(found, cv=None)
        if applies and (time := variation.persistence.get(name)):
            found = replace(found, fluctuates=True, persistence=time)
        spreads[name] = found
    if is_tested and (test := variation.tests.get("drift")):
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
