"""Where the paper changes from one formula to another, along a row of a sweep's points."""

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
    has_both: bool
    is_short: bool

    @property
    def side_of_pole(self) -> float:
        """That of the small-noise mean, at beta = 2 alpha. 0 where that formula is not used."""
        return (self.beta - 2 * self.alpha) * (self.regime == "force" and self.has_both)


def regime_changes(points: Sequence[Mapping[str, Any]]) -> RegimeChanges:
    """Along the points with these settings."""
    positions, boundaries, breaks = list(map(_position, points)), {}, []
    for place, (one, other) in enumerate(pairwise(positions)):
        if one.regime != other.regime:
            boundaries[place] = _share(one, other)
        if one.regime != other.regime or one.side_of_pole * other.side_of_pole < 0:
            breaks.append(place + 1)
    return RegimeChanges([one.regime for one in positions], boundaries, breaks)


def _position(settings: Mapping[str, Any]) -> _Position:
    law = model_of(settings)
    powers, has_both = law.representatives()[0].leading_powers(), law.has_force and law.has_noise
    return _Position(regime(law), powers.alpha, powers.beta, has_both, "force" not in settings)


def _share(one: _Position, other: _Position) -> float | None:
    if not (one.is_short and other.is_short) or "mixed" in (one.regime, other.regime):
        return None
    if one.has_both and other.has_both:
        first, second = one.alpha - one.beta, other.alpha - other.beta
        return first / (first - second)
    if one.has_both == other.has_both or (one.alpha, one.beta) != (other.alpha, other.beta):
        return None
    # Any force or noise at all takes the law out of the regime that it has without.
    return float(one.has_both)
