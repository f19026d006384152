"""A forecast proves itself: on tracks that it has not seen, and beside the population's median."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from targetstate.arrays import BoolArray, FloatArray
from targetstate.estimation.lifetimes import Survival
from targetstate.inference.forecast.trials import (
    COVERAGE,
    Method,
    Trials,
    Tried,
    ends_of,
    fold_of,
)
from targetstate.inference.forecast_results import Backtest
from targetstate.tracks.sorted_tracks import SortedTracks

# A method is clearly better if its squared errors are less by so many standard errors.
_CLEAR = 1.5
# A forecast is of no use if its error is clearly this many times that of the population's median.
_FAR_BETTER = 1.25
# A method must give a forecast in this share of the trials.
_LEAST_ANSWERED = 0.5
# Intervals fail at a cut if chance gives so many misses this rarely.
_FAILING_LEVEL = 0.01
# A past is odd from so many standard deviations, and this multiple of nearly all that were tried.
_ODD, _ODDER = 6.0, 1.5


class Proof(NamedTuple):
    """How a `method` did in the `trials`, and the `widening` that makes its intervals hold."""

    method: Method
    trials: Trials
    tried: Tried
    widening: float

    @classmethod
    def of(cls, method: Method, trials: Trials) -> "Proof":
        tried = method.tried(trials)
        misses, is_given = np.abs(tried.miss), ~np.isnan(tried.miss)
        if is_given.mean() < _LEAST_ANSWERED:
            return cls(method, trials, tried, math.inf)
        widening = max(_needed(misses[is_given]), 1.0)
        # The good cuts must not hide one at which the intervals clearly fail.
        for cut in np.unique(trials.cut[is_given]):
            own = misses[is_given & (trials.cut == cut)]
            if bdtrc(np.sum(own > widening) - 1, len(own), 1 - COVERAGE) < _FAILING_LEVEL:
                widening = _needed(own)
        return cls(method, trials, tried, widening)

    @property
    def oddest(self) -> float:
        """A past that is odder is unlike all that the method was tried on."""
        known = self.tried.oddness[np.isfinite(self.tried.oddness)]
        return max(_ODD, _ODDER * float(np.quantile(np.append(known, 0), 0.99)))

    @property
    def holds(self) -> bool:
        return self.widening <= self.method.widest

    @property
    def squares(self) -> FloatArray:
        return _squares(self.trials, self.tried.median)


def _needed(misses: FloatArray) -> float:
    return float(np.quantile(misses, COVERAGE, method="higher"))


def _squares(trials: Trials, median: FloatArray) -> FloatArray:
    """Of the errors. A forecast counts up to the time for which its track could be watched."""
    return np.asarray((np.minimum(median, trials.watched) - trials.elapsed) ** 2)


def best_of(proofs: list[Proof]) -> Proof:
    """The first that holds, unless a later one is clearly better. If none holds, the first."""
    best, *others = [proof for proof in proofs if proof.holds] or proofs[:1]
    for other in others:
        if _lead(best.trials, other.squares, best.squares) > _CLEAR:
            best = other
    return best


def is_beaten(proof: Proof, median: FloatArray) -> bool:
    """Whether the population's `median` does far better."""
    own, others = proof.squares, _squares(proof.trials, median)
    is_far = np.nanmean(own) > _FAR_BETTER**2 * others[~np.isnan(own)].mean()
    return bool(is_far and _lead(proof.trials, others, own) > 2 * _CLEAR)


def _lead(trials: Trials, squares: FloatArray, others: FloatArray) -> float:
    """By how many standard errors these squared errors are less than the others.

    Each cut counts alike, though the errors of the early ones are larger.
    """
    cut = np.unique(trials.cut, return_inverse=True)[1]
    usual = np.bincount(cut, np.nan_to_num(squares + others)) / np.bincount(cut) + 1e-300
    track = np.unique(trials.pasts.outcome_row, return_inverse=True)[1]
    gain = np.bincount(track, np.nan_to_num(others - squares) / usual[cut])
    return float(gain.mean() * math.sqrt(len(gain)) / (gain.std() + 1e-300))


def of_population(tracks: SortedTracks, trials: Trials) -> tuple[FloatArray, BoolArray]:
    """The median time left to the other tracks of that age, and whether their middle 95% holds.

    Kaplan and Meier's curve gives both. A limit that it does not reach is infinite.
    """
    end, arrives = ends_of(tracks), tracks.value[tracks.last] <= 0
    age, tail = trials.pasts.time[trials.pasts.last], (1 - COVERAGE) / 2
    times = np.full((3, len(age)), np.inf)
    for fold in np.unique(trials.fold):
        kept, own = (fold_of(tracks) != fold) & (end > 0), trials.fold == fold
        if kept.any():
            curve = Survival(0 * end[kept], end[kept], arrives[kept], tracks.group[kept])
            alive = np.append(1, curve.share)[np.searchsorted(curve.time, age[own], "right")]
            reaches = np.searchsorted(-curve.share, -np.outer([0.5, 1 - tail, tail], alive))
            times[:, own] = np.append(curve.time, np.inf)[reaches]
    median, low, high = np.maximum(times - age, 0)
    return median, (trials.elapsed <= high) & ((trials.elapsed >= low) | (trials.outcome > 0))


def scores(
    proof: Proof, population: tuple[FloatArray, BoolArray] | None, cut: float | None = None
) -> Backtest:
    """Of the trials at one `cut`, or of all."""
    chosen = ~np.isnan(proof.tried.miss)
    if cut is not None:
        chosen &= proof.trials.cut == cut

    def mean(values: FloatArray | BoolArray) -> float:
        return float(values[chosen].mean()) if chosen.any() else math.nan

    of_others = math.nan, math.nan
    if population:
        of_others = math.sqrt(mean(_squares(proof.trials, population[0]))), mean(population[1])
    is_inside = np.abs(proof.tried.miss) <= 1
    return Backtest(
        cut, int(chosen.sum()), math.sqrt(mean(proof.squares)), mean(is_inside), *of_others
    )
