"""Panels with a curve over tau for each ensemble of a row, and the legend that names them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.estimation.curves import EnsembleCurves, MomentCurves
from targetstate.plotting import labels, marks
from targetstate.plotting.kind import nearest_points
from targetstate.plotting.labels import TAU
from targetstate.plotting.page import Page
from targetstate.plotting.style import GREY

QUANTITIES = {
    "mean": marks.MEAN,
    "variance": marks.VARIANCE,
    "cv": r"CV $\sigma_L$ / $\overline{L}$",
    "survival": "share of paths present",
    "covariance": marks.COVARIANCE,
    "normalized_covariance": marks.NORMALIZED,
}


@dataclass(frozen=True, eq=False)
class CurveRow:
    """`looks` is by name, and `exact` is the figure's option."""

    page: Page
    ensembles: Sequence[EnsembleCurves]
    looks: Mapping[str, Mapping[str, Any]]
    exact: bool | None

    def theories(self, ensemble: EnsembleCurves) -> dict[str, MomentCurves]:
        return marks.shown_theories(ensemble, self.exact)

    def names(self, with_remarks: bool = False) -> list[list[str]]:
        """The pieces of each ensemble's label."""
        own = labels.distinctions([one.settings for one in self.ensembles])
        return [
            self.page.named(
                one.settings["name"], pieces, marks.remarks(one, self.theories(one)) * with_remarks
            )
            for one, pieces in zip(self.ensembles, own, strict=True)
        ]

    def introduce(self) -> None:
        """A heading of what the ensembles share, and a legend of the rest."""
        self.page.heading(labels.shared([one.settings for one in self.ensembles]))
        entries = [
            marks.entry_for(one, self.theories(one), self.looks[one.settings["name"]])
            for one in self.ensembles
        ]
        self.page.legend(entries, self.names(with_remarks=True))

    def draw(self, panel: Axes, quantity: str, cuts: Sequence[float | str] = ()) -> None:
        """One of the `QUANTITIES`. A covariance needs `cuts`."""
        whole: list[list[Any]] = [[None]] * len(self.ensembles)
        points = self._cut_points(cuts) if cuts else whole
        sizes = []
        for place, (one, own) in enumerate(zip(self.ensembles, points, strict=True)):
            look, theories = self.looks[one.settings["name"]], self.theories(one)
            shift = place / len(self.ensembles)
            for cut in own:
                marks.over_tau(panel, one, theories, quantity, look, shift=shift, cut=cut)
                if len(own) > 1 and not theories:
                    # No theory's line tells which symbols belong to one cut.
                    values = one.simulation.values(quantity)[0][cut]
                    panel.plot(one.simulation.tau, values, color=look["color"], lw=0.6, alpha=0.5)
            part = own if cuts else ...
            found = (curves.values(quantity)[0] for curves in (one.simulation, *theories.values()))
            sizes.append(marks.finite(values[part] for values in found))
        if quantity == "normalized_covariance":
            panel.axhline(1, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
        if cuts:
            self._name_cuts(panel, points)
        if not any(map(len, sizes)):
            marks.say_empty(panel)
        marks.scale_tau(panel, [one.simulation.tau for one in self.ensembles])
        marks.scale_y(panel, marks.needs_log(sizes))
        panel.set(xlabel=TAU, ylabel=QUANTITIES[quantity])

    def _cut_points(self, cuts: Sequence[float | str]) -> list[list[Any]]:
        """For each ensemble. A share is of the shortest range, so that all are cut at one time."""
        grids = [_reached(one) for one in self.ensembles]
        shortest = min((tau[-1] for tau in grids if len(tau)), default=1.0)
        found = []
        for tau, name in zip(grids, self.names(), strict=True):
            points = []
            for cut in cuts:
                time = float(cut[:-1]) / 100 * shortest if isinstance(cut, str) else cut
                # A grid that begins after that time takes the share of its own range.
                common, own = nearest_points([time, cut], tau)
                if (point := own if common is None else common) is not None:
                    points.append(point)
                elif not isinstance(cut, str):
                    where = rf"$\tau$′ = {labels.number(cut)}"
                    self.page.footnote(f"{', '.join(name)} has no values at {where}.")
            found.append(sorted(set(points)))
        return found

    def _name_cuts(self, panel: Axes, points: Sequence[Sequence[int]]) -> None:
        times = [one.simulation.tau[own] for one, own in zip(self.ensembles, points, strict=True)]
        texts = [", ".join(labels.number(time, 3) for time in own) for own in times]
        if len(different := set(texts) - {""}) == 1:
            self.page.title(panel, rf"$\tau$′ = {different.pop()}")
            for time in max(times, key=len):
                panel.axvline(time, color=GREY, linewidth=0.5, linestyle=":", zorder=0)
        elif different:
            for name, text in zip(self.names(), texts, strict=True):
                self.page.footnote(rf"{', '.join(name)} is cut at $\tau$′ = {text}." * bool(text))


def _reached(ensemble: EnsembleCurves) -> Any:
    """The tau up to the last that has a variance. Without any, the theory has them all."""
    known = np.flatnonzero(np.isfinite(ensemble.simulation.variance))
    return ensemble.simulation.tau[: known[-1] + 1 if len(known) else None]


def add_key(page: Page, ensembles: Iterable[EnsembleCurves], exact: bool | None) -> None:
    """The legend of what circles and lines stand for."""
    ensembles = [*ensembles]
    theories = {name for one in ensembles for name in marks.shown_theories(one, exact)}
    page.legend(marks.key(theories, {one.source for one in ensembles}))
