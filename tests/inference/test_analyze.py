import json
import math
from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import targetstate as ts
from targetstate.inference.data import steps
from targetstate.inference.fit import likelihood

pytestmark = pytest.mark.slow

NOISE = ts.Model(beta=0, gamma=0, D=0.2)
FORCE = ts.Model(alpha=-1, beta=0, gamma=1, D=0.2)


@cache
def aligned(model, tracks=200, frames=30, start=50.0):
    simulation = ts.simulate(
        model,
        start=start,
        trajectories=tracks,
        tau_max=10 if model.has_force else 2,
        tau_points=frames,
        seed=7,
        hit_between_frames=True,
    )
    return ts.align(simulation.samples).samples


def forward(values):
    tracks, frames = values.shape
    track, time = np.repeat(np.arange(tracks), frames), np.tile(np.arange(frames), tracks)
    return pd.DataFrame({"track": track, "time": time, "value": values.ravel()})


def errors_off(found, truth, log=False):
    """The distance from the truth in standard errors, read from the interval."""
    estimate, low, high, truth = map(math.log if log else float, (*astuple(found), truth))
    return abs(estimate - truth) / ((high - low) / 3.92)


def assert_recovers(analysis, regime, **truth):
    assert (analysis.regime, analysis.model_fits) == (regime, True)
    for name, value in truth.items():
        found, log = analysis.parameters[name], name in ("D", "gamma")
        assert errors_off(found, value, log) < 4, name
        # The interval is narrow enough for that to mean something.
        assert errors_off(found, 2 * value if log else value + 0.7, log) > 4, name


def detected(analysis):
    return {name for name, test in analysis.heterogeneity.items() if test and test.detected}


def failed(analysis):
    return {check.name for check in analysis.checks if check.passed is False}


def test_noise_gives_no_force_parameters():
    analysis = ts.analyze(aligned(NOISE))
    assert_recovers(analysis, "noise", beta=0, D=0.2)
    summary = summary_of(analysis)
    assert summary["parameters"]["alpha"] is summary["parameters"]["gamma"] is None
    assert summary["heterogeneity"]["gamma"] is None
    assert set(summary["parameters"]["beta"]) == {"estimate", "low", "high"}
    assert summary["heterogeneity"]["D"]["detected"] is False


def summary_of(analysis):
    return json.loads(json.dumps(analysis.summary(), allow_nan=False))


@pytest.mark.parametrize(("alpha", "beta"), [(-1, 0), (0.5, 1), (-1.5, -1)])
def test_force_and_its_parameters(alpha, beta):
    analysis = ts.analyze(aligned(replace(FORCE, alpha=alpha, beta=beta)))
    assert_recovers(analysis, "force", alpha=alpha, beta=beta, gamma=1, D=0.2)
    assert analysis.sentences()[0].startswith("A force drives")


@pytest.mark.parametrize(
    ("spreads", "means"),
    [
        ({"D": ts.Uniform(0.1, 0.4)}, {"D": 0.25, "gamma": 1}),
        ({"gamma": ts.Uniform(0.5, 2.5)}, {"D": 0.2, "gamma": 1.5}),
        ({"D": ts.LogNormal(0.2, 0.4), "gamma": ts.LogNormal(1, 0.4)}, {"D": 0.2, "gamma": 1}),
    ],
)
def test_a_spread_is_put_on_its_parameter_and_measured(spreads, means):
    analysis = ts.analyze(aligned(replace(FORCE, **spreads)))
    assert detected(analysis) == set(spreads)
    assert_recovers(analysis, "force", alpha=-1, beta=0, **means)
    for name, spread in spreads.items():
        values = spread.quantile((np.arange(1000) + 0.5) / 1000)
        assert errors_off(analysis.heterogeneity[name].cv, values.std() / values.mean()) < 4


def test_heavy_tails_are_not_a_spread():
    noise = np.random.default_rng(1).laplace(size=(300, 80)) * 0.5
    analysis = ts.analyze(ts.align(forward(40 + np.cumsum(noise - 1, axis=1)), tau_max=30))
    assert (analysis.regime, detected(analysis)) == ("force", set())


def test_measurement_error_is_estimated():
    samples, size = aligned(FORCE), 0.5 * math.sqrt(0.2 / 3)
    error = size * np.random.default_rng(1).standard_normal(len(samples))
    analysis = ts.analyze(samples.assign(distance=samples["distance"] + error))
    assert_recovers(analysis, "force", alpha=-1, beta=0, gamma=1, D=0.2)
    assert errors_off(analysis.measurement_error, size) < 4
    assert analysis.measurement_error.low > size / 2


def test_uneven_sampling():
    samples = aligned(FORCE, frames=300)
    kept = samples[np.random.default_rng(1).random(len(samples)) < 0.1]
    assert_recovers(ts.analyze(kept), "force", alpha=-1, beta=0, gamma=1, D=0.2)


