"""How suspect samples are judged. The test is the same for all kinds of filler.

Are there more such samples than the motion itself would make? A stretch that is too exact has a
rival beside chance, a true rest or a straight run, and the odds against that are asked for too.
"""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from targetstate.arrays import BoolArray, FloatArray
from targetstate.tracks.sorted_tracks import SortedTracks


class Ruling(IntEnum):
    """What a sample is taken for. One that is `UNUSUAL` is left out only on request."""

    MOTION = 0
    UNUSUAL = 1
    DOUBTFUL = 2
    FILLER = 3


Rulings = NDArray[np.int8]

# These numbers are judgements, which benchmarks/filler.py tries.
# Motion is rejected below the first of these chances, and in doubt below the second.
_REJECTED, _DOUBTED = 3e-3, 2e-2
# The count that is expected is only known to about this factor.
_MARGIN = 2
# Stretches of fewer samples are short.
SHORT = 4
# The log odds against the rival above which stretches are doubtful, and above which they are
# filler. Some are implausible as motion, as when a finely measured object stands quite still for
# a frame or two. Others are as plausible as filler. And among coarse values, some need proof.
IMPLAUSIBLE, PLAUSIBLE, USUAL = (-3, -1), (-1, 4), (2, 4)
# Steps need not be Gaussian, so they are given Student's t with so many degrees of freedom, and
# the width that makes their mean size 1.
_DEGREES, _WIDTH = 6, 1.09


def beyond_chance(expected: FloatArray, purity: float = 0.75) -> tuple[BoolArray, Ruling]:
    """The suspects that motion does not explain, and how sure that is.

    For each suspect, motion would make `expected` ones that are at least as odd. So the k oddest
    are a Poisson count with the mean E_k. Suspects are taken, from the oddest on, for as long as
    the share of filler among them is above the `purity`: up to the largest k - E_k / (1 - purity).
    """
    ordered, count = np.sort(expected), np.arange(1, len(expected) + 1)
    gain = np.nan_to_num(count - ordered / (1 - purity), nan=-1)
    if not np.any(gain > 0):
        return np.zeros(len(expected), bool), Ruling.MOTION
    chance = np.nanmin(gammainc(count, _MARGIN * ordered))
    ruling = Ruling(Ruling.UNUSUAL + int(chance < _DOUBTED) + int(chance < _REJECTED))
    return expected <= ordered[gain.argmax()], ruling


def log_odds(step: FloatArray, unseen: FloatArray, rival: FloatArray) -> FloatArray:
    """That a step has the mean size of `unseen` motion, and not the `rival` one."""

    def log_density(width: FloatArray) -> FloatArray:
        return -(_DEGREES + 1) / 2 * np.log1p((step / width) ** 2 / _DEGREES) - np.log(width)

    return log_density(_WIDTH * unseen) - log_density(_WIDTH * rival)


def beyond_rivals(
    expected: FloatArray,
    odds: FloatArray,
    is_short: BoolArray,
    limits: tuple[tuple[int, int], tuple[int, int]],
) -> Rulings:
    """For exact stretches, by chance and by their summed log `odds`.

    The `limits` of those odds are for the short stretches, and for the long ones.
    """
    found = np.zeros(len(expected), np.int8)
    # One short stretch alone proves nothing, and changes nothing.
    expected = expected + 0.01 * is_short
    is_pure, pure = beyond_chance(expected)
    for chosen, (doubtful, sure) in zip(
        (is_pure & is_short, is_pure & ~is_short), limits, strict=True
    ):
        # A tracker that fills short gaps fills long ones too, and so it is with rests.
        total = odds[chosen].sum() + np.clip(odds[is_pure & ~chosen].sum(), -10, 4)
        found[chosen] = min(pure, Ruling.UNUSUAL + int(total > doubtful) + int(total > sure))
    # Filler may be evident, and yet hide among as many stretches that chance has made.
    is_mixed, mixed = beyond_chance(expected, purity=0.3)
    rest = is_mixed & ~is_pure
    if mixed == Ruling.FILLER and odds[rest].sum() > limits[0][1]:
        found[rest] = Ruling.DOUBTFUL
    return found


def of_samples(chosen: BoolArray, runs: SortedTracks, rulings: Rulings) -> Rulings:
    """For all samples, the rulings of the `runs` that the `chosen` ones make."""
    found = np.zeros(len(chosen), np.int8)
    found[chosen] = np.repeat(rulings, runs.lengths)
    return found
