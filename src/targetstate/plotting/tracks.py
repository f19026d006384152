"""The tracks' own force, noise and lifetime, as histograms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter

from targetstate.inference.track_summary import distribution
from targetstate.plotting import style
from targetstate.plotting.marks import say_empty
from targetstate.plotting.page import Page

_BARS: dict[str, Any] = {"facecolor": style.PALETTE[0], "alpha": 0.55}
_TICK_FACTORS, _MOST_TICKS = (1.1, 1.25, 1.5, 2.0, 4.0, 10.0, 100.0), 5


@style.styled
def tracks_figure(tracks: pd.DataFrame, whose: str = "") -> Figure:
    page = Page()
    page.line([f"Each track{whose}"], fontweight="bold")
    alike = Line2D([], [], color="black", ls="--", label="if all tracks were alike")
    page.legend([Patch(label="tracks", **_BARS), alike])
    *factors, lifetime = page.panels("abc", 1.45)
    for name, panel in zip(("force", "noise"), factors, strict=True):
        panel.set(xlabel=f"own {name} over the average")
        if not (counts := distribution(tracks, name)):
            say_empty(panel, "not determined")
            panel.set(xticks=[], yticks=[])
            continue
        edges = counts["edges"]
        panel.stairs(counts["found"], edges, fill=True, **_BARS)
        middle = (
            np.sqrt(edges[1:] * edges[:-1]) if name == "noise" else (edges[1:] + edges[:-1]) / 2
        )
        panel.plot(middle, counts["alike"], "--", color="black")
        if name == "noise":
            panel.set_xscale("log")
            panel.xaxis.set_major_locator(FixedLocator(_ticks(edges[0], edges[-1])))
            panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
            panel.minorticks_off()
    factors[0].set_ylabel("tracks")
    lifetime.set_xlabel("time from first sample to arrival")
    times = tracks["lifetime"].dropna().to_numpy()
    page.title(lifetime, f"{len(times):,} of {len(tracks):,} arrive")
    if len(times):
        lifetime.hist(times, 20, range=(0, 1.02 * times.max() or 1), **_BARS)
    else:
        lifetime.set(xticks=[], yticks=[])
    return page.finish()


def _ticks(low: float, high: float) -> list[float]:
    """Round factors on either side of 1."""
    step = next((one for one in _TICK_FACTORS if one**_MOST_TICKS > high / low), _TICK_FACTORS[-1])
    return [float(f"{step**power:.2g}") for power in range(-_MOST_TICKS, _MOST_TICKS + 1)]
