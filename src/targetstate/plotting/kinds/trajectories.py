"""Single paths on their way to the target, in forward time or aligned at their arrival."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from targetstate.arrays import spread_over
from targetstate.estimation.first_paths import FirstPaths, first_paths
from targetstate.estimation.stored import StoredEnsemble
from targetstate.plotting import labels, marks
from targetstate.plotting.compose import Part, Section, alphabet, compose
from targetstate.plotting.curves import each_series
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel
from targetstate.plotting.style import GREY, PALETTE
from targetstate.wording import counted

_OTHER_ENDS = {"escaped": "escaped", "unfinished": "outlasted the duration"}


def draw(content: Content) -> Figure:
    """A panel for each ensemble and each entry of `show`."""
    ensembles, shown, names = content.ensembles, content.options["show"], alphabet()
    parts = [
        Part(
            draw_panel, content.of([ensemble], ensembles, show=[show], alike=ensembles), next(names)
        )
        for ensemble in ensembles
        for show in shown
    ]
    return compose(content.style, [Section([parts], 1.55, 3 if len(shown) == 1 else 2)])


def draw_panel(panel: Panel, content: Content) -> None:
    axes, is_aligned = panel.axes, content.show == "aligned"
    found = {each: content.once(first_paths, each) for each in content.ensembles}
    # Lifetimes can differ by many powers of ten. End sections are then drawn from their ends.
    from_start = not is_aligned and all(paths.are_whole for paths in found.values())
    for ensemble, series in each_series(panel, content):
        paths, source = found[ensemble], "data" if ensemble.is_measured else "simulation"
        series.remarks += _remarks(ensemble, paths)
        lines = {}
        for track, (tau, distance) in paths.samples.items():
            time = tau if is_aligned else (paths.lifetimes[track] if from_start else 0) - tau
            lines[track] = np.column_stack([time, distance])
            where = {"track": track, "tau" if is_aligned else "time": time}
            series.record(source, "distance", time, **where, value=distance)
        series.line = {
            "color": series.look["color"],
            "linestyle": series.look.get("linestyle", "-"),
        }
        series.has_paths = True
        count = content.options.get("highlight") or 0
        look = series.line | ({"color": "#B0B0B0"} if count and len(found) == 1 else {"alpha": 0.7})
        axes.add_collection(LineCollection([*lines.values()], linewidth=0.5, **look))
        ranked = sorted(lines, key=paths.lifetimes.__getitem__)
        others = [colour for colour in PALETTE if colour != series.look["color"]]
        colours = (
            [series.look["color"], *others] if len(found) == 1 else [series.look["color"]] * count
        )
        for place, colour in zip(spread_over(len(ranked), count), colours, strict=False):
            axes.plot(*lines[ranked[place]].T, color=colour, linewidth=1.1)
        if lines and (escape := ensemble.settings.get("escape")):
            axes.axhline(escape, color=GREY, linewidth=0.6, linestyle=":")
    time_label = "time $t$" if from_start else "time from arrival $t-T$"
    axes.set(xlabel=labels.TAU if is_aligned else time_label, ylabel=labels.DISTANCE)
    if not any(paths.samples for paths in found.values()):
        marks.say_empty(axes, "no path arrived", with_ticks=False)
        return

    # Panels share their limits, unless that would shrink one to less than a quarter.
    beside = [content.once(first_paths, each) for each in content.options.get("alike", ())]
    own = np.max([paths.extent(from_start) for paths in found.values() if paths.samples], axis=0)
    alike = [x for x in beside if x.samples and (is_aligned or x.are_whole == from_start)]
    sizes = np.array([own, *(paths.extent(from_start) for paths in alike)])
    time, distance = np.where(sizes.max(axis=0) < 4 * sizes.min(axis=0), sizes.max(axis=0), own)
    axes.set_xlim((0, 1.03 * time or 1) if from_start or is_aligned else (-time, 0.03 * time))
    axes.set_ylim(min(0, axes.dataLim.y0), 1.03 * distance or 1)


def _remarks(ensemble: StoredEnsemble, paths: FirstPaths) -> list[str]:
    """What is left out."""
    settings, seen = ensemble.stated, len(paths.statuses)
    is_part = settings.get("trajectories", 0) > seen
    among = f"the first {seen:,}" if is_part else f"{seen:,}"
    others = {verb: int(np.sum(paths.statuses == status)) for status, verb in _OTHER_ENDS.items()}
    found = [f"{n:,} of {among} {verb} and are not drawn" for verb, n in others.items() if n]
    if is_part and not found:
        found.append(f"the first {seen} drawn")
    if stopped := seen - len(paths.samples) - sum(others.values()):
        found.append(f"{counted(stopped, 'path')} stopped and not drawn")
    if ensemble.is_measured:
        return found
    if max(paths.lifetimes.values(), default=0) > settings["tau_max"]:
        found.append(rf"recorded for $\tau$ ≤ {labels.number(settings['tau_max'])}")
    if paths.samples and np.median([len(tau) for tau, _ in paths.samples.values()]) < 10:
        spacing = settings["tau_max"] / settings["tau_points"]
        found.append(f"lines join frames {labels.number(spacing)} apart")
    return found
