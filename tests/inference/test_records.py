"""How tracks came to be in a file, and that no choice of them passes for a force."""

import numpy as np
import pytest
from walks import arrivals, claims_force, errors_off_curve, table, walks

import targetstate as ts
from targetstate.inference.data.records import records_of
from targetstate.inference.data.steps import thinned
from targetstate.inference.verdict.identification import identify
from targetstate.inference.verdict.kind_of_records import likelihood_of

pytestmark = pytest.mark.slow


def analyzed(values, **options):
    return ts.analyze(ts.align(table(values), need_arrival=False), **options)


def test_the_few_brownian_tracks_that_arrive_are_not_driven():
    values = walks(0, 0.2, 2, tracks=1500, frames=50)
    assert 0.03 < np.mean(values[-1] == 0) < 0.06
    analysis = analyzed(values)
    dynamics = analysis.dynamics
    assert (dynamics.records, dynamics.regime, dynamics.direction) == ("whole", "noise", "none")
    assert dynamics.extent.tracks == 1500 and "never arrive" in dynamics.records_reason
    assert not claims_force(analysis)
    assert errors_off_curve(dynamics, "force", 0) < 4 < errors_off_curve(dynamics, "force", -0.1)
    assert errors_off_curve(dynamics, "noise", 0.2) < 4 < errors_off_curve(dynamics, "noise", 0.22)


@pytest.mark.parametrize(
    ("force", "start", "tracks"),
    [(0, 2, 3000), (0.15, 0.6, 800), (-0.15, 0.6, 400), (0.3, 1.3, 9000)],
)
def test_arrivals_alone_give_the_noise_and_no_weak_force(force, start, tracks):
    analysis = analyzed(arrivals(walks(force, 0.2, start, tracks=tracks)))
    dynamics = analysis.dynamics
    assert (dynamics.records, dynamics.direction) == ("arrivals", "undetermined")
    assert np.isnan(dynamics.table["force"]).all() and not claims_force(analysis)
    assert "Add the tracks that never arrived" in dynamics.reasons[0]
    assert errors_off_curve(dynamics, "noise", 0.2) < 4 < errors_off_curve(dynamics, "noise", 0.3)


@pytest.mark.parametrize("records", [None, "arrivals"])
def test_arrivals_do_give_a_force_that_dominates(records):
    dynamics = analyzed(arrivals(walks(-1, 0.05, 4, tracks=150)), records=records).dynamics
    assert (dynamics.regime, dynamics.direction) == ("force", "towards")
    assert dynamics.records == (records or "whole")
    assert errors_off_curve(dynamics, "force", -1) < 4 < errors_off_curve(dynamics, "force", -1.15)


def test_arrivals_among_tracks_that_are_lost_at_random_are_not_driven():
    values = walks(0, 0.6, (0.5, 1.5), tracks=3000, frames=200)
    lost = np.random.default_rng(2).exponential(15, 3000)
    values = values[:, (values <= 0)[np.minimum(lost, 200).astype(int), np.arange(3000)]]
    assert not claims_force(analyzed(values))


def test_the_aligned_table_alone_shows_no_force_either():
    samples = ts.align(table(walks(0, 0.2, 2, tracks=3000, frames=50))).samples
    assert not claims_force(ts.analyze(samples))


@pytest.mark.parametrize("records", [None, "arrivals"])
def test_arrivals_that_are_aligned_at_their_last_sample_are_not_driven(records):
    samples = table(arrivals(walks(0, 0.2, 2, tracks=3000, frames=50)))
    aligned = ts.align(samples[samples["value"] > 0], end_at_last=True)
    assert not claims_force(ts.analyze(aligned, records=records))


def test_end_sections_are_read_backwards():
    values = walks(-1, 0.1, (6, 9), tracks=200, frames=130)
    values[np.arange(131)[:, None] < np.argmax(values <= 0, axis=0) - 30] = np.nan
    dynamics = analyzed(values).dynamics
    assert (dynamics.records, dynamics.regime) == ("ends", "force")
    assert errors_off_curve(dynamics, "force", -1) < 4 < errors_off_curve(dynamics, "force", -1.15)


