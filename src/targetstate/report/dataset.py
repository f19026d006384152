"""One measured dataset, from its files to its tables, its summary and its report."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from targetstate import __version__, estimation, inference
from targetstate.errors import InputError
from targetstate.limits import MAX_COVARIANCE_POINTS
from targetstate.plotting.conditions import conditions_figure
from targetstate.plotting.drawing import render, render_pages
from targetstate.plotting.overview import overview
from targetstate.report.comparison_tables import comparison_table, stacked
from targetstate.report.dataset_page import render_report
from targetstate.report.fit_figures import condition_figures, fit_figures
from targetstate.report.fit_tables import fit_tables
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
    options = settings.for_analyzing()
    # A fit to a range of distances can do with tracks that are all lost short of the target.
    need_arrival = not (analyze and options["fit_range"])
    aligned = align(tracks, need_arrival=need_arrival, **settings.for_aligning())
    _check_covariance_fits(aligned)
    moments, covariance = estimation.moments(aligned), estimation.covariance(aligned)
    summary = _summary(settings, tracks, aligned, format_version)
    figure = overview(tracks, aligned, moments, covariance, settings.common_target)
    del tracks

    tables = {"aligned": aligned.samples, "moments": moments, "covariance": covariance}
    analysis = inference.analyze(aligned, **options) if analyze else None
    comparison, shown = analysis and analysis.comparison, list(aligned.warnings)
    if analysis:
        verdicts = analysis.summary()
        shown += comparison.warnings if comparison else analysis.warnings
        notes = dict.fromkeys([*shown, *verdicts.get("warnings", ())])
        del summary["warnings"]
        summary = {**summary, **verdicts, "warnings": list(notes)}
        tables |= fit_tables(analysis) | {"tracks": analysis.tracks}

    of_all = fit_figures(analysis) if analysis and not comparison else {}
    of_each = {}
    if parts := by_condition(aligned, None)[0]:
        analyses = comparison.analyses if comparison else {}
        own = {name: estimation.moments(parts[name]) for name in analyses or parts}
        curves = {name: one.dynamics.table for name, one in analyses.items()}
        tables["condition_moments"] = stacked(own)
        if comparison:
            tables |= {
                "condition_dynamics": stacked(curves),
                "comparison": comparison_table(comparison),
            }
        of_all = {"conditions": conditions_figure(own, curves)}
        of_each = {name: condition_figures(one, name) for name, one in analyses.items()}

    shown = list(dict.fromkeys(shown))
    with warnings.catch_warnings():
        # A column's name may be in a script that the font lacks.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from font|.*does not support .* natively"
        )
        report = render_report(
            title=_title(settings),
            summary=summary | {"warnings": shown},
            settings=summary["settings"],
            figures={"overview": figure, **of_all},
            analysis=analysis,
            condition_figures=of_each,
        )
        figures = {"overview": render(figure, "png")}
        if analysis:
            pages = [one for some in (of_all, *of_each.values()) for one in some.values()]
            figures["fit"] = render_pages(pages)
    return DatasetResults(summary, tables, analysis, figures, printable(report), shown)


def _check_covariance_fits(aligned: Alignment) -> None:
    tau = aligned.samples["tau"].to_numpy()
    distinct = np.unique(tau)[1:]
    if len(distinct) <= MAX_COVARIANCE_POINTS:
        return
    # Rounded up to two figures, and no finer than the sampling.
    step = max(1.06 * distinct[-1] / MAX_COVARIANCE_POINTS, clock.usual_step(tau))
    options = f"{option('tau_step', format(step, '.2g'))} bins them"
    if (reach := distinct[MAX_COVARIANCE_POINTS - 1]) > 5 * clock.usual_step(tau):
        # Rounded down to three figures.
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
    return (first.name or first.resolve().name) + f" and {len(others)} more" * bool(others)
