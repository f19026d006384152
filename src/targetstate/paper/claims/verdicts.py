"""From a statement's numbers to its verdict.

Every statement is about ratios: they equal 1, exceed 1, do not exceed it, or differ from it. A
ratio r and its inverse are equally far from 1, by max(r, 1/r) - 1, and the least favourable ratio
decides. The exact solution gives the verdict, so no seed can change it. The simulation must have
had the power to contradict it: three of its standard errors must be less than the effect at stake.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.paper.claims import APPROXIMATE, FAILS, HOLDS, NOT_CHECKED, NOT_CLAIMED, VERDICTS
from targetstate.paper.claims.ratios import CovarianceGap, Measured, MeasuredMoments, Ratios
from targetstate.paper.claims.setups import Setup

# A figure does not show less than the first. More than the second is not "negligible" or "almost
# perfect", and more than the third is not "good" or "roughly so". These are our conventions.
INVISIBLE = 0.01
SLIGHT = 0.05
ROUGH = 0.2
# A simulation resolves a difference of this many standard errors.
RESOLVED = 3

# This is the `departure` of a claim that compares all moments with the paper's formulas.
FORMULAS_MISS = "The formulas miss the exact {quantity} by up to {gap}."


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

    If the statement holds only approximately or not at all, the ledger's page explains that by the
    sentence `departure`. It fills in the deciding {ratio}, the {gap} between that ratio and 1,
    and the {quantity} if the ratios compare all moments.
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
    departure: str = ""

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
            scaled = _least_favourable_first(claim, gap.value)[0]
            plain = _least_favourable_first(claim, gap.plain)[0]
            earlier, later = gap.times[plain]
            where = f"{case}, at τ = {later:.3g} and τ′ = {earlier:.3g}"
            covariances.append(CovarianceFinding(gap.value[scaled], gap.plain[plain], where))
    return deciding_covariance(claim, covariances)


def deciding_covariance(
    claim: Claim, found: Sequence[CovarianceFinding], *, middle: bool = False
) -> CovarianceFinding:
    """The least favourable value of each measure, or the `middle` one."""
    if not (found := [finding for finding in found if finding.case]):
        return CovarianceFinding()
    rank = (len(found) - 1) // 2 if middle else 0
    by_scaled = _least_favourable_first(claim, np.array([finding.scaled for finding in found]))
    by_ratio = _least_favourable_first(claim, np.array([finding.ratio for finding in found]))
    return replace(found[by_ratio[rank]], scaled=found[by_scaled[rank]].scaled)


def _verdict(
    claim: Claim, cases: list[str], ratio: FloatArray, simulated: Sequence[MeasuredMoments]
) -> Finding:
    worst = _least_favourable_first(claim, ratio)[0]
    margin = claim.margin(ratio)[worst]
    if not claim.graded:
        verdict = NOT_CLAIMED
    elif not claim.is_equality:
        verdict = HOLDS if margin > INVISIBLE else FAILS
    elif -margin <= INVISIBLE:
        verdict = HOLDS
    else:
        verdict = APPROXIMATE if -margin <= claim.tolerance else FAILS
    if not simulated:
        return Finding(verdict, "", cases[worst], ratio[worst])

    # The simulation must resolve the effect that is claimed or found, or else a rough departure.
    _, seen, error = _flattened(_ratios(claim, simulated))
    effect = np.abs(ratio - 1)
    if not claim.is_equality and verdict == HOLDS:
        shortfall = RESOLVED * error / effect
    elif verdict == FAILS:
        shortfall = RESOLVED * error[[worst]] / (effect[worst] if claim.is_equality else ROUGH)
    else:
        shortfall = RESOLVED * error / ROUGH
    reason = _too_small(float(shortfall.max()))
    verdict = NOT_CHECKED if reason else verdict
    return Finding(verdict, reason, cases[worst], ratio[worst], seen[worst], error[worst])


def deciding_case(claim: Claim, cases: Sequence[Finding]) -> Finding:
    """The least favourable case of a search, or the middle one if the paper says "mostly"."""
    if unchecked := [case for case in cases if case.verdict == NOT_CHECKED]:
        return unchecked[0]
    order = _least_favourable_first(claim, np.array([case.exact for case in cases]))
    covariance = deciding_covariance(
        claim, [case.covariance for case in cases], middle=claim.mostly
    )
    rank = (len(cases) - 1) // 2 if claim.mostly else 0
    return replace(cases[order[rank]], covariance=covariance)


def least_favourable(findings: Sequence[Finding]) -> Finding:
    """Of several with that verdict, it is the first."""
    return max(findings, key=lambda finding: (NOT_CLAIMED, *VERDICTS).index(finding.verdict))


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
