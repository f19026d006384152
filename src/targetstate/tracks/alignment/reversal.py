"""The steps of `align`: the time reversal that makes a target-state-aligned ensemble.

A track i that arrives at the time T_i is read against tau = T_i - t, the time that remains until
its end. Its value becomes L, the distance from the target, which is positive before the arrival.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks import clock
from targetstate.tracks.alignment import cautions
from targetstate.tracks.alignment.approaches import (
    Approaches,
    as_distances,
    check_splits,
    common_target,
    find_approaches,
    for_the_fit,
)
from targetstate.tracks.alignment.geometry import with_geometry
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.alignment.outcomes import outcomes_of, with_all_paths
from targetstate.tracks.filler import without_filler
from targetstate.tracks.reading import read_tracks
from targetstate.tracks.scale import Scale
from targetstate.tracks.simulated import on_grid
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import TRANSFORMS, as_read
from targetstate.tracks.types import Alignment, Simulation, Tracks, checksum
from targetstate.wording import counted, quoted

# A suggested tau_max is printed with six figures, and must still keep the tau that it stands for.
_PRINTED_ROUNDING = 5e-6


def align_table(
    source: object, options: AlignOptions, target_column: str | None, need_arrival: bool
) -> Alignment:
    tracks, grid = _as_tracks(source, options, target_column)
    on_scale, as_given = with_target_on_scale(options, tracks), tracks
    read, dropped, filler = len(tracks.samples), dict[str, int](), None
    if grid is None:
        _check_resolution(tracks.samples)
        measured = tracks.samples
        tracks, dropped, is_filler = without_filler(tracks, options)
        filler = measured[is_filler]
    samples, warnings = tracks.samples, list(tracks.warnings)
    whole = SortedTracks.of_table(samples)
    whole, approach = as_distances(whole, samples, on_scale)

    # A simulated arrival is known, even where a camera's error reads the target before it.
    is_known = grid is not None and not options.target
    found = find_approaches(
        whole, options.model_copy(update={"end_at_last": True}) if is_known else options
    )
    arrived = found.set_out.select(found.has_arrived)
    check_splits(tracks, found, options)
    if grid is not None and not arrived.count and len(samples) == whole.count:
        raise InputError(
            f"No path lived to the first frame, at tau = {grid[0]:g}. "
            "Simulate with a lower tau_max, or start further away."
        )
    outcomes = outcomes_of(tracks, whole, found, options.every_arrival)
    if isinstance(source, Simulation) and {"track", "lifetime"} <= set(source.paths):
        outcomes = with_all_paths(outcomes, source)

    outside = read - sum(dropped.values()) - len(arrived.time)
    if arrived.count:
        warnings += cautions.about_the_ends(whole, arrived, approach, options)
        left_out = {**dropped, "outside_approach": outside}
        tau, keep = _tau_of(arrived, whole, grid, options, left_out, warnings)
        aligned = _aligned_samples(arrived, tau, keep, samples, outcomes, options)
    elif found.never_arrived and not need_arrival:
        warnings.append("No track arrives at the target, so there are no aligned moments.")
        left_out = {"outside_approach": outside, "shared_a_bin": 0, "beyond_tau_max": 0, **dropped}
        aligned = samples[:0].assign(tau=0.0, distance=0.0)
        aligned = aligned.filter(["track", "tau", "distance", "group", "condition"])
    else:
        reason = _why_none_arrived(tracks, whole, found, approach, options)
        raise InputError(" ".join([reason, *warnings]))

    escaped = _escaped(source) if isinstance(source, Simulation) else 0
    counts = _counts(found, tracks.empty_tracks, escaped)
    used = options.model_copy(
        update={"approach": approach, "target": common_target(samples, options)}
    )
    alignment = Alignment(
        aligned, counts, left_out, approach, tuple(warnings), outcomes=outcomes, options=used
    )
    if grid is not None:
        # A simulation keeps only the end of each path, so there are no whole tracks to fit.
        return alignment
    return replace(
        alignment,
        forward=for_the_fit(found.set_out, samples, approach, options),
        ending=_ending(options),
        lacks_short=bool(tracks.left_out.get("short_samples")),
        checksum=checksum(aligned),
        filler=filler,
        scale=_scale_of(as_given, on_scale, approach),
    )


def _scale_of(tracks: Tracks, options: AlignOptions, approach: str) -> Scale:
    samples, written = tracks.samples, tracks.written
    if (target := common_target(samples, options)) is None:
        ends = samples["value"].to_numpy()[SortedTracks.of_table(samples).last]
        target = float(np.median(samples.get("target", ends)))
    sign = 1 if approach == "above" else -1
    scale = Scale(tracks.time_label, tracks.value_label, tracks.transform, target, sign)
    scale = replace(scale, calendar=tracks.calendar)
    if written is None or "position 0" not in written:
        return scale
    parts = written.groupby("condition", observed=True) if "condition" in written else ()
    conditions = {str(name): with_geometry(scale, part, tracks.centre) for name, part in parts}
    return replace(with_geometry(scale, written, tracks.centre), conditions=conditions)


def _ending(options: AlignOptions) -> str:
    if options.end_at_last:
        return "last"
    return "every" if options.every_arrival else "first"


def _counts(found: Approaches, empty: int, escaped: int) -> dict[str, int]:
    counts = {
        "aligned": int(found.has_arrived.sum()),
        "never_arrived": found.never_arrived + empty,
        "started_at_target": found.started_at_target,
    }
    if escaped:
        counts["escaped"] = escaped
    return {"total": sum(counts.values()), **counts}


def _as_tracks(
    source: object, options: AlignOptions, column: str | None
) -> tuple[Tracks, FloatArray | None]:
    """The source as checked and sorted tracks, and its tau grid if it was simulated."""
    if isinstance(source, pd.DataFrame):
        group = "group" if "group" in source.columns else None
        if options.target is None and column is None and "target" in source.columns:
            column = "target"
        try:
            return read_tracks(source, group=group, target_column=column), None
        except InputError as error:
            raise InputError(
                f"{error}\nOptions for reading go to read_tracks: align(read_tracks(table, ...))."
            ) from None
    if isinstance(source, Tracks):
        if column and "target" not in source.samples:
            raise InputError(
                f"These tracks were read without {quoted(column)}. Give a number as the target, "
                f"or use read_tracks(..., target_column={quoted(column)})."
            )
        return source, None
    if isinstance(source, Simulation):
        if column:
            raise InputError(f"The target of a simulation is a number, not {quoted(column)}.")
        escaped = _escaped(source)
        stopped = int((source.paths["status"] != "arrived").sum()) - escaped
        if escaped + stopped == len(source.paths):
            cure = " Simulate more trajectories, or start nearer the target." if escaped else ""
            limit = (
                "the duration" if "unfinished" in source.paths["status"].array else "a safety limit"
            )
            raise InputError(
                f"No path arrived, so there is nothing to align: {escaped:,} escaped, and "
                f"{limit} stopped {stopped:,}.{cure}"
            )
        return Tracks(source.samples, empty_tracks=stopped), source.tau
    raise InputError(
        f"align takes a DataFrame, or what simulate or read_tracks returns, not a "
        f"{type(source).__name__}. For a file, use align(read_tracks(FILE))."
    )


def _escaped(simulation: Simulation) -> int:
    return int((simulation.paths["status"] == "escaped").sum())


def _check_resolution(samples: pd.DataFrame) -> None:
    """Tau is a difference of times, and one huge time would round all steps away."""
    tracks = SortedTracks.of_table(samples)
    time = tracks.time
    between = np.diff(time, append=np.inf)
    between[tracks.last] = np.inf
    if len(time) and not clock.can_resolve(between.min(), time[row := np.abs(time).argmax()]):
        raise InputError(
            f"Track {quoted(samples['track'].iloc[row])} has the time {time[row]:.6g}, and track "
            f"{quoted(samples['track'].iloc[between.argmin()])} a step of {between.min():.6g}, "
            "which is too small to compute with beside it. Correct whichever is wrong."
        )


def with_target_on_scale(options: AlignOptions, tracks: Tracks) -> AlignOptions:
    """The options with the target after the transform that the values have had."""
    transform, target = tracks.transform, common_target(tracks.samples, options)
    if transform is None or target is None:
        return options
    function = TRANSFORMS[transform]
    if not function.takes(target):
        raise InputError(
            f"{option('transform', transform)} applies to the target too, and cannot take "
            f"{target:g}. Set {option('target')} to a measured value {function.domain}, or use "
            f"{option('end_at_last', True)}."
        )
    return options.model_copy(update={"target": float(function.forward(target))})


def _tau_of(
    arrived: SortedTracks,
    whole: SortedTracks,
    grid: FloatArray | None,
    options: AlignOptions,
    left_out: dict[str, int],
    warnings: list[str],
) -> tuple[FloatArray, BoolArray | slice]:
    """Each sample's tau, and which samples are kept. It adds to `left_out` and `warnings`."""
    tau = arrived.time_to_end()
    tau = _shared_tau(tau, whole.time, options, warnings) if grid is None else on_grid(tau, grid)
    is_even = clock.is_even(tau)
    if grid is None and not (is_even or options.tau_step) and (step := clock.step_to_share(tau)):
        options = options.model_copy(update={"tau_step": step})
        warnings.append(
            f"Sampling is so uneven that few tracks share a tau, so tau is binned at a step of "
            f"{step:g}. {option('tau_step')} sets another."
        )
    warnings += cautions.about_sampling(tau, is_shared=is_even or options.tau_step is not None)
    tau, keep = _binned_and_cut(tau, options, left_out, warnings)
    warnings += cautions.about_sample_size(tau[arrived.first], tau[keep].max())
    return tau, keep


