"""A sampler of the reverse-time Langevin equation."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.distributions import Distribution
from targetstate.model import Model, whole_number
from targetstate.theory.prediction import NotApplicable, checked_tau
from targetstate.theory.regimes import force_exponent
from targetstate.theory.scale import gamma_shape

if TYPE_CHECKING:
    import pandas as pd

# A step, as a share of the time in which the drift changes.
_STEP = 0.03
# Paths begin at this share of the first time that matters.
_BEGINNING = 1e-5


def sample_reverse(model: Model, tau: ArrayLike, *, trajectories: int, seed: int) -> "pd.DataFrame":
    """Reverse paths for an infinitely distant start, as an aligned table: track, tau, distance.

    Each track has a row at tau = 0, and one for each of `tau` in increasing order.
    """
    import pandas as pd

    times = np.unique(checked_tau(tau))
    count = whole_number("trajectories", trajectories, least=1)
    random = np.random.default_rng(whole_number("seed", seed, least=0))
    if model.has_force and model.alpha > 1:
        raise NotApplicable(
            f"With alpha = {model.alpha:g} > 1 reverse paths reach infinity in a finite time. "
            "Simulate forward from a finite start instead."
        )
    gamma, D = (
        each.quantile(random.random(count))
        if isinstance(each, Distribution)
        else np.full(count, each)
        for each in (model.gamma, model.D)
    )

    distance, noisy, alpha = np.zeros((count, len(times) + 1)), D > 0, model.alpha
    distance[noisy, 1:] = _noisy_paths(model, gamma[noisy], D[noisy], times, random)
    if not noisy.all():
        distance[~noisy, 1:] = ((1 - alpha) * np.outer(gamma[~noisy], times)) ** (1 / (1 - alpha))
    return pd.DataFrame(
        {
            "track": np.repeat(np.arange(count), len(times) + 1),
            "tau": np.tile(np.concatenate([[0], times]), count),
            "distance": distance.ravel(),
        }
    )


def _noisy_paths(
    model: Model, gamma: FloatArray, D: FloatArray, times: FloatArray, random: np.random.Generator
) -> FloatArray:
    """Steps in Z (see `Reverse`) that are exact for a constant k, then corrected for its change."""
    n, p = force_exponent(model), 1 / (2 - model.beta)
    steepness = n * p if model.has_force else 0.0
    log_unit = p * np.log(D / (2 * p**2))
    with np.errstate(divide="ignore", over="ignore"):
        log_z_unit = np.log(2 * gamma / D) + n * log_unit
        # Inside the crossover k hardly changes, however short the path's own time scale is.
        crossover = np.exp(-log_z_unit / steepness) if steepness > 0 else np.zeros_like(D)

    # Under a force that grows outwards, paths keep the spread that they gained at the crossover.
    matters = np.minimum(times[0], np.where(steepness > 0.3, crossover, np.inf))
    now = _BEGINNING * matters
    Z = now * random.gamma(1 + p, size=len(D))
    if steepness < 1:
        power = 1 / (1 - steepness)
        Z += (p * np.exp(log_z_unit) * now / power) ** power
    k = gamma_shape(log_z_unit + steepness * np.log(Z), n, p)

    paths = np.empty((len(D), len(times)))
    for column, time in enumerate(times):
        while len(i := np.flatnonzero(now < time)):
            frozen = np.maximum(k[i], 1)
            own_time = np.maximum(np.maximum(Z[i], crossover[i]) / frozen, 1e-3 * now[i])
            # Early errors are mostly forgotten, so early steps can be longer.
            share = _STEP * np.clip((matters[i] / now[i]) ** 0.3, 1, 10)
            h = share / max(1, abs(steepness)) * np.minimum(now[i], own_time)
            h = np.minimum(h if steepness else np.inf, time - now[i])
            guess = h / 2 * random.noncentral_chisquare(2 * frozen, 2 * Z[i] / h)
            k_guess = gamma_shape(log_z_unit[i] + steepness * np.log(guess), n, p)
            Z[i] = guess + np.clip(h * ((k[i] + k_guess) / 2 - frozen), -guess / 2, guess)
            k[i] = gamma_shape(log_z_unit[i] + steepness * np.log(Z[i]), n, p)
            now[i] = np.where(h < time - now[i], now[i] + h, time)
        paths[:, column] = np.exp(log_unit + p * np.log(Z))
    return paths
