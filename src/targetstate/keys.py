"""The keys of an ensemble's settings, as sweeps, labels and captions name them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import Any

# The two ways to write a law. An ensemble has keys of only one of them.
SHORT_FORM = ("alpha", "beta", "gamma", "D")
EXPRESSION_FORM = ("force", "noise", "parameters", "escape")
# What either form may add to its law.
PROCESS = ("persistence", "correlation", "counts", "duration")
# How paths are recorded, and the inertia of their noise. No theory knows of these.
CAMERA = (
    *("inertia", "hit_between_frames", "unseen_crossings", "exposure", "smoothing", "depth"),
    *("error", "rounding", "lost_frames"),
)
# The key of the parameter K is this, followed by K.
PARAMETER = "parameters."
# A sweep's axes, each as its name and its values.
SweepAxes = Iterable[Sequence[Any]]
# The way to a value through nested mappings, such as ("ensembles", "slow", "gamma").
Key = tuple[str | int, ...]


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def has_expressions(settings: Mapping[str, Any]) -> bool:
    return "force" in settings


def beyond_theory(settings: Mapping[str, Any]) -> list[str]:
    """The keys that change the simulation, and that the theory leaves out."""
    idle = {"smoothing": 1}
    return [
        key for key in ("duration", *CAMERA) if settings.get(key) and settings[key] != idle.get(key)
    ]


def passed_on(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of `below`, without a law that `above` replaces by a whole one in the other form."""
    given = {key for key, value in above.items() if value is not None}
    replaced: tuple[str, ...] = ()
    if given >= {"force", "noise"}:
        replaced += SHORT_FORM
    if given >= {"beta", "gamma", "D"}:
        replaced += EXPRESSION_FORM
    return {key: value for key, value in below.items() if key not in replaced}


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
    if len(keys) == 1:
        return [{keys[0]: value} for value in values]
    return [dict(zip(keys, step, strict=True)) for step in values]


def grid(axes: SweepAxes) -> list[dict[str, Any]]:
    """The varied values of each point, in the order of the sweep's table."""
    combinations = product(*(steps(axis, values) for axis, values in axes))
    return [{key: value for step in point for key, value in step.items()} for point in combinations]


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
        return "{" + ", ".join(f"{key}: {written(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
