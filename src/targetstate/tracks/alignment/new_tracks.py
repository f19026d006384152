"""Tracks that are to be forecast, on the scale and with the target of those that were analysed."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.alignment.approaches import as_distances, find_approaches, for_the_fit
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.alignment.outcomes import outcomes_of
from targetstate.tracks.alignment.reversal import with_target_on_scale
from targetstate.tracks.covariates import column_of
from targetstate.tracks.filler import without_filler
from targetstate.tracks.reading import read_tracks
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import as_read, transformed
from targetstate.tracks.types import Simulation, Tracks
from targetstate.wording import quoted


class NewTracks(NamedTuple):
    """The `outcomes` of all, the samples of those that are still `running`, and any `warnings`."""

    outcomes: pd.DataFrame
    running: SortedTracks
    warnings: tuple[str, ...]


def new_tracks(
    source: object,
    options: AlignOptions,
    transform: str | None,
    covariates: tuple[str, ...],
    has_conditions: bool,
) -> NewTracks:
    """`options` are those of the analysed tracks, with their side of approach. Without a target,
    each track brings its own, unless it is to end at its last sample."""
    needed = {column_of(name): name for name in covariates}
    needed |= {"condition": "condition"} if has_conditions else {}
    needed |= {"target": "target"} if options.target is None and not options.end_at_last else {}
    if isinstance(source, Simulation):
        source = Tracks(source.samples)
    if isinstance(source, pd.DataFrame):
        tracks = _read(source, transform, covariates, needed)
    elif not isinstance(source, Tracks):
        raise InputError(
            f"predict takes a DataFrame, or what read_tracks returns, not a "
            f"{type(source).__name__}. For a file, use predict(read_tracks(FILE))."
        )
    else:
        for column in (column for column in needed if column not in source.samples):
            key = {"condition": "condition", "target": "target_column"}.get(column, "covariate")
            raise InputError(
                f"The analysis depends on each track's {quoted(needed[column])}, and the new "
                f"tracks were read without it. Read them with {option(key)} too."
            )
        tracks = source if source.transform == transform else _read_anew(source, transform)

    # A track that is still running has no last sample to end at.
    options = options.model_copy(update={"end_at_last": False, "tau_step": None})
    if "target" not in needed:
        options = options.model_copy(update={"target": options.target or 0.0})
    on_scale = with_target_on_scale(options, tracks)
    tracks = without_filler(tracks, options)[0]
    whole, approach = as_distances(SortedTracks.of_table(tracks.samples), tracks.samples, on_scale)
    found = find_approaches(whole, options)
    forward = for_the_fit(found.set_out, tracks.samples, approach, options)
    outcomes = outcomes_of(tracks, whole, found, options.every_arrival)
    return NewTracks(outcomes, forward.select(~found.has_arrived), tracks.warnings)


def _read(
    table: pd.DataFrame, transform: str | None, covariates: tuple[str, ...], needed: dict[str, str]
) -> Tracks:
    condition, target = (needed.get(role) for role in ("condition", "target"))
    try:
        return read_tracks(
            table,
            transform=transform,
            covariate=covariates,
            condition=condition,
            target_column=target,
        )
    except InputError as error:
        raise InputError(
            f"{error}\nOptions for reading go to read_tracks: predict(read_tracks(table, ...))."
        ) from None


def _read_anew(tracks: Tracks, transform: str | None) -> Tracks:
    """With another transform than they were read with."""
    written = as_read(tracks).assign(line=0)
    return replace(
        tracks, samples=transformed(written, transform), written=written, transform=transform
    )
