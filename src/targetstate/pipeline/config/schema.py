"""Every key of a configuration. A file may be an overlay, so none is required here."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    WithJsonSchema,
    create_model,
    model_validator,
)

from targetstate import limits
from targetstate.errors import InputError
from targetstate.experiments.measures import MEASURES
from targetstate.keys import PARAMETER
from targetstate.model.distributions import Distribution, families
from targetstate.pipeline.config import styles, values
from targetstate.plotting.kinds import all_kinds
from targetstate.tracks.dataset import Dataset

# The text form is for editors whose YAML takes 1e-3 for text.
_NUMBER = {"type": ["number", "string"], "pattern": f"^{values.NUMBER}$"}


def _list_of(item: dict[str, Any], length: int | None = None) -> dict[str, Any]:
    bounds = {"minItems": length, "maxItems": length} if length else {"minItems": 1}
    return {"type": "array", "items": item, **bounds}


def _object(**keys: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "object",
        "properties": keys,
        "required": [*keys],
        "additionalProperties": False,
    }


def _distribution(family: type[Distribution]) -> dict[str, Any]:
    names = [one.name for one in fields(family)]
    named = _object(**dict.fromkeys(names, _NUMBER)) | {"required": values.required_fields(family)}
    listed = _list_of(_NUMBER, len(names) if family.form == "listed" else None)
    return _object(**{family.key(): named if family.form == "named" else listed})


_PARAMETER = {"anyOf": [_NUMBER, *map(_distribution, families().values())]}
_SHAPES: dict[Any, dict[str, Any]] = {
    values.parameter: _PARAMETER,
    values.signed_parameter: _PARAMETER,
    values.expression: {"type": ["string", "number"]},
}
_RANGES = [_object(linspace=_list_of(_NUMBER, 3)), _object(geomspace=_list_of(_NUMBER, 3))]
_SEED = values.whole(0, 2**128)

# How each key of an ensemble is read, and what it means. Sweeps can vary any of them.
ENSEMBLE_KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "alpha": (values.number, "Exponent of the force -gamma L^alpha. Not needed when gamma is 0."),
    "beta": (values.number, "Exponent of the noise sqrt(D L^beta). Below 2, unless alpha < 1."),
    "gamma": (values.parameter, "Strength of the force: a number, or drawn once per path."),
    "D": (values.parameter, "Strength of the noise: a number, or drawn once per path."),
    "force": (values.expression, "The force f(L), as an expression: negative towards the target."),
    "noise": (values.expression, "The noise D(L), as an expression: the variance per time."),
    "parameters": (values.signed_parameter, "Each name in force and noise: a number, or drawn."),
    "escape": (values.positive, "A second absorbing distance, for a law with force and noise."),
    "start": (values.parameter, "Starting distance: a number, or drawn once per path."),
    "trajectories": (values.whole(1, limits.MAX_TRAJECTORIES), "Number of paths."),
    "tau_max": (values.positive, "How long before its hit each path is recorded."),
    "tau_points": (values.whole(1, limits.MAX_TAU_POINTS), "Frames up to tau_max. Default 100."),
    "seed": (_SEED, "Replaces the top-level seed for this ensemble."),
}
# The same for how an experiment is filmed.
MOVIE_KEYS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "duration": (values.positive, "The movie's length. Default: the last tau_max of each track."),
    "frame_interval": (values.positive, "The time between frames. Default: tau_max / tau_points."),
    "error": (values.from_zero, "The standard deviation of the measurement error."),
    "exposure": (values.from_zero, "The time over which a frame averages, up to frame_interval."),
    "lost_frames": (values.share, "The share of samples that are lost at random."),
    "rounding": (values.from_zero, "Values are rounded to multiples of this."),
    "smoothing": (values.whole(1, 1000), "Each value is the mean of so many frames."),
    "inertia": (values.from_zero, "The time over which the noise is correlated."),
    "depth": (values.whole(0, 10**9), "Values are frequencies, each read from so many copies."),
    "ends_at": (values.parameter, "Each track ends when it passes this value, as at division."),
    "groups": (values.whole(0, 10**6), "The number of groups, such as days, in each condition."),
    "group_cv": (values.from_zero, "The CV between groups of a factor on force, and one on noise."),
}
VARIABLE_KEYS = ENSEMBLE_KEYS | MOVIE_KEYS
WHOLE_KEYS = ("trajectories", "tau_points", "seed", "smoothing", "depth", "groups")


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


def _value(key: str, *, as_axis: bool) -> Any:
    parse = VARIABLE_KEYS[key][0]
    shape = _SHAPES.get(parse, _NUMBER)

    def read(value: Any) -> Any:
        if value is None:
            return None
        if as_axis:
            return values.axis(value, parse, key in WHOLE_KEYS)
        checked = parse(value)
        return values.as_written(value) if isinstance(value, Mapping) else checked

    shapes = [_list_of(shape), *_RANGES] if as_axis else [shape]
    published = WithJsonSchema({"anyOf": [*shapes, {"type": "null"}]})
    return Annotated[Any, PlainValidator(read), published]


def _field(key: str, *, as_axis: bool) -> Any:
    value = _value(key, as_axis=as_axis)
    by_name: Any = dict[str, value] | None  # type: ignore[valid-type]
    return by_name if key == "parameters" else value, Field(None, description=VARIABLE_KEYS[key][1])


class _Derived(_Strict):
    like: str | None = None
    """The ensemble that gives every key that is not set here."""
    simulate: bool | None = None
    """false gives the theory alone."""
    keep_paths: bool | None = None
    """false gives the same moments without the tables trajectories and aligned."""


class _Compound(_Strict):
    """Sets aside the axes with a dot or a comma in their name, which no field can stand for."""

    _compound: dict[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _set_aside(cls, given: Any, validate: Callable[[Any], Any]) -> Any:
        if not isinstance(given, Mapping):
            return validate(given)
        compound = {name: one for name, one in given.items() if re.search("[.,]", name)}
        axes = validate({name: one for name, one in given.items() if name not in compound})
        axes._compound = {name: one for name, one in compound.items() if one is not None}
        return axes

    @property
    def compound(self) -> dict[str, Any]:
        return self._compound


Ensemble: Any = create_model(
    "Ensemble", __base__=_Derived, **{key: _field(key, as_axis=False) for key in ENSEMBLE_KEYS}
)
Axes: Any = create_model(
    "Axes", __base__=_Compound, **{key: _field(key, as_axis=True) for key in ENSEMBLE_KEYS}
)


_Style = Annotated[Any, PlainValidator(styles.read), WithJsonSchema(styles.SHAPE)]


class Sweep(Ensemble):
    vary: Axes | None = None
    """The axes: keys, nested values such as gamma.lognormal.cv, or several as in "alpha, beta"."""
    style: _Style = None
    """How figures/sweep_NAME looks. It is written over the style for all."""


def _targets(given: Any) -> dict[str, float] | None:
    if not isinstance(given, Mapping | None):
        raise InputError("It must hold columns with their limits, such as {dynamics_right: 0.9}.")
    if unknown := [key for key in given or () if key not in MEASURES]:
        raise InputError(f"{unknown[0]} takes no target. {values.suggestion(unknown[0], MEASURES)}")
    return {key: values.from_zero(one) for key, one in given.items()} if given else None


_MOVIE = {key: _field(key, as_axis=False) for key in VARIABLE_KEYS}
Versus: Any = create_model(
    "Versus", __base__=_Strict, **{k: _MOVIE[k] for k in _MOVIE if k != "seed"}
)
MovieAxes: Any = create_model(
    "MovieAxes", __base__=_Compound, **{key: _field(key, as_axis=True) for key in VARIABLE_KEYS}
)
_Replicates = Annotated[
    Any,
    PlainValidator(lambda x: x if x is None else values.whole(1, limits.MAX_REPLICATES)(x)),
    WithJsonSchema({"anyOf": [_NUMBER, {"type": "null"}]}),
]
_Targets = Annotated[Any, PlainValidator(_targets), WithJsonSchema({"type": ["object", "null"]})]


class _ExperimentKeys(_Strict):
    like: str | None = None
    """The ensemble, or else the experiment, that gives every key that is not set here."""
    replicates: _Replicates = None
    """How many movies are simulated and analysed at each point. Default 100."""
    vary: MovieAxes | None = None
    """The axes, as in a sweep. They may also be keys of the movie, or such as versus.gamma."""
    versus: Versus | None = None
    """The keys in which a second condition differs. The two are then compared."""
    shared_groups: bool | None = None
    """true if each group holds tracks of both conditions."""
    only_arrivals: bool | None = None
    """true keeps only the tracks that arrive within the movie."""
    random_length: bool | None = None
    """true begins each record at a random time before its end."""
    unseen_crossings: bool | None = None
    """true lets a track cross the target and return between two frames."""
    counts: bool | None = None
    """true simulates births and deaths of whole numbers, with the law's force and noise."""
    options: dict[str, Any] | None = None
    """Options of align and analyze, as under datasets."""
    rivals: list[str] | None = None
    """Wrong laws, as 'FORCE; NOISE', which are fitted beside the true one."""
    targets: _Targets = None
    """Limits on columns of the table. Its column missed then names those that are not met."""
    label: str | None = None
    """Text for the table's column label. Default: the name."""
    section: str | None = None
    """Text for the table's column section."""


