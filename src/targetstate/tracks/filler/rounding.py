"""What rounding and counting make by chance, since they put values on a lattice."""

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.sorted_tracks import SortedTracks

# Values are finely measured if rounding repeats less than this share of them.
FINE = 0.02
# So many values show the last digit, and so many the chance of a repeat.
_VALUES_SAMPLED, _STEPS_SAMPLED = 2000, 200_000
# Values that were once stored in single precision have this relative resolution.
_SINGLE = 2.0**-23


def some_of(tracks: SortedTracks) -> SortedTracks:
    """Enough of the tracks to show their lattice."""
    return tracks.select(slice(None, None, 1 + len(tracks.value) // _STEPS_SAMPLED))


def last_digit(value: FloatArray) -> FloatArray:
    """The most that rounding bends a line at each value: two units of its last digit.

    Values may be written with a fixed number of decimals, or of figures.
    """
    some = np.abs(value[:: 1 + len(value) // _VALUES_SAMPLED])
    written = [f"{size:.13e}".split("e") for size in some if size] or [["1.", "0"]]
    figures = [len(digits.rstrip("0")) - 1 for digits, _ in written]
    powers = [int(power) for _, power in written]
    finest = min(power - count + 1 for power, count in zip(powers, figures, strict=True))
    coarsest, part = max(finest, max(powers) - max(figures) + 1), 10.0 ** (1 - max(figures))
    least = max(10.0**finest, _SINGLE * np.median(some))
    most = max(10.0**coarsest, _SINGLE * some.max())
    return np.clip(2.01 * max(part, _SINGLE) * np.abs(value), 2.01 * least, 2.01 * most)


def off_the_lattice(value: FloatArray, measured: FloatArray) -> BoolArray:
    """Which values have more decimals than nearly all `measured` ones."""
    for decimals in range(7) if len(measured) >= 30 else ():
        if np.mean(measured.round(decimals) != measured) < FINE / 2:
            return np.abs(value - value.round(decimals)) > 10.0 ** (-decimals - 2)
    return np.zeros(len(value), bool)


def chance_of_repeat(tracks: SortedTracks) -> float:
    """How often rounding alone repeats a value, from events that it makes about as often.

    On any lattice, values return after two steps. On an even one, they move by its least step.
    A count that only falls moves to the next value that occurs, whatever was done to it since.
    """
    tracks = some_of(tracks)
    value, size = tracks.value, np.abs(tracks.step)
    moves = size > 0
    if not moves.any():
        return 1.0
    twice = moves[2:] & moves[1:-1]
    # Two steps spread √2 times as far as one.
    returns = (
        np.sqrt(2) * moves.sum() * np.sum(twice & (value[2:] == value[:-2])) / max(1, twice.sum())
    )
    # Counts that were scaled track by track lie on a lattice of each track's own.
    own = tracks.of_own_track(np.minimum, np.where(moves, size, np.inf), np.flatnonzero(moves))
    least = max(
        np.sum(size[moves] < 1.001 * own.min()) - 1,
        np.sum(size[moves] < 1.001 * own) - len(np.unique(tracks.track[moves])),
    )
    _, rank, uses = np.unique(
        value[moves | tracks.is_first], return_inverse=True, return_counts=True
    )
    is_shared = (uses > 1)[rank]
    to_next = np.sum((np.abs(np.diff(rank)) == 1) & is_shared[1:] & is_shared[:-1])
    # A lattice has a value on either side, and the same value only once.
    repeats = max(returns, least / 2, to_next / 2)
    if 5 < least < moves.sum() / 6:
        # Steps may crowd toward 0, as a gamma process's do. Those of one and two units show how.
        double = np.sum(np.rint(size[moves] / own.min()) == 2)
        crowding = least / (double + 1)
        repeats = max(repeats, least * min(3, crowding**3 / 2))
    # Events that are rare may not have happened. But the density of small steps, times the last
    # digit, is the least that rounding makes.
    small = np.quantile(size[moves], 0.25)
    repeats = max(repeats, moves.sum() * min(1, np.median(last_digit(value)) / small) / 16)
    return float(repeats / (repeats + moves.sum()))
