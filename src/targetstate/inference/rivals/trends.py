"""Whether the force, the noise or the measurement error changes with time.

Tracks are at one distance early and at another late. So what changes with time passes for a law of
the distance, and for a difference between short tracks and long ones, unless both are fitted.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtr

from targetstate.arrays import FloatArray
from targetstate.inference.fit.bands import law_table
from targetstate.inference.fit.fitting import Fit, inverted
from targetstate.inference.fit.parameters import FORCE_TRENDS, STRENGTHS, TRENDS, Theta
from targetstate.inference.fit.scored_steps import has_error
from targetstate.inference.fit.significance import half_width
from targetstate.inference.fit.splines import priced_evidence
from targetstate.inference.fit.timescale import Clock, Timescale, times_of
from targetstate.inference.results import Estimate, Rival, Trend
from targetstate.inference.rivals.switches import SHARP, with_switches

# Three quantities are tested at this level. A line gets the first share of it, and a parabola and
# a cubic the others.
TREND_LEVEL, _SHARES = 0.002, (0.7, 0.2, 0.1)
# From this level a line is fitted, though not reported.
_OPEN_LEVEL = 0.01
# A curve's slope is a claim from the first number of standard errors. It survives a trend in time
# that is fitted beside it from the second.
_CLAIMED, _SURVIVES = 2.0, 3.0
# Slopes are taken between these quantiles of the distances, and trends between those of the times.
_ENDS = 0.1, 0.9
# Below this p-value, terms are ranked by their statistic, less this price for each parameter.
_SURE, _PRICE = 1e-8, 6.0
# The search for the time of a switch counts as so many tests.
_SWITCHES = 20
_QUANTITIES = "force", "noise", "error"


class _Proposal(NamedTuple):
    """More parameters for a quantity. `trial` has their scores beside those of the fit."""

    p_value: float
    gain: float
    quantity: str
    names: tuple[str, ...]
    trial: Fit

    @property
    def form(self) -> tuple[bool, bool]:
        """Whether it adds a drift, and whether it switches."""
        return self.names[0] in TRENDS["drift"], self.trial.likelihood.has_switch

    def adopted(self, fit: Fit) -> Fit:
        likelihood = replace(fit.likelihood, timescale=self.trial.likelihood.timescale)
        return fit.refit(free=(*fit.free, *self.names), likelihood=likelihood)


def with_trends(fit: Fit, has_force: bool) -> Fit:
    """Add the most significant term, while there is one. The error may also follow the distance."""
    while proposals := _proposals(fit, has_force):
        proposals.sort(key=lambda proposal: (max(proposal.p_value, _SURE), -proposal.gain))
        best = proposals[0]
        # A score test ranks large changes poorly, so the best of each form is fitted.
        sure = [x for x in proposals if x.quantity == best.quantity and x.p_value < _SURE]
        forms = {x.form: x for x in reversed([best, *sure]) if x.p_value < TREND_LEVEL}
        if not (fits := [wider for x in forms.values() if (wider := x.adopted(fit)).converged]):
            break
        search = math.log(_SWITCHES)
        fit = max(fits, key=lambda x: priced_evidence(x) - search * x.likelihood.has_switch)
    return fit


def has_sharp_switch(fit: Fit) -> bool:
    """Of the force. No difference between tracks mimics that, and no selection."""
    timescale = fit.likelihood.timescale
    return bool(timescale and timescale.is_sharp and has_force_trend(fit))


def best_force_trend(fit: Fit, has_force: bool) -> Fit:
    """From a factor and from an added drift, since the first term decides which is built on."""
    proposals, fits = _proposals(fit, has_force), [fit]
    for kind in ("force", "drift"):
        if own := [proposal for proposal in proposals if proposal.names[0] in TRENDS[kind]]:
            line = min(own, key=lambda proposal: (len(proposal.names), -proposal.gain))
            fits.append(with_trends(line.adopted(fit), has_force))
    return max(fits, key=priced_evidence)


def with_final_trends(fit: Fit, has_force: bool) -> tuple[Fit, dict[str, float], list[Rival]]:
    """Also with each trend that is likely, or explains a curve's slope as well as distance does.

    It gives each quantity's p-value too.
    """
    fit, rivals = with_trends(fit, has_force), list[Rival]()
    proposals = _proposals(fit, has_force)
    p_values = {}
    for name in _QUANTITIES:
        own = [proposal for proposal in proposals if proposal.quantity == name]
        if fitted := _fitted(fit, name):
            p_values[name] = _p_value(fit, name)
        elif own:
            p_values[name] = min(proposal.p_value for proposal in own)
        lines = [line for line in own if len(line.names) == 1 and not fitted and name in STRENGTHS]
        line = max(lines, key=lambda line: line.gain, default=None)
        is_open = line and (line.p_value < _OPEN_LEVEL or _explains_slope(fit, line))
        if line and is_open and (wider := line.adopted(fit)).converged:
            finding = (
                f"The {name} may change with time as well as with the distance. Its band allows "
                "for both. More tracks, with a wide range of starts, would tell them apart."
            )
            fit, rivals = wider, [*rivals, Rival("time", True, finding)]
    return fit, p_values, rivals


def has_force_trend(fit: Fit) -> bool:
    return bool(_fitted(fit, "force"))


def without_force_trend(fit: Fit) -> Fit:
    return fit.without(*FORCE_TRENDS)


def without_chance_trends(fit: Fit) -> Fit:
    """Without those that other terms have since explained."""
    chance = [x for x in _QUANTITIES if _fitted(fit, x) and _p_value(fit, x) >= TREND_LEVEL]
    return fit.without(*(name for quantity in chance for name in _fitted(fit, quantity)))


def with_switch_alone(fit: Fit) -> Fit:
    """With only the switch of the force, unless the gradual change beside it passes its test."""
    names = _fitted(fit, "force")[1:]
    is_chance = names and _tested(fit.ungrouped, names, fit.theta.vector(names))[0] >= TREND_LEVEL
    return fit.without(*names) if is_chance else fit


def _p_value(fit: Fit, quantity: str) -> float:
    names = _fitted(fit, quantity)
    p_value = _tested(fit.ungrouped, names, fit.theta.vector(names))[0]
    if quantity == "force" and has_sharp_switch(fit):
        # Wald's test misses a factor that runs off to 0, as for a force that is switched on.
        return min(p_value, _SWITCHES * 2 * float(ndtr(-SHARP)))
    return p_value


def _fitted(fit: Fit, quantity: str) -> tuple[str, ...]:
    keys = FORCE_TRENDS if quantity == "force" else TRENDS[quantity]
    return tuple(name for name in keys if name in fit.free)


def _proposals(fit: Fit, has_force: bool) -> list[_Proposal]:
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    kinds = ["noise", "error"] if has_error(fit) else ["noise"]
    kinds += ["drift"] if steps.records == "whole" else []
    kinds += ["force"] if has_force else []
    if fitted := _fitted(fit, "force"):
        kinds = [kind for kind in kinds if kind in ("noise", "error") or fitted[0] in TRENDS[kind]]
    # In reverse time, no clock is shared by the tracks.
    terms = [
        ("force" if kind == "drift" else kind, TRENDS[kind][:order])
        for kind in (kinds if steps.is_forward else ())
        for order in (1, 2, 3)
    ]
    terms += [("error by distance", ("error_power",))] if has_error(fit) else []
    terms = [(quantity, tuple(x for x in keys if x not in fit.free)) for quantity, keys in terms]
    timescales = [likelihood.timescale]
    if not fit.theta.trends.any():
        timescales = list(dict.fromkeys(_timescales(fit)))

    proposals = []
    for timescale in timescales if any(names for _, names in terms) else ():
        every = list(dict.fromkeys(name for _, names in terms for name in names))
        wide = fit.widened(every, replace(likelihood, timescale=timescale)).ungrouped
        for quantity, names in (term for term in terms if term[1]):
            trial = wide.keeping({*fit.free, *names})
            change = _newton_step(trial, names)[[trial.free.index(name) for name in names]]
            p_value, gain = _tested(trial, names, change)
            if timescale and timescale.switch is not None and not fit.theta.trends.any():
                p_value = min(p_value * _SWITCHES, 1)
            proposals.append(_Proposal(p_value, gain - _PRICE * len(names), quantity, names, trial))
    return proposals


def _timescales(fit: Fit) -> list[Timescale]:
    """Each clock, also with its switches."""
    steps, start = fit.likelihood.steps, fit.likelihood.steps.source.start
    is_staggered = start is not None and np.ptp(start) > steps.time_unit
    found = [Timescale.of(steps, "age"), *([Timescale.of(steps, "movie")] if is_staggered else [])]
    sudden = [x for plain in found if steps.is_forward for x in with_switches(fit, plain)]
    return found + sudden


def _newton_step(trial: Fit, names: tuple[str, ...]) -> FloatArray:
    """How all parameters would move if these were freed."""
    gradient = trial.scores.sum(axis=0) * np.isin(trial.free, names)
    return np.asarray(inverted(trial.information + trial.prior) @ gradient)


def _tested(fit: Fit, names: tuple[str, ...], values: FloatArray) -> tuple[float, float]:
    """Wald's test that these parameters are 0, by the larger covariance: p and the statistic."""
    index = np.ix_(*[[fit.free.index(name) for name in names]] * 2)
    statistic = min(float(values @ inverted(matrix[index]) @ values) for matrix in fit.covariances)
    p_value = fdtrc(len(names), fit.likelihood.steps.units - 1, statistic / len(names))
    return min(float(np.nan_to_num(p_value, nan=1)) / _SHARES[len(names) - 1], 1), statistic


