"""The verdict in plain words."""

import math

import numpy as np

from targetstate.arrays import BoolArray
from targetstate.inference.results import Dynamics, Estimate, Findings, FittedLaw, Spread

# A spread that is not detected is still a hint below this p-value.
HINT_LEVEL = 0.05
# So few groups may well be conditions.
VERY_FEW_GROUPS = 4
_NAMES = {"D": "noise", "gamma": "force"}


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e6 else f"{value + 0.0:.3g}"


def exponent(value: Estimate) -> str:
    """ "0.02 (-0.03 to 0.07)", with enough decimals to tell the ends apart."""
    digits = min(max(2, 1 - math.floor(math.log10(max(value.high - value.low, 1e-9) * 3))), 4)
    estimate, low, high = (
        f"{round(x, digits) + 0.0:.{digits}f}" for x in (value.estimate, value.low, value.high)
    )
    return f"{estimate} ({low} to {high})"


def amount(value: Estimate) -> str:
    return f"{number(value.estimate)} ({number(value.low)} to {number(value.high)})"


def percentage(value: Estimate) -> str:
    return f"{value.estimate:.0%} ({value.low:.0%} to {value.high:.0%})"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def sentences(analysis: Findings) -> list[str]:
    said = [*dynamics_sentences(analysis), *law_sentences(analysis)]
    if analysis.extent:
        said += power_law_sentences(analysis)
    return list(dict.fromkeys(said + disagreements(analysis)))


def dynamics_sentences(analysis: Findings) -> list[str]:
    """The answer that assumes no law, with its headline first."""
    found = analysis.dynamics
    said = [headline(found)]
    if len(found.table["distance"]):
        said += [*_balance(found), *_force(found), *_noise(found), *_imprecision(found)]
        said += [_spread(name, test) for name, test in found.spread.items() if test.p_value >= 0]
        if found.extent and found.extent.groups <= min(VERY_FEW_GROUPS, found.extent.tracks - 1):
            said.append(
                f"The {found.extent.groups} groups are pooled. None of these tests compares them, "
                "and they may well differ."
            )
        said.append(_power_range(analysis))
        if found.fits is False:
            said.append(
                "No diffusion describes these tracks in full, so any force and noise are averages "
                "over steps, and differences between tracks may have other causes. The limits "
                "follow."
            )
    said += found.reasons
    if found.extent:
        said.append(found.records_reason)
    return said


def headline(found: Dynamics) -> str:
    said = {
        "noise": "Noise drives the approach: near the target, the tracks reach it by chance.",
        "force": "A force drives the approach: the tracks are pulled to the target.",
        "undetermined": "What drives the approach is undetermined.",
    }[found.regime]
    if found.regime == "undetermined" and found.direction == "towards":
        said = (
            "The tracks drift to the target, but whether force or noise ends the approach is open."
        )
    if found.regime == "noise" and found.direction == "away":
        said = "Noise drives the approach: no force brings a track to the target, only chance can."
    if found.fits is False and found.extent:
        said += " The motion is not a clean diffusion."
    return said


def _balance(found: Dynamics) -> list[str]:
    used, balance = found.extent, found.force_to_noise
    assert used
    where = "the near end of " if found.regime == "noise" else ""
    said = [
        f"This holds at {where}the measured distances, mostly {number(used.nearest)} to "
        f"{number(used.farthest)} from the target. Ranges in brackets are 95% intervals."
    ]
    if balance and balance.near and balance.median:
        said.append(
            f"The ratio z of force to noise is {amount(balance.near)} at a distance of "
            f"{number(used.near)}, and {amount(balance.median)} at {number(used.median)}. A force "
            "towards the target dominates above 2."
        )
    return said


def _at(found: Dynamics, name: str, index: int, sign: int = 1) -> str:
    value, *ends = (sign * found.table[name + end][index] for end in ("", "_low", "_high"))
    return f"{amount(Estimate(value, *sorted(ends)))} at {number(found.table['distance'][index])}"


