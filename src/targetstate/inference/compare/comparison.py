"""Several conditions: which pairs are compared, and the correction for their number."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from targetstate.errors import InputError
from targetstate.inference.compare.condition import Condition
from targetstate.inference.compare.differences import compared
from targetstate.inference.comparison_results import Difference, Pair
from targetstate.inference.fit.spreads import SPREAD_LEVEL
from targetstate.inference.lifetimes import difference_of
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
    are_grouped = _group_count(conditions) > 1
    pairs = [
        replace(
            compared(a, b, are_grouped),
            lifetime=difference_of(
                {a.name: a.survival, b.name: b.survival}, are_grouped, [a.frame, b.frame]
            ),
        )
        for a, b in chosen
    ]
    found = [
        _corrected([pair.differences[name] for pair in pairs]) for name in pairs[0].differences
    ]
    return tuple(
        replace(
            pair,
            force=force,
            noise=noise,
            spread={"force": of_force, "noise": of_noise},
            lifetime=lifetime,
        )
        for pair, force, noise, of_force, of_noise, lifetime in zip(pairs, *found, strict=True)
    )


def _corrected(differences: list[Difference]) -> list[Difference]:
    """By Holm's method. Five quantities at this level keep false findings to 1 in 20."""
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
