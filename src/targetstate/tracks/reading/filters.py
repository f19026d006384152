"""Choosing rows by other columns, and tracks by their length. All that is removed is counted."""

import operator
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.errors import InputError
from targetstate.spelling import option
from targetstate.tracks.reading.body import CHOICE, Body, Fields
from targetstate.tracks.reading.cells import BadCell, Locate, number_in
from targetstate.tracks.reading.header import Header
from targetstate.tracks.reading.ids import Labels, meaning_of
from targetstate.tracks.reading.names import names_within
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.rules import RowRule
from targetstate.tracks.reading.samples import Samples
from targetstate.tracks.reading.table import TEXT
from targetstate.wording import counted, listed, quoted

# The tracks that share a row, as in a wide table or by a `*`, with the columns of each.
Members = dict[str, list[int]]
_COMPARISONS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
# A cell that fails is 0.
_PASSES, _BLANK = 1, -1
_VALUES_SHOWN = 20
_TRAILING_ZEROS = re.compile(r"(?<=\d)[ T]00:00:00(\.0+)?$|(?<=:\d\d)\.0+$")


def _cell_value(text: str) -> object:
    """The same for a cell of any kind of file: Parquet writes true, and a date with its hour."""
    is_flag = text.lower() in ("true", "false")
    return text.lower() if is_flag else meaning_of(_TRAILING_ZEROS.sub("", text))


@dataclass
class _RowTest:
    """Parses a column's cells to whether they pass. Several `rules` are alternatives."""

    rules: list[RowRule]
    body: Body
    labels: Labels
    columns: list[int]
    # For each track in a row, its place among the columns, or -1. Without it, whole rows fail.
    own: IntArray | None
    ends: list[float] = field(default_factory=list)

    def __call__(self, cells: pa.Array, locate: Locate) -> NDArray[np.int8]:
        rule = self.rules[0]
        if rule.is_numeric:
            numbers, limit = self._with_limit(cells, locate)
            if (is_given := ~np.isnan(numbers)).any():
                self.ends += [numbers[is_given].min(), numbers[is_given].max()]
            passes = _COMPARISONS[rule.sign](numbers, limit)
            return np.where(is_given, passes, _BLANK).astype(np.int8)
        codes = self.labels(cells, locate)
        wanted, present = {_cell_value(rule.value) for rule in self.rules}, np.unique(codes)
        outcomes = [
            (_cell_value(self.labels.names[code]) in wanted) == (rule.sign == "=")
            if code >= 0
            else _BLANK
            for code in present
        ]
        return np.array(outcomes, np.int8)[np.searchsorted(present, codes)]

    def _with_limit(self, cells: pa.Array, locate: Locate) -> tuple[FloatArray, float]:
        """A limit that is a date or a clock time is read as one more cell of its column."""
        rule = self.rules[0]
        if (limit := number_in(rule.value)) is not None:
            return self.body.numbers(cells, locate), float(limit)
        place = locate(0)._replace(text=option("where", quoted(rule.text)))
        both = pa.concat_arrays([cells.cast(TEXT), pa.array([rule.value], TEXT)])
        try:
            times = self.body.other_times()(both, lambda n: locate(n) if n < len(cells) else place)
        except BadCell as fault:
            raise InputError(
                f"{fault.finding} Write the limit as the column's cells are."
            ) from None
        return times[:-1], times[-1]

    @property
    def blank_passes(self) -> bool:
        names_blank = any(not rule.value for rule in self.rules)
        return {"=": names_blank, "!=": not names_blank}.get(self.rules[0].sign, False)


@dataclass
class RuleTally:
    """What one rule met, in one table or in several: the `texts`, or the `ends` of the numbers."""

    passed: int = 0
    texts: list[str] = field(default_factory=list)
    ends: list[float] = field(default_factory=list)

    def found(self) -> str:
        if self.ends:
            return f"runs from {min(self.ends):.6g} to {max(self.ends):.6g}"
        texts = sorted(set(self.texts), key=lambda text: (len(text), text))
        return f"has {listed(texts, _VALUES_SHOWN)}" if texts else "is blank"


