"""A comparison of conditions in plain words."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum

from targetstate.inference.comparison_results import Difference, Pair
from targetstate.inference.results import Estimate, Findings
from targetstate.inference.sentences import (
    HINT_LEVEL,
    exponent,
    headline,
    moves,
    number,
    rate,
    span,
)
from targetstate.wording import quoted

QUANTITIES = {
    "lifetime": "lifetime",
    "force": "force",
    "noise": "noise",
    "force_spread": "spread of the force between tracks",
    "noise_spread": "spread of the noise between tracks",
}
_UNITS = {
    "tracks": "Tracks are the independent units.",
    "groups within conditions": "Groups are the independent units, each within one condition.",
    "groups across conditions": "Groups are the independent units, and one name in two conditions "
    "is taken as one group.",
}


class DifferenceFinding(StrEnum):
    """What the test of a difference found, as the report's table words it."""

    DIFFERS = "differs"
    HINT = "a hint"
    NOT_DETECTED = "not detected"
    NOT_TESTED = "not tested"


def finding(difference: Difference) -> DifferenceFinding:
    if math.isnan(difference.p_value):
        return DifferenceFinding.NOT_TESTED
    if difference.detected:
        return DifferenceFinding.DIFFERS
    if difference.p_value < HINT_LEVEL:
        return DifferenceFinding.HINT
    return DifferenceFinding.NOT_DETECTED


def comparison_sentences(pairs: Sequence[Pair], analyses: Mapping[str, Findings]) -> list[str]:
    """The opening, why the force or the noise was not compared, and each condition's verdict."""
    reasons = [
        next((why for pair in pairs if (why := pair.differences[name].reason)), None)
        for name in ("lifetime", "force", "noise")
    ]
    verdicts = [
        f"In {quoted(name)}: {headline(own)}"
        for name, own in analyses.items()
        if own.dynamics.extent
    ]
    return [*comparison_opening(pairs, analyses), *dict.fromkeys(filter(None, reasons)), *verdicts]


def comparison_opening(pairs: Sequence[Pair], analyses: Mapping[str, Findings]) -> list[str]:
    """The headline, and the clearest pair's sizes for up to three quantities."""
    clearest = {}
    for name in QUANTITIES:
        if tested := [pair for pair in pairs if pair.differences[name].p_value >= 0]:
            clearest[name] = min(tested, key=lambda pair: pair.differences[name].p_value)
    found = {name: finding(pair.differences[name]) for name, pair in clearest.items()}
    shown = sorted(found, key=lambda name: found[name] is not DifferenceFinding.DIFFERS)
    sizes = (_size(name, clearest[name], analyses) for name in shown)
    return [_headline(pairs, found), *filter(None, sizes)][:4]


def units_of(pairs: Sequence[Pair]) -> list[str]:
    return list(dict.fromkeys(_UNITS[pair.units] for pair in pairs if pair.units))


def _headline(pairs: Sequence[Pair], found: Mapping[str, DifferenceFinding]) -> str:
    """It says "no difference" only of what was tested in every pair."""
    differ, hints = (
        [name for name in found if found[name] is wanted]
        for wanted in (DifferenceFinding.DIFFERS, DifferenceFinding.HINT)
    )
    main = [name for name in ("lifetime", "force", "noise") if name not in (differ or hints)]
    untested = [x for x in main if any(math.isnan(pair.differences[x].p_value) for pair in pairs)]
    if differ:
        said = f"The conditions differ in {_listed(differ, 'and')}"
    elif hints:
        said = f"There is a hint that the conditions differ in {_listed(hints, 'and')}"
    elif alike := [name for name in main if name not in untested]:
        said = f"No difference is detected in {_listed(alike, 'or')}"
    else:
        return "The conditions could not be compared."
    if not untested:
        return f"{said}."
    some = " for some pairs" if any(name in found for name in untested) else ""
    return f"{said}, but {_listed(untested, 'and')} could not be compared{some}."


def _listed(quantities: list[str], word: str) -> str:
    words = [f"the {QUANTITIES[name]}" for name in quantities]
    return f" {word} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _size(name: str, pair: Pair, analyses: Mapping[str, Findings]) -> str | None:
    compared, scale = pair.differences[name], analyses[pair.first].scale
    first, second = quoted(pair.first), quoted(pair.second)
    if name == "lifetime":
        a, b = (analyses[side].lifetimes for side in (pair.first, pair.second))
        if a.median and b.median:
            return (
                f"Half of the tracks arrive within {span(number(a.median.estimate), scale)} "
                f"in {first}, and within {number(b.median.estimate)} in {second}."
            )
        return (
            f"In {first}, {a.arrived:,} of {a.arrived + a.censored:,} tracks reach the target, "
            f"and in {second}, {b.arrived:,} of {b.arrived + b.censored:,}."
        )
    if compared.changes_with_distance and compared.detected:
        return f"The {name} changes with the distance in another way in {second} than in {first}."
    if compared.ratio:
        return f"In {second} the {name} is {exponent(compared.ratio)} times that in {first}."
    if not compared.detected:
        return None
    if not compared.difference:
        return f"Tracks arrive in different ways in {first} and {second}, with the same noise."
    if name != "force":
        more = "more" if compared.difference.estimate > 0 else "less"
        quantity = name.removesuffix("_spread")
        return f"The tracks vary {more} in their {quantity} in {second} than in {first}."
    size = rate(f"{abs(compared.difference.estimate):.2g}", scale)
    verb = moves(scale, compared.difference.estimate < 0)
    return f"In {second}, {scale.value_label} {verb} by {size} beside what it does in {first}."


def points(value: Estimate) -> str:
    """A difference of two percentages."""
    estimate, low, high = (round(100 * x) for x in (value.estimate, value.low, value.high))
    return f"{estimate} ({low} to {high}) percentage points"
