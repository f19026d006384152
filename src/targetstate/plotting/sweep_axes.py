"""What the figures of sweeps share: their axes in order, and the names of their quantities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import Columns, IntArray
from targetstate.plotting import labels


@dataclass(frozen=True)
class SweepAxis:
    """A varied key, with its values in ascending order: distributions by spread, then by mean."""

    key: str
    values: list[Any]

    @property
    def texts(self) -> list[str]:
        return labels.value_texts(self.values)

    @property
    def symbol(self) -> str:
        return labels.SYMBOLS[self.key]


def sweep_axes(given: Sequence[Sequence[Any]], table: Columns) -> tuple[list[SweepAxis], IntArray]:
    """The axes with several values, or else the first, and the table's rows as their grid."""
    rows = np.arange(len(table["ensemble"])).reshape([len(values) for _, values in given])
    axes = []
    for dimension, (key, values) in enumerate(given):
        ranks = values
        if f"{key}_cv" in table:
            along = np.moveaxis(rows, dimension, 0).reshape(len(values), -1)[:, 0]
            ranks = [(round(table[f"{key}_cv"][r], 9), table[f"{key}_mean"][r]) for r in along]
        order = sorted(range(len(values)), key=ranks.__getitem__)
        rows = rows.take(order, dimension)
        axes.append(SweepAxis(key, [values[place] for place in order]))
    axes = [axis for axis in axes if len(axis.values) > 1] or axes[:1]
    return axes, rows.reshape([len(axis.values) for axis in axes])


def summary_names(table: Columns) -> dict[str, str]:
    """Labels for the table's quantities, with the times at which they are taken."""
    far, near = (np.unique(table[column]) for column in ("tau", "tau_near"))
    end = labels.number(far[0], 3) if len(far) == 1 else labels.SYMBOLS["tau_max"]
    pair = rf"$\tau$ = {labels.number(near[0], 3)}" if len(near) == len(far) == 1 else f"{end}/10"
    return {
        "mean": rf"mean at $\tau$ = {end}",
        "cv": rf"CV at $\tau$ = {end}",
        "correlation": f"correlation of {pair} and {end}",
        "paper_variance_error": rf"error of paper’s variance at $\tau$ = {end} (%)",
        "end": end,
    }


def evenly(count: int, most: int) -> list[int]:
    """At most so many of `count` places, equally far apart."""
    return list(range(0, count, -(-count // max(1, most))))
