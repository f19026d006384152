"""Curves of moments over tau, and what a reader must be told about them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.curves import LEAST_CV, EnsembleCurves, MomentCurves
from targetstate.keys import has_expressions
from targetstate.paper.sweep_values import time_of
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.drawing import record, style_of
from targetstate.plotting.kind import nearest_points
from targetstate.plotting.labels import THEORIES, number
from targetstate.plotting.page import Page
from targetstate.plotting.style import SYMBOLS, Look, panel_key, symbols

# With fewer of the paths left, a reader must know that the moments are among those.
NEARLY_ALL = 0.9
# In the paper's own figures, its formulas are off by up to 15%.
_FAR_OFF = 0.25


@dataclass(frozen=True, eq=False)
class TauCurve:
    """One quantity of one ensemble over tau: its estimates, and each theory's values.

    `source` says what the estimates are, and is None if they are only NaN. A covariance is cut at
    tau' = tau[cut]. `where` has further columns for the figure's CSV.
    """

    name: str
    quantity: str
    tau: FloatArray
    source: str | None
    values: FloatArray
    errors: FloatArray
    theories: Mapping[str, FloatArray]
    cut: int | None = None
    where: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        ensemble: EnsembleCurves,
        theories: Mapping[str, MomentCurves],
        quantity: str,
        cut: int | None = None,
    ) -> "TauCurve":
        """The `quantity` is one that `MomentCurves.values` gives."""
        name, tau = ensemble.settings["name"], ensemble.simulation.tau
        part = ... if cut is None else cut
        values, errors = ensemble.simulation.values(quantity)
        lines = {theory: curves.values(quantity)[0][part] for theory, curves in theories.items()}
        return cls(name, quantity, tau, ensemble.source, values[part], errors[part], lines, cut)

    @property
    def heights(self) -> FloatArray:
        """All that the y axis must take in."""
        return scales.finite([self.values, *self.theories.values()])

    def draw(self, panel: Axes, look: Look, shift: float, most: int = SYMBOLS) -> None:
        """Draw and record it. About `most` points get a circle, unless the style says how many."""
        tau, where = self.tau, {**self.where, "tau": self.tau}
        if self.cut is not None:
            where["tau_prime"] = tau[self.cut]
        if self.source:
            # The style's limits and scale are set later, but the circles must be spaced for them.
            style, letter = style_of(panel), panel.get_label()
            low, high = panel_key(style, letter, "xlim") or (None, None)
            is_log = (panel_key(style, letter, "xscale") or panel.get_xscale()) == "log"
            in_view = np.where((tau >= (low or 0)) & (tau <= (high or np.inf)), self.values, np.nan)
            kept = marks.thinned(in_view, shift, symbols(style, most), is_log, self.cut)
            marks.circles(panel, tau[kept], self.values[kept], self.errors[kept], **look)
            estimates = {"value": self.values, "se": self.errors}
            record(panel, self.name, self.source, self.quantity, **where, **estimates)
        for theory, values in self.theories.items():
            marks.theory_line(panel, tau, values, theory, look["color"])
            record(panel, self.name, theory, self.quantity, **where, value=values)


def axes_over_tau(panel: Axes, grids: Sequence[FloatArray], label: str, log_y: bool) -> None:
    """After drawing curves that have these `grids` of tau."""
    tau = scales.finite(grids)
    if scales.needs_log(grids):
        panel.set(xscale="log", xlim=(tau.min() / 1.3, tau.max() * 1.3))
    elif len(tau):
        panel.set_xlim(0, tau.max() * 1.03)
    scales.scale_y(panel, log_y)
    panel.set(xlabel=labels.TAU, ylabel=label)


@dataclass(frozen=True, eq=False)
class CurveRow:
    """Ensembles that share their panels. `looks` is by name, and `exact` is the figure's option."""

    page: Page
    ensembles: Sequence[EnsembleCurves]
    looks: Mapping[str, Look]
    exact: bool | None

    def theories(self, ensemble: EnsembleCurves) -> dict[str, MomentCurves]:
        return shown_theories(ensemble, self.exact)

    def names(self) -> list[list[str]]:
        """The pieces of each ensemble's label."""
        return self.page.names([ensemble.settings for ensemble in self.ensembles])

    def introduce(self) -> None:
        """A heading of what the ensembles share, and a legend of the rest."""
        settings = [ensemble.settings for ensemble in self.ensembles]
        self.page.heading(labels.shared(settings))
        entries, all_remarks = [], []
        for ensemble in self.ensembles:
            look, theories = self.looks[ensemble.settings["name"]], self.theories(ensemble)
            first = next(iter(theories), None)
            entries.append(marks.curve_entry(look, bool(ensemble.source), first))
            all_remarks.append(remarks(ensemble, theories))
        self.page.legend(entries, self.page.names(settings, all_remarks))

    def draw(self, panel: Axes, quantity: str, cuts: Sequence[float | str] = ()) -> None:
        """A quantity of `MomentCurves.values`. A covariance needs `cuts`."""
        points: list[list[Any]] = (
            self._cut_points(cuts) if cuts else [[None] for _ in self.ensembles]
        )
        heights = []
        for place, (ensemble, own) in enumerate(zip(self.ensembles, points, strict=True)):
            look, theories = self.looks[ensemble.settings["name"]], self.theories(ensemble)
            curves = [TauCurve.of(ensemble, theories, quantity, cut) for cut in own]
            for curve in curves:
                curve.draw(panel, look, shift=place / len(self.ensembles))
                if len(curves) > 1 and not theories:
                    # No theory's line tells which symbols belong to one cut.
                    panel.plot(curve.tau, curve.values, color=look["color"], lw=0.6, alpha=0.5)
            heights.append(scales.finite(curve.heights for curve in curves))
        if quantity == "normalized_covariance":
            panel.axhline(1, **marks.GUIDE)
        if cuts:
            self._name_cuts(panel, points)
        if not any(map(len, heights)):
            marks.say_empty(panel)
        grids = [ensemble.simulation.tau for ensemble in self.ensembles]
        axes_over_tau(panel, grids, labels.QUANTITIES[quantity], scales.needs_log(heights))

    def _cut_points(self, cuts: Sequence[float | str]) -> list[list[int]]:
        """For each ensemble. A share is of the shortest range, so that all are cut at one time."""
        grids = [_tau_with_variance(ensemble) for ensemble in self.ensembles]
        shortest = min((tau[-1] for tau in grids if len(tau)), default=1.0)
        found = []
        for tau, name in zip(grids, self.names(), strict=True):
            points = []
            for cut in cuts:
                # A grid that begins after that time takes the share of its own range.
                common, own = nearest_points([time_of(cut, shortest), cut], tau)
                if (point := own if common is None else common) is not None:
                    points.append(point)
                elif not isinstance(cut, str):
                    where = rf"$\tau$′ = {number(cut)}"
                    self.page.footnote(f"{', '.join(name)} has no values at {where}.")
            found.append(sorted(set(points)))
        return found

    def _name_cuts(self, panel: Axes, points: Sequence[Sequence[int]]) -> None:
        pairs = zip(self.ensembles, points, strict=True)
        times = [ensemble.simulation.tau[own] for ensemble, own in pairs]
        texts = [", ".join(number(time, 3) for time in own) for own in times]
        if len(different := set(texts) - {""}) == 1:
            self.page.title(panel, rf"$\tau$′ = {different.pop()}")
            for time in max(times, key=len):
                panel.axvline(time, **marks.GUIDE)
            return
        for name, text in zip(self.names(), texts, strict=True):
            if text:
                self.page.footnote(rf"{', '.join(name)} is cut at $\tau$′ = {text}.")


