"""Composites, panels on the user's axes, and all that a notebook can draw."""

import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from pages import panels_of, text_of
from scipy import stats

import targetstate as ts
from targetstate.cli import main
from targetstate.pipeline.config import figures
from targetstate.pipeline.config.figures import KINDS
from targetstate.pipeline.project import ROOT
from targetstate.plot.ensembles import as_ensemble
from targetstate.plotting.kind import common_time
from targetstate.plotting.kinds import draw_figure

LAW = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)
DRIFT = ts.Model(alpha=0, beta=0, gamma=1, D=1)
GRID = {"start": 20, "tau_max": 10, "tau_points": 10}
RELEASED = ROOT / "tests/released/folder/results"


@pytest.fixture(scope="module")
def runs():
    laws = {"alike": LAW, "unalike": ts.Model(alpha=-1, beta=0, gamma=ts.Choice([0.5, 2]), D=0.2)}
    return {name: ts.simulate(law, **GRID, trajectories=2000, seed=1) for name, law in laws.items()}


def drifting(paths=4000, frame=0.02, frames=400):
    """Tracks of dL = -dt + dW from 2, with each hit between two frames found by a bridge."""
    random = np.random.default_rng(1)
    steps = random.normal(-frame, frame**0.5, (paths, frames))
    L = 2 + np.cumsum(np.pad(steps, [(0, 0), (1, 0)]), axis=1)
    crosses = random.random(steps.shape) < np.exp(-2 * (L[:, 1:] * L[:, :-1]).clip(min=0) / frame)
    L[:, 1:][crosses] = 0
    track, step = np.nonzero(np.cumsum(np.pad(crosses, [(0, 0), (2, 0)]), axis=1)[:, :-1] == 0)
    table = pd.DataFrame({"track": track, "time": step * frame, "value": L[track, step]})
    return ts.align(table, target=0)


def rows(figure, query):
    return ts.plot.numbers(figure).query(query).reset_index(drop=True)


def test_a_composite_has_its_parts_numbers_its_letters_and_each_legend_once(runs):
    parts = {
        "a": {"kind": "moments", "show": "correlation", "theory": "exact"},
        "b": {"kind": "sweep", "sweep": "spread", "y": "variance_between", "tau": "40%"},
        "c": {"kind": "density", "times": 10},
    }
    figure = ts.plot.composite(parts, layout=["ab", "cc"], ensembles=runs, results=RELEASED)
    text = text_of(figure)
    for phrase in ("(a) ", "(b) ", "(c) ", "unalike", "exact theory", "simulation ± 1 s.e."):
        assert phrase in text
    assert text.count("unalike") == text.count("exact theory") == 1
    for letter, alone in (
        ("a", ts.plot.moments(runs, show="correlation", theory="exact")),
        ("b", ts.plot.sweep("spread", y="variance_between", tau="40%", results=RELEASED)),
        ("c", ts.plot.density(runs, times=10)),
    ):
        own = ts.plot.numbers(alone).drop(columns="panel")
        pd.testing.assert_frame_equal(rows(figure, f"panel == '{letter}'")[own.columns], own)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", [name for name in KINDS if KINDS[name].tables and name not in ("sweep", "persistence")]
)
def test_each_panel_of_each_kind_can_be_a_part_and_go_on_the_users_axes(runs, kind):
    shows = KINDS[kind].options["show"].choices
    parts = {
        letter: {"kind": kind, "show": show} for letter, show in zip("abcdefg", shows, strict=False)
    }
    figure = ts.plot.composite(parts, ensembles=runs["unalike"])
    text_of(figure)
    for letter, part in parts.items():
        axes = (own := Figure()).subplots()
        assert getattr(ts.plot, kind)(runs["unalike"], show=part["show"], ax=axes) is own
        own.draw_without_rendering()
        values = ts.plot.numbers(axes)["value"]
        assert values.notna().any()
        np.testing.assert_array_equal(values, rows(figure, f"panel == '{letter}'")["value"])


