"""How far a step may go in distance and in time, lest it pass over a narrow feature of the law."""

import math
from functools import lru_cache

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.model import Law
from targetstate.simulation.evaluated.walk import AGE_STEP
from targetstate.simulation.features import SEARCH_STEP, bending, distance_at, v_of

# The room is surveyed from so far in v below the nearest start to so far above the farthest, at so
# many times. Without a duration, those reach this multiple of the record.
_BELOW, _ABOVE, _TIMES, _LATEST = 9.0, 5.0, 12, 100
# The pace is surveyed at these shares of the farthest start, and up to this multiple of the record.
_DISTANCES, _LATEST_FEATURE = (0.0317, 0.317, 1.0), 1e4
# A step takes at most this share of the time so far. Beyond the survey it is the second.
_OF_AGE, _OF_AGE_BEYOND = 0.2, 0.02
_SUBPOPULATIONS = 9


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def rooms_of(law: Law, low: float, high: float, record: float) -> tuple[float, FloatArray]:
    """The first v of the survey, and the share of its distance that is a step's room at each.

    There are none if the law has no feature narrower than that distance.
    """
    ends = v_of(law, np.array([max(low, high * math.exp(-_BELOW)), high])).clip(
        max=_BELOW if law.escape else np.inf
    )
    v = np.arange(ends[0] - _BELOW, _BELOW if law.escape else ends[1] + _ABOVE, SEARCH_STEP)
    L, latest = distance_at(law, v)[0], law.duration or _LATEST * record
    times = latest * np.geomspace(1e-3, 1, _TIMES) if law.changes_in_time else [0.0]
    densities = [
        np.max([bending(L, *law.force_and_noise(L, {"t": t, **part.parameters})) for t in times], 0)
        for part in law.extremes()[:_SUBPOPULATIONS]
    ]
    rooms = _widths(densities, SEARCH_STEP, most=1)
    return float(v[1]), rooms if rooms.min() < 0.99 else np.empty(0)


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def paces_of(law: Law, start: float, spacing: float, record: float) -> FloatArray:
    """Over ln(1 + t / spacing), the share of t + spacing that a step may take."""
    if not law.changes_in_time:
        return np.empty(0)
    latest = law.duration or _LATEST_FEATURE * record
    times = spacing * np.expm1(
        np.arange(-AGE_STEP, math.log1p(latest / spacing) + 2 * AGE_STEP, AGE_STEP)
    )
    distances = [
        np.full(len(times), math.ceil(x * start) if law.counts else x * start) for x in _DISTANCES
    ]
    densities = [
        np.max(
            [
                bending(L, *law.force_and_noise(L, {"t": times.clip(min=0), **part.parameters}))
                for L in distances
            ],
            0,
        )
        for part in law.extremes()[:_SUBPOPULATIONS]
    ]
    # The first point has no time before it.
    paces = _widths([density[1:] for density in densities], AGE_STEP, most=_OF_AGE)
    return np.append(paces, min(paces[-1], _OF_AGE_BEYOND))


def _widths(densities: list[FloatArray], step: float, most: float) -> FloatArray:
    """The width of the narrowest feature near each point, from some subpopulations' `bending`."""
    density, peaks = np.max(densities, axis=0), np.argmax(densities, axis=1)
    # Where the place of a feature is drawn, it may lie anywhere between those that were found.
    between = density[peaks.min() : peaks.max()]
    between[:] = np.maximum(between, density[peaks].min())
    widths, place = np.minimum(step / density, most), step * np.arange(len(density))
    # The width shrinks on the way to a feature.
    widths = np.minimum.accumulate(widths - place) + place
    return np.asarray(np.minimum.accumulate((widths + place)[::-1])[::-1] - place)
