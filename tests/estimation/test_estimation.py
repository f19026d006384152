import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import targetstate as ts
from targetstate.estimation import sample_moments
from targetstate.limits import MAX_COVARIANCE_POINTS


def aligned(matrix):
    """Tracks in rows, tau = 1, 2, ... in columns, NaN where a track is absent."""
    track, point = np.nonzero(~np.isnan(matrix))
    return pd.DataFrame({"track": track, "tau": point + 1.0, "distance": matrix[track, point]})


def square(table, column="covariance"):
    return table.pivot(index="tau", columns="tau_prime", values=column).to_numpy()


def test_short_tracks_are_absent_not_zero():
    rows = [
        (name, frame, slope * (frames - 1 - frame))
        for name, frames, slope in [("a", 3, 1.0), ("b", 5, 2.0), ("c", 8, 6.0)]
        for frame in range(frames)
    ]
    result = ts.moments(ts.align(pd.DataFrame(rows, columns=["track", "time", "value"])))
    assert result["tau"].tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert result["n"].tolist() == [3, 3, 2, 2, 1, 1, 1]
    assert result["mean"].tolist() == pytest.approx([3, 6, 12, 16, 30, 36, 42])
    assert result["variance"].tolist() == pytest.approx(
        [7, 28, 72, 128, *[np.nan] * 3], nan_ok=True
    )


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    seed=st.integers(0, 1000),
    filled=st.sampled_from([0.03, 0.5, 1.0]),
    block=st.sampled_from([7, 100, 10_000]),
    offset=st.sampled_from([0, 1e6]),
)
def test_estimates_equal_those_of_pandas_for_any_gaps_and_blocks(seed, filled, block, offset):
    rng = np.random.default_rng(seed)
    matrix = offset + rng.gamma(2, size=(60, 40)).cumsum(axis=1)
    matrix[rng.random(matrix.shape) > filled] = np.nan
    table, wide = aligned(matrix).sample(frac=1, random_state=seed), pd.DataFrame(matrix)
    wide = wide.dropna(axis=1, how="all")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sample_moments, "_SAMPLES_PER_BLOCK", block)
        moments, covariance = ts.moments(table), ts.covariance(table)
    np.testing.assert_allclose(moments["mean"], wide.mean())
    np.testing.assert_allclose(moments["variance"], wide.var(), rtol=1e-7)
    np.testing.assert_allclose(square(covariance), wide.cov(), rtol=1e-7, atol=1e-7)
    np.testing.assert_array_equal(square(covariance), square(covariance).T)
    np.testing.assert_allclose(
        np.diagonal(square(covariance, "covariance_se")), moments["variance_se"], rtol=1e-6
    )


@pytest.mark.slow
def test_standard_errors_match_the_scatter_of_skewed_replicates():
    replicates, tracks = 300, 2000
    steps = np.random.default_rng(1).exponential(size=(replicates, tracks, 2))
    rows = []
    for matrix in steps.cumsum(axis=2):
        first = ts.moments(aligned(matrix)).iloc[0]
        rows.append({**first, **ts.covariance(aligned(matrix)).iloc[1]})
    results = pd.DataFrame(rows)
    tolerance = 4 / np.sqrt(2 * replicates)
    for name in ("mean", "variance", "cv", "covariance"):
        assert results[name].std() / results[f"{name}_se"].mean() == pytest.approx(1, abs=tolerance)
    if_normal = results["variance"].mean() * np.sqrt(2 / tracks)
    assert results["variance"].std() / if_normal > 1 + tolerance


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_estimates_follow_the_unit(unit):
    matrix = np.random.default_rng(2).gamma(2, size=(50, 3))
    plain, scaled = ts.moments(aligned(matrix)), ts.moments(aligned(unit * matrix))
    np.testing.assert_allclose(scaled["variance_se"], unit**2 * plain["variance_se"])
    np.testing.assert_allclose(scaled["cv_se"], plain["cv_se"])


def test_equal_tracks_have_no_variance_at_all():
    table = aligned(np.tile([0.1, 0.7, 1 / 3], (7, 1)))
    assert (ts.moments(table)[["variance", "variance_se", "cv", "cv_se"]] == 0).all(axis=None)
    assert (ts.covariance(table)["covariance"] == 0).all()


def test_tracks_with_only_their_hit_give_empty_tables():
    table = pd.DataFrame({"track": [1, 2], "tau": 0.0, "distance": 0.0})
    assert ts.moments(table).empty
    assert ts.covariance(table).empty


@pytest.mark.parametrize("estimate", [ts.moments, ts.covariance])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tau": [1.0, 1.0]}, "Track 7 has two samples at tau = 1"),
        ({"tau": [1.0, -1.0]}, "tau from 0 up"),
        ({"distance": [1.0, np.nan]}, "distance must hold finite numbers"),
        ({"distance": ["1", "2"]}, "distance must hold finite numbers"),
        ({"track": [7, None]}, "needs a track"),
    ],
)
def test_bad_samples_are_refused(estimate, change, message):
    with pytest.raises(ts.InputError, match=message):
        estimate(pd.DataFrame({"track": 7, "tau": [1.0, 2.0], "distance": 1.0} | change))


def test_tracks_that_are_not_aligned_are_refused():
    with pytest.raises(ts.InputError, match="through align first"):
        ts.moments(pd.DataFrame({"track": [1], "time": [0], "value": [0]}))


def test_a_covariance_that_would_not_fit_is_refused():
    with pytest.raises(ts.InputError, match="lower `tau_max`, or bin tau with `tau_step`"):
        ts.covariance(aligned(np.ones((1, MAX_COVARIANCE_POINTS + 1))))
