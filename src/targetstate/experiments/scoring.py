"""One analysis against the truth of its recording. What is not reported or does not apply is NaN.

An interval scores its coverage: 1 if low ≤ truth ≤ high, and otherwise 0. A curve g scores its root
mean square error, sqrt(mean of (g(L) - true g(L))²), over quantiles L of the recorded distances.
The true regime follows from the ratio of force to noise, z = -2 L f(L) / D(L).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.experiments.design import FACTORS, Design
from targetstate.experiments.recording import Recording
from targetstate.experiments.troubles import STAGE_SHARE, trend
from targetstate.inference.analysis import Comparison
from targetstate.inference.comparison_results import Difference
from targetstate.inference.results import Estimate, Findings
from targetstate.inference.verdict.pilot import DOMINANT_Z
from targetstate.model.copula import Copula
from targetstate.model.distributions import distribution_of

# Curves are compared at these quantiles of the distances, and so weighted as the samples are.
_QUANTILES = np.linspace(0.1, 0.9, 81)
# A true spread is that of so many tracks, whose parameters are at even quantiles.
_POPULATION = 20_000
# Two true values that differ by less than this share are the same.
_SAME = 1e-6
# A curve is false if, at half of the distances, it misses by this many half-widths of its band and
# this share of the truth.
_FAR_OFF, _MATTERS = 1.5, 0.03


@dataclass(frozen=True, eq=False)
class Truth:
    """What is true of one recording. A `role` is "force" or "noise".

    A law that changes is taken at this `time`, or else at the median time of the samples.
    """

    design: Design
    data: Recording
    time: float | None = None

    @property
    def has_curves(self) -> bool:
        """A track that ends at its own value has a law of that value, and not of the distance."""
        return self.design.ends_at is None and not self.design.options.get("target")

    @cached_property
    def places(self) -> FloatArray:
        value = self.data.samples["value"].to_numpy()
        away = value[value > 0]
        return np.quantile(away if len(away) else [1.0], _QUANTILES)

    @property
    def median(self) -> FloatArray:
        return self.places[len(_QUANTILES) // 2 :][:1]

    @cached_property
    def values(self) -> dict[str, float]:
        """The parameters of an average track, and the time at which a law that changes is taken."""
        time = self.time
        if time is None:
            time = self.data.samples["time"].median() if "time" in self.data.samples else 0.0
        return {"t": time, **self.design.means}

    def changes(self, role: str) -> bool:
        """Whether the true law does so with time."""
        return self.design.changes_in_time(role) or trend(self.design, role, np.zeros(1))[0] != 1

    def curve(self, role: str, distance: FloatArray) -> FloatArray:
        law = self.design.curves[role](distance, self.values)
        if not self.design.troubles:
            return law
        time = self.data.samples["time"].median() if self.time is None else self.time
        law = law * trend(self.design, role, np.array([time]))
        has_stage = role == "noise" and "stage" in self.design.troubles
        return law + STAGE_SHARE * self.design.typical_noise if has_stage else law

    def factors(self, role: str) -> FloatArray:
        """Each track's own force or noise over the mean of all, at the median distance."""
        own = self.design.curves[role](self.median, self.values | self.data.own)
        on_force, on_noise = self.data.strengths
        own = own * (on_noise if role == "noise" else on_force)
        is_known = own.mean() and not self.design.persistence
        return np.asarray(own / own.mean() if is_known else own * np.nan)

    def cv(self, role: str) -> float:
        """The spread between tracks. At one distance from its own end, a larger cell is noisier."""
        if role == "noise" and self.design.ends_at is not None:
            return math.nan
        random, even = np.random.default_rng(0), (np.arange(_POPULATION) + 0.5) / _POPULATION
        curve = self.design.curves[role]
        shares = {name: random.permutation(even) for name in self.design.drawn}
        shares = Copula.of(self.design.settings.get("correlation"), shares).correlated(shares)
        drawn = {
            name: distribution_of(parameter).quantile(shares[name])
            for name, parameter in self.design.drawn.items()
        }
        values = curve(self.median, self.values | drawn)
        if not values.any():
            return 0.0
        if self.design.persistence and values.std():
            # Such differences last for only a part of a track.
            return math.nan
        own = float(values.std() / abs(values.mean())) if values.mean() else math.inf
        # For a product of independent factors, 1 + CV² multiplies.
        return math.sqrt((1 + own**2) * (1 + self.design.group_cv**2) - 1)

    def regimes(self, near: float | None) -> tuple[str, str]:
        """As the paper's scheme and the verdict define it, at the fit's `near` distance if any."""
        if not self.has_curves:
            return "", ""
        L = np.append(self.places[0] if near is None else near, self.median)
        with np.errstate(all="ignore"):
            z = -2 * L * self.curve("force", L) / self.curve("noise", L)
        of_scheme = "force" if z.max() > DOMINANT_Z else "noise"
        of_curves = "force" if z[0] > DOMINANT_Z else "noise"
        return of_scheme, of_curves

    @property
    def direction(self) -> str:
        if not self.has_curves:
            return ""
        force = self.curve("force", self.places)
        if np.any(force < 0):
            return "mixed" if np.any(force > 0) else "towards"
        return "away" if np.any(force > 0) else "none"


def _covers(found: Estimate | None, truth: float) -> bool:
    return found is not None and bool(found.low <= truth <= found.high)


def score(truth: Truth, analysis: Findings, prefix: str = "") -> dict[str, Any]:
    """A track's id is its number after the `prefix`."""
    dynamics, scheme = analysis.dynamics, analysis.paper_scheme
    regimes = truth.regimes(dynamics.extent.near if dynamics.extent else None)
    has_own_ids = analysis.tracks is not None and not truth.design.troubles
    truth = replace(truth, time=dynamics.median_time)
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
        **(_against_rivals(truth, analysis, regimes[1]) if truth.has_curves else {}),
        # A tracker's troubles leave the tracks other ids than they had.
        **(_tracks(truth, analysis, prefix) if has_own_ids else {}),
        **(_laws(truth, analysis) if truth.design.rivals else {}),
    }


