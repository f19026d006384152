"""A row for each track, and what became of it."""

from itertools import zip_longest

import numpy as np
import pandas as pd

from targetstate.tracks.alignment.approaches import Approaches
from targetstate.tracks.covariates import column_of, names_in
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import TRANSFORMS
from targetstate.tracks.types import Simulation, Tracks

# The columns that say which set of tracks a track belongs to.
SETS = ("condition", "group")


def outcomes_of(
    tracks: Tracks, whole: SortedTracks, found: Approaches, is_numbered: bool
) -> pd.DataFrame:
    """The approaches that set out come first, in their order, and then the other tracks.

    If `is_numbered`, a track's approaches are named ID#1, ID#2 and so on.
    """
    samples, set_out = tracks.samples, found.set_out
    owner = np.searchsorted(whole.last, set_out.source_first)
    is_idle = ~np.isin(np.arange(whole.count), owner)
    first = np.append(set_out.source_first, whole.first[is_idle])
    last = np.append(set_out.source_last, whole.last[is_idle])

    names = samples["track"].array[first]
    if is_numbered:
        numbers = np.arange(set_out.count) - np.searchsorted(owner, owner) + 1
        marks = [f"#{number}" for number in numbers]
        names = [f"{name}{mark}" for name, mark in zip_longest(names, marks, fillvalue="")]
    sets = {
        role: np.asarray(samples[role].array[first], object) for role in SETS if role in samples
    }
    outcome = np.full(len(first), "started_at_target", object)
    outcome[: set_out.count] = np.where(found.has_arrived, "arrived", "never_arrived")
    duration = whole.time[last] - whole.time[first]
    value = samples["value"].to_numpy(float)[[first, last]]
    if tracks.transform:
        # Rounding takes off what the way through the transform and back has added.
        value = np.char.mod("%.13g", TRANSFORMS[tracks.transform].backward(value)).astype(float)
    covariates = [column_of(name) for name in names_in(samples)]
    table = pd.DataFrame(
        {
            "track": np.asarray(names, object),
            **sets,
            "outcome": outcome,
            "lifetime": np.where(outcome == "arrived", duration, np.nan),
            "duration": duration,
            "samples": last - first + 1,
            "start_time": whole.time[first],
            "start_distance": whole.value[first],
            "first_value": value[0],
            "last_value": value[1],
            **{column: samples[column].to_numpy()[first] for column in covariates},
        }
    )
    if not tracks.empty_ids:
        return table
    empty = pd.DataFrame({"track": tracks.empty_ids, "outcome": "never_arrived", "samples": 0})
    return pd.concat([table, empty], ignore_index=True)


def with_all_paths(outcomes: pd.DataFrame, simulation: Simulation) -> pd.DataFrame:
    """A simulation knows each path's whole lifetime, and those that left no samples."""
    paths = simulation.paths
    table = paths[["track"]].merge(outcomes.astype({"track": paths["track"].dtype}), how="left")
    status, arrived = paths["status"].to_numpy(object), (paths["status"] == "arrived").to_numpy()
    return table.assign(
        outcome=np.where(arrived | (status == "escaped"), status, "never_arrived"),
        lifetime=np.where(arrived, paths["lifetime"], np.nan),
        samples=table["samples"].fillna(0).astype(int),
    )


def of_aligned(table: pd.DataFrame, known: pd.DataFrame | None) -> pd.DataFrame:
    """The outcomes that aligned samples alone show, or those `known` from their simulation."""
    first = table.sort_values("tau", ascending=False, kind="stable").drop_duplicates("track")
    first = first.set_index("track").loc[table["track"].unique()].reset_index()
    names = first[["track", *(role for role in SETS if role in table)]].astype(object)
    if known is not None and set(names["track"]) == set(known["track"][known["samples"] > 1]):
        rest = known.drop(columns=list(SETS), errors="ignore").astype({"track": object})
        return rest.merge(names, how="left").filter([*names, *rest.columns[1:]])
    return names.assign(
        outcome="arrived",
        lifetime=first["tau"],
        duration=first["tau"],
        samples=table["track"].value_counts()[names["track"]].to_numpy(),
        start_time=np.nan,
        start_distance=first["distance"],
        first_value=np.nan,
        last_value=np.nan,
    )
