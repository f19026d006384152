"""An entry of `sweeps:`: its axes, its points, and the picking of points by their values.

An experiment has axes too, and more keys to vary. So `variable` is the model with those keys.
"""

import math
import re
import reprlib
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import fields
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations
from operator import getitem
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from targetstate import limits
from targetstate.errors import InputError
from targetstate.keys import (
    PARAMETER,
    SHORT_FORM,
    Key,
    axis_keys,
    flattened,
    grid,
    has_expressions,
    split_key,
    written,
)
from targetstate.model.distributions import Distribution, families, from_plain
from targetstate.pipeline.config import ensembles
from targetstate.pipeline.config.ensembles import (
    Drawn,
    EnsembleEntry,
    EnsembleKeys,
    Settings,
    SignedDrawn,
    canonical,
)
from targetstate.pipeline.config.styles import OwnStyle
from targetstate.validation import WHOLE, Number, StrictModel, bare_type, checked, model_with
from targetstate.wording import suggestion

Variable = type[StrictModel]
# By the name of each axis, its values.
AxisValues = Mapping[str, list[Any]]
# A point's name, and its varied values by key.
Point = tuple[str, dict[str, Any]]

_LONGEST_HINT = 60
# A value of a geomspace can be picked by its first six digits.
_SAME = 1e-5
_MOST_VALUES_LISTED = 20


# The values of an axis

# A range is written as [first, last, count].
_Range: Any = tuple[Number, Number, Annotated[int, Field(ge=2, le=limits.MAX_ENSEMBLES), WHOLE]]


def type_of(key: str, variable: Variable) -> Any:
    """The type of one value of a key, a parameter, or a number within a distribution."""
    root, inner = split_key(key)
    if inner:
        return Number
    if root.partition(".")[0] == "parameters":
        return SignedDrawn
    value, _null = get_args(variable.model_fields[root].annotation)
    return value


def axis_of(value: Any) -> Any:
    """The type of an axis with values of this type. It gives each different one in plain form."""
    as_written = list[value] | dict[Literal["linspace", "geomspace"], _Range]
    listed = partial(_listed, is_whole=bare_type(value) is int)
    return Annotated[
        list[value],
        Field(min_length=1),
        BeforeValidator(listed, json_schema_input_type=as_written),
        AfterValidator(lambda values: different([canonical(value) for value in values])),
    ]


def _listed(axis: Any, *, is_whole: bool) -> Any:
    match axis:
        case [[_, *_], *_]:
            raise InputError(
                f"{reprlib.repr(axis)} is a list of lists. A range is {{uniform: [LOW, HIGH]}}, "
                'and keys that move together go in quotes, as in "alpha, beta".'
            )
        case [_, *_]:
            return axis
        case {"linspace": [_, _, _] as ends} | {"geomspace": [_, _, _] as ends} if len(axis) == 1:
            first, last, count = checked(_Range, ends)
            return _spaced(first, last, count, logarithmic="geomspace" in axis, is_whole=is_whole)
        case {**keys} if len(keys) == 1 and keys.keys() <= families().keys():
            raise InputError(
                f"{reprlib.repr(axis)} is not an axis. List whole distributions in [...], or "
                "name the number to vary with dots, as in gamma.lognormal.cv: [0.1, 0.2]."
            )
    raise InputError(
        f"{reprlib.repr(axis)} is not an axis. Write a list of values, "
        "{linspace: [first, last, count]} or {geomspace: [first, last, count]}."
    )


def _spaced(
    first: float, last: float, count: int, *, logarithmic: bool, is_whole: bool
) -> list[float]:
    if first > last:
        raise InputError(f"The range [{first:g}, {last:g}] is reversed. Put the lower end first.")
    if logarithmic and first <= 0 <= last:
        raise InputError("A geomspace cannot touch 0. Use a list, or a linspace.")
    shares = [Fraction(step, count - 1) for step in range(1, count - 1)]
    if logarithmic:
        inner = [math.copysign(abs(first) ** (1 - s) * abs(last) ** s, first) for s in shares]
    else:
        inner = [float((1 - s) * Fraction(str(first)) + s * Fraction(str(last))) for s in shares]
    # Near the largest float, a product may overflow.
    inner = [min(max(x, first), last) for x in inner]
    # Rounded, a value is the same point whichever range or list it comes from.
    return [first, *(round(x) if is_whole else float(f"{x:.12g}") for x in inner), last]


