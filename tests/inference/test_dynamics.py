"""The answer that assumes no law: curves, direction, memory, and differences between tracks."""

import math

import numpy as np
import pytest
from walks import FRAME, claims_force, errors_off_curve, table, walks

import targetstate as ts

pytestmark = pytest.mark.slow


def analyzed(values, **options):
    return ts.analyze(ts.align(table(values), need_arrival=False), **options)


def saturating(L):
    return -1.5 * L / (0.8 + L) - 0.2


LAWS = {
    "spring": (lambda L: 1.2 * (1 - L), lambda L: 0.7 + 0 * L, (0.6, 1.4), "noise", "mixed"),
    "away": (lambda L: 0.4 + 0 * L, lambda L: 0.6 + 0 * L, (0.3, 1.5), "noise", "away"),
    "towards": (lambda L: -0.4 + 0 * L, lambda L: 0.6 + 0 * L, (0.3, 1.5), "noise", "towards"),
    "logistic": (lambda L: 0.5 * L * (1 - L / 3), lambda L: 0.9 * L, (1, 4), "noise", "mixed"),
    "saturating": (saturating, lambda L: 0.05 * (1 + L), (3, 6), "force", "towards"),
}


@pytest.mark.parametrize("name", LAWS)
def test_the_curves_follow_any_law(name):
    force, noise, start, regime, direction = LAWS[name]
    analysis = analyzed(walks(force, noise, start, frames=80))
    dynamics = analysis.dynamics
    assert (dynamics.regime, dynamics.direction, dynamics.fits) == (regime, direction, True)
    assert dynamics.memory is None and not any(x.detected for x in dynamics.spread.values())
    assert errors_off_curve(dynamics, "force", force) < 4
    assert errors_off_curve(dynamics, "force", lambda L: force(L) + 0.25) > 4
    assert errors_off_curve(dynamics, "noise", noise) < 4
    assert errors_off_curve(dynamics, "noise", lambda L: 1.15 * noise(L)) > 4
    assert direction == "towards" or analysis.model_fits is False


def test_a_power_law_is_given_its_range():
    def force(L):
        return -0.5 - 2 * np.maximum(L - 3, 0)

    analysis = analyzed(values := walks(force, 0.02, (5, 7), frames=100))
    assert (analysis.model_fits, analysis.dynamics.regime) == (False, "force")
    low, high = analysis.dynamics.power_law_range
    assert low < 0.5 and 2 < high < 3.3
    assert any("Try" in reason and "fit_range" in reason for reason in analysis.reasons)
    within = analyzed(values, fit_range=(0, 2.8))
    assert within.model_fits and abs(within.parameters["alpha"].estimate) < 0.1


@pytest.mark.parametrize(("length", "time"), [(1e-9, 3.7e5), (4321.0, 0.001)])
def test_units_change_nothing(length, time):
    samples = table(walks(*LAWS["spring"][:3], tracks=100))
    scaled = samples.assign(value=samples["value"] * length, time=samples["time"] * time)
    original, other = (ts.analyze(ts.align(x)).dynamics.table for x in (samples, scaled))
    assert other["force"] * time / length == pytest.approx(original["force"], abs=1e-3)
    assert other["noise_high"] * time / length**2 == pytest.approx(original["noise_high"], rel=1e-3)


def smoothed(values):
    middle = values[1:-1]
    return np.where(middle > 0, (values[:-2] + middle + values[2:]) / 3, 0)


@pytest.mark.parametrize("inertia", [0, 1])
def test_short_memory_is_reported_and_the_noise_is_that_beyond_it(inertia):
    values = walks(-0.8, 0.15, (4.5, 5.5), frames=90, inertia=inertia)
    dynamics = analyzed(values if inertia else smoothed(values)).dynamics
    assert (dynamics.regime, dynamics.direction) == ("force", "towards")
    assert FRAME <= dynamics.memory < 9 * FRAME
    # One frame's steps show a third of the noise.
    assert np.median(dynamics.table["noise"]) == pytest.approx(0.15, rel=0.2)
    assert errors_off_curve(dynamics, "force", -0.8) < 4 < errors_off_curve(dynamics, "force", -0.9)
    assert not any(test.detected for test in dynamics.spread.values())


