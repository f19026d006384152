"""From a statement's numbers to its verdict.

Every statement is about ratios: they equal 1, exceed 1, or differ from 1. The exact solution gives
the verdict, so no seed can change it. The simulation is its witness, and must be precise enough to
have contradicted it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.validation.claims.measured import Measured, MeasuredMoments

HOLDS = "holds"
APPROXIMATE = "holds approximately"
FAILS = "does not hold as printed"
NOT_CHECKED = "not checked"
VERDICTS = (HOLDS, APPROXIMATE, FAILS, NOT_CHECKED)

# A figure does not show less than the first, and no reader overlooks more than the second.
INVISIBLE = 0.01
PLAIN = 0.2
# A simulation resolves a difference of this many standard errors.
RESOLVED = 3

Ratios = Callable[[Sequence[MeasuredMoments]], dict[str, Measured]]


@dataclass(frozen=True)
class Claim:
    """The paper's `statement` is true if each of the `ratios` of `ensembles` is as `expected`.

    `measure` says in words what the ratios are.
    """

    name: str
    source: str
    statement: str
    measure: str
    ensembles: tuple[str, ...]
    ratios: Ratios
    expected: Literal["= 1", "> 1", "≠ 1"] = "= 1"


@dataclass(frozen=True)
class Finding:
    """A verdict, and the ratio that is least favourable to the claim. `case` says which it is."""

    verdict: str
    reason: str = ""
    case: str = ""
    exact: float = math.nan
    simulated: float = math.nan
    simulated_se: float = math.nan


def judge(
    claim: Claim, exact: Sequence[MeasuredMoments], simulated: Sequence[MeasuredMoments] = ()
) -> Finding:
    cases, ratio, _ = _ratios(claim, exact)
    if not np.isfinite(ratio).all():
        return Finding(NOT_CHECKED, "The exact solution has no value at some tau.")
    # How far each ratio is on the claim's side of 1. Rounding noise must not choose the worst.
    margin = {"= 1": -np.abs(ratio - 1), "> 1": ratio - 1, "≠ 1": np.abs(ratio - 1)}[claim.expected]
    worst = int(np.argmin(np.round(margin, 4)))
    gap = abs(margin[worst])
    if claim.expected == "= 1":
        verdict = HOLDS if gap <= INVISIBLE else APPROXIMATE if gap <= PLAIN else FAILS
    else:
        verdict = HOLDS if margin[worst] > INVISIBLE else FAILS
    if not simulated:
        return Finding(verdict, "", cases[worst], ratio[worst])

    _, seen, error = _ratios(claim, simulated)
    if claim.expected != "= 1" and verdict == HOLDS:
        shortfall = RESOLVED * error / margin
    elif verdict == FAILS:
        shortfall = RESOLVED * error[[worst]] / max(gap, PLAIN)
    else:
        shortfall = RESOLVED * error / PLAIN
    reason = _too_small(float(shortfall.max()))
    verdict = NOT_CHECKED if reason else verdict
    return Finding(verdict, reason, cases[worst], ratio[worst], seen[worst], error[worst])


def _ratios(
    claim: Claim, curves: Sequence[MeasuredMoments]
) -> tuple[list[str], FloatArray, FloatArray]:
    """Every ratio's case, value and standard error."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = claim.ratios(curves)
    return (
        [case for case, ratio in ratios.items() for _ in range(np.size(ratio.value))],
        np.concatenate([np.ravel(ratio.value) for ratio in ratios.values()]),
        np.concatenate([np.ravel(ratio.error) for ratio in ratios.values()]),
    )


def _too_small(shortfall: float) -> str:
    """Why the simulation cannot decide, if its errors are `shortfall` times what they may be."""
    if not math.isfinite(shortfall):
        return "Too few paths reach some tau to decide. Raise trajectories."
    if shortfall > 1:
        factor = math.ceil(shortfall**2)
        return f"Too few paths to decide. It takes about {factor:,} times as many."
    return ""
