"""The cells that say which track, group and condition a row belongs to. They stay text."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from targetstate.spelling import option
from targetstate.tracks.reading.body import Fields
from targetstate.tracks.reading.cells import Locate, is_missing, number_in
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.samples import Samples
from targetstate.wording import listed, quoted

# Trackers give these ids to spots that belong to no track.
_NO_TRACK = frozenset([-1, -9, -99, -999, -9999])
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]")
# What A01 has over A1, and cell_1 over cell1.
_PADDING = re.compile(r"(?<![\d.])0+(?=\d)|(?<!\d)_|_(?!\d)")


class Labels:
    """Parses ids to codes, which index `names`. A blank or missing cell is -1."""

    def __init__(self, missing: Sequence[str]) -> None:
        self._codes: dict[str | None, int] = {"": -1, None: -1}
        self._missing = {meaning_of(word) for word in missing}
        self.names: list[str] = []

    def __call__(self, cells: pa.Array, locate: Locate) -> NDArray[np.int32]:
        coded = cells.dictionary_encode(null_encoding="encode")
        names = coded.dictionary
        if pa.types.is_floating(names.type):
            texts = [_whole(number) for number in names.to_pylist()]
        else:
            texts = pc.utf8_trim_whitespace(names.cast(pa.string())).to_pylist()
            # An accent is one character on Windows and two on a Mac. Spaces look alike too.
            texts = [text and normalize("NFC", text).replace("\xa0", " ") for text in texts]
        return np.array([*map(self._code, texts)], np.int32)[coded.indices.to_numpy()]

    def _code(self, text: Any) -> int:
        if text not in self._codes:
            is_blank = bool(self._missing) and meaning_of(text) in self._missing
            self._codes[text] = -1 if is_blank else len(self.names)
            self.names += [] if is_blank else [text]
        return self._codes[text]


def _whole(number: float | None) -> str | None:
    """One missing id turns a column of integers into floats, and 7 should not become 7.0."""
    return None if number is None or np.isnan(number) else repr(number).removesuffix(".0")


def meaning_of(text: str) -> object:
    """What two spellings of one id share: a number's value, or else the visible characters."""
    if text.isascii() and text.isdigit() and len(text) < 100:
        return int(text)
    if text.isascii() and text.isidentifier():
        return text
    visible = _INVISIBLE.sub("", normalize("NFKC", text)).replace("−", "-").removeprefix("'")
    return visible if (number := number_in(visible)) is None else number


