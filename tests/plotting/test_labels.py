import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from targetstate.plotting import labels, style
from targetstate.plotting.style import PALETTE

BASE = {"alpha": -1.0, "beta": 0.0, "gamma": 1.0, "D": 0.2, "start": 20.0}
BASE |= {"trajectories": 2000, "tau_max": 10.0, "tau_points": 100, "seed": 1, "name": "a"}
QUICK = settings(derandomize=True, max_examples=40, deadline=None, database=None)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"D": {"uniform": [0.1, 0.3]}}, [["$D$ = 0.2"], ["$D$ ∈ [0.1, 0.3]"]]),
        ({"D": 0.2000001}, [["$D$ = 0.2"], ["$D$ = 0.2000001"]]),
        ({"gamma": 0.0, "alpha": None}, [[r"$\gamma$ = 1"], [r"$\gamma$ = 0"]]),
        ({"beta": -1.0, "seed": 2}, [[r"$\beta$ = 0"], [r"$\beta$ = −1"]]),
        ({"trajectories": 1}, [["2,000 paths"], ["1 path"]]),
        ({"seed": 2}, [["seed = 1"], ["seed = 2"]]),
        ({}, [["a"], ["b"]]),
    ],
)
def test_labels_name_what_differs(change, expected):
    assert labels.distinctions([BASE, BASE | {"name": "b"} | change]) == expected


def test_what_is_shared_leaves_out_an_alpha_without_effect():
    noise = BASE | {"gamma": 0.0}
    shared = labels.shared([noise, noise | {"beta": 1.0}])
    assert shared == [r"$\gamma$ = 0", "$D$ = 0.2", "$L_0$ = 20", "2,000 paths"]


def test_large_counts_stay_whole():
    assert labels.shared([BASE | {"trajectories": 100_000_000}])[-1] == "100,000,000 paths"


NUMBERS = st.sampled_from([0.0, 1e-300, 0.1, 0.1 + 1e-9, 0.1 + 2e-17, 123456.0, 123457.0])
CHOICES = st.lists(NUMBERS, min_size=1, max_size=8).map(lambda values: {"choice": sorted(values)})


@QUICK
@given(
    st.lists(NUMBERS | CHOICES | st.integers(0, 2**128), min_size=1, unique_by=repr).filter(
        lambda values: all(values.count(value) == 1 for value in values)
    )
)
def test_different_values_never_share_a_text(values):
    assert len(set(labels.value_texts(values))) == len(values)


@QUICK
@given(st.lists(st.integers(0, 60), min_size=1, max_size=24, unique=True))
def test_every_ensemble_has_a_look_of_its_own(places):
    looks = style.looks({str(place): place for place in places}, {})
    assert len({tuple(look.values()) for look in looks.values()}) == len(places)
    assert len({look["color"] for look in looks.values()}) == min(len(places), len(PALETTE))
    for place in set(places) & set(range(len(PALETTE))):
        assert looks[str(place)] == {"marker": "o", "color": PALETTE[place]}


LAW = {key: value for key, value in BASE.items() if key not in ("alpha", "beta", "gamma", "D")}
LAW |= {"force": "-k_1 * L^2", "noise": "D", "parameters": {"D": 0.2, "k_1": 1.0}, "escape": None}


def test_a_law_is_labelled_by_its_text_and_by_the_parameters_that_differ():
    other = LAW | {"parameters": {"D": 0.2, "k_1": {"uniform": [-1, 1]}}, "escape": 30.0}
    assert labels.distinctions([LAW, other]) == [
        ["$k_{1}$ = 1"],
        ["$k_{1}$ ∈ [−1, 1]", "escape = 30"],
    ]
    assert labels.shared([LAW, other])[:3] == [
        "$f(L)$ = ${-}k_{1}$ $L^{2}$",
        "$D(L)$ = $D$",
        "$D$ = 0.2",
    ]


def test_a_law_and_a_power_law_share_no_key_that_one_of_them_lacks():
    assert labels.shared([BASE, LAW]) == ["$L_0$ = 20", "2,000 paths"]
    assert [len(label) for label in labels.distinctions([BASE, LAW])] == [4, 4]
