"""A force of each track's own that goes with its start, as when larger cells shrink faster.

Distance and time together tell where a track began. So such tracks pass for a force that changes
with time, or with the distance.
"""

from dataclasses import replace

import numpy as np

from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.likelihood import Effort
from targetstate.inference.fit.parameters import FORCE_TRENDS, TRENDS
from targetstate.inference.fit.timescale import Timescale
from targetstate.inference.results import Rival
from targetstate.inference.rivals.trends import has_force_trend, has_sharp_switch
from targetstate.inference.rivals.variation import merit

# The rival stands from this lead in the evidence: over a trend, and over a fit that it extends.
_OVER_TREND, _OVER_SPREAD = -4.0, 1.5
# From this lead, the fit has taken some of the force for noise.
_FAR_BETTER = 8.0


def start_rival(fit: Fit) -> list[Rival]:
    steps, spreads = fit.likelihood.steps, {"spread_force", "spread_drift"} & {*fit.free}
    if has_sharp_switch(fit) or not (has_force_trend(fit) or spreads) or not np.ptp(steps.first):
        return []
    # The start takes the place of the only clock, so both fits do without the other trends.
    fit = fit.without(*TRENDS["noise"], *TRENDS["error"])
    likelihood = replace(fit.likelihood, timescale=Timescale.of(steps, "start"), effort=Effort())

    def evidence_with(*terms: str, **spread: float) -> float:
        gone = (*FORCE_TRENDS, *(spreads - {*spread}))
        free, theta = dict.fromkeys([*fit.fixing(*gone), *terms, *spread]), fit.theta.without(gone)
        rival = fit.refit(free=[*free], likelihood=likelihood, theta=theta, **spread)
        return merit(rival)

    best = evidence_with(*TRENDS["force"][:2], spread_force=fit.theta["spread_force"] or 0.02)
    if drifts := fit.theta["spread_drift"]:
        best = max(best, evidence_with(*TRENDS["drift"][:2], spread_drift=drifts))
    lead = best - merit(fit)
    if not lead > (_OVER_TREND if has_force_trend(fit) else _OVER_SPREAD):
        return []
    finding = (
        "Tracks that start further out may have another force than the rest. That passes for a "
        "change with time or with the distance, so its size is not given. Compare tracks of like "
        "starts as conditions."
    )
    # Both fits give the tracks near the target the same drift, and so the same regime.
    withholds = ("force", "noise") if lead > _FAR_BETTER else ("force",)
    return [Rival("starts", False, finding, withholds)]
