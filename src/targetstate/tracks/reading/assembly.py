"""The samples of all tables as sorted tracks, with an account of what was left out."""

from collections import Counter

import numpy as np
import pandas as pd

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.calendars import Calendar
from targetstate.tracks.covariates import column_of
from targetstate.tracks.reading import checks, times
from targetstate.tracks.reading.clocks import DAY
from targetstate.tracks.reading.cycles import unwound
from targetstate.tracks.reading.dates import in_natural_unit, seconds_of_digits
from targetstate.tracks.reading.filters import about_rows, without_short
from targetstate.tracks.reading.options import FILE, FOLDER, TRACK, ReadOptions
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.strangers import note_summary_rows
from targetstate.tracks.transforms import transformed
from targetstate.tracks.types import Tracks
from targetstate.wording import counted, listed

_SETS = ("group", "condition")


def assemble(parts: list[Samples], options: ReadOptions, warnings: list[str]) -> Tracks:
    """Takes the parts out of the list, so that their memory is free once each is sorted."""
    first = parts[0]
    kind, time_label, value_label = first.time_kind, first.time_label, first.value_label
    for part in parts:
        if part.time_kind != kind:
            raise InputError(
                f"{first.table.name} has {kind} as times, and {part.table.name} has "
                f"{part.time_kind}. Write them alike, or align the files one by one."
            )
    is_of_day = first.cycle is not None and first.cycle.length <= DAY
    del first, part
    sources, several = tuple(part.description for part in parts), len(parts) > 1
    left_out: Counter[str] = Counter()
    frames, empty_tracks, cut_tracks = [], list[str](), sum(part.cut_tracks for part in parts)
    splits: dict[str, str] = {}
    while parts:
        part = parts.pop(0)
        left_out.update(part.skipped)
        part, empty = _usable(part, options, left_out)
        part.time = unwound(part)
        part = _sorted(part)
        prefix = f"{part.table.label}/" if several and not part.table.is_one_track else ""
        part = checks.before_splits(part, options, prefix, splits, left_out)
        checks.check_sets_and_targets(part, options)
        checks.check_covariates(part)
        checks.check_decimal_marks(part)
        note_summary_rows(part)
        frames.append(_frame(part, options, prefix))
        warnings += part.table.notes
        empty_tracks += [prefix + name for name in empty]
    samples = _concatenated(frames)
    if samples.empty:
        raise InputError(" ".join(["No row has a track, a time and a value.", *warnings]))
    warnings += about_rows(left_out, cut_tracks, options)
    if options.min_samples is not None:
        samples = without_short(samples, options.min_samples, left_out)
        if options.min_samples > 0:
            left_out["short_tracks"] += len(empty_tracks)
            empty_tracks = []
        note = (
            f"{option('min_samples', str(options.min_samples))} left out "
            f"{counted(left_out['short_tracks'], 'track')}, with "
            f"{counted(left_out['short_samples'], 'sample')}."
        )
        if left_out["short_samples"]:
            note += " Short tracks are often those that arrive early."
        warnings.append(note)
    if options.transform:
        value_label = f"{options.transform}({value_label})"
        warnings += checks.about_transform(samples, options.transform, left_out)

    is_bare = kind == times.NUMBERS and options.frame_interval is None
    if is_bare and (seconds := seconds_of_digits(samples["time"].to_numpy())) is not None:
        samples["time"], kind = seconds, times.DATES
    calendar = None
    if kind == times.DATES:
        origin = float(np.floor(samples["time"].min()))
        samples["time"], unit = in_natural_unit(samples["time"].to_numpy())
        calendar = Calendar(unit, origin)
        time_label = f"time ({unit})"
        what = times.CLOCK if is_of_day else times.DATES
        warnings.append(f"The times are {what}, so time and tau are counted in {unit}.")
    elif kind == times.CLOCK:
        time_label = "time (seconds)"
        warnings.append("The times are clock times, so time and tau are counted in seconds.")
    elif kind == times.SHORT_CLOCK:
        warnings.append(
            "Time and tau are counted in minutes if the clock reads h:mm, else seconds."
        )
    return Tracks(
        transformed(samples, options.transform),
        dict(left_out),
        len(empty_tracks),
        tuple(dict.fromkeys(warnings)),
        sources,
        time_label,
        value_label,
        options.transform,
        tuple(empty_tracks),
        samples if options.transform or options.position else None,
        splits,
        tuple(options.target_point),
        calendar,
    )


