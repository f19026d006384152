"""Figures to files. Not in `files`, lest jobs that draw nothing depend on plotting."""

from pathlib import Path

from matplotlib.figure import Figure

from targetstate.pipeline.files import atomic
from targetstate.plotting.style import render


def write_figure(figure: Figure, *paths: Path) -> None:
    """Save a figure under each path, as .pdf or .png. The same figure gives the same bytes."""
    for path in paths:
        with atomic(path) as partial:
            partial.write_bytes(render(figure, path.suffix.removeprefix(".")))
