"""The troubles of a simulated experiment do what the manual says, and are scored."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from targetstate.experiments.design import TROUBLES, Design
from targetstate.experiments.recording import recordings
from targetstate.experiments.scoring import Truth, score
from targetstate.experiments.trials import analysed
from targetstate.pipeline.wiring import calibration

FREE = calibration(1).trials["rival_free"]
# Far from the target, with steps of variance 0.06.
FAR = FREE | {"start": 30.0, "duration": 3.0, "trajectories": 400}


def samples(*troubles, base=FAR):
    return recordings(Design.of(base | {"troubles": list(troubles)}), 1)[0].samples


def steps(table, column="value"):
    return np.diff(table.pivot(index="time", columns="track", values=column), axis=0)


def z(values, truth):
    return abs(np.mean(values) - truth) / stats.sem(values, axis=None)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_each_trouble_changes_the_movie_and_repeats(trouble):
    pulled = FREE | {"force": "-0.2", "trajectories": 40, "duration": 3.0}
    movie = samples(trouble, base=pulled)
    assert movie.equals(samples(trouble, base=pulled)) and not movie.equals(samples(base=pulled))
    assert not movie.duplicated(["track", "time"]).any() and movie.notna().all(axis=None)


@pytest.mark.parametrize(("trouble", "axes"), [("plane", "xy"), ("space", "xyz")])
def test_free_walkers_have_the_same_noise_along_each_axis_and_no_drift(trouble, axes):
    table = samples(trouble, base=FAR | {"start": 4.0, "duration": 1.0, "trajectories": 10_000})
    place = table[list(axes)].to_numpy().reshape(10_000, -1, len(axes))
    moves = np.diff(place, axis=1)
    assert z(moves**2, 0.06) < 4 < z(moves**2, 0.063)
    outwards = np.sum(moves * place[:, :-1], axis=-1) / np.linalg.norm(place[:, :-1], axis=-1)
    assert z(outwards, 0) < 4 < z(steps(table), 0)


def test_a_noise_that_fades_follows_its_factor():
    factor = np.exp(-0.9 * ((np.arange(30) + 0.5) / 30 - 0.5))[:, None]
    squares = steps(samples("noise_fades")) ** 2
    assert z(squares / factor, 0.06) < 4 < z(squares[:5], 0.06)


@pytest.mark.slow
def test_a_false_claim_is_counted_and_is_no_answer():
    design = Design.of(FREE)
    data = recordings(design, 1)
    analysis, truth = analysed(design, data)[0], Truth(design, data[0])
    row = score(truth, analysis, "first")
    assert row["answered"] and not row["false_claim"]
    table = analysis.dynamics.table
    high = {key: 1.2 * column if "noise" in key else column for key, column in table.items()}
    for change in ({"direction": "away"}, {"regime": "force"}, {"table": high}):
        wrong = replace(analysis, dynamics=replace(analysis.dynamics, **change))
        row = score(truth, wrong, "first")
        assert row["false_claim"] and not row["answered"]
