"""The time at which all tracks change at once, as when a drug is added."""

import numpy as np
from scipy.special import chdtrc

from targetstate.arrays import BoolArray, FloatArray, IntArray
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.timescale import Timescale, times_of
from targetstate.inference.results import Rival

# A switch is tried if the residuals change by the first number of standard errors. If they jump by
# the second beside a cubic in time, it is sharp.
_SUDDEN, SHARP = 3.0, 4.5
# It has at least this share of the steps on each side.
_LEAST_PHASE = 0.05
# Tracks respond to it in ways of their own from this excess of variance, at this level.
_UNLIKE, _UNLIKE_LEVEL = 1.3, 0.001

LOST_SWITCH = Rival(
    "unsteady",
    False,
    "The force changes at once, in a way that the fit cannot follow, as when only some tracks "
    "respond to a drug. Analyse the times before and after the change by themselves.",
    ("force", "noise", "spread", "regime"),
)


def with_switches(fit: Fit, plain: Timescale) -> list[Timescale]:
    """This clock with a switch where the residuals change most, and where their squares do."""
    steps, scored = fit.likelihood.steps, fit.likelihood.scored
    times, place = np.unique(times_of(steps, plain.clock)[scored].round(9), return_inverse=True)
    found = []
    for power in (1, 2) if len(times) > 1 else ():
        values, cubic = fit.residual[scored] ** power, plain.powers(times)
        change, jump = (_steps_beside(x, place, values) for x in (cubic[:, :1], cubic))
        # The curves take up much of a switch, and what they leave may change most at another time.
        is_sharp = jump.max() > SHARP
        if is_sharp or change.max() > _SUDDEN:
            index = int(np.argmax(jump if is_sharp else change))
            switch = float(times[index : index + 2].mean())
            found.append(plain._replace(switch=switch, is_sharp=is_sharp and power == 1))
    return found


def is_visited(fit: Fit, distance: FloatArray) -> BoolArray:
    """Whether tracks are at these distances on that side of a switch for which the curves hold.

    Elsewhere the force would rest on whether the switch multiplies it or adds to it.
    """
    if not fit.likelihood.has_switch:
        return np.ones(len(distance), bool)
    steps, is_then = fit.likelihood.steps, fit.likelihood.times[:, 1] == 0
    ends = steps.to_user(np.append(steps.origin[is_then], steps.observed[is_then]))
    return np.asarray((ends.min() <= distance) & (distance <= ends.max()))


def respond_alike(fit: Fit) -> bool:
    """Whether each track's mean residual changes at the switch no more than chance has it."""
    likelihood, steps = fit.likelihood, fit.likelihood.steps
    is_then = likelihood.times[:, 1] == 0
    sides = [likelihood.scored & side for side in (is_then, ~is_then)]
    counts = np.array([steps.by_track(1.0 * side) for side in sides])
    sums = np.array([steps.by_track(fit.residual * side) for side in sides])
    counts, sums = (x[:, counts.all(axis=0)] for x in (counts, sums))
    squares = np.diff(sums / counts, axis=0)[0] ** 2 / np.sum(1 / counts, axis=0)
    ratio = squares.sum() / max(len(squares), 1) / fit.residual[likelihood.scored].var()
    return not (ratio > _UNLIKE and chdtrc(len(squares), ratio * len(squares)) < _UNLIKE_LEVEL)


def _steps_beside(smooth: FloatArray, place: IntArray, values: FloatArray) -> FloatArray:
    """After each time but the last, a step in the values in standard errors, beside these columns.

    It is the score s·r / |s|, where the `smooth` columns are projected out of the step s.
    """
    count = np.bincount(place)
    root = np.sqrt(count)
    basis, means = np.linalg.qr(smooth * root[:, None])[0], np.bincount(place, values) / root
    left = means - basis @ (basis.T @ means)
    before = np.cumsum(count)[:-1]
    length = before - np.sum(np.cumsum(basis * root[:, None], axis=0)[:-1] ** 2, axis=1)
    # Tracks that share their kicks scatter more from frame to frame.
    variance = max(values.var(), np.mean(np.diff(left) ** 2) / 2)
    is_inside = (np.minimum(before, len(place) - before) > _LEAST_PHASE * len(place)) & (length > 1)
    return np.asarray(
        is_inside * np.abs(np.cumsum(left * root)[:-1]) / np.sqrt(variance * length.clip(min=1))
    )
