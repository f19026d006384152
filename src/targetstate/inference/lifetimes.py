"""The lifetimes of the tracks: from when they count, and whether conditions differ in them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.stats import ks_2samp

from targetstate.arrays import BoolArray
from targetstate.estimation.lifetimes import Survival, contrast
from targetstate.inference.compare.contrasts import Contrast
from targetstate.inference.comparison_results import Difference
from targetstate.inference.data.records import Records, are_cut_to_one_length
from targetstate.inference.data.removed_tracks import lacks_early_arrivals
from targetstate.inference.results import Estimate, Lifetimes
from targetstate.spelling import option
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import counted, quoted

# Tracks are found on their way if that leads by this much log-likelihood.
_LATE_LEAD = 1.0
_UNDER_WAY_LEVEL = 0.001
# With late entry, the curve begins once so many tracks are watched. One could take it to 0.
_FEWEST_WATCHED = 5
# Fewer tracks, or shorter ones, may well arrive in one frame without having been cut to it.
_FEWEST_CUT, _SHORTEST_CUT = 20, 8


def enter_late(sets: list[Records]) -> bool:
    """Whether tracks that begin late were there before, and are not new."""
    if any(records.ending != "first" or not records.has_clock for records in sets):
        return False
    return sum(_lead_of_late_entry(records.tracks) for records in sets) > _LATE_LEAD


def _lead_of_late_entry(tracks: SortedTracks) -> float:
    """Do tracks begin where others are at that time, or where all tracks begin?

    Both are taken as normal distributions. The first has a mean and a variance that are lines in
    time. It gives the ratio of their log-likelihoods.
    """
    when, where = tracks.time[tracks.first], tracks.value[tracks.first]
    is_running = ~tracks.is_first & (tracks.time <= when.max(initial=-np.inf))
    if is_running.sum() < _FEWEST_WATCHED or not np.ptp(where):
        return 0.0
    order = np.argsort(when)
    if np.any(when[order][1:] > np.maximum.accumulate(tracks.time[tracks.last][order])[:-1]):
        # Movies that follow one another share no clock.
        return -math.inf
    seen = is_running | tracks.is_first
    time, value = tracks.time[seen], tracks.value[seen]
    mean = Polynomial.fit(time, value, 1)
    squares = (value - mean(time)) ** 2
    variance = np.maximum(Polynomial.fit(time, squares, 1)(when), squares.mean() / 10)
    as_running = (where - mean(when)) ** 2 / variance + np.log(variance)
    return float(np.sum(1 + np.log(where.var()) - as_running) / 2)


def _are_under_way(tracks: pd.DataFrame) -> BoolArray:
    """Those of the first frame, if new tracks begin elsewhere. Their age is then unknown."""
    is_first = (tracks["start_time"] == tracks["start_time"].min()).to_numpy(bool)
    first, new = (tracks["start_distance"][which] for which in (is_first, ~is_first))
    if min(len(first), len(new)) < _FEWEST_WATCHED:
        return np.zeros(len(tracks), bool)
    # New tracks come all the time. Those of another movie would come at once.
    is_steady = tracks["start_time"].nunique() > len(new) / _FEWEST_WATCHED**2 + _FEWEST_WATCHED
    return is_first & bool(is_steady and ks_2samp(first, new).pvalue < _UNDER_WAY_LEVEL)


def survival_of(
    records: Records, is_late: bool, groups: pd.Index | None, kind: str
) -> Survival | str:
    """Or why there is none. `groups` has those of all conditions, if they are the units."""
    tracks = records.outcomes[records.outcomes["outcome"] != "started_at_target"]
    if not is_late and records.ending != "every":
        tracks = tracks[~_are_under_way(tracks)]
    length = tracks["lifetime"].fillna(tracks["duration"])
    if records.missing:
        # A simulated path that never arrives has no samples.
        length = length.fillna(length.max())
    tracks, length = tracks[length > 0], length[length > 0].to_numpy(float)
    if tracks.empty:
        return "No track has two samples, so there are no lifetimes."
    is_cut = are_cut_to_one_length(records, kind)
    is_cut &= len(tracks) >= _FEWEST_CUT and tracks["samples"].max() >= _SHORTEST_CUT
    # A simulation knows the whole lifetimes.
    if is_cut and np.all(length <= tracks["duration"] * (1 + 1e-9)):
        return "The tracks were cut to one length before their arrival, so they show no lifetimes."
    if records.ending == "first" and lacks_early_arrivals(records.forward, records.lacks_short):
        return (
            "The shortest tracks are missing, and with them those that arrive early. So the "
            "lifetimes would be too long. They need all tracks, with no filter on length such as "
            f"{option('min_samples')}."
        )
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
    columns = np.maximum(entry, begins), exit_, arrives, units, tracks.index.to_numpy()
    return Survival(*(column[kept] for column in columns))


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


def about_lifetimes(records: Records, is_late: bool) -> list[str]:
    """A note, if they do not simply count from each track's first sample."""
    if is_late:
        return [
            "Tracks that begin late do so where the others then are, so they are taken as found on "
            "their way, and lifetimes count on the movie's clock. If they are new, let each "
            "track's time begin at 0."
        ]
    tracks = records.outcomes[records.outcomes["outcome"] != "started_at_target"]
    if records.ending == "every" or not (count := int(_are_under_way(tracks).sum())):
        return []
    return [
        f"The survival curve leaves out {counted(count, 'track')} of the first frame. They begin "
        "elsewhere than new tracks do, so their age is unknown."
    ]


def difference_of(
    sides: dict[str, Survival | str], are_grouped: bool, frames: list[float]
) -> Difference:
    """Of two conditions by their names, with the time between their `frames`.

    The ratio is that of the typical lifetimes."""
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
    found = contrast(first, second, frames)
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
