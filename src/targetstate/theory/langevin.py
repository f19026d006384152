"""A sampler of the reverse-time Langevin equation (Eq. 2) of a power law.

With p = 1 / (2 - beta), the variable Z = 2 p² L^(1/p) / D obeys

    dZ = k dtau + sqrt(2 Z) dW,    k = 1 + p (z + 2 G - 1),

where z and G are those of `scale`. For a constant k this is a squared Bessel process, whose exact
step is a noncentral chi-squared variate. That step predicts, and the trapezoid rule corrects it for
the change of k.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arguments import whole_number
from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import Distribution
from targetstate.model.law import LARGEST_LOG_Z
from targetstate.theory.prediction import checked_tau
from targetstate.theory.regimes import power_law
from targetstate.theory.scale import noise_term

if TYPE_CHECKING:
    import pandas as pd

# These are tuned, and tests/theory/test_langevin.py holds them to the exact moments.
# A step, as a share of the time in which the drift changes.
_STEP = 0.03
# Paths begin at this share of the first time that matters.
_BEGINNING = 1e-5
# Early errors are mostly forgotten, so steps are longer by this power of how early they are, up to
# this factor.
_EARLY_POWER, _EARLY_FACTOR = 0.3, 10
# Above this steepness of the force, paths keep the spread that they gained at the crossover.
_KEEPS_SPREAD = 0.3
# A path's own time scale counts as at least this share of the time so far.
_SHORTEST_SCALE = 1e-3

_INSTEAD = "Simulate forward from a finite start instead, and align."


def sample_reverse(model: Law, tau: ArrayLike, *, trajectories: int, seed: int) -> "pd.DataFrame":
    """Paths of the reverse-time Langevin equation (Eq. 2), for an infinitely far start.

    Args:
        model: A power law. `gamma` and `D` may be distributions.
        tau: The times before arrival at which to record, above 0.
        trajectories: The number of paths.
        seed: A whole number from 0 up, which fixes the random numbers.

    Returns:
        An aligned table with the columns `track`, `tau` and `distance`. Each track has a row at
        tau = 0, and one for each of `tau` in increasing order.

    Raises:
        InputError: An argument is out of range.
        NotApplicable: The law is no power law, beta is 2 or more, or there is a force with
            alpha > 1, under which these paths reach infinity.
    """
    import pandas as pd

    times = np.unique(checked_tau(tau))
    count = whole_number("trajectories", trajectories, least=1)
    random = np.random.default_rng(whole_number("seed", seed, least=0))
    model = power_law(model, _INSTEAD)
    if model.has_noise and model.beta >= 2:
        raise NotApplicable(f"The reverse sampler needs beta < 2. {_INSTEAD}")
    if model.comes_from_infinity:
        raise NotApplicable(
            f"With alpha = {model.alpha:g} > 1 reverse paths reach infinity in a finite time. "
            + _INSTEAD
        )
    gamma, D = (
        parameter.quantile(random.random(count))
        if isinstance(parameter, Distribution)
        else np.full(count, parameter)
        for parameter in model.parameters.values()
    )

    distance, noisy = np.zeros((count, len(times) + 1)), D > 0
    if noisy.any():
        distance[noisy, 1:] = _noisy_paths(model, gamma[noisy], D[noisy], times, random)
    if not noisy.all():
        distance[~noisy, 1:] = model.deterministic_distance(gamma[~noisy, None], times)
    table = pd.DataFrame(
        {
            "track": np.repeat(np.arange(count), len(times) + 1),
            "tau": np.tile(np.concatenate([[0], times]), count),
            "distance": distance.ravel(),
        }
    )
    # `agreement` then need not allow for a hit between two frames.
    table.attrs["has_exact_tau"] = True
    return table


def _gamma_shape(log_z: FloatArray, n: float, p: float) -> FloatArray:
    """k, the reverse drift of Z, where z grows as L^n and L as Z^p."""
    return 1 + p * (np.exp(np.minimum(log_z, LARGEST_LOG_Z)) + 2 * noise_term(log_z, n) - 1)


def _noisy_paths(
    model: Model, gamma: FloatArray, D: FloatArray, times: FloatArray, random: np.random.Generator
) -> FloatArray:
    """The distances, with a row for each path and a column for each of the `times`."""
    n, p = model.z_exponent, model.diffusive_exponent
    # z grows as this power of Z.
    steepness = n * p if model.has_force else 0.0
    log_unit = p * np.log(D / (2 * p**2))
    with np.errstate(divide="ignore", over="ignore"):
        log_z_unit = np.log(2 * gamma / D) + n * log_unit
        # Inside the crossover k hardly changes, however short the path's own time scale is.
        crossover = np.exp(-log_z_unit / steepness) if steepness > 0 else np.zeros_like(D)

    matters = np.minimum(times[0], np.where(steepness > _KEEPS_SPREAD, crossover, np.inf))
    now = _BEGINNING * matters
    Z = now * random.gamma(1 + p, size=len(D))
    if steepness < 1:
        power = 1 / (1 - steepness)
        Z += (p * np.exp(log_z_unit) * now / power) ** power
    k = _gamma_shape(log_z_unit + steepness * np.log(Z), n, p)

    paths = np.empty((len(D), len(times)))
    for column, time in enumerate(times):
        while len(i := np.flatnonzero(now < time)):
            frozen = np.maximum(k[i], 1)
            own_time = np.maximum(np.maximum(Z[i], crossover[i]) / frozen, _SHORTEST_SCALE * now[i])
            share = _STEP * np.clip((matters[i] / now[i]) ** _EARLY_POWER, 1, _EARLY_FACTOR)
            h = share / max(1, abs(steepness)) * np.minimum(now[i], own_time)
            h = np.minimum(h if steepness else np.inf, time - now[i])
            guess = h / 2 * random.noncentral_chisquare(2 * frozen, 2 * Z[i] / h)
            k_guess = _gamma_shape(log_z_unit[i] + steepness * np.log(guess), n, p)
            Z[i] = guess + np.clip(h * ((k[i] + k_guess) / 2 - frozen), -guess / 2, guess)
            k[i] = _gamma_shape(log_z_unit[i] + steepness * np.log(Z[i]), n, p)
            now[i] = np.where(h < time - now[i], now[i] + h, time)
        paths[:, column] = np.exp(log_unit + p * np.log(Z))
    return paths
