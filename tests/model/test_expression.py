import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import targetstate as ts
from targetstate.model.expression import Expression
from targetstate.model.parsing import FUNCTIONS


def value(text, L=2.0, **values):
    return float(Expression("force", text, values)(np.array(L), values))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-L^2", -4),
        ("-L**2", -4),
        ("L^-1", 0.5),
        ("2^3^2", 512),
        ("3 * L^2", 12),
        ("8 / L / 2", 2),
        ("5 - L - 1", 2),
        ("--L + +1", 3),
        ("1e-1 * .5E1 * 2.", 1),
        ("max(L, 3) - min(L, 3)", 1),
        ("ln(exp(L)) + log10(100) + cos(pi)", 3),
        ("−3 × L · 2", -12),
        ("\t L\n+ 1", 3),
        ("007 * L", 14),
    ],
)
def test_arithmetic_is_that_of_a_formula(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) & set(dir(math))))
def test_functions_mean_what_they_say(name):
    assert value(f"{name}(L)", 0.3) == pytest.approx(getattr(math, name)(0.3))


def test_any_word_can_name_a_parameter():
    assert value("lambda * γ + e + k_2", **{"lambda": 2, "γ": 3, "e": 1, "k_2": 4}) == 11
    # The micro sign and the Greek mu, which Python takes for one letter.
    assert value("\u00b5 - \u03bc + None", **{"\u00b5": 5, "\u03bc": 3, "None": 1}) == 3


@pytest.mark.parametrize(
    ("text", "place", "cure"),
    [
        ("-k * l", 6, "Did you mean L?"),
        ("-kk * L", 2, "Did you mean k?"),
        ("-k * x", 6, "called L"),
        ("L²", 1, "as in L^2"),
        ("sign(L)", 1, "Write a step in L or t as tanh"),
        ("-2L", 3, "as in 2 * L"),
        ("k(1 - L)", 2, "as in 2 * L"),
        ("k * (1 - L", 11, "Close it"),
        ("k * L)", 6, "never opened"),
        ("k *", 4, "Put a number"),
        ("", 1, "Put a number"),
        ("0,5 * L", 2, "Decimals take a ."),
        ("exq(L)", 1, "Did you mean exp?"),
        ("exp * L", 1, "Give it brackets"),
        ("max(L)", 6, "two values"),
        ("max(L, 1, 2)", 9, "two values"),
        ("exp(L, (1))", 6, "two values"),
        ("L // 2", 4, "Put a number"),
        ("1j", 2, "operator is missing"),
        ("0x10", 2, "operator is missing"),
        ("L # a comment", 3, "no meaning"),
        ("e^L", 1, "exp(x)"),
        ("1e999", 1, "too large"),
        ("np.exp(L)", 1, "no attributes"),
        ("L.real", 2, "no meaning"),
        ("L[0]", 2, "no meaning"),
        ("L < 1", 3, "no meaning"),
        ("1 if L else 2", 3, "operator is missing"),
        ("open('notes.txt', 'w')", 1, "not a function here"),
        ("(" * 25 + "L" + ")" * 25, 21, "nested more than 20 deep"),
        ("-" * 25 + "L", 21, "nested more than 20 deep"),
        ("(" * 400, 21, "nested more than 20 deep"),
        ("-" * 399 + "L", 21, "nested more than 20 deep"),
        ("L^" * 199 + "L", 41, "nested more than 20 deep"),
        ("-(" * 15 + "L" + ")" * 15, 21, "nested more than 20 deep"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, place, cure):
    with pytest.raises(ts.InputError, match=f"^force, character {place} of") as error:
        value(text, k=1)
    assert cure in str(error.value)


def test_length_is_limited_and_the_longest_chain_can_be_evaluated():
    assert value("L" + "+L" * 199) == 400
    with pytest.raises(ts.InputError, match="past the limit of 400"):
        value("L" + "+L" * 200)


PIECES = ["L", "k", "1", "0", "2.5", "1e300", "(", ")", "+", "-", "*", "/", "^", ",", ".", " "]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from([*PIECES, "exp(", "log(", "max(", "'", "²"]), max_size=9))
def test_any_text_gives_a_law_or_an_input_error(pieces):
    text = "".join(pieces)
    for law in ({"force": text, "noise": "k"}, {"force": "-k", "noise": text}):
        with contextlib.suppress(ts.InputError):
            assert ts.Diffusion(**law, parameters={"k": 1}).leading_powers().arrives


@pytest.mark.parametrize(
    ("text", "coefficient", "exponent"),
    [
        ("3 * L * (1 - L / 2)", 3, 1),
        ("-2 * L / (1 + L) - 0.2", -0.2, 0),
        ("sqrt(4 * L) + L", 2, 0.5),
        ("-1 / L^4 - 1", -1, -4),
        ("L^5 + L^6", 1, 5),
        ("1 - exp(-3 * L)", 3, 1),
        ("1 - cos(L)", 0.5, 2),
        ("(L + 1)^2 - 1", 2, 1),
        ("max(L - 1, 0)", 0, 0),
        ("0 * tanh(L)", 0, 0),
    ],
)
def test_the_leading_power_survives_cancellation_and_overflow(text, coefficient, exponent):
    leading = Expression("force", text, ()).leading({})
    assert (leading.exponent, leading.is_power) == (exponent, True)
    assert leading.coefficient == pytest.approx(coefficient, rel=1e-5)


def test_a_logarithm_is_no_power():
    assert not Expression("force", "L * log(2 / L)", ()).leading({}).is_power
