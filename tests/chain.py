"""Moments of any law from a forward birth-death chain, which shares no code with the solver.

The density at tau is the time that a path spends at L, times the density of the first passage from
there. Two grids are extrapolated.
"""

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import logsumexp

# exp(x) is about the sum of these residues over (x - pole): the Padé approximant of order 5.
_DENOMINATOR = np.poly1d([-1 / 60, 3 / 20, -3 / 5, 1])
_POLES = _DENOMINATOR.roots
_RESIDUES = np.polyval([1 / 20, 2 / 5, 1], _POLES) / _DENOMINATOR.deriv()(_POLES)


def summary(prediction, first=0, second=1):
    """What `chain` gives: the arrival, three moments at each of two times, and their covariance."""
    moments = np.array([prediction.survival, prediction.mean, prediction.variance])
    covariance = prediction.covariance[first, second]
    return np.array([prediction.arrival, *moments[:, first], *moments[:, second], covariance])


def largest_error(found, expected):
    """Relative. The covariance counts against its two standard deviations."""
    return np.abs((found - expected) / [*expected[:-1], np.sqrt(expected[3] * expected[6])]).max()


def chain(law, tau, start, top=None, power=1, cells=500, steps=60):
    """Paths are reflected at `top`. The points gather at each boundary as this `power`."""
    results = []
    for factor in (1, 2):
        if law.escape:
            t = np.linspace(0, 1, factor * cells // 2 + 1) ** power
            L = np.append(start * t, law.escape - (law.escape - start) * t[-2::-1])
        else:
            below = factor * round(cells * (start / top) ** (1 / power))
            L = start * (np.arange(factor * cells + 1) / below) ** power
        results.append(_on_grid(law, tau, L, np.argmin(np.abs(L - start)), steps))
    return results[1] + (results[1] - results[0]) / 3


def _on_grid(law, tau, L, start, steps):
    width = np.diff(L)[:, None] / 16
    x = L[:-1, None] + width * (np.arange(16) + 0.5)
    rise = 2 * law.force(x) / law.noise(x) * width
    potential = np.cumsum(rise).reshape(x.shape) - rise / 2
    log_ds, log_dm = np.log(width) - potential, np.log(2 * width / law.noise(x)) + potential
    log_cell = logsumexp(log_ds, axis=1)
    share = np.exp(log_ds - log_cell[:, None])
    upwards, downwards = share.cumsum(1) - share / 2, share[:, ::-1].cumsum(1)[:, ::-1] - share / 2
    from_above = np.append(logsumexp(log_dm, b=downwards, axis=1)[1:], -np.inf)
    log_mass = np.logaddexp(logsumexp(log_dm, b=upwards, axis=1), from_above)
    down, up = np.exp(-log_cell - log_mass), np.exp(-np.append(log_cell[1:], np.inf) - log_mass)

    log_s = log_odds = np.logaddexp.accumulate(log_cell)
    arrival, inner = 1, slice(None, -1 if law.escape else None)
    if law.escape:
        log_rest = np.append(np.logaddexp.accumulate(log_cell[::-1])[-2::-1], -np.inf)
        arrival, log_odds = np.exp(log_rest[start - 1] - log_s[-1]), log_s - log_rest
    stay = np.exp(log_s + log_mass + np.minimum(log_odds[start - 1] - log_odds, 0))[inner]
    L, down, up = L[1:][inner], down[inner], up[inner]

    def later(values, duration):
        rates = np.array([np.roll(up, 1), -up - down, np.roll(down, -1)]) * duration / steps
        for _ in range(steps):
            values = sum(
                residue
                * solve_banded((1, 1), rates - [[0], [1], [0]] * np.array(pole), values + 0j)
                for pole, residue in zip(_POLES, _RESIDUES, strict=True)
            ).real
        return values

    def moments(passage):
        mean = stay @ (L * passage) / (stay @ passage)
        return stay @ passage, mean, stay @ ((L - mean) ** 2 * passage) / (stay @ passage)

    passage = later(down[0] * np.eye(1, len(L))[0], tau[0])
    first = moments(passage)
    passage, carried = later(np.transpose([passage, (L - first[1]) * passage]), tau[1] - tau[0]).T
    second = moments(passage)
    return np.array([arrival, *first, *second, stay @ ((L - second[1]) * carried) / second[0]])
