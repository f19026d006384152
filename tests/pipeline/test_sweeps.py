"""The axes of sweeps, and figures that pick their points, in a configuration."""

import json

import jsonschema
import pytest
import yaml

from targetstate import InputError
from targetstate.pipeline import captions, wiring
from targetstate.pipeline.config.layers import Layer, command_line_layer, read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import json_schema
from targetstate.pipeline.config.sweep_figures import sweep_figure
from targetstate.pipeline.project import ROOT

BASE = """
seed: 1
ensembles:
  power: {alpha: -1, beta: 0, gamma: 1, D: 0.2, start: 20, trajectories: 99, tau_max: 10}
  law: {force: -K * L, noise: r, parameters: {r: 1, K: {uniform: [2, 4]}}, like: power}
sweeps:
  width:
    like: power
    gamma: {lognormal: {mean: 1, cv: 0.1}}
    vary: {gamma.lognormal.cv: [0.1, 0.2, 0.4], D: [0.1, 0.2], seed: [1, 2, 3]}
  line: {like: power, simulate: false, vary: {"alpha, beta": [[-1, 0], [-0.5, 0.5]]}}
"""
CV = "kind: sweep, sweep: width, x: gamma.lognormal.cv, y: cv, by: D"


@pytest.fixture
def plan(tmp_path):
    def with_overlay(text="{}"):
        for name, content in (("base", BASE), ("mine", text)):
            (tmp_path / f"{name}.yaml").write_text(content, encoding="utf-8")
        return make_plan([read_layer(tmp_path / f"{name}.yaml") for name in ("base", "mine")])

    return with_overlay


def sweep(axes, keys="like: power"):
    return f"sweeps: {{s: {{{keys}, vary: {{{axes}}}}}}}"


def figure(keys):
    return f"figures: {{f: {{{keys}}}}}"


def moments(pick):
    return figure(f"kind: moments, ensembles: [{{{pick}}}]")


@pytest.mark.parametrize(
    ("keys", "nested", "whole"),
    [
        (
            "like: power, gamma: {lognormal: {mean: 2, cv: 0}}",
            "gamma.lognormal.cv: {linspace: [0, 0.5, 2]}",
            "gamma: [2, {lognormal: {mean: 2, cv: 0.5}}]",
        ),
        (
            "like: power, start: {uniform: [1, 1]}",
            "start.uniform.1: [2, 3]",
            "start: [{uniform: [1, 2]}, {uniform: [1, 3]}]",
        ),
        (
            "like: power, D: {choice: [2, 1]}",
            "D.choice.0: [0.5, 3]",
            "D: [{choice: [0.5, 1]}, {choice: [1, 3]}]",
        ),
        (
            "like: law",
            "parameters.K.uniform.high: [6], parameters.K.uniform.0: [5, 1]",
            "parameters.K: [{uniform: [5, 6]}, {uniform: [1, 6]}]",
        ),
        (
            "like: law",
            '"parameters.K.uniform.0,parameters.K.uniform.1": [[5, 6], [3, 3], [5, 6]]',
            "parameters.K: [{uniform: [5, 6]}, 3]",
        ),
        ("like: law", '"parameters.r, seed": [[2, 7]]', "parameters.r: [2], seed: [7]"),
    ],
)
def test_a_point_is_the_same_however_its_axis_is_written(plan, keys, nested, whole):
    first, second = plan(sweep(nested, keys)), plan(sweep(whole, keys))
    assert first.sweeps["s"]["points"] == second.sweeps["s"]["points"]
    assert first.points == second.points


def test_keys_that_move_together_give_a_point_for_each_step(plan):
    result = plan("sweeps: {line: {vary: {D: [1, 2]}}}")
    found = [result.points[name] for name in result.sweeps["line"]["points"]]
    assert [(one["alpha"], one["beta"], one["D"]) for one in found] == [
        *((-1, 0, 1), (-1, 0, 2), (-0.5, 0.5, 1), (-0.5, 0.5, 2))
    ]


def test_overlays_replace_and_remove_such_axes(plan):
    result = plan(
        'sweeps: {line: {vary: {"alpha,beta": [[0, 0]]}},'
        " width: {vary: {gamma.lognormal.cv: null}}}"
    )
    assert result.sweeps["line"]["axes"] == [["alpha, beta", [[0, 0]]]]
    assert [axis for axis, _ in result.sweeps["width"]["axes"]] == ["D", "seed"]


