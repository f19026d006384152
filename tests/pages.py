"""What a reader sees on a figure."""

from itertools import combinations
from unittest.mock import patch

from matplotlib.text import Text


def text_of(figure):
    """All of it, once it is checked that none is clipped and none overlaps."""
    seen, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            seen.append((text.get_text(), text.get_window_extent(renderer).padded(-1)))

    with patch.object(Text, "draw", record):
        figure.draw_without_rendering()
    page = figure.bbox
    clipped = [t for t, box in seen if not (page.contains(*box.p0) and page.contains(*box.p1))]
    assert not clipped, clipped
    touching = [(a, b) for (a, box), (b, other) in combinations(seen, 2) if box.overlaps(other)]
    assert not touching, touching
    return " ".join(text.replace("\n", " ") for text, _ in seen)


def panels_of(figure):
    """By letter. Colour bars have none."""
    return {panel.get_label(): panel for panel in figure.axes if panel.get_navigate()}
