"""Forecasts of the time that tracks have left, against lives whose end is known."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lives import Lives, diffusing, factors, wearing

import targetstate as ts
from targetstate.inference.data.records import records_of
from targetstate.inference.forecast.backtest import Proof, is_beaten, of_population
from targetstate.inference.forecast.trials import Tried, cut_short

pytestmark = pytest.mark.slow

TIMES = ["remaining", "remaining_low", "remaining_high"]


def analysed(table, target=0, **options):
    return ts.analyze(ts.align(table, target=target, need_arrival=False), **options)


def drifting(count, seed, force=-1.0, noise=0.2, start=4.0, cv=0.0, frames=150, **how):
    random = np.random.default_rng(seed)
    own = force * factors(random, cv, count)
    starts = random.uniform(*np.broadcast_to(start, 2), count)
    return diffusing(lambda L, t: own, lambda L, t: noise, starts, frames, random, **how)


def judged(analysis, lives, age, horizon=np.inf):
    """The coverage, and the root mean square error. Truth is known up to the `horizon`."""
    table, left = lives.running(age)
    median, low, high = analysis.predict(table)[TIMES].to_numpy().T
    left, most, given = np.minimum(left, horizon - age), horizon - age, ~np.isnan(median)
    assert given.mean() > 0.95
    is_inside = (np.minimum(low, most) <= left) & (left <= high)
    return is_inside[given].mean(), np.sqrt(np.nanmean((np.minimum(median, most) - left) ** 2))


@cache
def spread():
    return analysed(drifting(200, 1, cv=0.3, noise=0.05).table(5))


@cache
def cracks():
    return analysed(wearing("crack", 60, np.random.default_rng(1), error=0.002).table(1.2))


def test_a_forecast_uses_the_tracks_own_speed():
    new = drifting(1000, 2, cv=0.3, noise=0.05)
    coverage, error = judged(spread(), new, 1.5)
    table, left = new.running(1.5)
    distance = table.groupby("track")["value"].last().to_numpy()
    # The best forecast, for a speed that is about normal, and the one that ignores the past.
    speed = (1 / 0.3**2 + (4 - distance) / 0.05) / (1 / 0.3**2 + 1.5 / 0.05)
    best, blind = (np.sqrt(np.mean((distance / x - left) ** 2)) for x in (speed, 1))
    assert 0.92 < coverage < 0.98 and error < 1.15 * best < blind


def test_without_a_force_all_arrive_but_with_no_upper_limit():
    lives = drifting(200, 1, force=0, noise=0.5, start=(0.5, 2), frames=50)
    new = drifting(1000, 2, force=0, noise=0.5, start=(0.5, 2), frames=200, filmed=10)
    analysis = analysed(lives.table())
    assert 0.92 < judged(analysis, new, 1, horizon=20)[0] < 0.98
    one = analysis.predict(pd.DataFrame({"track": ["a"], "time": 0, "value": 1.0})).iloc[0]
    # Lévy's median is L² / (0.6745² D).
    assert one["remaining"] == pytest.approx(1 / 0.6745**2 / 0.5, rel=0.25)
    assert one["remaining_high"] == np.inf and one["arrival_chance"] > 0.9


def test_a_force_away_gives_the_chance_of_arriving():
    analysis = analysed(drifting(400, 1, force=0.25, noise=0.5, start=(0.2, 2), frames=60).table())
    distance = np.array([0.2, 1, 3])
    found = analysis.predict(pd.DataFrame({"track": [*"abc"], "time": 0, "value": distance}))
    assert found["arrival_chance"].to_numpy() == pytest.approx(np.exp(-distance), abs=0.08)
    assert np.isinf(found["remaining"]).tolist() == [False, True, True]


def test_a_force_that_grows_is_followed_in_time():
    def lives(count, seed):
        random = np.random.default_rng(seed)
        law = lambda L, t: -0.4 * t, lambda L, t: 0.3
        return diffusing(*law, random.uniform(2, 5, count), 90, random)

    analysis, new = analysed(lives(200, 1).table(), records="whole"), lives(1000, 2)
    assert analysis.forecast.method == "law"
    assert all(0.92 < judged(analysis, new, age)[0] < 0.98 for age in (0.5, 3))


def test_the_error_of_the_last_sample_is_allowed_for():
    how = {"noise": 0.05, "error": 0.2, "cv": 0.2}
    analysis, new = analysed(drifting(200, 1, **how).table(6)), drifting(1000, 2, **how)
    assert 0.92 < judged(analysis, new, 3)[0] < 0.99


@pytest.mark.parametrize("kind", ["line", "root", "wandering", "crack", "shapes"])
def test_smooth_records_are_forecast(kind):
    random = np.random.default_rng(3)
    analysis = analysed(wearing(kind, 100, random, error=0.002).table(1.3))
    new = wearing(kind, 500, random, error=0.002)
    coverage, error = judged(analysis, new, 0.5)
    assert coverage > 0.9 and error < 0.7 * new.running(0.5)[1].std()
    test = analysis.forecast.backtest
    assert test.error < 0.7 * test.population_error and test.population_coverage > 0.85


def test_records_without_any_noise_need_no_fit():
    random = np.random.default_rng(1)
    analysis = analysed(wearing("line", 20, random).table())
    assert analysis.dynamics.extent is None
    assert judged(analysis, wearing("line", 100, random), 0.3)[1] < 0.01


@pytest.mark.parametrize("noise", [0.02, 0.6])
def test_three_arrivals_of_fifteen_are_enough(noise):
    coverages = []
    for seed in range(8):
        lives = drifting(15, seed, noise=noise, cv=0.25)
        end = np.sort(lives.arrival)[2] + lives.frame
        tracks = analysed(lives.table(end)).tracks.query("outcome == 'never_arrived'")
        left = lives.arrival[tracks["track"].astype(int)] - tracks["duration"]
        coverages += left.between(tracks["remaining_low"], tracks["remaining_high"]).tolist()
    assert np.mean(coverages) > 0.88


def test_the_table_of_tracks_has_what_predict_gives():
    table = drifting(200, 1, cv=0.3, noise=0.05).table(5)
    own, new = spread().tracks.set_index("track"), spread().predict(table).set_index("track")
    is_running = own["outcome"] == "never_arrived"
    assert 20 < is_running.sum() < 180 and own.loc[~is_running, "remaining"].isna().all()
    pd.testing.assert_frame_equal(own[is_running][TIMES], new.loc[own.index][is_running][TIMES])
    assert (new.loc[own.index[~is_running], [*TIMES, "arrival_chance"]] == [0, 0, 0, 1]).all(
        axis=None
    )


@pytest.mark.parametrize("analysis", [spread, cracks])
def test_a_forecast_does_not_depend_on_the_other_new_tracks(analysis):
    table = wearing("crack", 30, np.random.default_rng(5), frame=0.1, error=0.002).table(0.3)
    together = analysis().predict(table)[TIMES].iloc[7]
    alone = analysis().predict(table.query("track == 7"))[TIMES].iloc[0]
    assert alone.to_numpy() == pytest.approx(together.to_numpy(), rel=0.01)


@pytest.mark.parametrize(
    "lives", [drifting(60, 1, noise=1), wearing("crack", 40, np.random.default_rng(1))]
)
def test_units_side_and_transform_do_not_matter(lives):
    def other(table):
        return table.assign(time=1000 + 60 * table["time"], value=np.exp(5 - 0.1 * table["value"]))

    table, new = lives.table(), lives.running(0.5)[0]
    plain = analysed(table).predict(new)
    analysis = analysed(ts.read_tracks(other(table), transform="log"), target=np.exp(5))
    for form in (
        other(new),
        ts.read_tracks(other(new)),
        ts.read_tracks(other(new), transform="log"),
    ):
        found = analysis.predict(form)[TIMES].to_numpy()
        assert found == pytest.approx(60 * plain[TIMES].to_numpy(), rel=1e-3, nan_ok=True)


@pytest.mark.parametrize("analysis", [spread, cracks])
def test_a_distance_that_no_track_has_visited_gets_no_number(analysis):
    farthest = analysis().forecast.farthest
    new = pd.DataFrame(
        {"track": ["in", "out"], "time": 0, "value": [0.8 * farthest, 1.1 * farthest]}
    )
    found = analysis().predict(new).set_index("track")
    assert found.loc["out", [*TIMES, "arrival_chance"]].isna().all()
    assert "farther" in found.loc["out", "no_forecast"] and found.loc["in", "remaining"] > 0


def test_a_gap_between_the_distances_is_not_bridged():
    near, far = drifting(60, 1, start=2).table(), drifting(60, 2, start=20).table(2)
    tracks = analysed(pd.concat([near, far.assign(track=far["track"] + 100)])).tracks
    assert tracks["no_forecast"].str.contains("farther").sum() == 60


@pytest.mark.parametrize(
    ("aligned", "words"),
    [
        (lambda: ts.align(drifting(50, 1).table(1), need_arrival=False), "none has visited"),
        (lambda: ts.align(drifting(50, 1).table(1), end_at_last=True), "`target`"),
        (lambda: ts.align(drifting(3, 1).table()), "at least 5 tracks"),
    ],
)
def test_what_cannot_be_forecast_says_why(aligned, words):
    analysis = ts.analyze(aligned())
    found = analysis.predict(drifting(2, 2).table(0.5))
    assert analysis.forecast.method is None and words in analysis.forecast.reason
    assert found["remaining"].isna().all() and set(found["no_forecast"]) == {
        analysis.forecast.reason
    }


def test_tracks_that_were_chosen_for_arriving_give_no_forecast():
    lives = drifting(600, 1, force=0, noise=0.5, start=1, frames=40)
    table = lives.table()
    analysis = analysed(table[np.isfinite(lives.arrival)[table["track"]]])
    assert analysis.forecast.method is None and "records" in analysis.forecast.reason


def test_intervals_that_fail_in_the_backtest_are_widened():
    """A tenth of the tracks suddenly speed up, which no past foretells."""
    random = np.random.default_rng(1)
    time = np.arange(40)[:, None] * 0.05

    def table(count):
        wear = time * factors(random, 0.1, count) + random.normal(0, 0.002, (40, count))
        wear += 3 * np.maximum(time - 0.8, 0) * (random.random(count) < 0.1)
        return wearing("line", count, random)._replace(values=1 - wear).table()

    forecast = analysed(table(200)).forecast
    assert forecast.backtest.coverage < 0.94 and forecast.widening > 1.1


def test_end_sections_of_a_strong_force_are_forecast():
    table = drifting(200, 1, start=8, frames=200).table()
    ends = table[table["time"] >= table.groupby("track")["time"].transform("max") - 4.001]
    analysis = analysed(ends)
    assert analysis.dynamics.records == "ends" and np.isnan(
        analysis.forecast.backtest.population_error
    )
    assert 0.9 < judged(analysis, drifting(1000, 2, start=2.5), 0.5)[0] < 0.99


def test_each_condition_forecasts_its_own_tracks():
    fast, slow = (drifting(60, seed, force=f).table(6) for seed, f in ((1, -1.5), (2, -0.7)))
    table = pd.concat([fast.assign(condition="fast"), slow.assign(condition="slow")])
    analysis = analysed(ts.read_tracks(table, condition="condition"))
    new = pd.DataFrame(
        {"track": [*"abc"], "time": 0, "value": 3, "condition": ["fast", "slow", "x"]}
    )
    found = analysis.predict(new)
    assert found["remaining"][:2].tolist() == pytest.approx([3 / 1.5, 3 / 0.7], rel=0.15)
    assert "condition" in found["no_forecast"][2]
    running = analysis.tracks.query("outcome == 'never_arrived'")
    assert len(running) and running["remaining"].notna().all()
    with pytest.raises(ts.InputError, match="condition"):
        analysis.predict(ts.read_tracks(new))


def test_an_analysis_can_be_stored_and_still_predicts():
    new = drifting(3, 2).table(1)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(spread())).predict(new), spread().predict(new)
    )
    summary = json.loads(json.dumps(spread().summary(), allow_nan=False))
    assert summary["forecast"]["backtest"]["trials"] > 300


def test_the_first_and_the_last_value_are_as_measured():
    table = pd.DataFrame(
        {"track": [*"aaabb"], "time": [0, 1, 2, 0, 1], "value": [30, 9, 8, 20, 17.3]}
    )
    tracks = analysed(ts.read_tracks(table, transform="log"), target=10).tracks
    assert tracks[["first_value", "last_value"]].to_numpy().tolist() == [[30, 9], [20, 17.3]]


def test_records_at_fixed_distances_are_forecast_from_their_start():
    """Each crack is timed at each mm, so a step's duration tells its speed."""
    random, length = np.random.default_rng(0), np.arange(9.0, 31)
    pace = (
        factors(random, 0.15, (1, 440)) * factors(random, 0.1, (21, 440)) / length[1:, None] ** 1.5
    )
    time = np.vstack([np.zeros(440), np.cumsum(pace, axis=0)])
    columns = {"track": np.repeat(range(40), 22), "time": time[:, :40].T.ravel()}
    analysis = analysed(pd.DataFrame(columns).assign(value=np.tile(length, 40)), target=30)
    new = analysis.predict(pd.DataFrame({"track": ["a"], "time": 0, "value": 9})).iloc[0]
    assert (
        np.mean((new["remaining_low"] < time[-1, 40:]) & (time[-1, 40:] < new["remaining_high"]))
        > 0.88
    )


