"""What a comparison needs of one condition."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from targetstate.estimation.lifetimes import Survival
from targetstate.inference.fit.fitting import Fit
from targetstate.inference.results import Dynamics
from targetstate.inference.verdict.smooth import Smooth


class Fitted(NamedTuple):
    dynamics: Dynamics
    smooth: Smooth | None

    @property
    def has_curves(self) -> bool:
        return bool(len(self.dynamics.table["distance"]))

    @property
    def fit(self) -> Fit:
        assert self.smooth
        return self.smooth.fit


@dataclass(frozen=True, eq=False)
class Condition:
    """`outcomes` has a row for each track.

    The curves that are compared were fitted `by_track`. What they are like, and where they are
    known, is then not blurred by groups whose differences cancel in the comparison. The fit that is
    `reported` has the groups as its units. `survival` may be the reason why there is none.
    """

    name: str
    outcomes: pd.DataFrame
    reported: Fitted
    by_track: Fitted
    survival: Survival | str
    frame: float

    @property
    def groups(self) -> np.ndarray:
        """The group of each track in the fit."""
        return self.outcomes["group"].to_numpy()[
            self.by_track.fit.likelihood.steps.source.outcome_row
        ]
