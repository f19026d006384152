"""From a statement's numbers to its verdict.

Every statement is about ratios: they equal 1, exceed 1, do not exceed it, or differ from it. The
exact solution gives the verdict, so no seed can change it. The simulation is its witness, and must
be precise enough to have contradicted it.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.paper.claims.measured import CovarianceGap, Measured, MeasuredMoments
from targetstate.paper.claims.setups import Setup

HOLDS = "holds"
APPROXIMATE = "holds approximately"
FAILS = "does not hold as printed"
NOT_CHECKED = "not checked"
# For a number that is worth knowing, and about which the paper says nothing.
NOT_CLAIMED = "not claimed"
# Where findings differ, the later one in this order decides.
VERDICTS = (HOLDS, APPROXIMATE, FAILS, NOT_CHECKED)

# A figure does not show less than the first. More than the second is not "negligible" or "almost
# perfect", and more than the third is not "good" or "roughly so". These are our conventions.
INVISIBLE = 0.01
SLIGHT = 0.05
PLAIN = 0.2
# A simulation resolves a difference of this many standard errors.
RESOLVED = 3

Ratios = Callable[[Sequence[MeasuredMoments]], dict[str, Measured]]


@dataclass(frozen=True)
class Search:
    """Where counterexamples are looked for. Each case has the ensembles that the ratios compare.

    They are solved and not simulated. `by_formulas` takes the paper's formulas for the solution.
    """

    text: str
    cases: tuple[tuple[Setup, ...], ...] = ()
    by_formulas: bool = False


@dataclass(frozen=True)
class Claim:
    """A `statement` is true under its `conditions` if all of its `ratios` are as `expected`.

    They are taken from the simulated `ensembles`, and from each case of the `search`. `measure`
    says in words what they are. An equality holds approximately within `tolerance`. If the paper
    says `mostly`, the middle case of the search decides. A row that is `part_of` another repeats
    or qualifies it, and is not counted. One that is not `graded` only gives its number.
    """

    name: str
    source: str
    statement: str
    conditions: str
    measure: str
    ratios: Ratios
    search: Search
    ensembles: tuple[str, ...] = ()
    expected: Literal["= 1", "≤ 1", "> 1", "≠ 1"] = "= 1"
    tolerance: float = SLIGHT
    mostly: bool = False
    part_of: str = ""
    graded: bool = True

    @property
    def is_equality(self) -> bool:
        """Whether a ratio of 1 bears it out."""
        return self.expected in ("= 1", "≤ 1")

    def margin(self, ratio: FloatArray) -> FloatArray:
        """How far each ratio is on the claim's side of 1. Its inverse is as far from 1 as it is."""
        with np.errstate(divide="ignore"):
            excess = np.where(ratio >= 1, ratio - 1, 1 - 1 / np.maximum(ratio, 0))
        sides = {"= 1": -np.abs(excess), "≤ 1": -excess, "> 1": excess, "≠ 1": np.abs(excess)}
        return sides[self.expected]


@dataclass(frozen=True)
class CovarianceFinding:
    """The least favourable covariance in each measure of a `CovarianceGap`.

    `case` says where the plain `ratio` is. All are empty for a claim that compares no covariances.
    """

    scaled: float = math.nan
    ratio: float = math.nan
    case: str = ""


@dataclass(frozen=True)
class Finding:
    """A verdict, and the ratio that decides it. `case` says which it is."""

    verdict: str
    reason: str = ""
    case: str = ""
    exact: float = math.nan
    simulated: float = math.nan
    simulated_se: float = math.nan
    covariance: CovarianceFinding = CovarianceFinding()


def judge(
    claim: Claim, exact: Sequence[MeasuredMoments], simulated: Sequence[MeasuredMoments] = ()
) -> Finding:
    """The least favourable ratio of these ensembles decides."""
    ratios = _ratios(claim, exact)
    cases, ratio, _ = _flattened(ratios)
    if not np.isfinite(ratio).all():
        return Finding(NOT_CHECKED, "The exact solution has no value at some tau.")
    finding = _verdict(claim, cases, ratio, simulated)
    return replace(finding, covariance=_covariance_among(claim, ratios))


