"""The report on one dataset: a single HTML page that needs no other file."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jinja2

from targetstate import __version__
from targetstate.inference import sentences
from targetstate.plotting.drawing import render
from targetstate.wording import counted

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
}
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
) -> str:
    """`summary` is the content of summary.json. `figures` has "overview" and the `fit_figures`.

    With no analysis, only the data are shown.
    """
    is_whole = analysis and analysis.dynamics.extent and analysis.dynamics.records == "whole"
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
    environment.filters.update(counted=counted, p_value=sentences.p_value)
    return environment.get_template("report.html").render(
        title=title,
        version=__version__,
        summary=summary,
        settings=settings,
        analysis=analysis,
        sentences=sentences,
        fits_never_arrived=fits_never_arrived,
        left_out=_left_out(summary, _WHY_LEFT_OUT | (_WHY_IF_WHOLE if fits_never_arrived else {})),
        warnings=summary.get("warnings", ()),
        images={name: _data_address(figure) for name, figure in figures.items()},
    )


def _left_out(summary: Mapping[str, Any], why: Mapping[str, str]) -> list[tuple[str, str]]:
    tracks = {key: n for key, n in summary["tracks"].items() if key not in ("total", "aligned")}
    return [
        (counted(count, noun), why.get(key, f"{key.replace('_', ' ').capitalize()}."))
        for noun, counts in (("track", tracks), ("sample", summary.get("left_out", {})))
        for key, count in counts.items()
        if count and not key.endswith("_rows")
    ]


def _data_address(figure: "Figure") -> str:
    return "data:image/png;base64," + base64.b64encode(render(figure, "png")).decode()
