"""Whole lives of units with a known time of arrival, for forecasts. Made without the package."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

SUBSTEPS = 10


class Lives(NamedTuple):
    """`values` has a row for each frame and a column for each unit. The target is 0."""

    values: np.ndarray
    frame: float
    arrival: np.ndarray

    def table(self, until=np.inf):
        """Each unit up to this time, or to its first value at or past the target."""
        values = self.values[np.arange(len(self.values)) * self.frame <= until + 1e-9]
        is_there = values <= 0
        track, frame = np.nonzero((is_there.cumsum(axis=0) == is_there).T)
        columns = {"track": track, "time": frame * self.frame, "value": values[frame, track]}
        return pd.DataFrame(columns)

    def running(self, time):
        """The table of those that have not arrived by this time, and the time they have left."""
        table = self.table(time)
        last = table.groupby("track").last()
        last = last[(last["value"] > 0) & (self.arrival > last["time"])]
        left = self.arrival[last.index] - last["time"].to_numpy()
        return table[table["track"].isin(last.index)], left


def factors(random, cv, count):
    """Log-normal, with a mean of 1."""
    width = np.sqrt(np.log1p(cv**2))
    return np.exp(width * random.standard_normal(count) - width**2 / 2)


def diffusing(force, noise, start, frames, random, frame=0.1, error=0.0, filmed=None):
    """`force` and `noise` are functions of L and t. Only so many frames are `filmed`."""
    L, dt = np.array(start, float), frame / SUBSTEPS
    rows, arrival = [L], np.full(len(L), np.inf)
    for step in range(frames * SUBSTEPS):
        here, time = np.maximum(L, 1e-9), (step + 0.5) * dt
        variance = noise(here, time) * dt
        after = L + force(here, time) * dt + np.sqrt(variance) * random.standard_normal(len(L))
        # A Brownian bridge touches 0 with the chance exp(-2 L L' / (D dt)).
        goes_on = L * after > variance * random.standard_exponential(len(L)) / 2
        arrival[(L > 0) & ~goes_on] = time
        L = np.where(goes_on, after, 0)
        if (step + 1) % SUBSTEPS == 0 and len(rows) <= (filmed or frames):
            rows.append(L)
    values = np.array(rows)
    return Lives(values + (values > 0) * random.normal(0, error, values.shape), frame, arrival)


def wearing(kind, count, random, frame=0.05, error=0.0):
    """Records that are no clean diffusion. They begin at 1, and most last for a time of about 1."""
    dt = frame / SUBSTEPS
    time = np.arange(0, 6, dt)[:, None]
    own, kicks = factors(random, 0.2, count), random.standard_normal((len(time), count))

    def fluctuation(persistence):
        kept, values = np.exp(-dt / persistence), kicks.copy()
        for row in range(1, len(values)):
            values[row] = kept * values[row - 1] + np.sqrt(1 - kept**2) * kicks[row]
        return values

    def summed(rate):
        return (np.cumsum(rate, axis=0) - rate[0]) * dt

    wear = {
        "line": lambda: own * time,
        "growth": lambda: np.expm1(2 * own * time) / np.expm1(2),
        "root": lambda: np.sqrt(own * time),
        "shocks": lambda: summed(own * random.gamma(50 * dt, 1 / (50 * dt), kicks.shape)),
        "wandering": lambda: summed(np.exp(0.35 * fluctuation(0.5))),
        "crack": lambda: np.expm1(2 * summed(own * np.exp(0.2 * fluctuation(0.15)))) / np.expm1(2),
        "smoothed": lambda: uniform_filter1d(
            summed(own + 0.1 * kicks / np.sqrt(dt)), 5 * SUBSTEPS, axis=0, mode="nearest"
        ),
        "knee": lambda: (
            0.3 * factors(random, 0.1, count) * time + 6 * np.maximum(time - 0.7 * own, 0) ** 2
        ),
        "shapes": lambda: (own * time) ** random.uniform(0.7, 1.6, count),
    }[kind]()
    L = 1 - wear
    after = np.maximum((L <= 0).argmax(axis=0), 1)
    before, there = L[after - 1, np.arange(count)], L[after, np.arange(count)]
    arrival = np.where(there <= 0, (after - 1 + before / (before - there)) * dt, np.inf)
    values = L[::SUBSTEPS]
    return Lives(values + random.normal(0, error, values.shape), frame, arrival)