def _covariance_among(claim: Claim, ratios: Mapping[str, Measured]) -> CovarianceFinding:
    covariances = []
    for case, gap in ratios.items():
        if isinstance(gap, CovarianceGap) and gap.plain.size:
            scaled, plain = (_least_favourable_first(claim, x)[0] for x in (gap.value, gap.plain))
            earlier, later = gap.times[plain]
            where = f"{case}, at τ = {later:.3g} and τ′ = {earlier:.3g}"
            covariances.append(CovarianceFinding(gap.value[scaled], gap.plain[plain], where))
    return deciding_covariance(claim, covariances)


def deciding_covariance(
    claim: Claim, found: Sequence[CovarianceFinding], *, middle: bool = False
) -> CovarianceFinding:
    """The least favourable value of each measure, or the `middle` one."""
    if not (found := [one for one in found if one.case]):
        return CovarianceFinding()
    rank = (len(found) - 1) // 2 if middle else 0
    by_scaled = _least_favourable_first(claim, np.array([one.scaled for one in found]))
    by_ratio = _least_favourable_first(claim, np.array([one.ratio for one in found]))
    return replace(found[by_ratio[rank]], scaled=found[by_scaled[rank]].scaled)


def _verdict(
    claim: Claim, cases: list[str], ratio: FloatArray, simulated: Sequence[MeasuredMoments]
) -> Finding:
    worst = _least_favourable_first(claim, ratio)[0]
    margin = claim.margin(ratio)[worst]
    if not claim.graded:
        verdict = NOT_CLAIMED
    elif claim.is_equality:
        gap = -margin
        verdict = HOLDS if gap <= INVISIBLE else APPROXIMATE if gap <= claim.tolerance else FAILS
    else:
        verdict = HOLDS if margin > INVISIBLE else FAILS
    if not simulated:
        return Finding(verdict, "", cases[worst], ratio[worst])

    _, seen, error = _flattened(_ratios(claim, simulated))
    effect = np.abs(ratio - 1)
    if not claim.is_equality and verdict == HOLDS:
        shortfall = RESOLVED * error / effect
    elif verdict == FAILS:
        shortfall = RESOLVED * error[[worst]] / (effect[worst] if claim.is_equality else PLAIN)
    else:
        shortfall = RESOLVED * error / PLAIN
    reason = _too_small(float(shortfall.max()))
    verdict = NOT_CHECKED if reason else verdict
    return Finding(verdict, reason, cases[worst], ratio[worst], seen[worst], error[worst])


def sift(claim: Claim, cases: Sequence[Finding]) -> Finding:
    """The case that decides a search."""
    if unchecked := [one for one in cases if one.verdict == NOT_CHECKED]:
        return unchecked[0]
    order = _least_favourable_first(claim, np.array([one.exact for one in cases]))
    covariance = deciding_covariance(claim, [one.covariance for one in cases], middle=claim.mostly)
    return replace(
        cases[order[(len(cases) - 1) // 2 if claim.mostly else 0]], covariance=covariance
    )


def deciding(findings: Sequence[Finding]) -> Finding:
    """The first of those with the least favourable verdict."""
    return max(findings, key=lambda one: (NOT_CLAIMED, *VERDICTS).index(one.verdict))


def _least_favourable_first(claim: Claim, ratio: FloatArray) -> list[int]:
    # Rounding noise must not choose among equals.
    return np.argsort(np.round(claim.margin(ratio), 4), kind="stable").tolist()


def _ratios(claim: Claim, curves: Sequence[MeasuredMoments]) -> Mapping[str, Measured]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return claim.ratios(curves)


def _flattened(ratios: Mapping[str, Measured]) -> tuple[list[str], FloatArray, FloatArray]:
    """Every ratio's case, value and standard error."""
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
