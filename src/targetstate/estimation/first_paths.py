"""The first paths of an ensemble, to be drawn one by one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.estimation.stored import StoredEnsemble

_MOST_PATHS = 50


@dataclass(frozen=True, eq=False)
class FirstPaths:
    """By track, the tau and the distance of its `samples`, and its lifetime.

    `statuses` has those of all paths up to the last of them. The paths `are_whole` if at least half
    of each is recorded. A measured track lives from its first aligned sample.
    """

    samples: dict[Any, tuple[FloatArray, FloatArray]]
    lifetimes: dict[Any, float]
    statuses: Any
    are_whole: bool = True

    def extent(self, from_start: bool) -> tuple[float, float]:
        """The longest time and the largest distance."""
        time, distance = np.max([(tau.max(), L.max()) for tau, L in self.samples.values()], axis=0)
        return max(self.lifetimes.values()) if from_start else time, distance


def first_paths(ensemble: StoredEnsemble) -> FirstPaths:
    if ensemble.is_measured:
        table = ensemble.table("aligned")
        tracks = [*dict.fromkeys(table["track"].tolist())][:_MOST_PATHS]
        samples = {}
        for track in tracks:
            rows = np.flatnonzero(table["track"] == track)
            rows = rows[np.argsort(-table["tau"][rows])]
            samples[track] = (table["tau"][rows], table["distance"][rows])
        lifetimes = {track: float(tau[0]) for track, (tau, _) in samples.items()}
        return FirstPaths(samples, lifetimes, np.full(len(tracks), "arrived"))

    table, paths = ensemble.first_block("trajectories"), ensemble.first_block("paths")
    # Paths that ended elsewhere have no samples, and take none of the places.
    takes_place = ~np.isin(paths["status"], ["escaped", "unfinished"])
    statuses = paths["status"][: np.searchsorted(np.cumsum(takes_place), _MOST_PATHS) + 1]
    samples, lifetimes, tau_max = {}, {}, ensemble.settings["tau_max"]
    for index in np.flatnonzero(statuses == "arrived"):
        track, lifetime = paths["track"][index], paths["lifetime"][index]
        time, distance = (table[name][table["track"] == track] for name in ("time", "value"))
        tau = time[-1] - time
        if lifetime <= tau_max:
            tau, distance = np.append(lifetime, tau), np.append(paths["start"][index], distance)
        samples[track], lifetimes[track] = (tau, distance), lifetime
    return FirstPaths(
        samples, lifetimes, statuses, max(lifetimes.values(), default=0) <= 2 * tau_max
    )