class Ids:
    def __init__(self, header: Header, options: ReadOptions) -> None:
        self._table, self._options = header.table, options
        self.track_columns = header.columns("track", options)
        self._track = Labels(options.missing)
        self._sets = {role: Labels(options.missing) for role in ("group", "condition")}
        self.fields: Fields = {"track": (self.track_columns, self._track)} | {
            role: (header.columns(role, options), labels) for role, labels in self._sets.items()
        }
        # For each track, the code of each of its parts.
        self._parts: NDArray[Any] = np.empty((0, 1), int)
        self._owners: NDArray[Any] | None = None

    @property
    def columns(self) -> list[int]:
        return [column for columns, _ in self.fields.values() for column in columns]

    def tracks(self, arrays: dict[str, NDArray[Any]], rows: int) -> pd.Categorical:
        track = self._as_written(arrays, rows)
        condition = self.sets(arrays, "condition")
        return track if condition is None else self._within(condition, track, arrays.get("time"))

    def _as_written(self, arrays: dict[str, NDArray[Any]], rows: int) -> pd.Categorical:
        given = arrays.get("track", np.empty((0, rows), int))
        is_blank = (given.max(axis=1) < 0) & (not self._options.missing)
        if is_blank.any():
            outcome = f"the table was taken as one track, as by {option('track', '@file')}"
            self._table.note(
                f"{self._table.name}: a column of ids is blank, so "
                f"{outcome if is_blank.all() else 'the others alone name the tracks'}."
            )
        if is_blank.all():
            self._table.is_one_track = True
            return pd.Categorical.from_codes(np.zeros(rows, np.int8), [self._table.label])
        codes, names = self._filled(given[~is_blank]), self._track.names
        if len(codes) == 1:
            self._parts = np.arange(len(names))[:, None]
            return pd.Categorical.from_codes(codes[0], names)
        return self._combined(codes, names)

    def _within(
        self, condition: pd.Categorical, track: pd.Categorical, time: NDArray[Any] | None
    ) -> pd.Categorical:
        """Trackers number the tracks of each movie anew, so an id holds within its condition.

        If no id is ever in two conditions at once, they may be tracks that change theirs.
        """
        count, is_whole = len(track.categories), track.codes >= 0
        key = (condition.codes.astype(int) + 1) * count + track.codes
        codes, pairs = pd.factorize(key[is_whole])
        owners, own = np.divmod(pairs, count)
        if len(set(own[owners > 0])) == np.sum(owners > 0):
            return track
        if time is not None:
            rows = pd.DataFrame({"track": track.codes, "time": time[0]})[is_whole].dropna()
            if not rows.duplicated().any():
                return track
        names = ["", *_escaped(condition.categories)]
        joined = [f"{names[a]}/{b}" for a, b in zip(owners, track.categories[own], strict=True)]
        self._table.note(
            "Ids repeat between conditions, and were taken as different tracks. If one object was "
            f"followed in several conditions, name its column with {option('group')} too."
        )
        # A doubt about an id's spelling holds within one condition.
        self._owners = owners
        self._parts = self._parts[own] if len(self._parts) else self._parts
        combined = np.full(len(track), -1, np.int32)
        combined[is_whole] = codes
        return pd.Categorical.from_codes(combined, joined)

    def of_members(
        self, track: pd.Categorical, codes: NDArray[Any], members: list[str], member: NDArray[Any]
    ) -> pd.Categorical:
        """Where a row holds several tracks, each is named by the row's id and by what * matched."""
        ids = [f"{name}/" for name in _escaped(track.categories)]
        if self._table.is_one_track and len(ids) == 1:
            ids = [""]
        self._table.is_one_track = False
        codes = np.where(codes < 0, -1, codes.astype(int) * len(members) + member)
        return pd.Categorical.from_codes(codes, [row + name for row in ids for name in members])

    def sets(self, arrays: dict[str, NDArray[Any]], role: str) -> pd.Categorical | None:
        """Each row's "group" or "condition"."""
        if role not in arrays:
            return None
        return pd.Categorical.from_codes(self._filled(arrays[role])[0], self._sets[role].names)

    def _filled(self, codes: NDArray[Any]) -> NDArray[Any]:
        if not self._options.fill_down:
            return codes
        above = np.maximum.accumulate(np.where(codes < 0, 0, np.arange(codes.shape[1])), axis=1)
        return np.take_along_axis(codes, above, axis=1)

    def _combined(self, codes: NDArray[Any], names: list[str]) -> pd.Categorical:
        """One id of several, as "well/cell". A slash in a part is escaped, so no two are alike."""
        is_whole = (codes >= 0).all(axis=0)
        parts = codes[:, is_whole]
        key = np.zeros(parts.shape[1], np.int64)
        for part in parts:
            key, distinct = pd.factorize(key * len(names) + part)
        example = np.empty(len(distinct), np.int64)
        example[key] = np.arange(len(key))
        self._parts = parts[:, example].T
        escaped = _escaped(names)
        joined = ["/".join(escaped[code] for code in id_) for id_ in self._parts.tolist()]
        combined = np.full(codes.shape[1], -1, np.int32)
        combined[is_whole] = key
        return pd.Categorical.from_codes(combined, joined)

    def note_doubts(self, samples: Samples) -> None:
        names, table = self._track.names, self._table
        meanings = [meaning_of(name) for name in names]
        self._note_no_track(samples, meanings)
        folded = [_PADDING.sub("", m.casefold()) if isinstance(m, str) else m for m in meanings]
        if len(set(folded)) < len(folded):
            keys = [tuple(folded[code] for code in id_) for id_ in self._parts.tolist()]
            owners = [0] * len(keys) if self._owners is None else self._owners.tolist()
            self._note_split_tracks(samples, _alike(zip(owners, keys, strict=True)))
        for role, labels in self._sets.items():
            spellings = (
                labels.names
                if role == "group"
                else (x.casefold().rstrip(".,;") for x in labels.names)
            )
            for alike in _alike(map(meaning_of, spellings))[:1]:
                table.note(
                    f"{table.name}: the {role}s {listed([labels.names[n] for n in alike], 4)} "
                    "differ only in spelling, and were kept apart. If they are one, spell it alike "
                    "in the file."
                )

    def _note_no_track(self, samples: Samples, meanings: list[object]) -> None:
        names, table = self._track.names, self._table
        # Ids that count through the negative numbers are names.
        negative = {meaning for meaning in meanings if isinstance(meaning, Decimal) and meaning < 0}
        codes = negative if negative <= _NO_TRACK else set()
        for name, meaning in zip(names, meanings, strict=True):
            if is_missing(name) or meaning in codes:
                table.note(
                    f"{table.name}: the id {quoted(name)} was taken as a name like any other. "
                    f"{if_no_track(samples, name)}"
                )
                return

    def _note_split_tracks(self, samples: Samples, sets: list[list[int]]) -> None:
        """Ids such as 1.1 and 1.10 are two tracks for sure if they have samples at one time."""
        owner = np.full(len(self._parts) + 1, -1)
        for number, alike in enumerate(sets):
            owner[alike] = number
        rows = pd.DataFrame({"set": owner[samples.track.codes], "time": samples.time})
        rows = rows[(rows["set"] >= 0) & rows["time"].notna()]
        has_times = bool(self._options.wanted["time"])
        distinct = set(rows["set"][rows.duplicated()]) if has_times else set()
        if split := [alike for number, alike in enumerate(sets) if number not in distinct]:
            names = [samples.track.categories[code] for code in split[0]]
            others = f", and so do those of {len(split) - 1:,} more" if len(split) > 1 else ""
            self._table.note(
                f"{self._table.name}: the ids {listed(names, 4)} differ only in spelling{others}. "
                "Ids are text, so each was taken as a track. If they are one, spell it alike in "
                "the file."
            )


def _escaped(names: Iterable[str]) -> list[str]:
    return [name.replace("\\", "\\\\").replace("/", "\\/") for name in names]


def _alike(keys: Iterable[object]) -> list[list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    return [alike for alike in positions.values() if len(alike) > 1]


def if_no_track(samples: Samples, name: str) -> str:
    """The cure for an id that may mark rows of no track, or nothing for any other id."""
    number = meaning_of(name)
    if isinstance(number, Decimal) and number in _NO_TRACK:
        has_number = (samples.time == int(number)) | (samples.value == int(number))
        if np.any(has_number & np.asarray(samples.track != name)):
            return (
                "If it marks rows of no track, blank it in the file: samples have that number too."
            )
        name = str(int(number))
    elif not is_missing(name):
        return ""
    return f"If it marks rows of no track, use {option('missing', quoted(name))}."
