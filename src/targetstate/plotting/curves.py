"""A panel with curves of moments over tau."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from targetstate.arrays import FloatArray
from targetstate.estimation.bands import band_factor, has_band, within_a_frame
from targetstate.estimation.curves import LEAST_SHARE_FOR_CORRELATION, EnsembleCurves, MomentCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.keys import has_expressions
from targetstate.plotting import labels, marks, scales
from targetstate.plotting.kind import Content, common_time, nearest_points, reached_by
from targetstate.plotting.panel import Panel, Series
from targetstate.plotting.remarks import remarks
from targetstate.plotting.style import SYMBOLS, symbols

# More circles would touch.
_SYMBOLS_PER_INCH = 12
_LATE = "Tracks end up to a frame after their hit, so their symbols lie that far to the right."
NO_CORRELATION = "over 5% of the paths end between the two times, or they do not vary"


@dataclass(frozen=True, eq=False)
class TauCurve:
    """One quantity of one ensemble over tau: its estimates, and each theory's values.

    `source` says what the estimates are, and is None if they are only NaN. A covariance is cut at
    tau' = tau[cut]. `where` has further columns for the figure's CSV.
    """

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
        tau, part = ensemble.simulation.tau, ... if cut is None else cut
        values, errors = ensemble.simulation.values(quantity)
        lines = {theory: curves.values(quantity)[0][part] for theory, curves in theories.items()}
        return cls(quantity, tau, ensemble.source, values[part], errors[part], lines, cut)

    @property
    def heights(self) -> FloatArray:
        """All that the y axis must take in."""
        return scales.finite([self.values, *self.theories.values()])

    def draw(self, series: Series, shift: float, most: int = SYMBOLS) -> None:
        """About `most` points get a circle, unless the style says how many."""
        tau, where, panel = self.tau, {**self.where, "tau": self.tau}, series.panel
        if self.cut is not None:
            where["tau_prime"] = tau[self.cut]
        if self.source:
            # The style's limits and scale are set later, but the circles must be spaced for them.
            low, high = panel.setting("xlim") or (None, None)
            is_log = (panel.setting("xscale") or panel.axes.get_xscale()) == "log"
            in_view = np.where((tau >= (low or 0)) & (tau <= (high or np.inf)), self.values, np.nan)
            most = int(np.clip(_SYMBOLS_PER_INCH * (panel.width - 0.7), min(most, 8), most))
            kept = marks.thinned(in_view, shift, symbols(panel.style, most), is_log, self.cut)
            series.estimates(self.source, self.quantity, tau, self.values, self.errors, where, kept)
        series.theories(self.quantity, tau, self.theories, where)


@dataclass(frozen=True, eq=False)
class Shown:
    """An ensemble in a panel, with the theories that it has there."""

    series: Series
    ensemble: EnsembleCurves
    theories: Mapping[str, MomentCurves]


def introduce(panel: Panel, content: Content) -> dict[str, list[str]]:
    """Head the panel with what its ensembles share, and give the rest of each by its name."""
    peers = tuple(content.peers or content.ensembles)
    shared, names = content.once(_labels_of, peers)
    panel.heading = [*shared]
    if tracks := sum(each.is_measured for each in peers):
        panel.subject = "Model" if len(peers) == tracks + 1 else "Models"
    return names


def _labels_of(ensembles: Sequence[StoredEnsemble]) -> tuple[list[str], dict[str, list[str]]]:
    settings, names = [each.stated for each in ensembles], [each.name for each in ensembles]
    return labels.shared(settings), dict(zip(names, labels.distinctions(settings), strict=True))


def each_series(panel: Panel, content: Content) -> Iterator[tuple[StoredEnsemble, Series]]:
    names, looks = introduce(panel, content), content.looks()
    for ensemble in content.ensembles:
        yield ensemble, panel.series(ensemble.name, names[ensemble.name], looks[ensemble.name])


def shown_in(panel: Panel, content: Content, default: Sequence[str] = ()) -> list[Shown]:
    """Its ensembles with the theories that are asked for, or else the `default` or their own."""
    names, looks, found = introduce(panel, content), content.looks(), []
    for name, ensemble in content.curves().items():
        is_own_choice = not (default or content.options.get("theory"))
        said = remarks(ensemble, _wanted(content, ensemble, default), on_formula=is_own_choice)
        series = panel.series(name, names[name], looks[name], said)
        found.append(Shown(series, ensemble, theories_of(content, ensemble, default)))
    return found


def theories_of(
    content: Content, ensemble: EnsembleCurves, default: Sequence[str] = ()
) -> dict[str, MomentCurves]:
    known = {} if ensemble.theory.is_absent else ensemble.theories
    return {name: known[name] for name in _wanted(content, ensemble, default) if name in known}


def _wanted(content: Content, ensemble: EnsembleCurves, default: Sequence[str]) -> Sequence[str]:
    return content.theories(default or _own_theories(ensemble, content.options.get("exact")))


def _own_theories(ensemble: EnsembleCurves, exact: bool | None) -> list[str]:
    """For expressions the paper's theory holds only near the target, so by default it gives way.

    So it does for a bare law, whose settings list its tau.
    """
    known = [*ensemble.theories]
    if exact or len(known) < 2:
        return known
    is_general = has_expressions(ensemble.settings) or "tau" in ensemble.settings
    return ["exact"] if exact is None and is_general else ["paper"]


def axes_over_tau(axes: Axes, grids: Sequence[FloatArray], label: str, log_y: bool) -> None:
    """After drawing curves that have these `grids` of tau."""
    tau = scales.finite(grids)
    if len(tau) and (scales.needs_log(grids) or axes.get_xscale() == "log"):
        axes.set(xscale="log", xlim=(tau.min() / 1.3, tau.max() * 1.3))
    elif len(tau):
        axes.set_xlim(0, tau.max() * 1.03)
    scales.scale_y(axes, log_y)
    axes.set(xlabel=labels.TAU, ylabel=label)


def draw_curves(
    panel: Panel,
    shown: Sequence[Shown],
    quantity: str,
    cuts: Sequence[float | str] = (),
    most: int = SYMBOLS,
) -> None:
    """A quantity of `MomentCurves.values`. One between two times needs `cuts`."""
    points: list[Any] = _cut_points(panel, shown, quantity, cuts) if cuts else [[None]] * len(shown)
    heights, grids = [], []
    for place, (each, own) in enumerate(zip(shown, points, strict=True)):
        curves = [TauCurve.of(each.ensemble, each.theories, quantity, cut) for cut in own]
        for curve in curves:
            curve.draw(each.series, place / len(shown), most)
            if curve.cut is not None and quantity != "correlation":
                draw_band(
                    each.series, each.ensemble, curve.cut, quantity, curve.values, curve.errors
                )
            if len(curves) > 1 and not each.theories:
                # No theory's line tells which symbols belong to one cut.
                look = {"color": each.series.look["color"], "linewidth": 0.6, "alpha": 0.5}
                panel.axes.plot(curve.tau, curve.values, **look)
            known = curve.values if curve.source else next(iter(curve.theories.values()), 0)
            if quantity == "correlation" and np.isnan(known).any():
                panel.note(f"There is no correlation where {NO_CORRELATION}.", about=each.series)
        heights.append(scales.finite(curve.heights for curve in curves))
        is_cut_short = quantity == "correlation" and len(heights[-1])
        grids.append(_tau_with_values(curves) if is_cut_short else each.ensemble.simulation.tau)
    if any(x.theories for x in shown) and any(x.ensemble.settings.get("has_frames") for x in shown):
        panel.explanations.append(_LATE)
    if quantity == "normalized_covariance":
        panel.axes.axhline(1, **marks.GUIDE)
    if cuts:
        _name_cuts(panel, shown, points)
    if not any(map(len, heights)):
        marks.say_empty(panel.axes)
    axes_over_tau(panel.axes, grids, labels.QUANTITIES[quantity], scales.needs_log(heights))


def _tau_with_values(curves: Sequence[TauCurve]) -> FloatArray:
    """The tau up to the last at which one of an ensemble's curves has a value."""
    lines = [line for curve in curves for line in (curve.values, *curve.theories.values())]
    return curves[0].tau[: np.flatnonzero(np.isfinite(lines).any(axis=0))[-1] + 1]


