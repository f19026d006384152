"""The axes of a sweep, and its points."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import fields
from itertools import combinations
from typing import Any

from targetstate import limits
from targetstate.errors import InputError
from targetstate.keys import (
    PARAMETER,
    SHORT_FORM,
    axis_keys,
    flattened,
    grid,
    has_expressions,
    split_key,
    written,
)
from targetstate.model.distributions import Distribution, families, from_plain, to_plain
from targetstate.pipeline.config import ensembles, forms, values
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.schema import VARIABLE_KEYS

_LONGEST_HINT = 60
_CAN_BE_DRAWN = (values.parameter, values.signed_parameter)


def read_value(key: str, value: Any) -> Any:
    """A value of any key that an axis can move, checked and in plain form."""
    root, inner = split_key(key)
    return values.number(value) if inner else to_plain(VARIABLE_KEYS[_top(root)][0](value))


def read_axis(axis: str, given: Any, known: Collection[str]) -> list[Any]:
    """The different values of an axis that is nested, or that moves several keys."""
    keys = axis_keys(axis)
    for key in keys:
        _check_key(key, known)
    if len(keys) == 1:
        return values.axis(given, values.number, is_whole=False)
    shape = f"[{', '.join(keys)}]"
    if not isinstance(given, list) or not given:
        raise InputError(f"Keys that move together take a list of steps: [{shape}, {shape}].")
    found = {}
    for place, step in enumerate(given, 1):
        if not isinstance(step, list) or len(step) != len(keys):
            raise InputError(
                f"Step {place} is {written(step)}, and each step needs a list of {len(keys)} "
                f"values: [{shape}, {shape}]."
            )
        checked = []
        for key, value in zip(keys, step, strict=True):
            try:
                checked.append(read_value(key, value))
            except InputError as error:
                raise InputError(f"{key} in step {place}: {error}") from None
        found[repr(checked)] = checked
    return list(found.values())


def _top(key: str) -> str:
    return key.partition(".")[0]


def _check_key(key: str, known: Collection[str]) -> None:
    if not key:
        raise InputError('A key is missing beside a comma. Write them as in "alpha, beta".')
    if _top(key) not in known:
        raise InputError(
            f"{_top(key)} is not a setting. {values.suggestion(_top(key), known)} "
            f"A parameter of an expression is written {PARAMETER}{key}."
        )
    if key == "parameters":
        raise InputError(f"Name each of the parameters, as in {PARAMETER}K.")
    root, inner = split_key(key)
    if inner and VARIABLE_KEYS[_top(key)][0] not in _CAN_BE_DRAWN:
        raise InputError(f"{root} is never a distribution, so it has no {inner[0]}. Vary {root}.")


def in_order(axes: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """As the table nests them, so that the order in which they are written does not matter."""
    tops = list(VARIABLE_KEYS)
    return {a: axes[a] for a in sorted(axes, key=lambda a: (tops.index(_top(axis_keys(a)[0])), a))}


def roots(axes: Mapping[str, list[Any]]) -> list[str]:
    """The keys and parameters that the axes change."""
    return [split_key(key)[0] for axis in axes for key in axis_keys(axis)]


def points(base: Settings, axes: Mapping[str, list[Any]]) -> list[tuple[str, Settings]]:
    """Each point's settings, with a name that depends on those alone."""
    if not axes:
        raise InputError("vary is missing. Give it an axis, such as vary: {D: [0.1, 0.2]}.")
    check_size(axes)
    found = each_point(base, axes, ensembles.complete)
    return [(f"{_hint(one)}_{ensembles.digest(one)[:12]}", one) for one in found]


def check_size(axes: Mapping[str, list[Any]]) -> None:
    if (count := math.prod(map(len, axes.values()))) > limits.MAX_ENSEMBLES:
        raise InputError(
            f"vary gives {count:,} points, past the limit of {limits.MAX_ENSEMBLES:,}. "
            "Use fewer values."
        )


def each_point(
    base: Settings, axes: Mapping[str, list[Any]], complete: Callable[[Settings], Settings]
) -> list[Settings]:
    places, rows = _places(base, axes), grid(axes.items())
    expressions = {row[key] for row in rows for key in ("force", "noise") if key in row}
    names, found = forms.names_in(expressions), []
    for row in rows:
        try:
            found.append(complete(_point(base, _whole_values(base, row, places), names)))
        except InputError as error:
            where = ", ".join(f"{key} = {value}" for key, value in row.items())
            raise InputError(f"At {where}: {error}" if where else str(error)) from None
    return found


def _places(base: Settings, axes: Mapping[str, list[Any]]) -> dict[str, str | int]:
    """For each nested key, the name or the index of the number that it sets in a distribution."""
    keys = [key for axis in axes for key in axis_keys(axis)]
    nested, places = [key for key in keys if split_key(key)[1]], {}
    for key in nested:
        if (root := split_key(key)[0]) not in keys:
            places[key] = _place(key, flattened(base).get(root))
    owners = [(axis, key) for axis in axes for key in axis_keys(axis)]
    for (first, one), (second, other) in combinations(owners, 2):
        are_apart = one in places and other in places and places[one] != places[other]
        if split_key(one)[0] == split_key(other)[0] and not are_apart:
            key = max(one, other, key=len)
            if first == second:
                raise InputError(f'The axis "{first}" sets {key} twice. Keep one.')
            raise InputError(
                f'The axes "{first}" and "{second}" both set {key}. Keep one. '
                "An overlay removes an axis by setting it to null."
            )
    return places


def _place(key: str, fixed: Any) -> str | int:
    root, inner = split_key(key)
    if not isinstance(fixed, dict):
        if inner[0] not in families():
            cure = values.suggestion(inner[0], families())
            raise InputError(f"vary has {key}, and {inner[0]} is no distribution. {cure}")
        raise InputError(
            f"vary has {key}, but {root} is {'not set' if fixed is None else written(fixed)}. "
            f"Beside vary, write {root}: {values.form_of(families()[inner[0]])}."
        )
    [(name, given)] = fixed.items()
    family = families()[name]
    by_name = [one.name for one in fields(family)] * (family.form != "values")
    places: dict[str, str | int] = {one: one for one in by_name}
    if family.form != "named":
        places = {str(index): index for index in range(len(given))}
        places |= {one: index for index, one in enumerate(by_name)}
    known = {f"{root}.{name}.{word}": place for word, place in places.items()}
    if key not in known:
        raise InputError(
            f"vary has {key}, but {root} is {written(fixed)}. Choose from {', '.join(known)}, "
            f"or give {root} another distribution beside vary."
        )
    return known[key]


def _whole_values(base: Settings, row: Settings, places: Mapping[str, str | int]) -> Settings:
    """The varied values, with each nested one put into its distribution."""
    whole = {key: value for key, value in row.items() if key not in places}
    for key, place in places.items():
        root, (family, _) = split_key(key)
        whole.setdefault(root, deepcopy(flattened(base)[root]))[family][place] = row[key]
    changed = {split_key(key)[0] for key in places}
    return whole | {root: read_value(root, whole[root]) for root in changed}


def _point(base: Settings, varied: Settings, in_expressions: set[str]) -> Settings:
    """Where expressions vary, a point has no fixed parameter that only the others use."""
    keys = base | {key: value for key, value in varied.items() if not key.startswith(PARAMETER)}
    others = in_expressions - forms.names_in(keys.get(key, "") for key in ("force", "noise"))
    fixed = {name: one for name, one in base.get("parameters", {}).items() if name not in others}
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