def _ends(found: Dynamics, known: BoolArray) -> list[int]:
    """The known points nearest to the near and to the farthest distance."""
    assert found.extent
    index, distance = np.flatnonzero(known), found.table["distance"][known]
    places = found.extent.near, found.extent.farthest
    return list(dict.fromkeys(int(index[np.argmin(np.abs(distance - x))]) for x in places))


def _force(found: Dynamics) -> list[str]:
    table = found.table
    if not (known := np.isfinite(table["force"])).any():
        return []
    if found.direction in ("none", "undetermined"):
        near, *_ = _ends(found, known)
        assert found.extent
        middle = int(np.argmin(np.abs(table["distance"] - found.extent.median)))
        limits = " and ".join(_at(found, "force", k) for k in dict.fromkeys((near, middle)))
        first = "No force is detected" if found.direction == "none" else "The force is not clear"
        misses = np.any((table["force_low"] > 0) | (table["force_high"] < 0))
        sentence = f"{first}. The mean velocity away from the target is {limits}."
        if misses and found.direction == "none":
            sentence += " The band misses 0 in places, as it may by chance somewhere along a curve."
        return [sentence]
    said = []
    for direction, way, sign, clear in (
        ("towards", "towards", -1, table["force_high"] < 0),
        ("away", "away from", 1, table["force_low"] > 0),
    ):
        if found.direction in ("mixed", direction):
            low, high = table["distance"][clear][[0, -1]]
            speeds = " and ".join(_at(found, "force", k, sign) for k in _ends(found, clear))
            said.append(
                f"The force points {way} the target at distances of {number(low)} to "
                f"{number(high)}, with a speed of {speeds}."
            )
    return said


def _noise(found: Dynamics) -> list[str]:
    if not (known := np.isfinite(found.table["noise"])).any():
        return []
    sizes = " and ".join(_at(found, "noise", k) for k in _ends(found, known))
    return [f"The noise D is {sizes}."]


def _imprecision(found: Dynamics) -> list[str]:
    said = []
    remains = any(check.name == "memory" and check.passed is False for check in found.checks)
    if found.memory and remains:
        said.append(f"The steps have a memory of {number(found.memory)} or more in time.")
    elif found.memory:
        said.append(
            f"The steps have a memory of up to {number(found.memory)} in time, as from exposure, "
            "smoothing or inertia. The noise is that at longer times."
        )
    if error := found.measurement_error:
        said.append(f"Each measurement is off by about {amount(error)}, which is allowed for.")
    return said


def _power_range(analysis: Findings) -> str:
    if not (span := analysis.dynamics.power_law_range):
        return "No range of distances is found over which force and noise follow power laws."
    where = f"from a distance of {number(span[0])} to {number(span[1])}"
    if analysis.model_fits:
        return f"A power law holds throughout, {where}."
    return f"The curves follow power laws {where}."


def law_sentences(analysis: Findings) -> list[str]:
    said = [_user_law(law) for law in analysis.laws]
    if (
        len(said) > 1
        and max((law.fits for law in analysis.laws if law.fits is not None), default=None) is False
    ):
        said.append("None of these laws fits, so the weights only tell which misses least.")
    return said


def _user_law(law: FittedLaw) -> str:
    outcome = {True: "fits", False: "does not fit", None: "could not be fitted"}[law.fits]
    values = ", ".join(f"{name} = {amount(x)}" for name, x in law.parameters.items() if x)
    said = f"The law f = {law.force}, D(L) = {law.noise} {outcome}"
    if law.fits is not None:
        said += f", with a weight of {law.weight:.0%}"
    if values and law.fits:
        said += f": {values}"
    return " ".join([f"{said}.", *law.reasons[:1]])


