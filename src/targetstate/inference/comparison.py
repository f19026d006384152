"""Several conditions: which pairs are compared, and the correction for their number."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from targetstate.errors import InputError
from targetstate.inference.comparison_results import Difference, Pair, has_mixed_ends
from targetstate.inference.condition import Condition
from targetstate.inference.differences import compared
from targetstate.inference.spreads import SPREAD_LEVEL
from targetstate.spelling import option
from targetstate.tracks.reading.ids import meaning_of
from targetstate.wording import listed, quoted

# With fewer groups in a condition, only a large difference can show.
_FEW_GROUPS = 4


def in_order(names: list[str], control: tuple[str, ...]) -> list[str]:
    """The control first. A number stands for its value, however it is written."""
    if control and control[0] not in names:
        control = (
            tuple(name for name in names if meaning_of(name) == meaning_of(control[0]))[:1]
            or control
        )
    if control and control[0] not in names:
        cure = f"Choose from {listed(names)}" if names else f"Name them with {option('condition')}"
        raise InputError(f"{option('control', quoted(control[0]))} is no condition. {cure}.")
    return [*control, *(name for name in names if name not in control)]


def pairs_of(conditions: list[Condition], has_control: bool) -> tuple[Pair, ...]:
    first, *others = conditions
    chosen = [(first, other) for other in others] if has_control else combinations(conditions, 2)
    pairs = [compared(a, b, _group_count(conditions) > 1) for a, b in chosen]
    force, noise, of_force, of_noise = (
        _corrected([pair.differences[name] for pair in pairs]) for name in pairs[0].differences
    )
    return tuple(
        replace(
            pair,
            force=force[n],
            noise=noise[n],
            spread={"force": of_force[n], "noise": of_noise[n]},
        )
        for n, pair in enumerate(pairs)
    )


def _corrected(differences: list[Difference]) -> list[Difference]:
    """By Holm's method. Four quantities at this level make a false finding rarer than 1 in 20."""
    raw = np.array([difference.p_value for difference in differences])
    order = np.argsort(raw)[: np.isfinite(raw).sum()]
    raw[order] = np.minimum(np.maximum.accumulate(raw[order] * np.arange(len(order), 0, -1)), 1)
    return [
        replace(difference, p_value=p, detected=p < SPREAD_LEVEL)
        for difference, p in zip(differences, raw.tolist(), strict=True)
    ]


def strongest(differences: list[Difference]) -> Difference:
    """The one with the least p-value, which is then that of any pair's differing."""
    return min(
        differences,
        key=lambda difference: math.inf if math.isnan(difference.p_value) else difference.p_value,
    )


def _group_count(conditions: list[Condition]) -> int:
    return len({name for condition in conditions for name in condition.outcomes.get("group", ())})


def cautions(conditions: list[Condition]) -> Iterator[str]:
    fitted = [condition for condition in conditions if condition.by_track.has_curves]
    if _group_count(conditions) < 2:
        yield (
            "Tracks are taken as independent, so the comparison holds for these very batches. If "
            f"days, dishes or animals differ too, name them with {option('group')}."
        )
    elif few := [
        condition.name
        for condition in fitted
        if 1 < condition.outcomes["group"].nunique() < _FEW_GROUPS
    ]:
        yield (
            f"There are fewer than {_FEW_GROUPS} groups in {listed(few)}, so only a large "
            "difference can be found. More groups help far more than more tracks in each."
        )
    if failed := [
        condition.name for condition in fitted if condition.by_track.dynamics.fits is False
    ]:
        yield (
            f"A check fails for {listed(failed)}. The curves that are compared are then averages "
            "over steps, and a difference may have another cause than force or noise."
        )
    if {"whole", "arrivals"} <= {condition.by_track.dynamics.records for condition in fitted}:
        only = [
            condition.name
            for condition in fitted
            if condition.by_track.dynamics.records == "arrivals"
        ]
        yield (
            f"The tracks of {listed(only)} are taken as only those that arrived, and others as "
            f"whole records. If no track was left out anywhere, set {option('records', 'whole')}."
        )
    if has_mixed_ends(condition.by_track.dynamics for condition in fitted):
        ends = [
            condition.name for condition in fitted if condition.by_track.dynamics.records == "ends"
        ]
        yield (
            f"The tracks of {listed(ends)} are taken as end sections from a distant start, and "
            "others are not. If they were cut from a short movie, that alone can pass for a "
            f"difference. Cut all conditions alike, or none, or set {option('records')}."
        )
    if len({condition.by_track.dynamics.memory is None for condition in fitted}) > 1:
        yield (
            "The steps have a memory in some conditions only. If those were filmed or tracked in "
            "another way, that can pass for a difference in the noise."
        )
    if any(condition.by_track.fit.likelihood.steps.source.offset for condition in fitted):
        yield (
            "Tracks end at values of their own, and the curves are compared at equal distances "
            "from the end. Conditions that end at different values can differ for that alone. "
            f"A common {option('target')} compares them at equal values."
        )
