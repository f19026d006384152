"""What the figures of sweeps share: their axes in order, and the names of their keys."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.keys import flattened, split_key, written
from targetstate.paper.sweeps import spreads
from targetstate.plotting import labels
from targetstate.plotting.labels import literal

# The varied values of a point, by key.
Varied = Mapping[str, Any]

# An expression with more characters would crowd out the panels if it stood at a tick.
_LONGEST_EXPRESSION = 20
_MOST_VALUES_LISTED = 8
_PARTS = {"cv": "CV", "low": "lower end", "high": "upper end"}
_ENDS = {"0": "low", "1": "high"}
_FAMILIES = {"lognormal": "log-normal", "choice": "a choice"}


def _part(family: str, place: str) -> str:
    place = _ENDS.get(place, place) if family == "uniform" else place
    return f"entry {place}" if place.isdigit() else _PARTS.get(place, literal(place))


def symbol(key: str) -> str:
    root, inner = split_key(key)
    return f"{_part(*inner)} of {labels.symbol(root)}" if inner else labels.symbol(key)


def statement(key: str, text: str) -> str:
    return f"{symbol(key)} = {text}" if split_key(key)[1] else labels.statement(key, text)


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
        return cls(
            keys, [axis.steps[at] for at in sorted(range(len(ranks)), key=ranks.__getitem__)]
        )

    @property
    def values(self) -> list[Any]:
        return [step[self.keys[0]] for step in self.steps]

    @property
    def has_expressions(self) -> bool:
        return isinstance(self.values[0], str)

    @property
    def has_distributions(self) -> bool:
        return any(isinstance(value, dict) for value in self.values)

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
        return [statement(key, texts[place]) for key, texts in self._texts.items()]

    @property
    def symbol(self) -> str:
        return ", ".join(map(symbol, self.keys))

    @property
    def texts(self) -> list[str]:
        return [", ".join(step) for step in zip(*self._texts.values(), strict=True)]

    @property
    def ticks(self) -> list[str]:
        """The texts, or numbers for long expressions. `footnotes` says what those stand for."""
        has_words = any(isinstance(value, str) for value in self.steps[0].values())
        is_long = has_words and max(map(len, self.texts)) > _LONGEST_EXPRESSION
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
            found.append(f"From left to right, {symbol(key)} is {', '.join(texts)}.")
        return found


def columns_of(points: Sequence[Varied]) -> Columns:
    """For a figure's CSV. A key is text unless all its values are numbers that a float holds."""
    found = {}
    for key in points[0]:
        values = [point[key] for point in points]
        is_plain = all(isinstance(one, int | float) and float(one) == one for one in values)
        found[key] = np.array(values if is_plain else list(map(written, values)))
    return found


def heading(settings: Sequence[labels.Settings], keys: Iterable[str], simulated: bool) -> list[str]:
    """What holds for all points, with the rest of each distribution that the `keys` reach into."""
    hidden = () if simulated else ("trajectories",)
    pieces = labels.shared([{k: v for k, v in one.items() if k not in hidden} for one in settings])
    varied: dict[str, set[str]] = {}
    for root, inner in map(split_key, keys):
        if inner:
            varied.setdefault(root, set()).add(_part(*inner))
    for root, parts in varied.items():
        drawn = (flattened(one)[root] for one in settings)
        for family, given in next((one for one in drawn if isinstance(one, dict)), {}).items():
            numbers = given if isinstance(given, dict) else dict(enumerate(given))
            named = {_part(family, str(at)): labels.number(one) for at, one in numbers.items()}
            # A choice is stored in ascending order, so its entries are not where they were written.
            fixed = [f"{part} {named[part]}" for part in named if part not in parts]
            rest = f" with {' and '.join(fixed)}" * (bool(fixed) and family != "choice")
            pieces.append(f"{labels.symbol(root)} {_FAMILIES.get(family, family)}{rest}")
    return pieces


def summary_names(table: Columns) -> dict[str, str]:
    """Labels for the table's quantities, with the times at which they are taken."""
    far, near = (np.unique(table[column]) for column in ("tau", "tau_near"))
    end = labels.number(far[0], 3) if len(far) == 1 else labels.symbol("tau_max")
    pair = rf"$\tau$ = {labels.number(near[0], 3)}" if len(near) == len(far) == 1 else f"{end}/10"
    return {
        "mean": rf"mean at $\tau$ = {end}",
        "cv": rf"CV at $\tau$ = {end}",
        "correlation": f"correlation of {pair} and {end}",
        "paper_variance_error": rf"error of paper’s variance at $\tau$ = {end} (%)",
        "survival": rf"share that reach $\tau$ = {end}",
        "arrival": "chance of arriving",
        "end": end,
    }


def third_quantity(table: Columns, simulated: bool) -> str:
    """What stands beside the mean and the CV. Where many paths end, there is no correlation."""
    correlation = table["correlation" if simulated else "correlation_exact"]
    return "correlation" if np.isfinite(correlation).mean() > 1 / 2 else "survival"


def evenly(count: int, most: int) -> list[int]:
    """At most so many of `count` places, equally far apart."""
    return list(range(0, count, -(-count // max(1, most))))
