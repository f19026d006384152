"""Ensembles, with every key filled in and checked."""

import hashlib
import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.keys import EXPRESSION_FORM, has_expressions
from targetstate.model.distributions import to_plain
from targetstate.model.ensemble import model_of, start_of
from targetstate.pipeline.config import forms
from targetstate.pipeline.config.values import signed_parameter, suggestion

Settings = dict[str, Any]

# These are no settings of a job, so they change neither a point's name nor its random numbers.
STORAGE_KEYS = ("simulate", "keep_paths")
_REQUIRED = ("start", "trajectories", "tau_max")
# With these, any model that the other keys allow is valid. They stand in for keys that were
# refused, so that the rest of an entry can still be checked.
_STAND_INS = {"alpha": 0.0, "beta": 0.0, "gamma": 1.0, "D": 1.0, "start": 1e-3}
_STAND_INS |= {"trajectories": 1, "tau_max": 1.0, "tau_points": 1}
# Marks an entry with such a key. Those that are like it inherit the mark.
INCOMPLETE = "incomplete"
# Marks one whose expressions cannot be checked, since a part of them was refused.
_WITHOUT_LAW = "without law"


def stand_ins(refused: Collection[str]) -> Settings:
    """What an entry gets in place of the keys that were refused."""
    marks = [INCOMPLETE] + [_WITHOUT_LAW] * any(key in refused for key in EXPRESSION_FORM)
    found = {key: value for key, value in _STAND_INS.items() if key in refused}
    return found | dict.fromkeys(marks, True)


def inherited(
    entry: Settings, ensembles: Mapping[str, Settings], varied: Iterable[str] = ()
) -> Settings:
    """The entry with the keys that its chain of `like` gives it. A null stops one passing on.

    The keys that are `varied` count among the entry's own.
    """
    chain: list[str] = []
    while (parent := (ensembles[chain[-1]] if chain else entry).get("like")) is not None:
        if parent in chain:
            circle = " -> ".join([*chain[chain.index(parent) :], parent])
            raise InputError(f"like is circular: {circle}. Remove it from one of them.")
        if parent not in ensembles:
            raise InputError(
                f"like names {parent}, which is no ensemble. {suggestion(parent, ensembles)}"
            )
        chain.append(parent)
    keys: Settings = {}
    for parent in reversed(chain):
        keys = written_over(keys, ensembles[parent])
    keys = forms.left_under(keys, entry | dict.fromkeys(varied, True))
    return written_over(keys, entry)


def written_over(below: Settings, above: Settings) -> Settings:
    """Parameters merge by name, and any other key is replaced whole."""
    keys = forms.left_under(below, above) | above | {"like": None}
    if above.get("parameters") is not None:
        merged = below.get("parameters", {}) | above["parameters"]
        keys["parameters"] = {name: one for name, one in merged.items() if one is not None} or None
    return {key: value for key, value in keys.items() if value is not None}


def kept_tables(keys: Settings) -> tuple[str, ...]:
    """The tables that the keys `simulate` and `keep_paths` leave an ensemble."""
    if not keys.get("simulate", True):
        return THEORY_TABLES
    return ALL_TABLES if keys.get("keep_paths", True) else LEAN_TABLES


def _settled(value: Any) -> Any:
    """A distribution in its one plain form, however it was written. Other values stay."""
    return to_plain(signed_parameter(value)) if isinstance(value, dict) else value


def complete(keys: Settings, *, must_arrive: bool = True) -> Settings:
    """Checked settings in plain form. In a movie of a fixed length, no path `must_arrive`."""
    if not keys.get("simulate", True):
        # The theory does not depend on it.
        keys = {"trajectories": 1} | keys
    given, keys = keys, {}
    for key in sorted(given.keys() - STORAGE_KEYS):
        if key == "parameters":
            keys[key] = {name: _settled(given[key][name]) for name in sorted(given[key])}
        else:
            keys[key] = _settled(given[key])
    if _WITHOUT_LAW in keys:
        keys = {key: value for key, value in keys.items() if key not in EXPRESSION_FORM}
    if INCOMPLETE in keys:
        keys = forms.left_under(_STAND_INS, keys) | keys
    forms.check_form(keys)
    required = _REQUIRED if has_expressions(keys) else ("beta", "gamma", "D", *_REQUIRED)
    if missing := [key for key in required if key not in keys]:
        other = " A law may also be given as force and noise." * ("beta" in missing)
        raise InputError(f"{', '.join(missing)} must be set here, or come through like.{other}")
    defaults: Settings = {"parameters": {}, "escape": None}
    keys = (defaults if has_expressions(keys) else {"alpha": None}) | {"tau_points": 100} | keys
    try:
        (model_of if must_arrive else forms.check_expressions)(keys)
    except InputError as error:
        raise InputError(f"{error}{forms.cure_for_unused(keys, error)}") from None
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
    return settings | {"name": name, "seed": seed, "stream": int(digest([seed, name])[:15], 16)}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
