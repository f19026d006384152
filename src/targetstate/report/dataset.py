"""One measured dataset, from its files to its tables, its summary and its report."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from targetstate import __version__, inference
from targetstate.arrays import spread_over
from targetstate.errors import InputError
from targetstate.estimation import sample_moments
from targetstate.limits import MAX_COVARIANCE_POINTS
from targetstate.plotting.drawing import Figure, render, render_pages
from targetstate.plotting.dynamics import conditions_figure
from targetstate.plotting.forecasts import fans_figure
from targetstate.plotting.opening import MOST_TRACKS, opening_figure
from targetstate.plotting.overview import overview
from targetstate.report.dataset_page import (
    condition_figures,
    fit_figures,
    outlook_figures,
    render_report,
)
from targetstate.report.dataset_tables import (
    comparison_table,
    covariates_table,
    fit_tables,
    lifetimes_by_condition,
    lifetimes_table,
    stacked,
)
from targetstate.spelling import option
from targetstate.tracks import clock
from targetstate.tracks.alignment import align
from targetstate.tracks.alignment.conditions import by_condition
from targetstate.tracks.dataset import Dataset
from targetstate.tracks.reading import read_tracks
from targetstate.tracks.types import Alignment, Tracks
from targetstate.wording import printable


class DatasetResults(NamedTuple):
    """`figures` has the PNG "overview" and, of an analysis, the PDF "fit". `report` is HTML.

    `warnings` are the summary's, without those on the fit of several conditions together.
    """

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    analysis: inference.Analysis | None
    figures: dict[str, bytes]
    report: str
    warnings: list[str]


def examine(settings: Dataset, *, analyze: bool, format_version: int) -> DatasetResults:
    """Read, align and estimate, and fit the model if asked to. Nothing is written."""
    tracks = read_tracks(settings.paths, **settings.for_reading())
    options, has_one_target = settings.for_analyzing(), settings.common_target is not None
    # A fault in the new tracks' file is found before the fit.
    new_tracks = None
    if analyze and settings.predict:
        new_tracks = read_tracks(settings.new_paths, **settings.for_reading_new())
    # A fit to a range of distances can do with tracks that are all lost short of the target.
    need_arrival = not (analyze and options["fit_range"])
    aligned = align(tracks, need_arrival=need_arrival, **settings.for_aligning())
    _check_covariance_fits(aligned)
    moments, covariance = sample_moments.moments(aligned), sample_moments.covariance(aligned)
    summary = _summary(settings, tracks, aligned, format_version)
    figure = overview(tracks, aligned, moments, covariance, settings.common_target)
    # The tracks can be large, and the fit needs only their alignment.
    shown = _some_tracks(tracks, aligned) if analyze else None
    del tracks

    tables = {"aligned": aligned.samples, "moments": moments, "covariance": covariance}
    analysis = inference.analyze(aligned, **options) if analyze else None
    comparison = analysis.comparison if analysis else None
    shown_warnings = list(aligned.warnings)
    new_figures: dict[str, Figure] = {}
    if analysis and new_tracks:
        tables["forecasts"], new_figures, notes = _forecasts(analysis, new_tracks, has_one_target)
        shown_warnings += [f"In the new tracks: {note}" for note in notes]
    if analysis:
        verdicts = analysis.summary()
        shown_warnings += comparison.warnings if comparison else analysis.warnings
        notes = [*dict.fromkeys([*shown_warnings, *verdicts.get("warnings", ())])]
        del summary["warnings"]
        summary = {**summary, **verdicts, "warnings": notes}
        tables |= fit_tables(analysis) | {"tracks": analysis.tracks}
        tables["lifetimes"] = lifetimes_table(analysis)
        tables |= {"covariates": covariates_table(analysis)} if settings.covariate else {}

    main_figures = fit_figures(analysis) if analysis and not comparison else {}
    own_figures, opening = {}, {}
    if analysis and shown is not None:
        lifetimes = lifetimes_by_condition(analysis)
        opening = {"opening": opening_figure(shown, aligned.scale, has_one_target, lifetimes)}
    if parts := by_condition(aligned, None)[0]:
        analyses = comparison.analyses if comparison else {}
        own_moments = {name: sample_moments.moments(parts[name]) for name in analyses or parts}
        curves = {name: own.dynamics.table for name, own in analyses.items()}
        tables["condition_moments"] = stacked(own_moments)
        if comparison:
            tables |= {
                "condition_dynamics": stacked(curves),
                "comparison": comparison_table(comparison),
            }
        drawn = curves if any(own.dynamics.extent for own in analyses.values()) else {}
        main_figures = {"conditions": conditions_figure(own_moments, drawn)}
        own_figures = {
            name: condition_figures(own, name) | outlook_figures(own, has_one_target)
            for name, own in analyses.items()
        }
    main_figures |= outlook_figures(analysis, has_one_target) | new_figures if analysis else {}

    shown_warnings = list(dict.fromkeys(shown_warnings))
    with warnings.catch_warnings():
        # A column's name may be in a script that the font lacks.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from font|.*does not support .* natively"
        )
        report = render_report(
            title=_title(settings),
            summary=summary | {"warnings": shown_warnings},
            settings=summary["settings"],
            figures={"overview": figure, **opening, **main_figures},
            analysis=analysis,
            condition_figures=own_figures,
            new_forecasts=tables.get("forecasts"),
        )
        figures = {"overview": render(figure, "png")}
        if analysis:
            pages = [
                page
                for part in (opening, main_figures, *own_figures.values())
                for page in part.values()
            ]
            figures["fit"] = render_pages(pages)
    return DatasetResults(summary, tables, analysis, figures, printable(report), shown_warnings)


def _forecasts(
    analysis: inference.Analysis, tracks: Tracks, has_one_target: bool
) -> tuple[pd.DataFrame, dict[str, Figure], list[str]]:
    """Of new tracks: the table, the figure of their fans if they have any, and the warnings."""
    assert analysis.predictor
    new = analysis.predictor.read(tracks)
    table, figures = analysis.predictor.predict(new), {}
    if fans := analysis.predictor.fans(new, table):
        figures["new_fans"] = fans_figure(fans, new.outcomes, analysis.scale, has_one_target)
    return table, figures, list(new.warnings)


def _some_tracks(tracks: Tracks, aligned: Alignment) -> pd.DataFrame:
    """As many of each condition as a figure shows, without their filler."""
    samples = tracks.samples
    first = samples.drop_duplicates("track")
    sets = first.groupby("condition", observed=True) if "condition" in first else [("", first)]
    chosen = pd.concat([own.iloc[spread_over(len(own), MOST_TRACKS)] for _, own in sets])
    samples = samples[samples["track"].isin(chosen["track"])]
    return (
        samples if aligned.filler is None else samples.drop(aligned.filler.index, errors="ignore")
    )


def _check_covariance_fits(aligned: Alignment) -> None:
    tau = aligned.samples["tau"].to_numpy()
    distinct = np.unique(tau)[1:]
    if len(distinct) <= MAX_COVARIANCE_POINTS:
        return
    # The margin keeps the step large enough once it is printed with two figures.
    step = max(1.06 * distinct[-1] / MAX_COVARIANCE_POINTS, clock.usual_step(tau))
    options = f"{option('tau_step', format(step, '.2g'))} bins them"
    if (reach := distinct[MAX_COVARIANCE_POINTS - 1]) > 5 * clock.usual_step(tau):
        # The margin keeps this tau_max small enough once it is printed with three figures.
        nearest = option("tau_max", f"{0.994 * reach:.3g}")
        options += f", or {nearest} keeps those nearest to the target"
    raise InputError(
        f"The tracks have {len(distinct):,} different tau, and a covariance takes at most "
        f"{MAX_COVARIANCE_POINTS:,}. {options}."
    )


def _summary(
    settings: Dataset, tracks: Tracks, aligned: Alignment, format_version: int
) -> dict[str, Any]:
    return {
        "format_version": format_version,
        "version": __version__,
        "settings": settings.model_dump(mode="json", exclude_defaults=True),
        "sources": list(tracks.sources),
        "approach": aligned.approach,
        "tracks": aligned.counts,
        "samples": {"read": len(tracks.samples), "aligned": len(aligned.samples)},
        "left_out": {**tracks.left_out, **aligned.left_out},
        "warnings": list(aligned.warnings),
    }


def _title(settings: Dataset) -> str:
    first, *others = settings.paths
    name = first.name or first.resolve().name
    return f"{name} and {len(others)} more" if others else name
