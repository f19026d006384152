from dataclasses import replace

import numpy as np
import pytest
from walks import table, walks

import targetstate as ts
from targetstate.inference.data.records import records_of
from targetstate.inference.fit.information import scores_and_information
from targetstate.inference.fit.mixing import adaptive_gauss_hermite
from targetstate.inference.fit.timescale import Timescale
from targetstate.inference.verdict.checks import run_checks
from targetstate.inference.verdict.curves import curves_of
from targetstate.inference.verdict.kind_of_records import Readings

KINDS = ["whole", "arrivals", "ends"]


def pilot(kind):
    records = records_of(ts.align(table(walks(-0.6, 0.3, (1, 3), tracks=200))))
    return Readings(records, None)[kind].pilot.forced


IMPRECISE = [{"error": 0.3, "error_power": 0.5}, {"blur": 0.1}]


@pytest.mark.parametrize(
    ("kind", "imprecision", "radius"),
    [
        *((kind, imprecision, np.inf) for kind in KINDS for imprecision in IMPRECISE),
        ("whole", {"error": 0.3, "error_time_1": 0.4, "drift_time_2": 0.1}, np.inf),
        ("whole", {"error": 0.3}, 0.35),
        ("arrivals", {"kept": 6.0}, np.inf),
    ],
)
def test_the_filter_carries_the_derivatives_of_the_likelihood(kind, imprecision, radius):
    fit = pilot(kind)
    theta = fit.theta.but(**{"error": 0.0, "leak": 0.4, "alpha": 0.3, "beta": 0.4, **imprecision})
    free = ["beta", "log_D", "alpha", "log_z", "leak", *imprecision]
    here, timescale = theta.vector(free), Timescale.of(fit.likelihood.steps, "age")
    likelihood = replace(fit.likelihood, timescale=timescale, radius=radius)

    def value(values):
        return adaptive_gauss_hermite(likelihood, theta.at(free, values)).value

    scores, information, _ = scores_and_information(
        likelihood,
        lambda x: theta.at(free, x),
        here,
        free,
        adaptive_gauss_hermite(likelihood, theta),
    )
    slopes = [(value(here + x) - value(here - x)).sum() / 2e-5 for x in 1e-5 * np.eye(len(free))]
    # An error of this size moves the maximum by a hundredth of a standard error.
    assert np.all(np.abs(scores.sum(axis=0) - slopes) <= 0.01 * np.sqrt(np.diag(information)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_that_misses_the_moments_of_whole_tracks_is_not_accepted(kind):
    def outcome(fit):
        return {check.name: check for check in run_checks(fit, curves_of(fit), "it")}["moments"]

    fit = pilot(kind)
    assert outcome(fit).passed
    steps = fit.likelihood.steps
    drift = np.random.default_rng(0).normal(0, 0.4, steps.tracks)[steps.track]
    wrong = outcome(replace(fit, terms=fit.terms._replace(residual=fit.terms.residual + drift)))
    assert wrong.passed is False and "distinct kinds" in wrong.finding


@pytest.mark.parametrize("start", [1.7, 2, 2.3])
def test_equal_starts_say_nothing_of_the_error(start):
    records = records_of(ts.align(table(walks(-0.6, 0.3, start, tracks=200))))
    fit = Readings(records, None)["whole"].pilot.forced
    theta = fit.theta.but(error=0.0)
    marginal = adaptive_gauss_hermite(fit.likelihood, theta)
    _, information, _ = scores_and_information(
        fit.likelihood, lambda x: theta.at(["error"], x), np.zeros(1), ["error"], marginal
    )
    # An error as large as a step's scatter gives each step an information of 3.
    assert 1 < information[0, 0] / len(fit.likelihood.scored) < 10
