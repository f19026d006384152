"""One panel on axes of the user's own figure."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from targetstate.errors import InputError
from targetstate.plotting import labels
from targetstate.plotting.compose import DrawPanel, key_of
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel, entry_of, notes_of
from targetstate.plotting.ruler import Ruler
from targetstate.plotting.scales import finish_axes
from targetstate.plotting.style import PALETTE, small, visiting

log = logging.getLogger(__name__)

# Inches that the labels of an axis take.
_LABELS = 0.7


def draw_on(axes: Axes, draw: DrawPanel, content: Content) -> Figure:
    """What the axes hold already stays in view and in the legend, and keeps its colours to itself.

    There is no room for footnotes, so they are logged as warnings.
    """
    if not isinstance(axes, Axes):
        raise InputError(
            f"ax must be one Matplotlib Axes, not a {type(axes).__name__}. Of several, pick one."
        )
    figure = axes.figure.figure
    style = {**content.style, "panel": content.style.get("panels", {}).get("a", {})}
    twins = [other for other in figure.axes if other.bbox.bounds == axes.bbox.bounds]
    lines = [line for other in (axes, *twins) for line in other.lines]
    taken = {to_hex(line.get_color()).upper() for line in lines} & {*PALETTE[:-1]}
    colours = {name: place + len(taken) for name, place in content.colours.items()}
    width, height = axes.bbox.width / figure.dpi, axes.bbox.height / figure.dpi
    with visiting(style), warnings.catch_warnings():
        # Axes that are logarithmic already rightly ignore a limit at 0.
        warnings.filterwarnings("ignore", "Attempt to set non-positive")
        panel = Panel(axes, style, Ruler(Figure()), width + _LABELS, height)
        with _keeping_in_view(panel):
            draw(panel, replace(content, style=style, colours=colours))
        panel.note(*finish_axes(axes, panel.role, panel.style))
        if panel.bar:
            # An inset cannot give up room of its own.
            is_inset = axes not in figure.axes
            beside = axes.inset_axes((1.04, 0, 0.06, 1)) if is_inset else None
            axes.figure.colorbar(ax=axes, cax=beside, **panel.bar)
        notes = _add_legend(panel) + [": ".join(filter(None, note)) for note in notes_of(panel)]
        title = style.get("heading") if panel.setting("title") is None else panel.setting("title")
        if isinstance(title, str):
            axes.set_title(labels.own_text(title, style))
        elif panel.title and axes.get_title() in ("", axes.title.get_gid()):
            # The id marks a title of ours, which a further call adds to.
            titles = [*axes.get_title().replace("\n", " ").split("; "), ", ".join(panel.title)]
            text = panel.ruler.wrapped([*dict.fromkeys(filter(None, titles))], width, glue="; ")
            axes.set_title(text, size=small(), gid=text)
    for note in notes:
        log.warning("%s", note.replace(r"$\tau$", "τ").replace("$", ""))
    return figure


@contextmanager
def _keeping_in_view(panel: Panel) -> Iterator[None]:
    """Limits that the user has set stay. Others widen, and follow what is drawn later too."""
    axes, before = panel.axes, {}
    for name in "xy":
        siblings = getattr(axes, f"get_shared_{name}_axes")().get_siblings(axes)
        is_fixed = not getattr(axes, f"get_autoscale{name}_on")()
        is_used = is_fixed or any(other.has_data() for other in siblings)
        before[name] = is_fixed, getattr(axes, f"get_{name}lim")() if is_used else ()
    yield
    for name, (is_fixed, limits) in before.items() if panel.role == "curves" else ():
        if not is_fixed:
            ends = [*limits, *getattr(axes, f"get_{name}lim")()]
            if getattr(axes, f"get_{name}scale")() == "log":
                ends = [end for end in ends if end > 0]
            limits = min(ends), max(ends)
        getattr(axes, f"set_{name}lim")(limits, auto=not is_fixed)


def _add_legend(panel: Panel) -> list[str]:
    """Each entry is an empty line with a label, so that the user's own `legend()` finds it."""
    axes, notes, entries = panel.axes, [*panel.remarks.values()], {}
    room = 0.7 * (panel.width - _LABELS)
    for series in panel.curves:
        handle, label, remarks = entry_of([series])
        notes += remarks
        if label:
            entries[panel.ruler.wrapped(label, room)] = handle
    listed = axes.get_legend_handles_labels()[1]
    key = {panel.ruler.wrapped([text], room): handle for text, handle in key_of([panel]).items()}
    entries |= {text: handle for text, handle in key.items() if text not in listed}
    for text, handle in entries.items():
        # A label that begins with _ would be left out.
        handle.set(label=f" {text}" if text.startswith("_") else text, in_layout=False)
        axes.add_artist(handle)
    if entries and panel.role == "curves" and panel.style.get("legend", True):
        axes.legend(frameon=False)
    return notes
