"""Every claim with its verdict."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from targetstate import theory
from targetstate.arrays import Columns
from targetstate.estimation.curves import EnsembleCurves
from targetstate.estimation.stored import StoredEnsemble
from targetstate.model.ensemble import Settings, model_of, tau_grid
from targetstate.paper.claims import FAILS, NOT_CHECKED, gate
from targetstate.paper.claims.ratios import MeasuredMoments, from_prediction, from_simulation
from targetstate.paper.claims.setups import Setup, changes
from targetstate.paper.claims.statements import CLAIMS
from targetstate.paper.claims.verdicts import (
    Claim,
    Finding,
    deciding_case,
    deciding_covariance,
    judge,
    least_favourable,
)

log = logging.getLogger(__name__)

# Some claims are about the first fifth of the range, and need a point in it.
MIN_TAU_POINTS = 5
_SOLVED_TAU_POINTS = 10
# The default grid starts at this share of tau_max. A finer one must not turn a verdict on times
# that no figure shows.
_FIRST_SHARE = 0.01


@dataclass(frozen=True)
class Evidence:
    """An ensemble's exact and simulated moments."""

    exact: MeasuredMoments
    simulated: MeasuredMoments


def review(
    ensembles: Iterable[StoredEnsemble], defaults: Mapping[str, Settings]
) -> tuple[Columns, Columns]:
    """The tables of claims and of agreement. `defaults` has the default ensembles."""
    rows, evidence = [], {}
    for ensemble in ensembles:
        tables, changed = ensemble.moment_tables(), changes(ensemble.settings, defaults)
        exact, paper = gate.agreement_rows(ensemble.settings, tables, changed)
        rows += [exact, paper]
        evidence[ensemble.name] = admit(ensemble.curves(tables), changed, exact["verdict"])
    claims = ledger(evidence)
    for verdict, count in Counter(claims["verdict"][claims["counted"]].tolist()).items():
        log.info("%s: %d", verdict, count)
    return claims, gate.agreement_table(rows)


def admit(ensemble: EnsembleCurves, changed: Mapping[str, str], agreement: str) -> Evidence | str:
    """One of the ledger's ensembles as evidence, or the reason why it is none.

    `changed` says how it differs from the paper's, and `agreement` is the verdict of its
    simulation on the exact theory.
    """
    name, exact = ensemble.settings["name"], ensemble.theories["exact"]
    if changed:
        return f"{name} has {', and '.join(changed.values())}."
    if len(exact.tau) < MIN_TAU_POINTS:
        return f"{name} has fewer than {MIN_TAU_POINTS} tau_points."
    if not exact.converged:
        return f"The exact theory of {name} did not converge."
    if agreement == "disagrees":
        return f"The simulation of {name} disagrees with the exact theory."
    model = model_of(ensemble.settings).short_form()
    both = from_prediction(name, model, exact), from_simulation(name, model, ensemble)
    return Evidence(*(moments.beyond(_FIRST_SHARE) for moments in both))


def check(claim: Claim, ensembles: Mapping[str, Evidence | str]) -> Finding:
    """The finding on a claim's ensembles, given what `admit` made of those that were built."""
    evidence, reasons = [], []
    for name in claim.ensembles:
        admitted = ensembles.get(name, f"{name} is not simulated.")
        if isinstance(admitted, Evidence):
            evidence.append(admitted)
        else:
            reasons.append(admitted)
    if reasons:
        return Finding(NOT_CHECKED, " ".join(reasons))
    exact = [ensemble.exact for ensemble in evidence]
    if len({round(moments.tau[-2] / moments.tau[-1], 9) for moments in exact}) > 1:
        return Finding(NOT_CHECKED, "Its ensembles differ in tau_points.")
    return judge(claim, exact, [ensemble.simulated for ensemble in evidence])


@cache
def search(claim: Claim) -> tuple[Finding, ...]:
    """The finding on each case of a claim's search."""
    findings = []
    for case in claim.search.cases:
        solutions = [solved(setup, claim.search.by_formulas) for setup in case]
        reasons = [
            f"The exact theory did not converge for {setup.label}."
            for setup, solution in zip(case, solutions, strict=True)
            if solution is None
        ]
        if reasons:
            findings.append(Finding(NOT_CHECKED, " ".join(reasons)))
        else:
            findings.append(judge(claim, [solution for solution in solutions if solution]))
    return tuple(findings)


def ledger(ensembles: Mapping[str, Evidence | str], claims: Iterable[Claim] = CLAIMS) -> Columns:
    """A row for each claim."""
    rows = [_row(claim, ensembles) for claim in claims]
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _row(claim: Claim, ensembles: Mapping[str, Evidence | str]) -> dict[str, Any]:
    cases = search(claim)
    searched = deciding_case(claim, cases) if cases else Finding(NOT_CHECKED)
    findings = [check(claim, ensembles)] if claim.ensembles else []
    if cases:
        findings.append(searched)
    finding = least_favourable(findings)
    covariance = deciding_covariance(claim, [found.covariance for found in findings])
    return (
        {
            "claim": claim.name,
            "verdict": finding.verdict,
            "source": claim.source,
            "statement": claim.statement,
            "measure": claim.measure,
            "expected": claim.expected,
            "ensembles": " ".join(claim.ensembles),
        }
        | {key: value for key, value in vars(finding).items() if key != "covariance"}
        | {f"covariance_{key}": value for key, value in vars(covariance).items()}
        | {
            "conditions": claim.conditions,
            "tolerance": claim.tolerance if claim.is_equality and claim.graded else math.nan,
            "decided_by": "middle" if claim.mostly else "least favourable",
            "counted": not claim.part_of,
            "part_of": claim.part_of,
            "search": claim.search.text,
            "search_size": len(cases),
            "counterexamples": sum(case.verdict == FAILS for case in cases),
            "search_case": searched.case,
            "search_exact": searched.exact,
        }
    )


@cache
def solved(setup: Setup, by_formulas: bool) -> MeasuredMoments | None:
    """The moments of a case of a search, or None if the exact theory did not converge."""
    tau = tau_grid(setup.tau_max, _SOLVED_TAU_POINTS)
    solution = (
        theory.paper(setup.model, tau)
        if by_formulas
        else theory.exact(setup.model, tau, setup.start)
    )
    if not solution.converged:
        return None
    return from_prediction(setup.label, setup.model, solution)