def _shared_tau(
    tau: FloatArray, time: FloatArray, options: AlignOptions, warnings: list[str]
) -> FloatArray:
    """Measured tau, with one value for each that is meant to be the same."""
    tau = clock.without_float_noise(tau, float(np.abs(time).max()))
    if (even := clock.regular(tau, options.tau_step)) is None:
        return tau
    warnings.append(
        f"The times are those of a regular step of {even.step:.10g}, with jitter or rounded to "
        "their last digit. Each tau is taken as a whole number of such steps, which moves it by up "
        f"to {even.shift:.2g}."
    )
    return even.tau


def _binned_and_cut(
    tau: FloatArray, options: AlignOptions, left_out: dict[str, int], warnings: list[str]
) -> tuple[FloatArray, BoolArray | slice]:
    """Tau after binning, and the samples that the bins and tau_max keep."""
    left_out.update(shared_a_bin=0, beyond_tau_max=0)
    if options.tau_step is None and options.tau_max is None:
        return tau, slice(None)
    keep = np.ones(len(tau), bool)
    if options.tau_step is not None:
        longest = tau.max()
        if not longest * 1e-12 < options.tau_step <= 2 * longest:
            raise InputError(
                f"{option('tau_step', format(options.tau_step, 'g'))} does not suit tracks that "
                f"last up to {longest:.6g}. Their usual step is {clock.usual_step(tau):.6g}."
            )
        tau, keep = clock.binned(tau, options.tau_step)
        left_out["shared_a_bin"] = crowded = int(np.sum(~keep))
        if crowded:
            warnings.append(
                f"Binning left out {counted(crowded, 'sample')}: a track keeps one sample in a "
                "bin, the nearest to its centre."
            )
    if options.tau_max is not None:
        beyond = tau > options.tau_max * (1 + _PRINTED_ROUNDING)
        if not np.any(~beyond & (tau > 0)):
            raise InputError(
                f"{option('tau_max', format(options.tau_max, 'g'))} leaves no sample before "
                f"arrival. The smallest tau is {tau[tau > 0].min():.6g}."
            )
        left_out["beyond_tau_max"] = int(np.sum(keep & beyond))
        keep &= ~beyond
    return tau, keep


