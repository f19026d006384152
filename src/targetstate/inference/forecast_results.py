"""What an analysis says of the time that tracks have left, and of their covariates."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from targetstate.arrays import Columns, FloatArray
from targetstate.inference.results import Estimate

# The columns of a forecast. A further one, `no_forecast`, says why they are NaN.
FORECAST_COLUMNS = ("remaining", "remaining_low", "remaining_high", "arrival_chance")


@dataclass(frozen=True)
class Backtest:
    """How forecasts did on tracks that were held out and cut short.

    Attributes:
        cut: The age at which they were cut or, for end sections, the distance. None for all cuts.
        trials: The number of forecasts.
        error: The root mean square error of the remaining time, as far as the records show it.
        coverage: The share of outcomes inside the 95% interval, before any widening.
        population_error: The `error` of the median among the other tracks that live as long.
        population_coverage: The share of outcomes inside the middle 95% of those tracks.
    """

    cut: float | None
    trials: int
    error: float
    coverage: float
    population_error: float
    population_coverage: float


class Fan(NamedTuple):
    """The track in this `row` of the table of tracks. Its times count from its first sample.

    Its `past` has times and distances, and so has what came `later` if it was cut short. `futures`
    has a row of distances at the times `ahead` for the median and for each limit, and `arrival`
    has the times at which those arrive.
    """

    row: int
    past: tuple[FloatArray, FloatArray]
    later: tuple[FloatArray, FloatArray]
    ahead: FloatArray
    futures: FloatArray
    arrival: FloatArray


@dataclass(frozen=True)
class Forecast:
    """How the remaining times are forecast, and how well. The times are in `Analysis.tracks`.

    Attributes:
        method: "law" or "pace", or None if there are no forecasts.
        reason: Why there are none, if so.
        widening: The factor by which the intervals are widened, so that they held in the backtest.
        backtest: The `Backtest` of all cuts together.
        cuts: That of each cut.
        farthest: The largest distance from which a track gets a forecast.
        curves: For the report: each trial's `forecast`, `population` and `actual`.
        fans: The futures of a few tracks, which the report plots.
    """

    method: str | None = None
    reason: str | None = None
    widening: float = 1.0
    backtest: Backtest | None = None
    cuts: tuple[Backtest, ...] = field(default=(), repr=False)
    farthest: float | None = None
    curves: Columns = field(default_factory=dict, repr=False, compare=False)
    fans: tuple[Fan, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True)
class Effect:
    """Whether a quantity changes with a covariate, and by how much.

    Attributes:
        p_value: The chance that one which does not would seem to change as much. It is NaN if
            there was no test.
        detected: Whether that is below 0.01.
        slope: An `Estimate` of the change for each unit of the covariate: of the force at the
            median distance, or of the logarithm of the noise or of the lifetime.
        bends: Whether the change departs from a line. The slope is then that of the closest line.
        sign_change: The covariate at which the force changes its sign, if it clearly does.
        reason: Why there is no test or no slope, if so.
        table: The quantity against the `covariate`: its `value`, with `low` and `high`.
        curves: The arrays that the report plots: each track's `covariate` and its own `value`.
    """

    p_value: float = math.nan
    detected: bool = False
    slope: Estimate | None = None
    bends: bool = False
    sign_change: float | None = None
    reason: str | None = None
    table: Columns = field(default_factory=dict, repr=False, compare=False)
    curves: Columns = field(default_factory=dict, repr=False, compare=False)
