import json
import math

import numpy as np
import pandas as pd
import pytest

import targetstate as ts
from targetstate.tracks.analysis_options import AnalyzeOptions, split_law
from targetstate.tracks.dataset import Dataset


def test_options_become_tuples():
    options = AnalyzeOptions(fit_range=np.array([0, np.inf]), law="-k*L; D")
    assert (options.fit_range, options.law) == ((0.0, math.inf), ("-k*L; D",))
    assert AnalyzeOptions().law == ()


def test_keywords_take_numpy_values_and_none_for_the_default():
    table = pd.DataFrame({0: "a", "time": [0, 1, 2], "value": [3, 2, 1]})
    tracks = ts.read_tracks(table, track=0, wide=None, missing=["", -999], max_samples=None)
    aligned = ts.align(tracks, target=np.float32(1), every_arrival=np.True_, tau_max=np.int64(1))
    assert aligned.samples["distance"].tolist() == [1, 0]


def test_every_name_but_L_and_the_functions_is_a_parameter():
    force, noise = split_law(" r*L*(1 - L/K) + 1e-3*exp(-pi*L) ;2")
    assert (force.names, noise.names, noise.text) == ({"r", "K", "L"}, set(), "2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"law": law}, "one ; between") for law in ("-k*L", "a; b; c", "; D", 3)],
        ({"law": ["0; D", "-k*x; D"]}, "force, character 4 .* is called L"),
        ({"law": "0; s*dW"}, "noise, .* sigma"),
        ({"law": "0; D*L²"}, "Write a power"),
        ({"law": "sign(L); D"}, "Write a step"),
        *[({"fit_range": ends}, "two numbers") for ends in (2, "12", (1, 2, 3), (False, True))],
        *[({"fit_range": ends}, "LOW < HIGH") for ends in ((2, 2), (-1, 2), (0, math.nan))],
        ({"records": "all"}, "`records`: .* whole, arrivals, ends"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.analyze(pd.DataFrame(), **options)


@pytest.mark.parametrize("high", [math.inf, "inf", ".inf"])
def test_an_open_range_survives_json(high):
    settings = Dataset(path="a.csv", fit_range=[1, high]).model_dump(mode="json")
    again = Dataset(**json.loads(json.dumps(settings, allow_nan=False)))
    assert again.for_analyzing()["fit_range"] == (1, math.inf)
