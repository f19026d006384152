"""An entry of `ensembles:`: its keys, what it inherits through `like`, and its job's settings.

A law is written in one of two forms: the short form of a power law, or expressions.
"""

import hashlib
import json
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import MISSING, fields
from functools import cache
from numbers import Real
from typing import Annotated, Any, Union

from pydantic import AfterValidator, Field, PlainValidator, ValidationError

from targetstate import limits
from targetstate.errors import InputError
from targetstate.estimation.stored import ALL_TABLES, LEAN_TABLES, THEORY_TABLES
from targetstate.keys import EXPRESSION_FORM, SHORT_FORM, has_expressions, passed_on
from targetstate.model.copula import names_of_pair
from targetstate.model.distributions import (
    Distribution,
    Parameter,
    distribution_of,
    families,
    from_plain,
    is_distribution,
    to_plain,
)
from targetstate.model.ensemble import checked_start, model_of, start_of
from targetstate.model.expression import Expression
from targetstate.model.parsing import NAME
from targetstate.simulation.camera import MOST_DEPTH, MOST_SMOOTHING, Camera
from targetstate.validation import (
    WHOLE,
    FromZero,
    Number,
    Positive,
    StrictModel,
    as_float,
    model_with,
)
from targetstate.wording import quoted, suggestion

Settings = dict[str, Any]

COMMA_IN_EXPRESSION = "Inside {…} or […], a comma ends a value. Put the expression in quotes."


# Values that may be drawn from a distribution


@cache
def _written_form(family: type[Distribution]) -> type[StrictModel]:
    """The model of a distribution as a configuration has it, such as {uniform: [0.5, 1.5]}."""
    numbers = {
        field.name: (Number, ... if field.default is MISSING else field.default)
        for field in fields(family)
    }
    form: Any = list[Number]
    if family.form == "values" and len(numbers) > 1:
        lists = dict.fromkeys(numbers, (list[Number], ...))
        form = form | model_with(f"{family.__name__}Lists", lists)
    elif family.form == "named":
        form = model_with(f"{family.__name__}Numbers", numbers)
    elif family.form == "listed":
        form = Annotated[form, Field(min_length=len(numbers), max_length=len(numbers))]
    return model_with(family.__name__, {family.key(): (form, ...)})


def template_of(family: type[Distribution]) -> str:
    """That form for a reader, such as {uniform: [LOW, HIGH]}."""
    names = [field.name for field in fields(family)]
    forms = {
        "named": "{" + ", ".join(f"{name}: {name.upper()}" for name in names) + "}",
        "listed": f"[{', '.join(names).upper()}]",
        "values": "[VALUE, ...]",
    }
    return f"{{{family.key()}: {forms[family.form]}}}"


def parameter(value: Any) -> Parameter:
    """The number or the distribution that is written."""
    if not isinstance(value, Mapping | list):
        return as_float(value)
    for key, family in families().items():
        if key not in value:
            continue
        try:
            return from_plain(_written_form(family).model_validate(value).model_dump())
        except ValidationError as invalid:
            if (error := invalid.errors()[0])["type"] == "value_error":
                raise error["ctx"]["error"] from None
            if len(error["loc"]) == 1 and error["loc"][0] in {x.name for x in fields(family)[1:]}:
                inside = ", ".join(f"{field.name}: …" for field in fields(family))
                raise InputError(
                    f"{error['loc'][0]} goes inside {key}: {{{key}: {{{inside}}}}}."
                ) from None
    *templates, last = map(template_of, families().values())
    raise InputError(
        f"{reprlib.repr(value)} is not a distribution. Write {', '.join(templates)} or {last}."
    )


def _with_numbers_read(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_numbers_read(inner) for key, inner in value.items()}
    return list(map(_with_numbers_read, value)) if isinstance(value, list) else as_float(value)


def _signed(value: Any) -> Any:
    """Nothing is sorted or simplified yet: a sweep may set one of the numbers by its place."""
    parameter(value)
    return _with_numbers_read(value)


def _not_negative(value: Any) -> Any:
    if not (low := distribution_of(parameter(value)).support[0]) >= 0:
        of_what = " The distribution reaches down to it." if isinstance(value, Mapping) else ""
        raise InputError(f"{low:g} is negative.{of_what} Use values from 0 up.")
    return _with_numbers_read(value)


def canonical(value: Any) -> Any:
    """A checked value in its one plain form. A distribution without spread is its number."""
    if not is_distribution(value):
        return value
    distribution = distribution_of(from_plain(value))
    return distribution.support[0] if distribution.is_fixed else to_plain(distribution)