class RowFilter:
    """All rules must hold, but those that ask one column to equal something are alternatives."""

    def __init__(self, body: Body, options: ReadOptions, members: Members) -> None:
        self._body, self._options, self._members = body, options, members
        self._tests: dict[tuple[Any, ...], _RowTest] = {}
        for rule in options.rules:
            for columns, own in _columns_of(rule, body.header, members):
                key = *columns, "=" if rule.sign == "=" else rule
                test = _RowTest([], body, Labels(options.missing), columns, own)
                self._tests.setdefault(key, test).rules.append(rule)
        self._fields: Fields = {
            f"{CHOICE if test.own is None else 'own '}{number}": (test.columns, test)
            for number, test in enumerate(self._tests.values())
        }
        self._outcomes: list[NDArray[Any]] = []

    def read(self, fields: Fields, joined: str = "") -> dict[str, NDArray[Any]]:
        """Have the body read these fields, after the filter's own."""
        arrays = self._body.read(self._fields | fields, joined)
        if not arrays:
            raise InputError(f"{self._body.header.table.name} has a header and no rows below it.")
        self._outcomes = [arrays.pop(name) for name in self._fields]
        return arrays

    def apply(self, samples: Samples, tallies: dict[RowRule, RuleTally]) -> Samples:
        """The samples that pass. The `tallies` get what each rule met."""
        if not self._tests:
            return samples
        lines = self._body.lines
        row, is_kept = np.searchsorted(lines, samples.line), np.ones(len(samples.line), bool)
        passes_row = np.ones(len(lines), bool)
        for test, outcome in zip(self._tests.values(), self._outcomes, strict=True):
            passes = self._settled(test, outcome, lines)
            if test.own is None:
                passes_row &= passes[0]
            else:
                own = test.own[samples.member]
                is_kept &= passes[own, row] | (own < 0)
            for rule in test.rules:
                tally = tallies.setdefault(rule, RuleTally())
                tally.passed += int(passes.sum())
                tally.texts += test.labels.names
                tally.ends += test.ends
        # What one track alone loses counts as a row of its own.
        rows_lost = int(np.sum(~passes_row) + np.sum(passes_row[row] & ~is_kept))
        is_kept &= passes_row[row]
        kept, codes = samples.taken(is_kept), samples.track.codes
        lost = np.setdiff1d(codes[~is_kept], [-1])
        if samples.member is not None and not passes_row.all():
            # A row that fails is not parsed, so any of its members may have had samples there.
            lost = np.union1d(lost, np.setdiff1d(range(len(samples.track.categories)), codes))
        gone = np.setdiff1d(lost, codes[is_kept])
        kept.track = kept.track.remove_categories(kept.track.categories[gone])
        kept.skipped |= {"filtered_rows": rows_lost, "filtered_tracks": len(gone)}
        kept.cut_tracks = len(lost) - len(gone)
        if kept.cut_tracks:
            self._note_choice_by_value(self._body.header)
        return kept

    def _settled(self, test: _RowTest, outcome: NDArray[Any], lines: IntArray) -> BoolArray:
        rule, table = test.rules[0], self._body.header.table
        if self._options.fill_down:
            above = np.where(outcome == _BLANK, 0, np.arange(len(lines)))
            outcome = np.take_along_axis(outcome, np.maximum.accumulate(above, axis=1), axis=1)
        is_blank = outcome == _BLANK
        # A track's own column is blank wherever the track is absent.
        if is_blank.any() and test.own is None and all(other.value for other in test.rules):
            note = (
                f"{table.name}: {quoted(rule.column)} is missing in "
                f"{counted(int(is_blank.sum()), 'row')}, the first on {table.row_word} "
                f"{lines[is_blank[0]][0]}. For {option('where', quoted(rule.text))}, such rows "
                f"{'pass' if test.blank_passes else 'fail'}."
            )
            if not self._options.fill_down:
                note += f" If a cell stands for those below it, use {option('fill_down', True)}."
            table.note(note)
        return np.asarray((outcome == _PASSES) | (is_blank & test.blank_passes))

    def _note_choice_by_value(self, header: Header) -> None:
        values = {c for key in ("value", "position") for c in header.columns(key, self._options)}
        values |= {column for columns in self._members.values() for column in columns}
        if values & {*header.columns("where", self._options)}:
            header.table.note(
                f"{option('where')} chooses samples by the value itself. The steps that remain are "
                f"those that stayed within its limits, which passes for a force. "
                f"{option('fit_range')} limits the distances without that bias."
            )


