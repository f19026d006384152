"""A style's scales, limits and labels, applied to a panel that is already drawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.errors import InputError
from targetstate.plotting.labels import own_text
from targetstate.plotting.layout import Role
from targetstate.plotting.style import Style
from targetstate.plotting.ticks import few_ticks, log_ticks

_KEYS = [axis + name for axis in "xy" for name in ("scale", "lim", "label")]


def restyle(panel: Axes, role: Role, style: Style) -> None:
    """The keys for the whole figure, and over them those for the panel's label."""
    keys = {key: style[key] for key in _KEYS if key in style and role != "map"}
    if role == "matrix":
        times = {key: value for key, value in keys.items() if key[0] == "x"}
        keys = times | {f"y{key[1:]}": times[key] for key in times if key != "xlabel"}
    keys |= style.get("panels", {}).get(panel.get_label(), {})
    for axis in "xy":
        if (label := keys.get(f"{axis}label")) is not None:
            panel.set(**{f"{axis}label": own_text(label, style)})
        if role == "curves" and axis == "y" and keys.get("xlim"):
            _forget_values_outside(panel)
        _set_axis(panel, axis, keys.get(f"{axis}scale"), keys.get(f"{axis}lim"), role)


def _forget_values_outside(panel: Axes) -> None:
    """So that the y axis suits the part that is left."""
    low, high = panel.get_xlim()
    lines = [line for line in panel.lines if line.get_transform() is panel.transData]
    points = np.vstack([np.empty((0, 2)), *(line.get_xydata() for line in lines)])
    points = points[(low <= points[:, 0]) & (points[:, 0] <= high) & np.isfinite(points[:, 1])]
    if len(points) and not panel.collections:
        from_zero = panel.get_ylim()[0] == 0
        panel.dataLim.update_from_data_xy(points, ignore=True)
        panel.autoscale(axis="y")
        panel.set_ylim(bottom=0 if from_zero else None)


def _set_axis(panel: Axes, axis: str, scale: str | None, limits: Any, role: Role) -> None:
    ticks, where = getattr(panel, f"{axis}axis"), f"panel ({panel.get_label()})"
    is_changed = scale not in (None, ticks.get_scale())
    if is_changed:
        top = ticks.get_data_interval()[1]
        if scale == "log" and np.isfinite(top) and top <= 0:
            raise InputError(
                f"The {axis} axis of {where} has no value above 0, and cannot be logarithmic. Add "
                f"panels: {{{panel.get_label()}: {{{axis}scale: linear}}}} to the figure's style."
            )
        # Matplotlib would run a level line from x = 0 to the first point.
        hidden = {"nonpositive": "mask"} if (axis, scale, role) == ("x", "log", "curves") else {}
        getattr(panel, f"set_{axis}scale")(scale, **hidden)
        if role == "curves" or (scale == "log" and ticks.get_view_interval()[0] <= 0):
            panel.autoscale(axis=axis, tight=role != "curves")  # type: ignore[arg-type]
    if limits:
        ends = zip(limits, ticks.get_view_interval(), strict=True)
        low, high = (drawn if given is None else given for given, drawn in ends)
        if ticks.get_scale() == "log" and low <= 0:
            raise InputError(
                f"The {axis} axis of {where} is logarithmic, and cannot reach {low:g}. Raise "
                f"{axis}lim, or set {axis}scale: linear."
            )
        if low >= high:
            raise InputError(
                f"{axis}lim leaves {where} the range from {low:g} to {high:g}. Give both ends."
            )
        panel.set(**{f"{axis}lim": (low, high)})
    if is_changed or (limits and ticks.get_scale() == "log"):
        (log_ticks if ticks.get_scale() == "log" else few_ticks)(ticks)
