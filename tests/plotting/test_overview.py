import numpy as np
import pandas as pd
import pytest
from pages import text_of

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
    before, _, mean, variance, cv, count, matrix = figure.axes[:7]
    assert len(before.collections[0].get_segments()) == 100
    assert "aligned (100 of 150)" in text_of(figure)
    for panel, name in ((mean, "mean"), (variance, "variance"), (cv, "cv"), (count, "n")):
        assert np.array_equal(panel.lines[0].get_ydata(), moments[name])
    assert np.allclose(np.diag(matrix.images[0].get_array()), moments["variance"])


def test_one_track_of_one_step_can_be_drawn():
    figure, _ = drawn([1.0, 0.0])
    assert render(figure, "png").startswith(b"\x89PNG")
    assert [text.get_text() for text in figure.axes[3].texts] == ["not defined", "(d)"]


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "size"), [(1.7e9, 1), (0, 1e-12), (0, 1e60)])
def test_numbers_of_any_size_and_long_names_leave_the_text_apart(clock, size):
    time, name = np.tile(np.arange(6), 4), "a long name of a column " * 9
    table = {"track": np.repeat(range(4), 6), "time": clock + time}
    table[name] = size * (5 - time) * np.repeat([1, 1.1, 1.3, 2], 6)
    tracks = ts.read_tracks(pd.DataFrame(table), value=name)
    aligned = ts.align(tracks)
    figure = overview(tracks, aligned, ts.moments(aligned), ts.covariance(aligned), 0.0)
    assert "a long name" in text_of(figure)
