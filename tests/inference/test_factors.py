"""Each track's own force and noise, and the tracks that fit worst."""

import numpy as np
import pandas as pd
import pytest
from cultures import culture
from scipy import stats

import targetstate as ts
from targetstate.inference.data import steps
from targetstate.inference.each_track.track_summary import distribution, worst_fitting

pytestmark = pytest.mark.slow

RANDOM = np.random.default_rng(0)
TRUTH = {"force": RANDOM.uniform(0.4, 1.6, 300), "noise": RANDOM.choice([0.5, 1.5], 300)}
MIXED = culture(1, 300, TRUTH["force"], 0.1 * TRUTH["noise"])


def tracks_of(table):
    found = ts.analyze(ts.align(table, need_arrival=False)).tracks
    return found.set_index(found["track"].astype(int)).sort_index()


def misses(tracks, name, truth):
    is_covered = (tracks[f"{name}_factor_low"] <= truth) & (truth <= tracks[f"{name}_factor_high"])
    return stats.binom.sf((~is_covered).sum() - 1, len(tracks), 0.1) < 0.001


@pytest.mark.parametrize("error", [0, 0.07])
def test_the_intervals_cover_each_tracks_own_value_and_not_the_average(error):
    noise = np.random.default_rng(2).normal(0, error, len(MIXED)) * (MIXED["value"] > 0)
    tracks = tracks_of(MIXED.assign(value=MIXED["value"] + noise))
    for name, truth in TRUTH.items():
        assert not misses(tracks, name, truth / truth.mean()) and misses(tracks, name, 1)
        # A factor that was drawn towards the others would have a slope well below 1.
        line = stats.linregress(truth / truth.mean(), tracks[f"{name}_factor"])
        assert abs(line.slope - 1) < 4 * line.stderr


def test_tracks_beyond_the_fits_choice_get_their_factors_too(monkeypatch):
    monkeypatch.setattr(steps, "MAX_TRACKS", 100)
    monkeypatch.setattr("targetstate.inference.each_track.factors.MAX_SAMPLES", 4000)
    tracks = tracks_of(MIXED)
    assert tracks["noise_factor"].notna().all() and len(tracks) == 300
    assert not any(misses(tracks, name, truth / truth.mean()) for name, truth in TRUTH.items())


def test_simulated_paths_keep_their_numbers_and_whole_lifetimes():
    model = ts.Model(alpha=-1, beta=0, gamma=1, D=ts.Choice([0.1, 0.3]))
    paths = ts.simulate(model, start=9, trajectories=150, tau_max=5, tau_points=50, seed=1)
    tracks = ts.analyze(ts.align(paths)).tracks
    assert tracks[["track", "lifetime"]].equals(
        paths.paths[["track", "lifetime"]].astype({"track": tracks["track"].dtype})
    )
    assert not misses(tracks, "noise", paths.paths["D"] / paths.paths["D"].mean())


def test_no_force_has_no_factor_and_a_short_track_no_noise():
    table = culture(3, gamma=0, start=2.0)
    tracks = tracks_of(table[(table["track"] > 0) | (table["time"] < 0.7)])
    assert tracks["force_factor"].isna().all()
    assert tracks["noise_factor"].isna().tolist()[:2] == [True, False]


def test_planted_faults_are_the_worst_and_are_named():
    number = np.arange(100)
    speed, D = np.where(number == 2, 0.3, 1.0), np.where(number == 3, 0.003, 0.05)
    table = culture(4, D=D, start=8.0, force=lambda L: -speed)
    track, frame = table["track"], np.rint(table["time"] / 0.2)
    table["value"] += 1.0 * ((track == 0) & (frame > 10)) + 0.15 * (track == 1) * (-1) ** frame
    worst = worst_fitting(tracks_of(table), 4).query("is_clear")
    assert worst["misfit"].to_dict() == {0: "jump", 1: "memory", 2: "force", 3: "noise"}


@pytest.mark.parametrize(("start", "error"), [(4.0, 0.15), (1.5, 0)])
def test_short_fast_tracks_get_a_force_that_is_sane_and_whose_plain_mean_is_right(start, error):
    table = culture(6, 400, start=start, force=lambda L: -1 + 0 * L)
    table["value"] += np.random.default_rng(0).normal(0, error, len(table)) * (table["value"] > 0)
    tracks = tracks_of(table).query("steps > 0")
    assert len(tracks) > 390 and not misses(tracks, "force", 1)
    assert tracks["force_factor"].between(-2, 6).all()
    assert (tracks["noise_factor_high"].dropna() < 1000).all()
    offset = tracks["force_factor"] - 1
    assert abs(offset.mean()) < 4 * offset.sem()


def test_near_starts_get_no_larger_force_than_far_ones():
    start = np.random.default_rng(0).uniform(1, 3, 1500)
    factor = tracks_of(culture(7, 1500, start=start, force=lambda L: -1 + 0 * L))["force_factor"]
    for half in (factor[start < 2], factor[start > 2]):
        # Without the correction for luck, these are 1.19 and 1.09.
        assert abs(half.mean() - 1) < 4 * half.sem() < 0.08


def test_a_rare_birth_or_death_is_no_jump():
    changes = np.random.default_rng(0).poisson(0.1, (2, 60, 300))
    counts = pd.DataFrame(8 + np.cumsum(changes[0] - changes[1], axis=0))
    tracks = ts.analyze(ts.align(ts.read_tracks(counts, wide=True, frame_interval=1))).tracks
    assert stats.binom.sf(tracks["misfit"].notna().sum() - 1, 300, 0.05) > 0.001


def test_tracks_that_are_alike_scatter_as_the_histogram_says_and_seldom_misfit():
    alike, mixed = tracks_of(culture(5, 400)), tracks_of(MIXED)
    assert stats.binom.sf(alike["misfit"].notna().sum() - 1, 400, 0.05) > 0.001

    def p_value(tracks, name):
        counts = distribution(tracks, name)
        assert counts["found"].sum() == len(tracks) == pytest.approx(counts["alike"].sum())
        gap = np.abs(np.cumsum(counts["found"] - counts["alike"])).max() / len(tracks)
        return stats.kstwo.sf(gap, len(tracks))

    assert min(p_value(alike, "force"), p_value(alike, "noise")) > 0.001 > p_value(mixed, "noise")