def _tau_with_variance(ensemble: EnsembleCurves) -> FloatArray:
    """The tau up to the last that has a variance. Without any, the theory has them all."""
    known = np.flatnonzero(np.isfinite(ensemble.simulation.variance))
    return ensemble.simulation.tau[: known[-1] + 1 if len(known) else None]


def add_key(page: Page, ensembles: Iterable[EnsembleCurves], exact: bool | None) -> None:
    """The legend of what circles and lines stand for."""
    sources: set[str | None] = set()
    for ensemble in ensembles:
        sources |= {ensemble.source, *shown_theories(ensemble, exact)}
    page.legend(marks.key(sources))


def shown_theories(ensemble: EnsembleCurves, exact: bool | None) -> dict[str, MomentCurves]:
    """The paper's theory, and the exact one if it is asked for or there is no other.

    For expressions the paper's holds only near the target, so by default it gives way.
    """
    theories = ensemble.theories
    if any(theory.is_absent for theory in theories.values()):
        return {}
    if theories and exact is None and has_expressions(ensemble.settings):
        return {"exact": theories["exact"]}
    return theories if exact or "paper" not in theories else {"paper": theories["paper"]}


def remarks(
    ensemble: EnsembleCurves, theories: Collection[str], *, on_formula: bool = True
) -> list[str]:
    """Why a curve is missing, ends early or is not to be trusted.

    `on_formula` says why a power law has the exact theory in place of the paper's.
    """
    if ensemble.source and not len(ensemble.simulation.tau):
        return ["no track has a sample before its arrival"]
    found = [*{theory.caveat for theory in ensemble.theories.values() if theory.caveat}]
    if (
        on_formula
        and [*theories] == [*ensemble.theories] == ["exact"]
        and _expects_formula(ensemble.settings)
    ):
        found.append("exact theory, as the paper has no formula")
    for name in theories:
        theory = ensemble.theories[name]
        if theory.is_absent:
            continue
        if not theory.converged:
            found.append(f"{THEORIES[name]} left out where it did not converge")
        elif not np.isfinite(theory.mean).any():
            found.append(f"{THEORIES[name]} has no value")
        elif np.isnan(theory.variance[np.isfinite(theory.mean)]).any():
            found.append("the variance becomes infinite")
    if [*theories] == ["paper"] and _is_paper_far_off(ensemble.theories):
        found.append("paper’s theory far from the exact one")
    if ensemble.source:
        found += [*_remarks_on_paths(ensemble), *ensemble.notes]
    return found