def test_a_population_that_has_died_out_never_reaches_its_target():
    """Births at the rate 0.3 and deaths at 0.2 leave n founders the chance 1 - (2/3)^n."""
    random, counts = np.random.default_rng(1), [np.full(200, 3)]
    for _ in range(600):
        now = np.minimum(counts[-1], 1000)
        counts.append(now + random.poisson(0.03 * now) - random.binomial(now, 0.02))
    table = pd.DataFrame(counts[::10]).rename_axis(index="time", columns="track")
    analysis = analysed(table.stack().reset_index(name="value"), target=100)
    new = pd.DataFrame({"track": [*"abc"], "time": 0, "value": [0, 3, 20]})
    chance = analysis.predict(new)["arrival_chance"]
    assert chance[0] == 0 and chance[1:].tolist() == pytest.approx([1 - (2 / 3) ** 3, 1], abs=0.1)
    assert (analysis.tracks.query("last_value == 0")["remaining"] == np.inf).all()


def test_tracks_in_a_box_are_turned_back():
    def boxed(count, seed, frames):
        # A free walk between -2 and 2, folded at 0, is a walk with a wall at a distance of 2.
        random = np.random.default_rng(seed)
        x = random.uniform(-1.5, 1.5, count) + np.cumsum(
            random.normal(0, 0.03, (100 * frames, count)), 0
        )
        is_out = np.logical_or.accumulate(np.abs(x) >= 2)
        arrival = np.where(is_out[-1], is_out.argmax(axis=0) / 100, np.inf)
        return Lives(np.where(is_out, 0, 2 - np.abs(x))[::100], 1.0, arrival)

    new = pd.DataFrame({"track": ["a"], "time": 0, "value": 1.0})
    found = analysed(boxed(300, 1, 40).table()).predict(new).iloc[0]
    # From the middle, the mean time is 3 / D, and the median 0.62 of that.
    assert found["remaining"] == pytest.approx(0.62 * 3 / 0.09, rel=0.2)
    assert found["remaining_high"] < np.inf and found["arrival_chance"] == 1


