"""Forecasts and the effects of covariates in plain words."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from targetstate.inference.forecast_results import Effect, Forecast
from targetstate.inference.results import Estimate
from targetstate.inference.sentences import HINT_LEVEL, amount, moves, number, p_value, rate, span
from targetstate.tracks.scale import Scale
from targetstate.wording import counted, quoted

if TYPE_CHECKING:
    import pandas as pd

# Intervals that are wider by less than this factor are not said to be widened.
WIDENED = 1.05


def running(table: "pd.DataFrame") -> "pd.DataFrame":
    """The rows of the tracks that have not arrived, the soonest first."""
    is_running = (table["remaining"] > 0) | table["no_forecast"].notna()
    return table[is_running].sort_values(["remaining", "arrival_chance"], ascending=[True, False])


def time_left(median: float, low: float, high: float) -> str:
    if math.isinf(median):
        return "more likely never"
    if math.isinf(high):
        return f"{number(median)} ({number(low)} to no limit)"
    return amount(Estimate(median, low, high))


def chance(value: float) -> str:
    """A few hundred futures do not tell a chance near 0 or 1 from these."""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def about_running(table: "pd.DataFrame", scale: Scale, noun: str = "track") -> list[str]:
    """Of a table of forecasts: how many tracks have one, and which is due first."""
    rows = running(table)
    given = rows[rows["remaining"].notna()]
    if rows.empty:
        return []
    said = [f"{counted(len(rows), noun)} {'has' if len(rows) == 1 else 'have'} not arrived."]
    if len(given) and (first := given.iloc[0])["remaining"] < math.inf:
        left = time_left(first["remaining"], first["remaining_low"], first["remaining_high"])
        said.append(
            f"The next due is {quoted(first['track'])}, {span(left, scale)} after its last sample."
        )
    if unlikely := int((given["remaining"] == math.inf).sum()):
        said.append(f"{unlikely:,} of them will more likely never arrive.")
    for reason, count in rows["no_forecast"].value_counts().items():
        whom = (
            "There is no forecast" if count == len(rows) else f"No forecast for {count:,} of them"
        )
        said.append(f"{whom}: “{reason}”")
    return said


def about_backtest(forecast: Forecast, scale: Scale) -> str | None:
    if not (forecast.method and (test := forecast.backtest)):
        return None
    error = span(number(test.error), scale)
    said = f"For held-out tracks, up to the end of their records, forecasts missed by {error}"
    if not math.isnan(test.population_error):
        said += f", and the population's median by {number(test.population_error)}"
    said += f". The 95% intervals held in {test.coverage:.0%}"
    if forecast.widening > WIDENED:
        said += f". To hold at every cut, they are made {forecast.widening:.2f} times as wide"
    return f"{said}."


def finding(effect: Effect) -> str:
    if math.isnan(effect.p_value):
        return "not tested"
    word = "a hint" if effect.p_value < HINT_LEVEL else "not detected"
    return f"{'changes' if effect.detected else word}, {p_value(effect.p_value)}"


def over_range(quantity: str, effect: Effect) -> str:
    """What the slope comes to, from the covariate's least value to its largest."""
    assert effect.slope
    width = float(np.ptp(effect.table["covariate"]))
    ends = width * np.array([effect.slope.estimate, effect.slope.low, effect.slope.high])
    if quantity == "force":
        return amount(Estimate(*ends))
    return f"a factor of {amount(Estimate(*np.exp(ends.clip(-700, 700))))}"


def covariate_sentences(covariates: Mapping[str, Mapping[str, Effect]], scale: Scale) -> list[str]:
    said = []
    for name, effects in covariates.items():
        for quantity, effect in effects.items():
            said += [_change(name, quantity, effect, scale)] if effect.p_value < HINT_LEVEL else []
        if same := [quantity for quantity, x in effects.items() if x.p_value >= HINT_LEVEL]:
            said.append(f"No change with {name} is detected in {_any_of(same)}.")
        untested = {x: effect.reason for x, effect in effects.items() if math.isnan(effect.p_value)}
        for reason in dict.fromkeys(untested.values()):
            which = _any_of([x for x, own in untested.items() if own == reason])
            said.append(f"No change with {name} is tested for {which}. {reason}")
    return said


def _any_of(names: list[str]) -> str:
    return "the " + " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _change(name: str, quantity: str, effect: Effect, scale: Scale) -> str:
    begins = "The" if effect.detected else "There is a hint that the"
    said = f"{begins} {quantity} changes with {name} ({p_value(effect.p_value)})."
    if not effect.slope:
        return f"{said} {effect.reason}"
    is_known = np.isfinite(effect.table["value"])
    place, value, low, high = (column[is_known] for column in effect.table.values())
    if len(place) < 2:
        return said
    # The two ends, and between them a peak or a trough that stands clear of both.
    shown = [0, len(place) - 1]
    if low[peak := int(value.argmax())] > value[shown].max():
        shown.insert(1, peak)
    elif high[trough := int(value.argmin())] < value[shown].min():
        shown.insert(1, trough)
    if quantity == "force":
        first, *others = (f"{moves(scale, value[k] < 0)} by {abs(value[k]):.2g}" for k in shown)
        first = f"At the median distance, {scale.value_label} {rate(first, scale)}"
    else:
        first, *others = (number(value[k]) for k in shown)
        first = f"It is {first}" if quantity == "noise" else f"Its median is {span(first, scale)}"
    rest = [f"{words} at {number(place[k])}" for words, k in zip(others, shown[1:], strict=True)]
    parts = [f"{first} at {name} = {number(place[0])}", *rest[:-1], f"and {rest[-1]}"]
    said += f" {', '.join(parts)}."
    if effect.sign_change is not None:
        said += f" It stands still at about {number(effect.sign_change)}."
    return said
