"""From a sweep in a configuration to its table, its own figure, and figures of the kind sweep."""

import json
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
import yaml
from pages import panels_of, text_of
from running import run_script, run_simulation, run_theory

import targetstate as ts
from targetstate.paper.sweep_values import numeric_columns, theory_of_column
from targetstate.pipeline import storage, wiring
from targetstate.pipeline.config.figures import shared_names
from targetstate.pipeline.config.layers import Layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.ensemble_tables import stored_ensembles
from targetstate.plotting.kinds import draw_figure
from targetstate.plotting.page import Page
from targetstate.plotting.panel import Panel
from targetstate.plotting.sweep import sweep_figure
from targetstate.plotting.sweep_axis import SweepAxis
from targetstate.plotting.sweep_panel import SweepPanel

POWER = "alpha: -1, beta: 0, gamma: 1, D: 0.2, start: 20, tau_max: 10"
LAW = "force: v, noise: D_0, parameters: {v: 0.8, D_0: 1}, escape: 2, start: 1, tau_max: 1"
SPREAD = "{choice: [0.5, 1.5]}"
WIDTH = "gamma.choice.1: [2, 1.5], D: [0.2, 0.1], seed: [1, 2]", f"gamma: {SPREAD}"
ACROSS = "alpha: [0.5, -1, 0.25, -0.5]", "simulate: false, tau_max: 1"


class Built:
    """The sweep s. Its points are computed once for all tests."""

    def __init__(self, root, axes, keys="", law=POWER):
        self.root = root
        self.config = yaml.safe_load(
            f"{{seed: 1, ensembles: {{e: {{{law}, trajectories: 400, tau_points: 10}}}}, "
            f"sweeps: {{s: {{like: e, vary: {{{axes}}}, {keys}}}}}}}"
        )
        self.plan = make_plan([Layer.of("test", self.config)])
        self.settings = self.plan.sweeps["s"]
        for name, settings in self.plan.points.items():
            if not (folder := self.folder(name)).exists():
                folder.mkdir(parents=True)
                run_theory(folder, settings)
            if "moments" in self.plan.kept[name] and not (folder / "moments.parquet").exists():
                run_simulation(folder, settings)
        self.inputs = [root / path for path in wiring.sweep_tables(self.settings)]

    def folder(self, name):
        return self.root / "results/ensembles" / name

    @cached_property
    def table(self):
        output = {"table": self.root / "s.parquet"}
        run_script("sweep_table", {"tables": self.inputs}, output, settings=self.settings)
        assert storage.read_provenance(output["table"])["parameters"] == self.settings
        return pd.read_parquet(output["table"])

    @property
    def columns(self):
        return {name: np.array(column.tolist()) for name, column in self.table.items()}

    def own_figure(self):
        points, style = stored_ensembles(self.inputs), self.plan.sweep_styles["s"]
        return self.shown(sweep_figure(self.settings, self.columns, points, style))

    def figure(self, keys):
        entry = yaml.safe_load(f"{{{keys}}}")
        entry = entry if "kind" in entry else entry | {"kind": "sweep", "sweep": "s"}
        plan = make_plan([Layer.of("test", self.config | {"figures": {"f": entry}})])
        points = stored_ensembles(self.root / path for path in wiring.figure_tables(plan, "f"))
        shared = dict.fromkeys(shared_names(plan.figures["f"]), self.columns)
        return self.shown(draw_figure(plan.figures["f"], points, shared))

    @staticmethod
    def shown(figure):
        """The panels by letter, all text once the layout is checked, and the CSV."""
        return panels_of(figure), text_of(figure), ts.plot.numbers(figure)

    def distances(self, name):
        aligned = pd.read_parquet(self.folder(name) / "aligned.parquet")
        return aligned.pivot(index="track", columns="tau", values="distance")


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    root = tmp_path_factory.mktemp("sweeps")
    return lambda *arguments, **keys: Built(root, *arguments, **keys)


def lines(panel, style):
    found = [line for line in panel.lines if line.get_linestyle() == style]
    return [line.get_xydata() for line in found if np.ptp(line.get_xdata()[:2]) > 0]


def circles_in(panel):
    return np.vstack([line.get_xydata() for line in panel.lines if line.get_marker() == "o"])


