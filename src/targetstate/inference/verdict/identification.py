"""Where records show the force. Tracks that were chosen for arriving look driven without one."""

import math
from typing import Literal, NamedTuple

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.data.records import LOST_SHARE
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.spelling import option

# A barrier is the integral of z over ln L, from the target to the starts. A force towards the
# target gives the arrivals of its opposite, of which one track in exp(barrier) arrives. It also
# gives those of no force with tracks lost at random, of which one in exp(barrier / 2) arrives.
# Arrivals are evidence of a force from the first barrier, and need no warning from the second.
LEAST_BARRIER, _SAFE_BARRIER = 2 * math.log(100), 2 * math.log(10_000)
# From this barrier, not one track in 1e6 would arrive without a force in the time that these took.
# So no selection can mimic the force.
BEYOND_SELECTION = 60.0

# How many tracks the file lacks because of where they went. It is "few" if a trial fit of arrivals
# predicts that nearly all would arrive.
LeftOut = Literal["none", "few", "unknown"]

_CAUSE = "Among tracks that arrive, a force looks like its opposite, and chance looks like a force."


class Selection(NamedTuple):
    """What is known of how the tracks were chosen, beside their kind of records.

    Arrivals and ends need a likelihood ratio to show that there is a force: `has_force`.
    `time_to_hurry` is as in `Records`.
    """

    left_out: LeftOut
    has_force: bool
    time_to_hurry: float


class Identified(NamedTuple):
    """For each distance, whether the force `is_known`. A force that is found has `assumptions`."""

    is_known: BoolArray
    reasons: list[str]
    assumptions: tuple[str, ...] = ()


def barrier_of(likelihood: Likelihood, distance: FloatArray, least_z: FloatArray) -> float:
    steps = likelihood.steps
    start = math.inf if steps.records == "ends" else steps.to_user(np.median(steps.first))
    return float(np.trapezoid(np.maximum(least_z, 0) * (distance <= start), np.log(distance)))


def identify(
    likelihood: Likelihood,
    distance: FloatArray,
    least_z: FloatArray,
    is_dominant: BoolArray,
    left_out: LeftOut,
) -> Identified:
    steps, everywhere = likelihood.steps, np.ones(len(distance), bool)
    if left_out == "none":
        return Identified(everywhere, [])
    barrier = barrier_of(likelihood, distance, least_z)
    if (
        steps.records == "whole"
        and left_out == "unknown"
        and not steps.source.offset
        and np.mean(steps.last > 0) > LOST_SHARE
    ):
        if np.mean(steps.last > likelihood.low) > LOST_SHARE or barrier > LEAST_BARRIER:
            return Identified(everywhere, [])
        reason = (
            f"Nearly all tracks end closer than {steps.to_user(likelihood.low):.3g} to the target. "
            "If they were chosen for that, chance looks like a force, so none is given. If no "
            f"track was left out, set {option('records', 'whole')}."
        )
        return Identified(~everywhere, [reason])

    is_known = is_dominant & (steps.records == "ends" or barrier > LEAST_BARRIER)
    is_known |= steps.records == "whole"
    if not is_known.any():
        cure = (
            "Add the tracks that never arrived or, if there were none, set "
            f"{option('records', 'whole')}."
            if steps.records == "arrivals"
            else "Whole tracks, with those that never arrive, would show it."
        )
        reason = f"{_CAUSE} So neither the force nor its sign can be given. {cure}"
        return Identified(is_known, [reason])
    reasons = []
    if not is_known.all():
        low, high = distance[is_known][[0, -1]]
        reasons.append(
            f"{_CAUSE} So the force is given only where it dominates, from a distance of {low:.3g} "
            f"to {high:.3g}."
        )
    if barrier >= _SAFE_BARRIER or not (least_z > 0).any():
        return Identified(is_known, reasons)
    share = float(f"{math.exp(barrier / 2):.1g}")
    assumption = (
        "The force rests on the assumption that most tracks arrive. If these are only 1 in "
        f"{max(share, 2):,.0f} of all, or fewer, chance or a force away from the target may "
        "give the same picture. The other tracks would tell."
    )
    return Identified(is_known, reasons, (assumption,))
