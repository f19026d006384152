"""Figures to files. Not in `files`, lest jobs that draw nothing depend on plotting."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from targetstate.pipeline.csv_files import write_csv
from targetstate.pipeline.files import FORMAT_VERSION, PathName, atomic
from targetstate.pipeline.ownership import signed
from targetstate.plotting.drawing import Figure, numbers, render


def write_figure(figure: Figure, *paths: PathName) -> None:
    """Save a figure as .pdf, .png or .svg, or its numbers as .csv, always with the same bytes."""
    for path in map(Path, paths):
        if path.suffix == ".csv":
            table = numbers(figure)
            table["format_version"] = np.full(len(table["value"]), FORMAT_VERSION)
            # NaN becomes an empty cell.
            columns = {name: pa.array(column, from_pandas=True) for name, column in table.items()}
            write_csv(path, pa.table(columns))
        else:
            content = render(figure, path.suffix.removeprefix("."))
            with atomic(path) as partial:
                partial.write_bytes(signed(content, path))
