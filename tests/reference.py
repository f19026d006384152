"""Moments of ten ensembles, from a birth-death chain that shares no code with the package.

Survival is rounded to four decimals, and the other values to five significant digits.
"""

from dataclasses import dataclass

import numpy as np

from targetstate import Model, Uniform


@dataclass(frozen=True, eq=False)
class Case:
    """Each array has a value for each tau. All tau lie on a grid of 100 points up to the last."""

    name: str
    model: Model
    start: float
    tau: np.ndarray
    survival: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    covariance_with_last: np.ndarray


def _case(name, model, start, rows):
    return Case(name, model, start, *np.array(rows, dtype=float).T)


# A row is tau, survival, mean, variance, and the covariance with the last tau.
_CASES = [
    _case(
        "noise_beta_0",
        Model(alpha=0, beta=0, gamma=0, D=0.2),
        start=3,
        rows=[
            (0.1, 1.0000, 0.22568, 0.0090704, 0.0026979),
            (0.5, 1.0000, 0.50463, 0.045352, 0.030859),
            (1, 1.0000, 0.71365, 0.090704, 0.090704),
        ],
    ),
    _case(
        "noise_beta_1",
        Model(alpha=0, beta=1, gamma=0, D=0.2),
        start=3,
        rows=[
            (0.1, 1.0000, 0.02, 0.0002, 0.0002),
            (0.5, 1.0000, 0.1, 0.005, 0.005),
            (1, 1.0000, 0.2, 0.02, 0.02),
        ],
    ),
    _case(
        "noise_beta_minus_1",
        Model(alpha=0, beta=-1, gamma=0, D=0.2),
        start=3,
        rows=[
            (0.1, 1.0000, 0.45304, 0.019652, 0.003721),
            (0.5, 1.0000, 0.77469, 0.057463, 0.033272),
            (1, 1.0000, 0.97605, 0.091217, 0.091217),
        ],
    ),
    _case(
        "noise_het_D_wide",
        Model(alpha=0, beta=1, gamma=0, D=Uniform(0.1, 0.4)),
        start=6,
        rows=[
            (0.2, 1.0000, 0.05, 0.0017, 0.0044),
            (1, 1.0000, 0.25, 0.0425, 0.05),
            (2, 1.0000, 0.5, 0.17, 0.17),
        ],
    ),
    _case(
        "force_beta_0",
        Model(alpha=-1, beta=0, gamma=1, D=0.2),
        start=20,
        rows=[
            (1, 1.0000, 1.5818, 0.098007, 0.030482),
            (5, 1.0000, 3.5369, 0.49004, 0.3432),
            (10, 1.0000, 5.002, 0.98007, 0.98007),
        ],
    ),
    _case(
        "force_beta_half",
        Model(alpha=-1, beta=0.5, gamma=1, D=0.2),
        start=20,
        rows=[
            (1, 1.0000, 1.6323, 0.11519, 0.040695),
            (5, 1.0000, 3.8732, 0.89083, 0.65156),
            (10, 1.0000, 5.6518, 2.1562, 2.1562),
        ],
    ),
    _case(
        "force_beta_minus_half",
        Model(alpha=-1, beta=-0.5, gamma=1, D=0.2),
        start=20,
        rows=[
            (1, 1.0000, 1.5353, 0.088563, 0.026841),
            (5, 1.0000, 3.345, 0.30381, 0.21176),
            (10, 1.0000, 4.6901, 0.51533, 0.51533),
        ],
    ),
    _case(
        "force_het_D_wide",
        Model(alpha=-1, beta=0, gamma=1, D=Uniform(0.1, 0.4)),
        start=20,
        rows=[
            (1, 1.0000, 1.6198, 0.12638, 0.052123),
            (5, 1.0000, 3.6219, 0.63191, 0.45776),
            (10, 1.0000, 5.1221, 1.2638, 1.2638),
        ],
    ),
    _case(
        "force_het_gamma_wide",
        Model(alpha=-1, beta=0, gamma=Uniform(0.5, 2.5), D=0.2),
        start=20,
        rows=[
            (1, 1.0000, 1.8441, 0.19939, 0.35012),
            (5, 1.0000, 4.1235, 0.99697, 1.0594),
            (10, 1.0000, 5.8315, 1.9939, 1.9939),
        ],
    ),
    _case(
        "short_start",
        Model(alpha=0, beta=1, gamma=1, D=0.2),
        start=2,
        rows=[
            (0.25, 1.0000, 0.3, 0.0075, 0.0012648),
            (1.25, 0.9226, 1.4261, 0.1266, 0.031621),
            (2.5, 0.1841, 1.9217, 0.12648, 0.12648),
        ],
    ),
]

CASES = {case.name: case for case in _CASES}
