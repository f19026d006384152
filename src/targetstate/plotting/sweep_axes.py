"""What the figures of sweeps share: their axes in order, and the names of their quantities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.plotting import labels

# An expression with more characters would crowd out the panels if it stood at a tick.
_LONGEST_EXPRESSION = 20


@dataclass(frozen=True)
class SweepAxis:
    """A varied key, with its values in ascending order: distributions by spread, then by mean.

    Expressions keep the order in which they are written.
    """

    key: str
    values: list[Any]

    @property
    def texts(self) -> list[str]:
        return labels.value_texts(self.values)

    @property
    def ticks(self) -> list[str]:
        """The texts, or numbers for long expressions. `footnotes` says what those stand for."""
        is_long = self.has_expressions and max(map(len, self.texts)) > _LONGEST_EXPRESSION
        return [f"no. {place + 1}" for place in range(len(self.values))] if is_long else self.texts

    @property
    def footnotes(self) -> list[str]:
        pairs = zip(self.ticks, self.texts, strict=True)
        return [f"{self.symbol} {tick}: {text}" for tick, text in pairs if tick != text]

    @property
    def has_expressions(self) -> bool:
        return isinstance(self.values[0], str)

    @property
    def symbol(self) -> str:
        return labels.symbol(self.key)


def spread_of(key: str, table: Columns) -> tuple[FloatArray, str]:
    """Of an axis with distributions, and what it is. About a mean of 0 there is no CV."""
    if np.isfinite(table[f"{key}_cv"]).all():
        return table[f"{key}_cv"], "s.d. / mean"
    return table[f"{key}_sd"], "s.d."


def sweep_axes(given: Sequence[Sequence[Any]], table: Columns) -> tuple[list[SweepAxis], IntArray]:
    """The axes with several values, or else the first, and the table's rows as their grid."""
    rows = np.arange(len(table["ensemble"])).reshape([len(values) for _, values in given])
    axes = []
    for dimension, (key, values) in enumerate(given):
        ranks = range(len(values)) if isinstance(values[0], str) else values
        if f"{key}_cv" in table:
            along = np.moveaxis(rows, dimension, 0).reshape(len(values), -1)[:, 0]
            spread, mean = spread_of(key, table)[0], table[f"{key}_mean"]
            ranks = [(round(spread[row], 9), mean[row]) for row in along]
        order = sorted(range(len(values)), key=ranks.__getitem__)
        rows = rows.take(order, dimension)
        axes.append(SweepAxis(key, [values[place] for place in order]))
    axes = [axis for axis in axes if len(axis.values) > 1] or axes[:1]
    return axes, rows.reshape([len(axis.values) for axis in axes])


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


def third_quantity(table: Columns) -> str:
    """What stands beside the mean and the CV. Where many paths end, there is no correlation."""
    return "correlation" if np.isfinite(table["correlation"]).mean() > 1 / 2 else "survival"


def evenly(count: int, most: int) -> list[int]:
    """At most so many of `count` places, equally far apart."""
    return list(range(0, count, -(-count // max(1, most))))
