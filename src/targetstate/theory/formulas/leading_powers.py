"""`paper`: the paper's formulas for any law, through the powers of L that lead it at the target.

There f ≈ -gamma L^alpha and D(L) ≈ D L^beta, and all four numbers may depend on what a path drew.
So the average of Eq. 9 has no closed form, as it has in `moments`. It is taken by a product of
Gauss rules, one for each parameter, which grow until the result no longer changes.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from targetstate.arrays import FloatArray
from targetstate.errors import NotApplicable
from targetstate.model import Law, Model
from targetstate.model.copula import Copula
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
from targetstate.theory.prediction import Prediction, checked_tau, without_values
from targetstate.theory.regimes import check_steady, regime_of
from targetstate.theory.solver.average import Ensemble, overlooked_share

# An average begins with at most this many values of one parameter, and about this many
# subpopulations. Refinement ends at the second pair.
_FIRST_VALUES, _FIRST_SUBPOPULATIONS = 24, 150
_MOST_VALUES, _MOST_SUBPOPULATIONS = 250, 5000
# It is compared with one of this share of the values. The first difference counts as converged.
# If the second still remains at the end, the formulas are refused.
_COARSER, _TOLERANCE, _DIVERGENT = 0.7, 1e-4, 0.05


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
    check_steady(model)
    if model.persistence or model.counts:
        raise _not_applicable(
            "they are for a diffusion whose parameters last. Use the exact solver."
        )
    if isinstance(model, Model) and not model.correlation:
        return replace(power_law_moments(model, tau), origin=("paper", model, start))
    stated = _describe_powers([part.leading_powers() for part in model.representatives()])
    try:
        if short := model.short_form():
            prediction = power_law_moments(short, tau)
        else:
            with np.errstate(all="ignore"):
                prediction = _of_leading_powers(model, tau, start)
    except NotApplicable as reason:
        raise NotApplicable(f"{reason} {stated}") from None
    arrival = math.nan if model.escape else 1.0
    notes = (stated, *prediction.notes)
    return replace(prediction, notes=notes, arrival=arrival, origin=("paper", model, start))


def _describe_powers(extremes: list[Powers]) -> str:
    def span(name: str) -> str:
        values = [getattr(powers, name) for powers in extremes]
        low, high = f"{min(values):.4g}", f"{max(values):.4g}"
        return f"{name} = {low}" if low == high else f"{name} from {low} to {high}"

    def term(role: str, formula: str, strength: str, exponent: str) -> str:
        if not any(getattr(powers, strength) for powers in extremes):
            return f"there is no {role}"
        if all(getattr(powers, f"{role}_is_power") for powers in extremes):
            return f"the {role} is {formula} with {span(exponent)} and {span(strength)}"
        return f"the {role} is no power of L, but close to one with {span(exponent)}"

    force = term("force", "-gamma L^alpha", "gamma", "alpha")
    noise = term("noise", "D L^beta", "D", "beta")
    return f"Leading powers at the target: {force}, and {noise}."


@one_matrix_thread
def _of_leading_powers(law: Law, tau: FloatArray, start: Parameter | None) -> Prediction:
    extremes = [part.leading_powers() for part in law.representatives()]
    _check_applicable(extremes)
    notes = ["The formulas hold only as far as the law follows these powers."]
    if regime_of(extremes[0]) == "force" and law.has_noise:
        notes.append("They are an expansion to first order in D.")
    elif law.has_force and law.has_noise:
        notes.append("They ignore the force.")

    names, ensemble = _parameters_that_matter(law), None
    if names and law.escape and start is None:
        notes.append("Without a start, subpopulations do not count by their chance of arriving.")
    elif names and law.escape and start is not None:
        # Any parameter may change the chance of arriving.
        names = list(law.parameters)
        ensemble = Ensemble(distribution_of(checked_start(start, law)), tau[:1])
    spreads = {name: distribution_of(law.parameters[name]) for name in names}
    continuous = {name: spread for name, spread in spreads.items() if spread.is_continuous}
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
        errors = [_change(coarse, moments) for coarse in coarser[-2:]]
        for name, spread in continuous.items():
            errors.append(overlooked_share(law, name, spread.quadrature(size)))
        if (error := max(errors)) <= _TOLERANCE:
            break
        size = math.ceil(size / _COARSER)
        if size > _MOST_VALUES or size**ranges > _MOST_SUBPOPULATIONS:
            return _unconverged(tau, error, notes)
        coarser.append(moments)
        moments = averaged(size)
    return replace(checked_prediction(tau, moments, tuple(notes)), error=error)


def _unconverged(tau: FloatArray, error: float, notes: list[str]) -> Prediction:
    """The answer for an average that the finest rule still changes by this `error`."""
    if not error < _DIVERGENT:
        raise _not_applicable(
            "their average over the parameters does not settle: it diverges, or rests on very "
            "rare paths. Use the exact solver."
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


def _check_applicable(subpopulations: list[Powers]) -> None:
    """Raise NotApplicable unless one of the paper's formulas holds for all these."""
    if len({regime_of(powers) for powers in subpopulations}) > 1:
        raise _not_applicable("noise dominates some paths, and force the others.")
    if not all(powers.noise_is_power for powers in subpopulations):
        raise _not_applicable("the noise is no power of L at the target.")
    if regime_of(subpopulations[0]) == "noise":
        return
    for powers in subpopulations:
        if powers.gamma < 0:
            raise _not_applicable("the force repels, and stays as strong as the noise.")
        if not powers.force_is_power:
            raise _not_applicable("the force dominates, and is no power of L at the target.")
        check_exponents(powers.alpha, powers.beta, powers.D > 0)
    if len({powers.beta > 2 * powers.alpha for powers in subpopulations if powers.D}) > 1:
        raise _not_applicable("the exponents lie on both sides of the pole beta = 2 alpha.")


