"""The figure that every sweep has: curves if one axis varies, and maps if more do."""

from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import grid, moving_keys
from targetstate.plotting.page import Page
from targetstate.plotting.style import Style, using
from targetstate.plotting.sweep_axes import SweepAxis, heading
from targetstate.plotting.sweep_curves import draw_curves
from targetstate.plotting.sweep_maps import draw_maps


def sweep_figure(
    sweep: Mapping[str, Any], table: Columns, ensembles: Iterable[StoredEnsemble], style: Style
) -> Figure:
    """`sweep` is the settings that the `table` stores."""
    by_name, varied = {one.name: one for one in ensembles}, grid(sweep["axes"])
    points, simulated = [by_name[name] for name in sweep["points"]], sweep.get("simulate", True)
    axes = [SweepAxis.ascending(keys, varied) for keys in moving_keys(sweep["axes"])]
    settings = [point.settings for point in points]
    with using(style):
        page = Page(style)
        page.heading(heading(settings, [key for axis in axes for key in axis.keys], simulated))
        if len(axes) > 1:
            draw_maps(page, axes, varied, table, settings[0].get("escape") is not None, simulated)
        else:
            draw_curves(page, axes[0], varied, table, points, simulated)
        return page.finish()
