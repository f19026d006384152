"""The jobs that draw, on real tables: what they put on the page, and where."""

import numpy as np
import pandas as pd
import pytest
from pages import panels_of, text_of
from running import run_script, run_simulation, run_theory, table_paths

from targetstate import InputError
from targetstate.keys import SHORT_FORM
from targetstate.pipeline import figure_files
from targetstate.plotting.kinds import kind_named
from targetstate.simulation import simulator

BASE = {"alpha": -1.0, "beta": 0.0, "gamma": 1.0, "D": 0.2, "start": 20.0}
BASE |= {"trajectories": 400, "tau_max": 10.0, "tau_points": 10, "seed": 1}
SPREAD = {"choice": [0.5, 1.5]}
LONG = "a_long_name_" * 8
ENSEMBLES = {
    "base": {},
    LONG: {},
    "spread": {"gamma": SPREAD},
    "early": {"start": 2.0, "tau_points": 20},
    "empty": {"start": 0.01},
    "alone": {"trajectories": 1},
    "noiseless": {"D": 0.0},
    "one_tau": {"tau_points": 1, "tau_max": 1e-4},
    "no_formula": {"alpha": 1.0, "beta": 1.5, "tau_max": 2.0},
    "whole": {"start": 1.0, "D": 0.0, "gamma": SPREAD, "tau_max": 2.0},
}
LAW = {"force": "v", "noise": "D_0", "parameters": {"v": 0.8, "D_0": 1.0}, "escape": 2.0}
LAW |= {"start": 1.0, "tau_max": 1.0}
ENSEMBLES |= {
    "escaping": LAW,
    "lost": LAW | {"parameters": {"v": 12.0, "D_0": 1.0}},
    "wordy": LAW | {"force": "v" + " - 1e-3 * L^2" * 12, "noise": "D_0" + "+L/1000" * 25},
}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Gives the paths of an ensemble's tables, which it builds once."""
    root = tmp_path_factory.mktemp("ensembles")

    def build(name, changes=None):
        if not (root / name).exists():
            settings = BASE | (changes or ENSEMBLES[name])
            if "force" in settings:
                settings = {key: one for key, one in settings.items() if key not in SHORT_FORM}
            settings |= {"name": name, "stream": int.from_bytes(name.encode()) % 2**61}
            (root / name).mkdir()
            run_simulation(root / name, settings)
            run_theory(root / name, settings)
        return table_paths(root / name)

    return build


def figure_job(tables, kind, rows, **options):
    """The arguments of the script that draws."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    settings = {"kind": kind, "rows": rows}
    defaults = {key: one.default for key, one in kind_named(kind).options.items()}
    settings["options"] = defaults | {"matrix": [row[0] for row in rows]} | options
    settings["colours"] = {name: 2 * place for place, name in enumerate(names)}
    inputs = {"tables": [path for name in names for path in tables(name).values()], "shared": []}
    return {"input": inputs, "settings": settings}


@pytest.fixture
def drawn(monkeypatch):
    """Runs a job, checks its figure's layout, and gives the figure and all the text on it."""

    def run(script, job):
        figures = []
        with monkeypatch.context() as patch:
            patch.setattr(figure_files, "write_figure", lambda one, *_: figures.append(one))
            run_script(script, output={"pdf": "", "png": ""}, **job)
        return figures[0], text_of(figures[0])

    return run


def theory_table(tables, name, table, which):
    return pd.read_parquet(tables(name)[table]).query("theory == @which")


def has_line(panel, y, style):
    return any(
        line.get_linestyle() == style
        and len(line.get_ydata()) == len(y)
        and np.allclose(line.get_ydata(), y, 1e-12, 0)
        for line in panel.lines
    )


def cells(panel):
    return panel.collections[0].get_array().data