def _columns_of(
    rule: RowRule, header: Header, members: Members
) -> list[tuple[list[int], IntArray | None]]:
    """The columns of each test that a rule makes, and which is each member's own, if any is.

    A column is a member's own if it holds its samples, or if its name holds the member's.
    """
    owners = {column: name for name, columns in members.items() for column in columns}
    named, own = header.named("where", rule.column), dict[str, int]()
    for match, column in named.items():
        if column in owners or match in members:
            names = [owners.get(column, match)]
        else:
            names = names_within(label := header.full_name(column), members)
            if len(names) == 1 == len(named) and _is_coincidence(names[0], label, header, members):
                names = []
        if len(names) > 1 or (names and names[0] in own):
            raise InputError(
                f"{header.table.name}: in {option('where', quoted(rule.text))}, it is unclear "
                f"which column goes with {listed(names, 5)}. Write a * for just the track's name."
            )
        own |= dict.fromkeys(names, column)
    if not own:
        return [([column], None) for column in named.values()]
    places = {name: place for place, name in enumerate(own)}
    return [(list(own.values()), np.array([places.get(name, -1) for name in members]))]


def _is_coincidence(name: str, label: str, header: Header, members: Members) -> bool:
    """Whether a track's name merely occurs in a label, as h does in "Time (h)".

    It is meant if it leads the label, or if another track has such a column too.
    """
    before, _, after = label.rpartition(name)
    labels = set(map(header.full_name, range(header.width))) - {label}
    return not label.startswith(name) and labels.isdisjoint(before + n + after for n in members)


def check_matches(tallies: dict[RowRule, RuleTally], any_left: bool) -> list[str]:
    """Refuse a rule that no row meets. One that excludes what is not there earns a warning."""
    notes = []
    for rule, tally in tallies.items():
        is_absent = bool(rule.value) and not rule.is_numeric
        is_absent = is_absent and _cell_value(rule.value) not in map(_cell_value, set(tally.texts))
        named, found = option("where", quoted(rule.text)), tally.found()
        if not tally.passed or (is_absent and rule.sign == "="):
            raise InputError(f"{named} matches no row. The column {quoted(rule.column)} {found}.")
        if is_absent:
            notes.append(f"{named} names a value that no row has. That column {found}.")
    if tallies and not any_left:
        each = "; ".join(f"{quoted(r.text)} {counted(t.passed, 'row')}" for r, t in tallies.items())
        raise InputError(
            f"No row meets every {option('where')} at once. Each alone matches: {each}. "
            "Leave one out."
        )
    return notes


def about_rows(left_out: Counter[str], cut_tracks: int, options: ReadOptions) -> list[str]:
    if not options.where:
        return []
    note = (
        f"{option('where')} left out {counted(left_out['filtered_rows'], 'row')}, and with them "
        f"{counted(left_out['filtered_tracks'], 'whole track')}."
    )
    if cut_tracks:
        note += f" {counted(cut_tracks, 'track')} lost some rows, which count as skipped frames."
        if not options.wanted["time"] and not options.wide:
            note += f" If those rows are of other tracks, add their column to {option('track')}."
    return [note]


def without_short(tracks: pd.DataFrame, least: int, left_out: Counter[str]) -> pd.DataFrame:
    """The tracks that have at least so many samples."""
    codes = tracks["track"].cat.codes.to_numpy()
    sizes = np.bincount(codes)
    if sizes.max() < least:
        raise InputError(
            f"{option('min_samples', str(least))} leaves no track. The longest has "
            f"{counted(int(sizes.max()), 'sample')}, and half have "
            f"{np.median(sizes[sizes > 0]):.0f} or more."
        )
    keep = sizes[codes] >= least
    left_out["short_tracks"] += int(np.sum((sizes > 0) & (sizes < least)))
    left_out["short_samples"] += int(np.sum(~keep))
    kept = tracks[keep].reset_index(drop=True)
    names = kept.select_dtypes("category")
    return kept.assign(**{name: kept[name].cat.remove_unused_categories() for name in names})