def test_the_correlation_is_that_of_the_paths(runs):
    distances = ts.align(runs["unalike"]).samples.pivot(
        index="track", columns="tau", values="distance"
    )
    figure = ts.plot.moments(runs["unalike"], show="correlation", cuts=3)
    expected = distances.corr()[3].iloc[1:]
    np.testing.assert_allclose(rows(figure, "source == 'simulation'")["value"], expected)


@pytest.mark.parametrize(
    ("theory", "lines"),
    [("exact", {"exact"}), ("paper", {"paper"}), ("both", {"exact", "paper"}), ("none", set())],
)
def test_theory_chooses_the_lines(runs, theory, lines):
    for figure in (
        ts.plot.moments(runs, show=["mean", "matrix"], theory=theory),
        ts.plot.sweep("spread", y="cv", theory=theory, results=RELEASED),
    ):
        assert {*ts.plot.numbers(figure)["source"]} == {"simulation", *lines}
        assert ("paper’s theory" in (text := text_of(figure))) == ("paper" in lines)
        assert ("exact theory" in text) == ("exact" in lines)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["moments", "universality", "density", "lifetimes", "decomposition", "forces"]
)
def test_a_dashed_line_is_the_exact_theory_and_nothing_else(runs, kind):
    def dashed(theory):
        figure = getattr(ts.plot, kind)(runs["unalike"], theory=theory)
        lines = [
            line for axes in figure.axes for line in axes.lines if line.get_linestyle() == "--"
        ]
        return np.concatenate([[], *(line.get_ydata() for line in lines)]), ts.plot.numbers(figure)

    drawn, table = dashed("both")
    exact = table.query("source == 'exact' and quantity != 'step_drift' and panel != 'd'")["value"]
    np.testing.assert_array_equal(np.unique(drawn), np.unique(exact))
    assert not len(dashed("none")[0])


def test_the_users_axes_keep_what_they_had(runs):
    figure = Figure(figsize=(5, 4))
    axes, canvas = figure.subplots(), figure.canvas
    axes.plot([0, 30], [0, 9], "k", label="mine")
    for name, run in runs.items():
        ts.plot.moments({name: run}, show="mean", ax=axes)
    assert figure.canvas is canvas and tuple(figure.get_size_inches()) == (5, 4)
    assert axes.get_xlim()[1] >= 30 and axes.get_ylim()[1] >= 9
    handles, labels = axes.get_legend_handles_labels()
    assert labels == ["mine", "alike", "simulation ± 1 s.e.", "paper’s theory", "unalike"]
    assert handles[1].get_color() != handles[4].get_color()
    assert {*ts.plot.numbers(figure)["series"]} == {*runs}
    axes.plot([40], [1])
    assert axes.get_xlim()[1] >= 40
    axes.set_ylim(1, 2)
    ts.plot.moments(LAW, show="mean", ax=axes)
    assert axes.get_ylim() == (1, 2)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({}, "Set show to one of"),
        ({"show": "mean", "style": {"width_mm": 80}}, "no effect with ax"),
        ({"show": "mean", "ax": [1]}, "one Matplotlib Axes"),
        ({"show": "mean", "start": 3}, "only for a law"),
    ],
)
def test_what_does_not_suit_the_users_axes_is_refused(runs, keys, cure):
    with pytest.raises(ts.InputError, match=cure):
        ts.plot.moments(runs, **{"ax": Figure().subplots()} | keys)


def test_a_law_and_a_prediction_are_drawn_without_a_simulation():
    exact = ts.theory.exact(LAW, [10, 1, 2.5], start=20)
    figure = ts.plot.moments({"law": LAW, "solved": exact}, show="variance", theory="exact", **GRID)
    assert "simulation" not in text_of(figure)
    law, solved = (rows(figure, f"series == '{name}'") for name in ("law", "solved"))
    assert solved["tau"].tolist() == [1, 2.5, 10] and len(law) == 10
    np.testing.assert_array_equal(solved["value"], exact.variance[[1, 2, 0]])
    assert law["value"].iloc[-1] == pytest.approx(exact.variance[0], rel=2e-4)
    assert {*ts.plot.numbers(ts.plot.moments(ts.theory.paper(LAW, [1, 2])))["source"]} == {"paper"}
    with pytest.raises(ts.InputError, match="Give start"):
        ts.plot.lifetimes(LAW)


