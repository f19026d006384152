"""From an analysis to its forecasts: which method has proved itself, and whom it may serve."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from targetstate.inference.data.records import Records, are_cut_to_one_length
from targetstate.inference.data.steps import limited
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.fit.scored_steps import MIN_TRACKS
from targetstate.inference.forecast.backtest import Proof, best_of, is_beaten, of_population, scores
from targetstate.inference.forecast.by_law import by_law
from targetstate.inference.forecast.by_pace import ByPace
from targetstate.inference.forecast.courses import passages_of
from targetstate.inference.forecast.trials import Method, cut_short
from targetstate.inference.forecast_results import FORECAST_COLUMNS, Forecast
from targetstate.inference.results import Dynamics
from targetstate.inference.verdict.regime import shows_force
from targetstate.spelling import option
from targetstate.tracks.covariates import values_in
from targetstate.tracks.sorted_tracks import SortedTracks

# A covariate may lie this share of its range outside it.
_MARGIN = 0.05
# The pace assumes less than the law, and has the first claim on steady tracks. The law has it if it
# passes its checks, and so many arrivals would show a fault on the last part of the way.
MANY_ARRIVALS = 30

_TOO_FEW = f"A forecast must prove itself on at least {MIN_TRACKS} tracks of several samples."
_BEYOND = "It is farther from the target than any analysed track has been."
_UNVISITED = (
    "Its way may well lead through distances that too few tracks have visited. More would help."
)
_ODD = "It has stalled, turned or sped up as none of the analysed tracks did."


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Without a `method`, the `account` has the reason.

    The analysed tracks have these `ranges` of their covariates, and the `longest` lasted so long.
    A past may be as odd as the `oddest`.
    """

    account: Forecast
    method: Method | None = None
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    longest: float = 0.0
    oddest: float = math.inf

    def forecast(self, tracks: SortedTracks) -> pd.DataFrame:
        """A row for each of these tracks, which have not arrived, by its `outcome_row`."""
        values = np.full((tracks.count, len(FORECAST_COLUMNS)), np.nan)
        reason = self._obstacles(tracks)
        if self.method and len(served := np.flatnonzero(pd.isna(reason))):
            with np.errstate(all="ignore"):
                found = self.method.forecast(tracks.select(pd.isna(reason)), self.account.widening)
            values[served] = np.column_stack(found[:-1])
            reason[served[np.isnan(found.median)]] = _UNVISITED
            reason[served[found.oddness > self.oddest]] = _ODD
            values[pd.notna(reason)] = np.nan
        table = pd.DataFrame(values, tracks.outcome_row, FORECAST_COLUMNS)
        return table.assign(no_forecast=pd.array(reason, "string"))

    def _obstacles(self, tracks: SortedTracks) -> np.ndarray:
        """For each track, why it gets no forecast, or None."""
        reason = np.full(tracks.count, self.account.reason, object)
        reason[tracks.value[tracks.last] > (self.account.farthest or math.inf)] = _BEYOND
        for column, (name, (low, high)) in enumerate(self.ranges.items()):
            assert tracks.covariates is not None
            outside = np.abs(tracks.covariates[:, column] - (low + high) / 2) / (high - low) - 0.5
            reason[outside > _MARGIN] = (
                f"Its covariate {name} lies outside the analysed range, {low:g} to {high:g}."
            )
        return reason


class FittedCurves(NamedTuple):
    """The fit to forecast with, and its verdict. It `has_force` if that is clearly not 0."""

    fit: Fit
    dynamics: Dynamics
    has_force: bool