def _expects_formula(settings: labels.Settings) -> bool:
    return not (has_expressions(settings) or settings.get("persistence") or settings.get("counts"))


def _remarks_on_paths(ensemble: EnsembleCurves) -> list[str]:
    found, simulation = [], ensemble.simulation
    tau = simulation.tau[simulation.survival > 0]
    if simulation.arrival < 1:
        found.append(f"{_percent(simulation.arrival)} arrive")
    if not len(tau):
        verb = "reaches" if ensemble.settings.get("escape") is None else "arrives and reaches"
        return [*found, rf"no path {verb} $\tau$ = {number(simulation.tau[0], 3)}"]
    if tau[-1] < simulation.tau[-1]:
        found.append(rf"paths end at $\tau$ = {number(tau[-1], 3)}")
    elif (
        left := simulation.survival[-1] / (1 - ensemble.settings.get("lost_frames", 0))
    ) < NEARLY_ALL:
        share = _percent(left)
        if simulation.arrival < 1:
            share += " of those"
        found.append(rf"{share} reach $\tau$ = {number(tau[-1], 3)}")
    if not np.isfinite(simulation.variance).any():
        found.append("too few paths for a variance")
    return found


def _is_paper_far_off(theories: Mapping[str, MomentCurves]) -> bool:
    paper, exact = theories["paper"], theories["exact"]
    means, variances = far_off(paper.mean, exact.mean), far_off(paper.variance, exact.variance)
    return exact.converged and bool(np.any(means | variances & (exact.cv > LEAST_CV)))


def far_off(paper: FloatArray, exact: FloatArray) -> BoolArray:
    """Where a reader of the paper's line alone could take the simulation to be at fault."""
    return np.abs(paper - exact) > _FAR_OFF * np.abs(exact)


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{number(100 * share, 2)}%"
