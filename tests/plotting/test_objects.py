"""The figures of densities, lifetimes, parts of the covariance and forces."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from objects import drift, force, simulated
from pages import panels_of, text_of

import targetstate as ts
from targetstate.estimation.stored import LEAN_TABLES, THEORY_TABLES
from targetstate.pipeline.config import figures
from targetstate.plotting.drawing import numbers
from targetstate.plotting.kinds import draw_figure

KINDS = ["density", "lifetimes", "decomposition", "forces"]


@pytest.fixture(scope="module")
def ensembles():
    whole = simulated(force(gamma=ts.Choice([1, 2])), 20, 10, paths=1000, points=5)
    found = {
        "whole": whole,
        "lean": replace(whole, tables=LEAN_TABLES),
        "theory": replace(whole, tables=THEORY_TABLES),
        "lost": simulated(drift(12), 1, 10, paths=5, points=5),
    }
    return {k: replace(one, settings=one.settings | {"name": k}) for k, one in found.items()}


def draw(ensembles, kind, names, **keys):
    known = {name: one.tables for name, one in ensembles.items()}
    entry = {"kind": kind, "ensembles": names} | keys
    settings = figures.complete(entry, figures.Drawable(known), {})
    return draw_figure(settings, ensembles.values(), {})


@pytest.mark.parametrize("kind", KINDS)
def test_one_column_obeys_its_style_and_records_all_that_it_draws(ensembles, kind):
    style = {
        "width_mm": 86,
        "font_size": 8,
        "labels": ["$ or $", "b", "c"],
        "colors": ["#123456"] * 3,
    }
    figure = draw(ensembles, kind, ["whole", "lean", "theory"], style=style)
    text, table = text_of(figure), pd.DataFrame(numbers(figure))
    assert r"\$ or \$" in text
    assert ("keep_paths: true" in text) == (kind != "lifetimes")
    simulated = set(table.query("source == 'simulation'")["series"])
    assert simulated == ({"whole"} if kind in ("density", "forces") else {"whole", "lean"})
    assert set(table.query("source == 'exact'")["series"]) == {"whole", "lean", "theory"}

    assert "#123456" in {to_hex(line.get_color()) for line in figure.axes[0].lines}
    for letter, panel in panels_of(figure).items():
        rows = table[table["panel"] == letter]
        ends = [rows["value"], rows["value"] - rows["se"], rows["value"] + rows["se"]]
        lines = [line for line in panel.lines if line.get_transform() is panel.transData]
        drawn = np.concatenate([line.get_ydata() for line in lines])
        assert len(drawn) and np.isin(drawn[np.isfinite(drawn)], ends).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("density", "At τ = 10, too few paths are left"),
        ("lifetimes", "Of 5 paths, 5 escaped."),
        ("decomposition", "The exact theory has no value."),
        ("forces", "Too few paths live to the first frame."),
    ],
)
def test_missing_values_have_a_reason(ensembles, kind, reason):
    assert reason in text_of(draw(ensembles, kind, ["lost"]))


def test_times_and_bins(ensembles):
    figure = draw(ensembles, "density", ["whole"], times=["40%", 11], bins=7)
    table = pd.DataFrame(numbers(figure)).query("source == 'simulation'")
    assert table["tau"].tolist() == [4] * 7
    assert table["value"].sum() * np.ptp(table["distance"]) / 6 == pytest.approx(1, abs=0.01)
    assert "τ = 11 is outside its frames, 2 to 10." in text_of(figure)
    with pytest.raises(ts.InputError, match="at most 100"):
        draw(ensembles, "forces", ["whole"], bins=101)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "quantity"), [("linear", "density"), ("log", "density_of_log")])
def test_the_bins_of_lifetimes_follow_the_axis(ensembles, scale, quantity):
    figure = draw(ensembles, "lifetimes", ["whole"], bins=8, style={"xscale": scale})
    table = pd.DataFrame(numbers(figure)).query("panel == 'a' and source == 'exact'")
    x = table["lifetime"] if scale == "linear" else np.log(table["lifetime"])
    assert set(table["quantity"]) == {quantity}
    assert np.trapezoid(table["value"], x) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_exact_steps_need_no_paths():
    whole = simulated(drift(-1.0), 1, 1, paths=50, points=5)
    theory = replace(whole, tables=THEORY_TABLES)
    figure = draw({"one": theory}, "forces", ["one"])
    steps = pd.DataFrame(numbers(figure)).query("quantity == 'step_drift' and distance > 1.4")
    assert (steps["value"] < 0).all() and len(steps)
    assert "exact theory of the steps" in text_of(figure)


@pytest.mark.slow
@pytest.mark.parametrize(("D", "ripples"), [(0.002, True), (1, False)])
def test_ripples_from_the_frames_are_named(D, ripples):
    law = ts.Model(alpha=0, beta=0, gamma=ts.Choice([0.5, 1.5]), D=D)
    figure = draw({"one": simulated(law, 6, 3, paths=50)}, "forces", ["one"])
    assert ("Ripples come from the frames" in text_of(figure)) == ripples


@pytest.mark.slow
def test_the_parts_say_when_paths_leave_and_keep_their_key_without_footnotes():
    law = ts.Model(alpha=0, beta=0, gamma=ts.Choice([0.5, 1.5]), D=0)
    shown = {"one": simulated(law, 3, 3, paths=100)}
    assert "Only 50% reach τ = 3." in text_of(draw(shown, "decomposition", ["one"]))
    bare = draw(shown, "decomposition", ["one"], style={"footnotes": False})
    assert "exact theory" in text_of(bare)


def test_keys_of_axes_are_refused_where_there_are_only_strips(ensembles):
    with pytest.raises(ts.InputError, match="xlim has no effect on maps and strips"):
        draw(ensembles, "residuals", ["whole"], style={"xlim": [0, 1]})
