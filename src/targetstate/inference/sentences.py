"""The verdict in plain words."""

import math
import re

import numpy as np

from targetstate.inference.results import Dynamics, Estimate, Findings, FittedLaw, Lifetimes
from targetstate.tracks.scale import Scale
from targetstate.wording import counted

# A spread that is not detected is still a hint below this p-value.
HINT_LEVEL = 0.05
_TIME_UNITS: tuple[str, ...] = (
    "frame",
    "second",
    "minute",
    "hour",
    "day",
    "week",
    "month",
    "year",
    "generation",
)
_TIME_UNITS += ("cycle", "kilocycle")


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
    """The opening, what could not be told, and the laws that were fitted."""
    values = [
        f"{name} = {exponent(value) if name in ('alpha', 'beta') else amount(value)}"
        for name, value in analysis.parameters.items()
        if value
    ]
    power_law = [f"A power law fits, with {', '.join(values)}."] if values else []
    return [*opening(analysis), *analysis.dynamics.reasons, *power_law, *law_sentences(analysis)]


def opening(analysis: Findings) -> list[str]:
    """At most four sentences, the headline first."""
    found, scale = analysis.dynamics, analysis.scale
    said = [headline(analysis), _lifetimes(analysis.lifetimes, scale)]
    others = _between_tracks(found, scale), _in_time(found, scale), _withheld(found)
    return list(filter(None, [*said, *others]))[:4]


def moves(scale: Scale, is_towards: bool) -> str:
    return "falls" if is_towards == (scale.sign > 0) else "grows"


def _unit(scale: Scale) -> str | None:
    """The unit of time, if its column's name is one or gives one in brackets."""
    inside = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", scale.time_label)
    name = inside[1] if inside else scale.time_label
    spelt = name.lower().removesuffix("s")
    return spelt if spelt in _TIME_UNITS else name if inside else None


def rate(size: str, scale: Scale) -> str:
    return f"{size} per {_unit(scale) or f'unit of {scale.time_label}'}"


def span(size: str, scale: Scale) -> str:
    unit = _unit(scale)
    plural = "s" if unit in _TIME_UNITS and size != "1" else ""
    return f"{size} {unit}{plural}" if unit else f"{size} units of {scale.time_label}"


def headline(analysis: Findings) -> str:
    found, scale = analysis.dynamics, analysis.scale
    value, to, away = scale.value_label, moves(scale, True), moves(scale, False)
    motion = {
        "towards": f"{value} {to} on average",
        "away": f"{value} {away} on average",
        "mixed": f"{value} {to} at some distances or times and {away} at others",
        "none": f"{value} wanders with no drift that can be detected",
    }.get(found.direction)
    if found.own_drifts:
        motion = f"{value} changes at a steady rate of its own in each track"
    if analysis.lifetimes.censored and not analysis.lifetimes.arrived:
        return f"No track reaches the target{f', and {motion}' if motion else ''}."
    if found.regime == "force":
        speeds, how = np.abs(found.table["force"][np.isfinite(found.table["force"])]), " steadily"
        if found.own_drifts and (own := found.own_drifts.of_arrivals):
            value, speeds = f"in the tracks that arrive, {value}", np.abs([own.estimate])
        if found.time["force"].detected or any(rival.name == "unsteady" for rival in found.rivals):
            speeds, how = speeds[:0], ""
        size = f", typically by {rate(f'{np.median(speeds):.2g}', scale)}" if len(speeds) else ""
        return f"A force drives the approach: {value} {to}{how} to the target{size}."
    if found.regime == "noise":
        if found.direction == "towards":
            return (
                f"Noise drives the approach: {motion}, but near the target chance outweighs that."
            )
        how = f"{motion}, and " if motion else ""
        return f"Noise drives the approach: {how}tracks near the target reach it by chance."
    return f"What drives the approach is undetermined{f', but {motion}' if motion else ''}."


def _lifetimes(found: Lifetimes, scale: Scale) -> str | None:
    if not found.arrived:
        return None
    total, some = (
        found.arrived + found.censored,
        f"{found.arrived:,} of" if found.censored else "All",
    )
    if total == 1:
        return "The one track reaches the target."
    said = f"{some} {total:,} tracks reach the target"
    if not found.median:
        return f"{said}."
    median, half = median_in_words(found.median), "half"
    if found.censored:
        # Tracks that are lost count for as long as they last, so the two shares can differ.
        half = "half of all" if 2 * found.arrived >= total else "allowing for lost ones, half would"
    if found.late_entry:
        return f"{said}, and {half} do so by {scale.time_label} = {median}."
    return f"{said}, and {half} do so within {span(median, scale)}."


