"""Aligned tracks, taken apart by their condition."""

import re
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.types import Alignment, checksum
from targetstate.wording import counted, listed, quoted

# A report on more conditions could not be read, and such a column most likely holds something else.
MAX_CONDITIONS = 24

Aligned: TypeAlias = Alignment | pd.DataFrame


def by_condition(aligned: Aligned, column: str | None) -> tuple[dict[str, Aligned], list[str]]:
    """Each condition's tracks by its name, and notes. Conditions were read, or are in `column`."""
    table = aligned.samples if isinstance(aligned, Alignment) else aligned
    outcomes = aligned.outcomes if isinstance(aligned, Alignment) else None
    were_read = outcomes is not None and "condition" in outcomes
    if were_read and column not in table:
        column = "condition"
    if column is None:
        return {}, []
    if column not in table:
        raise InputError(
            f"The aligned tracks have no column {quoted(column)}. Name it when you read them, with "
            f"read_tracks(..., condition={quoted(column)})."
        )
    labels = table[column].astype(str).where(table[column].notna())
    if len(wrong := _without_one_label(table["track"], labels)):
        raise InputError(
            f"Track {quoted(wrong[0])} does not have one {column} throughout. Give all its samples "
            "the same, and each track an id of its own."
        )
    if isinstance(aligned, Alignment) and outcomes is not None and were_read:
        read = outcomes.set_index("track")["condition"].dropna()
        is_intact = aligned.checksum == checksum(table)
        if is_intact and (table["track"].map(read).astype(str) == labels).all():
            return {name: _part(aligned, outcomes, name) for name in _names(read)}, []
    notes = []
    if isinstance(aligned, Alignment) and (lost := aligned.counts["never_arrived"]):
        notes.append(
            f"The conditions lack {counted(lost, 'track')} that never arrived. To use those too, "
            "name the conditions in read_tracks, and leave the aligned samples as they are."
        )
    table = table.assign(condition=labels)
    return {name: table[labels == name] for name in _names(labels)}, notes


def _without_one_label(track: pd.Series, labels: pd.Series) -> list[object]:
    pairs = pd.DataFrame({"track": track, "label": labels}).drop_duplicates()
    return pairs["track"][pairs["track"].duplicated() | pairs["label"].isna()].tolist()


def _names(labels: pd.Series) -> list[str]:
    """The conditions' names in natural order, with 2 before 10."""

    def key(name: str) -> list[str | float]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", name.casefold())
        return [float(part) if place % 2 else part for place, part in enumerate(parts)]

    names = sorted(sorted(labels.unique()), key=key)
    if len(names) < 2:
        raise InputError(
            f"{option('condition')} finds only {listed(names) or 'blanks'}, so there is nothing to "
            "compare. Name another column, give more files, or leave it out."
        )
    if len(names) > MAX_CONDITIONS:
        raise InputError(
            f"{option('condition')} finds {len(names):,} conditions ({listed(names, 5)}), and "
            f"takes up to {MAX_CONDITIONS}. Choose some with {option('where')}. If they are "
            f"replicates, name them with {option('group')}."
        )
    return names


def _part(aligned: Alignment, outcomes: pd.DataFrame, name: str) -> Alignment:
    """The alignment that the tracks of one condition alone would have."""
    is_own = (outcomes["condition"] == name).to_numpy(bool)
    samples = aligned.samples[aligned.samples["condition"] == name].reset_index(drop=True)
    own = outcomes[is_own].reset_index(drop=True)
    found = own["outcome"].replace("arrived", "aligned").value_counts()
    counts = {key: int(found.get(key, 0)) for key in aligned.counts} | {"total": len(own)}
    assert aligned.forward
    forward = aligned.forward.select(is_own[aligned.forward.outcome_row])
    forward = replace(
        forward, group=pd.factorize(forward.group)[0], outcome_row=np.arange(forward.count)
    )
    return replace(
        aligned,
        samples=samples,
        counts=counts,
        forward=forward,
        outcomes=own,
        checksum=checksum(samples),
        scale=aligned.scale.conditions.get(name, aligned.scale),
    )
