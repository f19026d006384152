"""What an analysis finds. Lengths and times are in the user's units."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from targetstate.arrays import Columns

if TYPE_CHECKING:
    from targetstate.inference.curves import Curves

PARAMETERS = ("beta", "D", "alpha", "gamma")


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Spread:
    """The test for differences between tracks, and their size as standard deviation over mean."""

    p_value: float
    detected: bool
    cv: Estimate | None


@dataclass(frozen=True)
class Check:
    """`passed` is None if the data leave the question open."""

    name: str
    question: str
    passed: bool | None
    finding: str


@dataclass(frozen=True)
class Extent:
    """What the fit used. The middle 90% of its samples lie between `nearest` and `farthest`."""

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
    """z = 2 gamma L^(alpha - beta + 1) / D at the distances `near` and `median` of the `Extent`.

    `crossover` is where z = 1, if that lies among the measured distances.
    """

    near: Estimate | None
    median: Estimate | None
    crossover: float | None


@dataclass(frozen=True)
class PaperScheme:
    """The paper's three steps. `curves` holds what its plots show."""

    regime: str
    cv_slope: Estimate
    alpha: Estimate | None
    beta: Estimate | None
    covariance_excess: Estimate | None
    heterogeneous: bool | None
    curves: Columns = field(repr=False, compare=False)


@dataclass(frozen=True)
class Analysis:
    """The verdict on aligned tracks. What they cannot identify is None.

    regime: "noise", "force" or "undetermined". `reasons` says why it is undetermined.
    model_fits: False if no diffusion of this kind describes the tracks, None if they are too few.
    parameters: beta, D, alpha and gamma. Where one differs between tracks, this is its mean.
    heterogeneity: For D and for gamma.
    measurement_error: Its standard deviation at the median distance.
    rejected_fit: The parameters of the closest model, if it does not fit. They are no result.
    """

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
    curves: "Curves | None" = field(default=None, repr=False, compare=False)

    def summary(self) -> dict[str, Any]:
        """The verdict's part of summary.json."""
        return _plain(asdict(self))

    def sentences(self) -> list[str]:
        """The verdict in plain words. The warnings are not among them."""
        from targetstate.inference.sentences import sentences

        return sentences(self)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if key != "curves"}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if hasattr(value, "item") else value