def _aligned_samples(
    arrived: SortedTracks,
    tau: FloatArray,
    keep: BoolArray | slice,
    samples: pd.DataFrame,
    outcomes: pd.DataFrame,
    options: AlignOptions,
) -> pd.DataFrame:
    names = samples["track"].array[arrived.source_first]
    if options.every_arrival:
        numbered = outcomes["track"][outcomes["outcome"] == "arrived"].tolist()
        names = pd.Categorical.from_codes(np.arange(len(numbered)), numbered)
    table = {"track": names.repeat(arrived.lengths), "tau": tau, "distance": arrived.value}
    for role in samples.columns.intersection(["group", "condition"]):
        table[role] = samples[role].array[arrived.source_first].repeat(arrived.lengths)
    aligned = pd.DataFrame({name: column[keep] for name, column in table.items()}, copy=False)
    for name in aligned.select_dtypes("category"):
        aligned[name] = _without_unused_categories(aligned[name])
    return aligned


def _without_unused_categories(column: pd.Series) -> pd.Categorical:
    # pandas's remove_unused_categories is slow, because it sorts the whole column.
    codes, names = column.cat.codes.to_numpy(), column.cat.categories
    used = np.zeros(len(names), bool)
    used[codes] = True
    return pd.Categorical.from_codes((np.cumsum(used, dtype=np.int32) - 1)[codes], names[used])


def _why_none_arrived(
    tracks: Tracks,
    whole: SortedTracks,
    found: Approaches,
    approach: str,
    options: AlignOptions,
) -> str:
    samples = as_read(replace(tracks, written=None))
    if not len(samples):
        return "No track has any samples, so there is nothing to align."
    if options.end_at_last:
        return (
            f"Every track has a single sample. Check that {option('track')} names the column of "
            "track ids."
        )
    message = f"No track arrives at the target from {approach}."
    if found.started_at_target:
        message += f" {counted(found.started_at_target, 'track')} started at or past it."
    away = whole.select(whole.value[whole.first] > 0)
    if not away.count:
        message += f" Check {option('target')} and {option('approach')}"
        if not options.every_arrival:
            message += f", or use {option('every_arrival', True)} for later returns"
        return f"{message}."
    closest = np.minimum.reduceat(away.value, away.first)
    best = closest.argmin()
    row = away.source_first[best] + away.value[away.track == best].argmin()
    return (
        f"{message} {counted(len(closest), 'track')} never reached it. The closest, "
        f"{quoted(samples['track'].iloc[row])}, came within {closest[best]:.6g} (value "
        f"{samples['value'].iloc[row]:.6g}), and half came within {np.median(closest):.6g}. Set "
        f"{option('target')} to a value that the tracks reach, or use "
        f"{option('end_at_last', True)} if they were cut at their end. To analyse tracks that are "
        f"lost on the way, give {option('fit_range')} (in Python, with need_arrival=False here)."
    )
