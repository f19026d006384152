"""What an analysis finds. Lengths and times are in the user's units."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from targetstate.arrays import Columns, FloatArray
from targetstate.tracks.scale import Scale

if TYPE_CHECKING:
    import pandas as pd

PARAMETERS = ("beta", "D", "alpha", "gamma")
CURVE_COLUMNS = ("distance", "force", "force_low", "force_high", "noise", "noise_low", "noise_high")
SURVIVAL_COLUMNS = ("time", "survival", "survival_low", "survival_high", "at_risk")
# What a fit adds to each track's outcome, with the types.
TRACK_COLUMNS = {"steps": "int64"} | {
    f"{name}_factor{end}": "float64" for name in ("force", "noise") for end in ("", "_low", "_high")
}
TRACK_COLUMNS |= {"fit_p_value": "float64", "misfit": "string"}


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval.

    Attributes:
        estimate: The best value.
        low: The interval's lower end.
        high: Its upper end.
    """

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Spread:
    """Whether a parameter differs between tracks, and by how much.

    Attributes:
        p_value: The chance that tracks with one value would seem to differ as much. It is NaN
            if there was no test.
        detected: Whether that is below 0.01, for a difference that lasts as long as the tracks do.
        cv: The standard deviation between tracks over the mean, or None if it has no bound.
        fluctuates: Whether the parameter rises and falls within each track.
        persistence: An `Estimate` of the time over which such a fluctuation lasts.
    """

    p_value: float = math.nan
    detected: bool = False
    cv: Estimate | None = None
    fluctuates: bool = False
    persistence: Estimate | None = None


@dataclass(frozen=True)
class Trend:
    """Whether a quantity changes with time, at a given distance.

    Attributes:
        p_value: The chance that one which does not would seem to change as much. It is NaN if
            there was no test.
        detected: Whether that is below 0.002.
        times: If it is detected, the 10th and the 90th percentile of the steps' times.
        early: An `Estimate` of the quantity at the first of them, and at the median distance.
        late: The same at the second.
        switch: The time at which the force changes at once, if it does.
    """

    p_value: float = math.nan
    detected: bool = False
    times: tuple[float, float] | None = None
    early: Estimate | None = None
    late: Estimate | None = None
    switch: float | None = None


@dataclass(frozen=True)
class OwnDrifts:
    """Tracks that each keep a velocity of their own. It is negative towards the target.

    Attributes:
        mean: An `Estimate` of the mean velocity, at the distance where a median track starts.
        deviation: An `Estimate` of its standard deviation between tracks.
        of_arrivals: An `Estimate` of its mean among the tracks that arrive, if there are any.
    """

    mean: Estimate
    deviation: Estimate
    of_arrivals: Estimate | None


@dataclass(frozen=True)
class Rival:
    """Another explanation of the tracks than a plain diffusion, which the data do not rule out.

    Attributes:
        name: A short name for programs.
        adopted: Whether it is part of the fit. If not, the quantities in `withholds` are not given.
        finding: A sentence on what was found.
        withholds: Any of "force", "direction", "noise", "spread", and the "regime" of noise.
    """

    name: str
    adopted: bool
    finding: str
    withholds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Check:
    """One test of whether the fitted diffusion describes the tracks.

    Attributes:
        name: A short name for programs.
        question: What it asks.
        passed: The answer, or None if the data leave it open.
        finding: A sentence on what was found.
    """

    name: str
    question: str
    passed: bool | None
    finding: str


@dataclass(frozen=True)
class Extent:
    """The data that the fit used.

    Attributes:
        tracks: The number of tracks.
        groups: The number of independent units: groups, or else tracks.
        steps: The number of steps between samples.
        tau_max: The largest time before arrival or, in a fit forward in time, since a track began.
        nearest: The 5th percentile of the distances.
        near: The 10th percentile of those clear of the measurement error.
        median: The median distance.
        farthest: The 95th percentile.
    """

    tracks: int
    groups: int
    steps: int
    tau_max: float
    nearest: float
    near: float
    median: float
    farthest: float


