"""What defines an ensemble beside its model: where paths start, and when they are recorded."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from targetstate.arguments import positive_number, whole_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.model.distributions import Parameter, distribution_of, from_plain, non_negative
from targetstate.model.power_law import Model

# An ensemble's keys with their values, as the configuration and the tables' metadata hold them.
Settings = Mapping[str, Any]


def model_of(settings: Settings) -> Model:
    return Model(
        alpha=settings.get("alpha"),
        beta=settings["beta"],
        gamma=from_plain(settings["gamma"]),
        D=from_plain(settings["D"]),
    )


def start_of(settings: Settings) -> Parameter:
    return checked_start(from_plain(settings["start"]))


def tau_of(settings: Settings) -> FloatArray:
    return tau_grid(settings["tau_max"], settings["tau_points"])


def checked_start(start: Parameter) -> Parameter:
    """The starting distance, which must lie off the target."""
    start = non_negative("start", start)
    if distribution_of(start).can_be_zero:
        raise InputError("start must be above 0: a path that starts at the target has no approach.")
    return start


def tau_grid(tau_max: float, tau_points: int) -> FloatArray:
    """The times before arrival at which an ensemble is recorded. 0 is not among them."""
    tau_max = positive_number("tau_max", tau_max)
    tau_points = whole_number("tau_points", tau_points, least=1)
    return tau_max * np.arange(1, tau_points + 1) / tau_points