def forecaster_of(records: Records, kind: str, fitted: FittedCurves | None) -> Forecaster:
    """`kind` is that of the records."""
    if reason := _obstacle(records):
        return Forecaster(Forecast(reason=reason))
    tracks = records.forward
    farthest, known = _farthest(tracks), limited(tracks)[0]
    trials = cut_short(known, kind == "ends", farthest)
    if len(np.unique(trials.pasts.outcome_row)) < MIN_TRACKS:
        return Forecaster(Forecast(reason=_TOO_FEW))

    proofs, has_many = list[Proof](), records.arrived.sum() >= MANY_ARRIVALS
    # In tracks that were cut to one length, the time so far tells the time that is left.
    is_cut = are_cut_to_one_length(records, kind)
    with suppress(np.linalg.LinAlgError):
        if not is_cut and (passages := passages_of(known)):
            proofs.append(Proof.of(ByPace(passages), trials))
    with suppress(np.linalg.LinAlgError):
        if fitted and shows_force(fitted.dynamics, records.arrived):
            law = Proof.of(by_law(*fitted, tracks, farthest, known.frame), trials)
            proofs.insert(0 if fitted.dynamics.fits and has_many else 1, law)
    if not proofs:
        return Forecaster(Forecast(reason=_without_method(fitted)))

    proof = best_of(proofs)
    population = None if kind == "ends" else of_population(known, trials)
    cuts = tuple(scores(proof, population, cut) for cut in np.unique(trials.cut).tolist())
    overall, has_arrived = scores(proof, population), trials.outcome <= 0
    curves = {"actual": trials.elapsed, "forecast": proof.tried.median}
    curves |= {"population": population[0]} if population else {}
    curves = {name: values[has_arrived] for name, values in curves.items()}
    account = Forecast(backtest=overall, cuts=cuts, curves=curves)
    if not proof.holds or (population and has_many and is_beaten(proof, population[0])):
        how = "did worse than the population's median" if proof.holds else "missed too often"
        reason = (
            f"Forecasts for tracks that were held out {how}. Go by the survival curve, try another "
            f"{option('transform')} or, if the tracks are of several kinds, name those with "
            f"{option('condition')}."
        )
        return Forecaster(replace(account, reason=reason))
    account = replace(account, method=proof.method.name, widening=proof.widening, farthest=farthest)
    values = values_in(records.outcomes, records.covariates)[tracks.outcome_row].T
    ranges = {name: (x.min(), x.max()) for name, x in zip(records.covariates, values, strict=True)}
    return Forecaster(account, proof.method, ranges, float(tracks.time.max()), proof.oddest)


def _obstacle(records: Records) -> str | None:
    if records.ending == "last":
        return (
            "The tracks end at their last sample, so no value tells when another will end. A "
            f"forecast needs a {option('target')}, without {option('end_at_last', True)}."
        )
    if np.sum(records.tracks.lengths > 1) < MIN_TRACKS:
        return _TOO_FEW
    if not records.arrived.any():
        nearest = records.forward.value.min(initial=math.inf)
        return (
            f"No track has come within {nearest:.3g} of the target, so a forecast would rest on "
            f"distances that none has visited. Add tracks that arrive, or set a {option('target')} "
            "that some have reached."
        )
    return None


def _farthest(tracks: SortedTracks) -> float:
    """As far as the tracks have visited every distance, with a margin of one step there."""
    near, far = (x.reduceat(tracks.value, tracks.first) for x in (np.minimum, np.maximum))
    order = np.argsort(near)
    reached = np.maximum.accumulate(far[order])
    step = np.abs(tracks.step[~tracks.is_first])
    origin = tracks.value[~tracks.is_last]
    margin = float(step[origin >= np.quantile(origin, 0.75)].mean())
    is_last = np.append(near[order][1:] > reached[:-1] + margin, True)
    return float(reached[np.argmax(is_last)] + margin)


def _without_method(fitted: FittedCurves | None) -> str:
    if fitted and len(fitted.dynamics.table["force"]):
        return (
            "A forecast needs the force, which these tracks do not show because of how they were "
            "chosen or recorded. Add the tracks that never arrived or, if none was left out, set "
            f"{option('records', 'whole')}."
        )
    return (
        "The tracks do not advance steadily, and their force and noise could not be fitted. More "
        "or longer tracks may help."
    )