@pytest.mark.parametrize("exact", [False, True])
def test_moments_show_the_tables(tables, drawn, exact):
    job = figure_job(tables, "moments", [["base", "spread"]], matrix=["spread"], exact=exact)
    job["settings"]["options"]["cuts"] = [2, "50%", 8.2]
    page, text = drawn("figure", job)
    mean, variance, cuts, full, ratios = panels_of(page).values()
    for name in ("base", "spread"):
        for panel, column in ((mean, "mean"), (variance, "variance")):
            assert has_line(panel, pd.read_parquet(tables(name)["moments"])[column], "None")
            assert has_line(
                panel, theory_table(tables, name, "theory_moments", "paper")[column], "-"
            )
            line = theory_table(tables, name, "theory_moments", "exact")[column]
            assert has_line(panel, line, "--") == exact
    covariance = pd.read_parquet(tables("spread")["covariance"])
    for tau in (2, 5, 8):
        cut = covariance[covariance["tau"] == tau]["covariance"].values
        assert has_line(cuts, cut, "None")
        assert has_line(ratios, cut / cut[tau - 1], "None")
    assert r"$\tau$′ = 2, 5, 8" in text
    np.testing.assert_allclose(cells(full).ravel(), covariance["covariance"], atol=1e-4)
    assert len(full.collections) == 2 + exact
    assert ("exact theory" in text) == exact


@pytest.mark.slow
def test_moments_of_awkward_ensembles_say_what_is_missing(tables, drawn):
    rows = [["empty", "early", "alone", "no_formula"], ["one_tau", "noiseless", "base", LONG]]
    _, text = drawn("figure", figure_job(tables, "moments", rows))
    for phrase in (
        *("(d)", "(a′)", "(d′)", "no values", r"no path reaches $\tau$ = 1", "paths end at"),
        *("too few paths for a variance", "exact theory, as the paper has no formula"),
        *("a_long_name_", "Logarithmic axes leave out"),
    ):
        assert phrase in text


@pytest.mark.slow
def test_matrices_share_a_scale_and_show_the_difference_in_standard_errors(tables, drawn):
    job = figure_job(tables, "covariance_matrices", [["spread", "base"]], exact=True)
    panels = panels_of(drawn("figure", job)[0])
    scales = {letter: one.collections[0].norm for letter, one in panels.items() if letter >= "b"}
    for one, other in (("b", "c"), ("b2", "c2"), ("b3", "b4")):
        np.testing.assert_equal(scales[one].boundaries, scales[other].boundaries)
    estimate = pd.read_parquet(tables("spread")["covariance"])["covariance"].values.reshape(10, 10)
    np.testing.assert_allclose(
        cells(panels["b2"]), estimate / np.diag(estimate)[:, None], atol=1e-4
    )
    errors = pd.read_parquet(tables("spread")["covariance"])["covariance_se"].values
    for letter, which in (("b3", "paper"), ("b4", "exact")):
        predicted = theory_table(tables, "spread", "theory_covariance", which)["covariance"].values
        z = (estimate.ravel() - predicted) / errors
        np.testing.assert_allclose(cells(panels[letter]).ravel(), z, atol=1e-3)
        np.testing.assert_allclose(scales[letter].boundaries, -scales[letter].boundaries[::-1])


@pytest.mark.slow
def test_matrices_of_awkward_ensembles_say_what_is_missing(tables, drawn):
    row = ["empty", "early", "noiseless", "one_tau", "no_formula"]
    _, text = drawn("figure", figure_job(tables, "covariance_matrices", [row]))
    for phrase in ("no values", "Grey: fewer than two paths", "simulation − exact"):
        assert phrase in text


def test_paths_run_from_their_start_or_are_said_to_be_end_sections(tables, drawn):
    page, text = drawn(
        "figure", figure_job(tables, "trajectories", [["whole", "base", "empty", LONG]])
    )
    whole, ends = (panel.collections[0].get_segments() for panel in page.axes[:2])
    lifetimes = pd.read_parquet(tables("whole")["paths"])["lifetime"][:50]
    np.testing.assert_allclose([line[0] for line in whole], [(0, 1)] * 50, atol=1e-12)
    np.testing.assert_allclose([line[-1] for line in whole], [(time, 0) for time in lifetimes])
    assert {(line[0, 0], *line[-1]) for line in ends} == {(-10, 0, 0)}
    for phrase in ("the first 50 drawn", r"recorded for $\tau$ ≤ 10", "lines join frames 1 apart"):
        assert phrase in text