def _usable(
    part: Samples, options: ReadOptions, left_out: Counter[str]
) -> tuple[Samples, list[str]]:
    """The samples that have a track, a time and a value, and the tracks left without."""
    table, codes = part.table, part.track.codes
    no_value, no_time = np.isnan(part.value), np.isnan(part.time)
    checks.check_blocks(part, options)
    is_written_once = np.bincount(codes[codes >= 0]).max(initial=0) == 1 or options.wide
    reasons = {
        "value": (no_value, ""),
        "time": (
            no_time & ~no_value,
            f" If rows are evenly spaced, {option('frame_interval')} in its place keeps them.",
        ),
        "track": (
            (codes < 0) & ~no_value & ~no_time,
            f" If an id is written once for the rows below it, use {option('fill_down', True)}."
            if is_written_once
            else "",
        ),
    }
    for what, (lacking, advice) in reasons.items():
        left_out[f"no_{what}"] += (count := int(lacking.sum()))
        if count:
            table.note(
                f"{table.name}: left out {counted(count, 'sample')} without a {what}, the first "
                f"on {table.row_word} {part.line[lacking].min()}.{advice}"
            )
    keep = part.is_whole
    # A footer's words in the column of ids are no track: one needs a time, or a column of its own.
    is_empty = np.full(len(part.track.categories), options.wide or part.member is not None)
    is_empty[codes[(codes >= 0) & ~no_time]] = True
    is_empty[codes[keep]] = False
    if empty := list(part.track.categories[is_empty]):
        table.note(
            f"{table.name}: {counted(len(empty), 'track')} had no sample, and counted as never "
            f"arrived: {listed(empty, 5)}."
        )
    return part if keep.all() else part.taken(keep), empty


def _sorted(part: Samples) -> Samples:
    """By track, 2 before 10, and then by time: the order of the rows leaves no trace."""
    names, codes = part.track.categories, part.track.codes
    order = names.argsort()
    if len(names):
        order = order[np.argsort(names.str.len().to_numpy()[order], kind="stable")]
    order = order[np.bincount(codes, minlength=len(names))[order] > 0]
    rank = np.zeros(len(names), np.int32)
    rank[order] = np.arange(len(order))
    codes = rank[codes]
    part.track = pd.Categorical.from_codes(codes, names[order])
    step = np.diff(codes)
    if np.all((step > 0) | ((step == 0) & (np.diff(part.time) >= 0))):
        return part
    return part.taken(np.lexsort((part.time, codes)))


def _frame(part: Samples, options: ReadOptions, prefix: str) -> pd.DataFrame:
    track = part.track.rename_categories(prefix + part.track.categories) if prefix else part.track
    columns = {"track": track, "time": part.time, "value": part.value}
    places = {(FILE,): part.table.file, (FOLDER,): part.table.folder}
    for role in _SETS:
        given, labels = getattr(options, role), getattr(part, role)
        if given in places:
            codes = np.zeros(len(track), np.int8)
            columns[role] = pd.Categorical.from_codes(codes, [places[given]])
        elif given == (TRACK,):
            columns[role] = track
        elif labels is not None:
            columns[role] = labels.reorder_categories(labels.categories.sort_values())
    if part.target is not None:
        columns["target"] = part.target
    if options.transform:
        columns["line"] = part.line
    columns |= part.coordinates | {column_of(name): x for name, x in part.covariates.items()}
    return pd.DataFrame(columns, copy=False)


def _concatenated(frames: list[pd.DataFrame]) -> pd.DataFrame:
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    if len(frames) == 1:
        return frames[0]
    joins = dict.fromkeys(("track", *_SETS), pd.api.types.union_categoricals)
    columns = {
        name: joins.get(name, np.concatenate)([frame[name] for frame in frames])
        for name in frames[0]
    }
    return pd.DataFrame(columns, copy=False)
