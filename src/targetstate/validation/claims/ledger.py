"""Every claim with its verdict."""

import logging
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
from targetstate.validation.claims import gate, heterogeneous, homogeneous
from targetstate.validation.claims.measured import MeasuredMoments, from_prediction, from_simulation
from targetstate.validation.claims.setups import SIMULATED, SOLVED, changes
from targetstate.validation.claims.verdicts import NOT_CHECKED, Claim, Finding, judge

log = logging.getLogger(__name__)

CLAIMS = (*homogeneous.CLAIMS, *heterogeneous.CLAIMS)

# Some claims are about the first fifth of the range, and need a point in it.
MIN_TAU_POINTS = 5
_SOLVED_TAU_POINTS = 10
# Where the default grid starts. A finer one must not turn a verdict on times that no figure shows.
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
    for verdict, count in Counter(claims["verdict"].tolist()).items():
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
    """The finding on a claim, given what `admit` made of the ensembles that were built."""
    if claim.ensembles[0] in SOLVED:
        solutions = [_solved(name) for name in claim.ensembles]
        if not (reasons := [one for one in solutions if isinstance(one, str)]):
            return judge(claim, [one for one in solutions if isinstance(one, MeasuredMoments)])
        return Finding(NOT_CHECKED, " ".join(reasons))

    found = [ensembles.get(name, f"{name} is not simulated.") for name in claim.ensembles]
    if reasons := [one for one in found if isinstance(one, str)]:
        return Finding(NOT_CHECKED, " ".join(reasons))
    evidence = [one for one in found if isinstance(one, Evidence)]
    if len({round(one.exact.tau[-2] / one.exact.tau[-1], 9) for one in evidence}) > 1:
        return Finding(NOT_CHECKED, "Its ensembles differ in tau_points.")
    return judge(claim, [one.exact for one in evidence], [one.simulated for one in evidence])


def ledger(ensembles: Mapping[str, Evidence | str]) -> Columns:
    """A row for each claim."""
    rows = [_row(claim, check(claim, ensembles)) for claim in CLAIMS]
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _row(claim: Claim, finding: Finding) -> dict[str, Any]:
    return {
        "claim": claim.name,
        "verdict": finding.verdict,
        "source": claim.source,
        "statement": claim.statement,
        "measure": claim.measure,
        "expected": claim.expected,
        "ensembles": " ".join(name for name in claim.ensembles if name in SIMULATED),
    } | vars(finding)


@cache
def _solved(name: str) -> MeasuredMoments | str:
    setup = SOLVED[name]
    solution = theory.exact(setup.model, tau_grid(setup.tau_max, _SOLVED_TAU_POINTS), setup.start)
    if not solution.converged:
        return f"The exact theory did not converge for {name}."
    return from_prediction(name, setup.model, solution)
