"""Whole tracks in forward time, made without `targetstate.simulation` so that no error is shared.

Each process gives an array with a row for each frame and a column for each track. A track is NaN
after it has ended.
"""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from targetstate.arrays import FloatArray
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.validation.calibration.design import Cell

# In each frame. The tests compare the result with exact chances of arrival and lifetimes.
SUBSTEPS = 10


def movie(cell: Cell, random: Generator) -> pd.DataFrame:
    """The columns `track`, `time` and `value`. A track ends with its first value at or below 0."""
    values = PROCESSES[cell.process](cell, random)
    if cell.flaw == "smoothed":
        middle = values[1:-1]
        values = np.where(middle > 0, (values[:-2] + middle + values[2:]) / 3, middle)
    has_arrived = values <= 0
    is_seen = np.isfinite(values) & (has_arrived.cumsum(axis=0) == has_arrived)
    track, frame = np.nonzero(is_seen.T)
    return pd.DataFrame(
        {"track": track, "time": frame * cell.interval, "value": values[frame, track]}
    )


def _draw(parameter: Parameter, cell: Cell, random: Generator) -> FloatArray:
    return distribution_of(parameter).quantile(random.random(cell.tracks)).astype(float)


def _diffusion(cell: Cell, random: Generator) -> FloatArray:
    """Euler substeps, with absorption at any time. The frame after the hit is 0."""
    force, noise = cell.curves.values()
    step = cell.interval / SUBSTEPS
    means = cell.means
    drawn = {
        name: _draw(parameter, cell, random)
        for name, parameter in cell.parameters.items()
        if not distribution_of(parameter).is_fixed
    }
    # Ornstein-Uhlenbeck kicks. With these weights their sum grows as that of white ones does.
    kept = math.exp(-1 / SUBSTEPS) if cell.flaw == "correlated" else 0.0
    kick = math.sqrt((1 - kept) / (1 + kept)) * random.standard_normal(cell.tracks)

    values = np.full((cell.frames + 1, cell.tracks), np.nan)
    values[0] = L = _draw(cell.start, cell, random)
    tracks = np.arange(cell.tracks)
    for frame in range(1, cell.frames + 1):
        parameters = means | {name: one[tracks] for name, one in drawn.items()}
        is_alive, exposed = np.ones(len(L), dtype=bool), np.zeros(len(L))
        for _ in range(SUBSTEPS):
            kick = kept * kick + (1 - kept) * random.standard_normal(len(L))
            drift, variance = force(L, parameters) * step, noise(L, parameters) * step
            after = L + drift + np.sqrt(variance) * kick
            # Heun's mean of the force at both ends. Without it, a spring's D is 1% too large.
            after += (force(np.where(after > 0, after, L), parameters) * step - drift) / 2
            # A Brownian bridge touches 0 with the chance exp(-2 L L' / variance). A path with
            # correlated noise is smooth, and does not.
            reach = 0 if kept else variance * random.standard_exponential(len(L)) / 2
            is_alive &= L * after > reach
            L = np.where(is_alive, after, L)
            exposed += L / SUBSTEPS
        values[frame, tracks] = is_alive * (exposed if cell.flaw == "exposure" else L)
        tracks, L, kick = tracks[is_alive], L[is_alive], kick[is_alive]
        if not len(tracks):
            break
    # The start is an instant, not an exposure.
    return values[1:] if cell.flaw == "exposure" else values


def _brownian(cell: Cell, random: Generator) -> FloatArray:
    steps = random.standard_normal((cell.frames, cell.tracks))
    steps *= math.sqrt(cell.means["D"] * cell.interval)
    return np.vstack([np.zeros(cell.tracks), steps.cumsum(axis=0)])


def _walk(cell: Cell, random: Generator) -> FloatArray:
    """Seen only at the frames, so it may cross the target and return unseen."""
    return _draw(cell.start, cell, random) + _brownian(cell, random)


def _counts(cell: Cell, random: Generator) -> FloatArray:
    """Birth and death, each at the rate D / 2. A line dies out, or has a geometric size."""
    survival = 1 / (1 + cell.means["D"] / 2 * cell.interval)
    counts = [_draw(cell.start, cell, random).astype(int)]
    for _ in range(cell.frames):
        lines = random.binomial(counts[-1], survival)
        counts.append(lines + (lines > 0) * random.negative_binomial(lines.clip(1), survival))
    return np.array(counts, dtype=float)


def _alleles(cell: Cell, random: Generator) -> FloatArray:
    """Wright-Fisher frequencies in 1 / D copies, each read from a sample of `depth` copies."""
    copies, depth = round(1 / cell.means["D"]), round(cell.means["depth"])
    frequencies = [_draw(cell.start, cell, random)]
    for _ in range(round(cell.duration)):
        frequencies.append(random.binomial(copies, frequencies[-1]) / copies)
    return random.binomial(depth, np.array(frequencies[:: round(cell.interval)])) / depth


def _growth(cell: Cell, random: Generator) -> FloatArray:
    """Sizes that grow at one `rate`, until each has passed its own size at `division`."""
    time = cell.interval * np.arange(cell.frames + 1)[:, None]
    logarithm = (cell.means["rate"] - cell.means["D"] / 2) * time + _brownian(cell, random)
    size = _draw(cell.start, cell, random) * np.exp(logarithm)
    is_large = size >= _draw(cell.parameters["division"], cell, random)
    return np.where(is_large.cumsum(axis=0) > is_large, np.nan, size)


PROCESSES: dict[str, Callable[[Cell, Generator], FloatArray]] = {
    "diffusion": _diffusion,
    "walk": _walk,
    "counts": _counts,
    "alleles": _alleles,
    "growth": _growth,
}