def median_in_words(median: Estimate) -> str:
    if median.low < median.high < math.inf:
        return amount(median)
    is_open = 0 < median.low < median.estimate
    return number(median.estimate) + (f" (at least {number(median.low)})" if is_open else "")


def _between_tracks(found: Dynamics, scale: Scale) -> str | None:
    if drifts := found.own_drifts:
        # Two thirds of the tracks lie within one standard deviation.
        ends = drifts.mean.estimate + np.array([-1, 1]) * drifts.deviation.estimate
        first, second = (f"{moves(scale, end < 0)} by {abs(end):.2g}" for end in ends)
        return (
            f"The tracks differ, each with a steady rate of its own: at first {scale.value_label} "
            f"{rate(first, scale)} in some, and {second} in others."
        )
    if any(rival.name == "spread_or_time" for rival in found.rivals):
        return "Either the tracks differ in their force, or it weakens with time."
    differ = [
        f"their {name}" + (f" (by {_size(test.cv)})" if test.cv else "")
        for name, test in found.spread.items()
        if test.detected
    ]
    if differ:
        return f"The tracks differ from one another in {' and in '.join(differ)}."
    for name, test in found.spread.items():
        if test.persistence:
            return (
                f"The {name} rises and falls within each track, over about "
                f"{span(f'{test.persistence.estimate:.2g}', scale)}, and no lasting difference "
                "between tracks is detected."
            )
    tested = [name for name, test in found.spread.items() if test.p_value >= 0]
    if hints := [name for name in tested if found.spread[name].p_value < HINT_LEVEL]:
        return f"There is a hint that the tracks differ in their {' and '.join(hints)}."
    return (
        f"No difference between tracks is detected in their {' or '.join(tested)}."
        if tested
        else None
    )


def _size(cv: Estimate) -> str:
    if cv.estimate <= 1:
        return f"about {cv.estimate:.0%}"
    return f"a factor of about {math.exp(math.sqrt(math.log1p(cv.estimate**2))):.2g}"


def _in_time(found: Dynamics, scale: Scale) -> str | None:
    changes = []
    for name, trend in found.time.items():
        if (early := trend.early) and (late := trend.late):
            verb = "grows" if abs(late.estimate) > abs(early.estimate) else "weakens"
            if early.high < 0 < late.low or late.high < 0 < early.low:
                verb = "turns round"
            elif early.low < late.estimate < early.high or late.low < early.estimate < late.high:
                verb = "changes"
            when = f" at once, after {span(number(trend.switch), scale)}" if trend.switch else ""
            changes.append(f"the {'measurement error' if name == 'error' else name} {verb}{when}")
    return f"As time goes on, {' and '.join(changes)}." if changes else None


def _withheld(found: Dynamics) -> str | None:
    unknown = [name for name in ("force", "noise") if np.isnan(found.table[name]).all()]
    if unknown:
        return f"These tracks do not show the size of the {' or of the '.join(unknown)}."
    if stuck := found.set_aside["stuck"]:
        return f"This holds for the tracks that move, without {counted(stuck, 'stuck one')}."
    return None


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
    if analysis.model_fits is None:
        return ["No power law is fitted.", *analysis.reasons[:1]]
    if not analysis.model_fits:
        said = ["One power law for all these steps is rejected.", *analysis.reasons[:1]]
        if ends := analysis.dynamics.power_law_range:
            said.append(
                f"The curves follow power laws from {number(ends[0])} to {number(ends[1])}."
            )
        return said
    said = ["A power law fits these tracks."]
    for subject, name in (("noise", "beta"), ("force", "alpha")):
        if (power := analysis.parameters[name]) is None:
            said.append(f"The data do not show how the {subject} changes with distance.")
        elif power.low > 0 or power.high < 0:
            said.append(
                f"The {subject} {'weakens' if power.low > 0 else 'grows'} towards the target."
            )
        else:
            said.append(f"The {subject} is consistent with a constant.")
    return said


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