def test_tracks_that_level_off_get_no_time_that_they_will_not_keep():
    random, time = np.random.default_rng(0), np.arange(0, 101.0, 2)
    level = random.normal(11, 2.5, 40)
    values = level * -np.expm1(-time[:, None] / 20) + random.normal(0, 0.03, (51, 40))
    tracks = analysed(Lives(10 - values, 2.0, level).table()).tracks
    never = tracks[level[tracks["track"].astype(int)] < 9.5]
    assert len(never) > 4 and not (never["remaining_high"] < np.inf).any()


@pytest.mark.parametrize("count", [20, 200])
def test_a_past_unlike_any_other_gets_no_forecast(count):
    analysis = analysed(drifting(count, 1, noise=0.01, cv=0.15).table())
    time = np.arange(30) / 10
    pasts = {"usual": 4 - time, "away": 1 + time / 2, "stalls": np.maximum(4 - 2 * time, 2)}
    error = np.random.default_rng(0).normal(0, 0.01, 30)
    new = [pd.DataFrame({"track": k, "time": time, "value": x + error}) for k, x in pasts.items()]
    found = analysis.predict(pd.concat(new)).set_index("track")
    assert found["no_forecast"].dropna().index.tolist() == ["away", "stalls"]


def test_a_last_sample_that_looks_wild_is_not_passed_over(caplog):
    table = drifting(30, 2, cv=0.3, noise=0.05).table(1.5)
    table.loc[table.query("track == 4").index[-1], "value"] = 40
    found = spread().predict(table).set_index("track")
    assert found["no_forecast"].dropna().index.tolist() == ["4"] and "Left out" in caplog.text


