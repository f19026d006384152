"""How often the test of agreement rejects a correct theory, and how often a wrong D.

Usage: false_alarms.py [SEEDS]. The aligned paths are drawn from their exact distribution, so that
no bias of the simulator enters.
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

import targetstate as ts
from targetstate.estimation.sums import CovarianceSums, MomentSums
from targetstate.model.distributions import distribution_of
from targetstate.paper.agreement import compare


@dataclass(frozen=True)
class Bessel:
    """A power law with gamma = 0 or alpha = beta - 1, from an infinitely far start."""

    beta: float
    gamma: object
    D: object

    def paths(self, generator, count, tau):
        gamma, D = (
            distribution_of(value).quantile(generator.random(count))
            for value in (self.gamma, self.D)
        )
        p = 1 / (2 - self.beta)
        dimension, Z = 2 + 2 * p * (1 + 2 * gamma / D), [np.zeros(count)]
        for step in np.diff(tau, prepend=0):
            Z.append(step * generator.noncentral_chisquare(dimension, Z[-1] / step))
        return (np.transpose(Z[1:]) * D[:, None] / (2 * p) ** 2) ** p

    def theory(self, tau):
        model = ts.Model(alpha=self.beta - 1, beta=self.beta, gamma=self.gamma, D=self.D)
        return ts.theory.exact(model, tau)


@dataclass(frozen=True)
class Well:
    """Paths scatter about L = 1, until they `jump` away for good at a constant `rate`."""

    rate: float
    jump: float
    D: float = 0.01

    def paths(self, generator, count, tau):
        has_left = generator.exponential(1 / self.rate, (count, 1)) < tau
        return generator.normal(1, self.D**0.5, has_left.shape) + self.jump * has_left

    def theory(self, tau):
        left = -np.expm1(-self.rate * tau)
        jumps = np.minimum.outer(left, left) - np.outer(left, left)
        within = self.D * np.eye(len(tau)) + self.jump**2 * jumps
        return ts.theory.Prediction(tau, 1 + 0 * tau, 1 + self.jump * left, within, 0 * within)


def verdicts(law, paths, seeds, points=10, wrong_by=1, lifetime=np.inf):
    """Against a theory whose D is `wrong_by` a factor. Paths end at random, after a `lifetime`."""
    tau, generator = np.arange(1, points + 1) * 10 / points, np.random.default_rng(1)
    prediction = (law if wrong_by == 1 else replace(law, D=law.D * wrong_by)).theory(tau)
    assert prediction.converged
    prediction = replace(prediction, survival=np.exp(-tau / lifetime))
    theory = {
        name: columns | {"theory": np.full(len(columns["tau"]), "exact")}
        for name, columns in (
            ("theory_moments", prediction.moments_columns()),
            ("theory_covariance", prediction.covariance_columns()),
        )
    }
    found = Counter()
    for _ in range(seeds):
        distance = law.paths(generator, paths, tau)
        row, point = np.nonzero(generator.exponential(lifetime, (paths, 1)) > tau)
        moments, covariance = MomentSums(tau), CovarianceSums(tau)
        moments.add(point, distance[row, point])
        covariance.add(row, point, distance[row, point])
        tables = theory | {"moments": moments.table(), "covariance": covariance.table()}
        found[compare(tables, "exact", trajectories=paths).verdict] += 1
    return found


def one_in(count, rare, common):
    return ts.Choice([rare] + [common] * (count - 1))


NOISE, FORCE, WEAK = Bessel(0, 0, 0.2), Bessel(0, 1, 0.2), Bessel(0, 1, 0.002)
# A name, a law, the numbers of paths, and the options of `verdicts`.
CASES = [
    *((f"beta = {b}", Bessel(b, 0, 0.2), (200, 2000), {}) for b in (1.5, 1.7, 1.8, 1.9, 1.95)),
    ("beta = 1", Bessel(1, 0, 0.2), (30, 200), {}),
    ("beta = 1.5, 2% left", Bessel(1.5, 0, 0.2), (2000,), {"lifetime": 2.5}),
    ("force", FORCE, (30, 200), {}),
    ("log-normal D, CV 1", Bessel(1, 0, ts.LogNormal(0.2, 1)), (30, 200, 2000), {}),
    ("log-normal D, CV 3", Bessel(1, 0, ts.LogNormal(0.2, 3)), (200, 2000), {}),
    ("1 in 200 has 100 D", Bessel(0, 0, one_in(200, 20, 0.2)), (200, 2000), {}),
    ("1 in 200 has 10 gamma", Bessel(0, one_in(200, 10, 1), 0.02), (200, 2000), {}),
    ("well, 1 in 100 leaves", Well(1e-3, 3), (200, 2000), {}),
    ("well, 1 in 1,000 leaves", Well(1e-4, 10), (200, 2000), {}),
    ("noise, D 50% too high", NOISE, (300,), {"wrong_by": 1.5}),
    ("force, D 100% too high", FORCE, (300,), {"wrong_by": 2}),
    ("beta = 1.7, D 10% too high", Bessel(1.7, 0, 0.2), (2000,), {"wrong_by": 1.1}),
    ("weak noise, D 25% too high", WEAK, (2000,), {"wrong_by": 1.25}),
    ("weak noise, D 20% too low", WEAK, (2000,), {"wrong_by": 0.8}),
    ("noise, D 5% too high", NOISE, (20_000,), {"wrong_by": 1.05}),
    ("force, D 7.5% too high", FORCE, (20_000,), {"wrong_by": 1.075}),
]
# A wrong D is found in most seeds, so a few of them measure how often.
SHARE_FOR_POWER = 1 / 20

if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("| Case | Paths | Seeds | `disagrees` | `undecided` |\n|---|---|---|---|---|")
    for name, law, sizes, options in CASES:
        count = max(1, round(seeds * SHARE_FOR_POWER)) if "wrong_by" in options else seeds
        for paths in sizes:
            found = verdicts(law, paths, count, **options)
            cells = [f"{n:,}" for n in (paths, count, found["disagrees"], found["undecided"])]
            print(f"| {' | '.join([name, *cells])} |", flush=True)