def _width(found: Estimate | None) -> float:
    return found.high - found.low if found else math.nan


def _power_law(truth: Truth, analysis: Findings, regime: str) -> dict[str, float]:
    row, means = {}, truth.design.means
    for name, found in analysis.parameters.items():
        # Under noise the force's parameters cannot be told, so they are not scored.
        is_scored = regime == "force" or (regime == "noise" and name in ("beta", "D"))
        if found and is_scored and truth.design.is_power_law:
            row[f"{name}_error"] = found.estimate - means[name]
            row[f"{name}_covered"] = float(_covers(found, means[name]))
        else:
            row[f"{name}_error"] = row[f"{name}_covered"] = math.nan
    for name in ("beta", "alpha"):
        theirs, true = getattr(analysis.paper_scheme, name, None), means.get(name, math.nan)
        row[f"scheme_{name}_error"] = theirs.estimate - true if theirs else math.nan
        row[f"{name}_width"] = _width(analysis.parameters[name])
    if "beta" in means:
        beta = analysis.parameters["beta"]
        row["beta_honest"] = float(beta is None or _covers(beta, means["beta"]))
    return row


def _claims(analysis: Findings) -> dict[str, bool]:
    """Whether any key says that there is a force, and whether any gives it a value or a pull."""
    dynamics, balance = analysis.dynamics, analysis.dynamics.force_to_noise
    ratios = [z for z in (balance.near, balance.median) if z] if balance else []
    pulls = "force" in (analysis.regime, dynamics.regime) or dynamics.direction == "towards"
    values = [analysis.parameters["alpha"], analysis.parameters["gamma"], analysis.force_to_noise]
    has_force = pulls or any(values)
    is_nonzero = dynamics.direction in ("away", "mixed") or not all(_covers(z, 0) for z in ratios)
    return {
        "force_claimed": has_force or is_nonzero,
        "force_given": has_force
        or bool(ratios)
        or bool(np.isfinite(dynamics.table["force"]).any()),
    }


def _against_rivals(truth: Truth, analysis: Findings, regime: str) -> dict[str, bool]:
    """Whether anything false is stated, and whether regime, direction and noise are all given."""
    found, design = analysis.dynamics, truth.design
    # A weak force may be missed.
    directions = {truth.direction, "undetermined", "none" if regime == "noise" else ""}
    false = [found.regime not in (regime, "undetermined"), found.direction not in directions]
    for role in FACTORS:
        value, low, high = (found.table[role + end] for end in ("", "_low", "_high"))
        true = truth.curve(role, found.table["distance"])
        # A force that switches adds to the noise at long times, and a wobble at short ones.
        switches = "force_switches" in design.troubles or math.isnan(truth.cv("force"))
        has_one_value = role == "force" or not (switches or "wobble" in design.troubles)
        is_off = np.abs(value - true) > _FAR_OFF * (high - low) / 2 + _MATTERS * np.abs(true)
        false.append(has_one_value and is_off.sum() > np.isfinite(value).sum() / 2)
        false.append(found.spread[role].detected and truth.cv(role) == 0)
        false.append(found.time[role].detected and not truth.changes(role))
    is_named = (found.regime, found.direction) == (regime, truth.direction)
    has_noise = np.isfinite(found.table["noise"]).any()
    return {"false_claim": any(false), "answered": bool(is_named and has_noise and not any(false))}


def _spreads(truth: Truth, analysis: Findings) -> dict[str, bool | float]:
    row: dict[str, bool | float] = {}
    for role, factor in FACTORS.items():
        cv = row[f"true_{role}_cv"] = truth.cv(role)
        tests = {factor: analysis.heterogeneity[factor], role: analysis.dynamics.spread[role]}
        for name, test in tests.items():
            row[f"{name}_spread"] = bool(test and test.detected)
            is_covered = _covers(test.cv if test else None, cv)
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
    covered = [_covers(true.parameters[name], value) for name, value in truth.design.means.items()]
    return {
        "law_weight": true.weight,
        "law_won": float(all(true.weight > rival.weight for rival in rivals)),
        "law_fits": float(true.fits is True),
        "law_covered": _mean(np.array(covered)),
    }


def score_comparison(first: Truth, second: Truth, found: Comparison | None) -> dict[str, Any]:
    """For each quantity, whether it truly differs and the p-value. For a ratio, its interval."""
    row: dict[str, Any] = {}
    differences = found.pairs[0].differences if found else {}
    for role in ("force", "noise"):
        curve, other = (truth.curve(role, first.places) for truth in (first, second))
        difference = differences.get(role, Difference())
        spread = differences.get(f"{role}_spread", Difference())
        cvs = first.cv(role), Truth(second.design, first.data).cv(role)
        with np.errstate(all="ignore"):
            ratio = other / curve
        # An interval for the ratio can cover the truth only if that is the same at all distances.
        is_factor = difference.ratio is not None and np.ptp(ratio) < _SAME
        covered = float(_covers(difference.ratio, ratio[0])) if is_factor else math.nan
        row |= {
            f"{role}_differs": not np.allclose(curve, other, rtol=_SAME, atol=0),
            f"{role}_p_value": difference.p_value,
            f"{role}_ratio_width": _width(difference.ratio),
            f"{role}_ratio_covered": covered,
            f"{role}_spread_differs": not np.isclose(*cvs, atol=_SAME, equal_nan=True),
            f"{role}_spread_p_value": spread.p_value,
        }
    return row
