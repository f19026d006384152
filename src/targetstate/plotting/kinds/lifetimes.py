"""The distribution of lifetimes, from the start to the target, against the exact theory."""

from matplotlib.figure import Figure

from targetstate.paper.lifetimes import lifetime_sample, lifetimes, needs_log_bins
from targetstate.plotting import marks, overlays
from targetstate.plotting.compose import side_by_side
from targetstate.plotting.curves import each_series
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel


def draw(content: Content) -> Figure:
    return side_by_side(content, draw_panel, 1.6)


def draw_panel(panel: Panel, content: Content) -> None:
    axes, is_density, drawn = panel.axes, content.show == "density", []
    samples = {each: content.once(lifetime_sample, each) for each in content.ensembles}
    asked = panel.setting("xscale")
    if axes.has_data() or axes.get_xscale() == "log":
        # The scale decides what the density is of, so the user's axes keep theirs.
        asked = asked or axes.get_xscale()
    if "section" in content.options:
        # The panels of a row share their bins, which suit the first.
        asked = content.results.setdefault(("xscale", content.options["section"]), asked)
    is_log = asked == "log" if asked else needs_log_bins(samples.values())
    quantity = "density_of_log" if is_density and is_log else content.show
    for ensemble, series in each_series(panel, content):
        how = content.options["bins"], is_log, overlays.has_theory(content)
        found = content.once(lifetimes, samples[ensemble], *how)
        drawn.append(found.density if is_density else found.survival)
        overlays.draw_overlay(series, drawn[-1], quantity, "lifetime")
        overlays.add_notes(series, found.notes)
    density = "density of ln $T$" if is_log else "density of $T$"
    axes.set(xlabel="lifetime $T$", ylabel=density if is_density else "share that lives longer")
    if not overlays.has_values(drawn):
        marks.say_empty(axes)
        return
    if is_log:
        axes.set_xscale("log")
    if is_density:
        axes.set_ylim(bottom=0)
    else:
        # Circles at 0 are left out, and the axis ends where the bins do.
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(1e-3, 1.5)