def test_the_checked_configuration_gives_the_same_plan_again(plan):
    first = plan(
        "sweeps: {line: {style: {width_mm: 99}},"
        " s: {like: law, vary: {parameters.K.uniform.0: [1]}}}"
        f"\nfigures: {{f: {{{CV}, tau: 5}}, g: {{kind: moments, ensembles: [{{sweep: line}}]}}}}"
    )
    assert make_plan([Layer.of("config", first.config)]) == first
    assert make_plan([command_line_layer(first.config)]) == first
    jsonschema.validate(first.config, json.loads(json_schema()))
    jsonschema.validate(yaml.safe_load(BASE), json.loads(json_schema()))


def test_a_style_changes_no_table(plan):
    result = plan("{style: {font_size: 7}, sweeps: {line: {style: {labels: [a, b]}}}}")
    assert (result.sweeps, result.points) == (plan().sweeps, plan().points)
    assert result.sweep_styles["line"] == {
        "font_size": 7,
        "labels": {"-1, 0": "a", "-0.5, 0.5": "b"},
    }


def test_theory_alone_needs_no_paths_and_reads_none_of_another_sweep(plan):
    law = "simulate: false, beta: 0, gamma: 0, start: 1, tau_max: 1"
    assert plan(sweep("D: [1]", law)).sweeps["s"]["simulate"] is False
    result = plan(sweep("alpha: [-1]") + "\n" + figure("kind: sweep, sweep: line, y: cv"))
    assert result.sweeps["s"]["points"][0] in result.sweeps["line"]["points"]
    for tables in (wiring.sweep_tables(result.sweeps["line"]), wiring.figure_tables(result, "f")):
        assert len(tables) == 4
        assert all("/theory_" in path for path in tables)


def test_a_pick_stands_for_every_point_with_its_values(plan):
    def shown(pick):
        result = plan(moments(f"sweep: width, {pick}"))
        found = [result.points[name] for name in result.figures["f"]["rows"][0]]
        return [(one["gamma"]["lognormal"]["cv"], one["D"], one["seed"]) for one in found]

    assert shown("D: 1e-1, gamma.lognormal.cv: 0.40, seed: 1") == [(0.4, 0.1, 1)]
    assert shown("seed: 3, gamma.lognormal.cv: 0.2") == [(0.2, 0.1, 3), (0.2, 0.2, 3)]
    assert shown("D: 0.2, seed: 2, gamma.lognormal.cv: [0.1, 0.4]") == [
        (0.1, 0.2, 2),
        (0.4, 0.2, 2),
    ]


@pytest.mark.parametrize(
    ("axis", "pick"),
    [
        ("D: {geomspace: [0.01, 0.1, 3]}", "D: 0.0316228"),
        ("D: [0.1, 0.1000001]", "D: 0.1000001"),
        ("gamma: [1, {choice: [1, 2]}]", "gamma: {choice: [2, 1]}"),
        ("gamma: [{choice: [1, 2]}, 1]", "gamma: {uniform: [1, 1]}"),
        ('"alpha, beta": [[-1, 0], [-1, 0.5]]', "beta: 0.5"),
    ],
)
def test_a_value_is_picked_by_its_meaning(plan, axis, pick):
    result = plan(sweep(axis) + "\n" + moments(f"sweep: s, {pick}"))
    assert result.figures["f"]["rows"] == [[result.sweeps["s"]["points"][1]]]


def test_a_sweep_figure_needs_only_the_stored_settings(plan):
    stored = json.loads(json.dumps(plan().sweeps["width"]))
    options, names = sweep_figure(
        stored, {"show": ["curves"], "y": "cv", "tau": 5, "at": {"D": 0.2}}
    )
    assert (options["x"], options["by"], len(names)) == (["gamma.lognormal.cv"], [], 9)
    assert all("_D0.2_" in name for name in names)
    options, _ = sweep_figure(plan().sweeps["line"], {"show": ["curves"], "y": "mean", "x": "beta"})
    assert (options["x"], options["times"]) == (["beta", "alpha"], {"tau": "100%"})


