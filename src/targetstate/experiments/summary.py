"""The rates of an experiment, from its trials.

A rate is the share of the replicates in which something happens: the power of a test, its rate of
false alarms, or the coverage of an interval. Over n replicates a rate p has the binomial standard
error sqrt(p (1 - p) / n). An error is a quantile of |estimate - truth| over the replicates.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from targetstate.experiments.design import FACTORS
from targetstate.experiments.measures import MEASURES
from targetstate.inference.fit.spreads import SPREAD_LEVEL
from targetstate.inference.sentences import HINT_LEVEL
from targetstate.keys import grid, written

_PARAMETERS = [f"{name}_covered" for name in ("beta", "D", "alpha", "gamma")]
# Columns of the trials that the summary gives as their mean.
_AVERAGED = [*_PARAMETERS, "rejected", "dynamics_fits", "force_claimed", "force_given"]
_AVERAGED += [
    f"{role}_{key}"
    for role in FACTORS
    for key in ("covered", "known_covered", "unknown", "factor_covered", "ratio_covered")
]
_AVERAGED += ["false_claim", "answered"]
_AVERAGED += ["law_won", "law_fits", "law_covered", "beta_honest", "misfits_named", "empty"]
# And those that it gives as their median.
_WIDTHS = [f"{role}_{key}width" for role in FACTORS for key in ("", "cv_", "ratio_")]
_WIDTHS += ["alpha_width", "beta_width"]


def summarise(experiments: Iterable[Mapping[str, Any]], trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each point. Rates are shares of its replicates, and NaN where they do not apply.

    If there are targets, each of `MEASURES` comes with a `_target`, and `missed` names the misses.
    """
    by_point, rows = dict(iter(trials.groupby("cell"))), []
    for experiment in experiments:
        for values, point in zip(grid(experiment["axes"]), experiment["points"], strict=True):
            row = {
                key: value if isinstance(value, int | float) else written(value)
                for key, value in values.items()
            }
            row |= {
                "cell": point["name"],
                "section": experiment["section"],
                "label": experiment["label"],
            }
            # The points of one block have the same kinds of target.
            is_ends = "duration" not in point and "versus" not in point
            block = "ends" if is_ends else experiment["section"]
            row |= {"tracks": point["trajectories"], "block": block}
            row |= _rates(by_point[point["name"]])
            rows.append(row | _against_targets(row, experiment["targets"]))
    table = pd.DataFrame(rows)
    # An axis may list numbers beside distributions.
    mixed = [name for name in table if pd.api.types.is_object_dtype(table[name])]
    return table.assign(**{name: table[name].map(written) for name in mixed})


def _rates(rows: pd.DataFrame) -> dict[str, Any]:
    means = rows.reindex(columns=_AVERAGED).astype(float).mean()
    # An interval that was withheld is the widest.
    widths = rows.reindex(columns=_WIDTHS).fillna(math.inf).quantile(0.5, interpolation="lower")
    return {
        "replicates": len(rows),
        **means,
        "least_covered": means[_PARAMETERS].min(),
        **_verdicts(rows),
        **_errors(rows),
        **_spreads(rows),
        **widths.replace(math.inf, math.nan),
        **_differences(rows),
        "memory_found": rows["memory"].notna().mean(),
        "median_memory": rows["memory"].dropna().median(),
        "median_seconds": rows["seconds"].median(),
        "longest_seconds": rows["seconds"].max(),
    }


def _against_targets(row: Mapping[str, Any], targets: Mapping[str, float]) -> dict[str, Any]:
    missed = [key for key in MEASURES if key in targets and not _meets(key, row[key], targets[key])]
    limits = {f"{key}_target": targets.get(key, math.nan) for key in MEASURES}
    return {"missed": " ".join(missed), **limits} if targets else {}


def _meets(key: str, value: float, target: float) -> bool:
    return value >= target if MEASURES[key].kind == "success" else value <= target


def _share(happens: pd.Series, applies: pd.Series) -> float:
    return float(happens[applies].mean())


