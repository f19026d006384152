"""Decide which kind of records the tracks are, with trial fits where that does not show at once."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from targetstate.inference.data.records import Records, RecordsReason, by_value, evident_kind
from targetstate.inference.data.removed_tracks import beyond_shortest
from targetstate.inference.data.steps import limited, to_steps
from targetstate.inference.fit import scored_steps
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.guess import sketch
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.fit.parameters import FORCE_TRENDS, TRENDS, Theta
from targetstate.inference.fit.residuals import summed_correlation
from targetstate.inference.fit.splines import evidence, fit_curves
from targetstate.inference.fit.timescale import Timescale, times_of
from targetstate.inference.verdict.identification import BEYOND_SELECTION, LEAST_BARRIER
from targetstate.inference.verdict.pilot import CLEAR_LEAD, Pilot, least_log_z, pilot_fit
from targetstate.spelling import option
from targetstate.tracks.sorted_tracks import SortedTracks

# Where this share of tracks arrives in time, keeping only arrivals has changed next to nothing.
_NEARLY_ALL = 0.9
# Steps depend on the value, and not on the distance to a track's own end, if that gains this much
# log-likelihood.
_VALUE_GAIN = 3.0
# With so few steps away from the target, as where counts only fall, no track would fail to arrive.
_NEVER_AWAY = 0.002
# Steps are correlated if the sum up to this lag is so many standard errors.
_LAGS, _CORRELATED = 16, 3.0
# Starts are narrow if nine in ten lie beyond this share of their median.
_NARROW_STARTS = 0.6
# The correlation of start and duration, from which far starts take longer.
_TAKES_LONGER = 0.3
NO_FIT = (scored_steps.TooLittle, np.linalg.LinAlgError)


class RecordsKind(NamedTuple):
    """Tracks with ends of their own are read as `name`, and may then be fitted `by_value`."""

    name: str
    reason: RecordsReason
    by_value: bool = False


@dataclass(frozen=True, eq=False)
class Reading:
    """The steps as one kind of records, a first fit of them, and notes on what is left out."""

    likelihood: Likelihood
    pilot: Pilot
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Readings:
    """One set of tracks, read as each kind of records when that is first asked for."""

    records: Records
    fit_range: scored_steps.Range | None
    _found: dict[str, Reading] = field(default_factory=dict)

    def __getitem__(self, kind: str) -> Reading:
        if kind not in self._found:
            self._found[kind] = self._read(kind)
        return self._found[kind]

    def _read(self, kind: str) -> Reading:
        records = self.records
        if kind != "whole" and not records.arrived.any():
            raise scored_steps.TooLittle(
                f"No track arrives, so the records are not {kind}. If the tracks were chosen for "
                f"coming to where they end, set {option('target')} to a value that they all pass."
            )
        samples = getattr(records, {"whole": "forward", "ends": "aligned"}.get(kind, kind))
        cuts: list[str] = []
        if kind != "ends" and not records.has_own_ends:
            samples, cuts = beyond_shortest(samples, records.lacks_short)
        likelihood, notes = likelihood_of(samples, self.fit_range)
        if kind == "ends":
            # A track that can cross the target between frames ends, on average, where it is seen.
            overshoot = records.tracks.value[records.tracks.last][records.arrived].mean()
            likelihood = replace(likelihood, early=overshoot / likelihood.steps.length_unit)
        return Reading(likelihood, pilot_fit(likelihood), cuts + notes)


def likelihood_of(
    samples: SortedTracks, fit_range: scored_steps.Range | None
) -> tuple[Likelihood, list[str]]:
    samples, cuts = limited(samples)
    likelihood, notes = scored_steps.likelihood_for(to_steps(samples), fit_range)
    return likelihood, cuts + notes


def choose_kinds(sets: list[Readings], named: str | None) -> list[RecordsKind]:
    """One kind for all sets of tracks, unless some were plainly cut and others plainly not."""
    if named:
        kinds = [RecordsKind(named, RecordsReason.NAMED_BY_USER)] * len(sets)
    else:
        kinds = _shared([_own_kind(readings) for readings in sets])
    gain = 0.0
    for readings, kind in zip(sets, kinds, strict=True):
        if kind.name == "ends" and readings.records.has_own_ends and not named:
            with suppress(*NO_FIT):
                gain += _gain_by_value(readings.records, readings["ends"].likelihood)
    by_value = {"whole": True, "arrivals": False, "ends": gain > _VALUE_GAIN}
    return [
        kind._replace(by_value=readings.records.has_own_ends and by_value[kind.name])
        for readings, kind in zip(sets, kinds, strict=True)
    ]


def _shared(kinds: list[RecordsKind]) -> list[RecordsKind]:
    """What shows in one set holds for all. Otherwise the kind that assumes least does."""
    reasons = {kind.reason for kind in kinds}
    is_complete = RecordsReason.MANY_NEVER_ARRIVE in reasons
    if is_complete and RecordsReason.SAME_LENGTH in reasons:
        return kinds
    fitted = {kind.name for kind in kinds if kind.reason is not RecordsReason.ALL_ARRIVE}
    names = [name for name in ("ends", "arrivals", "whole") if name in fitted] or ["arrivals"]
    shared = RecordsKind("whole" if is_complete else names[0], RecordsReason.AS_OTHER_CONDITIONS)
    return [kind if kind.name == shared.name else shared for kind in kinds]


def _own_kind(readings: Readings) -> RecordsKind:
    evident, records = evident_kind(readings.records), readings.records
    if records.arrived.all() and np.sum(~records.tracks.is_last) < scored_steps.MIN_STEPS:
        return RecordsKind("arrivals", RecordsReason.ALL_ARRIVE)
    if evident and evident[0] != "started":
        return RecordsKind(*evident)
    try:
        return RecordsKind(*_by_trial_fits(readings, is_started=evident is not None))
    except NO_FIT:
        return RecordsKind("arrivals", RecordsReason.ALL_ARRIVE)


def _by_trial_fits(readings: Readings, is_started: bool) -> tuple[str, RecordsReason]:
    records = readings.records
    # Clocks that begin together speak for true starts, so ends must then lead clearly.
    needed = -CLEAR_LEAD if records.start_together else 0
    is_started = is_started or _is_one_movie(readings)
    if not is_started and readings["ends"].pilot.lead <= needed:
        return "ends", RecordsReason.BEGIN_ON_THE_WAY
    if records.missing:
        return "arrivals", RecordsReason.OTHERS_HAVE_NO_SAMPLES
    step = records.forward.step
    ever_leaves = np.sum(step > 0) > _NEVER_AWAY * np.sum(step < 0)
    if ever_leaves and _barrier(readings["whole"].pilot.forced) < BEYOND_SELECTION:
        fit = readings["arrivals"].pilot.forced
        if not (_all_arrive(fit, fit.likelihood, fit.theta) or _all_arrive_in_time(readings)):
            return "arrivals", RecordsReason.MORE_ARRIVE_THAN_EXPECTED
    if records.has_own_ends:
        return "ends", RecordsReason.OWN_ENDS
    if records.is_cut:
        return "ends", RecordsReason.CUT_BY_ALIGNING
    return "whole", RecordsReason.ARRIVE_AS_EXPECTED


def _all_arrive(fit: Fit, arrivals: Likelihood, law: Theta) -> bool:
    """Whether the fit's force is plain, and brings nearly all tracks in before their deadline."""
    return _barrier(fit) >= LEAST_BARRIER and arrivals.chance_in_time(law) >= _NEARLY_ALL