Experiment: Any = create_model("Experiment", __base__=_ExperimentKeys, **_MOVIE)


KINDS = all_kinds()
FigureKindName: Any = Literal[tuple(KINDS)]
_Shown = str | dict[str, Any]


class _FigureKeys(_Strict):
    kind: FigureKindName | None = None
    """What to draw."""
    ensembles: list[_Shown] | list[list[_Shown]] | None = None
    """Names of ensembles or datasets, or points as in {sweep: NAME, D: 0.1}. For some kinds, a list
    of lists gives rows of panels."""
    caption: str | None = None
    """Text for the figure in the report."""
    style: _Style = None
    """How this figure looks. It is written over the style for all."""


def _figure_options() -> dict[str, Any]:
    """The options of every kind. An overlay may set one without naming the kind."""
    found: dict[str, Any] = {}
    for name in dict.fromkeys(name for kind in KINDS.values() for name in kind.options):
        owners = {key: kind.options[name] for key, kind in KINDS.items() if name in kind.options}
        first, *others = owners.values()
        if name in _FigureKeys.model_fields or any(one.type != first.type for one in others):
            raise InputError(
                f"The option {name} of the figure kind {' and '.join(owners)} has another meaning "
                "elsewhere. Rename it."
            )
        meaning = f"Kind {' or '.join(owners)}. {first.help}"
        found[name] = first.type | None, Field(None, description=meaning)
    return found


