"""What jobs are expected to cost: their threads, their time limits, and what is too much."""

import json
import math
from functools import cache
from typing import TYPE_CHECKING, Any

from targetstate.errors import InputError
from targetstate.experiments.design import Design

if TYPE_CHECKING:
    from targetstate.simulation.work import Work

# Below this many samples or CPU seconds a thread, ensembles run better side by side.
_SAMPLES_PER_THREAD, _SECONDS_PER_THREAD = 5_000_000, 10
# The simulator shares out its work in blocks of about this many samples.
_SAMPLES_PER_BLOCK = 250_000
# For a cluster's time limit, which is many times what a job takes. A path costs as much as this
# many samples, and a minute is allowed for so many samples.
_SAMPLES_PER_PATH, _SAMPLES_PER_MINUTE, _LEAST_MINUTES = 1_000, 50_000_000, 5
# The expected work is good to a factor of three, and a node may be slower.
_MARGIN = 5
# The solver takes a second with one drawn parameter, and four minutes with six, at 100 tau points.
_THEORY_MINUTES, _TAU_POINTS_PER_LIMIT = 15, 200
# The same for a batch: seconds with no drawn parameter, and with one. Each more triples them.
_THEORY_SECONDS, _THEORY_SECONDS_WITH_SPREAD = 0.1, 1.0
_COST_OF_PERSISTENCE = 5
# Seconds to fit one law to a movie: in any case, and for each of the samples that a fit can take.
_SECONDS_PER_FIT, _SECONDS_PER_FITTED_SAMPLE, _MOST_FITTED_SAMPLES = 0.3, 3e-5, 100_000
# Seconds for each position that is held, and the most that a frame of a whole movie usually takes.
_SECONDS_PER_POSITION, _SECONDS_PER_MOVIE_FRAME = 2e-7, 2e-5
# An experiment's memory: for the libraries and the fit, and for each position that is held.
_EXPERIMENT_MEGABYTES, _MEGABYTES_PER_POSITION = 2000, 1e-4


def threads_for(settings: dict[str, Any], most: int) -> int:
    """For one pass over an ensemble's samples."""
    return max(1, min(most, _samples(settings) // _SAMPLES_PER_THREAD))


def slots(_wildcards: Any, threads: int) -> int:
    """A job's part of a submission that it shares. profiles/slurm says how many slots one has."""
    return threads


def minutes_for(settings: dict[str, Any]) -> int:
    """A cluster's time limit for one pass over an ensemble's samples."""
    cost = _samples(settings) + settings["trajectories"] * _SAMPLES_PER_PATH
    return _LEAST_MINUTES + cost // _SAMPLES_PER_MINUTE


def simulation_threads(settings: dict[str, Any], most: int) -> int:
    blocks = math.ceil(_samples(settings) / _SAMPLES_PER_BLOCK)
    busy = int(_seconds(settings) / _SECONDS_PER_THREAD)
    return max(threads_for(settings, most), min(most, blocks, busy))


def simulation_minutes(settings: dict[str, Any]) -> int:
    """Enough for one core, since the job may get fewer threads than it asks for."""
    return minutes_for(settings) + int(_MARGIN * _seconds(settings) / 60)


def theory_minutes(settings: dict[str, Any]) -> int:
    is_joint = settings.get("persistence") or settings.get("correlation")
    short_form = {key: settings.get(key) for key in ("gamma", "D")} if is_joint else {}
    drawn = _count_drawn(settings.get("parameters", short_form))
    return _THEORY_MINUTES * (1 + max(0, drawn - 1) * _grids(settings))


def lean_minutes(settings: dict[str, Any]) -> int:
    return simulation_minutes(settings) + theory_minutes(settings)


def needs_threads(settings: dict[str, Any]) -> bool:
    return threads_for(settings, 2) > 1


def seconds_in_batch(settings: dict[str, Any], is_simulated: bool) -> float:
    """For all tables of one ensemble, in a process that has already started."""
    short_form = {key: settings.get(key) for key in ("gamma", "D")}
    drawn = _count_drawn(settings.get("parameters", short_form))
    theory = _THEORY_SECONDS_WITH_SPREAD * 3 ** (drawn - 1) if drawn else _THEORY_SECONDS
    work = _work(settings) if is_simulated else None
    if isinstance(work, str):
        return math.inf
    if settings.get("persistence"):
        theory *= _COST_OF_PERSISTENCE
    return theory * _grids(settings) + (work.seconds if work else 0.0)


def batch_minutes(ensembles: list[dict[str, Any]]) -> int:
    """The largest margin of one ensemble, on top of what all are expected to take."""
    seconds = sum(_seconds(settings) for settings in ensembles)
    return max(map(lean_minutes, ensembles)) + int(_MARGIN * seconds / 60)


def experiment_minutes(settings: dict[str, Any]) -> int:
    """For all the replicates of one point."""
    design = Design.of(settings)
    seconds = sum(_movie_seconds(movie) for movie in (design, design.versus) if movie)
    return _LEAST_MINUTES + math.ceil(_MARGIN * settings["replicates"] * seconds / 60)


def experiment_megabytes(settings: dict[str, Any]) -> int:
    design = Design.of(settings)
    positions = max(_positions(movie) for movie in (design, design.versus) if movie)
    return _EXPERIMENT_MEGABYTES + int(positions * _MEGABYTES_PER_POSITION)


def refusal(settings: dict[str, Any]) -> str | None:
    """Why the ensemble cannot be simulated, if it cannot."""
    work = _work(settings)
    return work if isinstance(work, str) else None


def _count_drawn(parameters: dict[str, Any]) -> int:
    return sum(isinstance(value, dict) for value in parameters.values())


def _grids(settings: dict[str, Any]) -> int:
    return math.ceil(settings["tau_points"] / _TAU_POINTS_PER_LIMIT)


def _movie_seconds(design: Design) -> float:
    """To film one condition once, and to analyse it."""
    fitted = min(design.trajectories * design.frames, _MOST_FITTED_SAMPLES)
    fits = (1 + len(design.rivals)) * (_SECONDS_PER_FIT + fitted * _SECONDS_PER_FITTED_SAMPLE)
    if design.duration:
        filming = design.trajectories * design.frames * _SECONDS_PER_MOVIE_FRAME
    else:
        filming = _seconds({**design.settings, "tau_points": design.frames})
    return fits + filming + _positions(design) * _SECONDS_PER_POSITION


def _positions(design: Design) -> int:
    """An exposure is averaged over several in each frame."""
    return design.trajectories * design.frames * design.camera.ticks


def _samples(settings: dict[str, Any]) -> int:
    return settings["trajectories"] * settings["tau_points"]


def _seconds(settings: dict[str, Any]) -> float:
    work = _work(settings)
    return 0.0 if isinstance(work, str) else work.seconds


def _work(settings: dict[str, Any]) -> "Work | str":
    alike = {key: value for key, value in settings.items() if key not in ("name", "seed", "stream")}
    return _work_or_refusal(json.dumps(alike))


@cache
def _work_or_refusal(settings_as_json: str) -> "Work | str":
    """Snakemake would wrap an error from a rule's function in a traceback."""
    from targetstate.simulation.simulator import Simulator

    try:
        work = Simulator.of(json.loads(settings_as_json)).work
        work.refuse_if_too_long()
    except InputError as error:
        return str(error)
    return work
