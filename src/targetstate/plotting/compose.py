"""Panels to a figure, with their letters and with one heading, legend, key and foot.

Every kind of figure is drawn this way, and a composite differs only in that the user lists its
parts.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from targetstate.plotting import labels, marks
from targetstate.plotting.kind import Content, joined_groups
from targetstate.plotting.page import Page
from targetstate.plotting.panel import Panel, Series, entry_of, notes_of
from targetstate.plotting.style import Style, small, visiting

DrawPanel = Callable[[Panel, Content], None]

# A legend with more rows goes to the top, and not above its one panel.
_MOST_ROWS = 3
# The key begins with the entries whose labels begin so.
_KEY_ORDER = ("simulation", "measured", "tracks", "paper", "exact", "lines")


@dataclass(frozen=True, eq=False)
class Part:
    """A panel to be. `name` is that in a style and in the CSV.

    Its `letter` is by default the next in the alphabet. With "", it goes by that before it.
    """

    draw: DrawPanel
    content: Content
    name: str
    letter: str | None = None


@dataclass(frozen=True, eq=False)
class Section:
    """Panels under one heading and legend, which it lacks unless it `is_introduced`.

    Each of the `rows` breaks where it has more than `columns` parts, or the page is too narrow. A
    `layout` places the parts instead. What they `share` of "x", "y" and the colour "bar" is
    labelled on the outer panels only.
    """

    rows: Sequence[Sequence[Part]]
    height: float
    columns: int | None = None
    layout: Sequence[str] = ()
    title: str = ""
    is_introduced: bool = True
    share: Collection[str] = ()


def side_by_side(content: Content, draw: DrawPanel, height: float) -> Figure:
    """A section for each list of ensembles, with a panel for each entry of `show`."""
    sections = []
    for index, row in enumerate(content.rows):
        mark = labels.row_mark(index, len(content.rows))
        shown = zip(ascii_lowercase, content.options["show"], strict=False)
        parts = [
            Part(draw, content.of(row, show=[show], section=index), name + mark)
            for name, show in shown
        ]
        sections.append(Section([parts], height))
    return compose(content.style, sections)


def compose(style: Style, sections: Sequence[Section]) -> Figure:
    page = Page(style)
    parts = [part for section in sections for row in section.rows for part in row]
    letters = _letters(parts, style)
    drawn: dict[Panel, str] = {}
    notes: list[str] = []
    for section in sections:
        top, panels = len(page.blocks), {}
        for part, axes, width in _placed(page, section):
            letter = letters[part]
            if letter and letter not in (other.name for other in parts):
                page.also_name(axes, letter)
            printed = labels.lettered_as(letter, style)
            page.cells[axes].letter = "" if part.letter == "" else printed
            has_bar = "bar" not in section.share or part is section.rows[-1][-1]
            panels[_drawn(page, part, axes, width, section.height, has_bar)] = printed
        # What introduces the panels is known only now, and stands above them.
        grids, page.blocks = page.blocks[top:], page.blocks[:top]
        page.line([section.title], fontweight="bold")
        if section.is_introduced:
            _add_heading(page, panels)
            notes += _add_legends(page, panels, is_alone=len(parts) == 1)
        page.blocks += grids
        _hide_inner_labels(page, [*panels], section.share)
        drawn |= panels
    key = key_of(drawn)
    page.legend([*key.values()], [[label] for label in key])
    page.footnote(*(text for panel in drawn for text in panel.explanations), *notes)
    listed = {series.name for panel in drawn for series in panel.curves}
    page.footnote(
        *(x for panel in drawn for name, x in panel.remarks.items() if name not in listed)
    )
    page.footnote(*_footnotes(drawn))
    return page.finish()


def key_of(panels: Iterable[Panel]) -> dict[str, Any]:
    shown = [panel for panel in panels if panel.style.get("legend", True)]
    entries = {label: handle for panel in shown for label, handle in panel.key.items()}
    # "lines: exact theory" adds nothing to an entry that shows such a line.
    kept = [label for label in entries if label not in {f"lines: {other}" for other in entries}]
    return {label: entries[label] for label in sorted(kept, key=_key_place)}


def _key_place(label: str) -> int:
    return next((i for i, word in enumerate(_KEY_ORDER) if label.startswith(word)), len(_KEY_ORDER))


def alphabet() -> Iterator[str]:
    """After z comes aa."""
    return map("".join, product(["", *ascii_lowercase], ascii_lowercase))


def _letters(parts: Sequence[Part], style: Style) -> dict[Part, str]:
    """A figure of one panel has none, unless its style asks for letters."""
    found, letter, unused = {}, "", alphabet()
    for part in parts:
        if len(parts) > 1 or style.get("letters"):
            letter = next(unused) if part.letter is None else part.letter or letter
        found[part] = letter
    return found


def _placed(page: Page, section: Section) -> Iterator[tuple[Part, Axes, float]]:
    """Each part with its axes, and its share of the page's width."""
    for row in section.rows:
        names = [part.name for part in row]
        heights = {part.name: part.content.style.get("panel_height_mm") for part in row}
        asked = {name: height for name, height in heights.items() if height}
        if section.layout:
            placed = page.mosaic(section.layout, section.height, asked)
            shares = {x: line.count(x) / len(line) for line in section.layout for x in line}
        else:
            in_order = page.panels(names, section.height, section.columns, heights_mm=asked)
            placed = dict(zip(names, in_order, strict=True))
            shares = dict.fromkeys(names, 1 / page.columns_for(len(row), section.columns))
        for part in row:
            yield part, placed[part.name], page.width * shares[part.name]