@pytest.mark.slow
def test_paths_that_never_arrived_are_counted_from_the_first_block(tables, drawn, monkeypatch):
    monkeypatch.setattr(simulator, "SAMPLES_PER_BLOCK", 20 * 11)
    tables("stopped", {"trajectories": 60, "start": 1e200})
    _, text = drawn("figure", figure_job(tables, "trajectories", [["stopped"]]))
    for phrase in ("the first 20 drawn", "20 paths stopped", "no path arrived"):
        assert phrase in text


@pytest.mark.slow
@pytest.mark.parametrize(("exact", "shown"), [(None, "--"), (True, "- --"), (False, "-")])
def test_a_law_has_the_exact_theory_unless_another_is_asked_for(tables, drawn, exact, shown):
    page, _ = drawn("figure", figure_job(tables, "moments", [["escaping"]], exact=exact))
    for which, style in (("paper", "-"), ("exact", "--")):
        line = theory_table(tables, "escaping", "theory_moments", which)["mean"]
        assert has_line(page.axes[0], line, style) == (style in shown.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["moments", "covariance_matrices", "universality", "caption_check", "residuals"]
)
def test_every_kind_shows_laws_beside_a_power_law(tables, drawn, kind):
    _, text = drawn("figure", figure_job(tables, kind, [["wordy", "escaping", "lost", "base"]]))
    if kind != "residuals":
        share = (pd.read_parquet(tables("escaping")["paths"])["status"] == "arrived").mean()
        assert f"{100 * share:.2g}% arrive" in text
        assert "no path arrives and reaches" in text
        assert "$D_{0}$" + "+$L/1000$" * 25 in text.replace(" ", "")


@pytest.mark.slow
def test_escaped_paths_are_counted_and_leave_their_places_to_others(tables, drawn):
    page, text = drawn(
        "figure", figure_job(tables, "trajectories", [["escaping", "lost", "wordy"]])
    )
    status = pd.read_parquet(tables("escaping")["paths"])["status"]
    seen = np.flatnonzero(status == "arrived")[49] + 1
    assert len(page.axes[0].collections[0].get_segments()) == 50
    for phrase in (
        f"{seen - 50} of the first {seen} escaped",
        "400 of 400 escaped",
        "no path arrived",
    ):
        assert phrase in text
    assert "stopped" not in text


@pytest.mark.slow
def test_universality_shows_both_theories_and_the_leading_powers(tables, drawn):
    page, text = drawn("figure", figure_job(tables, "universality", [["escaping"], ["base"]]))
    for panel, column in zip(page.axes, ("mean", "variance"), strict=False):
        assert (panel.get_xscale(), panel.get_yscale()) == ("log", "log")
        for which, style in (("paper", "-"), ("exact", "--")):
            assert has_line(
                panel, theory_table(tables, "escaping", "theory_moments", which)[column], style
            )
    for phrase in ("Noise drives", "A force drives", r"paper’s theory: $\beta$ = 0, $D$ = 1"):
        assert phrase in text


def test_a_table_that_the_kind_did_not_declare_is_not_read(tables, drawn):
    job = figure_job(tables, "trajectories", [["base"]])
    job["input"]["tables"] = [tables("base")["paths"]]
    with pytest.raises(InputError, match="The table trajectories is not among"):
        drawn("figure", job)


@pytest.mark.slow
def test_a_rebuild_gives_the_same_bytes(tables, tmp_path):
    built = []
    for name in ("first", "second"):
        outputs = [tmp_path / name / f"a.{suffix}" for suffix in ("pdf", "png", "svg", "csv")]
        named = {path.suffix[1:]: path for path in outputs}
        run_script("figure", output=named, **figure_job(tables, "moments", [["base"]]))
        built.append([path.read_bytes() for path in outputs])
    assert built[0] == built[1]
    assert b"/FontFile2" in built[0][0]
    assert b"/Subtype /Image" in built[0][0]
