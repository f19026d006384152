import numpy as np
import pytest

from targetstate.estimation.curves import estimated_curves
from targetstate.estimation.sums import CovarianceSums, MomentSums


def curves_of(distances):
    """From a row for each path, with NaN where it is absent."""
    tau = np.arange(1.0, distances.shape[1] + 1)
    row, point = np.nonzero(np.isfinite(distances))
    moments, covariance = MomentSums(tau), CovarianceSums(tau)
    moments.add(point, distances[row, point])
    covariance.add(row, point, distances[row, point])
    return estimated_curves(moments.table(), covariance.table(), tau, len(distances))


def walks(generator, paths, points):
    return generator.gamma(2, size=(paths, points)).cumsum(axis=1)


def test_tables_that_end_early_are_padded_with_nan():
    curves = curves_of(np.array([[1, 2, np.nan], [3, np.nan, np.nan]]))
    np.testing.assert_equal(curves.mean, [2, 2, np.nan])
    np.testing.assert_equal(curves.survival, [1, 0.5, 0])
    assert curves.covariance[0, 0] == 2
    assert np.isnan(curves.covariance.ravel()[1:]).all()


def test_the_correlation_is_pearsons():
    distances = walks(np.random.default_rng(1), 50, 4)
    np.testing.assert_allclose(curves_of(distances).correlation()[0], np.corrcoef(distances.T))


def test_there_is_no_correlation_over_different_paths_or_without_variance():
    distances = walks(np.random.default_rng(1), 50, 3)
    distances[:5, 1:] = np.nan
    assert np.isnan(curves_of(distances).correlation()[0][-1]).tolist() == [True, False, False]
    assert np.isnan(curves_of(np.ones((50, 3))).correlation()[0]).all()


def test_the_correlations_error_matches_the_scatter_of_normal_samples():
    generator, repeats = np.random.default_rng(1), 400
    samples = 100 + generator.normal(size=(repeats, 500, 4)).cumsum(axis=2)
    r, error = np.array([curves_of(sample).correlation() for sample in samples])[
        :, :, -1
    ].transpose(1, 0, 2)

    def z(claimed):
        return np.log(claimed / r.std(axis=0, ddof=1)[:-1]) * np.sqrt(2 * repeats)

    assert np.abs(z(error.mean(axis=0)[:-1])).max() < 4
    assert np.abs(z(1 / np.sqrt(500))).min() > 4


@pytest.mark.parametrize("points", [1, 5, 6, 11, 23])
def test_thinning_keeps_an_even_grid_with_both_ends(points):
    whole = curves_of(walks(np.random.default_rng(1), 5, points))
    thin = whole.thinned(5)
    assert min(points, 3) <= len(thin.tau) <= 6
    assert (thin.tau[0], thin.tau[-1]) == (1, points)
    assert len(set(np.diff(thin.tau[1:]))) <= 1
    kept = thin.tau.astype(int) - 1
    np.testing.assert_equal(thin.covariance, whole.covariance[kept][:, kept])
    np.testing.assert_equal(thin.errors["mean"], whole.errors["mean"][kept])


def test_the_error_of_a_normalised_cut_is_its_scatter_between_ensembles():
    generator, repeats = np.random.default_rng(3), 300
    found = [curves_of(walks(generator, 200, 4)).normalized() for _ in range(repeats)]
    ratios, errors = (
        np.array(part)[:, ~np.eye(4, dtype=bool)] for part in zip(*found, strict=True)
    )
    expected = np.minimum(np.arange(1, 5) / np.arange(1, 5)[:, None], 1)[~np.eye(4, dtype=bool)]
    scatter = ratios.std(axis=0)
    assert (np.abs(ratios.mean(axis=0) - expected) < 4 * scatter / np.sqrt(repeats)).all()
    assert np.abs(np.log(errors.mean(axis=0) / scatter)).max() < 4 / np.sqrt(2 * repeats)