def test_captions_name_no_varied_value_as_fixed(plan):
    result = plan(figure(f"{CV}, at: {{seed: 2}}"))
    for text in (captions.of_sweep(result, "width"), captions.of_figure(result, "f")):
        varied, _, fixed = text.partition("**fixed**")
        assert r"0\.1, 0\.2, 0\.4".replace(",", r"\,") in varied
        assert "alpha" in fixed and "gamma" not in fixed


SPREAD = "like: power, gamma: {uniform: [1, 2]}"
MISTAKES = [
    (sweep("gamma.lognormal.cv: [1]"), "gamma is 1. Beside vary, write gamma: {lognormal: {mean"),
    (sweep("gamma.cv: [1]"), "cv is no distribution. Choose from uniform, lognormal"),
    (sweep("gamma.uniform.2: [1]", SPREAD), "Choose from gamma.uniform.0, gamma.uniform.1,"),
    (sweep("gamma.lognormal.cv: [1]", SPREAD), "but gamma is {uniform: [1, 2]}"),
    (sweep("gamma.uniform.0: [3]", SPREAD), "At gamma.uniform.0 = 3.0: The range [3, 2] is rev"),
    (sweep("gamma.uniform.0: [-1]", SPREAD), "-1 is negative"),
    (sweep("gamma.uniform.0: [a]", SPREAD), "vary.gamma.uniform.0: 'a' is not a finite number"),
    (sweep("gama.uniform.0: [1]"), "gama is not a setting. Did you mean gamma?"),
    (sweep("alpha.uniform.0: [1]"), "alpha is never a distribution"),
    (sweep("parameters.k.uniform.0: [1]", "like: law"), "parameters.k is not set"),
    (sweep("parameters.K.uniform.0: [{choice: [1, 2]}]", "like: law"), "not a finite number"),
    (sweep("gamma: {lognormal: {cv: [1, 2]}}"), "with dots, as in gamma.lognormal.cv"),
    (sweep("gamma: [1], gamma.uniform.0: [1]", SPREAD), "both set gamma.uniform.0. Keep one."),
    (sweep("gamma.uniform.low: [1], gamma.uniform.0: [1]", SPREAD), "both set gamma.uniform"),
    (sweep('beta: [1], "alpha, beta": [[0, 0]]'), '"alpha, beta" and "beta" both set beta'),
    (sweep('"D, D": [[1, 1]]'), "sets D twice"),
    (sweep('"D,": [[1, 1]]'), "A key is missing beside a comma"),
    (sweep('"K, r": [[1, 1]]', "like: law"), "is written parameters.K"),
    (sweep('"D,beta": [[1, 1]], "D, beta": [[1, 1]]'), 'has the axis "D, beta" twice'),
    (sweep('"alpha, beta": [[0, 0], [1]]'), "Step 2 is [1], and each step needs a list of 2"),
    (sweep('"alpha, beta": [0, 0]'), "Step 1 is 0"),
    (sweep('"alpha, beta": {linspace: [0, 1, 2]}'), "take a list of steps"),
    (sweep('"alpha, D": [[0, -1]]'), "D in step 1: -1 is negative"),
    (sweep("alpha, beta: [[0, 0]]"), 'in quotes, as in "alpha, beta"'),
    (sweep("gamma.uniform.0: [1]", "like: power, gamma: {uniform: 1}"), "is not a distribution"),
    ("ensembles: {power: {gamma.lognormal.cv: 1}}", "can stand only under a sweep's vary"),
    ("sweeps: {width: {style: {labels: [a]}}}", "several axes give maps"),
    ("sweeps: {line: {style: {colors: [red]}}}", "colors lists 1, and the figure's curves are 2"),
    (moments("sweep: widht"), "widht is no sweep. Did you mean width?"),
    (moments("D: 0.1"), "sweep is missing. Choose from width, line."),
    (moments("sweep: width, D: 0.3"), "has no point with D: 0.3. Choose from 0.1, 0.2."),
    (moments("sweep: width, D: []"), "is not a distribution"),
    (moments("sweep: width, beta: 0"), "not vary beta. Choose from gamma.lognormal.cv, D, seed."),
    (moments("sweep: line, alpha: -1, beta: 0.5"), "with alpha: -1, beta: 0.5. Choose from 0."),
    (figure("kind: moments, ensembles: {sweep: line}"), "Put it in [...]"),
    (figure("kind: trajectories, ensembles: [{sweep: line}]"), "needs a simulation"),
    (figure("kind: sweep, y: cv"), "sweep is missing"),
    (figure("kind: sweep, sweep: line"), "y is missing. Choose from mean, variance, cv"),
    (figure("kind: sweep, sweep: line, y: CV"), "Did you mean cv?"),
    (figure("kind: sweep, sweep: width, y: cv"), "x is missing"),
    (figure("kind: sweep, sweep: width, y: cv, x: gamma"), "does not vary gamma"),
    (figure("kind: sweep, sweep: width, y: cv, x: D, by: D"), "name D twice"),
    (figure("kind: sweep, sweep: width, y: cv, x: D"), "write at: {gamma.lognormal.cv: 0.1}."),
    (figure(f"{CV}, tau: 5.05"), "Use 5 or 5.1, or change tau_points."),
    (figure(f"{CV}, tau: 0.01"), "Use 0.1, or"),
    (figure(f"{CV}, tau: 11"), "tau = 11 is beyond tau_max = 10."),
    (figure(f"{CV}, tau: [1, 2]"), "tau takes one time"),
    (figure(f"{CV}, tau_prime: 2"), "tau_prime has no effect"),
    (figure("kind: sweep, sweep: line, y: covariance"), "Give the second as tau_prime"),
    (figure(f"{CV}, ensembles: [power]"), "takes no ensembles"),
    (figure(f"{CV}, style: {{labels: {{0.3: a}}}}"), "labels names 0.3"),
    (figure(f"{CV}, tau: 5") + "\nsweeps: {width: {vary: {D: [-1]}}}", "-1 is negative"),
    (
        sweep("tau_points: [10, 3]") + "\n" + figure("kind: sweep, sweep: s, y: cv, tau: 5"),
        "tau_points = 3. Use 3.33333 or 6.66667",
    ),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES)
