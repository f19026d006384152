"""Exact moments of laws whose force and noise share one factor g(t), which only changes the clock.

With S(t) the integral of g, such a path at the time t is that of the steady law at S(t). Let
p(L, s) be the steady law's density of the paths that have not arrived, and u(L, s) that of the time
which they need from L. Then

    E[L(tau)^k; present] = integral of g(t + tau) p(L, S(t)) L^k u(L, S(t + tau) - S(t)) dL dt.

Both densities have closed forms for a constant force, and for a power law with alpha = beta - 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import targetstate as ts
from targetstate.arrays import FloatArray
from targetstate.polynomials import unit_rule


class Clock(NamedTuple):
    """g as text and as a function, its integral S, and a time by which all have arrived."""

    text: str
    rate: Callable[[FloatArray], FloatArray]
    elapsed: Callable[[FloatArray], FloatArray]
    end: float

    def law(self, steady: ts.Model) -> ts.Diffusion:
        force = f"-{steady.gamma} * L^{steady.alpha} * ({self.text})"
        return ts.Diffusion(force=force, noise=f"{steady.D} * L^{steady.beta} * ({self.text})")

    def moments(self, steady: ts.Model, start: float, tau: FloatArray) -> tuple[FloatArray, ...]:
        """The mean and the variance."""
        # Both rules crowd towards 0, where the densities are narrow.
        (t, dt), (L, dL) = _crowded_rule(self.end, 1500), _crowded_rule(8 * start, 3000)
        t, sums = t[:, None], []
        present = _density(steady, start, L, self.elapsed(t)) * dL * dt[:, None]
        for time in tau:
            needed = self.elapsed(t + time) - self.elapsed(t)
            weights = (self.rate(t + time) * present * _passage(steady, L, needed)).sum(axis=0)
            sums.append([weights @ L**k for k in range(3)])
        survival, first, second = np.transpose(sums)
        return first / survival, second / survival - (first / survival) ** 2


def _crowded_rule(end: float, size: int) -> tuple[FloatArray, FloatArray]:
    points, weights = unit_rule(size)
    return end * points**2, 2 * end * points * weights


def _bessel(law: ts.Model, L: FloatArray | float) -> tuple[FloatArray, float]:
    """The distance in which the noise is 1, and the index."""
    assert law.alpha == law.beta - 1
    p = 1 / (2 - law.beta)
    return 2 * p * np.sqrt(L ** (1 / p) / law.D), p * (1 + 2 * law.gamma / law.D)


def _density(law: ts.Model, start: float, L: FloatArray, s: FloatArray) -> FloatArray:
    if law.alpha == law.beta == 0:
        free = stats.norm.pdf(L, start - law.gamma * s, np.sqrt(law.D * s))
        return free * -np.expm1(-2 * start * L / (law.D * s))
    (R, mu), R0 = _bessel(law, L), _bessel(law, start)[0]
    of_R = R / s * (R0 / R) ** mu * np.exp(-((R - R0) ** 2) / (2 * s)) * special.ive(mu, R * R0 / s)
    return np.nan_to_num(of_R) * R / L * (1 - law.beta / 2)


def _passage(law: ts.Model, L: FloatArray, s: FloatArray) -> FloatArray:
    if law.alpha == law.beta == 0:
        return L / s * stats.norm.pdf(L, law.gamma * s, np.sqrt(law.D * s))
    R, mu = _bessel(law, L)
    return stats.invgamma.pdf(s, mu, scale=R**2 / 2)
