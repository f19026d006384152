"""Persistence, counts, laws in t and cameras in a configuration, its tables and its figures."""

from functools import cache

import numpy as np
import pytest
from pages import text_of

import targetstate as ts
from targetstate.estimation.stored import MOMENT_TABLES
from targetstate.paper.agreement import compare
from targetstate.paper.sweeps import sweep_table
from targetstate.pipeline.config.layers import read_layer
from targetstate.pipeline.config.plan import make_plan
from targetstate.pipeline.project import ROOT
from targetstate.plot.ensembles import as_ensemble

BELOW = [read_layer(ROOT / name) for name in ("config.yaml", "examples/changing.yaml")]
LINKED = "like: force_het_gamma_narrow, D: {lognormal: {mean: 0.2, cv: 0.3}}"
PAPER = {"alpha": -1, "beta": 0, "gamma": ts.Uniform(0.5, 1.5), "D": 0.2}


@pytest.fixture
def plan(tmp_path):
    def with_overlay(text):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return make_plan([*BELOW, read_layer(tmp_path / "mine.yaml")])

    return with_overlay


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("like: force_beta_0, persistence: 3", "persistence"),
        ("like: force_beta_0, start: {uniform: [1, 2]}, persistence: 3", "persistence"),
        ("like: force_het_gamma_narrow, persistence: 0", "persistence"),
        ('like: force_het_gamma_narrow, correlation: {"gamma, D": 0.5}', "correlation"),
        (LINKED + ', correlation: {"gamma, D": 1.5}', "correlation"),
        (LINKED + ", correlation: {gamma, D: 0.5}", "correlation.*quotes"),
        ("like: few, force: -2 * L", "counts"),
        ("like: few, inertia: 1", "inertia"),
        ("like: few, counts: false, noise: L * (1 - t)", "noise is negative"),
        ("like: few, counts: false, force: t", "duration"),
        ("like: force_beta_0, exposure: 0.2", "exposure"),
        ("like: force_beta_0, unseen_crossings: true", "duration"),
        ("like: force_beta_0, gamma: {normal: {mean: 1, sd: 0.3}}", "gamma.*negative"),
        ("like: force_beta_0, gamma: {choice: {values: [1, 2], weights: [1]}}", "gamma.*weight"),
    ],
)
def test_bad_input_is_refused_with_its_key(plan, keys, words):
    with pytest.raises(ts.InputError, match=f"ensembles.x.*{words}"):
        plan(f"ensembles: {{x: {{{keys}}}}}")


@pytest.mark.parametrize(
    ("keys", "axis"),
    [
        ("like: force_het_gamma_narrow", "persistence: {geomspace: [1, 10, 2]}"),
        (LINKED, "correlation: [-0.5, 0.5]"),
        (LINKED, 'correlation: [{"gamma, D": -0.5}, {"D, gamma": 0.5}]'),
        ("like: few", "counts: [true, false]"),
        ("like: few", "duration: [5, 50]"),
        ("like: few", "error: [0, 0.1]"),
        ("like: collapsing", "parameters.k: [0.5, 1]"),
        ("like: force_beta_0, gamma: {normal: {mean: 1, sd: 0.1}}", "gamma.normal.sd: [0.1, 0.2]"),
        (
            "like: force_beta_0, D: {choice: {values: [2, 1], weights: [1, 1]}}",
            "D.choice.weights.0: [1, 3]",
        ),
    ],
)
def test_each_key_can_be_swept(plan, keys, axis):
    planned = plan(f"sweeps: {{s: {{{keys}, vary: {{{axis}}}}}}}")
    assert len(set(planned.sweeps["s"]["points"])) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("figures: {x: {kind: persistence, ensembles: [few]}}", "figures.x.*have a persistence"),
        ("figures: {persistence: {cuts: 5}}", "figures.persistence.*cuts"),
        ("experiments: {x: {like: collapsing}}", "experiments.x.*Add duration"),
        (
            "ensembles: {x: {like: few, start: {choice: [1, 2], weights: [1, 3]}}}",
            "values: .*weights",
        ),
    ],
)
def test_what_cannot_be_built_is_refused_before_any_job(plan, text, words):
    with pytest.raises(ts.InputError, match=words):
        plan(text)


@cache
def simulated(name):
    law, camera = {
        "persistence": (ts.Model(**PAPER, persistence=1), {}),
        "counts": (ts.Diffusion(force="-0.3 * L", noise="L", counts=True), {}),
        "t": (ts.Diffusion(force="-t", noise=0.2), {}),
        "camera": (ts.Model(**PAPER), {"error": 0.2, "lost_frames": 0.3}),
        "duration": (ts.Diffusion(force=0.1, noise=3, duration=20), {}),
    }[name]
    return ts.simulate(law, start=5, trajectories=2000, tau_max=2, tau_points=10, seed=1, **camera)


@pytest.mark.parametrize(
    ("name", "verdict", "words"),
    [
        ("persistence", "agrees", ""),
        ("counts", "agrees", ""),
        ("t", "undecided", "changes with time"),
        ("camera", "undecided", "without error"),
        ("duration", "undecided", "need not arrive"),
    ],
)
def test_only_a_theory_of_the_whole_process_is_put_to_the_test(name, verdict, words):
    ensemble = as_ensemble(simulated(name), name, ROOT, MOMENT_TABLES)
    found = compare(ensemble.moment_tables(), "exact", trajectories=2000)
    assert found.verdict == verdict and words in found.reason
    table = sweep_table({"axes": [["seed", [1]]], "points": [name]}, [ensemble])
    assert table["exact_verdict"] == [verdict] and np.isfinite(table["mean"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["moments", "universality", "density", "lifetimes", "decomposition", "forces"]
)
@pytest.mark.parametrize(
    ("name", "words"),
    [("persistence", ""), ("counts", ""), ("t", "changes with time"), ("camera", "without error")],
)
def test_each_kind_draws_the_theory_or_says_why_not(kind, name, words):
    figure = getattr(ts.plot, kind)(simulated(name))
    shown = ts.plot.numbers(figure).dropna(subset="value")
    assert "simulation" in set(shown["source"]) and words in " ".join(text_of(figure).split())
    assert shown["source"].isin(["exact", "paper"]).any() == (name != "t")
    assert "converge" not in text_of(figure)


@pytest.mark.slow
def test_the_signature_rises_from_one_limit_to_the_other():
    laws = [ts.Model(**PAPER, persistence=time) for time in (0.1, 100)]
    tracks = [ts.simulate(law, start=8, trajectories=3000, tau_max=10, seed=1) for law in laws]
    shown = ts.plot.numbers(ts.plot.persistence(tracks)).query("tau == 10")
    low, high = (shown.query("series == @x")["value"].item() for x in ("homogeneous", "lasting"))
    curve, circles = (shown.query("panel == 'b' and source == @x") for x in ("exact", "simulation"))
    assert (np.diff([low - 1e-4, *curve["value"], high]) > 0).all() and high > 1.5 * low
    expected = np.interp(
        *np.log([circles["persistence"]]), np.log(curve["persistence"]), curve["value"]
    )
    assert (np.abs(circles["value"] - expected) < 4.5 * circles["se"]).all()
