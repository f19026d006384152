"""What describes one kind of experiment: its true law, how it is recorded, and its targets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.expression import Expression

POWER_LAW = "-gamma * L^alpha; D * L^beta"
# The parameter that may differ between tracks, for each curve.
FACTORS = {"force": "gamma", "noise": "D"}


@dataclass(frozen=True)
class Cell:
    """One kind of experiment. Frames are taken at fixed times, so the hit falls between two.

    Attributes:
        section: A key of `cells.SECTIONS`.
        label: Its name in tables and figures.
        law: The true "force; noise", with its `parameters`.
        process: "ends" records the last `duration` before each hit. A key of `movies.PROCESSES`
            records the first `duration` of every track, whether or not it arrives.
        frames: Their number in that time. A movie has one more, at its start.
        error: The standard deviation of an added measurement error.
        relative_error: The same, as a share of one frame's noise at the median distance.
        flaw: One of those that `recording` or `movies` knows.
        alignment: Options of `align`.
        rivals: Wrong laws, which are fitted beside the true one.
        regime: The right answer, or "" if it is not scored. Likewise `direction`.
        targets: Limits on columns of the summary. `summary.MEASURES` says which side is good.
    """

    section: str
    label: str
    law: str
    parameters: Mapping[str, Parameter]
    tracks: int
    start: Parameter
    duration: float
    frames: int
    process: str = "diffusion"
    error: float = 0.0
    relative_error: float = 0.0
    flaw: str = ""
    alignment: Mapping[str, Any] = field(default_factory=dict)
    rivals: tuple[str, ...] = ()
    regime: str = ""
    direction: str = ""
    targets: Mapping[str, float] = field(default_factory=dict)

    @property
    def interval(self) -> float:
        """The time between frames."""
        return self.duration / self.frames

    @property
    def curves(self) -> dict[str, Expression]:
        """The true "force" and "noise"."""
        texts = zip(FACTORS, self.law.split(";"), strict=True)
        return {role: Expression(role, text.strip(), self.parameters) for role, text in texts}

    @property
    def means(self) -> dict[str, float]:
        """Of the parameters, over tracks."""
        return {name: _moment(parameter, 1) for name, parameter in self.parameters.items()}

    def cv(self, role: str) -> float:
        """The true spread between tracks of the "force" or the "noise". NaN if it has no truth."""
        if role == "noise" and self.process == "growth":
            return math.nan  # At one distance from division, a larger cell is noisier.
        factor = self.parameters.get(FACTORS[role], 0.0)
        if distribution_of(factor).is_fixed:
            return 0.0
        return math.sqrt(_moment(factor, 2) / _moment(factor, 1) ** 2 - 1)


def _moment(parameter: Parameter, power: int) -> float:
    if isinstance(parameter, int | float):
        return float(parameter**power)
    return float(parameter.mean_power(power))