@dataclass(frozen=True)
class Balance:
    """Force against noise, z = -2 L f / D. For a power law, z = 2 gamma L^(alpha - beta + 1) / D.

    Attributes:
        near: z at the distance `near` of the `Extent`.
        median: z at the median distance.
        crossover: The distance where z = 1, if that lies among the measured ones.
    """

    near: Estimate | None
    median: Estimate | None
    crossover: float | None


@dataclass(frozen=True)
class PaperScheme:
    """The three steps with which the paper closes, computed beside the fit for comparison.

    Attributes:
        regime: "noise" if the coefficient of variation is constant, and otherwise "force".
        cv_slope: The slope of its logarithm against that of tau.
        alpha: The force's exponent, from the slope of the mean.
        beta: The noise's exponent, from the slope of the variance.
        covariance_excess: How far the covariance lies above that of tracks that do not differ.
        heterogeneous: Whether that is significant.
        curves: The arrays that the report plots.
    """

    regime: str
    cv_slope: Estimate
    alpha: Estimate | None
    beta: Estimate | None
    covariance_excess: Estimate | None
    heterogeneous: bool | None
    curves: Columns = field(repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class Profile:
    """The means of a quantity over steps, in bins at `place`."""

    place: FloatArray
    mean: FloatArray
    standard_error: FloatArray


@dataclass(frozen=True, eq=False)
class Residuals:
    """Standardised residuals by distance, tau and lag, with the distances and tau of `Steps`."""

    bias: Profile
    variance: Profile
    bias_in_time: Profile
    variance_in_time: Profile
    correlation: Profile


@dataclass(frozen=True, eq=False)
class FitCurves:
    """A fit beside the data. Times count from a track's start if `is_forward`, else from its end.

    steps: by `distance`, the `speed` towards the target and the `scatter` of steps, as measured and
        `fitted_`, and the `unforced_speed` that the same noise would show. Each has an `_se`.
    quantiles: those of the `residual` against the `normal` ones.
    """

    is_forward: bool
    steps: Columns
    residuals: Residuals
    quantiles: Columns


def _no_curves() -> Columns:
    return {name: np.empty(0) for name in CURVE_COLUMNS}


def _untested() -> dict[str, Spread]:
    return dict.fromkeys(("force", "noise"), Spread())


def _steady() -> dict[str, Trend]:
    return dict.fromkeys(("force", "noise", "error"), Trend())


@dataclass(frozen=True)
class Dynamics:
    """Force and noise as smooth curves, and what follows from them. No power law is assumed.

    Attributes:
        records: How the tracks came to be in the file: "whole", "arrivals" or "ends".
        records_reason: A sentence on why that was assumed.
        regime: What drives the approach near the target: "noise", "force" or "undetermined".
        direction: Of the force: "towards", "away", "mixed", "none" or "undetermined".
        memory: The time over which steps are correlated, or None if they are not.
        spread: A `Spread` for each of "force" and "noise".
        fits: False if a check fails. What that check bears on is withheld. None if there is no fit.
        reasons: Sentences on what could not be determined, and why.
        measurement_error: An `Estimate` of its standard deviation, if one is detected.
        force_to_noise: The `Balance`, where the force is known.
        power_law_range: The widest range of distances where both curves follow power laws.
        extent: The `Extent` of the data that the fit used.
        checks: Each `Check` of the fit.
        time: A `Trend` for each of "force", "noise" and "error".
        median_time: If the law changes with time, the time at which the curves hold.
        own_drifts: The `OwnDrifts`, if the tracks have any.
        set_aside: The number of "stuck" tracks, and of "leaps" between two samples.
        rivals: Each `Rival` that was adopted, or that leaves something undetermined.
        table: The columns of dynamics.parquet: `distance`, and `force` and `noise` with their
            `_low` and `_high`. They are NaN where the data cannot tell.
        curves: The arrays that the report plots.
    """

    records: str
    records_reason: str
    regime: str = "undetermined"
    direction: str = "undetermined"
    memory: float | None = None
    spread: dict[str, Spread] = field(default_factory=_untested)
    fits: bool | None = None
    reasons: tuple[str, ...] = ()
    measurement_error: Estimate | None = None
    force_to_noise: Balance | None = None
    power_law_range: tuple[float, float] | None = None
    extent: Extent | None = None
    checks: tuple[Check, ...] = field(default=(), repr=False)
    table: Columns = field(default_factory=_no_curves, repr=False, compare=False)
    curves: FitCurves | None = field(default=None, repr=False, compare=False)
    time: dict[str, Trend] = field(default_factory=_steady)
    median_time: float | None = None
    own_drifts: OwnDrifts | None = None
    set_aside: dict[str, int] = field(default_factory=lambda: {"stuck": 0, "leaps": 0})
    rivals: tuple[Rival, ...] = ()


def _no_survival() -> Columns:
    return {name: np.empty(0) for name in SURVIVAL_COLUMNS}


@dataclass(frozen=True)
class Lifetimes:
    """How long the tracks take to arrive. No model is assumed.

    Attributes:
        median: An `Estimate` of the time by which half of them arrive. Its `high` is infinite if
            the tracks are too few or too short to bound it.
        arrived: The number of tracks that arrive.
        censored: The number that end without arriving. They count for as long as they last.
        late_entry: Whether time counts on the movie's clock, because tracks that begin late were
            found on their way. Otherwise it counts from each track's first sample.
        reason: Why there is no median, if so.
        table: The columns of lifetimes.parquet: `time`, `survival` with its `_low` and `_high`,
            and `at_risk`.
    """

    median: Estimate | None = None
    arrived: int = 0
    censored: int = 0
    late_entry: bool = False
    reason: str | None = None
    table: Columns = field(default_factory=_no_survival, repr=False, compare=False)


@dataclass(frozen=True)
class FittedLaw:
    """One of the laws that `analyze` was asked to fit.

    Attributes:
        force: The expression for f(L), as given.
        noise: That for D(L).
        parameters: An `Estimate` for each name in them, or None where the data cannot tell.
        weight: Its share of the evidence among the laws given. The best of bad laws has one too.
        fits: Whether it passes the checks, or None if it could not be fitted.
        reasons: Sentences on why it does not fit, or why a value is withheld.
        checks: Each `Check` of the fit.
        table: Its `force` and `noise` at each `distance` of the smooth curves.
    """

    force: str
    noise: str
    parameters: dict[str, Estimate | None]
    weight: float = 0.0
    fits: bool | None = None
    reasons: tuple[str, ...] = ()
    checks: tuple[Check, ...] = field(default=(), repr=False)
    table: Columns = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True)
