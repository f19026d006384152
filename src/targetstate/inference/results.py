"""What an analysis finds. Lengths and times are in the user's units."""

from dataclasses import dataclass, field

from targetstate.arrays import Columns, FloatArray

PARAMETERS = ("beta", "D", "alpha", "gamma")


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
        p_value: The chance that tracks with one value would seem to differ as much.
        detected: Whether that is below 0.01.
        cv: The standard deviation between tracks over the mean, or None if it has no bound.
    """

    p_value: float
    detected: bool
    cv: Estimate | None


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
        tau_max: The largest time before arrival.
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
    """Force against noise, z = 2 gamma L^(alpha - beta + 1) / D.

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
    correlation: Profile


@dataclass(frozen=True, eq=False)
class FitCurves:
    """moments: tau, mean and variance, as the fit predicts them from the samples nearest the end.
    steps: by distance, the speed and the scatter of steps as measured, fitted and without a force.
    quantiles: those of the residuals against the normal ones.
    """

    moments: Columns
    steps: Columns
    residuals: Residuals
    quantiles: Columns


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
    curves: FitCurves | None = field(default=None, repr=False, compare=False)
