"""A comparison of conditions in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum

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
    said = [comparison_headline(pairs, analyses), *details(pairs)]
    for name, analysis in analyses.items():
        sentence = f"In {quoted(name)}: {headline(analysis.dynamics)}"
        if analysis.dynamics.direction == "away":
            sentence += " The force points away from the target."
        said.append(sentence)
    return said


def details(pairs: Sequence[Pair]) -> list[str]:
    said = [sentence for pair in pairs for sentence in _of_pair(pair, len(pairs) <= _PAIRS_IN_FULL)]
    alike = [
        f"their {name}"
        for name in ("force", "noise")
        if all(finding(pair.spread[name]) is DifferenceFinding.NOT_DETECTED for pair in pairs)
    ]
    if alike:
        said.append(
            f"No difference is detected in how much the tracks vary in {' or '.join(alike)}."
        )
    note = "Ranges in brackets are 95% intervals."
    if len(pairs) > 1:
        note = (
            f"The p-values are corrected for {len(pairs)} pairs, and the intervals are not. {note}"
        )
    said.append(note)
    return list(dict.fromkeys(said + units_of(pairs)))


def units_of(pairs: Sequence[Pair]) -> list[str]:
    return list(dict.fromkeys(_UNITS[pair.units] for pair in pairs if pair.units))


def comparison_headline(pairs: Sequence[Pair], analyses: Mapping[str, Findings]) -> str:
    def having(wanted: DifferenceFinding) -> list[str]:
        found = {name for p in pairs for name, x in p.differences.items() if finding(x) is wanted}
        return [name for name in QUANTITIES if name in found]

    differ, hints = having(DifferenceFinding.DIFFERS), having(DifferenceFinding.HINT)
    if not (differ or hints or {"force", "noise"} & {*having(DifferenceFinding.NOT_DETECTED)}):
        return "The conditions could not be compared."
    said = "No difference between the conditions is detected."
    if differ:
        said = f"The conditions differ in {_and(differ)}."
    elif hints:
        said = f"There is a hint that the conditions differ in {_and(hints)}."
    if (differ or hints) and has_mixed_ends(analysis.dynamics for analysis in analyses.values()):
        said += " But their records are of different kinds, which can be the cause."
    elif (differ or hints) and any(
        analysis.dynamics.fits is False for analysis in analyses.values()
    ):
        said += " But a check fails, so the cause may be another."
    open_ = [
        name
        for name in ("force", "noise")
        if name not in differ and any(pair.differences[name].reason for pair in pairs)
    ]
    if open_:
        said += f" {_and(open_).capitalize()} could not be compared in full."
    return said


def _and(quantities: list[str]) -> str:
    words = [f"the {QUANTITIES[name]}" for name in quantities]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _of_pair(pair: Pair, in_full: bool) -> Iterator[str]:
    for name, compared in pair.differences.items():
        found, words = finding(compared), QUANTITIES[name]
        lead = {
            DifferenceFinding.DIFFERS: f"The {words} differs",
            DifferenceFinding.HINT: f"There is a hint that the {words} differs",
        }.get(found, f"No difference is detected in the {words}")
        is_shown = found in (DifferenceFinding.DIFFERS, DifferenceFinding.HINT)
        if compared.difference and (is_shown or (in_full and compared.distances)):
            yield f"{lead} ({p_value(compared.p_value)}): {_size(pair, compared)}"
        elif is_shown:
            yield (
                f"{lead} between {quoted(pair.first)} and {quoted(pair.second)} "
                f"({p_value(compared.p_value)}): they arrive in different ways with the same noise."
            )
        if compared.reason and not name.endswith("spread"):
            yield compared.reason


def _size(pair: Pair, compared: Difference) -> str:
    first, second = quoted(pair.first), quoted(pair.second)
    assert compared.difference
    if not compared.distances:
        return f"its CV in {second} is that in {first} plus {points(compared.difference)}."
    where = f"at distances of {number(compared.distances[0])} to {number(compared.distances[1])}"
    said = (
        f"{second} has {exponent(compared.ratio)} times that of {first}"
        if compared.ratio
        else (
            f"the velocity away from the target in {second} is that in {first} plus "
            f"{amount(compared.difference)}"
        )
    )
    said += f", {where}."
    if compared.changes_with_distance and compared.p_value < HINT_LEVEL:
        said += " That mean hides most of it: the difference changes with the distance."
    return said


def points(value: Estimate) -> str:
    """A difference of two percentages."""
    estimate, low, high = (round(100 * x) for x in (value.estimate, value.low, value.high))
    return f"{estimate} ({low} to {high}) percentage points"
