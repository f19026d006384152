"""A sweep's figure: curves if one key varies, and maps if more do."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.plotting.marks import MOST_TAU_POINTS
from targetstate.plotting.sweep_axes import sweep_axes
from targetstate.plotting.sweep_curves import curves_figure, drawn_places
from targetstate.plotting.sweep_maps import maps_figure


def sweep_figure(
    varied: Sequence[Sequence[Any]], table: Columns, points: Sequence[StoredEnsemble]
) -> Figure:
    """`varied` has each key with its values. The table has a row for each of the `points`."""
    axes, rows = sweep_axes(varied, table)
    ordered = {name: column[rows] for name, column in table.items()}
    settings = [point.settings for point in points]
    if len(axes) > 1:
        return maps_figure(axes, ordered, settings)
    drawn = [points[rows[place]] for place in drawn_places(len(rows))]
    curves = [point.curves().thinned(MOST_TAU_POINTS) for point in drawn]
    return curves_figure(axes[0], ordered, curves, settings)
