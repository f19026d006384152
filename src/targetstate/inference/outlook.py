"""What follows from the curves for each track: the effect of its covariates, and its forecast."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from targetstate.estimation.lifetimes import Survival
from targetstate.inference.analysis import Analysis
from targetstate.inference.covariates.effects import effects_of, with_covariates
from targetstate.inference.covariates.law_effects import CovariateFit
from targetstate.inference.data.records import Records
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import FORCE_TRENDS
from targetstate.inference.fit.spreads import with_spread
from targetstate.inference.forecast.fans import fans_of
from targetstate.inference.forecast.forecaster import (
    MANY_ARRIVALS,
    FittedCurves,
    Forecaster,
    forecaster_of,
)
from targetstate.inference.forecast.predictor import Predictor
from targetstate.inference.forecast_results import Forecast
from targetstate.inference.results import Dynamics
from targetstate.inference.rivals.trends import early_and_late, has_force_trend, has_sharp_switch
from targetstate.inference.verdict.smooth import Smooth, has_clear_force
from targetstate.tracks.alignment.conditions import Aligned
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.types import Alignment

_BY_CONDITION = "Each condition has its own forecasts."


def with_outlook(
    analysis: Analysis,
    aligned: Aligned,
    records: Records,
    smooth: Smooth | None,
    survival: Survival | str,
) -> Analysis:
    """An analysis with a comparison leaves the forecasts to its conditions."""
    dynamics, comparison = analysis.dynamics, analysis.comparison
    fitted, found = None, None
    is_needed = records.covariates or (records.arrived.any() and not comparison)
    if smooth and smooth.fit.converged and is_needed:
        with suppress(np.linalg.LinAlgError):
            fitted, found = _fits(records, smooth, dynamics)
    analysis = replace(analysis, covariates=effects_of(records, found, dynamics, survival))

    options = aligned.options if isinstance(aligned, Alignment) else None
    predictor = Predictor(
        Forecaster(Forecast(reason=_BY_CONDITION)),
        options or AlignOptions(target=0, approach="above"),
        records.tracks.scale,
        records.covariates,
        float(records.tracks.time.min()) if records.tracks.count else 0.0,
        records.stuck > 0,
    )
    if comparison:
        owners = {name: own.predictor for name, own in comparison.analyses.items() if own.predictor}
        predictor = replace(predictor, by_condition=owners)
        return replace(analysis, forecast=predictor.forecaster.account, predictor=predictor)

    forecaster = forecaster_of(records, dynamics.records, fitted)
    predictor = replace(predictor, forecaster=forecaster)
    table = predictor.of_running(records.tracks, records.outcomes)
    forecast = replace(forecaster.account, fans=fans_of(forecaster, records.forward, table))
    return replace(
        analysis, forecast=forecast, predictor=predictor, tracks=analysis.tracks.join(table)
    )


def _fits(
    records: Records, smooth: Smooth, dynamics: Dynamics
) -> tuple[FittedCurves, CovariateFit | None]:
    """The fit for forecasts, and that for the covariates' effects, from which it sets out."""
    has_force = has_clear_force(smooth.fit, None)
    fading = _fading_terms(smooth.fit) if records.covariates else ()
    fit = _fit_for_tracks(smooth.fit.without(*fading), smooth.finest, has_force)
    found = with_covariates(records, fit, dynamics, has_force)
    fit = found.fit if found else fit
    if fading and (timed := fit.refit(free=(*fit.free, *fading))).converged:
        fit = timed
    return FittedCurves(fit, dynamics, has_force), found


def _fading_terms(fit: Fit) -> tuple[str, ...]:
    """Those of a force that gradually weakens with time.

    Distance and time together tell a track's own speed. So they would take a covariate's effect.
    """
    if not has_force_trend(fit) or has_sharp_switch(fit):
        return ()
    laws = (fit.likelihood.at_time(fit.theta, time) for time in early_and_late(fit))
    early, late = (law.force_and_noise(np.ones(1))[0][0] for law in laws)
    is_growing = late < early < 0 or 0 < early < late
    return () if is_growing else tuple(name for name in fit.free if name in FORCE_TRENDS)


def _fit_for_tracks(fit: Fit, finest: Fit, has_force: bool) -> Fit:
    """With a spread in the force, which widens an interval even if it is too small to be detected.

    A spread costs the steps near the target. If few tracks arrive, those are too precious.
    """
    fit = replace(fit, likelihood=replace(fit.likelihood, effort=Effort()))
    if has_force and not {"spread_force", "spread_drift"} & {*fit.free}:
        fit = wider if (wider := with_spread(fit, "force")).converged else fit
    steps = fit.likelihood.steps
    low = steps.from_user(finest.likelihood.steps.to_user(finest.likelihood.low))
    if low < fit.likelihood.low and np.sum(steps.to_user(steps.last) <= 0) < MANY_ARRIVALS:
        nearer = fit.refit(likelihood=replace(fit.likelihood, low=low))
        return nearer if nearer.converged else fit
    return fit
