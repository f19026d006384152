"""Mean, variance, cuts through the covariance and one full covariance, against theory."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from targetstate.curves import EnsembleCurves
from targetstate.plotting import labels, marks
from targetstate.plotting.matrices import draw_matrix
from targetstate.plotting.page import Page, letter
from targetstate.plotting.style import GREY, TAU, styled

_LEFTS, _WIDTH = (0.6, 4.1), 2.8
# More ensembles than this get one cut each.
_MOST_WITH_THREE_CUTS = 4


@styled
def moments_figure(
    rows: Sequence[Sequence[EnsembleCurves]],
    matrices: Sequence[EnsembleCurves],
    colours: Mapping[str, int],
    exact: bool,
) -> Figure:
    """Four panels for each row of ensembles. The last shows the row's entry of `matrices`."""
    page, height = Page(), 1.95 if len(rows) == 1 else 1.5
    for index, (row, matrix) in enumerate(zip(rows, matrices, strict=True)):
        names = labels.distinctions([one.settings for one in row])
        page.line(labels.shared([one.settings for one in row]))
        entries = []
        for one, name in zip(row, names, strict=True):
            remarks = marks.remarks(one, marks.shown_theories(one, exact))
            text = page.wrapped([*name, *remarks], 2.9, 8)
            entries.append(marks.entry(text, **marks.look(colours[one.settings["name"]])))
        page.legend(entries)

        page.depth += 0.16
        mean, variance = (page.panel(left, _WIDTH, height) for left in _LEFTS)
        page.depth += height + 0.58
        cuts, full = page.panel(_LEFTS[0], _WIDTH, height), page.panel(_LEFTS[1], height, height)
        _draw_curves(mean, variance, cuts, row, colours, exact)
        _draw_comparison(page, full, matrix, exact)
        name = page.wrapped(names[row.index(matrix)], 2.4, 8)
        if "\n" in name:
            # The legend has the room to spell it out.
            name = f"entry {row.index(matrix) + 1} of the legend"
        suffix = ("", "′", "″")[index] if len(rows) <= 3 else str(index + 1)
        for panel, character in zip((mean, variance, cuts, full), "abcd", strict=True):
            letter(panel, character + suffix, 0.5)
        full.set_title(name, y=1, pad=4, size=8)
        page.depth += height + 0.46
    page.legend(marks.key({k for row in rows for e in row for k in marks.shown_theories(e, exact)}))
    note = "In (c), a filled symbol marks each cut's $\\tau^\\prime$."
    page.line(
        [note, "In (d), colours are simulation, and lines are theory at the same levels."], " ", 8
    )
    return page.finish()


def _draw_curves(
    mean: Axes,
    variance: Axes,
    cuts: Axes,
    row: Sequence[EnsembleCurves],
    colours: Mapping[str, int],
    exact: bool,
) -> None:
    shares = (0.2, 0.5, 0.8) if len(row) <= _MOST_WITH_THREE_CUTS else (0.5,)
    cut_times = set()
    for index, ensemble in enumerate(row):
        simulation, theories = ensemble.simulation, marks.shown_theories(ensemble, exact)
        tau, look = simulation.tau, marks.look(colours[ensemble.settings["name"]])
        reach = np.isfinite(simulation.variance).sum() or len(tau)
        points = sorted({max(0, round(share * reach) - 1) for share in shares})
        cut_times.add(tuple(tau[points]))
        curves = [(mean, "mean", ...), (variance, "variance", ...)]
        for panel, name, part in [*curves, *((cuts, "covariance", point) for point in points)]:
            values, errors = getattr(simulation, name)[part], simulation.errors[name][part]
            kept = marks.thinned(values, index / len(row))
            marks.circles(panel, tau[kept], values[kept], errors[kept], **look)
            for key, theory in theories.items():
                marks.theory_line(panel, tau, getattr(theory, name)[part], key, look["color"])
        cuts.plot(tau[points], simulation.variance[points], linestyle="none", **look)

    for time in cut_times.pop() if len(cut_times) == 1 else ():
        cuts.axvline(time, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
        style = {"ha": "center", "va": "bottom", "transform": cuts.get_xaxis_transform()}
        if len(row[0].simulation.tau) < 2 * np.isfinite(row[0].simulation.variance).sum():
            cuts.text(time, 1.01, rf"$\tau^\prime$ = {labels.number(time, 3)}", size=8, **style)
    for panel, name, text in (
        (mean, "mean", marks.MEAN),
        (variance, "variance", marks.VARIANCE),
        (cuts, "variance", marks.COVARIANCE),
    ):
        marks.scale_tau(panel, [one.simulation.tau for one in row])
        marks.scale_y(panel, marks.needs_log(getattr(one.simulation, name) for one in row))
        panel.set(xlabel=TAU, ylabel=text)


def _draw_comparison(page: Page, panel: Axes, ensemble: EnsembleCurves, exact: bool) -> None:
    """Bands of colour for the simulation. Theory's contours follow their edges where both agree."""
    tau, simulated = ensemble.simulation.tau, ensemble.simulation.covariance
    theories = {key: one.covariance for key, one in marks.shown_theories(ensemble, exact).items()}
    low, high = marks.common_range([simulated, *theories.values()])
    levels = np.array(MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(0, high or -low))
    # Noise about a covariance of 0 does not earn a band of its own.
    norm = BoundaryNorm(levels, 256)
    image = draw_matrix(panel, tau, simulated, norm)
    for key, matrix in theories.items():
        if len(tau) > 1 and len(values := marks.finite([matrix])):
            inside = levels[(levels > values.min()) & (levels < values.max())]
            dashes = [marks.DASHES[key]]
            if len(inside):
                panel.contour(
                    tau, tau, matrix, inside, colors="w", linewidths=0.7, linestyles=dashes
                )
    panel.set_ylabel(r"$\tau^\prime$")
    extend = "min" if low < 0 else "neither"
    page.colour_bar(image, panel, label=marks.COVARIANCE, extend=extend, spacing="proportional")
