"""What holds for power laws, when it is given any other law."""

import numpy as np
import pytest

from targetstate import Choice, Diffusion, LogNormal, Model, Uniform, theory
from targetstate.theory import NotApplicable, crossover_distance, exact, paper, regime

TAU = np.array([0.3, 1])
PARTS = ("mean", "covariance_within", "covariance_between")


def law(force, noise, escape=None, **parameters):
    return Diffusion(force=force, noise=noise, parameters=parameters, escape=escape)


def assert_same(found, expected, rtol):
    for name in PARTS:
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=rtol)


@pytest.mark.parametrize("solve", [paper, exact])
def test_an_expression_gives_the_rows_of_its_short_form(solve):
    written = solve(law("-g / L", "0.2 * sqrt(L)", g=Choice([1, 2])), TAU)
    assert_same(written, solve(Model(alpha=-1, beta=0.5, gamma=Choice([1, 2]), D=0.2), TAU), 0)


@pytest.mark.parametrize("alpha", [-1, 1])
def test_other_terms_than_the_leading_ones_are_left_out(alpha):
    given = {"gamma": Uniform(1, 2), "D": LogNormal(0.1, 0.3)}
    model = law(f"-gamma * L^{alpha} * (1 + L)", "D * sqrt(L) * (1 + L)", **given)
    prediction = paper(model, TAU)
    assert_same(prediction, paper(Model(alpha=alpha, beta=0.5, **given), TAU), 1e-6)
    assert f"alpha = {alpha} and gamma from 1 to 2" in prediction.notes[0]
    assert prediction.arrival == 1


def test_force_and_noise_that_vary_together_are_averaged_together():
    model = law("-g * L^-a", "1e-5 * g * sqrt(L)", g=Choice([1, 3]), a=Choice([1, 2]))
    assert_same(paper(model, TAU), exact(model, TAU), 2e-4)


def test_with_a_start_subpopulations_count_by_their_chance_of_arriving():
    model, tau = law("v", "D", escape=2, v=1, D=Choice([0.5, 2])), 1e-6
    truth = exact(model, tau, start=1).mean
    assert paper(model, tau, start=1).mean == pytest.approx(truth, rel=1e-4)
    assert paper(model, tau).mean != pytest.approx(truth, rel=0.1)
    assert np.isnan(paper(model, tau).arrival)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (law("1 - L", 1), "noise"),
        (law("-L * log(L)", "L"), "noise"),
        (law("sqrt(L) - L", "L"), "noise"),
        (law("-sqrt(L) - L", "L"), "force"),
        (law("0.2 - L", "L"), "force"),
        (law("-L^a", "sqrt(L)", a=Uniform(0, 1)), "mixed"),
        (Model(alpha=0, beta=2, gamma=1, D=1), "force"),
    ],
)
def test_regime(model, expected):
    assert regime(model) == expected


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (law("0.2 - L", "L"), "repels.*gamma = -0.2"),
        (law("log(L) - L", "L"), "dominates, and is no power.*beta = 1"),
        (law(-1, "1 + abs(log(L))"), "noise is no power.*alpha = 0"),
        (law("-L^a", "sqrt(L)", a=Uniform(0, 1)), "some paths.*alpha from"),
        (law("-L^a", "sqrt(L)", a=Uniform(0.1, 0.4)), "pole.*beta = 0.5"),
        (law("-g / L - 1", "0.1 / sqrt(L)", g=Uniform(0, 1)), "negative|diverges"),
    ],
)
def test_without_a_formula_it_gives_the_reason_and_the_powers(model, reason):
    with pytest.raises(NotApplicable, match=reason):
        paper(model, TAU)


def test_the_nearest_crossover():
    assert crossover_distance(law("4 * (1 - L)", 1)) == pytest.approx((1 - 0.5**0.5) / 2)
    assert crossover_distance(law("0.1", 1, escape=2)) is None
    assert crossover_distance(Model(alpha=0, beta=2, gamma=1, D=1)) == pytest.approx(2)


FOR_POWER_LAWS = [
    lambda model: theory.joint_density(model, 1, 1, 2, 2),
    lambda model: theory.small_distance_drift(model, 1),
    lambda model: theory.power_law_free_energy_force(model, 1),
    lambda model: theory.sample_reverse(model, 1, trajectories=2, seed=1).distance.sum(),
]


@pytest.mark.parametrize("function", FOR_POWER_LAWS)
def test_functions_of_power_laws_take_expressions_of_them_only(function):
    force, gamma = ("0", 0) if function is FOR_POWER_LAWS[0] else ("-L", 1)
    assert function(law(force, 2)) == function(Model(alpha=1, beta=0, gamma=gamma, D=2))
    for model in (law("1 - L", 2), law("-L", 2, escape=3)):
        with pytest.raises(NotApplicable, match="only for a power law"):
            function(model)


@pytest.mark.parametrize("beta", [2, 3])
def test_from_beta_2_on_there_are_forces_but_no_joint_density(beta):
    model, L = Model(alpha=0, beta=beta, gamma=1, D=0.5), np.array([1e-3, 1, 50])
    force = theory.power_law_free_energy_force(model, L)
    np.testing.assert_allclose(force, theory.free_energy_force(model.force, model.noise, L), 1e-7)
    assert theory.small_distance_drift(model, L[0]) == pytest.approx(force[0] - 1, rel=1e-5)
    for function in (FOR_POWER_LAWS[0], FOR_POWER_LAWS[-1]):
        with pytest.raises(NotApplicable, match=r"[Ss]imulate"):
            function(model)
