"""Ensembles and the points of sweeps, with every key filled in and checked."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.model.distributions import Distribution, Parameter, to_plain
from targetstate.model.ensemble import model_of, start_of
from targetstate.pipeline.config.values import suggestion

Settings = dict[str, Any]

_REQUIRED = ("beta", "gamma", "D", "start", "trajectories", "tau_max")
# With these, any model that the other keys allow is valid. They stand in for keys that were
# refused, so that the rest of an entry can still be checked.
STAND_INS = {"alpha": 0.0, "beta": 0.0, "gamma": 1.0, "D": 1.0, "start": 1.0}
STAND_INS |= {"trajectories": 1, "tau_max": 1.0, "tau_points": 1}
# Marks an entry with such a key. Those that are like it inherit the mark.
INCOMPLETE = "incomplete"


def inherited(entry: Settings, ensembles: Mapping[str, Settings]) -> Settings:
    """The entry with the keys that its chain of `like` gives it. A null stops one passing on."""
    keys = dict(entry)
    chain: list[str] = []
    while (parent := keys.pop("like", None)) is not None:
        if parent in chain:
            circle = " -> ".join([*chain[chain.index(parent) :], parent])
            raise InputError(f"like is circular: {circle}. Remove it from one of them.")
        if parent not in ensembles:
            raise InputError(
                f"like names {parent}, which is no ensemble. {suggestion(parent, ensembles)}"
            )
        chain.append(parent)
        keys = ensembles[parent] | keys
    return {key: value for key, value in keys.items() if value is not None}


def complete(keys: Settings) -> Settings:
    """Checked settings in plain form."""
    keys = STAND_INS | keys if INCOMPLETE in keys else keys
    if missing := [key for key in _REQUIRED if key not in keys]:
        raise InputError(f"{', '.join(missing)} must be set here, or come through like.")
    keys = {"alpha": None, "tau_points": 100} | {key: to_plain(one) for key, one in keys.items()}
    model_of(keys)
    start_of(keys)
    if (samples := keys["trajectories"] * keys["tau_points"]) > limits.MAX_SAMPLES:
        raise InputError(
            f"trajectories times tau_points is {samples:,}, past the limit of "
            f"{limits.MAX_SAMPLES:,}. Lower one of them."
        )
    return dict(sorted(keys.items()))


def seeded(name: str, settings: Settings, seed: int) -> Settings:
    """The settings as a job gets them. `stream` is the seed that `simulate` is called with."""
    seed = settings.get("seed", seed)
    return settings | {"name": name, "seed": seed, "stream": int(_digest([seed, name])[:15], 16)}


def sweep_points(base: Settings, axes: Mapping[str, list[Any]]) -> dict[str, Settings]:
    """Each point's settings, under a name that depends on those alone."""
    if not axes:
        raise InputError("vary is missing. Give it an axis, such as vary: {D: [0.1, 0.2]}.")
    if (count := math.prod(map(len, axes.values()))) > limits.MAX_ENSEMBLES:
        raise InputError(
            f"vary gives {count:,} points, past the limit of {limits.MAX_ENSEMBLES:,}. "
            "Use fewer values."
        )
    points = {}
    for combination in itertools.product(*axes.values()):
        varied = dict(zip(axes, combination, strict=True))
        keys = base | varied
        try:
            settings = complete(keys)
        except InputError as error:
            where = ", ".join(f"{key} = {to_plain(value)}" for key, value in varied.items())
            raise InputError(f"At {where}: {error}") from None
        words = [key + _word(keys[key]) for key in ("alpha", "beta", "gamma", "D") if key in keys]
        points["_".join([*words, _digest(settings)[:12]])] = settings
    return points


def _word(value: Parameter) -> str:
    """A hint for the reader of a folder's name. The digest beside it is what tells points apart."""
    if isinstance(value, Distribution):
        return value.word(_word)
    return f"{value:.4g}".replace("+", "")


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
