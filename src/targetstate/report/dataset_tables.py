"""The numbers of an analysis as tables, which have the same columns whatever was found.

In those of the fit, a `model` is "smooth", "power law", "paper scheme", a law as 'FORCE; NOISE',
or a covariate as "covariate NAME".
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from targetstate.arrays import Columns
from targetstate.inference.analysis import Analysis, Comparison
from targetstate.inference.results import (
    CURVE_COLUMNS,
    Balance,
    Estimate,
    Findings,
    FitCurves,
    Lifetimes,
    Spread,
)
from targetstate.plotting.dynamics import power_law_curves

Row = dict[str, Any]

_NAMES = {"model": "string", "quantity": "string"}
_ESTIMATES = _NAMES | dict.fromkeys(("estimate", "low", "high", "p_value", "weight"), "float64")
_ESTIMATES |= {"fits": "boolean"}
_CURVES = _NAMES | {"against": "string"} | dict.fromkeys(("at", "value", "value_se"), "float64")
_RESPONSES = {"covariate": "string", "quantity": "string"}
_RESPONSES |= dict.fromkeys(("at", "value", "low", "high"), "float64")
_COMPARISON_TEXTS = ("first", "second", "quantity", "units", "reason")


def fit_tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    """`estimates` has the fitted numbers. The other two have all that the `fit_figures` draw."""
    return {
        "dynamics": pd.DataFrame({name: analysis.dynamics.table[name] for name in CURVE_COLUMNS}),
        "estimates": _table(_estimates(analysis), _ESTIMATES),
        "fit_curves": _table(_curves(analysis), _CURVES),
    }


def _table(rows: Iterator[Row], types: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def _estimates(analysis: Analysis) -> Iterator[Row]:
    smooth = analysis.dynamics
    low, high = smooth.power_law_range or (None, None)
    of_smooth: dict[str, Any] = {
        **_of_any_fit(smooth.spread, smooth.measurement_error, smooth.force_to_noise),
        "memory": {"estimate": smooth.memory},
        "power_law_range": {"low": low, "high": high},
    }
    for name, trend in smooth.time.items():
        for when, value in (("early", trend.early), ("late", trend.late)):
            of_smooth[f"{name}_{when}"] = {
                "p_value": trend.p_value,
                **(asdict(value) if value else {}),
            }
    of_smooth |= {f"{name}_persistence": test.persistence for name, test in smooth.spread.items()}
    for name in ("mean", "deviation", "of_arrivals"):
        of_smooth[f"drift_{name}"] = getattr(smooth.own_drifts, name, None)
    yield from _rows(of_smooth, model="smooth", fits=smooth.fits)
    of_power_law = analysis.parameters | _of_any_fit(
        analysis.heterogeneity, analysis.measurement_error, analysis.force_to_noise
    )
    yield from _rows(of_power_law, model="power law", fits=analysis.model_fits)
    for name, effects in analysis.covariates.items():
        slopes = {
            f"{quantity}_slope": {"p_value": x.p_value, **(asdict(x.slope) if x.slope else {})}
            for quantity, x in effects.items()
        }
        yield from _rows(slopes, model=f"covariate {name}")
    for law in analysis.laws:
        # A law without parameters still needs a row for its weight.
        values = law.parameters or {"": None}
        yield from _rows(
            values, model=f"{law.force}; {law.noise}", weight=law.weight, fits=law.fits
        )


def _of_any_fit(
    spreads: Mapping[str, Spread | None], error: Estimate | None, balance: Balance | None
) -> dict[str, Any]:
    values: dict[str, Any] = {
        f"{name}_cv": _spread_cells(spread) for name, spread in spreads.items()
    }
    balance = balance or Balance(None, None, None)
    return values | {
        "measurement_error": error,
        "z_near": balance.near,
        "z_median": balance.median,
        "crossover": {"estimate": balance.crossover},
    }


def _spread_cells(spread: Spread | None) -> Row:
    if spread is None:
        return {}
    return {"p_value": spread.p_value, **(asdict(spread.cv) if spread.cv else {})}


def _rows(values: Mapping[str, Estimate | Row | None], **of_model: Any) -> Iterator[Row]:
    for quantity, value in values.items():
        cells = asdict(value) if isinstance(value, Estimate) else value or {}
        yield {"quantity": quantity, **cells, **of_model}


def _curves(analysis: Findings) -> Iterator[Row]:
    if analysis.dynamics.curves:
        yield from _diagnostics("smooth", analysis.dynamics.curves)
    yield from _points("power law", power_law_curves(analysis), "distance")
    if analysis.curves:
        yield from _diagnostics("power law", analysis.curves)
    for law in analysis.laws:
        yield from _points(f"{law.force}; {law.noise}", law.table, "distance")
    if analysis.paper_scheme:
        yield from _points("paper scheme", analysis.paper_scheme.curves, "tau")


def _diagnostics(model: str, curves: FitCurves) -> Iterator[Row]:
    """The curves by which a fit is checked: its steps and its residuals."""
    time = "time" if curves.is_forward else "tau"
    yield from _points(model, curves.steps, "distance")
    residuals = curves.residuals
    for name, profile, against in (
        ("mean_residual", residuals.bias, "distance"),
        ("mean_squared_residual", residuals.variance, "distance"),
        ("mean_residual", residuals.bias_in_time, time),
        ("mean_squared_residual", residuals.variance_in_time, time),
        ("residual_correlation", residuals.correlation, "lag"),
    ):
        columns = {against: profile.place, name: profile.mean, f"{name}_se": profile.standard_error}
        yield from _points(model, columns, against)
    yield from _points(model, curves.quantiles, "normal")


def _points(model: str, columns: Columns, against: str) -> Iterator[Row]:
    for name, values in columns.items():
        if name == against or name.endswith("_se"):
            continue
        errors = columns.get(f"{name}_se", [None] * len(values))
        for point in zip(columns[against], values, errors, strict=True):
            yield dict(zip(_CURVES, (model, name, against, *point), strict=True))


def stacked(tables: Mapping[str, Any]) -> pd.DataFrame:
    """One table for all conditions, with their names in its first column."""
    frames = {name: pd.DataFrame(table) for name, table in tables.items()}
    table = pd.concat(frames, names=["condition"]).reset_index("condition")
    return table.reset_index(drop=True).astype({"condition": "string"})


def lifetimes_by_condition(analysis: Analysis) -> dict[str, Lifetimes]:
    """Without conditions, the one name is empty."""
    analyses = analysis.comparison.analyses if analysis.comparison else {"": analysis}
    return {name: own.lifetimes for name, own in analyses.items()}


def lifetimes_table(analysis: Analysis) -> pd.DataFrame:
    table = stacked({name: own.table for name, own in lifetimes_by_condition(analysis).items()})
    condition = table.pop("condition")
    return table.astype({"at_risk": "int64"}).assign(condition=condition.mask(condition == ""))


def covariates_table(analysis: Analysis) -> pd.DataFrame:
    """The curves of force, noise and lifetime against each covariate."""
    rows = (
        dict(zip(_RESPONSES, (name, quantity, *point), strict=True))
        for name, effects in analysis.covariates.items()
        for quantity, effect in effects.items()
        for point in zip(*effect.table.values(), strict=True)
    )
    return _table(rows, _RESPONSES)


def comparison_table(comparison: Comparison) -> pd.DataFrame:
    """A row for each pair of conditions and each quantity."""
    rows = []
    for pair in comparison.pairs:
        for quantity, difference in pair.differences.items():
            distance_low, distance_high = difference.distances or (math.nan, math.nan)
            rows.append(
                {
                    "first": pair.first,
                    "second": pair.second,
                    "quantity": quantity,
                    "p_value": difference.p_value,
                    "detected": difference.detected,
                    **_interval_cells("ratio", difference.ratio),
                    **_interval_cells("difference", difference.difference),
                    "distance_low": distance_low,
                    "distance_high": distance_high,
                    "changes_with_distance": difference.changes_with_distance,
                    "units": pair.units,
                    "reason": difference.reason,
                }
            )
    return pd.DataFrame(rows).astype(dict.fromkeys(_COMPARISON_TEXTS, "string"))


def _interval_cells(name: str, value: Estimate | None) -> Row:
    value = value or Estimate(math.nan, math.nan, math.nan)
    return {name: value.estimate, f"{name}_low": value.low, f"{name}_high": value.high}