def test_reverse_paths_are_drawn_under_their_label_beside_their_law():
    paths = ts.theory.sample_reverse(LAW, [0.5, 1, 2], trajectories=3000, seed=1)
    figure = ts.plot.density({"reverse": paths, "law": LAW}, times=1, bins=12)
    assert "reverse" in (text := text_of(figure)) and "measured" not in text
    found = rows(figure, "source == 'data' and se > 0")
    half = np.diff(found["distance"]).min() / 2
    inside = found["distance"].to_numpy()[:, None] + half * np.linspace(-0.95, 0.95, 20)
    z = [
        (found["value"] - ts.theory.density(LAW, inside, tau).mean(axis=1)) / found["se"]
        for tau in (1, 1.2)
    ]
    assert np.abs(z[0]).max() < 4 < np.abs(z[1]).max()


@pytest.mark.parametrize("frames", [400, 120])
def test_lifetimes_of_the_users_tracks_allow_for_those_that_have_not_arrived(frames):
    figure = ts.plot.lifetimes(
        {"mine": drifting(frames=frames)}, bins=10, style={"xscale": "linear"}
    )
    found = rows(figure, "quantity == 'survival' and se > 0")
    z = [
        (found["value"] - stats.invgauss.sf(found["lifetime"], mean / 4, scale=4)) / found["se"]
        for mean in (2, 2.2)
    ]
    assert len(found) >= 9 and np.abs(z[0]).max() < 4 < np.abs(z[1]).max()
    density, survival = (
        rows(figure, "quantity == 'density'"),
        rows(figure, "quantity == 'survival'"),
    )
    np.testing.assert_allclose(
        density["value"], -np.diff(survival["value"]) / np.diff(survival["lifetime"])
    )
    assert "as long as they are watched" in text_of(figure)


@pytest.mark.slow
def test_the_band_of_tracks_allows_for_their_late_end():
    figure = ts.plot.moments(drifting(20000, 0.1, 200), show="cuts", cuts=0.5, normalize=False)
    band = pd.DataFrame(figure.axes[0].collections[0].get_paths()[0].vertices).groupby(0)[1]
    low, high = band.min()[:1.05], band.max()[:1.05]
    for D, holds in ((1, True), (1.3, False)):
        cut = ts.theory.exact(ts.Model(alpha=0, beta=0, gamma=1, D=D), low.index, 2).covariance[4]
        assert ((low <= cut) & (cut <= high)).all() == holds


def test_tracks_that_arrive_in_their_first_frame_have_its_whole_width():
    lives = np.repeat([1, 2, 3, 4], [40, 30, 20, 10])
    samples = [(k, t, life - t) for k, life in enumerate(lives) for t in range(life + 1)]
    tracks = ts.align(pd.DataFrame(samples, columns=["track", "time", "value"]), target=0)
    found = ts.plot.numbers(ts.plot.lifetimes(tracks, show="density"))
    np.testing.assert_allclose(found["value"], [0.4, 0.3, 0.2, 0.1])
    np.testing.assert_allclose(found["se"], np.sqrt(found["value"] * (1 - found["value"]) / 100))


@pytest.mark.slow
def test_a_folder_of_results_has_its_lifetimes_and_counts_the_tracks_that_never_arrive(tmp_path):
    samples = [
        (k, t, 2 + k % 5 - t / 2) for k in range(20) for t in range(min(2 * (k % 5) + 5, 12))
    ]
    table = pd.DataFrame(samples, columns=["track", "time", "value"])
    table.to_csv(tmp_path / "tracks.csv", index=False)
    main(["analyze", str(tmp_path / "tracks.csv"), "--out", str(out := tmp_path / "out")])
    assert "without 4 that never arrive" in text_of(ts.plot.moments(out, show="mean"))
    stored, in_memory = (ts.plot.numbers(ts.plot.lifetimes(x)) for x in (out, ts.align(table)))
    np.testing.assert_allclose(stored["value"], in_memory["value"])
    assert stored["value"].iloc[-1] == pytest.approx(0.2)