def _drawn(page: Page, part: Part, axes: Axes, width: float, height: float, has_bar: bool) -> Panel:
    cell = page.cells[axes]
    style = {**part.content.style, "panel": cell.style["panel"]}
    height = style.get("panel_height_mm", 25.4 * height) / 25.4
    panel = Panel(axes, style, page.ruler, width, height * len(cell.rows))
    with visiting(style):
        part.draw(panel, replace(part.content, style=style))
    cell.style, cell.role, cell.title = panel.style, panel.role, panel.title
    if isinstance(title := panel.setting("title"), str):
        cell.title = [labels.own_text(title, style)] if title else []
    if panel.bar and has_bar:
        keys = dict(panel.bar)
        page.colour_bar(keys.pop("mappable"), axes, **keys)
    return panel


def _hide_inner_labels(page: Page, panels: Sequence[Panel], share: Collection[str]) -> None:
    cells = [page.cells[panel.axes] for panel in panels]
    columns = max(cell.columns.stop for cell in cells)
    for place, cell in enumerate(cells):
        if "y" in share and cell.columns[0]:
            cell.axes.tick_params(labelleft=False)
            cell.axes.yaxis.label.set_visible(False)
        if "x" in share and place < len(cells) - columns:
            cell.axes.tick_params(labelbottom=False)
            cell.axes.xaxis.label.set_visible(False)


def _listed(letters: Iterable[str], text: str) -> str:
    named = ", ".join(dict.fromkeys(filter(None, letters)))
    return f"{named}: {text}" if named else text


def _add_heading(page: Page, panels: dict[Panel, str]) -> None:
    """What holds for all panels, and below it what holds for some."""
    stating = [panel for panel in panels if panel.heading and panel.style.get("heading", True)]
    pieces = dict.fromkeys(piece for panel in stating for piece in panel.heading)
    common = [piece for piece in pieces if all(piece in panel.heading for panel in stating)]
    if common:
        subject = max(panel.subject for panel in stating)
        page.heading([_listed([subject], common[0]), *common[1:]])
    others: dict[tuple[str, ...], list[str]] = {}
    for panel in stating:
        if own := tuple(piece for piece in panel.heading if piece not in common):
            others.setdefault(own, []).append(panels[panel])
    for (first, *rest), letters in others.items():
        page.heading([_listed(letters, first), *rest], size=small())


def _add_legends(page: Page, letters: dict[Panel, str], is_alone: bool) -> list[str]:
    """Panels that share a curve share a legend at the top. Gives the remarks that none holds."""
    panels, notes, at_top = [*letters], [], []
    for places in joined_groups([[series.identity for series in x.curves] for x in panels]):
        group, entries = [panels[place] for place in places], []
        alike: dict[Any, list[Series]] = {}
        for series in (series for panel in group for series in panel.curves):
            alike.setdefault(series.identity, []).append(series)
        for handle, label, remarks in map(entry_of, alike.values()):
            notes += remarks
            entries += [(handle, label)] if label else []
        first, has_legend = group[0], any(panel.style.get("legend", True) for panel in group)
        cell = page.cells[first.axes]
        # A title tells one curve's panels from the others, also where there are no legends.
        is_titled = (
            len(entries) == 1 and len(group) < len(panels) and first.setting("title") is None
        )
        if is_titled and (len(group) == 1 or not has_legend):
            cell.title = [*entries[0][1], *cell.title]
        elif entries and has_legend:
            columns = page.ruler.legend(entries, first.width - 0.4)["ncols"]
            if len(group) > 1 or is_alone or len(entries) > _MOST_ROWS * columns:
                at_top.append((group, entries))
            else:
                cell.legend = entries
    for group, entries in at_top:
        if len(at_top) > 1 and (whose := _listed((letters[panel] for panel in group), "")):
            entries.insert(0, (marks.line_entry(linestyle="none"), [whose.strip()]))
        page.legend([handle for handle, _ in entries], [label for _, label in entries])
    return notes


def _footnotes(panels: dict[Panel, str]) -> list[str]:
    """Each note once, after the label of its curve or else the letters of its panels."""
    places: dict[tuple[str, str], list[Panel]] = {}
    for panel in panels:
        for note in notes_of(panel):
            places.setdefault(note, []).append(panel)
    sentences: dict[tuple[str, ...], list[str]] = {}
    for (label, text), where in places.items():
        letters = [panels[panel] for panel in where] if len(where) < len(panels) else []
        sentences.setdefault((label,) if label else tuple(letters), []).append(text)
    return [_listed(subjects, " ".join(texts)) for subjects, texts in sentences.items()]
