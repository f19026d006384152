"""What each key of a style does, and that the last bits of a number change no drawn byte."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from pages import panels_of, text_of
from PIL import Image

import targetstate as ts
from targetstate.pipeline.figure_files import write_figure
from targetstate.plot.ensembles import as_ensemble
from targetstate.plotting.drawing import render
from targetstate.plotting.kinds import draw_figure, kind_named
from targetstate.plotting.rounding import rounded

GRID = {"trajectories": 300, "tau_max": 2, "tau_points": 20, "seed": 1}
SPREAD = ts.Choice([0.1, 0.3])


@pytest.fixture(scope="module")
def pair():
    """With beta = 1 the formulas are round numbers, and lie on the levels of the contours."""
    return [ts.simulate(ts.Model(beta=1, gamma=0, D=D), start=6, **GRID) for D in (0.2, SPREAD)]


@pytest.fixture(scope="module")
def draw(pair):
    """The theory is solved once."""
    stored = [as_ensemble(one, name, None, ()) for one, name in zip(pair, "xy", strict=True)]

    def figure(kind="moments", style=None, change=lambda name, table: table, **options):
        def changed(one):
            return replace(one, table=lambda name: change(name, one.table(name)))

        options = {key: one.default for key, one in kind_named(kind).options.items()} | options
        settings = {"kind": kind, "rows": [["x", "y"]], "colours": {"x": 0, "y": 1}}
        settings |= {"options": options | {"matrix": ["x"]}, "style": style or {}}
        return draw_figure(settings, map(changed, stored), {})

    return figure


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["moments", "covariance_matrices", "trajectories", "universality", "residuals"]
)
def test_one_column_has_its_width_and_one_size_of_text(draw, kind):
    figure = draw(kind, {"width_mm": 86, "font_size": 7})
    text_of(figure)
    assert figure.get_figwidth() * 25.4 == pytest.approx(86)
    assert {one.get_fontsize() for one in figure.findobj(Text) if one.get_text()} == {7}


@pytest.mark.slow
def test_large_text_gets_fewer_columns_until_nothing_fits(draw):
    figure = draw(style={"width_mm": 86, "font_size": 13, "font": "sans"})
    text_of(figure)
    assert len({one.get_position().y0 for one in panels_of(figure).values()}) == 5
    with pytest.raises(ts.InputError, match="raise width_mm"):
        draw(style={"width_mm": 40, "font_size": 30})


def test_a_panel_overrides_the_figure_and_a_matrix_follows_the_x_axis(draw):
    style = {"xscale": "log", "yscale": "log", "xlim": [0.2, 1], "xlabel": "t ($ or $)"}
    style |= {"panels": {"b": {"yscale": "linear", "ylim": [None, 3], "ylabel": "mine"}}}
    figure = draw(style=style)
    a, b, _, d, _ = panels_of(figure).values()
    assert [one.get_yscale() for one in (a, b, d)] == ["log", "linear", "log"]
    assert [*a.get_xlim(), *d.get_ylim(), *b.get_ylim()] == pytest.approx([0.2, 1, 0.2, 1, 0, 3])
    # The mean is 0.2 tau, and its axis suits the part that is left.
    assert 0.03 < a.get_ylim()[0] < 0.04 and 0.2 < a.get_ylim()[1] < 0.25
    assert r"t (\$ or \$)" in text_of(figure) and b.get_ylabel() == "mine"


@pytest.mark.parametrize("limits", [(0.15, 7.5), (0.4, 0.9), (0.01, 100)])
def test_a_logarithmic_axis_has_two_labels_or_more(draw, limits):
    [panel] = draw(show=["mean"], style={"yscale": "log", "ylim": limits}).axes
    low, high = panel.get_ylim()
    assert sum(low <= tick <= high for tick in panel.get_yticks()) >= 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("style", "cure"),
    [
        ({"own_panels": ["f"]}, "Choose from a, b, c, c2, d, e"),
        ({"xlim": [5, None]}, "Give both ends"),
    ],
)
def test_a_style_that_does_not_suit_the_panels_is_refused(draw, style, cure):
    with pytest.raises(ts.InputError, match=cure):
        draw(style=style)


@pytest.mark.slow
def test_labels_colours_and_what_is_left_out(draw):
    full = text_of(draw())
    bare = draw(style={"heading": False, "footnotes": False, "legend": False})
    for phrase in ("300 paths", "A matrix has", "paper’s theory"):
        assert phrase in full and phrase not in text_of(bare)
    style = {"labels": ["_a $b$", "c"], "colors": {"y": "#123456"}, "heading": "Mine"}
    figure = draw(style=style)
    assert r"Mine" in (text := text_of(figure)) and r"_a \$b\$" in text and "300 paths" not in text
    assert {to_hex(line.get_color()) for line in figure.axes[0].lines} == {"#0072b2", "#123456"}
    assert "_a $b$" in text_of(draw(style=style | {"math": True}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("normalize", "shown"), [(False, "covariance"), (True, "normalized_covariance")]
)
def test_the_panels_and_cuts_that_are_asked_for(draw, normalize, shown):
    figure = draw(show=["cv", "cuts"], cuts=[0.52, 7.0], normalize=normalize)
    table = ts.plot.numbers(figure)
    assert table.groupby("panel")["quantity"].first().to_dict() == {"a": "cv", "b": shown}
    assert set(table["tau_prime"].dropna()) == {0.5}
    assert r"no values at $\tau$′ = 7" in text_of(figure)


def test_the_csv_has_the_numbers_and_keeps_text_as_text(pair, tmp_path):
    write_figure(ts.plot.moments({"=1+1": pair[0]}), tmp_path / "f.csv")
    table = pd.read_csv(tmp_path / "f.csv")
    assert set(table["series"]) == {"'=1+1"} and set(table["format_version"]) == {1}
    moments, rows = ts.moments(ts.align(pair[0])), table.query("quantity == 'variance'")
    simulated, paper = (rows[rows["source"] == one] for one in ("simulation", "paper"))
    expected = moments[["tau", "variance", "variance_se"]]
    np.testing.assert_allclose(simulated[["tau", "value", "se"]], expected, rtol=1e-12)
    np.testing.assert_allclose(paper["value"], 0.2**2 / 2 * paper["tau"] ** 2)
    cut = table.query("panel == 'c2' and source == 'paper'")
    np.testing.assert_allclose(cut["value"], np.minimum(cut["tau"] / cut["tau_prime"], 1) ** 2)


def test_files_have_the_resolution_and_the_text_that_the_style_asks_for(draw):
    style = {"width_mm": 50.8, "font_size": 6, "dpi": 100}
    plain, editable = (
        draw(style=style | {"editable_text": one}, show=["mean"]) for one in (False, True)
    )
    assert Image.open(io.BytesIO(render(plain, "png"))).width == 200
    assert b"<text" not in render(plain, "svg") and b"<text" in render(editable, "svg")


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["moments", "covariance_matrices", "universality"])
def test_the_last_bits_of_the_theory_change_no_byte(draw, kind):
    def nudged(by):
        def change(name, table):
            keys = {"mean", "variance", "covariance"} & {*table} if "theory" in name else ()
            return table | {key: table[key] * (1 + by) for key in keys}

        figure = draw(kind, {"dpi": 72}, change)
        return [render(figure, one) for one in ("png", "svg")]

    assert nudged(4e-16) == (first := nudged(-4e-16))
    if kind == "universality":
        assert nudged(1e-2)[0] != first[0]


def test_rounding_is_small_and_the_same_on_both_sides_of_a_round_number():
    values = np.outer(np.arange(-2000, 2001) / 2, 10.0 ** np.arange(-9, 3)).ravel()
    for scale in (None, 1.0):
        low, high = (rounded(np.nextafter(values, end), scale) for end in (-np.inf, np.inf))
        np.testing.assert_allclose(low, high, rtol=1e-15, atol=1e-300)
        assert (np.abs(low - values) <= 1e-4 * (scale or np.abs(values)) + 1e-300).all()
