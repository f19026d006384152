"""The report on one dataset: a single HTML page that needs no other file, and its figures.

Each figure of an analysis is also a page of fit.pdf.
"""

import base64
import math
from collections.abc import Mapping
from typing import Any

import jinja2
import pandas as pd

from targetstate import __version__
from targetstate.inference import Analysis, comparison_sentences, forecast_sentences, sentences
from targetstate.inference.each_track import track_summary
from targetstate.inference.results import Findings
from targetstate.plotting.covariates import covariates_figure
from targetstate.plotting.diagnostics import (
    fit_figure,
    residual_figure,
    scheme_figure,
    tracks_figure,
)
from targetstate.plotting.drawing import Figure, render
from targetstate.plotting.dynamics import dynamics_figure
from targetstate.plotting.forecasts import backtest_figure, fans_figure
from targetstate.plotting.labels import name_in_figure
from targetstate.wording import counted, quoted

_WHY_LEFT_OUT = {
    "never_arrived": "They never reach the target, so they have no end to align at.",
    "escaped": "They reached the second boundary before the target.",
    "started_at_target": "They start at or past the target, so they show no approach.",
    "outside_approach": "They come after a track's arrival, or belong to a track that is left out.",
    "shared_a_bin": "Another sample of the same track falls in the same bin of τ.",
    "beyond_tau_max": "They lie further before the arrival than tau_max.",
    "jumps": "They hold a 0 or a code that the track jumps to or from, and were taken as padding.",
    "wild": "The track leaps to them and back, further than it otherwise moves.",
    "held": "They repeat the value before them, as a tracker does that has lost its object.",
    "interpolated": "They lie on the straight line between their neighbours, as in a filled gap.",
    "untransformable": "The transform cannot take their values.",
    "after_split": "They come after their track has split in two.",
    "no_value": "They have no value.",
    "no_time": "They have no time.",
    "no_track": "They have no track id.",
    "filtered_rows": "They do not meet the filter “where”.",
    "filtered_tracks": "None of their rows meets that filter. They count in no total.",
    "short_tracks": "They have fewer samples than “min_samples”, and count in no total.",
    "short_samples": "They belong to those short tracks.",
}
_FILLER = {"jumps": "padding", "wild": "wild", "held": "held", "interpolated": "interpolated"}
_NOUNS = {"filtered_rows": "row", "filtered_tracks": "track", "short_tracks": "track"}
_WHY_IF_WHOLE = {
    "never_arrived": "They never reach the target, so they are left out of the aligned moments. "
    "The fit does use them.",
    "outside_approach": "They come after a track's arrival, or belong to a track that is not "
    "aligned. The fit does use those of tracks that never arrive.",
}


def fit_figures(analysis: Findings) -> dict[str, Figure]:
    """The figure "dynamics" is always there, and comes first."""
    figures = {"dynamics": dynamics_figure(analysis)}
    smooth = "smooth fit" if analysis.dynamics.fits else "smooth fit (fails a check)"
    power = "power law" if analysis.model_fits else "closest power law (not accepted)"
    for name, curves, label in (
        ("smooth", analysis.dynamics.curves, smooth),
        ("power_law", analysis.curves, power),
    ):
        if curves:
            figures[f"{name}_fit"] = fit_figure(curves, label)
            figures[f"{name}_residuals"] = residual_figure(curves, label)
    if analysis.paper_scheme:
        figures["scheme"] = scheme_figure(analysis.paper_scheme.curves)
    if analysis.tracks is not None:
        figures["tracks"] = tracks_figure(analysis.tracks)
    return figures


def condition_figures(analysis: Findings, name: str) -> dict[str, Figure]:
    """A condition gets fewer figures, since there may be many. One figure has all their curves."""
    whose = f" of {name_in_figure(name)}"
    figures = {"tracks": tracks_figure(analysis.tracks, whose)}
    if curves := analysis.dynamics.curves:
        label = f"smooth fit{whose}"
        if not analysis.dynamics.fits:
            label += " (fails a check)"
        figures["smooth_fit"] = fit_figure(curves, label)
        figures["smooth_residuals"] = residual_figure(curves, label)
    return figures


def outlook_figures(analysis: Analysis, has_one_target: bool) -> dict[str, Figure]:
    """Those of the covariates and the forecasts, as far as there are any."""
    figures, forecast = {}, analysis.forecast
    if any(effect.curves for own in analysis.covariates.values() for effect in own.values()):
        figures["covariates"] = covariates_figure(analysis.covariates)
    if forecast.fans:
        figures["fans"] = fans_figure(
            forecast.fans, analysis.tracks, analysis.scale, has_one_target
        )
    if len(forecast.curves.get("actual", ())):
        figures["backtest"] = backtest_figure(forecast)
    return figures


def render_report(
    *,
    title: str,
    summary: Mapping[str, Any],
    settings: Mapping[str, Any],
    figures: Mapping[str, Figure],
    analysis: Analysis | None,
    condition_figures: Mapping[str, Mapping[str, Figure]] | None = None,
    new_forecasts: pd.DataFrame | None = None,
) -> str:
    """`summary` is the content of summary.json. `figures` has "overview" and the `fit_figures`.

    With no analysis, only the data are shown.
    """
    comparison = analysis.comparison if analysis else None
    fits_never_arrived = summary["tracks"]["never_arrived"] > 0 and _fits_whole_tracks(analysis)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("targetstate.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for function in (sentences.amount, sentences.exponent, sentences.number, sentences.percentage):
        environment.filters[function.__name__] = function
    environment.filters.update(counted=counted, p_value=sentences.p_value, quoted=quoted)
    return environment.get_template("report.html").render(
        title=title,
        version=__version__,
        summary=summary,
        settings=settings,
        analysis=analysis,
        comparison=comparison,
        sentences=sentences,
        comparing=comparison_sentences,
        foretelling=forecast_sentences,
        new_forecasts=new_forecasts,
        infinity=math.inf,
        each_track=track_summary,
        filler=_FILLER,
        left_out=_left_out(summary, _WHY_LEFT_OUT | (_WHY_IF_WHOLE if fits_never_arrived else {})),
        warnings=summary.get("warnings", ()),
        images={name: _data_address(figure) for name, figure in figures.items()},
        condition_images={
            condition: {name: _data_address(figure) for name, figure in own.items()}
            for condition, own in (condition_figures or {}).items()
        },
    )


def _fits_whole_tracks(analysis: Analysis | None) -> bool:
    """Whether any fit that the page shows uses the tracks that never arrive."""
    if analysis is None:
        return False
    shown = analysis.comparison.analyses.values() if analysis.comparison else [analysis]
    return any(fitted.dynamics.extent and fitted.dynamics.records == "whole" for fitted in shown)


def _left_out(summary: Mapping[str, Any], why: Mapping[str, str]) -> list[tuple[str, str]]:
    """How many tracks or samples were left out and why, for each reason that applies."""
    tracks = {key: n for key, n in summary["tracks"].items() if key not in ("total", "aligned")}
    rows = []
    for noun, counts in (("track", tracks), ("sample", summary.get("left_out", {}))):
        for key, count in counts.items():
            # Headers and empty rows never held a sample, so nothing is lost with them.
            if not count or (key.endswith("_rows") and key not in why):
                continue
            reason = why.get(key, f"{key.replace('_', ' ').capitalize()}.")
            rows.append((counted(count, _NOUNS.get(key, noun)), reason))
    return rows


def _data_address(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
