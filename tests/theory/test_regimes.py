import pytest

from targetstate import Choice, InputError, Model, Uniform
from targetstate.theory import crossover_distance, reaches_target, regime


@pytest.mark.parametrize(
    ("alpha", "beta", "gamma", "D", "expected"),
    [
        (-1, 0, 0, 0.2, "noise"),
        (0, 0, 1, 0.2, "noise"),
        (1, 0, Choice([0, 1]), 0.2, "noise"),
        (-1, -0.5, 1, 0.2, "force"),
        (-1, 0, Uniform(0, 1), Choice([0.2]), "force"),
        (0.5, 0, 1, 0, "force"),
        (-1, 0, Choice([0, 1]), 0.2, "mixed"),
        (0.5, 0, 1, Choice([0, 0.2]), "mixed"),
    ],
)
def test_regime(alpha, beta, gamma, D, expected):
    assert regime(Model(alpha=alpha, beta=beta, gamma=gamma, D=D)) == expected


def test_the_target_is_missed_only_if_both_force_and_noise_die_out():
    assert not reaches_target(alpha=1, beta=2)
    assert reaches_target(alpha=0.99, beta=3)
    assert reaches_target(alpha=5, beta=1.99)
    assert not reaches_target(alpha=0, beta=2, gamma=0)
    assert not reaches_target(alpha=1, beta=0, D=0)
    with pytest.raises(InputError, match="negative"):
        reaches_target(alpha=0, beta=0, gamma=-1)


@pytest.mark.parametrize(("alpha", "beta"), [(-3, 0), (-1, -0.5), (2, 1)])
def test_force_and_noise_balance_at_the_crossover(alpha, beta):
    L = crossover_distance(Model(alpha=alpha, beta=beta, gamma=Uniform(1, 2), D=0.2))
    assert 1.5 * L**alpha == pytest.approx(0.2 * L ** (beta - 1) / 2)


@pytest.mark.parametrize(
    ("alpha", "beta", "gamma", "D"), [(-1, 0, 1, 1), (0.1, 1.1, 1, 1), (0, 0, 0, 1), (0, 0, 1, 0)]
)
def test_a_constant_balance_has_no_crossover(alpha, beta, gamma, D):
    assert crossover_distance(Model(alpha=alpha, beta=beta, gamma=gamma, D=D)) is None
