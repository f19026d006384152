"""The axes of a sweep or an experiment: their values in order, and as text."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.keys import beyond_theory, flattened, split_key, written
from targetstate.model.distributions import is_distribution
from targetstate.paper.sweep_values import spreads
from targetstate.plotting import labels
from targetstate.theory.tables import why_no_theory

# The varied values of a point, by key.
Varied = Mapping[str, Any]

# An expression with more characters would crowd out the panels if it stood at a tick.
_LONGEST_EXPRESSION = 20
_MOST_VALUES_LISTED = 8
_FAMILIES = {"lognormal": "log-normal", "choice": "a choice"}


@dataclass(frozen=True)
class SweepAxis:
    """Keys that move together, and their values at each step. The first key leads."""

    keys: Sequence[str]
    steps: list[Varied]

    @classmethod
    def as_written(cls, keys: Sequence[str], points: Iterable[Varied]) -> "SweepAxis":
        steps = [{key: point[key] for key in keys} for point in points]
        return cls(keys, list({written(step): step for step in steps}.values()))

    @classmethod
    def ascending(cls, keys: Sequence[str], points: Iterable[Varied]) -> "SweepAxis":
        """Distributions go by spread, then by mean. Expressions keep their written order."""
        axis = cls.as_written(keys, points)
        ranks = axis.values
        if axis.has_expressions or not axis.is_led:
            return axis
        if axis.has_distributions:
            ranks = list(zip(axis.spread()[0].round(9), spreads(ranks)["mean"], strict=True))
        order = sorted(range(len(ranks)), key=lambda place: ranks[place])
        return cls(keys, [axis.steps[place] for place in order])

    @property
    def values(self) -> list[Any]:
        return [step[self.keys[0]] for step in self.steps]

    @property
    def has_expressions(self) -> bool:
        """Or other values that have no order, as flags and correlations by pair do."""
        return any(
            isinstance(value, str | bool | dict) and not is_distribution(value)
            for value in self.values
        )

    @property
    def has_distributions(self) -> bool:
        return any(map(is_distribution, self.values))

    @property
    def is_led(self) -> bool:
        """Whether the first key tells the steps apart."""
        return len(set(map(written, self.values))) == len(self.steps)

    def spread(self) -> tuple[FloatArray, str]:
        """Of the first key's distributions, and its measure. About a mean of 0 there is no CV."""
        found = spreads(self.values)
        return (found["cv"], "cv") if np.isfinite(found["cv"]).all() else (found["sd"], "sd")

    def places_of(self, points: Iterable[Varied]) -> list[int]:
        places = {written(step): place for place, step in enumerate(self.steps)}
        return [places[written({key: point[key] for key in self.keys})] for point in points]

    @cached_property
    def _texts(self) -> dict[str, list[str]]:
        return {key: labels.value_texts([step[key] for step in self.steps]) for key in self.keys}

    def statements(self, place: int) -> list[str]:
        return [labels.statement(key, texts[place]) for key, texts in self._texts.items()]

    @property
    def symbol(self) -> str:
        return ", ".join(map(labels.symbol, self.keys))

    @property
    def texts(self) -> list[str]:
        """The values of each step."""
        return [", ".join(step) for step in zip(*self._texts.values(), strict=True)]

    @property
    def ticks(self) -> list[str]:
        """The texts, or numbers for long expressions. `footnotes` says what those stand for."""
        has_words = (
            any(isinstance(value, str) for value in self.steps[0].values()) or self.has_expressions
        )
        is_long = has_words and max(map(labels.length, self.texts)) > _LONGEST_EXPRESSION
        return [f"no. {place + 1}" for place in range(len(self.steps))] if is_long else self.texts

    @property
    def footnotes(self) -> list[str]:
        pairs = zip(self.ticks, self.texts, strict=True)
        return [f"{self.symbol} {tick}: {text}." for tick, text in pairs if tick != text]

    @property
    def companions(self) -> list[str]:
        """Sentences on the other keys, for an axis that shows only the first."""
        found = []
        for key in self.keys[1:]:
            texts = self._texts[key]
            texts = texts if len(texts) <= _MOST_VALUES_LISTED else [*texts[:2], "…", texts[-1]]
            found.append(f"From left to right, {labels.symbol(key)} is {', '.join(texts)}.")
        return found


def columns_of(points: Sequence[Varied]) -> Columns:
    """For a figure's CSV. A key is text unless all its values are numbers that a float holds."""
    found = {}
    for key in points[0]:
        values = [point[key] for point in points]
        is_plain = all(isinstance(value, int | float) and float(value) == value for value in values)
        found[key] = np.array(values if is_plain else list(map(written, values)))
    return found


def heading(settings: Sequence[labels.Settings], keys: Iterable[str], simulated: bool) -> list[str]:
    """What holds for all points, with the rest of each distribution that the `keys` reach into."""
    if not simulated:
        settings = [{**point, "trajectories": None} for point in settings]
    pieces = labels.shared(settings)
    varied: dict[str, set[str]] = {}
    for root, inner in map(split_key, keys):
        if inner:
            varied.setdefault(root, set()).add(labels.distribution_part(*inner))
    for root, parts in varied.items():
        values = (flattened(point)[root] for point in settings)
        if drawn := next((value for value in values if isinstance(value, dict)), None):
            pieces.append(f"{labels.symbol(root)} {_fixed_part(drawn, parts)}")
    return pieces


def caveats(settings: Sequence[labels.Settings]) -> list[str]:
    """Footnotes on the points whose theory leaves something out, or that have none."""
    keys = dict.fromkeys(key for point in settings for key in beyond_theory(point))
    absent = dict.fromkeys(reason for point in settings if (reason := why_no_theory(point)))
    notes = [f"There is no theory where {reason}." for reason in absent]
    if keys and not all(map(why_no_theory, settings)):
        notes.append(
            f"The theory is that of the process without {', '.join(keys).replace('_', ' ')}."
        )
    return notes


def _fixed_part(distribution: Mapping[str, Any], varied: Collection[str]) -> str:
    """The family of a distribution in plain form, and its numbers that are not `varied`."""
    [(family, given)] = distribution.items()
    if family == "choice":
        # It is stored in ascending order, so its entries are not where they were written.
        return _FAMILIES[family]
    numbers = given.items() if isinstance(given, dict) else enumerate(given)
    named = {labels.distribution_part(family, str(place)): value for place, value in numbers}
    fixed = [
        f"{part} {labels.number(value)}" for part, value in named.items() if part not in varied
    ]
    name = _FAMILIES.get(family, family)
    return f"{name} with {' and '.join(fixed)}" if fixed else name


def evenly(count: int, most: int) -> list[int]:
    """At most so many of `count` places, equally far apart."""
    return list(range(0, count, math.ceil(count / max(1, most))))
