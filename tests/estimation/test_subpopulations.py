"""The split of the covariance and the reverse drift, on numbers whose answer is known."""

import numpy as np
import pytest

from targetstate.estimation.binned import reverse_drift
from targetstate.estimation.subpopulations import split_covariance

TAU, PAIRS = np.array([1.0, 2.0]), np.array([[0, 0], [0, 1]])
REPEATS, PATHS = 150, 600


def aligned(distances):
    """One block in forward time. A NaN is a frame that the path does not have."""
    rows = np.column_stack([distances[:, ::-1], np.zeros(len(distances))])
    track, place = np.nonzero(~np.isnan(rows))
    tau = (distances.shape[1] - place).astype(float)
    return [{"track": track, "tau": tau, "distance": rows[track, place]}]


def assert_calibrated(values, errors, truth):
    """No bias, and errors like the scatter, each within 4 of its own standard errors."""
    scatter = np.std(values, axis=0, ddof=1)
    assert np.all(np.abs(np.mean(values, axis=0) - truth) < 4 * scatter / np.sqrt(REPEATS))
    assert np.all(np.abs(np.log(np.mean(errors, axis=0) / scatter)) < 4 / np.sqrt(2 * REPEATS))


@pytest.mark.parametrize("others", [0, 2])
def test_parts_have_no_bias_and_honest_errors_while_paths_leave(others):
    random, found = np.random.default_rng(1), []
    for _ in range(REPEATS):
        drawn = np.column_stack(
            [random.random((PATHS, 1 + min(others, 1))), random.choice(2, (PATHS, others // 2))]
        )
        first = 6 * drawn[:, 0] ** 2 + drawn[:, 1:].sum(axis=1) + random.normal(size=PATHS)
        second = np.where(drawn[:, 0] < 0.5, 2 * first + random.normal(size=PATHS), np.nan)
        found.append(split_covariance(aligned(np.c_[first, second]), TAU, PAIRS, drawn, 30))
    within, within_se, between, between_se = np.moveaxis(found, 1, 0)
    # The square of a uniform number has the variance 4/45, and 1/180 if it is below 1/2.
    rest = 1 / 12 + 1 / 4 if others else 0
    assert_calibrated(within, within_se, [1, 2])
    assert_calibrated(between, between_se, [36 * 4 / 45 + rest, 2 * (36 / 180 + rest)])


def test_the_drift_s_errors_allow_for_paths_that_differ():
    random, tau, found = np.random.default_rng(2), np.arange(1.0, 21), []
    for _ in range(REPEATS):
        steps = random.uniform(1, 3, (100, 1)) + random.normal(0, 0.2, (100, 20))
        paths = aligned(steps.cumsum(axis=1))
        found.append(reverse_drift(paths, tau, np.arange(19), np.array([0.0, 100.0]), 30))
    _, values, errors = np.moveaxis(found, 1, 0)
    assert_calibrated(values, errors, 2)
    assert np.isnan(reverse_drift(paths, tau, np.arange(19), np.array([0.0, 100.0]), 101).value)