def _verdicts(rows: pd.DataFrame) -> dict[str, float]:
    row = {f"as_{kind}": (rows["records"] == kind).mean() for kind in ("whole", "arrivals", "ends")}
    # The paper's scheme also counts a force that dominates only at the median distance.
    truths = {"scheme_": "true_regime"} | dict.fromkeys(("", "dynamics_"), "true_dynamics_regime")
    for fit, truth in truths.items():
        said, true = rows[f"{fit}regime"], rows[truth]
        row[f"{fit}right"] = _share(said == true, true != "")
        row[f"{fit}wrong"] = _share((said != true) & (said != "undetermined"), true != "")
    true = rows["true_direction"]
    return row | {"direction_right": _share(rows["direction"] == true, true != "")}


def _errors(rows: pd.DataFrame) -> dict[str, float]:
    def within(column: str, share: float) -> float:
        """The error that this share stay within. A value that was withheld counts as a miss."""
        if "alpha" in column and not (rows["true_regime"] == "force").any():
            return math.nan
        errors = rows.reindex(columns=[column])[column].abs().fillna(math.inf)
        return float(np.quantile(errors, share, method="inverted_cdf"))

    exponents = [f"{fit}{name}_error" for fit in ("", "scheme_") for name in ("beta", "alpha")]
    return {
        **{column: within(column, 0.95) for column in exponents},
        **{f"{role}_error": within(f"{role}_error", 0.5) for role in FACTORS},
        "force_within": within("force_relative_error", 0.95),
        "noise_within": within("noise_error", 0.95),
    }


def _spreads(rows: pd.DataFrame) -> dict[str, float]:
    """A spread counts as found only if none is reported for the other parameter."""
    alike = [role for role in FACTORS if (rows[f"true_{role}_cv"] == 0).all()]
    differing = [role for role in FACTORS if (rows[f"true_{role}_cv"] > 0).any()]
    row, is_any_false = {}, np.zeros(len(rows), dtype=bool)
    for fit, names in {"": FACTORS, "dynamics_": {role: role for role in FACTORS}}.items():
        is_false = rows[[f"{names[role]}_spread" for role in alike]].any(axis=1).to_numpy()
        is_found = rows[[f"{names[role]}_spread" for role in differing]].all(axis=1) & ~is_false
        covered = rows[[f"{names[role]}_cv_covered" for role in differing]]
        is_any_false |= is_false
        row[f"{fit}false_spread"] = is_false.mean()
        row[f"{fit}spread_found"] = is_found.mean() if differing else math.nan
        row[f"{fit}cv_covered"] = covered.mean().min() if differing else math.nan
    return row | {
        "any_false_spread": is_any_false.mean(),
        "scheme_false_spread": math.nan if differing else rows["scheme_spread"].mean(),
        "scheme_spread_found": rows["scheme_spread"].mean() if differing else math.nan,
    }


def _differences(rows: pd.DataFrame) -> dict[str, float]:
    """Between two conditions, at p < 0.05 unless `detected`. Of two spreads, the worse counts."""
    found, detected, false, is_misled = {}, {}, {}, pd.Series(False, rows.index)
    for name in ("force", "noise", "force_spread", "noise_spread"):
        columns = rows.reindex(columns=[f"{name}_p_value", f"{name}_differs"])
        p_value, differs = (columns[column] for column in columns)
        found[name] = _share(p_value < HINT_LEVEL, differs.eq(True))
        false[name] = _share(p_value < HINT_LEVEL, differs.eq(False))
        detected[name] = _share(p_value < SPREAD_LEVEL, differs.eq(True))
        is_misled |= (p_value < SPREAD_LEVEL) & differs.eq(False)
    return {
        **{f"{role}_difference_found": found[role] for role in FACTORS},
        **{f"{role}_difference_detected": detected[role] for role in FACTORS},
        "spread_difference_found": np.fmin(found["force_spread"], found["noise_spread"]),
        **{f"false_{role}_difference": false[role] for role in FACTORS},
        "false_spread_difference": np.fmax(false["force_spread"], false["noise_spread"]),
        "false_headline": is_misled.mean() if "force_differs" in rows else math.nan,
    }