def boundaries(panel):
    return [line.get_xdata()[0] for line in panel.lines if line.get_linestyle() == ":"]


def test_the_table_summarises_each_point(sweep):
    built = sweep(f"gamma: [{SPREAD}, 1], D: [0.2, 2]")
    table = built.table
    assert [json.loads(text) for text in table["gamma"]] == [*[yaml.safe_load(SPREAD)] * 2, 1, 1]
    assert table["D"].tolist() == [0.2, 2, 0.2, 2]
    assert table["gamma_cv"].tolist() == [0.5, 0.5, 0, 0]
    assert table["ensemble"].tolist() == built.settings["points"]
    assert set(table["regime"]) == {"force"}
    assert set(table["exact_verdict"]) == {"agrees"}
    assert table["paper_verdict"][2:].tolist() == ["agrees", "disagrees"]
    assert table["paper_variance_error"][2] == pytest.approx(0.02, abs=0.005)
    first, distance = table.iloc[0], built.distances(table["ensemble"][0])
    assert (first["tau_near"], first["tau"], first["n"]) == (1, 10, 400)
    assert first["correlation"] == pytest.approx(distance[1].corr(distance[10]))
    assert first["cv"] == pytest.approx(distance[10].std() / distance[10].mean())


def test_each_key_of_an_axis_has_a_column_even_if_two_steps_are_one_point(sweep):
    axis = '"gamma.choice.0, gamma.choice.1": [[0.5, 1.5], [1.5, 0.5], [1, 1]]'
    table = sweep(axis, f"gamma: {SPREAD}").table
    assert table.iloc[:, :2].to_dict("list") == {
        "gamma.choice.0": [0.5, 1.5, 1],
        "gamma.choice.1": [1.5, 0.5, 1],
    }
    assert table["cv"][0] == table["cv"][1] > table["cv"][2]


def test_one_tau_has_no_correlation(sweep):
    table = sweep("tau_points: [1, 2]").table
    assert table.filter(regex="^correlation").isna().all(axis=1).tolist() == [True, False]


def test_seeds_past_64_bits_are_kept_as_text(sweep):
    built = sweep(f"seed: [1, {2**100 + 1}]")
    assert built.table["seed"].tolist() == ["1", str(2**100 + 1)]
    assert set(built.figure("x: seed, y: cv")[2]["seed"]) == set(built.table["seed"])


@pytest.mark.slow
def test_a_sweep_of_theory_alone_has_the_same_columns_and_no_estimate(sweep):
    simulated = sweep("D: [0.2, 2]").table
    built = sweep("D: [0.2, 2]", "simulate: false")
    table = built.table
    assert table.dtypes.equals(simulated.dtypes)
    pd.testing.assert_frame_equal(*(t.filter(regex="_(paper|exact)$") for t in (table, simulated)))
    assert table[["mean", "cv_se", "survival", "arrival", "exact_z"]].isna().all(axis=None)
    assert (set(table["n"]), set(table["exact_verdict"])) == ({0}, {"undecided"})
    for _, text, numbers in (built.own_figure(), built.figure("y: cv")):
        assert set(numbers["source"]) == {"paper", "exact"}
        assert "simulation" not in text and "paths" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "of_paths"),
    [
        ("y: mean, tau: 30%", lambda L: L[3].mean()),
        ("y: variance", lambda L: L[10].var()),
        ("y: cv, tau: 5", lambda L: L[5].std() / L[5].mean()),
        ("y: covariance, tau: 5, tau_prime: 2", lambda L: L[5].cov(L[2])),
        ("y: normalized_covariance, tau: 5, tau_prime: 2", lambda L: L[5].cov(L[2]) / L[2].var()),
        ("y: normalized_covariance, tau: 2, tau_prime: 5", lambda L: L[5].cov(L[2]) / L[5].var()),
        ("y: correlation, tau: 5, tau_prime: 2", lambda L: L[5].corr(L[2])),
    ],
)
def test_a_figure_shows_the_mean_over_seeds_of_what_the_paths_give(sweep, keys, of_paths):
    built = sweep(*WIDTH)
    panels, text, numbers = built.figure(f"x: gamma.choice.1, by: D, exact: true, {keys}")
    runs = built.table.assign(value=[of_paths(built.distances(n)) for n in built.table["ensemble"]])
    expected = runs.groupby(["D", "gamma.choice.1"])["value"]
    found = numbers.set_index(["source", "D", "gamma.choice.1"]).sort_index()
    simulated = found.loc["simulation"]
    np.testing.assert_allclose(simulated["value"], expected.mean())
    assert (simulated["se"] >= expected.sem() * (1 - 1e-9)).all()
    assert (abs(simulated["value"] - found.loc["exact", "value"]) < 4 * simulated["se"]).all()
    assert simulated[["seeds", "n"]].values.tolist() == [[2, 800]] * 4
    circles = [line.get_xydata() for line in panels["a"].lines if line.get_marker() == "o"]
    for points, D in zip(circles, (0.2, 0.1), strict=True):
        np.testing.assert_allclose(points, expected.mean()[D].reset_index())
    for phrase in ("$D$ = 0.2", "mean of 2 seeds ± 1 s.e.", r"entry 1 of $\gamma$"):
        assert phrase in text