FigureEntry: Any = create_model("Figure", __base__=_FigureKeys, **_figure_options())


class Configuration(_Strict):
    """The configuration of a targetstate workflow. Any key set to null is removed."""

    format_version: Annotated[
        Any, PlainValidator(values.whole(1, 10**6)), WithJsonSchema(_NUMBER)
    ] = 1
    """The format of this file: 1."""
    seed: _value("seed", as_axis=False) = None  # type: ignore[valid-type]
    """Together with its name, this fixes each ensemble's random numbers."""
    ensembles: dict[str, Ensemble | None] | None = None
    """Simulations by name. Each writes results/ensembles/NAME."""
    sweeps: dict[str, Sweep | None] | None = None
    """Grids of ensembles by name. Each writes results/sweeps/NAME.parquet and a figure."""
    figures: dict[str, FigureEntry | None] | None = None
    """Figures by name. Each writes figures/NAME.pdf and .png, and on request .svg and .csv."""
    style: Annotated[Any, PlainValidator(styles.read_for_all), WithJsonSchema(styles.SHAPE)] = None
    """How all figures look."""
    datasets: dict[str, Dataset | None] | None = None
    """Measured tracks by name. Each writes results/datasets/NAME."""
    experiments: dict[str, Experiment | None] | None = None
    """Simulated experiments by name. Each writes results/experiments/NAME.parquet and a figure."""
    user: dict[Any, Any] | None = None
    """Keys of your own, for your own rules. They are not checked."""


def json_schema() -> str:
    """The JSON Schema for editors."""
    schema = Configuration.model_json_schema()
    for definition in schema["$defs"].values():
        definition.pop("required", None)
    for name in ("Ensemble", "Sweep", "Axes", "Experiment", "Versus", "MovieAxes"):
        by_name = schema["$defs"][name]["properties"]["parameters"]["anyOf"][0]
        dotted = {f"^{re.escape(PARAMETER)}[^,]*$": by_name["additionalProperties"]}
        schema["$defs"][name]["patternProperties"] = dotted
    for name, drawn in (("Axes", "gamma|D|start"), ("MovieAxes", "gamma|D|start|ends_at")):
        schema["$defs"][name]["patternProperties"] |= {
            rf"^({drawn})\.[^,]*$": {"anyOf": [_list_of(_NUMBER), *_RANGES, {"type": "null"}]},
            ",": {"anyOf": [_list_of({"type": "array", "minItems": 2}), {"type": "null"}]},
        }
    schema["$defs"]["MovieAxes"]["patternProperties"][r"^versus\."] = {
        "type": ["array", "object", "null"]
    }
    for section in ("ensembles", "sweeps", "figures", "datasets", "experiments"):
        schema["properties"][section]["anyOf"][0]["propertyNames"] = {"pattern": f"^{values.NAME}$"}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=1, ensure_ascii=False) + "\n"
