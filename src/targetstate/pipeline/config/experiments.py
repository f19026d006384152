"""An entry of `experiments:`: its keys, and the settings of each point's job of trials."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from targetstate import limits
from targetstate.errors import InputError
from targetstate.experiments.design import FACTORS, TROUBLES, Design
from targetstate.experiments.measures import MEASURES
from targetstate.keys import PARAMETER, grid, split_key
from targetstate.pipeline.config import ensembles, sweeps
from targetstate.pipeline.config.ensembles import Drawn, EnsembleKeys, Settings, UnseededKeys
from targetstate.pipeline.config.sweeps import AxisValues
from targetstate.spelling import as_key, spelled
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.analysis_options import AnalyzeOptions, split_law
from targetstate.tracks.dataset import Dataset
from targetstate.validation import WHOLE, FromZero, Positive, StrictModel, checked
from targetstate.wording import suggestion

# A rate then has a standard error of 2 to 5 points.
_REPLICATES = 100
# These describe the table or the jobs, and change no movie.
_NOT_FILMED = ("replicates", "targets", "label", "section", *ensembles.STORAGE_KEYS)
_OF_BOTH_CONDITIONS = ("options", "rivals", "versus")
_NEED_DURATION = ("ends_at", "group_cv", "only_arrivals", "troubles")
VERSUS = "versus."
_OPTIONS = [*AlignOptions.model_fields, *AnalyzeOptions.model_fields]
_OPTIONS.remove("control")


def _known_troubles(names: list[str]) -> list[str] | None:
    if unknown := [name for name in names if name not in TROUBLES]:
        raise InputError(f"{unknown[0]} is no trouble. {suggestion(unknown[0], TROUBLES)}")
    return sorted(set(names)) or None


def _of_known_columns(targets: dict[str, float]) -> dict[str, float] | None:
    if unknown := [column for column in targets if column not in MEASURES]:
        raise InputError(f"{unknown[0]} takes no target. {suggestion(unknown[0], MEASURES)}")
    return targets or None


class MovieKeys(StrictModel):
    """How an experiment is filmed."""

    duration: Positive | None = None
    """The length of a movie that holds every track from its start, whether or not it arrives. Its
    law need not bring tracks to the target. Without it, the data are the last `tau_max` before each
    arrival."""
    frame_interval: Positive | None = None
    """The time between frames. Default: `tau_max / tau_points`."""
    ends_at: Drawn | None = None
    """A number or a distribution. Each track ends when it passes its own value of it, as a cell
    does at division, and is aligned at its last sample. It needs `duration`."""
    groups: Annotated[int, Field(ge=0, le=10**6), WHOLE] | None = None
    """Each condition's tracks are dealt into so many groups, such as days."""
    group_cv: FromZero | None = None
    """Each group has a log-normal factor on its force and another on its noise, with this CV. It
    needs `duration`."""


class VariableKeys(MovieKeys, EnsembleKeys):
    """Those that an experiment can vary. pydantic puts those of the last base first."""


class Versus(MovieKeys, UnseededKeys):
    """The keys in which a second condition can differ."""


MovieAxes = sweeps.axes_model("MovieAxes", VariableKeys)


class Experiment(VariableKeys):
    like: str | None = None
    """The ensemble, or else the experiment, that gives every key that is not set here."""
    replicates: Annotated[int, Field(ge=1, le=limits.MAX_REPLICATES), WHOLE] | None = None
    """How many movies are simulated and analysed at each point. More leave the earlier ones as they
    are. Default: 100."""
    vary: MovieAxes | None = None  # type: ignore[valid-type]
    """The axes, as in a sweep. They may also move keys of the movie. One such as `versus.gamma`
    moves a key of the second condition, and is an axis by itself."""
    versus: Annotated[Versus, AfterValidator(Versus.given)] | None = None
    """The keys, of an ensemble or of the movie, in which a second condition differs. The two are
    then compared."""
    shared_groups: bool | None = None
    """`true` if each group holds tracks of both conditions."""
    only_arrivals: bool | None = None
    """`true` keeps only the tracks that arrive within the movie. It needs `duration`."""
    random_length: bool | None = None
    """`true` begins each record at a random time before its end."""
    troubles: Annotated[list[str], AfterValidator(_known_troubles)] | None = None
    """What could pass for a force or a spread, such as `[bleaching, stuck]`. The guide to the
    analysis lists them. It needs `duration`."""
    options: dict[str, Any] | None = None
    """Options of aligning and analysing, as under `datasets`, such as `{records: whole}`."""
    rivals: list[str] | None = None
    """Wrong laws, each as `FORCE; NOISE`, which are fitted beside the true one."""
    targets: Annotated[dict[str, FromZero], AfterValidator(_of_known_columns)] | None = None
    """Limits on columns of the table, such as `{dynamics_right: 0.9}`. The column `missed` names
    those that are not met, or are NaN."""
    label: str | None = None
    """Text for the table's column `label`. Default: the experiment's name."""
    section: str | None = None
    """Text for the table's column `section`."""


