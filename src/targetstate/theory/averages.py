"""Averages over a parameter that differs from path to path."""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from targetstate.arrays import FloatArray
from targetstate.distributions import Choice, LogNormal, Parameter, Uniform, support
from targetstate.model import Model
from targetstate.theory.prediction import NotApplicable
from targetstate.theory.spectral import gauss_legendre, lobatto

# Larger Hermite rules spend most of their points where there are no paths.
_LARGEST_HERMITE_RULE = 40


def is_fixed(parameter: Parameter) -> bool:
    low, high = support(parameter)
    return low == high


def is_continuous(parameter: Parameter) -> bool:
    return not (is_fixed(parameter) or isinstance(parameter, Choice))


def fixed_parameters(model: Model) -> tuple[float, float]:
    """gamma and D, for a formula that describes one subpopulation."""
    if not (is_fixed(model.gamma) and is_fixed(model.D)):
        raise NotApplicable("This formula is for one subpopulation. Give gamma and D as numbers.")
    return support(model.gamma)[0], support(model.D)[0]


def mean_power(parameter: Parameter, power: float, unit: float = 1.0) -> float:
    """The mean of (parameter / unit)^power, which is inf where the average diverges."""
    low, high = (np.float64(end) / unit for end in support(parameter))
    with np.errstate(divide="ignore", over="ignore"):
        match parameter:
            case Uniform() if low == 0 < high:
                return float(high**power / (power + 1)) if power > -1 else math.inf
            case Uniform() if low < high:
                span = np.log(low / high)
                integral = np.expm1((power + 1) * span) / (power + 1) if power != -1 else span
                return float(high**power * integral / np.expm1(span))
            case LogNormal():
                log_median = parameter.log_mean - math.log(unit)
                return float(np.exp(power * log_median + (power * parameter.log_sd) ** 2 / 2))
            case Choice(values):
                return float(np.mean((np.array(values) / unit) ** power))
        return float(low**power)


def power_covariance(parameter: Parameter, first: float, second: float, unit: float) -> float:
    """The covariance of two powers of parameter / unit."""
    if is_fixed(parameter):
        return 0.0
    product = mean_power(parameter, first, unit) * mean_power(parameter, second, unit)
    covariance = mean_power(parameter, first + second, unit) - product
    # Rounding must not make the variance of a very narrow spread negative.
    return max(covariance, 0.0) if first == second else covariance


def quadrature(
    parameter: Parameter, size: int, with_ends: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Values and probabilities that stand for the parameter: `size` of them if it is continuous.

    `with_ends` puts values on the ends of a range, so that a kink close to one cannot go unseen.
    """
    if not is_continuous(parameter):
        listed = parameter.values if isinstance(parameter, Choice) else support(parameter)[:1]
        values, counts = np.unique(listed, return_counts=True)
        return values, counts / counts.sum()
    if isinstance(parameter, LogNormal) and size <= _LARGEST_HERMITE_RULE:
        normal, weights = hermegauss(size)
        return np.exp(parameter.log_mean + parameter.log_sd * normal), weights / weights.sum()
    return partial_quadrature(parameter, np.array(0.0), np.array(np.inf), size, with_ends)


def partial_quadrature(
    parameter: Parameter, low: FloatArray, high: FloatArray, size: int, with_ends: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Likewise, for the values from `low` up to `high` only. Results gain a last axis."""
    if not is_continuous(parameter):
        values, weights = quadrature(parameter, size)
        inside = (values >= low[..., None]) & (values < high[..., None])
        return np.broadcast_to(values, inside.shape), weights * inside
    low, high = (np.clip(end, *bulk(parameter))[..., None] for end in (low, high))
    points, weights = gauss_legendre(size)
    if with_ends:
        points, weights = lobatto(size + 1).points, lobatto(size + 1).weights
    if isinstance(parameter, LogNormal):
        half = np.log(high / low) / 2
        values = low * np.exp(half * (points + 1))
        normal = (np.log(values) - parameter.log_mean) / parameter.log_sd
        density = np.exp(-(normal**2) / 2) / (math.sqrt(2 * math.pi) * parameter.log_sd)
        return values, weights * half * density
    # Moments are powers of a parameter. In its cube root they stay smooth down to 0.
    roots = np.cbrt(low) + (np.cbrt(high) - np.cbrt(low)) * (points + 1) / 2
    weights = weights * (roots**2 + 1e-300)
    share = (high - low) / np.ptp(support(parameter))
    return roots**3, share * weights / weights.sum(axis=-1, keepdims=True)


def bulk(parameter: Parameter) -> tuple[float, float]:
    """The parameter's support, without the tails of a log-normal that hold 1e-15 of it."""
    if isinstance(parameter, LogNormal):
        reach = 8 * parameter.log_sd
        return math.exp(parameter.log_mean - reach), math.exp(parameter.log_mean + reach)
    return support(parameter)


def stretches(parameter: Parameter) -> list[tuple[float, float, float]]:
    """(low, high, probability) of each single value, or of a continuous parameter's one range."""
    if is_continuous(parameter):
        return [(*bulk(parameter), 1.0)]
    return [(value, value, weight) for value, weight in zip(*quadrature(parameter, 1), strict=True)]


def share_above(parameter: Parameter, value: FloatArray) -> FloatArray:
    """The probability that a continuous parameter exceeds the value."""
    if isinstance(parameter, LogNormal):
        from scipy.special import ndtr

        with np.errstate(divide="ignore"):
            return ndtr((parameter.log_mean - np.log(value)) / parameter.log_sd)
    low, high = support(parameter)
    return np.clip((high - value) / (high - low), 0, 1)