def test_tracks_that_never_arrive_are_counted():
    count = (tracks := drifting(300, frames=100)).counts["never_arrived"]
    assert f"without {count} that never arrive" in text_of(ts.plot.moments(tracks, show="mean"))
    assert f"{count} tracks without an arrival" in text_of(ts.plot.density(tracks, times=0.5))


def test_further_calls_on_one_axes_draw_the_same_quantity_and_add_to_the_title():
    left, right = Figure().subplots(1, 2)
    for start in (8, 0.3):
        ts.plot.lifetimes(
            ts.Model(alpha=0, beta=0, gamma=1, D=0.3), start=start, show="density", ax=left
        )
    assert {*ts.plot.numbers(left)["quantity"]} == {"density"} and left.get_xscale() == "linear"
    for time in (1, 4):
        ts.plot.density(LAW, **GRID, times=time, ax=right)
    assert right.get_title() == r"$\tau$ = 1; $\tau$ = 4"


def test_whole_numbers_get_bins_that_each_hold_equally_many():
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {"track": range(5000), "tau": 1.0, "distance": random.integers(1, 41, 5000)}
    )
    found = rows(ts.plot.density(table, times=1), "3 < distance < 38")
    assert np.abs((found["value"] - 1 / 40) / found["se"]).max() < 4


def test_the_same_paths_are_drawn_before_and_after_alignment():
    run = ts.simulate(LAW, start=2, trajectories=5, tau_max=20, tau_points=200, seed=1)
    figure = ts.plot.trajectories(run, show=["forward", "aligned"], highlight=2)
    before, after = (rows(figure, f"panel == '{letter}'") for letter in "ab")
    np.testing.assert_array_equal(before["value"], after["value"])
    np.testing.assert_allclose(
        before["time"] + after["tau"], run.paths["lifetime"][before["track"]]
    )
    colours = [[line.get_color() for line in axes.lines] for axes in figure.axes]
    assert colours[0] == colours[1] and len({*colours[0]}) == 2


def test_markers_line_styles_and_titles_follow_the_style(runs):
    style = {"markers": ["square", "v"], "linestyles": {"unalike": "dotted"}, "title": "mine $"}
    figure = ts.plot.moments(runs, show="mean", style=style)
    drawn = {
        (to_hex(x.get_color()), x.get_marker(), x.get_linestyle()) for x in figure.axes[0].lines
    }
    assert {("#0072b2", "s", "None"), ("#d55e00", "v", "None"), ("#d55e00", "none", ":")} <= drawn
    assert r"mine \$" in text_of(figure)


@pytest.mark.parametrize(
    ("letters", "printed"),
    [
        (None, ["(a)", "(b)"]),
        ("A", ["A", "B"]),
        ("a)", ["a)", "b)"]),
        (False, []),
        (["i"], ["i", "(b)"]),
    ],
)
def test_letters_follow_the_style(letters, printed):
    figure = ts.plot.moments(LAW, **GRID, show=["mean", "cv"], style={"letters": letters})
    assert [text.get_text() for axes in figure.axes for text in axes.texts] == printed


@pytest.mark.slow
def test_two_lists_fit_above_a_caption_with_plain_letters_and_keep_their_names(runs):
    style = {"panels": {"c2'": {"ylabel": "by name"}, "e": {"ylabel": "by letter"}}}
    figure = ts.plot.moments([[runs["alike"]], [runs["unalike"]]], style=style)
    letters = re.findall(r"(?<!\S)\((\S{1,3})\)", text_of(figure))
    assert letters == [*"abcd", "a′", "b′", "c′", "d′", "e", "e′"]
    panels = panels_of(figure)
    assert (panels["c2′"].get_ylabel(), panels["c2"].get_ylabel()) == ("by name", "by letter")
    assert figure.get_figheight() * 25.4 < 180


