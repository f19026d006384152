import math

import numpy as np
import pytest
from scipy.special import iv

from targetstate import InputError, Model
from targetstate.theory import NotApplicable, density, joint_density, paper


def printed_joint_density(beta, D, x1, t1, x2, t2):
    b, gap = beta - 2, t2 - t1
    exponent = 2 * (x1 * x2) ** -beta * (t1 * x2**2 * x1**beta + t2 * x1**2 * x2**beta)
    return (
        2 ** (2 - 1 / b)
        * x2**1.5
        * x1 ** (beta - 1.5)
        * (x1 * x2) ** -beta
        * (b**2 * D * t1 * x1**b) ** (1 / b - 1)
        * math.exp(-exponent / (b**2 * D * t1 * gap))
        * iv(-1 / b, 4 * (x1 * x2) ** (1 - beta / 2) / (D * gap * b**2))
        / (D * math.gamma((beta - 3) / b) * gap)
    )


@pytest.mark.parametrize("beta", [-1, 0, 0.5, 1])
def test_joint_density_is_as_printed_in_either_order(beta):
    model, expected = (
        Model(beta=beta, gamma=0, D=0.2),
        printed_joint_density(beta, 0.2, 0.3, 0.4, 0.6, 1),
    )
    assert joint_density(model, 0.3, 0.4, 0.6, 1) == pytest.approx(expected, rel=1e-10)
    assert joint_density(model, 0.6, 1, 0.3, 0.4) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("beta", [-1, 0.5, 1.5])
def test_densities_integrate_to_the_moments(beta):
    model = Model(beta=beta, gamma=0, D=0.2)
    moments, step = paper(model, [0.4, 1]), 0.15 / (2 - beta)
    L = moments.mean[1] * np.exp(step * np.arange(-130, 30))
    weights = step * L
    joint = joint_density(model, L[:, None], 0.4, L, 1)
    np.testing.assert_allclose(weights @ joint, density(model, L, 1), rtol=1e-6, atol=1e-9)
    assert weights @ density(model, L, 0.4) == pytest.approx(1)
    assert (weights * L) @ density(model, L, 0.4) == pytest.approx(moments.mean[0])
    product = (weights * L) @ joint @ (weights * L)
    assert product - moments.mean.prod() == pytest.approx(moments.covariance[0, 1])


def test_densities_refuse_what_they_do_not_describe():
    for alpha in (-1, 0, 1):
        with pytest.raises(NotApplicable, match="only without a force"):
            joint_density(Model(alpha=alpha, beta=0, gamma=1, D=0.2), 1, 1, 2, 2)
    with pytest.raises(InputError, match="must differ"):
        joint_density(Model(beta=0, gamma=0, D=0.2), 1, 1, 2, 1)