def power_law_sentences(analysis: Findings) -> list[str]:
    """What the fit of a power law adds, with its headline first."""
    if not analysis.model_fits:
        rejected = analysis.model_fits is False and analysis.extent
        first = (
            "One power law for all these steps is rejected."
            if rejected
            else "No power law is fitted."
        )
        if rejected and analysis.dynamics.fits is False:
            return ["One power law for all these steps is rejected, as the smooth curves are."]
        return [first, *analysis.reasons[:1]]
    regime, found = analysis.regime, analysis.dynamics
    said = ["A power law fits these tracks.", *analysis.reasons]
    if (regime, found.regime) == ("force", "noise"):
        said.append(
            "Its regime is force, because it also counts the median distance. There the force does "
            "dominate, and noise takes over closer in."
        )
    elif regime not in (found.regime, "undetermined"):
        said.append(f"If that law is assumed, the regime is {regime}.")
    said += _law(analysis, "noise", "beta", "D") + _law(analysis, "force", "alpha", "gamma")
    if regime == "noise":
        said.append("No force is strong enough near the target to give alpha and gamma.")
    for key, name in _NAMES.items():
        test = analysis.heterogeneity[key]
        if test and test.p_value >= 0 and _finding(test) != _finding(found.spread[name]):
            said.append(f"If that law is assumed: {_spread(name, test)}")
    return said


def _law(analysis: Findings, subject: str, power_name: str, factor_name: str) -> list[str]:
    power, factor = analysis.parameters[power_name], analysis.parameters[factor_name]
    if power is None:
        if subject == "noise" or analysis.regime == "force":
            return [f"The data do not show how the {subject} changes with distance."]
        return []
    trend = "is consistent with a constant"
    if power.low > 0 or power.high < 0:
        trend = f"{'weakens' if power.low > 0 else 'grows'} towards the target"
    size = f", {factor_name} = {amount(factor)}" if factor else ""
    return [f"The {subject} {trend}: {power_name} = {exponent(power)}{size}."]


def _finding(test: Spread) -> str:
    return "found" if test.detected else "hint" if test.p_value < HINT_LEVEL else "none"


def _spread(name: str, test: Spread) -> str:
    p = p_value(test.p_value)
    size = f" by {percentage(test.cv)} of its mean" if test.cv else ""
    if test.cv and test.cv.estimate > 1:
        factor = math.exp(math.sqrt(math.log1p(test.cv.estimate**2)))
        size = f", typically by a factor of {factor:.2g} either way"
    limit = (
        f" A spread of up to {test.cv.high:.0%} could have been missed."
        if test.cv
        else " One cannot be ruled out."
    )
    return {
        "found": f"The tracks differ in their {name}{size}, {p}.",
        "hint": f"There is a hint that the tracks differ in their {name}{size}, {p}. More tracks "
        "would settle it.",
        "none": f"No difference between tracks is detected in the {name} ({p}).{limit}",
    }[_finding(test)]


def disagreements(analysis: Findings) -> list[str]:
    """Where the paper's scheme says something else than the fit."""
    scheme = analysis.paper_scheme
    if scheme is None:
        return []
    regime = analysis.dynamics.regime
    if regime == "undetermined":
        return [f"The paper's scheme says {scheme.regime}, which the fit does not confirm."]
    differences = []
    if scheme.regime != regime:
        differences.append(f"it says {scheme.regime}")
    for name, theirs in (("alpha", scheme.alpha), ("beta", scheme.beta)):
        ours = analysis.parameters[name]
        if ours and theirs and (theirs.low > ours.high or theirs.high < ours.low):
            differences.append(f"it reads {name} = {theirs.estimate:.2f}")
    differ = any(test.detected for test in analysis.dynamics.spread.values())
    if scheme.heterogeneous is not None and scheme.heterogeneous != differ:
        differences.append(f"it finds {'no' if differ else 'a'} difference between tracks")
    return [f"The paper's scheme disagrees: {'; '.join(differences)}."] if differences else []
