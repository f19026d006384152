"""The figure that opens a report: the tracks as they were measured, and their lifetimes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from targetstate.inference.results import Lifetimes
from targetstate.plotting import labels, marks
from targetstate.plotting.dynamics import condition_looks
from targetstate.plotting.overview import draw_tracks
from targetstate.plotting.page import Page
from targetstate.plotting.style import Look, styled
from targetstate.tracks.scale import Scale
from targetstate.tracks.transforms import TRANSFORMS

# So many tracks are drawn, shared among the conditions.
MOST_TRACKS = 100
_LONGEST_LABEL = 32
# With more conditions, their bands would hide the curves.
_MOST_BANDS = 3


@styled
def opening_figure(
    samples: pd.DataFrame, scale: Scale, has_one_target: bool, lifetimes: Mapping[str, Lifetimes]
) -> Figure:
    """`lifetimes` has an entry for each condition, or one for all tracks."""
    page, looks = Page(), condition_looks(list(lifetimes))
    if len(looks) > 1:
        entries = [marks.line_entry(linewidth=1.4, **look) for look in looks.values()]
        page.legend(entries, [[labels.name_in_figure(name)] for name in looks])
    tracks, survival = page.panels("ab", 2.1)
    back = TRANSFORMS[scale.transform].backward if scale.transform else np.positive
    for name, look in looks.items():
        own = samples[samples["condition"] == name] if len(looks) > 1 else samples
        if len(own):
            own, most = own.assign(value=back(own["value"])), MOST_TRACKS // len(looks)
            draw_tracks(
                tracks, own, "time", "value", look["color"], most, linestyles=look["linestyle"]
            )
        _draw_survival(survival, lifetimes[name], look, len(looks) <= _MOST_BANDS)
    if has_one_target:
        tracks.axhline(back(scale.target), color="black", linewidth=0.6)
    if scale.transform == "log":
        tracks.set_yscale("log")
    else:
        tracks.yaxis.set_major_formatter(ScalarFormatter())
    tracks.xaxis.set_major_formatter(ScalarFormatter())
    time, value = (
        labels.name_in_figure(x, _LONGEST_LABEL) for x in (scale.time_label, scale.measured)
    )
    tracks.set(xlabel=time, ylabel=value)
    is_late = any(own.late_entry for own in lifetimes.values())
    survival.set(
        xlabel=time if is_late else f"{time} since a track began", ylabel="share not yet arrived"
    )
    survival.set(xlim=(0, None), ylim=(-0.02, 1.02))
    if not survival.lines:
        marks.say_empty(survival, "These tracks show no lifetimes.", with_ticks=False)
    return page.finish()


def _draw_survival(panel: Axes, lifetimes: Lifetimes, look: Look, with_band: bool) -> None:
    if len(time := lifetimes.table["time"]):
        time = np.append(0, time)
        share, low, high = (
            np.append(1, lifetimes.table[f"survival{end}"]) for end in ("", "_low", "_high")
        )
        panel.plot(time, share, drawstyle="steps-post", linewidth=1.4, **look)
        if with_band:
            panel.fill_between(time, low, high, step="post", color=look["color"], **marks.BAND)