def test_edited_samples_are_not_overruled_by_the_tracks_behind_them():
    aligned = ts.align(table(walks(-1, 0.05, 4, tracks=60)))
    aligned.samples["distance"] *= 10
    analysis = ts.analyze(aligned)
    assert "were changed" in analysis.warnings[0]
    assert errors_off_curve(analysis.dynamics, "force", -10) < 4


def lost_below(values, edge):
    return np.where(np.minimum.accumulate(values) > edge, values, np.nan)


def test_a_range_fits_tracks_that_are_lost_short_of_the_target():
    values = lost_below(walks(lambda L: -0.5 * L, 0.1, (3, 5)), 1)
    dynamics = analyzed(values, fit_range=(1.4, np.inf)).dynamics
    assert (dynamics.regime, dynamics.direction, dynamics.fits) == ("force", "towards", True)
    assert dynamics.table["distance"][0] >= 1.4
    assert errors_off_curve(dynamics, "force", lambda L: -0.5 * L) < 4
    assert errors_off_curve(dynamics, "force", lambda L: -0.55 * L) > 4


def test_tracks_that_were_chosen_for_reaching_an_edge_are_not_driven():
    values = lost_below(walks(0, 0.2, 3, tracks=3000, frames=50), 1)
    assert not claims_force(analyzed(values[:, np.isnan(values[-1])], fit_range=(1.4, np.inf)))


@pytest.mark.parametrize(
    ("options", "cure"),
    [({"fit_range": (50, 60)}, "Widen `fit_range`"), ({"records": "arrivals"}, "set `target`")],
)
def test_a_refusal_names_the_way_forward(options, cure):
    dynamics = analyzed(walks(0, 0.1, 9, tracks=20, frames=20), **options).dynamics
    assert dynamics.fits is None and cure in dynamics.reasons[0]


@pytest.mark.parametrize("tau_max", [None, 0.8])
def test_cells_with_one_growth_rate_and_their_own_sizes_at_division_do_not_differ(tau_max):
    size = walks(lambda L: 0.25 * L, lambda L: 2e-4 * L**2, (1.8, 2.2), tracks=200)
    division = np.random.default_rng(2).lognormal(np.log(4), 0.12, 200)
    samples = table(np.where(np.maximum.accumulate(size) < division, size, np.nan))
    analysis = ts.analyze(ts.align(samples, end_at_last=True, tau_max=tau_max))
    tests = [*analysis.dynamics.spread.values(), *analysis.heterogeneity.values()]
    assert analysis.dynamics.regime == "force" and analysis.dynamics.spread["force"].p_value > 0.01
    assert not any(test and test.detected for test in tests)


@pytest.mark.parametrize(("left_out", "is_known"), [("few", True), ("unknown", False)])
def test_a_track_lost_at_the_target_hides_no_force_if_nearly_all_would_arrive(left_out, is_known):
    values = walks(-1, 0.2, 2, tracks=30)
    values[values[:, 0] <= 0, 0] = np.nan
    likelihood = likelihood_of(records_of(ts.align(table(values))).forward, (0.5, np.inf))[0]
    distance = np.linspace(0.5, 2, 9)
    found = identify(likelihood, distance, np.full(9, 3.0), distance > 0, left_out)
    assert found.is_known.tolist() == [is_known] * 9


@pytest.mark.parametrize("shortest", [0, 20])
def test_removing_short_tracks_gives_no_force_away(shortest):
    values = walks(0, 1, (0.3, 2.5), tracks=800)
    analysis = analyzed(values[:, values[shortest] > 0])
    assert not claims_force(analysis) and errors_off_curve(analysis.dynamics, "force", 0) < 4
    assert any("Short tracks" in warning for warning in analysis.warnings) == bool(shortest)


def test_longer_steps_keep_no_arrival_from_after_the_movie():
    samples = records_of(ts.align(table(walks(0, 1, (0.3, 2.5), frames=15)))).forward
    assert np.any(samples.value[samples.time == samples.time.max()] == 0)
    assert thinned(samples, 2).time.max() == pytest.approx(1.4)