def draw_band(
    series: Series,
    ensemble: EnsembleCurves,
    cut: int,
    quantity: str,
    values: FloatArray,
    errors: FloatArray,
    points: Any = ...,
) -> None:
    """About the estimates of a cut, which are at these `points` of the grid."""
    simulation, normalized = ensemble.simulation, quantity == "normalized_covariance"
    if ensemble.source and (is_full := has_band(simulation, cut, normalized)[points]).any():
        factor = band_factor(simulation.covariance, cut, normalized)
        shift = (
            within_a_frame(simulation, quantity, cut) if ensemble.settings.get("has_frames") else 0
        )
        widths = np.where(is_full, factor * errors + np.abs(shift) / 2, np.nan)
        series.band(simulation.tau[points], values + shift / 2, widths)


def _cut_points(
    panel: Panel, shown: Sequence[Shown], quantity: str, cuts: Sequence[float | str]
) -> list[list[int]]:
    """For each ensemble. A share is of the shortest range, so that all are cut at one time.

    A correlation's range ends where it would be left out.
    """
    grids = [_tau_with_variance(each.ensemble) for each in shown]
    ranges = [*grids]
    if quantity == "correlation":
        ranges += [reached_by(LEAST_SHARE_FOR_CORRELATION, x.ensemble.simulation) for x in shown]
    shortest = min((tau[-1] for tau in ranges if len(tau)), default=1.0)
    found = []
    for tau, each in zip(grids, shown, strict=True):
        points = []
        for cut in cuts:
            # A grid that begins after that time takes the share of its own range.
            common, own = nearest_points([common_time(cut, grids, shortest), cut], tau)
            if (point := own if common is None else common) is not None:
                points.append(point)
            elif not isinstance(cut, str):
                panel.note(f"There are no values at {labels.at_time(cut, '′')}.", about=each.series)
        found.append(sorted(set(points)))
    return found


def _name_cuts(panel: Panel, shown: Sequence[Shown], points: Sequence[Sequence[int]]) -> None:
    times = [each.ensemble.simulation.tau[own] for each, own in zip(shown, points, strict=True)]
    texts = [", ".join(labels.number(time, 3) for time in own) for own in times]
    if len(different := set(texts) - {""}) == 1:
        panel.title = [rf"$\tau$′ = {different.pop()}"]
        for time in max(times, key=len):
            panel.axes.axvline(time, **marks.GUIDE)
        return
    for each, text in zip(shown, texts, strict=True):
        if text:
            panel.note(rf"It is cut at $\tau$′ = {text}.", about=each.series)


def _tau_with_variance(ensemble: EnsembleCurves) -> FloatArray:
    """The tau up to the last that has a variance. Without any, the theory has them all."""
    known = np.flatnonzero(np.isfinite(ensemble.simulation.variance))
    return ensemble.simulation.tau[: known[-1] + 1 if len(known) else None]
