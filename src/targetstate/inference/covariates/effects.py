"""Each covariate's effect on force, noise and lifetime, or why it cannot be told."""

import numpy as np

from targetstate.estimation.lifetimes import Survival
from targetstate.inference.covariates.law_effects import CovariateFit
from targetstate.inference.covariates.lifetime_effects import lifetime_effects
from targetstate.inference.data.records import Records
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.residuals import remembered
from targetstate.inference.forecast_results import Effect
from targetstate.inference.results import Dynamics
from targetstate.inference.verdict.regime import shows_force
from targetstate.inference.verdict.smooth import LONG_MEMORY
from targetstate.spelling import option
from targetstate.tracks.covariates import names_in, values_in

# A line through fewer units has next to no scatter to be judged by.
_FEWEST_UNITS = 4
# These leave no one noise, whatever a covariate may explain.
_WITHOUT_NOISE = {"anticorrelation", "anisotropy", "link_radius", "noise_or_error", "unsteady"}

Effects = dict[str, dict[str, Effect]]


def with_covariates(
    records: Records, fit: Fit, dynamics: Dynamics, has_force: bool
) -> CovariateFit | None:
    """None if there is nothing to fit, or the search fails."""
    if not records.covariates or _has_too_few_units(records):
        return None
    values = fit.likelihood.steps.source.covariates
    if values is None or not np.ptp(values, axis=0).all():
        return None
    forms = []
    if shows_force(dynamics, records.arrived):
        forms = ["force"] * has_force + ["drift"] * (dynamics.records == "whole")
    found = CovariateFit(fit, forms)
    return found if found.fit.converged else None


def effects_of(
    records: Records, found: CovariateFit | None, dynamics: Dynamics, survival: Survival | str
) -> Effects:
    names, effects = records.covariates, {}
    for name in names_in(records.outcomes):
        if name in names and not _has_too_few_units(records):
            effects[name] = _of_law(found, dynamics, names.index(name))
        else:
            effect = Effect(reason=_obstacle(records, name))
            effects[name] = dict.fromkeys(("force", "noise", "lifetime"), effect)
    if names and not _has_too_few_units(records):
        for name, effect in zip(names, _of_lifetime(records, survival), strict=True):
            effects[name]["lifetime"] = effect
    return effects


def _has_too_few_units(records: Records) -> bool:
    return len(np.unique(records.forward.group)) < _FEWEST_UNITS + len(records.covariates) - 1


def _obstacle(records: Records, name: str) -> str:
    if name in records.covariates:
        return (
            f"There are too few tracks or groups: it takes {_FEWEST_UNITS}, and one more for each "
            "further covariate."
        )
    if len(np.unique(values_in(records.outcomes, [name])[records.tracks.outcome_row])) < 2:
        return "It is the same in all tracks."
    return f"The covariates follow from one another. Give fewer to {option('covariate')}."


def _of_law(found: CovariateFit | None, dynamics: Dynamics, column: int) -> dict[str, Effect]:
    if found is None:
        reason = "The force and the noise could not be fitted."
        reason += "" if len(dynamics.table["force"]) else f" {dynamics.reasons[0]}"
        return dict.fromkeys(("force", "noise"), Effect(reason=reason))
    force = Effect(
        reason="These tracks do not show their force, because of how they were chosen or recorded."
    )
    noise = Effect(reason="The steps are no plain diffusion, so they have no one noise.")
    if found.form:
        force = found.effect(found.form, column)
    is_remembered = np.abs(remembered(found.fit)).max() > LONG_MEMORY
    if not (is_remembered or _WITHOUT_NOISE & {x.name for x in dynamics.rivals if x.withholds}):
        noise = found.effect("noise", column)
    return {"force": force, "noise": noise}


def _of_lifetime(records: Records, survival: Survival | str) -> list[Effect]:
    if isinstance(survival, str):
        return [Effect(reason=survival)] * len(records.covariates)
    values = values_in(records.outcomes, records.covariates)[survival.row]
    if not np.ptp(values, axis=0).all():
        return [Effect(reason="It is the same in all tracks that show a lifetime.")] * len(values.T)
    return lifetime_effects(survival, values, records.forward.frame)
