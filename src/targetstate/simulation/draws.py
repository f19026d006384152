"""What a path is given before its first step, and what can become of it.

A path's numbers depend on the seed and its index alone: a counter-based generator (Philox) gives it
its parameters, its start and the stream for its steps. So blocks and threads change no number.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from targetstate.arrays import Columns, FloatArray, IntArray
from targetstate.model import Law
from targetstate.model.distributions import Parameter, distribution_of

STATUSES = ("arrived", "escaped", "unfinished", "step_limit", "out_of_range")
# The last three hold only on the way. A path is due when its time under one law has run out, and
# unresolved where the law changes faster than its clock can follow.
ARRIVED, ESCAPED, UNFINISHED, STEP_LIMIT, OUT_OF_RANGE, UNDER_WAY, DUE, UNRESOLVED = range(8)


class Draws(NamedTuple):
    """Some paths. `values` has their parameters and their "start".

    `phases` are uniform from 0 to 1: how much of a frame passes from the hit to the next frame.
    Running the paths fills in their `lifetimes` and `statuses`. Under a persistence, it also leaves
    in `values` the parameters that were drawn last.
    """

    tracks: IntArray
    values: Columns
    phases: FloatArray
    streams: NDArray[np.uint64]
    lifetimes: FloatArray
    statuses: IntArray

    def table(self) -> Columns:
        """The rows of the table `paths`."""
        outcomes = {"lifetime": self.lifetimes, "status": np.take(STATUSES, self.statuses)}
        return {"track": self.tracks, **self.values, **outcomes}


def draw_paths(law: Law, start: Parameter, seed: int, tracks: range) -> Draws:
    parameters = law.parameters
    # Philox yields four words a count. Each path has its own counts, wherever the block begins.
    counts = max(2, math.ceil((len(parameters) + 3) / 4))
    key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
    generator = np.random.Philox(key=key, counter=counts * tracks.start)
    words = generator.random_raw((len(tracks), 4 * counts)).T.copy()
    # The top 52 bits of a word make a uniform variate. The fifth word starts the stream.
    first, second, of_start, phases, _, *others = ((words >> np.uint64(12)) + 0.5) * 2.0**-52
    shares = dict(zip(parameters, [first, second, *others], strict=False))
    shares = law.correlation.correlated(shares) | {"start": of_start}
    values = {
        name: distribution_of(parameter).quantile(shares[name])
        for name, parameter in (parameters | {"start": start}).items()
    }
    outcomes = np.empty(len(tracks)), np.zeros(len(tracks), np.int64)
    return Draws(np.arange(tracks.start, tracks.stop), values, phases, words[4], *outcomes)
