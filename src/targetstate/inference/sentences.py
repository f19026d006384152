"""The verdict in plain words."""

import math

from targetstate.inference.results import Estimate, Findings, Spread

_MEANINGS = {"D": "noise strength D", "gamma": "force strength gamma"}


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


def headline(analysis: Findings) -> str:
    if analysis.model_fits is False:
        return "No diffusion of this kind describes these tracks, so there is no verdict."
    return {
        "noise": "Noise drives the approach: the tracks reach the target by chance.",
        "force": "A force drives the approach: the tracks are pulled to the target.",
        "undetermined": "What drives the approach is undetermined.",
    }[analysis.regime]


def sentences(analysis: Findings) -> list[str]:
    said = [headline(analysis), *analysis.reasons]
    if analysis.model_fits:
        said += _balance(analysis)
        said += _law(analysis, "noise", "beta", "D") + _law(analysis, "force", "alpha", "gamma")
        said += [_spread(name, test) for name, test in analysis.heterogeneity.items() if test]
        if (error := analysis.measurement_error) and error.low > 0:
            said.append(f"Each measurement is off by about {amount(error)}, which is allowed for.")
    return said + disagreements(analysis)


def _balance(analysis: Findings) -> list[str]:
    used, balance = analysis.extent, analysis.force_to_noise
    said = []
    if used and analysis.regime != "undetermined":
        said.append(
            f"This holds at the measured distances, mostly {number(used.nearest)} to "
            f"{number(used.farthest)} from the target. Ranges in brackets are 95% intervals."
        )
    if analysis.regime == "noise":
        said.append(
            "There is a sign of a weak force, too weak to give its law."
            if balance
            else "No force is detected, so alpha and gamma cannot be given."
        )
    elif used and balance and balance.crossover and balance.near and balance.median:
        side = "closer in" if balance.near.estimate < balance.median.estimate else "farther out"
        said.append(
            f"Force and noise balance at a distance of about {number(balance.crossover)}, and "
            f"noise is the stronger {side}."
        )
    return said


def _law(analysis: Findings, subject: str, power_name: str, factor_name: str) -> list[str]:
    power, factor = analysis.parameters[power_name], analysis.parameters[factor_name]
    if power is None:
        is_due = subject == "noise" or analysis.regime == "force"
        return [f"The data do not show how the {subject} changes with distance."] * is_due
    trend = "shows no clear change with distance"
    if power.low > 0 or power.high < 0:
        trend = f"{'weakens' if power.low > 0 else 'grows'} towards the target"
    size = f", {factor_name} = {amount(factor)}" if factor else ""
    return [f"The {subject} {trend}: {power_name} = {exponent(power)}{size}."]


def _spread(name: str, test: Spread) -> str:
    p = p_value(test.p_value)
    if test.detected:
        size = f" by {percentage(test.cv)} of its mean" if test.cv else ""
        if test.cv and test.cv.estimate > 1:
            factor = math.exp(math.sqrt(math.log1p(test.cv.estimate**2)))
            size = f", typically by a factor of {factor:.2g} either way"
        return f"The tracks differ in their {_MEANINGS[name]}{size}, {p}."
    limit = f" A spread of up to {test.cv.high:.0%} could have been missed." if test.cv else ""
    return f"No difference between tracks is detected in the {_MEANINGS[name]} ({p}).{limit}"


def disagreements(analysis: Findings) -> list[str]:
    """Where the paper's scheme says something else than the fit."""
    scheme = analysis.paper_scheme
    if scheme is None:
        return []
    if analysis.regime == "undetermined":
        return [f"The paper's scheme says {scheme.regime}, which the fit does not confirm."]
    differences = []
    if scheme.regime != analysis.regime:
        differences.append(f"it says {scheme.regime}")
    for name, theirs in (("alpha", scheme.alpha), ("beta", scheme.beta)):
        ours = analysis.parameters[name]
        if ours and theirs and (theirs.low > ours.high or theirs.high < ours.low):
            differences.append(f"it reads {name} = {theirs.estimate:.2f}")
    differ = any(test and test.detected for test in analysis.heterogeneity.values())
    if scheme.heterogeneous is not None and scheme.heterogeneous != differ:
        differences.append(f"it finds {'no' if differ else 'a'} difference between tracks")
    return [f"The paper's scheme disagrees: {'; '.join(differences)}."] if differences else []
