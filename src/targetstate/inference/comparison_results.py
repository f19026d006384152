"""What a comparison of two conditions finds."""

import math
from dataclasses import dataclass, field

from targetstate.inference.results import Estimate


@dataclass(frozen=True)
class Difference:
    """How one quantity differs between two conditions: the second against the first.

    Attributes:
        p_value: The chance that equal conditions would seem to differ as much, corrected for the
            number of pairs. It is NaN if there was no test.
        detected: Whether that is below 0.01.
        ratio: An `Estimate` of the second over the first. It is None for a spread, for a force
            that is not clearly of one sign in the first, and for lifetimes that outlast the movie.
        difference: An `Estimate` of the second minus the first. For a spread, that of their CVs.
        changes_with_distance: Whether the evidence lies in how the difference changes with the
            distance, more than in its mean.
        distances: The range over which the curves were compared.
        reason: Why there is no test or no size, and what would give one. A force that is not known
            is still tested against one that dominates, if the noise does not differ.
    """

    p_value: float = math.nan
    detected: bool = False
    ratio: Estimate | None = None
    difference: Estimate | None = None
    changes_with_distance: bool = False
    distances: tuple[float, float] | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Pair:
    """Two conditions, compared.

    Attributes:
        first: The name of the one that serves as the baseline.
        second: That of the other.
        force: The `Difference` of their forces.
        noise: That of their noise.
        spread: That of the spread between their tracks, for each of "force" and "noise".
        units: What was taken as independent: "tracks", "groups within conditions" or "groups
            across conditions". It is None if a condition has no fit.
        lifetime: The `Difference` of their lifetimes, which needs no fit.
    """

    first: str
    second: str
    force: Difference
    noise: Difference
    spread: dict[str, Difference]
    units: str | None
    lifetime: Difference = field(default_factory=Difference)

    @property
    def differences(self) -> dict[str, Difference]:
        """All five, as "force", "noise", "force_spread", "noise_spread" and "lifetime"."""
        spreads = {f"{name}_spread": difference for name, difference in self.spread.items()}
        return {"force": self.force, "noise": self.noise, **spreads, "lifetime": self.lifetime}
