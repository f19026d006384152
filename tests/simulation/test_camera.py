"""What a camera does to an ensemble, and whole movies."""

import math

import numpy as np
import pytest
from scipy import stats

import targetstate as ts

# In its last 2 units of time, a path is too quick to be bent by the target.
QUICK = ts.Model(alpha=0, beta=0, gamma=20, D=0.1)
FREE = ts.Diffusion(force=0, noise=0.1)


def z(values, truth):
    return abs(np.mean(values) - truth) / stats.sem(values)


def rows(samples):
    """One for each track, and a column for each frame."""
    frames = samples.assign(frame=np.rint(samples["time"] / 0.1))
    return frames.pivot(index="track", columns="frame", values="value").to_numpy()


def ends(model=QUICK, **camera):
    return ts.simulate(
        model, start=50, trajectories=1000, tau_max=2, tau_points=20, seed=1, **camera
    )


def film(model=FREE, start=50, paths=1000, **keys):
    keys = {"duration": 2, "frame_interval": 0.1, "seed": 1} | keys
    return ts.film(model, start=start, trajectories=paths, **keys)


@pytest.mark.parametrize("record", [ends, film])
@pytest.mark.parametrize(
    ("flaw", "share"),
    [
        ({}, 1),
        ({"exposure": 0.1}, 2 / 3),
        ({"inertia": 0.1}, 1 / math.e),
        ({"inertia": 0.01}, 0.9),
        ({"smoothing": 3}, 1 / 3),
        ({"error": 0.08}, 1 + 2 * 0.08**2 / 0.01),
        ({"rounding": 0.1}, 1 + 2 / 12),
    ],
    ids=str,
)
def test_a_flaw_changes_the_variance_of_a_step_as_it_should(record, flaw, share):
    steps = np.diff(rows(record(**flaw).samples)[:, :-2])
    squares = ((steps - steps.mean()) ** 2).mean(axis=1) / 0.01
    assert z(squares, share) < 4.5 < z(squares, 1.1 * share)


@pytest.mark.parametrize("exposure", [0, 0.1])
def test_a_hit_between_frames_is_half_a_frame_before_the_last(exposure):
    values = rows(ends(hit_between_frames=True, exposure=exposure).samples)
    assert values.shape[1] == 21 and (values[:, -1] == 0).all()
    assert z(values[:, -2], 20 * (0.05 + exposure / 2)) < 4.5 < z(values[:, -2], 20 * 0.07)


def test_an_error_does_not_end_a_simulated_path_early():
    tracks = ends(FREE, error=0.3)
    moments, exact = ts.moments(ts.align(tracks))[-20:], ts.theory.exact(FREE, tracks.tau, 50)
    assert (tracks.samples["value"] < 0).any() and (moments["n"] == 1000).all()
    off = (moments["variance"] - exact.variance) / moments["variance_se"]
    assert np.abs(off - 0.09 / moments["variance_se"]).max() < 4.5 < off.max()


def test_frames_are_lost_at_the_given_rate_but_never_the_hit():
    values = rows(ends(lost_frames=0.2).samples)
    assert z(np.isnan(values[:, :-1]).mean(axis=1), 0.2) < 4.5 and (values[:, -1] == 0).all()


def test_a_short_inertia_gives_the_law_without_it():
    law = ts.Diffusion(force="-0.5 * L", noise="L")
    plain, smooth, slow = (
        ts.simulate(law, start=1, trajectories=4000, tau_max=1, seed=2, inertia=x).paths["lifetime"]
        for x in (0, 1e-5, 1)
    )
    assert stats.ks_2samp(plain, slow).pvalue < 1e-5 < stats.ks_2samp(plain, smooth).pvalue


def test_a_movie_has_the_moments_of_its_law_in_t():
    law = ts.Diffusion(force="5 + 2 * sin(3 * t) - L", noise="0.1 * t")
    values, t = rows(film(law, 5, 4000).samples), np.arange(21) / 10
    mean = 5 + (np.sin(3 * t) - 3 * np.cos(3 * t) + 3 * np.exp(-t)) / 5
    variance = 0.1 * (t / 2 + np.expm1(-2 * t) / 4)
    assert (values[:, 0] == 5).all()
    for frame in range(1, 21):
        assert z(values[:, frame], mean[frame]) < 4.5 < z(values[:, frame], mean[frame - 1])
        assert z((values[:, frame] - mean[frame]) ** 2, variance[frame]) < 4.5


def test_a_movie_ends_each_track_as_its_path_ends():
    movie = film(ts.Diffusion(force=0.2, noise=1, escape=2), 1, duration=1.05)
    last = movie.samples.groupby("track").last().join(movie.paths.set_index("track"))
    arrived, escaped, left = (
        last[last["status"] == x] for x in ("arrived", "escaped", "unfinished")
    )
    assert min(map(len, (arrived, escaped, left))) > 100 and (left["time"] == 1).all()
    assert (arrived["value"] == 0).all() and movie.samples["value"].between(0, 2).all()
    assert (arrived["time"] - arrived["lifetime"]).between(0, 0.1).all()
    assert (escaped["lifetime"] - escaped["time"]).between(0, 0.1).all()
    assert ts.align(movie).counts["aligned"] == len(arrived)


def test_unseen_crossings_arrive_as_a_walk_does():
    walk = 1 + np.random.default_rng(1).normal(0, math.sqrt(0.1), (200_000, 20)).cumsum(axis=1)
    law, chance = ts.Diffusion(force=0, noise=1), (walk.min(axis=1) <= 0).mean()
    unseen, seen = (
        film(law, 1, 8000, unseen_crossings=x).paths["status"] == "arrived" for x in (True, False)
    )
    assert z(unseen, chance) < 4.5 < z(seen, chance)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"exposure": 0.2}, "exposure.*frame_interval"),
        ({"error": -1}, "error"),
        ({"depth": 10}, "depth.*start"),
        ({"depth": 10, "start": 0.9}, "depth.*escape"),
        ({"lost_frames": 1}, "lost_frames"),
        ({"smoothing": 30}, "frame_interval"),
        ({"duration": None}, "duration"),
        ({"frame_interval": 1e-9}, "frame_interval"),
    ],
)
def test_a_movie_that_cannot_be_made_names_the_argument(keys, words):
    with pytest.raises(ts.InputError, match=words):
        film(**keys)