def _explains_slope(fit: Fit, line: _Proposal) -> bool:
    L = np.quantile(fit.likelihood.covered, _ENDS)

    def slope(theta: Theta) -> FloatArray:
        force, noise = theta.force_and_noise(L)
        return np.diff(force if line.quantity == "force" else np.log(noise))

    value, alone = fit.ungrouped.propagated(slope)
    slopes = line.trial.linearised(slope)[1]
    beside_time = value + slopes @ _newton_step(line.trial, line.names)
    is_claimed = abs(value[0]) > _CLAIMED * alone[0]
    return bool(is_claimed and abs(beside_time[0]) < _SURVIVES * line.trial.errors(slopes)[0])


def at_one_time(fits: list[Fit], name: str) -> tuple[list[Fit], float]:
    """For a comparison: a time that all have seen, and each fit with a trend if any has one."""
    trending = next((fit for fit in fits if _fitted(fit, name)), None)
    timescales = [fit.likelihood.timescale if fit.theta.trends.any() else None for fit in fits]
    clock: Clock = next((own.clock for own in timescales if own), "age")
    switch = next((own.switch for own in timescales if own), None)
    chosen = [
        own or Timescale.of(fit.likelihood.steps, clock)._replace(switch=switch)
        for fit, own in zip(fits, timescales, strict=True)
    ]
    time = min(timescale.median for timescale in chosen)
    if trending is None:
        return fits, time
    line = _fitted(trending, name)[0]
    widened = [
        fit
        if _fitted(fit, name) or not fit.likelihood.steps.is_forward
        else fit.refit(free=(*fit.free, line), likelihood=replace(fit.likelihood, timescale=own))
        for fit, own in zip(fits, chosen, strict=True)
    ]
    return widened, time


