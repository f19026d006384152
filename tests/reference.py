"""Moments of 15 ensembles, from birth-death chains that share no code with the package.

The power laws' survival is rounded to four decimals, and all else to five significant digits.
"""

from dataclasses import dataclass

import numpy as np

from targetstate import Diffusion, Model, Uniform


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


@dataclass(frozen=True, eq=False)
class LawCase:
    """A value for each of three `tau`. `covariance` is between the last and an `earlier` time."""

    law: Diffusion
    start: float
    arrival: float
    tau: list
    survival: list
    mean: list
    variance: list
    earlier: float
    covariance: float


LAWS = {
    "well": LawCase(
        Diffusion(force="k * (m - L)", noise="D", parameters={"k": 1, "m": 1, "D": 1}),
        start=1.0,
        arrival=1.0,
        tau=[0.2, 1.0, 2.0],
        survival=[0.98373, 0.76117, 0.58484],
        mean=[0.68655, 1.1974, 1.3361],
        variance=[0.079604, 0.23336, 0.28768],
        earlier=0.6,
        covariance=0.017976,
    ),
    "population": LawCase(
        Diffusion(
            force="r * L * (1 - L / K)", noise="D * L", parameters={"r": 0.5, "K": 3, "D": 1}
        ),
        start=3.0,
        arrival=1.0,
        tau=[0.4, 2.0, 4.0],
        survival=[1.0, 0.97346, 0.86481],
        mean=[0.40017, 1.7831, 2.5848],
        variance=[0.079906, 1.2292, 1.8865],
        earlier=1.2,
        covariance=0.15369,
    ),
    "decision": LawCase(
        Diffusion(force="v", noise="D", parameters={"v": 0.8, "D": 1}, escape=2),
        start=1.0,
        arrival=0.16798,
        tau=[0.1, 0.5, 1.0],
        survival=[0.99593, 0.61996, 0.28593],
        mean=[0.50728, 0.90262, 0.98474],
        variance=[0.044643, 0.10463, 0.11101],
        earlier=0.3,
        covariance=0.0061147,
    ),
    "allele": LawCase(
        Diffusion(
            force="s * L * (1 - L)",
            noise="L * (1 - L) / N",
            parameters={"s": 0.05, "N": 20},
            escape=1,
        ),
        start=0.3,
        arrival=0.47819,
        tau=[1.0, 5.0, 10.0],
        survival=[1.0, 0.90755, 0.64999],
        mean=[0.048788, 0.197, 0.2879],
        variance=[0.0011325, 0.013106, 0.024369],
        earlier=3.0,
        covariance=0.002606,
    ),
    "enzyme": LawCase(
        Diffusion(
            force="-v * L / (K + L) - c",
            noise="D * (1 + L)",
            parameters={"v": 1.5, "K": Uniform(0.4, 1.6), "c": 0.2, "D": 0.1},
        ),
        start=4.0,
        arrival=1.0,
        tau=[0.3, 1.5, 3.0],
        survival=[1.0, 0.99986, 0.78337],
        mean=[0.32021, 1.3568, 2.7536],
        variance=[0.023067, 0.41402, 0.78049],
        earlier=0.9,
        covariance=0.1365,
    ),
}
