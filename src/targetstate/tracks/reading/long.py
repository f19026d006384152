"""The samples of a long table, which has one in each row, or one for each match of a `*`."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading import covariate_cells, edges, frames
from targetstate.tracks.reading.body import Body, Fields
from targetstate.tracks.reading.distances import distance
from targetstate.tracks.reading.filters import RowFilter
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.ids import Ids
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import Samples, without_padding
from targetstate.wording import listed, quoted

# The options in which a * may stand for each of a row's tracks, which are called its members.
_MEASURES = ("value", "position", "partner", "time", "target_column")


def sample_per_row(body: Body, options: ReadOptions) -> tuple[Samples, RowFilter]:
    """With a `*`, all samples of a row's first member come first, and then those of the next."""
    header, ids = body.header, Ids(body.header, options)
    members, columns = _columns(header, options, ids)
    source = "position" if options.position else "value"
    time, value = columns["time"], columns[source]
    measured = value + columns["partner"]
    uses = Counter(measured)
    own = {
        name: [column for column in measured[n :: len(members)] if uses[column] == 1]
        for n, name in enumerate(filter(None, members))
    }
    rows = RowFilter(body, options, own)
    fields: Fields = {
        **ids.fields,
        "time": (time, body.times),
        "value": (value, body.numbers),
        "partner": (columns["partner"], body.numbers),
        "target": (columns["target_column"], body.numbers),
        **covariate_cells.covariate_fields(body, options),
    }
    if not time:
        fields |= frames.frame_fields(
            header, options, [*ids.track_columns, *value, *columns["partner"]]
        )
    arrays = rows.read(fields, joined="time" if len(options.time) > 1 else "")
    edges.check_first_row(header, options, ids.track_columns, time, value)
    track = ids.tracks(arrays, len(body.lines))
    if not time:
        frames.unused_time_columns(header)
        frames.note_unused_frames(header, arrays, track.codes, body.lines)
        arrays["time"] = pd.Series(track.codes).groupby(track.codes).cumcount().to_numpy(float)

    shape = len(members), len(body.lines)
    # A member is not there before its first value, nor after its last.
    kept = (
        without_padding(arrays["value"].reshape(-1, *shape).sum(axis=0)) if any(members) else None
    )

    def of_samples(array: NDArray[Any]) -> NDArray[Any]:
        return array.ravel() if kept is None else np.broadcast_to(array, shape)[kept]

    def sets(role: str) -> pd.Categorical | None:
        if (labels := ids.sets(arrays, role)) is None:
            return None
        return pd.Categorical.from_codes(of_samples(labels.codes), labels.categories)

    axes = {
        f"{role} {number}": of_samples(axis)
        for role, name in ((source, "value"), ("partner", "partner"))
        for number, axis in enumerate(arrays.get(name, np.empty(0)).reshape(-1, *shape))
    }
    roles = {"track": ids.track_columns} | {
        key: columns[key] for key in ("time", source, "partner")
    }
    samples = Samples(
        header.table,
        track,
        of_samples(arrays["time"]),
        distance(axes, options) if options.position else axes.pop("value 0"),
        of_samples(body.lines),
        sets("group"),
        of_samples(arrays["target"]) if "target" in arrays else None,
        sets("condition"),
        coordinates=axes,
        covariates={
            name: of_samples(x) for name, x in covariate_cells.of_rows(arrays, options).items()
        },
        time_label=header.name(time[0]) if time else "time",
        value_label="distance" if options.position else header.name(value[0]),
        description=", ".join(
            f"{role} from {header.listed(at)}" for role, at in roles.items() if at
        ),
    )
    if kept is None:
        ids.note_doubts(samples)
        return samples, rows
    samples.member = of_samples(np.arange(len(members))[:, None])
    samples.track = ids.of_members(track, of_samples(track.codes), members, samples.member)
    samples.description += f", for {listed(members, 3)}"
    if options.value:
        samples.value_label = options.value[0].strip("*/_. ") or "value"
    return samples, rows


def _columns(
    header: Header, options: ReadOptions, ids: Ids
) -> tuple[list[str], dict[str, list[int]]]:
    """The members, and each option's columns: for each of its names, one for each member.

    Without a `*`, the only member is "". A name without one serves all members.
    """
    found = {key: [header.named(key, name) for name in options.wanted[key]] for key in _MEASURES}
    taken = {*ids.columns, *header.columns("covariate", options)}
    taken |= {*(named[""] for key in found for named in found[key] if "" in named)}
    patterns = {
        name: [match for match, column in named.items() if column not in taken]
        for key in found
        for name, named in zip(options.wanted[key], found[key], strict=True)
        if "" not in named
    }
    members = list(dict.fromkeys(match for matches in patterns.values() for match in matches))
    for name, matches in patterns.items():
        if not (options.has_pattern and matches and len(matches) == len(members)):
            lacking = listed(sorted(set(members) - set(matches)), 5)
            raise InputError(
                f"{header.table.name}: {quoted(name)} fits no column{lacking and ' for '}{lacking} "
                f"that could make a track. A * makes tracks in {option('value')} or "
                f"{option('position')}, and must match the same ones in every name."
            )
    members = members or [""]
    columns = {
        key: [named.get(member, named.get("", 0)) for named in found[key] for member in members]
        for key in found
    }
    if all("" in named for named in found["time"]):
        columns["time"] = columns["time"][:: len(members)]

    keys = [key for key in ("time", "value", "position", "partner") if found[key]]
    used = [c for key in keys for named in found[key] for c in {*named.values()} & {*columns[key]}]
    if len({*used, *ids.track_columns}) < len(used) + len(ids.track_columns):
        *others, last = map(option, ["track", *keys])
        raise InputError(f"{', '.join(others)} and {last} must name different columns.")
    return members, columns
