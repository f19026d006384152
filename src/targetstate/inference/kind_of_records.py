"""Decide which kind of records the tracks are, with trial fits where that does not show at once."""

import math
from dataclasses import dataclass, replace

import numpy as np

from targetstate.inference import scored_steps
from targetstate.inference.fitting import Fit
from targetstate.inference.guess import sketch
from targetstate.inference.identification import LEAST_BARRIER
from targetstate.inference.likelihood import Likelihood
from targetstate.inference.parameters import log_z_at
from targetstate.inference.records import Records, RecordsReason, by_value, evident_kind
from targetstate.inference.removed_tracks import beyond_shortest
from targetstate.inference.selection import CLEAR_LEAD, Pilot, pilot_fit
from targetstate.inference.splines import evidence, fit_curves
from targetstate.inference.steps import limited, to_steps
from targetstate.spelling import option
from targetstate.tracks.sorted_tracks import SortedTracks

# With this integral of z over ln L, not one track in 1e6 would arrive without a force in the time
# that these took. So no selection of arrivals can mimic the force.
_BEYOND_SELECTION = 60.0
# Where this share of tracks arrives in time, keeping only arrivals has changed next to nothing.
_NEARLY_ALL = 0.9
# Steps depend on the value, and not on the distance to a track's own end, if that gains this much
# log-likelihood.
_VALUE_GAIN = 3.0


@dataclass(frozen=True, eq=False)
class Reading:
    """The steps as one kind of records, a first fit of them, and notes on what is left out."""

    likelihood: Likelihood
    pilot: Pilot
    notes: list[str]


def likelihood_of(
    samples: SortedTracks, fit_range: scored_steps.Range | None
) -> tuple[Likelihood, list[str]]:
    samples, cuts = limited(samples)
    likelihood, notes = scored_steps.likelihood_for(to_steps(samples), fit_range)
    return likelihood, cuts + notes


def read_as(kind: str, records: Records, fit_range: scored_steps.Range | None) -> Reading:
    if kind != "whole" and not records.arrived.any():
        raise scored_steps.TooLittle(
            f"No track arrives, so the records are not {kind}. If the tracks were chosen for "
            f"coming to where they end, set {option('target')} to a value that they all pass."
        )
    samples = getattr(
        records, {"whole": "forward", "arrivals": "arrivals", "ends": "aligned"}[kind]
    )
    cuts: list[str] = []
    if kind != "ends" and not records.has_own_ends:
        samples, cuts = beyond_shortest(samples, records.lacks_short)
    likelihood, notes = likelihood_of(samples, fit_range)
    return Reading(likelihood, pilot_fit(likelihood), cuts + notes)


def choose_reading(
    records: Records, fit_range: scored_steps.Range | None
) -> tuple[Reading, RecordsReason]:
    """The reading that suits the tracks, and the reason."""
    evident = evident_kind(records)
    if evident and evident[0] != "started":
        kind, reason = evident
        return read_as(kind, records, fit_range), reason
    ends = None
    if not evident:
        ends = read_as("ends", records, fit_range)
        # Clocks that begin together speak for true starts, so ends must then lead clearly.
        if ends.pilot.lead <= (-CLEAR_LEAD if records.start_together else 0):
            return ends, RecordsReason.BEGIN_ON_THE_WAY

    if not records.missing:
        whole = read_as("whole", records, fit_range)
    if records.missing or _barrier(whole.pilot.fit) < _BEYOND_SELECTION:
        arrivals = read_as("arrivals", records, fit_range)
        fit = arrivals.pilot.fit
        if records.missing:
            return arrivals, RecordsReason.OTHERS_HAVE_NO_SAMPLES
        if _barrier(fit) < LEAST_BARRIER or fit.likelihood.chance_in_time(fit.theta) < _NEARLY_ALL:
            return arrivals, RecordsReason.MORE_ARRIVE_THAN_EXPECTED
    if records.is_cut or records.has_own_ends:
        reason = RecordsReason.OWN_ENDS if records.has_own_ends else RecordsReason.CUT_BY_ALIGNING
        return ends or read_as("ends", records, fit_range), reason
    return whole, RecordsReason.ARRIVE_AS_EXPECTED


def _barrier(fit: Fit) -> float:
    """A lower bound on the integral of z over ln L, from near the target to the starts."""
    steps = fit.likelihood.steps
    low, high = np.log([scored_steps.near_distance(fit.likelihood) / 2, np.median(steps.first)])
    u = np.linspace(low, max(min(high, math.log(fit.likelihood.high)), low), 20)
    lowest = [log_z_at(fit.theta, x) - 2 * fit.standard_error(log_z=1, alpha=x, beta=-x) for x in u]
    return float(np.trapezoid(np.exp(lowest), u))


def follows_value(records: Records, own: Likelihood) -> bool:
    """Whether tracks with ends of their own are better described by one law of the value."""
    shifted = limited(by_value(records, records.aligned))[0]
    steps = to_steps(shifted)
    assert steps is not None
    common = replace(own, steps=steps, low=0.0, high=math.inf, chosen=own.scored)
    totals = []
    for likelihood in (own, common):
        seen = sketch(likelihood.steps, own.scored)
        fit = fit_curves(likelihood, seen, None, {"error": 0.0})
        totals.append(evidence(fit) - own.scored.sum() * math.log(likelihood.steps.length_unit))
    return totals[1] - totals[0] > _VALUE_GAIN
