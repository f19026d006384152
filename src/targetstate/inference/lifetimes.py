"""The lifetimes of the tracks: from when they count, and whether conditions differ in them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from targetstate.estimation.lifetimes import Survival, contrast
from targetstate.inference.compare.contrasts import Contrast
from targetstate.inference.comparison_results import Difference
from targetstate.inference.data.records import Records, RecordsReason, evident_kind
from targetstate.inference.results import Estimate, Lifetimes
from targetstate.spelling import option
from targetstate.wording import quoted

# Tracks are found on their way if where they begin depends on when, at this level.
_LATE_LEVEL = 0.001
# With late entry, the curve begins once so many tracks are watched. One could take it to 0.
_FEWEST_WATCHED = 5
# Fewer tracks, or shorter ones, may well arrive in one frame without having been cut to it.
_FEWEST_CUT, _SHORTEST_CUT = 20, 8


def enter_late(sets: list[Records]) -> bool:
    """Whether tracks that begin late were there before. New ones begin alike, whenever they do."""
    ranks = []
    for records in sets:
        tracks = records.outcomes.query("duration > 0 and outcome != 'started_at_target'")
        start, distance = tracks["start_time"], tracks["start_distance"]
        if records.ending != "first" or start.isna().any() or records.missing:
            return False
        # Movies that follow one another share no clock.
        ordered = tracks.sort_values("start_time")
        ended = (ordered["start_time"] + ordered["duration"]).cummax().shift()
        if np.any(ordered["start_time"].to_numpy() > ended.to_numpy()):
            return False
        columns = pd.concat([start, distance, (distance - distance.median()).abs()], axis=1)
        ranks.append((columns.rank() - (len(tracks) + 1) / 2).to_numpy() / max(len(tracks), 1))
    when, *where = np.concatenate(ranks).T
    # Spearman's test, for the distance and for its scatter.
    evidence = [
        abs(when @ x) / math.sqrt((when @ when) * (x @ x) / len(x) + 1e-300)
        for x in where
        if len(x)
    ]
    return bool(4 * ndtr(-max(evidence, default=0)) < _LATE_LEVEL)


def survival_of(records: Records, is_late: bool, groups: pd.Index | None) -> Survival | str:
    """Or why there is none. `groups` has those of all conditions, if they are the units."""
    tracks = records.outcomes[records.outcomes["outcome"] != "started_at_target"]
    length = tracks["lifetime"].fillna(tracks["duration"])
    if records.missing:
        # A simulated path that never arrives has no samples.
        length = length.fillna(length.max())
    tracks, length = tracks[length > 0], length[length > 0].to_numpy(float)
    if tracks.empty:
        return "No track has two samples, so there are no lifetimes."
    is_cut = evident_kind(records) == ("ends", RecordsReason.SAME_LENGTH)
    is_cut &= len(tracks) >= _FEWEST_CUT and tracks["samples"].max() >= _SHORTEST_CUT
    # A simulation knows the whole lifetimes.
    if is_cut and np.all(length <= tracks["duration"] * (1 + 1e-9)):
        return "The tracks were cut to one length before their arrival, so they show no lifetimes."
    entry, arrives = np.zeros(len(tracks)), (tracks["outcome"] == "arrived").to_numpy(bool)
    if is_late:
        entry = tracks["start_time"].to_numpy(float)
        # A clock that began long before the movie is no age.
        entry = entry - (0 if 0 <= entry.min() <= np.ptp(entry + length) else entry.min())
    # Sums of times must not split one frame in two.
    unit = 10.0 ** math.floor(math.log10(np.max(entry + length)) - 9)
    entry, exit_ = (np.round(times / unit) * unit for times in (entry, entry + length))
    units = np.arange(len(tracks)) if groups is None else groups.get_indexer(tracks["group"])
    begins = np.sort(entry)[min(_FEWEST_WATCHED, len(entry)) - 1]
    kept = exit_ > begins
    return Survival(np.maximum(entry, begins)[kept], exit_[kept], arrives[kept], units[kept])


def groups_of(sets: list[Records]) -> pd.Index | None:
    if any("group" not in records.outcomes for records in sets):
        return None
    names = pd.Index(pd.concat([records.outcomes["group"] for records in sets]).unique())
    return names if names.dropna().size > 1 else None


def lifetimes_of(records: Records, survival: Survival | str, is_late: bool) -> Lifetimes:
    outcome = records.outcomes["outcome"]
    arrived = int((outcome == "arrived").sum())
    counts = Lifetimes(
        None, arrived, int((outcome != "started_at_target").sum()) - arrived, is_late
    )
    if isinstance(survival, str):
        return replace(counts, reason=survival)
    median = Estimate(*survival.median())
    if median.estimate < math.inf:
        return replace(counts, median=median, table=survival.table)
    return replace(
        counts,
        table=survival.table,
        reason="Under half of the tracks arrive, so there is no median lifetime.",
    )


def difference_of(
    sides: dict[str, Survival | str], are_grouped: bool, resolution: float
) -> Difference:
    """Of two conditions by their names. The ratio is that of the typical lifetimes."""
    curves = []
    for name, side in sides.items():
        if isinstance(side, str):
            return Difference(reason=f"In {quoted(name)}: {side}")
        if len(np.unique(side.unit)) < 2:
            cure = f", or leave out {option('group')}" if len(side.unit) > 1 else ""
            return Difference(reason=f"{quoted(name)} has no replicates. Add some{cure}.")
        curves.append(side)
    first, second = curves
    if not (first.arrives.any() or second.arrives.any()):
        return Difference(reason=f"No track arrives in {' or in '.join(map(quoted, sides))}.")
    if not are_grouped:
        second = replace(second, unit=second.unit + first.unit.max() + 1)
    found = contrast(first, second, resolution)
    tested = Contrast(*found[:3])
    if found.is_whole:
        log = tested.estimate
        return Difference(
            tested.p_value, ratio=Estimate(*np.exp([log.estimate, log.low, log.high]).tolist())
        )
    (a, a_low, a_high), (b, b_low, b_high) = np.log([first.median(), second.median()])
    ends = (
        b - a + np.array([0, -math.hypot(b - b_low, a_high - a), math.hypot(b_high - b, a - a_low)])
    )
    ratio = Estimate(*np.exp(ends).tolist()) if np.isfinite(ends).all() else None
    return Difference(tested.p_value, ratio=ratio)
