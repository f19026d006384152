"""Forecasts for new tracks, which are read as the analysed ones were."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from targetstate.inference.data.stuck import stuck_tracks
from targetstate.inference.forecast.fans import fans_of
from targetstate.inference.forecast.forecaster import Forecaster
from targetstate.inference.forecast_results import FORECAST_COLUMNS, Fan
from targetstate.parallel import one_matrix_thread
from targetstate.spelling import option
from targetstate.tracks.alignment.new_tracks import NewTracks, new_tracks
from targetstate.tracks.alignment.options import AlignOptions
from targetstate.tracks.covariates import values_in
from targetstate.tracks.scale import Scale
from targetstate.tracks.sorted_tracks import SortedTracks
from targetstate.wording import listed

_STUCK = "It only jitters about one place, unlike the tracks that were fitted."
_EMPTY = "It has no samples."


@dataclass(frozen=True, eq=False)
class Predictor:
    """It reads these `covariates`. The analysed movie's clock began at the time `begin`.

    New tracks are searched for stuck ones if that movie `has_stuck` ones. If there are conditions,
    each has a predictor of its own `by_condition`.
    """

    forecaster: Forecaster
    options: AlignOptions
    scale: Scale
    covariates: tuple[str, ...]
    begin: float
    has_stuck: bool
    by_condition: "dict[str, Predictor] | None" = None

    def read(self, source: object) -> NewTracks:
        owners = (self.by_condition or {"": self}).values()
        names = tuple(dict.fromkeys(name for own in owners for name in own.covariates))
        return new_tracks(source, self.options, self.scale, names, bool(self.by_condition))

    def predict(self, new: NewTracks) -> pd.DataFrame:
        outcomes, is_there = new.outcomes, new.outcomes["outcome"] != "never_arrived"
        table = pd.DataFrame(np.nan, outcomes.index, FORECAST_COLUMNS)
        unknown = f"Its condition is none of {listed(list(self.by_condition or ()), 5)}."
        reason = np.where(outcomes["samples"] > 0, unknown, _EMPTY)
        table["no_forecast"] = pd.Series(reason, dtype="string").mask(is_there)
        for name, own in (self.by_condition or {"": self}).items():
            is_own = ~new.doubt & ((outcomes["condition"] == name).to_numpy() if name else True)
            tracks = new.running.select(is_own[new.running.outcome_row])
            if own.has_stuck and tracks.count:
                tracks = tracks.select(~stuck_tracks(tracks))
            with one_matrix_thread:
                table.loc[is_own] = own.of_running(tracks, outcomes)[is_own]
        table.loc[new.doubt & ~is_there, "no_forecast"] = (
            "Its last sample looks like a tracker's filler or a wild value. If it is real, analyse "
            f"with {option('keep_filler', True)}. If not, delete it."
        )
        table.loc[is_there, list(FORECAST_COLUMNS)] = [0.0, 0.0, 0.0, 1.0]
        names = outcomes.filter(["track", "condition"]).infer_objects()
        last_time = outcomes["start_time"] + outcomes["duration"]
        return names.join(table).assign(last_time=last_time, last_value=outcomes["last_value"])

    def of_running(self, tracks: SortedTracks, outcomes: pd.DataFrame) -> pd.DataFrame:
        """A row for each of the `outcomes`. Those that are among the `tracks` get a forecast."""
        is_running = (outcomes["outcome"] == "never_arrived").to_numpy()
        tracks = self._from_start(tracks.select(is_running[tracks.outcome_row]), outcomes)
        table = self.forecaster.forecast(tracks).reindex(outcomes.index)
        is_left = is_running & ~outcomes.index.isin(tracks.outcome_row)
        has_samples = outcomes["samples"][is_left] > 0
        table.loc[is_left, "no_forecast"] = np.where(has_samples, _STUCK, _EMPTY)
        return table

    def fans(self, new: NewTracks, table: pd.DataFrame) -> tuple[Fan, ...]:
        """Of some new tracks, from the `table` of their forecasts."""
        return fans_of(self.forecaster, self._from_start(new.running, new.outcomes), table)

    def _from_start(self, tracks: SortedTracks, outcomes: pd.DataFrame) -> SortedTracks:
        """Each from a time of 0, and with its covariates."""
        start = tracks.time[tracks.first]
        tracks = replace(tracks, time=tracks.time - start[tracks.track], start=start - self.begin)
        if not (self.covariates and self.forecaster.method):
            return tracks
        return replace(tracks, covariates=values_in(outcomes, self.covariates)[tracks.outcome_row])
