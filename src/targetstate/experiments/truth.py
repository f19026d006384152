"""What is true of one recording, and a comparison of two against that."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from targetstate.arrays import FloatArray
from targetstate.experiments.design import Design
from targetstate.experiments.recording import Recording
from targetstate.inference.analysis import Comparison
from targetstate.inference.comparison_results import Difference
from targetstate.inference.results import Estimate
from targetstate.inference.selection import DOMINANT_Z
from targetstate.model.distributions import distribution_of

# Curves are compared at these quantiles of the distances, and so weighted as the samples are.
QUANTILES = np.linspace(0.1, 0.9, 81)
# A true spread is that of so many tracks, whose parameters are at even quantiles.
_POPULATION = 20_000
# Two true values that differ by less than this share are the same.
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Truth:
    design: Design
    data: Recording

    @property
    def has_curves(self) -> bool:
        """A track that ends at its own value has a law of that value, and not of the distance."""
        return self.design.ends_at is None and not self.design.options.get("target")

    @cached_property
    def places(self) -> FloatArray:
        value = self.data.samples["value"].to_numpy()
        away = value[value > 0]
        return np.quantile(away if len(away) else [1.0], QUANTILES)

    @property
    def median(self) -> FloatArray:
        return self.places[len(QUANTILES) // 2 :][:1]

    def curve(self, role: str, distance: FloatArray) -> FloatArray:
        return self.design.curves[role](distance, self.design.means)

    def factors(self, role: str) -> FloatArray:
        """Each track's own, at the median distance."""
        own = self.design.curves[role](self.median, self.design.means | self.data.own)
        own = own * self.data.strengths[int(role == "noise")]
        return np.asarray(own / own.mean() if own.mean() else own * np.nan)

    def cv(self, role: str) -> float:
        """The spread between tracks. At one distance from its own end, a larger cell is noisier."""
        if role == "noise" and self.design.ends_at is not None:
            return math.nan
        random, even = np.random.default_rng(0), (np.arange(_POPULATION) + 0.5) / _POPULATION
        curve = self.design.curves[role]
        drawn = {
            name: distribution_of(one).quantile(random.permutation(even))
            for name, one in self.design.drawn.items()
            if name in curve.names
        }
        values = curve(self.median, self.design.means | drawn)
        if not values.any():
            return 0.0
        own = float(values.std() / abs(values.mean())) if values.mean() else math.inf
        return math.sqrt((1 + own**2) * (1 + self.design.group_cv**2) - 1)

    def regimes(self, near: float | None) -> tuple[str, str]:
        """As the power law and as the curves define it, with the fit's `near` distance if any."""
        if not self.has_curves:
            return "", ""
        L = np.append(self.places[0] if near is None else near, self.median)
        with np.errstate(all="ignore"):
            z = -2 * L * self.curve("force", L) / self.curve("noise", L)
        return ("force" if z.max() > DOMINANT_Z else "noise"), (
            "force" if z[0] > DOMINANT_Z else "noise"
        )

    @property
    def direction(self) -> str:
        force = self.curve("force", self.places)
        ways = bool(np.any(force < 0)), bool(np.any(force > 0))
        found = {(True, True): "mixed", (True, False): "towards", (False, True): "away"}
        return found.get(ways, "none") * self.has_curves


def covers(found: Estimate | None, truth: float) -> bool:
    return found is not None and bool(found.low <= truth <= found.high)


def score_comparison(first: Truth, second: Truth, found: Comparison | None) -> dict[str, Any]:
    """For each quantity, whether it truly differs and the p-value. For a ratio, its interval."""
    row: dict[str, Any] = {}
    differences = found.pairs[0].differences if found else {}
    for role in ("force", "noise"):
        a, b = (one.curve(role, first.places) for one in (first, second))
        one, spread = (differences.get(name, Difference()) for name in (role, f"{role}_spread"))
        cvs = first.cv(role), Truth(second.design, first.data).cv(role)
        with np.errstate(all="ignore"):
            ratio = b / a
        is_factor = one.ratio is not None and np.ptp(ratio) < _SAME
        row |= {
            f"{role}_differs": not np.allclose(a, b, rtol=_SAME, atol=0),
            f"{role}_p_value": one.p_value,
            f"{role}_ratio_width": one.ratio.high - one.ratio.low if one.ratio else math.nan,
            f"{role}_ratio_covered": float(covers(one.ratio, ratio[0])) if is_factor else math.nan,
            f"{role}_spread_differs": not np.isclose(*cvs, atol=_SAME, equal_nan=True),
            f"{role}_spread_p_value": spread.p_value,
        }
    return row
