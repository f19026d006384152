"""Tracks that are to be forecast, on the scale and with the target of those that were analysed."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from targetstate.arrays import BoolArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.alignment.approaches import as_distances, find_approaches, for_the_fit
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.alignment.outcomes import outcomes_of
from targetstate.tracks.alignment.reversal import with_target_on_scale
from targetstate.tracks.covariates import column_of
from targetstate.tracks.filler import without_filler
from targetstate.tracks.reading import read_tracks
from targetstate.tracks.scale import Scale
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import TRANSFORMS, as_read, transformed
from targetstate.tracks.types import Simulation, Tracks
from targetstate.wording import quoted


class NewTracks(NamedTuple):
    """The `outcomes` of all, the samples of those that are still `running`, and any `warnings`.

    The tracks in `doubt` are those whose last sample was taken for filler.
    """

    outcomes: pd.DataFrame
    running: SortedTracks
    doubt: BoolArray
    warnings: tuple[str, ...]


def new_tracks(
    source: object,
    options: AlignOptions,
    scale: Scale,
    covariates: tuple[str, ...],
    has_conditions: bool,
) -> NewTracks:
    """`options` and `scale` are those of the analysed tracks, with their side of approach."""
    # By column, its name and the option that reads it.
    needed = {column_of(name): (name, "covariate") for name in covariates}
    if has_conditions:
        needed["condition"] = "condition", "condition"
    if options.target is None and not options.end_at_last:
        needed["target"] = "target", "target_column"
    elif options.target is None:
        back = TRANSFORMS[scale.transform].backward if scale.transform else float
        options = options.model_copy(update={"target": float(back(scale.target))})
    tracks = _on_scale(_as_tracks(source, needed, scale.transform), scale)

    # A track that is still running has no last sample to end at.
    options = options.model_copy(update={"end_at_last": False, "tau_step": None})
    on_scale, measured = with_target_on_scale(options, tracks), tracks.samples
    tracks, _, is_filler = without_filler(tracks, options)
    whole, approach = as_distances(SortedTracks.of_table(tracks.samples), tracks.samples, on_scale)
    found = find_approaches(whole, options)
    outcomes = outcomes_of(tracks, whole, found, options.every_arrival)
    running = for_the_fit(found.set_out, tracks.samples, approach, options).select(
        ~found.has_arrived
    )

    in_doubt = measured["track"][is_filler & SortedTracks.of_table(measured).is_last]
    doubt = outcomes["track"].isin(in_doubt).to_numpy(copy=True)
    doubt[running.outcome_row] = tracks.samples["track"].iloc[running.source_first].isin(in_doubt)
    return NewTracks(outcomes, running, doubt, tracks.warnings)


def _as_tracks(source: object, needed: dict[str, tuple[str, str]], transform: str | None) -> Tracks:
    if isinstance(source, Simulation):
        source = Tracks(source.samples)
    if not isinstance(source, Tracks | pd.DataFrame):
        raise InputError(
            f"predict takes a DataFrame, or what read_tracks returns, not a "
            f"{type(source).__name__}. For a file, use predict(read_tracks(FILE))."
        )
    for column, (name, key) in needed.items():
        if not (column in source.samples if isinstance(source, Tracks) else name in source):
            raise InputError(
                f"The analysis depends on each track's {quoted(name)}, and the new tracks lack it. "
                f"Give them that column, or read them with {option(key)}."
            )
    if isinstance(source, Tracks):
        return source
    keys = {key for _, key in needed.values()}
    columns = {key: [name for name, own in needed.values() if own == key] for key in keys}
    try:
        return read_tracks(source, transform=transform, **columns)
    except InputError as error:
        raise InputError(
            f"{error}\nOptions for reading go to read_tracks: predict(read_tracks(table, ...))."
        ) from None


def _on_scale(tracks: Tracks, scale: Scale) -> Tracks:
    """With the transform of the analysed tracks, and with dates counted as theirs are."""
    if tracks.transform == scale.transform and tracks.calendar in (None, scale.calendar):
        return tracks
    written, warnings = as_read(tracks), tracks.warnings
    if tracks.calendar:
        if not scale.calendar:
            raise InputError(
                "The new tracks have dates, and the analysed ones have numbers for times. Write "
                "them alike."
            )
        time = tracks.calendar.converted(written["time"].to_numpy(), scale.calendar)
        written = written.assign(time=time)
        note = f"Their dates are then counted as the analysed ones, in {scale.calendar.unit}."
        warnings = (*warnings, note)
    if "line" not in written:
        written = written.assign(line=written.index + 1)
    samples = transformed(written, scale.transform)
    return replace(
        tracks, samples=samples, written=written, transform=scale.transform, warnings=warnings
    )
