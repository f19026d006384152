"""The paper's formulas for any law, through the powers of L that lead it at the target."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.model.distributions import Parameter, distribution_of
from targetstate.model.ensemble import checked_law, checked_start
from targetstate.model.law import Powers
from targetstate.parallel import one_matrix_thread
from targetstate.theory.formulas.bessel import bessel_moments
from targetstate.theory.formulas.moments import (
    Moments,
    check_exponents,
    checked_prediction,
    power_law_moments,
    small_noise_terms,
)
from targetstate.theory.overlooked import overlooked_share
from targetstate.theory.prediction import Prediction, checked_tau, without_values
from targetstate.theory.regimes import regime_of
from targetstate.theory.solver.average import Ensemble

# An average begins with at most this many values of one parameter, and about this many
# subpopulations. Refinement ends at the second pair.
_FIRST_VALUES, _FIRST_SUBPOPULATIONS = 24, 150
_MOST_VALUES, _MOST_SUBPOPULATIONS = 250, 5000
# It is compared with one of this share of the values. The first difference counts as converged.
# If the second still remains at the end, the formulas are refused.
_COARSER, _TOLERANCE, _DIVERGENT = 0.7, 1e-4, 0.05

_NOT = "The paper's formulas do not apply: "


def paper(model: Law, tau: ArrayLike, *, start: Parameter | None = None) -> Prediction:
    """The paper's mean, variance and covariance, for the model's `regime` (Eq. 16 to 38).

    They assume an infinitely far start. For a power law they are exact without a force or without
    noise, and otherwise approximations. Any other law enters with its leading powers at the target.

    Args:
        model: A `Model` or a `Diffusion`. Its parameters may be distributions.
        tau: One time before arrival or a list of them, above 0.
        start: Only for a law with an `escape`: each subpopulation then counts by its chance of
            arriving from there.

    Returns:
        The moments at those times. `survival` is 1, and so is `arrival`, which with an `escape` is
        NaN. `notes` gives the leading powers of a `Diffusion`, and says what was neglected.
        If an average over its parameters does not converge, the moments are NaN.

    Raises:
        InputError: A time is not above 0.
        NotApplicable: The formulas have no meaning for this model. The message says why.

    Example:
        >>> ts.theory.paper(ts.Model(beta=1, gamma=0, D=0.2), [1, 2]).mean
        array([0.2, 0.4])
    """
    model, tau = checked_law(model), checked_tau(tau)
    if isinstance(model, Model):
        return power_law_moments(model, tau)
    stated = _statement([one.leading_powers() for one in model.representatives()])
    try:
        if short := model.short_form():
            prediction = power_law_moments(short, tau)
        else:
            with np.errstate(all="ignore"):
                prediction = _of_leading_powers(model, tau, start)
    except NotApplicable as reason:
        raise NotApplicable(f"{reason} {stated}") from None
    arrival = math.nan if model.escape else 1.0
    return replace(prediction, notes=(stated, *prediction.notes), arrival=arrival)


def _statement(powers: list[Powers]) -> str:
    def span(name: str) -> str:
        low, high = (f"{end(getattr(one, name) for one in powers):.4g}" for end in (min, max))
        return f"{name} = {low}" if low == high else f"{name} from {low} to {high}"

    def term(role: str, formula: str, strength: str, exponent: str) -> str:
        if not any(getattr(one, strength) for one in powers):
            return f"there is no {role}"
        if all(getattr(one, f"{role}_is_power") for one in powers):
            return f"the {role} is {formula} with {span(exponent)} and {span(strength)}"
        return f"the {role} is no power of L, but close to one with {span(exponent)}"

    force, noise = (
        term("force", "-gamma L^alpha", "gamma", "alpha"),
        term("noise", "D L^beta", "D", "beta"),
    )
    return f"Leading powers at the target: {force}, and {noise}."


@one_matrix_thread
def _of_leading_powers(law: Law, tau: FloatArray, start: Parameter | None) -> Prediction:
    extremes = [one.leading_powers() for one in law.representatives()]
    _check(extremes)
    notes = ["The formulas hold only as far as the law follows these powers."]
    if regime_of(extremes[0]) == "force" and law.has_noise:
        notes.append("They are an expansion to first order in D.")
    elif law.has_force and law.has_noise:
        notes.append("They ignore the force.")

    names, ensemble = _parameters_that_matter(law), None
    if names and law.escape and start is None:
        notes.append("Without a start, subpopulations do not count by their chance of arriving.")
    elif names and law.escape and start is not None:
        names, ensemble = (
            list(law.parameters),
            Ensemble(distribution_of(checked_start(start, law)), tau[:1]),
        )
    spreads = {name: distribution_of(law.parameters[name]) for name in names}
    continuous = {name: one for name, one in spreads.items() if one.is_continuous}
    ranges = len(continuous)
    size = min(max(round(_FIRST_SUBPOPULATIONS ** (1 / max(ranges, 1))), 2), _FIRST_VALUES)

    def averaged(size: int) -> Moments:
        return _average(*_subpopulations(law, names, size, ensemble), tau)

    moments = averaged(size)
    prediction = checked_prediction(tau, moments, tuple(notes))
    if not ranges:
        return prediction

    coarser = [averaged(int(_COARSER * size))]
    while True:
        # Where an average is hard, two rules may agree by chance. So the last three have to.
        errors = [_change(one, moments) for one in coarser[-2:]]
        errors += [overlooked_share(law, k, one.quadrature(size)) for k, one in continuous.items()]
        if (error := max(errors)) <= _TOLERANCE:
            break
        size = math.ceil(size / _COARSER)
        if size > _MOST_VALUES or size**ranges > _MOST_SUBPOPULATIONS:
            return _unsettled(tau, error, notes)
        coarser.append(moments)
        moments = averaged(size)
    return replace(checked_prediction(tau, moments, tuple(notes)), error=error)


def _unsettled(tau: FloatArray, error: float, notes: list[str]) -> Prediction:
    """For an average that the finest rule still changes by this `error`."""
    if not error < _DIVERGENT:
        raise NotApplicable(
            _NOT + "their average over the parameters does not settle: it diverges, or rests on "
            "very rare paths. Use the exact solver."
        )
    note = (
        f"Their average over the parameters did not converge: it is known only to {error:.0e} of "
        "its size, so the moments are NaN. Use the exact solver."
    )
    return replace(without_values(tau, (*notes, note)), survival=np.ones_like(tau), error=error)


def _change(coarse: Moments, fine: Moments) -> float:
    """The largest relative difference of a mean or a variance."""
    ratios = [
        coarse[0] / fine[0],
        (coarse[1] + coarse[2]).diagonal() / (fine[1] + fine[2]).diagonal(),
    ]
    return float(np.nan_to_num(np.abs(np.subtract(ratios, 1)), nan=np.inf, posinf=np.inf).max())


def _check(powers: list[Powers]) -> None:
    """Raise NotApplicable unless one of the paper's formulas holds for all these."""
    if len({regime_of(one) for one in powers}) > 1:
        raise NotApplicable(_NOT + "noise dominates some paths, and force the others.")
    if not all(one.noise_is_power for one in powers):
        raise NotApplicable(_NOT + "the noise is no power of L at the target.")
    if regime_of(powers[0]) == "noise":
        return
    for one in powers:
        if one.gamma < 0:
            raise NotApplicable(_NOT + "the force repels, and stays as strong as the noise.")
        if not one.force_is_power:
            raise NotApplicable(_NOT + "the force dominates, and is no power of L at the target.")
        check_exponents(one.alpha, one.beta, one.D > 0)
    if len({one.beta > 2 * one.alpha for one in powers if one.D}) > 1:
        raise NotApplicable(_NOT + "the exponents lie on both sides of the pole beta = 2 alpha.")


