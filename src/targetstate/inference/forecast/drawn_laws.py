"""Laws that a fit allows, drawn from its uncertainty and tabulated for the futures of tracks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from targetstate.arrays import BoolArray, FloatArray
from targetstate.inference.fit.fitting import Fit, inverted
from targetstate.inference.fit.likelihood import LARGEST_OFFSET
from targetstate.inference.fit.parameters import SPREAD_KEYS, Theta
from targetstate.simulation.futures import LawTables

# So many laws are drawn, with tables of so many distances and times.
LAWS, _CELLS, _TIMES = 256, 129, 41
# After the last sample a trend goes on, for as long again as it has lasted, at a share of its late
# slope that is uniform up to this.
_GOING_ON = 1.5


@dataclass(frozen=True, eq=False)
class DrawnLaws:
    """In the units of the fit's steps. Distances count from a `depth` beyond the user's target.

    The tables end at the `edge`, which `reflects` or not. The force is 0 with the chance
    `unforced`. Each trend, of the force's factor, its drift and the noise, `goes_on` after the last
    sample or not.
    """

    fit: Fit
    depth: float
    edge: float
    reflects: bool
    unforced: float
    goes_on: BoolArray

    @cached_property
    def _law(self) -> Fit:
        """Without the spreads among its parameters. Their doubt is in their size."""
        return self.fit.keeping(self.fit.fixing(*SPREAD_KEYS))

    @cached_property
    def draws(self) -> FloatArray:
        """Of the parameters about their estimate, in opposite pairs, from Student's distribution.

        In each direction, the variance is the larger of the model's and the sandwich's.
        """
        model, sandwich = self._law.covariances
        scale = np.sqrt(np.diag(model))
        unit, least = np.outer(scale, scale), 1e-10 * np.eye(len(scale))
        model = model / unit + least
        ratios, axes = eigh(sandwich / unit, model, check_finite=False)
        larger = (model @ axes) * np.maximum(ratios, 1) @ (model @ axes).T
        # This root is unique, so that rounding cannot change the draws.
        root = scale[:, None] * np.linalg.cholesky(larger + least)
        random, freedom = np.random.default_rng(0), max(self.fit.likelihood.steps.units - 1, 3)
        weights = np.sqrt(LAWS / 2 * freedom / random.chisquare(freedom, (LAWS // 2, 1)))
        normal = np.linalg.qr(random.standard_normal((len(scale), LAWS // 2)).T)[0] * weights
        return np.asarray(np.vstack([normal, -normal]) @ root.T)

    def draws_without(self, is_out: BoolArray) -> FloatArray:
        """As if these tracks had not been fitted, by one Newton step."""
        law = self._law
        scores = law.scores - law.scores.mean(axis=0)
        curvature = law.information * (1 - is_out.mean()) + law.prior
        return np.asarray(self.draws - inverted(curvature) @ scores[is_out].sum(axis=0))

    def tables(self, draws: FloatArray) -> LawTables:
        (force, log_noise), (by_force, by_noise) = self._curves
        force, x = force + draws @ by_force.T, self._grid.distance
        force[np.arange(LAWS) % (LAWS // 2) < round(self.unforced * LAWS / 2)] = 0
        log_noise = log_noise + np.clip(draws @ by_noise.T, -LARGEST_OFFSET, LARGEST_OFFSET)
        scatter, slope = np.exp(log_noise / 2), np.gradient(force, x, axis=1)
        bend, s_slope = (np.gradient(curve, x, axis=1) for curve in (slope, scatter))
        room = np.broadcast_to(self.fit.likelihood.room(self._places), force.shape)

        seen, going_on = self._trends[0][:, None] + np.moveaxis(self._trends[1] @ draws.T, -1, 1)
        share = np.random.default_rng(0).uniform(0, _GOING_ON, (LAWS, 1, 1))
        trends = np.clip(seen + share * self.goes_on * going_on, -LARGEST_OFFSET, LARGEST_OFFSET)
        of_force, drift, of_noise = np.moveaxis(trends, -1, 0)
        in_time = np.exp(of_force), drift * self.fit.likelihood.drift_unit, np.exp(of_noise / 2)
        curves = np.stack([force, slope, bend, scatter, s_slope, room], axis=-1)
        return self._grid._replace(curves=curves, trends=np.stack(in_time, axis=-1))

    @cached_property
    def _grid(self) -> LawTables:
        """The distances and times of the tables."""
        likelihood, steps = self.fit.likelihood, self.fit.likelihood.steps
        softening = np.quantile(steps.to_user(likelihood.covered), 0.1) / steps.length_unit / 4
        spacing = math.log1p(self.edge / softening) / (_CELLS - 1)
        distance = softening * np.expm1(spacing * np.arange(_CELLS))
        span = 2 * likelihood.timescale.last / steps.time_unit if likelihood.timescale else 1.0
        empty, time_step = np.empty(0), span / (_TIMES - 1)
        return LawTables(distance, softening, spacing, self.reflects, empty, time_step, empty)

    @cached_property
    def _places(self) -> FloatArray:
        """Where the tables read the law. A force that diverges is cut off within the first cell."""
        x, offset = self._grid.distance, self.fit.likelihood.steps.from_user(0.0)
        return np.asarray(np.maximum(x - self.depth, max(x[1] / 2, self.depth)) + offset)

    @cached_property
    def _curves(self) -> tuple[FloatArray, FloatArray]:
        def curves(theta: Theta) -> FloatArray:
            force, noise = theta.force_and_noise(self._places)
            return np.array([force, np.log(noise)])

        return self._law.linearised(curves)

    @cached_property
    def _trends(self) -> tuple[FloatArray, FloatArray]:
        """By time: ln of the force's factor, the drift, and ln of the noise's, with their slopes.

        The second of each is what it gains if its slope over the last third goes on.
        """
        timescale = self.fit.likelihood.timescale
        if not (timescale and self.fit.theta.trends[:3].any()):
            return np.zeros((2, 1, 3)), np.zeros((2, 1, 3, len(self._law.free)))
        times, late = np.linspace(0, 2 * timescale.last, _TIMES), timescale.last
        after_switch = np.nextafter(timescale.switch or 0, late)
        earlier = max(late - (late - timescale.first) / 3, after_switch)
        rise = np.diff(timescale.powers(np.array([earlier, late])), axis=0)
        going_on = np.maximum(times - late, 0)[:, None] * rise / max(late - earlier, times[1])
        powers = np.array([timescale.powers(times), going_on])
        return self._law.linearised(lambda theta: powers[..., 1:] @ theta.trends[:3].T)
