"""Force and noise as smooth curves: natural cubic splines, with a penalty on their bending."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from targetstate.arrays import FloatArray
from targetstate.inference.fit.fitting import Fit, maximise
from targetstate.inference.fit.guess import Sketch
from targetstate.inference.fit.likelihood import Likelihood
from targetstate.inference.fit.parameters import SHARED, Bounds, Family, Theta

# Tuned on the errors and the coverage of the calibration study.

# The most knots of each curve, and the steps that each further one needs.
_KNOTS, _FEWEST_KNOTS, _STEPS_PER_KNOT = {"force": 8, "noise": 7}, 4, 50
# They span the distances between these quantiles.
_SPAN = 0.005, 0.995
# The weights that are tried for the force's bending in units of a step's scatter, that of ln D, and
# the rise of ln D. The last of each leaves a band a little room.
_STIFFNESS = np.logspace(-2, 4, 13), np.logspace(-2, 5, 15), np.logspace(-2, 3.5, 12)
_FIRST_STIFFNESS = 3.0, 3.0, 0.01
# The stiffness that the evidence favours is divided by this, so that bands also cover the bias.
_UNDERSMOOTHING = 3.0
# The prior standard deviation of the force, in units of its first guess plus D / L. It holds the
# search in the direction that arrivals leave open.
_FORCE_PRIOR = 10.0
# The prior standard deviation of ln D is so wide that it only makes the prior proper.
_NOISE_PRIOR = 100.0
# A level force rises by about the inverse of this between knots, in units of a step's scatter.
_LEVEL_WEIGHT = 1e3
# ln D is extended along its slope, but no further than this.
_LARGEST_LOG_NOISE = 60
# In log-likelihood, what a parameter gains by chance once in 20 times.
_PRICE = 2.0


@dataclass(frozen=True, eq=False)
class Spline:
    """A curve through values at the distances `knots`, over ln L if `is_logarithmic` or else L.

    Beyond each end it goes on straight if it `extends` there, and is otherwise level.
    """

    knots: FloatArray
    is_logarithmic: bool
    extends: tuple[bool, bool]
    _bases: dict[bytes, FloatArray] = field(default_factory=dict)

    @cached_property
    def _unit_curves(self) -> CubicSpline:
        x = np.log(self.knots) if self.is_logarithmic else self.knots
        return CubicSpline(x, np.eye(len(x)), bc_type="natural")

    def basis(self, L: FloatArray) -> FloatArray:
        if (key := L.tobytes()) not in self._bases:
            curves, x = self._unit_curves, np.log(L) if self.is_logarithmic else L
            inside = np.clip(x, curves.x[0], curves.x[-1])
            beyond = (x - inside) * np.where(x < inside, *self.extends)
            self._bases[key] = curves(inside) + beyond[:, None] * curves(inside, 1)
        return self._bases[key]

    @cached_property
    def bending(self) -> FloatArray:
        """Rows that give the second differences at the inner knots."""
        x = self._unit_curves.x
        return np.asarray(self._unit_curves(x[1:-1], 2) * ((x[2:] - x[:-2]) / 2)[:, None] ** 2)


@dataclass(frozen=True, eq=False)
class Splines(Family):
    """f = L^power times one spline, and ln D another, in the order of `names`.

    The force's values are in `units` of a step's scatter at their knots. `prior` is their standard
    deviation, and `stiffness` has the weight of each of the `_penalties`. A force that `is_level`
    is the same at all knots.
    """

    force: Spline
    noise: Spline
    power: float
    units: FloatArray
    prior: FloatArray
    stiffness: tuple[float, ...] = _FIRST_STIFFNESS
    is_level: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        curves = {"force": self.force, "noise": self.noise}
        return tuple(f"{name}_{k}" for name in curves for k in range(len(curves[name].knots)))

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        force = [Bounds(-1e3 * x, 1e3 * x, x / 2) for x in self.prior]
        noise = [Bounds(-40.0, 15.0, 2.0)] * len(self.noise.knots)
        return dict(zip(self.names, force + noise, strict=True))

    def force_and_noise(self, theta: Theta, L: FloatArray) -> tuple[FloatArray, FloatArray]:
        force, noise = np.split(theta.vector(self.names), [len(self.units)])
        log_noise = np.clip(self.noise.basis(L) @ noise, -_LARGEST_LOG_NOISE, _LARGEST_LOG_NOISE)
        return self.force.basis(L) @ (force * self.units) * L**self.power, np.exp(log_noise)

    def has_force(self, theta: Theta) -> bool:
        return True

    @cached_property
    def _penalties(self) -> FloatArray:
        """The force's bending, that of ln D, its slope, and the prior, each over all `names`."""
        forces, noises = np.split(np.eye(len(self.names)), [len(self.units)])
        prior = np.eye(len(self.names)) / np.append(self.prior, [_NOISE_PRIOR] * len(noises))
        if self.is_level:
            rises = np.diff(self.units[:, None] * forces, axis=0) / self.units.mean()
            prior = np.vstack([prior, _LEVEL_WEIGHT * rises])
        rows = (
            self.force.bending * self.units / self.units[1:-1, None] @ forces,
            self.noise.bending @ noises,
            noises[-1:] - noises[:1],
            prior,
        )
        return np.array([matrix.T @ matrix for matrix in rows])

    def penalty(self, names: Sequence[str]) -> FloatArray:
        """The curves' parameters come first among the `names`."""
        own = np.tensordot([*self.stiffness, 1], self._penalties, 1)
        return np.pad(own, (0, len(names) - len(own)))

    def evidence(
        self, stiffness: FloatArray, here: FloatArray, slope: FloatArray, information: FloatArray
    ) -> FloatArray:
        """For each row of `stiffness`, the log marginal likelihood less the log-likelihood `here`.

        The log-likelihood is taken as a parabola.
        """
        own = slice(len(self.names))
        penalty = np.tensordot(stiffness, self._penalties[:-1], 1) + self._penalties[-1]
        pull, curvature = penalty @ here[own], information[own, own] + penalty
        # Wild data give information that swamps the penalty, and is singular once rounded.
        curvature *= 1 + 1e-12 * np.eye(len(self.names))
        gradient = slope[own] - pull
        move = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        volume = np.linalg.slogdet(penalty)[1] - np.linalg.slogdet(curvature)[1]
        return np.asarray(np.sum(gradient * move - pull * here[own], axis=-1) + volume) / 2

    def retuned(self, here: FloatArray, scores: FloatArray, information: FloatArray) -> "Splines":
        # Tracks that scatter more than their steps imply hold that much less evidence.
        ratios = np.var(scores, axis=0) * len(scores) / (np.diag(information) + 1e-300)
        excess = max(float(np.median(ratios[: len(self.names)])), 1.0)
        slope, best = scores.sum(axis=0) / excess, np.array(self.stiffness)
        for part, weights in enumerate(_STIFFNESS):
            tried = np.tile(best, (len(weights), 1))
            tried[:, part] = weights
            best = tried[np.argmax(self.evidence(tried, here, slope, information / excess))]
        return replace(self, stiffness=tuple(best * excess / _UNDERSMOOTHING))


