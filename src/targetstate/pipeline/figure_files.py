"""Figures to files. Not in `files`, lest jobs that draw nothing depend on plotting."""

from pathlib import Path

from matplotlib.figure import Figure

from targetstate.pipeline.files import PathName, atomic
from targetstate.plotting.style import render


def write_figure(figure: Figure, *paths: PathName) -> None:
    """Save a figure under each path, as .pdf or .png. The same figure gives the same bytes."""
    for path in map(Path, paths):
        with atomic(path) as partial:
            partial.write_bytes(render(figure, path.suffix.removeprefix(".")))
