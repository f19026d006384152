"""Cells to numbers, whichever decimal mark they use."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import InputError
from targetstate.limits import LARGEST_VALUE
from targetstate.spelling import option
from targetstate.tracks.reading.cells import MISSING, BadCell, Locate, Place, number_in
from targetstate.tracks.reading.options import ReadOptions
from targetstate.tracks.reading.table import TEXT
from targetstate.wording import quoted

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}
# No measured number has so many thousands.
_MANGLED = r"^[-+]?\d+([.,]\d{3}){4}"
LOST_MARK = (
    "A spreadsheet of another language has taken decimal marks for marks of thousands. Use the "
    "file as the instrument wrote it."
)
_PIECE, _TRIED_FIRST = 2**18, 100


def missing_cells(trimmed: pa.Array, also: Sequence[str]) -> pa.Array:
    words = pa.array([*MISSING, *(word.strip().lower() for word in also)], trimmed.type)
    return pc.or_(pc.is_null(trimmed), pc.is_in(pc.utf8_lower(trimmed), words))


def as_mask(flags: pa.Array) -> BoolArray:
    return np.array(pc.fill_null(flags, False))


def _not_plain(text: pa.Array) -> BoolArray:
    return as_mask(pc.invert(pc.match_substring_regex(text, _PLAIN)))


def _grouped(mark: str) -> str:
    """The pattern of a number with this decimal mark, whose thousands are set apart."""
    return rf"^[-+]?[1-9]\d{{0,2}}([{_OTHER[mark]} '’]\d{{3}})+([{mark}]\d*)?$"


class Numbers:
    """Parses one table's numbers, and gathers what they show of its decimal mark.

    Only a cell such as 1,234 can be read in two ways. It is taken as a fraction at first, and
    `settle` then confirms that from the other cells, has the table read again, or refuses.
    """

    def __init__(self, options: ReadOptions, expect_comma: bool) -> None:
        self._mark = _MARKS.get(options.decimal or "")
        self._missing = options.missing
        self._expect_comma = expect_comma
        self._codes = [float(code) for code in map(number_in, options.missing) if code is not None]
        self._shown: set[str] = set()
        self._shown_with_thousands: set[str] = set()
        self._ambiguous_cells: dict[str, str] = {}

    def __call__(self, cells: pa.Array, locate: Locate) -> FloatArray:
        """NaN stands for a missing cell."""
        # In pieces, one odd cell slows only those around it.
        starts = range(0, len(cells), _PIECE)
        return np.concatenate([self._piece(cells[at : at + _PIECE], locate, at) for at in starts])

    def _piece(self, cells: pa.Array, in_whole: Locate, start: int) -> FloatArray:
        def locate(index: int) -> Place:
            return in_whole(start + index)

        numbers = self._parse(cells, locate) if cells.type == TEXT else cells
        values = numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if self._codes:
            values = np.where(np.isin(values, self._codes), np.nan, values)
        infinite = np.flatnonzero(np.abs(values) > LARGEST_VALUE)
        if len(infinite):
            written = pc.utf8_trim_whitespace(cells.take(infinite).cast(pa.string()))
            for index in np.flatnonzero(~as_mask(missing_cells(written, self._missing))):
                raise self._not_a_number(written[index].as_py(), locate(infinite[index]))
            values = np.where(np.abs(values) > LARGEST_VALUE, np.nan, values)
        return values

    def _parse(self, cells: pa.Array, locate: Locate) -> pa.Array:
        if self._mark != ",":
            with suppress(pa.ArrowInvalid):
                # Arrow is slow to fail, since it tries every cell.
                cells[:_TRIED_FIRST].cast(pa.float64())
                numbers = cells.cast(pa.float64())
                self._observe(cells, ".", locate)
                return numbers
        written = pc.utf8_trim_whitespace(cells)
        text = pc.if_else(missing_cells(written, self._missing), None, written)
        if not pc.all(pc.string_is_ascii(text)).as_py():
            text = pc.replace_substring(pc.replace_substring_regex(text, r"\p{Zs}", " "), "−", "-")
        plain = self._with_point(text)
        if _not_plain(plain).any():
            for index in np.flatnonzero(as_mask(pc.match_substring_regex(text, _MANGLED))):
                raise InputError(
                    f"{locate(index).text} is {quoted(text[index].as_py())}. {LOST_MARK}"
                )
            text = self._without_thousands(text)
            plain = self._with_point(text)
            for index in np.flatnonzero(_not_plain(plain)):
                raise self._not_a_number(written[index].as_py(), locate(index))
        for mark in ".,":
            self._observe(text, mark, locate)
        return plain.cast(pa.float64())

    def _with_point(self, text: pa.Array) -> pa.Array:
        if self._mark == ".":
            return text
        if self._mark == ",":
            text = pc.replace_substring(text, ".", "?")
        return pc.replace_substring(text, ",", ".")

    def _without_thousands(self, text: pa.Array) -> pa.Array:
        for mark in self._mark or ".,":
            grouped = pc.match_substring_regex(text, _grouped(mark))
            if not self._mark:
                grouped = pc.and_not(grouped, self._either_way(text, _OTHER[mark]))
                if as_mask(pc.and_(grouped, pc.match_substring(text, _OTHER[mark]))).any():
                    self._shown_with_thousands.add(mark)
            if as_mask(grouped).any():
                bare = pc.replace_substring_regex(text, f"[{_OTHER[mark]} '’]", "")
                text = pc.if_else(grouped, bare, text)
        return text

    @staticmethod
    def _either_way(text: pa.Array, mark: str) -> pa.Array:
        return pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")

    def _observe(self, text: pa.Array, mark: str, locate: Locate) -> None:
        if self._mark or mark in self._shown:
            return
        marked = as_mask(pc.match_substring(text, mark))
        if not marked.any():
            return
        if np.any(marked & ~as_mask(self._either_way(text, mark))):
            self._shown.add(mark)
        elif mark not in self._ambiguous_cells:
            index = int(marked.argmax())
            self._ambiguous_cells[mark] = f"{locate(index).text}: {quoted(text[index].as_py())}"

    def settle(self) -> bool:
        """Whether the numbers stand as read. If not, reading again will get them right."""
        for mark, cell in () if self._mark else self._ambiguous_cells.items():
            if self._shown_with_thousands == {_OTHER[mark]} and mark not in self._shown:
                self._mark = _OTHER[mark]
                return False
            usual = mark == "." and not self._expect_comma and "," not in self._shown
            if mark not in self._shown and not usual:
                raise InputError(
                    f"{cell} could be a fraction or a number of thousands. Name the decimal mark "
                    f"with {option('decimal', 'point')} or {option('decimal', 'comma')}."
                )
        return True

    def _not_a_number(self, text: str, place: Place) -> BadCell:
        if self._mark and number_in(text) is not None and _OTHER[self._mark] in text:
            cure = f"Write all numbers with one mark, and name that with {option('decimal')}."
            return BadCell(place, text, f"is not a number with {self._mark!r} as its mark", cure)
        return BadCell(place, text, "is not a usable number")
