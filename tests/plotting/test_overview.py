import numpy as np
import pandas as pd

import targetstate as ts
from targetstate.plotting.drawing import render
from targetstate.plotting.overview import overview


def drawn(values):
    tracks = ts.read_tracks(pd.DataFrame(values), wide=True, frame_interval=1)
    aligned = ts.align(tracks)
    moments, covariance = ts.moments(aligned), ts.covariance(aligned)
    return overview(tracks, aligned, moments, covariance, 0.0), moments


def test_the_panels_show_the_tables_and_some_of_the_tracks():
    figure, moments = drawn(np.outer(np.arange(70, -1, -1), np.arange(1, 151)))
    before, after, mean, variance, cv, count, matrix = figure.axes
    assert len(before.collections[0].get_segments()) == 100
    assert after.get_title("right") == "aligned (100 of 150)"
    for panel, name in ((mean, "mean"), (variance, "variance"), (cv, "cv"), (count, "n")):
        assert np.array_equal(panel.lines[0].get_ydata(), moments[name])
    assert np.allclose(np.diag(matrix.images[0].get_array()), moments["variance"])


def test_one_track_of_one_step_can_be_drawn():
    figure, _ = drawn([1.0, 0.0])
    assert render(figure, "png").startswith(b"\x89PNG")
    assert [text.get_text() for text in figure.axes[3].texts] == ["not defined"]