def _expression(value: Any) -> str:
    """The text, on one line. The law that it belongs to checks what it says."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(
            f"{reprlib.repr(value)} is not an expression. Write one such as -k * L. "
            "A distribution goes under parameters, and a list of expressions under a sweep's vary."
        )
    text = " ".join(str(value).split())
    if re.search(r"\b(min|max)\s*\(", text) and text.count("(") > text.count(")"):
        raise InputError(f"{quoted(text)} lacks a closing bracket. {COMMA_IN_EXPRESSION}")
    return text


def _correlation(value: Any) -> float | dict[str, float]:
    """Each pair in alphabetical order. The law that it belongs to checks the rest."""
    if not isinstance(value, Mapping):
        return as_float(value)
    pairs = {", ".join(names_of_pair(key)): as_float(number) for key, number in value.items()}
    if len(pairs) < len(value) or not pairs:
        raise InputError('Name each pair once, as in {"gamma, D": 0.8}.')
    return dict(sorted(pairs.items()))


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise InputError(f"{value:g} is no share. Use a number from 0 to below 1, such as 0.1.")
    return value


_WRITTEN: Any = Union[float, *map(_written_form, families().values())]
Drawn = Annotated[Any, PlainValidator(_not_negative, json_schema_input_type=_WRITTEN)]
SignedDrawn = Annotated[Any, PlainValidator(_signed, json_schema_input_type=_WRITTEN)]
ExpressionText = Annotated[str, PlainValidator(_expression, json_schema_input_type=str | float)]
Correlation = Annotated[
    Any, PlainValidator(_correlation, json_schema_input_type=float | dict[str, float])
]
Seed = Annotated[int, Field(ge=0, le=2**128), WHOLE]


# The keys. A file may be an overlay, so no model requires any.


class UnseededKeys(StrictModel):
    alpha: Number | None = None
    """Short form: the exponent of the force f(L) = -gamma L^alpha. Any number. It is not needed
    when `gamma` is 0."""
    beta: Number | None = None
    """Short form: the exponent of the noise D(L) = D L^beta. Any number, but from 2 up the target
    is reached only if `gamma` is above 0 and `alpha` below 1."""
    gamma: Drawn | None = None
    """Short form: the strength of the force, from 0 up. A number or a distribution."""
    D: Drawn | None = None
    """Short form: the strength of the noise, from 0 up. A number or a distribution. At 0 the target
    is reached only if `gamma` is above 0 and `alpha` below 1."""
    force: ExpressionText | None = None
    """Any other law: the force f(L), which is negative towards the target. An expression in L
    and the time t, or a number."""
    noise: ExpressionText | None = None
    """Any other law: the noise D(L), which is a variance per time. An expression or a number."""
    parameters: dict[str, SignedDrawn | None] | None = None
    """For each name in `force` and `noise`, a number or a distribution, of either sign.
    `parameters.K: 3` is short for `parameters: {K: 3}`."""
    escape: Positive | None = None
    """The distance of a second absorbing boundary, beyond `start`. It is optional, and needs
    `force` and `noise`."""
    persistence: Positive | None = None
    """The mean time after which a path's drawn parameters are all drawn anew. By default they last
    for life."""
    correlation: Correlation | None = None
    """Between the normal scores of drawn parameters, as in `{"gamma, D": 0.8}`. One number holds
    for all pairs."""
    counts: bool | None = None
    """`true` makes L a whole number, with births and deaths at the rates (noise ± force) / 2."""
    start: Drawn | None = None
    """The starting distance, above 0. A number or a distribution."""
    trajectories: Annotated[int, Field(ge=1, le=limits.MAX_TRAJECTORIES), WHOLE] | None = None
    """The number of paths."""
    tau_max: Positive | None = None
    """How long before its hit each path is recorded."""
    tau_points: Annotated[int, Field(ge=1, le=limits.MAX_TAU_POINTS), WHOLE] | None = None
    """Each path is recorded at each multiple of `tau_max / tau_points` before its hit, up to
    `tau_max`. Default: 100."""
    duration: Positive | None = None
    """Paths that have not arrived by this time are ended and counted. With it, the law need not
    bring them to the target."""
    inertia: FromZero | None = None
    """The time over which the noise is correlated."""
    hit_between_frames: bool | None = None
    """`true` takes frames at fixed times, so that τ counts from the first frame after the hit. An
    experiment always does."""
    unseen_crossings: bool | None = None
    """`true` lets a path cross the target and return between two frames. It needs `duration`."""
    exposure: FromZero | None = None
    """The time before each frame over which it averages, up to that between frames."""
    smoothing: Annotated[int, Field(ge=1, le=MOST_SMOOTHING), WHOLE] | None = None
    """Each value is the mean of so many frames, at most 1,000."""
    depth: Annotated[int, Field(ge=0, le=MOST_DEPTH), WHOLE] | None = None
    """Values are frequencies, and each is read from a sample of so many copies."""
    error: FromZero | None = None
    """The standard deviation of a normal error in each value. In an experiment, it can end a track
    early."""
    rounding: FromZero | None = None
    """Values are rounded to multiples of this."""
    lost_frames: Annotated[Number, AfterValidator(_share)] | None = None
    """The share of samples that are lost at random, below 1. A path's last is kept."""