def test_a_mistake_is_named_once_with_its_cure(plan, text, message):
    with pytest.raises(InputError) as refusal:
        plan(text)
    [line] = str(refusal.value).splitlines()
    assert line.startswith("mine.yaml")
    assert message in line


def test_released_points_keep_their_names():
    plan = make_plan([read_layer(ROOT / "config.yaml"), read_layer(ROOT / "examples/laws.yaml")])
    assert (
        plan.sweeps["heterogeneity"]["points"][1] == "alpha-1_beta0_gamma0.8to1.2_D0.2_06e8e916c910"
    )
    assert plan.sweeps["capacity"]["points"][0] == "law_D1_K2_r0.5_start3_1ed16d0da00b"


def test_a_list_of_labels_follows_the_order_in_which_a_figure_names_its_values(plan):
    style = "style: {labels: [strong, weak]}"
    result = plan(figure(f"{CV}, at: {{D: [0.2, 0.1]}}, {style}"))
    assert result.figures["f"]["style"]["labels"] == {"0.2": "strong", "0.1": "weak"}
    result = plan(moments("sweep: width, seed: [2, 1], D: [0.2, 0.1], gamma.lognormal.cv: 0.1"))
    found = [result.points[name] for name in result.figures["f"]["rows"][0]]
    assert [(one["seed"], one["D"]) for one in found] == [(2, 0.2), (2, 0.1), (1, 0.2), (1, 0.1)]


def test_a_curve_is_labelled_by_six_digits_of_its_value(plan):
    axes = sweep("D: {geomspace: [0.01, 0.1, 3]}, start: [10, 20]")
    keys = "kind: sweep, sweep: s, y: cv, by: D, style: {labels: {0.0316228: mid}}"
    [name] = plan(f"{axes}\n{figure(keys)}").figures["f"]["style"]["labels"]
    assert name.startswith("0.031622776")


def test_a_figure_of_a_whole_sweep_brings_its_table_up_to_date(plan):
    assert wiring.sweeps_shown_whole(plan(figure(CV)), "f") == ["results/sweeps/width.parquet"]
    assert wiring.sweeps_shown_whole(plan(figure(f"{CV}, at: {{seed: 1}}")), "f") == []
