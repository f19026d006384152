"""Mean, variance, cuts through the covariance and one full covariance, against theory."""

from string import ascii_lowercase

from matplotlib.figure import Figure

from targetstate.plotting import labels, matrices
from targetstate.plotting.compose import Part, Section, compose
from targetstate.plotting.curves import draw_curves, shown_in
from targetstate.plotting.kind import Content
from targetstate.plotting.panel import Panel

# A title that is wider, in inches, would dwarf its matrix.
_WIDEST_NAME = 3


def draw(content: Content) -> Figure:
    """A section for each list of ensembles. Normalised cuts that are only added come last."""
    options, count = content.options, len(content.rows)
    shown, sections, added = options["show"], [], []
    for index, (row, matrix) in enumerate(zip(content.rows, options["matrix"], strict=True)):
        mark, parts = labels.row_mark(index, count), []
        for name, show in zip(ascii_lowercase, shown, strict=False):
            own = content.of(row, show=[show], matrix=[matrix], has_legend=len(shown) > 1)
            # Fig. 5 of the paper has (a) and (a′).
            parts.append(Part(draw_panel, own, name + mark, name + mark if count == 2 else None))
            if show == "cuts" and options["normalize"] is None:
                letter = ascii_lowercase[len(shown)] + mark if count == 2 else None
                own = own.of(row, normalize=True)
                added.append(Part(draw_panel, own, f"{name}2{mark}", letter))
        if count > 1 and len(parts) > 1:
            sections.append(Section([parts], 1.3))
            continue
        parts, added = [*parts, *added], []
        half = len(parts) // 2 if len(parts) > 3 else 0
        sections.append(Section([*filter(None, (parts[:half], parts[half:]))], 1.65))
    if added:
        sections.append(Section([added], 1.3, is_introduced=False))
    return compose(content.style, sections)


def draw_panel(panel: Panel, content: Content) -> None:
    shown, show, cuts = shown_in(panel, content), content.show, content.options["cuts"]
    if show == "cuts":
        quantity = "normalized_covariance" if content.options["normalize"] else "covariance"
        draw_curves(panel, shown, quantity, cuts)
    elif show == "matrix":
        chosen = matrices.only(panel, shown, content.options["matrix"][0])
        matrices.draw_comparison(panel, chosen)
        is_long = panel.ruler.width_of(", ".join(chosen.series.label)) > _WIDEST_NAME
        if is_long and content.options.get("has_legend") and panel.style.get("legend", True):
            panel.title[1:] = [f"entry {shown.index(chosen) + 1} of the legend"]
    else:
        draw_curves(panel, shown, show, cuts if show == "correlation" else ())
