"""The keys of an ensemble's settings, as sweeps, labels and captions name them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

# The two ways to write a law. An ensemble has keys of only one of them.
SHORT_FORM = ("alpha", "beta", "gamma", "D")
EXPRESSION_FORM = ("force", "noise", "parameters", "escape")
# The key of the parameter K is this, followed by K.
PARAMETER = "parameters."
# A sweep's axes, each as its name and its values.
SweepAxes = Iterable[Sequence[Any]]


def has_expressions(settings: Mapping[str, Any]) -> bool:
    return "force" in settings


def flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that have a value, with a key for each parameter in place of `parameters`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if key == "parameters":
            flat |= {PARAMETER + name: value[name] for name in sorted(value or ())}
        else:
            flat[key] = value
    return {key: value for key, value in flat.items() if value is not None}


def axis_keys(axis: str) -> list[str]:
    """The keys that an axis moves: "alpha, beta" moves two."""
    return [key.strip() for key in axis.split(",")]


def split_key(key: str) -> tuple[str, list[str]]:
    """The ensemble's key or parameter, and the way into its value: gamma, and [lognormal, cv]."""
    parts = key.split(".")
    length = 2 if key.startswith(PARAMETER) else 1
    return ".".join(parts[:length]), parts[length:]


def steps(axis: str, values: Sequence[Any]) -> list[dict[str, Any]]:
    """At each step along an axis, the value of each of its keys."""
    keys = axis_keys(axis)
    return [dict(zip(keys, one if len(keys) > 1 else [one], strict=True)) for one in values]


def grid(axes: SweepAxes) -> list[dict[str, Any]]:
    """The varied values of each point, in the order of the sweep's table."""
    combinations = product(*(steps(axis, values) for axis, values in axes))
    return [{key: value for step in one for key, value in step.items()} for one in combinations]


def moving_keys(axes: SweepAxes) -> list[list[str]]:
    """The keys of each axis that has several values, or else of the first.

    Beside one other such axis, seeds are repeats of its points and no axis.
    """
    axes = list(axes)
    moving = [axis_keys(axis) for axis, values in axes if len(values) > 1]
    if len(moving) == 2 and ["seed"] in moving:
        moving.remove(["seed"])
    return moving or [axis_keys(axes[0][0])]


def curve_name(by: Sequence[str], point: Mapping[str, Any]) -> str:
    """What a style calls a curve of a sweep: its values, as they are written."""
    return ", ".join(written(point[key]) for key in by) or "all"


def curve_names(by: Sequence[str], points: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(curve_name(by, point) for point in points))


def written(value: Any) -> str:
    """A plain value as one would type it in a configuration."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {written(one)}" for key, one in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
