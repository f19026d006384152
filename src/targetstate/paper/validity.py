"""Where the paper's formulas can be trusted: their error over force exponent and noise strength.

By dimensional analysis, additive noise and an infinitely far start leave one free number besides
alpha,

    D gamma^(-2 / (1 - alpha)) tau^(-(1 + alpha) / (1 - alpha)).

So one table over alpha and D, at gamma = 1 and tau = 1, covers every such ensemble.
"""

import logging
import math
from itertools import product

import numpy as np

from targetstate import theory
from targetstate.arrays import Columns, FloatArray
from targetstate.model import Model

log = logging.getLogger(__name__)

# The formulas change at 0. From 1 on, no start is infinitely far.
ALPHAS = np.array([*np.arange(-3, -0.1, 0.125), -0.06, -0.02, *np.arange(0, 0.9, 0.125), 0.97])
NOISE_STRENGTHS = 10 ** np.arange(-3, 2.1, 0.25)


def validity_table(alphas: FloatArray = ALPHAS, strengths: FloatArray = NOISE_STRENGTHS) -> Columns:
    """A row for each alpha and D, at beta = 0. D changes fastest.

    An error is the formula over the exact value, minus 1, and NaN if either is not to be had.
    `force_to_noise` is 2 gamma L^(alpha - beta + 1) / D at the exact mean.
    """
    rows = [_row(alpha, D) for alpha, D in product(alphas.tolist(), strengths.tolist())]
    if failed := sum(not row["converged"] for row in rows):
        log.warning("The exact theory did not converge at %d points, which stay empty.", failed)
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _row(alpha: float, D: float) -> dict[str, float | str]:
    model = Model(alpha=alpha, beta=0, gamma=1, D=D)
    exact = theory.exact(model, 1.0)
    try:
        paper = theory.paper(model, 1.0)
        mean_error = paper.mean[0] / exact.mean[0] - 1
        variance_error = paper.variance[0] / exact.variance[0] - 1
    except theory.NotApplicable:
        mean_error = variance_error = math.nan
    return {
        "alpha": alpha,
        "beta": model.beta,
        "D": D,
        "regime": theory.regime(model),
        "converged": exact.converged,
        "force_to_noise": float(model.z(np.log(exact.mean[0]))),
        "mean_error": mean_error,
        "variance_error": variance_error,
    }
