"""The result of `analyze`."""

import logging
import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any

from targetstate.inference.comparison_results import Difference, Pair
from targetstate.inference.comparison_sentences import comparison_sentences
from targetstate.inference.forecast_results import Effect, Forecast
from targetstate.inference.forecast_sentences import (
    about_backtest,
    about_running,
    covariate_sentences,
)
from targetstate.inference.results import Findings
from targetstate.inference.sentences import sentences

if TYPE_CHECKING:
    import pandas as pd

    from targetstate.inference.forecast.predictor import Predictor
    from targetstate.tracks.types import Simulation, Tracks

log = logging.getLogger(__name__)

_ARRAYS = ("curves", "table", "scale", "fans", "predictor")


@dataclass(frozen=True)
class Comparison:
    """Whether conditions differ, and by how much.

    With more than two, each `Difference` is that of the pair that differs most clearly.
    Their p-values are then for any pair's differing.

    Attributes:
        conditions: Their names: the control first, and the others sorted.
        force: The `Difference` in force.
        noise: That in noise.
        spread: That in the spread between tracks, for each of "force" and "noise".
        pairs: Each `Pair` that was compared.
        warnings: Sentences on what limits the comparison.
        analyses: The `Analysis` of each condition, by its name.
        lifetime: The `Difference` in lifetime, which needs no fit.
    """

    conditions: tuple[str, ...]
    force: Difference
    noise: Difference
    spread: dict[str, Difference]
    pairs: tuple[Pair, ...]
    warnings: tuple[str, ...]
    analyses: "dict[str, Analysis]" = field(repr=False)
    lifetime: Difference = field(default_factory=Difference)

    def sentences(self) -> list[str]:
        """The comparison in plain words.

        Returns:
            Sentences, the headline first. The warnings are not among them.
        """
        return comparison_sentences(self.pairs, self.analyses)


@dataclass(frozen=True)
class Analysis(Findings):
    """What `analyze` returns. What the data cannot identify is None.

    `lifetimes` needs no model, `dynamics` assumes no law, and `laws` are the user's. The attributes
    from `model_fits` to `rejected_fit` describe the power law. Lengths and times are in the units
    of the data.

    Attributes:
        dynamics: The `Dynamics`: force and noise as smooth curves, and the verdict from them.
        laws: A `FittedLaw` for each law that was given, in that order.
        lifetimes: The `Lifetimes`.
        regime: "noise", "force" or "undetermined", as in `dynamics`.
        model_fits: False if no power law describes the tracks, and None if there is no fit.
        reasons: Sentences on why the regime is undetermined, or the power law does not fit.
        warnings: Sentences on what was left out or assumed.
        parameters: An `Estimate` for each of "beta", "D", "alpha" and "gamma". Where one differs
            between tracks, this is its mean.
        heterogeneity: A `Spread` for each of "D" and "gamma".
        measurement_error: An `Estimate` of its standard deviation at the median distance.
        force_to_noise: The `Balance`, if a force is detected.
        extent: The `Extent` of the data that the fit used.
        checks: Each `Check` of the fit.
        rejected_fit: The parameters of the closest model, if it does not fit. Do not report them.
        paper_scheme: What the `PaperScheme` reads from the same tracks.
        tracks: A DataFrame with a row for each track: its outcome, its own force and noise, and
            its forecast.
        comparison: The `Comparison` of conditions, if there are any. The attributes above it then
            describe all of them together, but a track's factors are within its condition.
        forecast: The `Forecast`: how remaining times are forecast, and how well that did.
        covariates: By the name of each, its `Effect` on "force", on "noise" and on "lifetime".
        predictor: What `predict` works with.
        scale: The names of time and value, for the sentences and the report.
        curves: The arrays that the report plots.
    """

    comparison: Comparison | None = field(default=None, kw_only=True)
    forecast: Forecast = field(default_factory=Forecast, kw_only=True)
    covariates: dict[str, dict[str, Effect]] = field(default_factory=dict, kw_only=True)
    predictor: "Predictor | None" = field(default=None, kw_only=True, repr=False, compare=False)

    def predict(self, tracks: "Simulation | Tracks | pd.DataFrame") -> "pd.DataFrame":
        """Forecast when each of these tracks will arrive, from its own past.

        The tracks get the analysis's target and transform. They need its conditions and
        covariates, if it has any. Samples that are left out are logged as a warning.

        Args:
            tracks: What `align` takes, with the values as they were measured.

        Returns:
            A DataFrame with a row for each track: `track`, the median time `remaining` from its
            last sample, the 95% interval from `remaining_low` to `remaining_high`, and the
            `arrival_chance` that it ever arrives. A time is infinite if it has no bound, and 0 if
            the track has arrived. Where they are NaN, `no_forecast` says why. `last_time` and
            `last_value` are of the last sample, or of the arrival.

        Raises:
            InputError: The tracks cannot be read, or lack a column that the analysis had.
        """
        assert self.predictor
        new = self.predictor.read(tracks)
        for warning in new.warnings[len(getattr(tracks, "warnings", ())) :]:
            log.warning("%s", warning)
        return self.predictor.predict(new)

    def summary(self) -> dict[str, Any]:
        """The analysis as plain values.

        Returns:
            Its part of summary.json: the attributes but arrays, as dicts, lists and numbers.
        """
        return _plain(self)

    def sentences(self) -> list[str]:
        """The verdict in plain words.

        Returns:
            Sentences, the headline first. The warnings are not among them. If there are
            conditions, they are those of the comparison. Covariates and forecasts come last.
        """
        said = self.comparison.sentences() if self.comparison else sentences(self)
        said += covariate_sentences(self.covariates, self.scale)
        if self.predictor and (of_running := " ".join(about_running(self.tracks, self.scale))):
            said += filter(None, [of_running, about_backtest(self.forecast, self.scale)])
        return said


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        arrays = (*_ARRAYS, "tracks") if isinstance(value, Findings) else _ARRAYS
        names = (attribute.name for attribute in fields(value) if attribute.name not in arrays)
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value