def test_the_style_for_all_figures_reaches_a_panel_by_its_name_alone(runs):
    entry, ensemble = (
        {"kind": "moments", "ensembles": ["x"]},
        as_ensemble(runs["alike"], "x", None, ()),
    )
    for_all = {"panels": {"e": {"ylabel": "by letter"}, "c2": {"xlabel": "by name"}}}
    settings = figures.complete(entry, figures.Drawable({"x": ensemble.tables}), for_all)
    text = text_of(draw_figure(settings, [ensemble], {}))
    assert "by name" in text and "by letter" not in text


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["forces", "decomposition", "trajectories"])
def test_panels_of_one_ensemble_are_named_without_a_legend_too(runs, kind):
    assert "unalike" in text_of(
        getattr(ts.plot, kind)(runs, style={"legend": False, "footnotes": False})
    )


def test_the_panels_of_lifetimes_share_their_bins_and_a_cut_has_one_panel(runs):
    figure = ts.plot.lifetimes(runs["alike"], style={"panels": {"a": {"xscale": "log"}}})
    assert [axes.get_xscale() for axes in figure.axes] == ["log", "log"]
    figure = ts.plot.decomposition(runs["alike"], cuts=[50, 2, 2.1, 5])
    assert rows(figure, "tau_prime > 0").groupby("panel")["tau_prime"].max().to_dict() == {
        "b": 2,
        "b2": 5,
    }
    assert "τ′ = 50 is outside" in text_of(figure)


def test_a_cut_has_a_band_wider_than_its_bars_unless_its_paths_are_few(runs):
    figure = ts.plot.moments(runs["alike"], show="cuts", normalize=False)
    found, [band] = rows(figure, "source == 'simulation'"), figure.axes[0].collections
    top = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1].max().to_numpy()
    assert ((top - found["value"]) / found["se"]).between(2.3, 2.9).all()
    few = ts.simulate(LAW, **GRID, trajectories=200, seed=1)
    for shown, style in ((few, {}), (runs["alike"], {"bands": False})):
        assert "band" not in text_of(ts.plot.moments(shown, show="cuts", style=style))


def test_heavy_tails_leave_the_normalised_cut_without_a_band():
    law = ts.Model(beta=1, gamma=0, D=ts.Uniform(0.1, 0.4))
    run = ts.simulate(law, start=6, trajectories=6000, tau_max=2, tau_points=10, seed=1)
    drawn = [text_of(ts.plot.moments(run, show="cuts", normalize=x)) for x in (False, True)]
    assert ["band" in text for text in drawn] == [True, False]


def test_agreement_takes_the_right_law_and_rejects_a_wrong_one(runs):
    wrong = ts.Model(alpha=-1, beta=0, gamma=1.1, D=0.2)
    reverse = ts.theory.sample_reverse(LAW, [0.5, 1, 2], trajectories=3000, seed=1)
    for tracks in (runs["alike"], reverse):
        assert [ts.agreement(tracks, law).verdict for law in (LAW, wrong)] == [
            "agrees",
            "disagrees",
        ]
    with pytest.raises(ts.InputError, match="Give it as model"):
        ts.agreement(reverse)


@pytest.mark.slow
def test_agreement_blames_no_law_for_late_frames_or_a_short_movie():
    def verdict(tracks, D):
        return ts.agreement(tracks, ts.Model(alpha=0, beta=0, gamma=1, D=D), start=2).verdict

    whole = drifting(2000, 0.05, 600)
    assert [verdict(whole, D) for D in (1, 1.3)] == ["agrees", "disagrees"]
    assert [verdict(whole.samples, D) for D in (1, 1.3)] == ["agrees", "disagrees"]
    assert verdict(drifting(frames=100), 1) == "undecided"


