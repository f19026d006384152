"""A figure that keeps its style, the numbers that it shows, and its bytes in each format."""

import io
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.arrays import Columns
from targetstate.errors import InputError
from targetstate.plotting.rounding import round_drawn_values
from targetstate.plotting.style import Style, styled, using

# Named in the properties of a PDF of several pages.
CREATOR = "targetstate"

_WITHOUT_DATE: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
    "svg": {"Date": None},
}
_NAMES, _VALUES = ("panel", "series", "source", "quantity"), ("value", "se")
_RECORDED: WeakKeyDictionary[Axes, list[dict[str, Any]]] = WeakKeyDictionary()


class Drawing(Figure):
    """Matplotlib reads some settings only when it draws, so a drawing brings its style along."""

    def __init__(self, style: Style, **keys: Any) -> None:
        super().__init__(**keys)
        self.style = style

    def draw(self, renderer: Any) -> None:
        with using(self.style):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **keys: Any) -> None:
        with using(self.style):
            super().savefig(*arguments, **keys)

    def _repr_png_(self) -> bytes:
        """What a notebook shows, if pyplot is not in use."""
        self.savefig(buffer := io.BytesIO(), format="png", dpi=120)
        return buffer.getvalue()


def record(panel: Axes, series: str, source: str, quantity: str, **columns: Any) -> None:
    """Note numbers that a panel shows, for the figure's CSV.

    `series` names the ensemble, and `source` is simulation, data, paper or exact. The `columns` are
    `value`, its `se` if it has one, and the coordinates, such as `tau`. They are broadcast.
    """
    names = {"series": series, "source": source, "quantity": quantity}
    _RECORDED.setdefault(panel, []).append(names | columns)


def numbers(figure: Figure | Axes) -> Columns:
    """A row for each recorded value. A coordinate that a row does not have is NaN, or empty."""
    panels = [figure] if isinstance(figure, Axes) else figure.axes
    panels = [
        *panels,
        *(inset for panel in panels for inset in panel.child_axes if isinstance(inset, Axes)),
    ]
    # The user's own axes need have no name.
    recorded: list[dict[str, Any]] = [
        {"panel": panel.get_label() or str(place + 1)} | columns
        for place, panel in enumerate(panels)
        for columns in _RECORDED.get(panel, ())
    ]
    if not recorded and not isinstance(figure, Drawing):
        raise InputError(
            "This figure records no numbers. In a kind of your own, call record for each curve, "
            "as docs/guides/extending.md shows."
        )
    parts = [
        dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
        for columns in sorted(recorded, key=lambda columns: columns["panel"])
    ]
    coordinates = dict.fromkeys(key for part in parts for key in part if key not in _VALUES)
    table = {}
    for key in [*dict.fromkeys([*_NAMES, *coordinates]), *_VALUES]:
        has_text = any(part[key].dtype.kind in "UO" for part in parts if key in part)
        kind, blank = (str, "") if has_text or key in _NAMES else (float, np.nan)
        pieces = [part.get(key, np.full(len(part["panel"]), blank)).astype(kind) for part in parts]
        table[key] = np.concatenate([np.empty(0, kind), *pieces])
    return table


def render(figure: Figure, file_format: str) -> bytes:
    """The figure as "pdf", "png" or "svg", without a timestamp. This rounds the figure's values."""
    buffer = io.BytesIO()
    with using(getattr(figure, "style", {})):
        round_drawn_values(figure)
        figure.savefig(buffer, format=file_format, metadata=_WITHOUT_DATE[file_format])
    # The layout is settled now. Solving it again for the next format would only cost time.
    figure.set_layout_engine(None)
    return buffer.getvalue()


@styled
def render_pages(figures: Iterable[Figure]) -> bytes:
    """One PDF with a page for each figure, without a timestamp."""
    # Most jobs write no such file, and are spared the import.
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"Creator": CREATOR, "CreationDate": None}) as pages:
        for figure in figures:
            pages.savefig(figure)
    return buffer.getvalue()