def _all_arrive_in_time(readings: Readings) -> bool:
    """Whether a force that changes with time does so, and explains the steps better than a choice.

    Under a force that grows, arrivals bunch more than any steady law lets them, as at a deadline.
    """
    chosen, whole = readings["arrivals"].pilot.forced, readings["whole"].pilot.forced
    arrivals = chosen.likelihood
    if not np.array_equal(arrivals.steps.observed, whole.likelihood.steps.observed):
        return False
    timescale = Timescale.of(arrivals.steps, "age")
    likelihood = replace(whole.likelihood, chosen=arrivals.scored, timescale=timescale)
    growths = TRENDS["force"][:2], TRENDS["drift"]
    fits = [whole.refit(free=(*whole.free, *names), likelihood=likelihood) for names in growths]
    timed = max(fits, key=lambda fit: fit.total)
    halfway = likelihood.at_time(timed.theta, float(times_of(arrivals.steps, "age").max()) / 2)
    is_better = timed.converged and timed.total > chosen.total + CLEAR_LEAD
    return is_better and _all_arrive(timed, arrivals, halfway.without(FORCE_TRENDS))


def _is_one_movie(readings: Readings) -> bool:
    """Whether clocks that begin together are those of a movie, and were not reset after cutting.

    Only a movie shows a law that changes with time. End sections of any length begin at all
    distances, and have steps that do not correlate when read backwards.
    """
    records = readings.records
    if not (records.has_clock and records.start_together):
        return False
    tracks = records.forward
    start, duration = tracks.value[tracks.first], tracks.time[tracks.last]
    # In a movie the far starts take longer. End sections of about one length do not.
    if not np.corrcoef(start, duration)[0, 1] > _TAKES_LONGER:
        return False
    near, median = np.quantile(start, [0.1, 0.5])
    if near > _NARROW_STARTS * median:
        return True
    total, error = summed_correlation(readings["ends"].pilot.forced, 1, _LAGS)
    return total > _CORRELATED * error


def _barrier(fit: Fit) -> float:
    """A lower bound on the integral of z over ln L, from near the target to the starts."""
    steps = fit.likelihood.steps
    low, high = np.log([scored_steps.near_distance(fit.likelihood) / 2, np.median(steps.first)])
    u = np.linspace(low, max(min(high, math.log(fit.likelihood.high)), low), 20)
    return float(np.trapezoid(np.exp([least_log_z(fit, x) for x in u]), u))


def _gain_by_value(records: Records, own: Likelihood) -> float:
    """By how much one law of the value describes tracks with ends of their own better."""
    steps = to_steps(limited(by_value(records, records.aligned))[0])
    assert steps is not None
    common = replace(own, steps=steps, low=0.0, high=math.inf, chosen=own.scored)
    totals = []
    for likelihood in (own, common):
        seen = sketch(likelihood.steps, own.scored)
        fit = fit_curves(likelihood, seen, None, {"error": 0.0})
        totals.append(evidence(fit) - own.scored.sum() * math.log(likelihood.steps.length_unit))
    return totals[1] - totals[0]
