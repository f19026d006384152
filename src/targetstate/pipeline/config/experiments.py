"""Experiments, with every point filled in and checked."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from targetstate import limits
from targetstate.errors import InputError
from targetstate.experiments.design import Design
from targetstate.keys import PARAMETER, grid, split_key
from targetstate.pipeline.config import ensembles, sweeps, values
from targetstate.pipeline.config.ensembles import Settings
from targetstate.pipeline.config.schema import VARIABLE_KEYS, WHOLE_KEYS
from targetstate.spelling import as_key, spelled
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions, split_law
from targetstate.tracks.dataset import Dataset

# A rate then has a standard error of 2 to 5 points.
_REPLICATES = 100
# These describe the table or the jobs, and change no movie.
_NOT_FILMED = ("replicates", "targets", "label", "section", *ensembles.STORAGE_KEYS)
_OF_BOTH_CONDITIONS = ("options", "rivals", "versus")
_NEED_DURATION = ("inertia", "ends_at", "group_cv", "counts", "unseen_crossings", "only_arrivals")
VERSUS = "versus."
_OPTIONS = [*AlignOptions.declarations(), *AnalyzeOptions.declarations()]
_OPTIONS.remove("control")


def lendable(entry: Settings) -> Settings:
    """What an experiment gives those that are like it."""
    return {key: value for key, value in entry.items() if key not in ("vary", "label")}


def plain(entry: Settings) -> Settings:
    """With the keys that are set under `versus`, in place of their checked model."""
    if (versus := entry.get("versus")) is None:
        return entry
    return entry | {"versus": {key: one for key, one in versus if key in versus.model_fields_set}}


def read_versus_axis(axis: str, given: Any) -> list[Any]:
    """One that moves a key or a parameter of the second condition alone."""
    key, known = axis.removeprefix(VERSUS), [one for one in VARIABLE_KEYS if one != "seed"]
    root, inner = split_key(key)
    if "," in key or inner or root == "parameters" or root.partition(".")[0] not in known:
        raise InputError(
            f"Name one key or parameter of the second condition, as in {VERSUS}gamma or "
            f"{VERSUS}parameters.K, and list its whole values."
        )
    return values.axis(given, VARIABLE_KEYS[root.partition(".")[0]][0], key in WHOLE_KEYS)


def _each_point(base: Settings, axes: Mapping[str, list[Any]]) -> list[Settings]:
    """In the order of the `grid`, whose last axes are those of the second condition."""
    own = {axis: one for axis, one in axes.items() if not axis.startswith(VERSUS)}
    columns = []
    for changes in grid((axis, one) for axis, one in axes.items() if axis not in own):
        versus = dict(base.get("versus", {}))
        for axis, value in changes.items():
            key = axis.removeprefix(VERSUS)
            if key.startswith(PARAMETER):
                own_parameter = {key.removeprefix(PARAMETER): value}
                key, value = "parameters", (versus.get("parameters") or {}) | own_parameter
            versus[key] = value
        columns.append(
            sweeps.each_point(base | {"versus": versus} if changes else base, own, _complete)
        )
    return [point for row in zip(*columns, strict=True) for point in row]


def planned(name: str, keys: Settings, axes: Mapping[str, list[Any]], seed: int) -> Settings:
    """What the table's job gets. Each of its `points` has the settings of a job of trials."""
    base = {key: value for key, value in keys.items() if key not in _NOT_FILMED}
    sweeps.check_size(axes)
    points = []
    for settings in _each_point(base, axes):
        own = f"{name}_{ensembles.digest(settings)[:12]}" if axes else name
        replicates = keys.get("replicates", _REPLICATES)
        points.append({"seed": seed, **settings, "name": own, "replicates": replicates})
    return {
        "name": name,
        "seed": seed,
        "axes": [*map(list, axes.items())],
        "points": points,
        "label": keys.get("label", name),
        "section": keys.get("section", ""),
        "targets": keys.get("targets", {}),
    }


def _complete(keys: Settings) -> Settings:
    shared = {key: keys[key] for key in _OF_BOTH_CONDITIONS if key in keys}
    own = {key: value for key, value in keys.items() if key not in shared}
    settings = _condition(own) | shared
    _check_analysis(settings)
    if "versus" in shared:
        try:
            settings["versus"] = _condition(ensembles.written_over(own, shared["versus"]))
        except InputError as error:
            raise InputError(f"In versus: {error}") from None
        if any(
            bool(settings.get(k)) != bool(settings["versus"].get(k)) for k in ("groups", "ends_at")
        ):
            raise InputError("Set groups and ends_at for both conditions, or for neither.")
    elif keys.get("shared_groups"):
        raise InputError("shared_groups is about two conditions. Add versus, or remove it.")
    return settings


def _condition(keys: Settings) -> Settings:
    is_whole = "duration" in keys
    if is_whole and "tau_max" not in keys and "frame_interval" not in keys:
        raise InputError("frame_interval must be set here, or come through like.")
    stand_in = {"tau_max": 1.0} if is_whole else {}
    settings = ensembles.complete(stand_in | keys, must_arrive=not is_whole)
    settings.setdefault("frame_interval", settings["tau_max"] / settings["tau_points"])
    # Neither may then change a point's name.
    for key in ("tau_points", "tau_max")[: 1 + is_whole]:
        del settings[key]
    _check_movie(Design.of(settings))
    return settings


def _check_movie(design: Design) -> None:
    length = design.duration or design.settings["tau_max"]
    if design.trajectories * length > design.frame_interval * limits.MAX_MOVIE_SAMPLES:
        raise InputError(
            f"A movie would have over {limits.MAX_MOVIE_SAMPLES:,} samples, and the fit uses far "
            "fewer. Lower trajectories, or use fewer frames."
        )
    if design.frames < (least := design.smoothing + 1):
        raise InputError(
            f"The record lasts {design.frames} times frame_interval, and needs at least {least}. "
            f"Shorten frame_interval, or raise {'duration' if design.duration else 'tau_max'}."
        )
    if design.exposure > design.frame_interval * (1 + 1e-9):
        raise InputError(
            f"exposure is a time, and {design.exposure:g} is longer than the frame_interval of "
            f'{design.frame_interval:g}. Shorten it, or vary both as "frame_interval, exposure".'
        )
    if not design.duration and (needy := [k for k in _NEED_DURATION if design.settings.get(k)]):
        raise InputError(f"{needy[0]} is for whole movies. Add duration, the movie's length.")
    if design.groups > design.trajectories or (design.group_cv and design.groups < 2):
        raise InputError(
            "groups must be at most trajectories and, with group_cv, at least 2. Change groups."
        )
    if design.counts and (design.inertia or design.unseen_crossings):
        raise InputError("counts have no inertia and no unseen_crossings. Remove one.")


def _check_analysis(settings: Settings) -> None:
    options = settings.get("options", {})
    if unknown := [key for key in options if key not in _OPTIONS]:
        cure = values.suggestion(unknown[0], _OPTIONS)
        raise InputError(f"options has {unknown[0]}, which align and analyze do not take. {cure}")
    if settings.get("rivals") and "law" in options:
        raise InputError("rivals and options.law both give laws to fit. Keep one.")
    with spelled(as_key):
        try:
            Dataset.model_validate({"path": "-", **options})
        except ValidationError as invalid:
            error = invalid.errors()[0]
            where = ".".join(["options", *map(str, error["loc"][:1])])
            raise InputError(f"{where}: {error['msg'].removeprefix('Value error, ')}") from None
        for law in settings.get("rivals", ()):
            split_law(law)