def lendable(entry: Settings) -> Settings:
    """What an experiment gives those that are like it."""
    return {key: value for key, value in entry.items() if key not in ("vary", "label")}


def read_versus_axis(axis: str, given: Any) -> list[Any]:
    """The values of an axis that moves a key or a parameter of the second condition alone."""
    key = axis.removeprefix(VERSUS)
    root, inner = split_key(key)
    is_known = root.partition(".")[0] in Versus.model_fields
    if "," in key or inner or root == "parameters" or not is_known:
        raise InputError(
            f"Name one key or parameter of the second condition, as in {VERSUS}gamma or "
            f"{VERSUS}parameters.K, and list its whole values."
        )
    return checked(sweeps.axis_of(sweeps.type_of(key, Versus)), given)


def planned(name: str, keys: Settings, axes: AxisValues, seed: int) -> Settings:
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


def _each_point(base: Settings, axes: AxisValues) -> list[Settings]:
    """In the order of the `grid`, whose last axes are those of the second condition."""
    own = {axis: values for axis, values in axes.items() if not axis.startswith(VERSUS)}
    columns = []
    for changes in grid((axis, values) for axis, values in axes.items() if axis not in own):
        versus = dict(base.get("versus", {}))
        for axis, value in changes.items():
            key = axis.removeprefix(VERSUS)
            if key.startswith(PARAMETER):
                own_parameter = {key.removeprefix(PARAMETER): value}
                key, value = "parameters", (versus.get("parameters") or {}) | own_parameter
            versus[key] = value
        keys = base | {"versus": versus} if changes else base
        columns.append(sweeps.each_point(keys, own, VariableKeys, _complete))
    return [point for row in zip(*columns, strict=True) for point in row]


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
        for key in ("groups", "ends_at"):
            if bool(settings.get(key)) != bool(settings["versus"].get(key)):
                raise InputError("Set groups and ends_at for both conditions, or for neither.")
    elif keys.get("shared_groups"):
        raise InputError("shared_groups is about two conditions. Add versus, or remove it.")
    return settings


def _condition(keys: Settings) -> Settings:
    is_whole = "duration" in keys
    if is_whole and "tau_max" not in keys and "frame_interval" not in keys:
        raise InputError("frame_interval must be set here, or come through like.")
    stand_in = {"tau_max": 1.0} if is_whole else {}
    settings = ensembles.complete(stand_in | keys)
    settings.setdefault("frame_interval", settings["tau_max"] / settings["tau_points"])
    # A key that has no further effect must not change a point's name.
    del settings["tau_points"]
    if is_whole:
        del settings["tau_max"]
    _check_movie(Design.of(settings))
    return settings


def _check_movie(design: Design) -> None:
    length = design.duration or design.settings["tau_max"]
    if design.trajectories * length > design.frame_interval * limits.MAX_MOVIE_SAMPLES:
        raise InputError(
            f"A movie would have over {limits.MAX_MOVIE_SAMPLES:,} samples, and the fit uses far "
            "fewer. Lower trajectories, or use fewer frames."
        )
    if design.frames < (least := design.camera.smoothing + 1):
        raise InputError(
            f"The record lasts {design.frames} times frame_interval, and needs at least {least}. "
            f"Shorten frame_interval, or raise {'duration' if design.duration else 'tau_max'}."
        )
    for key in _NEED_DURATION:
        if design.settings.get(key) and not design.duration:
            raise InputError(f"{key} is for whole movies. Add duration, the movie's length.")
    if not design.duration and any(map(design.changes_in_time, FACTORS)):
        raise InputError("A law in t is for whole movies. Add duration, the movie's length.")
    if design.groups > design.trajectories or (design.group_cv and design.groups < 2):
        raise InputError(
            "groups must be at most trajectories and, with group_cv, at least 2. Change groups."
        )
    if design.troubles and (
        design.counts or design.groups or design.camera.depth or design.ends_at
    ):
        raise InputError("troubles do not go with counts, groups, depth or ends_at. Remove one.")


def _check_analysis(settings: Settings) -> None:
    options = settings.get("options", {})
    if unknown := [key for key in options if key not in _OPTIONS]:
        cure = suggestion(unknown[0], _OPTIONS)
        raise InputError(f"options has {unknown[0]}, which align and analyze do not take. {cure}")
    if settings.get("rivals") and "law" in options:
        raise InputError("rivals and options.law both give laws to fit. Keep one.")
    with spelled(as_key):
        checked(Dataset, {"path": "-", **options}, lambda key: f"options.{key[0]}")
        for law in settings.get("rivals", ()):
            split_law(law)
