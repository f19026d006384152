"""What the commands print."""

import os
import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from targetstate.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.report.dataset import DatasetResults

_ROWS_SHOWN = 5


def described(results: "DatasetResults", out: Path) -> Iterator[str]:
    from targetstate.inference.forecast_sentences import about_backtest, about_running

    summary, width = results.summary, shutil.get_terminal_size().columns

    def wrapped(text: str) -> str:
        if not sys.stdout.isatty():
            return text
        return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)

    sources, tracks = summary["sources"], summary["tracks"]
    for source in sources[:_ROWS_SHOWN]:
        yield wrapped(f"Read {source}.")
    if len(sources) > _ROWS_SHOWN:
        yield f"Read {len(sources) - _ROWS_SHOWN} more."
    yield (
        f"Tracks: {tracks['total']:,} in all, {tracks['aligned']:,} aligned from "
        f"{summary['approach']}, {tracks['never_arrived']:,} never arrived, "
        f"{tracks['started_at_target']:,} started at the target."
    )
    yield "Samples: {read:,} read, {aligned:,} aligned.\n".format(**summary["samples"])
    comparison = results.analysis.comparison if results.analysis else None
    if len(moments := results.tables["moments"]) and not comparison:
        yield from _first_rows(moments)
    if results.analysis is not None:
        yield from map(wrapped, results.analysis.sentences())
        if (new := results.tables.get("forecasts")) is not None:
            said = about_running(new, results.analysis.scale, "new track")
            yield wrapped(" ".join(said) or "All new tracks have arrived.")
            tested = about_backtest(results.analysis.forecast, results.analysis.scale)
            if tested and tested not in results.analysis.sentences():
                yield wrapped(tested)
        yield ""
    for warning in results.warnings:
        yield wrapped(f"Warning: {warning}")
    if comparison:
        for name, analysis in comparison.analyses.items():
            for warning in analysis.warnings:
                yield wrapped(f"Warning for {quoted(name)}: {warning}")
    yield f"The results are in {out}. Open {out / 'report.html'}."


def _first_rows(table: "pd.DataFrame") -> Iterator[str]:
    columns = ["tau", "n", "mean", "variance", "cv"]
    yield "".join(f"{name:>13}" for name in columns)
    for tau, n, *moments in table[columns].head(_ROWS_SHOWN).itertuples(index=False):
        yield f"{tau:13.6g}{n:13}" + "".join(f"{moment:13.6g}" for moment in moments)
    if len(table) > _ROWS_SHOWN:
        last = table["tau"].iloc[-1]
        yield f"{'...':>13}  {len(table):,} rows, up to tau = {last:.6g}"
    yield ""


def say(text: str, stream: TextIO) -> None:
    """Print what the stream can encode. A reader that has gone away is no error."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