def test_one_seed_keeps_its_own_error_and_curves_take_a_style(sweep):
    built = sweep(*WIDTH)
    style = "{width_mm: 86, labels: [strong, weak], colors: {0.1: black}}"
    panels, text, numbers = built.figure(f"by: D, y: cv, at: {{seed: 2}}, style: {style}")
    own = built.table.query("seed == 2").sort_values(
        ["D", "gamma.choice.1"], ascending=[False, True]
    )
    assert numbers.query("source == 'simulation'")["se"].tolist() == own["cv_se"].tolist()
    assert "strong weak" in text and "seeds" not in text
    assert panels["a"].lines[-1].get_color() == "#000000"


@pytest.mark.slow
def test_picked_points_are_named_by_their_values(sweep):
    built, pick = sweep(*WIDTH), "sweep: s, seed: 2, gamma.choice.1: 2"
    _, text, _ = built.figure(f"kind: moments, show: [mean], ensembles: [{{{pick}, D: 0.1}}]")
    assert "$D$ = 0.1, seed = 2" in text and "alpha-1_" not in text
    keys = f"kind: moments, show: [matrix], ensembles: [{{{pick}}}], matrix: {{{pick}, D: 0.1}}"
    [name] = set(built.figure(keys)[2]["series"])
    assert built.plan.points[name]["D"] == 0.1


@pytest.mark.slow
def test_no_line_joins_the_papers_formulas_across_a_boundary(sweep):
    built = sweep(*ACROSS)
    for (panels, text, _), letter in ((built.own_figure(), "d"), (built.figure("y: mean"), "a")):
        assert [[*line[:, 0]] for line in lines(panels[letter], "-")] == [[-1, -0.5], [0.25, 0.5]]
        assert [len(line) for line in lines(panels[letter], "--")] == [4]
        assert boundaries(panels[letter]) == [0]
        assert "regime boundary (force | noise)" in text


@pytest.mark.slow
def test_each_curve_has_its_own_boundary_and_a_map_outlines_it(sweep):
    built = sweep("alpha: [-1, -0.5, 0.5], beta: [0, -0.75]", ACROSS[1])
    assert boundaries(built.figure("x: alpha, by: beta, y: cv")[0]["a"]) == [0, -0.75]
    panels, text, numbers = built.own_figure()
    edges = np.vstack([one.get_xydata() for one in panels["a"].lines if one.get_color() == "k"])
    middles = edges.reshape(-1, 3, 2)[:, :2].mean(axis=1)
    assert middles.tolist() == [[0.5, 0], [1.5, 1], [1, 0.5]]
    assert "".join(panels) == "abcd" and "regime boundary" in text
    assert set(numbers["source"]) == {"exact", "paper"}


@pytest.mark.slow
def test_keys_that_move_together_are_drawn_along_one_or_listed(sweep, caplog):
    built = sweep('"alpha, beta": [[-0.5, 0], [-1, -0.75], [-1, 0]]', ACROSS[1])
    panels, text, _ = built.figure("y: cv, x: alpha, style: {xscale: log}")
    assert "−1, −0.75" in text and panels["a"].get_xscale() == "linear"
    assert "has no xscale" in caplog.text
    panels, _, _ = built.figure("y: cv, x: alpha, by: beta")
    assert [[*line[:, 0]] for line in lines(panels["a"], "--")] == [[-1, -0.5]]
    _, text, _ = sweep('"alpha, beta": [[-0.5, 0], [-1, -0.75]]', ACROSS[1]).figure("y: cv")
    assert r"From left to right, $\beta$ is −0.75, 0." in text