class EnsembleKeys(UnseededKeys):
    """Those that a sweep can vary, in the order in which its table nests them."""

    seed: Seed | None = None
    """Replaces the top-level seed. Vary it for independent repeats."""


class EnsembleEntry(EnsembleKeys):
    like: str | None = None
    """The ensemble that gives every key that is not set here."""
    simulate: bool | None = None
    """`false` gives the theory alone, and `trajectories` is then not needed. Default: `true`."""
    keep_paths: bool | None = None
    """`false` gives the same moments without the two large tables, `trajectories` and `aligned`.
    Default: `true`."""


ENSEMBLE_KEYS = tuple(EnsembleKeys.model_fields)
# These are no settings of a job, so they change neither a point's name nor its random numbers.
STORAGE_KEYS = ("simulate", "keep_paths")
_REQUIRED = ("start", "trajectories", "tau_max")


# Keys that were refused

# These stand in for them, so that the rest of the entry can still be checked. With these values,
# any model that the other keys allow is valid.
_STAND_INS = {"alpha": 0.0, "beta": 0.0, "gamma": 1.0, "D": 1.0, "start": 1e-3}
_STAND_INS |= {"trajectories": 1, "tau_max": 1.0, "tau_points": 1}
_DEPENDENT = ("persistence", "correlation", "counts", "exposure", "unseen_crossings", "depth")
# This marks an entry with a refused key. Those that are like it inherit the mark.
INCOMPLETE = "incomplete"
# This marks an entry whose expressions cannot be checked, since a part of them was refused.
_WITHOUT_LAW = "without law"


def stand_ins(refused: Collection[str]) -> Settings:
    """What an entry gets in place of the keys that were refused."""
    found: Settings = {key: value for key, value in _STAND_INS.items() if key in refused}
    found[INCOMPLETE] = True
    if "duration" in refused:
        found["duration"] = 1e-3
    if any(key in refused for key in EXPRESSION_FORM):
        found[_WITHOUT_LAW] = True
    return found


# Inheritance


def inherited(
    entry: Settings, ensembles: Mapping[str, Settings], varied: Iterable[str] = ()
) -> Settings:
    """The entry with the keys that its chain of `like` gives it. A null stops one passing on.

    The keys that are `varied` count among the entry's own.
    """
    chain: list[str] = []
    parent = entry.get("like")
    while parent is not None:
        if parent in chain:
            circle = " -> ".join([*chain[chain.index(parent) :], parent])
            raise InputError(f"like is circular: {circle}. Remove it from one of them.")
        if parent not in ensembles:
            raise InputError(
                f"like names {parent}, which is no ensemble. {suggestion(parent, ensembles)}"
            )
        chain.append(parent)
        parent = ensembles[parent].get("like")
    keys: Settings = {}
    for parent in reversed(chain):
        keys = written_over(keys, ensembles[parent])
    keys = passed_on(keys, entry | dict.fromkeys(varied, True))
    return written_over(keys, entry)


def written_over(below: Settings, above: Settings) -> Settings:
    """Parameters merge by name, and any other key is replaced whole."""
    keys = passed_on(below, above) | above | {"like": None}
    if above.get("parameters") is not None:
        keys["parameters"] = (
            without_nulls(below.get("parameters", {}) | above["parameters"]) or None
        )
    return without_nulls(keys)


def without_nulls(keys: Mapping[str, Any]) -> Settings:
    return {key: value for key, value in keys.items() if value is not None}


# From keys to the settings of a job


def kept_tables(keys: Settings) -> tuple[str, ...]:
    """The tables that the keys `simulate` and `keep_paths` leave an ensemble."""
    if not keys.get("simulate", True):
        return THEORY_TABLES
    return ALL_TABLES if keys.get("keep_paths", True) else LEAN_TABLES


