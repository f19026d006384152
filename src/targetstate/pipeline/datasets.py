"""One measured dataset, from its files to a folder of results."""

import json
import os
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from targetstate import __version__, estimation
from targetstate.alignment import Alignment, align, clock
from targetstate.errors import InputError
from targetstate.limits import MAX_COVARIANCE_POINTS
from targetstate.pipeline.dataset_settings import Dataset
from targetstate.pipeline.figure_files import write_figure
from targetstate.pipeline.files import FORMAT_VERSION, atomic, write_text
from targetstate.pipeline.storage import write_table
from targetstate.plotting.overview import overview
from targetstate.reading import Tracks, read_tracks
from targetstate.report import render_report

if TYPE_CHECKING:
    from targetstate.inference import Analysis

# Each table with the start of its CSV file, by which an earlier run's file is known.
_TABLES = {
    "aligned": b'"track","tau","distance"',
    "moments": b'"tau","n","mean","mean_se"',
    "covariance": b'"tau","tau_prime","n","covariance"',
}
# summary.json is removed first and written last: where it exists, the rest is from the same run.
_ALWAYS = ("summary.json", "report.html", "overview.png", *(f"{name}.parquet" for name in _TABLES))
_FORMULA = re.compile(r"[=+\-@\t\r](?!\d+(\.\d+)?\Z)|[=@]")


class Results(NamedTuple):
    summary: dict[str, Any]
    moments: pd.DataFrame
    analysis: "Analysis | None"


def run_dataset(settings: Dataset, out: Path, *, analyze: bool) -> Results:
    """Read, align and estimate, and replace the results in `out` once all of that has worked."""
    _check_folder(out, settings)
    tracks = read_tracks(settings.paths, **settings.for_reading())
    aligned = align(tracks, **settings.for_aligning())
    _check_covariance_fits(aligned)
    moments, covariance = estimation.moments(aligned), estimation.covariance(aligned)
    summary = _summary(settings, tracks, aligned)
    has_one_target = settings.target is not None or not (
        settings.target_column or settings.end_at_last
    )
    target = (settings.target or 0.0) if has_one_target else None
    figure = overview(tracks, aligned, moments, covariance, target)
    del tracks

    analysis = None
    if analyze:
        from targetstate import inference

        analysis = inference.analyze(aligned)
        verdicts = analysis.summary()
        notes = dict.fromkeys([*summary.pop("warnings"), *verdicts.get("warnings", ())])
        summary = {**summary, **verdicts, "warnings": list(notes)}

    given = summary["settings"]
    tables = {"aligned": aligned.samples, "moments": moments, "covariance": covariance}
    with warnings.catch_warnings():
        # A column's name may be in a script that the font lacks.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from font|.*does not support .* natively"
        )
        report = render_report(
            title=_title(settings),
            summary=summary,
            settings=given,
            overview=figure,
            moments=moments,
            analysis=analysis,
        )
        try:
            _remove_earlier_results(out, settings)
            for name, table in tables.items():
                write_table(out / f"{name}.parquet", table, given)
                if settings.csv:
                    _write_csv(out / f"{name}.csv", table)
            write_figure(figure, out / "overview.png")
            write_text(out / "report.html", report)
            write_text(out / "summary.json", json.dumps(summary, indent=2, allow_nan=False) + "\n")
        except OSError as error:
            raise InputError(f"{out} cannot be written to: {error.strerror or error}.") from None
    return Results(summary, moments, analysis)


def _is_input(path: Path, settings: Dataset) -> bool:
    return path.exists() and any(
        given.exists() and path.samefile(given) for given in settings.paths
    )


def _check_folder(out: Path, settings: Dataset) -> None:
    """Refuse a folder that cannot take the results, before the work is done."""
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to. Choose another --out.")
    for name in (*_ALWAYS, *(f"{table}.csv" for table in _TABLES if settings.csv)):
        if _is_input(out / name, settings):
            raise InputError(f"The results would overwrite the input {out / name}. Change --out.")
        if (out / name).is_dir():
            raise InputError(f"{out / name} is a folder, and is in the way. Choose another --out.")


def _remove_earlier_results(out: Path, settings: Dataset) -> None:
    for name in _ALWAYS:
        (out / name).unlink(missing_ok=True)
    for name, start in _TABLES.items():
        path = out / f"{name}.csv"
        if path.is_file() and not _is_input(path, settings):
            with path.open("rb") as file:
                is_ours = file.read(len(start)) == start
            if is_ours:
                path.unlink()


def _check_covariance_fits(aligned: Alignment) -> None:
    tau = aligned.samples["tau"].to_numpy()
    distinct = np.unique(tau)[1:]
    if len(distinct) <= MAX_COVARIANCE_POINTS:
        return
    # Rounded up to two figures, and no finer than the sampling.
    step = max(1.06 * distinct[-1] / MAX_COVARIANCE_POINTS, clock.usual_step(tau))
    options = f"--tau-step {step:.2g} bins them"
    if (reach := distinct[MAX_COVARIANCE_POINTS - 1]) > 5 * clock.usual_step(tau):
        options += f", or --tau-max {0.994 * reach:.3g} keeps those nearest to the target"
    raise InputError(
        f"The tracks have {len(distinct):,} different tau, and a covariance takes at most "
        f"{MAX_COVARIANCE_POINTS:,}. {options}."
    )


def _summary(settings: Dataset, tracks: Tracks, aligned: Alignment) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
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
    return first.name + f" and {len(others)} more" * bool(others)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    columns = {}
    for name, column in table.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            # A spreadsheet would run a cell that begins like a formula.
            texts = ["'" * bool(_FORMULA.match(text)) + text for text in column.cat.categories]
            columns[name] = pa.DictionaryArray.from_arrays(column.cat.codes.to_numpy(), texts)
        else:
            columns[name] = pa.array(column)
    with atomic(path) as partial:
        pyarrow.csv.write_csv(pa.table(columns), partial)
