"""The overview that every sweep has: a composite of panels of the kind `sweep`.

It has curves if one axis varies, and maps if more do.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import grid, moving_keys
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.kind import Content
from targetstate.plotting.kinds.sweep import draw_panel
from targetstate.plotting.style import Style, using
from targetstate.plotting.sweep_axis import SweepAxis
from targetstate.plotting.sweep_maps import height_for

_HEIGHT = 1.6


def sweep_figure(
    sweep: Mapping[str, Any], table: Columns, ensembles: Iterable[StoredEnsemble], style: Style
) -> Figure:
    """`sweep` is the settings that the `table` stores."""
    points, varied, simulated = [*ensembles], grid(sweep["axes"]), sweep.get("simulate", True)
    axes = [SweepAxis.ascending(keys, varied) for keys in moving_keys(sweep["axes"])]
    # Where many paths end there is no correlation, and the share that is left takes its place.
    has_correlation = np.isfinite(table["correlation" if simulated else "correlation_exact"])
    quantities = ["mean", "cv", "correlation" if has_correlation.mean() > 1 / 2 else "survival"]
    can_end = any(
        point.settings.get("escape") or point.settings.get("duration") for point in points
    )
    options = {
        "sweep": sweep["name"],
        "points": [*zip(sweep["points"], varied, strict=True)],
        "x": [key for axis in axes for key in axis.keys],
        "by": [],
        "times": {},
        "simulate": simulated,
        "is_stored": True,
        "is_overview": True,
    }
    content = Content([points], {}, options, {f"sweeps/{sweep['name']}": table}, style)
    names = iter(ascii_lowercase)

    def parts(show: str, columns: Sequence[str], **options: Any) -> list[Part]:
        return [
            Part(draw_panel, content.of(points, show=[show], y=y, **options), next(names))
            for y in columns
        ]

    with using(style):
        if len(axes) == 1:
            last = {"tau_prime": "100%"} if "correlation" in quantities else {}
            upper = parts("over_tau", quantities[:2]) + parts(
                "over_tau", quantities[2:], times=last
            )
            lower = parts("curves", [*quantities, "arrival"] if can_end else quantities)
            return compose(style, [Section([upper, lower], _HEIGHT)])
        quantities.append("paper_variance_error")
        if simulated:
            quantities += ["paper_z", "exact_z", *(["arrival"] if can_end else [])]
        if can_end:
            quantities.append("arrival_exact")
        sides = _sides(axes)
        columns = 2 if style.get("width_mm", math.inf) > 14 * style.get("font_size", 9) else 1
        keys = [[axis.keys for axis in side] for side in sides]
        maps = parts("map", quantities, sides=keys, beside=columns)
        return compose(
            style, [Section([maps], height_for(_cells(sides[1])), columns, share=("x", "y"))]
        )


def _cells(side: Sequence[SweepAxis]) -> int:
    return math.prod(len(axis.steps) for axis in side)


def _sides(axes: Sequence[SweepAxis]) -> list[list[SweepAxis]]:
    """The longest axes run fastest. Each of the others joins the side that is shorter so far."""
    longest = sorted(range(len(axes)), key=lambda place: -len(axes[place].steps))
    across, up = ([axes[place]] for place in sorted(longest[:2]))
    for other in longest[2:]:
        min(up, across, key=_cells).insert(0, axes[other])
    return [across, up]