@pytest.mark.parametrize(
    ("model", "start", "regime"),
    [(replace(NOISE, beta=1), 0.1, "noise"), (FORCE, ts.Uniform(1, 5), "force")],
)
def test_tracks_that_begin_inside_the_window(model, start, regime):
    analysis = ts.analyze(aligned(model, tracks=500, frames=50, start=start))
    assert_recovers(analysis, regime, beta=model.beta, D=0.2)
    assert any("began inside the window" in warning for warning in analysis.warnings)
    # Read as late records, these tracks give alpha = -1.2.
    assert regime == "noise" or errors_off(analysis.parameters["alpha"], -1) < 4


def test_records_that_begin_late_are_not_a_force():
    samples = aligned(NOISE, tracks=400)
    length = np.random.default_rng(1).uniform(0.3, 2, 400)[pd.factorize(samples["track"])[0]]
    analysis = ts.analyze(samples[samples["tau"] < length])
    assert_recovers(analysis, "noise", beta=0, D=0.2)
    assert any("began late" in warning for warning in analysis.warnings)


def test_walks_that_happen_to_arrive_within_a_short_movie_are_not_a_force():
    walks = 8 + np.cumsum(np.random.default_rng(1).standard_normal((1000, 60)), axis=1)
    assert ts.analyze(ts.align(forward(walks))).regime != "force"


def test_counts_that_change_rarely():
    random, counts = np.random.default_rng(1), [np.full(200, 30)]
    for _ in range(100):
        counts.append(random.binomial(counts[-1], math.exp(-0.15)))
    analysis = ts.analyze(ts.align(forward(np.array(counts).T)))
    assert_recovers(analysis, "force", alpha=1, beta=1)


def test_a_few_long_tracks():
    analysis = ts.analyze(aligned(FORCE, tracks=5, frames=900))
    assert (analysis.model_fits, analysis.extent.steps) == (True, 5 * (steps.MAX_FRAMES - 1))
    assert errors_off(analysis.parameters["beta"], 0) < 4
    assert any("leaves out 2,000 earlier samples" in warning for warning in analysis.warnings)


def test_copies_within_a_group_add_no_certainty():
    samples = aligned(FORCE, tracks=50)
    number = pd.factorize(samples["track"])[0]
    copies = pd.concat([samples.assign(track=4 * number + k, group=number) for k in range(4)])

    def width(table):
        curves = ts.analyze(table).dynamics.table
        return np.nanmedian(curves["force_high"] - curves["force_low"])

    assert ts.analyze(copies).model_fits
    assert width(copies) / width(copies.drop(columns="group")) > 1.6
    assert width(copies) == pytest.approx(width(samples), rel=0.25)


@pytest.mark.parametrize(("length", "time"), [(1e-9, 3.7e5), (4321.0, 0.001)])
def test_units_change_nothing(length, time):
    samples = aligned(replace(FORCE, D=ts.Uniform(0.1, 0.4)), tracks=100)
    original = ts.analyze(samples)
    other = ts.analyze(
        samples.assign(distance=samples["distance"] * length, tau=samples["tau"] * time)
    )
    assert (
        (original.regime, detected(original)) == (other.regime, detected(other)) == ("force", {"D"})
    )
    for exponent, factor, power in (("beta", "D", 2), ("alpha", "gamma", 1)):
        found = other.parameters[exponent]
        assert astuple(found) == pytest.approx(astuple(original.parameters[exponent]), abs=1e-4)
        expected = original.parameters[factor].estimate * length ** (power - found.estimate) / time
        assert other.parameters[factor].estimate == pytest.approx(expected, rel=1e-3)
    assert astuple(other.paper_scheme.beta) == pytest.approx(astuple(original.paper_scheme.beta))


def test_large_data_are_subsampled_openly_and_repeatably(monkeypatch):
    monkeypatch.setattr(steps, "MAX_TRACKS", 50)
    analysis = ts.analyze(aligned(FORCE))
    assert analysis.extent.tracks == 50
    assert any("50 of the 200 tracks" in warning for warning in analysis.warnings)
    assert analysis.summary() == ts.analyze(aligned(FORCE)).summary()


@pytest.mark.parametrize("model", [NOISE, FORCE])
def test_the_power_law_allows_for_smoothing(model):
    samples = aligned(model, tracks=60, frames=20)
    by_track = samples.groupby("track", observed=True)["distance"]
    smooth = by_track.transform(lambda x: x.rolling(3, center=True, min_periods=1).mean())
    analysis = ts.analyze(samples.assign(distance=smooth))
    assert analysis.dynamics.memory and not detected(analysis)
    assert analysis.regime in ("force" if model.has_force else "noise", "undetermined")
    assert errors_off(analysis.parameters["beta"], 0) < 4
    # The steps of one frame show a third of the noise.
    assert errors_off(analysis.parameters["D"], 0.2, log=True) < 4
    assert np.median(analysis.dynamics.table["noise"]) > 0.12


