"""Mean, variance, cuts through the covariance and one full covariance, against theory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from targetstate.errors import InputError
from targetstate.estimation.curves import EnsembleCurves
from targetstate.keys import has_expressions
from targetstate.plotting import labels, marks
from targetstate.plotting.kind import EXACT, Content, FigureKind, FigureOption
from targetstate.plotting.matrices import draw_matrix, missing_notes
from targetstate.plotting.page import Page, letter, title
from targetstate.plotting.style import GREY, TAU

_LEFTS, _WIDTH = (0.6, 4.1), 2.8
# More ensembles than this get one cut each.
_MOST_WITH_THREE_CUTS = 4


def draw(content: Content) -> Figure:
    """Four panels for each row of ensembles. The last shows the row's entry of `matrix`."""
    curves, exact = content.curves(), content.options["exact"]
    rows = [[curves[one.name] for one in row] for row in content.rows]
    matrices = [curves[name] for name in content.options["matrix"]]
    page, looks = Page(), marks.looks(content.colours)
    height, with_curves = 1.95 if len(rows) == 1 else 1.4, []
    for index, (row, matrix) in enumerate(zip(rows, matrices, strict=True)):
        names = labels.distinctions([one.settings for one in row])
        page.line(labels.shared([one.settings for one in row]))
        entries = []
        for one, name in zip(row, names, strict=True):
            theories = marks.shown_theories(one, exact)
            text = page.wrapped([*name, *marks.remarks(one, theories)], 2.9, 8)
            dashes = marks.DASHES[next(iter(theories))]
            entries.append(marks.entry(text, linestyle=dashes, **looks[one.settings["name"]]))
        page.legend(entries)

        page.depth += 0.16
        mean, variance = (page.panel(left, _WIDTH, height) for left in _LEFTS)
        page.depth += height + 0.6
        cuts, full = page.panel(_LEFTS[0], _WIDTH, height), page.panel(_LEFTS[1], height, height)
        page.depth += height + 0.46
        _draw_curves((mean, variance, cuts), row, looks, exact)
        _draw_comparison(page, full, matrix, exact)
        with_curves += [mean, variance, cuts]

        suffix = labels.row_mark(index, len(rows))
        for panel, character in zip((mean, variance, cuts, full), "abcd", strict=True):
            letter(panel, character + suffix, 0.5)
        heading = page.wrapped(names[row.index(matrix)], height + 0.2, 8)
        if "\n" in heading:
            heading = f"entry {row.index(matrix) + 1} of the legend"
        title(full, heading, size=8)

    page.legend(marks.key({k for row in rows for e in row for k in marks.shown_theories(e, exact)}))
    notes = [
        r"In (c), a filled symbol marks each cut’s $\tau$′.",
        "In (d), colours are simulation, and lines are theory at the same levels.",
    ]
    page.line([*notes, *missing_notes(matrices), *marks.log_notes(with_curves)], " ", 8)
    return page.finish()


def _draw_curves(
    panels: tuple[Axes, Axes, Axes],
    row: Sequence[EnsembleCurves],
    looks: Mapping[str, dict[str, Any]],
    exact: bool | None,
) -> None:
    mean, variance, cuts = panels
    shares = (0.2, 0.5, 0.8) if len(row) <= _MOST_WITH_THREE_CUTS else (0.5,)
    cut_times = set()
    for index, ensemble in enumerate(row):
        simulation, theories = ensemble.simulation, marks.shown_theories(ensemble, exact)
        tau, look = simulation.tau, looks[ensemble.settings["name"]]
        reach = np.isfinite(simulation.variance).sum() or len(tau)
        points = sorted({max(0, round(share * reach) - 1) for share in shares})
        cut_times.add(tuple(tau[points]))
        curves: list[tuple[Axes, str, Any]] = [(mean, "mean", ...), (variance, "variance", ...)]
        for panel, name, part in [*curves, *((cuts, "covariance", point) for point in points)]:
            values, errors = getattr(simulation, name)[part], simulation.errors[name][part]
            kept = marks.thinned(values, index / len(row))
            marks.circles(panel, tau[kept], values[kept], errors[kept], **look)
            for key, theory in theories.items():
                marks.theory_line(panel, tau, getattr(theory, name)[part], key, look["color"])
        cuts.plot(tau[points], simulation.variance[points], linestyle="none", **look)

    grids = [one.simulation.tau for one in row]
    if len(cut_times) == 1:
        _label_cuts(cuts, cut_times.pop(), marks.finite(grids).max())
    texts = (marks.MEAN, marks.VARIANCE, marks.COVARIANCE)
    for panel, name, text in zip(panels, ("mean", "variance", "variance"), texts, strict=True):
        sources = [(one.simulation, *marks.shown_theories(one, exact).values()) for one in row]
        sizes = [marks.finite(getattr(curves, name) for curves in own) for own in sources]
        marks.scale_tau(panel, grids)
        marks.scale_y(panel, marks.needs_log(sizes))
        panel.set(xlabel=TAU, ylabel=text)


def _label_cuts(panel: Axes, times: Sequence[float], tau_max: float) -> None:
    """Name the times that all ensembles are cut at, where there is room."""
    if np.all(np.diff([0, *times]) > tau_max / 6):
        for time in times:
            panel.axvline(time, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
            text, across = rf"$\tau$′ = {labels.number(time, 3)}", panel.get_xaxis_transform()
            panel.text(time, 1.01, text, size=8, ha="center", va="bottom", transform=across)


def _draw_comparison(page: Page, panel: Axes, ensemble: EnsembleCurves, exact: bool | None) -> None:
    """Bands of colour for the simulation. Theory's contours follow their edges where both agree."""
    tau, simulated = ensemble.simulation.tau, ensemble.simulation.covariance
    theories = {key: one.covariance for key, one in marks.shown_theories(ensemble, exact).items()}
    # Far from the target, the paper's theory of expressions could leave the simulation one band.
    is_far_off = {"paper": has_expressions(ensemble.settings), "exact": False}
    low, high = marks.common_range(
        [simulated, *(m for k, m in theories.items() if not is_far_off[k])]
    )
    # Noise about a covariance of 0 does not earn a band of its own.
    below = low < 0 and -low < high / 5
    levels = np.array(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(0 if below else low, high))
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
    panel.set_ylabel(r"$\tau$′")
    bar = page.colour_bar(
        image, panel, label=marks.COVARIANCE, extend="min" if below else "neither"
    )
    bar.set_ticks(levels[:: 1 + len(levels) // 8].tolist())


def _with_matrices(rows: list[list[str]], options: dict[str, Any]) -> dict[str, Any]:
    matrix = options["matrix"] or [row[0] for row in rows]
    matrix = [matrix] if isinstance(matrix, str) else matrix
    if len(matrix) != len(rows) or any(m not in row for m, row in zip(matrix, rows, strict=True)):
        raise InputError(
            f"matrix is {', '.join(matrix)}. It must name one of the figure's ensembles for each "
            "row. Change it, or set it to null for the first."
        )
    return options | {"matrix": matrix}


KIND = FigureKind(
    draw,
    options={
        "exact": EXACT,
        "matrix": FigureOption(
            str | list[str],
            None,
            "Whose full covariance to show, one for each row. Default: the first.",
        ),
    },
    how_to_read="Circles are simulation, and lines are theory.",
    has_rows=True,
    complete=_with_matrices,
)
