"""The tracks as they were measured, which the fit reads forward in time."""

import numpy as np
import pandas as pd

from targetstate.arrays import FloatArray
from targetstate.tracks import clock
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.approaches import Approaches, time_to_end
from targetstate.tracks.types import Forward


def in_forward_time(
    samples: pd.DataFrame,
    found: Approaches,
    distance: FloatArray,
    approach: str,
    options: AlignOptions,
) -> Forward:
    spans, time = found.all, samples["time"].to_numpy(float)
    rows, tau = time_to_end(spans, time)
    track = np.repeat(np.arange(len(spans.first)), spans.lengths)
    time, largest = time[rows], float(np.abs(time).max(initial=0))
    if tau.any() and (
        even := clock.regular(clock.without_float_noise(tau, largest), options.tau_step)
    ):
        time = time + tau - even.tau

    group = pd.factorize(samples["group"].array[spans.first])[0] if "group" in samples else None
    end = None
    if options.end_at_last and options.target is None and "target" not in samples:
        end = samples["value"].to_numpy(float)[spans.last] * (1 if approach == "above" else -1)
    ending = "last" if options.end_at_last else "every" if options.every_arrival else "first"
    return Forward(track, time, distance[rows], group, end, ending)
