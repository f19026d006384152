"""One analysis against the truth. What was not reported, or does not apply, is NaN."""

import math
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.inference.results import Estimate, Findings
from targetstate.validation.calibration.design import FACTORS, POWER_LAW, Cell

# Curves are compared at these quantiles of the distances, and so weighted as the samples are.
QUANTILES = np.linspace(0.1, 0.9, 81)


def score(cell: Cell, analysis: Findings, distances: FloatArray) -> dict[str, Any]:
    """`distances` are those of all samples short of the target."""
    dynamics, scheme = analysis.dynamics, analysis.paper_scheme
    # A growing cell's law is that of its size, not of its distance from division.
    has_curves = cell.process != "growth"
    return {
        "regime": analysis.regime,
        "rejected": analysis.model_fits is False,
        "scheme_regime": scheme.regime if scheme else "undetermined",
        "scheme_spread": bool(scheme and scheme.heterogeneous),
        "records": dynamics.records,
        "dynamics_regime": dynamics.regime,
        "dynamics_fits": dynamics.fits is True,
        "direction": dynamics.direction,
        "memory": math.nan if dynamics.memory is None else dynamics.memory,
        **_power_law(cell, analysis),
        **_claims(analysis),
        **_spreads(cell, analysis),
        **(score_curves(cell, dynamics.table, distances) if has_curves else {}),
        **(_laws(cell, analysis) if cell.rivals else {}),
    }


def _covers(found: Estimate | None, truth: float) -> bool:
    return found is not None and bool(found.low <= truth <= found.high)


def _power_law(cell: Cell, analysis: Findings) -> dict[str, float]:
    row, means = {}, cell.means
    for name, found in analysis.parameters.items():
        applies = cell.law == POWER_LAW and (cell.regime == "force" or name in ("beta", "D"))
        if found and applies:
            row[f"{name}_error"] = found.estimate - means[name]
            row[f"{name}_covered"] = float(_covers(found, means[name]))
        else:
            row[f"{name}_error"] = row[f"{name}_covered"] = math.nan
    for name in ("beta", "alpha"):
        theirs = getattr(analysis.paper_scheme, name, None)
        truth = means.get(name, math.nan)
        row[f"scheme_{name}_error"] = theirs.estimate - truth if theirs else math.nan
    if "beta" in means:
        beta = analysis.parameters["beta"]
        is_warned = any("cannot be trusted" in warning for warning in analysis.warnings)
        row["beta_honest"] = float(beta is None or is_warned or _covers(beta, means["beta"]))
    return row


def _claims(analysis: Findings) -> dict[str, bool]:
    """Whether any key says that there is a force, and whether any gives it a value or a pull."""
    dynamics, balance = analysis.dynamics, analysis.dynamics.force_to_noise
    ratios = [z for z in (balance.near, balance.median) if z] if balance else []
    pulls = "force" in (analysis.regime, dynamics.regime) or dynamics.direction == "towards"
    values = [analysis.parameters["alpha"], analysis.parameters["gamma"], analysis.force_to_noise]
    both = pulls or any(values)
    is_nonzero = dynamics.direction in ("away", "mixed") or not all(_covers(z, 0) for z in ratios)
    return {
        "force_claimed": both or is_nonzero,
        "force_given": both or bool(ratios) or bool(np.isfinite(dynamics.table["force"]).any()),
    }


def _spreads(cell: Cell, analysis: Findings) -> dict[str, bool | float]:
    row: dict[str, bool | float] = {}
    tests = [(role, name, analysis.heterogeneity[name]) for role, name in FACTORS.items()]
    tests += [(role, role, analysis.dynamics.spread[role]) for role in FACTORS]
    for role, name, test in tests:
        row[f"{name}_spread"] = bool(test and test.detected)
        is_covered = _covers(test.cv if test else None, cell.cv(role))
        row[f"{name}_cv_covered"] = float(is_covered) if cell.cv(role) > 0 else math.nan
    return row


def score_curves(cell: Cell, table: Columns, distances: FloatArray) -> dict[str, float]:
    """Root mean square errors where a curve is known, and the share of distances that it covers.

    `force_error` is absolute, `force_relative_error` and `noise_error` are relative. `_unknown` is
    the share where the curve is NaN. `_covered` counts that as a miss; `_known_covered` omits it.
    """
    places, grid, row = np.quantile(distances, QUANTILES), table["distance"], {}
    for role, curve in cell.curves.items():
        # Interpolating the departure from the truth adds no error where the truth is curved.
        error, low, high = (
            np.interp(places, grid, table[name] - curve(grid, cell.means), np.nan, np.nan)
            if len(grid)
            else np.full(len(places), np.nan)
            for name in (role, f"{role}_low", f"{role}_high")
        )
        known, covered = np.isfinite(error), (low <= 0) & (high >= 0)
        truth = curve(places, cell.means)
        has_one_sign = (truth > 0).all() or (truth < 0).all()
        relative = math.sqrt(_mean((error / truth)[known] ** 2)) if has_one_sign else math.nan
        if role == "force":
            row["force_error"] = math.sqrt(_mean(error[known] ** 2))
        row["force_relative_error" if role == "force" else "noise_error"] = relative
        row[f"{role}_unknown"] = _mean(~known)
        row[f"{role}_covered"] = _mean(covered & known)
        row[f"{role}_known_covered"] = _mean(covered[known])
    return row


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _laws(cell: Cell, analysis: Findings) -> dict[str, float]:
    true, *rivals = analysis.laws
    covered = [_covers(true.parameters[name], value) for name, value in cell.means.items()]
    return {
        "law_weight": true.weight,
        "law_won": float(all(true.weight > rival.weight for rival in rivals)),
        "law_fits": float(true.fits is True),
        "law_covered": _mean(np.array(covered)),
    }
