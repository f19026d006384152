"""What defines an ensemble beside its model: where paths start, and when they are recorded."""

import json
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from targetstate.arguments import positive_number, whole_number
from targetstate.arrays import FloatArray
from targetstate.errors import InputError
from targetstate.keys import EXPRESSION_FORM, PROCESS, SHORT_FORM
from targetstate.limits import MAX_ENSEMBLES
from targetstate.model.arrival import check_arrival
from targetstate.model.diffusion import Diffusion
from targetstate.model.distributions import Parameter, distribution_of, from_plain, non_negative
from targetstate.model.law import Law
from targetstate.model.power_law import Model

# An ensemble's keys with their values, as the configuration and the tables' metadata hold them.
Settings = Mapping[str, Any]


def model_of(settings: Settings) -> Law:
    keys = (*SHORT_FORM, *EXPRESSION_FORM, *PROCESS)
    return _law(json.dumps({key: settings[key] for key in keys if key in settings}))


# Checking a law is most of the cost of planning a point, and points often share their law. It is
# passed as JSON, because a dict cannot be a key of the cache.
@lru_cache(maxsize=MAX_ENSEMBLES)
def _law(as_json: str) -> Law:
    settings = json.loads(as_json)
    process = {key: settings[key] for key in PROCESS if settings.get(key) is not None}
    if "force" in settings:
        given = settings.get("parameters") or {}
        return Diffusion(
            force=settings["force"],
            noise=settings["noise"],
            parameters={name: from_plain(plain) for name, plain in given.items()},
            escape=settings.get("escape"),
            **process,
        )
    return Model(
        alpha=settings.get("alpha"),
        beta=settings["beta"],
        gamma=from_plain(settings["gamma"]),
        D=from_plain(settings["D"]),
        **process,
    )


def start_of(settings: Settings) -> Parameter:
    if settings["start"] == math.inf:
        # Only a theory without a simulation has such a start.
        return math.inf
    return _start_between_boundaries(from_plain(settings["start"]), settings.get("escape"))


def tau_of(settings: Settings) -> FloatArray:
    """An even grid, unless the settings list their `tau`, as those of a theory alone may."""
    if "tau" in settings:
        return np.array(settings["tau"])
    return tau_grid(settings["tau_max"], settings["tau_points"])


def checked_law(model: Law) -> Law:
    if not isinstance(model, Law):
        raise InputError(f"model must be a Model or a Diffusion, not a {type(model).__name__}.")
    return model


def checked_start(start: Parameter, law: Law | None = None) -> Parameter:
    """The starting distance: off the target, short of `escape`, and one from which paths end."""
    start = _start_between_boundaries(start, law.escape if law else None)
    if law:
        check_arrival(law, distribution_of(start))
    return start


def _start_between_boundaries(start: Parameter, escape: float | None) -> Parameter:
    start = non_negative("start", start)
    spread = distribution_of(start)
    if spread.can_be_zero:
        raise InputError("start must be above 0: a path that starts at the target has no approach.")
    # The end of a continuous range is never drawn.
    if escape and (top := spread.support[1]) >= escape and (top > escape or spread.atoms()):
        raise InputError(
            f"start must stay below escape = {escape:g}, but goes up to {top:g}. Use a nearer "
            "start, or a distribution with an upper end."
        )
    return start


def tau_grid(tau_max: float, tau_points: int) -> FloatArray:
    """The times before arrival at which an ensemble is recorded. 0 is not among them."""
    tau_max = positive_number("tau_max", tau_max)
    tau_points = whole_number("tau_points", tau_points, least=1)
    if np.isinf(tau_max * tau_points):
        raise InputError(f"tau_max = {tau_max:g} is too large. Use a longer unit of time.")
    return tau_max * np.arange(1, tau_points + 1) / tau_points