@pytest.mark.slow
def test_one_axis_is_drawn_in_ascending_order_with_its_gaps_named(sweep):
    built = sweep("start: [20, 0.01, 4], D: [0.2]")
    table, (panels, text, _) = built.table, built.own_figure()
    assert (table["n"][1], table["paper_verdict"][1]) == (0, "undecided")
    np.testing.assert_equal(
        circles_in(panels["d"])[1:], [(4, table["mean"][2]), (20, table["mean"][0])]
    )
    assert "share of paths present" in text and "correlation" not in text
    text = built.figure("y: mean")[1]
    assert "At 1 of the 3 points the simulation has no value" in text
    assert "At 1 of the 3 points under 90% of the paths" in text
    assert (
        "1 of the 3 points the simulation has no value: over 5%"
        in sweep("start: [20, 0.01, 15]").own_figure()[1]
    )


def test_seeds_beside_one_axis_are_error_bars_in_a_sweeps_own_figure(sweep):
    style = "style: {width_mm: 86, font_size: 7, labels: {0.1: weak}}"
    built = sweep("D: [0.2, 0.1], seed: [1, 2]", f"{WIDTH[1]}, {style}")
    panels, text, numbers = built.own_figure()
    simulated, means = (
        numbers.query("source == 'simulation'"),
        built.table.groupby("D")["cv"].mean(),
    )
    for part in ("panel == 'e'", "panel == 'b' and tau == 10"):
        np.testing.assert_allclose(simulated.query(part)["value"], means)
    assert "mean of 2 seeds" in text and "weak" in text
    assert panels["a"].figure.get_figwidth() * 25.4 == pytest.approx(86)


@pytest.mark.slow
def test_a_sweep_of_one_value_is_drawn(sweep):
    assert r"$\gamma$ ∈ {0.5, 1.5}" in sweep(f"gamma: [{SPREAD}]").own_figure()[1]


def test_each_point_has_its_cell_in_a_map(sweep):
    built = sweep(f"D: [2, 0.2], gamma: [{SPREAD}, 1], trajectories: [400, 20]")
    table, (panels, text, numbers) = built.table, built.own_figure()
    cells = panels["a"].images[0].get_array()
    for point in table.itertuples():
        row = 2 * (point.trajectories == 400) + (point.D == 2)
        assert cells[row, int(point.gamma_cv > 0)] == pytest.approx(point.mean, rel=1e-3)
    assert "400;  0.2" in text and "Struck cells" in text
    corners = panels["e"].lines[0].get_xydata()
    assert len(corners) == 6 * (table["paper_verdict"] == "disagrees").sum() > 0
    listed = numbers.query("panel == 'a'")[["D", "trajectories", "value"]].values.tolist()
    assert sorted(listed) == sorted(table[["D", "trajectories", "mean"]].values.tolist())


@pytest.mark.slow
def test_a_sweep_of_a_parameter_has_the_chance_of_arriving(sweep):
    built = sweep("parameters.v: [0.8, -0.5, 12]", law=LAW)
    table = built.table
    v, found = table["parameters.v"], table[:2]
    chance = 1 / (1 + np.exp(2 * v))
    np.testing.assert_allclose(table["arrival_exact"], chance, rtol=1e-3)
    assert (abs(found["arrival"] - chance[:2]) < 4 * found["arrival_se"]).all()
    assert (found["n"] < 400 * found["arrival"]).all()
    assert table["exact_verdict"].tolist() == ["agrees", "agrees", "undecided"]
    assert (abs(found["survival"] - found["survival_exact"]) < 4 * found["survival_se"]).all()
    panels, text, _ = built.own_figure()
    assert "share of paths present" in text
    np.testing.assert_equal(circles_in(panels["g"])[:2, 1], table["arrival"][[1, 0]].values)
    for y in ("arrival", "survival"):
        numbers = built.figure(f"y: {y}")[2].set_index("source")
        np.testing.assert_equal(
            numbers.loc["exact", "value"].values, table[f"{y}_exact"][[1, 0, 2]].values
        )
        np.testing.assert_equal(
            numbers.loc["simulation", "se"].values, table[f"{y}_se"][[1, 0, 2]].values
        )