class Findings:
    """The fields of an `Analysis`, which describes them."""

    regime: str
    model_fits: bool | None
    reasons: tuple[str, ...]
    warnings: tuple[str, ...]
    parameters: dict[str, Estimate | None] = field(
        default_factory=lambda: dict.fromkeys(PARAMETERS)
    )
    heterogeneity: dict[str, Spread | None] = field(
        default_factory=lambda: dict.fromkeys(("D", "gamma"))
    )
    measurement_error: Estimate | None = None
    force_to_noise: Balance | None = None
    extent: Extent | None = None
    checks: tuple[Check, ...] = field(default=(), repr=False)
    rejected_fit: dict[str, float] | None = None
    paper_scheme: PaperScheme | None = field(default=None, repr=False)
    dynamics: Dynamics = field(default_factory=lambda: Dynamics("ends", ""), kw_only=True)
    laws: tuple[FittedLaw, ...] = field(default=(), kw_only=True)
    lifetimes: Lifetimes = field(default_factory=Lifetimes, kw_only=True)
    scale: Scale = field(default_factory=Scale, kw_only=True, repr=False, compare=False)
    tracks: "pd.DataFrame" = field(default=None, kw_only=True, repr=False, compare=False)
    curves: FitCurves | None = field(default=None, repr=False, compare=False)
