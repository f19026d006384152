"""A comparison of conditions in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence

from targetstate.inference.comparison_results import Difference, Pair, has_mixed_ends
from targetstate.inference.results import Estimate, Findings
from targetstate.inference.sentences import HINT_LEVEL, amount, exponent, headline, number, p_value
from targetstate.wording import quoted

QUANTITIES = {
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
# With more pairs, only those that differ are spelt out.
_PAIRS_IN_FULL = 3


def finding(one: Difference) -> str:
    if math.isnan(one.p_value):
        return "not tested"
    return "differs" if one.detected else "a hint" if one.p_value < HINT_LEVEL else "not detected"


def comparison_sentences(pairs: Sequence[Pair], analyses: Mapping[str, Findings]) -> list[str]:
    each = [
        f"In {quoted(name)}: {headline(one.dynamics)}"
        + " The force points away from the target." * (one.dynamics.direction == "away")
        for name, one in analyses.items()
    ]
    return [comparison_headline(pairs, analyses), *details(pairs), *each]


def details(pairs: Sequence[Pair]) -> list[str]:
    said = [one for pair in pairs for one in _of_pair(pair, len(pairs) <= _PAIRS_IN_FULL)]
    alike = [
        f"their {name}"
        for name in ("force", "noise")
        if all(finding(pair.spread[name]) == "not detected" for pair in pairs)
    ]
    if alike:
        said.append(
            f"No difference is detected in how much the tracks vary in {' or '.join(alike)}."
        )
    corrected = f"The p-values are corrected for {len(pairs)} pairs, and the intervals are not. "
    said.append(f"{corrected * (len(pairs) > 1)}Ranges in brackets are 95% intervals.")
    return list(dict.fromkeys(said + units_of(pairs)))


def units_of(pairs: Sequence[Pair]) -> list[str]:
    return list(dict.fromkeys(_UNITS[pair.units] for pair in pairs if pair.units))


def comparison_headline(pairs: Sequence[Pair], analyses: Mapping[str, Findings]) -> str:
    def having(*findings: str) -> list[str]:
        found = {name for p in pairs for name, x in p.differences.items() if finding(x) in findings}
        return [f"the {words}" for name, words in QUANTITIES.items() if name in found]

    differ, hints = having("differs"), having("a hint")
    tested = having("differs", "a hint", "not detected")
    if not (differ or hints or {"the force", "the noise"} & {*tested}):
        return "The conditions could not be compared."
    said = "No difference between the conditions is detected."
    if differ:
        said = f"The conditions differ in {_and(differ)}."
    elif hints:
        said = f"There is a hint that the conditions differ in {_and(hints)}."
    if (differ or hints) and has_mixed_ends(one.dynamics for one in analyses.values()):
        said += " But their records are of different kinds, which can be the cause."
    elif (differ or hints) and any(one.dynamics.fits is False for one in analyses.values()):
        said += " But a check fails, so the cause may be another."
    open_ = [
        f"the {name}"
        for name in ("force", "noise")
        if f"the {name}" not in differ and any(pair.differences[name].reason for pair in pairs)
    ]
    return said + f" {_and(open_).capitalize()} could not be compared in full." * bool(open_)


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _of_pair(pair: Pair, in_full: bool) -> Iterator[str]:
    for name, one in pair.differences.items():
        found, words = finding(one), QUANTITIES[name]
        lead = {
            "differs": f"The {words} differs",
            "a hint": f"There is a hint that the {words} differs",
        }.get(found, f"No difference is detected in the {words}")
        is_shown = found in ("differs", "a hint")
        if one.difference and (is_shown or (in_full and one.distances)):
            yield f"{lead} ({p_value(one.p_value)}): {_size(pair, one)}"
        elif is_shown:
            yield (
                f"{lead} between {quoted(pair.first)} and {quoted(pair.second)} "
                f"({p_value(one.p_value)}): they arrive in different ways with the same noise."
            )
        if one.reason and not name.endswith("spread"):
            yield one.reason


def _size(pair: Pair, one: Difference) -> str:
    first, second = quoted(pair.first), quoted(pair.second)
    assert one.difference
    if not one.distances:
        return f"its CV in {second} is that in {first} plus {points(one.difference)}."
    where = f"at distances of {number(one.distances[0])} to {number(one.distances[1])}"
    said = (
        f"{second} has {exponent(one.ratio)} times that of {first}"
        if one.ratio
        else (
            f"the velocity away from the target in {second} is that in {first} plus "
            f"{amount(one.difference)}"
        )
    )
    said += f", {where}."
    if one.changes_with_distance and one.p_value < HINT_LEVEL:
        said += " That mean hides most of it: the difference changes with the distance."
    return said


def points(value: Estimate) -> str:
    """A difference of two percentages."""
    estimate, low, high = (round(100 * x) for x in (value.estimate, value.low, value.high))
    return f"{estimate} ({low} to {high}) percentage points"