def complete(given: Settings) -> Settings:
    """Checked settings in plain form."""
    keys: Settings = {"tau_points": 100}
    if not given.get("simulate", True):
        keys["trajectories"] = 1  # The theory does not depend on it.
    for key in given.keys() - STORAGE_KEYS:
        if key == "parameters":
            keys[key] = {name: canonical(given[key][name]) for name in sorted(given[key])}
        else:
            keys[key] = canonical(given[key])
    if _WITHOUT_LAW in keys:
        keys = {key: value for key, value in keys.items() if key not in EXPRESSION_FORM}
    if INCOMPLETE in keys:
        # Whether these suit the law depends on the keys that were refused.
        keys = {key: value for key, value in keys.items() if key not in _DEPENDENT}
        keys = passed_on(_STAND_INS, keys) | keys
    _check_form(keys)
    _check_required(keys)
    defaults: Settings = {"alpha": None}
    if has_expressions(keys):
        defaults = {"parameters": {}, "escape": None}
    keys = defaults | keys
    if has_expressions(keys) and keys["parameters"].keys() - names_used(keys):
        _check_expressions(keys)
    law = model_of(keys)
    start = checked_start(start_of(keys), law)
    if "frame_interval" in keys:
        Camera.of(keys).check(law, start, keys["frame_interval"])
    else:
        Camera.of(keys).check(
            law, start, keys["tau_max"] / keys["tau_points"], "tau_max / tau_points"
        )
    if (samples := keys["trajectories"] * keys["tau_points"]) > limits.MAX_SAMPLES:
        raise InputError(
            f"trajectories times tau_points is {samples:,}, past the limit of "
            f"{limits.MAX_SAMPLES:,}. Lower one of them."
        )
    return dict(sorted(keys.items()))


def _check_form(keys: Settings) -> None:
    """Refuse keys of both forms, and half a law."""
    short = [key for key in SHORT_FORM if key in keys]
    if ("force" in keys) != ("noise" in keys):
        given, missing = ("force", "noise") if "force" in keys else ("noise", "force")
        why = " Together they replace an inherited power law." if short else ""
        raise InputError(f"{given} is set, but {missing} is not. Give both.{why}")
    if not short:
        return
    if "force" in keys:
        cure = "Keep one form. To replace an inherited law, give all of beta, gamma and D."
        if meant := names_used(keys).intersection(short):
            name = max(meant)
            cure = f"For the parameter {name} of the expressions, write parameters.{name}."
        raise InputError(
            f"The short form's {', '.join(short)} cannot stand beside force and noise. {cure}"
        )
    if "escape" in keys:
        raise InputError(
            f"escape needs the law as expressions. Replace {', '.join(short)} by "
            f"{_as_expressions(keys)}."
        )
    if "parameters" in keys:
        raise InputError(
            "parameters belongs to force and noise, and this law is in the short form. "
            "Set gamma and D directly, or give force and noise."
        )


def _as_expressions(keys: Settings) -> str:
    has_force = keys.get("gamma") != 0
    used = SHORT_FORM if has_force else ("beta", "D")
    parameters = json.dumps({key: keys.get(key, "…") for key in used}, ensure_ascii=False)
    force = "-gamma * L^alpha" if has_force else "0"
    return f"force: {force}, noise: D * L^beta, parameters: " + parameters.replace('"', "")


def _check_required(keys: Settings) -> None:
    required = _REQUIRED if has_expressions(keys) else ("beta", "gamma", "D", *_REQUIRED)
    if missing := [key for key in required if key not in keys]:
        other = " A law may also be given as force and noise." if "beta" in missing else ""
        raise InputError(f"{', '.join(missing)} must be set here, or come through like.{other}")


def _check_expressions(law: Settings) -> None:
    """That they can be evaluated, and use every parameter."""
    force, noise = (Expression(role, law[role], law["parameters"]) for role in ("force", "noise"))
    if unused := sorted(law["parameters"].keys() - force.names - noise.names):
        nulls = ", ".join(f"{name}: null" for name in unused)
        raise InputError(
            f"parameters has {', '.join(unused)}, which neither force nor noise uses. Use it, "
            f"or remove it. To remove what is inherited, write parameters: {{{nulls}}}."
        )


def names_used(keys: Mapping[str, Any]) -> set[str]:
    """The names in an entry's force and noise, which need not be valid."""
    expressions = (str(keys.get(role) or "") for role in ("force", "noise"))
    return {name for text in expressions for name in re.findall(rf"\b{NAME}", text)}


def seeded(name: str, settings: Settings, seed: int) -> Settings:
    """The settings as a job gets them. `stream` is the seed that `simulate` is called with."""
    seed = settings.get("seed", seed)
    return settings | {"name": name, "seed": seed, "stream": int(digest([seed, name])[:15], 16)}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
