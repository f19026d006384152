"""Experiments in a configuration, and what the workflow makes of them."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from configurations import plan_or_refusal
from lives import wearing
from pages import panels_of, text_of
from running import planned, snakemake, write

from targetstate import InputError
from targetstate.keys import grid
from targetstate.pipeline.config.layers import Layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.config.schema import json_schema
from targetstate.pipeline.project import ROOT
from targetstate.pipeline.storage import read_columns
from targetstate.plotting.experiment import experiment_figure


@pytest.fixture
def plan(tmp_path):
    entry = "experiments: {e: {like: force_beta_0, %s}}"
    return lambda keys: plan_or_refusal((entry % keys).encode(), tmp_path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("eror: 1", "experiments.e.eror is not a setting. Did you mean error?"),
        ("vary: {frame_intervall: [1]}", "Did you mean frame_interval?"),
        ("versus: {gama: 1}", "versus.gama is not a setting. Did you mean gamma?"),
        ("versus: {gamma: -1}", "versus.gamma: -1 is negative"),
        ("versus: {force: -L}", "In versus: force is set, but noise is not"),
        ("vary: {versus.gama: [1]}", "Name one key or parameter of the second condition"),
        ("versus: {parameters: null}, vary: {versus.parameters.k: [1]}", "In versus: parameters"),
        ("lost_frames: 20", "20 is no share"),
        ("exposure: 1", "exposure is a time"),
        ("exposure: 0.1, vary: {frame_interval: [0.05, 1]}", "At frame_interval = 0.05: exposure"),
        ("only_arrivals: true", "Add duration"),
        ("troubles: [stuck]", "Add duration"),
        ("duration: 5, troubles: [bleeching]", "Did you mean bleaching?"),
        ("duration: 5, groups: 3, troubles: [stuck]", "troubles do not go with"),
        ("duration: 0.1", "Shorten frame_interval, or raise duration"),
        ("duration: 1e300, frame_interval: 1e-300", "over 2,000,000 samples"),
        ("duration: 5, group_cv: 0.1", "Change groups"),
        ("versus: {groups: 3}", "for both conditions"),
        ("shared_groups: true", "Add versus"),
        ("options: {record: whole}", "Did you mean records?"),
        ("options: {records: all}", "options.records"),
        ("rivals: [-k * L]", "one ; between them"),
        ("targets: {rigth: 0.9}", "Did you mean right?"),
        ("replicates: 0", "whole number from 1 up"),
        ("duration: 5, force: k, noise: 1", "k is neither"),
        ("force: 1, noise: 1", "escape"),
    ],
)
def test_a_mistake_is_named_before_any_job(plan, keys, message):
    assert isinstance(refusal := plan(keys), InputError) and message in str(refusal)


def test_a_sweep_takes_no_keys_of_an_experiment(tmp_path):
    for axis in ("groups: [2]", '"groups, D": [[2, 1]]'):
        text = f"sweeps: {{s: {{like: force_beta_0, vary: {{{axis}}}}}}}"
        assert "groups is not a setting" in str(plan_or_refusal(text.encode(), tmp_path))


def test_a_movie_takes_a_law_whose_tracks_need_not_arrive(plan):
    [point] = plan(
        "duration: 5, force: v, noise: 1, parameters.v: 1, versus: {parameters.v: 2}"
    ).trials.values()
    assert (point["frame_interval"], point["replicates"]) == (0.1, 100)
    assert (point["parameters"], point["versus"]["parameters"]) == ({"v": 1}, {"v": 2})


def test_a_key_of_the_second_condition_is_an_axis_too(plan):
    found = plan("versus: {D: 1}, vary: {versus.gamma: [0.5, 0.7], error: [0, 1]}")
    points = [(one["error"], one["versus"]["gamma"]) for one in found.experiments["e"]["points"]]
    assert points == [tuple(one.values()) for one in grid(found.experiments["e"]["axes"])]
    assert len(found.trials) == 4 and {one["versus"]["D"] for one in found.trials.values()} == {1}
    assert make_plan([Layer.of("again", found.config)]).experiments == found.experiments


def test_a_point_keeps_its_name_when_the_experiment_grows(plan):
    few = plan("vary: {error: [0, 0.1]}")
    more = plan("vary: {error: [0.2, 0.1, 0]}, replicates: 7, label: x, targets: {right: 1}")
    assert set(few.trials) < set(more.trials) and len(more.trials) == 3


def test_the_checked_configuration_gives_the_same_plan_and_suits_the_schema(plan):
    first = plan(
        "versus: {D: 0.3}, options: {tau_max: 2}, vary: {'exposure, error': [[0, 1], [0.1, 2]]}"
    )
    assert make_plan([Layer.of("again", first.config)]).experiments == first.experiments
    study = yaml.safe_load((ROOT / "workflow/calibration.yaml").read_text("utf-8"))
    for settings in (study, {"experiments": first.config["experiments"]}):
        jsonschema.validate(settings, json.loads(json_schema()))


@pytest.mark.slow
def test_the_workflow_builds_an_experiment_and_extends_it(tmp_path):
    entry = {"like": "force_beta_0", "tau_points": 20, "replicates": 3, "versus": {"D": 0.6}}
    write(tmp_path / "a.yaml", {"experiments": {"e": entry | {"vary": {"trajectories": [3, 60]}}}})
    snakemake(tmp_path, "experiments", "figures/experiment_e.csv")
    table = pd.read_parquet(path := tmp_path / "results/experiments/e.parquet")
    assert table["trajectories"].tolist() == [3, 60]
    assert table["dynamics_right"].tolist() == table["noise_difference_found"].tolist() == [0, 1]
    assert np.isnan(table["noise_width"][0]) and 0.1 < table["noise_width"][1] < 0.5
    drawn = pd.read_csv(tmp_path / "figures/experiment_e.csv").query("quantity == 'dynamics_right'")
    assert drawn[["x", "value"]].to_numpy().tolist() == [[3, 0], [60, 1]]
    assert (tmp_path / "figures/experiment_e.pdf").exists()

    write(
        tmp_path / "a.yaml", {"experiments": {"e": entry | {"vary": {"trajectories": [3, 9, 60]}}}}
    )
    rules = sorted(rule for rule, _ in planned(tmp_path, "experiments"))
    assert rules == ["experiment_figure", "experiment_table", "experiment_trials"]

    columns = read_columns(path)
    for axes in ([["gamma", [1.0, {"uniform": [0.5, 1.5]}]]], [["error", [0.0]], ["seed", [1, 2]]]):
        settings = {"axes": axes, "label": "$x^{", "points": [{"replicates": 3, "versus": {}}]}
        figure = experiment_figure(settings, columns, {})
        assert "false difference in force" in text_of(figure) and len(panels_of(figure)) == 8


@pytest.mark.slow
def test_a_dataset_with_conditions_follows_its_folder(tmp_path):
    (tmp_path / "movies").mkdir()
    for name in "ab":
        (tmp_path / f"movies/{name}.csv").write_text("track,time,x,y\n1,0,3,4\n1,1,0,0\n")
    keys = {"path": "movies", "position": ["x", "y"], "target_point": [0, 0], "csv": True}
    write(tmp_path / "a.yaml", {"datasets": {"d": keys | {"condition": "@file"}}})
    snakemake(tmp_path, "datasets")
    assert (
        pd.read_parquet(table := tmp_path / "results/datasets/d/comparison.parquet")["first"][0]
        == "a.csv"
    )
    assert not planned(tmp_path, "datasets")
    (tmp_path / "movies/c.csv").write_text("track,time,x,y\n1,0,3,4\n1,1,0,0\n")
    assert planned(tmp_path, "datasets") == {("dataset", "d")}
    write(tmp_path / "a.yaml", {"datasets": {"d": keys}})
    snakemake(tmp_path, "datasets")
    assert not table.exists() and not table.with_suffix(".csv").exists()


@pytest.mark.slow
def test_a_dataset_follows_the_tracks_that_it_predicts(tmp_path):
    table = wearing("line", 12, np.random.default_rng(1), error=0.002).table()
    table["load"] = table["track"] % 4
    table.to_csv(tmp_path / "old.csv", index=False)
    table.query("time < 0.3").to_csv(tmp_path / "new.csv", index=False)
    keys = {"path": "old.csv", "predict": "new.csv", "covariate": "load"}
    write(tmp_path / "a.yaml", {"datasets": {"d": keys, "plain": {"path": "old.csv"}}})
    snakemake(tmp_path, "datasets")
    assert (
        pd.read_parquet(tmp_path / "results/datasets/d/forecasts.parquet")["remaining"].count()
        == 12
    )
    assert len(pd.read_parquet(tmp_path / "results/datasets/d/covariates.parquet"))
    table.query("time < 0.4").to_csv(tmp_path / "new.csv", index=False)
    assert planned(tmp_path, "datasets") == {("dataset", "d")}
