"""Which points of a curve get a symbol. Measurement error shows at the first tau and at the cut."""

import numpy as np
import pandas as pd
import pytest
from pages import panels_of

import targetstate as ts


def measured(frames, seed=1):
    """Straight approaches of different speeds, with a large error in each position."""
    random, time = np.random.default_rng(seed), np.arange(frames + 1)
    values = random.uniform(0.9, 1.1, (60, 1)) * (frames - time) + 10
    values += random.normal(0, 1, values.shape)
    values[:, -1] = 0
    table = {"track": np.repeat(range(60), len(time)), "time": np.tile(time, 60)}
    return ts.align(pd.DataFrame(table | {"value": values.ravel()}), target=0)


def symbols_in(panel):
    return [line for line in panel.lines if line.get_marker() in ("o", "s", "^", "D")]


@pytest.mark.slow
@pytest.mark.parametrize(("frames", "cut"), [(40, 7), (40, 8), (41, 1), (95, 33), (600, 101)])
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_the_first_tau_and_the_cut_have_a_symbol(frames, cut, scale):
    tracks = {name: measured(frames, seed) for seed, name in enumerate("abc")}
    figure = ts.plot.moments(tracks, show=["variance", "cuts"], cuts=cut, style={"xscale": scale})
    variance, plain, normalised = map(symbols_in, panels_of(figure).values())
    assert len(variance) == len(plain) == len(normalised) == 3
    for curve in [*variance, *plain, *normalised]:
        assert curve.get_xdata()[0] == pytest.approx(1, rel=1e-2) and len(curve.get_xdata()) <= 23
    for curve in normalised:
        peak = curve.get_xydata()[np.abs(curve.get_xdata() - cut).argmin()]
        assert peak == pytest.approx([cut, 1], rel=1e-2)


@pytest.mark.parametrize(
    ("frames", "asked", "count"), [(40, "all", 40), (300, "All", 300), (40, 4, 5)]
)
def test_a_style_asks_for_more_symbols_or_for_fewer(frames, asked, count):
    figure = ts.plot.moments(measured(frames), show=["mean"], style={"symbols": asked})
    [curve] = symbols_in(*panels_of(figure).values())
    assert len(curve.get_xdata()) == count


@pytest.mark.parametrize("asked", [1, 2.5, True, "every", [3]])
def test_another_value_is_refused(asked):
    with pytest.raises(ts.InputError, match="whole number from 2 up, or all"):
        ts.plot.moments(measured(5), style={"symbols": asked})


def test_several_cuts_of_measured_tracks_are_each_joined():
    figure = ts.plot.moments(measured(40), show=["cuts"], cuts=[8, 13], normalize=True)
    [panel] = panels_of(figure).values()
    first, second = (one.get_ydata() for one in panel.lines if len(one.get_xdata()) == 40)
    assert (first[8 - 1], second[13 - 1]) == pytest.approx((1, 1), rel=1e-2)