def _not_applicable(reason: str) -> NotApplicable:
    return NotApplicable(f"The paper's formulas do not apply: {reason}")


def _parameters_that_matter(law: Law) -> list[str]:
    """Those that change the powers which the formulas use, or may at values that are not tried."""

    def used(part: Law) -> list[float]:
        powers = part.leading_powers()
        if regime_of(powers) == "force":
            return [powers.beta, powers.D, powers.alpha, powers.gamma]
        return [powers.beta, powers.D]

    middle, *others = law.representatives()

    def matters(name: str) -> bool:
        median = distribution_of(middle.parameters[name]).support[0]
        is_range = distribution_of(law.parameters[name]).is_continuous
        if is_range and law.functions_of(name, np.array([median])):
            return True
        return not all(
            np.allclose(used(part), used(part.subpopulation(**{name: median})), rtol=1e-8, atol=0)
            for part in others
            if part.parameters[name] != median
        )

    names = list(filter(matters, middle.parameters))
    linked = law.correlation.names if {*names} & {*law.correlation.names} else []
    return list(dict.fromkeys(names + linked))


def _subpopulations(
    law: Law, names: list[str], size: int, ensemble: Ensemble | None
) -> tuple[list[Powers], FloatArray]:
    """A rule over the named parameters. With an ensemble, it is over the paths that arrive."""
    middle, powers, log_weights = law.representatives()[0], [], []
    copula = law.correlation if {*names} >= {*law.correlation.names} else Copula()
    spreads = {name: distribution_of(law.parameters[name]) for name in names}
    values, weights = copula.rule(spreads, dict.fromkeys(names, size))
    for row, weight in enumerate(weights):
        part = middle.subpopulation(**{name: values[name][row] for name in names})
        powers.append(part.leading_powers())
        log_arrival = ensemble.log_arrival(part) if ensemble else 0
        log_weights.append(np.log(weight) + log_arrival)
    _check_applicable(powers)
    return powers, np.exp(log_weights - np.logaddexp.reduce(np.array(log_weights, dtype=float)))


def _average(subpopulations: list[Powers], weights: FloatArray, tau: FloatArray) -> Moments:
    """Each subpopulation has the mean L0 + D L2. Where noise dominates, L0 is all of it."""
    L0, L2 = np.zeros((2, len(subpopulations), len(tau)))
    within, D = np.zeros((len(tau), len(tau))), np.array([[powers.D] for powers in subpopulations])
    for i, powers in enumerate(subpopulations):
        if regime_of(powers) == "noise":
            L0[i], covariance = bessel_moments(powers.beta, 0.0, powers.D, tau)
            within += weights[i] * covariance
            continue
        L0[i] = ((1 - powers.alpha) * powers.gamma * tau) ** (1 / (1 - powers.alpha))
        if powers.D:
            L1_L1, L2[i] = small_noise_terms(powers.alpha, powers.beta, powers.gamma, tau, L0[i])
            within += weights[i] * powers.D * L1_L1

    def mean_product(first: FloatArray, second: FloatArray) -> FloatArray:
        return (weights * first.T) @ second

    # These are the terms of Eq. 34 and 38, if gamma and D are independent.
    offset, of_noise = L0 - weights @ L0, (D - weights @ D) * L2
    cross = mean_product(offset, D * L2)
    between = mean_product(offset, offset) + cross + cross.T + mean_product(of_noise, of_noise)
    return weights @ (L0 + D * L2), within, between
