"""The process that approaches the target, and the times at which it is observed."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.distributions import (
    Parameter,
    can_be_zero,
    finite_number,
    from_plain,
    non_negative,
    support,
)
from targetstate.errors import InputError


@dataclass(frozen=True, init=False)
class Model:
    """dL = -gamma L^alpha dt + sqrt(D L^beta) dW (Itô), absorbed at L = 0.

    `gamma` and `D` are numbers, or distributions that are drawn once per path. `alpha` may be
    left out when `gamma` is 0, where it has no effect, and is then stored as 0.
    """

    alpha: float
    beta: float
    gamma: Parameter
    D: Parameter

    def __init__(
        self, *, alpha: float | None = None, beta: float, gamma: Parameter, D: Parameter
    ) -> None:
        object.__setattr__(self, "beta", finite_number("beta", beta))
        object.__setattr__(self, "gamma", non_negative("gamma", gamma))
        object.__setattr__(self, "D", non_negative("D", D))
        if alpha is None and self.has_force:
            raise InputError("alpha is missing. It can be left out only when gamma is 0.")
        object.__setattr__(self, "alpha", 0.0 if alpha is None else finite_number("alpha", alpha))
        self._check_arrival()

    @property
    def has_force(self) -> bool:
        return support(self.gamma)[1] > 0

    @property
    def has_noise(self) -> bool:
        return support(self.D)[1] > 0

    def _check_arrival(self) -> None:
        force_arrives = self.alpha < 1 and not can_be_zero(self.gamma)
        if self.beta >= 2 and not force_arrives:
            raise InputError(
                f"With beta = {self.beta:g} the target is never reached: the noise dies out near "
                "it, and no force with alpha < 1 takes over. beta ≥ 2 is unsupported; "
                "use beta < 2."
            )
        if self.beta >= 2:
            raise InputError(f"beta = {self.beta:g} is unsupported. Use beta < 2.")
        if can_be_zero(self.D) and not force_arrives:
            raise InputError(
                "With D = 0 the target is never reached, unless gamma > 0 and alpha < 1. "
                "Change those, or use D > 0."
            )


def model_from_plain(settings: Mapping[str, Any]) -> Model:
    """The model of an ensemble's settings, as the configuration and table metadata hold them."""
    return Model(
        alpha=settings.get("alpha"),
        beta=settings["beta"],
        gamma=from_plain(settings["gamma"]),
        D=from_plain(settings["D"]),
    )


def checked_start(start: Parameter) -> Parameter:
    """The starting distance, which must lie off the target."""
    start = non_negative("start", start)
    if can_be_zero(start):
        raise InputError("start must be above 0: a path that starts at the target has no approach.")
    return start


def whole_number(name: str, value: object, least: int) -> int:
    """The value as an int, or an error that names it. 2e4 is a whole number."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or int(value) < least:  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)  # type: ignore[call-overload]


def tau_grid(tau_max: float, tau_points: int) -> FloatArray:
    """The times before arrival at which an ensemble is recorded. 0 is not among them."""
    if finite_number("tau_max", tau_max) <= 0:
        raise InputError(f"tau_max must be above 0, not {tau_max:g}.")
    tau_points = whole_number("tau_points", tau_points, least=1)
    return float(tau_max) * np.arange(1, tau_points + 1) / tau_points
