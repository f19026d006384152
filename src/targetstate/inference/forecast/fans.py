"""A few tracks with the fan of their futures, for the report."""

import math

import numpy as np
import pandas as pd

from targetstate.arrays import spread_over
from targetstate.inference.forecast.forecaster import Forecaster
from targetstate.inference.forecast_results import Fan
from targetstate.tracks.sorted_tracks import SortedTracks

# So many fans are drawn, each at so many times, and for at most so many times the longest track.
_FANS, _TIMES, _LONGEST = 6, 40, 2.0


@np.errstate(all="ignore")
def fans_of(forecaster: Forecaster, tracks: SortedTracks, table: pd.DataFrame) -> tuple[Fan, ...]:
    """Of tracks that have not arrived, from the soonest to the latest in the `table` of forecasts.

    If those are too few, some that did arrive are cut in half.
    """
    if not (method := forecaster.method):
        return ()
    remaining, chance = table[["remaining", "arrival_chance"]].to_numpy()[tracks.outcome_row].T
    order = np.lexsort((-chance, remaining))
    due, never = (order[own[order]] for own in (remaining < np.inf, remaining == np.inf))
    never = never[spread_over(len(never), max(1, _FANS - len(due)))]
    due = due[spread_over(len(due), _FANS - len(never))]
    shown = [(k, tracks.lengths[k]) for k in (*due, *never)]
    arrivals = np.flatnonzero((tracks.value[tracks.last] <= 0) & (tracks.lengths > 2))
    arrivals = arrivals[np.argsort(tracks.time[tracks.last][arrivals], kind="stable")]
    others = arrivals[spread_over(len(arrivals), _FANS - len(shown))]
    shown += [(k, tracks.lengths[k] // 2) for k in others]

    fans, farthest = [], forecaster.account.farthest
    for track, length in shown:
        past = tracks.beginnings(np.array([track]), np.array([length]))
        later = slice(tracks.first[track] + length - 1, tracks.last[track] + 1)
        times = forecaster.forecast(past).iloc[0, :3].to_numpy(float)
        if math.isnan(times[0]):
            continue
        ahead = np.linspace(0, min(1.05 * times[2], _LONGEST * forecaster.longest), _TIMES)
        futures = method.fan(past, forecaster.account.widening, ahead).T
        # A fan ends where its median leaves the distances that were visited.
        kept = slice(max(np.argmax(np.append(futures[0] > farthest, True)), _TIMES // 8))
        fan = Fan(
            int(tracks.outcome_row[track]),
            (past.time, past.value),
            (tracks.time[later], tracks.value[later]),
            past.time[-1] + ahead[kept],
            futures[:, kept],
            past.time[-1] + times,
        )
        fans.append(fan)
    return tuple(fans)
