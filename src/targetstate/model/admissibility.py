"""Whether a force and a noise make a law: one under which every path is absorbed in the end.

Both must be finite wherever paths go, and the noise above 0. That is checked on a survey of
distances. The rest is Feller's test, on the scale function s with

    d ln(L s') / d ln L = 1 + z,    z = -2 L f / D.

The target attracts paths if s(0) is finite, and none leaves for good if s grows without bound.
"""

import math
from functools import lru_cache

import numpy as np

from targetstate.arrays import BoolArray, FloatArray
from targetstate.errors import InputError
from targetstate.model.expression import (
    FARTHEST,
    NEAREST,
    OVERFLOW_BELOW,
    Expression,
    Leading,
    Values,
)
from targetstate.model.law import Powers

# The survey's step in ln L, within this many e-folds of L = 1. Beyond them it is 1.
_STEP, _FINE = 0.02, 36
# It ends this many e-folds short of `escape`, where a difference to it still has seven digits.
_SHORT_OF_ESCAPE = 20
# A value this far from 1 is about to leave floating point, and is no mistake of the law.
_EXTREME = 1e150
# By this share, a leading power may miss the expression an e-fold below where it takes over.
_MISFIT = 0.02
# So many peaks are searched for a pole, each in this many rounds of this many points.
_PEAKS, _ROUNDS, _POINTS = 30, 10, 33
# At a pole, the value falls by this factor within this share of L.
_POLE_FACTOR, _POLE_WIDTH = 10, 1e-7
# Far out, z is averaged over this many points, since a periodic force has no limit.
_FAR_POINTS = 20_000


@lru_cache(maxsize=8)
def survey(escape: float | None) -> FloatArray:
    """The distances at which a law is checked. None is a round number, where a pole may lie."""
    coarse = np.arange(math.log(NEAREST), math.log(FARTHEST))
    u = np.union1d(
        coarse[np.abs(coarse) > _FINE], np.arange(-_FINE, _FINE, _STEP) + _STEP / math.pi
    )
    return np.exp(u) if escape is None else escape / (1 + np.exp(-u[u < _SHORT_OF_ESCAPE]))


def check_law(force: Expression, noise: Expression, values: Values, escape: float | None) -> None:
    """Raise an InputError that says what is wrong with this subpopulation, if anything is."""
    leading = force.leading(values), noise.leading(values)
    for expression, power in zip((force, noise), leading, strict=True):
        _check_continuation(expression, values, power)
    distance = survey(escape)
    distance = distance[distance >= max(power.nearest for power in leading)]
    is_noiseless = not noise(distance, values).any()
    for expression in [force] if is_noiseless else [noise, force]:
        distance = _within_floating_point(expression, values, distance)
        _check_peaks(expression, values, distance)
    if is_noiseless and len(stalled := distance[force(distance, values) >= 0]):
        raise InputError(
            f"The target is never reached: there is no noise, and at L = {stalled[0]:.3g} the "
            "force does not point towards it. Make the force negative everywhere, or add noise."
        )
    check_target(Powers.of(*leading))
    if is_noiseless:
        return
    if escape is None:
        _check_return(force, noise, values, distance[-1])
    else:
        _check_escape(force, noise, values, escape)


@np.errstate(all="ignore")
def _check_continuation(expression: Expression, values: Values, power: Leading) -> None:
    """The leading power may stand in for lost digits, but not for values that do not exist."""
    L = power.nearest * np.exp(np.linspace(-1, 0, 1000))
    value, error = expression.with_error(L, values)
    is_beyond = error[0] == np.inf or abs(value[0]) < 1 / _EXTREME
    if power.nearest < 2 * NEAREST or (is_beyond and power.nearest < OVERFLOW_BELOW):
        return
    if len(broken := np.flatnonzero(~np.isfinite(value))):
        cure = "Rewrite it so that it does not overflow, as tanh does for a step."
        if error[broken[-1]] != np.inf:
            cure = "Roots, logarithms and broken powers need positive values, as from max(x, 0)."
        raise _unsound(expression, math.nan, f"below L = {L[broken[-1]]:.2g}", cure)
    if not abs(value[0] / (power.coefficient * L[0] ** power.exponent) - 1) < _MISFIT:
        raise InputError(
            f"{expression.role} loses its digits below L = {power.nearest:.2g}, before it is a "
            "power of L. Avoid the difference of nearly equal numbers, as expm1(L) does."
        )


