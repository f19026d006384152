import numba
import numpy as np
import pytest
from scipy import special, stats

from targetstate.simulation import variates

COUNT = 400_000
# Over all checks in this file, chance alone fails fewer than 1 in 1,000 seeds.
LEVEL = 5e-5


@numba.njit
def draw(kind, count, first, second):
    stream, result = np.uint64(1), np.empty(count)
    for i in range(count):
        if kind == 0:
            result[i], stream = variates.normal(stream)
        elif kind == 1:
            result[i], stream = variates.gamma_variate(first, stream)
        else:
            result[i], stream = variates.one_minus_cosine(first, second, stream)
    return result


def test_the_ziggurat_closes_at_the_peak():
    areas = variates._EDGES[1:-1] * np.diff(variates._HEIGHTS[1:])
    np.testing.assert_allclose(areas, areas[0], rtol=1e-8)


def test_normal_variates_are_normal_out_to_the_tail():
    sample = draw(0, 10_000_000, 0.0, 0.0)
    edges = np.array([-np.inf, *np.arange(-4.5, 4.6, 0.25), np.inf])
    counts = np.histogram(sample, edges)[0]

    def p_value(scale):
        return stats.chisquare(counts, len(sample) * np.diff(special.ndtr(edges / scale))).pvalue

    assert p_value(1) > LEVEL > p_value(1.003)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.05, 1 / 3, 0.5, 1.0, 5.5, 1e8])
def test_gamma_variates(shape):
    sample = draw(1, COUNT, shape, 0.0)
    assert stats.kstest(sample, stats.gamma(shape).cdf).pvalue > LEVEL
    assert stats.kstest(sample, stats.gamma(1.05 * shape).cdf).pvalue < LEVEL


@pytest.mark.parametrize(("dimension", "concentration"), [(3, 0), (2.7, 0.5), (13, 40), (5, 1e8)])
def test_the_angle_has_the_von_mises_fisher_mean(dimension, concentration):
    sample = draw(2, COUNT, float(dimension), float(concentration))
    orders = np.array([dimension / 2, dimension / 2 - 1])
    mean = 1 - np.divide(*special.ive(orders, concentration)) if concentration else 1
    assert stats.ttest_1samp(sample, mean).pvalue > LEVEL
    assert stats.ttest_1samp(sample, 1.02 * mean).pvalue < LEVEL