def different(values: Sequence[Any]) -> list[Any]:
    """Each plain value once, in the order of their first appearance."""
    return list({written(value): value for value in values}.values())


def _read_value(key: str, value: Any, variable: Variable) -> Any:
    return canonical(checked(type_of(key, variable), value))


# The keys


class VariedKeys(StrictModel):
    """Sets aside the axes with a dot or a comma in their name, which no field can stand for."""

    _compound: dict[str, Any] = PrivateAttr(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _set_aside(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, Mapping):
            return validate(given)
        compound = {name: values for name, values in given.items() if re.search("[.,]", name)}
        axes = validate({name: values for name, values in given.items() if name not in compound})
        axes._compound = ensembles.without_nulls(compound)
        return axes

    @property
    def compound(self) -> dict[str, Any]:
        return self._compound


def axes_model(name: str, variable: Variable) -> Any:
    """The model of `vary`, which has an axis for each key that is variable."""
    axes: dict[str, Any] = {}
    for key, field in variable.model_fields.items():
        axis = axis_of(type_of(key, variable)) | None
        if key == "parameters":
            axis = dict[str, axis] | None  # type: ignore[valid-type]
        axes[key] = axis, Field(None, description=field.description)
    return model_with(name, axes, VariedKeys)


Axes = axes_model("Axes", EnsembleKeys)


class Sweep(EnsembleEntry):
    keep_paths: bool | None = None
    """`true` stores the two large tables of each point, `trajectories` and `aligned`. By default a
    point has them only if a figure shows its paths, or if you ask for them by their file's name.
    With `false`, no figure gets them. A value that comes through `like` counts as given."""
    vary: Axes | None = None  # type: ignore[valid-type]
    """The axes. Each combination of their values is a point. An axis is named for a key, a
    parameter, a number in a distribution as in `gamma.lognormal.cv`, or several of those as in
    `"alpha, beta"`. No two axes can set the same number."""
    style: OwnStyle | None = None
    """How the sweep's own figure looks. It is written over the style for all."""


def read_compound_axis(axis: str, given: Any, variable: Variable) -> list[Any]:
    """The different values of an axis that reaches into a distribution, or moves several keys."""
    keys = axis_keys(axis)
    for key in keys:
        _check_key(key, variable)
    if len(keys) == 1:
        return checked(axis_of(Number), given)
    shape = f"[{', '.join(keys)}]"
    if not isinstance(given, list) or not given:
        raise InputError(f"Keys that move together take a list of steps: [{shape}, {shape}].")
    steps = []
    for place, step in enumerate(given, 1):
        if not isinstance(step, list) or len(step) != len(keys):
            raise InputError(
                f"Step {place} is {written(step)}, and each step needs a list of {len(keys)} "
                f"values: [{shape}, {shape}]."
            )
        values = []
        for key, value in zip(keys, step, strict=True):
            try:
                values.append(_read_value(key, value, variable))
            except InputError as error:
                raise InputError(f"{key} in step {place}: {error}") from None
        steps.append(values)
    return different(steps)


def _check_key(key: str, variable: Variable) -> None:
    if not key:
        raise InputError('A key is missing beside a comma. Write them as in "alpha, beta".')
    if (top := key.partition(".")[0]) not in variable.model_fields:
        raise InputError(
            f"{top} is not a setting. {suggestion(top, variable.model_fields)} "
            f"A parameter of an expression is written {PARAMETER}{key}."
        )
    if key == "parameters":
        raise InputError(f"Name each of the parameters, as in {PARAMETER}K.")
    root, inner = split_key(key)
    if inner and type_of(root, variable) not in (Drawn, SignedDrawn):
        raise InputError(f"{root} is never a distribution, so it has no {inner[0]}. Vary {root}.")


def in_order(axes: AxisValues, variable: Variable) -> dict[str, list[Any]]:
    """As the table nests them, so that the order in which they are written does not matter."""

    def place(axis: str) -> tuple[int, str]:
        top = axis_keys(axis)[0].partition(".")[0]
        return list(variable.model_fields).index(top), axis

    return {axis: axes[axis] for axis in sorted(axes, key=place)}


def roots(axes: AxisValues) -> list[str]:
    """The keys and parameters that the axes change."""
    return [split_key(key)[0] for axis in axes for key in axis_keys(axis)]


# The points


def points(base: Settings, axes: AxisValues) -> list[tuple[str, Settings]]:
    """Each point's settings, with a name that depends on those alone."""
    if not axes:
        raise InputError("vary is missing. Give it an axis, such as vary: {D: [0.1, 0.2]}.")
    check_size(axes)
    found = each_point(base, axes, EnsembleKeys, ensembles.complete)
    return [(f"{_hint(point)}_{ensembles.digest(point)[:12]}", point) for point in found]


def check_size(axes: AxisValues) -> None:
    if (count := math.prod(map(len, axes.values()))) > limits.MAX_ENSEMBLES:
        raise InputError(
            f"vary gives {count:,} points, past the limit of {limits.MAX_ENSEMBLES:,}. "
            "Use fewer values."
        )


def each_point(
    base: Settings, axes: AxisValues, variable: Variable, complete: Callable[[Settings], Settings]
) -> list[Settings]:
    """In the order of the `grid`, what `complete` makes of each point's keys."""
    places, rows = _places(base, axes), grid(axes.items())
    in_varied_expressions = {name for row in rows for name in ensembles.names_used(row)}
    found = []
    for row in rows:
        try:
            varied = _whole_values(base, row, places, variable)
            found.append(complete(_point(base, varied, in_varied_expressions)))
        except InputError as error:
            where = ", ".join(f"{key} = {value}" for key, value in row.items())
            raise InputError(f"At {where}: {error}" if where else str(error)) from None
    return found


def _places(base: Settings, axes: AxisValues) -> dict[str, Key]:
    """For each nested key, the way to the number that it sets in a distribution."""
    owners = [(axis, key) for axis in axes for key in axis_keys(axis)]
    keys, places = [key for _, key in owners], {}
    for key in keys:
        root, inner = split_key(key)
        if inner and root not in keys:
            places[key] = _place(key, flattened(base).get(root))
    for (axis, key), (other_axis, other) in combinations(owners, 2):
        are_apart = key in places and other in places and places[key] != places[other]
        if split_key(key)[0] == split_key(other)[0] and not are_apart:
            shared = max(key, other, key=len)
            if axis == other_axis:
                raise InputError(f'The axis "{axis}" sets {shared} twice. Keep one.')
            raise InputError(
                f'The axes "{axis}" and "{other_axis}" both set {shared}. Keep one. '
                "An overlay removes an axis by setting it to null."
            )
    return places


def _place(key: str, fixed: Any) -> Key:
    root, inner = split_key(key)
    if not isinstance(fixed, dict):
        if inner[0] not in families():
            cure = suggestion(inner[0], families())
            raise InputError(f"vary has {key}, and {inner[0]} is no distribution. {cure}")
        raise InputError(
            f"vary has {key}, but {root} is {'not set' if fixed is None else written(fixed)}. "
            f"Beside vary, write {root}: {ensembles.template_of(families()[inner[0]])}."
        )
    [(name, given)] = fixed.items()
    family = families()[name]
    names = [field.name for field in fields(family)]
    places: dict[str, Key]
    if family.form == "named":
        places = {word: (word,) for word in names}
    elif isinstance(given, dict):
        places = {
            f"{word}.{index}": (word, index) for word in given for index in range(len(given[word]))
        }
    else:
        places = {str(index): (index,) for index in range(len(given))}
    if family.form == "listed":
        places |= {word: (index,) for index, word in enumerate(names)}
    known = {f"{root}.{name}.{word}": place for word, place in places.items()}
    if key not in known:
        raise InputError(
            f"vary has {key}, but {root} is {written(fixed)}. Choose from {', '.join(known)}, "
            f"or give {root} another distribution beside vary."
        )
    return known[key]


def _whole_values(
    base: Settings, row: Settings, places: Mapping[str, Key], variable: Variable
) -> Settings:
    """The varied values, with each nested one put into its distribution."""
    whole = {key: value for key, value in row.items() if key not in places}
    changed = {root: deepcopy(flattened(base)[root]) for root, _ in map(split_key, places)}
    for key, place in places.items():
        root, (family, *_) = split_key(key)
        reduce(getitem, (family, *place[:-1]), changed[root])[place[-1]] = row[key]
    return whole | {root: checked(type_of(root, variable), changed[root]) for root in changed}


def _point(base: Settings, varied: Settings, in_varied_expressions: set[str]) -> Settings:
    """Where expressions vary, a point has no fixed parameter that only the others use."""
    keys = base | {key: value for key, value in varied.items() if not key.startswith(PARAMETER)}
    others = in_varied_expressions - ensembles.names_used(keys)
    parameters = base.get("parameters", {})
    fixed = {name: value for name, value in parameters.items() if name not in others}
    named = {key.removeprefix(PARAMETER): varied[key] for key in varied if key not in keys}
    return keys | {"parameters": fixed | named} if "parameters" in keys or named else keys


def _hint(settings: Settings) -> str:
    """For the reader of a folder's name. The digest beside it is what tells points apart."""
    keys = ("parameters", "escape", "start") if has_expressions(settings) else SHORT_FORM
    shown = flattened({key: settings[key] for key in keys})
    words = [key.removeprefix(PARAMETER) + _word(value) for key, value in shown.items()]
    if not has_expressions(settings):
        return "_".join(words)
    return re.sub(r"[^A-Za-z0-9_.-]", "", "_".join(["law", *words]))[:_LONGEST_HINT]


def _word(plain: Any) -> str:
    if isinstance(value := from_plain(plain), Distribution):
        return value.word(_word)
    return f"{value:.4g}".replace("+", "")


# Picking points. Here a `sweep` is the settings that its table stores: name, axes and points.


def named(sweeps: Mapping[str, Settings], name: Any) -> Settings:
    if not isinstance(name, str) or name not in sweeps:
        problem = "sweep is missing" if name is None else f"{name} is no sweep"
        cure = suggestion(name or "", sweeps) if sweeps else "Add one under sweeps."
        raise InputError(f"{problem}. {cure}")
    return sweeps[name]


def picked(sweep: Settings, wanted: Mapping[str, Any]) -> list[Point]:
    """The points with these values. Lists of values order them, and after those the table does."""
    points = list(zip(sweep["points"], grid(sweep["axes"]), strict=True))
    asked: Settings = {}
    kept: dict[str, list[Any]] = {}
    for key, given in wanted.items():
        check_varied(sweep, key)
        present, kept[key] = different([row[key] for _, row in points]), []
        for value in given if isinstance(given, list | tuple) and given else [given]:
            try:
                match = matching(_read_value(key, value, EnsembleKeys), present)
            except InputError as error:
                raise InputError(f"{key}: {error} {_choice(present)}") from None
            if match is None:
                raise InputError(
                    f"The sweep {sweep['name']} has no point with "
                    f"{written(asked | {key: value})[1:-1]}. {_choice(present)}"
                )
            kept[key].append(match)
        points = [(name, row) for name, row in points if row[key] in kept[key]]
        asked[key] = given
    return sorted(points, key=lambda point: [kept[key].index(point[1][key]) for key in kept])


def check_varied(sweep: Settings, key: str) -> None:
    varied = [name for axis, _ in sweep["axes"] for name in axis_keys(axis)]
    if key not in varied:
        cure = f"Choose from {', '.join(varied)}."
        if PARAMETER + key in varied:
            cure = f"Did you mean {PARAMETER}{key}?"
        raise InputError(f"The sweep {sweep['name']} does not vary {key}. {cure}")


def matching(value: Any, present: Sequence[Any]) -> Any:
    """The one present value that is meant, or None."""
    if value in present:
        return value
    if not isinstance(value, float):
        return None
    numbers = [number for number in present if isinstance(number, float)]
    near = [number for number in numbers if math.isclose(number, value, rel_tol=_SAME)]
    return near[0] if len(near) == 1 else None


def _choice(present: Sequence[Any]) -> str:
    texts, half = list(map(written, present)), _MOST_VALUES_LISTED // 2
    if len(texts) > _MOST_VALUES_LISTED:
        texts[half:-half] = ["…"]
    return f"Choose from {', '.join(texts)}."