def spoil(name, samples):
    L, tau, random = samples["distance"], samples["tau"], np.random.default_rng(1)
    back = samples[::-1].assign(kick=3.0 * (random.random(len(L)) < 0.015))
    kicks = back.groupby("track", observed=True)["kick"].cumsum()
    return {
        "noise_law": L + 0.15 * np.sin(5 * L),
        "force_law": L + 0.15 * np.sin(5 * L),
        "clock": L + 0.8 * np.clip(tau - 5, 0, 1.5),
        "jumps": L + kicks,
        "arrival": L + 30 * (tau > 0),
        "first_arrival": L - 2,
    }[name]


@pytest.mark.parametrize(
    "name", ["noise_law", "force_law", "clock", "jumps", "arrival", "first_arrival"]
)
def test_each_check_can_fail(name):
    model = replace(FORCE, alpha=0, gamma=0.5) if name == "arrival" else FORCE
    samples = aligned(model)
    assert not failed(ts.analyze(samples))
    analysis = ts.analyze(samples.assign(distance=spoil(name, samples)))
    assert name in failed(analysis)
    assert analysis.model_fits is False


def test_straight_lines_are_no_diffusion():
    lines = 20 - np.arange(60) * np.linspace(0.5, 1, 20)[:, None]
    analysis = ts.analyze(ts.align(forward(lines)))
    assert analysis.model_fits is False
    assert "no random scatter" in analysis.reasons[0]


@pytest.mark.parametrize(("tracks", "frames"), [(5, 4), (1, 50), (100, 1)])
def test_too_few_data(tracks, frames):
    analysis = ts.analyze(aligned(FORCE, tracks, frames))
    assert (analysis.regime, analysis.model_fits) == ("undetermined", None)
    assert analysis.dynamics.reasons[0] in analysis.sentences()
    assert not any(summary_of(analysis)["parameters"].values())


@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@example(tracks=28, frames=3, shape="white", seed=48)
@example(tracks=8, frames=11, shape="wild", seed=40)
@example(tracks=19, frames=17, shape="wild", seed=6)
@given(
    tracks=st.integers(5, 30),
    frames=st.integers(3, 25),
    shape=st.sampled_from(["white", "wild", "counts", "growing", "signed"]),
    seed=st.integers(0, 99),
)
def test_arbitrary_numbers_give_a_valid_summary(tracks, frames, shape, seed):
    x = np.random.default_rng(seed).standard_normal((tracks, frames))
    values = {
        "white": 5 + x,
        "wild": np.exp(6 * x),
        "counts": np.rint(np.abs(x)) + 1,
        "growing": np.exp(np.cumsum(np.abs(x), axis=1)),
        "signed": x,
    }[shape]
    table = forward(values).rename(columns={"value": "distance"})
    analysis = ts.analyze(table.assign(tau=table["time"] + 1))
    assert summary_of(analysis)["regime"] == analysis.regime
    assert analysis.regime == analysis.dynamics.regime
    assert analysis.reasons or analysis.regime != "undetermined"
    assert analysis.model_fits or not any(analysis.parameters.values())
    assert "nan" not in " ".join([*analysis.sentences(), *analysis.warnings]).split()


def test_a_placeholder_for_a_missing_value_is_named():
    samples = aligned(FORCE, 10, 10)
    analysis = ts.analyze(samples.assign(distance=[1e30, *samples["distance"][1:]]))
    assert (analysis.model_fits, analysis.regime) == (None, "undetermined")
    assert "missing value" in analysis.reasons[0]


def test_a_search_that_runs_out_of_effort_gives_no_numbers(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_EFFORT", 3000)
    analysis = ts.analyze(aligned(FORCE))
    assert (analysis.regime, analysis.model_fits) == ("undetermined", None)
    assert "did not settle" in analysis.reasons[0]


def test_a_search_that_is_cut_short_rejects_no_model(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_EFFORT", 3000)
    samples = aligned(FORCE, tracks=60, frames=20)
    by_track = samples.groupby("track", observed=True)["distance"]
    smooth = by_track.transform(lambda x: x.rolling(3, center=True, min_periods=1).mean())
    analysis = ts.analyze(samples.assign(distance=smooth))
    assert analysis.model_fits is None and not analysis.rejected_fit
    assert "did not settle" in analysis.reasons[0]


def test_bad_input_is_named():
    samples = aligned(FORCE, 10, 10)
    with pytest.raises(ts.InputError, match="through align first"):
        ts.analyze(samples.drop(columns="tau"))
    with pytest.raises(ts.InputError, match="one group throughout"):
        ts.analyze(samples.assign(group=np.arange(len(samples)) % 2))
    with pytest.raises(ts.InputError, match="finite numbers"):
        ts.analyze(samples.assign(distance=np.nan))