@pytest.mark.slow
def test_spreads_about_zero_are_placed_by_their_standard_deviation(sweep):
    built = sweep("parameters.v: [{choice: [-1, 1]}, 0]", law=LAW)
    assert built.table["parameters.v_sd"].tolist() == [1, 0]
    assert "spread of $v$ (s.d.)" in built.own_figure()[1]


@pytest.mark.slow
@pytest.mark.parametrize("others", ["", "escape: [2, 1.5]"])
def test_long_expressions_of_an_axis_are_numbered(sweep, others):
    _, text, _ = sweep(
        f"force: [v * tanh(L) - L^2 / 100 - L^3 / 1000, v], {others}", law=LAW
    ).own_figure()
    assert r"$f(L)$ no. 1: $v$ $\mathrm{tanh}(L)$ − $L^{2}/100$ − $L^{3}/1000$" in text
    assert "chance of arriving" in text


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.geomspace(1e-3, 10, 300), "log"),
        (np.linspace(0.01, 10, 300), "linear"),
        ([-1, 0, 0.5], "linear"),
        ([0, 1e-4, 1e-3, 1e-2, 1], None),
        ([1, 1.000001], None),
    ],
)
def test_an_axis_gets_the_scale_that_keeps_its_values_apart(values, scale):
    [axes] = (page := Page()).panels("a", 1)
    axis = SweepAxis(["D"], [{"D": one} for one in values])
    panel = SweepPanel(Panel(axes, {}, page.ruler, 1.7, 1), axis, is_overview=True)
    assert (None if panel.is_listed else axes.get_xscale()) == scale


@pytest.mark.slow
def test_every_column_of_numbers_is_drawn_as_curves_and_as_a_map(sweep):
    built = sweep(f"gamma: [1, {SPREAD}], D: [0.1, 0.2]")
    table = built.table
    columns = [*table.select_dtypes("number")]
    assert {*columns} == {*numeric_columns(built.settings["axes"])}
    # Columns that end alike take the same way.
    for y in {name.rpartition("_")[2]: name for name in columns}.values():
        source = theory_of_column(y) or "simulation"
        for keys in ("x: D, by: gamma", "show: map"):
            numbers = built.figure(f"y: {y}, {keys}")[2].query(f"source == '{source}'")
            np.testing.assert_allclose(np.sort(numbers["value"]), np.sort(table[y]), err_msg=y)


@pytest.mark.slow
def test_lifetimes_and_the_parts_of_the_variance_agree_with_their_theory(sweep):
    built = sweep(f"gamma: [1, {SPREAD}], D: [0.1, 0.2]")
    # The mean lifetime is start² / (2 gamma - D).
    np.testing.assert_allclose(
        built.table["lifetime_exact"][:2], 400 / (2 - built.table["D"][:2]), 1e-4
    )
    for keys in (
        "y: lifetime",
        "y: lifetime_median",
        "y: variance_between, tau: 5",
        "y: covariance_within, tau: 3, tau_prime: 2",
    ):
        numbers = built.figure(f"{keys}, x: gamma, by: D")[2].set_index("source")
        found, exact = numbers.loc["simulation"], numbers.loc["exact", "value"].to_numpy()
        assert (abs(found["value"] - exact) <= 4 * found["se"] + 1e-9).all()
        assert (abs(found["value"] - 1.6 * exact) > 4 * found["se"]).any()


@pytest.mark.slow
def test_an_infinite_mean_lifetime_has_no_estimate_and_parts_need_the_paths(sweep):
    built = sweep("gamma: [0, 1]", "keep_paths: false")
    assert built.table["lifetime_exact"][0] == np.inf
    assert built.table[["lifetime", "lifetime_median"]].notna().values.tolist() == [[0, 1], [1, 1]]
    assert "try lifetime_median" in built.figure("y: lifetime")[1]
    _, text, numbers = built.figure("y: variance_within")
    assert "keep_paths: true" in text and {*numbers["source"]} == {"exact"}
