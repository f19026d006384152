"""The search for filler in a table of tracks: in which order, and what bears on the result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from targetstate.arrays import BoolArray, IntArray
from targetstate.tracks.alignment.approaches import as_distances, common_target, find_approaches
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.filler.evidence import Ruling, Rulings
from targetstate.tracks.filler.held import held
from targetstate.tracks.filler.jumps import too_far
from targetstate.tracks.filler.straight import on_a_line
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.tracks.transforms import TRANSFORMS, Transform

# Each kind by its key in `left_out`, and the option that forces it out.
FORCED_BY = {
    "jumps": "drop_jumps",
    "wild": "drop_jumps",
    "held": "drop_held",
    "interpolated": "drop_interpolated",
}
_PASSES = 4


class FillerSearch:
    """After `run`, `found` has each kind's rows, and `doubts` those that matter and are in doubt.

    Filler after an arrival is neither kept nor counted. `is_arrival` marks the arrivals left.
    """

    def __init__(self, table: pd.DataFrame, options: AlignOptions, transform: str | None) -> None:
        self._table, self._options = table, options
        self._transform = TRANSFORMS[transform] if transform else None
        self._whole = SortedTracks.of_table(table)
        self.is_kept, self.is_arrival = np.ones(len(table), bool), np.zeros(len(table), bool)
        self.found: dict[str, IntArray] = {}
        self.doubts: dict[str, IntArray] = {}
        # The coordinates of the track, and of its partner. Without them, there is the value.
        bodies = [list(table.filter(regex=f"^{role} ")) for role in ("position", "partner")]
        self._bodies = [names for names in bodies if names] or [["value"]]
        self.axes = [name for body in self._bodies for name in body]

    def run(self, is_usable: BoolArray) -> None:
        """A sample that is not usable stays only to show whether it would be an arrival."""
        far = self._too_far() if self._is_sought("jumps") else {}
        if not is_usable.all():
            has_begun = self._follows(is_usable & self.is_kept)
            self.is_kept &= is_usable | (has_begun & (not self._options.drop_jumps))
        if not self.is_kept.any():
            return
        is_used = self._find_approaches()
        for kind, rulings in far.items():
            self._take(kind, rulings, is_used)
        for kind in ("held", "interpolated"):
            if self._is_sought(kind) and is_used.any():
                rulings = np.zeros(len(is_used), np.int8)
                rulings[is_used] = self._too_exact(kind, is_used)
                self._take(kind, rulings, is_used)
                self.is_kept[self.found[kind]] = is_used[self.found[kind]] = False

    def lost_for_good(self) -> IntArray:
        """Under `end_at_last`, the last rows of the tracks whose end nobody saw.

        If most tracks end in filler, it rather pads them after their ends.
        """
        kinds = [kind for kind in self.found if not getattr(self._options, FORCED_BY[kind])]
        is_lost = np.zeros(self._whole.count, bool)
        for kind in kinds if self._options.end_at_last else ():
            is_found = np.isin(self._whole.last, self.found[kind])
            # One value that is held may as well have come after the end.
            is_lost |= is_found & ((kind != "held") | ~self.is_kept[self._whole.last - 1])
        return self._whole.last[is_lost & (is_lost.mean() < 0.5)]

    def _is_sought(self, kind: str) -> bool:
        return not self._options.keep_filler or getattr(self._options, FORCED_BY[kind])

    def _least(self, kind: str) -> Ruling:
        """The least ruling for which a sample is left out."""
        if not getattr(self._options, FORCED_BY[kind]):
            return Ruling.FILLER
        return Ruling.DOUBTFUL if kind in ("jumps", "wild") else Ruling.UNUSUAL

    def _axis(self, name: str, rows: BoolArray) -> SortedTracks:
        if name == "value":
            return self._whole.where(rows)
        return replace(self._whole, value=self._table[name].to_numpy()).where(rows)

    def _too_far(self) -> dict[str, Rulings]:
        """What is left out no longer hides smaller leaps, so the search is repeated."""
        padding, wild = np.zeros((2, len(self._table)), np.int8)
        least = self._least("jumps")
        target = common_target(self._table, self._options) if self.axes == ["value"] else None
        for _ in range(_PASSES):
            count = self.is_kept.sum()
            for name in self.axes:
                rows = self.is_kept
                for known, new in zip(
                    (padding, wild), too_far(self._axis(name, rows), target), strict=True
                ):
                    known[rows] = np.maximum(known[rows], new)
                self.is_kept = np.maximum(padding, wild) < least
            if self.is_kept.sum() == count:
                break
        if self._transform and target and self._transform.takes(target):
            wild = np.maximum(wild, self._wild_arrivals(self._transform, target))
            self.is_kept = np.maximum(padding, wild) < least
        return {"jumps": padding * (wild < least), "wild": wild * (padding < least)}

    def _wild_arrivals(self, transform: Transform, target: float) -> Rulings:
        """In a decay, a fall to nearly nothing is a few steps as written, and a leap in logarithms.

        But so is mere noise about a blank, and so this holds only for samples past the target.
        """
        found = np.zeros(len(self._table), np.int8)
        rows = self.is_kept & transform.takes(self._whole.value)
        if rows.any():
            tracks = self._whole.where(rows)
            side = np.sign(tracks.value - target)
            is_past = side != np.repeat(side[tracks.first], tracks.lengths)
            tracks = replace(tracks, value=transform.forward(tracks.value))
            found[rows] = too_far(tracks, transform.forward(target))[1] * is_past
        return found

    def _too_exact(self, kind: str, rows: BoolArray) -> Rulings:
        found = np.zeros(rows.sum(), np.int8)
        for body in self._bodies:
            axes = [self._axis(name, rows) for name in body]
            together = held(axes) if kind == "held" else np.min([*map(on_a_line, axes)], axis=0)
            found = np.maximum(found, together)
            # Alone, a coordinate counts only where it is sure.
            rest = together < Ruling.FILLER
            for axis in (axis.where(rest) for axis in axes if len(axes) > 1):
                alone = held([axis]) if kind == "held" else on_a_line(axis)
                found[np.flatnonzero(rest)[alone == Ruling.FILLER]] = Ruling.FILLER
        return found

    def _find_approaches(self) -> BoolArray:
        """Which of the samples that are kept lie on an approach. It marks their arrivals."""
        kept = self._table if self.is_kept.all() else self._table[self.is_kept]
        tracks = self._whole.where(self.is_kept)
        whole, _ = as_distances(tracks, kept, self._options, is_lenient=True)
        found = find_approaches(whole, self._options)
        arrivals = found.set_out.source_last[found.has_arrived]
        self.is_arrival[np.flatnonzero(self.is_kept)[arrivals]] = True
        is_used = np.zeros(len(self.is_kept), bool)
        is_used[self.is_kept] = whole.within(found.set_out)
        return is_used

    def _follows(self, is_chosen: BoolArray) -> BoolArray:
        """Which samples come after a chosen one of their track."""
        rows = np.arange(len(is_chosen))
        first = np.minimum.reduceat(np.where(is_chosen, rows, len(rows)), self._whole.first)
        return rows > np.repeat(first, self._whole.lengths)

    def _take(self, kind: str, rulings: Rulings, is_used: BoolArray) -> None:
        is_found = rulings >= self._least(kind)
        if is_found.any() and not (self._options.every_arrival or self._options.end_at_last):
            is_found &= ~self._follows(self.is_arrival | (self.is_kept & ~is_used))
        self.found[kind] = np.flatnonzero(is_found)

        # A doubt matters if it may make an arrival, or move the mean square of N steps by over
        # 2 / √N of itself, which is a little more than its standard error.
        is_doubtful = (rulings == Ruling.DOUBTFUL) & is_used
        if is_doubtful.any():
            square = np.nan_to_num(self._whole.where(is_used).step) ** 2
            weight = np.fmax(1, square[is_doubtful[is_used]] / square.mean()).sum()
            arrives = FORCED_BY[kind] == "drop_jumps" and np.any(is_doubtful & self.is_arrival)
            if self._least(kind) == Ruling.FILLER and (
                arrives or weight > 2 * np.sqrt(len(square))
            ):
                self.doubts[kind] = np.flatnonzero(is_doubtful)
