"""Layouts of composites, and expressions as mathematics."""

import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from targetstate import InputError
from targetstate.model.parsing import FUNCTIONS
from targetstate.plotting.mosaic import bands_of
from targetstate.plotting.page import Page
from targetstate.plotting.style import can_be_typeset, using
from targetstate.plotting.typeset import typeset, typeset_name

QUICK = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def boxes(layout, matrices=""):
    with using({}):
        page = Page()
        panels = page.mosaic(layout, 1.2, {})
        for letter in matrices:
            page.set_role(panels[letter], "matrix")
        figure = page.finish()
    return {
        name: axes.get_position().transformed(figure.transFigure) for name, axes in panels.items()
    }


def test_a_wide_panel_spans_those_above_it_and_a_tall_one_those_beside_it():
    a, b, c = boxes(["ab", "cc"]).values()
    assert (c.x0, c.x1, a.y0) == pytest.approx((a.x0, b.x1, b.y0), abs=2) and c.y1 < a.y0
    a, b, c = boxes(["ab", "ac"]).values()
    assert (a.y1, a.y0, b.x0) == pytest.approx((b.y1, c.y0, c.x0)) and c.y1 < b.y0


@pytest.mark.parametrize(
    ("layout", "matrices"),
    [
        (["ab", "cde"], "e"),
        (["aab", "aac", "d.."], "ab"),
        (["a.b", "ccb"], ""),
        (["ab", "ab"], "a"),
    ],
)
def test_panels_never_overlap_and_matrices_are_square(layout, matrices):
    found = boxes(layout, matrices)
    assert not any(first.overlaps(second) for first, second in combinations(found.values(), 2))
    for letter in matrices:
        assert found[letter].width == pytest.approx(found[letter].height)


@QUICK
@given(st.lists(st.text("abc.", min_size=3, max_size=3), min_size=1, max_size=3))
def test_a_layout_is_taken_if_and_only_if_each_letter_fills_a_rectangle(layout):
    cells = np.array([[*row] for row in layout])
    places = [np.argwhere(cells == letter) for letter in {*cells.flat} - {"."}]
    is_sound = "..." not in layout and all(len(x) == np.prod(np.ptp(x, axis=0) + 1) for x in places)
    if is_sound:
        assert sum(len(spans) for spans, _ in bands_of(layout)) == len(places)
    else:
        with pytest.raises(InputError, match="layout"):
            bands_of(layout)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-gamma_0 * L^2", r"${-}{\gamma}_{0}$ $L^{2}$"),
        ("a / b * c", "$(a/b)$ $c$"),
        ("a / (b * c)", "$a/(b$ $c)$"),
        ("a - (b - c)", "$a$ − $(b$ − $c)$"),
        ("(-L)^2 * 3", "$({-}L)^{2}$ × $3$"),
        ("2e-7 * sqrt(L + k1)", r"$2\times10^{-7}$ $\sqrt{L + k_{1}}$"),
        ("细 * L", "细 * L"),
    ],
)
def test_an_expression_is_typeset(text, expected):
    assert typeset(text) == expected


def test_a_word_is_upright():
    assert typeset_name("rate_on") == r"$\mathrm{rate}_{\mathrm{on}}$"


def expressions(leaves, operators, functions=()):
    def longer(inner):
        joined = st.tuples(inner, st.sampled_from(operators), inner).map(
            "({0[0]}{0[1]}{0[2]})".format
        )
        called = [inner.map(f"{name}({{}})".format) for name in functions]
        return st.one_of(joined, inner.map("(-{})".format), *called)

    return st.recursive(st.sampled_from(leaves), longer, max_leaves=7)


@QUICK
@given(expressions(["a", "b", "L", "2"], "+-*/^"))
def test_what_is_typeset_has_the_value_of_what_was_written(text):
    """It is read back as a physicist would: a product without a sign binds tighter than /."""
    shown = typeset(text).replace("$ $", "@").replace(r"\,", "@").replace("$", "")
    assert not re.search(r"/[\w.]+@", shown)
    for sign, python in {
        "{-}": "-",
        "−": "-",
        "×": "*",
        "@": "*",
        "^": "**",
        "{": "(",
        "}": ")",
    }.items():
        shown = shown.replace(sign, python)
    values = {"a": np.complex128(1.3), "b": np.complex128(0.7), "L": np.complex128(1.9)}
    with np.errstate(all="ignore"):
        found, written = (
            eval(x.replace("2", "two"), values | {"two": np.complex128(2.1)})
            for x in (shown, text.replace("^", "**"))
        )
    assert abs(found) == pytest.approx(abs(written), nan_ok=True)


@QUICK
@given(
    expressions(
        ["L", "1e-9", "k_on_", "_", "λ2", "Omega"], "+-*/^", sorted({*FUNCTIONS} - {"min", "max"})
    )
)
def test_matplotlib_can_set_any_expression(text):
    assert can_be_typeset(typeset(text))
