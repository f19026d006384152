"""One panel as it is drawn: its axes, and what it asks of the figure around it.

A panel places no legend, heading or footnote. It says what it shows, and `compose` or `guest` then
writes that once for all panels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from targetstate.arrays import FloatArray
from targetstate.plotting import labels, marks
from targetstate.plotting.drawing import record
from targetstate.plotting.layout import Role
from targetstate.plotting.ruler import Ruler
from targetstate.plotting.style import GREY, Look, Style

# Further columns of the figure's CSV, such as the coordinates.
Where = Mapping[str, Any]

_BAND = "≈95% band of a whole cut, whose errors go together"


@dataclass(eq=False)
class Panel:
    """`width` and `height` are about the inches that it gets, the width with its labels.

    `heading` states what its curves share, or those of them that are its `subject`. `key` has what
    symbols and lines stand for, by label. `notes` are warnings, each with the curve that it is
    about, if any, and `explanations` only help to read. `remarks` are on the ensembles that it
    shows without a legend, by name. `bar` has the keywords of Matplotlib's `colorbar`.
    """

    axes: Axes
    style: Style
    ruler: Ruler
    width: float
    height: float
    role: Role = "curves"
    title: list[str] = field(default_factory=list)
    heading: list[str] = field(default_factory=list)
    subject: str = ""
    curves: list["Series"] = field(default_factory=list)
    key: dict[str, Artist] = field(default_factory=dict)
    notes: list[tuple["Series | None", str]] = field(default_factory=list)
    explanations: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)
    bar: dict[str, Any] | None = None

    def setting(self, key: str) -> Any:
        """What the style sets for this panel's axes, such as its `xscale`, or None."""
        return self.style.get("panel", {}).get(key, self.style.get(key))

    def series(
        self, name: str, pieces: Sequence[str], look: Look, remarks: Sequence[str] = ()
    ) -> "Series":
        """A curve to draw, which gets an entry in the legend."""
        self.curves.append(
            Series(self, name, labels.named(name, pieces, self.style), look, [*remarks])
        )
        return self.curves[-1]

    def note(self, *sentences: str, about: "Series | None" = None) -> None:
        self.notes += [(about, text) for text in sentences if text]


@dataclass(eq=False)
class Series:
    """An ensemble in one panel. What it draws reaches the legend, the key and the CSV."""

    panel: Panel
    name: str
    label: list[str]
    look: Look
    remarks: list[str]
    has_symbols: bool = False
    has_paths: bool = False
    line: Look | None = None

    @property
    def has_own_label(self) -> bool:
        return self.name in self.panel.style.get("labels", {})

    @property
    def identity(self) -> tuple[Any, ...]:
        """Series that agree in this share an entry in the legend."""
        return (*self.label, *map(self.look.get, ("color", "marker", "linestyle")))

    def estimates(
        self,
        source: str,
        quantity: str,
        x: FloatArray,
        values: FloatArray,
        errors: FloatArray,
        where: Where,
        shown: Any = ...,
        **look: Any,
    ) -> None:
        """A symbol with its error bar for the values that are `shown`."""
        marks.circles(self.panel.axes, x[shown], values[shown], errors[shown], **self.look | look)
        self.record(source, quantity, x, **where, value=values, se=errors)
        if np.isfinite(values).any():
            self.has_symbols = True
            # Tracks that the user has named may well come from a simulator.
            word = {"data": "tracks" if self.has_own_label else "measured"}.get(source, source)
            handle = marks.entry(color="k", ls="none", mfc="k" if source == "data" else "none")
            self.panel.key[f"{word} ± 1 s.e." if np.any(errors > 0) else word] = handle

    def band(self, x: FloatArray, values: FloatArray, widths: FloatArray) -> None:
        if self.panel.style.get("bands", True) and np.isfinite(values + widths).any():
            ends = values - widths, values + widths
            self.panel.axes.fill_between(x, *ends, color=self.look["color"], **marks.BAND)
            self.panel.key[_BAND] = marks.area_entry(color=GREY, **marks.BAND)

    def theories(
        self,
        quantity: str,
        x: FloatArray,
        lines: Mapping[str, FloatArray],
        where: Where,
        joined: bool = True,
        breaks: Sequence[int] = (),
    ) -> None:
        """A line for each theory, by its name. The paper's breaks off before the `breaks`."""
        for theory, values in lines.items():
            self.record(theory, quantity, x, **where, value=values)
            if not np.isfinite(values).any():
                continue
            dashes = self.panel.style.get("linestyles", {}).get(theory, marks.DASHES[theory])
            look, label = {"linestyle": dashes, "linewidth": 0.9}, labels.THEORIES[theory]
            if "linestyle" not in self.look:
                self.panel.key[label] = marks.line_entry(color="k", **look)
            elif theory == "paper" and "exact" in lines:
                look = marks.WIDE
                self.panel.key[label] = marks.line_entry(color="k", **look)
            else:
                look["linestyle"] = self.look["linestyle"]
                self.panel.key[f"lines: {label}"] = marks.line_entry(linestyle="none")
            look = look | {"color": self.look["color"]}
            for part in np.split(np.arange(len(x)), breaks if theory == "paper" else []):
                marks.theory_line(self.panel.axes, x[part], values[part], look, joined)
            if self.line is None or self.line["linewidth"] > look["linewidth"]:
                self.line = look

    def record(self, source: str, quantity: str, x: FloatArray, **columns: Any) -> None:
        """A row for each x that is known."""
        known = np.isfinite(x)
        rows = {name: np.broadcast_to(column, x.shape)[known] for name, column in columns.items()}
        record(self.panel.axes, self.name, source, quantity, **rows)


def entry_of(alike: Sequence[Series]) -> tuple[Line2D, list[str], list[str]]:
    """For one curve in several panels: its handle, its label, and the remarks that those lack.

    A label from the style is printed as it is given, so its remarks go elsewhere. Those that hold
    in some panels only become notes of these.
    """
    first = alike[0]
    has_symbols = any(series.has_symbols for series in alike)
    # Beside symbols, a line means a theory.
    lines = [x.line for x in alike if x.line and not (x.has_paths and has_symbols)]
    line, symbol = (*lines, {"linestyle": "none"})[0], {} if has_symbols else {"marker": "none"}
    handle = marks.entry(**first.look | line | symbol)
    remarks = [text for text in first.remarks if all(text in series.remarks for series in alike)]
    for series in alike:
        if own := [text for text in series.remarks if text not in remarks]:
            series.panel.note(sentence(series.label, own))
    if first.label and not first.has_own_label and first.panel.style.get("legend", True):
        return handle, [*first.label, *remarks], []
    return handle, first.label, [sentence(first.label, remarks)] if remarks else []


def sentence(label: Sequence[str], remarks: Sequence[str]) -> str:
    return ": ".join(filter(None, (", ".join(label), ", ".join(remarks)))) + "."


def notes_of(panel: Panel) -> list[tuple[str, str]]:
    """Each sentence, after the label of its curve. One that all curves have needs none."""
    found = []
    for about, text in panel.notes:
        others = {series for series, same in panel.notes if same == text}
        is_common = about is None or others >= {*panel.curves}
        found.append(("" if is_common or about is None else ", ".join(about.label), text))
    return [*dict.fromkeys(found)]