@pytest.mark.parametrize(
    "dates",
    [
        ["2021-01-01", "2021-02-01"],
        ["2021-01-01 09:00", "2021-02-01 09:00"],
        ["2020-12-30", "2021-01-30"],
    ],
)
def test_new_dates_count_in_the_unit_of_the_analysed_ones(dates):
    table = wearing("line", 20, np.random.default_rng(1), frame=0.02, error=0.002).table()
    table["time"] = pd.Timestamp("2020-03-05") + pd.to_timedelta(np.rint(table["time"] * 50), "D")
    new = pd.DataFrame({"track": "a", "time": dates, "value": [1, 0.4]})
    assert analysed(table).predict(new)["remaining"][0] == pytest.approx(31 * 0.4 / 0.6, rel=0.02)
    with pytest.raises(ts.InputError, match="dates"):
        cracks().predict(new)


def test_the_few_that_came_near_the_target_still_bound_a_forecast_there():
    def wear(count, seed):
        random = np.random.default_rng(seed)
        steps = random.gamma(8, 1 / 8, (30, count)) * factors(random, 0.2, count) / 20
        return Lives(1 - np.vstack([np.zeros(count), steps.cumsum(axis=0)]), 1.0, np.zeros(count))

    lives = wear(15, 1)
    analysis = analysed(lives.table(np.sort((lives.values <= 0).argmax(axis=0))[2]))
    new = analysis.predict(
        pd.DataFrame({"track": "a", "time": range(19), "value": np.linspace(1, 0.1, 19)})
    )
    # Two steps are left, each of which scatters by a third.
    assert 0.5 < new["remaining_low"][0] < 2 < new["remaining_high"][0] < 6


def test_forecasts_that_fail_their_backtest_are_withheld():
    """All tracks end at about one age, however they have wandered."""
    random = np.random.default_rng(1)
    values = 20 * np.exp(np.cumsum(random.normal(0, 0.15, (30, 300)), axis=0))
    values[np.arange(30)[:, None] >= random.integers(10, 14, 300)] = 0
    table = Lives(values, 1.0, np.zeros(300)).table()
    forecast = ts.analyze(ts.align(table, keep_filler=True), records="whole").forecast
    assert forecast.method is None and "held out" in forecast.reason


def test_a_forecast_that_the_populations_median_beats_by_far_is_noticed():
    tracks = records_of(ts.align(drifting(100, 1).table())).forward
    trials = cut_short(tracks, False, np.inf)
    population, zeros = of_population(tracks, trials)[0], 0 * trials.elapsed
    good, bad = (Tried(x * trials.elapsed, zeros, zeros) for x in (1.05, 0.3))
    beaten = [is_beaten(Proof(None, trials, tried, 1.0), population) for tried in (good, bad)]
    assert beaten == [False, True]
