"""How force, noise and lifetime change with a number of each track."""

import numpy as np
import pandas as pd
import pytest
from lives import diffusing, factors, wearing

import targetstate as ts

pytestmark = pytest.mark.slow

DOSES = np.repeat([0, 0.3, 1, 3, 6, 10, 25, 50, 75, 100], 6)
EVEN = np.repeat(np.linspace(0, 1, 10), 8)


def study(force, noise=0.2, start=2.5, seed=1, frames=40, **columns):
    count = len(next(iter(columns.values())))
    random = np.random.default_rng(seed)
    lives = diffusing(lambda L, t: force, lambda L, t: noise, np.full(count, start), frames, random)
    table = lives.table()
    return table.assign(**{name: values[table["track"]] for name, values in columns.items()})


def analysed(table, covariate="x", **options):
    tracks = ts.read_tracks(table, covariate=covariate, **options)
    return ts.analyze(ts.align(tracks, target=0, need_arrival=False))


def z(estimate, truth):
    return abs(estimate.estimate - truth) / (estimate.high - estimate.low) * 4


def test_a_force_that_changes_its_sign():
    found = analysed(study(0.4 - 1.4 * EVEN, x=EVEN)).covariates["x"]
    assert found["force"].detected and z(found["force"].slope, -1.4) < 3 < z(
        found["force"].slope, -1
    )
    assert found["force"].sign_change == pytest.approx(0.4 / 1.4, abs=0.06)
    assert found["lifetime"].detected and found["lifetime"].slope.high < 0
    assert not found["noise"].detected


def test_a_noise_that_changes_is_not_put_on_the_force():
    found = analysed(study(-0.8, 0.1 * np.exp(EVEN), x=EVEN)).covariates["x"]
    assert found["noise"].detected and z(found["noise"].slope, 1) < 3 < z(found["noise"].slope, 0.5)
    assert not found["force"].detected


def test_a_factor_on_the_force_is_one_on_the_lifetime():
    found = analysed(study(-0.7 * np.exp(EVEN), 0.05, frames=60, x=EVEN)).covariates["x"]
    assert z(found["lifetime"].slope, -1) < 3 < z(found["lifetime"].slope, -0.7)


def test_a_dose_that_saturates_bends_the_curve():
    def force(dose):
        return 0.3 - 1.3 * dose / (dose + 5)

    effect = analysed(study(force(DOSES), 0.1, x=DOSES)).covariates["x"]["force"]
    table = effect.table
    assert effect.bends and effect.sign_change == pytest.approx(1.5, abs=0.7)
    assert np.abs(table["value"] - force(table["covariate"])).max() < 0.15


def test_an_optimum_is_found_although_its_slope_is_0():
    effect = analysed(study(-1.2 + 3 * (EVEN - 0.5) ** 2, x=EVEN)).covariates["x"]["force"]
    assert effect.detected and effect.bends and z(effect.slope, 0) < 3


def test_each_of_two_covariates_gets_its_own_effect():
    other = EVEN + np.random.default_rng(0).normal(0, 0.25, len(EVEN))
    found = analysed(study(-0.5 - EVEN, x=EVEN, y=other), ["x", "y"]).covariates
    assert z(found["x"]["force"].slope, -1) < 3 and z(found["y"]["force"].slope, 0) < 3
    assert found["x"]["force"].detected
    assert analysed(study(-0.5 - EVEN, y=other), "y").covariates["y"]["force"].detected


def test_cages_that_differ_are_no_effect_once_they_are_named():
    cage, p_values = np.arange(80) // 8, {None: [], "cage": []}
    for seed in range(8):
        own = factors(np.random.default_rng(seed), 0.35, 10)[cage]
        table = study(-0.9 * own, 0.05, seed=seed, frames=25, x=EVEN, cage=cage)
        for group, found in p_values.items():
            found.append(analysed(table, group=group).covariates["x"]["force"].p_value)
    assert np.sum(np.less(p_values["cage"], 0.05)) <= 1 < np.sum(np.less(p_values[None], 0.05))


def test_smooth_tracks_from_one_start_show_their_load():
    """Distance and time together tell a track's speed, and must not take the load's effect."""
    random, parts = np.random.default_rng(2), []
    for number, load in enumerate(np.linspace(0, 1, 5)):
        lives = wearing("crack", 8, random, frame=0.05 * np.exp(0.7 * load), error=0.002)
        table = lives._replace(frame=0.05).table(1.2)
        parts.append(table.assign(track=table["track"] + 10 * number, x=load))
    found = analysed(pd.concat(parts)).covariates["x"]
    assert found["force"].detected and z(found["lifetime"].slope, -0.7) < 3


def test_end_sections_show_a_factor_on_their_force():
    table = study(-np.exp(0.7 * EVEN), start=8, frames=150, x=EVEN)
    analysis = analysed(
        table[table["time"] >= table.groupby("track")["time"].transform("max") - 3.01]
    )
    found, slope = analysis.covariates["x"], np.polyfit(EVEN, -np.exp(0.7 * EVEN), 1)[0]
    assert analysis.dynamics.records == "ends" and z(found["force"].slope, slope) < 3
    assert found["force"].detected and "lifetimes" in found["lifetime"].reason


def test_a_forecast_allows_for_the_covariate():
    analysis = analysed(study(-0.5 - EVEN, frames=70, x=EVEN))
    new = pd.DataFrame({"track": [*"abc"], "time": 0, "value": 2.4, "x": [0.1, 0.9, 3]})
    found = analysis.predict(new)
    assert found["remaining"][:2].tolist() == pytest.approx([2.4 / 0.6, 2.4 / 1.4], rel=0.15)
    assert np.isnan(found["remaining"][2]) and "covariate" in found["no_forecast"][2]
    assert analysis.tracks["x"].tolist() == EVEN.tolist()
    with pytest.raises(ts.InputError, match=r"'x'.*covariate"):
        analysis.predict(ts.read_tracks(new))


def test_the_units_of_a_covariate_only_scale_its_slope():
    table = study(-0.5 - EVEN, x=EVEN)
    plain, other = (
        analysed(x).covariates["x"] for x in (table, table.assign(x=273 - 50 * table["x"]))
    )
    for name, effect in plain.items():
        assert other[name].slope.estimate == pytest.approx(effect.slope.estimate / -50, rel=0.02)
        assert np.log(other[name].p_value) == pytest.approx(
            np.log(effect.p_value), rel=0.02, abs=0.02
        )


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"x": 0 * EVEN}, {}, "same in all tracks"),
        ({"x": EVEN, "y": 3 * EVEN + 1}, {"covariate": ["x", "y"]}, "follow from one another"),
        ({"x": EVEN, "day": EVEN > 0.5}, {"group": "day"}, "too few tracks or groups"),
    ],
)
def test_what_cannot_be_told_has_a_reason_and_no_number(columns, options, words):
    for effect in analysed(study(-1, **columns), **options).covariates["x"].values():
        assert np.isnan(effect.p_value) and effect.slope is None and words in effect.reason
