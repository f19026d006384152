"""Conditions of tracks under the force -gamma / L, made without the package."""

import numpy as np
import pandas as pd

import targetstate as ts


def culture(seed, tracks=100, gamma=1.0, D=0.2, start=4.0, frames=50, interval=0.2, force=None):
    """`gamma` and `D` are numbers, or have an entry for each track."""
    random, L, step = np.random.default_rng(seed), np.full(tracks, start), interval / 20
    force, rows = force or (lambda L: -gamma / L), [L]
    for count in range(1, 20 * frames + 1):
        after = L + force(np.maximum(L, 1e-9)) * step + random.normal(0, np.sqrt(D * step), tracks)
        L = np.where(L * after > D * step * random.standard_exponential(tracks) / 2, after, 0)
        rows += [L] * (count % 20 == 0)
    values = np.array(rows)
    track, frame = np.nonzero(((values <= 0).cumsum(axis=0) <= 1).T)
    return pd.DataFrame({"track": track, "time": frame * interval, "value": values[frame, track]})


def together(tables):
    return pd.concat([table.assign(genotype=name) for name, table in tables.items()])


def compare(tables, group=None, **options):
    tracks = ts.read_tracks(together(tables), condition="genotype", group=group)
    return ts.analyze(ts.align(tracks), **options).comparison


def holds(estimate, truth):
    """Within 3.5 standard errors."""
    reach = 3.5 / 1.96 * (np.array([estimate.low, estimate.high]) - estimate.estimate)
    return reach[0] < truth - estimate.estimate < reach[1]
