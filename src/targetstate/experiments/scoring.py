"""One analysis against the truth. What was not reported, or does not apply, is NaN."""

import math
from typing import Any

import numpy as np

from targetstate.arrays import Columns
from targetstate.experiments.design import FACTORS
from targetstate.experiments.truth import Truth, covers
from targetstate.inference.results import Estimate, Findings


def score(truth: Truth, analysis: Findings, prefix: str = "") -> dict[str, Any]:
    """A track's id is its number after the `prefix`."""
    dynamics, scheme = analysis.dynamics, analysis.paper_scheme
    regimes = truth.regimes(dynamics.extent.near if dynamics.extent else None)
    return {
        "true_regime": regimes[0],
        "true_dynamics_regime": regimes[1],
        "true_direction": truth.direction,
        "regime": analysis.regime,
        "rejected": analysis.model_fits is False,
        "scheme_regime": scheme.regime if scheme else "undetermined",
        "scheme_spread": bool(scheme and scheme.heterogeneous),
        "records": dynamics.records,
        "dynamics_regime": dynamics.regime,
        "dynamics_fits": dynamics.fits is True,
        "direction": dynamics.direction,
        "memory": math.nan if dynamics.memory is None else dynamics.memory,
        **_power_law(truth, analysis, regimes[0]),
        **_claims(analysis),
        **_spreads(truth, analysis),
        **(score_curves(truth, dynamics.table) if truth.has_curves else {}),
        **(_tracks(truth, analysis, prefix) if analysis.tracks is not None else {}),
        **(_laws(truth, analysis) if truth.design.rivals else {}),
    }


def _width(found: Estimate | None) -> float:
    return found.high - found.low if found else math.nan


def _power_law(truth: Truth, analysis: Findings, regime: str) -> dict[str, float]:
    row, means = {}, truth.design.means
    for name, found in analysis.parameters.items():
        applies = (
            truth.design.is_power_law and regime and (regime == "force" or name in ("beta", "D"))
        )
        if found and applies:
            row[f"{name}_error"] = found.estimate - means[name]
            row[f"{name}_covered"] = float(covers(found, means[name]))
        else:
            row[f"{name}_error"] = row[f"{name}_covered"] = math.nan
    for name in ("beta", "alpha"):
        theirs, true = getattr(analysis.paper_scheme, name, None), means.get(name, math.nan)
        row[f"scheme_{name}_error"] = theirs.estimate - true if theirs else math.nan
        row[f"{name}_width"] = _width(analysis.parameters[name])
    if "beta" in means:
        beta = analysis.parameters["beta"]
        is_warned = any("cannot be trusted" in warning for warning in analysis.warnings)
        row["beta_honest"] = float(beta is None or is_warned or covers(beta, means["beta"]))
    return row


def _claims(analysis: Findings) -> dict[str, bool]:
    """Whether any key says that there is a force, and whether any gives it a value or a pull."""
    dynamics, balance = analysis.dynamics, analysis.dynamics.force_to_noise
    ratios = [z for z in (balance.near, balance.median) if z] if balance else []
    pulls = "force" in (analysis.regime, dynamics.regime) or dynamics.direction == "towards"
    values = [analysis.parameters["alpha"], analysis.parameters["gamma"], analysis.force_to_noise]
    both = pulls or any(values)
    is_nonzero = dynamics.direction in ("away", "mixed") or not all(covers(z, 0) for z in ratios)
    return {
        "force_claimed": both or is_nonzero,
        "force_given": both or bool(ratios) or bool(np.isfinite(dynamics.table["force"]).any()),
    }


def _spreads(truth: Truth, analysis: Findings) -> dict[str, bool | float]:
    row: dict[str, bool | float] = {}
    for role, factor in FACTORS.items():
        cv = row[f"true_{role}_cv"] = truth.cv(role)
        tests = {factor: analysis.heterogeneity[factor], role: analysis.dynamics.spread[role]}
        for name, test in tests.items():
            row[f"{name}_spread"] = bool(test and test.detected)
            is_covered = covers(test.cv if test else None, cv)
            row[f"{name}_cv_covered"] = float(is_covered) if cv > 0 else math.nan
        row[f"{role}_cv_width"] = _width(analysis.dynamics.spread[role].cv)
    return row


def _tracks(truth: Truth, analysis: Findings, prefix: str) -> dict[str, float]:
    """The share of the tracks' own intervals that cover, and of tracks that are said to misfit."""
    table = analysis.tracks
    number = table["track"].str.extract(rf"^{prefix}(\d+)", expand=False).astype(int).to_numpy()
    row = {"misfits_named": _mean(table["misfit"][table["fit_p_value"].notna()].notna().to_numpy())}
    for role in FACTORS:
        low, high = (table[f"{role}_factor_{end}"].to_numpy() for end in ("low", "high"))
        true = truth.factors(role)[number]
        is_covered = ((low <= true) & (true <= high))[np.isfinite(low + true)]
        row[f"{role}_factor_covered"] = _mean(is_covered)
    return row


def score_curves(truth: Truth, table: Columns) -> dict[str, float]:
    """Root mean square errors where a curve is known, and the share of distances that it covers.

    `force_error` is absolute, `force_relative_error` and `noise_error` are relative. `_unknown` is
    the share where the curve is NaN. `_covered` counts that as a miss; `_known_covered` omits it.
    `_width` is that of the band over the true value, each in the median over those distances.
    """
    places, grid, row = truth.places, table["distance"], {}
    for role in FACTORS:
        # Interpolating the departure from the truth adds no error where the truth is curved.
        error, low, high = (
            np.interp(places, grid, table[name] - truth.curve(role, grid), np.nan, np.nan)
            if len(grid)
            else np.full(len(places), np.nan)
            for name in (role, f"{role}_low", f"{role}_high")
        )
        known, covered = np.isfinite(error), (low <= 0) & (high >= 0)
        true = truth.curve(role, places)
        has_one_sign = (true > 0).all() or (true < 0).all()
        relative = math.sqrt(_mean((error / true)[known] ** 2)) if has_one_sign else math.nan
        if role == "force":
            row["force_error"] = math.sqrt(_mean(error[known] ** 2))
        row["force_relative_error" if role == "force" else "noise_error"] = relative
        row[f"{role}_unknown"] = _mean(~known)
        row[f"{role}_covered"] = _mean(covered & known)
        row[f"{role}_known_covered"] = _mean(covered[known])
        size = float(np.median(np.abs(true[known]))) if known.any() else 0.0
        row[f"{role}_width"] = float(np.median((high - low)[known])) / size if size else math.nan
    return row


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _laws(truth: Truth, analysis: Findings) -> dict[str, float]:
    if not analysis.laws:
        return dict.fromkeys(("law_weight", "law_won", "law_fits", "law_covered"), 0.0)
    true, *rivals = analysis.laws
    covered = [covers(true.parameters[name], value) for name, value in truth.design.means.items()]
    return {
        "law_weight": true.weight,
        "law_won": float(all(true.weight > rival.weight for rival in rivals)),
        "law_fits": float(true.fits is True),
        "law_covered": _mean(np.array(covered)),
    }
