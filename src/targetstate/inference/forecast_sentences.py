"""Forecasts and the effects of covariates in plain words."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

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
        return "more likely never" + (f" (at least {number(low)})" if low < math.inf else "")
    if math.isinf(high):
        return f"{number(median)} (at least {number(low)})"
    return amount(Estimate(median, low, high))


def chance(value: float) -> str:
    """A thousand futures do not tell a chance near 0 or 1 from these."""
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
            "There is no forecast" if count == len(rows) else f"For {count:,} there is no forecast"
        )
        said.append(f"{whom}. {reason}")
    return said


def about_backtest(forecast: Forecast, scale: Scale) -> str | None:
    if not (forecast.method and (test := forecast.backtest)):
        return None
    said = f"On tracks that were held out, forecasts missed by {span(number(test.error), scale)}"
    if not math.isnan(test.population_error):
        said += f", and the population's median by {number(test.population_error)}"
    said += f". The 95% intervals held in {test.coverage:.0%}"
    if forecast.widening > WIDENED:
        said += f", so they are made {forecast.widening:.2f} times as wide"
    return f"{said}."


def finding(effect: Effect) -> str:
    if math.isnan(effect.p_value):
        return "not tested"
    word = (
        "changes"
        if effect.detected
        else "a hint"
        if effect.p_value < HINT_LEVEL
        else "not detected"
    )
    return f"{word}, {p_value(effect.p_value)}"


def factor(slope: Estimate) -> str:
    """The slope of a logarithm, as a change in percent."""
    ends = (100 * math.expm1(min(x, 50)) for x in (slope.estimate, slope.low, slope.high))
    estimate, low, high = (f"{'+' if x > 0 else ''}{number(x)}%" for x in ends)
    return f"{estimate} ({low} to {high})"


def covariate_sentences(covariates: Mapping[str, Mapping[str, Effect]], scale: Scale) -> list[str]:
    said = []
    for name, effects in covariates.items():
        for quantity, effect in effects.items():
            said += [_change(name, quantity, effect, scale)] if effect.p_value < HINT_LEVEL else []
        if same := [quantity for quantity, x in effects.items() if x.p_value >= HINT_LEVEL]:
            said.append(f"No change with {name} is detected in the {' or the '.join(same)}.")
        untested = {x: effect.reason for x, effect in effects.items() if math.isnan(effect.p_value)}
        for reason in dict.fromkeys(untested.values()):
            which = " or the ".join(x for x, own in untested.items() if own == reason)
            said.append(f"No change with {name} is tested for the {which}. {reason}")
    return said


def _change(name: str, quantity: str, effect: Effect, scale: Scale) -> str:
    begins = "The" if effect.detected else "There is a hint that the"
    said = f"{begins} {quantity} changes with {name} ({p_value(effect.p_value)})"
    if not effect.slope:
        return f"{said}. {effect.reason}"
    if quantity != "force":
        average = ", on average," if effect.bends else ""
        return f"{said}{average} by {factor(effect.slope)} for each unit."
    place, value = effect.table["covariate"], effect.table["value"]
    first, last = (f"{moves(scale, value[k] < 0)} by {abs(value[k]):.2g}" for k in (0, -1))
    said += (
        f". At the median distance, {scale.value_label} {rate(first, scale)} at {name} = "
        f"{number(place[0])}, and {last} at {number(place[-1])}."
    )
    if effect.sign_change is not None:
        said += f" It stands still at about {effect.sign_change:.2g}."
    return said
