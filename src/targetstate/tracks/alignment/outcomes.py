"""A row for each track, and what became of it."""

import numpy as np
import pandas as pd

from targetstate.arrays import FloatArray
from targetstate.tracks.approaches import Approaches, Spans
from targetstate.tracks.types import Simulation, Tracks

SETS = ("condition", "group")


def outcomes_of(
    tracks: Tracks, whole: Spans, found: Approaches, distance: FloatArray, numbered: bool
) -> pd.DataFrame:
    """First the tracks that set out, in their order. If `numbered`, each is one of a series."""
    samples, set_out = tracks.samples, found.all
    owner = np.searchsorted(whole.last, set_out.first)
    idle = whole.where(~np.isin(np.arange(len(whole.first)), owner))
    spans = Spans(np.append(set_out.first, idle.first), np.append(set_out.last, idle.last))
    names = samples["track"].array[spans.first]
    if numbered:
        numbers = np.arange(len(owner)) - np.searchsorted(owner, owner) + 1
        marks = [f"#{number}" for number in numbers] + [""] * len(idle.first)
        names = pd.array([f"{id_}{mark}" for id_, mark in zip(names, marks, strict=True)])
    arrived = np.isin(spans.first, found.spans.first)
    outcome = np.where(arrived, "arrived", "never_arrived").astype(object)
    outcome[len(owner) :] = "started_at_target"
    time = samples["time"].to_numpy(float)
    duration = time[spans.last] - time[spans.first]
    table = pd.DataFrame(
        {
            "track": np.asarray(names, object),
            **{r: np.asarray(samples[r].array[spans.first], object) for r in SETS if r in samples},
            "outcome": outcome,
            "lifetime": np.where(arrived, duration, np.nan),
            "duration": duration,
            "samples": spans.lengths,
            "start_time": time[spans.first],
            "start_distance": distance[spans.first],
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
    """For aligned samples alone. A simulation's outcomes may be `known` beside them."""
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
    )
