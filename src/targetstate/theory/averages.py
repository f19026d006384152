"""Averages over a parameter that differs from path to path."""

import math

import numpy as np

from targetstate.distributions import Choice, LogNormal, Parameter, Uniform, support


def is_fixed(parameter: Parameter) -> bool:
    low, high = support(parameter)
    return low == high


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
