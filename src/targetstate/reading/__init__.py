"""Measured files to tracks."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Tracks:
    samples: pd.DataFrame
    empty_tracks: int = 0
    warnings: tuple[str, ...] = ()


def read_tracks(
    source: pd.DataFrame, *, group: str | None = None, target_column: str | None = None
) -> Tracks:
    names = {"track": "track", "time": "time", "value": "value"}
    names |= {new: old for new, old in (("group", group), ("target", target_column)) if old}
    table = pd.DataFrame({new: source[old] for new, old in names.items()})
    table = table.astype({"track": "category", "time": float, "value": float})
    return Tracks(table.sort_values(["track", "time"], ignore_index=True))