@pytest.mark.parametrize("inertia", [10, 20])
def test_memory_as_long_as_the_tracks_gives_no_noise_and_no_false_force(inertia):
    analysis = analyzed(walks(0, 0.5, (1, 3), inertia=inertia))
    assert np.isnan(analysis.dynamics.table["noise"]).all() and not claims_force(analysis)
    assert "as long as the tracks" in " ".join(analysis.dynamics.reasons)


def test_measurement_error_is_no_memory():
    values = walks(*LAWS["saturating"][:3])
    error = np.random.default_rng(2).normal(0, 0.08, values.shape)
    dynamics = analyzed(values + error * (values > 0)).dynamics
    assert dynamics.memory is None and dynamics.fits
    assert dynamics.measurement_error.low < 0.085 and dynamics.measurement_error.high > 0.075
    assert errors_off_curve(dynamics, "noise", LAWS["saturating"][1]) < 4


def test_uneven_frames_fail_no_check():
    values = walks(*LAWS["towards"][:3], tracks=800)
    assert np.mean(values[-1] > 0) > 0.05
    values[1:][np.random.default_rng(2).random(values[1:].shape) < 0.6] = np.nan
    dynamics = analyzed(values).dynamics
    assert dynamics.fits and errors_off_curve(dynamics, "force", -0.4) < 4
    assert errors_off_curve(dynamics, "noise", 0.6) < 4 < errors_off_curve(dynamics, "noise", 0.7)


def test_a_spread_in_a_force_that_is_no_power_law_is_measured():
    width = math.sqrt(math.log1p(0.2**2))
    factor = np.random.default_rng(2).lognormal(-(width**2) / 2, width, 200)
    values = walks(lambda L: factor * saturating(L), 0.05, (3, 6), tracks=200, frames=90)
    spread = analyzed(values).dynamics.spread
    assert spread["force"].detected and not spread["noise"].detected
    cv = spread["force"].cv
    assert abs(cv.estimate - factor.std() / factor.mean()) < cv.high - cv.low < 0.07


@pytest.mark.parametrize("start", [3, (2, 6)])
@pytest.mark.parametrize("shape", ["two signs", "normal"])
def test_drifts_of_either_sign_are_not_a_force_field(start, shape):
    drift = np.random.default_rng(2).normal(0, 0.3, 400)
    drift = 0.3 * np.sign(drift) if shape == "two signs" else drift
    dynamics = analyzed(walks(drift, 0.2, start)).dynamics
    assert dynamics.regime != "noise" and dynamics.direction in ("none", "undetermined")
    if (start, shape) == (3, "two signs") and not dynamics.own_drifts:
        # A force that parts the tracks at their start gives the very same steps.
        assert np.isnan(dynamics.table["force"]).all()
        assert any("drift" in reason for reason in dynamics.reasons)
    else:
        size = dynamics.own_drifts.deviation
        assert abs(size.estimate - 0.3) < size.high - size.low < 0.15
        assert dynamics.spread["force"].detected and dynamics.own_drifts.of_arrivals.high < -0.15


def test_free_tracks_among_pulled_ones_are_found():
    is_stuck = np.arange(200) < 60
    values = walks(np.where(is_stuck, 0, -0.8), 0.1, (3, 5), tracks=200)
    analysis = analyzed(values)
    assert analysis.model_fits is False and analysis.dynamics.spread["force"].detected
    assert analysis.regime == "force"


def test_error_in_a_common_start_fails_no_check():
    values = walks(0, 0.1, 3, tracks=600)
    dynamics = analyzed(values + np.random.default_rng(2).normal(0, 0.25, values.shape)).dynamics
    assert dynamics.fits and errors_off_curve(dynamics, "noise", 0.1) < 4


@pytest.mark.parametrize("seed", range(3))
def test_kicks_that_a_group_shares_are_no_memory(seed):
    stage = np.random.default_rng(seed).normal(0, 0.15, (61, 5)).cumsum(axis=0).repeat(50, axis=1)
    samples = table(walks(0, 0.5, (3, 8), tracks=250) + stage)
    aligned = ts.align(samples.assign(group=samples["track"] // 50), need_arrival=False)
    assert ts.analyze(aligned).dynamics.memory is None
