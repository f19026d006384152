"""Where the paper changes from one formula to another, along a row of a sweep's points.

Noise dominates the approach for alpha ≥ beta (Eq. 7), and the force for alpha < beta (Eq. 8). So a
boundary lies where alpha - beta passes 0, or where gamma or D does. Within the force's regime, the
small-noise mean has a pole at beta = 2 alpha, and its values jump there too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from targetstate.model.ensemble import model_of
from targetstate.theory.regimes import regime


@dataclass(frozen=True)
class RegimeChanges:
    """`regimes` has each point's. The paper's values jump before each of the places in `breaks`.

    `boundaries` has the places after which the regime changes, and how far on the way to the next
    point that is if the settings move in a straight line. Where that is unknown it is None.
    """

    regimes: list[str]
    boundaries: dict[int, float | None]
    breaks: list[int]

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(name for name, _ in groupby(self.regimes))

    @property
    def has_pole(self) -> bool:
        return len(self.breaks) > len(self.boundaries)


@dataclass(frozen=True)
class _Position:
    regime: str
    alpha: float
    beta: float
    # Whether the law has both a force and noise.
    has_both: bool
    is_power_law: bool

    @property
    def side_of_pole(self) -> float:
        """Its sign tells the side. It is 0 where the small-noise mean is not used."""
        return self.beta - 2 * self.alpha if self.regime == "force" and self.has_both else 0


def regime_changes(points: Sequence[Mapping[str, Any]]) -> RegimeChanges:
    """Along the points with these settings."""
    positions, boundaries, breaks = list(map(_position, points)), {}, []
    for place, (before, after) in enumerate(pairwise(positions)):
        if before.regime != after.regime:
            boundaries[place] = _share(before, after)
        if before.regime != after.regime or before.side_of_pole * after.side_of_pole < 0:
            breaks.append(place + 1)
    return RegimeChanges([position.regime for position in positions], boundaries, breaks)


def _position(settings: Mapping[str, Any]) -> _Position:
    law = model_of(settings)
    powers, has_both = law.representatives()[0].leading_powers(), law.has_force and law.has_noise
    return _Position(regime(law), powers.alpha, powers.beta, has_both, "force" not in settings)


def _share(before: _Position, after: _Position) -> float | None:
    """How far on the way from one point to the next the regime changes."""
    if not (before.is_power_law and after.is_power_law) or "mixed" in (before.regime, after.regime):
        return None
    if before.has_both and after.has_both:
        first, second = before.alpha - before.beta, after.alpha - after.beta
        return first / (first - second)
    has_same_powers = (before.alpha, before.beta) == (after.alpha, after.beta)
    if before.has_both == after.has_both or not has_same_powers:
        return None
    # Any force or noise at all takes the law out of the regime that it has without.
    return 1.0 if before.has_both else 0.0