def _parameters_that_matter(law: Law) -> list[str]:
    """Those that change the powers which the formulas use, or may at values that are not tried."""

    def used(one: Law) -> list[float]:
        powers = one.leading_powers()
        return [
            powers.beta,
            powers.D,
            *(regime_of(powers) == "force") * [powers.alpha, powers.gamma],
        ]

    middle, *others = law.representatives()

    def matters(name: str) -> bool:
        median = distribution_of(middle.parameters[name]).support[0]
        is_range = distribution_of(law.parameters[name]).is_continuous
        if is_range and law.functions_of(name, np.array([median])):
            return True
        return not all(
            np.allclose(used(one), used(one.subpopulation(**{name: median})), rtol=1e-8, atol=0)
            for one in others
            if one.parameters[name] != median
        )

    return list(filter(matters, middle.parameters))


def _subpopulations(
    law: Law, names: list[str], size: int, ensemble: Ensemble | None
) -> tuple[list[Powers], FloatArray]:
    """A rule over the named parameters. With an ensemble, it is over the paths that arrive."""
    middle, powers, log_weights = law.representatives()[0], [], []
    rules = [
        zip(*distribution_of(law.parameters[name]).quadrature(size), strict=True) for name in names
    ]
    for point in itertools.product(*rules):
        one = middle.subpopulation(
            **{name: value for name, (value, _) in zip(names, point, strict=True)}
        )
        powers.append(one.leading_powers())
        log_weights.append(
            sum(np.log(weight) for _, weight in point)
            + (ensemble.log_arrival(one) if ensemble else 0)
        )
    _check(powers)
    return powers, np.exp(log_weights - np.logaddexp.reduce(np.array(log_weights, dtype=float)))


def _average(powers: list[Powers], weights: FloatArray, tau: FloatArray) -> Moments:
    """Each subpopulation has the mean L0 + D L2. Where noise dominates, L0 is all of it."""
    L0, L2 = np.zeros((2, len(powers), len(tau)))
    within, D = np.zeros((len(tau), len(tau))), np.array([[one.D] for one in powers])
    for i, one in enumerate(powers):
        if regime_of(one) == "noise":
            L0[i], covariance = bessel_moments(one.beta, 0.0, one.D, tau)
            within += weights[i] * covariance
            continue
        L0[i] = ((1 - one.alpha) * one.gamma * tau) ** (1 / (1 - one.alpha))
        if one.D:
            L1_L1, L2[i] = small_noise_terms(one.alpha, one.beta, one.gamma, tau, L0[i])
            within += weights[i] * one.D * L1_L1

    def mean_product(first: FloatArray, second: FloatArray) -> FloatArray:
        return (weights * first.T) @ second

    # These are the terms of Eq. 34 and 38, if gamma and D are independent.
    offset, of_noise = L0 - weights @ L0, (D - weights @ D) * L2
    cross = mean_product(offset, D * L2)
    between = mean_product(offset, offset) + cross + cross.T + mean_product(of_noise, of_noise)
    return weights @ (L0 + D * L2), within, between