@pytest.mark.slow
def test_agreement_tests_the_lifetimes_of_whole_tracks_from_their_own_start():
    # Aligned paths of a constant force hardly tell its strength, but their lifetimes do.
    whole = drifting(1500, 0.05, 600)
    right, wrong = (ts.agreement(whole, ts.Model(alpha=0, beta=0, gamma=x, D=1)) for x in (1, 0.85))
    assert (right.verdict, right.reason, wrong.verdict) == ("agrees", "", "disagrees")
    assert wrong.survival.z > 4 > wrong.mean.z
    gaps = whole.samples.assign(time=-whole.samples["tau"]).query("not 0.09 < tau < 0.11")
    found = ts.agreement(ts.align(gaps.rename(columns={"distance": "value"}), target=0), DRIFT)
    assert found.verdict == "agrees" and "Only the moments" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize("time", [0.14, "20%", "7%"])
def test_a_law_is_shown_at_the_very_time_and_from_the_start_of_the_tracks(time):
    shown = {"mine": drifting(1000, frames=1500), "law": DRIFT}
    cuts = rows(ts.plot.moments(shown, show="cuts", normalize=False, cuts=time), "tau == tau_prime")
    assert len(cuts) == 2 and cuts["tau"].nunique() == 1
    exact = ts.theory.exact(DRIFT, cuts["tau"][:1], start=2)
    assert cuts.query("series == 'law'")["value"].item() == pytest.approx(exact.variance[0], 1e-3)
    assert rows(ts.plot.density(shown, times=time), "tau > 0")["tau"].nunique() == 1


def test_a_law_alone_is_shown_at_the_time_that_is_asked_for():
    assert set(rows(ts.plot.density(DRIFT, start=2, times=[0.123, 2]), "tau > 0")["tau"]) == {
        0.123,
        2,
    }


def test_a_share_falls_on_the_coarsest_grid_unless_that_is_beyond_the_shortest():
    fine, coarse = np.arange(1.0, 20), np.arange(5.0, 50, 5)
    assert [common_time(x, [fine, coarse], 19) for x in ("20%", "100%", 4)] == [5, 19, 4]


def test_a_faulty_table_beside_a_law_is_refused():
    with pytest.raises(ts.InputError, match="columns track, tau and distance"):
        ts.plot.moments([pd.DataFrame({"tau": [1.0], "distance": [1.0]}), DRIFT])


def test_default_times_and_bins_suit_whole_tracks():
    tracks = drifting(1000, frames=1500)
    n = ts.moments(tracks).set_index("tau")["n"]
    assert n[rows(ts.plot.density(tracks), "tau > 0")["tau"].max()] >= 500
    late = n.index[n >= 18][-1]
    bins = rows(ts.plot.density(tracks, times=[0.1, late]), "tau > 0").groupby("tau").size()
    assert list(bins) == [30, n[late] // 3]
    figure = ts.plot.moments(tracks, show="correlation")
    drawn = rows(figure, "value > -2")["tau"]
    assert drawn.min() == n.index[0] and drawn.max() > 0.9 * figure.axes[0].get_xlim()[1]


def test_names_of_peaks_and_the_key_keep_clear_on_the_users_axes(runs):
    figure = Figure(figsize=(7, 3))
    left, right = figure.subplots(1, 2)
    ts.plot.density(DRIFT, start=2, times=[5, 6, 7], ax=left)
    ts.plot.moments(runs["alike"], show="cuts", ax=right)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in left.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]
    assert right.get_legend().get_window_extent().width < right.bbox.width


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    notebook, found = nbformat.read(ROOT / "examples/compose.ipynb", 4), {}
    nbformat.validate(notebook)
    monkeypatch.chdir(tmp_path)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, found)
    assert {*found["verdicts"].values()} == {"agrees"}
    assert "a spread of pulls" in text_of(found["figure"])
    assert {*pd.read_csv("composed.csv")["panel"]} == {*"abc"}
    assert (tmp_path / "composed.pdf").read_bytes().startswith(b"%PDF")