def _knots(likelihood: Likelihood, most: int, place: FloatArray, back: np.ufunc) -> FloatArray:
    """Halfway between even steps in `place` and equal counts of samples."""
    count = int(np.clip(likelihood.scored.sum() // _STEPS_PER_KNOT, _FEWEST_KNOTS, most))
    quantiles = np.quantile(place, np.linspace(*_SPAN, count))
    if quantiles[0] == quantiles[-1]:
        quantiles[[0, -1]] = place.min(), place.max()
    return np.asarray(back((quantiles + np.linspace(quantiles[0], quantiles[-1], count)) / 2))


def fit_curves(
    likelihood: Likelihood, seen: Sketch, power: float | None, shared: dict[str, float]
) -> Fit:
    """With a `power`, the force is sought near that power of L, and otherwise near a straight line.

    The search sets out from the law `seen`, and also adjusts the `shared` parameters.
    """
    L = likelihood.covered
    # A logarithm would spend its knots on the few samples next to the target.
    low = np.quantile(L, 0.1)
    noise_knots = _knots(likelihood, _KNOTS["noise"], np.log(L / low + 1), np.expm1) * low
    noise = Spline(np.unique(np.maximum(noise_knots, low / 2)), True, (True, False))
    if power is None:
        force = Spline(
            _knots(likelihood, _KNOTS["force"], np.log1p(L), np.expm1), False, (True, False)
        )
    else:
        knots = _knots(likelihood, _KNOTS["force"], np.log(L / low + 1), np.expm1) * low
        force = Spline(np.unique(np.maximum(knots, low / 2)), True, (False, False))

    def at(knots: FloatArray, values: FloatArray) -> FloatArray:
        return np.interp(np.log(knots), np.log(seen.distance), values)

    scatter = np.exp(at(force.knots, np.log(seen.noise)) / 2)
    speed = at(force.knots, seen.speed)
    prior = _FORCE_PRIOR * (np.abs(speed) / scatter + scatter / force.knots.clip(min=low))
    units = scatter / force.knots ** (power or 0)
    family = Splines(force, noise, power or 0.0, units, prior)
    values = np.append(-speed / scatter, at(noise.knots, np.log(seen.noise)))
    start = Theta(family, shared).at(family.names, values)
    return maximise(likelihood, start, (*family.names, *shared))


def priced_evidence(fit: Fit) -> float:
    """The `evidence`, less a price for each parameter that is fitted beside the curves."""
    return evidence(fit) - _PRICE * sum(name in SHARED for name in fit.free)


def evidence(fit: Fit, force_stiffness: float | None = None) -> float:
    """The log marginal likelihood of the curves."""
    family = fit.theta.family
    assert isinstance(family, Splines)
    stiffness = np.array([force_stiffness or family.stiffness[0], *family.stiffness[1:]])
    here = fit.theta.vector(fit.free)
    # At the maximum the penalty balances the slope. One track that the quadrature fails to resolve
    # can make the measured slope any size.
    slope = family.penalty(fit.free) @ here
    return fit.total + float(family.evidence(stiffness, here, slope, fit.information))