def _within_floating_point(expression: Expression, values: Values, L: FloatArray) -> FloatArray:
    """The distances up to where the expression overflows, which paths need never reach."""
    value, error = expression.with_error(L, values)
    is_noise = expression.role == "noise"

    def is_sound(values: FloatArray) -> BoolArray:
        return np.isfinite(values) & (values > 0) if is_noise else np.isfinite(values)

    sound = is_sound(value)
    if sound.all():
        return L
    end = int(np.argmin(sound))
    if end and (error[end] == np.inf or (is_noise and value[end - 1] < 1 / _EXTREME)):
        return L[:end]
    if not end:
        cure = "Correct it."
        if value[0] == 0:
            cure += " If it only underflows, add a tiny constant."
        raise _unsound(expression, value[0], "close to the target", cure)
    edge = L[end - 1 : end + 1]
    for _ in range(_ROUNDS):
        points = np.linspace(edge[0], edge[1], _POINTS)
        last = max(1, int(np.argmin(is_sound(expression(points, values)))))
        edge = points[last - 1 : last + 1]
    cure = f"Correct it, or end paths there with an escape of {edge[0]:.6g} or less."
    raise _unsound(expression, value[end], f"from L = {edge[0]:.6g} on", cure)


def _unsound(expression: Expression, value: float, where: str, cure: str) -> InputError:
    fault = "not finite" if not math.isfinite(value) else "negative" if value < 0 else "0"
    if expression.role == "noise":
        cure = f"It is a variance, and must be finite and above 0. {cure}"
    return InputError(f"{expression.role} is {fault} {where}. {cure}")


@np.errstate(all="ignore")
def _check_peaks(expression: Expression, values: Values, L: FloatArray) -> None:
    """Between the survey's points, nothing may have a pole, and the noise may not touch 0."""
    for power in (1, -1) if expression.role == "noise" else (1,):
        size = np.abs(expression(L, values)) ** power
        sides = np.array([size[:-2], size[2:]])
        # Rounding makes peaks on a plateau, which do not count.
        is_peak = (size[1:-1] >= sides.max(axis=0)) & (size[1:-1] > 1.001 * sides.min(axis=0))
        if not len(peaks := np.flatnonzero(is_peak)[:_PEAKS]):
            continue
        top, reach = L[peaks + 1], (L[peaks + 2] - L[peaks]) / 2
        for _ in range(_ROUNDS):
            points = np.clip(top + np.linspace(-reach, reach, _POINTS), L[0], L[-1])
            size = np.abs(expression(points, values)) ** power
            top, reach = points[size.argmax(axis=0), range(len(top))], 2 * reach / (_POINTS - 1)
        beside = np.abs(expression(top * (1 - _POLE_WIDTH), values)) ** power
        if len(poles := top[~(size.max(axis=0) <= _POLE_FACTOR * beside)]):
            cure = "Correct it, or end paths before that with an escape."
            value = math.inf if power == 1 else 0
            raise _unsound(expression, value, f"at L = {poles[0]:.6g}", cure)


def check_target(powers: Powers) -> None:
    """Raise an InputError unless paths reach the target under these leading powers."""
    if powers.arrives:
        return
    force = f"{-powers.gamma:.3g} L^{powers.alpha:.3g}" if powers.gamma else "0"
    noise = f"{powers.D:.3g} L^{powers.beta:.3g}" if powers.D else "0"
    reason = (
        "paths slow down and only come ever closer. It takes a noise with an exponent below 2, or "
        "a negative force with one below 1. Or aim at a small distance a: write (L + a) for L."
        if powers.attracts
        else "the force holds paths off. A force towards the target is negative."
    )
    raise InputError(
        f"The target is never reached. Near it the force is {force} and the noise {noise}, so "
        + reason
    )


@np.errstate(all="ignore")
def _check_return(force: Expression, noise: Expression, values: Values, farthest: float) -> None:
    """Paths come back from any distance if s grows without bound: if 1 + z is not negative."""
    L = farthest * np.linspace(0.5, 1, _FAR_POINTS)
    growth = np.clip(1 - 2 * L * (force(L, values) / noise(L, values)), -_EXTREME, _EXTREME)
    growth /= max(1.0, np.abs(growth).max())
    if growth.mean() < -5 * growth.std() / math.sqrt(_FAR_POINTS) - 1e-9:
        raise InputError(
            "Paths can leave for good: far from the target the force drives them away, and noise "
            "does not bring them back. Add an escape, the distance at which a path counts as "
            "gone, or give the law a duration. Or check the sign: a force towards the target is "
            "negative."
        )


def _check_escape(force: Expression, noise: Expression, values: Values, escape: float) -> None:
    """Feller's test once more, with the distance to `escape` in place of L."""
    outwards = force.leading(values, below=escape)
    inwards = outwards._replace(coefficient=-outwards.coefficient)
    powers = Powers.of(inwards, noise.leading(values, below=escape))
    # So close to a boundary, rounding leaves an exponent few digits.
    powers = powers._replace(alpha=round(powers.alpha, 3), beta=round(powers.beta, 3))
    if powers.attracts and not powers.arrives:
        raise InputError(
            f"escape = {escape:g} is never reached: paths slow down and only come ever closer to "
            f"it. Put it a little nearer, such as at {0.99 * escape:g}."
        )
