"""The report on one dataset: a single HTML page that needs no other file."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jinja2

from targetstate import __version__
from targetstate.inference import comparison_sentences, sentences, track_summary
from targetstate.plotting.drawing import render
from targetstate.wording import counted, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from targetstate.inference import Analysis

_WHY_LEFT_OUT = {
    "never_arrived": "They never reach the target, so they have no end to align at.",
    "escaped": "They reached the second boundary before the target.",
    "started_at_target": "They start at or past the target, so they show no approach.",
    "outside_approach": "They come after a track's arrival, or belong to a track that is left out.",
    "shared_a_bin": "Another sample of the same track falls in the same bin of τ.",
    "beyond_tau_max": "They lie further before the arrival than tau_max.",
    "jumps": "They hold a 0 or a code that the track jumps to or from, and were taken as padding.",
    "held": "They repeat the value before them.",
    "interpolated": "They lie on the straight line between their neighbours.",
    "no_value": "They have no value.",
    "no_time": "They have no time.",
    "no_track": "They have no track id.",
    "filtered_rows": "They do not meet the filter “where”.",
    "filtered_tracks": "None of their rows meets that filter. They count in no total.",
    "short_tracks": "They have fewer samples than “min_samples”, and count in no total.",
    "short_samples": "They belong to those short tracks.",
}
_NOUNS = {"filtered_rows": "row", "filtered_tracks": "track", "short_tracks": "track"}
_WHY_IF_WHOLE = {
    "never_arrived": "They never reach the target, so they are left out of the aligned moments. "
    "The fit does use them.",
    "outside_approach": "They come after a track's arrival, or belong to a track that is not "
    "aligned. The fit does use those of tracks that never arrive.",
}


def render_report(
    *,
    title: str,
    summary: Mapping[str, Any],
    settings: Mapping[str, Any],
    figures: Mapping[str, "Figure"],
    analysis: "Analysis | None",
    condition_figures: Mapping[str, Mapping[str, "Figure"]] | None = None,
) -> str:
    """`summary` is the content of summary.json. `figures` has "overview" and the `fit_figures`.

    With no analysis, only the data are shown.
    """
    comparison = analysis and analysis.comparison
    fitted = [*comparison.analyses.values()] if comparison else [analysis] if analysis else []
    is_whole = any(one.dynamics.extent and one.dynamics.records == "whole" for one in fitted)
    fits_never_arrived = bool(is_whole and summary["tracks"]["never_arrived"])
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
        each_track=track_summary,
        fits_never_arrived=fits_never_arrived,
        left_out=_left_out(summary, _WHY_LEFT_OUT | (_WHY_IF_WHOLE if fits_never_arrived else {})),
        warnings=summary.get("warnings", ()),
        images={name: _data_address(figure) for name, figure in figures.items()},
        condition_images={
            condition: {name: _data_address(figure) for name, figure in own.items()}
            for condition, own in (condition_figures or {}).items()
        },
    )


def _left_out(summary: Mapping[str, Any], why: Mapping[str, str]) -> list[tuple[str, str]]:
    tracks = {key: n for key, n in summary["tracks"].items() if key not in ("total", "aligned")}
    return [
        (
            counted(count, _NOUNS.get(key, noun)),
            why.get(key, f"{key.replace('_', ' ').capitalize()}."),
        )
        for noun, counts in (("track", tracks), ("sample", summary.get("left_out", {})))
        for key, count in counts.items()
        if count and (key in why or not key.endswith("_rows"))
    ]


def _data_address(figure: "Figure") -> str:
    return "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