def early_and_late(fit: Fit) -> tuple[float, float]:
    timescale, steps = fit.likelihood.timescale, fit.likelihood.steps
    times = times_of(steps, timescale.clock if timescale else "age")
    early, late = np.quantile(times, _ENDS).tolist()
    return early, late


def trend(fit: Fit, name: str, p_value: float, distance: float) -> Trend:
    """With the values at this distance of the user's. An error's are standard deviations."""
    if not (p_value < TREND_LEVEL and _fitted(fit, name)):
        return Trend(p_value)
    likelihood, times = fit.likelihood, early_and_late(fit)
    error_unit = likelihood.step_variance * likelihood.steps.length_unit**2

    def values(theta: Theta) -> FloatArray:
        laws = [likelihood.at_time(theta, time) for time in times]
        if name == "error":
            return np.log([law["error"] * error_unit for law in laws]) / 2
        found = np.concatenate([law_table(fit, np.array([distance]), law)[name] for law in laws])
        return found if name == "force" else np.log(found)

    value, error = fit.propagated(values)
    ends = value[:, None] + half_width(likelihood.steps.units) * np.outer(error, [0, -1, 1])
    early, late = (Estimate(*row) for row in (ends if name == "force" else np.exp(ends)).tolist())
    switch = likelihood.timescale and likelihood.timescale.switch
    is_sharp = name == "force" and has_sharp_switch(fit)
    return Trend(p_value, True, times, early, late, switch if is_sharp else None)
