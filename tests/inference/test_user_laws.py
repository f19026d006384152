from functools import cache

import numpy as np
import pandas as pd
import pytest
from walks import arrivals, table, walks

import targetstate as ts

pytestmark = pytest.mark.slow


@cache
def population():
    values = walks(lambda L: 0.5 * L * (1 - L / 3), lambda L: 0.9 * L, (1, 4), frames=80)
    return table(values)


def errors_off(found, truth):
    return abs(found.estimate - truth) / (found.high - found.low) * 3.92


@pytest.mark.parametrize("unit", [1, 1e4])
def test_the_true_law_wins_without_starting_values(unit):
    samples = population().assign(value=population()["value"] * unit)
    laws = ["k * (m - L); D * L", "r * L * (1 - L / K); D * L", "r * L * (1 - L / K); D"]
    spring, true, even = ts.analyze(ts.align(samples), law=laws).laws
    assert (true.force, true.noise) == ("r * L * (1 - L / K)", "D * L")
    assert true.fits and true.weight > 0.99 and even.fits is False
    assert spring.weight + true.weight + even.weight == pytest.approx(1)
    for name, value in {"r": 0.5, "K": 3 * unit, "D": 0.9 * unit}.items():
        found = true.parameters[name]
        assert errors_off(found, value) < 4 < errors_off(found, 1.5 * value)
    assert "distance" in even.reasons[0]


def test_laws_that_cannot_be_fitted_say_why():
    laws = ["a * b * L * (1 - L / K); D * L", "0; -L", "0; 1"]
    twice, negative, fixed = ts.analyze(ts.align(population()), law=laws).laws
    assert twice.parameters["a"] is twice.parameters["b"] is None
    assert errors_off(twice.parameters["K"], 3) < 4 and "apart" in twice.reasons[0]
    assert (negative.fits, negative.weight) == (None, 0) and "positive noise" in negative.reasons[0]
    assert (fixed.fits, fixed.parameters) == (False, {})


def test_a_law_gives_no_force_that_the_records_cannot_show():
    aligned = ts.align(table(arrivals(walks(0.4, 0.6, (0.3, 1.5), tracks=800))))
    (law,) = ts.analyze(aligned, law="v; D").laws
    assert law.parameters["v"] is None and np.isnan(law.table["force"]).all()
    assert errors_off(law.parameters["D"], 0.6) < 4 < errors_off(law.parameters["D"], 0.8)


def test_the_best_of_bad_laws_is_not_said_to_fit():
    analysis = ts.analyze(ts.align(population()), law=["0; D", "v; D"])
    assert [law.fits for law in analysis.laws] == [False, False]
    assert any("None of these laws fits" in sentence for sentence in analysis.sentences())


@pytest.mark.parametrize("seed", range(4))
def test_a_wrong_law_is_fitted_and_rejected(seed):
    values = walks(lambda L: 0.5 * (0.3 - L), 0.05, 2, tracks=200, frames=120, seed=seed)
    (law,) = ts.analyze(ts.align(table(values)), law="-v; D").laws
    assert law.fits is False and "better law" in law.reasons[-1]


def urgent(seed, force=lambda t: -0.5 * t, noise=lambda t: 0.2, tracks=60, frames=100):
    """The force is the same at every distance, so a frame's step is exactly normal."""
    random, middles = np.random.default_rng(seed), (np.arange(frames * 20) + 0.5) / 200
    steps = random.normal(
        force(middles) / 200, np.sqrt(noise(middles) / 200), (tracks, len(middles))
    )
    values = random.uniform(4, 6, (tracks, 1)) + np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
    values[np.minimum.accumulate(values, axis=1) <= 0] = 0
    track, frame = np.nonzero(np.insert(values[:, :-20:20] > 0, 0, True, axis=1))
    return pd.DataFrame({"track": track, "time": frame / 10, "value": values[track, 20 * frame]})


@pytest.mark.parametrize("seed", range(3))
def test_a_law_in_t_finds_a_force_that_grows(seed):
    analysis = ts.analyze(ts.align(urgent(seed)), law=["-k * t; D", "-k; D"])
    timed, steady = analysis.laws
    assert analysis.dynamics.time["force"].detected and list(timed.parameters) == ["D", "k"]
    assert timed.fits and timed.weight > 0.99 and steady.fits is False
    assert errors_off(timed.parameters["k"], 0.5) < 4 < errors_off(timed.parameters["k"], 0.6)


def test_a_law_in_t_follows_a_change_of_sign_and_a_growing_noise():
    samples = urgent(1, lambda t: np.sin(2 * t) - 0.5, lambda t: 0.2 + 0.06 * t, 100, 80)
    law = "a * sin(2 * t) - v; D + c * t"
    [found] = ts.analyze(ts.align(samples), law=[law], records="whole").laws
    for name, value in {"a": 1, "v": 0.5, "D": 0.2, "c": 0.06}.items():
        estimate = found.parameters[name]
        assert errors_off(estimate, value) < 4 < errors_off(estimate, 1.5 * value)


@pytest.mark.parametrize(
    ("law", "force", "name", "value"),
    [
        ("a * sin(w * t) - v; D", lambda t: 0.6 * np.sin(7 * t) - 0.5, "w", 7),
        (
            "-v - a * exp(-((t - s) / w)^2); D",
            lambda t: -0.4 - 3 * np.exp(-25 * (t - 3) ** 2),
            "s",
            3,
        ),
        ("-v * (1 + tanh((t - s) / 0.02)); D", lambda t: -0.7 * (t > 2.3), "s", 2.3),
    ],
    ids=["frequency", "pulse", "switch"],
)
def test_times_and_frequencies_need_no_starting_values(law, force, name, value):
    tracks = ts.align(urgent(1, force, tracks=100, frames=80))
    [found] = ts.analyze(tracks, law=[law], records="whole").laws
    estimate = found.parameters[name]
    assert found.fits and errors_off(estimate, value) < 4 < errors_off(estimate, 1.1 * value)


def test_a_law_in_t_needs_tracks_from_their_start():
    [found] = ts.analyze(ts.align(urgent(1)), law=["-k * t; D"], records="ends").laws
    assert found.parameters["k"] is None and "records" in found.reasons[0]
